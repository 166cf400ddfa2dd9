"""Finding the rows of a table that --where picks."""

from collections.abc import Mapping

import pandas as pd

from faultrates.catalog.readers.rows import read_values
from faultrates.schema.description import Table
from faultrates.schema.frames import Tables, records
from faultrates.schema.network import networks, ruled_faults
from faultrates.schema.problems import DataError, suggest
from faultrates.schema.text import cell_text

Values = Mapping[str, object]


def matching(table: Table, frame: pd.DataFrame, where: Values) -> pd.Series:
    """Which rows have all of these values. It is an error if none has."""
    chosen = pd.Series(True, index=frame.index)
    wanted = records(read_values(table, where))[0]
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
    faults = ruled_faults(study) & ({values["fault"]} if "fault" in values else set(study["fault"]["fault"]))
    for network in networks(study, faults).values():
        if network.places.keys() >= set(members := network.members(name)):
            return {**values, table.path: "+".join(members[::-1] if network.is_backwards(members) else members)}
    return values
