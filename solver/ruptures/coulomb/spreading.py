"""The Coulomb rules' measures of a rupture, as compiled loops.

`paths` is always as `Paths.as_array` gives it, and a `path` is one rupture of those: a row for each stretch, with its
first subsection and its last. docs/methods/coulomb.md has the rules in words.
"""

from typing import NamedTuple

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.connections import Jumps
from faultrates.solver.ruptures.coulomb.compiled import compiled, inlined
from faultrates.solver.ruptures.coulomb.pair_tables import Blocks, row_of

#: Slip rates that differ by less than this share are equal.
_SAME_RATE = 1e-9
#: The columns of the table `stress`, for a source subsection and a receiver: S, in MPa; its sum over the source's
#: parent as far as the source; its highest value on that parent; and P, summed over both parents as far as these two.
STRESS, RUNNING_STRESS, HIGHEST, RUNNING_POSITIVE = range(4)


class Gaps(NamedTuple):
    """The distances between the subsections of different parents. Any that is out of reach is infinite."""

    blocks: Blocks
    km: Floats
    #: The least in each row of a block, at every place in the row.
    least_km: Floats


@inlined
def _span(path: Integers, stretch: int) -> tuple[int, int]:
    """Its lowest subsection, and its highest."""
    return min(path[stretch, 0], path[stretch, 1]), max(path[stretch, 0], path[stretch, 1])


@inlined
def _holds(spans: Integers, subsection: int) -> bool:
    """Whether it is in any of these stretches."""
    for stretch in range(len(spans)):
        low, high = _span(spans, stretch)
        if low <= subsection <= high:
            return True
    return False


@inlined
def _gap_km(gaps: Gaps, low: int, high: int, other_low: int, other_high: int) -> float:
    """The least distance between two stretches."""
    parent, least = gaps.blocks.parent[low], np.inf
    if gaps.blocks.begins[parent, gaps.blocks.parent[other_low]]:
        for other in range(other_low, other_high + 1):
            row = row_of(gaps.blocks, parent, other)
            if gaps.least_km[row + low] < least:
                for one in range(low, high + 1):
                    least = min(least, gaps.km[row + one])
    return least


@compiled
def gaps_km(paths: Integers, gaps: Gaps, jumps: Jumps) -> Floats:
    """Return the length of each jump of some `paths`: the least of the `gaps` between its two stretches.

    If it is one of the `jumps` that was typed beyond their reach, it has its own length.
    """
    found = np.empty((len(paths), paths.shape[1] - 1))
    for rupture in range(len(paths)):
        path = paths[rupture]
        for stretch in range(len(path) - 1):
            (low, high), (next_low, next_high) = _span(path, stretch), _span(path, stretch + 1)
            km = _gap_km(gaps, low, high, next_low, next_high)
            if km == np.inf:
                for jump in range(jumps.first[path[stretch, 1]], jumps.first[path[stretch, 1] + 1]):
                    if jumps.end[jump] == path[stretch + 1, 0]:
                        km = jumps.km[jump]
            found[rupture, stretch] = km
    return found


@inlined
def _neighbours_not_taken(blocks: Blocks, subsection: int, low: int, high: int) -> tuple[bool, bool]:
    """Whether the parent goes on below a subsection, and above it, outside its stretch from `low` to `high`.

    OpenSHA sees neither from a parent's highest subsection, and so nor do we.
    """
    parent = blocks.parent[subsection]
    if subsection == blocks.starts[parent + 1] - 1:
        return False, False
    return subsection == low and subsection > blocks.starts[parent], subsection == high


@inlined
def _is_a_rival(blocks: Blocks, path: Integers, landing: int, taken: int) -> bool:
    """Whether a jump to `landing` is a way not taken, by a rupture that goes on to the subsection `taken`."""
    return blocks.parent[landing] != blocks.parent[taken] and not _holds(path, landing)


@inlined
def _mean(rates: Floats, low: int, high: int) -> float:
    total = 0.0
    for subsection in range(low, high + 1):
        total += rates[subsection]
    return total / (high - low + 1)


@inlined
def _faster(rate: float, rival: float) -> float:
    """A rival that has no rate is passed over, since no comparison with NaN is true."""
    return rival if rival > rate else rate


@compiled
def relative_slip_rates(
    paths: Integers, gap_km: Floats, rates: Floats, blocks: Blocks, jumps: Jumps, margin_km: float
) -> Floats:
    """Return the measure of min_relative_slip_rate for each rupture.

    Args:
        paths: The ruptures.
        gap_km: The lengths of their jumps.
        rates: The slip rate of each subsection. One that is NaN neither helps nor hinders.
        blocks: Any, for their parents.
        jumps: The ways that a rupture can take.
        margin_km: The rule rival_margin_km.
    """
    found = np.empty(len(paths))
    for rupture in range(len(paths)):
        path, product, found[rupture] = paths[rupture], 1.0, 1.0
        for stretch in range(len(path) - 1):
            (low, high), (next_low, next_high) = _span(path, stretch), _span(path, stretch + 1)
            take_off, parent = path[stretch, 1], blocks.parent[low]
            ahead = fastest = _mean(rates, next_low, next_high)
            below, above = _neighbours_not_taken(blocks, take_off, low, high)
            if below:
                fastest = _faster(fastest, _mean(rates, blocks.starts[parent], low - 1))
            if above:
                fastest = _faster(fastest, _mean(rates, high + 1, blocks.starts[parent + 1] - 1))
            for jump in range(jumps.first[take_off], jumps.first[take_off + 1]):
                landing, is_near = jumps.end[jump], jumps.km[jump] <= gap_km[rupture, stretch] + margin_km
                if is_near and _is_a_rival(blocks, path, landing, next_low):
                    rival = blocks.parent[landing]
                    fastest = _faster(fastest, _mean(rates, blocks.starts[rival], blocks.starts[rival + 1] - 1))
            if fastest > ahead:
                product *= ahead / fastest
            if ahead > _mean(rates, low, high) * (1 + _SAME_RATE):
                found[rupture] = product
    return found


@compiled
def mark_needed(paths: Integers, blocks: Blocks, jumps: Jumps, needed: Flags) -> None:
    """Set `needed` for each two parents whose stresses some `paths` call for, and which have no place in `blocks`.

    Those are the parents of one rupture; and, as receivers, any that can be reached from it by one of the `jumps`.
    """
    parent = blocks.parent
    for rupture in range(len(paths)):
        path = paths[rupture]
        for stretch in range(len(path)):
            low, high = _span(path, stretch)
            for jump in range(jumps.first[low] - 1, jumps.first[high + 1]):
                receiver = parent[low] if jump < jumps.first[low] else parent[jumps.end[jump]]
                for source in range(len(path)):
                    if not blocks.begins[parent[path[source, 0]], receiver]:
                        needed[parent[path[source, 0]], receiver] = True


@inlined
def _summed(blocks: Blocks, stress: Floats, column: int, low: int, high: int, receiver: int) -> float:
    """From a column of running sums, the sum over the sources from `low` to `high`."""
    parent = blocks.parent[low]
    row = row_of(blocks, parent, receiver)
    return stress[row + high, column] - stress[row + low - 1, column] * (low > blocks.starts[parent])


@compiled
def positive_pairs(paths: Integers, blocks: Blocks, stress: Floats) -> Floats:
    """Return ΣP for each of some `paths`, from the table `stress` and its `blocks`."""
    found = np.empty(len(paths))
    for rupture in range(len(paths)):
        path, total = paths[rupture], 0.0
        for source in range(len(path)):
            low, high = _span(path, source)
            for receiver in range(len(path)):
                first, last = _span(path, receiver)
                total += _summed(blocks, stress, RUNNING_POSITIVE, low, high, last)
                if first > blocks.starts[blocks.parent[first]]:
                    total -= _summed(blocks, stress, RUNNING_POSITIVE, low, high, first - 1)
        found[rupture] = total
    return found


@inlined
def _load(blocks: Blocks, stress: Floats, broken: Integers, receiver: int) -> float:
    """The stress on a subsection from all that have broken."""
    load = 0.0
    for stretch in range(len(broken)):
        load += _summed(blocks, stress, RUNNING_STRESS, broken[stretch, 0], broken[stretch, 1], receiver)
    return load


@inlined
def _two_highest(blocks: Blocks, stress: Floats, broken: Integers, receiver: int, nearest: int) -> float:
    """The sum of the two highest terms of its load. Once the `nearest` stretch is done, most others need no look."""
    highest, second = -np.inf, -np.inf
    for place in range(nearest, nearest + len(broken)):
        stretch = place if place < len(broken) else place - len(broken)
        low, high = broken[stretch, 0], broken[stretch, 1]
        row = row_of(blocks, blocks.parent[low], receiver)
        if stress[row + high, HIGHEST] > second:
            for source in range(low, high + 1):
                term = stress[row + source, STRESS]
                highest, second = max(highest, term), max(second, min(highest, term))
    return highest + (second if second > -np.inf else 0.0)


@inlined
def _best_entry(
    blocks: Blocks,
    stress: Floats,
    gaps: Gaps,
    broken: Integers,
    leaving: tuple[int, int],
    entering: tuple[int, int],
    landing: int,
) -> tuple[int, float]:
    """The most loaded unbroken subsection of a stretch, among the landing and those within reach; and its load."""
    best, most = landing, -np.inf
    for entry in range(entering[0], entering[1] + 1):
        is_near = entry == landing or _gap_km(gaps, leaving[0], leaving[1], entry, entry) < np.inf
        if is_near and not _holds(broken, entry):
            load = _load(blocks, stress, broken, entry)
            if load > most:
                best, most = entry, load
    return best, most


@inlined
def _most_loaded_rival(
    blocks: Blocks,
    stress: Floats,
    gaps: Gaps,
    jumps: Jumps,
    path: Integers,
    broken: Integers,
    stretch: int,
    start: int,
    taken: int,
) -> float:
    """The greatest load on a way not taken, when a rupture spreads from `start`, in that `stretch`, to `taken`."""
    (low, high), most, parent = _span(path, stretch), -np.inf, blocks.parent[start]
    below, above = _neighbours_not_taken(blocks, start, low, high)
    if below:
        most = max(most, _load(blocks, stress, broken, start - 1))
    if above:
        most = max(most, _load(blocks, stress, broken, start + 1))
    leaving = blocks.starts[parent], blocks.starts[parent + 1] - 1
    for jump in range(jumps.first[start], jumps.first[start + 1]):
        landing = jumps.end[jump]
        if _is_a_rival(blocks, path, landing, taken):
            rival = blocks.starts[blocks.parent[landing]], blocks.starts[blocks.parent[landing] + 1] - 1
            most = max(most, _best_entry(blocks, stress, gaps, broken, leaving, rival, landing)[1])
    return most


@compiled
def walk(
    paths: Integers,
    nucleus: Integers,
    blocks: Blocks,
    stress: Floats,
    gaps: Gaps,
    jumps: Jumps,
    least_ratio: float,
    least_relative: float,
) -> Floats:
    """Spread each rupture from one of its stretches, and return its product of ratios and its product of relatives.

    Args:
        paths: The ruptures.
        nucleus: The stretch that each starts from.
        blocks: Where the stresses are.
        stress: The stresses.
        gaps: For the subsections that are within reach of a stretch.
        jumps: The ways that a rupture can take.
        least_ratio: A walk stops as soon as its product of ratios is less than this.
        least_relative: Likewise, for its product of relatives.
    """
    found, count = np.empty((len(paths), 2)), paths.shape[1]
    # The lowest and highest broken subsection of each stretch, as this round began and as it will end.
    spans, next_spans = np.empty((count, 2), dtype=np.int64), np.empty((count, 2), dtype=np.int64)
    for rupture in range(len(paths)):
        path, ratio, relative = paths[rupture], 1.0, 1.0
        # The stretches that it has reached are those from `back` to `front`.
        back = front = nucleus[rupture]
        next_spans[back, 0], next_spans[back, 1] = _span(path, back)
        is_spreading = True
        while is_spreading and ratio >= least_ratio and relative >= least_relative:
            is_spreading, reached = False, range(back, front + 1)
            for stretch in reached:
                spans[stretch, 0], spans[stretch, 1] = next_spans[stretch, 0], next_spans[stretch, 1]
            broken, was_back, was_front = spans[back : front + 1], back, front
            for stretch in reached:
                for way in range(2):  # towards the rupture's start, and towards its end
                    side = way if path[stretch, 1] >= path[stretch, 0] else 1 - way
                    start, beyond = spans[stretch, side], stretch + 2 * way - 1
                    if start != path[stretch, way]:
                        taken = next_spans[stretch, side] = start + 2 * side - 1
                    elif 0 <= beyond < len(path) and not was_back <= beyond <= was_front:
                        leaving, entering, landing = _span(path, stretch), _span(path, beyond), path[beyond, 1 - way]
                        taken = _best_entry(blocks, stress, gaps, broken, leaving, entering, landing)[0]
                        next_spans[beyond, 0] = next_spans[beyond, 1] = taken
                        back, front = min(back, beyond), max(front, beyond)
                    else:
                        continue
                    is_spreading = True
                    load = _load(blocks, stress, broken, taken)
                    two_highest = _two_highest(blocks, stress, broken, taken, stretch - was_back)
                    rival = _most_loaded_rival(blocks, stress, gaps, jumps, path, broken, stretch, start, taken)
                    ratio *= min(load / abs(two_highest), 1.0) if load > 0 else 0.0
                    relative *= 0.0 if load < 0 else load / rival if rival > load else 1.0
        found[rupture, 0], found[rupture, 1] = ratio, relative
    return found
