"""The constraints that a user can add to a fault. Every method that inverts uses them, and so does `bounds`."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from faultrates.solver import constraints
from faultrates.solver.constraints.interface import Constraint


@cache
def further_constraints() -> list[Constraint[Any]]:
    """Return the `CONSTRAINT` of each module of this package that has one, so that none can be left off a list."""
    names = sorted(module.name for module in pkgutil.iter_modules(constraints.__path__))
    modules = (importlib.import_module(f"{constraints.__name__}.{name}") for name in names)
    return [module.CONSTRAINT for module in modules if hasattr(module, "CONSTRAINT")]
