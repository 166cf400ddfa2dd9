"""The inversion beside scipy's NNLS and Clarabel, on the same problems in one run. It takes some twelve minutes."""

import logging
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import clarabel
import numpy as np
import studies
from measure import FAULTRATES, PUBLIC, once
from scipy import sparse
from scipy.optimize import nnls

import faultrates
from faultrates.catalog.storage.opening import open_catalog
from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.appendix_g import AppendixG, least_squares_problem
from faultrates.solver.numerics import least_squares
from faultrates.solver.numerics.least_squares import LeastSquares
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.segmented_faults import SegmentedFaults

CLARABEL_SECONDS = 300


def problem_of(catalog: Path) -> LeastSquares:
    with open_catalog(catalog) as database:
        [numbered] = SegmentedFaults(RunInputs(database, "main")).under(RateSettings())
    return least_squares_problem(AppendixG().model(numbered.fault, RateSettings()))


def by_nnls(problem: LeastSquares) -> tuple[np.ndarray, str]:
    scale = problem.column_norms
    matrix = np.vstack([problem.matrix.toarray(), np.diag(problem.weight)]) / scale
    data = np.append(problem.data - problem.matrix @ problem.lower, problem.weight * (problem.aim - problem.lower))
    return problem.lower + nnls(matrix, data)[0] / scale, "done"


def by_clarabel(problem: LeastSquares) -> tuple[np.ndarray, str]:
    """The unknowns are each rate over its a-priori rate, and the residuals, so that it too keeps the sparsity."""
    (rows, columns), scale = problem.matrix.shape, problem.aim
    squares = (problem.weight * scale) ** 2
    constraints = sparse.block_array(
        [[problem.matrix @ sparse.diags_array(scale), -sparse.eye_array(rows)], [-sparse.eye_array(columns), None]],
        format="csc",
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, CLARABEL_SECONDS
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(np.append(squares, np.ones(rows)))),
        np.append(-squares, np.zeros(rows)),
        sparse.csc_matrix(constraints),
        np.append(problem.data, -problem.lower / scale),
        [clarabel.ZeroConeT(rows), clarabel.NonnegativeConeT(columns)],
        settings,
    ).solve()
    return np.maximum(np.array(solution.x[:columns]) * scale, problem.lower), str(solution.status)


def race(catalog: Path, peer: Callable[[LeastSquares], tuple[np.ndarray, str]]) -> None:
    problem, seconds = problem_of(catalog), []
    for name, solver in (("ours", lambda one: (least_squares.solve(one).rates, "optimal")), (peer.__name__[3:], peer)):
        start = time.perf_counter()
        rates, status = solver(problem)
        seconds.append(time.perf_counter() - start)
        objective = np.sum((problem.matrix @ rates - problem.data) ** 2) + np.sum(
            (problem.weight * (rates - problem.aim)) ** 2
        )
        print(f"  {name}: {seconds[-1]:.2f} s, objective {objective:.10g}, {status}", flush=True)
    print(f"  {seconds[1] / seconds[0]:.0f} times faster")


def against_annealing(folder: Path) -> None:
    """Both with the rupture set's own magnitudes and uniform slip, on the unweighted slip rates."""
    settings = {"slip_model": "uniform", "mag_sigma": 0, "aftershock_fraction": 0}
    settings |= {"use_listed": "magnitudes", "weighted": False, "a_priori_weight": 0}
    faultrates.init(annealed := folder / "annealed.duckdb", PUBLIC / "fault_sys_tools/u3_ssaf_simple_sol.zip")
    faultrates.init(ours := folder / "ours.duckdb", PUBLIC / "fault_sys_tools/u3_ssaf_simple_rup_set.zip")
    start = time.perf_counter()
    faultrates.solve(ours, settings=settings)
    print(f"Southern San Andreas, 3,081 ruptures: solved and stored in {time.perf_counter() - start:.2f} s")
    for catalog in (annealed, ours):
        misfit = faultrates.sql(
            catalog, "SELECT sqrt(avg((target_mm_yr - solved_slip_rate_mm_yr) ^ 2)) FROM slip_residual"
        )
        print(f"  {catalog.stem}: RMS slip-rate misfit {misfit.iloc[0, 0]:.6g} mm/yr")


logging.disable(logging.WARNING)
with tempfile.TemporaryDirectory() as scratch:
    chains = {segments: studies.chain(Path(scratch), segments) for segments in (70, 100, 235, 400)}
    for segments, catalog in chains.items():
        print(
            f"Chain of {segments * (segments + 1) // 2:,} ruptures, `solve`: {once(FAULTRATES, 'solve', catalog)}",
            flush=True,
        )
    races = [("5,050 ruptures", chains[100], by_nnls), ("27,730 ruptures", chains[235], by_clarabel)]
    if PUBLIC.is_dir():
        ucerf3, *_ = studies.ucerf3(Path(scratch))
        once(FAULTRATES, "solve", ucerf3)
        print(f"UCERF3, `forecast`: {once(FAULTRATES, 'forecast', ucerf3, '--start', 2027, '--years', 30)}")
        print(f"UCERF3, `report html`: {once(FAULTRATES, 'report', ucerf3, 'html')}")
        for kind, name in (("opensha", "u3.zip"), ("openquake", "u3")):
            print(
                f"UCERF3, `export` as {kind}: {once(FAULTRATES, 'export', ucerf3, Path(scratch, name), '--as', kind)}",
                flush=True,
            )
        against_annealing(Path(scratch))
        races.append(("UCERF3", ucerf3, by_clarabel))
    for title, catalog, peer in races:
        print(f"{title}, the solver alone:")
        race(catalog, peer)
