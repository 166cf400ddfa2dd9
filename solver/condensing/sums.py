"""The sums of rupture rates that condensing keeps, as a sparse matrix with a column for each rupture.

The firm sums come first: each subsection's slip rate, each mapped fault's participation rate in each magnitude bin,
and any further ones, such as the rates at trenches. The loose ones follow: each subsection's rate in each bin.

A long rupture is in hundreds of them. But the difference between two neighbouring subsections' rows has only the
ruptures that end there. So the matrix is held as those `steps`, and a running sum along each fault gives it back.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Floats, Integers, counting_within
from faultrates.solver.numerics.sparse_cholesky import Elimination
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.ruptures.shared_stretches import lines_of
from faultrates.solver.ruptures.stretches import Stretches

#: A firm sum that is smaller than this, in 1/yr or m/yr, is kept only as closely as one of this size would be.
LEAST_FIRM = 1e-9
#: Likewise for a subsection's rate above a magnitude, in 1/yr.
LEAST_LOOSE = 1e-6


class Network:
    """Which subsections and mapped faults each rupture breaks. It is the same on every branch."""

    def __init__(self, ruptures: Ruptures, parent: Integers) -> None:
        """`parent` is the number of each subsection's mapped fault, from 0."""
        self.parent, line, count = parent, lines_of(parent), len(parent)
        stretches = Stretches.of_members(ruptures.segments, ruptures.starts, line)
        low, after = np.minimum(stretches.first, stretches.last), np.maximum(stretches.first, stretches.last) + 1
        opens, starts = np.diff(line, prepend=-1, append=-1) != 0, np.append(stretches.starts, len(low))
        signs, places = (
            np.column_stack([np.ones(len(low)), -1.0 * ~opens[after]]),
            np.column_stack([low, after % count]),
        )
        #: Subsections by ruptures: 1 where a rupture comes onto a line, and −1 just after it leaves.
        self.ends = sparse.csc_array((signs.ravel(), places.ravel(), 2 * starts), (count, len(ruptures)))
        self.ends.eliminate_zeros()
        #: Mapped faults by ruptures: 1 where the rupture breaks any part of the fault.
        self.breaks = sparse.csc_array((np.ones(len(low)), parent[low], starts), (parent.max() + 1, len(ruptures)))
        self.breaks.sum_duplicates()
        self.breaks.data[:] = 1
        first = np.flatnonzero(opens)[line]
        row, along = counting_within(np.arange(count) - first + 1)
        #: Sums along each line; and the matrix that undoes that.
        self.running = sparse.csr_array((np.ones(len(row)), (row, first[row] + along)), (count, count))
        self.differences = sparse.eye_array(count) - sparse.diags_array(
            1.0 * ~opens[1:-1], offsets=-1, shape=(count, count)
        )

    @cached_property
    def joined(self) -> sparse.csr_array:
        """Which mapped faults break together. A last one, which is joined to all, stands for sums that span many."""
        pairs, everything = self.breaks @ self.breaks.T, np.ones((self.breaks.shape[0], 1))
        return sparse.block_array([[pairs, everything], [everything.T, None]], format="csr")


@dataclass(frozen=True)
class Branch:
    """The ruptures of one branch, before they are condensed."""

    rate_per_yr: Floats
    #: Magnitude bins by ruptures: the share of a rupture's earthquakes in each. All branches have the same bins.
    shares: sparse.csc_array
    mean_slip_m: Floats
    #: Subsections by ruptures: the slip in m, for those ruptures whose slip is not the same all along.
    shaped_slip_m: sparse.csc_array
    #: Any further sums to be kept, by ruptures.
    further: sparse.csc_array


class Targets:
    """What the sums are on one branch, with all its ruptures."""

    def __init__(self, network: Network, branch: Branch) -> None:
        self.network, self.branch, rates = network, branch, branch.rate_per_yr
        (bins, _), subsections, parents = branch.shares.shape, len(network.parent), network.breaks.shape[0]
        #: The pairs of a bin and a mapped fault that have any rate, as bin × the number of mapped faults + the fault.
        self.cells = np.flatnonzero(_by_bin(network.breaks, branch.shares) @ rates)
        edges = np.cumsum([0, subsections, len(self.cells), branch.further.shape[0], bins * subsections]).tolist()
        #: Where each kind of sum is among them all.
        self.slips, self.of_parents, self.further, self.loose = map(slice, edges, edges[1:])
        self.firm = slice(0, edges[3])
        between = sparse.eye_array(edges[3] - subsections)
        self.running = sparse.block_diag([network.running, between, *[network.running] * bins], format="csr")
        self.differences = sparse.block_diag([network.differences, between], format="csr")
        self._parent = np.concatenate([network.parent, self.cells % parents, self._parents_of_further()])
        self.values = Sums(self).times(rates)
        #: What a departure from each is measured against. For a loose sum it is the rate in that bin and all above.
        self.size = np.maximum(self.values, LEAST_FIRM)
        self.size[self.further] = np.maximum(abs(branch.further) @ rates, LEAST_FIRM)
        self.size[self.loose] = np.maximum(self.above(self.values).ravel(), LEAST_LOOSE)

    def above(self, sums: Floats) -> Floats:
        """Return each subsection's (column) rate in each bin (row) and all higher ones."""
        return np.cumsum(sums[self.loose].reshape(-1, len(self.network.parent))[::-1], axis=0)[::-1]

    def _parents_of_further(self) -> Integers:
        """For each further sum, a mapped fault that all its ruptures break; or the last of `Network.joined`."""
        counted = sparse.csr_array(self.branch.further != 0, dtype=float)
        breaking = (counted @ self.network.breaks.T).toarray()
        return np.where(breaking.max(axis=1) == counted.sum(axis=1), breaking.argmax(axis=1), breaking.shape[1])

    @cached_property
    def elimination(self) -> Elimination:
        """The order in which to solve for the firm sums."""
        return Elimination(self._parent, self.network.joined)


class Sums:
    """The matrix that gives a branch's sums from the rates of the `chosen` ruptures, or of all."""

    def __init__(self, targets: Targets, chosen: Integers | None = None) -> None:
        self.targets, network, branch = targets, targets.network, targets.branch
        ends, breaks, shares, shaped, further = (
            whole if chosen is None else whole[:, chosen]
            for whole in (network.ends, network.breaks, branch.shares, branch.shaped_slip_m, branch.further)
        )
        self.mean_slip_m = branch.mean_slip_m if chosen is None else branch.mean_slip_m[chosen]
        slips = _scaled(ends, self.mean_slip_m * (np.diff(shaped.indptr) == 0))
        if shaped.nnz:
            slips = sparse.csc_array(slips + network.differences @ shaped)
        cells = _by_bin(breaks, shares)
        place = np.zeros(cells.shape[0], dtype=np.int32)
        place[targets.cells] = np.arange(len(targets.cells))
        cells = sparse.csc_array((cells.data, place[cells.indices], cells.indptr), (len(targets.cells), cells.shape[1]))
        #: A matrix for each kind of sum.
        self.steps = [slips, cells, further, _by_bin(ends, shares)]
        self._kinds = targets.slips, targets.of_parents, targets.further, targets.loose

    def times(self, rates: Floats) -> Floats:
        """Return the sums that these rates give."""
        return self.targets.running @ np.concatenate([steps @ rates for steps in self.steps])

    def transposed_times(self, by_sum: Floats) -> Floats:
        """Return for each rupture the total, over the sums, of its entry times a value."""
        by_step = self.targets.running.T @ by_sum
        return np.sum([steps.T @ by_step[kind] for steps, kind in zip(self.steps, self._kinds)], axis=0)

    def misses(self, rates: Floats) -> Floats:
        """Return by how much these rates exceed each firm sum, as a share of its size."""
        targets, (slips, *others, _) = self.targets, self.steps
        sums = np.concatenate([targets.network.running @ (slips @ rates), *(steps @ rates for steps in others)])
        return (sums - targets.values[targets.firm]) / targets.size[targets.firm]


def _scaled(matrix: sparse.csc_array, by_column: Floats) -> sparse.csc_array:
    values = matrix.data * by_column.repeat(np.diff(matrix.indptr))
    return sparse.csc_array((values, matrix.indices, matrix.indptr), matrix.shape)


def _by_bin(matrix: sparse.csc_array, shares: sparse.csc_array) -> sparse.csc_array:
    """The matrix once for each bin, one below another, with each rupture's column times its share in that bin."""
    (rows, ruptures), bins_of = matrix.shape, np.diff(shares.indptr)
    copies = _scaled(matrix if (bins_of == 1).all() else matrix[:, np.arange(ruptures).repeat(bins_of)], shares.data)
    places = copies.indices + (rows * shares.indices).repeat(np.diff(copies.indptr))
    return sparse.csc_array((copies.data, places, copies.indptr[shares.indptr]), (rows * shares.shape[0], ruptures))
