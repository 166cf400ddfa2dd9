"""How well a system inversion fits, and where it does not."""

from dataclasses import replace

from faultrates.catalog import runs
from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.reports.tables.rates import branch_note
from faultrates.schema.problems import DataError

_HERE = "run = $run AND branch = $only"
#: Whether the run has any system inversion.
HAS_A_SYSTEM = "SELECT count(*) FROM system_fit WHERE run = $run"
_SLIP_IS_BY_LENGTH = """SELECT count(*) FROM internal_inversion JOIN branch USING (run, branch_id)
    WHERE run = $run AND branch = $branch AND own_slip_scaling <> 'moment' """
_BY_LENGTH = (
    "These are from the ruptures' slip, which slip_scaling takes from their length. The moment rates that their "
    "magnitudes give, as in the report `summary`, then differ."
)
_WHICH_MODELS = {
    False: "No model lies outside these that keeps the limits on jumps, and meets each slip rate, trench and typed "
    "target within so many sigmas. They do not assume any b-value.",
    True: "With targets, no model lies outside these that keeps the limits on jumps, and whose misfit is within "
    "sigmas² of the solved one. That takes the b-values as data, and is no confidence interval.",
}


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
    rows = scope.records(
        """SELECT system_fit.*, smoothing FROM system_fit JOIN branch USING (run, branch_id, branch, weight)
        WHERE run = $run ORDER BY branch <> $branch, weight DESC, branch_id"""
    )
    if not rows:
        return []
    if whole := runs.condensed_from(scope.database, scope.run):
        return [
            f"The misfit is {rows[0]['misfit']:,.5g}. The proof of the fit is that of run {whole!r}, the whole model."
        ]
    misfit, least = (f"{rows[0][name]:,.5g}" for name in ("misfit", "least_possible_misfit"))
    words = f"The misfit is {misfit}, and it is proven that no rates have less than {least}."
    if rows[0]["smoothing"] is None:
        words = (
            f"The misfit is {misfit}. It is proven that no other rates both fit and follow the targets better: the "
            f"duality gap is {rows[0]['duality_gap']:.1g}."
        )
    if not rows[1:]:
        return [words]
    gap = max(row["misfit"] - row["least_possible_misfit"] if row["smoothing"] else row["duality_gap"] for row in rows)
    return [f"{words} That is on branch {rows[0]['branch']}; none is more than {gap:.2g} from its best."]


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
        "A misfit is a sum of squared residuals, each in sigmas and times its weight; with weights of 1, one as large "
        "as the count of equations is a good fit. It is proven that no rates go below the least, but that is no "
        "goal: under smoothing=targets it can be far too low.",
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


def parent_mfd(scope: Scope) -> Report:
    """Each mapped fault's rates in each magnitude bin of a system inversion, beside its target."""
    return _on_a_branch(
        scope,
        "Magnitudes by mapped fault",
        f"""SELECT fault, parent, magnitude, target_per_yr, nucleation_per_yr, participation_per_yr,
            nucleation_per_yr / nullif(target_per_yr, 0) AS share_of_target
        FROM parent_mfd WHERE {_HERE} AND {ON_FAULT} ORDER BY fault, parent, magnitude""",
        "Nucleation counts a rupture by the share of its area that is on the mapped fault, as the target does. "
        "Participation counts it whole. A run from an older release has no rows until it is solved again.",
    )


def parent_moment(scope: Scope) -> Report:
    """Each mapped fault's moment rate beside the budget that its slip rates give, the furthest off first."""
    return scope.report(
        "Moment rates by mapped fault",
        f"""SELECT fault, parent, budget_nm_yr, moment_rate_nm_yr, share FROM parent_moment
        WHERE run = $run AND branch = $branch AND {ON_FAULT}
        ORDER BY round(abs(share - 1), 3) DESC, fault, parent""",
        notes=[
            *([_BY_LENGTH] if scope.value(_SLIP_IS_BY_LENGTH) else []),
            *branch_note([{"branch": scope.chosen_branch}]),
        ],
    )


def bounds(
    scope: Scope, name: str | None = None, magnitudes: list[float] | None = None, with_targets: bool | None = None
) -> Report:
    """Those that `bounds` has stored; or just those of this name, above these magnitudes and of this question."""
    report = scope.report(
        "Rates of the models that fit the data",
        """SELECT branch, quantity, name, min_magnitude, sigmas, least_per_yr, rate_per_yr AS solved_per_yr,
            greatest_per_yr, trenches_left_out, with_targets
        FROM system_bound WHERE run = $run AND coalesce(branch = $only, true) AND coalesce(name = $name, true)
            AND coalesce(list_contains($magnitudes::DOUBLE[], min_magnitude), true)
            AND coalesce(with_targets = $with_targets, true)
        ORDER BY branch_id, quantity, name, min_magnitude, trenches_left_out, with_targets""",
        {"only": scope.branch, "name": name, "magnitudes": magnitudes, "with_targets": with_targets},
    )
    return replace(report, notes=[_WHICH_MODELS[asked] for asked in sorted({row[-1] for row in report.rows})])
