"""Every table that `faultrates report` can print. A report's docstring is its line in the manual."""

import fnmatch
from collections.abc import Callable

from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import (
    condensed,
    fault_sheet,
    long_windows,
    mapped_faults,
    nearby,
    observed,
    paths,
    published,
    rupture_sets,
    strain,
    system_fit,
)
from faultrates.reports.tables import fit as fit_tables
from faultrates.reports.tables import forecasts as forecast_tables
from faultrates.reports.tables import paleo as paleo_tables
from faultrates.reports.tables import rates as rate_tables
from faultrates.reports.tables import regions as region_tables
from faultrates.reports.tables import uncertainty as uncertainty_tables
from faultrates.reports.tables.narrowing import narrowed
from faultrates.schema.problems import UsageError, listing, suggest

_OF_A_SET = (rupture_sets.systems, rupture_sets.connections, rupture_sets.subsections, rupture_sets.rupture_counts)
_OBSERVED = (observed.seismicity, observed.observed_rates)
_OF_PATHS = (paths.path_integrals, paths.path_crossings)
#: Each report, with the options that it takes besides --run and --fault.
_OPTIONS: dict[Callable[[Scope], Report], str] = {
    fit_tables.summary: "branch",
    rate_tables.segment_data: "",
    **dict.fromkeys(_OF_A_SET, ""),
    rate_tables.ruptures: "branch",
    rate_tables.segments: "branch",
    rate_tables.ruptures_by_deformation: "",
    rate_tables.segments_by_deformation: "",
    rate_tables.sites: "branch",
    rate_tables.unsegmented: "branch",
    rate_tables.mfd: "branch",
    rate_tables.mean_ruptures: "",
    rate_tables.mean_segments: "",
    rate_tables.branches: "",
    fault_sheet.fault: "forecast min_magnitude",
    mapped_faults.parent_rates: "min_magnitude",
    mapped_faults.parent_chances: "forecast min_magnitude",
    mapped_faults.drivers: "forecast min_magnitude",
    nearby.nearby: "forecast min_magnitude at within_km",
    uncertainty_tables.source_rates: "",
    uncertainty_tables.segment_rates: "min_magnitude",
    uncertainty_tables.fault_rates: "",
    region_tables.total_mfd: "branch region",
    fit_tables.bounds: "branch",
    fit_tables.residuals: "branch",
    fit_tables.prediction_errors: "branch",
    system_fit.misfits: "branch",
    system_fit.parent_misfits: "branch",
    system_fit.parent_mfd: "branch",
    system_fit.parent_moment: "branch",
    system_fit.total_residuals: "branch",
    system_fit.b_values: "branch",
    system_fit.passthrough: "branch",
    condensed.departures: "",
    forecast_tables.forecasts: "",
    forecast_tables.fault_probabilities: "forecast min_magnitude region",
    region_tables.type_b_probabilities: "forecast min_magnitude region",
    region_tables.region_probabilities: "forecast min_magnitude region",
    region_tables.magnitude_probabilities: "forecast region",
    uncertainty_tables.probability_fractiles: "forecast min_magnitude",
    forecast_tables.segment_probabilities: "forecast min_magnitude",
    forecast_tables.rupture_probabilities: "forecast min_magnitude",
    forecast_tables.parent_probabilities: "forecast min_magnitude",
    long_windows.long_window_faults: "forecast min_magnitude",
    long_windows.long_window_parents: "forecast min_magnitude",
    long_windows.long_window_segments: "forecast min_magnitude",
    long_windows.long_window_sources: "forecast min_magnitude",
    forecast_tables.what_if: "forecast min_magnitude",
    forecast_tables.recurrence: "",
    forecast_tables.renewal_segments: "forecast",
    forecast_tables.renewal_ruptures: "forecast",
    forecast_tables.influence: "forecast min_magnitude",
    uncertainty_tables.sensitivity: "forecast min_magnitude",
    forecast_tables.simulation: "",
    forecast_tables.simulated_segments: "",
    forecast_tables.simulated_rates: "",
    forecast_tables.simulated_ruptures: "",
    forecast_tables.simulated_events: "",
    paleo_tables.paleo_passing: "",
    paleo_tables.paleo_counts: "",
    paleo_tables.paleo_scenarios: "",
    paleo_tables.paleo_pool: "",
    **dict.fromkeys(_OBSERVED, "region"),
    **dict.fromkeys(_OF_PATHS, ""),
    strain.strain: "branch region",
    published.published: "",
    published.published_summary: "",
}
REPORTS = {report.__name__.replace("_", "-"): report for report in _OPTIONS}
#: Their numbers in Appendix G, in Appendices N and E, and in the main report.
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
    "e-table6": "paleo-passing",
    "e-tablea1": "paleo-counts",
    "table9": "strain",
    "table12": "fault-probabilities",
    "table13": "type-b-probabilities",
}
#: Every report, under the question that it answers. A name that ends in * stands for all that begin so.
QUESTIONS = {
    "How likely is my fault to break?": "fault parent-chances nearby parent-probabilities fault-probabilities "
    "segment-probabilities rupture-probabilities type-b-probabilities what-if long-window-* forecasts html",
    "How often does it break, and in what sizes?": "parent-rates summary mfd parent-mfd segment-rates mean-* ruptures* "
    "segments* unsegmented source-rates recurrence b-values",
    "How sure is that, and why?": "drivers probability-fractiles fault-rates sensitivity influence bounds branches",
    "Does the model fit my data?": "parent-moment parent-misfits residuals sites misfits total-residuals "
    "prediction-errors passthrough departures",
    "What faults and ruptures are there?": "segment-data systems connections subsections rupture-counts",
    "What of a whole region?": "total-mfd region-probabilities magnitude-probabilities seismicity observed-rates "
    "path-* strain",
    "What do the trenches say?": "paleo-*",
    "How does the renewal model behave?": "renewal-* simulat*",
    "Does it match the publications?": "published*",
}
#: Those that need no run.
FROM_INPUTS = {
    "segment-data",
    *(name for name in REPORTS if name.startswith("paleo-") or REPORTS[name] in _OF_A_SET + _OBSERVED + _OF_PATHS),
}
#: What stands in for a table of faults when a mapped fault is asked for.
_BY_PARENT = {
    "fault-probabilities": "parent-probabilities",
    "long-window-faults": "long-window-parents",
    "probability-fractiles": "parent-chances",
    "sensitivity": "drivers",
}
_OF_REGIONS = {"total-mfd", "region-probabilities", "magnitude-probabilities", "seismicity", "observed-rates", "strain"}


def _proper_name(typed: str) -> str:
    name = typed.lower().replace("_", "-")
    return ALIASES.get(name, name)


def idle_options(name: str) -> list[str]:
    """Which of --run and --fault a report accepts, and takes no notice of."""
    if _proper_name(name) in FROM_INPUTS:
        return ["run", "fault"] if _proper_name(name) == "path-integrals" else ["run"]
    return ["fault"] if _proper_name(name) in ("branches", "forecasts", "misfits", "total-residuals") else []


def make_report(scope: Scope, name: str) -> Report:
    name = _proper_name(name)
    if name not in REPORTS:
        raise UsageError(f"there is no report {name!r}; {suggest(name, [*REPORTS, *ALIASES, 'html'])}")
    for option in ("branch", "forecast", "min_magnitude", "region", "at", "within_km"):
        if getattr(scope, option) is not None and option not in _OPTIONS[REPORTS[name]].split():
            takers = [other for other, report in REPORTS.items() if option in _OPTIONS[report].split()]
            raise UsageError(
                f"{name} does not take --{option.replace('_', '-')}; those that do are {listing(takers, 20)}"
            )
    if scope.fault and name == "nearby":
        raise UsageError("nearby finds its faults by --at and --within-km, so it does not take --fault")
    if scope.fault and name in _OF_REGIONS:
        raise UsageError(
            f"{name} sums over faults; put some in the table fault_group, and name the group with --region"
        )
    scope.check(solved=scope.has_results if name == "strain" else name not in FROM_INPUTS)
    return narrowed(REPORTS[_BY_PARENT.get(name, name) if scope.mapped and not scope.region else name](scope), scope)


def list_reports() -> Report:
    aliases = {name: alias for alias, name in ALIASES.items()}
    shows = {name: (report.__doc__ or "").partition("\n")[0] for name, report in REPORTS.items()}
    shows["html"] = "One page with the summary, figures, tables and provenance, written to a file."
    questions = {
        name: question
        for question, names in QUESTIONS.items()
        for one in names.split()
        for name in fnmatch.filter(shows, one)
    }
    columns, rows = (
        ["report", "alias", "shows", "question"],
        {name: [name, aliases.get(name), shows[name], questions[name]] for name in shows},
    )
    # The screen puts a table under a heading for each value of its column `fault`.
    grouped = Report(
        "Reports", ["fault", *columns[:3]], [[question, *rows[name][:3]] for name, question in questions.items()]
    )
    return Report("Reports", columns, list(rows.values()), on_screen=grouped)
