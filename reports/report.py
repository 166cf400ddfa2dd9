"""A table of results, and which part of a catalog to make it from."""

import logging
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError, UsageError, listing, suggest

if TYPE_CHECKING:
    import pandas as pd

    from faultrates.schema.strain import Block

log = logging.getLogger(__name__)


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
    #: What the screen shows in its place. Files, CSV, JSON and DataFrames have the table itself.
    on_screen: "Report | None" = None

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
#: The same for the parents of the `mapped` fault.
ON_PARENTS = "fault = $fault AND parent IN (SELECT unnest($parents))"
#: The same for its segments. It holds for all of them if no mapped fault was named.
ON_SEGMENTS = "fault = $fault AND ($segments IS NULL OR list_contains($segments, segment))"
#: SQL for every name that --region takes.
REGIONS = f"SELECT '{WHOLE_STUDY}' AS region UNION SELECT region FROM region UNION SELECT fault_group FROM fault_group"


class MappedFault(NamedTuple):
    """One that was asked for by its name, and is only part of a system."""

    name: str
    #: More than one, if it was typed as a fault of several segments.
    parents: list[str]
    segments: set[str]


_NAMED = """SELECT fault, parent, segment FROM {segments} AND (parent = $name OR parent IN (
    SELECT coalesce(parent, segment) FROM mapped_segment WHERE fault = $name AND connected
))"""


class Supplier(Protocol):
    """The things that a report needs and no view has. The solver works them out."""

    def warnings(self, scope: "Scope") -> list[str]:
        """Those that the run gave when it was solved."""

    def strain(self, scope: "Scope") -> dict[str, "Block"]:
        """The strain rates of the regions, by name."""

    def stress(self, scope: "Scope") -> tuple[set[tuple[str, str]], dict[tuple[str, str], float]]:
        """The subsections of the fault that was named, and the stress in MPa that 1 m of its slip puts on others.

        Each subsection is known by its fault and its name.
        """


@dataclass(frozen=True)
class Scope:
    """What the user asked to see. Its queries can use $run, $fault, $branch, $forecast and $region."""

    database: Database
    run: str = runs.DEFAULT_RUN
    branch: str | None = None
    fault: str | None = None
    forecast: str | None = None
    min_magnitude: float | None = None
    region: str | None = None
    rupture: str | None = None
    #: The lines to draw behind maps, each an array of longitudes and latitudes; or None, for the coastlines.
    context: Sequence[Any] | None = None
    #: The verbs that make any report, figure or page give one.
    supplier: Supplier = field(default=None, kw_only=True)  # type: ignore[assignment]
    #: For the report `nearby`: a longitude and a latitude, perhaps as text, and a distance from there.
    at: str | Sequence[float] | None = field(default=None, kw_only=True)
    within_km: float | None = field(default=None, kw_only=True)
    #: If the user named a mapped fault, `check` puts that here, and its system in `fault`.
    mapped: MappedFault | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        """A catalog with one run, such as an imported one, needs no --run."""
        if self.run == runs.DEFAULT_RUN and len(names := self.database.column("SELECT run FROM internal_run")) == 1:
            object.__setattr__(self, "run", names[0])

    def check(self, *, solved: bool) -> None:
        """Refuse a name that matches nothing, and warn of a stale run."""
        if solved:
            runs.require_run(self.database, self.run)
            runs.warn_if_stale(self.database, self.run)
            runs.warn_if_incomplete(self.database, self.run)
            if self.region not in (None, WHOLE_STUDY):
                runs.require_same_names(self.database, self.run)
        if self.fault is not None:
            self._find_the_fault(self.fault, solved=solved)
        for what, name, query in (
            ("branch", self.branch, "SELECT branch FROM branch WHERE run = $run"),
            ("region", self.region, REGIONS),
        ):
            if name is not None and name not in (names := self.database.column(f"{query} ORDER BY 1", run=self.run)):
                raise UsageError(f"there is no {what} {name!r}; {suggest(name, names)}")
        if solved and self.forecast:
            _ = self.chosen_forecast

    def _find_the_fault(self, name: str, *, solved: bool) -> None:
        segments = "internal_segment WHERE run = $run" if solved else "segment WHERE true"
        sources = " UNION SELECT fault FROM internal_source WHERE run = $run" if solved else ""
        if name in (faults := self.database.column(f"SELECT DISTINCT fault FROM {segments}{sources}", run=self.run)):
            return
        if not (rows := self.database.rows(_NAMED.format(segments=segments), run=self.run, name=name)):
            parents = self.database.column(f"SELECT DISTINCT parent FROM {segments} AND parent NOT NULL", run=self.run)
            raise UsageError(f"there is no fault {name!r}; {suggest(name, sorted({*faults, *parents}))}")
        systems, parents, subsections = (sorted(set(column)) for column in zip(*rows))
        if systems[1:]:
            narrower = f"name one of its parts: {listing(parents, 8)}" if parents[1:] else "name one of those"
            raise UsageError(f"{name!r} is on the faults {listing(map(repr, systems), 4)}; {narrower}")
        object.__setattr__(self, "fault", systems[0])
        object.__setattr__(self, "mapped", MappedFault(name, parents, set(subsections)))

    def warn_if_of_a_system(self, what: str) -> None:
        """Say that something is of the whole system, if one of its mapped faults was asked for."""
        if self.mapped:
            log.warning("%s is part of %r, and %s is of all of that", self.mapped.name, self.fault, what)

    @property
    def named_fault(self) -> str | None:
        """The fault as the user named it: a mapped fault, and not its system."""
        return self.mapped.name if self.mapped else self.fault

    @property
    def has_results(self) -> bool:
        """Whether the catalog has any run."""
        return bool(self.database.value("SELECT count(*) FROM internal_run"))

    @property
    def chosen_branch(self) -> str:
        return self.branch or self.database.value(
            "SELECT branch FROM branch WHERE run = $run AND preferred", run=self.run
        )

    @property
    def forecasts(self) -> list[str]:
        """Their names, latest first. Those that suppose a rupture come last, so that none is shown unasked."""
        return self.database.column(
            "SELECT forecast FROM internal_forecast WHERE run = $run ORDER BY after_rupture IS NOT NULL, made_at DESC",
            run=self.run,
        )

    @property
    def chosen_forecast(self) -> str:
        names = self.forecasts
        if not names:
            raise DataError(
                f"run {self.run!r} has no forecast; run `{self.command('forecast')} --start YEAR --years 30`"
            )
        if self.forecast not in (None, *names):
            raise UsageError(f"there is no forecast {self.forecast!r}; choose from {listing(map(repr, names))}")
        return self.forecast or names[0]

    @property
    def duration_yr(self) -> float:
        """Of the chosen forecast."""
        return self.value("SELECT duration_yr FROM internal_forecast WHERE run = $run AND forecast = $forecast")

    @property
    def has_repeats(self) -> bool:
        """Whether the chosen forecast lets a source break more than once."""
        return bool(self.value("SELECT histories FROM internal_forecast WHERE run = $run AND forecast = $forecast"))

    @property
    def supposed_rupture(self) -> str | None:
        """The one that the chosen forecast takes to have just happened."""
        return self.value("SELECT after_rupture FROM internal_forecast WHERE run = $run AND forecast = $forecast")

    def command(self, verb: str) -> str:
        """The start of a command line for this catalog and run."""
        run = "" if self.run == runs.DEFAULT_RUN else f" --run {shlex.quote(self.run)}"
        return f"faultrates {verb} {self.database.argument}{run}"

    def threshold(self, default: float | None = None) -> float:
        """The magnitude asked for, else `default`, else the forecast's lowest threshold."""
        [row] = self.records("SELECT min_magnitudes FROM internal_forecast WHERE run = $run AND forecast = $forecast")
        stored = row["min_magnitudes"]
        if self.min_magnitude not in (None, *stored):
            raise UsageError(f"the forecast has thresholds {listing(stored)}; make it again with --min-magnitude")
        return float(next(value for value in (self.min_magnitude, default, *stored[1:], 0) if value is not None))

    def parameters(self, query: str, more: Mapping[str, Any]) -> dict[str, Any]:
        branch = self.chosen_branch if "$branch" in query else None
        forecast = self.chosen_forecast if "$forecast" in query and "forecast" not in more else None
        return {
            "run": self.run,
            "fault": self.fault,
            "branch": branch,
            "forecast": forecast,
            "region": self.region or WHOLE_STUDY,
            "parents": self.mapped and self.mapped.parents,
            "segments": self.mapped and sorted(self.mapped.segments),
            **more,
        }

    def records(self, query: str, /, **more: Any) -> list[dict[str, Any]]:
        return self.database.records(query, **self.parameters(query, more))

    def arrays(self, query: str, /, **more: Any) -> dict[str, Any]:
        return self.database.arrays(query, **self.parameters(query, more))

    def value(self, query: str, /, **more: Any) -> Any:
        return self.database.value(query, **self.parameters(query, more))

    def report(self, title: str, query: str, parameters: Mapping[str, Any] | None = None, **options: Any) -> Report:
        return from_query(self.database, title, query, self.parameters(query, parameters or {}), **options)
