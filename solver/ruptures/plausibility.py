"""Ruptures as they grow, a stretch at a time, and the rules that they must pass.

A stretch is some neighbouring subsections of one parent. A rupture jumps only from the last subsection of a stretch,
and its next stretch starts where it lands. Every function here takes many ruptures at once.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultrates.schema.rupture_rules import RULES, Measures, RuptureRules
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.meshes import angle_between_deg
from faultrates.solver.ruptures.scaling import Shapes
from faultrates.solver.ruptures.system import System
from faultrates.solver.ruptures.verdicts import ROUNDING, Test, test_of_limit


@dataclass(frozen=True)
class Growing:
    """What the rules need to know of some ruptures. Each array has a value for each."""

    #: The first and last subsection of its latest stretch.
    first: Integers
    last: Integers
    #: How many subsections it has, and had before that stretch.
    size: Integers
    size_before: Integers
    jumps: Integers
    jumped_km: Floats
    #: As `Subsections.summed` gives them.
    sums: Floats
    #: Those of its last two subsections, as `Steps` has them.
    bearing_deg: Floats
    strike_deg: Floats
    first_strike_deg: Floats
    #: If its latest stretch is one subsection, the turn at that jump must wait, and this is the strike before it.
    waiting_strike_deg: Floats
    #: The greatest of the turns at jumps that its latest stretch has settled.
    jump_turn_deg: Floats
    summed_turn_deg: Floats
    summed_rake_change_deg: Floats
    #: The parents of the stretch before the latest, and of the last stretch that was long enough.
    parent_before: Integers
    last_full_parent: Integers
    #: True if its latest jump left a short stretch for a parent that it could have reached directly.
    took_a_detour: Flags
    #: Under the Coulomb rules, the first of its stretches, from 0, from which it may yet be able to spread.
    nucleus: Integers

    def __len__(self) -> int:
        return len(self.last)

    def __getitem__(self, index: Integers | Flags | slice) -> "Growing":
        return Growing(**{name: values[index] for name, values in vars(self).items()})

    @property
    def stretch_size(self) -> Integers:
        """How many subsections each one's latest stretch has."""
        return self.size - self.size_before


def begin(system: System, first: Integers, last: Integers) -> Growing:
    """Return ruptures of one stretch, each from a `first` subsection to its `last`."""
    first_step, last_step = system.end_steps(first, last)
    count, along = len(first), system.along
    return Growing(
        first=first,
        last=last,
        size=np.abs(last - first) + 1,
        size_before=np.zeros(count, dtype=int),
        jumps=np.zeros(count, dtype=int),
        jumped_km=np.zeros(count),
        sums=system.subsections.summed(first, last),
        bearing_deg=along.bearing_deg[last_step],
        strike_deg=along.strike_deg[last_step],
        first_strike_deg=along.strike_deg[first_step],
        waiting_strike_deg=np.full(count, np.nan),
        jump_turn_deg=np.zeros(count),
        summed_turn_deg=np.where(first == last, 0, system.turning_deg(first_step, last_step)),
        summed_rake_change_deg=system.rake_changes_deg(first, last),
        parent_before=system.parent[first],
        last_full_parent=system.parent[first],
        took_a_detour=np.zeros(count, dtype=bool),
        nucleus=np.zeros(count, dtype=int),
    )


def extend(system: System, rules: RuptureRules, old: Growing, jump: Integers, last: Integers) -> Growing:
    """Return some ruptures with one more stretch each.

    Args:
        system: The connected faults.
        rules: The limits on their ruptures.
        old: The ruptures as they were.
        jump: The place in `system.jumps` of the jump that each makes.
        last: The subsection that it then runs on to.
    """
    jumps, stretch = system.jumps, begin(system, system.jumps.end[jump], last)
    single, parent = stretch.size == 1, system.parent[last]
    jump_bearing, jump_strike = jumps.bearing_deg[jump], jumps.strike_deg[jump]
    stretch_bearing = system.along.bearing_deg[system.end_steps(stretch.first, last)[0]]
    turns = angle_between_deg(old.bearing_deg, jump_bearing)
    turns += np.where(single, 0, angle_between_deg(jump_bearing, stretch_bearing) + stretch.summed_turn_deg)
    return Growing(
        first=stretch.first,
        last=last,
        size=old.size + stretch.size,
        size_before=old.size,
        jumps=old.jumps + 1,
        jumped_km=old.jumped_km + system.gap_km(old.first, jump, last),
        sums=old.sums + stretch.sums,
        bearing_deg=np.where(single, jump_bearing, stretch.bearing_deg),
        strike_deg=np.where(single, jump_strike, stretch.strike_deg),
        first_strike_deg=old.first_strike_deg,
        waiting_strike_deg=np.where(single, old.strike_deg, np.nan),
        jump_turn_deg=np.fmax(
            np.where(single, 0, angle_between_deg(old.strike_deg, stretch.first_strike_deg)),
            angle_between_deg(old.waiting_strike_deg, jump_strike),
        ),
        summed_turn_deg=old.summed_turn_deg + turns,
        summed_rake_change_deg=old.summed_rake_change_deg
        + jumps.rake_change_deg[jump]
        + stretch.summed_rake_change_deg,
        parent_before=system.parent[old.last],
        last_full_parent=np.where(stretch.size < rules.min_parent_subsections, old.last_full_parent, parent),
        took_a_detour=(old.stretch_size < rules.min_parent_subsections)
        & (system.meet(old.parent_before, parent) | system.meet(old.last_full_parent, parent)),
        nucleus=old.nucleus,
    )


class _Measured(Measures):
    """The `Measures` of some ruptures. Those that take some work are worked out only if a rule asks for them."""

    def __init__(self, system: System, rules: RuptureRules, ruptures: Growing) -> None:
        self._subsections, self._rules, self._ruptures = system.subsections, rules, ruptures
        self.subsection_count, self.jump_count, self.jumped_km = ruptures.size, ruptures.jumps, ruptures.jumped_km
        self.jump_turn_deg, self.summed_turn_deg = ruptures.jump_turn_deg, ruptures.summed_turn_deg
        self.summed_rake_change_deg = ruptures.summed_rake_change_deg

    @cached_property
    def total_turn_deg(self) -> Floats:
        ruptures = self._ruptures
        # A stretch of one subsection has no direction of its own to end in.
        has_two_ends = (ruptures.jumps > 0) & (ruptures.stretch_size > 1)
        return np.where(has_two_ends, angle_between_deg(ruptures.first_strike_deg, ruptures.strike_deg), 0)

    @cached_property
    def jump_probability(self) -> Floats:
        return np.exp(-self.jumped_km / self._rules.probability_decay_km)

    @cached_property
    def length_km(self) -> Floats:
        return self._shapes.length_km

    @cached_property
    def area_km2(self) -> Floats:
        return self._shapes.area_km2

    @cached_property
    def magnitude(self) -> Floats:
        return self._subsections.relation.magnitude(self._shapes)

    @cached_property
    def _shapes(self) -> Shapes:
        return self._subsections.shapes(self._ruptures.sums)


def _tests_of_limits(system: System, rules: RuptureRules, ruptures: Growing, *, stops_growth: bool) -> list[Test]:
    """A test for each declared limit of this kind that is turned on."""
    measures = _Measured(system, rules, ruptures)
    return [
        test_of_limit(name, rules, measures)
        for name, rule in RULES.items()
        if rule.limit and rule.limit.stops_growth == stops_growth
        if not rule.of_coulomb and getattr(rules, name) is not None
    ]


def tests_to_go_on(system: System, rules: RuptureRules, ruptures: Growing) -> list[Test]:
    """Return the tests that stop a rupture for good: one that fails any does not count, and does not jump."""
    subsections, least = system.subsections, rules.min_parent_subsections
    # A parent that has too few subsections may still break whole.
    starts_short = (ruptures.jumps == 0) & (ruptures.size < least) & ~_is_whole_parent(system, ruptures)
    return [
        *_tests_of_limits(system, rules, ruptures, stops_growth=True),
        Test("max_segments", ruptures.size, subsections.most, ruptures.size > subsections.most),
        Test("min_parent_subsections", ruptures.size, least, starts_short),
        Test("detour", ruptures.stretch_size, None, ruptures.took_a_detour),
    ]


def tests_to_count(system: System, rules: RuptureRules, ruptures: Growing) -> list[Test]:
    """Return the tests of whether a rupture counts. Larger ones may still grow from one that fails these."""
    least, fewest = rules.min_parent_subsections, system.subsections.fewest
    tests = [
        Test(
            "min_parent_subsections",
            ruptures.stretch_size,
            least,
            (ruptures.jumps > 0) & (ruptures.stretch_size < least),
        ),
        Test("min_segments", ruptures.size, fewest, ruptures.size < fewest),
        *_tests_of_limits(system, rules, ruptures, stops_growth=False),
    ]
    if rules.thinning:
        tests.append(_thinning(system, rules.thinning, int(least), ruptures))
    return tests


def may_jump(system: System, rules: RuptureRules, ruptures: Growing) -> Flags:
    """Return which ruptures can jump: those that end at a connection.

    A first stretch that is too short goes no further, even if it is a whole parent.
    """
    at_a_connection = system.first_jump[ruptures.last + 1] > system.first_jump[ruptures.last]
    return at_a_connection & ((ruptures.jumps > 0) | (ruptures.size >= rules.min_parent_subsections))


def _is_whole_parent(system: System, ruptures: Growing) -> Flags:
    return ruptures.stretch_size > system.parent_end[ruptures.last] - system.parent_start[ruptures.last]


def _thinning(system: System, share: float, least_stretch: int, ruptures: Growing) -> Test:
    """After a jump, keep a size only if it is this share larger than the last one kept, or ends its parent."""

    def next_kept(size: Integers) -> Integers:
        return np.maximum(np.ceil(size * (1 + share) - ROUNDING).astype(int), size + 1)

    last_kept = ruptures.size_before
    wanted = np.maximum(next_kept(last_kept), last_kept + least_stretch)
    while (passed := wanted < ruptures.size).any():
        last_kept, wanted = np.where(passed, wanted, last_kept), np.where(passed, next_kept(wanted), wanted)
    last = ruptures.last
    at_the_end = last == np.where(last > ruptures.first, system.parent_end[last], system.parent_start[last])
    failed = (ruptures.jumps > 0) & (wanted != ruptures.size) & ~at_the_end
    return Test("thinning", ruptures.size / np.maximum(last_kept, 1) - 1, share, failed)
