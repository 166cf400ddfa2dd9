"""National models beside their limits, and Clarabel beside the system inversion on a size that it can finish."""

import logging
import tempfile
import time
from pathlib import Path

import clarabel
import numpy as np
import studies
from measure import FAULTRATES, PUBLIC, once, show
from scipy import sparse

import faultrates
from faultrates.catalog.storage.opening import open_catalog
from faultrates.solver.numerics import interior_point
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.workflows.system_bounds import solved_model

#: Each part has the faults that begin north of its latitude. With it is its limit, in baselines.
PARTS = {"the western US": (0, 120), "north of 37°": (37, 24)}
LIMITS_MET = (
    "SELECT max(passthrough / max_passthrough) FROM passthrough WHERE max_passthrough BETWEEN 1e-6 AND 0.999999"
)
CLARABEL_SECONDS = 300


def race(study: Path) -> None:
    """The solvers alone, both to the least misfit. Clarabel's unknowns are the scaled rates and the residuals."""
    with open_catalog(study) as database:
        problem = solved_model(RunInputs(database, "main"), database.records("FROM result_branch")[0])[1].equations[0]
    start = time.perf_counter()
    fit = interior_point.best_fit(problem, 1e-4)
    print(f"  ours: {time.perf_counter() - start:.1f} s, misfit {fit.misfit:.6g}", flush=True)

    rows = (problem.matrix.transposed_times(unit) for unit in sparse.diags_array(1 / problem.sigma).toarray())
    matrix = sparse.vstack([sparse.csr_array([row * (abs(row) > 1e-9 * abs(row).max())]) for row in rows], format="csr")
    data, limits = matrix[~problem.is_limit], matrix[problem.is_limit] / 1e4
    scale, (count, unknowns) = sparse.diags_array(1 / sparse.linalg.norm(data, axis=0)), data.shape
    constraints = sparse.block_array(
        [[data @ scale, -sparse.eye_array(count)], [limits @ scale, None], [-sparse.eye_array(unknowns), None]]
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.tol_gap_rel = False, CLARABEL_SECONDS, 1e-4
    start = time.perf_counter()
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(np.repeat([0.0, 2.0], [unknowns, count]))),
        np.zeros(unknowns + count),
        sparse.csc_matrix(constraints),
        np.append((problem.data / problem.sigma)[~problem.is_limit], np.zeros(constraints.shape[0] - count)),
        [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(constraints.shape[0] - count)],
        settings,
    ).solve()
    print(f"  Clarabel: {time.perf_counter() - start:.1f} s, misfit {solution.obj_val:.6g}, {solution.status}")


if not PUBLIC.is_dir():
    raise SystemExit("needs the public data files in ../shared/public")
logging.disable(logging.WARNING)
with tempfile.TemporaryDirectory() as scratch:
    for name, (latitude, limit) in PARTS.items():
        study = studies.western_us(Path(scratch), latitude)
        count = faultrates.sql(study, "SELECT count(*) FROM rupture").iloc[0, 0]
        show(f"{name}, {count:,} ruptures, `solve`", once(FAULTRATES, "solve", study), f"{limit} times and 4 GB")
        [(misfit, least)] = faultrates.sql(study, "SELECT misfit, least_possible_misfit FROM system_fit").to_numpy()
        worst = faultrates.sql(study, LIMITS_MET).iloc[0, 0]
        print(f"  misfit {misfit:.1f}, least possible {least:.1f}; jumps at {worst:.6f} of their limits", flush=True)
    ucerf3, importing = studies.ucerf3(Path(scratch))
    show("UCERF3, importing sigmas", importing, "5 times")
    show("UCERF3, default `solve`", once(FAULTRATES, "solve", ucerf3), "25 times")
    show("the chain of 707 segments, `solve`", once(FAULTRATES, "solve", studies.chain(Path(scratch), 707)), "1.5 GB")
    print("The last part again, the solvers alone:")
    race(study)
