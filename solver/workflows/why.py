"""The command `why`: whether a rupture is in the study, or any joins two faults, and if not, what stops it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.catalog.editing.systems import treatment
from faultrates.catalog.storage.database import Database
from faultrates.schema.frames import Tables, records
from faultrates.schema.network import Network, connected_faults, networks, parent_names, ruled_faults
from faultrates.schema.problems import UsageError, counted, listing, suggest
from faultrates.schema.rupture_rules import RULES
from faultrates.schema.wholes import Wholes
from faultrates.solver.ruptures import explaining
from faultrates.solver.ruptures.connections import Connection
from faultrates.solver.ruptures.explaining import Objection
from faultrates.solver.ruptures.stretches import Stretches
from faultrates.solver.ruptures.system import System
from faultrates.solver.store.kept_stresses import KeptStresses
from faultrates.solver.store.mapped_faults import MappedSegments, RuledFault, ruled_faults_of
from faultrates.solver.workflows import stress
from faultrates.solver.workflows.rupture_sets import excluded, typed_rows

#: Between two faults that no rupture joins, so many of the shortest routes are tried.
ROUTES = 3
#: What each objection says: the rules of rupture_rule, and the others. `at` is the jump after which the rupture failed.
_WORDS = {name: rule.failure for name, rule in RULES.items()} | {
    "min_segments": "it has fewer segments than the table fault allows",
    "max_segments": "it has more segments than the table fault allows",
    "detour": "it jumps {at} out of too short a stretch, though it could have reached that parent directly",
    "roundabout": "it jumps {at}, though it could have come there more directly from an earlier part",
    "forbidden": "the connection {at} is forbidden in parent_connection",
    "no_connection": "there is no connection {at}",
    "corner": "no corner of its rectangle has a tile",
    "rectangle": "it is not all the tiles of a rectangle",
    "excluded_rupture": "a row of excluded_rupture leaves it out",
    "generate_ruptures": "the fault has only its listed ruptures",
    "fault_type": "a Type-B fault has no ruptures of whole segments",
}
#: Under the Coulomb rules, why there is no connection. A trial runs from an end of one parent to an end of the other.
_NOT_CONNECTED = {
    "max_jump_km": "it is too far {at}",
    "min_positive_share": "even in the best trial, which jumps {at}, too few parts push one another towards failure",
    "min_stress_ratio": "even in the best trial, which jumps {at}, the rest holds back the parts that it spreads to",
    "min_relative_stress": "even in the best trial, which jumps {at}, the way taken is loaded too little",
    "short_connection_km": "the jump {at} is long, and each of its ends has a shorter one",
    "outranked": "stress favours other subsections of these parents",
}
_WITH_BOTH = """
SELECT rupture, count(*) OVER () FROM rupture
WHERE fault = $fault AND list_has_any(segment_ids, $first) AND list_has_any(segment_ids, $second)
ORDER BY segment_count, rupture_id LIMIT 1"""
_THE_SAME = """SELECT rupture FROM rupture
WHERE fault = $fault AND segment_count = len($members) AND list_has_all(segment_ids, $members) LIMIT 1"""


class Finding(NamedTuple):
    """A row of the answer."""

    rupture: str | None
    in_set: bool
    rule: str | None = None
    measured: float | None = None
    limit: float | None = None
    why: str | None = None


@dataclass(frozen=True)
class Answer:
    verdict: str
    findings: list[Finding] = field(default_factory=list)


class Place(NamedTuple):
    """Some segments of one fault, as the user named them."""

    name: str
    fault: str
    segments: list[str]


class Questions:
    """A valid study whose ruptures are up to date, ready to be asked about."""

    def __init__(self, database: Database, study: Tables, only_on: str | None) -> None:
        self.database, self.study, self.rules = database, study, rules_of(study)
        segments = study["segment"]
        self._segments = segments if only_on is None else segments[segments["fault"] == only_on]
        numbered = database.rows("SELECT fault, segment, segment_id FROM segment_detail")
        self._of_parent = self._segments.sort_values("position").groupby("parent")["segment"].agg(list).to_dict()
        self._fields = stress.fields_of(study, KeptStresses(database))
        self._ruled = cache(lambda fault: ruled_faults_of(study, {fault}, self._fields)[0])
        self._ids = {(fault, segment): number for fault, segment, number in numbered}

    def about_a_rupture(self, name: str) -> Answer:
        """Its name may be short or spelt out, and may have whole parents in it."""
        place = self._rupture_named(name)
        found = self.database.value(_THE_SAME, fault=place.fault, members=self._numbers(place))
        if found:
            return Answer(f"Yes: {place.fault} has this rupture", [Finding(found, True, why=self._why_so(place))])
        return Answer(f"No: {place.fault} does not have this rupture", self._why_not(place.fault, place.segments))

    def about_two(self, first_name: str, second_name: str) -> Answer:
        """Each is a parent, a segment or a fault."""
        first, second = self._named(first_name), self._named(second_name)
        both = f"both {first.name} and {second.name}"
        if first.fault != second.fault:
            return Answer(f"No rupture breaks {both}", self._why_apart(first, second))
        if not set(first.segments).isdisjoint(second.segments):
            raise UsageError(f"{first.name} and {second.name} overlap; name two different faults or segments")
        numbers = {"first": self._numbers(first), "second": self._numbers(second)}
        for smallest, count in self.database.rows(_WITH_BOTH, fault=first.fault, **numbers):
            verdict = f"Yes: {counted(count, 'rupture')} of {first.fault} {'breaks' if count == 1 else 'break'} {both}"
            return Answer(verdict, [Finding(smallest, True, why="it is the smallest of them")])
        findings = [one for way in self._ways(first, second) for one in self._why_not(first.fault, way)]
        if not findings:
            return Answer(f"No rupture breaks {both}", self._why_apart(first, second))
        direct = self._why_no_connection(first, second, anywhere=True)
        direct = [one for one in direct if one.rule != "max_jump_km"]
        return Answer(f"No rupture breaks {both}. These are the smallest that would", direct + findings)

    def _numbers(self, place: Place) -> list[int]:
        return [self._ids[place.fault, segment] for segment in place.segments]

    def _named(self, name: str) -> Place:
        segments = self._segments.sort_values("position")
        for column in ("parent", "segment", "fault"):
            if len(rows := segments[segments[column] == name]):
                if rows["fault"].nunique() > 1:
                    raise UsageError(
                        f"{name!r} is on each of {listing(rows['fault'].unique())}; say which with --fault"
                    )
                return Place(name, rows["fault"].iloc[0], rows["segment"].tolist())
        wholes = [one for one in Wholes(self.study).named(name) if one.fault in set(segments["fault"])]
        if len(wholes) == 1:
            return Place(
                name, wholes[0].fault, [one for one in wholes[0].subsections if (wholes[0].fault, one) in self._ids]
            )
        known = dict.fromkeys([*parent_names(segments), *segments["fault"], *segments["segment"]])
        raise UsageError(f"there is no mapped fault or segment {name!r}; {suggest(name, known)}")

    def _rupture_named(self, name: str) -> Place:
        name = "+".join(part.strip() for part in name.split("+"))
        known = networks(self.study, set(self._segments["fault"]))
        members = {fault: self._with_parents_whole(network, network.members(name)) for fault, network in known.items()}
        found = [Place(name, fault, own) for fault, own in members.items() if known[fault].places.keys() >= set(own)]
        if len(found) > 1:
            raise UsageError(f"{name!r} is on each of {listing(one.fault for one in found)}; say which with --fault")
        if found and len(set(found[0].segments)) < len(found[0].segments):
            raise UsageError(f"{name!r} names a segment twice; take one out")
        if found or not {"+", ":"} & set(name):
            return found[0] if found else self._named(name)
        nearest = max(members, key=lambda fault: sum(one in known[fault].places for one in members[fault]))
        stray = next(one for one in members[nearest] if one not in known[nearest].places)
        mend = suggest(stray, known[nearest].places)
        raise UsageError(f"no fault has all of these segments; the nearest, {nearest!r}, has no {stray!r}: {mend}")

    def _with_parents_whole(self, network: Network, names: list[str]) -> list[str]:
        """A parent's name stands for all of its subsections, in whichever direction leads on."""
        parts = [[name] if name in network.places else list(self._of_parent.get(name, [name])) for name in names]
        for place, (before, after) in enumerate(pairwise(parts)):
            if place == 0 and set(network.following.get(before[-1], ())).isdisjoint([after[0], after[-1]]):
                before.reverse()
            if after[-1] in network.following.get(before[-1], ()):
                after.reverse()
        return [name for part in parts for name in part]

    def _why_so(self, place: Place) -> str:
        if place.fault not in ruled_faults(self.study):
            objection = networks(self.study, {place.fault})[place.fault].objection
            is_listed = objection(place.segments) and objection(place.segments[::-1])
            return "it is in listed_rupture" if is_listed else "its segments follow one another"
        fault = self._ruled(place.fault)
        if self._objections(fault, [fault.places[name] for name in place.segments]):
            return "it is in listed_rupture, or passes in another order"
        return "it passes every rule"

    def _objections(self, fault: RuledFault, path: list[int]) -> list[Objection]:
        if not fault.generates:
            return [Objection("generate_ruptures")]
        if isinstance(fault.layout, System):
            return explaining.objections(fault.layout, self.rules, path)
        return explaining.objections_to_tiles(fault.layout, self.rules, path)

    def _why_not(self, name: str, segments: list[str]) -> list[Finding]:
        if name not in ruled_faults(self.study):
            return [self._why_not_on_links(networks(self.study, {name})[name], name, segments)]
        fault = self._ruled(name)
        path = [fault.places[segment] for segment in segments]
        rupture, objections = Stretches.of([path], fault.line), self._objections(fault, path)
        if excluded(fault, rupture, typed_rows(self.study)[name]["excluded_rupture"])[0]:
            objections.append(Objection("excluded_rupture"))
        findings = []
        for one in objections:
            at = "from {} to {}".format(*(fault.segment_names[end] for end in one.jump)) if one.jump else ""
            words = _WORDS[one.rule].format(at=at)
            findings.append(Finding(fault.name_of(rupture), False, one.rule, one.measured, one.limit, words))
            if one.rule == "no_connection" and one.jump and fault.line[one.jump[0]] != fault.line[one.jump[1]]:
                ends = (Place(fault.segment_names[end], name, [fault.segment_names[end]]) for end in one.jump)
                findings += self._why_no_connection(*ends, anywhere=False)
        return findings

    @cached_property
    def _whole_map(self) -> MappedSegments:
        return MappedSegments(self.study, connected_faults(self.study))

    def _why_no_connection(self, first: Place, second: Place, *, anywhere: bool) -> list[Finding]:
        """Under the Coulomb rules, at the closest subsections of two places; or `anywhere` on the parents of those."""
        if self._fields is None or first.fault not in connected_faults(self.study):
            return []
        from faultrates.solver.ruptures.coulomb import connecting

        mapped = self._whole_map
        a, b, _ = _closest(mapped, first, second)
        parents, rows = {mapped.parents[a], mapped.parents[b]}, self.study["parent_connection"]
        have_one = (rows["from_parent"].isin(parents) & rows["to_parent"].isin(parents)).any()
        if len(parents) < 2 or (anywhere and have_one):
            return []
        findings = []
        for one in connecting.objections(self._fields.of_the_map(mapped), self.rules, a, b, anywhere=anywhere):
            at = "from {} to {}".format(*(mapped.names[end] for end in one.jump or ()))
            why = f"there is no connection: {_NOT_CONNECTED[one.rule].format(at=at)}"
            findings.append(Finding(None, False, one.rule, one.measured, one.limit, why))
        return findings

    def _why_not_on_links(self, network: Network, fault: str, segments: list[str]) -> Finding:
        segments = segments[::-1] if network.is_backwards(segments) else segments
        name, about = "+".join(segments), self.study["fault"]
        if ((about["fault"] == fault) & (about["fault_type"] == "b")).any():
            return Finding(name, False, "fault_type", why=_WORDS["fault_type"])
        if not network.generates:
            return Finding(name, False, "generate_ruptures", why=_WORDS["generate_ruptures"])
        if objection := network.objection(segments, any_size=True):
            return Finding(name, False, "segment_link", why=f"it {objection}")
        for rule, limit, is_broken in (
            ("min_segments", network.fewest, len(segments) < network.fewest),
            ("max_segments", network.most, len(segments) > network.most),
        ):
            if is_broken:
                return Finding(name, False, rule, len(segments), limit, _WORDS[rule])
        return Finding(name, False, "excluded_rupture", why=_WORDS["excluded_rupture"])

    def _ways(self, first: Place, second: Place) -> list[list[str]]:
        """The smallest ruptures that would break both."""
        if first.fault not in ruled_faults(self.study):
            network = networks(self.study, {first.fault})[first.fault]
            ways = (
                _shortest_path(network.following, a.segments, b.segments) for a, b in ((first, second), (second, first))
            )
            return list(filter(None, ways))
        fault = self._ruled(first.fault)
        ends = [[fault.places[name] for name in place.segments] for place in (first, second)]
        if isinstance(fault.layout, System):
            paths = explaining.ways_between(
                fault.layout, ends[0], ends[1], int(self.rules.min_parent_subsections), ROUTES
            )
        else:
            tiles = fault.layout.tiles_in(explaining.rectangle_round(fault.layout, [ends[0][0], ends[1][0]]))
            paths = [np.concatenate([np.arange(a, b + 1) for a, b in zip(tiles.first, tiles.last)]).tolist()]
        return [[fault.segment_names[number] for number in path] for path in paths]

    def _why_apart(self, first: Place, second: Place) -> list[Finding]:
        faults = {first.fault, second.fault}
        if not faults <= connected_faults(self.study):
            why = f"they are on different faults, {first.fault} and {second.fault}, and only `connect` joins faults"
            why = "no links lead from one to the other" if len(faults) == 1 else why
            return [Finding(None, False, "segment_link", why=why)]
        if bans := self._bans_between(first.fault, second.fault):
            return [Finding(None, False, "forbidden", why=f"they would be connected, but {listing(bans)}")]
        mapped = MappedSegments(self.study, faults)
        a, b, distance_km = _closest(mapped, first, second)
        at = f"from {mapped.names[a]} to {mapped.names[b]}"
        if distance_km <= self.rules.max_jump_km:
            ours, *theirs = (treatment(row) for row in records(self.study["fault"]) if row["fault"] in faults)
            for column in (column for other in theirs for column in ours if ours[column] != other[column]):
                why = f"they are within reach {at}, but their faults differ in {column}"
                return [Finding(None, False, column, why=why)]
            if findings := self._why_no_connection(first, second, anywhere=True):
                return findings
        why = f"they come closest {at}, and no chain of connections joins them; a row of parent_connection would"
        return [Finding(None, False, "max_jump_km", distance_km, self.rules.max_jump_km, why)]

    def _bans_between(self, first: str, second: str) -> list[str]:
        """In words, the fewest forbidden connections that lead from one fault to another."""
        segments, rows = self.study["segment"], self.study["parent_connection"]
        fault_of, bans = dict(zip(parent_names(segments), segments["fault"])), defaultdict[str, dict[str, str]](dict)
        for row in records(rows[~rows["allowed"]]):
            if (a := fault_of.get(row["from_parent"])) and (b := fault_of.get(row["to_parent"])):
                at = f"from {row['from_parent']} to {row['to_parent']}"
                bans[a][b] = bans[b][a] = _WORDS["forbidden"].format(at=at)
        return [bans[a][b] for a, b in pairwise(_shortest_path(bans, [first], [second]) or [])]


def _closest(mapped: MappedSegments, first: Place, second: Place) -> Connection:
    number = {key: place for place, key in enumerate(zip(mapped.faults, mapped.names))}
    return mapped.distances.closest(*([number[one.fault, name] for name in one.segments] for one in (first, second)))


def _shortest_path(following: Mapping[str, Collection[str]], starts: list[str], ends: list[str]) -> list[str] | None:
    """From one of the starts to one of the ends."""
    paths, seen = [[start] for start in starts], set(starts)
    for path in paths:
        if path[-1] in ends:
            return path
        new = [name for name in following[path[-1]] if name not in seen]
        seen.update(new)
        paths += [[*path, name] for name in new]
    return None
