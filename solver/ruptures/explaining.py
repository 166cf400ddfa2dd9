"""Why a rupture is not in a set: the same tests that make the set, put to one rupture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import yen

from faultrates.schema.rupture_rules import RuptureRules
from faultrates.solver.ruptures import plausibility
from faultrates.solver.ruptures.stretches import Paths, Stretches
from faultrates.solver.ruptures.system import System
from faultrates.solver.ruptures.tiles import Rectangles, Surface
from faultrates.solver.ruptures.verdicts import Test


@dataclass(frozen=True)
class Objection:
    """A rule that a rupture fails. Besides those of RuptureRules there are some that have no limit to change."""

    rule: str
    measured: float | None = None
    limit: float | None = None
    #: The subsections on either side of the jump after which it failed.
    jump: tuple[int, int] | None = None


def objections(system: System, rules: RuptureRules, path: Sequence[int]) -> list[Objection]:
    """Return the rules that a rupture fails, from the end that gets further; or none, if it passes from either end.

    Args:
        system: The connected faults.
        rules: The limits on their ruptures.
        path: The rupture's subsections, in order.
    """
    from_each_end = [_followed(system, rules, way) for way in (path, path[::-1])]
    return max(from_each_end, key=lambda outcome: (not outcome[1], outcome[0]))[1]


def _followed(system: System, rules: RuptureRules, path: Sequence[int]) -> tuple[int, list[Objection]]:
    """How many of its stretches pass, and what stops the next."""
    stretches = Stretches.of([path], system.parent)
    rupture = plausibility.begin(system, stretches.first[:1], stretches.last[:1])
    jump = None
    for place in range(len(stretches.first)):
        if place:
            jump = (int(rupture.last[0]), int(stretches.first[place]))
            number = np.flatnonzero((system.jumps.start == jump[0]) & (system.jumps.end == jump[1]))
            if not len(number):
                is_forbidden = any({first, second} == set(jump) for first, second, _ in system.forbidden)
                return place, [Objection("forbidden" if is_forbidden else "no_connection", jump=jump)]
            if not plausibility.may_jump(system, rules, rupture)[0]:
                return 0, [Objection("min_parent_subsections", int(rupture.size[0]), rules.min_parent_subsections)]
            rupture = plausibility.extend(system, rules, rupture, number, stretches.last[place : place + 1])
        tests = plausibility.tests_to_go_on(system, rules, rupture)
        if place:
            so_far = Paths(stretches.first[None, : place + 1], stretches.last[None, : place + 1])
            more, nucleus = system.tests_of_paths(rules, so_far, rupture.nucleus, thorough=True)
            tests, rupture = tests + more, replace(rupture, nucleus=nucleus)
        if failed := _failed(tests, jump):
            return place, failed
    return len(stretches.first), _failed(plausibility.tests_to_count(system, rules, rupture), jump)


def _failed(tests: list[Test], jump: tuple[int, int] | None = None) -> list[Objection]:
    return [
        Objection(test.rule, None if test.limit is None else float(test.measured[0]), test.limit, jump)
        for test in tests
        if test.failed[0]
    ]


def objections_to_tiles(surface: Surface, rules: RuptureRules, tiles: Sequence[int]) -> list[Objection]:
    """Return the rules that a rupture of these tiles fails, taking it as the smallest rectangle that holds them."""
    rectangle = rectangle_round(surface, tiles)
    if surface.tiles_in(rectangle).sizes[0] > len(tiles):
        return [Objection("rectangle")]
    return _failed(surface.tests(rules, rectangle))


def rectangle_round(surface: Surface, tiles: Sequence[int]) -> Rectangles:
    """Return the smallest rectangle that holds these tiles."""
    rows, columns = surface.row[list(tiles)], surface.column[list(tiles)]
    return Rectangles(*np.array([[rows.min()], [columns.min()], [np.ptp(rows) + 1], [np.ptp(columns) + 1]]))


def ways_between(
    system: System, first: Sequence[int], second: Sequence[int], least: int, routes: int
) -> list[list[int]]:
    """Return the least ruptures that would join two groups of subsections, by the few shortest routes.

    A route goes through a forbidden connection only if there is no other. At each end it runs on, one way and the
    other, until it has the `least` subsections of that parent.

    Args:
        system: The connected faults.
        first: The subsections of one group.
        second: Those of the other.
        least: The fewest subsections that a rupture may break on a parent.
        routes: How many to try.
    """
    allowed = list(zip(system.jumps.start.tolist(), system.jumps.end.tolist()))
    paths = _shortest_paths(system, allowed, first, second, routes) or _shortest_paths(
        system, [*allowed, *(one[:2] for one in system.forbidden)], first, second, routes
    )
    ways = []
    for path in paths:
        for start, end in product(_endings(system, path[::-1], least), _endings(system, path, least)):
            if len(set(way := [*start[::-1], *path, *end])) == len(way):
                ways.append(way)
    return ways


def _shortest_paths(
    system: System, connections: Sequence[tuple[int, int]], first: Sequence[int], second: Sequence[int], count: int
) -> list[list[int]]:
    source, sink = len(system), len(system) + 1
    steps = [*connections, *((a, b) for a, b in pairwise(range(len(system))) if system.parent[a] == system.parent[b])]
    # No path need go back into the first group, or on beyond the second.
    steps = [(a, b) for step in steps for a, b in (step, step[::-1]) if b not in first and a not in second]
    steps += [*((source, one) for one in first), *((one, sink) for one in second)]
    ends = np.array(sorted(set(steps)), dtype=np.int32).T
    graph = sparse.csr_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(sink + 1, sink + 1))
    paths = []
    for previous in yen(graph, source, sink, count, return_predecessors=True)[1]:
        path = [int(previous[sink])]
        while previous[path[-1]] != source:
            path.append(int(previous[path[-1]]))
        paths.append(path[::-1])
    return paths


def _endings(system: System, path: Sequence[int], least: int) -> list[list[int]]:
    """The ways in which the last stretch of a path can be made long enough; as it is, if there are none."""
    stretches = Stretches.of([path], system.parent)
    first, last = int(stretches.first[-1]), int(stretches.last[-1])
    lacking = max(least - abs(last - first) - 1, 0)
    endings = [
        list(range(last + step, last + step * (lacking + 1), step))
        for step in ((1, -1) if first == last else (1 if last > first else -1,))
        if system.parent_start[last] <= last + step * lacking <= system.parent_end[last]
    ]
    return endings or [[]]
