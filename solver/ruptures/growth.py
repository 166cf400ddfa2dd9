"""Listing the ruptures of a connected system.

Every rupture of one stretch is tried first. Those that pass and end at a connection jump, and run on for every
possible distance; and so on, until none can jump. A rupture is its set of subsections, and exists if it passes from
either end.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.numerics.arrays import Integers, counting_within
from faultrates.solver.ruptures import plausibility
from faultrates.solver.ruptures.plausibility import Growing
from faultrates.solver.ruptures.stretches import Paths, Stretches, keys_of
from faultrates.solver.ruptures.system import System
from faultrates.solver.ruptures.verdicts import passing

#: So many ruptures jump at once. More would take more memory, and be no faster.
BATCH = 2_000


@dataclass(frozen=True)
class Generation:
    """Ruptures that have passed the rules so far. Each is one of the `earlier` paths, with one more stretch."""

    earlier: Paths
    origin: Integers
    ruptures: Growing
    #: The places of those that count, and of those that may jump.
    counted: Integers
    jumping: Integers

    def paths(self, index: Integers) -> Paths:
        """Return all the stretches of the ruptures at these places."""
        return _with_a_stretch(self.earlier[self.origin[index]], self.ruptures.first[index], self.ruptures.last[index])


def _with_a_stretch(paths: Paths, first: Integers, last: Integers) -> Paths:
    return Paths(*(np.column_stack(both).astype(np.int32) for both in ((paths.first, first), (paths.last, last))))


def first_generation(system: System, rules: RuptureRules, starts: Integers) -> Generation:
    """Return the ruptures of one stretch that start at the subsections `starts`, judged by the rules."""
    start, place = counting_within(system.parent_end[starts] - system.parent_start[starts] + 1)
    ruptures = plausibility.begin(system, starts[start], system.parent_start[starts][start] + place)
    no_stretches = np.zeros((1, 0), dtype=np.int32)
    return _judged(system, rules, Paths(no_stretches, no_stretches), np.zeros(len(ruptures), dtype=int), ruptures)


def next_generation(system: System, rules: RuptureRules, ruptures: Growing, paths: Paths) -> Generation:
    """Return all that some ruptures can become with one more jump, judged by the rules.

    Args:
        system: The connected faults.
        rules: The limits on their ruptures.
        ruptures: Those that may jump.
        paths: Their stretches so far.
    """
    origin, place = counting_within(system.first_jump[ruptures.last + 1] - system.first_jump[ruptures.last])
    jump = system.first_jump[ruptures.last][origin] + place
    lowest, highest = _unbroken_round(system, system.jumps.end[jump], paths[origin])
    landing, place = counting_within(np.maximum(highest - lowest + 1, 0))
    grown = plausibility.extend(system, rules, ruptures[origin[landing]], jump[landing], lowest[landing] + place)
    return _judged(system, rules, paths, origin[landing], grown)


def _unbroken_round(system: System, landing: Integers, paths: Paths) -> tuple[Integers, Integers]:
    """How far a stretch can go each way from where it lands. It stops short of a subsection that has already broken."""
    low, high, here = np.minimum(paths.first, paths.last), np.maximum(paths.first, paths.last), landing[:, None]
    lowest = np.maximum(system.parent_start[landing], np.where(low <= here, high + 1, 0).max(axis=1))
    highest = np.minimum(system.parent_end[landing], np.where(high >= here, low - 1, len(system)).min(axis=1))
    return lowest, highest


def _judged(system: System, rules: RuptureRules, earlier: Paths, origin: Integers, ruptures: Growing) -> Generation:
    sound = passing(plausibility.tests_to_go_on(system, rules, ruptures))
    counted = sound & passing(plausibility.tests_to_count(system, rules, ruptures))
    jumping = sound & plausibility.may_jump(system, rules, ruptures)
    if system.judges_paths and earlier.first.size:
        # These tests take far longer, so they are put only to the ruptures that are still of use.
        tried, nucleus = np.flatnonzero(counted | jumping), ruptures.nucleus.copy()
        paths = _with_a_stretch(earlier[origin[tried]], ruptures.first[tried], ruptures.last[tried])
        tests, nucleus[tried] = system.tests_of_paths(rules, paths, nucleus[tried])
        failed = tried[~passing(tests)]
        counted[failed], jumping[failed], ruptures = False, False, replace(ruptures, nucleus=nucleus)
    return Generation(earlier, origin, ruptures, np.flatnonzero(counted), np.flatnonzero(jumping))


def generations(system: System, rules: RuptureRules) -> Iterator[Generation]:
    """Yield every rupture, from each end that it passes from. The newest are followed first, so that few wait."""
    for start in range(0, len(system), BATCH):
        waiting: list[tuple[Growing, Paths]] = []
        latest = first_generation(system, rules, np.arange(start, min(start + BATCH, len(system))))
        while True:
            yield latest
            for place in range(0, len(latest.jumping), BATCH):
                some = latest.jumping[place : place + BATCH]
                waiting.append((latest.ruptures[some], latest.paths(some)))
            if not waiting:
                break
            latest = next_generation(system, rules, *waiting.pop())


class Collected:
    """The ruptures that count, gathered from their generations in as little memory as will do."""

    def __init__(self, system: System) -> None:
        self._subsection_count = len(system)
        self._parts: list[tuple[Paths, Integers, Integers, Integers]] = []
        self._keys: list[np.ndarray] = []

    def add(self, generation: Generation) -> None:
        """Keep the ruptures of a generation that count."""
        earlier, counted, count = generation.earlier, generation.counted, self._subsection_count
        origin, first, last = (
            values[counted].astype(np.int32)
            for values in (generation.origin, generation.ruptures.first, generation.ruptures.last)
        )
        self._parts.append((earlier, origin, first, last))
        self._keys.append(keys_of(earlier.first, earlier.last, count).sum(axis=1)[origin] + keys_of(first, last, count))

    def distinct(self) -> Stretches:
        """Return each set of subsections once, by a way that has the fewest jumps, and from its lower-numbered end."""
        order = sorted(range(len(self._parts)), key=lambda place: self._parts[place][0].first.shape[1])
        keys = np.concatenate([self._keys[place] for place in order])
        is_first = np.zeros(len(keys), dtype=bool)
        is_first[np.unique(keys, return_index=True)[1]] = True
        found, done = [], 0
        for earlier, origin, first, last in (self._parts[place] for place in order):
            kept, done = is_first[done : done + len(origin)], done + len(origin)
            found.append(_from_the_lower_end(_with_a_stretch(earlier[origin[kept]], first[kept], last[kept])))
        return Stretches.joined(found)


def _from_the_lower_end(paths: Paths) -> Stretches:
    turn = paths.first[:, :1] > paths.last[:, -1:]
    first, last = np.where(turn, paths.last[:, ::-1], paths.first), np.where(turn, paths.first[:, ::-1], paths.last)
    return Stretches(np.full(len(paths), paths.first.shape[1]), first.ravel(), last.ravel())


def sampled_generations(system: System, rules: RuptureRules) -> Iterator[tuple[Generation, float]]:
    """Yield a random part of each generation, with how many ruptures each of its own stands for.

    This is Knuth's estimate of the size of a search tree, with many walkers. It takes no longer for a vast set.
    """
    random, weight = np.random.default_rng(0), 1.0
    latest = first_generation(system, rules, np.arange(len(system)))
    while True:
        yield latest, weight
        if not len(latest.jumping):
            return
        some = random.permutation(latest.jumping)[:BATCH]
        weight *= len(latest.jumping) / len(some)
        latest = next_generation(system, rules, latest.ruptures[some], latest.paths(some))
