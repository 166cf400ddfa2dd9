"""A wide matrix whose columns are sums of a few parts, which many of them share.

A national model has 31 million pairs of a rupture and a subsection. But each rupture is a first stretch, a middle and
a last stretch, and there are only 60,000 of those. Products with the matrix, and with its square, go through them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, combinations_with_replacement, groupby

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError

from faultrates.solver.numerics.arrays import Flags, Floats, Integers, counting_within
from faultrates.solver.numerics.sparse_cholesky import Elimination, Factor


class Columns:
    """Column c is the sum of the columns `choices[c]` of `parts`."""

    def __init__(self, parts: sparse.csc_array, choices: Integers) -> None:
        self.parts, self.choices, count = parts, choices, parts.shape[1]
        self._chosen = _ones_at(choices, count)

    @cached_property
    def _squaring(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csc_array]:
        """Columns by pairs of parts; the `pattern`; and its entries by pairs. It takes far longer than a product."""
        choices, count = self.choices, self.parts.shape[1]
        places = combinations(range(choices.shape[1]), 2)
        pairs = np.column_stack([_pair_keys(choices[:, one], choices[:, other], count) for one, other in places])
        distinct, pair_of = np.unique(pairs.ravel(), return_inverse=True)
        itself, (first, second) = np.arange(count), np.divmod(distinct, count)
        pattern, products = _outer_products(self.parts, np.append(itself, first), np.append(itself, second))
        return _ones_at(pair_of.reshape(pairs.shape), len(distinct)), pattern, products

    @property
    def pattern(self) -> sparse.csr_array:
        """Has an entry wherever `half_squares` can have one."""
        return self._squaring[1]

    def __len__(self) -> int:
        return len(self.choices)

    def times(self, by_column: Floats) -> Floats:
        """Return the product of the matrix and a vector that has a value for each column."""
        return self.parts @ (self._chosen.T @ by_column)

    def transposed_times(self, by_row: Floats) -> Floats:
        """Return the product of the matrix's transpose and a vector that has a value for each row."""
        return self._chosen @ (self.parts.T @ by_row)

    def half_squares(self, weights: Floats) -> list[sparse.csr_array]:
        """For each column w of `weights`, a matrix H such that H + Hᵀ is Σ w c cᵀ over our columns c."""
        paired, _, products = self._squaring
        entries = products @ np.vstack([self._chosen.T @ weights / 2, paired.T @ weights])
        return [_with_entries(self.pattern, one) for one in np.ascontiguousarray(entries.T)]


def _ones_at(places: Integers, width: int) -> sparse.csr_array:
    """A row for each row of `places`."""
    starts = np.arange(0, places.size + 1, places.shape[1], dtype=np.int32)
    return sparse.csr_array((np.ones(places.size), places.astype(np.int32).ravel(), starts), (len(places), width))


def _pair_keys(one: Integers, other: Integers, count: int) -> Integers:
    return np.maximum(one, other).astype(np.int64) * count + np.minimum(one, other)


def _with_entries(pattern: sparse.csr_array, entries: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((entries, pattern.indices, pattern.indptr), pattern.shape)


def _outer_products(
    parts: sparse.csc_array, first: Integers, second: Integers
) -> tuple[sparse.csr_array, sparse.csc_array]:
    """Where the products of these pairs of parts have entries, folded below the diagonal; and entries by pairs."""
    sizes, count = np.diff(parts.indptr), parts.shape[0]
    # Each entry of a pair's first part meets every entry of its second. There are millions, so all is in 32 bits.
    pair, place = counting_within(sizes[first])
    left, meets = place + parts.indptr[first][pair], sizes[second][pair]
    ends = np.cumsum(meets)
    right = np.arange(ends[-1], dtype=np.int32)
    right += (parts.indptr[second][pair] - (ends - meets)).astype(np.int32).repeat(meets)
    values, rows = parts.data[left].repeat(meets) * parts.data[right], parts.indices.astype(np.int32)
    one, other = rows[left].repeat(meets), rows[right]
    cells = np.maximum(one, other), np.minimum(one, other)
    pattern = sparse.csr_array((np.ones(len(values), dtype=bool), cells), (count, count))
    entry = _with_entries(pattern, np.arange(pattern.nnz, dtype=np.int32))[cells]
    starts = np.append(0, np.cumsum(sizes[first] * sizes[second])).astype(np.int32)
    return pattern, sparse.csc_array((values, entry, starts), (pattern.nnz, len(first)))


@dataclass(frozen=True)
class ScaledRows:
    """The matrix rows × columns × diag(scale), for some `Columns`."""

    rows: sparse.csr_array
    scale: Floats
    #: For each row. Those of one group have entries in much the same columns.
    group: Integers
    #: True if each row of a group, less the row before it, has fewer entries than it has itself.
    cumulative: bool | Flags = False

    @staticmethod
    def gathered(blocks: Sequence["ScaledRows"]) -> list["ScaledRows"]:
        """Return the same rows, with any neighbouring blocks that have the very same `scale` made one, for speed."""
        alike = [list(some) for _, some in groupby(blocks, lambda block: id(block.scale))]
        return [
            ScaledRows(
                sparse.vstack([one.rows for one in some], format="csr"),
                some[0].scale,
                np.concatenate([one.group for one in some]),
                np.concatenate([np.broadcast_to(one.cumulative, len(one.group)) for one in some]),
            )
            for some in alike
        ]

    @property
    def differences(self) -> sparse.csr_array:
        """The matrix that takes those differences."""
        follows: Flags = (np.diff(self.group) == 0) & np.broadcast_to(self.cumulative, len(self.group))[1:]
        count, later = len(self.group), np.flatnonzero(follows) + 1
        before = sparse.csr_array((np.ones(len(later)), (later, later - 1)), (count, count))
        return sparse.eye_array(count, format="csr") - before


class Matrix:
    """Some `ScaledRows` of the same columns, one below another, and then a few rows that are spelt out."""

    def __init__(
        self, columns: Columns, blocks: Sequence[ScaledRows], spelt_out: sparse.csr_array, group: Integers | None = None
    ) -> None:
        """The rows that are `spelt_out` may each have a `group`, from 0. Those of one reach much the same columns."""
        self._columns, self._blocks = columns, blocks
        self._group = np.zeros(spelt_out.shape[0], dtype=int) if group is None else group
        self._spelt_out = sparse.csr_array(spelt_out.T)
        self._edges = np.cumsum([len(block.group) for block in blocks])
        self._pairs = list(combinations_with_replacement(range(len(blocks)), 2))
        self._scales = np.column_stack([block.scale for block in blocks])
        self._scale_products = np.column_stack([blocks[i].scale * blocks[j].scale for i, j in self._pairs])

    @cached_property
    def _cells(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return _cells_of_parts(self._spelt_out, self._columns)

    @cached_property
    def _ordered(self) -> tuple[Elimination, sparse.csr_array, sparse.csr_array]:
        """The equations are solved for the differences of the rows, which keeps their square sparse.

        This has the order in which to do that, the matrix that takes the differences, and the rows once it has.
        """
        blocks, spelt_out = self._blocks, self._spelt_out.shape[1]
        rest, differenced = sparse.eye_array(spelt_out), [one.differences @ one.rows for one in blocks]
        elimination = self._elimination(differenced)
        taking, taken = (
            sparse.block_diag([*parts, rest], format="csr")[elimination.order]
            for parts in ([block.differences for block in blocks], differenced)
        )
        return elimination, taking, taken

    def _elimination(self, differenced: Sequence[sparse.csr_array]) -> Elimination:
        """Two groups are joined if some column has entries in both. Those of the rows that are spelt out come last."""
        group, columns = np.concatenate([block.group for block in self._blocks]), self._columns
        count = group.max() + 1
        reaches = _ones_at(group[:, None], count).T @ abs(sparse.vstack(differenced, format="csr"))
        among_blocks = reaches @ columns.pattern.astype(float) @ reaches.T
        in_group = _ones_at(self._group[:, None], self._group.max(initial=0) + 1)
        across = (in_group.T @ self._cells[0].astype(float)) @ abs(columns.parts.T) @ reaches.T
        by_column = abs(self._spelt_out) @ in_group
        joined = [[among_blocks + among_blocks.T, across.T], [across, by_column.T @ by_column]]
        return Elimination(np.append(group, count + self._group), sparse.block_array(joined, format="csr"))

    def times(self, by_column: Floats) -> Floats:
        """Return the product of the matrix and a vector that has a value for each column."""
        blocks = [block.rows @ self._columns.times(block.scale * by_column) for block in self._blocks]
        return np.concatenate([*blocks, self._spelt_out.T @ by_column])

    def transposed_times(self, by_row: Floats) -> Floats:
        """Return the product of the matrix's transpose and a vector that has a value for each row."""
        *by_block, rest = np.split(by_row, self._edges)
        total = self._spelt_out @ rest
        for block, values in zip(self._blocks, by_block):
            total += block.scale * self._columns.transposed_times(block.rows.T @ values)
        return total

    def square(self, weights: Floats) -> "Square":
        """Return A diag(weights) Aᵀ, where A is this matrix."""
        elimination, differences, differenced = self._ordered
        half = differenced @ self._half_square(weights) @ differenced.T
        return Square(half + half.T, differences, elimination)

    def _half_square(self, weights: Floats) -> sparse.csr_array:
        """As `Columns.half_squares`, with the columns once for each block, and then the rows that are spelt out."""
        count, parts, spelt_out = len(self._blocks), self._columns.parts, self._spelt_out
        halves = dict(zip(self._pairs, self._columns.half_squares(self._scale_products * weights[:, None])))
        nothing = sparse.csr_array((parts.shape[0], spelt_out.shape[1]))
        rows = [[*(halves[min(i, j), max(i, j)] for j in range(count)), nothing] for i in range(count)]
        cells, to_cells = self._cells
        across = to_cells.T @ (self._scales * weights[:, None])
        weighted = _with_entries(spelt_out, spelt_out.data * np.repeat(weights / 2, np.diff(spelt_out.indptr)))
        last = [*(_with_entries(cells, one) @ parts.T for one in across.T), (spelt_out.T @ weighted).tocsr()]
        return sparse.vstack([sparse.hstack(row, format="csr") for row in [*rows, last]], format="csr")


@dataclass(frozen=True)
class Square:
    """The square of a `Matrix`. It is held as that of the differences of its rows, in their order of elimination."""

    of_differences: sparse.csr_array
    #: The matrix that takes those differences, in that order.
    differences: sparse.csr_array
    elimination: Elimination

    def diagonal(self, rows: Flags) -> Floats:
        """Return its diagonal on some rows, which must not be `cumulative`."""
        return (self.differences.T @ self.of_differences.diagonal())[rows]

    def solver(self, diagonal: Floats) -> Callable[[Floats], Floats]:
        """Return a function that solves (this + diag(diagonal)) x = b."""
        differences = self.differences
        square = self.of_differences + differences @ sparse.diags_array(diagonal) @ differences.T
        factor = factored(square, self.elimination)
        return lambda right: differences.T @ factor.solve(differences @ right)


def factored(square: sparse.csr_array, elimination: Elimination) -> Factor:
    """Return the factor of a symmetric matrix whose rows and columns are in the elimination's order."""
    # Rounding can leave it just short of positive definite. The steps that follow mend a slightly wrong answer.
    for slack in 10.0 ** np.arange(-14, -5, 2):
        try:
            return Factor(square.T, elimination)
        except LinAlgError:
            square += sparse.diags_array(slack * np.abs(square.diagonal()))
    raise LinAlgError("the equations cannot be factored")


def _cells_of_parts(spelt_out: sparse.csr_array, columns: Columns) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Which of the rows that are spelt out meet which parts; and what each column adds to each of those cells."""
    each, shape = columns.choices.shape[1], (spelt_out.shape[1], columns.parts.shape[1])
    cells = spelt_out.indices.repeat(each), columns.choices.repeat(np.diff(spelt_out.indptr), axis=0).ravel()
    pattern = sparse.csr_array((np.ones(len(cells[0]), dtype=bool), cells), shape)
    cell = _with_entries(pattern, np.arange(pattern.nnz, dtype=np.int32))[cells] if pattern.nnz else cells[0]
    entries = (spelt_out.data.repeat(each), cell, spelt_out.indptr * each)
    return pattern, sparse.csr_array(entries, (len(columns), pattern.nnz))
