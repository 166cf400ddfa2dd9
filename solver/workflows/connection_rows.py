"""The rows of parent_connection: what is found from the map, with what the user has said of it."""

import logging
import shlex
from collections.abc import Iterator

import numpy as np

from faultrates.catalog.editing import systems
from faultrates.catalog.editing.edits import rules_of
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.tables import INPUTS
from faultrates.solver.ruptures.connections import Connection
from faultrates.solver.ruptures.meshes import angle_between_deg
from faultrates.solver.ruptures.system import least_turn_deg
from faultrates.solver.store.mapped_faults import MappedSegments

log = logging.getLogger(__name__)

MEASURED = ("distance_km", "turn_deg", "rake_change_deg")
_ENDS = ("from_segment", "to_segment")


def rows_of(segments: MappedSegments, only_of: set[str] | None, *, say_more: bool) -> Iterator[Row]:
    """The rows of parent_connection, perhaps `only_of` some parents. One that was found keeps what was said of it."""
    if not segments.names:
        yield from (row for row in records(segments.study["parent_connection"]) if not row["found"])
        return
    study, distances = segments.study, segments.distances
    about = {row["fault"]: systems.treatment(row) for row in records(study["fault"])}
    treatment = {parent: about[fault] for parent, fault in zip(segments.parents, segments.faults)}
    old = {_pair(row): row for row in sorted(records(study["parent_connection"]), key=lambda row: not row["found"])}
    within_reach, unlike, moved, tied = {}, [], [], []
    for connection in distances.connections(segments.parent, rules_of(study).max_jump_km):
        names = sorted([segments.parents[connection.first], segments.parents[connection.second]])
        if only_of is not None and only_of.isdisjoint(names):
            continue
        if differing := _differences(treatment, names):
            unlike.append(f"{' and '.join(names)} ({differing})")
        else:
            within_reach[frozenset(names)] = connection
            blank = dict.fromkeys(INPUTS["parent_connection"].columns) | {"allowed": True, "found": True}
            old.setdefault(frozenset(names), blank | {"from_parent": names[0], "to_parent": names[1]})
    for pair, row in old.items():
        if not pair <= treatment.keys():
            yield from [] if row["found"] else [row]
        elif not row["found"]:
            if row["allowed"] and (differing := _differences(treatment, sorted(pair))):
                raise DataError(
                    f"{' and '.join(sorted(pair))} are joined in parent_connection, but their faults differ in "
                    f"{differing}, and a system can have only one; make them agree, or remove the connection"
                )
            yield _measured(row, _as_typed(row, segments), segments)
        elif pair in within_reach or not row["allowed"]:
            # A forbidden connection that is out of reach stays, in case it comes back.
            closest = within_reach.get(pair) or distances.closest(*(segments.of_parent[name] for name in sorted(pair)))
            new = _measured(row, closest, segments)
            if _was_moved_by_hand(row, new, segments):
                new = _measured(row | {"found": False}, _as_typed(row, segments), segments)
            elif any(row[end] not in (None, new[end]) for end in _ENDS):
                moved.append(f"{new['from_segment']} and {new['to_segment']}")
            if new["found"] and new["allowed"] and closest in distances.ties:
                tied.append((new, _measured(row, distances.ties[closest][0], segments)))
            yield new
        elif row["max_passthrough"] is not None:
            log.warning(
                "%s are now out of reach, so their connection goes, and its max_passthrough of %g with it",
                " and ".join(sorted(pair)),
                row["max_passthrough"],
            )
    if unlike and say_more:
        log.warning("these are within reach, but are not connected, since their faults differ: %s", listing(unlike, 4))
    if tied and say_more:
        _warn_of_ties(tied)
    if moved:
        log.warning(
            "these connections are put at the closest subsections, and not where their rows had them: %s. A row with "
            "found=false stays where it is",
            listing(moved, 4),
        )


def _warn_of_ties(tied: list[tuple[Row, Row]]) -> None:
    """Each has the row that was taken, and one that it could as well have been."""

    def ends(row: Row) -> str:
        return " to ".join(row[end] for end in _ENDS)

    taken, other = tied[0]
    cells = [f"{end}={other[end]}" for end in _ENDS if other[end] != taken[end]]
    where = [word for column in ("from_parent", "to_parent") for word in ("--where", f"{column}={taken[column]}")]
    log.warning(
        "other subsections are just as close at %s: %s. A tie goes to the lowest numbers, so the ruptures there depend "
        "on which way the traces were drawn. To choose, name them, as in `faultrates set DB parent_connection %s`",
        counted(len(tied), "connection"),
        listing((f"{ends(taken)} (or {ends(other)})" for taken, other in tied), 3),
        shlex.join([*cells, *where]),
    )


def _was_moved_by_hand(row: Row, closest: Row, segments: MappedSegments) -> bool:
    """If the least distance is as it was, the map has not changed, and so the user has named other subsections."""
    if row["distance_km"] != closest["distance_km"] or all(row[end] in (None, closest[end]) for end in _ENDS):
        return False
    named = [(row[f"{side}_parent"], row[f"{side}_segment"]) for side in ("from", "to") if row[f"{side}_segment"]]
    return segments.number.keys() >= set(named)


def _pair(row: Row) -> frozenset[str]:
    return frozenset([row["from_parent"], row["to_parent"]])


def _differences(treatment: dict[str, dict[str, object]], parents: list[str]) -> str:
    first, second = (treatment[parent] for parent in parents)
    return listing(column for column in first if first[column] != second[column])


def _as_typed(row: Row, segments: MappedSegments) -> Connection:
    def choices(side: str) -> list[int]:
        parent, name = row[f"{side}_parent"], row[f"{side}_segment"]
        return segments.of_parent[parent] if name is None else [segments.number[parent, name]]

    return segments.distances.closest(choices("from"), choices("to"))


def _measured(row: Row, connection: Connection, segments: MappedSegments) -> Row:
    first, second, distance_km = connection
    if segments.parents[first] != row["from_parent"]:
        first, second = second, first
    turn_deg = least_turn_deg(Connection(first, second, 0), segments.parent, segments.meshes.middles, segments.rake_deg)
    rake_change_deg = float(angle_between_deg(segments.rake_deg[first], segments.rake_deg[second]))
    return row | {
        "from_segment": segments.names[first],
        "to_segment": segments.names[second],
        "distance_km": round(distance_km, 5),
        "turn_deg": turn_deg and round(turn_deg, 2),
        "rake_change_deg": None if np.isnan(rake_change_deg) else round(rake_change_deg, 2),
    }


def warn_of_undone_edits(old: Tables, typed: Tables, followed: Tables) -> None:
    """Of removed connections that have been found again, and typed distances or angles that have been measured over."""
    was, asked, now = ({_pair(row): row for row in records(one["parent_connection"])} for one in (old, typed, followed))
    if back := sorted(" and ".join(sorted(pair)) for pair in (was.keys() - asked.keys()) & now.keys()):
        log.warning(
            "the connection between %s is found again from the map; to forbid it, set allowed=false", listing(back, 4)
        )
    for column in MEASURED:
        if any(
            row[column] not in (None, was.get(pair, {}).get(column), now[pair][column])
            and row["found"] == now[pair]["found"]
            for pair, row in asked.items()
            if pair in now
        ):
            log.warning("%s of parent_connection is measured from the map, and replaces what was typed", column)
