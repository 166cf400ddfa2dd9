"""Warnings about inputs and settings that a run has not used, though a user could well think that it had."""

import logging
from collections.abc import Mapping

from faultrates.catalog import runs
from faultrates.reports.report import Scope
from faultrates.schema.problems import listing
from faultrates.schema.settings import DEFAULTS, RATE_SETTINGS, Value, parse_setting, show_value
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.constraints import FURTHER_CONSTRAINTS
from faultrates.solver.methods.choice import SYSTEM_DEFAULTS
from faultrates.solver.store.vocabulary import VOCABULARY

log = logging.getLogger(__name__)

_PARTS = """
WITH
branches AS (FROM result_branch WHERE run = $run),
inversions AS (FROM result_inversion WHERE run = $run),
inverted AS (SELECT DISTINCT fault FROM inversions WHERE method <> 'listed'),
alone AS (SELECT DISTINCT fault FROM inversions WHERE method NOT IN ('listed', 'system')),
in_system AS (SELECT DISTINCT fault FROM inversions WHERE method = 'system'),
-- Type-B faults are not here: their idle rows are reported when they are typed.
not_inverted AS (SELECT fault FROM fault ANTI JOIN inverted USING (fault) WHERE fault_type IS DISTINCT FROM 'b'),
solved AS (FROM result_run WHERE run = $run AND realizations IS NULL)
"""

#: What is unused and why, with a query for the names of the faults or models concerned. Each query is run only if
#: the table named first has rows.
_UNUSED_ROWS = [
    (
        "distribution",
        "the distributions on {}: only `faultrates sample` draws from them",
        "SELECT fault FROM distribution, solved",
    ),
    (
        "distribution",
        "the distributions on {}, to find rupture rates: the fault keeps its listed rates",
        """SELECT fault FROM distribution SEMI JOIN inversions USING (fault) ANTI JOIN inverted USING (fault)
        WHERE NOT EXISTS (FROM solved)""",
    ),
    ("transect", "the transect {}: only `faultrates sample` checks it", "SELECT transect FROM transect, solved"),
    (
        "paleo_site",
        "the trench rates on {}: they are compared with the model, not fitted; --set event_rate_weight=1 fits them",
        """SELECT fault FROM paleo_site JOIN inverted USING (fault)
        WHERE rate_per_yr IS NOT NULL AND NOT EXISTS (FROM branches WHERE event_rate_weight > 0)""",
    ),
    (
        "paleo_event",
        "the dated events at {}: `faultrates paleo recurrence --save` turns them into trench rates",
        "SELECT site FROM paleo_site SEMI JOIN paleo_event USING (fault, site) WHERE rate_per_yr IS NULL",
    ),
    (
        "listed_rupture",
        "the listed magnitudes on {}: --set use_listed=magnitudes takes them",
        """SELECT fault FROM listed_rupture WHERE magnitude IS NOT NULL
        AND NOT EXISTS (FROM branches WHERE use_listed <> 'nothing' AND rate_model <> 'unsegmented')""",
    ),
    (
        "listed_rupture",
        f"the listed rates on {{}}: they are for the run {runs.IMPORTED_RUN!r}, or for --set use_listed=rates",
        """SELECT fault FROM listed_rupture ANTI JOIN (FROM inversions WHERE method = 'listed') USING (fault)
        WHERE rate_per_yr IS NOT NULL""",
    ),
    (
        "rupture_scenario",
        "the scenarios on {}: `faultrates a-priori DB scenarios` makes an a-priori model of them",
        "SELECT fault FROM rupture_scenario SEMI JOIN (FROM inversions WHERE a_priori_generated) USING (fault)",
    ),
    (
        "target_mfd",
        "the targets on {}: mfd_weight is 0",
        "SELECT fault FROM target_mfd WHERE NOT EXISTS (FROM branches WHERE mfd_weight > 0)",
    ),
    (
        "a_priori_rate",
        "the a-priori rates on {}: no branch inverts the fault, because it is unsegmented or keeps its listed rates",
        "SELECT fault FROM a_priori_rate JOIN not_inverted USING (fault)",
    ),
    (
        "a_priori_rate",
        "the a-priori rates on {}: a system inversion has b-values instead; --set rate_model=segmented uses them",
        "SELECT fault FROM a_priori_rate JOIN in_system USING (fault) ANTI JOIN alone USING (fault)",
    ),
    (
        "target_mfd",
        "the targets for the region {}: they are for --set rate_model=system, with total_mfd_weight above 0",
        "SELECT region FROM target_mfd WHERE NOT EXISTS (FROM in_system, branches WHERE total_mfd_weight > 0)",
    ),
    (
        "segment",
        "own_b_value on {}: it is for the Type-A faults of a system inversion (rate_model=system)",
        "SELECT fault FROM segment ANTI JOIN in_system USING (fault) WHERE own_b_value IS NOT NULL",
    ),
    (
        "parent_connection",
        "max_passthrough between {}: no rupture of a system inversion (rate_model=system) jumps at that row's segments",
        """SELECT from_parent || ' and ' || to_parent FROM parent_connection
        ANTI JOIN (FROM passthrough WHERE run = $run) USING (from_parent, to_parent, from_segment, to_segment)
        WHERE max_passthrough IS NOT NULL""",
    ),
    *(
        (
            constraint.table,
            f"the rows of {constraint.table} on {{}}: no branch inverts the fault, because it is Type B, is "
            "unsegmented or keeps its listed rates",
            f"SELECT fault FROM {constraint.table} ANTI JOIN inverted USING (fault)",
        )
        for constraint in FURTHER_CONSTRAINTS
    ),
    (
        "result_set_rupture",
        "some a-priori rates on {}: the rules or excluded_rupture leave out their ruptures, as `faultrates why` shows",
        """SELECT fault FROM a_priori_rate SEMI JOIN (FROM fault WHERE connected) USING (fault)
        ANTI JOIN (SELECT fault, typed_name AS rupture FROM result_set_rupture) USING (fault, rupture)""",
    ),
    (
        "rate_cap",
        "the cap from {}: no connection or link joins the two; `faultrates report DB connections` has their names",
        """SELECT cap.from_segment || ' to ' || cap.to_segment FROM rate_cap AS cap
        SEMI JOIN (FROM fault WHERE connected) USING (fault) ANTI JOIN listed_rupture USING (fault)
        JOIN segment AS a ON a.fault = cap.fault AND a.segment = cap.from_segment
        JOIN segment AS b ON b.fault = cap.fault AND b.segment = cap.to_segment
        WHERE NOT (a.parent = b.parent AND abs(a.position - b.position) = 1) AND NOT EXISTS (
            FROM parent_connection AS jump
            WHERE list_sort([jump.from_segment, jump.to_segment]) = list_sort([a.segment, b.segment])
        )""",
    ),
    (
        "parent_connection",
        "the connections on {}: unsegmented ruptures float along each parent alone, or a row of floating_source",
        """SELECT fault FROM not_inverted ANTI JOIN inversions USING (fault) JOIN segment USING (fault)
        JOIN parent_connection ON parent = from_parent WHERE allowed""",
    ),
    (
        "rupture_rule",
        "the rule {} on unsegmented branches, whose ruptures can fill a whole parent or floating source",
        """SELECT rule FROM rupture_rule WHERE rule IN ('max_magnitude', 'max_length_km') AND value IS NOT NULL
        AND EXISTS (FROM result_rupture JOIN fault USING (fault)
            WHERE run = $run AND kind = 'floating' AND connected)""",
    ),
    (
        "excluded_rupture",
        "the excluded ruptures on {}: unsegmented ruptures float past them",
        "SELECT fault FROM excluded_rupture JOIN not_inverted USING (fault) ANTI JOIN inversions USING (fault)",
    ),
    (
        "fault",
        "min_segments or max_segments on {}: unsegmented ruptures take no notice of segments",
        """SELECT fault FROM fault JOIN not_inverted USING (fault) ANTI JOIN inversions USING (fault)
        WHERE min_segments > 1 OR max_segments IS NOT NULL""",
    ),
    (
        "floating_source",
        "the floating source {}: one with a magnitude is for segmented branches, and one without for unsegmented ones",
        """SELECT floating_source FROM floating_source
        WHERE NOT EXISTS (FROM branches WHERE rate_model = if(magnitude IS NULL, 'unsegmented', 'segmented'))""",
    ),
    (
        "slip_rate",
        "the deformation model {}: --set deformation_model=NAME chooses one",
        "SELECT deformation_model FROM slip_rate WHERE NOT EXISTS (FROM branches WHERE deformation_model IS NOT NULL)",
    ),
    (
        "a_priori_rate",
        "the a-priori model {}: --set a_priori_model=NAME chooses one",
        """SELECT a_priori_model FROM a_priori_rate JOIN inverted USING (fault)
        WHERE NOT EXISTS (FROM branches WHERE a_priori_model IS NOT NULL)
        QUALIFY count(DISTINCT coalesce(a_priori_model, '')) OVER (PARTITION BY fault) > 1""",
    ),
    (
        "fault_connection",
        "the connection model {}: --set connection_model=NAME chooses one",
        """SELECT connection_model FROM fault_connection
        WHERE NOT EXISTS (FROM branches WHERE connection_model IS NOT NULL)""",
    ),
]

_NOT_AS_GIVEN = "EXISTS (FROM branches WHERE NOT listed_as_given)"
#: For each thing that a setting can act on, SQL for those that the run has.
_SUBJECTS = {
    Subject.SEGMENT: "FROM result_segment WHERE run = $run",
    Subject.TYPE_A: "FROM fault WHERE fault_type IS DISTINCT FROM 'b'",
    Subject.SPREAD_MAGNITUDES: f"""FROM inversions
        WHERE method <> 'system' AND (method <> 'listed' OR {_NOT_AS_GIVEN})""",
    Subject.LISTED_NOT_AS_GIVEN: f"FROM inversions WHERE method = 'listed' AND {_NOT_AS_GIVEN}",
    Subject.NO_OWN_RELATION: "FROM fault WHERE own_mag_area IS NULL",
    Subject.NO_OWN_SLIP_SCALING: """FROM inversions
        ANTI JOIN (FROM fault WHERE own_slip_scaling IS NOT NULL) USING (fault)""",
    Subject.INVERTED_ALONE: "FROM alone",
    Subject.SYSTEM: "FROM in_system",
    Subject.MEASURED_JUMP: "FROM result_jump WHERE run = $run AND distance_km IS NOT NULL",
    Subject.JUMP: "FROM result_jump WHERE run = $run",
    Subject.BY_APPENDIX_G: "FROM inversions WHERE method = 'appendix_g'",
    Subject.IN_SUBSECTIONS: "FROM inversions WHERE in_subsections AND method <> 'system'",
    Subject.BY_SUBSECTIONS: "FROM inversions WHERE method = 'subsections'",
    Subject.AS_LISTED: "FROM inversions WHERE method = 'listed'",
    Subject.LISTED_VALUE: "FROM listed_rupture WHERE coalesce(magnitude, rate_per_yr) IS NOT NULL",
    Subject.TRENCH_RATE: "FROM paleo_site JOIN inverted USING (fault) WHERE rate_per_yr IS NOT NULL",
    Subject.TRENCH: "FROM paleo_site SEMI JOIN inversions USING (fault)",
    Subject.TARGET: "FROM target_mfd JOIN inverted USING (fault)",
    Subject.UNREDUCED_SLIP_RATE: "FROM fault WHERE slip_rates_reduced IS NOT true",
    Subject.UNSEGMENTED: "FROM result_rupture WHERE run = $run AND kind = 'floating'",
    Subject.TYPE_B: "FROM fault WHERE fault_type = 'b'",
    Subject.CONNECTION: "FROM fault_connection",
    Subject.STATED_MAGNITUDE: "FROM stated_source WHERE magnitude IS NOT NULL",
    Subject.NODES: "FROM result_node_bin WHERE run = $run",
}
_SUBSECTIONS_WITH_RATES = """SELECT DISTINCT fault FROM inversions
WHERE in_subsections AND method = 'appendix_g' AND NOT a_priori_generated ORDER BY fault"""


def warn_of_inputs(scope: Scope) -> None:
    """Warn of the rows that the run, which has just been made, did not use."""
    database = scope.database
    filled = database.column("SELECT table_name FROM duckdb_tables() WHERE estimated_size > 0")
    checks = [(message, query) for table, message, query in _UNUSED_ROWS if table in filled]
    parts = [f"SELECT {place}, name FROM ({query}) AS found (name)" for place, (_, query) in enumerate(checks)]
    found = database.rows(f"{_PARTS} {' UNION ALL '.join(parts)}", run=scope.run) if checks else []
    for place, (message, _) in enumerate(checks):
        if names := sorted({name for check, name in found if check == place and name}):
            log.warning("this run does not use %s", message.format(listing(names, 4)))


def warn_of_settings(scope: Scope, fixed: Mapping[str, Value]) -> None:
    """Warn of the settings, from --set, the table setting or the logic tree, that had no effect on the run."""
    database, typed = scope.database, runs.typed_settings(scope.database, VOCABULARY)
    branches = scope.records(f"SELECT DISTINCT {', '.join(RATE_SETTINGS)} FROM result_branch WHERE run = $run")
    values = {key: {branch[key] for branch in branches} for key in RATE_SETTINGS}
    # One that takes a word besides numbers is stored as text.
    for key in (key for key in values if RATE_SETTINGS[key].keywords):
        values[key] = {parse_setting(key, text, VOCABULARY) for text in values[key]}
    varied = {key for key in values if len(values[key]) > 1} - {"subsection_model"}
    # These differ from one rate model to another by themselves.
    varied -= {
        key
        for key in SYSTEM_DEFAULTS
        if len({(branch["rate_model"], branch[key]) for branch in branches}) == len(values["rate_model"])
    }
    # `connect` writes these out, so that they can be seen, whether or not any faults connect.
    shown = {key for key in ("jump_decay_km", "jump_free_km") if typed.get(key) == DEFAULTS[key]}
    given = [key for key in RATE_SETTINGS if key in {*fixed, *typed.keys() - shown, *varied}]
    subjects = list(dict.fromkeys(subject for key in given for subject in RATE_SETTINGS[key].acts_on))
    if not subjects:
        return
    tests = ", ".join(f"EXISTS ({_SUBJECTS[subject]})" for subject in subjects)
    present = dict(zip(subjects, database.rows(f"{_PARTS} SELECT {tests}", run=scope.run)[0]))
    if (typed | dict(fixed)).get("subsection_model") == "on" and (
        rated := database.column(f"{_PARTS} {_SUBSECTIONS_WITH_RATES}", run=scope.run)
    ):
        log.warning(
            "subsection_model=on has no effect on %s: a fault with a-priori rates is solved by Appendix G's method",
            listing(rated, 4),
        )
    for key in given:
        acts_on = RATE_SETTINGS[key].acts_on
        if not any(present[subject] for subject in acts_on):
            log.warning("the setting %s has no effect: this run has no %s", key, " or ".join(acts_on))
        elif key not in fixed and typed.get(key) not in (None, "auto", *values[key]):
            value = show_value(typed[key])
            log.warning("the setting %s=%s has no effect: the logic tree overrules it on every branch", key, value)
