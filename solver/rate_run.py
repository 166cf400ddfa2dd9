"""A run: solve every fault on every branch of the logic tree, and store it all in one transaction."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.logic_tree import Branch
from faultrates.schema.problems import DataError, Problem, raise_errors
from faultrates.schema.settings import RateSettings, Value, select
from faultrates.schema.versions import PACKAGE_VERSION
from faultrates.solver.fault_inputs import Numbered, Study, snapshot
from faultrates.solver.rates.moment import MOMENT_CONSTANT, SHEAR_MODULUS_PA
from faultrates.solver.rates.segmented import Solution, solve_fault
from faultrates.solver.result_buffer import ResultBuffer
from faultrates.solver.vocabulary import VOCABULARY


def solve_run(database: Database, run: str, fixed: Mapping[str, Value], *, tree: bool) -> None:
    """Solve validated inputs. A run of the same name is replaced whole."""
    own_settings = runs.study_settings(database, VOCABULARY)
    branches = logic_tree.branches(runs.tree_choices(database, VOCABULARY) if tree else [], own_settings, fixed)
    with database.transaction():
        runs.drop_run(database, run)
        snapshot(database, run)
        study = Study(database, run)
        settings = [study.with_model_names(select(RateSettings, branch.settings)) for branch in branches]
        raise_errors(list(dict.fromkeys(gap for one in settings for gap in study.gaps(one))))
        store_run(database, run, fixed)
        store_branches(database, run, branches, settings, logic_tree.preferred(branches, own_settings))
        results = ResultBuffer(database, run=run)
        for numbered, one, branch_ids in _distinct_work(study, settings):
            solution = _solve(numbered, one)
            for branch_id in branch_ids:
                _store_solution(results, branch_id, numbered, solution)
        results.flush()


def _distinct_work(study: Study, settings: list[RateSettings]) -> Iterator[tuple[Numbered, RateSettings, list[int]]]:
    """Each inversion once, with the branches that share it: most faults slip alike in every deformation model."""
    alike = defaultdict(list)
    for branch_id, one in enumerate(settings, start=1):
        alike[replace(one, deformation_model=None)].append(branch_id)
    for common, branch_ids in alike.items():
        work: dict[tuple[bytes, ...], tuple[Numbered, list[int]]] = {}
        for branch_id in branch_ids:
            for numbered in study.faults(settings[branch_id - 1]):
                data = (numbered.segment_ids, numbered.fault.slip_rate_mm_yr, numbered.fault.sigma_mm_yr)
                work.setdefault(tuple(values.tobytes() for values in data), (numbered, []))[1].append(branch_id)
        yield from ((numbered, common, sharing) for numbered, sharing in work.values())


def _solve(numbered: Numbered, settings: RateSettings) -> Solution:
    try:
        return solve_fault(numbered.fault, settings)
    except DataError as error:
        raise DataError([Problem(str(error), f"fault {numbered.name!r}")]) from error


def store_run(database: Database, run: str, fixed: Mapping[str, Value]) -> None:
    row = {
        "run": run,
        "solved_at": runs.now(),
        "package_version": PACKAGE_VERSION,
        "revision": database.value("SELECT max(revision) FROM revision"),
        "input_hash": database.value("SELECT input_hash FROM input_state"),
        "fixed_settings": logic_tree.describe(fixed),
        "moment_constant": MOMENT_CONSTANT,
        "shear_modulus_pa": SHEAR_MODULUS_PA,
    }
    database.insert_records("result_run", [row])


def store_branches(
    database: Database, run: str, branches: list[Branch], settings: list[RateSettings], preferred: Branch
) -> None:
    keys = [{"run": run, "branch_id": number} for number in range(1, len(branches) + 1)]
    database.insert_records(
        "result_branch",
        [
            key | {"branch": branch.name, "weight": branch.weight, "preferred": branch is preferred} | asdict(one)
            for key, branch, one in zip(keys, branches, settings)
        ],
    )
    database.insert_records(
        "result_choice",
        [
            key | {"level": level, "choice": choice}
            for key, branch in zip(keys, branches)
            for level, choice in branch.choices
        ],
    )


def _store_solution(results: ResultBuffer, branch_id: int, numbered: Numbered, solution: Solution) -> None:
    model, prior = solution.model, solution.model.a_priori
    results.add(
        "result_rate",
        branch_id=branch_id,
        rupture_id=numbered.rupture_ids,
        magnitude=model.magnitude,
        rate_per_yr=solution.rate_per_yr,
        solved_rate_per_yr=solution.solved_rate_per_yr,
        a_priori_rate_per_yr=prior.rate_per_yr,
        a_priori_status=np.array(["unknown", "known", "unlikely"], dtype=object)[prior.known + 2 * prior.unlikely],
        lower_bound_per_yr=model.lower_bound,
        pinned=prior.pinned,
        mean_slip_m=model.mean_slip_m,
        moment_rate_nm_yr=solution.solved_rate_per_yr * model.mean_moment_nm,
    )
    binned = solution.rate_per_yr[:, None] * solution.spread.shares
    rupture, place = np.nonzero(binned)
    results.add(
        "result_magnitude",
        branch_id=branch_id,
        rupture_id=numbered.rupture_ids[rupture],
        magnitude=solution.spread.centres[rupture, place],
        rate_per_yr=binned[rupture, place],
    )
    results.add(
        "result_slip",
        branch_id=branch_id,
        segment_id=numbered.segment_ids,
        target_mm_yr=model.target_mm_yr,
        sigma_mm_yr=model.sigma_mm_yr,
        slip_rate_mm_yr=model.slip_rate_mm_yr(solution.rate_per_yr),
        solved_slip_rate_mm_yr=model.slip_rate_mm_yr(solution.solved_rate_per_yr),
    )
    results.add(
        "result_inversion",
        branch_id=branch_id,
        fault=np.array([numbered.name], dtype=object),
        a_priori_generated=model.generated,
        a_priori_error=solution.a_priori_error,
        optimality_error=solution.optimality_error,
        duality_gap=solution.duality_gap,
    )
