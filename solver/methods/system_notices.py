"""What a system inversion has to say: of the inputs that only it uses, of its fit, and of what it assumes."""

from collections.abc import Iterator

from faultrates.schema.notices import Notice, about, assumption
from faultrates.schema.problems import listing
from faultrates.solver.notices.interface import Results, Unused
from faultrates.solver.system.parents import NEVER_PER_YR

UNUSED = (
    Unused(
        "a_priori_rates_in_a_system",
        "a_priori_rate",
        "the a-priori rates on {}: a system inversion has b-values instead; --set method=appendix_g uses them",
        """SELECT fault FROM a_priori_rate SEMI JOIN mine USING (fault)
        ANTI JOIN (FROM inversions WHERE inverted AND NOT in_a_system) USING (fault)""",
    ),
    Unused(
        "regional_target_unused",
        "target_mfd",
        "the targets for the region {}: they are for --set method=system, with a total_mfd_weight that is not 0",
        """SELECT region FROM target_mfd
        WHERE NOT EXISTS (FROM mine JOIN branches USING (branch_id) WHERE total_mfd_weight IS DISTINCT FROM 0)""",
    ),
    Unused(
        "own_b_value_unused",
        "segment",
        "own_b_value on {}: it is for the Type-A faults of a system inversion (method=system)",
        "SELECT fault FROM segment ANTI JOIN mine USING (fault) WHERE own_b_value IS NOT NULL",
    ),
    Unused(
        "max_passthrough_unused",
        "parent_connection",
        "max_passthrough between {}: no rupture of a system inversion (method=system) jumps at that row's segments",
        """SELECT from_parent || ' and ' || to_parent FROM parent_connection
        ANTI JOIN (FROM passthrough WHERE run = $run) USING (from_parent, to_parent, from_segment, to_segment)
        WHERE max_passthrough IS NOT NULL""",
    ),
    Unused(
        "boundary_unused",
        "boundary",
        "the boundary {}: no rupture of a system inversion (method=system) jumps there",
        """SELECT boundary FROM boundary WHERE NOT EXISTS (
            FROM passthrough WHERE run = $run AND from_parent = parent AND (
                coalesce(to_parent = other_parent, true) OR latitude IS NOT NULL AND passthrough.fault IN (
                    SELECT fault FROM segment WHERE segment.parent = boundary.other_parent
                )
            )
        )""",
    ),
    Unused(
        "named_fault_unused",
        "named_fault",
        "the named fault {}: it is for a system inversion with jumps_between_faults=false or lone_parents_whole",
        """SELECT named_fault FROM named_fault WHERE NOT EXISTS (
            FROM mine JOIN branches USING (run, branch_id) WHERE lone_parents_whole OR NOT jumps_between_faults
        )""",
    ),
    Unused(
        "stated_rate_unused",
        "stated_rate",
        "the stated rate {}: it needs a system inversion (method=system), with ruptures that keep to its parent",
        """SELECT stated_rate FROM stated_rate WHERE NOT EXISTS (
            FROM result_constraint WHERE run = $run AND name = 'the stated rate ' || stated_rate
            AND result_constraint.rate_per_yr > 0
        )""",
    ),
)

#: What may be amiss: a code, the words, and a query for the names concerned.
_DOUBTS = (
    (
        "slip_spent_nowhere",
        "no rupture that can happen breaks {}, so their slip is spent nowhere, and is left out of the misfit",
        """SELECT segment FROM result_slip JOIN result_segment USING (run, segment_id)
        SEMI JOIN mine USING (run, branch_id, fault) ANTI JOIN result_nucleation USING (run, branch_id, segment_id)
        WHERE target_mm_yr > 0 GROUP BY segment_id, segment ORDER BY segment_id""",
    ),
    (
        "subsection_locked",
        "ruptures all but never break {}, where the slip rate is 0. Under through_zero_slip they pass one such "
        "subsection, but not several, nor one at their ends; give a small slip rate to let them",
        """SELECT segment FROM result_slip JOIN result_segment USING (run, segment_id)
        SEMI JOIN (FROM mine JOIN branches USING (run, branch_id) WHERE through_zero_slip) USING (run, branch_id, fault)
        ANTI JOIN (FROM result_draw WHERE quantity = 'active' AND value = 0) USING (run, branch_id, segment_id)
        WHERE target_mm_yr = 0 AND solved_slip_rate_mm_yr < 1e-6 GROUP BY segment_id, segment ORDER BY segment_id""",
    ),
    (
        "total_unreachable",
        "no rupture of the system inversion counts towards {}, so that is left out of the misfit",
        """SELECT DISTINCT name FROM result_total
        WHERE run = $run AND rate_per_yr = 0 AND starts_with(name, 'the target') ORDER BY name""",
    ),
    (
        "trench_unreachable",
        "no rupture that can happen would be seen at the trench {}, so its rate is left out of the misfit",
        """SELECT DISTINCT site FROM result_site AS site JOIN result_visible AS seen USING (run, site_id)
        JOIN result_segment USING (run, segment_id) SEMI JOIN mine USING (run, branch_id, fault)
        WHERE site.rate_per_yr > 0 AND seen.rate_per_yr = 0 ORDER BY site""",
    ),
    (
        "total_missed",
        "the total rate is missed by over 2 sigma at {}; see the report `total-residuals`",
        """SELECT name FROM total_residual JOIN branches USING (run, branch_id)
        WHERE abs(residual) > 2 AND rate_per_yr > 0 AND coalesce(total_mfd_weight > 0, starts_with(name, 'the target'))
        GROUP BY name ORDER BY name""",
    ),
    (
        "jump_limit_missed",
        "the limit on jumps could not be held from {}; see the report `passthrough`",
        f"""SELECT from_segment || ' to ' || to_segment FROM passthrough
        WHERE run = $run AND passthrough > 1.01 * max_passthrough AND jump_rate_per_yr > {NEVER_PER_YR}
        GROUP BY ALL ORDER BY ALL""",
    ),
    (
        "cap_against_targets",
        "the rates are held down by {}, but the targets for magnitudes do not allow for caps. They can then pull slip "
        "rates down on other faults: see the report `parent-moment`, and lower total_mfd_weight, or limit the jump "
        "with max_passthrough in parent_connection instead",
        """SELECT DISTINCT name FROM constraint_residual SEMI JOIN mine USING (run, branch_id, fault)
        SEMI JOIN (FROM branches WHERE total_mfd_weight > 0) USING (run, branch_id)
        WHERE sigma_per_yr IS NULL AND rate_per_yr > 0.5 * target_per_yr ORDER BY name""",
    ),
    (
        "jump_distance_unknown",
        "the jumps on {} have no limits, since their distances are not known; give every segment there a section",
        """SELECT DISTINCT fault FROM passthrough JOIN branches USING (run, branch_id)
        WHERE distance_km IS NULL AND jump_decay_km <> 'none' ORDER BY fault""",
    ),
)
#: So many parents get a notice each, of any one kind.
MOST_PARENTS = 3
#: For each kind, the words for the parents after those, and the report that shows it.
_ALSO = {
    "moment_missed": ("the moment rate is also missed by over 5% on", "parent-moment"),
    "trench_missed": ("trenches are also missed by over 2 sigma on", "residuals"),
    "stated_rate_moved": ("stated rates also go to ruptures of other sizes on", "ruptures"),
    "magnitude_hole": ("some magnitudes also get under a tenth of their targets on", "parent-mfd"),
    "magnitude_heap": ("some magnitudes also get over ten times their targets on", "parent-mfd"),
}
# A parent is judged by its worst branch.
_PARENT_DOUBTS = """
SELECT code, coalesce(parent, fault) AS parent, words, branch,
    (SELECT count(DISTINCT branch_id) > 1 FROM branches) AS among_several
FROM result_parent_doubt JOIN branches USING (run, branch_id) JOIN result_segment USING (run, segment_id)
QUALIFY row_number() OVER (PARTITION BY code, segment_id ORDER BY size DESC, branch_id) = 1
ORDER BY size DESC, segment_id"""
_WORST_MISFIT = """SELECT max(sqrt(misfit / equation_count) / slip_weight)
    FROM result_misfit JOIN branches USING (run, branch_id) WHERE equations = 'slip rates'"""
_MISSED_PARENTS = """SELECT parent, max(abs(worst_slip_residual)) AS sigmas FROM parent_misfit
    WHERE run = $run GROUP BY parent HAVING sigmas > 3 ORDER BY sigmas DESC, parent"""
_CHOICES = """SELECT list(DISTINCT b_value ORDER BY b_value) AS b_values,
        list(DISTINCT [jump_free_km::VARCHAR, jump_decay_km]) AS limits, bool_or(NOT jumps_between_faults) AS shut
    FROM branches SEMI JOIN result_system USING (run, branch_id)"""


def of_the_fit(results: Results) -> Iterator[Notice]:
    """Yield a warning for each thing that the inversion could not meet, or has left out."""
    [sigmas] = results.names(_WORST_MISFIT)
    if sigmas and round(sigmas, 1) > 2:
        yield Notice(
            "data_conflict",
            f"the data cannot all be fitted, by any rates: the slip rates are missed by {sigmas:.1f} sigma, as a root "
            "mean square. To put them before the other data and the targets, raise slip_weight",
        )
    if rows := results.records(_MISSED_PARENTS):
        misses = listing((f"{row['parent']} ({row['sigmas']:.1f})" for row in rows), 4)
        words = f"slip rates are missed by over 3 sigma on {misses}; see the report `parent-misfits`"
        yield Notice("slip_rate_missed", words, tuple(row["parent"] for row in rows))
    yield from _of_parents(results)
    for code, words, query in _DOUBTS:
        yield from about(code, words, results.names(query))


def _of_parents(results: Results) -> Iterator[Notice]:
    """The worst few of each kind have a notice each, with the cause. The others share one."""
    rows = results.records(_PARENT_DOUBTS)
    for code, (others, report) in _ALSO.items():
        found = [row for row in rows if row["code"] == code]
        for row in found[:MOST_PARENTS]:
            where = f" (on branch {row['branch']})" if row["among_several"] else ""
            yield Notice(code, f"{row['parent']} {row['words']}{where}; see the report `{report}`", (row["parent"],))
        yield from about(code, f"{others} {{}}", dict.fromkeys(row["parent"] for row in found[MOST_PARENTS:]), most=6)


def of_b_values_and_jumps(results: Results) -> Iterator[Notice]:
    """Yield the two assumptions that take the place of a-priori rates."""
    [row] = results.records(_CHOICES)
    if not row["b_values"]:
        return
    values = " or ".join(f"{value:g}" for value in row["b_values"])
    words = f"Ruptures start on each subsection with a b-value of {values} (b_value), unless it has its own."
    yield assumption("b_value", words)
    limits = {
        "Jumps are not limited by their distance"
        if decay == "none"
        else f"Over a gap of d > {float(free):g} km, at most exp(-(d - {float(free):g}) / {decay}) of ruptures jump"
        for free, decay in row["limits"]
    }
    yield assumption("jump_limit", f"{'. Or: '.join(sorted(limits))} (jump_free_km, jump_decay_km).")
    if row["shut"]:
        words = "Where jumps_between_faults is false, ruptures jump only between the parts of one named fault."
        yield assumption("jumps_shut", words)
