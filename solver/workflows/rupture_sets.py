"""Listing the ruptures of connected faults and of tiles, with those that the user has listed and excluded."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.limits import MAX_RUPTURE_SEGMENTS, MAX_RUPTURES
from faultrates.schema.network import ruled_faults
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.progress import Ticker
from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.ruptures import limits
from faultrates.solver.ruptures.limits import Room
from faultrates.solver.ruptures.stretches import Stretches
from faultrates.solver.ruptures.system import System
from faultrates.solver.store.mapped_faults import RuledFault, ruled_faults_of
from faultrates.solver.store.rupture_sets import RuptureSet

if TYPE_CHECKING:
    from faultrates.solver.store.stress_fields import StressFields

log = logging.getLogger(__name__)

#: The tables that name ruptures. A rupture that is named in one keeps that name.
_NAMING = ("listed_rupture", "a_priori_rate", "rupture_scenario")
#: Table → its rows on one fault.
Typed = dict[str, list[Row]]


def rupture_sets(
    study: Tables, kept: Mapping[str, tuple[int, int]], fields: "StressFields | None"
) -> Iterator[RuptureSet]:
    """Of each fault whose ruptures come from rules. Raises if together they are too many.

    Args:
        study: Its connections must have been measured.
        kept: The faults that need not be listed again, with their numbers of ruptures and of rupture-segment pairs.
        fields: Its stresses, under the Coulomb rules.
    """
    whole_room = Room(MAX_RUPTURES, MAX_RUPTURE_SEGMENTS)
    rules, typed, unbroken = rules_of(study), typed_rows(study), []
    room = Room(
        *(
            most - sum(sizes[n] for sizes in kept.values())
            for n, most in enumerate((MAX_RUPTURES, MAX_RUPTURE_SEGMENTS))
        )
    )
    # The largest go first, so that a refusal comes early.
    faults = sorted(
        ruled_faults_of(study, ruled_faults(study) - kept.keys(), fields), key=lambda fault: -len(fault.segment_names)
    )
    if fields:
        fields.tell_of_slip_rates(faults)
    counts: list[float] = []
    must_jump: list[str] = []
    for fault in faults:
        if (generated := _generated(fault, rules, room)) is None:
            largest = faults[int(np.argmax([*counts, room.ruptures]))]
            raise DataError(_too_many(largest, rules, whole_room))
        found = _with_typed_rows(fault, generated, typed[fault.name])
        counts.append(len(found.ruptures))
        room = Room(room.ruptures - len(found.ruptures), room.pairs - found.ruptures.sizes.sum(dtype=float))
        unbroken += np.array(fault.segment_names)[~found.ruptures.reached(len(fault.segment_names))].tolist()
        must_jump += _too_small_alone(found) if rules.min_magnitude is not None else []
        _warn_of_unused_rows(found, typed[fault.name])
        yield found
    if must_jump:
        log.warning(
            "under min_magnitude=%g, every rupture of %s must jump to another fault. Where jumps are limited, as by "
            "the setting jump_decay_km, such a fault and its neighbours cannot spend their slip, and their rates will "
            "be far too low; lower min_magnitude, or lift those limits",
            rules.min_magnitude,
            listing(must_jump, 6),
        )
    if unbroken:
        log.warning(
            "no rupture breaks %s, so no slip is spent there: %s. `faultrates why` says which rule stops one",
            counted(len(unbroken), "segment"),
            listing(unbroken, 6),
        )


def _too_small_alone(found: RuptureSet) -> list[str]:
    """The parents that break only with others."""
    if not isinstance(system := found.fault.layout, System):
        return []
    alone = found.ruptures.first[found.ruptures.starts[found.ruptures.counts == 1]]
    parents = np.setdiff1d(system.parent[found.ruptures.reached(len(system))], system.parent[alone])
    return [found.fault.parent_names[parent] for parent in parents]


def typed_rows(study: Tables) -> dict[str, Typed]:
    """By fault, the rows that name ruptures."""
    found, ruled = defaultdict[str, Typed](lambda: defaultdict(list)), ruled_faults(study)
    for table in (*_NAMING, "excluded_rupture"):
        for row in records(study[table][study[table]["fault"].isin(ruled)].drop_duplicates(["fault", "rupture"])):
            found[row["fault"]][table].append(row)
    return found


def _with_typed_rows(fault: RuledFault, ruptures: Stretches, typed: Typed) -> RuptureSet:
    """The generated ruptures with the listed ones, less those that are excluded; by size, and then by their ends."""
    count, listed = len(fault.segment_names), _named(fault, typed["listed_rupture"])
    if len(listed):
        ruptures = Stretches.joined([listed, ruptures])
        ruptures = ruptures.take(np.unique(ruptures.keys(count), return_index=True)[1])
    keys, kept = ruptures.keys(count), np.flatnonzero(~excluded(fault, ruptures, typed["excluded_rupture"]))
    ends = ruptures.last[ruptures.starts + ruptures.counts - 1], ruptures.first[ruptures.starts]
    order = kept[np.lexsort([by[kept] for by in (keys, *ends, ruptures.sizes)])]
    ruptures, keys = ruptures.take(order), keys[order]

    names, rows = np.full(len(keys), None, dtype=object), _by_key(fault, typed)
    shapes = fault.subsections.shapes_of(ruptures)
    length_km = shapes.length_km if isinstance(fault.layout, System) else fault.layout.lengths_km(ruptures)
    for place in np.flatnonzero(np.isin(keys, np.array(list(rows), dtype=np.uint64))):
        row = rows[int(keys[place])]
        names[place] = row["rupture"]
        _overrule(length_km, place, row.get("strike_length_km"))
        _overrule(shapes.rake_deg, place, row.get("rake_deg"))
    magnitude = fault.subsections.relation.magnitude(replace(shapes, length_km=length_km))
    return RuptureSet(fault, ruptures, names, length_km, shapes.area_km2, magnitude)


def _overrule(values: Floats, place: np.integer, typed: float | None) -> None:
    if typed is not None:
        values[place] = typed


def _named(fault: RuledFault, rows: list[Row]) -> Stretches:
    return Stretches.of([fault.numbers(row["rupture"]) for row in rows], fault.line)


def _by_key(fault: RuledFault, typed: Typed) -> dict[int, Row]:
    """For each rupture that the user has named, the first row that does."""
    found: dict[int, Row] = {}
    rows = [row for table in _NAMING for row in typed[table]]
    for key, row in zip(_named(fault, rows).keys(len(fault.segment_names)).tolist(), rows):
        if (first := found.setdefault(key, row))["rupture"] != row["rupture"]:
            raise DataError(
                f"{first['rupture']} and {row['rupture']} are one rupture of fault {fault.name!r}; name its segments "
                "in the same order in every row"
            )
    return found


def excluded(fault: RuledFault, ruptures: Stretches, rows: list[Row]) -> Flags:
    """Those of the ruptures that these rows of excluded_rupture leave out."""
    count = len(fault.segment_names)
    found = np.isin(ruptures.keys(count), _named(fault, rows).keys(count)) if rows else np.zeros(len(ruptures), bool)
    for path in (fault.numbers(row["rupture"]) for row in rows if row["containing"]):
        suspects = np.flatnonzero(ruptures.through(path[:1]))
        # Tiles break in no order.
        parts = [path] if isinstance(fault.layout, System) else [[tile] for tile in path]
        found[suspects] |= np.all(list(map(ruptures.take(suspects).through, parts)), axis=0)
    return found


class _Progress:
    """Tells how the listing of one fault's ruptures is going, and warns once if it will take long."""

    def __init__(self, fault: str) -> None:
        self._fault, self._ticker, self._has_warned = fault, Ticker(), False

    def __call__(self, found: float, share: float | None) -> None:
        self._ticker.tell(f"Listing the ruptures of {self._fault}: about {found:,.0f} so far", share)
        if share and not self._has_warned and (seconds := (time.monotonic() - self._ticker.started) / share) > 3600:
            self._has_warned = True
            log.warning(
                "at this pace, listing the ruptures of %s will take about %.0f hours. A lower max_jump_km or "
                "max_length_km would shorten it",
                self._fault,
                seconds / 3600,
            )


def _generated(fault: RuledFault, rules: RuptureRules, room: Room) -> Stretches | None:
    if not fault.generates:
        return Stretches.joined([])
    if isinstance(fault.layout, System):
        return limits.list_connected_ruptures(fault.layout, rules, room, _Progress(fault.name))
    return limits.list_tile_ruptures(fault.layout, rules, room)


def _too_many(fault: RuledFault, rules: RuptureRules, room: Room) -> str:
    too_many = (
        f"the study would have more than {MAX_RUPTURES:,} ruptures, or {MAX_RUPTURE_SEGMENTS:,} rupture-segment pairs, "
        f"most of them on {fault.name!r}. Nothing is stored"
    )
    if isinstance(fault.layout, System):
        return f"{too_many}. {_how_to_tame(fault, limits.Estimate(fault.layout, rules, room))}"
    return f"{too_many}. Use larger tiles, or narrow the rules min_tile_aspect and max_tile_aspect"


def _how_to_tame(fault: RuledFault, estimate: limits.Estimate) -> str:
    knot = [fault.parent_names[parent] for parent in estimate.knot(6)]
    flags = [" ".join(f"--set {rule}={value:g}" for rule, value in one.items()) for one in estimate.remedies()]
    words = [f"They multiply in the knot of faults round {'; '.join(knot)}."] if knot else []
    words += [f"They would fit with `faultrates connect DB {flags[0]}`"] if flags else ["Try longer subsections"]
    ending = ". Or lower max_jump_km, or forbid some of the connections there." if knot else "."
    return " ".join(words) + "".join(f", or with `{other}`" for other in flags[1:]) + ending


def _warn_of_unused_rows(found: RuptureSet, typed: Typed) -> None:
    in_the_set = set(found.typed_names) if typed["a_priori_rate"] else set()
    rows = [row for row in typed["a_priori_rate"] if row["rupture"] not in in_the_set]
    if rows:
        log.warning(
            "%s of a_priori_rate on %r will not be used, since the rules or excluded_rupture leave out the rupture: "
            "%s. `faultrates why` says which, and a row of listed_rupture overrules the rules",
            counted(len(rows), "rupture"),
            found.fault.name,
            listing((found.fault.short_name(row["rupture"]) for row in rows), 3),
        )
