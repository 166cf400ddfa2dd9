"""Cholesky's factor of a sparse matrix whose rows come in groups, by the multifrontal method.

The rows of one group, such as those of one mapped fault, have entries in much the same columns. So the order of
elimination is chosen among groups, and the arithmetic is done on dense blocks, where it is fastest.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, blas, lapack

from faultrates.solver.numerics.arrays import Floats, Integers

#: In multiplications: what it costs to pass one entry on to a later block, and to have a block at all.
COST_OF_AN_ENTRY, COST_OF_A_BLOCK = 200, 3e6


@dataclass
class _Block:
    """Some groups that are eliminated together, with the later groups that they are joined to by then."""

    groups: list[int]
    later: set[int]
    #: The blocks that pass what is left of them on to this one.
    earlier: list["_Block"] = field(default_factory=list)


class Elimination:
    """An order in which to factor any matrix whose entries join only these groups."""

    def __init__(self, group_of_row: Integers, joined: sparse.csr_array) -> None:
        sizes = np.bincount(group_of_row, minlength=joined.shape[0])
        blocks = _merged(_by_least_degree(joined, sizes), sizes)
        groups = [group for block in blocks for group in block.groups]
        turn = np.zeros(len(sizes), dtype=int)  # a group that has no rows has no turn
        turn[groups] = np.arange(len(groups))
        #: The rows, in the order in which they are eliminated. From here on, a row's number is its place in this.
        self.order = np.argsort(turn[group_of_row], kind="stable")
        rows = dict(zip(groups, np.split(np.arange(len(group_of_row)), np.cumsum(sizes[groups]))))
        edges = np.append(0, np.cumsum([sizes[block.groups].sum() for block in blocks])).tolist()
        place = {id(block): number for number, block in enumerate(blocks)}
        self.own = [slice(*ends) for ends in pairwise(edges)]
        self.below = [
            np.sort(np.concatenate([self.order[:0], *(rows[one] for one in block.later)])) for block in blocks
        ]
        self.earlier = [[place[id(one)] for one in block.earlier] for block in blocks]


def _by_least_degree(joined: sparse.csr_array, sizes: Integers) -> list[_Block]:
    """A block for each group that has rows. The next is always the one that is joined to the fewest rows."""
    size = sizes.tolist()
    neighbours = {
        group: {other for other in others.tolist() if other != group and size[other]}
        for group, others in enumerate(np.split(joined.indices, joined.indptr[1:-1]))
        if size[group]
    }
    degree = {group: sum(size[other] for other in others) for group, others in neighbours.items()}
    waiting, blocks = sorted((rows, group) for group, rows in degree.items()), []
    while waiting:
        rows, group = heapq.heappop(waiting)
        if group not in neighbours or rows != degree[group]:
            continue
        blocks.append(_Block([group], later := neighbours.pop(group)))
        for other in later:
            new = later - neighbours[other] - {other}
            neighbours[other] |= new
            neighbours[other].remove(group)
            degree[other] += sum(size[one] for one in new) - size[group]
            heapq.heappush(waiting, (degree[other], other))
    return blocks


def _merged(blocks: list[_Block], sizes: Integers) -> list[_Block]:
    """Each block is handed to the first of its later groups, and joins that one's block if that is cheaper."""

    def cost(groups: list[int], later: set[int]) -> float:
        own, below = float(sizes[groups].sum()), float(sizes[list(later)].sum())
        return own**3 / 3 + own * below * (own + below) + COST_OF_AN_ENTRY * below**2 + COST_OF_A_BLOCK

    place, kept = {block.groups[0]: number for number, block in enumerate(blocks)}, []
    for block in blocks:
        if block.later:
            heir = blocks[min(place[group] for group in block.later)]
            apart = cost(block.groups, block.later) + cost(heir.groups, heir.later)
            if cost(block.groups + heir.groups, heir.later) <= apart:
                heir.groups, heir.earlier = block.groups + heir.groups, block.earlier + heir.earlier
                continue
            heir.earlier.append(block)
        kept.append(block)
    return kept


class Factor:
    """Of a symmetric, positive definite matrix, whose rows and columns are in the elimination's order."""

    def __init__(self, matrix: sparse.csc_array, elimination: Elimination) -> None:
        """Only the lower triangle is read. Raises LinAlgError if rounding has left it indefinite."""
        self._blocks: list[tuple[slice, Integers, Floats, Floats]] = []
        left_over: dict[int, Floats] = {}
        place = np.zeros(matrix.shape[0], dtype=np.intp)
        for number, (own, below) in enumerate(zip(elimination.own, elimination.below)):
            front = _Front(own.stop - own.start, len(below))
            place[own], place[below] = np.arange(front.count), front.count + np.arange(len(below))
            starts = matrix.indptr[own.start : own.stop + 1]
            rows, values = matrix.indices[starts[0] : starts[-1]], matrix.data[starts[0] : starts[-1]]
            columns, is_left = np.arange(front.count).repeat(np.diff(starts)), rows >= own.start
            front.put(place[rows[is_left]], columns[is_left], values[is_left])
            for earlier in elimination.earlier[number]:
                front.add(place[elimination.below[earlier]], left_over.pop(earlier))
            triangle, beneath, left_over[number] = front.eliminated()
            self._blocks.append((own, below, triangle, beneath))

    def solve(self, right: Floats) -> Floats:
        """Return x such that the factored matrix times x is `right`, in the elimination's order."""
        answer = right.copy()
        for own, below, triangle, beneath in self._blocks:
            answer[own] = blas.dtrsv(triangle, answer[own], lower=True)
            answer[below] -= beneath @ answer[own]
        for own, below, triangle, beneath in reversed(self._blocks):
            answer[own] = blas.dtrsv(triangle, answer[own] - answer[below] @ beneath, lower=True, trans=True)
        return answer


class _Front:
    """The dense lower triangle of a block's own rows and those below it, in three arrays that are worked in place."""

    def __init__(self, count: int, below: int) -> None:
        self.count = count
        self.own, self.beneath, self.rest = (
            np.zeros(shape, order="F") for shape in ((count, count), (below, count), (below, below))
        )

    def put(self, rows: Integers, columns: Integers, values: Floats) -> None:
        """Set some entries of its own columns."""
        is_own = rows < self.count
        self.own[rows[is_own], columns[is_own]] = values[is_own]
        self.beneath[rows[~is_own] - self.count, columns[~is_own]] = values[~is_own]

    def add(self, places: Integers, part: Floats) -> None:
        """Add the lower triangle of `part` at these rows and columns, a run of neighbouring columns at a time."""
        owned = int(np.searchsorted(places, self.count))
        own, later = places[:owned], places[owned:] - self.count
        for start, stop, columns in _runs(own):
            self.own[own[start:], columns] += part[start:owned, start:stop]
            self.beneath[later, columns] += part[owned:, start:stop]
        for start, stop, columns in _runs(later):
            self.rest[later[start:], columns] += part[owned + start :, owned + start : owned + stop]

    def eliminated(self) -> tuple[Floats, Floats, Floats]:
        """Return the factor of its own rows, the factor's rows beneath those, and what is left of the rest."""
        triangle, failure = lapack.dpotrf(self.own, lower=True, clean=False, overwrite_a=True)
        if failure:
            raise LinAlgError("the matrix is not positive definite")
        if not len(self.rest):
            return triangle, self.beneath, self.rest
        beneath = blas.dtrsm(1.0, triangle, self.beneath, side=1, lower=True, trans_a=True, overwrite_b=True)
        return triangle, beneath, blas.dsyrk(-1.0, beneath, 1.0, self.rest, lower=True, overwrite_c=True)


def _runs(places: Integers) -> Iterator[tuple[int, int, slice]]:
    """For each run of consecutive places: where it starts and stops among them, and the places themselves."""
    edges = [0, *(np.flatnonzero(np.diff(places) > 1) + 1).tolist(), len(places)] if len(places) else []
    for start, stop in pairwise(edges):
        yield start, stop, slice(places[start], places[stop - 1] + 1)
