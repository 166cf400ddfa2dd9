"""What the page leads with: each mapped fault's rate and probability, as the mean and on each branch."""

from dataclasses import dataclass
from typing import Any

from faultrates.reports.page.tables import branch_names
from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.reports.tables import forecasts, mapped_faults

# The mean has a blank branch. A branch of no weight has the plain mean of its forecasts.
_MEANS = f"""
SELECT if(grouping(branch), '', branch) AS branch, fault, parent,
    coalesce(sum(weight * {{value}}) / nullif(sum(weight), 0), avg({{value}})) AS {{value}}
FROM {{view}} AND run = $run AND {ON_FAULT} AND min_magnitude = $only
GROUP BY GROUPING SETS ((fault, parent), (fault, parent, branch))
HAVING grouping(branch) = 1 OR list_contains($names, branch)"""
_RATES = _MEANS.format(value="rate_per_yr", view="parent_branch_rate WHERE true")
_CHANCES = _MEANS.format(value="probability", view="parent_branch_probability WHERE forecast = $forecast")
_SPREAD = f"""SELECT '' AS branch, fault, parent, p025_probability, p975_probability FROM parent_probability_fractile
    WHERE {forecasts.IN_FORECAST} AND min_magnitude = $only"""
_SEVERAL = "SELECT count(*) > 1 FROM forecast_branch WHERE run = $run AND forecast = $forecast"


@dataclass(frozen=True)
class Headline:
    """The figures that the summary and the map both show."""

    magnitude: float
    #: Each has a branch, a fault and a parent, and those of the table's other columns that are known.
    rows: list[dict[str, Any]]

    def table(self, scope: Scope) -> Report:
        names = ("probability", "p025_probability", "p975_probability", "rate_per_yr", "recurrence_yr")
        columns = ["branch", "parent", *(name for name in names if any(name in row for row in self.rows)), "fault"]
        what = f"Earthquakes {forecasts.above(self.magnitude)} on each mapped fault"
        notes = [mapped_faults.COUNTED]
        if "p025_probability" in columns:
            notes.append("Beside the mean are its 2.5% and 97.5% fractiles.")
        if "rate_per_yr" not in columns:
            notes.append("Rates are kept above tenths of a magnitude from 5 to 9, so there is none above this one.")
        rows = [[row.get(name) for name in columns] for row in self.rows]
        title = forecasts.title(scope, what) if scope.forecasts else what
        return Report(title, [*columns[:-1], "system"], rows, notes)


def headline(scope: Scope) -> Headline:
    magnitude = scope.threshold() if scope.forecasts else scope.min_magnitude or 0
    queries = [_RATES]
    if scope.forecasts:
        queries += [_CHANCES, _SPREAD] if scope.value(_SEVERAL) else [_CHANCES]
    found: dict[tuple[str, str, str], dict[str, Any]] = {}
    for query in queries:
        for row in scope.records(query, only=magnitude, names=branch_names(scope)):
            if "rate_per_yr" in row:
                row["recurrence_yr"] = 1 / row["rate_per_yr"] if row["rate_per_yr"] else None
            found.setdefault((row["branch"], row["fault"], row["parent"]), {}).update(row)
    rows = sorted(found.values(), key=lambda row: (-row.get("probability", row.get("rate_per_yr", 0)), row["parent"]))
    return Headline(magnitude, rows)
