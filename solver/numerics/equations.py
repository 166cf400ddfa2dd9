"""Linear equations and upper limits on some rates. Every solver here is given its rows in this one form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from faultrates.schema.problems import DataError, listing
from faultrates.solver.numerics.arrays import Flags, Floats

#: An upper limit acts as a datum that is known to one part in this many, but only from above.
LIMIT_WEIGHT = 1e4


@dataclass(frozen=True)
class Equations:
    """matrix × rates = value ± sigma, or matrix × rates ≤ value. Make them with `of_data` or `of_upper_limits`.

    The matrix has a row for each equation and a column for each rate. The other fields have an item for each equation.

    >>> total = Equations.of_data(["the total"], [[1, 1]], value=0.01, sigma=0.002)
    >>> cap = Equations.of_upper_limits(["the cap"], [[0, 1]], value=0.001)
    >>> stacked([total, cap], 2).is_limit.tolist()
    [False, True]
    """

    #: What messages call each equation, such as "the target above M 7".
    names: list[str]
    #: A sparse array. A very large problem may hold its rows in a more compact form of its own.
    matrix: Any
    value: Floats
    #: For an upper limit, this is the size against which an excess is judged.
    sigma: Floats
    #: A factor on each residual, besides 1 / sigma. A datum of weight 0 is only compared with the result.
    weight: Floats
    is_limit: Flags

    @classmethod
    def of_data(
        cls, names: Sequence[str], matrix: Any, value: ArrayLike, sigma: ArrayLike, weight: ArrayLike = 1.0
    ) -> "Equations":
        """Return the equations matrix × rates = value ± sigma.

        Args:
            names: What messages call each equation.
            matrix: A row for each equation and a column for each rate, dense or sparse.
            value: What each row should come to. One number stands for all of the rows, here and below.
            sigma: The standard deviation of each value, in the same unit.
            weight: A factor on each residual.
        """
        if isinstance(matrix, list | np.ndarray):
            matrix = sparse.csc_array(np.asarray(matrix, dtype=float))
        value, sigma, weight = (np.full(len(names), numbers, dtype=float) for numbers in (value, sigma, weight))
        return cls(list(names), matrix, value, sigma, weight, np.zeros(len(names), dtype=bool))

    @classmethod
    def of_upper_limits(
        cls, names: Sequence[str], matrix: Any, value: ArrayLike, size: ArrayLike | None = None
    ) -> "Equations":
        """Return the limits matrix × rates ≤ value. The matrix and the values may have either sign.

        Args:
            names: What messages call each limit.
            matrix: A row for each limit and a column for each rate, dense or sparse.
            value: The most that each row may come to.
            size: How large the terms of each row are likely to be. A limit is held to about a ten-thousandth of this.
                The default is its value.

        Raises:
            DataError: A size is not above 0.
        """
        limits = cls.of_data(names, matrix, value, value if size is None else size)
        if (sizeless := ~(limits.sigma > 0)).any():
            raise DataError(f"{listing(np.array(names)[sizeless])} must have a value or a size above 0")
        return replace(limits, is_limit=np.ones(len(names), dtype=bool))

    def __len__(self) -> int:
        return len(self.names)

    def among(self, kept: Flags) -> "Equations":
        """Return only the equations for which `kept` is true."""
        names = [name for name, keep in zip(self.names, kept) if keep]
        return Equations(names, self.matrix[kept], *(getattr(self, field)[kept] for field in _BY_ROW))


_BY_ROW = ("value", "sigma", "weight", "is_limit")


def stacked(sets: Sequence[Equations], rate_count: int) -> Equations:
    """Return all the equations of several sets on the same `rate_count` rates, in order. There may be no sets."""
    if not sets:
        return Equations.of_data([], sparse.csc_array((0, rate_count)), [], [])
    return joined(sets, sparse.vstack([one.matrix for one in sets], format="csc"))


def side_by_side(sets: Sequence[Equations]) -> Equations:
    """Return all the equations of several sets, each of which is on rates of its own. The rates go in that order."""
    return joined(sets, sparse.block_diag([one.matrix for one in sets], format="csc"))


def joined(sets: Sequence[Equations], matrix: Any) -> Equations:
    """Return all the equations of several sets, in order, with this matrix for the whole of them."""
    by_row = (np.concatenate([getattr(one, field) for one in sets]) for field in _BY_ROW)
    return Equations([name for one in sets for name in one.names], matrix, *by_row)
