"""The map goes to a GIS and comes back."""

import json

import pandas as pd
import pytest

import faultrates


@pytest.fixture
def dug(forest):
    """The forest, with a trench that has coordinates, one that has none, and a subsection with its own slip rate."""
    first = faultrates.show(forest, "section", where={"segment": "Cedar.2"}).trace[0]
    longitude, latitude = map(float, first.split("(")[1].split(",")[0].split())
    sites = {"site": ["Mill", "Ford"], "segment": "Cedar", "longitude": [longitude, None], "latitude": [latitude, None]}
    faultrates.import_(forest, pd.DataFrame(sites | {"rate_per_yr": 1e-3, "sigma_per_yr": 3e-4}), table="paleo_site")
    faultrates.set_(forest, "slip_rate", {"slip_rate_mm_yr": 0.123}, where={"segment": "Cedar.1"})
    faultrates.add(
        forest, "slip_rate", {"fault": "Pine", "segment": "Pine", "deformation_model": "GPS", "slip_rate_mm_yr": 7}
    )
    return forest


def edited(path, change):
    """Export the map, have `change` edit its features by name, and return the file."""
    faultrates.export(path, file := path.with_name("map.geojson"), as_="map", force=True)
    layer = json.loads(file.read_text())
    features = {one["properties"].get("site") or one["properties"]["segment"]: one for one in layer["features"]}
    change(features)
    file.write_text(json.dumps(layer | {"features": list(features.values())}))
    return file


def told(path):
    return faultrates.diff(path, by_fault=True).fillna("").to_numpy().tolist()


@pytest.mark.parametrize("name", ["map.gpkg", "map.geojson"])
def test_an_unedited_map_changes_nothing_and_makes_the_same_faults(dug, forest_layer, tmp_path, name):
    faultrates.export(dug, tmp_path / name, as_="map")
    assert faultrates.import_(dug, tmp_path / name, replace=True).empty
    assert faultrates.import_(dug, forest_layer).empty
    faultrates.init(copy := tmp_path / "copy.duckdb", tmp_path / name)
    for table in ("section", "slip_rate"):
        ours, theirs = faultrates.show(copy, table), faultrates.show(dug, f"mapped_{table}")
        ours, theirs = (
            rows.drop(columns="position", errors="ignore").sort_values(
                ["segment", *rows.columns[2:3]], ignore_index=True
            )
            for rows in (ours, theirs)
        )
        pd.testing.assert_frame_equal(ours, theirs)
    assert faultrates.show(copy, "paleo_site").segment.tolist() == ["Cedar", "Cedar"]


def test_gdal_reads_the_geopackage_and_its_edits_come_back(dug, tmp_path):
    import pyogrio

    faultrates.export(dug, file := tmp_path / "map.gpkg")
    assert pyogrio.list_layers(file).tolist() == [["faults", "MultiLineString"], ["trenches", "Point"]]
    about, _, shapes, columns = pyogrio.raw.read(file, layer="faults")
    assert (about["crs"], len(shapes)) == ("EPSG:4326", 15)
    named = dict(zip(about["fields"], columns))
    named["slip_rate_mm_yr (GPS)"][named["segment"] == "Pine"] = 8
    pyogrio.raw.write(
        file, shapes, columns, about["fields"], layer="faults", geometry_type="MultiLineString", crs=about["crs"]
    )
    faultrates.import_(dug, file)
    assert told(dug) == [["Pine", "slip_rate_mm_yr (GPS)", "changed", "7", "8"]]


def test_a_renamed_and_redrawn_fault_is_known_by_its_id_and_keeps_what_is_on_it(dug):
    def change(features):
        features["Cedar"]["properties"]["segment"] = "Deodar"
        features["Cedar"]["geometry"]["coordinates"][-1][0] += 0.002
        features["Mill"]["properties"] |= {"site": "Old Mill", "rate_per_yr": 2e-3}

    file, before = edited(dug, change), len(faultrates.log(dug))
    assert len(faultrates.import_(dug, file, dry_run=True)) and len(faultrates.log(dug)) == before
    faultrates.import_(dug, file)
    assert {(name, what) for name, what, *_ in told(dug)} >= {("Deodar", "name"), ("Deodar", "trace")}
    assert {name for name, *_ in told(dug)} == {"Deodar"}
    sites = faultrates.show(dug, "paleo_site", where={"parent": "Deodar"})
    assert dict(zip(sites.site, sites.rate_per_yr)) == {"Ford": 1e-3, "Old Mill": 2e-3}
    assert faultrates.show(dug, "slip_rate", where={"slip_rate_mm_yr": 0.123}).segment.tolist() == ["Deodar.1"]
    assert faultrates.import_(dug, file).empty


def test_a_copied_feature_is_a_new_fault_and_a_deleted_one_goes_only_if_asked(dug):
    def change(features):
        features["Yew"] = copy = json.loads(json.dumps(features["Pine"]))
        copy["properties"] |= {"segment": "Yew", "fault": None}
        copy["geometry"]["coordinates"] = [[x + 3, y] for x, y in copy["geometry"]["coordinates"]]
        for name in ("Cedar", "Mill", "Ford"):
            del features[name]

    file = edited(dug, change)
    assert "Kept Cedar, Ford, Mill, which the map lacks" in faultrates.import_(dug, file).attrs["notes"][-1]
    assert [row[:3] for row in told(dug)] == [["Yew", "fault", "added"]]
    faultrates.import_(dug, file, replace=True)
    parents = set(faultrates.show(dug, "segment").parent)
    assert len(parents) == 15 and {"Pine", "Yew"} <= parents and "Cedar" not in parents
    assert faultrates.show(dug, "paleo_site").empty


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("Pine", {"dip_deg": "steep"}, "dip_deg"),
        ("Pine", {"lower_depth_km": -3}, "lower_depth_km"),
        ("Pine", {"segment": None}, "has no name"),
        ("Pine", {"segment": "Cedar"}, "Cedar"),
        ("Mill", {"segment": "Pine"}, "cannot move it"),
    ],
)
def test_a_bad_edit_is_refused_whole(dug, name, cells, words):
    file, before = edited(dug, lambda features: features[name]["properties"].update(cells)), len(faultrates.log(dug))
    with pytest.raises(faultrates.DataError, match=words):
        faultrates.import_(dug, file)
    assert len(faultrates.log(dug)) == before


def test_the_layer_of_results_changes_nothing_either(solved_forest, tmp_path):
    faultrates.export(solved_forest, tmp_path / "results.geojson")
    assert "-0.0," not in (tmp_path / "results.geojson").read_text()
    assert faultrates.import_(solved_forest, tmp_path / "results.geojson").empty


def test_a_map_across_180_degrees_comes_back_unchanged(mapped, from_layer, tmp_path):
    faultrates.connect(path := from_layer(mapped(("Date", [[179.8, -40], [-179.7, -39.5]]))))
    faultrates.export(path, tmp_path / "map.gpkg")
    assert faultrates.import_(path, tmp_path / "map.gpkg").empty
