"""A system inversion as a geologist judges it: one mapped fault at a time, on small maps with wide sigmas."""

import duckdb
import numpy as np
import pytest

import faultrates
from faultrates.solver.numerics import nearest_rates
from faultrates.solver.store import snapshot
from faultrates.solver.system import faults as system_faults


def fault(name, start_km, end_km, slip_mm_yr, sigma_share=0.4, north_km=0):
    slips = {"SlipRate": slip_mm_yr, "SlipRateStdDev": sigma_share * slip_mm_yr}
    return name, [(start_km, north_km), (end_km, north_km)], slips


NEAR = fault("Fast", 0, 18, 2), fault("Slow", 21, 80, 0.4, 0.5)
FAR = fault("Far", 0, 70, 9, north_km=480), fault("Farther", 73, 99, 3, north_km=480)


@pytest.fixture
def solved(drawn, from_layer):
    def create(*faults, **settings):
        faultrates.connect(path := from_layer(drawn(*faults)))
        faultrates.solve(path, settings=settings)
        return path

    return create


def rates(path, where="true"):
    query = f"SELECT rupture, rate_per_yr FROM rupture_rate WHERE run = 'main' AND {where} ORDER BY rupture"
    return faultrates.sql(path, query).set_index("rupture").rate_per_yr


def warnings(path, code):
    return faultrates.sql(path, f"SELECT message FROM notice WHERE code = '{code}'").message.tolist()


def test_a_short_fast_fault_keeps_its_slip_beside_a_long_slow_one(solved, best_fit):
    query = "SELECT avg(slip_rate_mm_yr) AS slip FROM segment_rate GROUP BY parent ORDER BY parent"
    path = solved(*NEAR)
    assert faultrates.sql(path, query).slip.tolist() == pytest.approx([2, 0.4], rel=0.01)
    assert warnings(path, "moment_missed") == []
    faultrates.solve(path, settings=best_fit)
    slip = faultrates.sql(path, query).slip[0]
    assert slip < 1.8
    assert any(
        f"Fast gets {slip / 2:.0%} of its moment rate, because of" in one for one in warnings(path, "moment_missed")
    )


@pytest.mark.slow
def test_chains_of_faults_have_few_holes_and_each_is_named(solved):
    is_hole = []
    for random in map(np.random.default_rng, range(6)):
        ends, slips = np.cumsum(random.uniform(15, 50, 8)), np.exp(random.uniform(np.log(0.15), np.log(2.5), 7))
        path = solved(*(fault(f"F{n}", ends[n] + random.uniform(0, 4), ends[n + 1], slips[n]) for n in range(7)))
        bins = faultrates.report(path, "parent-mfd")
        bins = bins[bins.target_per_yr >= 0.02 * bins.groupby("parent").target_per_yr.transform("sum")]
        is_hole.append(bins.nucleation_per_yr < 0.1 * bins.target_per_yr)
        named = faultrates.sql(path, "SELECT unnest(subjects) AS name FROM notice WHERE code = 'magnitude_hole'")
        assert set(named.name) == set(bins.parent[is_hole[-1]])
        assert faultrates.report(path, "parent-moment").share.tolist() == pytest.approx([1] * 7, abs=0.02)
    assert np.concatenate(is_hole).mean() < 0.1


@pytest.mark.parametrize("settings", [{}, {"total_mfd_weight": 10}, {"smoothing": 0.01}])
def test_a_distant_fault_moves_no_rate(solved, settings):
    alone = rates(solved(*NEAR, **settings))
    np.testing.assert_allclose(rates(solved(*FAR, *NEAR, **settings))[alone.index], alone, rtol=1e-9)


def test_systems_have_the_same_rates_in_a_batch(solved, monkeypatch):
    apart = rates(solved(*NEAR, *FAR))
    monkeypatch.setattr(system_faults, "MOST_SOLVED_ALONE", 0)
    np.testing.assert_allclose(rates(solved(*NEAR, *FAR)), apart, rtol=1e-7)


def test_a_system_that_cannot_break_leaves_the_others_alone(solved):
    alone = rates(solved(*NEAR))
    beside = rates(solved(*NEAR, fault("Still", 0, 30, 0, north_km=90)))
    np.testing.assert_allclose(beside[alone.index], alone, rtol=1e-9)
    assert not beside.drop(alone.index).any()


def test_a_target_for_the_study_ties_its_systems_and_keeps_its_weight(solved):
    path = solved(*NEAR, *FAR)
    before = rates(path)
    wanted = 1.2 * rates(path, "magnitude >= 7").sum()
    target = {
        "region": "all",
        "target": "Large",
        "min_magnitude": 7,
        "rate_per_yr": wanted,
        "sigma_per_yr": wanted / 10,
    }
    faultrates.add(path, "target_mfd", target)
    faultrates.solve(path)
    found = rates(path, "magnitude >= 7").sum()
    assert found == pytest.approx(wanted, rel=0.005)
    misfit = faultrates.report(path, "misfits").set_index("equations").misfit["total rates"]
    assert misfit == pytest.approx((10 * (found - wanted) / (wanted / 10)) ** 2, rel=1e-4)
    faultrates.solve(path, settings={"total_mfd_weight": 0})
    np.testing.assert_allclose(rates(path), before, rtol=1e-7)
    assert len(warnings(path, "regional_target_unused")) == 1


def test_only_a_system_that_has_changed_is_solved_again(solved, monkeypatch):
    edited = NEAR[0], fault("Slow", 21, 80, 0.6, 0.2 / 0.6)
    afresh, path = rates(solved(*edited, *FAR)), solved(*NEAR, *FAR)
    segments = faultrates.sql(path, "SELECT fault, segment, 0.6 AS slip_rate_mm_yr FROM segment WHERE parent = 'Slow'")
    faultrates.import_(path, segments, table="slip_rate")
    searched, newton = [], nearest_rates._Newton
    monkeypatch.setattr(nearest_rates, "_Newton", lambda dual: searched.append(len(dual.aim)) or newton(dual))
    monkeypatch.setattr(snapshot, "WORTH_KEEPING", 0)
    faultrates.solve(path)
    assert searched == [len(rates(path, "rupture NOT LIKE 'Far%'"))]
    np.testing.assert_allclose(rates(path), afresh, rtol=1e-7)
    faultrates.connect(path, rules={"max_jump_km": 1})
    faultrates.solve(path)
    assert set(rates(path).index) == set(faultrates.sql(path, "FROM rupture").rupture) < set(afresh.index)


def test_the_cause_of_a_hole_or_a_missed_trench_is_named(solved):
    path = solved(fault("Long", 0, 59, 5, 0.1))
    cap = {"fault": "Long", "from_segment": "Long.6", "to_segment": "Long.7", "max_rate_per_yr": 1e-6}
    faultrates.add(path, "rate_cap", cap)
    faultrates.solve(path)
    [hole] = warnings(path, "magnitude_hole")
    assert "because of the cap from Long.6 to Long.7" in hole
    faultrates.revert(path)
    for site, rate, sigma in (("Sure", 0.002, 1e-5), ("Unsure", 0.003, 2.5e-4)):
        row = {"fault": "Long", "site": site, "segment": "Long.4", "rate_per_yr": rate, "sigma_per_yr": sigma}
        faultrates.add(path, "paleo_site", row)
    faultrates.solve(path)
    [missed] = warnings(path, "trench_missed")
    assert "Long misses the trench Unsure by 4.0 sigma, with too few events, because of the trench Sure" in missed


def test_a_trench_that_uses_up_a_slip_rate_is_blamed_and_bounds_still_hold(solved):
    path = solved(fault("Still", -30, -2, 0), fault("Long", 0, 80, 0.5, 0.9), fault("Fast", 82, 97, 20, 0.75))
    assert "Fast gets over ten times its target" in warnings(path, "magnitude_heap")[0]
    for site, segment in (("Ditch", "Long.6"), ("Idle", "Still.2")):
        row = {
            "fault": faultrates.show(path, "fault").fault[0],
            "site": site,
            "segment": segment,
            "rate_per_yr": 0.005,
            "sigma_per_yr": 5e-5,
        }
        faultrates.add(path, "paleo_site", row)
    faultrates.solve(path)
    assert any(one.startswith("Long") and "of the trench Ditch" in one for one in warnings(path, "magnitude_hole"))
    assert ("trench Idle" in warnings(path, "trench_unreachable")[0], warnings(path, "total_unreachable")) == (True, [])
    [found] = faultrates.bounds(path, parent="Long", min_magnitudes=7, with_targets=True).itertuples()
    assert found.least_per_yr <= found.solved_per_yr <= found.greatest_per_yr


def test_bounds_take_in_what_the_slip_rate_s_own_range_would_give(solved):
    low, high = (rates(solved(fault("Near", 0, 70, slip, 0.25)), "magnitude >= 7").sum() for slip in (0.5, 1.5))
    [found] = faultrates.bounds(solved(fault("Near", 0, 70, 1, 0.25)), parent="Near", min_magnitudes=7).itertuples()
    assert found.least_per_yr <= low < found.solved_per_yr < high <= found.greatest_per_yr


def test_a_study_that_was_solved_with_the_old_defaults_is_told_once(solved, best_fit, caplog):
    path = solved(*NEAR, **best_fit)
    with duckdb.connect(path) as client:
        client.execute("UPDATE result_system SET duality_gap = NULL")  # as an upgrade leaves it
    for run in ("new", "newer"):
        faultrates.solve(path, run=run)
    assert caplog.text.count("For the old answer, give --set smoothing=0.009") == 1
