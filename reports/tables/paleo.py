"""The results of `paleo correlate`: Appendix E's Tables 6 and A-1, the pool and the best scenarios."""

import shlex

from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.schema.problems import DataError


def require_correlation(scope: Scope) -> None:
    if not scope.value(f"SELECT count(*) FROM paleo_correlation WHERE {ON_FAULT}"):
        command = f"faultrates paleo correlate {scope.database.argument} --fault {shlex.quote(scope.fault or 'NAME')}"
        raise DataError(f"the dated events have not been correlated; run `{command}`")


def _report(scope: Scope, title: str, query: str, *notes: str) -> Report:
    require_correlation(scope)
    return scope.report(title, query, notes=notes)


def paleo_passing(scope: Scope) -> Report:
    """How many scenarios pass, under each set of slip rates and each length-displacement relation."""
    return _report(
        scope,
        "Scenarios that pass the thresholds",
        f"""SELECT fault, length_displacement, deformation_model, count(*) FILTER (passes) AS passing,
        count(*) AS scenarios,
            min(misfit_m) AS least_misfit_m
        FROM paleo_score WHERE {ON_FAULT} GROUP BY ALL ORDER BY ALL""",
    )


def paleo_counts(scope: Scope) -> Report:
    """How often each rupture appears in the best scenarios, under each set of slip rates."""
    return _report(
        scope,
        "Ruptures in the best scenarios",
        f"""SELECT fault, counts.deformation_model, coalesce(rupture, '(less than a segment)') AS rupture,
        count, rate_per_yr
        FROM paleo_rupture_count AS counts JOIN paleo_correlation USING (fault, length_displacement)
        WHERE {ON_FAULT} ORDER BY 1, 2, first_segment, last_segment""",
        "A rupture counts for the segments whose midpoints it covers. Only the time that was scored is counted.",
    )


def paleo_scenarios(scope: Scope) -> Report:
    """The five scores of the highest-ranked scenarios."""
    return _report(
        scope,
        "The highest-ranked scenarios",
        f"""SELECT fault, rank, scenario, passes, misfit_m, rupture_count, overlap_score, time_score,
        adjusted_time_score
        FROM paleo_score WHERE {ON_FAULT} AND chosen AND (best OR rank <= 10) ORDER BY fault, rank""",
    )


def paleo_pool(scope: Scope) -> Report:
    """Every rupture that the dates allow."""
    query = f"SELECT * REPLACE (round(mean_year) AS mean_year) FROM paleo_pool WHERE {ON_FAULT} ORDER BY fault, pool_id"
    return _report(scope, "Possible ruptures", query)


def nearest_miss(scope: Scope) -> str | None:
    """Why no scenario passes, if none does."""
    if scope.value("SELECT bool_or(passes) FROM paleo_score WHERE fault = $fault AND chosen"):
        return None
    [row] = scope.records(
        """SELECT min(misfit_m) AS misfit, arg_min(adjusted_time_score, misfit_m) AS its_time,
            max(adjusted_time_score) AS time, arg_max(misfit_m, adjusted_time_score) AS its_misfit
        FROM paleo_score WHERE fault = $fault AND chosen"""
    )
    return (
        f"no scenario passes both max_misfit_m and min_adjusted_time_score. The nearest in slip has "
        f"{row['misfit']:.2f} m and "
        f"{row['its_time']:.2f}; the nearest in time has {row['its_misfit']:.2f} m and {row['time']:.2f}. "
        f"Change them with --set"
    )
