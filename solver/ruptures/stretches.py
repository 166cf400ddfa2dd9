"""A set of ruptures held as stretches of subsections, which takes a sixth of the room in a national model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Integers, counting_within

#: So many members of ruptures are looked at together.
BATCH = 1_000_000


@cache
def _running_keys(count: int) -> np.ndarray:
    keys = np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)
    return np.append(np.uint64(0), np.cumsum(keys))


def keys_of(first: Integers, last: Integers, subsection_count: int) -> np.ndarray:
    """Return a number for each stretch. Their sum tells a rupture's set of subsections from any other, in any order.

    Each subsection has a random number of 64 bits. Among ten million ruptures, the odds of two sets sharing a sum are
    one in 400,000.

    Args:
        first: The subsection at one end of each stretch.
        last: That at the other.
        subsection_count: How many there are in all.
    """
    running = _running_keys(1 << subsection_count.bit_length())
    return running[np.maximum(first, last) + 1] - running[np.minimum(first, last)]


@dataclass(frozen=True)
class Stretches:
    """Rupture r has `counts[r]` stretches. Each goes from a `first` to a `last` subsection, upwards or downwards.

    >>> Stretches.of([[0, 1, 2, 7, 6]], np.array([0, 0, 0, 0, 1, 1, 1, 1])).first.tolist()
    [0, 7]
    """

    counts: Integers
    first: Integers
    last: Integers

    @classmethod
    def of(cls, ruptures: Sequence[Sequence[int]], line: Integers) -> "Stretches":
        """Return the stretches of some ruptures.

        Args:
            ruptures: The subsections of each, in order along it.
            line: A number for each subsection. A stretch keeps to those that share one.
        """
        members = np.array([number for rupture in ruptures for number in rupture], dtype=int)
        return cls.of_members(members, np.cumsum([0, *map(len, ruptures)]), line)

    @classmethod
    def of_members(cls, members: Integers, starts: Integers, line: Integers) -> "Stretches":
        """Return the stretches of some ruptures that are held in two arrays.

        Args:
            members: All their subsections, one rupture after another.
            starts: Rupture r has `members[starts[r]:starts[r + 1]]`.
            line: A number for each subsection. A stretch keeps to those that share one.
        """
        # In this numbering, only neighbours on one line differ by 1.
        spaced = (np.arange(len(line)) + np.cumsum(np.diff(line, prepend=0) != 0)).astype(np.int32)
        opens = np.ones(len(members) + 1, dtype=bool)
        for start in range(0, len(members), BATCH):
            steps = np.diff(spaced[members[start : start + BATCH + 1]])
            opens[start + 1 :][: len(steps)] = np.abs(steps) != 1
        opens[starts] = True
        edges = np.flatnonzero(opens)
        return cls(np.diff(np.searchsorted(edges, starts)), members[edges[:-1]], members[edges[1:] - 1])

    @classmethod
    def joined(cls, parts: Sequence["Stretches"]) -> "Stretches":
        """Return the ruptures of all these parts, in order. There may be no parts."""
        none = np.zeros(0, dtype=np.int32)
        columns = zip((none, none, none), *((part.counts, part.first, part.last) for part in parts))
        return cls(*(np.concatenate(column, dtype=np.int32, casting="same_kind") for column in columns))

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def starts(self) -> Integers:
        """The place of each rupture's first stretch."""
        return np.cumsum(self.counts) - self.counts

    def total(self, by_stretch: np.ndarray) -> np.ndarray:
        """For each rupture, the sum over its stretches."""
        return np.add.reduceat(by_stretch, self.starts) if len(self) else by_stretch[:0]

    def greatest(self, by_stretch: np.ndarray) -> np.ndarray:
        """For each rupture, the greatest value on its stretches."""
        return np.maximum.reduceat(by_stretch, self.starts) if len(self) else by_stretch[:0]

    @cached_property
    def sizes(self) -> Integers:
        """The number of subsections in each rupture."""
        return self.total(np.abs(self.last - self.first) + 1)

    def keys(self, subsection_count: int) -> np.ndarray:
        """Return a number for each rupture that stands for its set of subsections; see `keys_of`."""
        return self.total(keys_of(self.first, self.last, subsection_count))

    def reached(self, subsection_count: int) -> Flags:
        """Return which of the subsections are in some rupture."""
        low, high = np.minimum(self.first, self.last), np.maximum(self.first, self.last)
        opened, closed = (np.bincount(ends, minlength=subsection_count + 1) for ends in (low, high + 1))
        return np.cumsum(opened - closed)[:-1] > 0

    def take(self, ruptures: Integers) -> "Stretches":
        """Return the ruptures of these numbers, in this order."""
        owner, place = counting_within(self.counts[ruptures])
        stretches = self.starts[ruptures][owner] + place
        return Stretches(self.counts[ruptures], self.first[stretches], self.last[stretches])

    def through(self, path: Sequence[int]) -> Flags:
        """Return which ruptures break these subsections one after another, in either direction."""
        low, high = np.minimum(self.first, self.last), np.maximum(self.first, self.last)
        stretch_sizes = high - low + 1
        before = np.cumsum(stretch_sizes) - stretch_sizes
        holds = [(low <= subsection) & (subsection <= high) for subsection in path]
        places = [self.total(one * (before + np.abs(subsection - self.first))) for one, subsection in zip(holds, path)]
        return np.all([*map(self.greatest, holds), *(np.abs(np.diff(places, axis=0)) == 1)], axis=0)


@dataclass(frozen=True)
class Paths:
    """The stretches of some ruptures that have as many as one another: a row for each rupture."""

    first: Integers
    last: Integers

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, index: Integers | slice) -> "Paths":
        return Paths(self.first[index], self.last[index])

    def as_array(self) -> Integers:
        """Return one array, for compiled loops: by rupture, then by stretch, its first subsection and its last."""
        return np.stack([self.first, self.last], axis=2).astype(np.int64)
