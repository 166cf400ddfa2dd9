"""How likely one mapped fault is to break, how sure that is, and why; and what is near a place."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import faultrates

KM = 1 / 111.19492664455873


def slipping(rate, sigma):
    return {"SlipRate": rate, "SlipRateStdDev": sigma}


@pytest.mark.parametrize("sigma", [0.4, 2.5])
def test_a_lone_faults_fractiles_are_those_of_its_slip_rate(drawn, from_layer, sigma):
    path = from_layer(drawn(("Alder", [(0, 0), (60, 0)], slipping(2, sigma))))
    faultrates.solve(path)
    stated = faultrates.report(path, "parent-rates", min_magnitude=0).mean_rate_per_yr[0]
    faultrates.sample(path, n=4000, draw="slip-rates", workers=1)
    slips = faultrates.sql(path, "SELECT value FROM draw").value
    assert slips.min() > 0
    assert (slips.mean(), slips.std()) == pytest.approx((2, sigma), rel=0.06)
    # Its one rupture has a fixed size, so its rate is in proportion to the slip rate.
    [rates] = faultrates.report(path, "parent-rates", min_magnitude=0).itertuples()
    law = stats.gamma((2 / sigma) ** 2, scale=sigma**2 / 2)
    fractiles = np.array([rates.p025_per_yr, rates.p16_per_yr, rates.p50_per_yr, rates.p84_per_yr, rates.p975_per_yr])
    assert law.cdf(2 * fractiles / stated) == pytest.approx([0.025, 0.16, 0.5, 0.84, 0.975], abs=0.02)
    faultrates.forecast(path, 2030, 100, min_magnitudes=[5])
    [chances] = faultrates.report(path, "parent-chances").itertuples()
    assert chances.p84_probability == pytest.approx(1 - math.exp(-100 * rates.p84_per_yr), rel=1e-6)


def test_a_planted_input_is_ranked_first_and_a_mapped_fault_is_drawn_as_one(drawn, from_layer, caplog):
    faults = [
        ("Alder", [(0, 0), (20, 0)], slipping(3, 1.5)),
        ("Aspen", [(21, 0), (41, 0)], slipping(3, 0.01)),
        ("Hazel", [(42, 0), (62, 0)], slipping(1, None)),
    ]
    faultrates.connect(path := from_layer(drawn(*faults)))
    faultrates.import_(
        path, pd.DataFrame({"level": "b_value", "choice": ["0", "1"], "weight": 0.5}), table="logic_tree"
    )
    faultrates.sample(path, n=60, draw=["slip-rates"], workers=1)
    assert "not drawn where it has no sigma, as on Hazel" in caplog.text
    hazel, alder = (faultrates.report(path, "fault", fault=name).item.tolist() for name in ("Hazel", "Alder"))
    assert set(hazel) - set(alder) >= {"The ranges", "Where it has no sigma"}
    distinct = faultrates.sql(path, "SELECT count(DISTINCT value) FROM draw WHERE branch_id = 1").iloc[0, 0]
    assert distinct == 2
    first = faultrates.report(path, "drivers", min_magnitude=0).groupby("parent").input.first()
    assert (first["Alder"], first["Aspen"]) == ("its own slip rate", "the tree's b_value")
    rates = faultrates.sql(
        path,
        """SELECT rate_per_yr, b_value FROM parent_rate JOIN branch USING (run, branch_id) WHERE parent = 'Aspen'""",
    )
    between = rates.groupby("b_value").rate_per_yr.transform("mean").var() / rates.rate_per_yr.var()
    [share, *_] = faultrates.report(path, "drivers", fault="Aspen", min_magnitude=0).variance_share_percent
    assert share == pytest.approx(100 * between)


def test_each_branch_draws_about_its_own_slip_rate_and_a_typed_distribution_stays(catalog):
    slips = "fault,segment,deformation_model,slip_rate_mm_yr,sigma_mm_yr\n" + "".join(
        f"Ridge,{name},low,2,0.02\nRidge,{name},high,8,0.8\n" for name in ("North", "Middle", "South")
    )
    path = catalog(
        slip_rate=slips,
        logic_tree="level,choice,weight\ndeformation_model,low,0.5\ndeformation_model,high,0.5",
        distribution="fault,segment,quantity,value\nRidge,South,slip_rate_mm_yr,5",
    )
    faultrates.set_(path, "segment", {"last_event_year": "1700-1800"}, where={"segment": "North"})
    faultrates.sample(path, n=400, draw="slip-rates,last-events", workers=1)
    drawn = (
        faultrates.sql(path, "FROM draw JOIN branch USING (run, branch_id)")
        .set_index(["quantity", "segment"])
        .sort_index()
    )
    north = drawn.loc["slip_rate_mm_yr", "North"].groupby("deformation_model").value
    assert north.mean().to_dict() == pytest.approx({"low": 2, "high": 8}, rel=0.02)
    assert north.std().to_dict() == pytest.approx({"low": 0.02, "high": 0.8}, rel=0.15)
    assert set(drawn.loc["slip_rate_mm_yr", "South"].value) == {5}
    assert stats.kstest(drawn.loc["last_event_year", "North"].value, "uniform", (1700, 100)).pvalue > 0.01
    with pytest.raises(faultrates.UsageError, match="did you mean 'slip-rates'"):
        faultrates.sample(path, draw="slip-rate")


def test_the_screen_leads_with_mapped_faults_and_csv_keeps_the_systems(solved_forest, cli):
    command = ["forecast", solved_forest, "--start", 2030, "--years", 50]
    screen = cli(*command).out
    [(likeliest, chance)] = faultrates.sql(
        solved_forest,
        "SELECT parent, mean_probability FROM parent_probability WHERE min_magnitude = 6.7 ORDER BY 2 DESC LIMIT 1",
    ).to_numpy()
    first_row = next(line for line in screen.splitlines() if line.startswith(tuple("ABCDEFGHIJKLMNOQRSTUVWYZ")))
    assert first_row.split()[:2] == [likeliest, f"{100 * chance:#.3g}"]
    assert cli(*command, "--format", "csv").out.startswith("fault,min_magnitude")


def test_nearby_measures_to_the_plane_and_counts_each_rupture_once(drawn, from_layer):
    # Alder dips 45° to the south, under the place. Aspen goes on from its east end.
    dipping = {"DipDeg": 45, "Rake": 90} | slipping(3, 1)
    path = from_layer(drawn(("Alder", [(0, 0), (28, 0)], dipping), ("Aspen", [(29, 0), (57, 0)], dipping)))
    faultrates.connect(path)
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 500, min_magnitudes=[6.5])
    rows = faultrates.report(path, "nearby", at=(10 * KM, -8 * KM), within_km=21).set_index("parent")
    down_km = 8 / math.sqrt(2)
    assert rows.distance_km[["Alder", "Aspen"]].tolist() == pytest.approx([down_km, math.hypot(19, down_km)], abs=0.01)
    assert rows.to_trace_km["Alder"] == pytest.approx(8, abs=0.01)
    ruptures = faultrates.sql(path, "FROM rupture_rate WHERE magnitude >= 6.5")
    # Only the first of Aspen's four subsections is near enough.
    reach = ruptures[ruptures.rupture.str.contains(r"Alder|Aspen\.1")].rate_per_yr.sum()
    assert 0 < reach < ruptures.rate_per_yr.sum()
    assert rows.mean_rate_per_yr["ANY RUPTURE"] == pytest.approx(reach)
    assert rows.mean_probability["ANY RUPTURE"] == pytest.approx(1 - math.exp(-500 * reach))
    far = faultrates.report(path, "nearby", at="0,1", within_km=5)
    assert far.empty and "The nearest is Alder, at 111.2 km" in " ".join(far.attrs["notes"])


@pytest.mark.parametrize("kind", ["unsegmented", "type b", "renewal"])
def test_nearby_takes_in_all_of_a_fault_as_its_own_reports_do(drawn, from_layer, kind):
    plane = slipping(5, 1) | {"fault": "Long"}
    path = from_layer(drawn(("West", [(0, 0), (60, 0)], plane), ("East", [(60, 0), (150, 0)], plane)))
    faultrates.set_(path, "segment", {"last_event_year": 1700}, all_=True)
    if kind == "type b":
        faultrates.set_(path, "fault", {"fault_type": "b"})
    faultrates.solve(path, settings={"rate_model": "unsegmented"} if kind == "unsegmented" else {})
    model = {"probability_model": "bpt" if kind == "renewal" else "poisson"}
    whole = faultrates.forecast(path, 2030, 50, min_magnitudes=[6.7], settings=model).mean_probability.iloc[-1]
    rows = faultrates.report(path, "nearby", at=(0, 0), within_km=200)
    assert rows.parent.tolist() == ["Long", "ANY RUPTURE"]
    assert rows.mean_probability.tolist() == pytest.approx([whole, whole], rel=1e-6)
    assert rows.mean_rate_per_yr[1] == pytest.approx(rows.mean_rate_per_yr[0], rel=1e-6)
    west = faultrates.report(path, "nearby", at=(0, 0), within_km=10).mean_rate_per_yr.iloc[-1]
    for segment in ("West", "East"):
        faultrates.set_(path, "segment", {"parent": segment}, where={"segment": segment})
    faultrates.solve(path, settings={"rate_model": "unsegmented"} if kind == "unsegmented" else {})
    assert west == pytest.approx(faultrates.report(path, "parent-rates", fault="West").mean_rate_per_yr[0])


def test_the_sheet_has_the_figures_of_the_views_and_keeps_names_as_text(drawn, from_layer):
    name = "<b>Alder</b>"
    path = from_layer(drawn((name, [(0, 0), (28, 0)], slipping(3, 1)), ("Aspen", [(29, 0), (57, 0)], slipping(1, 0.5))))
    faultrates.connect(path)
    faultrates.set_(path, "slip_rate", {"source": "Survey of 1990"}, where={"segment": name})
    site = {"fault": name, "segment": name, "site": "Mill", "rate_per_yr": 0.002, "sigma_per_yr": 0.001}
    faultrates.add(path, "paleo_site", site)
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 50)
    chance = faultrates.report(path, "parent-probabilities", fault=name).mean_probability[0]
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 8}, where={"segment": name})
    sheet = faultrates.report(path, "fault", fault=name).set_index("item").value
    assert sheet["Probability above M 6.7 in the 50 years from 2030"] == f"{100 * chance:#.3g}%"
    assert sheet["Plane"] == "28.0 km long, 0 to 10 km deep, dip 90°, rake 180°"
    assert (sheet["Slip rate"], sheet["Sources"]) == ("3 ± 1 mm/yr", "Survey of 1990 (slip rate)")
    assert sheet["Mill"].startswith("seen once in 500 yr") and any("is stale" in value for value in sheet)
    page = faultrates.html(path, fault=name, sheet=True).read_text("utf-8")
    assert "<b>" not in page and "&lt;b&gt;Alder" in page and page.count("<img") == 2
    with pytest.raises(faultrates.UsageError, match="choose from <b>Alder</b>, Aspen"):
        faultrates.report(path, "fault")


def test_figures_show_the_mapped_fault_that_is_named(drawn, from_layer, caplog):
    faults = [("Alder", [(0, 0), (30, 0)], slipping(6, 1)), ("Aspen", [(31, 0), (55, 0)], slipping(2, 0.5))]
    faultrates.connect(path := from_layer(drawn(*faults)))
    tree = pd.DataFrame({"level": "b_value", "choice": ["0", "1"], "weight": [0.3, 0.7]})
    faultrates.import_(path, tree, table="logic_tree")
    faultrates.solve(path)

    def axes_of(name):
        axes = faultrates.plot(path, name, fault="Aspen").axes[0]
        assert any(axes.get_title(side).startswith("Aspen: ") for side in ("left", "center"))
        return axes

    slips = axes_of("slip-rate")
    assert slips.get_xlim() == pytest.approx((0, 24), rel=1e-3)
    assert set(slips.containers[0][0].get_ydata()) == {2}
    assert faultrates.plot(path, "mfd", fault="Aspen").axes[0].lines
    assert axes_of("event-rate").get_xlim() == slips.get_xlim()
    breaking = faultrates.sql(path, "FROM run_rupture_parent WHERE parent = 'Aspen'")
    assert len(axes_of("ruptures").collections[0].get_segments()) == len(breaking)

    query = "FROM parent_rate JOIN branch USING (run, branch_id) WHERE parent = 'Aspen' ORDER BY b_value"
    rates = faultrates.sql(path, query).rate_per_yr.to_numpy()
    for figures in (rates, -100 * np.expm1(-30 * rates)):
        shifts = sorted(bar.get_width() for bar in axes_of("influence").patches)
        assert shifts == pytest.approx(sorted(figures - figures @ [0.3, 0.7]))
        faultrates.forecast(path, 2030, 30, min_magnitudes=[5])
    assert "is part of" not in caplog.text


def test_a_type_b_fault_has_the_earthquakes_of_its_connection(catalog, regional_study):
    faultrates.solve(path := catalog(**regional_study))
    faultrates.forecast(path, 2030, 30, min_magnitudes=[7])
    bins = faultrates.sql(
        path,
        """SELECT branch, whole.rate_per_yr AS rate, at_a_point.rate_per_yr / whole.rate_per_yr AS length_share
        FROM fault_mfd AS whole JOIN (FROM segment_mfd WHERE segment = 'W') AS at_a_point USING (branch, magnitude)
        WHERE whole.fault IN ('West', 'Both & <co>') AND magnitude > 7 AND whole.rate_per_yr > 0""",
    )
    apart, joined = bins[bins.branch == "apart"], bins[bins.branch == "joined"]
    # West is half of the connection, and is broken by a rupture that starts anywhere in that half.
    touching = 0.5 / np.maximum(1 - joined.length_share, 0.5)
    assert touching.min() < 0.99
    expected = np.array([apart.rate.sum(), joined.rate @ touching])
    here = "WHERE parent = 'West' AND min_magnitude = 7 ORDER BY branch"
    assert faultrates.sql(path, f"FROM parent_branch_rate {here}").rate_per_yr.to_numpy() == pytest.approx(expected)
    chances = faultrates.sql(path, f"FROM parent_branch_probability {here}").probability.to_numpy()
    assert chances == pytest.approx(-np.expm1(-30 * expected))
    assert faultrates.sql(path, "FROM parent_probability").empty


def test_a_slip_rate_does_not_take_the_share_of_the_deformation_models(drawn, from_layer):
    path = from_layer(drawn(("Alder", [(0, 0), (60, 0)], slipping(1, 0.5))))
    fast = {"fault": ["Alder"], "segment": "Alder", "deformation_model": "gps", "slip_rate_mm_yr": 3}
    slow = fast | {"deformation_model": "geology", "slip_rate_mm_yr": 1}
    tree = pd.DataFrame({"level": "deformation_model", "choice": ["geology", "gps"], "weight": 0.5})
    slip_rates = pd.concat(map(pd.DataFrame, (fast, slow))).assign(sigma_mm_yr=0.5)
    faultrates.import_(path, {"slip_rate": slip_rates, "logic_tree": tree})
    faultrates.sample(path, n=2000, draw="slip-rates", workers=1)
    shares = faultrates.report(path, "drivers", min_magnitude=0).set_index("input").variance_share_percent
    # The variance is 1 between the models and 0.25 within each.
    assert shares.to_dict() == pytest.approx({"the tree's deformation_model": 80, "its own slip rate": 20}, abs=2)
    with pytest.raises(faultrates.DataError, match="no earthquakes above M 8"):
        faultrates.report(path, "drivers", min_magnitude=8.5)


def test_a_sheet_says_what_its_ranges_and_its_list_of_ruptures_leave_out(drawn, from_layer):
    faults = [("Alder", [(0, 0), (30, 0)], slipping(6, 1)), ("Aspen", [(30, 0), (55, 0)], slipping(2, 0.5))]
    path = from_layer(drawn(*faults))
    tree = pd.DataFrame({"level": "rate_model", "choice": ["segmented", "unsegmented"], "weight": [0.6, 0.4]})
    faultrates.import_(path, tree, table="logic_tree")
    faultrates.solve(path)
    sheet = faultrates.report(path, "fault").set_index("item").value
    assert "not drawn" in sheet["The ranges"]
    floating = faultrates.sql(path, "SELECT sum(rate_per_yr) FROM source_rate WHERE branch = 'unsegmented'").iloc[0, 0]
    years = sheet["Those that are not tied to its segments' ends"].split()[-2].replace(",", "")
    assert float(years) == pytest.approx(1 / (0.4 * floating), rel=0.01)
