"""Type-B faults, stated sources, zones, grids and regions, on a small study whose answers can be worked by hand."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import faultrates

KM = 6371 * np.pi / 180
BOX = "POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))"


def moment(magnitude):
    return 10 ** (1.5 * np.asarray(magnitude) + 9.05)


@pytest.fixture(scope="module")
def solved_once(regional_study, catalog_once):
    path = catalog_once(**regional_study)
    faultrates.solve(path)
    return path


@pytest.fixture
def solved(solved_once, copy_of):
    return copy_of(solved_once)


def bins(path, name, branch):
    query = (
        f"SELECT magnitude, rate_per_yr FROM rupture_mfd WHERE rupture = '{name}' AND branch = '{branch}' "
        f"AND rate_per_yr > 0 ORDER BY 1"
    )
    return faultrates.sql(path, query).to_numpy().T


def test_the_rates_of_each_kind_of_source(solved):
    # West and East are each 0.5° long, 15 km wide, and slip 2 mm/yr: M 7.1 alone, and 7.4 together.
    built_up = 3e10 * 0.5 * KM * 15e6 * 2e-3 * 0.9
    for name, branch, magnitude, share in (("West", "apart", 7.1, 1), ("Both & <co>", "joined", 7.4, 2)):
        centres, rates = bins(solved, f"{name} (characteristic)", branch)
        assert (centres @ rates / rates.sum(), rates @ moment(centres)) == pytest.approx(
            (magnitude, 0.67 * share * built_up), rel=1e-3
        )
        centres, rates = bins(solved, f"{name} (Gutenberg-Richter)", branch)
        assert (centres[0], centres[-1], rates[1] / rates[0]) == pytest.approx((6.55, magnitude - 0.05, 10**-0.08))
        assert rates @ moment(centres) == pytest.approx(0.33 * share * built_up, rel=1e-3)
    assert bins(solved, "West (characteristic)", "joined").size == 0
    centres, rates = bins(solved, "Zone", "apart")
    assert (centres[0], centres[-1], rates @ moment(centres)) == pytest.approx(
        (6.55, 7.55, 0.5 * 3e10 * 100e3 * 15e3 * 4e-3)
    )
    assert bins(solved, "Offshore", "apart")[1].sum() == pytest.approx(0.5 * 0.004)
    # Two nodes of 0.1 a year above M 5 with b = 1: one stops at 6, and the other is halved from 6.5 to 7.
    total = faultrates.report(solved, "total-mfd").set_index("magnitude")
    assert total.background[[5.0, 6.0, 6.5]].tolist() == pytest.approx(
        [
            0.09 + (0.1 - 10**-2.5) + 0.5 * (10**-2.5 - 1e-3),
            (0.01 - 10**-2.5) + 0.5 * (10**-2.5 - 1e-3),
            0.5 * (10**-2.5 - 1e-3),
        ]
    )
    assert list(total) == [
        "type_b_characteristic",
        "type_b_gutenberg_richter",
        "stated",
        "background",
        "type_c",
        "total",
    ]
    np.testing.assert_allclose(total.iloc[:, :-1].sum(axis=1), total.total)


def test_a_region_imported_later_takes_its_share_of_each_source(solved, tmp_path):
    faultrates.forecast(solved, 2020, 30)
    (tmp_path / "Left side.geojson").write_text(json.dumps(shapely.box(-1, -1, 0.25, 2).__geo_interface__))
    faultrates.import_(solved, tmp_path / "Left side.geojson")
    assert not faultrates.runs(solved).stale[0]
    whole, left = (
        faultrates.report(solved, "total-mfd", branch="joined", region=name).iloc[0] for name in (None, "Left side")
    )
    assert left.type_b_characteristic == pytest.approx(whole.type_b_characteristic / 4, rel=0.02)
    assert (left.background, left.type_c) == pytest.approx((0.09, whole.type_c / 4))
    assert "stated" not in left
    rate = faultrates.sql(
        solved, "FROM region_rate WHERE region = 'Left side' AND category = 'total' AND min_magnitude = 6.7"
    )
    [chance] = faultrates.report(solved, "region-probabilities", region="Left side", min_magnitude=6.7).mean_probability
    assert chance == pytest.approx(rate.weight @ -np.expm1(-30 * rate.rate_per_yr))
    assert set(faultrates.report(solved, "table13", region="Left side").fault) == {"West", "Both & <co>"}
    with pytest.raises(faultrates.UsageError, match="did you mean 'Left side'"):
        faultrates.report(solved, "total-mfd", region="Left sid")


def test_a_regions_ratio_scales_faults_only_and_a_dated_source_renews(solved):
    faultrates.import_(
        solved,
        pd.DataFrame(
            {"region": ["Quiet"], "polygon": ["POLYGON ((-1 -1, 0.25 -1, 0.25 2, -1 2, -1 -1))"], "rate_ratio": [0.4]}
        ),
        table="region",
    )
    rows = faultrates.forecast(
        solved, 2020, 30, settings={"probability_model": "empirical", "rate_ratio_elsewhere": 0.8}
    )
    rows = rows[rows.min_magnitude == 0].set_index("fault")
    ratios = np.log1p(-rows.max_probability) / np.log1p(
        -np.minimum(rows.poisson_probability * np.where(rows.index.isin(["West", "East"]), 2, 1), 0.9999)
    )
    assert ratios[["West", "East", "Zone", "Offshore"]].tolist() == pytest.approx([0.6, 0.8, 1, 1], rel=0.01)
    survival = stats.invgauss(0.09, scale=250 / 0.09).sf
    dated = faultrates.forecast(solved, 2020, 30).set_index(["fault", "min_magnitude"]).mean_probability["Offshore", 0]
    assert dated == pytest.approx(0.5 * (1 - survival(250) / survival(220)))


@pytest.mark.slow
def test_nodes_are_in_a_region_where_shapely_says_even_across_the_180th_meridian(catalog):
    random = np.random.default_rng(4)
    shape = shapely.MultiPolygon(
        [
            shapely.Polygon(
                [(178, 0), (182, 0.3), (180.5, 1.4), (181.7, 3), (178.2, 2.5)], [[(179, 1), (180.2, 1), (179.5, 2)]]
            ),
            shapely.box(183, 0, 184, 1),
        ]
    )
    x, y, rate = random.uniform(177, 185, 400), random.uniform(-1, 4, 400), random.uniform(0, 1, 400)
    wrapped = shapely.transform(shape, lambda points: np.where(points > 180, points - 360, points))
    path = catalog(
        **dict.fromkeys(["segment", "slip_rate", "a_priori_rate"]),
        grid_source="grid_source,b_value,max_magnitude\nG,1,6",
        grid_node=pd.DataFrame(
            {"grid_source": "G", "longitude": np.where(x > 180, x - 360, x), "latitude": y, "rate_per_yr": rate}
        ).to_csv(index=False),
        region=f'region,polygon\nIsles,"{wrapped.wkt}"',
        setting="setting,value\nstudy_region,Isles",
    )
    faultrates.solve(path)
    assert faultrates.report(path, "total-mfd").total[0] == pytest.approx(
        0.9 * rate[shapely.contains_xy(shape, x, y)].sum()
    )
    assert faultrates.forecast(path, 2020, 1).mean_probability[0] == pytest.approx(1)
    inside = 0.9 * rate[shapely.contains_xy(shape, x, y)].sum()
    assert f">{inside:.2e}<" in faultrates.html(path).read_text("utf-8")


@pytest.mark.slow
def test_exports_and_the_page_hold_every_source(solved, tmp_path):
    faultrates.forecast(solved, 2020, 5, settings={"probability_model": "poisson"})
    total = faultrates.report(solved, "total-mfd").set_index("magnitude").total
    faultrates.export(solved, tmp_path / "grid.dat", as_="csep-centred", forecast="2020+5 probability_model=poisson")
    lines = np.loadtxt(tmp_path / "grid.dat")
    assert [lines[lines[:, 6] >= edge, 8].sum() for edge in (5, 7)] == pytest.approx(
        (5 * total[[5.0, 7.0]]).tolist(), rel=2e-3
    )
    assert (np.diff(lines[:, :2]).round(6) == 0.1).all()
    assert lines[:, 6].reshape(-1, len(set(lines[:, 6]))).std(axis=0).max() < 1e-9
    faultrates.export(solved, tmp_path / "model", as_="openquake")
    model = ElementTree.parse(tmp_path / "model/source_model.xml")
    assert sum(
        float(rate) for item in model.iterfind(".//{*}occurRates") for rate in item.text.split()
    ) == pytest.approx(total[5.0])
    page = faultrates.html(solved).read_text("utf-8")
    assert ("Both &amp; &lt;co&gt;" in page, "<co>" in page, "each cell 0.1°" in page) == (True, False, True)


def test_a_fault_in_two_connections_at_once_is_refused(solved):
    faultrates.import_(
        solved, pd.DataFrame({"connection": "Again", "fault": ["West", "East"]}), table="fault_connection"
    )
    with pytest.raises(faultrates.DataError, match="count its moment twice"):
        faultrates.solve(solved)


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("region", 'region,polygon\nR,"POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))"', "self-intersection"),
        ("region", 'region,polygon\nR,"POLYGON ((0 0, 1 1, 1 0))"', "ending where it began"),
        ("region", f'region,polygon\nall,"{BOX}"', "reports give to the whole study"),
        ("stated_source", "fault,stated_source,magnitude\nF,S,7", "or moment_rate_nm_yr"),
        ("stated_source", "fault,stated_source,min_magnitude,rate_per_yr\nF,S,7,1", "both min_magnitude and max"),
        ("grid_node", "grid_source,longitude,latitude,rate_per_yr\nG,0,0,1", "not in the table grid_source"),
        ("fault_connection", "connection,fault\nC,Ridge", "is not Type B"),
    ],
)
def test_a_bad_source_or_region_is_named(folder, table, text, words):
    [problem] = faultrates.check(folder(**{table: text})).query("severity == 'error'").itertuples()
    assert (problem.file, problem.row, words in problem.message) == (f"{table}.csv", 2, True)


def test_a_source_with_no_place_is_named_wherever_it_is_left_out(catalog, regional_study, tmp_path, caplog):
    zones = regional_study["shear_zone"] + "\nAdrift,100,15,4,0.5,"
    path = catalog(**regional_study | {"shear_zone": zones}, region=f'region,polygon\nBox,"{BOX}"')
    faultrates.solve(path)
    assert "in no polygon: Adrift." in " ".join(faultrates.report(path, "total-mfd", region="Box").attrs["notes"])
    for kind, name in (("openquake", "model"), ("csep", "grid.dat")):
        caplog.clear()
        faultrates.export(path, tmp_path / name, as_=kind)
        assert caplog.text.count("no trace or other geometry: Adrift\n") == 1


def test_a_forecast_says_which_sources_its_clocks_and_settings_miss(solved, caplog):
    faultrates.set_(solved, "segment", {"stress_step_yr": 10, "stress_step_at_year": 1990}, where={"segment": "W"})
    faultrates.forecast(solved, 2020, 30, settings={"probability_model": "bpt", "aperiodicity": 0.2})
    assert "does not apply to Offshore" in caplog.text
    assert "stress step of West W, where no rupture" in caplog.text
    assert "needs probability_model" not in caplog.text
