import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import faultrates
from faultrates.schema.settings import PaleoSettings
from faultrates.solver.paleo import dates, displacement, recurrence, scenarios
from faultrates.solver.paleo.dates import Event, Site
from faultrates.solver.paleo.pool import Record, build_pool

EVENTS = "fault,site,event,time_scale,sequence,date,sigma_yr"
#: Four segments of 50 km with a site in the middle of each, and the ruptures that happened: year, first and last site.
HISTORY = [(1900, 0, 3), (1700, 0, 1), (1600, 2, 3), (1400, 0, 3), (1200, 0, 1), (1100, 2, 3)]


@pytest.fixture(scope="module")
def synthetic_once(catalog_once):
    events = [
        f"F,T{site},{year},calendar,,{year},{'' if year == 1900 else 4},2.3"
        for year, first, last in HISTORY
        for site in range(first, last + 1)
    ]
    return catalog_once(
        segment="fault,segment,length_km,width_km\n" + "".join(f"F,S{n},50,12\n" for n in range(4)),
        # In 1,000 years each point has two ruptures of 200 km and two of 100 km, at 0.02 m a km.
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\n"
        + "".join(f"F,S{n},{rate},1\n" for n, rate in enumerate([11, 14.5, 14.5, 11])),
        paleo_site="fault,site,segment,complete_since_year\n" + "".join(f"F,T{n},S{n},1000\n" for n in range(4)),
        paleo_event="\n".join([f"{EVENTS},displacement_m", *events]),
        setting="setting,value\ngrading_end_year,2000",
        a_priori_rate=None,
    )


@pytest.fixture
def synthetic(synthetic_once, copy_of):
    return copy_of(synthetic_once)


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_every_scenario_uses_each_event_once_and_keeps_each_sites_order(seed, site_count):
    random = np.random.default_rng(seed)
    sites = []
    for place in range(site_count):
        years = np.sort(random.uniform(900, 1700, random.integers(1, 5)))[::-1]
        events = [Event("h", 1850, 0)] * (place < 2) + [
            Event(str(year), year, random.uniform(10, 70)) for year in years
        ]
        sites.append(Site(str(place), events, 40.0 * place, random.uniform(800, 1200)))
    record = Record(sites, 10)
    pool = build_pool(record, PaleoSettings())
    picks, again = (
        scenarios.draw(record, pool, 30, np.inf, np.random.default_rng(seed), lambda _: None)[0] for _ in range(2)
    )
    assert np.array_equal(picks, again)
    for row in picks:
        dated = sorted((event, pool[pick].mean_year) for pick in row[row >= 0] for event in pool[pick].events)
        assert [event for event, _ in dated] == list(range(len(record.events)))
        assert (np.diff([year for _, year in dated])[np.diff(record.site_of) == 0] < 0).all()
        assert sum(year == 1850 for _, year in dated) == min(site_count, 2)
        assert sum(pool[pick].historical for pick in row[row >= 0]) == 1


def test_overlap_product_and_a_missed_event_by_hand():
    """Two Gaussians a sigma apart overlap by 2Φ(−½), and share a bin of width w with chance w × N(σ; 0, σ√2)."""
    sites = [Site(name, [Event(name, year, 20)]) for name, year in (("a", 1500), ("b", 1000), ("c", 1520))]
    lenient = PaleoSettings(min_mean_log_product=-3)
    [rupture] = [one for one in build_pool(Record(sites, 1), lenient) if len(one.events) == 2]
    assert (rupture.missed, rupture.mean_year, rupture.overlap) == pytest.approx(
        (1, 1510, stats.norm.cdf(-0.5)), rel=1e-3
    )
    assert rupture.log_product == pytest.approx(np.log10(stats.norm.pdf(20, 0, 20 * 2**0.5)) - 2, rel=1e-3)
    assert all(len(one.events) == 1 for one in build_pool(Record(sites, 1), PaleoSettings()))


def test_tapered_slip_has_its_mean():
    points = (np.arange(4000) + 0.5) / 40
    assert displacement.summed_slip_per_unit(
        np.zeros(1), np.full(1, 100.0), np.zeros(1, int), 1, points
    ).mean() == pytest.approx(100, rel=1e-4)


@pytest.mark.slow
def test_the_best_scenario_is_the_true_history_and_it_feeds_solve(synthetic):
    faultrates.paleo_correlate(
        synthetic, "F", scenarios=2000, seed=1, settings={"best_scenarios": 1}, save_a_priori="pearls"
    )
    best = faultrates.sql(
        synthetic,
        "FROM paleo_scenario JOIN paleo_score USING (fault, scenario) WHERE chosen AND best ORDER BY mean_year DESC",
    )
    assert list(zip(best.mean_year.round(), best.first_segment, best.last_segment)) == HISTORY
    faultrates.solve(synthetic, settings={"a_priori_model": "pearls"})
    priors = faultrates.report(synthetic, "ruptures").set_index("rupture").a_priori_rate_per_yr.dropna()
    assert priors.to_dict() == pytest.approx({"S0+S1": 0.002, "S2+S3": 0.002, "S0+S1+S2+S3": 0.002})
    assert len(faultrates.plot(synthetic, "scenario").axes) == 2
    assert "dated events" in faultrates.html(synthetic).read_text("utf-8")
    assert len(faultrates.report(synthetic, "paleo-scenarios")) == 10
    # The historical rupture; three runs of sites for each of four pairs, and ten for the long one.
    pool = faultrates.report(synthetic, "paleo-pool")
    assert (pool.missed == 0).sum() == 1 + 4 * 3 + 10
    assert (pool.missed > 0).sum() == 4 * 2  # each pair may also have passed unseen through one or both other sites


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"max_ruptures": 5}, "the fewest was 6"),
        ({"max_misfit_m": 0.001}, "The nearest in slip has"),
        ({"grading_end_year": 900}, "no slip to compare"),
    ],
)
def test_thresholds_that_nothing_passes_give_the_nearest_miss(synthetic, settings, words):
    with pytest.raises(faultrates.DataError, match=words):
        faultrates.paleo_correlate(synthetic, "F", scenarios=50, settings=settings)


def test_a_site_off_the_fault_and_dates_out_of_order(synthetic):
    faultrates.set_(synthetic, "paleo_site", {"position_km": 230}, where={"site": "T3"})
    with pytest.raises(faultrates.DataError, match=r"30\.0 km beyond the end"):
        faultrates.paleo_correlate(synthetic, "F")
    faultrates.set_(synthetic, "paleo_event", {"sequence": 1}, where={"site": "T0", "event": 1400})
    with pytest.raises(faultrates.DataError, match="puts 1700 before 1400, but it is dated 300 years later"):
        faultrates.set_(synthetic, "paleo_event", {"sequence": 2}, where={"site": "T0", "event": 1700})


def test_recurrence_finds_a_known_process_and_the_open_interval_lowers_it():
    years = -np.cumsum(stats.invgauss(0.16, scale=200 / 0.16).rvs(300, random_state=0))[None, :]
    found = recurrence.estimate(years, years[0, 0] + 10)
    assert (found.rate_per_yr, found.aperiodicity) == pytest.approx((1 / 200, 0.4), rel=0.08)
    assert found.sigma_per_yr == pytest.approx(0.4 / 200 / 300**0.5, rel=0.25)
    soon, late = (recurrence.estimate(years[:, :5], years[0, 0] + wait) for wait in (10, 900))
    assert late.rate_per_yr < 0.7 * soon.rate_per_yr


def test_drawn_dates_keep_their_order():
    """Of two identical Gaussians, the later has mean σ/√π above theirs."""
    drawn = dates.histories(Site("s", [Event("a", 1000, 50), Event("b", 1000, 50)]), 20_000, np.random.default_rng(0))
    assert (drawn[:, 0] >= drawn[:, 1]).all()
    assert drawn.mean(axis=0) - 1000 == pytest.approx([50 / np.pi**0.5, -50 / np.pi**0.5], abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count", "second", "interval"),
    [
        ("HaywardTysons_Lienkaemper_2007_simple.txt", 11, 1722, (1868 - 172) / 10),
        ("SanJacintoHogLake_Rockwell_2015_simple.txt", 21, 1761, None),
        ("WasatchWeber_Duross_2011_simple.txt", 5, 850, (5900 - 600) / 4),
    ],
)
def test_the_three_styles_of_quakerates(public, catalog, name, count, second, interval):
    path = catalog(paleo_site="fault,site,segment\nRidge,Mill,North")
    with pytest.raises(faultrates.UsageError, match="--default fault=NAME"):
        faultrates.import_(path, public / "quakerates" / name)
    faultrates.import_(path, public / "quakerates" / name, defaults={"fault": "Ridge", "site": "Mill"})
    event = faultrates.show(path, "paleo_event").iloc[1]
    date = event.date if pd.notna(event.date) else (event.oldest_date + event.youngest_date) / 2
    assert (1950 - date if event.time_scale == "bp" else date) == second
    assert faultrates.paleo_recurrence(path, year=2020, save=True).events[0] == count
    interval = interval or np.ptp(np.loadtxt(public / "quakerates" / name, skiprows=1)[:, 0]) / (count - 1)
    site = faultrates.show(path, "paleo_site").iloc[0]
    assert site.lower95_per_yr < 1 / interval < site.upper95_per_yr
    assert site.rate_per_yr == pytest.approx(1 / interval, rel=0.25)


def test_oxcal_distributions_and_the_time_scale_is_never_guessed(catalog, tmp_path):
    path, where = catalog(paleo_site="fault,site,segment\nRidge,Mill,North"), {"fault": "Ridge", "site": "Mill"}
    (tmp_path / "E1.prior").write_text("1795.5\t0.25\n1800.5\t0.5\n1805.5\t0.25\n")
    rows = ["1,Date,E2,,likelihood,900,1", "1,Date,E2,,posterior,1595,0.5", "1,Date,E2,,posterior,1605,0.5"]
    (tmp_path / "raw.csv").write_text("\n".join(["index,op,name,z,type,value,probability", *rows]))
    for name in ("E1.prior", "raw.csv"):
        faultrates.import_(path, tmp_path / name, defaults=where)
    assert faultrates.show(path, "paleo_date_bin").date.tolist() == [1795.5, 1800.5, 1805.5, 1595, 1605]
    assert faultrates.paleo_recurrence(path, year=1900).rate_per_yr[0] == pytest.approx(1 / 200, rel=0.3)
    (tmp_path / "paleo_event.csv").write_text("event,date,sigma_yr\nE3,600,30\n")
    with pytest.raises(faultrates.DataError, match="time_scale: is missing"):
        faultrates.import_(path, tmp_path / "paleo_event.csv", defaults=where)
