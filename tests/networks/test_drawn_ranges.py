"""Ranges that come with a map or a sheet are kept, follow its edits, and are drawn from; and so is being active."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import faultrates

PLANE = {"DipDeg": "(50,30,60)", "LowDepth": "10 (8-16)", "UpDepth": "1 ± 1", "Rake": -90}
RANGES = ["min_dip_deg", "max_dip_deg", "min_upper_depth_km", "max_upper_depth_km"]
RANGES += ["min_lower_depth_km", "max_lower_depth_km"]
ALDER = [(0, 0), (30, 0)]


def draws(path, segment="Alder"):
    rows = faultrates.sql(path, f"FROM draw WHERE segment = '{segment}'")
    return rows.pivot(index="branch_id", columns="quantity", values="value")


def triangle(low, peak, high):
    return stats.triang((peak - low) / (high - low), low, high - low)


def test_a_drawn_plane_has_the_area_and_the_magnitude_that_its_dip_and_depths_give(drawn, from_layer):
    path = from_layer(drawn(("Alder", ALDER, PLANE | {"SlipRate": 2, "SlipRateStdDev": 0.5})))
    faultrates.sample(path, n=500, draw="dips,depths", settings={"mag_area": "ellsworth_b"}, workers=1)
    values = draws(path)
    laws = {"dip_deg": (30, 50, 60), "lower_depth_km": (8, 10, 16), "upper_depth_km": (0, 1, 2)}
    assert set(values) == set(laws)
    for name, law in laws.items():
        assert stats.kstest(values[name], triangle(*law).cdf).pvalue > 0.01
    assert abs(values.dip_deg.corr(values.lower_depth_km)) < 0.15
    area_km2 = 30 * (values.lower_depth_km - values.upper_depth_km) / np.sin(np.radians(values.dip_deg))
    magnitudes = faultrates.sql(path, "SELECT magnitude FROM rupture_rate ORDER BY branch_id").magnitude
    assert magnitudes.tolist() == pytest.approx((4.2 + np.log10(area_km2)).tolist(), abs=0.006)
    first = faultrates.report(path, "drivers", min_magnitude=6.8).input[0]
    assert first == "its own lower depth"


def test_a_slip_rate_stays_within_its_range_and_a_lopsided_one_is_named(drawn, from_layer, caplog):
    cut = {"SlipRate": 2, "SlipRateStdDev": 1, "LowRate": 1, "HighRate": 3}
    path = from_layer(
        drawn(
            ("Alder", ALDER, {"SlipRate": "(0.1,0.05,1)", "SlipRateStdDev": None}), ("Aspen", [(0, 50), (30, 50)], cut)
        )
    )
    faultrates.sample(path, n=1000, draw="slip-rates", workers=1)
    assert stats.kstest(draws(path).slip_rate_mm_yr, triangle(0.05, 0.1, 1).cdf).pvalue > 0.01
    assert "Alder (0.38 against 0.1 mm/yr)" in caplog.text
    gamma = stats.gamma(4, scale=0.5).cdf
    shares = (gamma(draws(path, "Aspen").slip_rate_mm_yr) - gamma(1)) / (gamma(3) - gamma(1))
    assert stats.kstest(shares, "uniform").pvalue > 0.01


def test_a_range_that_cannot_be_drawn_from_is_named(drawn, from_layer, caplog):
    path = from_layer(
        drawn(("Alder", ALDER, PLANE | {"UpDepth": "(1,0,9)", "SlipRate": "1-3", "SlipRateStdDev": None}))
    )
    faultrates.set_(path, "section", {"dip_deg": 70}, where={"segment": "Alder"})
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 5}, where={"segment": "Alder"})
    faultrates.sample(path, n=50, draw="dips,depths,slip-rates", workers=1)
    assert set(values := draws(path)) == {"lower_depth_km", "slip_rate_mm_yr"}
    assert values.slip_rate_mm_yr.mean() == pytest.approx(5, abs=0.25)
    for words in (
        "dip_deg is not drawn",
        "overlaps the bottom's",
        "a range of slip rates is not used",
        "range of 1 to 3",
    ):
        assert words in caplog.text
    with pytest.raises(faultrates.DataError, match="is above max_dip_deg"):
        faultrates.set_(path, "section", {"min_dip_deg": 80}, where={"segment": "Alder"})


def test_a_sheets_ranges_are_kept(catalog):
    trace = '"LINESTRING (0 0, 0 0.3)"'
    path = catalog(
        section=f"fault,segment,section,trace,dip_deg,lower_depth_km\nRidge,North,N,{trace},80 ± 15,10-14",
        slip_rate="fault,segment,slip_rate_mm_yr\nRidge,North,4 (3-7)\nRidge,Middle,2 ± 1\nRidge,South,1-2",
    )
    [section] = faultrates.sql(path, f"SELECT {', '.join(RANGES)} FROM section").fillna(-1).to_numpy().tolist()
    assert section == [65, 90, -1, -1, 10, 14]
    query = "SELECT sigma_mm_yr, min_slip_rate_mm_yr, max_slip_rate_mm_yr FROM slip_rate ORDER BY segment"
    assert faultrates.sql(path, query).fillna(-1).to_numpy().tolist() == [[1, -1, -1], [1, 3, 7], [0.25, 1, 2]]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["connect", "tile"])
def test_a_fault_that_is_cut_is_drawn_as_one_and_keeps_its_ranges(drawn, from_layer, tmp_path, how):
    layer = drawn(("Alder", ALDER, PLANE | {"SlipRate": "1-3"}))
    path = from_layer(layer)
    faultrates.connect(path) if how == "connect" else faultrates.tile(path, "Alder", 4)
    revisions = len(faultrates.log(path))
    faultrates.export(path, tmp_path / "map.gpkg", as_="map")
    for file in (layer, tmp_path / "map.gpkg"):
        faultrates.import_(path, file)
    assert len(faultrates.log(path)) == revisions
    faultrates.set_(path, "section", {"max_lower_depth_km": 20}, where={"segment": "Alder"})
    faultrates.sample(path, n=40, draw="depths", workers=1)
    budgets = faultrates.sql(path, "SELECT budget_nm_yr FROM parent_moment ORDER BY branch_id").budget_nm_yr
    # Each row of tiles has its share of how far the top and the bottom have moved.
    moved = (
        faultrates.sql(
            path,
            """SELECT sum(CASE quantity WHEN 'lower_depth_km' THEN value ELSE -value END) AS km
        FROM draw GROUP BY branch_id ORDER BY branch_id""",
        ).km
        / faultrates.sql(path, "SELECT count(*) / coalesce(max(tile_row) + 1, 1) FROM segment").iloc[0, 0]
    )
    assert 15 < moved.max() < 20
    faultrates.solve(path, run="stated")
    [stated] = faultrates.sql(path, "SELECT budget_nm_yr FROM parent_moment WHERE run = 'stated'").budget_nm_yr
    assert (budgets / stated).tolist() == pytest.approx((moved / 9).tolist(), rel=1e-4)


@pytest.mark.parametrize("kind", ["alone", "type_b", "connected"])
def test_a_fault_that_may_not_be_active_has_that_share_of_its_rate(drawn, from_layer, caplog, kind):
    path = from_layer(drawn(("Alder", ALDER, {"SlipRate": "2 ± 0.5", "active_probability": 0.3})))
    if kind == "connected":
        faultrates.connect(path)
    elif kind == "type_b":
        faultrates.set_(path, "fault", {"fault_type": "b"}, where={"fault": "Alder"})
    faultrates.solve(path)
    assert "active_probability of Alder: only `faultrates sample` draws it" in caplog.text
    [stated] = faultrates.report(path, "parent-rates", min_magnitude=0).mean_rate_per_yr
    faultrates.sample(path, n=200, workers=1)
    active = faultrates.sql(path, "SELECT avg(value) AS value FROM draw GROUP BY branch_id ORDER BY branch_id").value
    assert set(active) == {0, 1}
    assert stats.binomtest(int(active.sum()), 200, 0.3).pvalue > 0.01
    query = "SELECT rate_per_yr FROM parent_branch_rate WHERE min_magnitude = 0 ORDER BY branch_id"
    assert faultrates.sql(path, query).rate_per_yr.tolist() == pytest.approx((stated * active).tolist(), rel=1e-3)
    faultrates.forecast(path, 2030, 100, min_magnitudes=[5])
    [chance] = faultrates.report(path, "parent-chances").mean_probability
    assert chance == pytest.approx(active.mean() * (1 - math.exp(-100 * stated)), rel=1e-3)


@pytest.mark.slow
def test_no_rupture_crosses_a_fault_that_is_drawn_as_not_active(drawn, from_layer, caplog):
    slips = {"SlipRate": "2 ± 0.5"}
    faults = [("Alder", ALDER, slips | {"active_probability": 0.5}), ("Aspen", [(31, 0), (60, 0)], slips)]
    faultrates.connect(path := from_layer(drawn(*faults)))
    trench = {"site": ["Creek"], "segment": "Alder.2", "rate_per_yr": 0.002, "sigma_per_yr": 0.001}
    faultrates.import_(path, pd.DataFrame(trench), table="paleo_site")
    faultrates.sample(path, n=20, workers=1)
    assert "give a small slip rate" not in caplog.text
    active = draws(path, "Alder.1").active
    moments = faultrates.sql(path, "FROM parent_moment").set_index(["parent", "branch_id"]).sort_index()
    assert ((moments.moment_rate_nm_yr["Alder"] > 0) == (active == 1)).all()
    aspen = moments.loc["Aspen"]
    assert aspen.moment_rate_nm_yr.tolist() == pytest.approx(aspen.budget_nm_yr.tolist(), rel=0.05)


@pytest.mark.parametrize("as_", ["csv", "map"])
def test_a_range_beside_a_sigma_comes_back_from_an_export(drawn, from_layer, tmp_path, as_):
    path = from_layer(drawn(("Alder", ALDER, PLANE | {"SlipRate": "3 (2-5)", "active_probability": 0.4})))
    faultrates.export(path, file := tmp_path / {"csv": "tables", "map": "map.geojson"}[as_], as_=as_)
    faultrates.init(again := tmp_path / "again.duckdb", file)
    query = """SELECT sigma_mm_yr, min_slip_rate_mm_yr, max_slip_rate_mm_yr, min_dip_deg, active_probability
        FROM slip_rate JOIN section USING (fault, segment) JOIN segment USING (fault, segment)"""
    assert faultrates.sql(again, query).to_numpy().tolist() == [[1, 2, 5, 30, 0.4]]


def test_a_source_that_floats_across_a_fault_that_is_not_active_is_told_of(catalog, caplog):
    faultrates.set_(path := catalog(), "segment", {"active_probability": 0}, where={"segment": "Middle"})
    faultrates.sample(path, n=2, workers=1)
    assert "float across" not in caplog.text
    faultrates.bounds(path)
    assert "drew Middle as not active" in caplog.text
    faultrates.sample(path, n=2, settings={"rate_model": "unsegmented"}, workers=1)
    assert "active_probability of Middle to stop the earthquakes that float across it" in caplog.text
