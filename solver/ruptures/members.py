"""A set of ruptures as arrays, and sums over their segments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.ruptures.shared_stretches import SharedStretches, lines_of
from faultrates.solver.ruptures.stretches import Stretches

#: With more rupture-segment pairs than this, sums go by stretches, and make no array of pairs.
MANY_PAIRS = 100_000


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

    @property
    def travels_once(self) -> bool:
        """Whether it is large enough to be sent to a worker once, and not with each branch; see `solver.parcels`."""
        return len(self.segments) > MANY_PAIRS

    @classmethod
    def of_sizes(cls, sizes: Integers, segments: Integers, segment_count: int) -> "Ruptures":
        """From the number of segments in each rupture, and all their segments one rupture after another."""
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
        return cls(starts, segments.astype(np.int32, copy=False), segment_count)

    @classmethod
    def listed(cls, members: list[list[int]], segment_count: int) -> "Ruptures":
        """From a list of segments for each rupture."""
        return cls.of_sizes(np.array([len(one) for one in members]), np.concatenate(members), segment_count)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Integers:
        """The number of segments in each rupture."""
        return np.diff(self.starts)

    @property
    def are_many(self) -> bool:
        """Whether there are so many rupture-segment pairs that sums should go by stretches."""
        return len(self.segments) > MANY_PAIRS

    @cached_property
    def shared(self) -> SharedStretches:
        """The same ruptures as stretches, for quick sums over very many."""
        line = lines_of(np.zeros(self.segment_count, dtype=int))
        return SharedStretches(Stretches.of_members(self.segments, self.starts, line), line)

    def total(self, by_segment: Floats | Flags) -> Floats:
        """For each rupture, the sum over its segments."""
        if self.are_many:
            return self.shared.total(by_segment.astype(float))
        return np.add.reduceat(by_segment[self.segments], self.starts[:-1], dtype=float)

    def least(self, by_segment: Floats) -> Floats:
        """For each rupture, the least value on its segments."""
        if self.are_many:
            return self.shared.least(by_segment)
        return np.minimum.reduceat(by_segment[self.segments], self.starts[:-1])

    def mean(self, by_segment: Floats, weights: Floats) -> Floats:
        """For each rupture, the weighted mean over its segments; 0 where they have no weight."""
        total = self.total(weights)
        return np.divide(self.total(by_segment * weights), total, out=np.zeros(len(self)), where=total > 0)

    def to_pairs(self, by_rupture: Floats | Integers | Flags) -> np.ndarray:
        """Each rupture's value, repeated for each of its segments."""
        return np.repeat(by_rupture, self.sizes)

    def on_segments(self, by_rupture: Floats | Flags) -> Floats:
        """For each segment, the sum over the ruptures that break it."""
        if self.are_many:
            return self.shared.on_subsections(by_rupture.astype(float))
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
        """Only some of the ruptures. The segments keep their numbers."""
        if kept.all():
            return self
        return Ruptures.of_sizes(self.sizes[kept], self.segments[self.to_pairs(kept)], self.segment_count)

    def take(self, numbers: Integers) -> "Ruptures":
        """These ruptures, which may repeat. If they are few, this is quicker than `select`."""
        sizes = self.sizes[numbers]
        shifts = np.repeat(self.starts[numbers] - (np.cumsum(sizes) - sizes), sizes)
        return Ruptures.of_sizes(sizes, self.segments[np.arange(len(shifts)) + shifts], self.segment_count)


@dataclass(frozen=True)
class Slip:
    """D of Appendix G: the slip in m on each segment in each rupture."""

    ruptures: Ruptures
    #: For each rupture.
    mean_m: Floats
    #: For each rupture-segment pair; None if slip is uniform.
    by_pair_m: Floats | None = None

    @cached_property
    def matrix(self) -> sparse.csc_array:
        """Segments by ruptures."""
        return self.ruptures.matrix(self.ruptures.to_pairs(self.mean_m) if self.by_pair_m is None else self.by_pair_m)

    @property
    def goes_by_stretches(self) -> bool:
        """Whether sums can do without the matrix: the slip is uniform, and the ruptures are many."""
        return self.by_pair_m is None and self.ruptures.are_many

    def on_segments(self, rates: Floats) -> Floats:
        """For each segment, Σ D f over its ruptures."""
        return self.ruptures.on_segments(self.mean_m * rates) if self.goes_by_stretches else self.matrix @ rates

    def total(self, by_segment: Floats) -> Floats:
        """For each rupture, the sum over its segments of D times a value."""
        return self.mean_m * self.ruptures.total(by_segment) if self.goes_by_stretches else by_segment @ self.matrix
