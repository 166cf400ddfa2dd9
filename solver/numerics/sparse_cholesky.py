"""Cholesky's factor of a sparse matrix whose rows come in groups, by the multifrontal method.

The rows of one group, such as those of one mapped fault, have entries in much the same columns. So the order of
elimination is chosen among groups, and the arithmetic is done on dense blocks, where it is fastest.
"""

import heapq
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
        column = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        for number, (own, below) in enumerate(zip(elimination.own, elimination.below)):
            count, size = own.stop - own.start, own.stop - own.start + len(below)
            place[own], place[below] = np.arange(count), np.arange(count, size)
            front = np.zeros((size, size), order="F")
            entries = np.arange(matrix.indptr[own.start], matrix.indptr[own.stop])
            entries = entries[matrix.indices[entries] >= own.start]
            front[place[matrix.indices[entries]], column[entries] - own.start] = matrix.data[entries]
            for earlier in elimination.earlier[number]:
                _add(front, place[elimination.below[earlier]], left_over.pop(earlier))
            triangle, failure = lapack.dpotrf(front[:count, :count], lower=True, clean=False)
            if failure:
                raise LinAlgError("the matrix is not positive definite")
            beneath = front[count:, :count]
            if len(below):
                beneath = blas.dtrsm(1.0, triangle, beneath, side=1, lower=True, trans_a=True)
                left_over[number] = blas.dsyrk(-1.0, beneath, 1.0, front[count:, count:], lower=True)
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


def _add(front: Floats, places: Integers, part: Floats) -> None:
    """Add the lower triangle of `part` at these rows and columns, a run of neighbouring columns at a time."""
    edges = [0, *(np.flatnonzero(np.diff(places) > 1) + 1).tolist(), len(places)]
    for start, stop in pairwise(edges):
        front[places[start:], places[start] : places[stop - 1] + 1] += part[start:, start:stop]
