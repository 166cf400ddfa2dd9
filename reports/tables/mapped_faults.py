"""How likely each mapped fault is to break, how sure that is, and why. Systems are only a detail here."""

from collections.abc import Callable
from dataclasses import replace

from faultrates.catalog import runs
from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.reports.tables.forecasts import above, title
from faultrates.reports.tables.uncertainty import USUAL_MAGNITUDE, about_fractiles
from faultrates.schema.problems import DataError, UsageError, counted

#: The screen lists only so many, and the drivers of only so many are worked out unasked.
MOST_FAULTS = 20
MOST_DRIVERS = 6
#: With more sources, the rates of mapped faults take seconds, and so are summed only when asked for.
MOST_SOURCES = 100_000
#: By chance alone, an input explains about 1 / n of the variance of n draws. It must explain this many times that.
ABOVE_CHANCE = 10
_WORDS = {
    "slip_rate_mm_yr": "slip rate",
    "last_event_year": "last event",
    "dip_deg": "dip",
    "upper_depth_km": "upper depth",
    "lower_depth_km": "lower depth",
    "active": "chance of being active",
    "length_km": "length",
    "width_km": "width",
    "seismic_slip_factor": "seismic slip factor",
}


def _asked_for(scope: Scope) -> str:
    on_parents = " AND parent IN (SELECT unnest($parents))" if scope.mapped else ""
    return f"run = $run AND {ON_FAULT}{on_parents} AND min_magnitude = $only"


def _varies(scope: Scope, view: str) -> bool:
    return bool(scope.value(f"SELECT count(*) > 1 FROM {view}"))


def rate_threshold(scope: Scope) -> float:
    magnitude = USUAL_MAGNITUDE if scope.min_magnitude is None else float(scope.min_magnitude)
    if magnitude and not (5 <= magnitude <= 9 and magnitude == round(magnitude, 1)):
        raise UsageError(
            f"rates are in bins, so --min-magnitude cannot be {magnitude:g}; give 0, or tenths from 5 to 9"
        )
    return magnitude


def parent_rates(scope: Scope) -> Report:
    """Each mapped fault's rate above a magnitude, by default 6.7, with its fractiles. The most active come first."""
    magnitude, varies = rate_threshold(scope), _varies(scope, "internal_solved_branch WHERE run = $run")
    return scope.report(
        f"Rates {above(magnitude)} by mapped fault, in run {scope.run}",
        f"""SELECT parent, mean_rate_per_yr, 1 / nullif(mean_rate_per_yr, 0) AS recurrence_yr,
            p025_per_yr, p16_per_yr, p50_per_yr, p84_per_yr, p975_per_yr, fault AS system
        FROM parent_rate_fractile WHERE {_asked_for(scope)} ORDER BY mean_rate_per_yr DESC, parent, fault""",
        {"only": magnitude},
        notes=[COUNTED, *(about_fractiles(scope) if varies else [_NO_SPREAD])],
    )


def parent_chances(scope: Scope) -> Report:
    """Each mapped fault's probability with its fractiles. The likeliest come first."""
    magnitude = scope.threshold()
    varies = _varies(scope, "forecast_branch WHERE run = $run AND forecast = $forecast")
    why_not = _OF_A_MEAN if runs.branches_in_the_mean(scope.database, scope.run) else _NO_SPREAD
    return scope.report(
        title(scope, f"Probabilities {above(magnitude)} by mapped fault"),
        f"""SELECT parent, mean_probability, p025_probability, p16_probability, p50_probability, p84_probability,
            p975_probability, fault AS system
        FROM parent_probability_fractile WHERE {_asked_for(scope)} AND forecast = $forecast
        ORDER BY mean_probability DESC, parent, fault""",
        {"only": magnitude},
        notes=[COUNTED, *([] if varies else [why_not])],
    )


COUNTED = "An earthquake counts on each mapped fault that it breaks, so the rows do not add up."
_NO_SPREAD = "There is one branch, so there is no spread; `faultrates sample DB --draw slip-rates` gives one."
_OF_A_MEAN = "The run keeps only the mean of its branches, so there is no spread; the report `parent-rates` has one."


def drivers(scope: Scope) -> Report:
    """What makes each mapped fault's probability uncertain or, before any forecast, its rate."""
    has_a_forecast = bool(scope.forecasts or scope.forecast)
    figures = parent_chances(scope) if has_a_forecast else parent_rates(scope)
    magnitude = scope.threshold() if has_a_forecast else rate_threshold(scope)
    names = [row[0] for row in figures.rows[:MOST_FAULTS]]
    draws = scope.value("SELECT realizations FROM internal_run WHERE run = $run")
    least = min(ABOVE_CHANCE / draws, 0.25) if draws else 1e-4
    found = scope.records(
        f"""FROM parent_driver
        WHERE {_asked_for(scope)} AND {"forecast = $forecast" if has_a_forecast else "forecast IS NULL"}
            AND parent IN (SELECT unnest($names)) AND variance_share > $least
        QUALIFY row_number() OVER (PARTITION BY fault, parent ORDER BY variance_share DESC, input) <= {MOST_DRIVERS}
        ORDER BY list_position($names, parent), fault, variance_share DESC, input""",
        only=magnitude,
        names=names,
        least=least,
    )
    if not found:
        raise DataError(_why_no_drivers(scope, figures, magnitude, draws))
    rows = [[row["parent"], _input(row), 100 * row["variance_share"], row["correlation"]] for row in found]
    notes = [
        "Each share is what the input explains alone, so they need not add up. Inputs drawn together show the same."
    ]
    if draws:
        notes.append(f"With {draws:,} draws, a share under {100 * least:.2g}% could be chance, and is left out.")
    if rest := len(figures.rows) - len(names):
        notes.append(f"{counted(rest, 'mapped fault')} with smaller figures are left out; --fault asks about any one.")
    what = "probability" if has_a_forecast else "rate"
    columns = ["parent", "input", "variance_share_percent", "correlation"]
    return Report(f"What drives the {what} {above(magnitude)}", columns, rows, notes)


def _why_no_drivers(scope: Scope, figures: Report, magnitude: float, draws: int | None) -> str:
    if not any(row[1] for row in figures.rows):
        return f"there are no earthquakes {above(magnitude)} to explain" + "; lower --min-magnitude" * bool(magnitude)
    if runs.branches_in_the_mean(scope.database, scope.run):
        return "the run keeps only summaries; to see what drives these figures, solve it with --keep all"
    if draws:
        return f"no input explains more of the spread than chance could in {draws:,} draws"
    command = f"{scope.command('sample')} --draw slip-rates"
    return f"nothing is seen to drive these figures; add a logic tree, or run `{command}`"


def _input(row: dict[str, str]) -> str:
    if row["drawn_on"] is None:
        return f"the tree's {row['input']}"
    what = _WORDS.get(row["input"], row["input"])
    return f"its own {what}" if row["drawn_on"] == row["parent"] else f"the {what} of {row['drawn_on']}"


def on_screen(summary: Report, scope: Scope, make: Callable[[Scope], Report]) -> Report:
    """A summary of faults. If some are systems or connections, the screen shows its first mapped faults above it."""
    query = "SELECT count(*) > count(DISTINCT fault) FROM internal_mapped_fault WHERE run = $run"
    has_systems = scope.value(query) and scope.value("SELECT count(*) FROM fault WHERE connected")
    if not has_systems and not scope.value("SELECT count(*) FROM fault_connection"):
        return summary
    name = f"{scope.command('report')} {make.__name__.replace('_', '-')}"
    if make is parent_rates and scope.value("SELECT count(*) FROM internal_source WHERE run = $run") > MOST_SOURCES:
        pointer = f"`{name}` gives the rate of each mapped fault."
        return replace(summary, notes=[*summary.notes, pointer])
    report = make(scope)
    notes = list(report.notes)
    if (rest := len(report.rows) - MOST_FAULTS) > 0:
        notes.insert(0, f"And {rest:,} more; `{name}` lists them.")
    kept = [place for place, name in enumerate(report.columns) if _is_worth_showing(name, report)]
    rows = [[row[place] for place in kept] for row in report.rows[:MOST_FAULTS]]
    shown = replace(report, columns=[report.columns[place] for place in kept], rows=rows, notes=notes)
    return replace(summary, on_screen=shown)


def _is_worth_showing(column: str, report: Report) -> bool:
    if column.startswith(("p16", "p84", "p50")):
        return False
    return not (column.startswith(("p025", "p975")) and {_NO_SPREAD, _OF_A_MEAN} & {*report.notes})
