"""An export holds what the views hold, and an export that we can read gives the same moment rate back."""

import io
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import faultrates

pytestmark = pytest.mark.slow

SOURCES = """SELECT branch_id, weight, rupture_id, kind, rate_per_yr, moment_rate_nm_yr, area_km2 FROM source_rate
    WHERE run = 'main' AND rate_per_yr > 0"""
BINS = "SELECT branch_id, weight, rupture_id, magnitude, rate_per_yr FROM rupture_mfd WHERE run = 'main'"


def moment(magnitude):
    return 10 ** (1.5 * np.asarray(magnitude) + 9.05)


def numbers(element, tag):
    return np.array(element.find(f".//{{*}}{tag}").text.split(), dtype=float)


def openquake_bins(file):
    """Each source's number, with its magnitudes and their rates."""
    rows = []
    for source in ElementTree.parse(file).findall(".//{*}sourceGroup/*"):
        if source.tag.endswith("multiPointSource"):
            nodes = zip(numbers(source, "min_mag"), numbers(source, "lengths"))
            magnitudes = np.concatenate([first + 0.1 * np.arange(count) for first, count in nodes])
        else:
            magnitudes = numbers(source, "magnitudes")
        number = int(source.get("id").rpartition("-")[2])
        rows += [(number, *pair) for pair in zip(magnitudes, numbers(source, "occurRates"))]
    return pd.DataFrame(rows, columns=["rupture_id", "magnitude", "rate_per_yr"])


def by_bin(rows, weight=1):
    tenths = np.floor(rows.magnitude * 10 + 1e-6)
    totals = (weight * rows.rate_per_yr).groupby([rows.rupture_id, tenths]).sum()
    return totals[totals > 0]


def assert_holds(exported, sources, bins, weighted):
    """The exported bins have these sources' rates, moment rates and spread of magnitudes."""
    pd.testing.assert_series_equal(
        by_bin(exported), by_bin(bins, bins.weight if weighted else 1), rtol=1e-6, atol=0, check_names=False
    )
    moments = (exported.rate_per_yr * moment(exported.magnitude)).groupby(exported.rupture_id).sum()
    expected = (sources.moment_rate_nm_yr * (sources.weight if weighted else 1)).groupby(sources.rupture_id).sum()
    np.testing.assert_allclose(moments, expected, rtol=1e-6)


def test_openquake_gets_each_sources_rate_moment_and_spread_on_every_branch(study, tmp_path):
    faultrates.export(study.path, tmp_path / "tree", as_="openquake", branch="all")
    sources, bins = study.sql(SOURCES), study.sql(BINS)
    for branch, own in sources.groupby("branch_id"):
        exported = openquake_bins(tmp_path / f"tree/source_model_{branch}.xml")
        assert_holds(exported, own, bins[bins.branch_id == branch], weighted=False)


def test_a_poisson_forecast_is_exported_as_rate_times_years(study, tmp_path):
    forecast = f"2030+{study.years} probability_model=poisson"
    faultrates.export(study.path, tmp_path / "mean", as_="openquake", forecast=forecast)
    bins = study.sql(BINS)
    assert_holds(openquake_bins(tmp_path / "mean/source_model.xml"), study.sql(SOURCES), bins, weighted=True)

    faultrates.export(study.path, tmp_path / "grid.dat", as_="csep-centred", forecast=forecast)
    cells = np.loadtxt(tmp_path / "grid.dat")
    counts = pd.Series(cells[:, 8]).groupby(np.round(cells[:, 6] * 10)).sum()
    expected = study.years * (bins.weight * bins.rate_per_yr).groupby(np.floor(bins.magnitude * 10)).sum()
    np.testing.assert_allclose(counts[counts > 0], expected[expected > 0], rtol=1e-5)


def test_ruptures_that_share_sections_keep_their_spread(study, tmp_path, monkeypatch):
    monkeypatch.setattr("faultrates.reports.exports.openquake.MOST_SEPARATE_RUPTURES", 0)
    faultrates.export(study.path, tmp_path / "shared", as_="openquake")
    ruptures = ElementTree.parse(tmp_path / "shared/source_model.xml").findall(".//{*}multiPlanesRupture")
    rates = -np.log1p(-np.array([sum(map(float, one.get("probs_occur").split()[1:])) for one in ruptures]))
    tenths = np.floor(np.concatenate([numbers(one, "magnitude") for one in ruptures]) * 10 + 1e-6)
    # A rupture of a system inversion has one exact magnitude, of which this form keeps two decimals.
    bins = study.sql(
        """SELECT bin.weight, bin.rate_per_yr,
            CASE WHEN rate_model = 'system' THEN round(source.magnitude, 2) ELSE bin.magnitude END AS magnitude
        FROM rupture_mfd AS bin JOIN source_rate AS source USING (run, branch_id, rupture_id)
        JOIN branch USING (run, branch_id) WHERE run = 'main' AND bin.kind = 'segmented' AND bin.rate_per_yr > 0"""
    )
    expected = (bins.weight * bins.rate_per_yr).groupby(np.floor(bins.magnitude * 10 + 1e-6)).sum()
    np.testing.assert_allclose(pd.Series(rates).groupby(tenths).sum(), expected, rtol=1e-9)


def test_an_absent_segment_is_not_in_a_sources_surface(study, tmp_path):
    branches = study.sql("FROM branch WHERE run = 'main' AND deformation_model = 'short'").branch
    east_end = study.tables["section"].set_index("segment").trace["C0"].split(", ")[1].split()[0]
    for number, branch in enumerate(branches[:2]):
        faultrates.export(study.path, tmp_path / str(number), as_="openquake", branch=branch)
        sources = ElementTree.parse(tmp_path / f"{number}/source_model.xml").findall(".//{*}sourceGroup/*")
        [source] = [one for one in sources if one.get("name").startswith(("Cedar (char", "Both (char"))]
        first_corner = min(float(corner.get("lon")) for corner in source.find(".//{*}planarSurface")[:2])
        assert first_corner == pytest.approx(float(east_end), abs=0.02)


def moment_rate(path, run="main"):
    query = f"SELECT sum(weight * moment_rate_nm_yr) FROM source_rate WHERE run = '{run}'"
    return faultrates.sql(path, query).iloc[0, 0]


def test_opensha_gets_each_rupture_and_gives_its_moment_rate_back(study, tmp_path):
    faultrates.export(study.path, tmp_path / "out.zip")
    segmented = "branch_id IN (SELECT branch_id FROM branch WHERE run = 'main' AND rate_model <> 'unsegmented')"
    sources, bins = (study.sql(f"{query} AND kind = 'segmented' AND {segmented}") for query in (SOURCES, BINS))
    total = study.sql(f"SELECT sum(weight) FROM branch WHERE run = 'main' AND {segmented}").iloc[0, 0]
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        exported = pd.read_csv(io.BytesIO(archive.read("solution/rup_mfds.csv")), header=0, names=list(bins)[2:])
    exported = exported.assign(
        rupture_id=exported.rupture_id.rank(method="dense"), rate_per_yr=exported.rate_per_yr * total
    )
    sources, bins = (rows.assign(rupture_id=rows.rupture_id.rank(method="dense")) for rows in (sources, bins))
    assert_holds(exported, sources, bins, weighted=True)

    faultrates.init(tmp_path / "back.duckdb", tmp_path / "out.zip")
    expected = (sources.weight * sources.moment_rate_nm_yr).sum() / total
    assert moment_rate(tmp_path / "back.duckdb", run="imported") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["out.zip", "out.geojson"])
def test_a_model_that_is_read_back_and_solved_has_the_same_moment_rate(study, tmp_path, name):
    """Without the listed rates, which owe nothing to the slip rates, and the sources that these formats lack."""
    kept = ("segment", "section", "slip_rate", "a_priori_rate")
    tables = {name: rows if name in kept else rows[:0] for name, rows in study.tables.items()}
    twin = study.twin(tmp_path, **tables)
    faultrates.solve(twin.path, settings={"deformation_model": "short"})
    faultrates.export(twin.path, tmp_path / name)
    faultrates.init(tmp_path / "back.duckdb", tmp_path / name)
    faultrates.solve(tmp_path / "back.duckdb")
    assert moment_rate(tmp_path / "back.duckdb") == pytest.approx(moment_rate(twin.path), rel=2e-3)


@pytest.mark.parametrize("name", ["inputs", "inputs.xlsx"])
def test_inputs_that_are_read_back_are_the_same(study, tmp_path, name):
    faultrates.export(study.path, tmp_path / name)
    faultrates.init(tmp_path / "back.duckdb", tmp_path / name)
    assert faultrates.diff(study.path, other=tmp_path / "back.duckdb").empty


def test_a_forecast_with_repeats_is_exported_as_its_expected_numbers(study, tmp_path):
    forecast = f"2030+{study.years} repeats"
    expected = study.sql("FROM long_window WHERE min_magnitude = 0 AND expected_count > 0")
    sources = expected[expected.place_kind == "source"].set_index("place_id").expected_count
    assert expected[expected.place_kind == "fault"].expected_count.sum() == pytest.approx(sources.sum())

    faultrates.export(study.path, tmp_path / "mean", as_="openquake", forecast=forecast)
    exported = openquake_bins(tmp_path / "mean/source_model.xml").groupby("rupture_id").rate_per_yr.sum()
    assert (study.years * exported).to_dict() == pytest.approx(sources.to_dict(), rel=1e-6)
    faultrates.export(study.path, tmp_path / "grid.dat", forecast=forecast)
    assert np.loadtxt(tmp_path / "grid.dat")[:, 8].sum() == pytest.approx(sources.sum(), rel=1e-5)
