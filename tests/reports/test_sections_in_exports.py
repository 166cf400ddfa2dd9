"""What a hazard code needs to put a rupture's sections together into its true surface."""

import json
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

import faultrates

SLAB = {"DipDeg": 15, "UpDepth": 5, "LowDepth": 29, "SlipRate": 30}


def opensha(path):
    """The features of a solution's sections, and each rupture's sections."""
    faultrates.export(path, file := path.with_suffix(".zip"), force=True)
    with zipfile.ZipFile(file) as archive:
        features = json.loads(archive.read("ruptures/fault_sections.geojson"))["features"]
        lines = archive.read("ruptures/indices.csv").decode().splitlines()[1:]
    return features, [list(map(int, line.split(",")[2:])) for line in lines]


@pytest.fixture
def slab(mapped, from_layer):
    """Three rows of four tiles. The trace runs north, and so has a dip to the east on its right."""

    def make(dip_direction_deg=90):
        path = from_layer(mapped(("Trench", [[170, -41], [170, -39.92]], SLAB | {"DipDir": dip_direction_deg})))
        faultrates.tile(path, "Trench", 30, rules={"min_tile_aspect": 1})
        faultrates.solve(path)
        return path

    return make


@pytest.mark.parametrize("numbered", [True, False])
def test_each_piece_of_a_rupture_of_tiles_reaches_from_its_top_to_its_bottom(slab, tmp_path, numbered):
    path = slab()
    if not numbered:
        faultrates.export(path, tmp_path / "theirs.zip")
        faultrates.init(path := tmp_path / "imported.duckdb", tmp_path / "theirs.zip")
    faultrates.export(path, tmp_path / "model", as_="openquake", years=50)
    found = set()
    for source in ElementTree.parse(tmp_path / "model" / "source_model.xml").findall(".//{*}characteristicFaultSource"):
        planes = source.findall(".//{*}planarSurface")
        [(top, bottom)] = {(float(plane[0].get("depth")), float(plane[2].get("depth"))) for plane in planes}
        found.add((round(top, 3), round(bottom, 3), len(planes)))
    depths = "SELECT min(upper_depth_km), max(lower_depth_km), count(*) / count(DISTINCT upper_depth_km)"
    expected = faultrates.sql(
        path,
        f"""{depths} FROM rupture_rate JOIN run_rupture_segment USING (run, rupture_id)
        JOIN segment_detail USING (segment_id, fault) JOIN section USING (fault, segment)
        WHERE rate_per_yr > 0 GROUP BY rupture_id""",
    )
    assert (5, 29, 4) in found
    assert found == set(map(tuple, expected.to_numpy().tolist()))


@pytest.mark.parametrize("dip_direction_deg", [90, 270])
def test_opensha_gets_the_rows_and_columns_of_tiles_the_way_that_their_traces_run(slab, dip_direction_deg):
    features, ruptures = opensha(slab(dip_direction_deg))
    about = [one["properties"] for one in features]
    assert sorted(one["SubSectIndex"] for one in about) == list(range(12))
    assert len({one["FaultName"] for one in about}) == 12
    whole = max(ruptures, key=len)
    cells = [(about[place]["SubSectIndexDown"], about[place]["SubSectIndexAlong"]) for place in whole]
    assert cells == [(row, column) for row in range(3) for column in range(4)]
    assert [about[place]["UpDepth"] for place in whole[::4]] == [5, 13, 21]
    first, second = (features[place]["geometry"]["coordinates"] for place in whole[:2])
    assert first[-1] == pytest.approx(second[0], abs=1e-5)


@pytest.mark.parametrize("dip_direction_deg", [180, 0])
def test_subsections_have_their_own_names_and_follow_one_another_across_180(mapped, from_layer, dip_direction_deg):
    path = from_layer(mapped(("Ridge", [[179.8, -17], [180.4, -17]], {"DipDir": dip_direction_deg})))
    faultrates.split(path, length_km=20)
    faultrates.solve(path)
    features, _ = opensha(path)
    assert [one["properties"]["FaultName"] for one in features] == [f"Ridge.{n}" for n in (1, 2, 3, 4)]
    features.sort(key=lambda one: one["properties"]["SubSectIndexAlong"])
    east = np.array([one["geometry"]["coordinates"] for one in features])[..., 0].ravel()
    expected = [179.8, 179.95, 179.95, 180.1, 180.1, 180.25, 180.25, 180.4]
    assert east.tolist() == pytest.approx(expected[:: 1 if dip_direction_deg else -1], abs=1e-3)


@pytest.mark.parametrize(("row", "expected_km"), [(0, (11, 29)), (2, (5, 23))])
def test_creep_comes_off_the_nearer_edge_of_a_column_of_tiles(slab, tmp_path, row, expected_km):
    faultrates.set_(path := slab(), "segment", {"aseismic_factor": 0.75}, where={"tile_row": row}, all_=True)
    faultrates.solve(path)
    faultrates.export(path, tmp_path / "model", as_="openquake", years=50)
    planes = ElementTree.parse(tmp_path / "model" / "source_model.xml").findall(".//{*}planarSurface")
    depths_km = [(float(plane[0].get("depth")), float(plane[2].get("depth"))) for plane in planes]
    assert max(depths_km, key=lambda pair: pair[1] - pair[0]) == pytest.approx(expected_km, abs=1e-3)


def test_a_region_loses_its_accents_and_sites_far_from_the_sources_get_a_warning(slab, tmp_path, caplog):
    faultrates.set_(path := slab(), "fault", {"tectonic_region": "Corteza volcánica"}, where={"fault": "Trench"})
    faultrates.solve(path)
    (sites := tmp_path / "sites.csv").write_text("lon,lat\n171,-40\n-170,-40\n")
    faultrates.export(path, tmp_path / "model", as_="openquake", years=50, sites=sites)
    assert 'tectonicRegion="Corteza volcanica"' in (tmp_path / "model" / "source_model.xml").read_text("utf-8")
    assert "is written as 'Corteza volcanica'" in caplog.text
    assert "1 of 2 sites is over 600 km from the sources" in caplog.text and "longitude -170" in caplog.text


def test_a_lone_end_of_a_range_of_slip_rates_is_not_dropped_in_silence(mapped, from_layer, caplog):
    from_layer(mapped(("Ridge", [[170, -41], [170, -40.8]], {"SlipRate": 3, "max_slip_rate_mm_yr": 4})))
    assert "only one end of a range of slip rates" in caplog.text
