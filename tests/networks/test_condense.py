"""A condensed run keeps each fault's rates. Every sum here is made afresh by SQL from the stored ruptures."""

import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates.reports.figures.registry import FIGURES
from faultrates.reports.tables.registry import REPORTS

SLIP_RATES = """SELECT run, branch_id, segment_id, sum(mean_slip_m * rate_per_yr) AS value
FROM rupture_rate JOIN run_rupture_segment USING (run, rupture_id) GROUP BY ALL"""
PARENT_BINS = """SELECT run, branch_id, parent, magnitude, sum(rate_per_yr) AS value
FROM rupture_mfd JOIN run_rupture_parent USING (run, rupture_id) GROUP BY ALL"""
SEGMENTS_ABOVE = """SELECT run, branch_id, segment_id, edge, sum(rate_per_yr) AS value
FROM segment_mfd, (SELECT range / 10 AS edge FROM range(50, 90)) WHERE magnitude > edge GROUP BY ALL"""


def departures(path, query, least=1e-9, runs=("main", "small")):
    """The changes in some sums, as shares of what they were. A sum that either run lacks counts as 0."""
    rows = faultrates.sql(path, query)
    keys = [name for name in rows if name not in ("run", "value")]
    whole, small = (rows.pivot(index=keys, columns="run", values="value").fillna(0)[run] for run in runs)
    assert whole.max() > 0
    return (small - whole) / np.maximum(whole, least)


def count(path, run):
    return faultrates.sql(path, f"SELECT count(DISTINCT rupture_id) FROM rupture_rate WHERE run = '{run}'").iloc[0, 0]


def assert_kept(path, *queries, **options):
    for query in (SLIP_RATES, PARENT_BINS, *queries):
        assert departures(path, query, **options).abs().max() <= 1.001e-3, query


def test_it_keeps_each_fault_and_says_truly_how_far_its_segments_have_moved(solved_forest):
    path, most = solved_forest, count(solved_forest, "main") // 2
    said = faultrates.condense(path, to="small", max_ruptures=most)
    assert count(path, "small") == most
    assert_kept(path, "SELECT run, parent, magnitude, participation_per_yr AS value FROM parent_mfd")
    moved = departures(path, SEGMENTS_ABOVE, least=1e-6)
    assert 0 < moved.abs().max() < 0.2
    assert said.segment_percent[0] == pytest.approx(100 * moved[moved.abs().idxmax()])
    # What the run says of its own fit is that of its own rates.
    both = faultrates.sql(
        path,
        f"""SELECT 1e3 * value AS summed, slip_rate_mm_yr FROM ({SLIP_RATES}) JOIN segment_rate
        USING (run, branch_id, segment_id) WHERE run = 'small'""",
    )
    assert both.slip_rate_mm_yr.tolist() == pytest.approx(both.summed.tolist(), rel=1e-9)
    both = faultrates.sql(
        path,
        """SELECT any_value(fit.rate_per_yr) AS stored, sum(rate.rate_per_yr * part.area_km2 / rate.area_km2) AS summed
        FROM rupture_rate AS rate JOIN run_rupture_segment USING (run, rupture_id)
        JOIN segment_detail AS part USING (segment_id) JOIN nucleation_residual AS fit USING (run, segment_id)
        WHERE run = 'small' GROUP BY segment_id""",
    )
    assert both.stored.tolist() == pytest.approx(both.summed.tolist(), rel=1e-9)


@pytest.mark.slow
def test_too_few_are_refused_with_a_number_that_does_and_the_seed_settles_the_choice(solved_forest):
    with pytest.raises(faultrates.DataError, match="too few") as refusal:
        faultrates.condense(solved_forest, to="small", max_ruptures=10)
    assert faultrates.runs(solved_forest).run.tolist() == ["main"]
    enough = int(re.search(r"--max-ruptures (\d+) would do", str(refusal.value))[1])
    equations = sum(len(faultrates.sql(solved_forest, query)) for query in (SLIP_RATES, PARENT_BINS))
    assert enough <= equations
    chosen = []
    for seed, most in ((0, enough), (0, enough), (1, enough + 50)):
        faultrates.condense(solved_forest, to="small", max_ruptures=most, seed=seed)
        assert count(solved_forest, "small") <= most
        assert_kept(solved_forest)
        query = "SELECT rupture, rate_per_yr FROM rupture_rate WHERE run = 'small' ORDER BY ALL"
        chosen.append(faultrates.sql(solved_forest, query).to_numpy().tolist())
    assert chosen[0] == chosen[1] != chosen[2]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["tree", "sample"])
def test_every_branch_and_its_trenches_are_kept(forest, how):
    name = faultrates.sql(forest, "SELECT parent FROM segment GROUP BY ALL ORDER BY count(*) DESC, parent").parent[0]
    trench = {"site": ["Creek"], "segment": f"{name}.2", "rate_per_yr": 0.002, "sigma_per_yr": 0.001}
    faultrates.import_(forest, pd.DataFrame(trench), table="paleo_site")
    if how == "tree":
        levels = {"level": ["b_value"] * 2 + ["mag_area"] * 2, "choice": ["0", "1", "ellsworth_b", "hanks_bakun"]}
        faultrates.import_(forest, pd.DataFrame(levels).assign(weight=0.5), table="logic_tree")
        faultrates.solve(forest, workers=1)
    else:
        faultrates.set_(forest, "segment", {"active_probability": 0.5}, where={"segment": name})
        faultrates.set_(forest, "section", {"min_lower_depth_km": 8, "max_lower_depth_km": 25}, where={"segment": name})
        faultrates.sample(forest, n=4, draw="slip-rates,depths", workers=1)
    most = int(0.7 * count(forest, "main"))
    faultrates.condense(forest, to="small", max_ruptures=most)
    assert count(forest, "small") <= most
    assert_kept(forest, "SELECT run, branch_id, site, rate_per_yr AS value FROM site_residual")


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"slip_model": "tapered", "subsection_slip_model": "tapered"}, {}])
def test_a_split_fault_keeps_its_tapered_slip_and_its_spread_magnitudes_beside_other_sources(catalog, settings):
    path = catalog(
        stated_source="fault,stated_source,magnitude,rate_per_yr\nFar,Deep,7.1,0.001",
        rate_cap="fault,from_segment,to_segment,max_rate_per_yr\nRidge,North,Middle,0.0005",
        a_priori_rate=None,
    )
    faultrates.split(path, length_km=3)
    faultrates.solve(path, settings=settings)
    most = count(path, "main") // 2
    faultrates.condense(path, to="small", max_ruptures=most)
    assert count(path, "small") <= most
    for query in (
        PARENT_BINS,
        "SELECT run, name, rate_per_yr AS value FROM constraint_residual",
        "SELECT run, source_name, rate_per_yr AS value FROM source_rate WHERE kind = 'stated'",
    ):
        assert departures(path, query).abs().max() <= 1.001e-3
    # The same ruptures and rates, typed as a listed model, get their slip rates from the solver itself.
    rates = faultrates.sql(path, "SELECT fault, rupture, rate_per_yr FROM rupture_rate WHERE run = 'small'")
    faultrates.import_(path, rates, table="listed_rupture")
    shape = {"slip_model": settings.get("slip_model", "uniform")}
    faultrates.solve(path, run="listed", settings={"method": "listed", "listed_as_given": False} | shape)
    query = "SELECT run, segment, slip_rate_mm_yr AS value FROM segment_rate"
    assert departures(path, query, runs=("main", "listed")).abs().max() <= 1.001e-3


@pytest.mark.slow
def test_it_forecasts_reports_and_exports_like_any_run(solved_forest, tmp_path):
    path, most = solved_forest, count(solved_forest, "main") // 2
    faultrates.condense(path, to="small", max_ruptures=most)
    for run in ("main", "small"):
        faultrates.forecast(path, 2030, 50, run=run, settings={"probability_model": "ucerf3"})
    chances = "SELECT run, parent, min_magnitude, mean_probability AS value FROM parent_probability"
    assert departures(path, chances).abs().max() < 0.01

    def works(make, name, run):
        try:
            make(name, run)
        except faultrates.FaultratesError:
            return False
        return True

    for names, make in (
        (REPORTS.keys() - {"departures"}, lambda name, run: faultrates.report(path, name, run=run)),
        (FIGURES, lambda name, run: faultrates.plot(path, name, tmp_path / "figure.png", run=run, force=True)),
    ):
        assert [name for name in names if not works(make, name, "small") and works(make, name, "main")] == []
    faultrates.html(path, tmp_path / "page.html", run="small")
    assert "ruptures of run" in (tmp_path / "page.html").read_text()
    faultrates.export(path, tmp_path / "small.zip", run="small")
    with zipfile.ZipFile(tmp_path / "small.zip") as archive:
        assert len(pd.read_csv(archive.open("solution/rates.csv"))) == most


def test_it_replaces_only_a_condensed_run_and_says_how_to_renew_a_stale_one(catalog, cli, caplog, monkeypatch):
    faultrates.solve(path := catalog())
    faultrates.solve(path, run="other")
    with pytest.raises(faultrates.UsageError, match="another name"):
        faultrates.condense(path, to="main", max_ruptures=100)
    with pytest.raises(faultrates.DataError, match="--force"):
        faultrates.condense(path, to="other", max_ruptures=100)
    for _ in range(2):
        assert not faultrates.condense(path, to="small", max_ruptures=100).segment_percent.any()
    for refused in (
        faultrates.bounds,
        lambda *given, run: faultrates.condense(*given, run=run, to="x", max_ruptures=5),
    ):
        with pytest.raises(faultrates.UsageError, match="is condensed; use run 'main'"):
            refused(path, run="small")
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 7}, where={"segment": "North"})
    with pytest.raises(faultrates.DataError, match="inputs that the run was solved from"):
        faultrates.condense(path, to="small", max_ruptures=100)
    caplog.clear()
    faultrates.report(path, "summary", run="small")
    monkeypatch.chdir(path.parent)
    for command in re.search("`(.*)`", caplog.text)[1].split(" && "):
        cli(*shlex.split(command)[1:])
    assert faultrates.sql(path, "SELECT run FROM run WHERE stale").run.tolist() == ["other"]


def test_the_rate_at_a_target_for_a_region_is_kept(forest):
    places = faultrates.sql(forest, "SELECT trace FROM section").trace.str.extract(r"\((\S+) ([^ ,]+)").astype(float)
    west, middle, south, north = places[0].min() - 1, places[0].median(), places[1].min() - 1, places[1].max() + 1
    corners = f"{west} {south}, {middle} {south}, {middle} {north}, {west} {north}, {west} {south}"
    faultrates.add(forest, "region", {"region": "West", "polygon": f"POLYGON (({corners}))"})
    target = {"region": "West", "target": "Big", "min_magnitude": 7.2, "rate_per_yr": 0.004, "sigma_per_yr": 0.002}
    faultrates.add(forest, "target_mfd", target)
    faultrates.solve(forest, workers=1)
    faultrates.condense(forest, to="small", max_ruptures=count(forest, "main") // 3)
    assert_kept(forest, "SELECT run, name, rate_per_yr AS value FROM total_residual WHERE name LIKE '%Big%'")


def test_it_says_when_the_whole_run_has_gone_and_how_to_make_both_again(catalog, cli, caplog):
    cli("solve", path := catalog(), "--set", "b_value=0.9")
    faultrates.condense(path, to="small", max_ruptures=100)
    assert "since been" not in cli("report", path, "departures", "--run", "small").out
    faultrates.drop_run(path, "main")
    assert "since been replaced or dropped" in cli("report", path, "departures", "--run", "small").out
    faultrates.set_(path, "slip_rate", {"slip_rate_mm_yr": 7}, where={"segment": "North"})
    caplog.clear()
    faultrates.report(path, "summary", run="small")
    for command in re.search("`(.*)`", caplog.text)[1].split(" && "):
        cli(*shlex.split(command)[1:])
    runs = faultrates.sql(path, "SELECT stale, fixed_settings FROM run")
    assert runs.to_numpy().tolist() == [[False, "b_value=0.9"]] * 2
