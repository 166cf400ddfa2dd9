"""What a user can tell a system inversion, what it says back, and how it meets the other commands."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates import DataError, UsageError
from faultrates.solver.numerics import interior_point, nearest_rates
from faultrates.solver.workflows import solve

EAST = "POLYGON ((0.27 -1, 1 -1, 1 1, 0.27 1, 0.27 -1))"
RUPTURES = "SELECT rupture, magnitude, rate_per_yr, length_km, area_km2 FROM rupture_rate"


@pytest.fixture(scope="module")
def pair_once(drawn_once):
    """Two faults of six subsections, in line and 3.5 km apart."""
    slips = {"SlipRate": 5, "SlipRateStdDev": 0.5}
    layer = drawn_once(("A", [(-1, 0), (28.5, 0)], slips), ("B", [(32, 0), (61.5, 0)], slips))
    faultrates.init(path := layer.with_name("pair.duckdb"), layer)
    faultrates.connect(path)
    return path


@pytest.fixture
def pair(pair_once, copy_of):
    return copy_of(pair_once)


def value(path, query):
    return faultrates.sql(path, query).iloc[0, 0]


def test_connect_writes_the_settings_that_are_not_there_yet(drawn, from_layer):
    path = from_layer(drawn(("A", [(0, 0), (30, 0)])))
    faultrates.set_(path, "setting", {"b_value": 0.8})
    faultrates.connect(path)
    assert dict(faultrates.show(path, "setting")[["setting", "value"]].to_numpy()) == {
        "rate_model": "system",
        "b_value": "0.8",
        "jump_decay_km": "3",
        "jump_free_km": "2",
        "aftershock_fraction": "0",
    }
    faultrates.remove(path, "setting", where={"setting": "rate_model"})
    faultrates.connect(path)
    assert len(faultrates.show(path, "setting")) == 4


@pytest.mark.slow
def test_a_connection_s_own_limit_overrules_its_distance(pair):
    faultrates.solve(pair)
    assert faultrates.report(pair, "passthrough").max_passthrough.tolist() == pytest.approx(
        [np.exp(-0.5)] * 2, rel=1e-5
    )
    faultrates.set_(pair, "parent_connection", {"max_passthrough": 0.02}, where={"from_parent": "A"})
    faultrates.connect(pair)
    faultrates.solve(pair, settings={"jump_decay_km": "none"})
    jumping = value(pair, "SELECT sum(rate_per_yr) FROM rupture_rate WHERE rupture LIKE '%+%'")
    assert 0.015 < jumping / value(pair, "SELECT rate_per_yr FROM segment_rate WHERE segment = 'A.6'") < 0.0201


def test_without_jumps_between_faults_only_namesakes_break_together(drawn, from_layer):
    names = ["Alder (west)", "Alder (east)", "Birch"]
    faultrates.connect(
        path := from_layer(drawn(*((name, [(21 * n, 0), (21 * n + 20, 0)]) for n, name in enumerate(names))))
    )
    faultrates.solve(path, settings={"jumps_between_faults": False})
    jumps = faultrates.sql(path, "FROM passthrough WHERE from_parent = 'Alder (east)'").set_index("to_parent")
    assert (jumps.jump_rate_per_yr["Birch"], jumps.jump_rate_per_yr["Alder (west)"] > 1e-5) == (0, True)


def test_a_parent_has_its_own_b_value(pair):
    faultrates.set_(pair, "segment", {"own_b_value": 1.25}, where={"parent": "B"}, all_=True)
    faultrates.solve(pair, settings={"jump_decay_km": "none", "b_value": 0})
    rows = faultrates.report(pair, "b-values")
    np.testing.assert_allclose(rows.target_b_value, [0] * 6 + [1.25] * 6, atol=1e-6)
    assert rows.modelled_b_value[:6].mean() + 0.5 < rows.modelled_b_value[6:].mean()


@pytest.mark.slow
def test_a_trench_counts_by_the_published_chance_of_detection(pair, root):
    site = {"fault": "A system", "site": "Ditch", "segment": "A.2", "rate_per_yr": 0.002, "sigma_per_yr": 1e-4}
    faultrates.add(pair, "paleo_site", site)
    faultrates.solve(pair)
    table = pd.read_csv(root / "seed_data/ucerf3/trench_detection.csv", index_col=0)
    through = faultrates.sql(
        pair,
        """SELECT magnitude, rate_per_yr, (ordinal - 0.5) / segment_count AS along
        FROM rupture_rate JOIN rupture_segment USING (rupture_id) WHERE segment = 'A.2'""",
    )
    chances = [
        np.interp(min(along, 1 - along), np.linspace(0, 0.5, 11), [np.interp(m, table.index, table[x]) for x in table])
        for m, along in zip(through.magnitude, through.along)
    ]
    seen = chances @ through.rate_per_yr
    assert value(pair, "SELECT rate_per_yr FROM site_residual") == pytest.approx(seen)
    assert seen == pytest.approx(0.002, rel=0.02)
    misfit = faultrates.report(pair, "misfits").set_index("equations").misfit["trenches"]
    assert misfit == pytest.approx((5 * (seen - 0.002) / 1e-4) ** 2, rel=1e-4)
    assert faultrates.report(pair, "parent-misfits").trench_misfit.sum() == pytest.approx(misfit)
    faultrates.bounds(pair, parent="A", min_magnitudes=0)
    with_it, without = faultrates.bounds(pair, parent="A", min_magnitudes=0, trenches=False).itertuples()
    assert with_it.greatest_per_yr != pytest.approx(without.greatest_per_yr, rel=0.02)
    assert without.trenches_left_out and without.least_per_yr < without.solved_per_yr < without.greatest_per_yr
    faultrates.solve(pair, settings={"event_rate_weight": 0})
    assert value(pair, "SELECT rate_per_yr FROM site_residual") != pytest.approx(0.002, rel=0.1)


@pytest.mark.slow
def test_a_regional_target_replaces_that_region_s_part_of_the_summed_one(pair, caplog):
    faultrates.solve(pair)
    before = faultrates.report(pair, "total-residuals").set_index("name").target_per_yr
    faultrates.add(pair, "region", {"region": "East", "polygon": EAST})
    wanted = 0.4 * before["M 6.65":].sum()
    assert isinstance(wanted, np.float64)  # as any number from a DataFrame is
    target = {
        "target": "Large",
        "region": "East",
        "min_magnitude": 6.6,
        "rate_per_yr": wanted,
        "sigma_per_yr": wanted / 20,
    }
    faultrates.add(pair, "target_mfd", target)
    faultrates.solve(pair)
    after = faultrates.report(pair, "total-residuals").set_index("name").target_per_yr
    # The two faults are mirror images.
    np.testing.assert_allclose(after[before.index], before * np.where(before.index < "M 6.6", 1, 0.5), rtol=1e-4)
    rate = value(pair, "SELECT rate_per_yr FROM region_rate WHERE region = 'East' AND min_magnitude = 6.6 LIMIT 1")
    assert rate == pytest.approx(wanted, rel=0.01)
    [found] = faultrates.bounds(pair, region="East", min_magnitudes=6.6).itertuples()
    assert found.solved_per_yr == pytest.approx(rate)
    faultrates.rename(pair, "fault", "A system", "Both")
    faultrates.solve(pair, settings={"rate_model": "segmented"})
    assert "does not use the targets for the region East" in caplog.text
    faultrates.set_(pair, "region", {"polygon": EAST.replace("0.27", "0.4")}, where={"region": "East"})
    assert value(pair, "SELECT stale FROM run")


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({}, "fill in just one"),
        ({"fault": "A system", "region": "all"}, "just one"),
        ({"region": "Al"}, "is no region"),
    ],
)
def test_a_target_is_for_one_fault_or_one_region(pair, where, message):
    with pytest.raises(DataError, match=message):
        faultrates.add(
            pair, "target_mfd", where | {"target": "T", "min_magnitude": 6, "rate_per_yr": 1, "sigma_per_yr": 1}
        )


def test_a_regional_target_cannot_be_listed_twice(catalog):
    with pytest.raises(DataError, match="listed twice"):
        catalog(target_mfd="region,target,min_magnitude,rate_per_yr,sigma_per_yr\nall,T,6,1,1\nall,T,7,1,1\n")


@pytest.mark.slow
def test_each_rupture_is_exported_and_forecast_with_its_one_magnitude(pair, tmp_path):
    faultrates.solve(pair)
    ruptures = faultrates.sql(pair, RUPTURES)
    faultrates.export(pair, tmp_path / "solution.zip")
    with zipfile.ZipFile(tmp_path / "solution.zip") as file:
        about, rates = (pd.read_csv(file.open(name)) for name in ("ruptures/properties.csv", "solution/rates.csv"))
    np.testing.assert_allclose(about.Magnitude, 4.2 + np.log10(ruptures.area_km2), atol=1e-6)
    np.testing.assert_allclose(rates["Annual Rate"], ruptures.rate_per_yr, rtol=1e-6)
    moment_rate = rates["Annual Rate"] @ 10 ** (1.5 * about.Magnitude + 9.05)
    assert moment_rate == pytest.approx(3e10 * 590e6 * 5e-3, rel=0.02)
    faultrates.forecast(pair, 2030, 30)
    chance = value(pair, "SELECT mean_probability FROM fault_probability WHERE min_magnitude = 6.7")
    assert chance == pytest.approx(-np.expm1(-30 * ruptures.rate_per_yr[ruptures.magnitude >= 6.7 - 1e-9].sum()))
    faultrates.html(pair, tmp_path / "page.html")
    assert "It is proven that no other rates" in (tmp_path / "page.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("is_best_fit", [False, True])
def test_each_draw_is_its_own_inversion(pair, best_fit, is_best_fit):
    for number in range(1, 7):
        drawn = {"quantity": "slip_rate_mm_yr", "value": 5, "sigma": 1, "truncation": 2, "together": "B"}
        faultrates.add(pair, "distribution", {"fault": "A system", "segment": f"B.{number}"} | drawn)
    faultrates.sample(pair, n=4, seed=2, settings=(best_fit if is_best_fit else {}) | {"jumps_between_faults": False})
    rates = faultrates.sql(
        pair,
        """SELECT sum(solved_slip_rate_mm_yr) / sum(value) AS ratio, avg(value) AS drawn
        FROM slip_residual JOIN draw USING (branch_id, segment_id) GROUP BY branch_id""",
    )
    assert (abs(rates.drawn - 5) > 0.4).all()
    np.testing.assert_allclose(rates.ratio, 1, atol=0.01)
    [found] = faultrates.bounds(pair, parent="B", min_magnitudes=0, with_targets=True).itertuples()
    assert found.least_per_yr < found.solved_per_yr < found.greatest_per_yr
    assert found.greatest_per_yr < 1.5 * found.solved_per_yr or not is_best_fit


def test_what_cannot_break_or_be_fitted_is_said(pair, caplog):
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 0}, where={"segment": "B.5"})
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 60, "sigma_mm_yr": 1}, where={"segment": "A.3"})
    faultrates.solve(pair)
    for words in ("no rupture can break B.5", "that can happen breaks B.6", "cannot all be fitted", "3 sigma on A ("):
        assert words in caplog.text
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 0}, where={"fault": "A system"}, all_=True)
    with pytest.raises(DataError, match="no rupture can happen"):
        faultrates.solve(pair, run="still")
    assert faultrates.runs(pair).run.tolist() == ["main"]


@pytest.mark.parametrize("smoothing", ["targets", 0.009])
def test_nothing_is_stored_if_the_solver_does_not_converge(pair, monkeypatch, smoothing):
    faultrates.add_tree(pair, "nshm23")
    monkeypatch.setattr(interior_point, "MOST_STEPS", 3)
    monkeypatch.setattr(nearest_rates, "MOST_STEPS", 0)
    with pytest.raises(DataError, match="did not converge"):
        faultrates.solve(pair, workers=1, settings={"smoothing": smoothing})
    assert value(pair, "SELECT count(*) FROM result_run") == value(pair, "SELECT count(*) FROM result_rupture") == 0


def test_the_published_tree_is_added_once(pair, caplog):
    faultrates.add_tree(pair, "nshm23")
    with pytest.raises(DataError, match="already has b_value"):
        faultrates.add_tree(pair, "nshm23")
    with pytest.raises(UsageError, match="nshm23"):
        faultrates.add_tree(pair, "nshm32")
    faultrates.solve(pair, settings={"b_value": 0.5, "mag_area": "ellsworth_b", "slip_scaling": "moment"}, workers=1)
    limits = faultrates.sql(pair, "SELECT weight, max_passthrough FROM passthrough WHERE from_parent = 'A' ORDER BY 2")
    expected = [[0.1, 0], [0.3, np.exp(-2.5 / 2)], [0.3, np.exp(-1.5 / 3)], [0.2, np.exp(-0.5 / 4)], [0.1, 1]]
    np.testing.assert_allclose(limits, expected, rtol=1e-5)
    assert "has no effect" not in caplog.text


def test_branches_share_magnitudes_only_if_they_have_the_same(pair):
    rows = [("b_value", 0), ("b_value", 1), ("mag_area", "ellsworth_a"), ("mag_area", "wg99_high")]
    faultrates.import_(pair, {"logic_tree": pd.DataFrame(rows, columns=["level", "choice"]).assign(weight=0.5)})
    faultrates.solve(pair, workers=1)
    rates = faultrates.sql(pair, "SELECT rate.*, mag_area FROM rupture_rate AS rate JOIN branch USING (run, branch_id)")
    assert (len(rates), value(pair, "SELECT count(*) FROM result_system_size")) == (4 * 55, 2 * 55)
    np.testing.assert_allclose(
        rates.magnitude, np.log10(rates.area_km2) + np.where(rates.mag_area == "wg99_high", 4.3, 4.1)
    )
    np.testing.assert_allclose(rates.moment_rate_nm_yr, 3e16 * rates.area_km2 * rates.mean_slip_m * rates.rate_per_yr)


@pytest.mark.slow
def test_a_long_tree_goes_on_where_it_was_stopped(pair, monkeypatch):
    faultrates.solve(pair)
    faultrates.import_(pair, {"logic_tree": pd.DataFrame({"level": "b_value", "choice": [0, 0.5, 1], "weight": 1 / 3})})
    compute, jobs = solve.compute, []

    def stopped_at_the_third(job):
        jobs.append(job)
        if len(jobs) == 3:
            raise KeyboardInterrupt
        return compute(job)

    monkeypatch.setattr(solve, "JOB_RUPTURES", 1)
    monkeypatch.setattr(solve, "compute", stopped_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        faultrates.solve(pair, workers=1)
    with pytest.raises(DataError, match=r"stopped part way.*'main \(replaced\)'"):
        faultrates.report(pair, "misfits")
    faultrates.solve(pair, workers=1)
    assert len(jobs) == 4
    faultrates.solve(pair, run="whole", workers=1)
    assert faultrates.runs(pair).run.sort_values().tolist() == ["main", "whole"]
    rates = faultrates.sql(pair, "FROM rupture_rate ORDER BY run, branch_id, rupture_id").rate_per_yr.to_numpy()
    np.testing.assert_allclose(*rates.reshape(2, -1))


def test_whole_segments_with_no_map_can_be_a_system_too(catalog, caplog):
    faultrates.solve(path := catalog(), settings={"rate_model": "system", "jump_decay_km": 2})
    assert "does not use the a-priori rates on Ridge" in caplog.text
    assert "jump_decay_km has no effect" in caplog.text
    slips = faultrates.sql(path, "FROM slip_residual ORDER BY segment_id")
    np.testing.assert_allclose(slips.slip_rate_mm_yr, 0.9 * np.array([5, 6.5, 4]), rtol=0.15)


def test_a_fault_of_one_rupture_has_bounds_that_can_be_worked_by_hand(drawn, from_layer, caplog):
    faultrates.connect(path := from_layer(drawn(("A", [(0, 0), (8, 0)], {"SlipRate": 5, "SlipRateStdDev": 0.5}))))
    faultrates.solve(path, settings={"nucleation_weight": 0, "moment_weight": 0, "smoothing": 1e-4})
    assert "has no effect" not in caplog.text
    rate = 3e10 * 80e6 * 5e-3 / 10 ** (1.5 * (4.2 + np.log10(80)) + 9.05)
    # Two slip rates are each known to 10%. Each may be off by two sigmas; or, with targets, they share a misfit of 4.
    for with_targets, share in ((False, 0.2), (True, 0.1 * 2**0.5)):
        [found] = faultrates.bounds(path, min_magnitudes=0, with_targets=with_targets).itertuples()
        expected = rate * (1 + np.array([-1, 0, 1]) * share)
        np.testing.assert_allclose(
            [found.least_per_yr, found.solved_per_yr, found.greatest_per_yr], expected, rtol=2e-3
        )
    assert faultrates.report(path, "bounds").with_targets.tolist() == [False, True]


def test_neither_a_common_weight_nor_a_target_out_of_reach_moves_the_best_fit(forest, caplog, best_fit):
    faultrates.solve(forest, run="plain", settings=best_fit | {"jump_decay_km": 1})
    target = {"region": "all", "target": "Huge", "min_magnitude": 8.5, "rate_per_yr": 1e-3, "sigma_per_yr": 1e-4}
    faultrates.add(forest, "target_mfd", target)
    weights = {"slip_weight": 100, "nucleation_weight": 50, "total_mfd_weight": 1000}
    faultrates.solve(forest, run="weighted", settings=best_fit | weights | {"jump_decay_km": 1})
    assert "counts towards the target Huge" in caplog.text and "cannot all be fitted" not in caplog.text
    rates = faultrates.sql(forest, "FROM segment_rate ORDER BY run, segment_id").rate_per_yr.to_numpy()
    np.testing.assert_allclose(*rates.reshape(2, -1), rtol=1e-4)


def test_a_limit_that_goes_with_its_connection_is_mentioned(pair, caplog):
    faultrates.set_(pair, "parent_connection", {"max_passthrough": 0}, where={"from_parent": "A"})
    faultrates.connect(pair, rules={"max_jump_km": 2})
    assert "its max_passthrough of 0 with it" in caplog.text


def test_a_parent_that_does_not_slip_leaves_the_others_as_they_would_be_without_it(drawn, from_layer, caplog):
    faults = [("Ash", [(0, 0), (30, 0)], {"SlipRate": 0}), ("Box", [(31, 0), (61, 0)]), ("Elm", [(62, 0), (92, 0)])]
    found = []
    for some in (faults, faults[1:]):
        faultrates.connect(path := from_layer(drawn(*some)))
        faultrates.solve(path)
        found.append(faultrates.sql(path, "FROM segment_rate ORDER BY segment").rate_per_yr.to_numpy())
    assert "no rupture can break Ash.1" in caplog.text
    np.testing.assert_allclose(found[0], np.append(np.zeros(7), found[1]), rtol=1e-5)
