"""New rates for some chosen ruptures, so that they give a branch's sums without the others."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.solver.condensing.sums import Sums
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.shared_parts import factored

#: In `evened`, a firm sum counts this many times as much as a loose one.
FIRM_WEIGHT = 3.0
#: Each factor that `evened` finds is raised to this power, which hastens it. From 2 on it would swing for ever.
HASTE = 1.5
#: `fitted` factors the equations at most so many times, and takes so many steps with each factor.
MOST_FACTORS, STEPS_A_FACTOR = 12, 3
#: No step takes a rate below this share of what it was.
LEAST_SHARE = 0.05
#: How many random probes `leverage` makes.
PROBES = 16


class Reweighting(Sums):
    """With A the matrix, d the sums that are wanted, s their sizes, and f the rates."""

    @cached_property
    def _weights(self) -> Floats:
        """w. A further sum has none, since its entries may be negative."""
        weights = 1 / self.targets.size
        weights[self.targets.firm] *= FIRM_WEIGHT
        weights[self.targets.further] = 0
        return weights

    @cached_property
    def worth(self) -> Floats:
        """Aᵀ w: times a rupture's rate, it is about how many sums' worth that rupture supplies."""
        return np.maximum(self.transposed_times(self._weights), 1e-300)

    def lack(self, sums: Floats) -> Floats:
        """Return for each rupture the weighted mean of d over these `sums`, among those that it is in."""
        wanted = np.maximum(self.targets.values, 0)
        ratios = wanted / np.maximum(sums, 1e-3 * wanted + 1e-30)
        return np.maximum(self.transposed_times(self._weights * ratios), 0) / self.worth

    def evened(self, rates: Floats, rounds: int) -> Floats:
        """Return rates that are near to all the sums, firm and loose.

        Each round multiplies them by their `lack`. That is the method of Richardson (1972) and Lucy (1974).
        """
        for _ in range(rounds):
            rates = rates * np.maximum(self.lack(self.times(rates)), LEAST_SHARE) ** HASTE
        return rates

    def importance(self, rates: Floats) -> Floats:
        """Return f √Σ (w A² / d). To draw the ruptures in proportion to this gives the sums their least variance."""
        targets = self.targets
        by_sum = self._weights / np.maximum(targets.values, 1e-2 * targets.size)
        of_slips = np.zeros(len(by_sum))
        of_slips[targets.slips], by_sum[targets.slips] = by_sum[targets.slips], 0
        squares = self.mean_slip_m * self.transposed_times(of_slips) + self.transposed_times(by_sum)
        return rates * np.sqrt(np.maximum(squares, 0))

    @cached_property
    def _firm(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        """In their order of elimination: the steps of the firm rows, their transpose, and the same steps of diag(s)."""
        targets, order = self.targets, self.targets.elimination.order
        steps = sparse.vstack([sparse.csr_array(one) for one in self.steps[:-1]], format="csr")[order]
        sizes = (targets.differences @ sparse.diags_array(targets.size[targets.firm]))[order]
        return steps, sparse.csr_array(steps.T), sizes

    def _solver(self, weights: Floats, damping: float) -> Callable[[Floats], Floats]:
        """A function that solves (A diag(weights) Aᵀ + damping diag(s²)) y = b, for the steps of the firm rows."""
        steps, transposed, sizes = self._firm
        weighted = sparse.csr_array((steps.data * weights[steps.indices], steps.indices, steps.indptr), steps.shape)
        return factored(weighted @ transposed + damping * (sizes @ sizes.T), self.targets.elimination).solve

    def fitted(self, rates: Floats, tolerance: float) -> Floats:
        """Return rates near these that miss no firm sum by more than a share of its size, or the nearest to that.

        Each step is Levenberg and Marquardt's: it minimises Σ ((A f − d) / s)² + damping × Σ worth (Δf)² / f.
        """
        (_, transposed, sizes), misses, damping = self._firm, self.misses(rates), 1e-3
        for number in range(MOST_FACTORS):
            if np.abs(misses).max() <= tolerance:
                break
            solve, before, lengths = self._solver(rates / self.worth, damping), misses @ misses, []
            for _ in range(STEPS_A_FACTOR):
                shares = -(transposed @ solve(sizes @ misses)) / self.worth
                for length in 0.5 ** np.arange(12):
                    tried = rates * np.maximum(1 + length * shares, LEAST_SHARE)
                    if (nearer := self.misses(tried)) @ nearer < misses @ misses:
                        rates, misses = tried, nearer
                        break
                lengths.append(length)
            if number > 1 and misses @ misses > 0.7 * before:
                break
            damping = max(damping * (0.1 if lengths[0] == 1 else 0.5 if lengths[0] == 0.5 else 3), 1e-10)
        return rates

    def within(self, rates: Floats, sound: Floats, tolerance: float) -> Floats:
        """Return the mixture that has the most of `rates`, and is within the tolerance, as the `sound` ones are."""
        start, end = self.misses(sound), self.misses(rates)
        far = np.abs(end) > tolerance
        shares = (np.sign(end[far]) * 0.999 * tolerance - start[far]) / (end[far] - start[far])
        return sound + max(shares.min(initial=1), 0) * (rates - sound)

    def loose_misfit(self, rates: Floats) -> float:
        """Return the sum of the squared changes in each subsection's rate above each magnitude, as shares."""
        targets = self.targets
        shares = targets.above(self.times(rates) - targets.values).ravel() / targets.size[targets.loose]
        return float(shares @ shares)

    def leverage(self, rates: Floats, random: np.random.Generator) -> Floats:
        """Return for each rupture about how far the firm sums depend on it: 1 if no others could take its place.

        That is the diagonal of the projection P = F Aᵀ (A F² Aᵀ)⁻¹ A F, where F = diag(f). For random signs z, the
        mean of (P z)² is that diagonal, and the mean of (z − P z)² is 1 less it.
        """
        (steps, transposed, _), solve = self._firm, self._solver(rates**2, 1e-6)
        inside, outside = np.zeros((2, len(rates)))
        for signs in random.choice([-1.0, 1.0], (PROBES, len(rates))):
            projected = rates * (transposed @ solve(steps @ (rates * signs)))
            inside += projected**2
            outside += (signs - projected) ** 2
        return inside / (inside + outside)
