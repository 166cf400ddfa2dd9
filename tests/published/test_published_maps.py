"""Published fault models, imported by the commands that docs/how-to/gis.md prints."""

import json
import math
import re
import shlex

import pytest

import faultrates

pytestmark = pytest.mark.slow


@pytest.fixture
def follow(cli, public, root, tmp_path, monkeypatch):
    """Run the page's commands for one catalog, and return what they said."""

    def run(database):
        monkeypatch.chdir(tmp_path)
        for folder in ("nshm23", "central_america"):
            (tmp_path / folder).symlink_to(public / folder)
        commands = re.findall(
            rf"^faultrates (\w+ {database}.*)", (root / "docs/how-to/gis.md").read_text("utf-8"), re.M
        )
        results = [cli(*shlex.split(command)) for command in commands]
        assert [result.code for result in results] == [0] * len(commands), results
        return "".join(result.err for result in results)

    return run


def properties(file):
    return [feature["properties"] for feature in json.loads(file.read_text("utf-8"))["features"]]


def test_the_western_united_states(follow, public):
    follow(path := "west.duckdb")
    joined = faultrates.sql(path, "FROM segment JOIN slip_rate USING (fault, segment)").set_index("feature_id")
    expected = {str(one["FaultID"]): one["SlipRate"] for one in properties(public / "nshm23/western_us/faults.geojson")}
    assert len(expected) == 1016
    assert joined.slip_rate_mm_yr.to_dict() == pytest.approx(expected)

    years = {}
    for name in ("HistDOLE_v1.1", "PaleoDOLE_v1.2"):
        for one in properties(public / f"nshm23/{name}.geojson"):
            if (key := str(one["FaultID"])) in expected:
                years[key] = max(years.get(key, -math.inf), float(one["CalYear"]))
    assert joined.last_event_year.dropna().to_dict() == years

    sites = faultrates.show(path, "paleo_site").set_index("site")
    assert len(sites) == 37 + 17
    assert sites.loc["Compton", ["segment", "rate_per_yr"]].tolist() == ["Compton", pytest.approx(1 / 3156)]
    assert sites.loc["Willow Creek", ["segment", "lower95_per_yr"]].tolist() == ["Wasatch (Nephi, south)", 0.00064861]


def test_central_america(follow, public):
    said = follow(path := "caribbean.duckdb")
    assert all(
        words in said for words in ("Skipped 6 features", "'(0.1.,0.,0.5)'", "'(1.6,1.4,1,8)'", "no slip rate: ")
    )
    features = properties(public / "central_america/central_am_caribbean_faults.geojson")
    assert len(faultrates.show(path, "section")) == len(features) - 6
    segments = faultrates.sql(path, "FROM segment_detail LEFT JOIN slip_rate USING (fault, segment)").set_index(
        "segment"
    )
    assert segments.index.str.startswith("Unnamed").sum() == sum(one["name"] is None for one in features)
    assert segments.loc["Tuxtla Fault", ["slip_rate_mm_yr", "sigma_mm_yr"]].tolist() == [6, (8 - 4) / 4]
    assert all(name in said.partition("no slip rate: ")[2] for name in segments.index[segments.slip_rate_mm_yr.isna()])
    built_up = 0.9 * 3e10 * (segments.area_km2 * 1e6 * segments.slip_rate_mm_yr / 1e3).sum()
    assert faultrates.report(path, "summary").moment_rate_nm_yr.sum() == pytest.approx(built_up, rel=0.02)
