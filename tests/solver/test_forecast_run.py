import numpy as np
import pytest
from scipy import stats

import faultrates

SLIP = "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,{},1"


def lone(catalog, slip=10, **columns):
    """A solved fault of one segment, and its rate."""
    header, cells = ("".join(f",{part}" for part in parts) for parts in (columns, columns.values()))
    segment = f"fault,segment,length_km,width_km{header}\nF,A,60,12{cells}"
    path = catalog(segment=segment, slip_rate=SLIP.format(slip), a_priori_rate=None)
    faultrates.solve(path)
    return path, faultrates.report(path, "segments").rate_per_yr[0]


def bpt(mean, elapsed, years, aperiodicity=0.5):
    survival = stats.invgauss(aperiodicity**2, scale=mean / aperiodicity**2).sf
    return 1 - survival(elapsed + years) / survival(elapsed)


@pytest.mark.slow
def test_each_model_on_one_segment(catalog):
    path, rate = lone(
        catalog, last_event_year=1850, aperiodicity=0.3, rate_ratio=0.6, last_slip_m=2.5, clock_change_yr=-20
    )
    for settings, expected in [
        ({}, 1 - np.exp(-30 * rate)),
        ({"probability_model": "empirical"}, 1 - np.exp(-18 * rate)),
        ({"probability_model": "bpt"}, bpt(1 / rate, 130, 30, 0.3)),
        ({"probability_model": "bpt", "clock_change": False, "aperiodicity": 0.5}, bpt(1 / rate, 150, 30)),
        ({"probability_model": "time_predictable"}, bpt(250, 130, 30, 0.3)),
    ]:
        fault = faultrates.forecast(path, 2000, 30, settings=settings).iloc[0]
        assert (fault.mean_probability, fault.gain) == pytest.approx((expected, expected / (1 - np.exp(-30 * rate))))
        assert faultrates.report(path, "segment-probabilities").mean_probability[0] == pytest.approx(expected)
    faultrates.forecast(path, 2000, 30)
    assert len(faultrates.report(path, "forecasts")) == 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "used"),
    [
        ("1857", "1857"),
        ("1700-1776", "1700 to 1776"),
        ("Not since 1776", "not since 1776"),
        ("pre 1776", "not since 1776"),
        ("", "unknown"),
    ],
)
def test_the_report_says_which_last_event_was_used(catalog, typed, used):
    path, _ = lone(catalog, last_event_year=typed)
    faultrates.forecast(path, 2000, 30, settings={"probability_model": "lognormal"})
    [row] = faultrates.report(path, "segment-probabilities").itertuples()
    assert row.last_event == used
    assert 0.05 < row.mean_probability < 0.6


def test_any_threshold_takes_its_share_of_the_bins(catalog):
    path, _ = lone(catalog)
    bins = faultrates.sql(path, "FROM rupture_mfd").set_index("magnitude").rate_per_yr
    table = faultrates.forecast(path, 2000, 50, min_magnitudes=[7.15, 9])
    above = bins[7.15] / 2 + bins[bins.index > 7.2].sum()
    assert table.mean_probability[1:].tolist() == pytest.approx([1 - np.exp(-50 * above), 0])
    assert faultrates.report(path, "segment-probabilities", min_magnitude=7.15).mean_probability[0] == pytest.approx(
        1 - np.exp(-50 * above)
    )


def test_a_segment_that_does_not_slip_has_probability_zero(catalog):
    path, _ = lone(catalog, slip=0, last_event_year="not since 1500")
    assert (
        faultrates.forecast(path, 2000, 30, settings={"probability_model": "weibull"}).mean_probability.tolist()
        == [0] * 5
    )


def test_a_very_long_window_gives_no_probability_above_one(ucerf2_copy, cli):
    assert (
        "may break more than once in 5000 years" in cli("forecast", ucerf2_copy, "--start", 2007, "--years", 5000).err
    )
    for view in ("rupture", "segment", "fault"):
        chances = faultrates.sql(ucerf2_copy, f"SELECT probability FROM {view}_branch_probability").probability
        assert chances.between(0, 1).all()


def test_a_stale_run_is_announced_and_solving_again_clears_its_forecasts(catalog, cli):
    path, _ = lone(catalog)
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 5})
    assert "stale" in cli("forecast", path, "--start", 2000, "--years", 30).err
    faultrates.solve(path)
    assert "faultrates forecast" in cli("report", path, "table12").err


def test_fractiles_and_influence_by_hand(catalog):
    """Halving the coupling halves every rate."""
    path = catalog(logic_tree="level,choice,weight\ncoupling,1,0.7\ncoupling,0.5,0.3", a_priori_rate=None)
    faultrates.solve(path)
    faultrates.forecast(path, 2000, 30)
    full = faultrates.sql(path, "SELECT sum(rate_per_yr) FROM rupture_rate WHERE branch = '1'").iloc[0, 0]
    first = faultrates.report(path, "mfd").iloc[0]
    assert first.iloc[3:].tolist() == pytest.approx([0.85 * full, full / 2, full / 2, full, full, full])
    shifts = faultrates.sql(path, "SELECT shift_per_yr FROM rate_influence ORDER BY min_magnitude, choice LIMIT 2")
    assert shifts.shift_per_yr.tolist() == pytest.approx([-0.35 * full, 0.15 * full])
    gap = np.exp(-15 * full) - np.exp(-30 * full)
    assert faultrates.report(path, "influence", min_magnitude=0)["shift"].tolist() == pytest.approx(
        [-0.7 * gap, 0.3 * gap]
    )


def test_one_segment_simulates_the_distribution_that_it_assumes(catalog):
    path, rate = lone(catalog)
    faultrates.simulate(path, events=20_000, seed=3, settings={"aperiodicity": 0.4})
    intervals = faultrates.sql(path, "FROM simulated_interval").interval_yr
    assert (intervals.mean() * rate, intervals.std() * rate) == pytest.approx((1, 0.4), rel=0.02)
    drawn = faultrates.report(path, "simulated-events").magnitude.value_counts(normalize=True)
    bins = faultrates.sql(path, "FROM rupture_mfd").set_index("magnitude").rate_per_yr / rate
    assert drawn.to_dict() == pytest.approx(bins.to_dict(), abs=0.01)


def test_the_seed_decides_a_faults_history(ucerf2_copy):
    def history(**options):
        faultrates.simulate(ucerf2_copy, events=200, **options)
        return faultrates.report(ucerf2_copy, "simulated-events", fault="Garlock")

    assert history(seed=1).equals(history(seed=1, fault="Garlock"))
    assert not history(seed=1).equals(history(seed=2))
