"""A connected system of faults as arrays: its subsections, and the jumps between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.connections import Connection, Jumps
from faultrates.solver.ruptures.meshes import angle_between_deg, bearing_deg
from faultrates.solver.ruptures.scaling import ScalingRelation, Shapes, rake_of_slip, slip_parts
from faultrates.solver.ruptures.stretches import Paths, Stretches
from faultrates.solver.ruptures.verdicts import Test

#: A rake within this of 0 is left-lateral.
LEFT_LATERAL_DEG = 45


@dataclass(frozen=True)
class Subsections:
    """The sizes of a fault's subsections or tiles, and what a rupture's magnitude needs."""

    length_km: Floats
    area_km2: Floats
    whole_area_km2: Floats
    #: NaN where it is not known.
    rake_deg: Floats
    relation: ScalingRelation
    #: The fault's own limits on how many of them a rupture breaks.
    fewest: int = 1
    most: float = np.inf

    def __len__(self) -> int:
        return len(self.length_km)

    def summed(self, first: Integers, last: Integers) -> Floats:
        """Return a row of sums, for `shapes`, for each stretch from a `first` subsection to its `last`.

        A rupture's row is the sum of those of its stretches.
        """
        return self._running_sums[np.maximum(first, last) + 1] - self._running_sums[np.minimum(first, last)]

    def shapes(self, sums: Floats) -> Shapes:
        """Return the areas, lengths and rakes of the ruptures that have these rows of sums."""
        length_km, area_km2, whole_area_km2, without_rake, *slip = sums.T
        rake_deg = np.where(without_rake > 0, np.nan, rake_of_slip(*slip))
        return Shapes(area_km2, length_km, rake_deg, area_km2 / whole_area_km2)

    def shapes_of(self, ruptures: Stretches) -> Shapes:
        """Return the area, length and rake of each of these ruptures."""
        low, high = np.minimum(ruptures.first, ruptures.last), np.maximum(ruptures.first, ruptures.last) + 1
        # A column at a time, since there may be tens of millions of stretches.
        return self.shapes(np.column_stack([ruptures.total(one[high] - one[low]) for one in self._running_sums.T]))

    @cached_property
    def _running_sums(self) -> Floats:
        slip = [self.area_km2 * part for part in slip_parts(np.nan_to_num(self.rake_deg))]
        each = np.column_stack([self.length_km, self.area_km2, self.whole_area_km2, np.isnan(self.rake_deg), *slip])
        return np.vstack([np.zeros(each.shape[1]), np.cumsum(each, axis=0)])


@dataclass(frozen=True)
class Steps:
    """Steps from one subsection to another, along a parent or across a connection."""

    start: Integers
    end: Integers
    bearing_deg: Floats
    #: The bearing as the two rules of turn see it: reversed between two left-lateral subsections, so that conjugate
    #: faults can join.
    strike_deg: Floats
    #: 0 where a rake is not known.
    rake_change_deg: Floats

    @classmethod
    def between(cls, start: Integers, end: Integers, middles: Floats, rake_deg: Floats) -> "Steps":
        """Return the steps from each of some subsections to another.

        Args:
            start: The numbers of the subsections that they leave.
            end: Those of the ones that they reach.
            middles: The middle of every subsection, as a unit vector from the Earth's centre.
            rake_deg: The rake of every subsection.
        """
        forward, backward = bearing_deg(middles[start], middles[end]), bearing_deg(middles[end], middles[start])
        left_lateral = np.abs(rake_deg) <= LEFT_LATERAL_DEG
        strike = np.where(left_lateral[start] & left_lateral[end], backward, forward)
        return cls(start, end, forward, strike, np.nan_to_num(angle_between_deg(rake_deg[start], rake_deg[end])))


class System:
    """Subsections are numbered from 0, parent by parent, and in order along each."""

    #: Whether some rules need all of a rupture's stretches, and so `tests_of_paths` is to be asked.
    judges_paths = False

    def __init__(
        self,
        subsections: Subsections,
        parent: Integers,
        middles: Floats,
        allowed: Sequence[Connection],
        forbidden: Sequence[Connection] = (),
    ) -> None:
        self.subsections, self.parent, self.forbidden = subsections, parent, forbidden
        #: For each subsection, the first and the last of its parent.
        self.parent_start = np.searchsorted(parent, parent)
        self.parent_end = np.searchsorted(parent, parent, side="right") - 1

        # The last subsection has a step too, which goes nowhere, so that every subsection has a number here.
        here = np.arange(len(parent))
        after = np.minimum(here + 1, len(parent) - 1)
        #: Along the parents: from each subsection to the next, and then from the next back to it.
        self.along = Steps.between(np.append(here, after), np.append(after, here), middles, subsections.rake_deg)
        turns = angle_between_deg(self.along.bearing_deg[:-1], self.along.bearing_deg[1:])
        self._running_turn_deg = np.append(0, np.cumsum(turns))
        self._running_rake_change_deg = np.append(0, np.cumsum(self.along.rake_change_deg))

        #: The jumps from subsection s are those from `first_jump[s]` up to `first_jump[s + 1]`.
        self.first_jump, start, end, self.jump_km = Jumps.across(allowed, len(parent))
        self.jumps = Steps.between(start, end, middles, subsections.rake_deg)

        # A forbidden connection counts here, or forbidding one would open ways round it.
        self._meet = np.zeros((parent[-1] + 1,) * 2, dtype=bool)
        for first, second, _ in [*allowed, *forbidden]:
            self._meet[parent[first], parent[second]] = self._meet[parent[second], parent[first]] = True

    def __len__(self) -> int:
        return len(self.parent)

    def meet(self, parent: Integers, other_parent: Integers) -> Flags:
        """Return whether each two parents have a connection, be it allowed or forbidden."""
        return self._meet[parent, other_parent]

    def gap_km(self, first: Integers, jump: Integers, last: Integers) -> Floats:
        """Return how long some jumps count as being.

        Args:
            first: Where the stretch that each leaves began.
            jump: Its place in `jumps`.
            last: Where the stretch that it lands on ends.
        """
        return self.jump_km[jump]

    def tests_of_paths(
        self, rules: RuptureRules, paths: Paths, nucleus: Integers, *, thorough: bool = False
    ) -> tuple[list[Test], Integers]:
        """Return the tests that need whole ruptures, and each rupture's `nucleus` as they leave it.

        The azimuthal rules have none. One that fails any does not count, and does not jump.

        Args:
            rules: The limits.
            paths: Ruptures that have just jumped.
            nucleus: As `Growing` has it.
            thorough: Measure all of each rupture by every rule, even when it is known to fail.
        """
        return [], nucleus

    def end_steps(self, first: Integers, last: Integers) -> tuple[Integers, Integers]:
        """Return the places in `along` of the first and the last step of each stretch of two subsections or more."""
        rising = last >= first
        return np.where(rising, first, len(self) + first - 1), np.where(rising, last - 1, len(self) + last)

    def turning_deg(self, first_step: Integers, last_step: Integers) -> Floats:
        """Return the summed turns within each stretch, given its `end_steps`."""
        return np.abs(self._running_turn_deg[last_step] - self._running_turn_deg[first_step])

    def rake_changes_deg(self, first: Integers, last: Integers) -> Floats:
        """Return the summed changes of rake within each stretch from a `first` subsection to its `last`."""
        return np.abs(self._running_rake_change_deg[last] - self._running_rake_change_deg[first])


def least_turn_deg(connection: Connection, parent: Integers, middles: Floats, rake_deg: Floats) -> float | None:
    """Return the turn at a jump, for a rupture that takes the straightest way; None if a parent has one subsection.

    Args:
        connection: The jump.
        parent: The number of every subsection's parent.
        middles: The middle of every subsection, as a unit vector from the Earth's centre.
        rake_deg: The rake of every subsection.
    """
    first, second = connection.first, connection.second
    before, after = (
        np.array(
            [one for one in (end - 1, end + 1) if 0 <= one < len(parent) and parent[one] == parent[end]], dtype=int
        )
        for end in (first, second)
    )
    coming = Steps.between(before, np.full(len(before), first), middles, rake_deg).strike_deg
    going = Steps.between(np.full(len(after), second), after, middles, rake_deg).strike_deg
    return float(angle_between_deg(coming[:, None], going).min()) if len(before) and len(after) else None
