"""What a b-value asks of each subsection: n, the rate at which ruptures of each magnitude bin start on it.

The six steps are those of the 2023 US model, as the manual's page "The system inversion" gives them. Arrays of two
dimensions have a row for each subsection and a column for each bin.
"""

from copy import copy
from functools import cached_property

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats, Integers, quotient
from faultrates.solver.rates.magnitudes import bin_centre, nearest_bin
from faultrates.solver.rates.moment import moment_from_slip, moment_of
from faultrates.solver.system.layout import Jumps, Layout

#: A rate is known to this share of itself at M 6, and to a greater share above.
LEAST_UNCERTAINTY = 0.1
#: The b-values among which a subsection's own is looked for.
B_VALUES = np.linspace(-3, 5, 33)


class Bins:
    """How the ruptures that can happen, which are the `live` ones, fall into magnitude bins on each subsection."""

    def __init__(self, layout: Layout, magnitude: Floats, live: Flags) -> None:
        self.layout, self.live = layout, live
        numbers = nearest_bin(np.where(live, magnitude, magnitude[live].min()))
        self.of_rupture = (numbers - numbers.min()).astype(np.int32)
        self.centres = bin_centre(np.arange(numbers.min(), numbers.max() + 1))
        self._cells = layout.by_stretch_and_bin(self.of_rupture)
        self.counts = self.sums(live)

    def among(self, ruptures: Flags) -> "Bins":
        """Return the same bins, with only some of the live `ruptures` in them."""
        fewer = copy(self)
        vars(fewer).pop("_top_without_jumps", None)
        fewer.live = ruptures
        fewer.counts = fewer.sums(ruptures)
        return fewer

    def sums(self, by_rupture: Floats | Flags) -> Floats:
        """Return the sum of a value over the live ruptures, for each subsection (row) and bin (column)."""
        return self.layout.covers @ (self._cells.T @ (by_rupture * self.live)).reshape(-1, len(self.centres))

    def in_own_bin(self, by_subsection_and_bin: Floats) -> Floats:
        """Return for each rupture the sum, over its subsections, of the values in its own bin."""
        return self._cells @ (self.layout.covers.T @ by_subsection_and_bin).ravel()

    def means(self, by_rupture: Floats) -> Floats:
        """Return the mean of a value over the live ruptures, for each subsection (row) and bin (column); or 0."""
        return quotient(self.sums(by_rupture), self.counts)

    @cached_property
    def _top_without_jumps(self) -> Integers:
        """Each subsection's highest bin that has a rupture of its parent alone; −1 if there is none."""
        has_one = self.sums(self.layout.jumps.made.sum(axis=0) == 0) > 0
        return (has_one * np.arange(1, len(self.centres) + 1)).max(axis=1) - 1

    def gutenberg_richter(self, b_value: Floats) -> Floats:
        """Return relative rates in proportion to 10^(−b M), given each subsection's b (steps 1 and 2).

        The moment of a bin that has no rupture is moved to the nearest that have some.
        """
        return self.sloping(np.arange(len(self.counts)), b_value)

    def sloping(self, subsections: Integers, b_value: Floats, *, across_jumps: bool = False) -> Floats:
        """Return the same for some `subsections`. One may come several times, with another `b_value` each time.

        With `across_jumps`, moment may move from among a parent's own ruptures to ones that jump.
        """
        filled, number = (self.counts > 0)[subsections], np.arange(len(self.centres))
        inside = (filled.cumsum(axis=1) > 0) & (filled[:, ::-1].cumsum(axis=1) > 0)[:, ::-1]
        moment = inside * 10 ** ((1.5 - b_value[:, None]) * (self.centres - 7))
        # Neighbouring bins that have ruptures share a number here, and an empty one has 0.
        group = filled * (1 + (~filled).cumsum(axis=1))
        for empty in np.flatnonzero((inside & ~filled).any(axis=0)):
            rows = np.flatnonzero(inside[:, empty] & ~filled[:, empty])
            down, up = 1 + filled[rows, empty - 1 :: -1].argmax(axis=1), filled[rows, empty:].argmax(axis=1)
            top = -1 if across_jumps else self._top_without_jumps[subsections[rows], None]
            for nearest, share in (
                (empty - down, (1 + np.sign(up - down)) / 2),
                (empty + up, (1 + np.sign(down - up)) / 2),
            ):
                takers = moment[rows] * (group[rows] == group[rows, nearest, None]) * ((empty > top) | (number <= top))
                moment[rows] += takers * (share * moment[rows, empty] / takers.sum(axis=1))[:, None]
            moment[rows, empty] = 0
        return moment / moment_of(self.centres)

    def with_moment(self, rates: Floats, moment_rate_nm_yr: Floats) -> Floats:
        """Return these rates scaled so that each subsection releases its moment rate."""
        return rates * quotient(moment_rate_nm_yr, rates @ moment_of(self.centres))[:, None]

    def b_values(self, *distributions: Floats) -> list[Floats]:
        """Return the b that would give each subsection the same mean moment, for each of these sets of rates.

        It is NaN where a subsection has only one bin, or where none of `B_VALUES` would.
        """

        def log_mean_moment(rates: Floats) -> Floats:
            return np.log(np.maximum(quotient(rates @ moment_of(self.centres), rates.sum(axis=1)), 1))

        # Subsections that have ruptures in the same bins have the same curve, and most share theirs with others.
        traits = np.column_stack([self.counts > 0, self._top_without_jumps])
        _, examples, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        tried = self.sloping(examples.repeat(len(B_VALUES)), np.tile(B_VALUES, len(examples)))
        curves = log_mean_moment(tried).reshape(len(examples), -1)[kind]
        has_a_slope = (self.counts > 0).sum(axis=1) > 1
        return [
            np.array(
                [
                    np.interp(-value, -curve, B_VALUES, np.nan, np.nan) if sloping else np.nan
                    for value, curve, sloping in zip(log_mean_moment(rates), curves, has_a_slope)
                ]
            )
            for rates in distributions
        ]


def nucleation_targets(
    bins: Bins,
    b_value: Floats,
    area_km2: Floats,
    slip_rate_m_yr: Floats,
    rupture_slip_m: Floats,
    jumps: Jumps,
    passthrough: Floats,
) -> Floats:
    """Return n: the rate in 1/yr at which ruptures of each bin (column) should start on each subsection (row).

    Args:
        bins: The ruptures that can happen.
        b_value: Each subsection's.
        area_km2: Each subsection's.
        slip_rate_m_yr: Each subsection's, after any reductions.
        rupture_slip_m: Each rupture's mean slip.
        jumps: Those that have a limit.
        passthrough: That limit, P, as a share of the ruptures that reach the jump.
    """
    moment_rate, rupture_area_km2 = moment_from_slip(area_km2, slip_rate_m_yr), bins.layout.total(area_km2)
    rates = bins.with_moment(bins.gutenberg_richter(b_value), moment_rate)
    if len(jumps):
        breaks_per_start = bins.means(rupture_area_km2) / area_km2[:, None]
        levels = _levels_of_jumps(bins, rates, breaks_per_start, jumps, passthrough)
        rates = _thinned_by_level(bins, rates, jumps, levels)
    # Step 6
    slip_per_start_m = bins.means(rupture_slip_m * rupture_area_km2) / area_km2[:, None]
    return rates * quotient(slip_rate_m_yr, (slip_per_start_m * rates).sum(axis=1))[:, None]


def _levels_of_jumps(bins: Bins, rates: Floats, breaks_per_start: Floats, jumps: Jumps, limit: Floats) -> Floats:
    """Step 4: q, the share of each jump's bins that can stay if its limit is to hold."""
    jump, rupture = jumps.made.nonzero()
    jumping = np.zeros((len(jumps), len(bins.centres)), dtype=bool)
    jumping[jump[bins.live[rupture]], bins.of_rupture[rupture[bins.live[rupture]]]] = True
    levels = np.ones(len(jumps))
    for end in jumps.ends.T:
        own = rates[end]
        others = bins.with_moment(own * ~jumping, own @ moment_of(bins.centres))
        total, through, without = ((breaks_per_start[end] * one).sum(axis=1) for one in (own, own * jumping, others))
        level = quotient(limit * without, through - limit * (total - without))
        levels = np.minimum(levels, np.where(limit * total >= through, 1, level))
    return np.maximum(levels, limit)


def _thinned_by_level(bins: Bins, rates: Floats, jumps: Jumps, levels: Floats) -> Floats:
    """Step 5: the mean, over all levels from 1 down to 0, of the rates if only ruptures at or above it were left."""
    jump, rupture = jumps.made.nonzero()
    np.minimum.at(of_rupture := bins.live.astype(float), rupture, levels[jump])
    of_bin = bins.layout.greatest(of_rupture, bins.of_rupture)
    order = np.argsort(-of_bin, axis=1)
    gaps = -np.diff(np.take_along_axis(of_bin, order, axis=1), axis=1, append=0)
    moment_left = np.take_along_axis(rates * moment_of(bins.centres), order, axis=1).cumsum(axis=1)
    factors = quotient(gaps, moment_left)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return rates * np.take_along_axis(factors, np.argsort(order, axis=1), axis=1)


def uncertainty(centres: Floats, b_value: Floats) -> Floats:
    """Return the share of each target rate that is in doubt, however well the slip rate is known.

        e = 0.1 max(1, 10^(b (M − 6) / 2))

    Args:
        centres: M, the middle of each bin (column).
        b_value: b, for each subsection (row).
    """
    return LEAST_UNCERTAINTY * np.maximum(1, 10 ** (b_value[:, None] * (centres - 6) / 2))


def nucleation_sigmas(rates: Floats, of_bins: Floats, of_slip: Floats) -> Floats:
    """Return the sigma in 1/yr of the target rate of each subsection (row) in each bin (column).

    Args:
        rates: As `nucleation_targets` gives them.
        of_bins: Their `uncertainty`.
        of_slip: The sigma of each subsection's slip rate, as a share of that rate.
    """
    return rates * np.maximum(of_bins, of_slip[:, None])


def counting_despite_no_slip(layout: Layout, does_not_slip: Flags) -> Flags:
    """Return which ruptures count towards the targets, where they may pass through subsections that do not slip.

    They may have one such subsection, but not at either end, unless they have just two on that parent.

    Args:
        layout: The ruptures.
        does_not_slip: For each subsection.
    """
    stretches = layout.stretches
    found, is_long = layout.total(does_not_slip.astype(float)) <= 1, np.abs(stretches.last - stretches.first) != 1
    for end, place in ((stretches.first, stretches.starts), (stretches.last, stretches.starts + stretches.counts - 1)):
        found &= ~(does_not_slip[end[place]] & is_long[place])
    return found
