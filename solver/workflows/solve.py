"""A run: every source on every branch of the logic tree, stored in one transaction."""

from collections.abc import Hashable, Mapping

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema.settings import Value
from faultrates.solver.executors import Executor, Local
from faultrates.solver.progress import Ticker
from faultrates.solver.sources.interface import Calculation, Cases, Work, compute
from faultrates.solver.store.memory import require_room
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.snapshot import snapshot
from faultrates.solver.workflows.rate_branches import RateBranches

#: Small calculations go to a worker together, until they amount to about this many ruptures.
JOB_RUPTURES = 3000


def solve_run(
    database: Database, run: str, fixed: Mapping[str, Value], *, tree: bool, executor: Executor | None = None
) -> None:
    """Solve validated inputs. A run of the same name is replaced whole."""
    executor = executor or Local(1)
    executor.limit(require_room(database))
    with database.transaction():
        runs.drop_run(database, run)
        runs.drop_aside(database, run)
        snapshot(database, run)
        rates = RateBranches(RunInputs(database, run), fixed, tree=tree)
        rates.store_sources()
        rates.store_run(used_tree=tree)
        results, branches = ResultBuffer(database, run=run), np.arange(len(rates.branches))
        names = [branch.name for branch in rates.branches]
        results.extend(rates.headings(branches + 1, branches, names, rates.weights, branches == rates.preferred))
        jobs, ticker = _jobs(_distinct_work(rates)), Ticker()
        for done, rows in enumerate(executor.map(compute, jobs, len(jobs)), start=1):
            results.extend(rows)
            ticker.tell(f"Solved {done:,} of {len(jobs):,} parts", done / len(jobs))
        results.flush()


def _distinct_work(rates: RateBranches) -> list[Work]:
    """Each calculation once, with the branches that share it: most faults slip alike in every deformation model."""
    found: dict[Hashable, tuple[Calculation, Cases, list[int]]] = {}
    stated = [rates.stated_case(branch) for branch in range(len(rates.branches))]
    for calculation, branches in rates.calculations():
        case = stated[branches[0]][:, calculation.segment_ids - 1]
        key = (type(calculation), calculation.key, case.slip_rate_mm_yr.tobytes(), case.sigma_mm_yr.tobytes())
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
