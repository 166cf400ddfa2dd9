"""Rates on CSEP's cells, against areas worked by hand; and lines that cross 180°."""

import json

import numpy as np
import pandas as pd
import pytest

import faultrates

KM = 111.19492664455873
COLUMNS = ["west", "east", "south", "north", "top", "bottom", "low", "high", "count", "flag"]


@pytest.fixture
def gridded(tmp_path):
    def export(path, **options):
        faultrates.export(path, tmp_path / "grid.dat", force=True, **options)
        return pd.DataFrame(np.loadtxt(tmp_path / "grid.dat"), columns=COLUMNS)

    return export


@pytest.fixture
def with_grid(catalog, regional_study):
    """A solved study with two faults on the equator, and nodes at 0.001 a year above M 5."""

    def create(nodes, **tables):
        rows = "".join(f"\nG,{x},{y},0.001" for x, y in nodes)
        faults = {name: regional_study[name] for name in ("fault", "segment", "section", "slip_rate", "a_priori_rate")}
        grid_node = f"grid_source,longitude,latitude,rate_per_yr{rows}"
        path = catalog(**faults, grid_source="grid_source,b_value,max_magnitude\nG,1,7", grid_node=grid_node, **tables)
        faultrates.solve(path)
        return path

    return create


def by_cell(lines):
    totals = lines.groupby(["west", "south"])["count"].sum()
    return totals[totals > 0]


def test_nodes_at_the_cells_centres_give_equal_cells_and_bins_from_4_95(with_grid, gridded):
    path = with_grid([(round(0.05 + n / 10, 2), 1.55) for n in range(10)])
    lines = gridded(path)
    first = lines[(lines.low == 4.95) & (lines["count"] > 0)]
    assert first[["west", "east", "south", "north"]].to_numpy().tolist() == [
        [n / 10, (n + 1) / 10, 1.5, 1.6] for n in range(10)
    ]
    # Half of the bin from 5.0 to 5.1.
    assert first["count"].tolist() == pytest.approx([0.001 * (1 - 10**-0.1) / 2] * 10, rel=1e-6)
    assert lines.low[:41].tolist() == pytest.approx(np.arange(4.95, 9, 0.1))
    assert len(lines) == 41 * 10 * 16

    centred = gridded(path, as_="csep-centred").query("low == 5.0 and count > 0")
    assert centred.groupby("west")["count"].sum().tolist() == pytest.approx(
        np.array([0.5, *[1] * 9, 0.5]) * 0.001 * (1 - 10**-0.1), rel=1e-6
    )


def test_a_coarse_grid_is_spread_over_its_own_spacing(with_grid, gridded, caplog):
    caplog.set_level("INFO")
    cells = by_cell(gridded(with_grid([(x, y) for x in (0, 0.5, 1) for y in (2, 2.5, 3)])).query("south > 1"))
    shares = np.outer(*[[0.5, *[1] * 14, 0.5]] * 2).ravel() / 25
    assert cells.tolist() == pytest.approx(0.001 * 0.99 * shares, rel=1e-5)
    assert "0.5° by 0.5°" in caplog.text


def test_every_cell_of_a_region_is_written(with_grid, gridded):
    path = with_grid([(0.05, 0.35)], region='region,polygon\nWedge,"POLYGON ((0 0, 0.41 0, 0 0.41, 0 0))"')
    cells = gridded(path, region="Wedge").groupby(["west", "south"])["count"].sum()
    assert cells.index.tolist() == [(x / 10, y / 10) for x in range(4) for y in range(4 - x)]
    assert (cells > 0).sum() == 4 + 1


def test_a_dipping_fault_is_shared_by_area_and_keeps_an_exact_magnitude(catalog, gridded):
    # It reaches 0.15° south of its trace.
    path = catalog(
        segment="fault,segment,length_km,width_km\nF,S,,",
        section="fault,segment,section,trace,dip_deg,lower_depth_km,rake_deg\n"
        f'F,S,S,"LINESTRING (0.03 0.02, 0.23 0.02)",45,{0.15 * KM},90',
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,S,5,1",
        listed_rupture="fault,rupture,magnitude,rate_per_yr\nF,S,6.96,0.002",
        setting="setting,value\nuse_listed,rates\nlisted_as_given,true",
        a_priori_rate=None,
    )
    faultrates.solve(path)
    lines = gridded(path)
    expected = 0.002 * np.outer(np.array([7, 10, 3]) / 20, np.array([3, 10, 2]) / 15)
    assert by_cell(lines).tolist() == pytest.approx(expected.ravel(), rel=1e-3)
    assert set(lines.low[lines["count"] > 0]) == {6.95}


def test_a_fault_across_180_degrees_is_counted_once_and_cut_for_a_gis(mapped, from_layer, gridded, tmp_path):
    faultrates.solve(path := from_layer(mapped(("Tarrow", [[179.8, -17.02], [-179.8, -17.06]], {"DipDeg": 90}))))
    rate = faultrates.sql(path, "FROM source_rate").rate_per_yr.sum()
    for kind, shares in (
        ("csep", {-180: 2, -179.9: 2, 179.8: 2, 179.9: 2}),
        ("csep-centred", {-180.05: 2, -179.95: 2, -179.85: 1, 179.75: 1, 179.85: 2}),
    ):
        found = gridded(path, as_=kind).groupby("west")["count"].sum()
        assert (8 * found / rate).to_dict() == pytest.approx(shares, rel=1e-3)
    assert faultrates.plot(path, "grid-map").axes[0].collections[0].get_array().max() == pytest.approx(rate)

    faultrates.export(path, tmp_path / "out.geojson")
    [feature] = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert feature["geometry"]["type"] == "MultiLineString"
    np.testing.assert_allclose(
        feature["geometry"]["coordinates"], [[[179.8, -17.02], [180, -17.04]], [[-180, -17.04], [-179.8, -17.06]]]
    )
    lengths = "SELECT length_km FROM section_detail"
    before = faultrates.sql(path, lengths).length_km.tolist()
    assert faultrates.sql(from_layer(tmp_path / "out.geojson"), lengths).length_km.tolist() == pytest.approx(before)


@pytest.mark.parametrize("as_", ["csep", "csep-centred"])
def test_a_grid_takes_in_a_deep_fault_and_has_two_cells_each_way(mapped, from_layer, gridded, caplog, as_):
    deep = {"DipDeg": 90, "UpDepth": 60, "LowDepth": 89.5}
    faultrates.solve(path := from_layer(mapped(("Deep", [[22.02, 38.01], [22.02, 38.04]], deep))))
    lines = gridded(path, as_=as_)
    assert (lines.west.nunique(), lines.south.nunique(), set(lines.top), set(lines.bottom)) == (2, 2, {0}, {90})
    assert lines["count"].sum() == pytest.approx(faultrates.sql(path, "FROM rupture_rate").rate_per_yr.sum(), rel=1e-5)
    assert "go down to 90 km" in caplog.text
