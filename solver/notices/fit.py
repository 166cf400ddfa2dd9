"""Warnings of how a fault's rates fit its data, which several methods share. Each is about one method's faults."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from faultrates.schema.notices import Notice, about
from faultrates.schema.problems import counted, listing
from faultrates.solver.notices.interface import Record, Results

#: A result has strayed if its rate above some half magnitude is this many times the a-priori one, or as many fewer.
STRAY_FACTOR = 1.5
#: The largest ruptures are too few to judge by, once they carry less than this share of the moment rate.
LEAST_MOMENT_SHARE = 0.05
#: This many faults get a warning each, of any one kind. The rest share one.
MOST_FAULTS = 5

_MISSED = """
SELECT {excused} AS excused, fault, segment,
    arg_max(-solved_residual, abs(solved_residual)) AS sigmas,
    arg_max(solved_slip_rate_mm_yr - target_mm_yr, abs(solved_slip_rate_mm_yr - target_mm_yr)) AS mm_yr,
    bool_or(floor_mm_yr > target_mm_yr) AS floored, bool_and(solved_slip_rate_mm_yr = 0) AS unbroken
FROM slip_residual JOIN branches USING (run, branch_id) SEMI JOIN mine USING (run, branch_id, fault)
WHERE missed GROUP BY excused, fault, segment ORDER BY excused, abs(sigmas) DESC, fault, segment"""

_LOCKED = """
SELECT segment FROM result_slip JOIN result_segment USING (run, segment_id)
SEMI JOIN (FROM mine WHERE in_subsections OR in_a_system) USING (run, branch_id, fault)
ANTI JOIN (FROM result_draw WHERE quantity = 'active' AND value = 0) USING (run, branch_id, segment_id)
ANTI JOIN (FROM mine JOIN branches USING (run, branch_id) WHERE in_a_system AND through_zero_slip)
    USING (run, branch_id, fault)
WHERE target_mm_yr = 0 GROUP BY segment_id, segment ORDER BY segment_id"""

# A tree is judged by its worst branch. A sample always has some odd draws, so it is judged by their mean.
_STRAYS = f"""
WITH compared AS (
    SELECT fault, min_magnitude, sum(solved_rate_per_yr) / sum(a_priori_rate_per_yr) AS ratio,
        bool_or(a_priori_generated) AS generated, bool_or(in_subsections) AS in_subsections,
        bool_or(starts_with(mine.slip_model, 'tapered')) AS tapered, bool_or(event_rate_weight > 0) AS fits_trenches
    FROM a_priori_departure JOIN mine USING (run, branch_id, fault)
    JOIN branches USING (run, branch_id) JOIN result_run USING (run)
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

_MISSED_CONSTRAINTS = """
SELECT fault, name, any_value(target_per_yr) AS wanted,
    bool_or(sigma_per_yr IS NOT NULL) AND fault IN (SELECT fault FROM internal_target) AS is_target,
    bool_or(sigma_per_yr IS NULL) AND fault IN (
        SELECT fault FROM result_slip JOIN result_segment USING (run, segment_id) WHERE run = $run AND floor_mm_yr > 0
    ) AS is_cap_over_lower_bounds,
    arg_max(rate_per_yr, abs(rate_per_yr - target_per_yr)) AS worst
FROM constraint_residual WHERE run = $run AND missed GROUP BY fault, name ORDER BY fault, name"""


def generated_rates(results: Results, where: str = "") -> Iterator[Notice]:
    """Name the faults whose a-priori rates were made up. `where` says what the distribution holds on."""
    faults = results.names("SELECT DISTINCT fault FROM mine WHERE a_priori_generated ORDER BY fault")
    words = f"no a-priori rates for {{}}, so a Gutenberg-Richter model (b = 1) was generated{where}"
    return about("a_priori_generated", words, faults, most=12)


def assumed_sigmas(results: Results) -> Iterator[Notice]:
    """Name the faults that have slip rates with no sigma."""
    rows = results.records(
        "SELECT fault, max(assumed_sigmas) AS count FROM mine GROUP BY fault HAVING count > 0 ORDER BY fault"
    )
    words = (
        f"there is no sigma for {counted(sum(row['count'] for row in rows), 'slip rate')} of {{}}, so 10% of the slip "
        "rate was assumed; fill in sigma_mm_yr to use your own"
    )
    return about("sigma_assumed", words, (row["fault"] for row in rows), most=12)


def locked_subsections(results: Results) -> Iterator[Notice]:
    """Name the subsections that do not slip, and so stop every rupture."""
    words = (
        "no rupture can break {}, where the slip rate is 0, or is all creep. So every larger rupture that would run "
        "through there has no rate; give a small slip rate to let them"
    )
    return about("subsection_locked", words, results.names(_LOCKED))


def strays(results: Results, own_cause: Callable[[Record], str | None] = lambda row: None) -> Iterator[Notice]:
    """Name the faults whose rates are far from their a-priori ones, in a notice for each cause.

    Args:
        results: The run.
        own_cause: Gives the cause and its mend, if the method itself is to blame, from a row of `_STRAYS`.
    """
    by_cause = defaultdict(list)
    for row in results.records(_STRAYS):
        by_cause[_cause_of_straying(row, own_cause(row))].append(row)
    for cause, rows in by_cause.items():
        worst, faults = rows[0], tuple(row["fault"] for row in rows)
        model = "the b = 1 model that was generated" if worst["generated"] else "its a-priori model"
        also = f" So do those on {listing(faults[1:], MOST_FAULTS)}." if faults[1:] else ""
        many = f"{worst['ratio']:.3g} times" if worst["ratio"] > 1 else f"only {worst['ratio']:.0%}"
        yield Notice(
            "rates_stray",
            f"the rates on {worst['fault']} stray far from {model}: there are {many} as many "
            f"earthquakes above M {worst['min_magnitude']:g}.{also} {cause}",
            faults,
        )


def _cause_of_straying(row: Record, own_cause: str | None) -> str:
    if row["floored"] and row["ratio"] > 1:
        return (
            "Every rupture with no a-priori rate is held to a share of the least one, and there are so many that they "
            "alone give too much slip: try --set min_fraction_unknown=0"
        )
    if own_cause:
        return own_cause
    if row["constrained"]:
        return "The fault's own equations ask for that; see the view constraint_residual"
    if row["fits_trenches"] and row["has_trenches"]:
        return "The slip rates and the trench rates together ask for that; see the report `residuals`"
    return (
        "That model cannot give each segment its slip rate, and the slip rates count for more. "
        "If you know how the fault breaks, say so in a_priori_rate"
    )


def missed_slip_rates(results: Results, keeps_a_priori_rates: str = "false") -> Iterator[Notice]:
    """Name each fault that misses its slip rates.

    Args:
        results: The run.
        keeps_a_priori_rates: SQL for the branches that do not try to meet them. Those share one notice.
    """
    by_fault: dict[str, list[Record]] = defaultdict(list)
    excused: list[Record] = []
    for row in results.records(_MISSED.format(excused=keeps_a_priori_rates)):
        (excused if row["excused"] else by_fault[row["fault"]]).append(row)
    for fault, rows in list(by_fault.items())[:MOST_FAULTS]:
        misses = listing(map(_miss, rows), 6) + _cause_of_missing(rows)
        yield Notice(
            "slip_rate_missed", f"slip rates are not met on {fault}; at worst the model has {misses}", (fault,)
        )
    words = "slip rates are also missed, by less, on {}; see the view slip_residual"
    yield from about("slip_rate_missed", words, list(by_fault)[MOST_FAULTS:], most=6)
    if excused:
        misses = listing((f"{row['fault']} {_miss(row)}" for row in excused), 3)
        yield Notice(
            "slip_rate_given_up",
            "slip rates are not met on the branches with a large a_priori_weight. That is to be expected, since those "
            f"keep the a-priori rates instead; at worst the model has {misses}",
            tuple(dict.fromkeys(row["fault"] for row in excused)),
        )


def _miss(row: Record) -> str:
    size = f"{abs(row['mm_yr']):.3g} mm/yr" if row["sigmas"] is None else f"{abs(row['sigmas']):.2f} sigma"
    name = f"segment {row['segment']}," if row["segment"].isdigit() else row["segment"]
    return f"{name} {size} too {'fast' if (row['sigmas'] or row['mm_yr']) > 0 else 'slow'}"


def _cause_of_missing(rows: list[Record]) -> str:
    causes = ""
    if floored := [row["segment"] for row in rows if row["floored"]]:
        causes += (
            f". On {listing(floored, 3)} the ruptures' lower bounds alone give too much slip; "
            "lower min_fraction_unknown, or the least a-priori rate"
        )
    if unbroken := [row["segment"] for row in rows if row["unbroken"]]:
        causes += f". No rupture with any rate breaks {listing(unbroken, 3)}"
    return causes


def missed_constraints(results: Results) -> Iterator[Notice]:
    """Name the targets, caps and other further constraints that are not met, by whichever method."""
    if not (rows := results.records(_MISSED_CONSTRAINTS)):
        return
    missed = listing(
        f"{row['name']} on {row['fault']} ({row['worst']:.3g} a year at worst, against {row['wanted']:.3g})"
        for row in rows
    )
    mend = ""
    if any(row["is_target"] and row["worst"] for row in rows):
        mend += "; a larger mfd_weight brings targets closer"
    if any(row["is_cap_over_lower_bounds"] for row in rows):
        mend += "; the ruptures' lower bounds can overrule a cap, and --set min_fraction_unknown=0 takes most away"
    faults = tuple(dict.fromkeys(row["fault"] for row in rows))
    yield Notice("constraint_missed", f"the model misses {missed}{mend}. See the view constraint_residual", faults)
