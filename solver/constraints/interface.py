"""How a further constraint is declared: the rows that it reads, and the equations that it makes of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from faultrates.schema.settings import RateSettings
from faultrates.solver.notices.interface import Unused
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.sized import EquationSet, SizedRuptures

Row = TypeVar("Row")


@dataclass(frozen=True)
class Constraint(Generic[Row]):
    """Equations that a user can add to a fault. A module of this package declares one by the name `CONSTRAINT`."""

    #: The input table that they come from. A run that cannot use its rows says so.
    table: str
    #: SQL for the rows. Its first column is the fault, and the others are the fields of `row`.
    query: str
    row: Callable[..., Row]
    #: Makes the equations of one fault from its rows.
    equations: Callable[[Sequence[Row], SizedRuptures, RateSettings], Equations]
    #: Declares the table, unless `schema/` does. Only `make prebuilt` calls it, since SQLModel is slow to load.
    declare_table: Callable[[], type] | None = None
    #: Any further ways in which a run can leave its rows unused.
    unused: tuple[Unused, ...] = ()

    def unused_rows(self) -> list[Unused]:
        """Return every way in which a run can leave its rows unused."""
        why = "no branch inverts the fault, because it is Type B, is unsegmented or keeps its listed rates"
        query = f"""SELECT fault FROM {self.table} ANTI JOIN (
            SELECT name AS fault FROM internal_named_segment SEMI JOIN inverted USING (fault)
        ) USING (fault)"""
        words = f"the rows of {self.table} on {{}}: {why}"
        return [Unused("constraint_not_inverted", self.table, words, query), *self.unused]

    def by_fault(self, found: Iterable[Sequence[Any]]) -> dict[str, EquationSet]:
        """Return a maker of equations for each fault that has rows, given what the `query` has found."""
        rows = defaultdict(list)
        for fault, *fields in found:
            rows[fault].append(self.row(*fields))
        return {fault: partial(self.equations, own) for fault, own in rows.items()}
