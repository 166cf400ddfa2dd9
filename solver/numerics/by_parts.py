"""A `shared_parts.Matrix` with weights on its rows, in the form that `least_squares` and `newton` take."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.numerics.shared_parts import Matrix


@dataclass(frozen=True)
class ByParts:
    """diag(row_scale) × parts × diag(column_scale). No row's scale is 0. It solves its own normal equations."""

    parts: Matrix
    row_scale: Floats
    column_scale: Floats
    #: For each column, the sum of the squares of its entries.
    column_squares: Floats

    @property
    def matrix(self) -> "ByParts":
        """Itself, so that it can stand for its own `NormalEquations`."""
        return self

    @property
    def T(self) -> "_Transposed":
        """Its transpose, which can only multiply vectors."""
        return _Transposed(self)

    def __matmul__(self, by_column: Floats) -> Floats:
        return self.row_scale * self.parts.times(self.column_scale * by_column)

    def scaled(self, by_column: Floats) -> "ByParts":
        """Return it with each column multiplied by a factor."""
        return replace(
            self, column_scale=self.column_scale * by_column, column_squares=self.column_squares * by_column**2
        )

    @property
    def row_squares(self) -> Floats:
        """For each row, about the sum of the squares of its entries, as random signs show it."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (4, len(self.column_scale)))
        return np.mean([(self @ one) ** 2 for one in signs], axis=0)

    def solve(self, columns: Flags, scale: float, right: Floats) -> Floats:
        """Return d such that (I + B Bᵀ / scale²) d = right, where B is the flagged columns of this matrix."""
        solve = self.parts.square(columns * (self.column_scale / scale) ** 2).solver(self.row_scale**-2)
        return solve(right / self.row_scale) / self.row_scale


class _Transposed(NamedTuple):
    of: ByParts

    def __matmul__(self, by_row: Floats) -> Floats:
        return self.of.column_scale * self.of.parts.transposed_times(self.of.row_scale * by_row)
