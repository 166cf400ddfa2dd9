"""Numbers where two features meet, each against a calculation by hand."""

import json

import numpy as np
import pytest
from scipy import stats

import faultrates

ONE = {
    "segment": "fault,segment,length_km,width_km\nF,A,50,12",
    "slip_rate": "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,8,0.5",
    "a_priori_rate": None,
}


def moment(magnitude):
    return 10 ** (1.5 * magnitude + 9.05)


def mapped(*segments, more=""):
    """Vertical segments that follow one another north along 10° E, each given as its name and its degrees."""
    ends = np.cumsum([45, *(degrees for _, degrees in segments)])
    return {
        "segment": "fault,segment,length_km,width_km,parent,last_event_year\n"
        + "".join(f"F,{name},,,{name},{more}\n" for name, _ in segments),
        "section": "fault,segment,section,trace,dip_deg,lower_depth_km,rake_deg\n"
        + "".join(
            f'F,{name},{name},"LINESTRING (10 {a}, 10 {b})",90,12,0\n'
            for (name, _), a, b in zip(segments, ends, ends[1:])
        ),
        "slip_rate": "fault,segment,slip_rate_mm_yr,sigma_mm_yr\n"
        + "".join(f"F,{name},20,2\n" for name, _ in segments),
        "a_priori_rate": None,
    }


def test_a_typed_magnitude_keeps_its_moment(catalog):
    stated = (
        "fault,stated_source,magnitude,mag_sigma,min_magnitude,max_magnitude,b_value,rate_per_yr,moment_rate_nm_yr\n"
        "P,P,6.8,0,,,,0.02,\nQ,Q,7.31,0.01,,,,,1e17\nR,R,,,6.05,6.25,0,,1e16"
    )
    path = catalog(**ONE, stated_source=stated, listed_rupture="fault,rupture,magnitude\nF,A,7.0")
    rows = faultrates.solve(path, settings={"use_listed": "magnitudes", "mag_sigma": 0}).set_index("fault")
    built_up = 3e10 * 600e6 * 0.9 * 8e-3
    rates = [built_up / moment(7.0), 0.02, 1e17 / moment(7.31), 2e16 / (moment(6.1) + moment(6.2))]
    np.testing.assert_allclose(rows.mean_rate_per_yr, rates, rtol=1e-6)
    np.testing.assert_allclose(rows.moment_rate_nm_yr, [built_up, 0.02 * moment(6.8), 1e17, 1e16], rtol=1e-6)


def test_the_footer_and_the_setting_table_reach_a_dated_stated_source(catalog):
    path = catalog(**ONE, stated_source="fault,stated_source,magnitude,rate_per_yr,last_event_year\nP,P,7,0.01,2000")
    faultrates.solve(path)
    rows = faultrates.forecast(path, 2020, 30)
    survival = stats.invgauss(0.25, scale=400).sf
    assert rows[rows.fault == "P"].mean_probability.iloc[0] == pytest.approx(1 - survival(50) / survival(20))
    assert "with a last event follow bpt" in rows.attrs["notes"][0]
    faultrates.set_(path, "setting", {"probability_model": "poisson"})
    rows = faultrates.forecast(path, 2020, 30)
    assert rows[rows.fault == "P"].mean_probability.iloc[0] == pytest.approx(1 - np.exp(-0.3))


def test_bounds_on_a_realization_are_about_its_own_draws(catalog):
    drawn = "fault,segment,quantity,minimum,maximum\nF,A,slip_rate_mm_yr,2,4\nF,A,width_km,16,20"
    path = catalog(**ONE, distribution=drawn)
    faultrates.sample(path, n=4)
    slip = faultrates.sql(path, "FROM draw WHERE branch = '3' AND quantity = 'slip_rate_mm_yr'").value[0]
    row = faultrates.bounds(path, branch="3").iloc[-1]
    assert (row.least_per_yr, row.greatest_per_yr) == pytest.approx(row.solved_per_yr * (1 + np.array([-1, 1]) / slip))


def test_a_transect_leaves_the_tree_its_weights_or_says_which_branch_it_rules_out(catalog, caplog):
    path = catalog(
        **ONE
        | {"slip_rate": "fault,segment,deformation_model,slip_rate_mm_yr,sigma_mm_yr\nF,A,slow,3,1\nF,A,fast,8,1"},
        logic_tree="level,choice,weight\ndeformation_model,slow,0.3\ndeformation_model,fast,0.7",
        distribution="fault,segment,quantity,sigma\nF,A,slip_rate_mm_yr,1",
        transect="transect,fault,segment,max_mm_yr\nT,F,A,7",
    )
    faultrates.sample(path, n=600, settings={"rate_model": "unsegmented"})
    fast = faultrates.sql(path, "SELECT value FROM draw WHERE branch LIKE '%fast'").value
    assert len(fast) / 600 == pytest.approx(0.7, abs=0.06)
    assert stats.kstest(fast, stats.truncnorm(-2, -1, loc=8).cdf).pvalue > 0.01
    faultrates.set_(path, "transect", {"max_mm_yr": 5.5})
    faultrates.sample(path, n=20)
    assert "rule out fast, with a weight of 0.7" in caplog.text


def test_a_floating_rupture_touches_a_parent_as_often_as_random_starts_do(catalog):
    tables = mapped(("A", 0.3), ("B", 0.2), ("C", 0.4), ("D", 0.5))
    path = catalog(**tables | {"segment": tables["segment"].replace("F,C,,,C", "F,C,,,A")})
    faultrates.solve(path, settings={"rate_model": "unsegmented"})
    bins, km = faultrates.sql(path, "FROM rupture_mfd"), 111.19493
    lengths = np.minimum(10 ** (bins.magnitude.to_numpy() - 4.2) / 12, 1.4 * km)
    starts = np.linspace(0, 1, 20_001)[:, None] * (1.4 * km - lengths)
    touches = (starts < 0.3 * km) | ((starts < 0.9 * km) & (starts + lengths > 0.5 * km))
    ours = faultrates.sql(path, "FROM parent_rate WHERE parent = 'A'").rate_per_yr[0]
    assert ours == pytest.approx(touches.mean(axis=0) @ bins.rate_per_yr, rel=2e-4)


def test_an_absent_segment_takes_its_share_of_a_region_with_it(catalog):
    path = catalog(
        **mapped(("A", 0.3), ("B", 0.5))
        | {
            "slip_rate": "fault,segment,deformation_model,slip_rate_mm_yr,sigma_mm_yr,absent\n"
            "F,A,,2,1,\nF,B,x,2,1,\nF,B,y,,,yes"
        },
        logic_tree="level,choice,weight\ndeformation_model,x,0.5\ndeformation_model,y,0.5",
        region='region,polygon\nnorth,"POLYGON ((9 45.3, 11 45.3, 11 47, 9 47, 9 45.3))"',
    )
    faultrates.solve(path, settings={"rate_model": "unsegmented"})
    assert faultrates.report(path, "total-mfd", region="north", branch="y").total.max() == 0
    assert faultrates.sql(path, "FROM source_rate WHERE branch = 'y'").length_km[0] == pytest.approx(0.3 * 111.19493)


def test_a_renewal_forecast_is_exported_at_its_probability_and_is_no_count_in_a_long_window(catalog, tmp_path, caplog):
    path = catalog(**mapped(("A", 0.2), more="2000"))
    rate = faultrates.solve(path).mean_rate_per_yr[0]
    survival = stats.invgauss(0.25, scale=4 / rate).sf
    for years, warned in ((2, False), (100, True)):
        faultrates.forecast(path, 2030, years, settings={"probability_model": "bpt"})
        faultrates.export(path, tmp_path / f"{years}.dat", forecast=f"2030+{years} probability_model=bpt")
        count = np.loadtxt(tmp_path / f"{years}.dat")[:, 8].sum()
        assert count == pytest.approx(np.log(survival(30) / survival(30 + years)), rel=1e-5)
        assert ("are not expected counts" in caplog.text) == warned
    with pytest.raises(faultrates.UsageError, match="only long-term rates"):
        faultrates.export(path, tmp_path / "a.zip", forecast="2030+2 probability_model=bpt")


def test_a_fault_with_one_named_model_takes_it_whatever_its_neighbour_has(catalog):
    path = catalog(
        segment="fault,segment,length_km,width_km\nF,A,50,12\nG,A,50,12",
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,A,8,1\nG,A,8,1",
        a_priori_rate="fault,rupture,a_priori_model,rate_per_yr\nF,A,mine,0.003\nG,A,,0.005",
    )
    faultrates.solve(path)
    assert faultrates.report(path, "ruptures").a_priori_rate_per_yr.tolist() == [0.003, 0.005]


def trench(catalog, years, complete_since=""):
    events = "".join(f"F,Pit,E{n},calendar,{year},15\n" for n, year in enumerate(years))
    return catalog(
        f"since{complete_since}_{len(years)}",
        **ONE,
        paleo_site=f"fault,site,segment,complete_since_year\nF,Pit,A,{complete_since}",
        paleo_event="fault,site,event,time_scale,date,sigma_yr\n" + events,
    )


def test_a_trench_rate_leaves_out_events_from_before_the_record_is_complete(catalog, caplog):
    years = [1850, 1540, 1260, 940, 650]
    whole, part = (
        faultrates.paleo_recurrence(trench(catalog, own, 600), year=2020) for own in ([*years, -7000], years)
    )
    assert whole.equals(part)
    assert whole.rate_per_yr[0] == pytest.approx(1 / 300, rel=0.05)
    assert "leaves out E5" in caplog.text


def test_clustered_events_get_the_rate_of_their_count(catalog, caplog):
    path = trench(catalog, [1000, 0, -1000, -2000, -3000, -200_000, -700_000])
    [row] = faultrates.paleo_recurrence(path, year=2000).itertuples()
    assert (row.lower95_per_yr, row.upper95_per_yr) == pytest.approx(
        stats.chi2.ppf([0.025, 0.975], 12) / 2 / 702_000, rel=1e-3
    )
    assert "too clustered" in caplog.text


def test_a_geojson_export_brings_home_only_the_slip_rates_that_were_edited(catalog, tmp_path):
    slips = (
        "fault,segment,deformation_model,slip_rate_mm_yr,sigma_mm_yr\nF,A,,4,1\nF,A,gps,10,1\nF,B,,5,1\nF,B,geol,5,1"
    )
    tree = "level,choice,weight\ndeformation_model,geol,0.5\ndeformation_model,gps,0.5"
    path, layer = (
        catalog(**mapped(("A", 0.3), ("B", 0.5)) | {"slip_rate": slips}, logic_tree=tree),
        tmp_path / "a.geojson",
    )
    faultrates.solve(path)
    faultrates.export(path, layer)
    document = json.loads(layer.read_text())
    document["features"][1]["properties"]["slip_rate_mm_yr"] = 6
    layer.write_text(json.dumps(document))
    faultrates.import_(path, layer)
    rows = faultrates.sql(path, "FROM slip_rate ORDER BY segment, deformation_model NULLS FIRST")
    assert rows.slip_rate_mm_yr.tolist() == [4, 10, 6, 5]


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "share"), [({}, 0.9), ({"coupling": 0.5}, 0.45), ({"aftershock_fraction": 0}, 1)])
def test_a_new_study_from_a_geojson_export_has_the_runs_reductions_and_types(catalog, tmp_path, settings, share):
    path, again = catalog(**mapped(("A", 0.3)), fault="fault,fault_type\nF,b"), tmp_path / "again.duckdb"
    faultrates.solve(path, settings=settings)
    faultrates.export(path, tmp_path / "a.geojson")
    faultrates.init(again, tmp_path / "a.geojson")
    by_hand = 3e10 * 0.3 * 111.19493 * 12e6 * 20e-3 * share
    assert faultrates.solve(again).moment_rate_nm_yr.sum() == pytest.approx(by_hand, rel=1e-5)
    assert faultrates.show(again, "fault").fault_type.tolist() == ["b"]
