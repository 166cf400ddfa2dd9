"""The optional sets of equations, a module for each. To add one, write its module and list its `read` here."""

from collections.abc import Callable, Mapping

from faultrates.catalog.storage.database import Database
from faultrates.solver.constraints import caps, targets
from faultrates.solver.rates.constraints import EquationSet

#: By input table. Each reads its table, and returns a set of equations for each fault that has rows there.
READERS: dict[str, Callable[[Database], Mapping[str, EquationSet]]] = {
    "target_mfd": targets.read,
    "rate_cap": caps.read,
}
