"""probability_model=ucerf3, beside OpenSHA's gains and beside its integrals taken slowly."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import faultrates
from faultrates.solver.probability import ucerf3

UCERF3 = {"probability_model": "ucerf3"}
EXPECTED = "SELECT rupture, probability FROM rupture_branch_probability WHERE min_magnitude = 0 AND forecast = '{}'"
LATEST = "SELECT arg_max(forecast, made_at) FROM forecast"


def chances(path):
    """Each rupture's probability in the latest forecast."""
    name = faultrates.sql(path, LATEST).iloc[0, 0]
    return faultrates.sql(path, EXPECTED.format(name)).set_index("rupture").probability


def survival(time, aperiodicity):
    return stats.invgauss(aperiodicity**2, scale=1 / aperiodicity**2).sf(time)


def next_event(time, window, aperiodicity):
    return 1 - survival(time + window, aperiodicity) / survival(time, aperiodicity)


def over_unknown_times(chance, least, aperiodicity):
    times = np.linspace(least, least + 4 + 12 * aperiodicity**2, 4001)
    times = times[survival(times, aperiodicity) > 1e-30]
    weights = survival(times, aperiodicity)
    return integrate.simpson(weights * chance(times), x=times) / integrate.simpson(weights, x=times)


def test_gains_are_openshas(stated_forest, reference):
    known = reference("forest")
    gains, dates = (pd.read_csv(known.folder / f"{name}.csv") for name in ("gains", "last_events"))
    dated = {known.names[index] for index in dates["index"]}
    all_or_none = np.array([members <= dated or not members & dated for members in known.ruptures.index])
    assert 100 < all_or_none.sum() < len(gains) - 100
    faultrates.add_tree(stated_forest, "ucerf3")
    faultrates.forecast(stated_forest, 2030, 50, settings={"history_start_year": 1875})
    found = faultrates.sql(stated_forest, "FROM rupture_branch_probability WHERE min_magnitude = 0")
    names = known.ruptures.path.map("+".join)
    for choice, weight in [("low", 0.1), ("middle", 0.4), ("high", 0.3)]:
        rows = found[found.forecast_branch == f"ucerf3/{choice}"].set_index("rupture").loc[names]
        assert rows.weight.tolist() == pytest.approx([weight] * len(gains))
        gain, expected = rows.probability.to_numpy() / (50 * gains.rate_per_yr), gains[f"gain_{choice}"]
        errors = np.abs(gain - expected) / np.maximum(expected, 0.05)
        assert errors[all_or_none].max() < 0.001
        assert errors.max() < 0.01


@pytest.mark.parametrize("aperiodicity", [0.1, 0.3, 0.6])
@pytest.mark.parametrize("copies", [1, ucerf3.WORTH_A_TABLE])
def test_unknown_times_are_averaged_as_the_integral_says(aperiodicity, copies):
    for dated, share, least, window in [
        (0.5, 0.4, 0.1, 0.2),
        (0, 1, 0.9, 0.01),
        (0.3, 0.7, 1.2, 1e-4),
        (0.7, 0.1, 0, 1),
    ]:
        expected = over_unknown_times(
            lambda time, w=window, d=dated, s=share: next_event(d + s * time, w, aperiodicity), least, aperiodicity
        )
        clocks = ucerf3.Clocks(*(np.full(copies, float(one)) for one in (dated, dated, share, least, aperiodicity)))
        assert ucerf3.probability(clocks, np.full(copies, float(window))) == pytest.approx(expected, rel=2e-3)


def test_no_clock_gives_a_probability_out_of_range():
    values = [(-3, 0, 1e-9, 1, 80, 1e9), (0, 2), (0, 1e-9, 0.5, 1), (-2, 0, 1, 1e9), (0.01, 0.1, 10), (1e-12, 0.5, 1e9)]
    dated, spread, share, least, aperiodicity, window = (one.ravel() * 1.0 for one in np.meshgrid(*values))
    chance = ucerf3.probability(ucerf3.Clocks(dated, dated + spread, share, least, aperiodicity), window)
    assert ((chance >= 0) & (chance <= 1)).all()
    assert chance[window == 1e9] == pytest.approx(1)


@pytest.fixture
def pair(catalog):
    """Two segments of 600 and 1,200 km², with rates of 0.005 and 0.003, of which 0.001 is shared."""

    def create(north, south, columns="last_event_year", **tables):
        path = catalog(
            segment=f"fault,segment,length_km,width_km,{columns}\nF,N,50,12,{north}\nF,S,100,12,{south}",
            slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,N,5,1\nF,S,5,1",
            listed_rupture="fault,rupture,magnitude,rate_per_yr\nF,N,6.7,0.004\nF,S,7.2,0.002\nF,N+S,7.25,0.001",
            setting="setting,value\nuse_listed,rates\nlisted_as_given,true",
            a_priori_rate=None,
            **tables,
        )
        faultrates.solve(path)
        return path

    return create


INTERVAL = (200 + 2 * 1000 / 3) / 3


def test_a_range_and_no_date_together(pair):
    path = pair("1700-1900", "")
    faultrates.forecast(path, 2000, 30, settings=UCERF3 | {"history_start_year": 1850})
    both = np.mean(
        [
            over_unknown_times(
                lambda time, t=elapsed: next_event((0.005 * t + 2 * time) / 3, 30 / INTERVAL, 0.3), 150 * 0.003, 0.3
            )
            for elapsed in np.arange(102.5, 300, 5)
        ]
    )
    south = over_unknown_times(lambda time: next_event(time, 0.09, 0.4), 0.45, 0.4)
    north = np.mean(next_event(np.arange(100.05, 300, 0.1) * 0.005, 0.15, 0.5))
    expected = {"N": 0.8 * north, "S": south * 2 / 3, "N+S": 0.001 * INTERVAL * both}
    assert chances(path).to_dict() == pytest.approx(expected, rel=1e-3)
    segments = faultrates.report(path, "segment-probabilities")
    assert segments.last_event.tolist() == ["1700 to 1900", "not since 1850"]
    assert segments.mean_probability[0] == pytest.approx(1 - (1 - expected["N"]) * (1 - expected["N+S"]), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "weights"),
    [
        ({"probability_model": "bpt"}, {"default": 1}),
        ({"probability_model": "ucerf3"}, {"ucerf3/low": 1 / 8, "ucerf3/middle": 4 / 8, "ucerf3/high": 3 / 8}),
        ({"aperiodicity": 0.3}, {"ucerf3": 0.8, "poisson": 0.2}),
    ],
)
def test_a_fixed_setting_takes_its_level_out_of_the_tree(pair, settings, weights):
    faultrates.add_tree(path := pair("1700", "1800"), "ucerf3")
    faultrates.forecast(path, 2030, 50, settings=settings)
    found = faultrates.sql(path, "FROM forecast_branch")
    assert dict(zip(found.forecast_branch, found.weight)) == pytest.approx(weights)


def test_own_aperiodicities_and_clock_changes_count_by_area(pair):
    path = pair("1800,0.6,-50", "1700,,", "last_event_year,aperiodicity,clock_change_yr")
    faultrates.forecast(path, 2000, 30, settings=UCERF3)
    elapsed = (150 * 0.005 + 2 * 300 * 0.003) / 3
    assert chances(path)["N+S"] == pytest.approx(0.001 * INTERVAL * next_event(elapsed, 30 / INTERVAL, 0.4))


def test_history_serves_every_renewal_model_and_yields_to_what_is_typed(pair):
    path = pair("not since 1900", "")
    faultrates.forecast(path, 2000, 30, settings={"probability_model": "bpt", "history_start_year": 1700})
    expected = [
        over_unknown_times(lambda time, r=rate: next_event(time, 30 * r, 0.5), years * rate, 0.5)
        for rate, years in [(0.005, 100), (0.003, 300)]
    ]
    assert faultrates.report(path, "segment-probabilities").mean_probability.tolist() == pytest.approx(expected, 1e-4)


def test_a_region_has_its_own_history(drawn, tmp_path, caplog):
    path = tmp_path / "two.duckdb"
    faultrates.init(path, drawn(("Old", [(0, 0), (0, 30)]), ("New", [(200, 0), (200, 30)])))
    for name, left, year in [("West", -1, 1500), ("Sea", 20, 1600)]:
        polygon = f"POLYGON (({left} -1, {left + 2} -1, {left + 2} 1, {left} 1, {left} -1))"
        faultrates.add(path, "region", {"region": name, "polygon": polygon, "history_start_year": year})
    faultrates.solve(path)
    faultrates.forecast(path, 2000, 30, settings=UCERF3 | {"history_start_year": 1900, "aperiodicity": 0.4})
    assert "does not use the history_start_year of Sea." in caplog.text
    rate = faultrates.report(path, "segments").set_index("fault").rate_per_yr
    found = faultrates.report(path, "segment-probabilities").set_index("fault")
    for fault, years in [("Old", 500), ("New", 100)]:
        expected = over_unknown_times(lambda t, r=rate[fault]: next_event(t, 30 * r, 0.4), years * rate[fault], 0.4)
        assert found.mean_probability[fault] == pytest.approx(expected, rel=1e-4)
        assert found.last_event[fault] == f"not since {2000 - years}"
    with pytest.raises(faultrates.DataError, match=r"region 'Sea' \(1600\) is later than the forecast's start"):
        faultrates.forecast(path, 1550, 30, settings=UCERF3)


def test_what_cannot_be_meant_is_refused(pair):
    path = pair("1800", "")
    with pytest.raises(faultrates.DataError, match=r"history_start_year \(2010\) is later"):
        faultrates.forecast(path, 2000, 30, settings=UCERF3 | {"history_start_year": 2010})
    with pytest.raises(faultrates.UsageError, match="needs probability_model=ucerf3"):
        faultrates.forecast(path, 2000, 30, settings={"probability_model": "bpt", "aperiodicity": "low"})
    assert faultrates.sql(path, "FROM forecast").empty


def test_a_system_inversion_gives_the_probabilities_of_its_rates(forest, caplog):
    """Its ruptures' probabilities come from a view, and its faults' and parents' from arrays."""
    faultrates.set_(forest, "segment", {"last_event_year": 1600}, where={"parent": "Alder"}, all_=True)
    faultrates.solve(forest)
    faultrates.forecast(forest, 2030, 50, settings={"probability_model": "bpt"})
    assert "probability_model=ucerf3 is made for those" in caplog.text
    caplog.clear()
    faultrates.forecast(forest, 2030, 30, settings=UCERF3 | {"renewal_min_magnitude": 6.75}, min_magnitudes=[6.5, 7.03])
    assert "is made for those" not in caplog.text
    ruptures = "(FROM rupture_branch_probability WHERE duration_yr = 30)"
    for view, keys, joined in [
        ("fault_probability", "fault", ruptures),
        ("parent_probability", "parent", f"{ruptures} JOIN run_rupture_parent USING (run, rupture_id, fault)"),
    ]:
        both = faultrates.sql(
            forest,
            f"""FROM (FROM {view} WHERE duration_yr = 30 AND mean_probability > 0) FULL JOIN (
                SELECT {keys}, min_magnitude, 1 - product(1 - probability) AS expected FROM {joined} GROUP BY ALL
            ) USING ({keys}, min_magnitude)""",
        )
        assert both.mean_probability.tolist() == pytest.approx(both.expected.tolist(), rel=1e-7)


def simulated_slowly(rates, years, random):
    """The rates of N, S and N+S in `pair`, under the middle aperiodicities, by stepping many copies through time."""
    times = np.linspace(0, 20, 20001)
    shapes = [stats.invgauss(one**2, scale=1 / one**2) for one in (0.5, 0.4, 0.3)]
    hazards = [np.exp(shape.logpdf(times) - shape.logsf(times)) for shape in shapes]
    age, counts = random.random((2, 2000)) * [[200], [333]], np.zeros(3)
    for year in range(-2000, years, 2):
        north, south = (age + 1) * [[0.005], [0.003]]
        clocks = north, south, (north + 2 * south) / 3
        gains = np.array([table[(clock * 1000).astype(int)] for clock, table in zip(clocks, hazards)])
        happens = random.random(gains.shape) < 2 * rates[:, None] * gains
        age = np.where(happens[:2] | happens[2], 1, age + 2)
        counts += happens.sum(axis=1) * (year >= 0)
    return counts / years / 2000


def test_the_simulated_rule_has_the_bias_of_a_plain_simulation(pair):
    path = pair("", "")
    faultrates.simulate(path, rule="ucerf3", events=60_000, settings={"aperiodicity": "middle"})
    expected = simulated_slowly(np.array([0.004, 0.002, 0.001]), 8000, np.random.default_rng(0))
    found = faultrates.report(path, "simulated-ruptures").set_index("rupture").simulated_rate_per_yr
    assert found[["N", "S", "N+S"]].tolist() == pytest.approx(expected, rel=0.03)
    segments = faultrates.report(path, "simulated-rates")
    assert segments.rate_per_yr.tolist() == pytest.approx([0.005, 0.003])
    assert segments.simulated_rate_per_yr.tolist() == pytest.approx(expected[:2] + expected[2], rel=0.015)
    assert segments.bias_percent[0] == pytest.approx(100 * ((found["N"] + found["N+S"]) / 0.005 - 1))


def test_a_subsection_that_never_broke_is_listed(stated_forest, caplog):
    faultrates.simulate(stated_forest, rule="ucerf3", events=3)
    rows = faultrates.report(stated_forest, "simulated-rates")
    assert len(rows) == 76
    assert rows.bias_percent.min() == -100
    assert "--rule ucerf3" not in caplog.text
    faultrates.simulate(stated_forest, events=3)
    assert "--rule ucerf3" in caplog.text
    with pytest.raises(faultrates.UsageError, match="needs --rule ucerf3"):
        faultrates.simulate(stated_forest, settings={"aperiodicity": "low"})


def test_last_events_go_to_opensha_and_come_back(mapped, from_layer, tmp_path, caplog):
    layer = mapped(
        ("West", [[0, 0], [0.4, 0]], {"CalYear": 1857, "SlipLastEvent": 3.5}),
        ("Middle", [[0.4, 0], [0.7, 0]], {"CalYear": "1700-1776"}),
        ("East", [[0.7, 0], [1, 0]], {"CalYear": 2004}),
    )
    faultrates.solve(path := from_layer(layer))
    faultrates.export(path, tmp_path / "solution.zip")
    assert "Middle is left out" in caplog.text
    faultrates.init(again := tmp_path / "again.duckdb", tmp_path / "solution.zip")
    found = faultrates.sql(again, "SELECT last_event_year, last_slip_m FROM segment ORDER BY ALL").fillna(0)
    assert found.to_numpy().tolist() == [[1857, 3.5], [2004, 0], [0, 0]]


@pytest.mark.parametrize(("year", "is_told"), [("1990", False), ("1600", True)])
def test_a_high_probability_in_a_short_window_is_said_to_be_too_low(pair, caplog, year, is_told):
    faultrates.forecast(pair(year, year), 2030, 40, settings={"probability_model": "ucerf3"})
    assert ("has a probability of over 25%" in caplog.text, "more than once" in caplog.text) == (is_told, False)
