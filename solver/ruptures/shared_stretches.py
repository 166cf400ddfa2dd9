"""Sums between many ruptures and their subsections, by way of the few stretches that the ruptures share."""

from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Flags, Floats, Integers, counting_within
from faultrates.solver.ruptures.stretches import Stretches

#: A longer run of subsections is held as several lines, since the work on a line grows as the square of its length.
LONGEST_LINE = 64


def lines_of(parent: Integers) -> Integers:
    """Return each subsection's line, given its parent. A line is some neighbouring subsections of one parent."""
    opens = np.flatnonzero(np.diff(parent, prepend=-1) != 0)
    along = counting_within(np.diff(opens, append=len(parent)))[1]
    return np.cumsum(along % LONGEST_LINE == 0) - 1


class SharedStretches:
    """Ruptures as lists of distinct stretches, which makes sums over them quick.

    The western US has 31 million pairs of a rupture and a subsection, but only 25,000 distinct stretches.
    """

    def __init__(self, stretches: Stretches, line: Integers) -> None:
        """Each stretch keeps to one of the lines that `lines_of` has given."""
        self.stretches, self.line = stretches, line
        low, high = np.minimum(stretches.first, stretches.last), np.maximum(stretches.first, stretches.last)
        keys = low * LONGEST_LINE + high - low
        is_used = np.bincount(keys) > 0
        #: For each stretch of each rupture, which of the distinct stretches it is.
        self.distinct = (np.cumsum(is_used, dtype=np.int32) - 1)[keys]
        #: For each of those, its lowest subsection and how many more it has.
        self.low, self.beyond_low = np.divmod(np.flatnonzero(is_used), LONGEST_LINE)
        stretch, place = counting_within(self.beyond_low + 1)
        starts = np.append(0, np.cumsum(self.beyond_low + 1))
        #: Subsections by distinct stretches.
        self.covers = sparse.csc_array(
            (np.ones(len(stretch)), self.low[stretch] + place, starts), (len(line), len(self.low))
        )

    def __len__(self) -> int:
        """The number of ruptures."""
        return len(self.stretches)

    @cached_property
    def _made_of(self) -> sparse.csr_array:
        starts = np.append(self.stretches.starts, len(self.distinct)).astype(np.int32)
        return sparse.csr_array((np.ones(len(self.distinct)), self.distinct, starts), (len(self), len(self.low)))

    def total(self, by_subsection: Floats) -> Floats:
        """For each rupture, the sum over its subsections."""
        return self._made_of @ (self.covers.T @ by_subsection)

    def least(self, by_subsection: Floats) -> Floats:
        """For each rupture, the least value on its subsections."""
        by_stretch = np.minimum.reduceat(by_subsection[self.covers.indices], self.covers.indptr[:-1])
        return np.minimum.reduceat(by_stretch[self.distinct], self.stretches.starts)

    def total_in_own_bin(self, by_subsection_and_bin: Floats, bins: Integers) -> Floats:
        """For each rupture, the sum over its subsections of the values in its own bin."""
        return self.stretches.total((self.covers.T @ by_subsection_and_bin).ravel()[self._cells(bins)[0]])

    def on_subsections(self, by_rupture: Floats) -> Floats:
        """For each subsection, the sum over the ruptures that break it."""
        return self.covers @ (self._made_of.T @ by_rupture)

    def sums(self, by_rupture: Floats | Flags, bins: Integers) -> Floats:
        """Return for each subsection (row) and bin (column) the sum of a value over the ruptures that break it.

        Args:
            by_rupture: The value.
            bins: The number of each rupture's bin, from 0.
        """
        cells, size = self._cells(bins)
        by_stretch = np.bincount(cells, np.repeat(by_rupture, self.stretches.counts), size)
        return self.covers @ by_stretch.reshape(len(self.low), -1)

    def greatest(self, by_rupture: Floats, bins: Integers) -> Floats:
        """Return for each subsection (row) and bin (column) the greatest value on a rupture that breaks it, or 0.

        Args:
            by_rupture: The value.
            bins: The number of each rupture's bin, from 0.
        """
        cells, size = self._cells(bins)
        np.maximum.at(by_stretch := np.zeros(size), cells, np.repeat(by_rupture, self.stretches.counts))
        columns = by_stretch.reshape(len(self.low), -1).T
        found = np.zeros((len(columns), len(self.line)))
        for most, column in zip(found, columns):
            np.maximum.at(most, self.covers.indices, column.repeat(self.beyond_low + 1))
        return found.T

    def by_stretch_and_bin(self, bins: Integers) -> sparse.csr_array:
        """Return a row for each rupture, with a 1 for each of its stretches in its bin. It is for repeated sums."""
        cells, size = self._cells(bins)
        return sparse.csr_array((self._made_of.data, cells, self._made_of.indptr), (len(self), size))

    def _cells(self, bins: Integers) -> tuple[Integers, int]:
        count = int(bins.max()) + 1
        return self.distinct * count + np.repeat(bins, self.stretches.counts), len(self.low) * count
