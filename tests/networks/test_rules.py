"""The set follows its rules and its connections, and `why` says what stops a rupture."""

import math
from itertools import pairwise

import duckdb
import numpy as np
import pytest

import faultrates
from faultrates import DataError, UsageError


def jumps(path):
    return [frozenset(step) for step in pairwise(path) if step[0].split(".")[0] != step[1].split(".")[0]]


def joins(rupture, *parents):
    return any({name.split(".")[0] for name in jump} == set(parents) for jump in jumps(rupture))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "limit"),
    [
        ("max_length_km", 90),
        ("max_magnitude", 7.3),
        ("min_magnitude", 7.05),
        ("max_jumps", 1),
        ("min_jump_probability", 0.2),
    ],
)
def test_a_further_limit_takes_just_the_ruptures_beyond_it(forest, reference, ruptures_of, rule, limit):
    expected = reference("forest")
    length = dict(zip(expected.names, expected.subsections.length_km))
    passes = {
        "max_length_km": lambda row: sum(map(length.get, row.path)) <= limit,
        "max_magnitude": lambda row: row.magnitude <= limit,
        "min_magnitude": lambda row: row.magnitude >= limit,
        "max_jumps": lambda row: len(jumps(row.path)) <= limit,
        "min_jump_probability": lambda row: math.exp(-sum(map(expected.connections.get, jumps(row.path))) / 3) >= limit,
    }[rule]
    kept = {row.Index for row in expected.ruptures.itertuples() if passes(row)}
    faultrates.set_(forest, "rupture_rule", {"value": limit}, where={"rule": rule})
    assert 100 < len(kept) < 800
    assert set(ruptures_of(forest).index) == kept
    gone = next(row.path for row in expected.ruptures.itertuples() if not passes(row))
    assert faultrates.why(forest, "+".join(gone)).rule.tolist() == [rule]
    faultrates.revert(forest)
    assert len(ruptures_of(forest)) == 898


def test_thinning_keeps_sizes_a_fifth_apart_and_the_parent_s_end(drawn, from_layer, ruptures_of):
    path = from_layer(drawn(("A", [(0, 0), (49, 0)]), ("B", [(50, 0), (149, 0)])))
    faultrates.connect(path, rules={"thinning": 0.2})
    whole_of_a = {f"A.{n}" for n in range(1, 11)}
    # Coming from B, every rupture that reaches the far end of A is kept.
    sizes = {len(one) for one in ruptures_of(path).index if one >= whole_of_a}
    assert sizes == {10, *range(12, 31)}

    # From nine of A: 9, 11, 14, 17, 21, 26, and 29 at B's end. From n of B: n + 9, if that is in n's series.
    def series(size):
        sizes = [max(math.ceil(size * 1.2 - 1e-9), size + 2)]
        while sizes[-1] < 40:
            sizes.append(math.ceil(sizes[-1] * 1.2 - 1e-9))
        return sizes

    sizes = {len(one) for one in ruptures_of(path).index if one >= whole_of_a - {"A.1"} and "A.1" not in one}
    assert sizes == {9, 11, 14, 17, 21, 26, 29} | {n + 9 for n in range(2, 21) if n + 9 in series(n)}
    assert faultrates.why(path, "A.2:10+B.1:4").rule.tolist() == ["thinning"]


@pytest.mark.slow
def test_a_forbidden_connection_loses_its_ruptures_and_opens_no_way_round(forest, reference, ruptures_of):
    expected = reference("forest").ruptures
    faultrates.set_(forest, "parent_connection", {"allowed": False}, where={"from_parent": "Cedar", "to_parent": "Elm"})
    kept = {row.Index for row in expected.itertuples() if not joins(row.path, "Cedar", "Elm")}
    assert set(ruptures_of(forest).index) == kept
    assert faultrates.why(forest, "Cedar.2:1+Elm.1:2").rule.tolist() == ["forbidden"]
    faultrates.connect(forest, rules={"max_jump_km": 1})
    faultrates.connect(forest, rules={"max_jump_km": 5})
    assert set(ruptures_of(forest).index) == kept


def test_a_shorter_jump_drops_connections_and_parts_systems_at_once(forest, reference):
    near = {pair for pair, km in reference("forest").connections.items() if km <= 1}
    faultrates.set_(forest, "rupture_rule", {"max_jump_km": 1})
    rows = faultrates.report(forest, "connections")
    assert set(map(frozenset, zip(rows.from_segment, rows.to_segment))) == near
    assert len(faultrates.report(forest, "systems")) == 15 - len(near)


def test_a_typed_connection_joins_two_systems_and_is_measured(drawn, from_layer, ruptures_of):
    path = from_layer(drawn(("A", [(0, 0), (19, 0)]), ("B", [(27, 0), (36, 0)], {"Rake": 150, "SlipRate": 50})))
    assert faultrates.connect(path).fault.tolist() == ["A", "B"]
    answer = faultrates.why(path, "A", "B").iloc[0]
    assert (answer.rule, answer.measured, answer.limit) == ("max_jump_km", pytest.approx(8, abs=1e-4), 5)
    faultrates.add(path, "parent_connection", {"from_parent": "B", "to_parent": "A"})
    [row] = faultrates.report(path, "connections").itertuples()
    assert (row.fault, row.from_segment, row.to_segment, row.status) == ("B system", "B.1", "A.4", "typed")
    assert (row.distance_km, row.turn_deg, row.rake_change_deg, row.ruptures) == pytest.approx((8, 0, 30, 3), abs=1e-4)
    assert len(ruptures_of(path)) == 6 + 1 + 3
    assert set(faultrates.show(path, "slip_rate").fault) == {"B system"}


@pytest.fixture(scope="module")
def connected_pair(drawn_once):
    """A and B lie in line, 2 km apart. Do not change it: take `copy_of` it for that."""
    layer = drawn_once(("A", [(0, 0), (29, 0)]), ("B", [(31, 0), (50, 0)]))
    faultrates.init(path := layer.with_suffix(".duckdb"), layer)
    faultrates.connect(path)
    return path


@pytest.mark.slow
def test_a_moved_connection_stays_and_a_removed_one_comes_back_with_a_word(connected_pair, copy_of, tmp_path, caplog):
    path = copy_of(connected_pair)
    faultrates.remove(path, "parent_connection", where={"from_parent": "A"})
    assert "found again from the map; to forbid it" in caplog.text
    faultrates.set_(path, "parent_connection", {"distance_km": 1}, where={"from_parent": "A"})
    assert "distance_km of parent_connection is measured" in caplog.text
    faultrates.export(path, tmp_path / "inputs")
    file = tmp_path / "inputs" / "parent_connection.csv"
    file.write_text(file.read_text().replace("A.6", "A.5"))
    caplog.clear()
    assert [len(faultrates.import_(path, tmp_path / "inputs")) for _ in range(2)] == [1, 0]
    assert "WARNING" not in caplog.text
    faultrates.connect(path)
    [row] = faultrates.show(path, "parent_connection").itertuples()
    assert (row.from_segment, row.found, row.distance_km) == ("A.5", False, pytest.approx(2 + 29 / 6, abs=1e-4))
    faultrates.set_(path, "parent_connection", {"allowed": False}, where={"from_parent": "A"})
    faultrates.remove(path, "segment", where={"segment": "A.5"}, cascade=True)
    assert faultrates.report(path, "connections").status.tolist() == ["forbidden"]


def test_a_found_connection_follows_its_trace_and_leaves_a_cap_behind_with_a_word(connected_pair, copy_of, caplog):
    path = copy_of(connected_pair)
    cap = {"fault": "A system", "from_segment": "A.6", "to_segment": "B.1", "max_rate_per_yr": 1e-5}
    faultrates.add(path, "rate_cap", cap)
    faultrates.set_(path, "section", {"trace": "LINESTRING (0.2 0.005, 0.32 0.03)"}, where={"segment": "B.1"})
    assert faultrates.show(path, "parent_connection")[["from_segment", "found"]].to_numpy().tolist() == [["A.5", True]]
    faultrates.solve(path)
    assert "this run does not use the cap from A.6 to B.1" in caplog.text


def test_a_barrier_that_its_connection_has_left_is_warned_of(connected_pair, copy_of, caplog):
    path = copy_of(connected_pair)
    faultrates.add(path, "excluded_rupture", {"fault": "A system", "rupture": "B.1+A.6", "containing": True})
    assert "stops no rupture" not in caplog.text
    faultrates.set_(path, "parent_connection", {"from_segment": "A.5"}, where={"from_parent": "A"})
    assert "stops no rupture" in caplog.text


@pytest.mark.slow
def test_why_names_the_forbidden_connection_that_has_parted_a_system(drawn, from_layer):
    line = [(name, [(start, 0), (start + 20, 0)]) for name, start in zip("ABCD", range(0, 88, 22))]
    faultrates.connect(path := from_layer(drawn(*line)))
    faultrates.set_(path, "parent_connection", {"allowed": False}, where={"from_parent": "B"})
    faultrates.connect(path)
    [found] = faultrates.why(path, "A", "D").itertuples()
    assert (found.rule, "from B to C is forbidden" in found.why) == ("forbidden", True)


@pytest.mark.slow
def test_the_page_has_the_rules_and_says_that_unsegmented_ruptures_pass_them(drawn, from_layer, tmp_path, caplog):
    path = from_layer(drawn(("A", [(0, 0), (29, 0)]), ("B", [(31, 0), (50, 0)])))
    faultrates.connect(path, rules={"max_length_km": 23.75})
    faultrates.solve(path, settings={"rate_model": "unsegmented"})
    assert "does not use the rule max_length_km on unsegmented branches" in caplog.text
    faultrates.html(path, tmp_path / "page.html")
    assert "23.75" in (tmp_path / "page.html").read_text()
    faultrates.rename(path, "parent", "B", "Beech")
    with pytest.raises(DataError, match="since renamed"):
        faultrates.export(path, tmp_path / "model", as_="openquake")


def test_a_cap_holds_the_ruptures_that_jump(forest):
    crossing = (
        "SELECT sum(rate_per_yr) AS rate FROM rupture_rate WHERE rupture LIKE '%Aspen%' AND rupture LIKE '%Birch%'"
    )
    faultrates.solve(forest)
    assert faultrates.sql(forest, crossing).rate[0] > 1e-4
    cap = {"fault": "Fir system", "from_segment": "Birch.6", "to_segment": "Aspen.6", "max_rate_per_yr": 1e-5}
    faultrates.add(forest, "rate_cap", cap)
    faultrates.solve(forest)
    assert faultrates.sql(forest, crossing).rate[0] <= 1.02e-5
    assert faultrates.report(forest, "connections").max_rate_per_yr.dropna().tolist() == [1e-5]


@pytest.mark.slow
def test_ruptures_can_be_excluded_listed_and_rated_by_their_short_names(forest, reference, ruptures_of, caplog):
    expected, on = reference("forest").ruptures, {"fault": "Fir system"}
    faultrates.add(forest, "excluded_rupture", on | {"rupture": "Aspen.1+Alder.6:5", "containing": True})
    faultrates.add(forest, "excluded_rupture", on | {"rupture": "Elm.4:2"})
    faultrates.add(forest, "listed_rupture", on | {"rupture": "Alder.5:6+Hazel.1:2"})
    kept = {row.Index for row in expected.itertuples() if not joins(row.path, "Alder", "Aspen")}
    kept ^= {frozenset(["Elm.2", "Elm.3", "Elm.4"]), frozenset(["Alder.5", "Alder.6", "Hazel.1", "Hazel.2"])}
    assert set(ruptures_of(forest).index) == kept
    assert faultrates.why(forest, "Elm.2:4").rule.tolist() == ["excluded_rupture"]

    faultrates.add(forest, "a_priori_rate", on | {"rupture": "Elm.2:4", "rate_per_yr": 1e-3})
    assert "will not be used" in caplog.text
    faultrates.remove(forest, "excluded_rupture", where={"rupture": "Elm.4:2"})
    faultrates.add(forest, "a_priori_rate", on | {"rupture": "Elm.2:1+Cedar.1:3", "rate_per_yr": 2e-4, "pinned": True})
    faultrates.solve(forest, settings={"rate_model": "segmented"})
    rated = faultrates.sql(forest, "FROM rupture_rate SEMI JOIN a_priori_rate USING (fault, rupture) ORDER BY rupture")
    assert rated.rupture.tolist() == ["Cedar.3+Cedar.2+Cedar.1+Elm.1+Elm.2", "Elm.2+Elm.3+Elm.4"]
    assert (rated.a_priori_rate_per_yr.tolist(), rated.solved_rate_per_yr[0]) == ([2e-4, 1e-3], pytest.approx(2e-4))


def test_after_an_edit_by_sql_the_view_refuses_until_a_command_follows_it(forest, reference):
    with duckdb.connect(forest) as client:
        client.execute("UPDATE slip_rate SET slip_rate_mm_yr = 2")
        assert client.execute("SELECT count(*) FROM rupture").fetchone() == (898,)
        client.execute("UPDATE parent_connection SET allowed = false WHERE to_parent = 'Pine'")
        for view in ("rupture", "rupture_segment", "rupture WHERE fault = 'Rowan'"):
            with pytest.raises(duckdb.Error, match="out of date"):
                client.execute(f"SELECT count(*) FROM {view}").fetchall()
    with pytest.raises(DataError, match=r"out of date; `faultrates connect \S*forest\.duckdb`"):
        faultrates.why(forest, "Oak", "Pine")
    kept = sum(not joins(path, "Oak", "Pine") for path in reference("forest").ruptures.path)
    assert faultrates.solve(forest).ruptures.sum() == kept < 898


def test_why_agrees_with_the_set_on_every_way_through_a_few_connections(connected_forest, reference):
    """Each path of one to three jumps that ends two subsections from its outer jumps."""
    from faultrates.catalog.history.revisions import read_inputs
    from faultrates.catalog.storage.opening import open_catalog
    from faultrates.schema.rupture_rules import RuptureRules
    from faultrates.solver.ruptures.explaining import objections
    from faultrates.solver.store.mapped_faults import ruled_faults_of

    expected = reference("forest")
    with open_catalog(connected_forest) as database:
        [fault] = ruled_faults_of(read_inputs(database), {"Fir system"})
    near = {name: set() for name in fault.segment_names}
    along = [pair for pair in pairwise(fault.segment_names) if pair[0].split(".")[0] == pair[1].split(".")[0]]
    for a, b in [*along, *expected.connections]:
        near[a].add(b)
        near[b].add(a)
    paths, verdicts = [[name] for name in near], []
    for _ in range(5):
        paths = [[*path, name] for path in paths for name in sorted(near[path[-1]]) if name not in path]
        for path in paths[::3]:
            passes = not objections(fault.layout, RuptureRules(), fault.numbers("+".join(path)))
            verdicts.append(passes)
            is_in_order = frozenset(path) in expected.ruptures.index and expected.ruptures.path[frozenset(path)] in (
                path,
                path[::-1],
            )
            assert passes == is_in_order or (passes and frozenset(path) in expected.ruptures.index), path
    assert 100 < sum(verdicts) < len(verdicts) - 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "rule", "measured"),
    [
        (("B", [(21, 0), (26, 14)]), "max_jump_turn_deg", math.degrees(math.atan2(14, 5))),
        (("B", [(21, 0), (40, 0)], {"Rake": 0}), "max_jump_turn_deg", 180),
    ],
)
def test_why_names_the_rule_between_two_faults(drawn, from_layer, second, rule, measured):
    faultrates.connect(path := from_layer(drawn(("A", [(0, 0), (20, 0)]), second)))
    answer = faultrates.why(path, "B", "A")
    assert answer.attrs["title"].startswith("No rupture breaks both B and A")
    assert (answer.rule[0], answer.measured[0], answer.limit[0]) == (rule, pytest.approx(measured, abs=0.01), 60)
    faultrates.connect(path, rules={"max_jump_turn_deg": None, "max_total_turn_deg": "none"})
    assert faultrates.why(path, "A", "B").in_set.tolist() == [True]
    assert faultrates.why(path, "B+A").in_set.tolist() == [True]


def test_why_answers_for_faults_that_are_not_connected(catalog):
    path = catalog(excluded_rupture="fault,rupture,containing\nRidge,Middle+South,true", a_priori_rate=None)
    assert faultrates.why(path, "Middle+North").rupture.tolist() == ["North+Middle"]
    assert faultrates.why(path, "South", "North").rule.tolist() == ["excluded_rupture"]
    assert faultrates.why(path, "North+South").rule.tolist() == ["segment_link"]
    with pytest.raises(UsageError, match="did you mean 'North'"):
        faultrates.why(path, "Nort", "South")


@pytest.mark.slow
def test_a_set_that_is_too_large_is_refused_with_its_knot_and_a_rule_that_tames_it(drawn, from_layer, monkeypatch):
    monkeypatch.setattr("faultrates.solver.workflows.rupture_sets.MAX_RUPTURES", 20_000)
    braid = [(f"Strand {row}{n}", [(21 * n, 2 * row), (21 * n + 19, 2 * row)]) for row in range(3) for n in range(14)]
    layer = drawn(*braid, ("Far", [(0, 100), (30, 100)]))
    with pytest.raises(DataError, match="import with --jump-km 0"):
        from_layer(layer)
    path = from_layer(layer, jump_km=0)
    before = faultrates.log(path)
    with pytest.raises(DataError, match=r"more than 20,000 ruptures.*knot of faults round Strand") as error:
        faultrates.connect(path)
    assert len(faultrates.log(path)) == len(before)
    assert not len(faultrates.show(path, "parent_connection"))
    offered = [part.split()[0].strip("`,.").split("=") for part in str(error.value).split("--set ")[1:]]
    assert [rule for rule, _ in offered][-2:] == ["max_length_km", "max_jumps"]
    for rule, value in offered[-2:]:
        assert 300 < faultrates.connect(path, rules={rule: value}, dry_run=True).ruptures.sum() < 20_000


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_jmp_km": 3}, "did you mean 'max_jump_km'"),
        ({"max_jump_km": "far"}, "a number from 0 to 50"),
        ({"max_jump_km": None}, "a number from 0 to 50"),
        ({"max_jumps": 1.5}, "a whole number"),
    ],
)
def test_a_bad_rule_is_refused(connected_forest, rules, message):
    with pytest.raises(UsageError, match=message):
        faultrates.connect(connected_forest, rules=rules)


def test_the_tables_and_figures_agree_with_the_reference(forest, reference):
    expected = reference("forest")
    ruptures = expected.ruptures.explode("path").groupby("path").magnitude
    rows = faultrates.report(forest, "subsections").set_index("segment")
    assert rows.ruptures.to_dict() == ruptures.size().to_dict()
    assert rows.largest_magnitude.to_dict() == pytest.approx(ruptures.max().to_dict(), abs=1e-4)
    counts = np.bincount([len(jumps(path)) for path in expected.ruptures.path])
    assert faultrates.report(forest, "rupture-counts").ruptures.tolist() == counts.tolist()
    rows = faultrates.report(forest, "connections")
    crossings = [jump for path in expected.ruptures.path for jump in jumps(path)]
    assert rows.ruptures.tolist() == [crossings.count({a, b}) for a, b in zip(rows.from_segment, rows.to_segment)]

    bars = faultrates.plot(forest, "rupture-counts").axes[2].patches
    assert [bar.get_height() for bar in bars] == counts.tolist()
    assert len(faultrates.plot(forest, "largest-magnitude", fault="Rowan").axes[0].collections[1].get_paths()) == 5
    dots = [len(line.get_xdata()) for line in faultrates.plot(forest, "connections").axes[0].lines]
    assert dots == [len(set(crossings)), 15 - len(set(crossings))]
    title = faultrates.plot(forest, "one-rupture", rupture="Aspen.2:1+Alder.6:5").axes[0].get_title("left")
    assert title.endswith(
        f"M {expected.ruptures.magnitude[frozenset(['Aspen.1', 'Aspen.2', 'Alder.5', 'Alder.6'])]:.2f}"
    )
    assert faultrates.plot(forest, "one-rupture", rupture=int(title.split()[1])).axes[0].get_title("left") == title
