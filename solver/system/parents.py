"""A system inversion as its geologists see it: each mapped fault's magnitudes, and what is amiss on it and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultrates.schema.problems import listing
from faultrates.solver.numerics.arrays import Flags, Floats, quotient
from faultrates.solver.system.inversion import MOMENTS, NUCLEATION, SLIP, TRENCHES
from faultrates.solver.system.solution import SystemSolution

#: A bin is a hole if it holds at least the first share of its parent's targets, and gets under the second of its own.
MATTERS, HOLE = 0.02, 0.1
#: A parent misses its moment rate if it is off by this share, and a trench if it is off by so many sigmas.
MOMENT_TOLERANCE, TRENCH_SIGMAS = 0.05, 2.0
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
        """Yield each parent that misses its moment rate or a trench, or has a hole in its magnitudes."""
        yield from self._missed_moments()
        yield from self._missed_trenches()
        yield from self._holes()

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
                    model.slip_m * rates * model.layout.total(here * model.area_km2), share[parent], own
                )
            yield Doubt("moment_missed", parent, abs(share[parent] - 1), words)

    def _missed_trenches(self) -> Iterator[Doubt]:
        model, rows = self.solution.model, self.solution.model.rows
        sigmas = np.abs(self.solution.residuals) * rows.problem.sigma / rows.stated_sigma * (rows.sets == TRENCHES)
        for row, explain in _worst_first(sigmas, sigmas > TRENCH_SIGMAS):
            own = np.arange(len(sigmas)) == row
            seen = model.for_every_rupture(rows.problem.matrix.transposed_times(1.0 * own)) * self.solution.rate_per_yr
            ratio = seen.sum() / max(rows.problem.data[row], 1e-300)
            too = "few" if ratio < 1 else "many"
            words = f"misses {rows.owners[row]} by {sigmas[row]:.1f} sigma, with too {too} events"
            cause = self._cause(seen, ratio, own) if explain else ""
            yield Doubt("trench_missed", int(rows.parents[row]), sigmas[row], words + cause)

    def _holes(self) -> Iterator[Doubt]:
        model, share = self.solution.model, quotient(self.target_rates, self.target_rates.sum(axis=1)[:, None])
        is_hole = (share >= MATTERS) & (self.nucleation_rates < HOLE * self.target_rates)
        lost = (share * is_hole).sum(axis=1)
        for parent, explain in _worst_first(lost, lost > 0):
            magnitudes = listing((f"{centre:.2f}" for centre in model.bins.centres[is_hole[parent]]), 4)
            words = f"gets under a tenth of its target at M {magnitudes}"
            if explain:
                wanted = model.bins.in_own_bin(
                    np.outer((model.layout.parent == parent) * model.area_km2, is_hole[parent])
                )
                aimed_at = wanted / model.rupture_area_km2 * model.for_every_rupture(model.aim)
                # The aim itself falls short where a neighbour's targets ask for fewer of the ruptures that they share.
                is_aim = aimed_at.sum() < HOLE**0.5 * self.target_rates[parent] @ is_hole[parent]
                own_b_value = (model.rows.sets == NUCLEATION) & (model.rows.parents == parent)
                words += (is_aim and self._slower_neighbour(parent, aimed_at)) or self._cause(aimed_at, 0, own_b_value)
            yield Doubt("magnitude_hole", parent, lost[parent], words)

    def _cause(self, counted: Floats, ratio: float, but: Flags) -> str:
        """Whose equations push some ruptures hardest, down if they are at a `ratio` below 1 of what is wanted, else up.

        Each row moves a rupture's logarithm by its price, times its entry, over the rupture's stiffness.
        """
        model, rows = self.solution.model, self.solution.model.rows
        pushes = self.solution.fit.prices * rows.problem.matrix.times(counted[model.live] / model.stiffness)
        owners, owner = np.unique(rows.owners, return_inverse=True)
        by_owner = np.bincount(owner, np.sign(1 - ratio) * pushes * ~but)
        return f", because of {owners[by_owner.argmax()]}" if by_owner.max() > 0 else ""

    def _slower_neighbour(self, parent: int, counted: Floats) -> str:
        """The slowest other parent that many of these ruptures break."""
        model = self.solution.model
        shared = (model.layout.parents.T @ counted >= 0.3 * counted.sum()) & (
            np.arange(len(self.target_rates)) != parent
        )
        if not shared.any():
            return ""
        slip_rate = quotient(self._of_subsections @ model.slip_rate_m_yr, self._of_subsections @ model.fitted)
        name = model.system.parent[model.layout.parent == np.where(shared, slip_rate, np.inf).argmin()][0]
        return f", because those ruptures also break {name}, whose targets allow fewer"


def _worst_first(size: Floats, among: Flags) -> Iterator[tuple[int, bool]]:
    """The numbers of some things, and whether each is among those to be explained."""
    for rank, number in enumerate(np.flatnonzero(among)[np.argsort(-size[among], kind="stable")].tolist()):
        yield number, rank < MOST_EXPLAINED
