"""How a further constraint is declared: the rows that it reads, and the equations that it makes of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.sized import EquationSet, SizedRuptures

Row = TypeVar("Row")


@dataclass(frozen=True)
class Constraint(Generic[Row]):
    """Equations that a user can add to a fault. Every method that inverts uses them, and so does `bounds`."""

    #: The input table that they come from. A run that cannot use its rows says so.
    table: str
    #: SQL for the rows. Its first column is the fault, and the others are the fields of `row`.
    query: str
    row: Callable[..., Row]
    #: Makes the equations of one fault from its rows.
    equations: Callable[[Sequence[Row], SizedRuptures, RateSettings], Equations]

    def by_fault(self, found: Iterable[Sequence[Any]]) -> dict[str, EquationSet]:
        """Return a maker of equations for each fault that has rows, given what the `query` has found."""
        rows = defaultdict(list)
        for fault, *fields in found:
            rows[fault].append(self.row(*fields))
        return {fault: partial(self.equations, own) for fault, own in rows.items()}
