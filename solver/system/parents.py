"""A system inversion as its geologists see it: each mapped fault's magnitudes, and what is amiss on it and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultrates.schema.problems import listing
from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.system.inversion import MOMENTS, NUCLEATION, SLIP, STATED, TARGETS, TRENCHES
from faultrates.solver.system.solution import SystemSolution

#: A bin is a hole if it holds at least the first share of its parent's targets, and gets under the second of its own.
#: It is a heap if it gets over ten times its target, and a tenth of its parent's earthquakes.
MATTERS, HOLE = 0.02, 0.1
#: A rate below this is as good as none, and is not warned of.
NEVER_PER_YR = 1e-9
#: A datum moves a parent's ruptures much if it changes the logarithms of their rates by more than this.
MOVES_MUCH = 1.0
#: A parent misses its moment rate if it is off by this share, and a trench if it is off by so many sigmas.
MOMENT_TOLERANCE, TRENCH_SIGMAS = 0.05, 2.0
#: A stated rate is told of if every rupture that stands for it is further than this from its magnitudes.
OTHER_SIZE = 0.2
#: The cause of each kind of doubt is looked for on only so many parents, the worst first, since that takes a while.
MOST_EXPLAINED = 10


class Doubt(NamedTuple):
    """Something that is amiss on one parent."""

    code: str
    #: The parent's number.
    parent: int
    #: The greater, the worse.
    size: float
    #: What follows the parent's name in a sentence.
    words: str


@dataclass(frozen=True)
class Parents:
    """Arrays have a row for each parent, and those of two dimensions a column for each bin."""

    solution: SystemSolution

    @cached_property
    def _of_subsections(self) -> sparse.csr_array:
        parent = self.solution.model.layout.parent
        return sparse.csr_array((np.ones(len(parent)), (parent, np.arange(len(parent)))))

    @cached_property
    def target_rates(self) -> Floats:
        """The rate in 1/yr at which ruptures should start on it."""
        return self._of_subsections @ self.solution.model.target_rates

    @cached_property
    def nucleation_rates(self) -> Floats:
        """The rate in 1/yr at which they do."""
        return self._of_subsections @ self.solution.nucleation_rates

    @property
    def participation_rates(self) -> Floats:
        """The rate in 1/yr of the ruptures that break any part of it."""
        bins, rates = self.solution.model.bins, self.solution.rate_per_yr
        by_bin = sparse.csr_array((rates, bins.of_rupture, np.arange(len(rates) + 1)), (len(rates), len(bins.centres)))
        return (bins.layout.parents.T @ by_bin).toarray()

    def doubts(self) -> Iterator[Doubt]:
        """Yield each parent that misses its moment rate or a trench, or has a hole or a heap in its magnitudes."""
        yield from self._missed_moments()
        yield from self._missed_trenches()
        yield from self._stated_rates_of_other_sizes()
        yield from self._holes()
        yield from self._heaps()

    def _missed_moments(self) -> Iterator[Doubt]:
        model, rates = self.solution.model, self.solution.rate_per_yr
        released, budget, spendable = (
            self._of_subsections @ (model.area_km2 * slip_m_yr)
            for slip_m_yr in (
                model.layout.on_subsections(model.slip_m * rates),
                model.stated_m_yr,
                model.slip_rate_m_yr,
            )
        )
        share = np.where(budget > 0, quotient(released, budget), 1)
        for parent, explain in _worst_first(np.abs(share - 1), np.abs(share - 1) > MOMENT_TOLERANCE):
            words, here = f"gets {share[parent]:.0%} of its moment rate", model.layout.parent == parent
            if abs(released[parent] - spendable[parent]) <= MOMENT_TOLERANCE * spendable[parent]:
                words += ", since no rupture can break part of it"
            elif explain:
                own = np.isin(model.rows.sets, [SLIP, MOMENTS]) & (model.rows.parents == parent)
                words += self._cause(
                    parent, model.slip_m * rates * model.layout.total(here * model.area_km2), share[parent], own
                )
            yield Doubt("moment_missed", parent, abs(share[parent] - 1), words)

    def _missed_trenches(self) -> Iterator[Doubt]:
        model, rows = self.solution.model, self.solution.model.rows
        sigmas = np.abs(self.solution.sigmas_off) * (rows.sets == TRENCHES)
        for row, explain in _worst_first(sigmas, sigmas > TRENCH_SIGMAS):
            own = np.arange(len(sigmas)) == row
            seen = model.for_every_rupture(rows.problem.matrix.transposed_times(1.0 * own)) * self.solution.rate_per_yr
            ratio = seen.sum() / max(rows.problem.data[row], 1e-300)
            too = "few" if ratio < 1 else "many"
            words = f"misses {rows.owners[row]} by {sigmas[row]:.1f} sigma, with too {too} events"
            cause = self._cause(int(rows.parents[row]), seen, ratio, own) if explain else ""
            yield Doubt("trench_missed", int(rows.parents[row]), sigmas[row], words + cause)

    def _stated_rates_of_other_sizes(self) -> Iterator[Doubt]:
        model, found = self.solution.model, {}
        for one, chosen in zip(model.system.stated_rates, model.stated_ruptures):
            sizes = model.magnitude[chosen]
            off = np.maximum(sizes - one.max_magnitude, one.min_magnitude - sizes)
            if len(sizes) and off.min() > OTHER_SIZE:
                words = (
                    f"has no rupture of the size of {one.name}, whose rate goes to those of M {sizes[off.argmin()]:.1f}"
                )
                found[one.parent] = Doubt("stated_rate_moved", one.parent, off.min(), words)
        yield from found.values()

    def _holes(self) -> Iterator[Doubt]:
        share = quotient(self.target_rates, self.target_rates.sum(axis=1)[:, None])
        is_hole = (share >= MATTERS) & (self.nucleation_rates < HOLE * self.target_rates)
        return self._in_some_bins("magnitude_hole", "gets under a tenth of its target", is_hole, share, 0)

    def _heaps(self) -> Iterator[Doubt]:
        share = quotient(self.nucleation_rates, self.nucleation_rates.sum(axis=1)[:, None])
        is_heap = (share >= HOLE) & (HOLE * self.nucleation_rates > np.maximum(self.target_rates, NEVER_PER_YR))
        return self._in_some_bins("magnitude_heap", "gets over ten times its target", is_heap, share, np.inf)

    def _in_some_bins(self, code: str, what: str, is_amiss: Flags, share: Floats, ratio: float) -> Iterator[Doubt]:
        model, size = self.solution.model, (share * is_amiss).sum(axis=1)
        for parent, explain in _worst_first(size, size > 0):
            words = f"{what} at M {listing((f'{centre:.2f}' for centre in model.bins.centres[is_amiss[parent]]), 4)}"
            if explain:
                cells = np.outer((model.layout.parent == parent) * model.area_km2, is_amiss[parent])
                aimed_at = model.bins.in_own_bin(cells) / model.rupture_area_km2 * self._aim
                own_b_value = (model.rows.sets == NUCLEATION) & (model.rows.parents == parent)
                # The aim itself falls short where a neighbour's targets ask for fewer of the ruptures that they share.
                is_short = ratio < 1 and aimed_at.sum() < HOLE**0.5 * self.target_rates[parent] @ is_amiss[parent]
                neighbour = self._slower_neighbour(parent, aimed_at) if is_short else None
                words += self._cause(parent, aimed_at, ratio, own_b_value, neighbour)
            yield Doubt(code, parent, size[parent], words)

    def _cause(self, parent: int, counted: Floats, ratio: float, but: Flags, known: str | None = None) -> str:
        """Why some of a parent's ruptures are at this `ratio` of what is wanted. The rows `but` are not to blame.

        The plain cause is whatever pushes them hardest the wrong way, unless it is `known`. That is often a slip rate,
        which a trench or a target has left too little of. So one that moves the parent's ruptures much is named first.
        """
        model, (owners, owner) = self.solution.model, self._owners
        wrong_way, causes = np.sign(1 - ratio) * self._pushes(counted) * ~but, []
        if (is_typed := self._is_typed & ~but).any():
            on_parent = model.layout.total(1.0 * (model.layout.parent == parent)) > 0
            on_all = self._pushes(on_parent * (self.solution.rate_per_yr + self._aim))
            typed = np.maximum(wrong_way, np.abs(on_all)) * is_typed
            causes += [model.rows.owners[typed.argmax()]] if typed.max() > MOVES_MUCH else []
        by_owner = np.bincount(owner, wrong_way)
        causes += [known] if known else [owners[by_owner.argmax()]] if by_owner.max() > 0 else []
        return f", because of {' and '.join(dict.fromkeys(causes))}" if causes else ""

    @cached_property
    def _aim(self) -> Floats:
        return self.solution.model.for_every_rupture(self.solution.model.aim)

    @cached_property
    def _owners(self) -> tuple[np.ndarray, Integers]:
        """All that the rows stand for, in words, and which of them each row is."""
        return np.unique(self.solution.model.rows.owners, return_inverse=True)

    @cached_property
    def _is_typed(self) -> Flags:
        """For each row, whether it is a trench or a target of the user's."""
        rows = self.solution.model.rows
        return np.isin(rows.sets, [TRENCHES, STATED, TARGETS]) | np.char.startswith(rows.owners, "the target")

    def _pushes(self, counted: Floats) -> Floats:
        """How far each row lowers the logarithms of some ruptures' rates, on average: price × entry / stiffness."""
        model = self.solution.model
        shares = quotient(counted[model.live], counted.sum())
        return self.solution.fit.prices * model.rows.problem.matrix.times(shares / model.stiffness)

    def _slower_neighbour(self, parent: int, counted: Floats) -> str | None:
        """The slowest other parent that many of these ruptures break."""
        model = self.solution.model
        shared = (model.layout.parents.T @ counted >= 0.3 * counted.sum()) & (
            np.arange(len(self.target_rates)) != parent
        )
        if not shared.any():
            return None
        slip_rate = quotient(self._of_subsections @ model.slip_rate_m_yr, self._of_subsections @ model.fitted)
        name = model.system.parent[model.layout.parent == np.where(shared, slip_rate, np.inf).argmin()][0]
        return f"the lower targets of {name}, which those ruptures break too"


def _worst_first(size: Floats, among: Flags) -> Iterator[tuple[int, bool]]:
    """The numbers of some things, and whether each is among those to be explained."""
    for rank, number in enumerate(np.flatnonzero(among)[np.argsort(-size[among], kind="stable")].tolist()):
        yield number, rank < MOST_EXPLAINED
