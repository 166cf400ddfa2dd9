"""What is known of a table and its columns. `declaration` makes these from the SQLModel classes."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from faultrates.schema.settings import Value

#: The SQL schema in which each input table has a twin, with every row that it has ever held.
HISTORY_SCHEMA = "input_history"

#: Columns that every input table takes and that no result depends on.
REMARKS = ("source", "note")

#: A bound's SQL operator, its Python function and its words.
BOUNDS: dict[str, tuple[str, Callable[[Any, Any], Any], str]] = {
    "gt": (">", operator.gt, "above"),
    "ge": (">=", operator.ge, "at least"),
    "lt": ("<", operator.lt, "below"),
    "le": ("<=", operator.le, "at most"),
}


@dataclass(frozen=True)
class Column:
    """All that is known of one column."""

    name: str
    kind: Any
    nullable: bool
    #: Whether a file must have this header.
    required: bool
    default: Value
    description: str
    unit: str | None = None
    key: bool = False
    #: True for a part of the key that most studies leave blank. The database's own key goes without it, so that SQL
    #: can name the shorter key in ON CONFLICT, until two rows differ in nothing else.
    seldom: bool = False
    #: Whether it holds segment names joined by +.
    path: bool = False
    choices: tuple[str, ...] = ()
    bounds: dict[str, float] = field(default_factory=dict)

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]" if self.unit else self.description

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        words = [f"{BOUNDS[name][2]} {limit:g}" for name, limit in self.bounds.items()]
        return ", ".join(self.choices) or " and ".join(words)


@dataclass(frozen=True)
class Table:
    """All that is known of one table."""

    name: str
    description: str
    columns: dict[str, Column]
    #: The columns that files and listings are sorted by.
    order: tuple[str, ...]
    #: For each other table, which of our columns hold its key.
    references: tuple[tuple[str, tuple[str, ...]], ...]
    #: Whether the database enforces its key.
    indexed: bool
    #: SQL for the rows whose change makes a run stale.
    affects_results: str

    @property
    def key(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.key]

    @property
    def usual_key(self) -> list[str]:
        """The key, less any part that is `seldom` needed."""
        return [name for name in self.key if not self.columns[name].seldom]

    @property
    def path(self) -> str | None:
        """The column that holds segment names joined by +, if there is one."""
        return next((name for name, column in self.columns.items() if column.path), None)
