"""Small edits to a study: set, add and remove. Each returns the new study for the editor to commit."""

import logging

import numpy as np
import pandas as pd

from faultrates.catalog.editing import systems
from faultrates.catalog.editing.merging import merge, with_defaults
from faultrates.catalog.editing.picking import Picked, Values, picked, spelt_out
from faultrates.catalog.editing.rule_rows import set_rules
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.joining.from_tables import join_tables
from faultrates.catalog.readers.rows import read_values
from faultrates.schema.description import Table
from faultrates.schema.frames import Tables, conform, key_index, key_text, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import NAMING_PARENTS, OF_A_WHOLE_FAULT, parent_names
from faultrates.schema.problems import DataError, UsageError, counted, listing, raise_errors
from faultrates.schema.rupture_rules import parse_rules
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import KEY, Whole, Wholes

log = logging.getLogger(__name__)


def set_values(study: Tables, table: Table, values: Values, where: Values, *, every: bool) -> Tables:
    if table.name == "setting" and not where:
        rows = pd.concat([read_values(table, {"setting": key, "value": value}) for key, value in values.items()])
        for key in values.keys() & set(study["logic_tree"]["level"]):
            log.warning(
                "the logic tree has its own values of %s, so this one counts only with --no-tree, and in choosing "
                "the branch that reports show by default",
                key,
            )
        return merge(study, {table.name: rows})[0]
    if table.name == "rupture_rule" and not where and values.keys().isdisjoint(table.columns):
        return set_rules(study, parse_rules(values))
    if table.name == "fault":
        study = _with_its_own_row(study, where)
    chosen, wholes = _chosen(study, table, where, every)
    if wholes and table.name in TWINS and (of_whole := _only_of_the_whole(values, where, wholes)):
        rest = {name: value for name, value in where.items() if name in table.key and name not in KEY}
        for whole in wholes:
            study = set_values(
                study, INPUTS[TWINS[table.name]], of_whole, rest | dict(zip(KEY, whole.key)), every=every
            )
        if not (values := {name: value for name, value in values.items() if name not in of_whole}):
            return study
    if table.name == "paleo_site" and chosen.sum() == 1 and (placed := _on_a_whole(study, chosen, values)):
        return placed
    frame = study[table.name].copy()
    row = records(read_values(table, spelt_out(study, table, values)))[0]
    if table.name == "a_priori_rate" and row.get("rate_per_yr") is not None:
        row["status"] = row["status"] or "known"
    for name in table.columns.keys() & row.keys():
        frame.loc[chosen, name] = row[name]
    if table.name == "distribution":
        frame = _shared_out(frame, Picked(chosen, wholes), set(values))
    if "weight" in row and table.name == "logic_tree":
        frame = _rebalanced(frame, frame.loc[chosen, "level"], chosen)
    return {**study, table.name: with_defaults(table, conform(table, frame))}


def _with_its_own_row(study: Tables, where: Values) -> Tables:
    """If they name a mapped fault that has no row in the table `fault`, it is parted from its system to have one."""
    name = str(where.get("fault"))
    parents = None if name in set(study["fault"]["fault"]) else Wholes(study).parents_by_name().get(name)
    return systems.parted(study, parents, name) if parents else study


def _only_of_the_whole(values: Values, where: Values, wholes: list[Whole]) -> Values:
    """Those of the values that cannot be given alike to each subsection."""
    columns = {"trace", "section", "position", *KEY}
    if "parent" not in where:
        columns |= {"length_km", "area_km2"}
        if wholes[0].row["tile_km"]:
            columns |= {"width_km", *(name for name in values if name.endswith("_depth_km"))}
    if renamed := values.keys() & KEY:
        raise UsageError(f"to change the {min(renamed)} of {wholes[0].name}, use `faultrates rename`")
    return {name: value for name, value in values.items() if name in columns}


def _on_a_whole(study: Tables, chosen: pd.Series, values: Values) -> Tables | None:
    """A trench that is put on a mapped fault, or is moved along one, goes on the subsection at its place."""
    [old], wholes, table = records(study["paleo_site"][chosen]), Wholes(study), INPUTS["paleo_site"]
    whole = wholes.of_subsection.get((old["fault"], old["segment"]))
    if whole and "segment" not in values and values.keys() & {"longitude", "latitude", "position_km"}:
        values = {**values, "segment": whole.name}
    if values.keys() & set(table.key) or not wholes.named(str(values.get("segment")), old["fault"]):
        return None
    merged, problems = merge(
        study, {table.name: read_values(table, {name: old[name] for name in table.key} | dict(values))}
    )
    raise_errors(problems)
    return merged


def _shared_out(rows: pd.DataFrame, chosen: Picked, columns: set[str]) -> pd.DataFrame:
    """The table distribution, where these columns have just been given sizes that are those of whole faults."""
    sizes = [name for name in ("value", "sigma", "minimum", "maximum") if name in columns]
    for whole in chosen.wholes if sizes else ():
        here = chosen.rows & (rows["fault"] == whole.fault) & rows["segment"].isin(whole.subsections)
        for quantity, count in (("length_km", len(whole.grid[0])), ("width_km", len(whole.grid))):
            rows.loc[here & (rows["quantity"] == quantity), sizes] /= count
    return rows


def _rebalanced(tree: pd.DataFrame, levels: pd.Series, held: pd.Series) -> pd.DataFrame:
    """Scale the other choices of these levels so that each sums to 1 again, where there is one way to."""
    tree = tree.copy()
    for level in set(levels):
        here = tree["level"] == level
        rest, room = here & ~held, 1 - tree.loc[here & held, "weight"].sum()
        if (
            tree.loc[here, "only_if"].nunique(dropna=False) == 1
            and room >= 0
            and (total := tree.loc[rest, "weight"].sum())
        ):
            tree.loc[rest, "weight"] = (tree.loc[rest, "weight"] * room / total).round(10)
    return tree


def _chosen(study: Tables, table: Table, where: Values, every: bool) -> Picked:
    """The rows that a whole's subsections have alike count as one."""
    chosen = picked(study, table, where)
    if every or chosen.rows.sum() == 1:
        return chosen
    rows = records(study[table.name][chosen.rows])
    if "segment" in table.key:
        whole_of = {(one.fault, name): dict(zip(KEY, one.key)) for one in chosen.wholes for name in one.subsections}
        rows = [row | whole_of.get((row["fault"], row["segment"]), {}) for row in rows]
    keys = [key_text(table, row) for row in rows]
    if len(keys := list(dict.fromkeys(keys)) if chosen.wholes else keys) > 1:
        raise UsageError(f"{len(keys):,} rows match ({listing(keys, 4)}); narrow it with --where, or pass --all")
    return chosen


def add_row(study: Tables, table: Table, values: Values) -> Tables:
    row = read_values(table, values)
    if missing := [name for name, column in table.columns.items() if column.required and name not in row]:
        raise UsageError(f"a row of {table.name} needs {listing(missing)}; add each as COLUMN=VALUE")
    if table.name == "segment" and "position" in row and pd.notna(place := row["position"][0]):
        study = {**study, "segment": _with_room(study["segment"], row["fault"][0], place)}
    if table.name == "paleo_site":
        row = _on_its_segment(row, study)
    merged, problems = merge(study, {table.name: row})
    raise_errors(problems)
    if sum(map(len, merged.values())) == sum(map(len, study.values())):
        raise DataError(f"{table.name} already has {key_text(table, records(row)[0])}; change it with `faultrates set`")
    if table.name == "logic_tree":
        tree = merged[table.name]
        merged[table.name] = _rebalanced(tree, row["level"], pd.Series(tree.index == tree.index[-1], index=tree.index))
    return merged


def _on_its_segment(site: pd.DataFrame, study: Tables) -> pd.DataFrame:
    """A site with a blank segment goes on the nearest, as in an import."""
    source = Incoming({"paleo_site": site})
    join_tables(source, study, ReadOptions())
    raise_errors(source.problems)
    return source.tables["paleo_site"]


def _with_room(segments: pd.DataFrame, fault: str, position: int) -> pd.DataFrame:
    """Move a fault's segments along, if one holds this position."""
    later = ((segments["fault"] == fault) & (segments["position"] >= position)).fillna(False)
    taken = (segments.loc[later, "position"] == position).any()
    return segments.assign(position=segments["position"] + later.astype(int)) if taken else segments


def remove_rows(study: Tables, table: Table, where: Values, *, every: bool, cascade: bool) -> Tables:
    if table.name == "fault":
        study = _with_its_own_row(study, where)
    if table.name == TWINS["segment"]:
        table = INPUTS["segment"]
    chosen, wholes = _chosen(study, table, where, every)
    if wholes and table.name == "section":
        rest = {name: value for name, value in where.items() if name == "section"}
        for whole in wholes:
            study = remove_rows(
                study, INPUTS[TWINS["section"]], rest | dict(zip(KEY, whole.key)), every=every, cascade=cascade
            )
        return study
    remaining = {**study, table.name: study[table.name][~chosen]}
    gone, dependants = {table.name: study[table.name][chosen]}, []
    for name, other in INPUTS.items():
        orphans = _orphans(other, remaining[name], gone)
        if name == "parent_connection" and "segment" in gone:
            remaining[name] = _with_bans_kept(remaining[name], gone["segment"])
            orphans = _typed_connections_to(gone["segment"], remaining)
        if name in NAMING_PARENTS and "segment" in gone and len(remaining[name]):
            lost_parents = set(parent_names(gone["segment"])) - set(parent_names(remaining["segment"]))
            orphans = remaining[name][list(NAMING_PARENTS[name])].isin(lost_parents).any(axis=1).to_numpy()
        if name in OF_A_WHOLE_FAULT and "segment" in gone and len(remaining[name]):
            lost = Wholes(study).parents_by_name().keys() - Wholes(remaining).parents_by_name().keys()
            orphans |= remaining[name]["fault"].isin(lost - set(remaining["fault"]["fault"])).to_numpy()
        if orphans.any():
            gone[name], remaining[name] = remaining[name][orphans], remaining[name][~orphans]
            dependants.append(f"{counted(int(orphans.sum()), 'row')} of {name}")
    if dependants and not cascade:
        raise DataError(f"other rows refer to that: {listing(dependants)}; pass --cascade to remove them too")
    if table.name == "logic_tree":
        tree = remaining[table.name]
        remaining[table.name] = _rebalanced(tree, gone[table.name]["level"], pd.Series(False, index=tree.index))
    if table.name == "segment" and "segment_link" in gone:
        # With no links left, the other segments would be taken for a chain.
        faults, cut = remaining["fault"], set(gone["segment_link"]["fault"]) - set(remaining["segment_link"]["fault"])
        several = faults["fault"].map(remaining["segment"]["fault"].value_counts()) > 1
        remaining["fault"] = faults.assign(
            max_segments=faults["max_segments"].mask(faults["fault"].isin(cut) & several, 1)
        )
    return remaining


def _with_bans_kept(connections: pd.DataFrame, gone: pd.DataFrame) -> pd.DataFrame:
    """A forbidden connection that loses its subsection still forbids any jump between its parents."""
    subsections, connections = set(zip(parent_names(gone), gone["segment"])), connections.copy()
    for side in ("from", "to"):
        ends = zip(connections[f"{side}_parent"], connections[f"{side}_segment"])
        is_lost = np.array([end in subsections for end in ends], dtype=bool) & ~connections["allowed"]
        connections[f"{side}_segment"] = connections[f"{side}_segment"].mask(is_lost)
    return connections


def _typed_connections_to(gone: pd.DataFrame, study: Tables) -> np.ndarray:
    """The rows of parent_connection that need these segments. Those that were found will be found afresh."""
    subsections = set(zip(parent_names(gone), gone["segment"]))
    parents = set(parent_names(gone)) - set(parent_names(study["segment"]))
    return np.array(
        [
            not row["found"]
            and any(
                row[f"{side}_parent"] in parents or (row[f"{side}_parent"], row[f"{side}_segment"]) in subsections
                for side in ("from", "to")
            )
            for row in records(study["parent_connection"])
        ],
        dtype=bool,
    )


def _orphans(table: Table, frame: pd.DataFrame, gone: Tables) -> np.ndarray:
    orphans = np.zeros(len(frame), dtype=bool)
    for target, columns in table.references:
        if target in gone:
            orphans |= key_index(frame, columns).isin(key_index(gone[target], INPUTS[target].key))
    if table.path and "segment" in gone:
        lost = set(zip(gone["segment"]["fault"], gone["segment"]["segment"]))
        pairs = zip(frame["fault"], frame[table.path])
        orphans |= np.array(
            [any((fault, part) in lost for part in name.split("+")) for fault, name in pairs], dtype=bool
        )
    if table.name == "transect":  # without one of its segments, its range means nothing
        orphans |= frame["transect"].isin(frame["transect"][orphans]).to_numpy()
    return orphans
