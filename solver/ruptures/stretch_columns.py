"""Which subsections each rupture breaks, as the matrix that the large inversions work on.

It has a column for each rupture, and is held by differences: a stretch is +1 at its first subsection, and −1 after its
last unless that ends its line. Below the subsections it has a row for each of some jumps.
"""

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Integers, counting_within
from faultrates.solver.numerics.shared_parts import Columns
from faultrates.solver.ruptures.shared_stretches import SharedStretches


def columns_of(shared: SharedStretches, ruptures: Integers, jumps: sparse.csr_array) -> Columns:
    """Return the matrix's columns, each in three parts: a rupture's first stretch, its middle, and any last stretch.

    Args:
        shared: All the ruptures.
        ruptures: The numbers of those that are wanted.
        jumps: A row for each jump, with 1 for every rupture that makes it. Jumps go with the middle.
    """
    stretches, count = shared.stretches, len(shared.low)
    first, last = stretches.starts, stretches.starts + stretches.counts - 1
    is_between = np.ones(len(shared.distinct))
    is_between[first] = is_between[last] = 0
    starts = np.append(first, len(is_between)).astype(np.int32)
    between = sparse.csr_array((is_between, shared.distinct, starts), (len(shared), count))
    middles = sparse.hstack([between, jumps.T.tocsr()], format="csr")[ruptures]
    middles.eliminate_zeros()
    # Sums of random numbers tell the middles apart, as in `stretches.keys_of`.
    keys = np.random.default_rng(0).integers(0, 2**64, middles.shape[1], dtype=np.uint64)
    _, examples, middle = np.unique(middles.astype(np.uint64) @ keys, return_index=True, return_inverse=True)

    marks = sparse.block_diag([_differences(shared), sparse.eye_array(jumps.shape[0])], format="csc")
    nothing = sparse.csc_array((marks.shape[0], 1))
    parts = sparse.hstack([marks[:, :count], nothing, marks @ middles[examples].T], format="csc")
    heads, tails = shared.distinct[first], np.where(last > first, shared.distinct[last], count)
    return Columns(parts, np.column_stack([heads[ruptures], count + 1 + middle, tails[ruptures]]))


def _differences(shared: SharedStretches) -> sparse.csc_array:
    """Subsections by distinct stretches."""
    after, every = shared.low + shared.beyond_low + 1, np.arange(len(shared.low))
    closed = np.append(shared.line, -1)[after] == shared.line[shared.low]
    cells = np.append(shared.low, after[closed]), np.append(every, every[closed])
    signs = np.repeat([1.0, -1.0], [len(every), closed.sum()])
    return sparse.csc_array((signs, cells), (len(shared.line), len(every)))


def rows_of(shared: SharedStretches, subsections: Integers, jump_count: int = 0) -> sparse.csr_array:
    """Return the rows that, times those columns, have 1 for each rupture that breaks a subsection.

    Args:
        shared: All the ruptures.
        subsections: The numbers of those that are to have a row.
        jump_count: How many jumps the columns were made with.
    """
    first = np.searchsorted(shared.line, shared.line[subsections])
    row, place = counting_within(subsections - first + 1)
    shape = len(subsections), len(shared.line) + jump_count
    return sparse.csr_array((np.ones(len(row)), (row, first[row] + place)), shape)
