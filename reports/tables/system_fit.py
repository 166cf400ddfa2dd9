"""How well a system inversion fits, and where it does not."""

from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.reports.tables.rates import branch_note
from faultrates.schema.problems import DataError

_HERE = "run = $run AND branch = $only"
#: Whether the run has any system inversion.
HAS_A_SYSTEM = "SELECT count(*) FROM system_fit WHERE run = $run"


def _on_a_branch(scope: Scope, title: str, query: str, *notes: str) -> Report:
    """Of the branch that was asked for; or else of the preferred one, or the heaviest that has a system inversion."""
    branch = scope.value(
        """SELECT branch FROM branch SEMI JOIN system_fit USING (run, branch_id)
        WHERE run = $run AND coalesce(branch = $only, true) ORDER BY NOT preferred, weight DESC, branch_id LIMIT 1""",
        only=scope.branch,
    )
    if branch is None:
        what = f"branch {scope.branch!r}" if scope.branch else f"run {scope.run!r}"
        raise DataError(f"{what} has no system inversion; solve with --set method=system")
    return scope.report(title, query, {"only": branch}, notes=[*notes, *branch_note([{"branch": branch}])])


def proof(scope: Scope) -> list[str]:
    """In a sentence, how near the run's system inversions are to the best possible, if it has any."""
    rows = scope.records("FROM system_fit WHERE run = $run ORDER BY branch <> $branch, weight DESC, branch_id")
    if not rows:
        return []
    misfit, least = (f"{rows[0][name]:,.5g}" for name in ("misfit", "least_possible_misfit"))
    words = f"The misfit is {misfit}, and it is proven that no rates have less than {least}."
    if not rows[1:]:
        return [words]
    gap = max(row["misfit"] - row["least_possible_misfit"] for row in rows)
    return [f"{words} That is on branch {rows[0]['branch']}; none is more than {gap:.3g} above its least."]


def misfits(scope: Scope) -> Report:
    """A system inversion's misfit by set of equations, beside the least that any rates could have."""
    return _on_a_branch(
        scope,
        "Misfit of the system inversion",
        f"""SELECT * EXCLUDE (place) FROM (
            SELECT equations, equation_count, misfit, 0 AS place FROM system_misfit WHERE {_HERE}
            UNION ALL
            SELECT 'all', sum(equation_count)::INTEGER, sum(misfit), 1 FROM system_misfit WHERE {_HERE}
            UNION ALL
            SELECT 'the least possible', NULL, least_possible_misfit, 2 FROM system_fit WHERE {_HERE}
        ) ORDER BY place, misfit DESC""",
        "A misfit is a sum of squared residuals, each in sigmas and times its weight. The least is proven.",
    )


def parent_misfits(scope: Scope) -> Report:
    """Each mapped fault's part of a system inversion's misfit, the worst first."""
    return _on_a_branch(
        scope,
        "Misfit by mapped fault",
        f"""SELECT fault, parent, slip_misfit, nucleation_misfit, trench_misfit, misfit, worst_slip_residual
        FROM parent_misfit WHERE {_HERE} AND {ON_FAULT} ORDER BY misfit DESC, fault, parent""",
        "A residual is data less model, in sigmas.",
    )


def total_residuals(scope: Scope) -> Report:
    """The total rate in each magnitude bin of a system inversion, or in each regional target, beside its target."""
    return _on_a_branch(
        scope,
        "Total rates and their targets",
        f"""SELECT name, target_per_yr, sigma_per_yr, rate_per_yr, residual
        FROM total_residual WHERE {_HERE} ORDER BY name""",
    )


def b_values(scope: Scope) -> Report:
    """Each subsection's nucleation rate and b-value in a system inversion, beside their targets."""
    return _on_a_branch(
        scope,
        "Nucleation rates and b-values",
        f"""SELECT fault, segment, target_per_yr, sigma_per_yr, rate_per_yr, residual, target_b_value, modelled_b_value
        FROM nucleation_residual WHERE {_HERE} AND {ON_FAULT} ORDER BY segment_id""",
        "A b-value is blank where all of a subsection's ruptures are in one bin, or where it is beyond −3 to 5.",
    )


def passthrough(scope: Scope) -> Report:
    """The share of ruptures that jump at each end of each connection in a system inversion, beside its limit."""
    return _on_a_branch(
        scope,
        "Passthrough at connections",
        f"""SELECT fault, from_segment, to_segment, distance_km, jump_rate_per_yr, passthrough, max_passthrough
        FROM passthrough WHERE {_HERE} AND {ON_FAULT}
        ORDER BY fault, from_parent, to_parent, from_segment, to_segment""",
    )


def bounds(scope: Scope, name: str | None = None, magnitudes: list[float] | None = None) -> Report:
    """Those that `bounds` has stored; or just those of this name and above these magnitudes."""
    return scope.report(
        "Rates of the models that fit about as well",
        """SELECT branch, quantity, name, min_magnitude, sigmas, least_per_yr, rate_per_yr AS solved_per_yr,
            greatest_per_yr, trenches_left_out
        FROM system_bound WHERE run = $run AND coalesce(branch = $only, true) AND coalesce(name = $name, true)
            AND coalesce(list_contains($magnitudes::DOUBLE[], min_magnitude), true)
        ORDER BY branch_id, quantity, name, min_magnitude, trenches_left_out""",
        {"only": scope.branch, "name": name, "magnitudes": magnitudes},
        notes=["No model within the limits on jumps, and within sigmas² of the solved misfit, lies outside these."],
    )
