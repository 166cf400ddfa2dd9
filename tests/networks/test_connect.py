"""What `connect` does to the rest of a study."""

import shlex

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates import DataError

WEST, EAST = ("West", [(0, 0), (29, 0)]), ("East", [(59, 0), (31, 0)])
#: It leaves East at a low angle, and is not linked end to start.
BRANCH = ("Branch", [(45, 1), (70, 12)])


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def inputs(path, *tables):
    return [faultrates.sql(path, f"FROM {table} ORDER BY ALL").to_csv() for table in tables or ["input_state"]]


@pytest.mark.slow
def test_it_is_one_revision_that_can_be_tried_repeated_and_undone(drawn, from_layer, ruptures_of):
    path = from_layer(drawn(WEST, EAST, BRANCH))
    before, tried = inputs(path), faultrates.connect(path, dry_run=True)
    assert inputs(path) == before
    assert tried.attrs["title"].startswith("Dry run")
    assert faultrates.connect(path).equals(tried)
    faultrates.connect(path)
    assert len(faultrates.log(path)) == 2
    faultrates.revert(path)
    assert inputs(path) == before
    assert len(ruptures_of(path)) == 4
    faultrates.revert(path)
    assert len(ruptures_of(path)) == tried.ruptures.sum()


@pytest.mark.slow
def test_faults_that_are_added_later_give_the_same_study(drawn, from_layer, tmp_path):
    faultrates.init(at_once := tmp_path / "at_once.duckdb", drawn(WEST, EAST, BRANCH))
    faultrates.connect(at_once)
    faultrates.connect(path := from_layer(drawn(WEST, BRANCH)))
    faultrates.import_(path, drawn(EAST))
    faultrates.connect(path)
    tables = ("fault", "segment", "slip_rate", "parent_connection", "rupture_rule")
    assert inputs(path, *tables) == inputs(at_once, *tables)
    assert faultrates.sql(path, "FROM rupture").equals(faultrates.sql(at_once, "FROM rupture"))


@pytest.mark.slow
def test_a_system_is_named_after_its_main_fault_and_keeps_a_name_that_you_give_it(drawn, from_layer):
    path = from_layer(
        drawn(
            ("Baker", [(0, 0), (40, 0)]),
            ("Great (north)", [(41, 0), (70, 0)]),
            ("Great (south)", [(71, 0), (100, 0)]),
            ("Lone", [(0, 50), (20, 50)]),
        )
    )
    assert faultrates.connect(path).fault.tolist() == ["Great system", "Lone"]
    faultrates.rename(path, "fault", "Great system", "Mine")
    faultrates.rename(path, "parent", "Baker", "Barker")
    faultrates.rename(path, "segment", "Barker.8", "Tip")
    assert faultrates.connect(path).fault.tolist() == ["Mine", "Lone"]
    assert faultrates.why(path, "Barker", "Great (north)").rupture[0] == "Barker.7:Tip+Great (north).1:2"
    faultrates.import_(path, drawn(("Greater", [(102, 0), (300, 0)])))
    assert faultrates.connect(path).fault.tolist() == ["Mine", "Lone"]


def test_right_lateral_is_not_joined_to_left_lateral_and_an_import_says_that_it_was(drawn, from_layer, caplog):
    path = from_layer(
        drawn(
            ("Marten", [(0, 0), (60, 0)]),
            ("Stoat", [(60, 0), (115, 5)], {"Rake": 0}),
            ("Weasel", [(115, 5), (117, 33)], {"Rake": -90, "DipDeg": 50}),
        )
    )
    assert "Marten to Stoat (opposite senses of strike slip), Stoat to Weasel (a turn of 81°)" in caplog.text
    faultrates.connect(path)
    assert not faultrates.sql(path, "FROM rupture_detail").jump_count.any()


def test_overlaps_and_branches_are_connected_at_their_closest_points(drawn, from_layer):
    path = from_layer(
        drawn(("Heron", [(0, 0), (54, 0)]), ("Egret", [(44, 1), (100, 3)]), ("Bittern", [(22, 0), (-10, -11)]))
    )
    faultrates.connect(path)
    rows = faultrates.report(path, "connections")
    assert rows[["from_segment", "to_segment"]].to_numpy().tolist() == [
        ["Bittern.1", "Heron.5"],
        ["Egret.1", "Heron.9"],
    ]
    assert (rows.ruptures > 0).all()


def test_a_dipping_fault_is_reached_at_depth(drawn, from_layer):
    """A plane dips 45° under a vertical one that is 12 km away, and its bottom edge comes within 2 km."""
    thrust = ("Thrust", [(0, 12), (20, 12)], {"DipDeg": 45, "Rake": 90})
    faultrates.connect(path := from_layer(drawn(("Wall", [(0, 0), (20, 0)]), thrust)))
    assert faultrates.show(path, "parent_connection").distance_km.tolist() == pytest.approx([2], abs=1e-3)


@pytest.fixture(scope="module")
def typed_once(drawn_once, tmp_path_factory):
    """Ridge was typed as a chain, whose second segment is drawn backwards and turns by 70°. Spur is beside it."""
    path = tmp_path_factory.mktemp("typed") / "typed.duckdb"
    segments = frame("fault segment length_km width_km", ("Ridge", "North", 29, 10), ("Ridge", "South", 29, 10))
    faultrates.init(path, {"segment": segments.assign(last_event_year=[1800, 1900])})
    south = [(38 + 29 * np.cos(np.radians(70)), 29 * np.sin(np.radians(70))), (38, 0)]
    faultrates.import_(path, drawn_once(("North", [(0, 0), (29, 0)]), ("South", south), ("Spur", [(-25, 2), (3, 2)])))
    return path


@pytest.fixture
def typed(typed_once, copy_of):
    return copy_of(typed_once)


@pytest.mark.slow
def test_a_typed_chain_is_kept_with_all_that_split_carries(typed, ruptures_of, caplog):
    rates = frame("fault rupture rate_per_yr", ("Ridge", "North+South", 1e-3), ("Ridge", "South", 2e-3))
    faultrates.import_(
        typed,
        {
            "a_priori_rate": rates.assign(pinned=True),
            "rate_cap": frame("fault from_segment to_segment max_rate_per_yr", ("Ridge", "North", "South", 0.01)),
            "paleo_site": frame(
                "fault site segment position_km", ("Ridge", "Pit", "South", 31), ("Spur", "Pit", "Spur", None)
            ),
            "distribution": frame("fault segment quantity sigma", ("Ridge", "South", "slip_rate_mm_yr", 1)),
            "transect": frame("transect fault segment max_mm_yr", ("Across", "Spur", "Spur", 9)),
        },
    )
    moment = "SELECT sum(area_km2 * slip_rate_mm_yr) AS total FROM segment_detail JOIN slip_rate USING (fault, segment)"
    before = faultrates.sql(typed, moment).total[0]
    assert faultrates.connect(typed).fault.tolist() == ["Ridge system"]
    assert faultrates.sql(typed, moment).total[0] == pytest.approx(before, rel=1e-6)

    rows = faultrates.report(typed, "connections")
    assert rows[["from_segment", "to_segment", "status"]].to_numpy().tolist() == [
        ["North.6", "South.6", "typed"],
        ["North.1", "Spur.6", "found"],
    ]
    assert (rows.distance_km[0], rows.turn_deg[0], rows.max_rate_per_yr[0]) == pytest.approx((9, 70, 0.01), abs=0.01)
    assert faultrates.show(typed, "paleo_site")[["site", "segment"]].to_numpy().tolist() == [
        ["Pit (Ridge)", "South.6"],
        ["Pit (Spur)", "Spur.4"],
    ]
    segments = faultrates.show(typed, "segment").groupby("parent").last_event_year
    assert (
        segments.min().fillna(0).to_dict()
        == segments.max().fillna(0).to_dict()
        == {"North": 1800, "South": 1900, "Spur": 0}
    )
    assert len(faultrates.show(typed, "distribution")) == 6
    assert "has a-priori rates, but none on Spur" in caplog.text

    both = [one for one in ruptures_of(typed).index if {"North.6", "South.6"} <= one]
    assert list(map(len, both)) == [12]
    faultrates.solve(typed)
    pinned = faultrates.sql(typed, "FROM rupture_rate WHERE run = 'main' AND pinned ORDER BY segment_count")
    assert pinned.solved_rate_per_yr.tolist() == pytest.approx([2e-3, 1e-3])
    assert faultrates.show(typed, "paleo_site").position_km[0] == pytest.approx(29 - 2, abs=1e-3)
    faultrates.solve(typed, settings={"rate_model": "unsegmented"})
    assert faultrates.sql(typed, "FROM source_rate").length_km.tolist() == pytest.approx([29, 29, 28], abs=1e-3)


@pytest.mark.slow
def test_dated_trenches_on_several_parents_stay_on_one_line(typed, caplog):
    sites = frame("fault site segment position_km", ("Ridge", "A", "North", 10), ("Ridge", "B", "South", 50))
    dates = [("Ridge", site, f"E{year}", "calendar", year, 15) for site in "AB" for year in (1300, 1550, 1800)]
    events = frame("fault site event time_scale date sigma_yr", *dates)
    faultrates.import_(typed, {"paleo_site": sites, "paleo_event": events})
    faultrates.solve(typed, run="before", settings={"rate_model": "unsegmented"})
    faultrates.connect(typed, rules={"max_jump_turn_deg": 80, "max_total_turn_deg": 80})
    faultrates.solve(typed, run="after", settings={"rate_model": "unsegmented", "aftershock_fraction": 0.1})
    seen = faultrates.sql(typed, "FROM site_residual ORDER BY site, run").groupby("run").rate_per_yr
    np.testing.assert_allclose(*seen.agg(list), rtol=1e-4)
    faultrates.paleo_correlate(typed, "Ridge system", scenarios=50, save_a_priori="dated")
    assert faultrates.show(typed, "a_priori_rate").rupture.str.contains("North.6+South.6", regex=False).any()
    faultrates.set_(typed, "parent_connection", {"allowed": False}, where={"to_parent": "South"})
    assert "runs across a forbidden connection" in caplog.text


def test_a_barrier_across_a_proposed_link_still_holds(drawn, from_layer):
    path = from_layer(drawn(WEST, ("East", [(27, 1), (59, 1)])))
    faultrates.add(path, "excluded_rupture", {"fault": "West system", "rupture": "West+East", "containing": True})
    faultrates.connect(path)
    assert faultrates.why(path, "West", "East").rule.unique().tolist() == ["excluded_rupture"]


def test_max_segments_keeps_its_reach(drawn, from_layer):
    path = from_layer(drawn(WEST, EAST, ("Far", [(61, 0), (90, 0)])))
    faultrates.set_(path, "fault", {"max_segments": 2}, where={"fault": "West system"})
    faultrates.connect(path)
    assert faultrates.report(path, "systems").most_jumps.tolist() == [1]


def test_shared_a_priori_rates_still_serve_each_model_when_faults_are_joined(typed):
    rows = [("Ridge", "North", "low", 1e-3), ("Ridge", "North", "high", 3e-3), ("Spur", "Spur", None, 2e-3)]
    faultrates.import_(typed, {"a_priori_rate": frame("fault rupture a_priori_model rate_per_yr", *rows)})
    faultrates.connect(typed)
    faultrates.solve(typed, settings={"a_priori_model": "high"})
    rated = faultrates.sql(typed, "FROM rupture_rate WHERE a_priori_status = 'known' ORDER BY rupture")
    assert rated.a_priori_rate_per_yr.tolist() == [3e-3, 2e-3]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("target_mfd", {"target": "Large", "min_magnitude": 7, "rate_per_yr": 1e-3, "sigma_per_yr": 1e-4}),
        ("fault_group", {"fault_group": "Mine"}),
    ],
)
def test_a_row_about_a_whole_fault_stays_with_it_in_a_larger_one(typed, table, row):
    faultrates.add(typed, table, row | {"fault": "Ridge"})
    [system] = faultrates.connect(typed).fault
    assert system != "Ridge"
    assert faultrates.show(typed, table).fault.tolist() == ["Ridge"]
    faultrates.set_(typed, "parent_connection", {"allowed": False}, where={"to_parent": "Spur"})
    assert faultrates.sql(typed, "SELECT count(*) FROM fault").iloc[0, 0] == 2
    assert faultrates.show(typed, table).fault.tolist() == ["Ridge"]


def test_faults_that_are_solved_differently_stay_apart(typed, caplog):
    faultrates.set_(typed, "fault", {"own_mag_area": "leonard"}, where={"fault": "Spur"})
    assert len(faultrates.connect(typed)) == 2
    assert "North and Spur (own_mag_area)" in caplog.text
    assert faultrates.why(typed, "North", "Spur").rule.tolist() == ["own_mag_area"]
    with pytest.raises(DataError, match="differ in own_mag_area"):
        faultrates.add(typed, "parent_connection", {"from_parent": "Spur", "to_parent": "North"})


@pytest.mark.slow
def test_faults_that_cannot_be_connected_are_left_with_a_word(drawn, from_layer, folder, ruptures_of, caplog):
    far = [(name, [(0, 50 * n), (30, 50 * n)]) for n, name in enumerate(["Minor", "Private"], start=1)]
    path = from_layer(drawn(WEST, ("East", EAST[1], {"Rake": None}), *far))
    faultrates.import_(path, folder())
    faultrates.set_(path, "fault", {"fault_type": "b"}, where={"fault": "Minor"})
    faultrates.set_(path, "fault", {"connected": False}, where={"fault": "Private"})
    assert faultrates.connect(path).parents.tolist() == [2]
    for words in ("'Minor' as before: a Type-B", "'Private' as before", "'Ridge' as before: every", "no rake for East"):
        assert words in caplog.text
    ruptures = ruptures_of(path)
    assert ruptures.fault.value_counts().to_dict() == {"West system": 15 + 15 + 25, "Ridge": 6, "Private": 1}
    assert ruptures.fault.is_monotonic_increasing
    assert faultrates.solve(path).ruptures.sum() == 62
    faultrates.split(path, 15)
    assert ruptures_of(path).fault.value_counts()["West system"] == 55


def test_a_study_with_no_map_is_refused(catalog):
    with pytest.raises(DataError, match="there is no fault to connect"):
        faultrates.connect(catalog())


def test_subsections_that_split_has_cut_are_taken_as_they_are(drawn, from_layer):
    faultrates.split(path := from_layer(drawn(WEST, EAST)), 15)
    assert faultrates.connect(path)[["subsections", "ruptures"]].to_numpy().tolist() == [[4, 3]]
    assert faultrates.sql(path, "SELECT max(length_km) AS km FROM rupture").km[0] == pytest.approx(57, abs=1e-3)
    assert faultrates.show(path, "parent_connection").distance_km.tolist() == pytest.approx([2], abs=1e-4)


def test_segments_of_one_parent_are_one_line_unless_they_lie_side_by_side(drawn, from_layer, caplog):
    named = [(*one, {"ParentName": "Main"}) for one in (WEST, EAST)]
    twins = [
        (name, [(0, y), (29, y)], {"ParentName": "Twin", "fault": "T"}) for name, y in (("Left", 50), ("Right", 52))
    ]
    faultrates.connect(path := from_layer(drawn(*named, *twins)))
    assert "parent 'Twin' do not follow one another" in caplog.text
    assert set(faultrates.show(path, "segment").parent) == {"Main", "Left", "Right"}
    rows = faultrates.sql(path, "FROM rupture_detail WHERE rupture LIKE '%West%' OR rupture LIKE '%East%'")
    assert (len(rows), rows.jump_count.max()) == (12 * 11 / 2, 0)
    in_order = "FROM section JOIN segment_detail USING (fault, segment) WHERE parent = 'Main' ORDER BY segment_id"
    east = faultrates.sql(path, in_order)
    middles = [np.array(text[12:-1].replace(",", "").split(), float)[::2].mean() for text in east.trace]
    assert middles in (sorted(middles), sorted(middles, reverse=True))


def test_segments_of_one_name_on_two_faults_are_told_apart(drawn, from_layer):
    lines = [("Main", points, {"fault": fault}) for fault, points in (("A", WEST[1]), ("B", EAST[1]))]
    faultrates.connect(path := from_layer(drawn(*lines)))
    assert faultrates.why(path, "A Main", "B Main").rupture.tolist() == ["A Main.5:6+B Main.6:5"]


def test_subsections_take_the_date_of_the_partial_rupture_that_covers_them(drawn, from_layer):
    parts = [("Long", [(x, 0), (x + 20, 0)], {"CalYear": year}) for x, year in ((0, 1857), (20, 1700))]
    faultrates.connect(path := from_layer(drawn(*parts)), rules={"subsection_widths": 1.01})
    assert faultrates.show(path, "segment").last_event_year.tolist() == [1857, 1857, 1700, 1700]


@pytest.mark.slow
def test_removing_a_parent_takes_its_connections_and_ruptures(drawn, from_layer, ruptures_of):
    faultrates.connect(path := from_layer(drawn(WEST, EAST, BRANCH)))
    faultrates.remove(path, "segment", where={"parent": "Branch"}, all_=True, cascade=True)
    assert (len(faultrates.show(path, "parent_connection")), len(ruptures_of(path))) == (1, 55)
    faultrates.remove(path, "fault", all_=True, cascade=True)
    assert (len(faultrates.show(path, "parent_connection")), len(ruptures_of(path))) == (0, 0)


def test_a_layer_is_still_joined_to_the_subsections_by_name(drawn, from_layer):
    faultrates.connect(path := from_layer(drawn(WEST, EAST)))
    faultrates.import_(path, drawn((*EAST, {"SlipRate": 9})), geometry="keep")
    rates = faultrates.show(path, "slip_rate")
    assert rates.slip_rate_mm_yr.tolist() == [9 if name.startswith("East") else 5 for name in rates.segment]


def test_a_fault_of_three_subsections_is_solved_as_subsections(drawn, from_layer):
    """With tapered slip, no rupture could supply its ends without giving its middle too much."""
    faultrates.connect(path := from_layer(drawn(("Short", [(0, 0), (14, 0)], {"SlipRateStdDev": 0.05}))))
    faultrates.solve(path, settings={"rate_model": "segmented", "min_fraction_unknown": 0})
    slips = faultrates.sql(path, "FROM segment_rate").slip_rate_mm_yr
    assert slips.tolist() == pytest.approx([5] * 3, abs=0.1)


def test_the_advice_for_a_short_fault_whose_targets_pull_against_its_slip_rate_works(
    drawn, from_layer, caplog, best_fit
):
    """Its two smaller ruptures both break its middle, so it slips evenly only if it breaks whole."""
    faultrates.connect(path := from_layer(drawn(("Short", [(0, 0), (14, 0)], {"SlipRateStdDev": 0.05}))))
    faultrates.solve(path, settings=best_fit)
    assert "cannot all be fitted" in caplog.text and "raise slip_weight" in caplog.text
    faultrates.solve(path, settings=best_fit | {"slip_weight": 100})
    assert faultrates.sql(path, "FROM segment_rate").slip_rate_mm_yr.tolist() == pytest.approx([5] * 3, abs=0.05)


def test_connected_faults_come_back_from_a_geojson_export(forest, ruptures_of, tmp_path, caplog):
    faultrates.solve(forest)
    faultrates.export(forest, tmp_path / "out.geojson")
    faultrates.init(tmp_path / "back.duckdb", tmp_path / "out.geojson")
    assert "has no rules and no connections" in caplog.text
    assert ruptures_of(tmp_path / "back.duckdb").rupture.equals(ruptures_of(forest).rupture)


def test_a_tie_is_named_with_a_command_that_chooses_the_other_way(drawn, from_layer, cli, caplog):
    """Twig points at the middle of Trunk, where its second and third subsections meet."""
    path = from_layer(drawn(("Trunk", [(0, 0), (19.9, 0)]), ("Twig", [(9.95, 2), (9.95, 17)])))
    faultrates.connect(path)
    assert "just as close at 1 connection: Trunk.2 to Twig.1 (or Trunk.3 to Twig.1)" in caplog.text
    command = caplog.text.partition("as in `faultrates ")[2].partition("`")[0]
    assert cli(*(path if word == "DB" else word for word in shlex.split(command))).code == 0
    caplog.clear()
    faultrates.connect(path)
    assert (faultrates.show(path, "parent_connection").from_segment[0], "just as close" in caplog.text) == (
        "Trunk.3",
        False,
    )
