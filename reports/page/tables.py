"""Tables that only the page has: the overview, results by branch, and provenance."""

from dataclasses import replace

from faultrates.reports.figures.probabilities import above
from faultrates.reports.page.blocks import MOST_ROWS
from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.reports.tables import fit as fit_tables
from faultrates.reports.tables import forecasts as forecast_tables
from faultrates.schema.description import HISTORY_SCHEMA
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.rupture_rules import RULES
from faultrates.schema.settings import GROUPS, as_typed, column_of, show_value
from faultrates.schema.tables import INPUTS

MOST_BRANCHES = 24
#: The summary has a row for each mapped fault on each branch, so a large map is offered on fewer.
MOST_SUMMARY_ROWS = 6000


def overview(scope: Scope) -> Report:
    report = fit_tables.summary(scope)
    if not scope.forecasts:
        return replace(report, title="Rates and fit of whole faults and systems")
    threshold = scope.threshold()
    columns = ["mean_probability", "min_probability", "max_probability"]
    query = (
        f"SELECT fault, {', '.join(columns)} FROM fault_probability WHERE {forecast_tables.IN_FORECAST} "
        f"AND min_magnitude = $only"
    )
    chances = {row.pop("fault"): list(row.values()) for row in scope.records(query, only=threshold)}
    rows = [[fault, *chances.get(fault, [0.0] * 3), *rest] for fault, *rest in report.rows]
    title = forecast_tables.title(
        scope, f"Fit of whole faults and systems, and their probability of {above(threshold)}"
    )
    return Report(title, ["fault", *columns, *report.columns[1:]], sorted(rows, key=lambda row: -row[1]), report.notes)


def branch_names(scope: Scope) -> list[str]:
    """The branches that the page's tables offer, the chosen one first."""
    faults = scope.value(f"SELECT count(*) FROM internal_mapped_fault WHERE run = $run AND {ON_FAULT}")
    most = max(min(MOST_BRANCHES, MOST_SUMMARY_ROWS // max(faults, 1)), 1)
    query = f"SELECT branch FROM branch WHERE run = $run ORDER BY branch <> $branch, branch_id LIMIT {most}"
    return [row["branch"] for row in scope.records(query)]


def _by_branch(scope: Scope, title: str, columns: str, view: str, number: str) -> Report:
    """Where there are too many rows, each branch keeps those of the highest rates."""
    names = branch_names(scope)
    report = scope.report(
        title,
        f"""SELECT branch, fault, {columns}, count(*) OVER () AS in_all,
            {MOST_ROWS} // count(DISTINCT branch) OVER () AS most
        FROM {view} WHERE run = $run AND {ON_FAULT} AND list_contains($names, branch)
        QUALIFY row_number() OVER (PARTITION BY branch ORDER BY rate_per_yr DESC, {number}) <= most
        ORDER BY {number}""",
        {"names": names},
    )
    in_all, most = report.rows[0][-2:] if report.rows else (0, 0)
    notes = [f"Each branch shows only its {most:,} highest rates; the view {view} has all."]
    return Report(
        report.title, report.columns[:-2], [row[:-2] for row in report.rows], notes if in_all > MOST_ROWS else []
    )


def ruptures(scope: Scope) -> Report:
    columns = "rupture, area_km2, magnitude, mean_slip_m, a_priori_status, a_priori_rate_per_yr, rate_per_yr"
    return _by_branch(scope, "Ruptures", columns, "rupture_rate", "rupture_id")


def segments(scope: Scope) -> Report:
    view = (
        "segment_rate JOIN (SELECT run, branch_id, segment_id, target_mm_yr, residual "
        "FROM slip_residual) USING (run, branch_id, segment_id)"
    )
    report = _by_branch(
        scope, "Segments", "segment, rate_per_yr, slip_rate_mm_yr, target_mm_yr, residual", view, "segment_id"
    )
    return replace(report, notes=[note.replace(view, "segment_rate") for note in report.notes])


def sites(scope: Scope) -> Report:
    columns = (
        "site, segment, observed_rate_per_yr, lower95_per_yr, upper95_per_yr, rate_per_yr, residual, outside_bounds"
    )
    return _by_branch(scope, "Trench sites", columns, "site_residual", "site_id")


def origin(scope: Scope) -> Report:
    [row] = scope.records("FROM internal_run JOIN revision USING (revision) WHERE run = $run")
    facts = {
        "Catalog": scope.database.path.name,
        "Run": f"{scope.run}, solved {row['solved_at']:%Y-%m-%d %H:%M} UTC",
        "Software": f"faultrates {row['package_version']}",
        "Input revision": f"{row['revision']}: {row['message']} ({row['author']}, {row['changed_at']:%Y-%m-%d})",
        "Input hash": row["input_hash"],
        "Settings fixed": row["fixed_settings"] or "none",
        "Forecast": scope.chosen_forecast if scope.forecasts else "none",
        "Constants": f"log10 moment (N m) = 1.5 M + {row['moment_constant']}; "
        f"shear modulus {row['shear_modulus_pa']:.0e} Pa",
    }
    return Report("Origin of these results", ["item", "value"], list(facts.items()))


def settings(scope: Scope) -> Report:
    rows = []
    used = {
        "solve": "branch WHERE run = $run",
        "forecast": "internal_leaf WHERE run = $run AND forecast = $forecast",
    }
    for command in list(used)[: 1 + bool(scope.forecasts)]:
        columns = ", ".join(f"list(DISTINCT {column_of(key)}) AS {key}" for key in GROUPS[command])
        [found] = scope.records(f"SELECT {columns} FROM {used[command]}")
        rows += [
            [key, ", ".join(sorted(show_value(as_typed(key, one)) for one in found[key])), item.description]
            for key, item in GROUPS[command].items()
        ]
    return Report("Settings", ["setting", "values used", "meaning"], rows)


def rules(scope: Scope) -> Report:
    typed = scope.database.rows("SELECT rule, value FROM rupture_rule ORDER BY rule")
    rows = [[rule, show_value(value) or "none", RULES[rule].description] for rule, value in typed if rule in RULES]
    return Report("Rules for ruptures", ["rule", "value", "meaning"], rows)


def sources(scope: Scope) -> Report:
    """What the inputs cited when the run was solved."""
    revision = scope.value(
        "SELECT coalesce((SELECT revision FROM internal_run WHERE run = $run), max(revision)) FROM revision"
    )
    cited = " UNION ALL ".join(
        f"SELECT '{name}' AS input, source FROM {HISTORY_SCHEMA}.{name} WHERE added_in <= $revision "
        f"AND coalesce(removed_in > $revision, true)"
        for name in INPUTS
        if name not in TWINS.values()
    )
    query = (
        f"SELECT input, coalesce(source, 'not stated') AS source, count(*) AS rows FROM ({cited}) "
        f"GROUP BY ALL ORDER BY 1, 2"
    )
    return scope.report("Sources of the inputs", query, {"revision": revision})
