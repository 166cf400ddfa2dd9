"""Every table that `faultrates report` can print. A report's docstring is its line in the manual."""

from collections.abc import Callable

from faultrates.reports import fit_tables, forecast_tables, published, rate_tables
from faultrates.reports.report import Report, Scope
from faultrates.schema.problems import UsageError, suggest

REPORTS: dict[str, Callable[[Scope], Report]] = {
    report.__name__.replace("_", "-"): report
    for report in (
        fit_tables.summary,
        rate_tables.segment_data,
        rate_tables.ruptures,
        rate_tables.segments,
        rate_tables.ruptures_by_deformation,
        rate_tables.segments_by_deformation,
        rate_tables.sites,
        rate_tables.unsegmented,
        rate_tables.mfd,
        rate_tables.mean_ruptures,
        rate_tables.mean_segments,
        rate_tables.branches,
        fit_tables.residuals,
        fit_tables.prediction_errors,
        forecast_tables.forecasts,
        forecast_tables.fault_probabilities,
        forecast_tables.segment_probabilities,
        forecast_tables.rupture_probabilities,
        forecast_tables.recurrence,
        forecast_tables.renewal_segments,
        forecast_tables.renewal_ruptures,
        forecast_tables.influence,
        forecast_tables.simulation,
        forecast_tables.simulated_segments,
        forecast_tables.simulated_ruptures,
        forecast_tables.simulated_events,
        published.published,
        published.published_summary,
    )
}
#: Their numbers in Appendix G, in Appendix N, and in the main report.
ALIASES = {
    "table2": "segment-data",
    "table3": "ruptures",
    "table4": "segments",
    "table5": "ruptures-by-deformation",
    "table6": "segments-by-deformation",
    "table7": "sites",
    "table8": "unsegmented",
    "n-table4": "recurrence",
    "n-table5": "renewal-segments",
    "n-table6": "renewal-ruptures",
    "table12": "fault-probabilities",
}
#: Those that need no run.
FROM_INPUTS = {"segment-data"}


def make_report(scope: Scope, name: str) -> Report:
    name = name.lower().replace("_", "-")
    name = ALIASES.get(name, name)
    if name not in REPORTS:
        raise UsageError(f"there is no report {name!r}; {suggest(name, [*REPORTS, *ALIASES, 'html'])}")
    scope.check(solved=name not in FROM_INPUTS)
    return REPORTS[name](scope)


def list_reports() -> Report:
    aliases = {name: alias for alias, name in ALIASES.items()}
    rows = [[name, aliases.get(name), (report.__doc__ or "").partition("\n")[0]] for name, report in REPORTS.items()]
    rows.append(["html", None, "One page with the summary, figures, tables and provenance, written to a file."])
    return Report("Reports", ["report", "alias", "shows"], rows)
