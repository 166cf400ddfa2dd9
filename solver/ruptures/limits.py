"""Listing a set of ruptures, unless it is too large; and if it is, finding what would tame it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.ruptures import growth
from faultrates.solver.ruptures.growth import Generation
from faultrates.solver.ruptures.stretches import Stretches
from faultrates.solver.ruptures.system import System
from faultrates.solver.ruptures.tiles import Surface

#: Once so many ruptures have been tried, which takes about a second, the rest are estimated before they are listed.
TRIES_BEFORE_ESTIMATING = 1_000_000
#: An estimate can be wrong by half. One that is this many times the limit is believed.
SURELY_OVER = 2
#: Most ruptures are found from both ends, and many that are tried fail. A search may try this many for each that
#: there is room for; beyond that it is lost in a knot, even if few of them pass.
TRIES_FOR_EACH = 20
#: A rule is offered if it would leave about this share of the limit.
SHARE_TO_AIM_AT = 0.1
#: Those of the 2023 US model.
NATIONAL_RULES = {"min_jump_probability": 0.001, "thinning": 0.1}


Amount = float | np.ndarray


@dataclass(frozen=True)
class Room:
    """How many ruptures there may be, and how many subsections in all of them together."""

    ruptures: float
    pairs: float

    def share_taken(self, ruptures: Amount, pairs: Amount, tries: Amount = 0) -> Floats:
        """Return how much of the room some ruptures would take. Above 1, they do not fit.

        Args:
            ruptures: How many there are.
            pairs: How many subsections they have in all.
            tries: How many were tried in order to find them.
        """
        count = np.maximum(ruptures, np.maximum(tries - TRIES_BEFORE_ESTIMATING, 0) / TRIES_FOR_EACH)
        return np.maximum(count / max(self.ruptures, 1), pairs / max(self.pairs, 1))


def _taken_by(generation: Generation) -> Floats:
    """The arguments of `share_taken`. Each rupture counts as half, since most will be found from the other end too."""
    sizes = generation.ruptures.size[generation.counted]
    return np.array([len(sizes) / 2, sizes.sum() / 2, len(generation.ruptures)])


def list_connected_ruptures(
    system: System, rules: RuptureRules, room: Room, tell: Callable[[float, float | None], None]
) -> Stretches | None:
    """Return every rupture of some connected faults that passes the rules, or None if there are too many.

    Args:
        system: The faults.
        rules: The limits on their ruptures.
        room: How many there may be.
        tell: Is told about how many have been found, and what share of the work is done, once that can be guessed.
    """
    collected, taken, estimate = growth.Collected(system), np.zeros(3), None
    for generation in growth.generations(system, rules):
        collected.add(generation)
        taken += _taken_by(generation)
        if room.share_taken(*taken) > 1:
            return None
        if taken[2] > TRIES_BEFORE_ESTIMATING and estimate is None:
            estimate = Estimate(system, rules, room)
            if estimate.share > SURELY_OVER:
                return None
        tell(taken[0], min(taken[2] / estimate.tries, 0.99) if estimate else None)
    return _if_it_fits(collected.distinct(), room)


def list_tile_ruptures(surface: Surface, rules: RuptureRules, room: Room) -> Stretches | None:
    """Return every rupture of a surface of tiles that passes the rules, or None if there are too many.

    Args:
        surface: The tiles.
        rules: The limits on their ruptures.
        room: How many there may be.
    """
    found, taken = [], np.zeros(2)
    for rectangles in surface.candidates(rules):
        found.append(rectangles)
        taken += len(rectangles), (rectangles.rows * rectangles.columns).sum()
        if room.share_taken(*taken) > SURELY_OVER:
            return None
    return _if_it_fits(surface.distinct(found), room)


def _if_it_fits(ruptures: Stretches, room: Room) -> Stretches | None:
    return ruptures if room.share_taken(len(ruptures), ruptures.sizes.sum(dtype=float)) <= 1 else None


class Estimate:
    """A set of ruptures as a random sample of it shows it. The sample stops once it is ten times too large."""

    def __init__(self, system: System, rules: RuptureRules, room: Room) -> None:
        self.system, self.rules, self.room = system, rules, room
        #: For each parent, how many ruptures jump from it.
        self.jumps_from = np.zeros(system.parent[-1] + 1)
        rows, taken = [], np.zeros(3)
        for generation, stands_for in growth.sampled_generations(system, rules):
            counted = generation.ruptures[generation.counted]
            length_km = system.subsections.shapes(counted.sums).length_km
            rows.append([np.full(len(counted), stands_for / 2), counted.size, counted.jumps, length_km])
            jumped_from = system.parent[generation.paths(generation.jumping).last]
            self.jumps_from += stands_for * np.bincount(jumped_from.ravel(), minlength=len(self.jumps_from))
            taken += stands_for * _taken_by(generation)
            if room.share_taken(*taken) > 10:
                break
        self._weight, self._size, self._jumps, self._length_km = map(np.concatenate, zip(*rows))
        #: Of the room, which is above 1 if it does not fit.
        self.share = float(room.share_taken(*taken))
        #: How many must be tried, to list them.
        self.tries = float(taken[2])

    def knot(self, count: int) -> list[int]:
        """Return up to `count` parents at which ruptures multiply: many pass through, with many ways to go on."""
        ways = np.bincount(self.system.parent[self.system.jumps.start], minlength=len(self.jumps_from))
        score = self.jumps_from * np.maximum(ways - 2, 0)
        return [parent for parent in np.argsort(-score, kind="stable")[:count].tolist() if score[parent] > 0]

    def remedies(self) -> list[dict[str, float]]:
        """Return some changes to the rules, any one of which would make the set fit."""
        remedies = []
        stricter = {rule: max(value, getattr(self.rules, rule) or 0) for rule, value in NATIONAL_RULES.items()}
        if Estimate(self.system, replace(self.rules, **stricter), self.room).share < 1 / SURELY_OVER:
            remedies.append(stricter)
        if (length_km := self._most_that_fits(self._length_km)) >= 1:
            step_km = 10 ** max(np.floor(np.log10(length_km)) - 1, 0)
            remedies.append({"max_length_km": length_km // step_km * step_km})
        if (jumps := self._most_that_fits(self._jumps)) > 0:
            remedies.append({"max_jumps": jumps})
        return remedies

    def _most_that_fits(self, measure: Floats) -> float:
        """The limit on this measure of a rupture that would leave a set of a comfortable size; 0 if there is none."""
        values, place = np.unique(measure, return_inverse=True)
        ruptures, pairs = (np.cumsum(np.bincount(place, self._weight * each)) for each in (1, self._size))
        return float(values[self.room.share_taken(ruptures, pairs) <= SHARE_TO_AIM_AT].max(initial=0))
