"""A table of results, and which part of a catalog to make it from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from faultrates.catalog import runs
from faultrates.catalog.database import Database
from faultrates.schema.problems import UsageError, suggest

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Report:
    """Rows at full precision. Everything after `rows` only shapes the formats that people read."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    #: Column → another whose value is shown in its blanks, and which is not shown itself.
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    #: Names of models that appear in column names, and keep their underscores in headings.
    proper_names: Sequence[str] = ()
    #: Show names and digits as they are stored, as for a user's own query.
    verbatim: bool = False

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.rows, columns=list(self.columns))
        frame.attrs.update(title=self.title, notes=list(self.notes))
        return frame


def from_query(
    database: Database, title: str, query: str, parameters: Mapping[str, Any] | None = None, **options: Any
) -> Report:
    result = database.execute(query, **(parameters or {}))
    return Report(title, [column[0] for column in result.description], result.fetchall(), **options)


#: A condition for any query that a `Scope` runs.
ON_FAULT = "($fault IS NULL OR fault = $fault)"


@dataclass(frozen=True)
class Scope:
    """What the user asked to see. Its queries can use $run, $fault, and $branch: the chosen or preferred one."""

    database: Database
    run: str = runs.DEFAULT_RUN
    branch: str | None = None
    fault: str | None = None

    def check(self, *, solved: bool) -> None:
        """Refuse a name that matches nothing, and warn of a stale run."""
        if solved:
            runs.require_run(self.database, self.run)
            runs.warn_if_stale(self.database, self.run)
        faults = "SELECT DISTINCT fault FROM " + ("result_segment WHERE run = $run" if solved else "segment")
        for what, name, query in (
            ("fault", self.fault, faults),
            ("branch", self.branch, "SELECT branch FROM branch WHERE run = $run"),
        ):
            if name is not None and name not in (names := self.database.column(f"{query} ORDER BY 1", run=self.run)):
                raise UsageError(f"there is no {what} {name!r}; {suggest(name, names)}")

    @property
    def chosen_branch(self) -> str:
        return self.branch or self.database.value(
            "SELECT branch FROM branch WHERE run = $run AND preferred", run=self.run
        )

    def parameters(self, query: str, more: Mapping[str, Any]) -> dict[str, Any]:
        branch = self.chosen_branch if "$branch" in query else None
        return {"run": self.run, "fault": self.fault, "branch": branch, **more}

    def records(self, query: str, /, **more: Any) -> list[dict[str, Any]]:
        return self.database.records(query, **self.parameters(query, more))

    def report(self, title: str, query: str, parameters: Mapping[str, Any] | None = None, **options: Any) -> Report:
        return from_query(self.database, title, query, self.parameters(query, parameters or {}), **options)
