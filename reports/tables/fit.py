"""How well a run fits its data."""

from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.reports.tables import system_fit
from faultrates.reports.tables.rates import branch_note
from faultrates.schema.problems import DataError


def summary(scope: Scope) -> Report:
    """Each fault's size and total rate, and its fit on the preferred branch."""
    return scope.report(
        f"Run {scope.run}",
        f"""
        WITH
        size AS (SELECT fault, count(*) AS segments FROM internal_segment WHERE run = $run GROUP BY fault),
        count AS (
            SELECT fault, count(*) AS ruptures FROM internal_source WHERE run = $run AND whole_segments GROUP BY 1
        ),
        total AS (
            SELECT fault, sum(weight * rate_per_yr) AS mean_rate_per_yr,
                sum(weight * moment_rate_nm_yr) AS moment_rate_nm_yr
            FROM source_rate WHERE run = $run GROUP BY fault
        ),
        fit AS (
            SELECT fault, arg_max(solved_residual, abs(solved_residual)) AS worst_slip_residual
            FROM slip_residual ANTI JOIN (FROM internal_source WHERE kind = 'characteristic') USING (run, fault)
            WHERE run = $run AND branch = $branch GROUP BY fault
        )
        FROM size LEFT JOIN count USING (fault) FULL JOIN total USING (fault) LEFT JOIN fit USING (fault)
        WHERE {ON_FAULT} ORDER BY fault""",
        notes=[
            "Rates are weighted means over the branches. The residual, data less model, is in sigmas.",
            *(note.replace("From", "It is from") for note in branch_note([{"branch": scope.chosen_branch}])),
            *system_fit.proof(scope),
        ],
    )


def residuals(scope: Scope) -> Report:
    """Data, model and normalised residual for each slip rate and each trench rate."""
    here = f"run = $run AND branch = $branch AND {ON_FAULT}"
    return scope.report(
        "Residuals",
        f"""
        SELECT * EXCLUDE (place) FROM (
            SELECT fault, segment, 'slip rate' AS quantity, NULL AS site, 'mm/yr' AS unit, target_mm_yr AS observed,
                sigma_mm_yr AS sigma, slip_rate_mm_yr AS modelled, residual, segment_id AS place
            FROM slip_residual WHERE {here}
            UNION ALL
            SELECT fault, segment, 'event rate', site, '1/yr', observed_rate_per_yr,
                sigma_per_yr, rate_per_yr, residual, site_id
            FROM site_residual WHERE {here}
        ) ORDER BY fault, quantity DESC, place""",
        notes=[
            "A residual is data less model, in sigmas. Slip rates are after reduction. The model uses the "
            "reported rates, which binning moves about 1% from the solved ones.",
            *branch_note([{"branch": scope.chosen_branch}]),
        ],
    )


def prediction_errors(scope: Scope) -> Report:
    """The generalized prediction error of each fault on each branch, and its parts."""
    return scope.report(
        "Prediction errors",
        f"""SELECT fault, branch, slip_rate_error, event_rate_error, a_priori_error, total_error,
            optimality_error, duality_gap
        FROM prediction_error WHERE run = $run AND {ON_FAULT} AND ($only IS NULL OR branch = $only)
        ORDER BY fault, branch_id""",
        {"only": scope.branch},
    )


def bounds(scope: Scope) -> Report:
    """The least and the greatest that the data allow each rate to be."""
    if _has_system_bounds(scope):
        return system_fit.bounds(scope, scope.fault)
    branch, sigmas = bounded_branch(scope)
    return scope.report(
        f"Rates that fit the data within {sigmas:g} sigma",
        f"""SELECT fault, quantity, name, least_per_yr, rate_per_yr AS solved_per_yr, greatest_per_yr FROM rate_bound
        WHERE run = $run AND branch = $only AND {ON_FAULT} ORDER BY fault, min_magnitude, segment_id, rupture_id""",
        {"only": branch},
        notes=branch_note([{"branch": branch}]),
    )


def _has_system_bounds(scope: Scope) -> bool:
    query = "SELECT count(*) > 0 FROM system_bound WHERE run = $run AND coalesce(branch = $only, true)"
    return scope.value(query, only=scope.branch)


def bounded_branch(scope: Scope) -> tuple[str, float]:
    """The branch whose bounds to show, and their sigmas."""
    rows = scope.records(
        f"""SELECT branch, sigmas FROM internal_bound JOIN branch USING (run, branch_id)
        WHERE run = $run AND {ON_FAULT} AND coalesce(branch = $only, true) ORDER BY NOT preferred, branch_id LIMIT 1""",
        only=scope.branch,
    )
    if not rows and scope.value(system_fit.HAS_A_SYSTEM):
        command = scope.command("bounds")
        raise DataError(f"a system inversion has no bounds on single ruptures; `{command} --parent NAME` bounds a sum")
    if not rows:
        raise DataError(f"the bounds that the data allow have not been computed; run `{scope.command('bounds')}`")
    return rows[0]["branch"], rows[0]["sigmas"]
