import json
import shutil
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import faultrates
from faultrates.schema.progress import Ticker
from faultrates.solver import executors
from faultrates.solver.executors import executor
from faultrates.solver.sampling.draws import Option, Uncertain
from faultrates.solver.workflows import sample as sample_run

HEADER = "fault,segment,quantity,option,weight,value,sigma,minimum,maximum,together\n"
DISTRIBUTION = HEADER + (
    "Ridge,North,slip_rate_mm_yr,,,,1,,,slip\nRidge,South,slip_rate_mm_yr,,,,0.8,,,slip\n"
    "Ridge,Middle,length_km,,,,,20,30,\nRidge,South,width_km,,,14,0.1,,,\n"
    "Ridge,Middle,seismic_slip_factor,creeps,0.25,0,,,,\nRidge,Middle,seismic_slip_factor,locked,0.75,1,,,,\n"
    "Ridge,North,last_event_year,dated,0.5,,,1700,1800,\nRidge,North,last_event_year,open,0.5,,,,1650,\n"
)
TREE = "level,choice,weight\nmag_area,ellsworth_b,0.7\nmag_area,hanks_bakun,0.3\n"
FLOATING = "fault,floating_source,segments,magnitude,rate_per_yr\nRidge,Small,North+Middle,6.4,0.002"
RATES = "SELECT branch, source_name, rate_per_yr FROM source_rate WHERE run = '{}' ORDER BY branch_id, rupture_id"


@pytest.fixture
def uncertain(catalog, monkeypatch):
    monkeypatch.setattr(sample_run, "CHUNK_REALIZATIONS", 40)
    return catalog(distribution=DISTRIBUTION, logic_tree=TREE, floating_source=FLOATING)


def rates(path, run="main"):
    return faultrates.sql(path, RATES.format(run))


def test_quantiles_are_those_of_the_distributions():
    shares, own = np.linspace(0.001, 0.999, 41), np.full(41, 5.0)
    cut = Option(1, None, 2, 2, None, 7, limits=(0, np.inf)).quantile(shares, own)
    np.testing.assert_allclose(cut, stats.truncnorm.ppf(shares, -2, 1, loc=5, scale=2))
    mixed = Uncertain(0, "", 0, [Option(0.2, None, None, 2, None, 1600), Option(0.8, None, None, 2, 1700, 1780)])
    values, not_since = mixed.quantile(np.array([0.1, 0.6]), own[:2], np.zeros(2, int))
    assert (values.tolist(), not_since.tolist()) == (pytest.approx([1600, 1740]), [True, False])


def test_a_realization_is_the_solve_and_the_forecast_of_its_own_inputs(uncertain, catalog):
    settings = {"probability_model": "bpt", "renewal_min_magnitude": 6.7}
    faultrates.sample(uncertain, n=40, seed=3)
    faultrates.forecast(uncertain, 2020, 30, settings=settings)
    draws = faultrates.sql(uncertain, "FROM draw").set_index(["branch", "segment", "quantity"])
    usable = draws.value.xs(("Middle", "seismic_slip_factor"), level=(1, 2)) == 1
    usable &= draws.not_since.xs(("North", "last_event_year"), level=(1, 2))
    branch = usable[usable].index[-1]
    drawn = draws.value[branch]
    alone = catalog(
        "alone",
        segment="fault,segment,length_km,width_km,last_event_year\nRidge,North,40,12.5,not since 1650\n"
        f"Ridge,Middle,{drawn['Middle', 'length_km']},14,\nRidge,South,60,{drawn['South', 'width_km']},",
        slip_rate=f"fault,segment,slip_rate_mm_yr,sigma_mm_yr\nRidge,North,{drawn['North', 'slip_rate_mm_yr']},1\n"
        f"Ridge,Middle,6.5,1\nRidge,South,{drawn['South', 'slip_rate_mm_yr']},0.8",
        floating_source=FLOATING,
    )
    faultrates.solve(alone, settings={"mag_area": branch.split("/")[1]})
    faultrates.forecast(alone, 2020, 30, settings=settings)
    np.testing.assert_allclose(
        rates(uncertain).set_index("branch").rate_per_yr[branch], rates(alone).rate_per_yr, rtol=1e-6
    )
    query = (
        "SELECT probability FROM segment_branch_probability WHERE forecast_branch = '{}' "
        "ORDER BY segment_id, min_magnitude"
    )
    np.testing.assert_allclose(
        faultrates.sql(uncertain, query.format(branch)), faultrates.sql(alone, query.format("default")), rtol=1e-6
    )


def test_fractiles_and_sensitivities_are_those_of_the_realizations(uncertain, monkeypatch):
    monkeypatch.setattr(sample_run, "CHUNK_REALIZATIONS", 250)
    [summary] = faultrates.sample(uncertain, n=1000, seed=1).itertuples()
    totals = rates(uncertain).groupby("branch", sort=False).rate_per_yr.sum()
    assert (summary.mean_rate_per_yr, summary.p025_per_yr, summary.p50_per_yr, summary.p975_per_yr) == pytest.approx(
        (totals.mean(), *np.quantile(totals, [0.025, 0.5, 0.975], method="inverted_cdf"))
    )
    assert totals.index.str.contains("hanks").mean() == pytest.approx(0.3, abs=0.05)
    draws = (
        faultrates.sql(uncertain, "FROM draw ORDER BY branch_id")
        .set_index(["segment", "quantity"])
        .value.sort_index(kind="stable")
    )
    north, south = (draws[name, "slip_rate_mm_yr"].to_numpy() for name in ("North", "South"))
    np.testing.assert_allclose((north - 5) / 1, (south - 4) / 0.8, atol=1e-9)
    shares = faultrates.report(uncertain, "sensitivity", min_magnitude=0).set_index("input").variance_share
    assert shares["North slip_rate_mm_yr"] == pytest.approx(np.corrcoef(north, totals)[0, 1] ** 2)
    assert shares["mag_area"] == pytest.approx(np.corrcoef(totals.index.str.contains("hanks"), totals)[0, 1] ** 2)


def test_a_floating_source_counts_on_a_segment_by_its_share_of_the_length(uncertain):
    faultrates.solve(uncertain, tree=False)
    rate = rates(uncertain).set_index("source_name").rate_per_yr["Small"]
    segments = faultrates.sql(uncertain, "FROM segment_rate ORDER BY segment_id")
    np.testing.assert_allclose(segments.floating_rate_per_yr, rate * np.array([40, 25.5, 0]) / 65.5)
    assert not faultrates.sql(uncertain, "FROM slip_residual").missed.any()


@pytest.mark.slow
def test_workers_and_interruptions_change_nothing_and_lose_nothing(uncertain, monkeypatch):
    faultrates.sample(uncertain, n=130, seed=5, run="alone", workers=1)
    faultrates.solve(uncertain)
    old = rates(uncertain)

    def interrupt(_, message, share=None):
        if message.startswith("Stored 80"):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Ticker, "tell", interrupt)
        faultrates.sample(uncertain, n=130, seed=5)
    with pytest.raises(faultrates.DataError, match="only 80 of its 130 realizations"):
        faultrates.forecast(uncertain, 2020, 30)
    pd.testing.assert_frame_equal(rates(uncertain, "main (replaced)"), old)
    faultrates.drop_run(given_up := shutil.copy(uncertain, uncertain.with_name("copy.duckdb")), "main")
    pd.testing.assert_frame_equal(rates(given_up), old)
    stored = []
    monkeypatch.setattr(Ticker, "tell", lambda _, message, share=None: stored.append(message))
    faultrates.sample(uncertain, n=130, seed=5, workers=2)
    assert stored == ["Stored 120 of 130 realizations", "Stored 130 of 130 realizations"]
    pd.testing.assert_frame_equal(rates(uncertain), rates(uncertain, "alone"), check_exact=True)
    assert sorted(faultrates.runs(uncertain).run) == ["alone", "main"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback."""
    file = tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    worker = ["distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
    commands = (["distributed.cli.dask_scheduler", "--port", "0"], worker, worker)
    processes = [
        subprocess.Popen([sys.executable, "-m", *command, *shared], stderr=subprocess.DEVNULL) for command in commands
    ]
    try:
        import distributed

        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(uncertain, cluster, monkeypatch):
    import distributed

    address, workers = cluster
    faultrates.sample(uncertain, n=400, seed=2, run="local")
    faultrates.solve(uncertain, run="here")
    faultrates.solve(uncertain, run="there", scheduler=address)
    pd.testing.assert_frame_equal(rates(uncertain, "here"), rates(uncertain, "there"), check_exact=True)
    monkeypatch.setattr(
        Ticker, "tell", lambda _, message, share=None: message.startswith("Stored 120") and workers[0].kill()
    )
    faultrates.sample(uncertain, n=400, seed=2, scheduler=address)
    assert workers[0].wait(10) < 0
    pd.testing.assert_frame_equal(rates(uncertain), rates(uncertain, "local"), check_exact=True)

    monkeypatch.setattr(executors, "WAIT_FOR_WORKERS_SECONDS", 1.5)
    with distributed.Client(address, set_as_default=False) as client:
        client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_pause_fraction", 1e-6))
        time.sleep(1)
    with pytest.raises(faultrates.DataError, match="every worker paused"):
        faultrates.solve(uncertain, scheduler=address)
    workers[1].kill()
    with pytest.raises(faultrates.DataError, match="has had no workers"):
        faultrates.solve(uncertain, scheduler=address)
    pd.testing.assert_frame_equal(rates(uncertain), rates(uncertain, "local"), check_exact=True)


def test_neither_a_dead_scheduler_nor_a_hopeless_transect_touches_the_run(uncertain, cli, monkeypatch):
    faultrates.solve(uncertain)
    before = rates(uncertain)
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = cli("sample", uncertain, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert (result.code, "cannot be reached" in result.err) == (1, True)
    rows = {"transect": ["easy", "hard", "hard"], "fault": "Ridge", "segment": ["North", "North", "Middle"]}
    faultrates.import_(uncertain, pd.DataFrame(rows | {"min_mm_yr": [1, 20, None]}), table="transect")
    with pytest.raises(faultrates.DataError, match=r"'hard' rejects 100.0%: it allows 20 to inf mm/yr.* 9.\d+ to 13"):
        faultrates.sample(uncertain)
    pd.testing.assert_frame_equal(rates(uncertain), before)


def test_a_fault_takes_its_own_model_weights(catalog):
    path = catalog(
        segment="fault,segment,length_km,width_km,last_event_year\nA,a,40,12,1700\nB,b,40,12,1700",
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nA,a,5,1\nB,b,5,1",
        logic_tree="level,choice,weight\nprobability_model,poisson,0.5\nprobability_model,bpt,0.5",
        fault_weight="fault,level,choice,weight\nB,probability_model,poisson,0.1\nB,probability_model,bpt,0.9",
        fault_group="fault_group,fault\nOne,B",
        a_priori_rate=None,
    )
    faultrates.solve(path)
    rate = rates(path).rate_per_yr[0]
    survival = stats.invgauss(0.25, scale=1 / rate / 0.25).sf
    poisson, bpt = -np.expm1(-30 * rate), 1 - survival(350) / survival(320)
    means = faultrates.forecast(path, 2020, 30).query("min_magnitude == 0").mean_probability.tolist()
    assert means == pytest.approx([0.5 * poisson + 0.5 * bpt, 0.1 * poisson + 0.9 * bpt])
    assert faultrates.report(path, "region-probabilities", region="One", min_magnitude=5).mean_probability[
        0
    ] == pytest.approx(means[1])
    weights = faultrates.report(path, "influence").set_index(["fault", "choice"]).weight
    assert (weights["A", "bpt"], weights["B", "bpt"]) == pytest.approx((0.5, 0.9))


def test_each_bad_row_of_the_tables_of_uncertainty_is_named(folder):
    rows = {
        "North,length_km,,,,,30,20,": "minimum above its maximum",
        "North,width_km,,,,,,,": "give a value, a sigma",
        "North,seismic_slip_factor,,,1.5,,,,": "at most 1",
        "North,last_event_year,,,,50,,,": "needs its mean",
        "South,length_km,,0.5,60,,,,": "sum to 0.5",
        "South,width_km,,,15,,10,20,": "add a sigma",
        "Sooth,width_km,,,15,,,,": "did you mean 'South'",
    }
    problems = faultrates.check(
        folder(
            distribution=HEADER + "".join(f"Ridge,{row}\n" for row in rows),
            transect="transect,fault,segment\nT,Ridge,North",
            logic_tree=TREE,
            fault_weight="fault,level,choice,weight\nRidge,mag_area,hanks_bakun,1",
        )
    )
    for message, words in zip(problems[problems.file == "distribution.csv"].message, rows.values(), strict=True):
        assert words in message
    assert {"transect.csv", "fault_weight.csv"} < set(problems.file)


def test_a_type_b_fault_that_is_drawn_as_creeping_has_no_earthquakes(catalog):
    rows = "".join(f"Ridge,{name},seismic_slip_factor,,,0,,,,\n" for name in ("North", "Middle", "South"))
    path = catalog(fault="fault,fault_type\nRidge,b", a_priori_rate=None, distribution=HEADER + rows)
    faultrates.sample(path, n=3)
    assert rates(path).empty
    assert not faultrates.forecast(path, 2020, 30).mean_probability.any()


def test_a_normal_distribution_that_never_reaches_its_range_is_refused(catalog):
    with pytest.raises(faultrates.DataError, match=r"width_km on segment 'North'.* is cut off"):
        faultrates.sample(catalog(distribution=HEADER + "Ridge,North,width_km,,,,1,15,20,"))


def test_a_floating_rate_alone_does_not_stand_in_for_the_faults_model(catalog, caplog):
    path = catalog(a_priori_rate=None, floating_source=FLOATING)
    faultrates.solve(path)
    assert "was generated" in caplog.text
    assert not faultrates.sql(path, "FROM slip_residual").missed.any()


def test_a_transect_goes_whole_with_any_of_its_segments(catalog):
    path = catalog(transect="transect,fault,segment,min_mm_yr\nT,Ridge,North,8\nT,Ridge,South,\nU,Ridge,North,1")
    faultrates.remove(path, "segment", where={"segment": "South"}, cascade=True)
    assert faultrates.show(path, "transect").transect.tolist() == ["U"]


BARE_SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
sys.modules["faultrates"] = None
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(60)
asyncio.run(main())
"""


def test_a_scheduler_without_faultrates_gets_one_plain_line(catalog, cli):
    path = catalog()
    with subprocess.Popen(
        [sys.executable, "-c", BARE_SCHEDULER], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as bare:
        try:
            result = cli("solve", path, "--scheduler", bare.stdout.readline().decode().strip())
        finally:
            bare.kill()
    assert (result.code, "it too needs faultrates installed" in result.err) == (1, True)


def test_workers_are_counted_by_the_cores_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: {4, 5, 9}, raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 128)
    assert executor(None, None).workers == 3
