"""The equations that rupture rates must fit, a module for each set. Each is made here, for whichever method asks.

Every inversion has `slip_rates` and `trenches`. The others are listed below, and come from tables that may be empty.
"""

from typing import Any

from faultrates.solver.constraints.caps import CAPS
from faultrates.solver.constraints.interface import Constraint
from faultrates.solver.constraints.targets import TARGETS

FURTHER_CONSTRAINTS: list[Constraint[Any]] = [TARGETS, CAPS]
