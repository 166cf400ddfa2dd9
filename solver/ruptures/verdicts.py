"""What a rule makes of some ruptures."""

from dataclasses import dataclass

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Test:
    """One rule, as some ruptures meet it."""

    rule: str
    measured: Floats | Integers
    #: None for a rule that has no limit to change.
    limit: float | None
    failed: Flags


def passing(tests: list[Test]) -> Flags:
    """Return which ruptures fail none of these tests."""
    return ~np.logical_or.reduce([test.failed for test in tests])
