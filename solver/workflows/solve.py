"""A run: every source on every branch of the logic tree. A long one is stored in parts, and can be taken up again."""

import hashlib
import logging
from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.problems import DataError
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import Value
from faultrates.schema.versions import PACKAGE_VERSION
from faultrates.solver.executors import Executor, Local
from faultrates.solver.methods.choice import solves_faults_together
from faultrates.solver.sources.interface import Calculation, Cases, Work, compute
from faultrates.solver.store import summaries
from faultrates.solver.store.earlier_prices import earlier_prices
from faultrates.solver.store.memory import require_room
from faultrates.solver.store.result_buffer import ResultBuffer, ResultRows
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.snapshot import replace_run, snapshot
from faultrates.solver.store.vocabulary import usual_settings
from faultrates.solver.workflows import long_runs
from faultrates.solver.workflows.rate_branches import RateBranches
from faultrates.solver.workflows.run_notices import store_run_notices

log = logging.getLogger(__name__)

#: Small calculations go to a worker together, until they amount to about this many ruptures.
JOB_RUPTURES = 3000

_MAY_BE_LONG = """SELECT EXISTS (FROM logic_tree) AND (
    EXISTS (FROM result_set_rupture) OR (SELECT count(*) FROM listed_rupture) > $many OR $together)"""
_SAME = """SELECT parts_left FROM result_run SEMI JOIN (FROM run WHERE NOT stale) USING (run)
    WHERE run = $run AND parts_left > 0 AND fixed_settings = $fixed AND package_version = $version
    AND (summarised IS NOT NULL) = $summaries"""


def solve_run(
    database: Database,
    run: str,
    fixed: Mapping[str, Value],
    *,
    tree: bool,
    executor: Executor | None = None,
    keeps_summaries: bool = False,
) -> None:
    """Solve validated inputs. A run of the same name is replaced whole."""
    executor = executor or Local(1)
    executor.limit(require_room(database))
    together = solves_faults_together(usual_settings(database, fixed))
    if keeps_summaries and not (tree and database.value("SELECT EXISTS (FROM logic_tree)")):
        log.warning("--keep summaries has no effect: it is for the branches of a logic tree, and there is only one")
        keeps_summaries = False
    if keeps_summaries or (tree and database.value(_MAY_BE_LONG, many=JOB_RUPTURES, together=together)):
        _solve_in_parts(database, run, fixed, executor, keeps_summaries)
        return
    with database.transaction():
        prices = earlier_prices(database, run)
        runs.drop_aside(database, run)
        replace_run(database, run)
        rates = RateBranches(RunInputs(database, run, prices), fixed, tree=tree)
        rates.store_sources()
        jobs = _jobs(_distinct_work(rates))
        results = _begun(rates, used_tree=tree)
        for rows in _computed(jobs, 0, executor):
            results.extend(rows)
        results.flush()
    store_run_notices(rates)


def _solve_in_parts(
    database: Database, run: str, fixed: Mapping[str, Value], executor: Executor, keeps_summaries: bool
) -> None:
    """Each part has its own transaction. An old run of the same name is set aside until the new one is whole."""
    with database.transaction():
        prices = earlier_prices(database, run)
        same = {"fixed": logic_tree.describe(fixed), "version": PACKAGE_VERSION, "summaries": keeps_summaries}
        left = database.value(_SAME, run=run, **same)
        if left is None:
            runs.set_aside(database, run)
            snapshot(database, run)
        rates = RateBranches(RunInputs(database, run, prices), fixed, tree=True)
        rates.store_sources()
        if keeps_summaries:
            long_runs.require_a_mean(rates, (one for one, _ in rates.calculations([rates.preferred])))
        if left is None:
            long_runs.tell_of_the_work(rates, len(rates.branches), executor, summaries=keeps_summaries, drawn=False)
        jobs = _jobs(_distinct_work(rates))
        if left is None:
            _begun(rates, used_tree=True, parts_left=len(jobs), summarised=0 if keeps_summaries else None).flush()
    if done := len(jobs) - (left or len(jobs)):
        log.info("Going on from part %s of %s", f"{done + 1:,}", f"{len(jobs):,}")
    try:
        for rows in _computed(jobs, done, executor):
            database.limit_memory(rows.count)
            with database.transaction():
                results = ResultBuffer(database, run=run)
                results.extend(rows)
                results.flush()
                database.execute("UPDATE result_run SET parts_left = parts_left - 1 WHERE run = $run", run=run)
                if keeps_summaries:
                    database.limit_memory(None)
                    summaries.fold_if_many(database, run)
            done += 1
    except (KeyboardInterrupt, DataError):
        database.limit_memory(None)
        if done:
            log.info("The same command goes on from part %s; `faultrates drop-run` gives it up", f"{done + 1:,}")
        else:
            with database.transaction():
                runs.give_up(database, run)
        raise
    database.limit_memory(None)
    with database.transaction():
        if keeps_summaries:
            summaries.finish(database, run)
        runs.drop_aside(database, run)
    store_run_notices(rates)


def _begun(rates: RateBranches, **more: object) -> ResultBuffer:
    """Store the run's own row, with `more` of its columns, and start on its results with its branches."""
    rates.store_run(**more)
    results, branches = ResultBuffer(rates.inputs.database, run=rates.inputs.run), np.arange(len(rates.branches))
    names = [branch.name for branch in rates.branches]
    results.extend(rates.headings(branches + 1, branches, names, rates.weights, branches == rates.preferred))
    return results


def _computed(jobs: list[list[Work]], first: int, executor: Executor) -> Iterator[ResultRows]:
    ticker = Ticker()
    for done, rows in enumerate(executor.map(compute, jobs[first:], len(jobs) - first), start=first + 1):
        yield rows
        ticker.tell(f"Solved {done:,} of {len(jobs):,} parts", done / len(jobs))


def _distinct_work(rates: RateBranches) -> list[Work]:
    """Each calculation once, with the branches that share it: most faults slip alike in every deformation model."""
    found: dict[Hashable, tuple[Calculation, Cases, list[int]]] = {}
    stated = [rates.stated_case(branch) for branch in range(len(rates.branches))]
    rakes = [rates.inputs.slip_rates(settings.deformation_model)["model_rake_deg"] for settings in rates.settings]
    for calculation, branches in rates.calculations():
        case = stated[branches[0]][:, calculation.segment_ids - 1]
        data = (case.slip_rate_mm_yr, case.sigma_mm_yr, case.area_km2, rakes[branches[0]][calculation.segment_ids - 1])
        key = (type(calculation), calculation.key, hashlib.blake2b(np.concatenate(data, axis=None).tobytes()).digest())
        found.setdefault(key, (calculation, case, []))[2].extend(branches)
    return [Work(calculation, case, np.array([branches]) + 1) for calculation, case, branches in found.values()]


def _jobs(works: list[Work]) -> list[list[Work]]:
    jobs: list[list[Work]] = []
    size = JOB_RUPTURES
    for work in works:
        if size >= JOB_RUPTURES:
            jobs.append([])
            size = 0
        jobs[-1].append(work)
        size += 10 + len(work.calculation.rupture_ids)
    return jobs
