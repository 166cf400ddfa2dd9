"""Solving (I + B Bᵀ / s²) d = r for a changing choice of B's columns. It has one equation for each datum.

A small system is factored by QR, which is the more accurate. A large one keeps B Bᵀ up to date and
factors it by Cholesky. Neither forms anything of ruptures by ruptures.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from faultrates.solver.numerics.arrays import Flags, Floats, Integers

#: Up to this many entries, B is held dense.
SMALL = 50_000
#: Neighbouring columns break much the same segments, so this many make a block that BLAS can multiply.
BLOCK_COLUMNS = 768
MOST_REFINEMENTS = 12


class NormalEquations(Protocol):
    """A matrix B, with a way to solve its normal equations again and again."""

    @property
    def matrix(self) -> Any:
        """B. It need only multiply vectors, and so must its `T`."""

    @property
    def row_squares(self) -> Floats:
        """For each row of B, the sum of the squares of its entries."""

    def solve(self, columns: Flags, scale: float, right: Floats) -> Floats:
        """Return d such that (I + B Bᵀ / scale²) d = right, using only the flagged columns of B."""


def normal_equations(matrix: sparse.csc_array, copy_of_row: Integers | None = None) -> NormalEquations:
    """Return the quickest sound way to solve this matrix's normal equations.

    Args:
        matrix: B.
        copy_of_row: If B is several small matrices of one shape side by side, the one that each row belongs to.
    """
    if copy_of_row is not None:
        return ByBlocks(matrix, copy_of_row)
    return ByQR(matrix) if matrix.shape[0] * matrix.shape[1] <= SMALL else ByCholesky(matrix)


class ByQR:
    """For a small matrix, which is held dense."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        self.matrix = matrix.toarray()
        self.row_squares = (self.matrix**2).sum(axis=1)

    def solve(self, columns: Flags, scale: float, right: Floats) -> Floats:
        triangle = np.linalg.qr(np.vstack([self.matrix[:, columns].T / scale, np.eye(len(right))]), mode="r")
        inverse = np.linalg.inv(triangle)
        return inverse @ (inverse.T @ right)


class ByBlocks:
    """QR on a stack of small systems that have equally many rows and share no column."""

    def __init__(self, matrix: sparse.csc_array, copy_of_row: Integers) -> None:
        self.matrix, self.row_squares = matrix, np.bincount(matrix.indices, matrix.data**2).astype(float)
        self._rows = np.argsort(copy_of_row, kind="stable").reshape(copy_of_row.max() + 1, -1)
        count, size = self._rows.shape
        self._copy = copy_of_row[matrix.indices[matrix.indptr[:-1]]]
        self._place = np.arange(len(self._copy)) - np.searchsorted(self._copy, self._copy)
        self._blocks = np.zeros((count, self._place.max() + 1, size))
        column = np.repeat(np.arange(len(self._copy)), np.diff(matrix.indptr))
        row = np.argsort(self._rows.ravel())[matrix.indices] % size
        self._blocks[self._copy[column], self._place[column], row] = matrix.data
        self._identity = np.broadcast_to(np.eye(size), (count, size, size))

    def solve(self, columns: Flags, scale: float, right: Floats) -> Floats:
        kept = np.zeros(self._blocks.shape[:2])
        kept[self._copy, self._place] = columns / scale
        stacked = np.concatenate([self._blocks * kept[..., None], self._identity], axis=1)
        inverse = np.linalg.inv(np.linalg.qr(stacked, mode="r"))
        answer = np.empty(len(right))
        answer[self._rows] = (inverse @ (inverse.mT @ right[self._rows, None]))[..., 0]
        return answer


class ByCholesky:
    """For a large matrix. B Bᵀ is kept from one solve to the next, and changed only by the columns that differ."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        self.matrix, self.row_squares = matrix, np.bincount(matrix.indices, matrix.data**2).astype(float)
        self._included = np.zeros(matrix.shape[1], dtype=bool)
        self._gram = np.zeros((matrix.shape[0],) * 2)
        self._peak = np.zeros(matrix.shape[0])
        starts = np.minimum(matrix.indptr[:-1], matrix.nnz - 1)
        first, last = (extreme.reduceat(matrix.indices, starts) for extreme in (np.minimum, np.maximum))
        self._order = np.lexsort((last, first // 16))

    def solve(self, columns: Flags, scale: float, right: Floats) -> Floats:
        from scipy.linalg import LinAlgError, cho_factor, cho_solve

        self._update(columns)
        # Rounding leaves the sum uncertain by a few units in the last place of the largest that it has been.
        for slack in (1e-15, 1e-13, 1e-11):
            normal = self._gram.copy()
            normal.flat[:: len(right) + 1] += scale**2 + slack * self._peak
            try:
                factor = cho_factor(normal.T, lower=True, overwrite_a=True, check_finite=False)
            except LinAlgError:
                continue
            rough = partial(cho_solve, factor, check_finite=False)
            if slack * self._peak.max() < 1e-2 * scale**2:
                return rough(right * scale**2)
            return self._refine(columns, scale, right * scale**2, rough)
        return right

    def _refine(self, columns: Flags, scale: float, right: Floats, rough: Callable[[Floats], Floats]) -> Floats:
        """Conjugate gradients on B itself, for when rounding in B Bᵀ has swamped the identity beside it."""
        answer, left = np.zeros(len(right)), right.copy()
        direction = rough(left)
        size = start = left @ direction
        for _ in range(MOST_REFINEMENTS):
            image = (self.matrix.T @ direction) * columns
            curvature = image @ image + scale**2 * (direction @ direction)
            if not (size > 1e-20 * start and curvature > 0):
                break
            answer += size / curvature * direction
            left -= size / curvature * (self.matrix @ image + scale**2 * direction)
            guess = rough(left)
            direction, size = guess + (left @ guess) / size * direction, left @ guess
        return answer

    def _update(self, columns: Flags) -> None:
        changed = columns != self._included
        if changed.sum() > columns.sum():
            self._gram[:], self._peak[:], self._included[:], changed = 0, 0, False, columns
        self._accumulate(self._order[(changed & columns)[self._order]], +1)
        np.maximum(self._peak, self._gram.diagonal(), out=self._peak)
        self._accumulate(self._order[(changed & ~columns)[self._order]], -1)
        self._included = columns.copy()

    def _accumulate(self, columns: Integers, sign: int) -> None:
        size = len(self._gram)
        for start in range(0, len(columns), BLOCK_COLUMNS):
            block = self.matrix[:, columns[start : start + BLOCK_COLUMNS]]
            used = np.zeros(size, dtype=bool)
            used[block.indices] = True
            rows = np.flatnonzero(used)
            place = (np.cumsum(used, dtype=np.int32) - 1)[block.indices]
            dense = sparse.csc_array((block.data, place, block.indptr), shape=(len(rows), block.shape[1])).toarray()
            product = dense @ dense.T
            if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
                self._gram[rows[0] : rows[-1] + 1, rows[0] : rows[-1] + 1] += sign * product
            else:
                self._gram.ravel()[(rows[:, None] * size + rows).ravel()] += sign * product.ravel()
