"""One fault as arrays: what the inversion takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.rates.sized import EquationSet
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.ruptures.scaling import Shapes, mean_rake_deg

#: Stands for the area of a segment that is drawn as creeping wholly, so that nothing divides by zero.
CREEPING_KM2 = 1e-6
#: No sigma that max_sigma_share has capped is less than this. It is also that of a slip rate of 0 that has none.
LEAST_SIGMA_MM_YR = 1e-4
#: A slip rate with no sigma is given this share of itself, which is the most that the 2023 US model allows.
ASSUMED_SIGMA_SHARE = 0.1


@dataclass(frozen=True)
class APriori:
    """An a-priori model. The rate of a rupture that is not `known` is 0."""

    rate_per_yr: Floats
    known: Flags
    unlikely: Flags
    pinned: Flags
    #: The ruptures that have no lower bound.
    unbounded: Flags

    @classmethod
    def unknown(cls, count: int) -> "APriori":
        """A model that says nothing of any of `count` ruptures."""
        return cls(np.zeros(count), *np.zeros((4, count), dtype=bool))

    def followed_by(self, more: "APriori") -> "APriori":
        """One model for these ruptures and some more."""
        return APriori(**{name: np.append(values, getattr(more, name)) for name, values in vars(self).items()})

    def among(self, index: Integers) -> "APriori":
        """The model for only some of the ruptures."""
        return APriori(**{name: values[index] for name, values in vars(self).items()})

    def with_generated(self, rate_per_yr: Floats, generated: Flags) -> "APriori":
        """This model with the `generated` ruptures known, at these rates."""
        return replace(
            self,
            rate_per_yr=np.where(generated, rate_per_yr, self.rate_per_yr),
            known=self.known | generated,
            unlikely=self.unlikely & ~generated,
        )


@dataclass(frozen=True)
class Sites:
    """Trench sites that have an event rate."""

    segment: Integers
    rate_per_yr: Floats
    sigma_per_yr: Floats
    names: Sequence[str]
    #: Each one's own trench_detection, or "" for the setting. None if no site has its own.
    detection: np.ndarray | None = None

    @classmethod
    def none(cls) -> "Sites":
        """For a fault with no trenches."""
        return cls(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), ())


@dataclass(frozen=True)
class FaultData:
    """The data of one fault. The first four arrays have a value for each segment."""

    names: list[str]
    area_km2: Floats
    slip_rate_mm_yr: Floats
    sigma_mm_yr: Floats
    ruptures: Ruptures
    a_priori: APriori
    sites: Sites
    #: Equations beside those of Appendix G, such as targets and caps.
    equation_sets: tuple[EquationSet, ...] = ()
    #: For each segment. Only floating sources and some scaling relations need them.
    length_km: Floats | None = None
    whole_width_km: Floats | None = None
    rake_deg: Floats | None = None
    #: For each rupture, a rake, a magnitude and a rate that came with it, or NaN.
    listed_rake_deg: Floats | None = None
    listed_magnitude: Floats | None = None
    listed_rate_per_yr: Floats | None = None
    #: For each rupture of tiles, its length along strike; NaN for the others.
    listed_length_km: Floats | None = None
    listed_floating: Flags | None = None
    #: How many unconnected faults of one shape these arrays hold, one after another.
    copies: int = 1

    def with_floating(self, members: list[list[int]], magnitude: Floats, rate_per_yr: Floats) -> "FaultData":
        """With sources of fixed magnitude that float along these segments. An a-priori rate of NaN is unknown."""
        own, added = self.ruptures, Ruptures.listed(members, self.ruptures.segment_count)
        prior = replace(
            APriori.unknown(len(added)), rate_per_yr=np.nan_to_num(rate_per_yr), known=~np.isnan(rate_per_yr)
        )
        rakes, lengths = self.listed_rake_deg, self.listed_length_km
        magnitudes = np.full(len(own), np.nan) if self.listed_magnitude is None else self.listed_magnitude
        return replace(
            self,
            ruptures=Ruptures.of_sizes(
                np.append(own.sizes, added.sizes), np.append(own.segments, added.segments), own.segment_count
            ),
            a_priori=self.a_priori.followed_by(prior),
            listed_rake_deg=None if rakes is None else np.append(rakes, np.full(len(added), np.nan)),
            listed_length_km=None if lengths is None else np.append(lengths, np.full(len(added), np.nan)),
            listed_magnitude=np.append(magnitudes, magnitude),
            listed_rate_per_yr=None
            if self.listed_rate_per_yr is None
            else np.append(self.listed_rate_per_yr, rate_per_yr),
            listed_floating=np.arange(len(own) + len(added)) >= len(own),
        )

    @property
    def floating(self) -> Flags:
        """The ruptures that stand for floating sources."""
        return np.zeros(len(self.ruptures), dtype=bool) if self.listed_floating is None else self.listed_floating

    @property
    def lacks_a_priori(self) -> bool:
        """A floating source's own rate is no model of the fault's other ruptures."""
        rates, whole = self.a_priori.rate_per_yr, ~self.floating
        return not (rates[whole] if whole.any() else rates).any()

    @property
    def needs_generated_rates(self) -> bool:
        """Whether it has no a-priori model, though some of its ruptures can happen."""
        return self.lacks_a_priori and not self.locked.all()

    @property
    def lacks_sigma(self) -> Flags:
        """The segments that slip, and whose slip rates have no sigma."""
        return (self.slip_rate_mm_yr > 0) & ~(self.sigma_mm_yr > 0)

    def with_assumed_sigmas(self) -> "FaultData":
        """Return the fault with a sigma on every slip rate. Published rupture sets seldom have any."""
        assumed = ASSUMED_SIGMA_SHARE * self.slip_rate_mm_yr
        return replace(self, sigma_mm_yr=np.where(self.lacks_sigma, assumed, self.sigma_mm_yr))

    @property
    def reach(self) -> Floats:
        """For each pair, the share of the rupture's events that count on the segment. As in WG99, it goes by length."""
        ruptures = self.ruptures
        if self.length_km is None or not self.floating.any():
            return np.ones(len(ruptures.segments))
        share = self.length_km[ruptures.segments] / ruptures.to_pairs(ruptures.total(self.length_km))
        return np.where(ruptures.to_pairs(self.floating), share, 1)

    def from_the_nearer_end(self, pairs: Integers, rupture: Integers) -> Floats:
        """For these pairs, how far the segment's middle is from the rupture's nearer end, as a share of its length.

        Floating ruptures and those of tiles have no fixed ends, and count as breaking it at their middles.
        """
        assert self.length_km is not None
        starts, running_km = self.ruptures.starts, np.zeros(len(self.ruptures.segments) + 1)
        np.cumsum(self.length_km[self.ruptures.segments], out=running_km[1:])
        start_km, end_km = running_km[starts[rupture]], running_km[starts[rupture + 1]]
        along = ((running_km[pairs] + running_km[pairs + 1]) / 2 - start_km) / (end_km - start_km)
        no_ends = self.floating if self.listed_length_km is None else self.floating | (self.listed_length_km > 0)
        return np.where(no_ends[rupture], 0.5, np.minimum(along, 1 - along))

    @property
    def creeping(self) -> Flags:
        """The segments that store no moment. Ruptures pass through them, and their slip rates constrain nothing."""
        return self.area_km2 <= CREEPING_KM2

    @property
    def all_creep(self) -> Flags:
        """The ruptures that have only such segments."""
        return self.rupture_area_km2 <= 1.5 * CREEPING_KM2 * self.ruptures.sizes

    @cached_property
    def rupture_area_km2(self) -> Floats:
        """The summed area of each rupture's segments."""
        return self.ruptures.total(self.area_km2)

    @property
    def shapes(self) -> Shapes:
        """Each rupture's area, length and rake."""
        length = rake = np.full(len(self.ruptures), np.nan)
        if self.length_km is not None:
            length = self.ruptures.total(self.length_km)
        if self.listed_length_km is not None:
            length = np.where(np.isnan(self.listed_length_km), length, self.listed_length_km)
        if self.rake_deg is not None and not np.isnan(self.rake_deg).all():
            rake = mean_rake_deg(self.rake_deg, lambda by_segment: self.ruptures.mean(by_segment, self.area_km2))
        if self.listed_rake_deg is not None:
            rake = np.where(np.isnan(self.listed_rake_deg), rake, self.listed_rake_deg)
        if self.length_km is None or self.whole_width_km is None:
            return Shapes(self.rupture_area_km2, length, rake)
        whole_km2 = self.ruptures.total(self.length_km * self.whole_width_km)
        return Shapes(self.rupture_area_km2, length, rake, self.rupture_area_km2 / whole_km2)

    @cached_property
    def locked(self) -> Flags:
        """The ruptures that cannot happen, because one of their segments does not slip or all of them creep."""
        return (self.ruptures.least(self.slip_rate_mm_yr) == 0) | self.all_creep
