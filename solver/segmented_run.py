"""Solving and storing a run's segmented branches."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from faultrates.schema.problems import DataError, Problem, counted
from faultrates.schema.settings import RateSettings
from faultrates.solver.fault_inputs import Numbered, Study
from faultrates.solver.progress import Ticker
from faultrates.solver.rates.segmented import Solution, solve_fault
from faultrates.solver.result_buffer import ResultBuffer
from faultrates.solver.stored_run import Columns


def solve_branches(study: Study, settings: dict[int, RateSettings], results: ResultBuffer) -> None:
    """`settings` is by branch number."""
    for numbered, one, branch_ids in _distinct_work(study, settings):
        solution = _solve(numbered, one)
        for branch_id in branch_ids:
            _store_solution(results, branch_id, numbered, solution)
            _store_constraints(results, branch_id, numbered, solution, study.sites)


def _distinct_work(
    study: Study, settings: dict[int, RateSettings]
) -> Iterator[tuple[Numbered, RateSettings, list[int]]]:
    """Each inversion once, with the branches that share it: most faults slip alike in every deformation model."""
    alike = defaultdict(list)
    for branch_id, one in settings.items():
        alike[replace(one, deformation_model=None)].append(branch_id)
    for common, branch_ids in alike.items():
        work: dict[tuple[bytes, ...], tuple[Numbered, list[int]]] = {}
        for branch_id in branch_ids:
            for numbered in study.faults(settings[branch_id]):
                data = (numbered.segment_ids, numbered.fault.slip_rate_mm_yr, numbered.fault.sigma_mm_yr)
                work.setdefault(tuple(values.tobytes() for values in data), (numbered, []))[1].append(branch_id)
        yield from ((numbered, common, sharing) for numbered, sharing in work.values())


def _solve(numbered: Numbered, settings: RateSettings) -> Solution:
    ticker = Ticker()

    def progress(stages_left: int, step: int) -> None:
        ticker.tell(f"Solving {numbered.name}: step {step + 1}, with {counted(stages_left, 'stage')} to go")

    try:
        return solve_fault(numbered.fault, settings, progress)
    except DataError as error:
        raise DataError([Problem(str(error), f"fault {numbered.name!r}")]) from error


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
    binned = solution.rate_per_yr[:, None] * model.spread.shares
    rupture, place = np.nonzero(binned)
    results.add(
        "result_magnitude",
        branch_id=branch_id,
        rupture_id=numbered.rupture_ids[rupture],
        magnitude=model.spread.centres[rupture, place],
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


def _store_constraints(
    results: ResultBuffer, branch_id: int, numbered: Numbered, solution: Solution, sites: Columns
) -> None:
    model, fault = solution.model, numbered.fault
    if model.settings.trench_detection != "certain":
        site, segment = np.nonzero(sites["segment_id"][:, None] == numbered.segment_ids)
        seen = fault.ruptures.on_segments(solution.rate_per_yr * model.detection)
        results.add("result_visible", branch_id=branch_id, site_id=sites["site_id"][site], rate_per_yr=seen[segment])
    if fault.targets or fault.caps:
        results.add(
            "result_constraint",
            branch_id=branch_id,
            fault=np.array([numbered.name], dtype=object),
            name=np.array(model.constraint_names, dtype=object),
            target_per_yr=np.array(
                [*(one.rate_per_yr for one in fault.targets), *(cap.max_rate_per_yr for cap in fault.caps)]
            ),
            sigma_per_yr=np.array([one.sigma_per_yr for one in fault.targets] + [np.nan] * len(fault.caps)),
            rate_per_yr=np.append(model.target_rows @ solution.rate_per_yr, model.cap_rows @ solution.rate_per_yr),
        )
