"""Joining slip rates, dates and trenches to two faults along the equator, where a degree is 111.19 km."""

import json
import math

import pytest

import faultrates

DEGREE_KM = 6371 * math.pi / 180


@pytest.fixture(scope="module")
def study_once(mapped_once):
    lynx = ("Lynx", [[0, 0], [0.4, 0]], {"DipDeg": 30, "FaultID": 1})
    layer = mapped_once(lynx, ("Vole", [[0, 0.15], [0.4, 0.15]], {"FaultID": 2}))
    faultrates.init(path := layer.with_name("study.duckdb"), layer)
    return path


@pytest.fixture
def study(study_once, copy_of):
    return copy_of(study_once)


@pytest.fixture
def layer(tmp_path):
    """Write features, each given as its coordinates and its properties."""

    def write(*features):
        items = [
            {
                "properties": properties,
                "geometry": {"type": "LineString" if isinstance(at[0], list) else "Point", "coordinates": at},
            }
            for at, properties in features
        ]
        (tmp_path / "layer.geojson").write_text(json.dumps({"features": items}))
        return tmp_path / "layer.geojson"

    return write


def column(path, table, name):
    return faultrates.show(path, table).set_index("segment")[name].fillna(-1).to_dict()


def notes(report):
    return "\n".join(report.attrs["notes"])


def test_a_layer_of_values_leaves_the_geometry_alone(study, layer):
    before = faultrates.show(study, "section")
    short = [[0, 0], [0.1, 0]]
    faultrates.import_(study, layer((short, {"name": "lynx", "SlipRate": 2, "SlipRateStdDev": 0.4})))
    options = {"mapping": {"last_event_year": "year"}, "defaults": {"dip_deg": 90, "lower_depth_km": 15}}
    faultrates.import_(study, layer((short, {"name": "Lynx", "year": 1840})), **options)
    assert column(study, "slip_rate", "slip_rate_mm_yr") == {"Lynx": 2, "Vole": 5}
    assert column(study, "segment", "last_event_year") == {"Lynx": 1840, "Vole": -1}
    assert faultrates.show(study, "section").equals(before)


def test_deformation_models_are_joined_by_id_and_a_throw_takes_the_segments_dip(study, layer, tmp_path):
    (table := tmp_path / "models.csv").write_text(
        "FaultID,deformation_model,slip_rate_mm_yr\n1,a,3\n2,a,4\n1,b,6\n9,b,7\n"
    )
    assert "row 5 (9) is left: no segment has the id 9" in notes(faultrates.import_(study, table))
    faultrates.import_(study, layer(([0.2, 0.01], {"throw_rate": "1 ± 0.2"})), defaults={"deformation_model": "c"})
    rates = faultrates.sql(study, "FROM slip_rate WHERE deformation_model IS NOT NULL").set_index(
        ["segment", "deformation_model"]
    )
    expected = {("Lynx", "a"): 3, ("Vole", "a"): 4, ("Lynx", "b"): 6, ("Lynx", "c"): 2}
    assert rates.slip_rate_mm_yr.to_dict() == pytest.approx(expected)


def test_ids_that_number_something_else_are_not_used(study, layer):
    points = layer(([0.2, 0.15], {"id": 1, "CalYear": 1500}), ([0.2, 0], {"id": 2, "CalYear": 1600}))
    faultrates.import_(study, points)
    assert column(study, "segment", "last_event_year") == {"Lynx": 1600, "Vole": 1500}


def test_each_match_by_distance_is_shown_and_can_be_corrected(study, layer):
    sites = layer(
        ([0.1, 0.05], {"site": "Mill", "Mean rate": 0.002}),
        ([0.1, 0.07], {"site": "Ford", "Mean rate": 0.001}),
        ([0.1, 1.15], {"site": "Far", "Mean rate": 0.001}),
    )
    said = notes(faultrates.import_(study, sites, matches={"Ford": "Vole"}))
    for words in (
        f"(Mill) → Lynx, {0.05 * DEGREE_KM:.1f} km",
        f"(Ford) → Vole, {0.08 * DEGREE_KM:.1f} km",
        "(Far) is left: is 111 km",
    ):
        assert words in said
    assert column(study, "paleo_site", "site") == {"Lynx": "Mill", "Vole": "Ford"}
    with pytest.raises(faultrates.DataError, match="6 km from the nearest trace"):
        faultrates.import_(study, sites, within_km=2)


def test_a_name_alone_does_not_join_a_row_that_is_far_away(study, layer):
    report = faultrates.import_(
        study, layer(([9, 0], {"name": "Lynx", "CalYear": 1900}), ([0, 0], {"name": "Lynx", "CalYear": 1200}))
    )
    assert "has the name of Lynx, but lies 956 km from it" in notes(report)
    assert column(study, "segment", "last_event_year")["Lynx"] == 1200


@pytest.mark.slow
@pytest.mark.parametrize("split_before", [0, 1, 2])
def test_the_latest_date_wins_and_a_line_dates_what_it_covers_in_any_order(study, layer, split_before):
    lines = [
        ([[0, 0.005], [0.16, 0.005]], {"CalYear": 1900}),
        ([[0.12, 0], [0.32, 0]], {"name": "Lynx", "CalYear": 1700}),
    ]
    points = [([0.35, 0], {"CalYear": 1200}), ([0.05, 0], {"CalYear": 900})]
    for step, features in enumerate([lines, points, None]):
        if step == split_before:
            faultrates.split(study, 12, fault="Lynx")
        if features:
            faultrates.import_(study, layer(*features))
    expected = {"Lynx.1": 1900, "Lynx.2": 1900, "Lynx.3": 1700, "Lynx.4": 1200, "Vole": -1}
    assert column(study, "segment", "last_event_year") == expected
    assert faultrates.show(study, "partial_rupture").empty


def test_a_date_typed_later_overrules_the_lines(study, layer):
    faultrates.import_(study, layer(([[0, 0], [0.1, 0]], {"CalYear": 1900})))
    faultrates.set_(study, "segment", {"last_event_year": 1850}, where={"segment": "Lynx"})
    faultrates.split(study, 30, fault="Lynx")
    assert column(study, "segment", "last_event_year") == {"Lynx.1": 1850, "Lynx.2": 1850, "Vole": -1}


def test_lines_give_their_slip_rates_to_what_they_cover(study, layer):
    lines = layer(
        ([[0, 0], [0.1, 0]], {"name": "Lynx", "SlipRate": 8}), ([[0.1, 0], [0.4, 0]], {"name": "Lynx", "SlipRate": 4})
    )
    faultrates.import_(study, lines)
    assert column(study, "slip_rate", "slip_rate_mm_yr")["Lynx"] == pytest.approx(8 / 4 + 4 * 3 / 4)
    faultrates.split(study, 12, fault="Lynx")
    faultrates.import_(study, lines)
    assert list(column(study, "slip_rate", "slip_rate_mm_yr").values()) == pytest.approx([8, 4, 4, 4, 5])


def test_a_table_reaches_the_subsections_of_a_segment(study, tmp_path):
    faultrates.split(study, 30)
    (tmp_path / "slip_rate.csv").write_text("fault,segment,slip_rate_mm_yr\nLynx,Lynx,7\nVole,Vole.2,1\n")
    faultrates.import_(study, tmp_path / "slip_rate.csv")
    assert column(study, "slip_rate", "slip_rate_mm_yr") == {"Lynx.1": 7, "Lynx.2": 7, "Vole.1": 5, "Vole.2": 1}
    assert set(column(study, "slip_rate", "sigma_mm_yr").values()) == {1}


def test_joining_across_the_date_line(mapped, layer, tmp_path):
    faultrates.init(path := tmp_path / "fiji.duckdb", mapped(("Strait", [[179.8, 0], [-179.8, 0]])))
    faultrates.split(path, 12)
    faultrates.import_(path, layer(([[180.01, 0.01], [-179.8, 0.01]], {"CalYear": 1900})))
    assert list(column(path, "segment", "last_event_year").values()) == [-1, -1, 1900, 1900]


@pytest.mark.parametrize("settings", [{}, {"rate_model": "unsegmented"}])
def test_segments_with_no_slip_rate_are_left_out_on_request(catalog, caplog, settings):
    path = catalog(slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nRidge,North,5,1", a_priori_rate=None)
    with pytest.raises(faultrates.DataError, match="skip_missing_slip_rates=true"):
        faultrates.solve(path, settings=settings)
    summary = faultrates.solve(path, settings=settings | {"skip_missing_slip_rates": True})
    assert summary.moment_rate_nm_yr.sum() == pytest.approx(3e10 * 40e3 * 12.5e3 * 5e-3 * 0.9, rel=1e-3)
    assert "leaves out 2 of 3 segments" in caplog.text and "no slip rate: Middle, South" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(("fault_type", "rate_model"), [("a", "segmented"), ("a", "unsegmented"), ("b", "segmented")])
def test_no_rupture_jumps_a_segment_that_is_left_out(catalog, tmp_path, fault_type, rate_model):
    path = catalog(
        fault=f"fault,fault_type\nRidge,{fault_type}\nBare,{fault_type}",
        segment="fault,segment,length_km,width_km\nRidge,A,40,12\nRidge,B,40,12\nRidge,C,40,12\nRidge,D,40,12\nBare,E,9,9",
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nRidge,A,5,1\nRidge,C,5,1\nRidge,D,5,1",
        a_priori_rate=None,
    )
    faultrates.solve(path, settings={"rate_model": rate_model, "skip_missing_slip_rates": True})
    sources = faultrates.sql(path, "FROM source_rate")
    assert sources.length_km.max() == 80
    assert sources.moment_rate_nm_yr.sum() == pytest.approx(3e10 * 120e3 * 12e3 * 5e-3 * 0.9, rel=1e-3)
    faultrates.forecast(path, 2030, 30)
    assert set(faultrates.sql(path, "FROM fault_probability").fault) == {"Ridge"}
    faultrates.html(path, tmp_path / "page.html")
    assert "no slip rate: E, B" in (tmp_path / "page.html").read_text("utf-8")


def test_row_numbers_do_not_beat_a_nearer_trace(study, layer):
    lines = [
        ([[0, y], [0.4, y]], {"id": number, "SlipRate": rate}) for number, y, rate in ((1, 0.085, 1), (2, 0.065, 9))
    ]
    faultrates.import_(study, layer(*lines))
    assert column(study, "slip_rate", "slip_rate_mm_yr") == {"Lynx": 9, "Vole": 1}


def test_a_named_row_that_lies_nearer_to_another_trace_is_listed(study, layer):
    report = faultrates.import_(study, layer(([0.2, 0.085], {"name": "Lynx", "CalYear": 1900})))
    assert "Lynx, 9.5 km away; but Vole is nearer" in notes(report)


def test_a_line_straight_across_a_fault_dates_the_subsection_that_it_crosses(study, layer):
    faultrates.split(study, 12, fault="Lynx")
    faultrates.import_(study, layer(([[0.25, -0.02], [0.25, 0.02]], {"CalYear": 1900})))
    assert list(column(study, "segment", "last_event_year").values()) == [-1, -1, 1900, -1, -1]


def test_a_layer_is_not_counted_twice_after_a_split_or_a_rename(study, study_once, caplog):
    layer = study_once.with_name("faults.geojson")
    faultrates.split(study, 12, fault="Lynx")
    assert faultrates.import_(study, layer).empty
    assert faultrates.import_(study, layer, geometry="keep").empty
    faultrates.rename(study, "segment", "Vole", "Mouse")
    faultrates.import_(study, layer, skip_errors=True)
    assert "is new, but lies on the study's 'Mouse'" in caplog.text


@pytest.mark.parametrize(
    ("text", "table", "name", "value"),
    [
        ("Name,Last event\nLynx,1850", "segment", "last_event_year", 1850),
        ("Site,Lat,Lon,Slip rate (mm/yr)\nMill,0.01,0.2,7", "slip_rate", "slip_rate_mm_yr", 7),
        ("fault,segment,last_event_year\nLynx,Lynx,1850", "segment", "last_event_year", 1850),
    ],
)
def test_a_table_to_join_is_known_by_its_headings(study, tmp_path, text, table, name, value):
    (tmp_path / "new.csv").write_text(text)
    faultrates.import_(study, tmp_path / "new.csv")
    assert column(study, table, name)["Lynx"] == value


@pytest.mark.slow
@pytest.mark.parametrize(("date", "rate"), [("MRE (yr BP)", "SR (cm/yr)"), ("MRE_BP", "SR_cm_yr")])
def test_the_unit_in_a_mapped_name_is_heeded(study, layer, tmp_path, date, rate):
    (table := tmp_path / "new.csv").write_text(f"Name,{date},{rate}\nVole,300,0.5")
    for file in (layer(([0, 0], {"name": "Lynx", date: 300, rate: 0.5})), table):
        faultrates.import_(study, file, mapping={"slip_rate_mm_yr": rate})
        faultrates.import_(study, file, mapping={"last_event_year": date})
    assert [column(study, "slip_rate", "slip_rate_mm_yr")[name] for name in ("Lynx", "Vole")] == [5, 5]
    assert column(study, "segment", "last_event_year") == {"Lynx": 1650, "Vole": 1650}


def test_a_floating_sources_rate_is_shared_across_a_skipped_segment(catalog, caplog):
    path = catalog(
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\nRidge,North,5,1\nRidge,South,4,1",
        floating_source="fault,floating_source,segments,magnitude,rate_per_yr\nRidge,Small,North+Middle+South,6.5,0.001",
        a_priori_rate=None,
    )
    faultrates.solve(path, settings={"skip_missing_slip_rates": True})
    stored = faultrates.sql(
        path, "FROM result_rate JOIN result_rupture USING (run, rupture_id) WHERE kind <> 'segmented'"
    )
    assert sorted(stored.a_priori_rate_per_yr) == pytest.approx([0.001 * 40 / 125.5, 0.001 * 60 / 125.5])
    caplog.clear()
    faultrates.report(path, "total-mfd")
    assert "leaves out 1 segment with no slip rate" in caplog.text
