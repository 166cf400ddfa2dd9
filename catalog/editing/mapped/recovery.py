"""Finding the wholes of subsections that came without them, as from a catalog of an earlier release.

A whole's values are those that most of its subsections have, so that every later edit is kept. Its trace, and the
fault that it was typed on, come from the catalog's history where that has them; otherwise its subsections are joined.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.editing import splitting
from faultrates.catalog.editing.mapped import cutting, values
from faultrates.catalog.editing.mapped.values import SEGMENT, Cell, Grid, Values
from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.catalog.history import revisions
from faultrates.catalog.storage.database import Database
from faultrates.schema import geometry
from faultrates.schema.description import HISTORY_SCHEMA
from faultrates.schema.frames import Row, Tables, key_index, records, with_rows
from faultrates.schema.last_events import EVENT, latest
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import connected_faults
from faultrates.schema.rupture_names import tile_name
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import KEY, Key, Wholes

_NUMBERED = re.compile(r"(.+?)((?:\.\d+)+)")
# The revision in which each name last went from the table segment, and what was said of it.
_CUT_IN = f"""SELECT segment, revision, message FROM revision JOIN (
    SELECT segment, max(removed_in) AS revision FROM {HISTORY_SCHEMA}.segment GROUP BY segment
) USING (revision) WHERE segment IN (SELECT unnest($names))"""


class Past(NamedTuple):
    """A segment's rows just before it was cut."""

    rows: Values
    #: Whether it was `connect` that cut it.
    by_connect: bool
    #: The size of tiles, if the revision's message gives one.
    tile_km: float | None


#: Given some names, the segments that once had each.
History = Callable[[set[str]], dict[str, list[Past]]]


def history_of(database: Database) -> History:
    def segments_named(names: set[str]) -> dict[str, list[Past]]:
        by_revision, found = defaultdict(set), defaultdict(list)
        for name, revision, message in database.rows(_CUT_IN, names=sorted(names)):
            by_revision[revision, message].add(name)
        for (revision, message), some in by_revision.items():
            size = re.search(r"into tiles of (\d+(\.\d+)?) km$", message or "")
            before, after = (revisions.StoredInputs(database, number) for number in (revision - 1, revision))
            keys = [key for key in zip(before["segment"]["fault"], before["segment"]["segment"]) if key[1] in some]
            segments = after["segment"][after["segment"]["fault"].isin(connected_faults(after))]
            connected = {_NUMBERED.sub(r"\1", name) for name in segments["segment"]}
            for key, rows in values.values_of(before, {name: name for name in TWINS}, keys).items():
                found[key[1]].append(Past(rows, key[1] in connected, float(size[1]) if size else None))
        return found

    return segments_named


def recovered(study: Tables, history: History) -> Tables:
    """A valid study, with a whole for each of its subsections. If it has those, itself."""
    segments, claimed = study["segment"], Wholes(study)
    loose = segments[segments["parent"].notna()]
    loose = loose[~key_index(loose, KEY).isin(["\x1f".join(key) for key in claimed.of_subsection])]
    connected = connected_faults(study)
    loose = loose[loose["fault"].isin(connected) | ~loose["fault"].isin(study["listed_rupture"]["fault"].unique())]
    if not (groups := _groups(records(loose.sort_values("position", kind="stable")), connected)):
        return study
    rows, past = (
        values.on_subsections(study, zip(loose["fault"], loose["segment"])),
        history({key[1] for key in groups}),
    )
    new, taken = defaultdict(list), set(claimed.by_key)
    sizes = Counter(rows[fault, names[0]][SEGMENT]["parent"] for (fault, _), names in groups.items())
    for (fault, name), names in groups.items():
        subsections = {one: rows[fault, one] for one in names}
        for whole in _wholes(name, subsections, past.get(name, []), is_connected=fault in connected):
            segment = whole[SEGMENT]
            # With no history to tell, it was `split` that cut it only if `connect` would have cut it otherwise.
            if segment["connected"] and segment["split_km"] and name not in past:
                is_alone = sizes[segment["parent"] or name] == 1
                by_width = cutting.count_by_width(name, cutting.course_of(whole), rules_of(study), is_alone=is_alone)
                segment["split_km"] = None if by_width == segment["subsections"].count("+") + 1 else segment["split_km"]
            if (key := (segment["fault"], segment["segment"])) not in taken:
                taken.add(key)
                for (table, *_), row in whole.items():
                    new[TWINS[table]].append(row | dict(zip(KEY, key)))
    for twin, some in new.items():
        study = with_rows(study, twin, some)
    return study


def read_with_wholes(database: Database, revision: int | None = None) -> Tables:
    """The inputs as they stand, or as a revision left them; with any wholes that they lack, if they are valid."""
    study = revisions.StoredInputs(database, revision)
    if len(study[TWINS["segment"]]) or study["segment"]["parent"].isna().all():
        return study
    query = "SELECT valid FROM revision WHERE revision = $revision"
    is_valid = runs.is_validated(database) if revision is None else database.value(query, revision=revision)
    if not is_valid:
        return study
    whole = recovered(study, history_of(database))
    # They are put in the order that they will have once they are stored.
    return {
        **whole,
        **{name: whole[name].sort_values(list(INPUTS[name].order), ignore_index=True) for name in TWINS.values()},
    }


def with_wholes_of(other: Tables, study: Tables) -> Tables:
    """A study with the wholes that another has, for any of its subsections that have none."""
    if other[TWINS["segment"]].empty:
        return study
    own = Wholes(study)
    candidates = Wholes({**study, **{twin: other[twin] for twin in TWINS.values()}}).by_key.values()
    lacking = [
        "\x1f".join(whole.key)
        for whole in candidates
        if whole.key not in own.by_key
        and not any((whole.fault, name) in own.of_subsection for name in whole.subsections)
    ]
    for twin in TWINS.values():
        study = with_rows(study, twin, records(other[twin][key_index(other[twin], KEY).isin(lacking)]))
    return study


def _groups(segments: list[Row], connected: set[str]) -> dict[Key, list[str]]:
    """By its fault and its name, each whole that there may have been, with its subsections in order."""
    groups = defaultdict(list)
    for row in segments:
        if row["tile_row"] is not None:
            if row["segment"] == tile_name(row["tile_row"], row["tile_column"]):
                groups[row["fault"], row["parent"]].append(row["segment"])
        elif numbered := _NUMBERED.fullmatch(row["segment"]):
            groups[row["fault"], numbered[1]].append(row["segment"])
        elif row["fault"] in connected:
            groups[row["fault"], row["segment"]].append(row["segment"])
    return groups


def _wholes(name: str, subsections: dict[str, Values], past: list[Past], *, is_connected: bool) -> Iterator[Values]:
    """One whole; or, on a connected fault, one for each subsection if they cannot have been cut from one."""
    first = next(iter(subsections.values()))[SEGMENT]
    if first["tile_row"] is not None:
        yield from _of_tiles(subsections, [one for one in past if one.rows[SEGMENT]["fault"] == first["fault"]])
        return
    lengths_km = [cutting.length_km(one) for one in subsections.values()]
    if subsections.keys() == {name} or len(subsections) == 1 or max(lengths_km) > 1.01 * min(lengths_km):
        for own, rows in subsections.items() if is_connected else ():
            cells = {"fault": rows[SEGMENT]["parent"], "subsections": own, "connected": True, "split_km": None}
            yield {entry: row for entry, row in rows.items() if entry[0] in TWINS} | {SEGMENT: rows[SEGMENT] | cells}
        return
    names = _with_gaps(name, list(subsections))
    whole = _commonest(subsections, [names])
    sections = [row for one in subsections.values() for row in values.rows_in(one, "section")]
    whole |= {("section", row["section"]): row for row in (cutting.joined_sections(sections) if sections else ())}
    typed = next((one for one in past if _is_the_same_place(one.rows, whole, first["fault"], is_connected)), None)
    segment = whole[SEGMENT] | {"segment": name, "subsections": "+".join(names), "connected": is_connected}
    segment |= {"split_km": max(np.ceil(max(lengths_km) * 1000) / 1000, 0.1)}
    segment["fault"] = segment["parent"] if is_connected else first["fault"]
    segment["parent"] = None if segment["parent"] == name else segment["parent"]
    if is_connected and any(one.by_connect for one in past):
        segment["split_km"] = None
    if typed:
        segment |= {column: typed.rows[SEGMENT][column] for column in ("position", "fault")[: 1 + is_connected]}
        whole = _with_typed_sections(whole, typed.rows)
        whole |= {entry: row for entry, row in typed.rows.items() if entry[0] == "partial_rupture"}
    yield whole | {SEGMENT: segment}


def _with_gaps(name: str, names: list[str]) -> list[str]:
    """With any that have been removed from among them."""
    numbers = [one.removeprefix(f"{name}.") for one in names]
    if not all(map(str.isdecimal, numbers)) or (in_order := list(map(int, numbers))) != sorted(in_order):
        return names
    return (
        [f"{name}.{number}" for number in range(in_order[0], in_order[-1] + 1)]
        if in_order[-1] < 2 * len(names) + 2
        else names
    )


def _commonest(subsections: dict[str, Values], grid: Grid) -> Values:
    """The whole's rows of segment and slip_rate. Its last event is the latest on any of them."""
    by_entry = defaultdict(list)
    for rows in subsections.values():
        for entry, row in rows.items():
            by_entry[entry].append(row)
    whole = {
        entry: cutting.commonest(rows)
        for entry, rows in by_entry.items()
        if entry[0] in ("segment", "slip_rate") and 2 * len(rows) >= len(subsections)
    }
    segment = whole[SEGMENT]
    segment |= {name: latest(by_entry[SEGMENT])[name] for name in EVENT}
    for size in ("length_km", "width_km", "area_km2"):
        segment[size] = segment[size] and float(f"{segment[size] * values.pieces_in(grid, Cell(SEGMENT, size)):.15g}")
    return whole


def _is_the_same_place(typed: Values, joined: Values, fault: str, is_connected: bool) -> bool:
    """Whether a segment of the history has the trace that its subsections have now, to 10 m."""
    old, new = (cutting.line_of(cutting.course_of(one)) for one in (typed, joined))
    if old is None or new is None:
        return old is new and (is_connected or typed[SEGMENT]["fault"] == fault)
    if {name for name, _ in values.traces(typed)} != {name for name, _ in values.traces(joined)}:
        return False
    return all(
        geometry.distances_km(point, [other])[0] < 0.01 for one, other in ((old, new), (new, old)) for point in one
    )


def _with_typed_sections(whole: Values, typed: Values) -> Values:
    """The sections with their traces as they were typed, and a dip direction only if it was typed or has been since."""
    sections = {}
    for entry, row in typed.items():
        if entry[0] == "section":
            now = whole[entry]["dip_direction_deg"]
            is_as_typed = now is None or now == splitting.with_dip_direction(row)["dip_direction_deg"]
            kept = ("trace", "position", "dip_direction_deg")[: 2 + is_as_typed]
            sections[entry] = whole[entry] | {column: row[column] for column in kept}
    return {entry: row for entry, row in whole.items() if entry[0] != "section"} | sections


def _of_tiles(tiles: dict[str, Values], past: list[Past]) -> Iterator[Values]:
    """Only the history can tell tiles that `tile` made from those that were imported."""
    places = np.array([[one[SEGMENT][name] for name in ("tile_row", "tile_column")] for one in tiles.values()])
    columns = range(places[:, 1].min(), places[:, 1].max() + 1)
    grid = [[tile_name(row, column) for column in columns] for row in range(places[:, 0].max() + 1)]
    for typed, _, typed_km in past[:1]:
        if not (course := cutting.course_of(typed)):
            return
        whole = _commonest(tiles, grid) | {entry: row for entry, row in typed.items() if entry[0] == "section"}
        sizes_km = cutting.length_km(typed) / len(columns), splitting.mean_width_km(course) / len(grid)
        cells = {name: typed[SEGMENT][name] for name in (*KEY, "parent", "position")}
        cells |= {"subsections": "+".join(grid[0]), "connected": False, "split_km": None}
        yield whole | {SEGMENT: whole[SEGMENT] | cells | {"tile_km": typed_km or max(round(sum(sizes_km) / 2, 1), 0.1)}}
