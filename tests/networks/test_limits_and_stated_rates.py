"""Boundaries, named faults, stated rates, and the other choices that the 2023 US model makes in a system inversion."""

import numpy as np
import pytest

import faultrates
from faultrates import DataError
from faultrates.schema import geometry
from faultrates.solver.system import reweighting

pytestmark = pytest.mark.slow
RECIPE = {"moment_weight": 0, "nucleation_weight": 0.5, "total_mfd_weight": 10, "totals_over": "cluster"}


@pytest.fixture(scope="module")
def three_once(drawn_once):
    """Three faults of six subsections each, in line and all but touching."""
    slips = {"SlipRate": 5, "SlipRateStdDev": 0.5}
    layer = drawn_once(*((name, [(30 * n, 0), (30 * n + 29.5, 0)], slips) for n, name in enumerate("ABC")))
    faultrates.init(path := layer.with_name("three.duckdb"), layer)
    faultrates.connect(path)
    return path


@pytest.fixture
def three(three_once, copy_of):
    return copy_of(three_once)


def rate(path, *parents, where="true", run="main"):
    """Of the ruptures that break all of these parents."""
    tests = " AND ".join([*(f"rupture LIKE '%{name}.%'" for name in parents), where, f"run = '{run}'"])
    return faultrates.sql(path, f"SELECT coalesce(sum(rate_per_yr), 0) FROM rupture_rate WHERE {tests}").iloc[0, 0]


def of_segment(path, name):
    return faultrates.sql(path, f"SELECT rate_per_yr FROM segment_rate WHERE segment = '{name}'").iloc[0, 0]


def test_a_boundary_limits_its_own_jump_and_no_other(three):
    faultrates.add(three, "boundary", {"boundary": "Salient", "parent": "B", "other_parent": "A"})
    faultrates.solve(three, settings={"boundary_passthrough": 0.1})
    assert 0.05 < rate(three, "A", "B") / min(of_segment(three, "A.6"), of_segment(three, "B.1")) < 0.1001
    assert rate(three, "B", "C") / of_segment(three, "C.1") > 0.4


def test_a_fault_that_is_a_boundary_can_be_entered_and_not_crossed(three):
    faultrates.add(three, "boundary", {"boundary": "Creeping", "parent": "B", "max_passthrough": 0.25})
    faultrates.solve(three)
    assert rate(three, "A", "C") > 1e-6
    faultrates.solve(three, settings={"through_boundaries": False})
    assert rate(three, "A", "C") == 0
    assert all(
        0.1 < rate(three, one, "B") / of_segment(three, end) < 0.2503 for one, end in [("A", "A.6"), ("C", "C.1")]
    )


def test_a_boundary_must_name_a_mapped_fault_and_follows_a_new_name(three):
    with pytest.raises(DataError, match="no such mapped fault"):
        faultrates.add(three, "boundary", {"boundary": "Salient", "parent": "Z"})
    faultrates.add(three, "boundary", {"boundary": "Salient", "parent": "A", "other_parent": "B"})
    faultrates.rename(three, "fault", "B", "Birch")
    assert faultrates.show(three, "boundary").other_parent.tolist() == ["Birch"]


def test_a_boundary_that_is_placed_far_from_its_fault_is_warned_of(three, caplog):
    longitude, latitude = geometry.read_trace(faultrates.show(three, "section").trace[0])[0]
    row = {"parent": "A", "other_parent": "B", "longitude": longitude}
    faultrates.add(three, "boundary", row | {"boundary": "Near", "latitude": latitude + 0.1})
    assert "swapped" not in caplog.text
    faultrates.add(three, "boundary", row | {"boundary": "Far", "latitude": latitude + 1})
    assert "over 50 km from parent; are they swapped?" in caplog.text


def test_the_longest_rupture_spares_those_of_one_fault(three):
    faultrates.solve(three, settings={"longest_rupture_km": 22})
    assert rate(three, "A", "B", where="length_km > 22") == 0
    assert min(rate(three, "A", "B"), rate(three, "A", where="length_km > 29")) > 1e-6


def test_a_list_says_which_faults_are_one_and_the_rest_can_be_made_to_break_whole(three):
    for name in "AB":
        faultrates.add(three, "named_fault", {"named_fault": "Western", "parent": name})
    faultrates.solve(three, settings={"jumps_between_faults": False, "lone_parents_whole": True})
    assert (rate(three, "A", "B") > 1e-5, rate(three, "B", "C"), rate(three, "C", where="length_km < 29")) == (
        True,
        0,
        0,
    )
    assert rate(three, "C", where="true") * faultrates.sql(
        three, "SELECT max(mean_slip_m) FROM rupture_rate WHERE rupture LIKE 'C%' AND rate_per_yr > 0"
    ).iloc[0, 0] == pytest.approx(0.005, rel=0.01)


def test_classic_is_no_freer_than_high_across_a_gap_within_a_named_fault(drawn, from_layer):
    path = from_layer(drawn(("Alder (south)", [(0, 0), (0, 44)]), ("Alder (north)", [(4.8, 44), (4.8, 88)])))
    faultrates.connect(path)
    faultrates.add_tree(path, "nshm23")
    faultrates.solve(path, settings={"b_value": 0.5, "mag_area": "ellsworth_b", "slip_scaling": "moment"})
    rows = faultrates.sql(path, "FROM passthrough WHERE branch LIKE 'classic%'")
    np.testing.assert_allclose(rows.max_passthrough, np.exp(-3.8 / 2), rtol=1e-3)


@pytest.mark.parametrize("wider", [False, True])
def test_a_stated_rate_is_met_by_the_ruptures_of_its_size_on_its_fault_alone(three, wider):
    row = {"stated_rate": "Repeater", "parent": "B", "min_magnitude": 6.1, "max_magnitude": 6.25}
    faultrates.add(three, "stated_rate", row | {"rate_per_yr": 0.008, "sigma_per_yr": 0.0002})
    faultrates.solve(three, settings={"mag_area": "ellsworth_b", "wider_sigmas": wider})
    alone = "magnitude BETWEEN 6.1 AND 6.25 AND rupture NOT LIKE '%+%'"
    assert rate(three, "B", where=alone) == pytest.approx(0.008, abs=0.0002)
    assert rate(three, "A", where=alone) < 0.003


def test_a_stated_rate_far_from_any_rupture_s_size_is_warned_of(three, caplog):
    row = {"stated_rate": "Repeater", "parent": "B", "min_magnitude": 5, "max_magnitude": 5.5}
    faultrates.add(three, "stated_rate", row | {"rate_per_yr": 0.004, "sigma_per_yr": 0.001})
    faultrates.solve(three, settings={"mag_area": "ellsworth_b"})
    assert "B has no rupture of the size of Repeater, whose rate goes to those of M 6.2" in caplog.text
    assert "Stated rate Repeater" in set(faultrates.report(three, "fault", fault="B").item)


def trench(path, **more):
    row = {"fault": faultrates.show(path, "fault").fault[0], "site": "Pit", "segment": "B.3"}
    faultrates.add(path, "paleo_site", row | {"rate_per_yr": 0.009, "sigma_per_yr": 0.002} | more)


def test_a_trench_s_own_law_goes_by_magnitude_alone(three):
    trench(three, detection="magnitude")
    faultrates.solve(three)
    centre = "(floor(10 * magnitude) / 10 + 0.05)"  # of its bin
    through = """FROM rupture_rate JOIN run_rupture_segment USING (run, rupture_id)
        WHERE segment_id = (SELECT segment_id FROM site_residual)"""
    expected = faultrates.sql(three, f"SELECT sum(rate_per_yr / (1 + exp(12.51 - 2.053 * {centre}))) {through}")
    assert seen(three) == pytest.approx(expected.iloc[0, 0], rel=1e-5)


def seen(path):
    return faultrates.sql(path, "FROM site_residual").rate_per_yr[0]


def test_a_trench_pulls_harder_with_a_smaller_sigma_or_with_wider_ones_on_the_targets(three):
    trench(three)
    misses = []
    for settings in ({"trench_sigma_factor": 10}, {}, {"wider_sigmas": True}, {"trench_sigma_factor": 0.2}):
        faultrates.solve(three, settings=RECIPE | settings)
        misses.append(0.009 - seen(three))
    assert misses[0] > misses[1] > max(misses[2:])


def test_a_factor_on_trench_sigmas_is_as_if_they_had_been_typed_so(three):
    trench(three)
    faultrates.solve(three, settings={"trench_sigma_factor": 0.2})
    before = seen(three), faultrates.report(three, "parent-misfits")
    faultrates.set_(three, "paleo_site", {"sigma_per_yr": 0.0004}, where={"site": "Pit"})
    faultrates.solve(three)
    assert seen(three) == pytest.approx(before[0], rel=1e-5)
    after = faultrates.report(three, "parent-misfits")
    np.testing.assert_allclose(*(one.select_dtypes("number") for one in (before[1], after)), rtol=1e-3, atol=1e-6)


def test_smoothing_straightens_the_event_rate_along_a_fault_with_a_trench(three):
    trench(three, sigma_per_yr=0.0003)
    bends = []
    for weight in (0, 1e5):
        faultrates.solve(three, settings={"trench_smoothing": weight})
        bends.append(np.abs(np.diff([of_segment(three, f"B.{n}") for n in range(1, 7)], 2)).max())
    assert bends[1] < bends[0] / 10


def test_ruptures_pass_a_slip_rate_of_0_only_on_request_and_within_its_sigma(three):
    faultrates.set_(three, "slip_rate", {"slip_rate_mm_yr": 0, "sigma_mm_yr": 1}, where={"segment": "B.3"})
    faultrates.solve(three)
    assert of_segment(three, "B.3") == 0
    faultrates.solve(three, settings={"through_zero_slip": True})
    assert 0 < of_segment(three, "B.3") < of_segment(three, "A.3")


def test_a_whole_fault_with_no_slip_is_still_said_to_stop_ruptures_and_its_dust_is_not_warned_of(three, caplog):
    for n in range(1, 7):
        faultrates.set_(three, "slip_rate", {"slip_rate_mm_yr": 0, "sigma_mm_yr": 0.3}, where={"segment": f"B.{n}"})
    faultrates.solve(three, settings={"through_zero_slip": True})
    assert "ruptures all but never break B.1, B.2" in caplog.text
    assert "ten times" not in caplog.text


def test_a_sheet_says_that_its_fault_is_among_those_that_a_warning_only_counts(three):
    for name in [f"{parent}.{n}" for parent in "AB" for n in range(1, 7)] + ["C.1"]:
        faultrates.set_(three, "slip_rate", {"slip_rate_mm_yr": 0}, where={"segment": name})
    faultrates.solve(three)
    said = {name: " ".join(faultrates.report(three, "fault", fault=name).value) for name in "AC"}
    assert ("That includes C" in said["C"], "That includes" in said["A"]) == (True, False)


def test_reweighting_brings_the_sets_misfits_together(three):
    trench(three, sigma_per_yr=0.001)
    gaps = []
    for choice in (False, True):
        faultrates.solve(three, settings=RECIPE | {"reweighting": choice})
        slips, sites = (faultrates.sql(three, f"FROM {one}_residual").residual.abs().mean() for one in ("slip", "site"))
        gaps.append(abs(np.log(slips / sites)))
    assert gaps[1] < min(gaps[0] / 2, 0.4)


def test_under_reweighting_a_trench_does_not_move_a_fault_that_no_rupture_joins_to_its_own(three):
    faultrates.add(three, "boundary", {"boundary": "Shut", "parent": "A", "other_parent": "B", "max_passthrough": 0})
    trench(three, segment="A.3")
    faultrates.solve(three, settings={"reweighting": True})
    before = of_segment(three, "A.3")
    trench(three, site="Far", segment="C.3", rate_per_yr=0.03, sigma_per_yr=0.001)
    faultrates.solve(three, settings={"reweighting": True})
    assert of_segment(three, "A.3") == pytest.approx(before, rel=0.02)


def test_reweighting_keeps_the_weight_of_the_data_as_a_whole_and_stays_within_its_bounds():
    worth, factors = np.array([[100.0, 5, 30]]), np.ones((1, 3))
    for _ in range(20):
        factors = reweighting.next_factors(factors, np.array([[1e-4, 2, 2.1]]), worth)
    assert factors[0, 0] == pytest.approx(0.01)
    assert (factors * worth).sum() == pytest.approx(135)
