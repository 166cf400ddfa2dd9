"""One fault as arrays: what the inversion takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.solver.arrays import Flags, Floats, Integers

#: Stands for the area of a segment that is drawn as creeping wholly, so that nothing divides by zero.
CREEPING_KM2 = 1e-6


@dataclass(frozen=True)
class Ruptures:
    """Which segments each rupture breaks.

    Rupture r is `segments[starts[r]:starts[r + 1]]`, in order along it. An array as long as
    `segments` holds one value for each rupture-segment pair.

    >>> chain = Ruptures.listed([[0], [1], [0, 1]], segment_count=2)
    >>> chain.total(np.array([10.0, 5.0])).tolist()
    [10.0, 5.0, 15.0]
    """

    starts: Integers
    segments: Integers
    segment_count: int

    @classmethod
    def of_sizes(cls, sizes: Integers, segments: Integers, segment_count: int) -> "Ruptures":
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
        return cls(starts, segments.astype(np.int32, copy=False), segment_count)

    @classmethod
    def listed(cls, members: list[list[int]], segment_count: int) -> "Ruptures":
        return cls.of_sizes(np.array([len(one) for one in members]), np.concatenate(members), segment_count)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.starts)

    def total(self, by_segment: Floats | Flags) -> Floats:
        """For each rupture, the sum over its segments."""
        return np.add.reduceat(by_segment[self.segments], self.starts[:-1], dtype=float)

    def least(self, by_segment: Floats) -> Floats:
        """For each rupture, the least value on its segments."""
        return np.minimum.reduceat(by_segment[self.segments], self.starts[:-1])

    def mean(self, by_segment: Floats, weights: Floats) -> Floats:
        """For each rupture, the weighted mean over its segments; 0 where they have no weight."""
        total = self.total(weights)
        return np.divide(self.total(by_segment * weights), total, out=np.zeros(len(self)), where=total > 0)

    def to_pairs(self, by_rupture: Floats | Integers | Flags) -> np.ndarray:
        return np.repeat(by_rupture, self.sizes)

    def on_segments(self, by_rupture: Floats | Flags) -> Floats:
        """For each segment, the sum over the ruptures that break it."""
        return np.bincount(self.segments, self.to_pairs(by_rupture), self.segment_count).astype(float)

    def matrix(self, by_pair: Floats) -> sparse.csc_array:
        """Segments by ruptures: G of Appendix G if the values are all 1, and D if they are slips."""
        return sparse.csc_array((by_pair, self.segments, self.starts), shape=(self.segment_count, len(self)))

    def crossing(self, a: int, b: int) -> Flags:
        """The ruptures in which these two segments follow one another."""
        here, following = self.segments[:-1], self.segments[1:]
        steps = np.append(((here == a) & (following == b)) | ((here == b) & (following == a)), False)
        steps[self.starts[1:] - 1] = False
        return np.logical_or.reduceat(steps, self.starts[:-1])

    def select(self, kept: Flags) -> "Ruptures":
        if kept.all():
            return self
        return Ruptures.of_sizes(self.sizes[kept], self.segments[self.to_pairs(kept)], self.segment_count)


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
        return cls(np.zeros(count), *np.zeros((4, count), dtype=bool))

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
    names: Sequence[str] = ()

    @classmethod
    def none(cls) -> "Sites":
        return cls(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Target:
    """A rate for a range of magnitudes."""

    name: str
    min_magnitude: float
    max_magnitude: float
    rate_per_yr: float
    sigma_per_yr: float


@dataclass(frozen=True)
class Cap:
    """A limit on the rate of the ruptures that run between two segments."""

    segments: tuple[int, int]
    max_rate_per_yr: float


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
    targets: tuple[Target, ...] = ()
    caps: tuple[Cap, ...] = ()
    #: For each segment; only floating sources need it.
    length_km: Floats | None = None
    #: For each rupture, a magnitude and a rate that came with it, or NaN.
    listed_magnitude: Floats | None = None
    listed_rate_per_yr: Floats | None = None
    listed_floating: Flags | None = None
    #: How many unconnected faults of one shape these arrays hold, one after another.
    copies: int = 1

    def with_floating(self, members: list[list[int]], magnitude: Floats, rate_per_yr: Floats) -> "FaultData":
        """With sources of fixed magnitude that float along these segments. An a-priori rate of NaN is unknown."""
        own, added = self.ruptures, Ruptures.listed(members, self.ruptures.segment_count)
        prior = replace(
            APriori.unknown(len(added)), rate_per_yr=np.nan_to_num(rate_per_yr), known=~np.isnan(rate_per_yr)
        )
        magnitudes = np.full(len(own), np.nan) if self.listed_magnitude is None else self.listed_magnitude
        return replace(
            self,
            ruptures=Ruptures.of_sizes(
                np.append(own.sizes, added.sizes), np.append(own.segments, added.segments), own.segment_count
            ),
            a_priori=APriori(*map(np.concatenate, zip(vars(self.a_priori).values(), vars(prior).values()))),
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
    def reach(self) -> Floats:
        """For each pair, the share of the rupture's events that count on the segment. As in WG99, it goes by length."""
        ruptures = self.ruptures
        if self.length_km is None or not self.floating.any():
            return np.ones(len(ruptures.segments))
        share = self.length_km[ruptures.segments] / ruptures.to_pairs(ruptures.total(self.length_km))
        return np.where(ruptures.to_pairs(self.floating), share, 1)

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
        return self.ruptures.total(self.area_km2)

    @cached_property
    def locked(self) -> Flags:
        """The ruptures that cannot happen, because one of their segments does not slip or all of them creep."""
        return (self.ruptures.least(self.slip_rate_mm_yr) == 0) | self.all_creep
