"""The Coulomb rules give OpenSHA's sets, follow edits, and say what stops a rupture."""

import json
import logging
import zipfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates import DataError, UsageError
from faultrates.catalog.history.revisions import read_inputs
from faultrates.catalog.storage.opening import open_catalog
from faultrates.solver.ruptures.coulomb import okada, spreading
from faultrates.solver.ruptures.coulomb.stresses import Stresses
from faultrates.solver.store import kept_stresses, stress_fields
from faultrates.solver.store.mapped_faults import MappedSegments

FOREST = Path(__file__).parent.parent / "published" / "reference" / "coulomb" / "forest"


@pytest.fixture(scope="session")
def stressed_forest(tmp_path_factory, forest_layer):
    faultrates.init(path := tmp_path_factory.mktemp("coulomb") / "forest.duckdb", forest_layer)
    faultrates.connect(path, rules="coulomb")
    return path


@pytest.fixture
def stressed(stressed_forest, copy_of):
    return copy_of(stressed_forest)


def opensha_s_order(path):
    return faultrates.sql(path, "SELECT segment FROM segment ORDER BY parent, position").segment.tolist()


def connections_of(path):
    rows = faultrates.show(path, "parent_connection")
    return {frozenset(ends): km for *ends, km in rows[["from_segment", "to_segment", "distance_km"]].to_numpy()}


def expected_connections(file, names):
    return {frozenset([names[a], names[b]]): km for a, b, km, _ in pd.read_csv(file).itertuples(index=False)}


def expected_ruptures(folder, names):
    [file] = folder.glob("ruptures.csv*")
    stretches = ([sorted(map(int, one.split(":"))) for one in text.split()] for text in pd.read_csv(file).subsections)
    return {frozenset(name for ends in one for name in names[ends[0] : ends[-1] + 1]) for one in stretches}


def rules_in(path):
    return {
        rule: None if pd.isna(value) else value for rule, value, *_ in faultrates.show(path, "rupture_rule").to_numpy()
    }


@pytest.fixture
def worked_out(monkeypatch):
    """The pairs of parents whose stresses are worked out during the test, by their keys."""
    pairs, real = [], Stresses._worked_out

    def counting(self, patches, job):
        pairs.extend((self.keys[job[0]], self.keys[one]) for one in job[1])
        return real(self, patches, job)

    monkeypatch.setattr(Stresses, "_worked_out", counting)
    return pairs


def test_the_forest_has_opensha_s_connections_and_ruptures(stressed, ruptures_of):
    names = opensha_s_order(stressed)
    assert connections_of(stressed) == pytest.approx(expected_connections(FOREST / "connections.csv", names), abs=1e-4)
    assert set(ruptures_of(stressed).index) == expected_ruptures(FOREST, names)
    faultrates.set_(stressed, "rupture_rule", {"short_connection_km": 50})
    assert (
        connections_of(stressed).keys()
        == expected_connections(FOREST / "connections_before_thinning.csv", names).keys()
    )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "from_rounding"), [("san_jacinto", 0), ("los_angeles", 0), ("bay_area", 33)])
def test_real_maps_have_opensha_s_connections_and_ruptures(name, from_rounding, public, from_layer, ruptures_of):
    """OpenSHA's rounding makes some equal slip rates rise, which costs it 33 ruptures in the Bay Area."""
    folder = public.parent / "reference" / "coulomb" / name
    path = from_layer(next(folder.glob("*.geojson"), public / "fault_sys_tools" / f"{name}.geojson"))
    faultrates.connect(path, rules="coulomb")
    names, ours = opensha_s_order(path), set(ruptures_of(path).index)
    assert connections_of(path) == pytest.approx(expected_connections(folder / "connections.csv", names), abs=1e-4)
    expected = expected_ruptures(folder, names)
    assert (len(expected - ours), len(ours - expected)) == (0, from_rounding)


@pytest.mark.slow
def test_an_imported_set_has_the_gaps_of_the_connections_that_it_was_made_with(public, from_layer, tmp_path):
    """A file of ruptures has no connections. A third of these are shorter than the gaps between their subsections."""
    folder = public.parent / "reference" / "coulomb" / "bay_area"
    faultrates.connect(path := from_layer(folder / "faults.geojson"), rules="coulomb")
    faultrates.solve(path)
    faultrates.export(path, tmp_path / "set.zip")
    faultrates.init(imported := tmp_path / "imported.duckdb", tmp_path / "set.zip")
    faultrates.solve(imported, settings={"method": "system"})
    gaps = faultrates.sql(imported, "SELECT distance_km FROM passthrough WHERE from_segment::INT < to_segment::INT")
    expected = pd.read_csv(folder / "connections.csv").distance_km
    np.testing.assert_allclose(np.sort(gaps.distance_km), np.sort(expected), atol=0.05)


def test_patches_and_their_sums_are_opensha_s(stressed_forest):
    with open_catalog(stressed_forest) as catalog:
        study = read_inputs(catalog)
        segments = MappedSegments(study, set(study["fault"].fault))
        kept = kept_stresses.KeptStresses(catalog)
        stresses = stress_fields.StressFields(study, kept).of_the_map(segments).stresses
        number = np.array(list(map(segments.names.index, opensha_s_order_in(study))))
        sums = pd.read_csv(FOREST / "stiffness.csv")
        source, receiver = number[sums.source], number[sums.receiver]
        stresses.require(segments.parent[np.column_stack([source, receiver])])
    patches = stresses.patches
    for index, expected in pd.read_csv(FOREST / "patches.csv").groupby("index"):
        own = patches.columns[:, patches.starts[number[index]] : patches.starts[number[index] + 1]]
        centres_m = 1000 * own[[okada.PLACE, okada.PLACE + 1, okada.DEPTH]].T
        np.testing.assert_allclose(centres_m, expected[["east_m", "north_m", "depth_m"]], atol=0.05, rtol=0)
        np.testing.assert_allclose(own[okada.MOST_STRESS], -expected.self_mpa, rtol=1e-6)
    found = stresses.table.values[stresses.table.places(source, receiver), spreading.STRESS]
    np.testing.assert_allclose(found, sums.sum_mpa, rtol=1e-3)


def opensha_s_order_in(study):
    return study["segment"].sort_values(["parent", "position"]).segment


def test_without_thinning_there_are_as_many_ruptures_as_opensha_has(stressed):
    counts = pd.read_csv(FOREST / "counts.csv", index_col="rule_added").ruptures
    assert faultrates.connect(stressed, rules={"thinning": None}).ruptures.sum() == counts["stress ratio"]


def test_defaults_follow_the_set_and_typed_values_stay(forest, ruptures_of):
    before, ruptures = rules_in(forest), set(ruptures_of(forest).index)
    faultrates.set_(forest, "rupture_rule", {"max_summed_rake_change_deg": 180})
    faultrates.set_(forest, "rupture_rule", {"coulomb": 1})
    now = rules_in(forest)
    assert [now[rule] for rule in ("max_jump_km", "max_jump_turn_deg", "thinning", "friction")] == [15, None, 0.1, 0.5]
    assert now["max_summed_rake_change_deg"] == 180
    faultrates.connect(forest, rules="azimuthal")
    assert (rules_in(forest), set(ruptures_of(forest).index)) == (before, ruptures)
    assert faultrates.show(forest, "parent_connection").found.all()


def test_a_catalog_from_before_the_sets_changes_only_when_it_is_asked_to(forest):
    with duckdb.connect(forest) as own:
        own.execute("""DELETE FROM rupture_rule WHERE rule IN ('coulomb', 'min_magnitude');
            UPDATE rupture_rule SET note = NULL; UPDATE rupture_rule SET value = 0.2 WHERE rule = 'thinning'""")
    faultrates.connect(forest)
    assert "coulomb" not in rules_in(forest)
    faultrates.connect(forest, rules={"coulomb": 1, "max_jump_km": 5})
    assert [rules_in(forest)[rule] for rule in ("max_jump_km", "thinning", "max_total_turn_deg")] == [5, 0.2, None]


def test_a_coulomb_rule_is_not_ignored_without_a_word_nor_a_set_guessed(forest, caplog):
    faultrates.set_(forest, "rupture_rule", {"friction": 0.4})
    assert "is one of the Coulomb rules" in caplog.text
    with pytest.raises(UsageError, match="coulomb"):
        faultrates.connect(forest, rules="columb")


@pytest.mark.slow
def test_an_edit_works_out_only_its_own_stresses_and_ends_as_a_fresh_study_would(
    stressed, forest_layer, from_layer, ruptures_of, worked_out
):
    known = set(faultrates.sql(stressed, "SELECT source_key FROM result_stress").source_key)
    faultrates.set_(stressed, "slip_rate", {"slip_rate_mm_yr": 0.05}, where={"segment": "Birch"})
    faultrates.rename(stressed, "parent", "Cedar", "Tamarack")
    assert worked_out == []
    faultrates.set_(stressed, "section", {"rake_deg": 150}, where={"segment": "Birch"})
    [new] = {key for pair in worked_out for key in pair} - known
    assert all(new in pair for pair in worked_out)
    assert len(known - set(faultrates.sql(stressed, "SELECT source_key FROM result_stress").source_key)) == 1

    fresh = from_layer(forest_layer)
    faultrates.set_(fresh, "slip_rate", {"slip_rate_mm_yr": 0.05}, where={"segment": "Birch"})
    faultrates.set_(fresh, "section", {"rake_deg": 150}, where={"segment": "Birch"})
    faultrates.connect(fresh, rules="coulomb")
    faultrates.rename(fresh, "parent", "Cedar", "Tamarack")
    assert connections_of(stressed) == connections_of(fresh)
    assert set(ruptures_of(stressed).index) == set(ruptures_of(fresh).index)


def test_work_that_is_stopped_is_not_lost_and_a_dry_run_stores_none(forest, monkeypatch, worked_out):
    faultrates.connect(forest, rules="coulomb", dry_run=True)
    in_all = len(worked_out)
    assert faultrates.sql(forest, "FROM result_stress").empty

    def stop(self, pairs):
        if len(worked_out) > 1.8 * in_all:
            raise KeyboardInterrupt

    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(kept_stresses, "SAVE_EVERY_SECONDS", 0)
        stopping.setattr(stress_fields.StressFields, "_count_done", stop)
        faultrates.connect(forest, rules="coulomb")
    assert rules_in(forest)["coulomb"] == 0
    saved = len(faultrates.sql(forest, "FROM result_stress"))
    worked_out.clear()
    faultrates.connect(forest, rules="coulomb")
    assert (len(worked_out), saved > 0.6 * in_all) == (in_all - saved, True)


def test_hours_of_work_are_announced_before_any_is_done(forest, monkeypatch, caplog):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(stress_fields, "SECONDS_FOR_A_PAIR", 1e-2)
    monkeypatch.setattr(Stresses, "require", stop)
    with pytest.raises(KeyboardInterrupt):
        faultrates.connect(forest, rules="coulomb")
    assert "the stresses may take from" in caplog.text


@pytest.fixture(scope="module")
def bridge_layer(drawn_once):
    """Three faults in line, the middle one slow; a fast branch at each end of that; and a left-lateral one."""
    return drawn_once(
        ("South", [(0, 0), (0, 29)], {"SlipRate": 10}),
        ("Slow", [(0, 30), (0, 49)], {"SlipRate": 0.2}),
        ("North", [(0, 50), (0, 79)], {"SlipRate": 10}),
        ("Branch", [(0.3, 30), (6, 48)], {"SlipRate": 8}),
        ("Twig", [(0.3, 49), (6, 31)], {"SlipRate": 8}),
        ("Opposed", [(0, -20), (0, -1)], {"Rake": 0}),
    )


@pytest.fixture
def bridge(bridge_layer, from_layer):
    faultrates.connect(path := from_layer(bridge_layer), rules={"coulomb": 1, "max_jump_km": 4})
    return path


def test_a_slow_fault_is_no_bridge_until_its_slip_rate_is_raised_or_unknown(bridge, caplog):
    through = "South.5:6+Slow.1:4+North.1:2"
    assert faultrates.why(bridge, "South.5:6+Slow.1:4").in_set.all()
    [finding] = faultrates.why(bridge, through).itertuples()
    assert (finding.rule, finding.measured, finding.limit) == ("min_relative_slip_rate", pytest.approx(0.2 / 8), 0.05)
    faultrates.set_(bridge, "slip_rate", {"slip_rate_mm_yr": 1}, where={"segment": "Slow"})
    assert faultrates.why(bridge, through).in_set.all()
    faultrates.set_(bridge, "slip_rate", {"slip_rate_mm_yr": 0.2}, where={"segment": "Slow"})
    faultrates.remove(bridge, "slip_rate", where={"segment": "Branch"})
    assert "there is no slip rate for Branch" in caplog.text
    assert faultrates.why(bridge, through).in_set.all()


def test_why_says_what_keeps_two_near_faults_apart(bridge):
    [finding] = faultrates.why(bridge, "South", "Opposed").itertuples()
    assert (finding.rule, finding.limit) == ("min_positive_share", 0.75)
    assert "best trial" in finding.why
    walk_is_off = {"min_stress_ratio": None, "min_relative_stress": None}
    for margin, is_joined in ((1e-6, False), (-1e-6, True)):
        faultrates.set_(bridge, "rupture_rule", walk_is_off | {"min_positive_share": finding.measured + margin})
        assert faultrates.why(bridge, "South", "Opposed").in_set.any() == is_joined


def test_a_fault_with_no_rake_is_refused_and_nothing_changes(bridge_layer, from_layer):
    faultrates.set_(path := from_layer(bridge_layer), "section", {"rake_deg": None}, where={"segment": "Slow"})
    with pytest.raises(DataError, match="no rake for Slow"):
        faultrates.connect(path, rules="coulomb")
    assert faultrates.show(path, "rupture_rule").empty


def test_the_map_of_stress_is_red_ahead_of_a_fault_and_blue_where_slip_is_opposed(bridge, tmp_path):
    figure = faultrates.plot(bridge, "stress", tmp_path / "stress.png", parent="South")
    [lines] = [one for one in figure.axes[0].collections if len(one.get_paths()) == 22 and hasattr(one, "get_segments")]
    for trace, (red, _, blue, _) in zip(lines.get_segments(), lines.get_colors()):
        if not trace[:, 0].any():
            assert (red > blue) == (trace[0, 1] > 0)
    with pytest.raises(UsageError, match="--parent"):
        faultrates.plot(bridge, "stress")


@pytest.mark.slow
def test_a_ban_on_two_parents_holds_for_every_connection_that_they_get(drawn, from_layer):
    path = from_layer(drawn(("Main", [(0, 0), (0, 49)]), ("Strand", [(0.3, 12), (3, 22), (0.5, 33)])))
    faultrates.connect(path)
    faultrates.set_(path, "parent_connection", {"allowed": False}, where={"to_parent": "Strand"})
    faultrates.connect(path, rules={"coulomb": 1, "min_positive_share": 0.5})
    rows = faultrates.show(path, "parent_connection")
    assert (len(rows), rows.allowed.any()) == (2, False)
    faultrates.set_(path, "parent_connection", {"allowed": True}, where={"connection_number": 2})
    faultrates.set_(path, "rupture_rule", {"friction": 0.45})
    assert faultrates.report(path, "connections").status.tolist() == ["forbidden", "found"]
    faultrates.set_(path, "parent_connection", {"from_segment": "Main.10"}, where={"connection_number": 2})
    rows = faultrates.report(path, "connections")
    assert (rows.status.tolist(), rows.from_segment.iloc[1]) == (["forbidden", "typed"], "Main.10")


@pytest.mark.slow
def test_a_coulomb_network_is_solved_forecast_compared_and_exported(forest, ruptures_of, reference, tmp_path, caplog):
    faultrates.solve(forest, run="angles")
    faultrates.connect(forest, rules="coulomb")
    faultrates.solve(forest)
    faultrates.forecast(forest, 2030, 50)
    expected = {
        "first": reference("forest").ruptures.index,
        "second": expected_ruptures(FOREST, opensha_s_order(forest)),
    }
    changes = faultrates.compare(forest, "angles", "main", by_fault=True).set_index("mapped_fault")
    for run, ruptures in expected.items():
        counts = [sum(any(name.startswith(f"{fault}.") for name in one) for one in ruptures) for fault in changes.index]
        assert changes[f"{run}_ruptures"].tolist() == counts

    faultrates.export(forest, tmp_path / "solution.zip")
    with zipfile.ZipFile(tmp_path / "solution.zip") as archive:
        rates = pd.read_csv(archive.open("solution/rates.csv")).iloc[:, 1]
        assert len(json.loads(archive.read("ruptures/fault_sections.geojson"))["features"]) == 76
    assert rates.sum() == pytest.approx(
        faultrates.sql(forest, "FROM rupture_rate WHERE run = 'main'").rate_per_yr.sum()
    )
    faultrates.export(forest, tmp_path / "inputs.xlsx")
    with caplog.at_level(logging.INFO):
        faultrates.init(tmp_path / "again.duckdb", tmp_path / "inputs.xlsx")
    assert set(ruptures_of(tmp_path / "again.duckdb").index) == expected["second"]


@pytest.fixture
def loop(drawn, from_layer):
    """A strand that is connected to a fault at both of its ends, and is closer to it at the northern one."""
    path = from_layer(drawn(("Main", [(0, 0), (0, 49)]), ("Strand", [(0.6, 12), (3, 22), (0.3, 33)])))
    faultrates.connect(path, rules={"coulomb": 1, "min_positive_share": 0.5})
    return path


@pytest.mark.slow
@pytest.mark.parametrize("end", ["Strand.1", "Strand.5"])
def test_a_ban_keeps_to_its_junction_through_a_change_of_set_and_a_new_cut(loop, end, caplog):
    def is_banned_at_that_end():
        rows = faultrates.show(loop, "parent_connection")
        return [(one == "Strand.1") == (end == "Strand.1") for one in rows.to_segment] == (~rows.allowed).tolist()

    faultrates.set_(loop, "parent_connection", {"allowed": False}, where={"to_segment": end})
    faultrates.connect(loop, rules="azimuthal")
    assert is_banned_at_that_end()
    faultrates.connect(loop, rules="coulomb")
    if end == "Strand.5":  # the only one that the azimuthal rules have, so that all were forbidden
        assert "It is forbidden, as all their others are" in caplog.text
        faultrates.set_(loop, "parent_connection", {"allowed": True}, where={"to_segment": "Strand.1"})
    assert is_banned_at_that_end()
    faultrates.set_(loop, "section", {"lower_depth_km": 8}, where={"segment": "Strand"})
    assert is_banned_at_that_end()
    assert faultrates.show(loop, "parent_connection").found.tolist() == [True, True]


@pytest.mark.slow
def test_a_far_fault_that_moves_the_zone_and_patches_that_are_too_large_are_warned_of(loop, drawn, caplog):
    faultrates.import_(loop, drawn(("Far", [(1500, 0), (1500, 20)]), name="far.geojson"))
    assert "in UTM zone 31 are now worked out in UTM zone 32" in caplog.text
    assert "too small for patches" not in caplog.text
    faultrates.set_(loop, "rupture_rule", {"patch_km": 9})
    assert "the subsections of Main, Strand are as small as 4.3 km" in caplog.text


def test_a_least_magnitude_that_forces_jumps_is_warned_of(forest, caplog):
    faultrates.set_(forest, "rupture_rule", {"min_magnitude": 7.1})
    assert "must jump to another fault" in caplog.text
    with pytest.raises(DataError, match="above max_magnitude"):
        faultrates.set_(forest, "rupture_rule", {"max_magnitude": 7})
