import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

import faultrates

DEGREE_KM = 6371 * np.pi / 180
NORTH = [[0, 0], [0, 0.5]]


def test_size_follows_from_geometry(mapped, from_layer):
    path = from_layer(
        mapped(("A", NORTH, {"DipDeg": "30", "UpDepth": 3, "AseismicSlipFactor": 0.1, "CouplingCoeff": 0.5}))
    )
    [segment] = faultrates.sql(path, "FROM segment_detail JOIN slip_rate USING (fault, segment)").itertuples()
    assert (segment.length_km, segment.width_km, segment.area_km2) == pytest.approx(
        (DEGREE_KM / 2, 24, DEGREE_KM * 10.8)
    )
    assert segment.slip_rate_mm_yr == 2.5


def test_segments_are_ordered_and_linked_however_they_were_drawn(mapped, from_layer):
    path = from_layer(mapped())
    segments = faultrates.show(path, "segment")
    assert (set(segments.fault), segments.segment.tolist()) == ({"Range"}, ["Range <A> & B", "Range B", "Range C"])
    assert segments.last_event_year[0] == pytest.approx(1811.6, abs=0.1)
    assert len(faultrates.sql(path, "FROM rupture")) == 6
    assert len(faultrates.show(from_layer(mapped(), jump_km=0.5), "fault")) == 3
    assert len(faultrates.sql(from_layer(mapped(), jump_km=0.5, defaults={"fault": "One"}), "FROM rupture")) == 3


def test_importing_a_layer_again_changes_nothing(mapped, from_layer):
    assert faultrates.import_(from_layer(mapped()), mapped()).empty


def test_a_fork_is_proposed_and_a_short_segment_is_not_skipped(mapped, from_layer):
    lines = {
        "main": NORTH,
        "stub": [[0, 0.5], [0, 0.52]],
        "west": [[-0.2, 1], [0, 0.52]],
        "east": [[0.01, 0.53], [0.2, 1]],
    }
    links = faultrates.show(from_layer(mapped(*lines.items())), "segment_link")
    assert set(zip(links.from_segment, links.to_segment)) == {("main", "stub"), ("stub", "west"), ("stub", "east")}


@pytest.mark.parametrize("line", [NORTH, NORTH[::-1]])
def test_a_stated_dip_direction_beats_the_right_hand_rule(mapped, from_layer, tmp_path, line):
    path = from_layer(mapped(("A", line, {"DipDir": "NW"})))
    faultrates.solve(path)
    faultrates.export(path, tmp_path / "out.geojson")
    [feature] = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert (feature["properties"]["dip_direction_deg"], feature["geometry"]["coordinates"]) == (270, NORTH[::-1])


def test_multi_part_lines(mapped, from_layer):
    pieces = {"type": "MultiLineString", "coordinates": [[[0, 1], [0, 0.6]], NORTH]}
    assert faultrates.sql(from_layer(mapped(("A", pieces))), "FROM rupture").length_km[0] == pytest.approx(
        0.9 * DEGREE_KM
    )
    offset = -10 / DEGREE_KM
    edges = {"type": "MultiLineString", "coordinates": [[[0, 0, 2], [0, 0.1, 2]], [[offset, 0, 12], [offset, 0.1, 12]]]}
    [section] = faultrates.show(
        from_layer(mapped(("A", edges, {"DipDeg": None, "LowDepth": None}))), "section"
    ).itertuples()
    assert (
        section.dip_deg,
        section.dip_direction_deg,
        section.upper_depth_km,
        section.lower_depth_km,
    ) == pytest.approx((45, 270, 2, 12))


def test_each_bad_feature_is_named_with_its_cause(mapped, from_layer):
    with pytest.raises(faultrates.DataError) as error:
        from_layer(
            mapped(
                ("a", NORTH, {"DipDeg": "steep"}),
                ("b", NORTH, {"LowDepth": None}),
                ("c", [[34, -118], [34.5, -118]]),
                ("d", [[400000, 3800000], [410000, 3810000]]),
                ("e", {"type": "Point", "coordinates": [0, 0]}),
                ("f", NORTH, {"DipDir": "N"}),
                ("g", {"type": "MultiLineString", "coordinates": [NORTH, [[0.1, 0], [0.1, 0.5]]]}),
            )
        )
    causes = ["not a number", "no lower_depth_km", "swapped", "--crs", "not a line", "along its strike", "side by side"]
    for number, (problem, name, cause) in enumerate(zip(error.value.problems, "abcdefg", causes, strict=True), start=1):
        assert (problem.file, cause in problem.message) == (f"faults.geojson, feature {number} ({name})", True)


@pytest.mark.parametrize("suffix", ["geojson", "shp", "gpkg"])
def test_a_projected_layer_with_other_names(from_layer, tmp_path, suffix):
    points = np.column_stack(
        pyproj.Transformer.from_crs(4326, 32611, always_xy=True).transform([-117, -117], [34, 34.5])
    )
    file, fields = tmp_path / f"layer.{suffix}", {"label": np.array(["A"], dtype=object), "avg_dip": np.array([90.0])}
    shapes = np.array([shapely.LineString(points).wkb], dtype=object)
    pyogrio.raw.write(file, shapes, list(fields.values()), list(fields), crs="EPSG:32611", geometry_type="LineString")
    with pytest.raises(
        faultrates.DataError, match="--map segment=label --map dip_deg=avg_dip --default lower_depth_km=VALUE"
    ):
        from_layer(file)
    path = from_layer(file, mapping={"segment": "label", "dip_deg": "avg_dip"}, defaults={"lower_depth_km": 12})
    assert faultrates.show(path, "section").trace[0] == "LINESTRING (-117 34, -117 34.5)"


def test_geometry_attaches_to_a_study_and_sites_find_their_segments(catalog, mapped, tmp_path):
    path = catalog()
    faultrates.solve(path)
    with pytest.raises(faultrates.DataError, match=r"no geometry.*faultrates import"):
        faultrates.export(path, tmp_path / "model", as_="openquake")
    lines = [("South", [[0, -0.6], [0, -1.15]]), ("North", [[0, 0], [0, -0.36]]), ("Middle", [[0, -0.36], [0, -0.6]])]
    for _ in range(2):
        faultrates.import_(path, mapped(*lines))
    assert faultrates.show(path, "segment").segment.tolist() == ["North", "Middle", "South"]
    assert faultrates.sql(path, "FROM rupture").length_km.max() == pytest.approx(1.15 * DEGREE_KM)
    sites = tmp_path / "trenches.csv"
    sites.write_text("site,latitude,longitude,rate_per_yr\nMill,-0.5,0.01,0.002\n")
    faultrates.import_(path, sites)
    assert faultrates.show(path, "paleo_site").segment[0] == "Middle"
    sites.write_text("site,latitude,longitude,rate_per_yr\nFar,-0.5,1,0.002\n")
    with pytest.raises(faultrates.DataError, match="111 km from the nearest trace"):
        faultrates.import_(path, sites)


def test_splitting_keeps_area_order_and_dip(mapped, from_layer):
    path = from_layer(mapped())
    faultrates.add(path, "a_priori_rate", {"fault": "Range", "rupture": "Range B+Range C", "rate_per_yr": 0.001})
    before = faultrates.sql(path, "FROM segment_detail ORDER BY segment_id")
    faultrates.split(path, 20)
    after = faultrates.sql(path, "FROM segment_detail JOIN section USING (fault, segment) ORDER BY segment_id")
    assert after.groupby("parent").area_km2.sum().tolist() == pytest.approx(before.area_km2.tolist(), rel=1e-5)
    assert (after.length_km.max() <= 20, len(after)) == (True, 2 + 3 + 2)
    assert (np.diff([shapely.from_wkt(trace).centroid.y for trace in after.trace]) > 0).all()
    assert len(faultrates.sql(path, "FROM rupture")) == 28
    assert faultrates.show(path, "a_priori_rate").rupture[0].count("+") == 4


def test_listed_and_excluded_ruptures(catalog):
    path = catalog(
        listed_rupture="fault,rupture,magnitude\nRidge,South+North,7.6\nRidge,Middle+North,",
        excluded_rupture="fault,rupture,containing\nRidge,South+Middle,true\nRidge,Middle,false",
        a_priori_rate="fault,rupture,rate_per_yr\nRidge,North+South,0.001",
    )
    assert faultrates.sql(path, "FROM rupture ORDER BY rupture_id").rupture.tolist() == [
        "North",
        "South",
        "North+Middle",
        "South+North",
    ]
    faultrates.solve(path, settings={"use_listed": "magnitudes"})
    assert faultrates.report(path, "ruptures").iloc[-1][["magnitude", "a_priori_rate_per_yr"]].tolist() == [7.6, 0.001]
    with pytest.raises(faultrates.DataError, match="did you mean 'North'"):
        faultrates.add(path, "listed_rupture", {"fault": "Ridge", "rupture": "Nort+South"})
