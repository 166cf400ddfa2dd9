"""After `connect`, `split` or `tile`, mapped faults are still edited and asked about by name."""

import logging
import math
from itertools import pairwise

import duckdb
import openpyxl
import pandas as pd
import pytest

import faultrates

KM = 1 / 111.19492664455873
#: Each is 10 km wide, so `connect` cuts Alder into six subsections of 4.9 km and Aspen into four.
ALDER, ASPEN = ("Alder", [(0, 0), (29.4, 0)]), ("Aspen", [(31, 0), (50, 0)])


def trace(*east_km):
    return f"LINESTRING ({', '.join(f'{km * KM:.7f} 0' for km in east_km)})"


def cells(path, table, column, name="Alder"):
    return faultrates.show(path, table, where={"parent": name})[column].tolist()


def slips(path, name="Alder"):
    return cells(path, "slip_rate", "slip_rate_mm_yr", name)


@pytest.fixture(scope="module")
def connected_once(drawn_once):
    layer = drawn_once((*ALDER, {"SlipRate": 4, "SlipRateStdDev": 1}), (*ASPEN, {"SlipRate": 2, "SlipRateStdDev": 1}))
    faultrates.init(path := layer.with_suffix(".duckdb"), layer)
    faultrates.connect(path)
    return path


@pytest.fixture
def pair(connected_once, copy_of, caplog):
    caplog.set_level(logging.INFO)
    return copy_of(connected_once)


def test_a_new_dip_or_rule_cuts_a_fault_afresh_and_the_typed_one_stays(pair):
    faultrates.set_(pair, "section", {"dip_deg": 30}, where={"segment": "Alder"})
    # It is now 20 km wide.
    assert cells(pair, "segment", "segment") == ["Alder.1", "Alder.2", "Alder.3"]
    assert cells(pair, "section", "dip_direction_deg") == pytest.approx([180] * 3)
    faultrates.set_(pair, "rupture_rule", {"subsection_widths": 0.25})
    assert (len(slips(pair)), len(slips(pair, "Aspen"))) == (6, 8)
    [typed] = faultrates.show(pair, "mapped_section", where={"segment": "Alder"}).itertuples()
    assert (typed.trace, typed.dip_deg, pd.isna(typed.dip_direction_deg)) == ("LINESTRING (0 0, 0.2644006 0)", 30, True)
    assert faultrates.report(pair, "connections").from_segment.tolist() == ["Alder.6"]


def test_what_is_typed_at_a_place_stays_there_when_the_fault_grows_at_its_start(pair):
    system = {"fault": "Alder system"}
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 9}, where={"segment": "Alder.2"})
    faultrates.set_(pair, "segment", {"last_event_year": 1800}, where={"segment": "Alder.5"})
    faultrates.add(pair, "excluded_rupture", system | {"rupture": "Alder.3+Alder.4", "containing": True})
    faultrates.add(
        pair, "rate_cap", system | {"from_segment": "Alder.5", "to_segment": "Alder.6", "max_rate_per_yr": 1}
    )
    faultrates.add(pair, "paleo_site", {"fault": "Alder", "segment": "Alder", "site": "Mill", "position_km": 12})
    faultrates.add(
        pair, "paleo_site", {"fault": "Alder", "segment": "Alder", "site": "Ford", "longitude": KM, "latitude": 0}
    )
    faultrates.set_(pair, "parent_connection", {"found": False, "from_segment": "Alder.4"})
    # Two more subsections of the same length come before the others.
    faultrates.set_(pair, "section", {"trace": trace(-9.8, 29.4)}, where={"segment": "Alder"})
    assert slips(pair) == [4, 4, 4, 9, 4, 4, 4, 4]
    assert faultrates.show(pair, "segment", where={"last_event_year": 1800}).segment.tolist() == ["Alder.7"]
    assert cells(pair, "excluded_rupture", "rupture") == ["Alder.5+Alder.6"]
    assert cells(pair, "rate_cap", "from_segment") == ["Alder.7"]
    sites = faultrates.show(pair, "paleo_site").set_index("site")
    assert sites.segment.to_dict() == {"Ford": "Alder.3", "Mill": "Alder.5"}
    assert sites.position_km["Mill"] == pytest.approx(21.8, abs=1e-3)
    assert faultrates.show(pair, "parent_connection").from_segment.tolist() == ["Alder.6"]


def test_places_stay_put_when_a_trace_is_drawn_the_other_way(pair):
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 9}, where={"segment": "Alder.2"})
    faultrates.add(pair, "excluded_rupture", {"fault": "Alder", "rupture": "Alder.1:2", "containing": True})
    faultrates.add(pair, "listed_rupture", {"fault": "Alder", "rupture": "Alder.5+Alder.6+Aspen.1"})
    faultrates.set_(pair, "section", {"trace": trace(29.4, 0)}, where={"segment": "Alder"})
    assert slips(pair) == [4, 4, 4, 4, 9, 4]
    assert cells(pair, "excluded_rupture", "rupture") == ["Alder.5+Alder.6"]
    assert cells(pair, "listed_rupture", "rupture") == ["Alder.2+Alder.1+Aspen.1"]


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        ("slip_rate", {"segment": "Alder.1", "deformation_model": "GPS", "slip_rate_mm_yr": 1}, "Alder.1's own row"),
        ("paleo_site", {"segment": "Alder.1", "site": "Mill"}, "trench Mill is on Alder.1"),
        ("paleo_site", {"segment": "Alder", "site": "Mill", "longitude": KM, "latitude": 0}, "Mill would be 14 km"),
        ("excluded_rupture", {"rupture": "Alder.1+Alder.2", "containing": True}, "excluded_rupture"),
    ],
)
def test_an_edit_that_would_take_away_a_place_is_refused(pair, table, row, words):
    faultrates.add(pair, table, {"fault": "Alder"} | row)
    with pytest.raises(faultrates.DataError, match=words):
        faultrates.set_(pair, "section", {"trace": trace(15, 29.4)}, where={"segment": "Alder"})
    assert len(faultrates.log(pair)) == 3


def test_a_value_of_the_whole_replaces_that_of_a_subsection_and_says_so(pair, caplog):
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 9, "sigma_mm_yr": 3}, where={"segment": "Alder.2"})
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 5}, where={"fault": "Alder"})
    assert "replaces Alder.2's own slip_rate_mm_yr of 9" in caplog.text
    assert (slips(pair), cells(pair, "slip_rate", "sigma_mm_yr")) == ([5] * 6, [1, 3, 1, 1, 1, 1])
    assert slips(pair, "Aspen") == [2] * 4


def test_two_values_that_come_to_share_a_subsection_are_not_lost_in_silence(pair, caplog):
    for segment, value in (("Alder.1", 7), ("Alder.2", 9)):
        faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": value}, where={"segment": segment})
    faultrates.set_(pair, "rupture_rule", {"subsection_widths": 1})
    assert slips(pair) == [7, 4, 4]
    assert "are dropped: Alder.2's own slip_rate_mm_yr of 9" in caplog.text


def test_sql_on_subsections_or_on_the_typed_rows_is_followed_by_solve(pair):
    with duckdb.connect(pair) as client:
        client.execute("UPDATE slip_rate SET slip_rate_mm_yr = 9 WHERE segment = 'Alder.6'")
        client.execute("UPDATE mapped_slip_rate SET slip_rate_mm_yr = 3 WHERE segment = 'Aspen'")
        client.execute("UPDATE section SET lower_depth_km = 20 WHERE segment LIKE 'Alder.%'")
    faultrates.solve(pair)
    assert (slips(pair), slips(pair, "Aspen")) == ([4, 4, 9], [3] * 4)
    assert not faultrates.runs(pair).stale.any()


def test_a_mended_subsection_mends_its_fault(pair):
    faultrates.set_(pair, "section", {"trace": trace(-9.8, 4.9)}, where={"segment": "Alder.1"})
    assert len(slips(pair)) == 6
    faultrates.connect(pair)
    lengths = faultrates.sql(pair, "SELECT length_km FROM segment_detail WHERE parent = 'Alder'").length_km
    assert lengths.tolist() == pytest.approx([4.9] * 8, abs=1e-4)


def test_a_mended_subsection_and_a_new_rake_for_all_of_it_both_count(pair):
    with duckdb.connect(pair) as client:
        client.execute("UPDATE section SET trace = ? WHERE segment = 'Alder.1'", [trace(-9.8, 4.9)])
        client.execute("UPDATE mapped_section SET rake_deg = 160 WHERE segment = 'Alder'")
    faultrates.connect(pair)
    assert cells(pair, "section", "rake_deg") == [160] * 8


def test_a_removed_subsection_leaves_its_gap(pair):
    faultrates.remove(pair, "segment", where={"segment": "Alder.1"}, cascade=True)
    faultrates.set_(pair, "rupture_rule", {"subsection_widths": 0.25})
    assert cells(pair, "segment", "segment") == [f"Alder.{number}" for number in range(3, 13)]


def test_a_new_fault_is_cut_and_connected_and_the_system_keeps_its_name(pair, drawn, caplog):
    faultrates.import_(pair, drawn(("Yew", [(52, 0), (99, 0)], {"SlipRate": 30})))
    assert "Cut into subsections and connected, as the other faults are: Yew" in caplog.text
    assert faultrates.report(pair, "systems")[["fault", "parents"]].to_numpy().tolist() == [["Alder system", 3]]
    faultrates.set_(pair, "fault", {"connected": False}, where={"fault": "Yew"})
    assert faultrates.show(pair, "segment", where={"fault": "Yew"}).segment.tolist() == ["Yew"]
    faultrates.remove(pair, "fault", where={"fault": "Aspen"}, cascade=True)
    assert faultrates.show(pair, "fault").fault.tolist() == ["Alder system", "Yew"]
    assert faultrates.show(pair, "mapped_segment").segment.tolist() == ["Alder"]


def test_a_mapped_fault_with_another_treatment_leaves_its_system_and_can_come_back(pair):
    faultrates.set_(pair, "fault", {"own_mag_area": "hanks_bakun"}, where={"fault": "Alder"})
    rows = faultrates.show(pair, "fault").fillna({"own_mag_area": ""})
    assert dict(zip(rows.fault, rows.own_mag_area)) == {"Aspen": "", "Alder": "hanks_bakun"}
    faultrates.set_(pair, "fault", {"own_mag_area": None}, where={"fault": "Alder"})
    assert faultrates.show(pair, "fault").fault.tolist() == ["Alder system"]


@pytest.mark.parametrize("kind", ["fault", "segment", "parent"])
def test_a_renamed_fault_is_still_followed(pair, kind):
    faultrates.add(pair, "fault_group", {"fault_group": "East", "fault": "Aspen"})
    faultrates.rename(pair, kind, "Aspen", "Poplar")
    assert faultrates.diff(pair, by_fault=True).to_numpy().tolist() == [
        ["Poplar", "name", "renamed", "Aspen", "Poplar"]
    ]
    faultrates.set_(pair, "section", {"lower_depth_km": 20}, where={"segment": "Poplar"})
    assert cells(pair, "segment", "segment", "Poplar") == ["Poplar.1", "Poplar.2"]
    assert faultrates.show(pair, "fault_group").fault.tolist() == ["Poplar"]


def test_a_distribution_of_a_mapped_fault_is_drawn_once_for_all_of_it(pair):
    row = {"fault": "Alder", "segment": "Alder", "quantity": "slip_rate_mm_yr", "sigma": 0.8}
    faultrates.add(pair, "distribution", row)
    faultrates.set_(pair, "section", {"trace": trace(-19, 29.4)}, where={"segment": "Alder"})
    assert faultrates.import_(pair, pd.DataFrame([row]), table="distribution").empty
    faultrates.sample(pair, n=3)
    drawn = faultrates.sql(pair, "SELECT count(*), count(DISTINCT value) FROM draw WHERE quantity = 'slip_rate_mm_yr'")
    assert drawn.to_numpy().tolist() == [[30, 3]]


def test_rows_about_one_fault_let_it_be_connected_and_stay_about_it(drawn, from_layer):
    path = from_layer(drawn((*ALDER, {"fault": "Alder", "SlipRate": 4}), (*ASPEN, {"fault": "Aspen", "SlipRate": 2})))
    target = {"target": "M7", "min_magnitude": 6.5, "rate_per_yr": 8e-4, "sigma_per_yr": 1e-6}
    faultrates.add(path, "target_mfd", {"fault": "Aspen"} | target)
    faultrates.add(path, "fault_group", {"fault_group": "East", "fault": "Aspen"})
    assert faultrates.connect(path).parents.tolist() == [2]
    faultrates.solve(path, settings={"mfd_weight": 1})
    rates = faultrates.sql(path, "FROM rupture_rate")
    on_aspen = rates[rates.rupture.str.contains("Aspen")]
    assert on_aspen.rate_per_yr[on_aspen.magnitude >= 6.5].sum() == pytest.approx(8e-4, rel=0.01)
    curve = faultrates.report(path, "mfd", fault="Aspen")
    assert curve.mean_cumulative_rate_per_yr[0] == pytest.approx(on_aspen.rate_per_yr.sum())
    assert faultrates.report(path, "ruptures", fault="Aspen").rupture.tolist() == on_aspen.rupture.tolist()
    # A rupture counts in the group by the share of its area that is on Aspen, whose subsections are 47.5 km² each.
    shares = faultrates.sql(
        path,
        "SELECT sum(segment ^@ 'Aspen') AS n FROM rupture_segment GROUP BY rupture_id ORDER BY rupture_id",
    ).n
    rates = rates.sort_values("rupture_id", ignore_index=True)
    total = faultrates.sql(path, "SELECT max(rate_per_yr) FROM region_rate WHERE region = 'East'").iloc[0, 0]
    assert total == pytest.approx((rates.rate_per_yr * shares * 47.5 / rates.area_km2).sum(), rel=1e-4)


def test_a_faults_own_weights_count_only_if_its_whole_system_has_them(pair, caplog):
    tree = {"level": "probability_model", "choice": ["poisson", "empirical"], "weight": 0.5}
    faultrates.import_(pair, pd.DataFrame(tree), table="logic_tree")
    faultrates.set_(pair, "segment", {"rate_ratio": 0.5}, all_=True)
    faultrates.solve(pair)
    own = {"level": "probability_model", "choice": "poisson", "weight": 1}
    faultrates.add(pair, "fault_weight", {"fault": "Aspen"} | own)
    faultrates.solve(pair)
    mixed = faultrates.forecast(pair, 2030, 50).iloc[0]
    assert "does not use the fault_weight of Aspen" in caplog.text
    assert mixed.mean_probability < 0.8 * mixed.poisson_probability
    faultrates.add(pair, "fault_weight", {"fault": "Alder"} | own)
    faultrates.solve(pair)
    poisson = faultrates.forecast(pair, 2030, 50).iloc[0]
    assert poisson.mean_probability == pytest.approx(poisson.poisson_probability)


def test_log_diff_and_compare_go_by_mapped_fault(pair, drawn):
    faultrates.solve(pair)
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 3}, where={"segment": "Aspen"})
    faultrates.set_(pair, "section", {"dip_deg": 30}, where={"segment": "Alder"})
    assert faultrates.log(pair).faults[:2].tolist() == ["Alder (dip_deg, subsections)", "Aspen (slip_rate_mm_yr)"]
    assert faultrates.diff(pair, 2, by_fault=True).to_numpy().tolist() == [
        ["Alder", "dip_deg", "changed", "90", "30"],
        ["Alder", "subsections", "changed", "6", "3"],
        ["Aspen", "slip_rate_mm_yr", "changed", "2", "3"],
    ]
    faultrates.rename(pair, "parent", "Aspen", "Poplar")
    faultrates.solve(pair, run="later")
    for run in ("main", "later"):
        faultrates.forecast(pair, 2030, 50, run=run, min_magnitudes=[6.5])
    rows = faultrates.compare(pair, "main", "later", by_fault=True).set_index("mapped_fault")
    # Alder has twice the area, and Poplar half as much slip again.
    assert rows.moment_change_percent.to_dict() == pytest.approx({"Alder": 100, "Poplar": 50}, abs=3)
    rates = faultrates.sql(pair, "FROM rupture_rate WHERE run = 'later' AND rupture LIKE '%Poplar%'")
    assert rows.second_rate_per_yr["Poplar"] == pytest.approx(rates.rate_per_yr.sum())
    above = rates.rate_per_yr[rates.magnitude >= 6.5].sum()
    assert rows.second_probability["Poplar"] == pytest.approx(1 - math.exp(-50 * above), rel=1e-6)


def test_a_split_fault_follows_its_typed_segments(catalog):
    path = catalog(segment_link="fault,from_segment,to_segment\nRidge,North,Middle\nRidge,Middle,South")
    faultrates.split(path, 30)
    faultrates.set_(path, "segment", {"length_km": 100}, where={"segment": "Middle"})
    assert cells(path, "segment", "length_km", "Middle") == [25] * 4
    middle = "+".join(f"Middle.{number}" for number in range(1, 5))
    assert middle in faultrates.show(path, "a_priori_rate").rupture.tolist()
    names = faultrates.show(path, "segment").segment.tolist()
    links = faultrates.show(path, "segment_link")
    assert sorted(zip(links.from_segment, links.to_segment)) == sorted(pairwise(names))
    faultrates.set_(path, "mapped_segment", {"split_km": 200}, all_=True)
    assert faultrates.show(path, "segment").segment.tolist() == ["North", "Middle", "South"]


def test_tiles_follow_their_surface_as_if_it_were_tiled_afresh(drawn, from_layer):
    def tiles(path):
        return [faultrates.show(path, table).drop(columns="position") for table in ("segment", "section")]

    afresh = from_layer(drawn(("Slab", [(0, 0), (80, 0)], {"DipDeg": 30, "LowDepth": 30})))
    faultrates.tile(afresh, "Slab", 10)
    wanted = tiles(afresh)
    path = from_layer(drawn(("Slab", [(0, 0), (80, 0)], {"DipDeg": 30, "LowDepth": 20, "SlipRate": 40})))
    faultrates.connect(path)
    faultrates.tile(path, "Slab", 20)
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 9}, where={"segment": "r0c3"})
    faultrates.tile(path, "Slab", 10)
    assert faultrates.show(path, "slip_rate", where={"slip_rate_mm_yr": 9}).segment.tolist() == [
        "r0c6",
        "r0c7",
        "r1c6",
        "r1c7",
    ]
    faultrates.set_(path, "section", {"lower_depth_km": 30}, where={"segment": "Slab"})
    for ours, theirs in zip(tiles(path), wanted):
        pd.testing.assert_frame_equal(ours, theirs)
    assert faultrates.show(path, "slip_rate", where={"slip_rate_mm_yr": 9}).segment.tolist() == [
        "r0c6",
        "r0c7",
        "r1c6",
        "r1c7",
    ]


def test_the_typed_tables_can_be_imported_again_after_connect(tmp_path):
    keys = {"fault": "Ridge", "segment": ["West", "East"]}
    tables = {
        "fault": {"fault": ["Ridge"], "note": "Mapped in 1990"},
        "segment": keys | {"length_km": None, "width_km": None},
        "section": keys
        | {"section": "A", "trace": [trace(0, 29.4), trace(50, 29.4)], "dip_deg": 90, "lower_depth_km": 10},
        "slip_rate": keys | {"slip_rate_mm_yr": [4, 2]},
        "segment_link": {"fault": ["Ridge"], "from_segment": "West", "to_segment": "East"},
        "paleo_site": keys | {"site": ["Mill", "Ford"], "position_km": [3, 33]},
        "paleo_event": {"fault": ["Ridge"], "site": "Ford", "event": "E1", "time_scale": "calendar", "date": 1500},
        "a_priori_rate": {"fault": "Ridge", "rupture": ["West", "West+East"], "rate_per_yr": 1e-3},
    }
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    other = {"fault": ["Yew"], "segment": "Yew"}
    faultrates.init(path := tmp_path / "typed.duckdb", frames)
    plane = other | {"section": "A", "trace": trace(52, 99), "dip_deg": 90, "lower_depth_km": 10}
    faultrates.import_(
        path, {"segment": pd.DataFrame(other | {"length_km": None, "width_km": None}), "section": pd.DataFrame(plane)}
    )
    assert faultrates.connect(path).parents.tolist() == [3]
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 9}, where={"segment": "West.2"})
    assert faultrates.import_(path, frames, dry_run=True).to_numpy().tolist() == []
    assert set(faultrates.show(path, "segment", where={"fault": "Ridge"}).parent) == {"West", "East"}
    faultrates.export(path, tmp_path / "all.xlsx")
    faultrates.init(copy := tmp_path / "copy.duckdb", tmp_path / "all.xlsx")
    for table in ("segment", "slip_rate", "mapped_segment", "mapped_section", "mapped_slip_rate"):
        pd.testing.assert_frame_equal(faultrates.show(copy, table), faultrates.show(path, table))


def test_a_size_that_is_drawn_for_a_mapped_fault_is_shared_among_its_subsections(pair):
    row = {"fault": "Alder", "segment": "Alder", "quantity": "length_km", "minimum": 24, "maximum": 30}
    faultrates.add(pair, "distribution", row)
    faultrates.set_(pair, "distribution", {"maximum": 36}, where={"segment": "Alder"})
    assert (cells(pair, "distribution", "minimum"), cells(pair, "distribution", "maximum")) == ([4] * 6, [6] * 6)


def test_a_trench_goes_to_its_place_however_that_is_given(drawn, from_layer):
    faultrates.connect(path := from_layer(drawn(ALDER)))
    faultrates.add(path, "paleo_site", {"fault": "Alder", "segment": "Alder", "site": "Mill", "position_km": 2})
    assert cells(path, "paleo_site", "segment") == ["Alder.1"]
    faultrates.set_(path, "paleo_site", {"position_km": 22})
    assert cells(path, "paleo_site", "segment") == ["Alder.5"]
    faultrates.set_(path, "paleo_site", {"longitude": 28 * KM, "latitude": 0})
    assert cells(path, "paleo_site", "segment") == ["Alder.6"]


def edit_cell(book, sheet, segment, column, value):
    workbook = openpyxl.load_workbook(book)
    names, *rows = workbook[sheet].iter_rows()
    place = {cell.value: number for number, cell in enumerate(names)}
    [row] = [row for row in rows if row[place["segment"]].value == segment]
    row[place[column]].value = value
    workbook.save(book)


def test_a_workbook_can_come_back_again_but_not_to_subsections_that_have_moved(pair, tmp_path):
    faultrates.export(pair, book := tmp_path / "pair.xlsx")
    edit_cell(book, "mapped_section", "Alder", "lower_depth_km", 5)
    edit_cell(book, "mapped_slip_rate", "Aspen", "slip_rate_mm_yr", 3)
    faultrates.import_(pair, book)
    edit_cell(book, "slip_rate", "Aspen.1", "sigma_mm_yr", 0.5)
    faultrates.import_(pair, book)
    assert (len(slips(pair)), slips(pair, "Aspen")) == (12, [3] * 4)
    assert cells(pair, "slip_rate", "sigma_mm_yr", "Aspen") == [0.5, 1, 1, 1]
    edit_cell(book, "slip_rate", "Alder.6", "slip_rate_mm_yr", 9)
    with pytest.raises(faultrates.DataError, match="no longer at the same place"):
        faultrates.import_(pair, book)


def test_partial_ruptures_can_be_corrected_and_outlast_being_made_whole(pair):
    key = {"fault": "Alder", "segment": "Alder"}
    events = key | {"number": [1, 2], "last_event_year": [1900, 1500], "trace": [trace(0, 9.8), None]}
    faultrates.set_(pair, "segment", {"last_event_year": 1900}, where={"segment": "Alder"})
    faultrates.import_(pair, pd.DataFrame(events), table="partial_rupture")
    faultrates.set_(pair, "mapped_partial_rupture", {"last_event_year": 1906}, where={"number": 1})
    dates = [1906, 1906, 1500, 1500, 1500, 1500]
    assert cells(pair, "segment", "last_event_year") == dates
    faultrates.set_(pair, "fault", {"connected": False}, where={"fault": "Alder"})
    faultrates.set_(pair, "fault", {"connected": None}, where={"fault": "Alder"})
    assert cells(pair, "segment", "last_event_year") == dates


def test_a_value_that_the_fault_has_already_replaces_a_subsections_with_a_word(pair, caplog):
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 9}, where={"segment": "Alder.2"})
    faultrates.set_(pair, "slip_rate", {"slip_rate_mm_yr": 4}, where={"segment": "Alder"})
    assert "replaces Alder.2's own slip_rate_mm_yr of 9" in caplog.text


def test_a_barrier_between_two_mapped_faults_can_name_either(pair):
    faultrates.add(pair, "excluded_rupture", {"fault": "Aspen", "rupture": "Aspen+Alder", "containing": True})
    assert cells(pair, "excluded_rupture", "rupture") == ["Alder.6+Aspen.1"]


def test_limits_and_rates_on_a_split_fault_are_as_if_they_had_come_before(catalog):
    def finished(path, *, split_first):
        if split_first:
            faultrates.split(path, 10)
        faultrates.set_(path, "segment", {"length_km": 70}, where={"segment": "North"})
        faultrates.add(path, "a_priori_rate", {"fault": "Ridge", "rupture": "North+Middle", "rate_per_yr": 1e-3})
        if not split_first:
            faultrates.split(path, 10)
        return faultrates.sql(path, "SELECT rupture, floor_only_rated FROM rupture JOIN fault USING (fault) ORDER BY 1")

    tables = {"fault": "fault,max_segments\nRidge,2", "a_priori_rate": None}
    early, late = (finished(catalog(name, **tables), split_first=name == "early") for name in ("early", "late"))
    pd.testing.assert_frame_equal(early, late)
