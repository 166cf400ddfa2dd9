"""Keeping a study's connections and systems in step with its map and its rules."""

import logging

import pandas as pd

from faultrates.catalog.editing import parents, subsections, systems
from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.catalog.history import difference
from faultrates.catalog.sizes import measured
from faultrates.schema.frames import Tables, conform
from faultrates.schema.network import connected_faults, parent_names, ruled_faults
from faultrates.schema.problems import listing
from faultrates.schema.tables import INPUTS
from faultrates.solver.store.kept_stresses import KeptStresses
from faultrates.solver.store.mapped_faults import MappedSegments
from faultrates.solver.workflows import connection_rows, nearby, stress

log = logging.getLogger(__name__)

#: The tables that connections and systems follow from.
MAP_TABLES = ("fault", "segment", "section", "parent_connection", "rupture_rule")


def with_new_faults(base: Tables, study: Tables) -> Tables:
    """The study with any faults that have been added to a connected one cut as the others were."""
    if not (connected_faults(base) and connected_faults(study)):
        return study
    known, was = set(zip(base["segment"]["fault"], base["segment"]["segment"])), _earlier_names(base, study)
    keys = zip(study["segment"]["fault"], study["segment"]["segment"])
    added = {key[0] for key in keys if key not in known and key[0] not in was}
    could_be, could_have_been = parents.segments_to_connect(study, added), parents.segments_to_connect(base, set())
    # One that was left out before, though it could have been taken, waits for `connect`, even if renamed or split.
    waiting = {fault for fault, _ in could_have_been} - set(connected_faults(base))
    faults = {fault for fault, _ in set(could_be) - set(could_have_been) if was.get(fault, fault) not in waiting}
    if not (new := [key for key in could_be if key[0] in faults]):
        return study
    log.info("Cut into subsections and connected, as the other faults are: %s", listing((name for _, name in new), 6))
    return subsections.cut_by_width(study, new, rules_of(study))


def _earlier_names(base: Tables, study: Tables) -> dict[str, str]:
    """For each new fault that has a trace of one which has gone, the name of that."""
    before, now = base["section"], study["section"]
    gone, new = before[~before["fault"].isin(now["fault"])], now[~now["fault"].isin(before["fault"])]
    by_trace = dict(zip(gone["trace"], gone["fault"]))
    return {fault: by_trace[trace] for fault, trace in zip(new["fault"], new["trace"]) if trace in by_trace}


def reconnected(
    study: Tables, settled: set[str], stresses: KeptStresses, *, since: Tables, afresh: bool = False
) -> Tables:
    """The study with its connections found and measured, and a fault for each system. If nothing changes, itself.

    Args:
        study: A valid one.
        settled: The faults that an earlier `connect` made.
        stresses: Those that are known, for the Coulomb rules.
        since: An earlier study, whose connections hold wherever the map is the same.
        afresh: Find them all again even so, and tell of ties and near misses.
    """
    new = _in_order(study)
    if connected := connected_faults(new):
        moved = None if afresh else nearby.changed_parents(since, new)
        kept, near = ([], new) if moved is None else nearby.parted(new, moved)
        found = []
        if moved != set():
            segments, fields = MappedSegments(near, connected), stress.fields_of(new, stresses)
            if fields:
                fields.warn_of_a_new_projection(since)
            found = connection_rows.rows_of(segments, moved, fields, since, say_more=afresh)
        rows = conform(INPUTS["parent_connection"], pd.DataFrame([*kept, *found]))
        sizes, _ = measured(new, connected)
        areas = dict(zip(zip(sizes["fault"], sizes["segment"]), sizes["area_km2"]))
        new = _in_order(systems.regrouped({**new, "parent_connection": rows}, areas, settled))
    else:
        new = {**new, "parent_connection": new["parent_connection"][~new["parent_connection"]["found"]]}
    return new if difference.compare(study, new) else study


def _in_order(study: Tables) -> Tables:
    """Subsections go parent by parent, in the order of their names, and tiles row by row."""
    segments = study["segment"]
    ruled = segments[segments["fault"].isin(ruled_faults(study))]
    ruled = ruled.assign(parent=parent_names(ruled).mask(ruled["tile_row"].notna(), ""))
    ordered = ruled.sort_values(["fault", "tile_row", "tile_column", "parent", "position", "segment"])
    positions = segments["position"].copy()
    positions[ordered.index] = ordered.groupby("fault").cumcount() + 1
    return {**study, "segment": segments.assign(position=positions)}
