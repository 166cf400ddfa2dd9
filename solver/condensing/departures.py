"""How far each mapped fault's rates have moved in condensing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultrates.solver.condensing.choice import Choice
from faultrates.solver.condensing.sums import LEAST_FIRM, Sums, Targets
from faultrates.solver.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class Departures:
    """Arrays have a value for each mapped fault: the change that is greatest on any branch, as a signed share."""

    moment: Floats
    slip: Floats
    in_a_bin: Floats
    #: In one subsection's rate above a magnitude; with that subsection, and the lowest bin that counts in that rate.
    on_a_subsection: Floats
    subsection: Integers
    lowest_bin: Integers
    #: The change in each subsection's (column) slip rate on each branch (row), in m/yr.
    slip_m_yr: Floats


def departures(branches: Sequence[Targets], choice: Choice, area_km2: Floats) -> Departures:
    """Return those of the chosen ruptures. `area_km2` has a row for each branch and a column for each subsection."""
    parent = branches[0].network.parent
    count, found = parent.max() + 1, []
    for targets, rates, areas in zip(branches, choice.rates, area_km2):
        change = Sums(targets, choice.ruptures).times(rates) - targets.values
        shares, slips = change / targets.size, targets.slips
        gained, had = (np.bincount(parent, areas * one[slips]) for one in (change, targets.values))
        above = targets.above(change).ravel() / targets.size[targets.loose]
        # Of the bins that give the same departure, the highest is named.
        on_a_subsection, place = _worst(above[::-1], np.resize(parent, len(above))[::-1], count)
        found.append(
            [
                gained / np.maximum(had, LEAST_FIRM * np.bincount(parent, areas)),
                _worst(shares[slips], parent, count)[0],
                _worst(shares[targets.of_parents], targets.cells % count, count)[0],
                on_a_subsection,
                len(above) - 1 - place,
                change[slips],
            ]
        )
    *kinds, places, slip_m_yr = map(np.array, zip(*found))
    worst = [(np.abs(kind).argmax(axis=0), np.arange(count)) for kind in kinds]
    moment, slip, in_a_bin, on_a_subsection = (kind[where] for kind, where in zip(kinds, worst))
    lowest_bin, subsection = np.divmod(places[worst[-1]], len(parent))
    return Departures(moment, slip, in_a_bin, on_a_subsection, subsection, lowest_bin, slip_m_yr)


def _worst(shares: Floats, parent: Integers, count: int) -> tuple[Floats, Integers]:
    """For each parent, that of its shares which is furthest from 0, and the place of the first such among them all."""
    order = np.lexsort((-np.abs(shares), parent))
    parents, first = np.unique(parent[order], return_index=True)
    values, places = np.zeros(count), np.zeros(count, dtype=int)
    values[parents], places[parents] = shares[order[first]], order[first]
    return values, places
