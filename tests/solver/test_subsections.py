"""The default model for faults of subsections."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.special import betainc

import faultrates

HALF_MAGNITUDES = np.arange(5, 8.1, 0.5)


def chain(catalog, slips, length=7, sigma=0.15, name="chain", **tables):
    segment = "fault,segment,length_km,width_km\n" + "".join(f"F,S{n},{length},14\n" for n in range(len(slips)))
    slip_rate = "fault,segment,slip_rate_mm_yr,sigma_mm_yr\n" + "".join(
        f"F,S{n},{slip},{sigma * slip or ''}\n" for n, slip in enumerate(slips)
    )
    return catalog(name, segment=segment, slip_rate=slip_rate, a_priori_rate=None, **tables)


def above(rows, column):
    return np.array([rows[column][rows.magnitude >= magnitude].sum() for magnitude in HALF_MAGNITUDES])


def assert_near_its_model(path, within):
    rows = faultrates.sql(
        path, "SELECT magnitude, rate_per_yr, a_priori_rate_per_yr FROM rupture_rate WHERE run = 'main'"
    )
    solved, announced = above(rows, "rate_per_yr"), above(rows, "a_priori_rate_per_yr")
    assert np.abs(np.log(solved[announced > 0] / announced[announced > 0])).max() < np.log(within)
    residuals = faultrates.sql(path, "SELECT residual FROM slip_residual WHERE run = 'main'").residual
    assert (residuals.abs() <= 1).mean() >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("slips", [[20] * 40, [25] * 20 + [12] * 12 + [4] * 8, [0.3] * 9 + [3] * 12 + [0.3] * 9])
def test_the_result_stays_near_a_b_value_of_one_worked_out_by_hand(catalog, caplog, slips):
    path = chain(catalog, slips, fault="fault,min_segments\nF,2")
    [summary] = faultrates.solve(path).itertuples()
    moment_rate = 3e10 * 98e6 * 0.9e-3 * sum(slips)
    # Every subsection has a rupture of every size, and each bin has one rate, whichever sizes share it.
    magnitude = 4.2 + np.log10(98 * np.arange(2, len(slips) + 1))
    bins = np.floor(magnitude * 10)
    by_hand = 10**-magnitude / (bins[:, None] == bins).sum(axis=1)
    by_hand *= moment_rate / (by_hand @ (1.081513 * 10 ** (1.5 * magnitude + 9.05)))
    solved = above(faultrates.sql(path, "FROM rupture_rate"), "rate_per_yr")
    for ours, threshold in zip(solved, HALF_MAGNITUDES[HALF_MAGNITUDES < 7.1]):
        assert 1 / 1.5 < ours / by_hand[magnitude >= threshold].sum() < 1.5
    assert_near_its_model(path, 1.5)
    # The model meets even slip rates exactly, and so their moment. Uneven ones are met within their sigmas.
    if len(set(slips)) == 1:
        assert summary.moment_rate_nm_yr == pytest.approx(moment_rate, rel=2e-3)
        assert solved[0] == pytest.approx(by_hand.sum(), rel=0.03)
    assert "not met" not in caplog.text


@pytest.fixture(scope="module")
def rate_by_appendix_g():
    """The yearly rate of a chain of 40 segments of 98 km² at 20 ± 3 mm/yr, by the paper's steps and scipy's nnls."""
    count, area_m2, slip_m_yr, sigma_m_yr = 40, 98e6, 0.9 * 20e-3, 0.9 * 3e-3
    size, first = np.array([(size, first) for size in range(2, count + 1) for first in range(count - size + 1)]).T
    magnitude = 4.2 + np.log10(98 * size)
    mean_moment = 1.081513 * 10 ** (1.5 * magnitude + 9.05)

    # The taper √sin(πx), integrated over each segment.
    along = np.clip((np.arange(count + 1)[:, None] - first) / size, 0, 1)
    share = np.diff(betainc(0.75, 0.75, np.sin(np.pi * along / 2) ** 2), axis=0)
    slip_m = share * mean_moment / (3e10 * area_m2)

    bins = np.floor(magnitude * 10)
    a_priori = 10**-magnitude / (bins[:, None] == bins).sum(axis=1)
    a_priori *= 3e10 * area_m2 * count * slip_m_yr / (a_priori @ mean_moment)
    least = 0.5 * a_priori.min()
    matrix = np.vstack([slip_m / sigma_m_yr, np.diag(1e-4 / a_priori)])
    wanted = np.append(np.full(count, slip_m_yr / sigma_m_yr), np.full(len(size), 1e-4))
    solved = least + nnls(matrix, wanted - least * matrix.sum(axis=1), maxiter=100_000)[0]

    # A reported rate has the same moment once its magnitude is spread over bins, to 2 sigmas of 0.12.
    centres = np.arange(5.05, 9, 0.1)[:, None]
    spread = np.exp(-0.5 * ((centres - magnitude) / 0.12) ** 2) * (np.abs(centres - magnitude) < 0.24 + 0.05)
    binned_moment = (spread * 10 ** (1.5 * centres + 9.05)).sum(axis=0) / spread.sum(axis=0)
    return (solved * mean_moment / binned_moment).sum()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["set", "table", "tree"])
def test_giving_the_old_settings_keeps_appendix_g_and_is_warned_of(catalog, caplog, how, rate_by_appendix_g):
    tables = {
        "table": {"setting": "setting,value\na_priori_weight,1e-4"},
        "tree": {"logic_tree": "level,choice,weight\nslip_model,tapered,1"},
    }
    path = chain(catalog, [20] * 40, fault="fault,min_segments\nF,2", **tables.get(how, {}))
    [summary] = faultrates.solve(path, settings={"slip_model": "tapered"} if how == "set" else {}).itertuples()
    assert summary.mean_rate_per_yr == pytest.approx(rate_by_appendix_g, rel=1e-5)
    assert "stray far from the b = 1 model" in caplog.text
    assert "A tapered rupture hardly slips at its ends" in caplog.text
    caplog.clear()
    faultrates.solve(path, settings={"subsection_model": "on"})
    assert_near_its_model(path, 1.2)
    assert "stray" not in caplog.text


@pytest.mark.parametrize(
    ("count", "length", "method"), [(4, 7, "appendix_g"), (9, 40, "appendix_g"), (5, 7, "subsections")]
)
def test_a_few_whole_segments_are_not_subsections(catalog, count, length, method):
    path = chain(catalog, [5] * count, length)
    faultrates.solve(path)
    assert faultrates.sql(path, "FROM prediction_error").method.tolist() == [method]


@pytest.mark.parametrize("settings", [{}, {"weighted": False}])
def test_missing_sigmas_are_assumed_aloud_and_a_locked_subsection_stops_ruptures(catalog, caplog, settings):
    path = chain(catalog, [5] * 6 + [0] + [9] * 8, sigma=0)
    faultrates.solve(path, settings=settings)
    assert "no sigma for 14 slip rates of F, so 10%" in caplog.text
    slips = faultrates.sql(path, "FROM slip_residual ORDER BY segment_id")
    np.testing.assert_allclose(slips.solved_slip_rate_mm_yr, 0.9 * np.array([5] * 6 + [0] + [9] * 8), rtol=0.05)


def test_a_target_and_a_trench_overrule_the_generated_model_and_are_named_as_the_cause(catalog, caplog):
    path = chain(
        catalog,
        [10] * 30,
        target_mfd="fault,target,min_magnitude,max_magnitude,rate_per_yr,sigma_per_yr\nF,few small,0,6.8,0.002,0.0001",
        paleo_site="fault,site,segment,rate_per_yr,sigma_per_yr\nF,Pit,S14,0.004,0.0001",
    )
    faultrates.solve(path, settings={"event_rate_weight": 1})
    assert faultrates.sql(path, "FROM constraint_residual").rate_per_yr[0] == pytest.approx(0.002, abs=1e-4)
    assert faultrates.sql(path, "FROM site_residual").rate_per_yr[0] == pytest.approx(0.004, abs=1e-4)
    assert "own equations ask for that" in caplog.text


@pytest.mark.parametrize(
    "source", ["fault_sys_tools/u3_ssaf_simple_rup_set.zip", pytest.param("ucerf3", marks=pytest.mark.slow)]
)
def test_published_rupture_sets_solve_with_no_settings(public, tmp_path, source):
    faultrates.init(tmp_path / "set.duckdb", public / source)
    faultrates.solve(tmp_path / "set.duckdb")
    assert_near_its_model(tmp_path / "set.duckdb", 1.5)


def test_a_solve_that_cannot_fit_in_memory_is_refused_with_the_mend(catalog, caplog, monkeypatch):
    path = chain(catalog, [5] * 1500)
    assert "1,125,750 ruptures" in caplog.text
    monkeypatch.setattr("faultrates.solver.store.memory.memory_bytes", lambda: 16e9)
    for work in (faultrates.solve, faultrates.bounds, lambda path: faultrates.a_priori(path, "gutenberg_richter")):
        with pytest.raises(faultrates.DataError, match=r"there is 16 GB.*563,625,500 times; set its max_segments"):
            work(path)


def test_a_cap_near_zero_acts_as_a_barrier(catalog):
    curves = []
    for name, table in {
        "rate_cap": "fault,from_segment,to_segment,max_rate_per_yr\nF,S6,S7,1e-9",
        "excluded_rupture": "fault,rupture,containing\nF,S6+S7,true",
    }.items():
        faultrates.solve(path := chain(catalog, [5] * 18, name=name, **{name: table}))
        curves.append(above(faultrates.sql(path, "FROM rupture_rate"), "rate_per_yr"))
    np.testing.assert_allclose(*curves, rtol=0.01, atol=1e-8)


def test_lower_bounds_are_named_when_they_are_the_cause(catalog, caplog):
    path = chain(catalog, [5] * 40)
    faultrates.add(path, "a_priori_rate", {"fault": "F", "rupture": "S3+S4+S5", "rate_per_yr": 0.001})
    faultrates.solve(path, settings={"subsection_model": "on"})
    [stray] = [record.getMessage() for record in caplog.records if "stray" in record.getMessage()]
    assert "min_fraction_unknown=0" in stray
    assert "subsection_model=on has no effect on F" in caplog.text


def test_a_shortfall_of_moment_is_warned_of(catalog, caplog):
    slips = [2, 9] * 15
    path = chain(catalog, slips, sigma=0.2, fault="fault,min_segments\nF,2")
    share = faultrates.solve(path).moment_rate_nm_yr[0] / (3e10 * 98e6 * 0.9e-3 * sum(slips))
    assert f"the ruptures release {share:.0%} on F" in caplog.text
