"""Names for the arrays that the science passes round."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]


def counting_within(sizes: Integers) -> tuple[Integers, Integers]:
    """For groups of these sizes, laid end to end: the group of each item, and its place in the group.

    >>> [part.tolist() for part in counting_within(np.array([2, 3]))]
    [[0, 0, 1, 1, 1], [0, 1, 0, 1, 2]]
    """
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]


def quotient(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """Their quotient, or 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=np.greater(bottom, 0))
