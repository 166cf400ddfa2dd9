"""`connect` gives OpenSHA's subsections, connections and ruptures. Ours are numbered from 1, and its from 0."""

import csv
import io
import json
import random
import shlex
import zipfile
from itertools import pairwise

import numpy as np
import pytest

import faultrates


def connections_of(path):
    rows = faultrates.show(path, "parent_connection")
    return {frozenset(ends): km for *ends, km in rows[["from_segment", "to_segment", "distance_km"]].to_numpy()}


@pytest.fixture(params=["forest", "san_jacinto"])
def both(request, reference, from_layer):
    if request.param == "forest":
        return request.getfixturevalue("forest"), reference("forest")
    path = from_layer(request.getfixturevalue("public") / "fault_sys_tools" / "san_jacinto.geojson")
    faultrates.connect(path)
    return path, reference("san_jacinto")


def test_subsections_connections_ruptures_and_magnitudes(both, ruptures_of):
    path, expected = both
    ours = faultrates.sql(path, "FROM segment_detail").set_index("segment")
    assert sorted(ours.index) == sorted(expected.names)
    for column in ("length_km", "width_km", "area_km2"):
        np.testing.assert_allclose(ours.loc[expected.names, column], expected.subsections[column], rtol=1e-5)
    assert ours.loc[expected.names, "parent"].tolist() == expected.subsections.parent.tolist()
    assert connections_of(path) == pytest.approx(expected.connections, abs=1e-4)

    listed = ruptures_of(path, "rupture_detail")
    assert set(listed.index) == set(expected.ruptures.index)
    assert listed.magnitude.to_dict() == pytest.approx(expected.ruptures.magnitude.to_dict(), abs=1e-4)
    faultrates.solve(path)
    solved = faultrates.sql(path, "FROM rupture_rate ORDER BY rupture_id").set_index(listed.index)
    assert solved.magnitude.to_dict() == pytest.approx(expected.ruptures.magnitude.to_dict(), abs=1e-4)


def test_an_export_has_opensha_s_rakes_unless_opposite_senses_are_joined(forest, reference, ruptures_of, tmp_path):
    expected, order = reference("forest").ruptures, ruptures_of(forest).index
    faultrates.solve(forest)
    faultrates.export(forest, tmp_path / "forest.zip")
    with zipfile.ZipFile(tmp_path / "forest.zip") as archive:
        rakes = np.loadtxt(archive.open("ruptures/properties.csv"), delimiter=",", skiprows=1)[:, 2]
    of_each = dict(faultrates.sql(forest, "SELECT segment, abs(rake_deg) FROM section").to_numpy())
    opposed = np.array([min(map(of_each.get, one)) <= 45 and max(map(of_each.get, one)) >= 135 for one in order])
    apart = (rakes - expected.rake_deg.loc[order].to_numpy() + 180) % 360 - 180
    assert opposed.sum() < 100
    assert np.abs(apart[~opposed]).max() < 0.006


def test_the_southern_san_andreas(public, from_layer, ruptures_of):
    path = from_layer(public / "fault_sys_tools" / "u3_ssaf_sects.geojson")
    assert faultrates.connect(path).fault.tolist() == ["San Andreas"]
    with zipfile.ZipFile(public / "fault_sys_tools" / "u3_ssaf_simple_rup_set.zip") as archive:
        sections = json.loads(archive.read("ruptures/fault_sections.geojson"))["features"]
        rows = list(csv.reader(io.StringIO(archive.read("ruptures/indices.csv").decode())))[1:]
    parts = [one["properties"]["FaultName"].split(", Subsection ") for one in sections]
    names = [f"{parent}.{int(number) + 1}" for parent, number in parts]
    expected = {frozenset(names[int(index)] for index in row[2:] if index) for row in rows}
    assert (set(ruptures_of(path).index), len(expected)) == (expected, 3081)


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_features_and_the_direction_of_vertical_traces_do_not_matter(
    seed, forest_layer, reference, from_layer, ruptures_of, tmp_path
):
    layer, expected = json.loads(forest_layer.read_text()), reference("forest")
    random.Random(seed).shuffle(layer["features"])
    vertical = [one for one in layer["features"] if one["properties"]["DipDeg"] == 90]
    turned, counts = set(), expected.subsections.parent.value_counts()
    for one in vertical[:: seed + 1]:
        one["geometry"]["coordinates"].reverse()
        turned.add(one["properties"]["FaultName"])
    (tmp_path / "turned.geojson").write_text(json.dumps(layer))
    faultrates.connect(path := from_layer(tmp_path / "turned.geojson"))

    def as_first_drawn(name):
        parent, number = name.split(".")
        return f"{parent}.{counts[parent] + 1 - int(number)}" if parent in turned else name

    assert len(turned) >= 2
    assert {frozenset(map(as_first_drawn, one)) for one in ruptures_of(path).index} == set(expected.ruptures.index)


def test_each_rupture_is_in_order_and_its_name_and_sizes_are_those_of_its_segments(connected_forest, reference):
    rows = faultrates.sql(
        connected_forest,
        """SELECT any_value(rupture) AS rupture, list(segment ORDER BY ordinal) AS path,
            sum(part.length_km) / any_value(whole.length_km) AS length,
            sum(part.area_km2) / any_value(whole.area_km2) AS area
        FROM rupture_segment JOIN segment_detail AS part USING (segment_id, segment)
        JOIN rupture AS whole USING (rupture_id, rupture) GROUP BY rupture_id""",
    )
    np.testing.assert_allclose(rows[["length", "area"]], 1, rtol=1e-9)
    jumps = reference("forest").connections
    for name, path in zip(rows.rupture, rows.path):
        for (a, i), (b, j) in pairwise(one.split(".") for one in path):
            assert abs(int(i) - int(j)) == 1 if a == b else frozenset([f"{a}.{i}", f"{b}.{j}"]) in jumps
        spelt = []
        for parent, ends in (part.split(".") for part in name.split("+")):
            first, last = int(ends.split(":")[0]), int(ends.split(":")[-1])
            spelt += [f"{parent}.{n}" for n in np.linspace(first, last, abs(last - first) + 1).round().astype(int)]
        assert spelt == list(path)


@pytest.mark.slow
def test_the_western_us(public, reference, from_layer):
    expected = reference(public / "nshm23" / "western_us")
    path = from_layer(public / "nshm23" / "western_us" / "faults.geojson")
    systems, found = faultrates.connect(path), connections_of(path)

    def parents(connections):
        return {frozenset(name.rpartition(".")[0] for name in pair) for pair in connections}

    assert parents(found) == parents(expected.connections)
    assert len(found.keys() & expected.connections.keys()) >= 0.98 * 1325
    assert faultrates.sql(path, "SELECT count(*) AS n FROM rupture").n[0] == pytest.approx(664_966, rel=0.02)
    assert (systems.subsections.sum(), systems.fault[0]) == (5548, "San Andreas system")
    assert faultrates.why(path, "San Andreas (Mojave, south)", "San Jacinto (Anza)").in_set.all()


@pytest.mark.slow
def test_the_western_us_is_solved_as_the_manual_says(public, root, cli, tmp_path):
    text = (root / "docs/methods/system.md").read_text("utf-8").partition("```sh\n")[2].partition("```")[0]
    for line in (
        text.replace("west.duckdb", str(tmp_path / "west.duckdb")).replace("nshm23/", f"{public}/nshm23/").splitlines()
    ):
        assert cli(*shlex.split(line)[1:]).code == 0
    [fit] = faultrates.sql(tmp_path / "west.duckdb", "FROM system_fit").itertuples()
    worst = faultrates.sql(tmp_path / "west.duckdb", "SELECT max(passthrough / max_passthrough) FROM passthrough")
    assert (fit.duality_gap < 1e-4, worst.iloc[0, 0] < 1.01) == (True, True)
