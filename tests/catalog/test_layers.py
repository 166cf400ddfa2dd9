"""Layers as they are published. Most lie on the equator, where a degree is 111.19 km."""

import json
import math
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import faultrates

DEGREE_KM = 6371 * math.pi / 180
EAST = [[0, 0], [0.5, 0]]
#: These clear what the fixture `mapped` gives every feature.
BARE = dict.fromkeys(["Rake", "SlipRate", "SlipRateStdDev"])
FIELDS = {
    "FaultName": ["Élan", "Vole"],
    "FaultID": [7, 12],
    "DipDeg": [60.0, 45.0],
    "dip_direction": ["S", None],
    "average_rake": ["(-90,,)", "(90,,)"],
    "upper_seis_depth": [1.0, None],
    "lower_seis_depth": [14.0, 12.0],
    "AseismicSlipFactor": [0.2, None],
    "CouplingCoeff": [0.5, 1.0],
    "SlipRate": [4.0, 2.0],
    "SlipRateStdDev": [1.0, 0.5],
    "DateLastEvent": ["-5000000000000", None],
}
LINES = [EAST, [[0.52, 0], [0.9, 0.1]]]


def write_layer(file, fields=FIELDS, lines=LINES, **options):
    shapes = np.array([shapely.LineString(line).wkb for line in lines], dtype=object)
    columns = [pd.Series(values).to_numpy() for values in fields.values()]
    columns = [np.where(pd.isna(one), None, one) if one.dtype == object else one for one in columns]
    pyogrio.raw.write(file, shapes, columns, list(fields), crs="EPSG:4326", geometry_type="LineString", **options)
    return file


def inputs(path):
    return {name: faultrates.show(path, name).to_csv() for name in faultrates.tables(path).query("rows > 0").table}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Normalized/laundered field name")
def test_every_format_gives_the_same_catalog(from_layer, tmp_path):
    path = from_layer(write_layer(tmp_path / "map.geojson"))
    [area_km2] = faultrates.sql(path, "FROM segment_detail WHERE segment = 'Élan'").area_km2
    assert area_km2 == pytest.approx(DEGREE_KM / 2 * 13 / math.sin(math.pi / 3) * 0.8)
    assert faultrates.show(path, "slip_rate").sigma_mm_yr.tolist() == [0.5, 0.5]
    expected, files = inputs(path), [write_layer(tmp_path / f"map.{suffix}") for suffix in ("gpkg", "shp")]
    with zipfile.ZipFile(tmp_path / "map.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj", "cpg"):
            archive.write(tmp_path / f"map.{suffix}", f"download/map.{suffix}")
    placemarks = "".join(
        "<Placemark><ExtendedData>"
        + "".join(f'<Data name="{name}"><value>{values[n] or ""}</value></Data>' for name, values in FIELDS.items())
        + f"</ExtendedData><LineString><coordinates>{' '.join(f'{x},{y},850' for x, y in line)}</coordinates>"
        + "</LineString></Placemark>"
        for n, line in enumerate(LINES)
    )
    (tmp_path / "map.kml").write_text(f'<kml xmlns="urn:kml"><Document>{placemarks}</Document></kml>', "utf-8")
    with zipfile.ZipFile(tmp_path / "map.kmz", "w") as archive:
        archive.write(tmp_path / "map.kml", "doc.kml")
    for file in [*files, *(tmp_path / f"map.{suffix}" for suffix in ("zip", "kml", "kmz"))]:
        assert inputs(from_layer(file)) == expected, file.name


@pytest.mark.filterwarnings("ignore:Normalized/laundered field name")
def test_names_that_a_shapefile_cut_alike_are_asked_about(from_layer, tmp_path):
    fields = {"name": ["A"], "dip": [90.0], "lower_depth": [12.0], "slip_rate_error": [0.5], "slip_rate_mm_yr": [3.0]}
    file = write_layer(tmp_path / "map.shp", fields, [EAST])
    with pytest.raises(
        faultrates.DataError, match="--map slip_rate_mm_yr=slip_rate_ or --map slip_rate_mm_yr=slip_rat_1"
    ):
        from_layer(file)
    path = from_layer(file, mapping={"slip_rate_mm_yr": "slip_rat_1", "sigma_mm_yr": "slip_rate_"})
    assert faultrates.show(path, "slip_rate").slip_rate_mm_yr.tolist() == [3]


@pytest.mark.filterwarnings("ignore:Normalized/laundered field name")
def test_a_cut_name_is_not_taken_in_silence(from_layer, tmp_path, caplog):
    from_layer(
        write_layer(
            tmp_path / "map.shp", {"name": ["A"], "dip": [90.0], "LowDepth": [9.0], "slip_rate_max": [9.0]}, [EAST]
        )
    )
    assert "taken on trust: slip_rate_ for slip_rate_mm_yr." in caplog.text


def test_a_layer_of_a_geopackage_is_chosen(from_layer, tmp_path):
    file = write_layer(tmp_path / "map.gpkg", layer="old")
    write_layer(file, FIELDS | {"FaultName": ["P", "Q"]}, layer="new")
    with pytest.raises(faultrates.DataError, match="has the layers old, new; choose one with --layer"):
        from_layer(file)
    assert faultrates.show(from_layer(file, layer="new"), "segment").segment.tolist() == ["P", "Q"]


def test_features_are_told_apart_by_id_or_distance(mapped, from_layer):
    far, next_to = [[8, 0], [8.3, 0]], [[0.5, 0], [0.7, 0]]
    file = mapped(
        ("Otter", EAST),
        ("Otter", next_to),
        ("Otter", far),
        ("Mink", [[0, 1], [0.2, 1]], {"FaultID": 31}),
        ("Mink", [[0.2, 1], [0.3, 1]], {"FaultID": 32}),
        (None, [[0, 2], [0.1, 2]]),
        ("Otter", far[::-1]),
        ("NA", [[3, 0], [3.1, 0]]),
    )
    path = from_layer(file)
    lengths = faultrates.sql(path, "FROM segment_detail").set_index("segment").length_km / DEGREE_KM
    expected = {"Otter (1)": 0.7, "Otter (3)": 0.3, "Mink (31)": 0.2, "Mink (32)": 0.1, "Unnamed 6": 0.1, "NA": 0.1}
    assert lengths.to_dict() == pytest.approx(expected, rel=1e-3)
    assert faultrates.import_(path, file).empty


@pytest.mark.parametrize("with_the_first", [False, True])
def test_a_neighbour_of_the_same_name_and_another_id_is_new(mapped, from_layer, with_the_first):
    first, second = ("Mink", EAST, {"FaultID": 31}), ("Mink", [[0.5, 0], [0.7, 0]], {"FaultID": 32})
    path = from_layer(mapped(first))
    faultrates.import_(path, mapped(first, second) if with_the_first else mapped(second))
    lengths = faultrates.sql(path, "FROM segment_detail").set_index("segment").length_km / DEGREE_KM
    assert lengths.to_dict() == pytest.approx({"Mink": 0.5, "Mink (32)": 0.2})


def test_two_namesakes_far_apart_do_not_both_attach_to_a_segment(catalog, mapped):
    with pytest.raises(faultrates.DataError, match="a feature over 15 km away"):
        faultrates.import_(catalog(), mapped(("North", EAST), ("North", [[8, 0], [8.3, 0]])))


def test_a_namesake_far_away_does_not_take_a_segments_place(mapped, from_layer):
    path, moved = from_layer(mapped(("Otter", EAST))), mapped(("Otter", [[8, 0], [8.3, 0]]), name="other.geojson")
    with pytest.raises(faultrates.DataError, match="834 km from the study's segment"):
        faultrates.import_(path, moved)
    faultrates.import_(path, moved, geometry="replace")
    assert faultrates.show(path, "section").trace.tolist() == ["LINESTRING (8 0, 8.3 0)"]


def test_features_that_would_be_misread_are_named_and_can_be_skipped(mapped, from_layer):
    file = mapped(
        ("retraced", [[0, 1], [0.3, 1], [0.1, 1]]),
        ("closed", [[0, 2], [0.3, 2], [0.2, 2.2], [0, 2]]),
        ("no rake", [[0, 3], [0.3, 3]], {"Rake": -999}),
        ("along", [[0, 4], [0.3, 4]], {"DipDir": 90}),
        ("tuple", [[0, 5], [0.3, 5]], {"SlipRate": "(1.6,1.4,1,8)"}),
        ("round", [[0, 6], [0.3, 6]], {"Rake": "(,170,-170)"}),
        ("good", EAST),
        ("good", EAST, {"SlipRate": 9}),
    )
    with pytest.raises(faultrates.DataError) as error:
        from_layer(file)
    causes = [
        "doubles back",
        "is closed",
        "--no-data -999",
        "along its strike",
        "three numbers",
        "either way round",
        "another slip_rate_mm_yr",
    ]
    assert [cause in problem.message for cause, problem in zip(causes, error.value.problems, strict=True)] == [True] * 7
    path = from_layer(file, skip_errors=True, no_data=[-999])
    assert faultrates.show(path, "section").set_index("segment").rake_deg.fillna(0).to_dict() == {
        "good": 90,
        "no rake": 0,
    }


def test_an_elevation_is_not_a_depth(mapped, from_layer):
    path = from_layer(mapped(("A", [[20, 40, 850], [20.4, 40, 1150]])))
    assert faultrates.show(path, "section").trace[0] == "LINESTRING (20 40, 20.4 40)"


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ('"LINESTRING (0 -0.02, 0.3 -0.02)",25,4,12,', "stacked down dip"),
        ('"LINESTRING (0.3 0, 0.6 0, 0.3 0)",60,0,4,', "doubles back"),
        ('"LINESTRING (0.3 0, 0.6 0)",60,0,4,270', "along the strike"),
    ],
)
def test_typed_sections_that_would_be_measured_wrongly(folder, second, words):
    study = folder(
        section="fault,segment,section,trace,dip_deg,upper_depth_km,lower_depth_km,dip_direction_deg\n"
        f'Ridge,North,a,"LINESTRING (0 0, 0.3 0)",60,0,4,\nRidge,North,b,{second}'
    )
    assert faultrates.check(study).message.str.contains(words).sum() == 1


@pytest.mark.parametrize(
    ("properties", "rate", "sigma", "rake"),
    [
        ({"net_slip_rate": "(1.5,1,2.5)", "slip_type": "Dextral-Normal"}, 1.5, 0.375, -135),
        ({"DipDeg": 30, "vert_slip_rate": "(1,0.6,1.4)", "slip_type": "Thrust"}, 2, 0.4, 90),
        ({"DipDeg": 60, "shortening_rate": "(-1,0,-2)", "slip_type": "Normal"}, 2, 1, -90),
        # 3 along strike and 4 down dip: the sigma is √((0.6 × 0.5)² + (0.8 × 0.5)²).
        ({"DipDeg": 30, "strike_slip_rate": "-3 ± 0.5", "throw_rate": "2 ± 0.25", "Rake": 53}, 5, 0.5, 53),
        ({"DipDeg": 30, "throw_rate": "1 ± 0.1", "Rake": -150}, 4, 0.4, -150),
    ],
)
def test_slip_is_resolved_onto_the_plane(mapped, from_layer, properties, rate, sigma, rake):
    file = mapped(("A", EAST, BARE | properties))
    document = json.loads(file.read_text())
    feature = document["features"][0]
    feature["properties"] = {name: value for name, value in feature["properties"].items() if value is not None}
    file.write_text(json.dumps(document))
    [found] = faultrates.sql(from_layer(file), "FROM slip_rate JOIN section USING (fault, segment)").itertuples()
    assert (found.slip_rate_mm_yr, found.sigma_mm_yr, found.rake_deg) == pytest.approx((rate, sigma, rake))


def test_an_import_ends_with_the_properties_used_and_left(mapped, cli, tmp_path):
    result = cli("init", tmp_path / "a.duckdb", "--from", mapped(("A", EAST, {"Author": "Lee"})))
    assert "used FaultName as segment, DipDeg as dip_deg" in result.err
    assert "faults.geojson: left Author." in result.err


def test_a_polygon_cut_at_the_date_line_is_one_region(mapped, from_layer):
    path = from_layer(mapped(("A", [[179.2, -17], [-179.2, -17]])))
    halves = [
        [[[west, -18], [east, -18], [east, -16], [west, -16], [west, -18]]]
        for west, east in ((179.6, 180), (-180, -179.6))
    ]
    faultrates.import_(path, mapped(("Strait", {"type": "MultiPolygon", "coordinates": halves}), name="strait.geojson"))
    ring = shapely.get_coordinates(shapely.from_wkt(faultrates.show(path, "region").polygon[0]))
    assert shapely.Polygon(np.column_stack([ring[:, 0] % 360, ring[:, 1]])).area == pytest.approx(0.8 * 2)


def test_openshas_xml_is_read_and_other_xml_is_named(from_layer, tmp_path):
    (file := tmp_path / "faults.xml").write_text(
        '<OpenSHA><FaultModel><i0 sectionId="4" sectionName="Tern" aveLongTermSlipRate="3" slipRateStdDev="NaN" '
        'aveDip="30" aveRake="90" aveUpperDepth="0" aveLowerDepth="15" couplingCoeff="0.5"><FaultTrace>'
        '<Location Latitude="0" Longitude="10" Depth="0"/><Location Latitude="0" Longitude="10.4" Depth="0"/>'
        "</FaultTrace></i0></FaultModel></OpenSHA>"
    )
    [found] = faultrates.sql(from_layer(file), "FROM segment_detail JOIN slip_rate USING (fault, segment)").itertuples()
    assert (found.area_km2, found.slip_rate_mm_yr) == pytest.approx((0.4 * DEGREE_KM * 30, 1.5))
    for text, words in (("<nrml/>", "OpenQuake's NRML"), ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities")):
        file.write_text(text)
        with pytest.raises(faultrates.DataError, match=words):
            from_layer(file)
