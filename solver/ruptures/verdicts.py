"""What a rule makes of some ruptures."""

from dataclasses import dataclass

import numpy as np

from faultrates.schema.rupture_rules import RULES, Measures, RuptureRules
from faultrates.solver.numerics.arrays import Flags, Floats, Integers

#: Changes of rake often add up to exactly their limit, and rounding must not decide those.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Test:
    """One rule, as some ruptures meet it."""

    rule: str
    measured: Floats | Integers
    #: None for a rule that has no limit to change.
    limit: float | None
    failed: Flags


def test_of_limit(name: str, rules: RuptureRules, measures: Measures) -> Test:
    """Return how some ruptures meet one of the declared limits, which must be turned on."""
    limit, value = RULES[name].limit, getattr(rules, name)
    assert limit is not None
    measured = limit.measure(measures)
    return Test(name, measured, value, measured > value + ROUNDING if limit.side == "most" else measured < value)


def passing(tests: list[Test]) -> Flags:
    """Return which ruptures fail none of these tests."""
    return ~np.logical_or.reduce([test.failed for test in tests])
