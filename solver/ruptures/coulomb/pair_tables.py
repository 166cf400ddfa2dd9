"""A value for each two subsections, held only for the pairs of parents that have needed it."""

from typing import NamedTuple

import numpy as np

from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.ruptures.coulomb.compiled import inlined


class Blocks(NamedTuple):
    """Where the values are. Two parents have a block, with a row for each subsection of the second."""

    #: The number of each subsection's parent.
    parent: Integers
    #: The first subsection of each parent, and then the number of subsections.
    starts: Integers
    #: For each two parents, where their block begins; 0 if they have none.
    begins: Integers


class PairTable:
    """Some quantities that share their blocks. `values` has a column for each quantity."""

    def __init__(self, parent: Integers, quantities: int, blank: float) -> None:
        count = int(parent[-1]) + 1
        starts = np.searchsorted(parent, np.arange(count + 1))
        self.blocks = Blocks(parent.astype(np.int64), starts, np.zeros((count, count), dtype=np.int32))
        self.sizes = np.diff(starts)
        self.values: Floats = np.full((1, quantities), blank)
        self._used, self._blank = 1, blank

    def make_room(self, first: Integers, second: Integers) -> None:
        """Give a block of blanks to each pair of a `first` parent and a `second`. None may have one already."""
        ends = self._used + np.cumsum(np.append(0, self.sizes[first] * self.sizes[second]))
        self.blocks.begins[first, second], self._used = ends[:-1], int(ends[-1])
        if self._used > len(self.values):
            self.values = np.pad(self.values, ((0, self._used), (0, 0)), constant_values=self._blank)

    def block(self, first: int, second: int) -> Floats:
        """Return the values between a `first` parent and a `second`, to read or to write."""
        begin, rows, columns = self.blocks.begins[first, second], self.sizes[second], self.sizes[first]
        return self.values[begin : begin + rows * columns].reshape(rows, columns, -1)

    def places(self, first: Integers, second: Integers) -> Integers:
        """Return where the value between each `first` subsection and its `second` is. They must have a block."""
        parent, starts, begins = self.blocks
        one, other = parent[first], parent[second]
        return begins[one, other] + (second - starts[other]) * self.sizes[one] + first - starts[one]


@inlined
def row_of(blocks: Blocks, first_parent: int, second: int) -> int:
    """Return the number to which a subsection of `first_parent` is added, to find its value with `second`."""
    parent, starts, begins = blocks
    other, size = parent[second], starts[first_parent + 1] - starts[first_parent]
    return begins[first_parent, other] + (second - starts[other]) * size - starts[first_parent]
