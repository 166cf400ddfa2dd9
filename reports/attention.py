"""What in a run needs a user's attention. `solve` prints these as warnings, and the HTML report opens with them."""

from collections import defaultdict
from typing import Any

from faultrates.reports.report import Scope
from faultrates.schema.problems import counted, listing
from faultrates.schema.settings import OWN_SETTINGS

#: Above this a_priori_weight, a branch is meant to keep its a-priori rates rather than meet slip rates.
STABLE_ZONE_END = 1e-2
#: A result has strayed if its rate above some half magnitude is this many times the a-priori one, or as many fewer.
STRAY_FACTOR = 1.5
#: The largest ruptures are too few to judge by, once they carry less than this share of the moment rate.
LEAST_MOMENT_SHARE = 0.05
#: A fault of subsections is warned of if it misses its moment rate by more than this share.
MOMENT_TOLERANCE = 0.05
#: This many faults get a warning each, of any one kind. The rest share one.
MOST_FAULTS = 5

Record = dict[str, Any]

_SKIPPED = """SELECT name, only_in FROM result_skipped JOIN (
    SELECT run, segment_id,
        CASE WHEN count(*) OVER (PARTITION BY segment) > 1 THEN fault || ' / ' || segment ELSE segment END AS name
    FROM result_segment WHERE run = $run
) USING (run, segment_id) ORDER BY segment_id"""
_METHODS = """SELECT fault, method, bool_or(a_priori_generated) AS generated, bool_or(in_subsections) AS in_subsections,
    max(assumed_sigmas) AS assumed_sigmas FROM result_inversion WHERE run = $run GROUP BY ALL ORDER BY ALL"""

_MISSED = f"""
SELECT a_priori_weight > {STABLE_ZONE_END} AND method = 'appendix_g' AS held, fault, segment,
    arg_max(-solved_residual, abs(solved_residual)) AS sigmas,
    arg_max(solved_slip_rate_mm_yr - target_mm_yr, abs(solved_slip_rate_mm_yr - target_mm_yr)) AS mm_yr,
    bool_or(floor_mm_yr > target_mm_yr) AS floored, bool_and(solved_slip_rate_mm_yr = 0) AS unbroken
FROM slip_residual JOIN result_branch USING (run, branch_id)
JOIN (SELECT run, branch_id, fault, method FROM result_inversion) USING (run, branch_id, fault)
WHERE run = $run AND missed AND method NOT IN ('listed', 'system')
GROUP BY held, fault, segment ORDER BY held, abs(sigmas) DESC, fault, segment"""

_LOCKED = """
SELECT segment FROM result_slip JOIN result_segment USING (run, segment_id)
SEMI JOIN (FROM result_inversion WHERE method = 'system' OR in_subsections AND method <> 'listed')
    USING (run, branch_id, fault)
WHERE run = $run AND target_mm_yr = 0 GROUP BY segment_id, segment ORDER BY segment_id"""

_UNBALANCED = f"""
SELECT fault, sum(weight * released_nm_yr) / sum(weight * built_up_nm_yr) AS share
FROM internal_moment_balance WHERE run = $run AND method = 'subsections' AND built_up_nm_yr > 0
GROUP BY fault HAVING abs(share - 1) > {MOMENT_TOLERANCE} ORDER BY abs(share - 1) DESC, fault"""

#: What may be amiss in a system inversion, with a query for the names concerned.
_OF_A_SYSTEM = {
    "no rupture that can happen breaks {}, so their slip is spent nowhere, and is left out of the misfit": """
        SELECT segment FROM result_slip JOIN result_segment USING (run, segment_id)
        SEMI JOIN (FROM result_inversion WHERE method = 'system') USING (run, branch_id, fault)
        ANTI JOIN result_nucleation USING (run, branch_id, segment_id)
        WHERE run = $run AND target_mm_yr > 0 GROUP BY segment_id, segment ORDER BY segment_id""",
    "the data cannot all be fitted, by any rates: the slip rates are missed by {} sigma, as a root mean square. "
    "To put them before the targets for magnitudes, raise slip_weight": """
        SELECT printf('%.1f', max(sqrt(misfit / equation_count) / slip_weight)) AS sigmas
        FROM result_misfit JOIN result_branch USING (run, branch_id)
        WHERE run = $run AND equations = 'slip rates' HAVING sigmas::DOUBLE > 2""",
    "no rupture of the system inversion counts towards {}, so that is left out of the misfit": """
        SELECT DISTINCT name FROM result_total WHERE run = $run AND rate_per_yr = 0 ORDER BY name""",
    "slip rates are missed by over 3 sigma on {}; see the report `parent-misfits`": """
        SELECT printf('%s (%.1f)', parent, max(abs(worst_slip_residual))) FROM parent_misfit
        WHERE run = $run AND abs(worst_slip_residual) > 3
        GROUP BY parent ORDER BY max(abs(worst_slip_residual)) DESC, parent""",
    "the total rate is missed by over 2 sigma at {}; see the report `total-residuals`": """
        SELECT name FROM total_residual JOIN result_branch USING (run, branch_id)
        WHERE run = $run AND abs(residual) > 2 AND rate_per_yr > 0 AND total_mfd_weight > 0
        GROUP BY name ORDER BY name""",
    "the limit on jumps could not be held from {}; see the report `passthrough`": """
        SELECT from_segment || ' to ' || to_segment FROM passthrough
        WHERE run = $run AND passthrough > 1.01 * max_passthrough GROUP BY ALL ORDER BY ALL""",
    "the rates are held down by {}, but the targets for magnitudes do not allow for caps. They can then pull slip "
    "rates down on every fault: see the report `parent-misfits`, and raise slip_weight, or limit the jump with "
    "max_passthrough in parent_connection instead": """
        SELECT DISTINCT name FROM constraint_residual
        SEMI JOIN (FROM result_inversion WHERE method = 'system') USING (run, branch_id, fault)
        WHERE run = $run AND sigma_per_yr IS NULL AND rate_per_yr > 0.5 * target_per_yr ORDER BY name""",
    "the jumps on {} have no limits, since their distances are not known; give every segment there a section": """
        SELECT DISTINCT fault FROM passthrough JOIN result_branch USING (run, branch_id)
        WHERE run = $run AND distance_km IS NULL AND jump_decay_km <> 'none' ORDER BY fault""",
}

# A tree is judged by its worst branch. A sample always has some odd draws, so it is judged by their mean.
_STRAYS = f"""
WITH compared AS (
    SELECT fault, min_magnitude, sum(solved_rate_per_yr) / sum(a_priori_rate_per_yr) AS ratio,
        bool_or(a_priori_generated) AS generated,
        bool_or(in_subsections AND method = 'appendix_g') AS by_appendix_g,
        bool_or(starts_with(inversion.slip_model, 'tapered')) AS tapered,
        bool_or(event_rate_weight > 0) AS fits_trenches
    FROM a_priori_departure JOIN result_inversion AS inversion USING (run, branch_id, fault)
    JOIN result_branch USING (run, branch_id) JOIN result_run USING (run)
    WHERE run = $run AND moment_share >= {LEAST_MOMENT_SHARE}
    GROUP BY fault, min_magnitude, CASE WHEN realizations IS NULL THEN branch_id END
)
SELECT *,
    fault IN (SELECT fault FROM result_constraint WHERE run = $run) AS constrained,
    fault IN (SELECT fault FROM result_slip JOIN result_segment USING (run, segment_id)
        WHERE run = $run AND floor_mm_yr > target_mm_yr) AS floored,
    fault IN (SELECT fault FROM result_site JOIN result_segment USING (run, segment_id)
        WHERE run = $run AND rate_per_yr IS NOT NULL) AS has_trenches
FROM compared WHERE ratio NOT BETWEEN 1 / {STRAY_FACTOR} AND {STRAY_FACTOR}
QUALIFY row_number() OVER (PARTITION BY fault ORDER BY abs(ln(ratio + 1e-9)) DESC, min_magnitude) = 1
ORDER BY abs(ln(ratio + 1e-9)) DESC, fault"""


def of_a_solve(scope: Scope) -> list[str]:
    """Every warning about how the rates came out."""
    if not (methods := scope.records(_METHODS)):
        return _left_out(scope)
    comparable = any(row["generated"] or row["in_subsections"] for row in methods)
    in_a_system = any(row["method"] == "system" for row in methods)
    return [
        *_left_out(scope),
        *_generated_models(methods),
        *(_strays(scope) if comparable else []),
        *_missed_slip_rates(scope),
        *(_locked_subsections(scope) if comparable or in_a_system else []),
        *(_of_a_system(scope) if in_a_system else []),
        *(_unbalanced_moment(scope) if comparable else []),
        *_missed_constraints(scope),
    ]


def _left_out(scope: Scope) -> list[str]:
    """The segments that the run has left out for want of slip rates. Their hazard is unknown, and not nil."""
    groups = defaultdict(list)
    for row in scope.records(_SKIPPED):
        groups[row["only_in"]].append(row["name"])
    total = scope.value("SELECT count(*) FROM result_segment WHERE run = $run") if groups else 0
    return [
        f"this run leaves out {len(names):,} of {counted(total, 'segment')}{f' in {models}' if models else ''}, so its "
        f"rates and probabilities lack theirs. They have no slip rate: {listing(names, len(names))}"
        for models, names in groups.items()
    ]


def own_scaling(scope: Scope) -> list[str]:
    """The faults on which the settings that a report names did not hold."""
    return [
        f"some faults have their own {key}, whatever the branch: {listing(own, 6)}"
        for key in OWN_SETTINGS
        if (
            own := scope.database.column(
                f"SELECT own_{key} || ' on ' || fault FROM fault WHERE own_{key} IS NOT NULL ORDER BY fault"
            )
        )
    ]


def _generated_models(methods: list[Record]) -> list[str]:
    lines = []
    for method, more in (("appendix_g", ""), ("subsections", " on each subsection")):
        if faults := [row["fault"] for row in methods if row["generated"] and row["method"] == method]:
            model = "a Gutenberg-Richter model (b = 1) was generated"
            lines.append(f"no a-priori rates for {listing(faults)}, so {model}{more}")
    if guessed := [row for row in methods if row["assumed_sigmas"]]:
        count, faults = sum(row["assumed_sigmas"] for row in guessed), [row["fault"] for row in guessed]
        lines.append(
            f"there is no sigma for {counted(count, 'slip rate')} of {listing(faults)}, so 10% of the slip rate was "
            "assumed; fill in sigma_mm_yr to use your own"
        )
    return lines


def _strays(scope: Scope) -> list[str]:
    """A line for each cause, with the fault that strays furthest."""
    by_cause = defaultdict(list)
    for row in scope.records(_STRAYS):
        by_cause[_cause_of_straying(row)].append(row)
    lines = []
    for cause, (worst, *others) in by_cause.items():
        model = "the b = 1 model that was generated" if worst["generated"] else "its a-priori model"
        also = f" So do those on {listing((row['fault'] for row in others), MOST_FAULTS)}." if others else ""
        many = f"{worst['ratio']:.3g} times" if worst["ratio"] > 1 else f"only {worst['ratio']:.0%}"
        lines.append(
            f"the rates on {worst['fault']} stray far from {model}: there are {many} as many "
            f"earthquakes above M {worst['min_magnitude']:g}.{also} {cause}"
        )
    return lines


def _cause_of_straying(row: Record) -> str:
    if row["floored"] and row["ratio"] > 1:
        return (
            "Every rupture with no a-priori rate is held to a share of the least one, and there are so many that they "
            "alone give too much slip: try --set min_fraction_unknown=0"
        )
    if row["by_appendix_g"]:
        mend = "--set subsection_model=on" if row["generated"] else "--set slip_model=uniform"
        if row["tapered"]:
            return (
                "A tapered rupture hardly slips at its ends, so the smallest ruptures had to make up the slip rates "
                f"there. That is unsound on subsections: try {mend}"
            )
        mend = mend if row["generated"] else "a larger a_priori_weight"
        return f"The a-priori rates were given up to meet every subsection's slip rate: try {mend}"
    if row["constrained"]:
        return "The fault's own equations ask for that; see the view constraint_residual"
    if row["fits_trenches"] and row["has_trenches"]:
        return "The slip rates and the trench rates together ask for that; see the report `residuals`"
    return (
        "That model cannot give each segment its slip rate, and the slip rates count for more. "
        "If you know how the fault breaks, say so in a_priori_rate"
    )


def _missed_slip_rates(scope: Scope) -> list[str]:
    """A line for each fault that misses where it tried to balance, and one for the branches that did not try."""
    by_fault: dict[str, list[Record]] = defaultdict(list)
    held: list[Record] = []
    for row in scope.records(_MISSED):
        (held if row["held"] else by_fault[row["fault"]]).append(row)
    lines = [
        f"slip rates are not met on {fault}; at worst the model has {listing(map(_miss, rows), 6)}{_cause(rows)}"
        for fault, rows in list(by_fault.items())[:MOST_FAULTS]
    ]
    if others := list(by_fault)[MOST_FAULTS:]:
        lines.append(f"slip rates are also missed, by less, on {listing(others, 6)}; see the view slip_residual")
    if held:
        misses = listing((f"{row['fault']} {_miss(row)}" for row in held), 3)
        lines.append(
            "slip rates are not met on the branches with a large a_priori_weight. That is to be expected, since those "
            f"keep the a-priori rates instead; at worst the model has {misses}"
        )
    return lines


def _locked_subsections(scope: Scope) -> list[str]:
    if not (names := scope.database.column(_LOCKED, run=scope.run)):
        return []
    return [
        f"no rupture can break {listing(names, 4)}, where the slip rate is 0. So every larger rupture that would run "
        "through there has no rate; give a small slip rate to let them"
    ]


def _of_a_system(scope: Scope) -> list[str]:
    found = {words: scope.database.column(query, run=scope.run) for words, query in _OF_A_SYSTEM.items()}
    return [words.format(listing(names, 4)) for words, names in found.items() if names]


def _unbalanced_moment(scope: Scope) -> list[str]:
    """Slip rates that are each met within their sigmas can still add up to too much moment, or too little."""
    shares = [f"{row['share']:.0%} on {row['fault']}" for row in scope.records(_UNBALANCED)]
    if not shares:
        return []
    return [
        f"the ruptures release {listing(shares, MOST_FAULTS)} of the moment rate that the slip rates build up. "
        "The model cannot follow every change in slip rate; smaller sigmas make it follow them more closely"
    ]


def _miss(row: Record) -> str:
    size = f"{abs(row['mm_yr']):.3g} mm/yr" if row["sigmas"] is None else f"{abs(row['sigmas']):.2f} sigma"
    name = f"segment {row['segment']}," if row["segment"].isdigit() else row["segment"]
    return f"{name} {size} too {'fast' if (row['sigmas'] or row['mm_yr']) > 0 else 'slow'}"


def _cause(rows: list[Record]) -> str:
    causes = ""
    if floored := [row["segment"] for row in rows if row["floored"]]:
        causes += (
            f". On {listing(floored, 3)} the ruptures' lower bounds alone give too much slip; "
            "lower min_fraction_unknown, or the least a-priori rate"
        )
    if unbroken := [row["segment"] for row in rows if row["unbroken"]]:
        causes += f". No rupture with any rate breaks {listing(unbroken, 3)}"
    return causes


def _missed_constraints(scope: Scope) -> list[str]:
    rows = scope.records(
        """SELECT fault, name, any_value(target_per_yr) AS wanted,
            bool_or(sigma_per_yr IS NOT NULL) AND fault IN (SELECT fault FROM target_mfd) AS is_target,
            bool_or(sigma_per_yr IS NULL) AND fault IN (
                SELECT fault FROM result_slip JOIN result_segment USING (run, segment_id)
                WHERE run = $run AND floor_mm_yr > 0
            ) AS is_cap_over_lower_bounds,
            arg_max(rate_per_yr, abs(rate_per_yr - target_per_yr)) AS worst
        FROM constraint_residual WHERE run = $run AND missed GROUP BY fault, name ORDER BY fault, name"""
    )
    missed = listing(
        f"{row['name']} on {row['fault']} ({row['worst']:.3g} a year at worst, against {row['wanted']:.3g})"
        for row in rows
    )
    mend = (
        "; a larger mfd_weight brings targets closer" if any(row["is_target"] and row["worst"] for row in rows) else ""
    )
    if any(row["is_cap_over_lower_bounds"] for row in rows):
        mend += "; the ruptures' lower bounds can overrule a cap, and --set min_fraction_unknown=0 takes most away"
    return [f"the model misses {missed}{mend}. See the view constraint_residual"] if rows else []


def sites_outside_bounds(scope: Scope) -> list[str]:
    rows = scope.records(
        """SELECT fault, site, sum(weight * rate_per_yr) / sum(weight) AS rate, coalesce(lower95_per_yr,
        observed_rate_per_yr - 1.96 * nullif(sigma_per_yr, 0)) AS low,
        coalesce(upper95_per_yr, observed_rate_per_yr + 1.96 * nullif(sigma_per_yr, 0)) AS high
        FROM site_residual WHERE run = $run GROUP BY fault, site, low, high HAVING rate < low OR rate > high
        ORDER BY 1, 2"""
    )
    sites = [
        f"{row['site']} on {row['fault']} "
        f"({'above' if row['high'] is not None and row['rate'] > row['high'] else 'below'})"
        for row in rows
    ]
    return [f"the mean modelled event rate is outside the trench's 95% bounds at {listing(sites)}"] if sites else []
