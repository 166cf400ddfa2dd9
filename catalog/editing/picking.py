"""Finding the rows of a table that --where picks. A mapped fault's name picks the rows of all its subsections."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from faultrates.catalog.readers.rows import read_values
from faultrates.schema.description import Table
from faultrates.schema.frames import Tables, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import OF_A_WHOLE_FAULT, networks, parent_names, ruled_faults
from faultrates.schema.problems import DataError, suggest
from faultrates.schema.text import cell_text
from faultrates.schema.wholes import Key, Whole, Wholes

Values = Mapping[str, object]


class Picked(NamedTuple):
    #: For each row of the table.
    rows: pd.Series
    #: The wholes that were named, and not just some of their subsections.
    wholes: list[Whole]


def picked(study: Tables, table: Table, where: Values) -> Picked:
    """Which rows have all of these values. It is an error if none has."""
    frame, where = study[table.name], dict(spelt_out(study, table, where))
    named = {
        name: cell_text(where[name]).strip() for name in ("fault", "segment", "parent") if where.get(name) is not None
    }
    if not named or (on := segments_of_rows(study, table)) is None:
        return Picked(matching(table, frame, where), [])
    wholes, among = Wholes(study), pd.Series(True, index=frame.index)
    found, is_twin = {}, table.name in TWINS.values()
    if "segment" in named and "segment" in table.columns and named["segment"] not in set(frame["segment"]):
        found["segment"] = wholes.named(named["segment"], named.get("fault"))
    if "fault" in named and named["fault"] not in set(frame["fault"] if is_twin else study["fault"]["fault"]):
        on_system = [whole for whole in wholes.by_key.values() if whole.fault == named["fault"]]
        found["fault"] = wholes.on_typed_fault.get(named["fault"], on_system)
    keys = {name: {one.key for one in some} if is_twin else _subsections(some) for name, some in found.items() if some}
    if "parent" in named:
        segments = study[TWINS["segment"] if is_twin else "segment"]
        parents = parent_names(segments)
        keys["parent"] = set(zip(*(segments.loc[parents == named["parent"], name] for name in ("fault", "segment"))))
        if not keys["parent"]:
            raise DataError(
                f"there is no mapped fault {named['parent']!r}; {suggest(named['parent'], parents.unique())}"
            )
        found["parent"] = [whole for whole in wholes.by_key.values() if whole.parent == named["parent"]]
    for name, some in keys.items():
        among &= np.array([not some.isdisjoint(own) for own in on], dtype=bool)
        if not among.any():
            raise DataError(f"no such row of {table.name} is on {named[name]!r}")
        del where[name]
    if found.get("segment"):
        where.pop("fault", None)
    named_wholes = [{one.key for one in some} for some in found.values() if some]
    chosen = [] if is_twin or not named_wholes else sorted(set.intersection(*named_wholes))
    return Picked(matching(table, frame, where, among), [wholes.by_key[key] for key in chosen])


def _subsections(wholes: list[Whole]) -> set[Key]:
    return {(whole.fault, name) for whole in wholes for name in whole.subsections}


def segments_of_rows(study: Tables, table: Table) -> list[list[Key]] | None:
    """The segments that each row is on; None if the table's rows are on none."""
    frame = study[table.name]
    if "fault" not in table.columns or table.name in OF_A_WHOLE_FAULT:
        return None
    if columns := [name for name in table.columns if name in (table.path, "segment", "from_segment", "to_segment")]:
        rows = zip(frame["fault"], *(frame[name].fillna("") for name in columns))
        return [[(fault, name) for cell in cells for name in cell.split("+")] for fault, *cells in rows]
    if "site" not in table.columns:
        return None
    sites = study["paleo_site"]
    segment_of = dict(zip(zip(sites["fault"], sites["site"]), sites["segment"]))
    return [[(fault, segment_of.get((fault, site), ""))] for fault, site in zip(frame["fault"], frame["site"])]


def matching(table: Table, frame: pd.DataFrame, where: Values, among: pd.Series | None = None) -> pd.Series:
    """Which rows have just these values in their cells, perhaps `among` some. It is an error if none has."""
    chosen = pd.Series(True, index=frame.index) if among is None else among.copy()
    wanted = records(read_values(table, where))[0] if where else {}
    if "rate_per_yr" in wanted and "status" not in where:
        wanted.pop("status", None)
    for name in (name for name in table.columns if name in wanted):
        found = frame[name].isna() if wanted[name] is None else (frame[name] == wanted[name]).fillna(False)
        if name == table.path and wanted[name]:
            found |= frame[name] == "+".join(wanted[name].split("+")[::-1])
        if not (chosen & found).any():
            text, known = cell_text(wanted[name]), frame.loc[chosen, name].dropna().unique().tolist()
            raise DataError(f"no such row of {table.name} has {name} {text!r}; {suggest(text, map(cell_text, known))}")
        chosen &= found
    return chosen


def spelt_out(study: Tables, table: Table, values: Values) -> Values:
    """These values, with the short name of a rupture as the tables hold it."""
    if not table.path or ":" not in str(values.get(table.path)):
        return values
    name = records(read_values(table, {table.path: values[table.path]}))[0][table.path]
    faults = ruled_faults(study) & {values.get("fault")} or ruled_faults(study)
    for network in networks(study, faults).values():
        if network.places.keys() >= set(members := network.members(name)):
            return {**values, table.path: "+".join(members[::-1] if network.is_backwards(members) else members)}
    return values


def in_its_system(study: Tables, table: Table, where: Values) -> Values:
    """For the table `fault`, these values with a mapped fault's name changed for its system's."""
    if table.name != "fault" or where.get("fault") in set(study["fault"]["fault"]):
        return where
    wholes = Wholes(study).on_typed_fault.get(str(where.get("fault")))
    return {**where, "fault": wholes[0].fault} if wholes else where
