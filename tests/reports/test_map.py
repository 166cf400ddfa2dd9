"""The page's map: its numbers against the views, and its controls in a browser."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import faultrates

NAME = "</script><img src=x onerror=alert(1)> Peñón's"
TREE = pd.DataFrame({"level": "b_value", "choice": ["0", "1"], "weight": [0.3, 0.7]})


@pytest.fixture(scope="module")
def network_once(mapped_once):
    """Two faults that rupture together and one that does not, on the Sinai coast."""
    layer = mapped_once(
        (NAME, [[33, 31], [33.4, 31]], {"CalYear": 1500, "SlipRate": 8}),
        ("East", [[33.41, 31], [33.9, 31.05]], {"CalYear": 1990}),
        ("Apart", [[33.2, 30.4], [33.6, 30.4]], {"SlipRate": 0.5, "SlipRateStdDev": 0.1}),
    )
    faultrates.init(path := layer.with_name("network.duckdb"), layer)
    faultrates.import_(path, TREE, table="logic_tree")
    faultrates.connect(path)
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 30, settings={"probability_model": "ucerf3"})
    return path


@pytest.fixture
def network(network_once, copy_of):
    return copy_of(network_once)


def data_of(page):
    return json.loads(re.search("data-map='(.*?)'>", page.read_text("utf-8"), re.S)[1])


def above(curve, magnitude):
    return [*curve["above"], 0][min(max(round(10 * magnitude) - curve["first"], 0), len(curve["above"]))]


@pytest.mark.slow
def test_the_map_has_the_numbers_of_the_views(network):
    data = data_of(faultrates.html(network))
    [east] = [place for place in data["places"] if place["name"] == "East"]
    pairs = faultrates.sql(
        network,
        """SELECT rupture_id, segment_id, parent, weight * rate_per_yr AS rate, magnitude,
            part.area_km2 / whole.area_km2 AS share
        FROM rupture_rate AS whole JOIN run_rupture_segment USING (run, rupture_id)
        JOIN result_segment AS part USING (run, segment_id)""",
    )
    own, number = pairs[pairs.parent == "East"], east["segments"][2]
    for magnitude in (0, 7, 7.2):
        large = own[own.magnitude >= magnitude]
        assert above(east["modelled"], magnitude) == pytest.approx(large.rate @ large.share, rel=1e-3)
        breaking = large.rate[large.segment_id == number].sum()
        assert above(data["segments"][str(number)]["rates"], magnitude) == pytest.approx(breaking, rel=1e-3)
    target = faultrates.sql(
        network, "SELECT sum(weight * target_per_yr) FROM nucleation_residual WHERE parent = 'East'"
    )
    assert above(east["target"], 0) == pytest.approx(target.iloc[0, 0], rel=1e-3)

    chances = faultrates.sql(network, "FROM rupture_probability WHERE min_magnitude = 0").set_index("rupture_id")
    for magnitude in (0, 7):
        likeliest = chances.mean_probability[own.rupture_id[own.magnitude.round(2) >= magnitude].unique()].nlargest(5)
        listed = [one for one in east["ruptures"] if data["ruptures"][str(one)]["magnitude"] >= magnitude][:5]
        assert listed == likeliest.index.tolist()
        shown = [data["ruptures"][str(one)]["probability"] for one in listed]
        assert shown == pytest.approx(likeliest.tolist(), rel=1e-3)
    query = f"FROM segment_magnitude_probability WHERE segment_id = {number} AND min_magnitude = 7"
    expected = faultrates.sql(network, query).mean_probability[0]
    assert data["segments"][str(number)]["chances"]["7"][0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_fault_with_a_priori_rates_is_set_against_those(mapped, from_layer):
    path = from_layer(mapped(("West", [[0, 0], [0.4, 0]], {"CalYear": "1700-1776"}), ("East", [[0.4, 0], [0.7, 0]])))
    rates = pd.DataFrame({"fault": "West system", "rupture": ["West", "West+East"], "rate_per_yr": [0.002, 0.0005]})
    faultrates.import_(path, rates, table="a_priori_rate")
    faultrates.solve(path)
    data = data_of(faultrates.html(path))
    [place] = data["places"]
    assert (place["targetName"], above(place["target"], 0)) == ("A-priori rates", pytest.approx(0.0025))
    assert [segment.get("lastEvent") for segment in data["segments"].values()] == ["1700 to 1776", None]


def test_one_type_b_fault_has_its_share_of_a_connection(catalog, regional_study):
    faultrates.solve(path := catalog(**regional_study))
    [place] = data_of(faultrates.html(path, fault="West"))["places"]
    rates = faultrates.sql(path, "SELECT fault, sum(weight * rate_per_yr) AS rate FROM source_rate GROUP BY ALL")
    rates = rates.set_index("fault").rate
    assert above(place["modelled"], 0) == pytest.approx(rates["West"] + rates["Both & <co>"] / 2, rel=1e-3)


@pytest.mark.slow
def test_means_allow_for_absent_segments_and_unsegmented_branches(mapped, from_layer):
    path = from_layer(mapped(("West", [[0, 0], [0.4, 0]]), ("East", [[0.4, 0], [0.7, 0]])))
    absent = {"fault": ["West system"], "segment": "East", "deformation_model": "short", "absent": True}
    longer = {"fault": ["West system"], "segment": "West", "deformation_model": "long", "slip_rate_mm_yr": 5}
    tree = {
        "level": ["deformation_model"] * 2 + ["rate_model"] * 2,
        "choice": ["short", "long", "segmented", "unsegmented"],
        "weight": [0.3, 0.7, 0.5, 0.5],
    }
    slip_rates = pd.concat([pd.DataFrame(absent), pd.DataFrame(longer).assign(sigma_mm_yr=1, absent=False)])
    faultrates.import_(path, {"slip_rate": slip_rates, "logic_tree": pd.DataFrame(tree)})
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 30)
    data = data_of(faultrates.html(path))
    east = data["segments"]["2"]
    assert (east["stated"], east["sigma"], east["present"]) == (5, 1, 0.7)
    rates = faultrates.sql(path, "FROM segment_rate WHERE segment = 'East'")
    assert east["chances"]["0"][0] == pytest.approx(rates.weight @ -np.expm1(-30 * rates.rate_per_yr), rel=1e-3)
    assert {one["floats"] for one in data["ruptures"].values()} == {False, True}


@pytest.mark.slow
def test_the_map_is_searched_clicked_and_recoloured(network, browse):
    page = browse(faultrates.html(network))
    lines, heading, view = page.locator("#map-segments path"), page.locator("#map-place h3"), page.locator("#map-view")

    def colours():
        return lines.evaluate_all("lines => lines.map(line => line.getAttribute('stroke'))")

    def view_box():
        return np.array(view.get_attribute("viewBox").split(), dtype=float)

    seen = [colours()]
    for way in ("probability", "gain", "stated", "misfit"):
        page.select_option("#map-colour", way)
        seen.append(colours())
    page.select_option("#map-colour", "rate")
    page.select_option("#map-magnitude", "7.3")
    seen.append(colours())
    assert len(set(map(tuple, seen))) == 6
    assert len(set(seen[3])) == 3
    assert "M ≥ 7.3" in page.locator("#map-legend").text_content()

    view.scroll_into_view_if_needed()
    southmost = max((line.bounding_box() for line in lines.all()), key=lambda box: box["y"])
    page.mouse.click(southmost["x"] + southmost["width"] / 2, southmost["y"] + southmost["height"] / 2 + 5)
    assert heading.text_content() == "Apart"

    whole = view_box()
    page.fill("#map-search", "penon")
    page.keyboard.press("Enter")
    assert heading.text_content() == NAME
    assert page.locator("#map-place polyline").count() == 2
    cells = page.locator("#map-table td").all_text_contents()
    assert (cells[0], cells[5], cells[9]) == (f"{NAME}.1", "8 ± 1", "1500")
    short = page.locator("#map-rupture").get_attribute("d").count("M")
    page.select_option("#map-place select", "7")
    page.locator("#map-place .rupture").last.press("Enter")
    assert page.locator("#map-rupture").get_attribute("d").count("M") > short >= 2
    assert page.locator("#map img, #map script").count() == 0

    view.press("Home")
    np.testing.assert_allclose(view_box(), whole)
    view.press("+")
    assert view_box()[2] == pytest.approx(whole[2] / 1.6)
    for key in ["ArrowDown"] * 7 + ["Enter"]:
        view.press(key)
    assert heading.text_content() == "Apart"
    before, box = view_box(), view.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 200)
    page.mouse.up()
    assert (before - view_box())[:2] == pytest.approx([100 * before[2] / box["width"], 0], rel=0.01, abs=1e-6)


@pytest.mark.slow
def test_maps_have_coasts_or_the_users_own_lines(network, mapped, caplog):
    def behind(**options):
        patches = faultrates.plot(network, "map", **options).axes[0].patches
        return np.vstack([np.zeros((0, 2)), *(patch.get_path().vertices for patch in patches)])

    # Port Said is on the coast, at 31.26° N, 32.30° E.
    assert np.min(np.hypot(*(behind() - (32.30, 31.26)).T)) < 0.05
    assert len(behind(context="none")) == 0
    road = [[33, 30.5], [33.3, 30.9], [33.5, 30.6]]
    layer = mapped(("Road", road), ("Town", {"type": "Point", "coordinates": [33, 30]}), name="roads.geojson")
    np.testing.assert_allclose(behind(context=layer), road)
    assert "leaves out 1 feature" in caplog.text
    assert data_of(faultrates.html(network, context=layer))["background"] == [np.ravel(road).tolist()]


@pytest.mark.slow
def test_a_coast_runs_on_across_180_degrees(mapped, from_layer):
    faultrates.solve(path := from_layer(mapped(("Taveuni", [[179.8, -17], [-179.8, -16.6]]))))
    outlines = [np.reshape(line, (-1, 2)) for line in data_of(faultrates.html(path))["background"]]
    # The meridian cuts both Vanua Levu and Taveuni.
    assert sum(line[:, 0].min() < 179.99 and line[:, 0].max() > 180.001 for line in outlines) >= 2


def in_the_summary(page):
    """The title, and by mapped fault the probability and the rate."""
    table = page.locator("details").first
    names = table.locator("th").evaluate_all("cells => cells.map(cell => cell.dataset.name)")
    rows = table.locator("tbody tr:visible").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.dataset.key ?? cell.textContent))"
    )
    rows = pd.DataFrame(rows, columns=names).set_index("parent")
    return table.locator("summary").text_content(), rows[["probability", "rate_per_yr"]].astype(float)


def by_sql(path, branch):
    """From the ruptures' rates and each branch's probabilities, which the page does not read."""
    chosen = f"branch = '{branch}'" if branch else "true"
    [[rate, chance]] = faultrates.sql(
        path,
        f"""SELECT
            (SELECT sum(weight * rate_per_yr) FROM rupture_rate JOIN run_rupture_parent USING (run, rupture_id)
                WHERE parent = 'East' AND magnitude >= 6.7 AND {chosen}) / sum(weight),
            sum(weight * probability) / sum(weight)
        FROM parent_branch_probability WHERE parent = 'East' AND min_magnitude = 6.7 AND {chosen}""",
    ).to_numpy()
    return chance, rate


@pytest.mark.slow
def test_summary_map_and_sql_agree_on_each_branch_and_after_back_and_reload(network, browse, tmp_path):
    branches = faultrates.sql(network, "SELECT branch FROM branch ORDER BY branch").branch.tolist()
    (other := tmp_path / "other.html").write_text('<link rel="icon" href="data:,">Elsewhere')
    page = browse(faultrates.html(network, min_magnitude=6.7))
    assert set(in_the_summary(page)[1].index) == {NAME, "East", "Apart"}
    page.select_option("#fault", "East")
    page.select_option("#map-colour", "fault")

    def check(branch):
        chance, rate = by_sql(network, branch)
        title, rows = in_the_summary(page)
        label = f"on branch {branch}" if branch else "mean of the branches"
        assert (page.input_value("#branch"), page.input_value("#map-colour")) == (branch, "fault")
        assert rows.to_dict("index") == {"East": pytest.approx({"probability": chance, "rate_per_yr": rate})}
        words = page.locator("#map-figures").text_content()
        assert label in title
        assert label in words
        assert label in page.locator("#map-coloured").text_content()
        percent = f"{100 * chance:.3g}"
        assert f" {percent}%" in words
        assert set(page.locator("#map-table td:last-child").all_text_contents()) == {percent}
        assert page.locator("details", has_text="Segment probabilities above M 6.7").first.locator(
            ".of-branches"
        ).text_content() == (", mean of the branches")
        return percent

    seen = set()
    for branch in ["", *branches]:
        page.select_option("#branch", branch)
        seen.add(check(branch))
    assert len(seen) == 3
    page.locator("nav a", has_text="Tables").click()
    browse(other).go_back()
    check(branches[-1])
    page.reload()
    check(branches[-1])
    segments = page.locator("details", has_text="Segments, on branch")
    segments.locator("summary").click()
    assert {name[:5] for name in segments.locator("tr:visible td:nth-child(2)").all_text_contents()} == {"East."}

    page = browse(faultrates.html(network, tmp_path / "one.html", branch=branches[0], fault="East", min_magnitude=6.7))
    page.select_option("#map-colour", "fault")
    check(branches[0])


@pytest.mark.slow
def test_the_page_is_read_by_keyboard_saved_and_printed_whole(network, browse):
    page = browse(faultrates.html(network))
    assert "fits the slip rates well" in page.locator("#section-1").text_content()
    assert set(page.locator("#map-names text").all_text_contents()) >= {NAME, "Apart"}
    page.select_option("#map-colour", "stated")
    for key in ["+"] + ["ArrowDown"] * 7:
        page.locator("#map-view").press(key)
    assert re.fullmatch(r"Apart\.\d: 0\.5", page.locator("#map-pointer").text_content())
    page.select_option("#map-colour", "misfit")
    assert page.locator("#map-pointer").text_content() == ""

    with page.expect_download() as download:
        page.locator(".csv").first.click()
    saved = pd.read_csv(download.value.path()).set_index("parent")
    expected = faultrates.report(network, "parent-chances").set_index("parent").mean_probability
    assert saved.probability.to_dict() == pytest.approx(expected.to_dict())
    assert set(saved.branch) == {"mean"}

    page.fill("#map-search", "East")
    page.keyboard.press("Enter")
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    # The width of an A4 sheet within its margins.
    page.set_viewport_size({"width": 715, "height": 1000})
    page.emulate_media(media="print")
    cut = "all => all.filter(one => one.scrollWidth > one.clientWidth + 1 || one.scrollHeight > one.clientHeight + 1)"
    assert page.locator(".scroll, .rupture span").evaluate_all(f"{cut}.map(one => one.textContent.slice(0, 80))") == []


@pytest.mark.slow
def test_an_empty_table_says_why_and_a_cut_one_keeps_the_likeliest(mapped, from_layer, browse, monkeypatch):
    path = from_layer(mapped(("West", [[0, 0], [0.4, 0]]), ("East", [[0.4, 0], [0.7, 0]], {"SlipRate": 20})))
    tree = {"level": "rate_model", "choice": ["segmented", "unsegmented"], "weight": [0.6, 0.4]}
    faultrates.import_(path, pd.DataFrame(tree), table="logic_tree")
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 30)
    monkeypatch.setattr("faultrates.reports.page.blocks.MOST_ROWS", 1)
    page = browse(faultrates.html(path))
    chances = faultrates.report(path, "rupture-probabilities")
    assert chances.mean_probability.idxmax() > 0
    kept = page.locator("details", has_text="Rupture probabilities").locator("td:nth-child(2)").all_text_contents()
    assert kept == [chances.rupture[chances.mean_probability.idxmax()]]
    page.select_option("#branch", "unsegmented")
    table = page.locator("details", has_text="Ruptures, on branch")
    table.locator("summary").click()
    assert "its earthquakes float" in table.locator(".missing:visible").text_content()
