import signal
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

import faultrates
from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.appendix_g import AppendixG, least_squares_problem
from faultrates.solver.numerics import least_squares, normal_equations


def awkward_problem(random_fault, seed, size, weight):
    """With a pinned rupture, and by turns a segment that does not slip and one too slow for its lower bounds."""
    fault = random_fault(seed, size)
    fault.a_priori.pinned[seed % len(fault.ruptures)] = True
    fault.slip_rate_mm_yr[seed % size] *= (1, 0, 0.01)[seed % 3]
    return least_squares_problem(AppendixG().model(fault, RateSettings(a_priori_weight=weight)))


def solved(problem, large):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(normal_equations, "SMALL", 0 if large else 10**9)
        return least_squares.solve(problem).rates


def by_nnls(problem):
    free, rates = ~problem.fixed, problem.lower.copy()
    matrix = np.vstack([problem.matrix.toarray(), np.diag(problem.weight * free)])
    data = np.append(problem.data, problem.weight * free * problem.aim)
    if free.any():
        scale = np.linalg.norm(matrix[:, free], axis=0)
        rates[free] += nnls(matrix[:, free] / scale, data - matrix @ rates, maxiter=10_000)[0] / scale
    return rates


def exactly(problem, guess):
    """In 60 digits: the minimum with the guess's rates at their bounds, and whether that is the true one."""
    with mp.workdps(60):
        above = guess > problem.lower
        start, matrix = np.where(above, problem.aim, problem.lower), mp.matrix(problem.matrix.toarray().tolist())
        spread = mp.diag([1 / mp.mpf(weight) ** 2 for weight in problem.weight])
        normal = matrix * spread * mp.diag(above.astype(int).tolist()) * matrix.T + mp.eye(matrix.rows)
        dual = mp.lu_solve(normal, mp.matrix(problem.data.tolist()) - matrix * mp.matrix(start.tolist()))
        unbounded = np.array([float(rate) for rate in mp.matrix(problem.aim.tolist()) + spread * matrix.T * dual])
    return np.where(above, unbounded, problem.lower), np.array_equal(
        (unbounded > problem.lower) & ~problem.fixed, above
    )


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(2, 14), st.floats(-6, 10))
def test_the_large_solver_agrees_with_nnls(random_fault, seed, size, exponent):
    problem = awkward_problem(random_fault, seed, size, 10**exponent)
    ours, theirs = solved(problem, large=True), by_nnls(problem)
    if exponent < -5 and np.abs(ours - theirs).max() > 1e-6 * theirs.max():
        # NNLS itself can stop short at these weights. Then it must be the one that is wrong.
        theirs, is_minimum = exactly(problem, ours)
        assert is_minimum
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-6 * theirs.max())


@given(st.integers(0, 10**6), st.integers(2, 7), st.floats(-6, 10), st.booleans())
def test_both_factorisations_reach_the_exact_minimum(random_fault, seed, size, exponent, large):
    problem = awkward_problem(random_fault, seed, size, 10**exponent)
    ours = solved(problem, large)
    exact, is_minimum = exactly(problem, ours)
    assert is_minimum
    np.testing.assert_allclose(ours, exact, rtol=0, atol=1e-6 * exact.max())


def test_failure_to_converge_is_an_error_and_stores_nothing(catalog, monkeypatch):
    path = catalog()
    monkeypatch.setattr("faultrates.solver.numerics.newton.minimise", lambda matrix, c, q, progress: (np.abs(q), 0 * c))
    with pytest.raises(faultrates.DataError, match="did not reach its optimum"):
        faultrates.solve(path)
    assert faultrates.runs(path).empty


def test_ctrl_c_stops_cleanly(catalog):
    script = """if True:
        import signal, sys, time, faultrates.cli, faultrates.solver.numerics.newton as newton
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
        newton.minimise = lambda *_: (print(flush=True), time.sleep(60))
        faultrates.cli.run(["solve", sys.argv[1]])"""
    path = catalog()
    with subprocess.Popen(
        [sys.executable, "-c", script, path], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert (child.wait(), child.stderr.read().strip()) == (130, "Stopped. The step under way was not stored.")
    assert faultrates.runs(path).empty


def test_we_fit_slip_rates_as_well_as_annealing(public, tmp_path):
    faultrates.init(path := tmp_path / "s.duckdb", public / "fault_sys_tools/u3_ssaf_simple_sol.zip")
    same = {"use_listed": "magnitudes", "slip_model": "uniform", "mag_sigma": 0, "aftershock_fraction": 0}
    faultrates.solve(path, settings=same | {"weighted": False, "a_priori_weight": 0})
    query = "SELECT run, sum((target_mm_yr - solved_slip_rate_mm_yr) ^ 2) FROM slip_residual GROUP BY run"
    misfit = dict(faultrates.sql(path, query).to_numpy())
    assert misfit["main"] <= misfit["imported"]


def test_a_large_fault_has_the_same_rates_by_stretches_as_by_pairs(catalog, monkeypatch):
    random, numbers = np.random.default_rng(4), range(150)
    path = catalog(
        segment="fault,segment,length_km,width_km\n" + "".join(f"F,é{n},{random.uniform(6, 8)},14\n" for n in numbers),
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\n"
        + "".join(f"F,é{n},{0 if n == 140 else 3 + n // 20 * 2},1\n" for n in numbers),
        a_priori_rate=None,
        fault="fault,min_segments,max_segments\nF,2,140\n",
        paleo_site="fault,site,segment,rate_per_yr,sigma_per_yr\nF,Ditch,é30,0.004,0.0004\n",
    )
    listed = faultrates.sql(path, "FROM rupture ORDER BY rupture_id")
    runs = [range(first, first + size) for size in range(2, 141) for first in range(151 - size)]
    lengths = faultrates.sql(path, "FROM segment_detail ORDER BY segment_id").length_km.to_numpy()
    assert listed.rupture.tolist() == ["+".join(f"é{n}" for n in run) for run in runs]
    assert [list(ids) for ids in listed.segment_ids] == [[n + 1 for n in run] for run in runs]
    np.testing.assert_allclose(listed.area_km2, [14 * lengths[run].sum() for run in runs], rtol=1e-12)

    for run, pairs in (("pairs", 10**9), ("stretches", 0)):
        monkeypatch.setattr("faultrates.solver.ruptures.members.MANY_PAIRS", pairs)
        monkeypatch.setattr("faultrates.solver.methods.one_fault.MOST_PAIRS_SPELT_OUT", pairs)
        monkeypatch.setattr("faultrates.solver.store.stored_run.PAIRS_AT_ONCE", pairs + 100_000)
        monkeypatch.setattr("faultrates.solver.ruptures.stretches.BATCH", pairs + 100_000)
        faultrates.solve(path, run=run, settings={"event_rate_weight": 1})
    by_pairs, by_stretches = (
        faultrates.sql(path, "FROM rupture_rate ORDER BY run, rupture_id").rate_per_yr.to_numpy().reshape(2, -1)
    )
    np.testing.assert_allclose(by_stretches, by_pairs, rtol=1e-6, atol=1e-9 * by_pairs.max())


def test_ctrl_c_just_after_a_run_is_stored_does_not_deny_it(catalog, cli, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    path = catalog()
    monkeypatch.setattr("faultrates.solver.workflows.solve.store_run_notices", interrupt)
    result = cli("solve", path)
    assert (result.code, "was not stored" in result.err, "is kept" in result.err) == (130, False, True)
    assert faultrates.runs(path).run.tolist() == ["main"]
