"""Which jumps a stated boundary limits, and which ruptures run right through a fault that is one."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from faultrates.solver.numerics.arrays import Flags
from faultrates.solver.system.layout import Layout


def on_or_off(layout: Layout, parent: int) -> Flags:
    """Return which of the jumps in a `layout` leave a `parent` or land on it."""
    return np.logical_or(*(layout.parent[layout.jumps.ends] == parent).T)


def running_through(layout: Layout, parent: int) -> Flags:
    """Return which ruptures in a `layout` have other parents both before a `parent` and after it."""
    stretches, place = layout.stretches, np.arange(len(layout.stretches.first))
    is_on_it = layout.parent[stretches.first] == parent
    first_other = -stretches.greatest(np.where(is_on_it, -len(place), -place))
    last_other = stretches.greatest(np.where(is_on_it, -1, place))
    is_between = (place > first_other.repeat(stretches.counts)) & (place < last_other.repeat(stretches.counts))
    return stretches.greatest(is_on_it & is_between)


def between(layout: Layout, first: int, second: int) -> Flags:
    """Return which of the jumps in a `layout` are between a `first` parent and a `second`."""
    return on_or_off(layout, first) & on_or_off(layout, second)


def at_a_place(layout: Layout, first: int, second: int) -> Flags:
    """Return the jumps that a boundary limits, given the subsection nearest to it on each of its two parents.

    Those are the jumps between the two parents; those between either and any parent that its subsection jumps to; and
    one on every other way round.

    Args:
        layout: The ruptures.
        first: The subsection on one parent.
        second: That on the other.
    """
    ends, parent = layout.jumps.ends, layout.parent
    limited = between(layout, parent[first], parent[second])
    for subsection in (first, second):
        for reached in set(parent[ends[:, ::-1][ends == subsection]].tolist()):
            limited |= between(layout, parent[subsection], reached)
    number = {(low, high): jump for jump, (low, high) in enumerate(ends.tolist())}
    nearest, at_first = {parent[first]: first, parent[second]: second}, limited.copy()
    for steps in _ways_round(layout, parent[first], parent[second]):
        jumps = [number[min(step), max(step)] for step in steps]
        if not at_first[jumps].any():
            leaving, arriving = (abs(end - nearest[parent[end]]) for end in (steps[0][0], steps[-1][1]))
            limited[jumps if len(jumps) == 2 else jumps[0 if leaving <= arriving else -1]] = True
    return limited


def _ways_round(layout: Layout, first: int, second: int) -> Iterator[tuple[tuple[int, int], ...]]:
    """Each series of jumps by which some rupture gets from one of two parents to the other, with their two ends."""
    stretches, seen = layout.stretches, set()
    on = layout.parent[stretches.first]
    for rupture in np.flatnonzero(stretches.greatest(on == first) & stretches.greatest(on == second)):
        own = range(stretches.starts[rupture], stretches.starts[rupture] + stretches.counts[rupture])
        for start, end in pairwise(place for place in own if on[place] in (first, second)):
            if on[start] != on[end]:
                places = (place for place in range(start, end) if on[place] != on[place + 1])
                steps = tuple((int(stretches.last[place]), int(stretches.first[place + 1])) for place in places)
                if steps not in seen:
                    seen.add(steps)
                    yield steps
