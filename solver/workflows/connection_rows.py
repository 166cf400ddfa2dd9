"""The rows of parent_connection: what is found from the map, with what the user has said of it."""

import logging
import shlex
from collections import defaultdict
from itertools import count, product
from typing import TYPE_CHECKING

import numpy as np

from faultrates.catalog.editing import systems
from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.tables import INPUTS
from faultrates.solver.ruptures.connections import Connection
from faultrates.solver.ruptures.meshes import angle_between_deg
from faultrates.solver.ruptures.system import least_turn_deg
from faultrates.solver.store.mapped_faults import MappedSegments

if TYPE_CHECKING:
    from faultrates.solver.store.stress_fields import StressFields

log = logging.getLogger(__name__)

MEASURED = ("distance_km", "turn_deg", "rake_change_deg")
_ENDS = ("from_segment", "to_segment")
#: The names of two parents.
Pair = frozenset[str]


def rows_of(
    segments: MappedSegments, only_of: set[str] | None, fields: "StressFields | None", since: Tables, *, say_more: bool
) -> list[Row]:
    """The rows of parent_connection. One that was found keeps what was said of it.

    Args:
        segments: Those of the connected faults.
        only_of: Some parents, if only their connections are wanted.
        fields: The stresses, under the Coulomb rules.
        since: The study before this edit.
        say_more: Tell of ties and near misses.
    """
    old = records(segments.study["parent_connection"])
    if not segments.names:
        return [row for row in old if not row["found"]]
    making = _Making(segments, since)
    said = defaultdict[Pair, dict[int, Row]](dict)
    for row in sorted(old, key=lambda row: not row["found"]):
        said[_pair(row)][row["connection_number"] or 1] = row
    found = making.favoured(fields) if fields else making.closest(only_of)
    rows = [
        row
        for pair in dict.fromkeys([*said, *found])
        for row in making.of_two_parents(pair, [row for _, row in sorted(said[pair].items())], found.get(pair, []))
    ]
    if making.unlike and say_more:
        unlike = listing(making.unlike, 4)
        log.warning("these are within reach, but are not connected, since their faults differ: %s", unlike)
    if making.tied and say_more:
        _warn_of_ties(making.tied)
    if making.moved and rules_of(since).coulomb == making.rules.coulomb:
        log.warning(
            "these connections are put at %s, and not where their rows had them: %s. A row with found=false stays "
            "where it is",
            "the subsections that stress favours" if fields else "the closest subsections",
            listing(making.moved, 4),
        )
    return rows


class _Making:
    """The making of the rows, two parents at a time, and what the user may need to be told of it."""

    def __init__(self, segments: MappedSegments, since: Tables) -> None:
        self.segments, self.rules = segments, rules_of(segments.study)
        self._since, self._before = since, {_key(row): row for row in records(since["parent_connection"])}
        about = {row["fault"]: systems.treatment(row) for row in records(segments.study["fault"])}
        self.treatment = {parent: about[fault] for parent, fault in zip(segments.parents, segments.faults)}
        self.unlike: list[str] = []
        self.moved: list[str] = []
        self.tied: list[tuple[Row, Row]] = []

    def favoured(self, fields: "StressFields") -> dict[Pair, list[Connection]]:
        """The connections that the Coulomb rules give."""
        from faultrates.solver.ruptures.coulomb import connecting

        segments, found = self.segments, defaultdict(list)
        field = fields.of_the_map(segments)
        fields.warn_of_small_subsections(segments, field)
        fields.warn_if_long(field)
        fields.kept.current_keys = field.stresses.keys
        kinds = [tuple(self.treatment[parent].values()) for parent in segments.parents]
        kind = np.array(list(map(list(dict.fromkeys(kinds)).index, kinds)))
        if kind.any():
            self.closest(None)  # for those that are unlike
        are_alike = np.equal(*kind[field.within_reach[0].T])
        for one in connecting.thinned(connecting.connections(field, self.rules, are_alike), self.rules):
            found[frozenset([segments.parents[one.first], segments.parents[one.second]])].append(one)
        return found

    def closest(self, only_of: set[str] | None) -> dict[Pair, list[Connection]]:
        """The connections that the azimuthal rules give."""
        segments, found = self.segments, {}
        for connection in segments.distances.connections(segments.parent, self.rules.max_jump_km):
            pair = frozenset([segments.parents[connection.first], segments.parents[connection.second]])
            if only_of is not None and only_of.isdisjoint(pair):
                continue
            if differing := self._differences(pair):
                self.unlike.append(f"{_in_words(pair)} ({differing})")
            else:
                found[pair] = [connection]
        return found

    def of_two_parents(self, pair: Pair, old: list[Row], found: list[Connection]) -> list[Row]:
        """Their rows, given the `old` ones, in order, and the connections that are `found` now, the best first."""
        if not pair <= self.treatment.keys():
            return [row for row in old if not row["found"]]
        old = [row | {"found": False} if self._was_moved_by_hand(row, found, len(old)) else row for row in old]
        typed, found = self._typed(pair, [row for row in old if not row["found"]], found)
        waiting = [row for row in old if row["found"]]
        if not (found or typed) and (banned := [row for row in waiting if not row["allowed"]]):
            # A forbidden connection that is out of reach stays, in case it comes back.
            found, waiting = [self._closest(pair)], [banned[0], *(row for row in waiting if row["allowed"])]
        # Where all the connections of two parents were forbidden, so is any new one.
        first, second = sorted(pair) if not old else (old[0]["from_parent"], old[0]["to_parent"])
        blank = dict.fromkeys(INPUTS["parent_connection"].columns) | {"from_parent": first, "to_parent": second}
        blank |= {"found": True, "allowed": not old or any(row["allowed"] for row in old)}
        matched = self._matched(waiting, found)
        following = [(matched.get(one, blank), one) for one in found]
        if len(matched) < len(found) and not blank["allowed"]:
            log.warning(
                "%s have a new connection. It is forbidden, as all their others are; allow it in parent_connection if "
                "that is not meant",
                _in_words(pair),
            )
        taken = [self._ends_of(row) for row in typed] + [{one.first, one.second} for one in found]
        gone = []
        for row in (row for row in waiting if row not in matched.values()):
            if not row["allowed"] and None not in self._ends_of(row) and self._ends_of(row) not in taken:
                following.append((row, _as_typed(row, self.segments)))  # likewise
            else:
                gone.append(row)
        numbers = (number for number in count(1) if number not in {row["connection_number"] or 1 for row in typed})
        rows = typed + [self._following(row, one, number) for (row, one), number in zip(following, numbers)]
        for row in gone:
            _warn_of_what_goes(row, rows)
        return rows

    def _matched(self, rows: list[Row], found: list[Connection]) -> dict[Connection, Row]:
        """The old row of each connection that has one. The nearest are paired first, so each keeps to its junction."""
        if len(rows) == len(found) == 1:
            return {found[0]: rows[0]}
        matched: dict[Connection, Row] = {}
        for row, one in sorted(product(rows, found), key=lambda both: self._apart(*both)):
            if one not in matched and row not in matched.values():
                matched[one] = row
        return matched

    def _apart(self, row: Row, connection: Connection) -> float:
        """How far a connection is from where a row was, in radii of the Earth; infinite if that is not known."""
        if self._ends_of(row) == {connection.first, connection.second}:
            return -1.0
        before = self._before.get(_key(row), row)
        sections = self._since["section"][self._since["section"]["segment"].isin([before[end] for end in _ENDS])]
        if sections.empty:
            return np.inf
        ends = np.vstack([geometry.read_trace(trace)[[0, -1]] for trace in sections["trace"]])
        now = self.segments.meshes.middles[[connection.first, connection.second]].mean(axis=0)
        return float(np.linalg.norm(geometry.unit_vectors(*ends.T).mean(axis=0) - now))

    def _typed(self, pair: Pair, rows: list[Row], found: list[Connection]) -> tuple[list[Row], list[Connection]]:
        """These typed rows, measured; and the connections that are left once each has taken the place of one.

        That is the one at its own subsections, or else the one that would have its number.
        """
        if any(row["allowed"] for row in rows) and (differing := self._differences(pair)):
            raise DataError(
                f"{_in_words(pair)} are joined in parent_connection, but their faults differ in {differing}, and a "
                "system can have only one; make them agree, or remove the connection"
            )
        at = {frozenset(one[:2]): one for one in found}
        places = [_as_typed(row, self.segments) for row in rows]
        if len({frozenset(one[:2]) for one in places}) < len(places):
            raise DataError(
                f"two rows of parent_connection join {_in_words(pair)} at the same subsections; name others in "
                "from_segment and to_segment, or remove one"
            )
        numbered = dict(enumerate(found, 1))
        replaced = [
            at.get(frozenset(one[:2])) or numbered.get(row["connection_number"] or 1) for row, one in zip(rows, places)
        ]
        measured = [_measured(row, at.get(frozenset(one[:2]), one), self.segments) for row, one in zip(rows, places)]
        return measured, [one for one in found if one not in replaced]

    def _following(self, row: Row, connection: Connection, number: int) -> Row:
        """A row that was found, at the place where its connection now is."""
        new = _measured(row, connection, self.segments) | {"connection_number": number if number > 1 else None}
        if any(row[end] not in (None, new[end]) for end in _ENDS):
            self.moved.append(f"{new['from_segment']} and {new['to_segment']}")
        if new["allowed"] and not self.rules.coulomb and (ties := self.segments.distances.ties.get(connection)):
            self.tied.append((new, _measured(row, ties[0], self.segments)))
        return new

    def _was_moved_by_hand(self, row: Row, found: list[Connection], rows_of_its_parents: int) -> bool:
        """Whether the user has named other subsections on a row that was found."""
        if not row["found"] or (row["allowed"] and not found):
            return False
        if self.rules.coulomb or rows_of_its_parents > 1:
            before, now = self._ends_of(self._before.get(_key(row), row)), self._ends_of(row)
            return None not in before | now and now not in [before, *({one.first, one.second} for one in found)]
        # If the least distance is as it was, the map has not changed.
        closest = _measured(row, found[0] if found else self._closest(_pair(row)), self.segments)
        if row["distance_km"] != closest["distance_km"] or all(row[end] in (None, closest[end]) for end in _ENDS):
            return False
        named = [(row[f"{side}_parent"], row[f"{side}_segment"]) for side in ("from", "to") if row[f"{side}_segment"]]
        return self.segments.number.keys() >= set(named)

    def _ends_of(self, row: Row) -> set[int | None]:
        return {self.segments.number.get((row[f"{side}_parent"], row[f"{side}_segment"])) for side in ("from", "to")}

    def _closest(self, pair: Pair) -> Connection:
        return self.segments.distances.closest(*(self.segments.of_parent[name] for name in sorted(pair)))

    def _differences(self, pair: Pair) -> str:
        first, second = (self.treatment[parent] for parent in sorted(pair))
        return listing(column for column in first if first[column] != second[column])


def _warn_of_what_goes(row: Row, staying: list[Row]) -> None:
    """Of what the user had said of a connection that is no longer found. The same parents' other rows are `staying`."""
    parents = _in_words(_pair(row))
    if not row["allowed"] and any(other["allowed"] for other in staying):
        log.warning(
            "a forbidden connection between %s is no longer found, and goes; they have another, allowed", parents
        )
    elif row["max_passthrough"] is not None:
        why = "have one connection fewer" if staying else "are now out of reach"
        log.warning(
            "%s %s, so their connection goes, and its max_passthrough of %g with it",
            parents,
            why,
            row["max_passthrough"],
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


def _pair(row: Row) -> Pair:
    return frozenset([row["from_parent"], row["to_parent"]])


def _key(row: Row) -> tuple[Pair, int]:
    return _pair(row), row["connection_number"] or 1


def _in_words(pair: Pair) -> str:
    return " and ".join(sorted(pair))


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
    was, asked, now = ({_key(row): row for row in records(one["parent_connection"])} for one in (old, typed, followed))
    if back := sorted({_in_words(pair) for pair, _ in (was.keys() - asked.keys()) & now.keys()}):
        log.warning(
            "the connection between %s is found again from the map; to forbid it, set allowed=false", listing(back, 4)
        )
    for column in MEASURED:
        if any(
            row[column] not in (None, was.get(key, {}).get(column), now[key][column])
            and row["found"] == now[key]["found"]
            for key, row in asked.items()
            if key in now
        ):
            log.warning("%s of parent_connection is measured from the map, and replaces what was typed", column)
