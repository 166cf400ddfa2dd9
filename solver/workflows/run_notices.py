"""Asking a run's methods, constraints and kinds of source what the user should know of it."""

from collections import defaultdict
from collections.abc import Iterator

from faultrates.catalog.storage.database import Database
from faultrates.schema.notices import Notice, about
from faultrates.schema.problems import counted
from faultrates.schema.settings import DEFAULTS, RATE_SETTINGS, show_value
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.constraints import slip_rates, trenches
from faultrates.solver.constraints.further import further_constraints
from faultrates.solver.methods.choice import METHODS, implied_by_method
from faultrates.solver.notices import assumptions, fit
from faultrates.solver.sampling import unused_inputs as of_sampling
from faultrates.solver.sources.kinds import KINDS
from faultrates.solver.store.stored_notices import RunResults, read_notices, store_notices
from faultrates.solver.workflows.rate_branches import RateBranches

_SKIPPED = """SELECT name, only_in FROM result_skipped JOIN (
    SELECT run, segment_id,
        CASE WHEN count(*) OVER (PARTITION BY segment) > 1 THEN fault || ' / ' || segment ELSE segment END AS name
    FROM result_segment WHERE run = $run
) USING (run, segment_id) ORDER BY segment_id"""
_NOT_AS_GIVEN = "EXISTS (FROM branches WHERE NOT listed_as_given)"
_OF_A_SYSTEM = "FROM branches SEMI JOIN result_system USING (run, branch_id)"
#: SQL for the things that a setting can act on, where they depend on the study. A method declares the others.
IN_THE_STUDY = {
    Subject.SEGMENT: "FROM result_segment WHERE run = $run",
    Subject.TYPE_A: "FROM fault WHERE fault_type IS DISTINCT FROM 'b'",
    Subject.TYPE_B: "FROM fault WHERE fault_type = 'b'",
    Subject.UNSEGMENTED: "FROM branches, fault WHERE rate_model = 'unsegmented' AND fault_type IS DISTINCT FROM 'b'",
    Subject.SPREAD_MAGNITUDES: f"FROM inversions WHERE NOT in_a_system AND (inverted OR {_NOT_AS_GIVEN})",
    Subject.LISTED_NOT_AS_GIVEN: f"FROM inversions WHERE NOT inverted AND {_NOT_AS_GIVEN}",
    Subject.NO_OWN_RELATION: "FROM fault WHERE own_mag_area IS NULL",
    Subject.NO_OWN_SLIP_SCALING: "FROM inversions JOIN fault USING (fault) WHERE fault.own_slip_scaling IS NULL",
    Subject.NEAR_TARGETS: f"{_OF_A_SYSTEM} WHERE smoothing IS NULL",
    Subject.SHARED_MISFIT: f"{_OF_A_SYSTEM} WHERE total_mfd_weight > 0 OR smoothing IS NOT NULL",
    Subject.MEASURED_JUMP: "FROM result_jump WHERE run = $run AND distance_km IS NOT NULL",
    Subject.JUMP: "FROM result_jump WHERE run = $run",
    Subject.BOUNDARY: f"FROM boundary WHERE max_passthrough IS NULL AND EXISTS ({_OF_A_SYSTEM})",
    Subject.WHOLE_BOUNDARY: f"FROM boundary WHERE other_parent IS NULL AND EXISTS ({_OF_A_SYSTEM})",
    Subject.IN_SUBSECTIONS: "FROM inversions WHERE in_subsections AND NOT in_a_system",
    Subject.LISTED_VALUE: "FROM listed_rupture WHERE coalesce(magnitude, rate_per_yr) IS NOT NULL",
    Subject.TRENCH_RATE: "FROM paleo_site JOIN inverted USING (fault) WHERE rate_per_yr IS NOT NULL",
    Subject.TRENCH: "FROM paleo_site SEMI JOIN inversions USING (fault)",
    Subject.TARGET: "FROM internal_target JOIN inverted USING (fault)",
    Subject.UNREDUCED_SLIP_RATE: "FROM fault WHERE slip_rates_reduced IS NOT true",
    Subject.CREEP_RATE: "FROM slip_rate WHERE creep_rate_mm_yr IS NOT NULL",
    Subject.CONNECTION: "FROM fault_connection",
    Subject.STATED_MAGNITUDE: "FROM stated_source WHERE magnitude IS NOT NULL",
    Subject.NODES: "FROM result_node_bin WHERE run = $run",
}
#: `connect` writes these into the table setting, so that they can be seen, whether or not any faults connect.
_ONLY_SHOWN = ("jump_decay_km", "jump_free_km")


def store_run_notices(rates: RateBranches) -> None:
    """Gather the notices of a run that has just been solved, and store them with it."""
    results = RunResults(rates.inputs.database, rates.inputs.run)
    notices = [*rates.notices(), *_unused_inputs(results), *_idle_settings(results, rates), *_reviews(results)]
    with results.database.transaction():
        store_notices(results.database, list(dict.fromkeys(notices)), results.run)


def notices_of(database: Database, run: str) -> list[Notice]:
    """Return a run's notices. One from a release that stored none gets those that its results still show."""
    return read_notices(database, run) or list(dict.fromkeys(_reviews(RunResults(database, run))))


def _reviews(results: RunResults) -> Iterator[Notice]:
    """How the rates came out, and what they rest on."""
    yield from _left_out(results)
    yield from assumptions.of_every_source(results)
    for name in _methods_used(results):
        yield from METHODS[name].review(RunResults(results.database, results.run, name))
    for kind in KINDS:
        yield from kind.review(results)
    yield from fit.missed_constraints(results)


def _methods_used(results: RunResults) -> list[str]:
    return results.names("SELECT DISTINCT method FROM inversions ORDER BY method")


def _left_out(results: RunResults) -> Iterator[Notice]:
    """The segments that the run has left out for want of slip rates. Their hazard is unknown, and not nil."""
    groups = defaultdict(list)
    for row in results.records(_SKIPPED):
        groups[row["only_in"]].append(row["name"])
    for models, names in groups.items():
        [total] = results.names("SELECT count(*) FROM result_segment WHERE run = $run")
        words = (
            f"this run leaves out {len(names):,} of {counted(total, 'segment')}{f' in {models}' if models else ''}, "
            "so its rates and probabilities lack theirs. They have no slip rate: {}"
        )
        yield from about("segments_left_out", words, names, most=len(names))


def _unused_inputs(results: RunResults) -> Iterator[Notice]:
    filled = results.database.column("SELECT table_name FROM duckdb_tables() WHERE estimated_size > 0")
    shared = [*of_sampling.UNUSED, *slip_rates.UNUSED, *trenches.UNUSED]
    yield from results.unused([*shared, *(one for kind in KINDS for one in kind.unused)], filled)
    for name, method in METHODS.items():
        yield from RunResults(results.database, results.run, name).unused(method.unused, filled)
    for constraint in further_constraints():
        yield from results.unused(constraint.unused_rows(), filled)


def _idle_settings(results: RunResults, rates: RateBranches) -> Iterator[Notice]:
    """The settings, from --set, the table setting or the logic tree, that had no effect."""
    typed = {key: value for key, value in rates.typed.items() if key not in _ONLY_SHOWN or value != DEFAULTS[key]}
    values = {key: {branch.settings[key] for branch in rates.branches} for key in RATE_SETTINGS}
    # A named method sets these itself, and says so if that overrules anything.
    methods = {branch.settings["method"] for branch in rates.branches}
    implied = {key for method in methods for key in implied_by_method({**typed, "method": method})}
    varied = {key for key in values if len(values[key]) > 1} - implied
    given = [key for key in RATE_SETTINGS if key in {*typed, *rates.fixed, *varied}]
    present = {subject for name in _methods_used(results) for subject in METHODS[name].acts_on}
    if asked := [one for one in IN_THE_STUDY if any(one in RATE_SETTINGS[key].acts_on for key in given)]:
        [found] = results.records(f"SELECT {', '.join(f'EXISTS ({IN_THE_STUDY[one]}) AS {one.name}' for one in asked)}")
        present |= {one for one in asked if found[one.name]}
    for key in given:
        acts_on = RATE_SETTINGS[key].acts_on
        if present.isdisjoint(acts_on):
            words = f"the setting {key} has no effect: this run has no {' or '.join(acts_on)}"
            yield Notice("setting_idle", words, (key,))
        elif key not in {*rates.fixed, *implied} and typed.get(key) not in (None, "auto", *values[key]):
            words = f"{key}={show_value(typed[key])} has no effect: the logic tree overrules it on every branch"
            yield Notice("setting_overruled", f"the setting {words}", (key,))
