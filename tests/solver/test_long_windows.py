"""Forecasts with repeats, beside simulations that share no code with them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import faultrates

BPT = {"probability_model": "bpt"}
AS_LISTED = "setting,value\nuse_listed,rates\nlisted_as_given,true"


def bpt(mean, aperiodicity):
    return stats.invgauss(aperiodicity**2, scale=mean / aperiodicity**2)


def counts(path, kind, magnitude=0):
    query = f"""FROM long_window WHERE place_kind = '{kind}' AND min_magnitude = {magnitude}
        AND forecast = (SELECT arg_max(forecast, made_at) FROM forecast)"""
    return faultrates.sql(path, query).set_index("place")


def renewals(intervals, elapsed, years, random):
    """The number of events in each of many histories, which have gone these times without one."""
    time = intervals.isf(random.random(len(elapsed)) * intervals.sf(elapsed)) - elapsed
    number = np.zeros(len(elapsed))
    while (time < years).any():
        number += time < years
        time += intervals.rvs(len(time), random_state=random)
    return number


@pytest.fixture
def listed(catalog):
    """A fault whose segments are 50 and 100 km long, with ruptures of stated rates."""

    def create(ruptures, *cells, columns="last_event_year", **tables):
        names = "NS"[: len(cells)]
        rows = [f"F,{name},{km},12,{own}" for name, km, own in zip(names, (50, 100), cells)]
        path = catalog(
            segment="\n".join([f"fault,segment,length_km,width_km,{columns}", *rows]),
            slip_rate="\n".join(["fault,segment,slip_rate_mm_yr,sigma_mm_yr", *(f"F,{name},5,1" for name in names)]),
            listed_rupture="\n".join(["fault,rupture,magnitude,rate_per_yr", *(f"F,{one}" for one in ruptures)]),
            setting=AS_LISTED,
            a_priori_rate=None,
            **tables,
        )
        faultrates.solve(path)
        return path

    return create


@pytest.fixture
def pair(listed):
    return lambda *cells, **more: listed(["N,6.65,0.004", "S,7.15,0.002", "N+S,7.25,0.001"], *cells, **more)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "model", "intervals", "years"),
    [
        ("1850", "bpt", bpt(200, 0.5), 500),
        ("1990", "ucerf3", bpt(200, 0.4), 330),
        ("1700-1950", "lognormal", stats.lognorm(np.sqrt(np.log(1.25)), scale=200 / np.sqrt(1.25)), 250),
        ("1500", "bpt", bpt(200, 0.5), 3000),
    ],
)
def test_one_segment_is_counted_as_a_simulation_counts_it(listed, typed, model, intervals, years):
    """Half of the rupture's bin is above M 7.05, so each event counts there by the toss of a coin."""
    path, random = listed(["N,7.05,0.005"], typed), np.random.default_rng(0)
    faultrates.forecast(path, 2000, years, settings={"probability_model": model}, repeats=True, min_magnitudes=7.05)
    elapsed = 2000 - random.uniform(float(typed[:4]), float(typed[-4:]), 60_000)
    number = renewals(intervals, elapsed, years, random)
    for kind in ("fault", "segment", "source"):
        [any_size], [large] = (counts(path, kind, magnitude).itertuples() for magnitude in (0, 7.05))
        assert any_size.expected_count == pytest.approx(number.mean(), rel=0.005)
        assert any_size.mean_probability == pytest.approx((number > 0).mean(), rel=0.005)
        assert large.expected_count == pytest.approx(number.mean() / 2, rel=0.005)
        assert large.mean_probability == pytest.approx(1 - (0.5**number).mean(), rel=0.005)
        assert (any_size.error_in_count, any_size.error_in_probability) == (0, 0)
        assert any_size.long_term_count == pytest.approx(years / 200)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "aperiodicity"), [("bpt", 0.1), ("bpt", 2), ("weibull", 0.3), ("lognormal", 0.8)])
def test_a_segment_with_no_date_keeps_its_long_term_count(listed, model, aperiodicity):
    """A renewal process that is entered at a random time is stationary."""
    settings = {"probability_model": model, "aperiodicity": aperiodicity}
    found = faultrates.forecast(listed(["N,7,0.005"], ""), 2000, 1300, settings=settings, repeats=True)
    assert found.expected_count[0] == pytest.approx(6.5, rel=0.002)


def test_a_stated_source_repeats_only_if_it_exists(listed):
    stated = "fault,stated_source,magnitude,rate_per_yr,weight,last_event_year\nG,Thrust,7,0.004,0.6,1900"
    path = listed(["N,7,0.005"], "", stated_source=stated)
    faultrates.forecast(path, 2000, 600, repeats=True)
    number = renewals(bpt(250, 0.5), np.full(60_000, 100.0), 600, np.random.default_rng(0))
    found = counts(path, "fault")
    assert found.expected_count.to_dict() == pytest.approx({"F": 3, "G": 0.6 * number.mean()}, rel=0.005)
    assert found.mean_probability.to_dict() == pytest.approx(
        {"F": 1 - np.exp(-3), "G": 0.6 * np.mean(number > 0)}, 0.005
    )


def stepped_through(model, years, histories=40_000):
    """How often N, S and N+S happen in each history of `pair`, from 1850 and 1700, half a year at a time."""
    random, times = np.random.default_rng(0), np.linspace(0, 20, 20001)
    hazard = {one: np.exp(bpt(1, one).logpdf(times) - bpt(1, one).logsf(times)) for one in (0.3, 0.4, 0.5)}
    age, number = np.tile([[150.0], [300.0]], histories), np.zeros((3, histories))
    for _ in range(2 * years):
        north, south = ((age + 0.25) * [[5], [3]]).astype(int)
        if model == "bpt":
            gains = hazard[0.5][north], hazard[0.5][south], (hazard[0.5][north] + 2 * hazard[0.5][south]) / 3
        else:
            gains = hazard[0.5][north], hazard[0.4][south], hazard[0.3][(north + 2 * south) // 3]
        happens = random.random(number.shape) < 0.5 * np.array([[0.004], [0.002], [0.001]]) * gains
        age = np.where(happens[:2] | happens[2], 0.25, age + 0.5)
        number += happens
    return number


@pytest.mark.slow
@pytest.mark.parametrize("model", ["bpt", "ucerf3"])
def test_ruptures_that_share_segments_are_counted_as_a_plain_simulation_counts_them(pair, model):
    path = pair("1850,P", "1700,P", columns="last_event_year,parent", fault_group="fault_group,fault\nOnly,F")
    faultrates.forecast(path, 2000, 200, settings={"probability_model": model}, repeats=True, histories=40_000)
    north, south, both = stepped_through(model, 200)
    for kind, place, magnitude, number in [
        *(("source", name, 0, one) for name, one in [("N", north), ("S", south), ("N+S", both)]),
        ("segment", "N", 0, north + both),
        ("segment", "N", 7, both),
        ("parent", "P", 7, south + both),
        ("fault", "F", 0, north + south + both),
        ("fault", "F", 7, south + both),
    ]:
        found = counts(path, kind, magnitude).loc[place]
        assert found.expected_count == pytest.approx(number.mean(), abs=5 * number.std() / 200)
        assert found.mean_probability == pytest.approx((number > 0).mean(), abs=5 * (number > 0).std() / 200)
    regions = faultrates.report(path, "region-probabilities", min_magnitude=7)
    assert regions.mean_probability.tolist() == pytest.approx([found.mean_probability] * 2)
    assert faultrates.report(path, "parent-probabilities", min_magnitude=7).mean_probability[0] == pytest.approx(
        found.mean_probability
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"probability_model": "time_predictable", "history_start_year": 1800},
        {"probability_model": "ucerf3", "history_start_year": 1800, "aperiodicity": "low"},
        {"probability_model": "weibull", "renewal_min_magnitude": 6.65},
    ],
)
def test_in_a_short_window_repeats_change_nothing(pair, settings):
    path = pair(
        "1800-1900,-30,40,1990,0.7",
        ",,,,",
        columns="last_event_year,clock_change_yr,stress_step_yr,stress_step_at_year,last_slip_m",
    )
    found = []
    for repeats in (False, True):
        faultrates.forecast(path, 2000, 0.5, settings=settings, repeats=repeats)
        found.append(faultrates.report(path, "rupture-probabilities").mean_probability.tolist())
    assert found[1] == pytest.approx(found[0], rel=0.02)


@pytest.mark.slow
def test_the_stated_errors_cover_the_scatter_between_seeds(pair):
    path = pair("1850", "1700")
    runs = pd.concat(
        faultrates.forecast(path, 2000, 150, settings=BPT, repeats=True, histories=400, seed=seed, min_magnitudes=7)
        for seed in range(16)
    ).query("min_magnitude == 7")
    assert 0.6 < runs.mean_probability.std() / runs.error_in_probability.mean() < 1.4
    assert 0.4 < runs.expected_count.std() / runs.error_in_count.mean() < 1.4
    again = faultrates.forecast(path, 2000, 150, settings=BPT, repeats=True, histories=400, seed=15, min_magnitudes=7)
    assert again.expected_count[1] == runs.expected_count.iloc[-1]


def test_a_region_that_comes_later_is_not_guessed(pair):
    path = pair("1850", "1700")
    faultrates.forecast(path, 2000, 200, settings=BPT, repeats=True, histories=100)
    faultrates.add(path, "fault_group", {"fault_group": "Later", "fault": "F"})
    report = faultrates.report(path, "region-probabilities")
    assert set(report.region) == {"all"}
    assert "Later" in report.attrs["notes"][-1]
    with pytest.raises(faultrates.DataError, match="make it again"):
        faultrates.report(path, "magnitude-probabilities", region="Later")


def test_what_repeats_cannot_do_is_said(pair, caplog):
    path = pair("1850", "1700")
    faultrates.forecast(path, 2000, 300, settings={"probability_model": "ucerf3"})
    assert "Give --repeats" in caplog.text
    with pytest.raises(faultrates.DataError, match="make it again with --repeats"):
        faultrates.report(path, "long-window-faults")
    with pytest.raises(faultrates.UsageError, match="only with --repeats"):
        faultrates.forecast(path, 2000, 300, histories=500)
    with pytest.raises(faultrates.UsageError, match="too long to simulate"):
        faultrates.forecast(path, 2000, 1e7, settings=BPT, repeats=True, histories=1_000_000)
    assert len(faultrates.report(path, "forecasts")) == 1


def test_a_type_b_fault_is_not_said_to_be_understated(catalog, caplog):
    path = catalog(fault="fault,fault_type\nRidge,b", a_priori_rate=None)
    faultrates.solve(path)
    faultrates.forecast(path, 2000, 3000, settings={"probability_model": "ucerf3"})
    assert "more than once" not in caplog.text
