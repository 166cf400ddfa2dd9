"""What is written for OpenQuake. tests/outside has OpenQuake itself read it."""

import configparser
import re
from xml.etree import ElementTree

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import faultrates

KM = 111.19492664455873
CHAIN = [("West", [[0, 0], [0.4, 0]]), ("East", [[0.4, 0], [0.7, 0]])]


@pytest.fixture
def export(mapped, from_layer, tmp_path):
    """Solve some features and export them. Returns the catalog and the folder."""

    def run(*features, settings=None, **options):
        faultrates.solve(path := from_layer(mapped(*features)), settings=settings)
        faultrates.export(path, tmp_path / "model", as_="openquake", force=True, **options)
        return path, tmp_path / "model"

    return run


def find(file, tag):
    return ElementTree.parse(file).findall(f".//{{*}}{tag}")


def numbers(element):
    return np.array(element.text.split(), dtype=float)


def job_of(folder):
    job = configparser.ConfigParser()
    job.read(folder / "job.ini", "utf-8")
    return {key: value for section in job.values() for key, value in section.items()}


def test_the_job_names_its_files_its_time_and_a_placeholder_for_each_region(catalog, regional_study, tmp_path):
    grids = "grid_source,b_value,max_magnitude,tectonic_region\nGrid,1,7,Slab & <deep>"
    path = catalog(**regional_study | {"grid_source": grids})
    faultrates.set_(path, "stated_source", {"tectonic_region": "Subduction Interface"}, where={"fault": "Offshore"})
    faultrates.solve(path)
    faultrates.export(path, folder := tmp_path / "model", as_="openquake", years=50)
    job = job_of(folder)
    assert (float(job["investigation_time"]), job["poes"]) == (50, "0.1 0.02")
    assert [name for key, name in job.items() if key.endswith(("_file", "_csv")) and not (folder / name).exists()] == []
    groups = find(folder / "source_model.xml", "sourceGroup")
    kinds = {group.get("tectonicRegion"): {one.get("id").split("-")[0] for one in group} for group in groups}
    assert (kinds["Slab and deep"], kinds["Subduction Interface"]) == ({"gridded"}, {"stated"})
    tree = folder / job["gsim_logic_tree_file"]
    assert [one.get("applyToTectonicRegionType") for one in find(tree, "logicTreeBranchSet")] == list(kinds)
    assert "PLACEHOLDER" in tree.read_text()
    sites = pd.read_csv(folder / "sites.csv")
    assert (sites.lon.min() < 0, sites.lon.max() > 2, sites.lat.max() > 1, len(sites) <= 300) == (True,) * 4


def test_a_grid_of_sites_crosses_180_degrees(export):
    sites = pd.read_csv(export(("Tarrow", [[179.8, -17], [-179.8, -17]]))[1] / "sites.csv")
    assert sites.lon.abs().between(179.7, 180).all()
    assert (sites.lon.min() < 0 < sites.lon.max(), sites.duplicated().any()) == (True, False)


def test_the_users_sites_are_taken(export, tmp_path, caplog):
    (tmp_path / "towns.csv").write_text("Town;Lat;Lon;Vs30 (m/s)\nA;0,25;359,5;300\nB;0°30'S;0,125;760\n")
    folder = export(*CHAIN, sites=tmp_path / "towns.csv")[1]
    # The depths are those that OpenQuake's own calculate_z1pt0 and calculate_z2pt5 give.
    expected = [[-0.5, 0.25, 300, 458.8, 1.757], [0.125, -0.5, 760, 41.31, 0.6068]]
    sites = pd.read_csv(folder / "sites.csv")
    assert list(sites) == ["lon", "lat", "vs30", "z1pt0", "z2pt5"]
    assert sites.to_numpy() == pytest.approx(np.array(expected), rel=1e-3)
    assert "does not use Town" in caplog.text


def test_a_sites_own_basin_depths_are_kept(export, tmp_path):
    (tmp_path / "towns.csv").write_text("lon,lat,Z1.0 (m),z2pt5\n0,0,700,\n1,0,-999,4.5\n")
    folder = export(*CHAIN, sites=tmp_path / "towns.csv")[1]
    expected = [[0, 0, 760, 700, 0.6068], [1, 0, 760, 41.31, 4.5]]
    assert pd.read_csv(folder / job_of(folder)["site_model_file"]).to_numpy() == pytest.approx(np.array(expected), 1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2\n3,4", "needs a row of headings"),
        ("lon,lat\n45,170", "row 2, column lat.*from -90 to 90"),
        ("lon,lat,vs30\n1,2,0.76", "from 50 to 5,000 m/s"),
        ("lon,lat,vs30\n1,2,", "is blank"),
        ("lon,lat\n1,2\n1.0,2", "same place as row 2"),
    ],
)
def test_bad_sites_are_named(tmp_path, text, words):
    (tmp_path / "towns.csv").write_text(text)
    with pytest.raises(faultrates.DataError, match=words):
        faultrates.export(tmp_path / "any.duckdb", tmp_path / "model", as_="openquake", sites=tmp_path / "towns.csv")


def test_exporting_again_keeps_what_the_user_has_edited(export, caplog):
    path, folder = export(*CHAIN)
    (folder / "ground_motion_logic_tree.xml").write_text("a week's work")
    for years in (30, 50):
        faultrates.export(path, folder, as_="openquake", years=years, force=True)
        assert float(job_of(folder)["investigation_time"]) == years
    assert (folder / "ground_motion_logic_tree.xml").read_text() == "a week's work"
    assert [file.name for file in folder.glob("new_*")] == ["new_ground_motion_logic_tree.xml"]
    assert "your own ground_motion_logic_tree.xml is kept" in caplog.text


def test_a_forecast_holds_only_for_its_window(export, tmp_path):
    path, _ = export(*CHAIN)
    faultrates.forecast(path, 2030, 30)
    with pytest.raises(faultrates.UsageError, match="its own 30 years"):
        faultrates.export(path, tmp_path / "other", as_="openquake", forecast="2030+30", years=50)
    with pytest.raises(faultrates.UsageError, match="only an export as openquake"):
        faultrates.export(path, tmp_path / "grid.dat", years=50)


@pytest.mark.slow
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("rake", [-180, -179.9999999])
def test_no_rake_is_minus_180(export, monkeypatch, shared, rake):
    monkeypatch.setattr("faultrates.reports.exports.openquake.MOST_SEPARATE_RUPTURES", 0 if shared else 10)
    folder = export(("A", [[10, 45], [10.4, 45]], {"Rake": rake, "DipDeg": 90}))[1]
    assert {one.text for one in find(folder / "source_model.xml", "rake")} == {"180"}


def test_a_surface_dips_as_stated_and_is_the_same_when_it_is_shared(export, monkeypatch):
    zigzag = ("A", [[0.02 * n, 0.02 * (n % 2)] for n in range(21)], {"DipDeg": 30, "DipDir": 180})
    alone = [numbers(one) for one in find(export(zigzag)[1] / "source_model.xml", "posList")]
    monkeypatch.setattr("faultrates.reports.exports.openquake.MOST_SEPARATE_RUPTURES", 0)
    shared = [numbers(one) for one in find(export(zigzag)[1] / "sections.xml", "posList")]
    np.testing.assert_array_equal(alone, shared)
    top, bottom = np.array(alone)[:, :3], np.array(alone)[:, 3:]
    np.testing.assert_allclose(bottom - top, [[0, -15 * 3**0.5 / KM, 15]] * 21, atol=1e-6)


def test_a_floating_source_keeps_a_hooked_trace(export, caplog):
    hook = [[20, 40], [20.5, 40], [20.6, 40.1], [20.5, 40.2], [20.2, 40.2]]
    folder = export(("Crook", hook, {"LowDepth": 12}), settings={"rate_model": "unsegmented"})[1]
    [trace], [bottom] = (find(folder / "source_model.xml", tag) for tag in ("posList", "lowerSeismoDepth"))
    np.testing.assert_allclose(numbers(trace).reshape(-1, 2), hook, atol=1e-6)
    assert float(bottom.text) == pytest.approx(12, abs=1e-3)
    assert "one sheet" not in caplog.text


def test_opposed_dips_under_a_floating_source_are_told_of(export, caplog):
    south, north = ({"DipDeg": 45, "DipDir": way, "fault": "F"} for way in (180, 0))
    export((*CHAIN[0], south), (*CHAIN[1], north), settings={"rate_model": "unsegmented"})
    # Each bottom edge is 15 km from the trace.
    assert "F (30 km)" in caplog.text


def test_a_step_in_depth_under_a_floating_source_is_told_of(export, caplog):
    shallow, deep = ({"DipDeg": 90, "LowDepth": depth, "fault": "F"} for depth in (6, 20))
    export((*CHAIN[0], shallow), (*CHAIN[1], deep), settings={"rate_model": "unsegmented"})
    # The sheet is (4 × 6 + 3 × 20) / 7 = 12 km deep.
    assert "F (8 km)" in caplog.text


def test_drawn_sizes_are_said_not_to_be_in_the_surfaces(export, tmp_path, caplog):
    path, _ = export(*CHAIN)
    drawn = pd.DataFrame({"fault": ["West system"], "segment": "East", "quantity": "width_km", "sigma": 2})
    faultrates.import_(path, drawn, table="distribution")
    faultrates.sample(path, n=3)
    faultrates.export(path, tmp_path / "sampled", as_="openquake")
    assert "drew the size of West system East" in caplog.text


@pytest.mark.parametrize("in_hdf5", [False, True])
def test_shared_ruptures_can_repeat_in_the_users_time(export, monkeypatch, in_hdf5):
    monkeypatch.setattr("faultrates.reports.exports.openquake.MOST_SEPARATE_RUPTURES", 0)
    monkeypatch.setattr("faultrates.reports.exports.openquake.MOST_RUPTURES_IN_XML", 2 if in_hdf5 else 10)
    # Other queries then run between one batch of sources and the next.
    monkeypatch.setattr("faultrates.catalog.storage.database.ROWS_AT_ONCE", 1)
    path, folder = export(*CHAIN, years=5000)
    if in_hdf5:
        with h5py.File(folder / "source_model.hdf5") as file:
            groups = [file[one.get("id")] for one in find(folder / "source_model.xml", "multiFaultSource")]
            chances = [row for group in groups for row in group["probs_occur"][:]]
            sections = {text.decode() for group in groups for text in group["rupture_idxs"]}
        assert sections == {"0", "1", "0 1"}
    else:
        ruptures = find(folder / "source_model.xml", "multiPlanesRupture")
        chances = [np.array(one.get("probs_occur").split(), dtype=float) for one in ruptures]
    rates = faultrates.sql(path, "FROM rupture_mfd WHERE rate_per_yr > 0 ORDER BY rupture_id, magnitude").rate_per_yr
    assert len(chances) == len(rates)
    assert 5000 * rates.max() > 1
    for row, expected in zip(chances, 5000 * rates):
        np.testing.assert_allclose(row[:-1], poisson.pmf(range(len(row) - 1), expected), rtol=1e-9)
        assert (row.sum(), row @ range(len(row))) == (pytest.approx(1, abs=1e-12), pytest.approx(expected, rel=2e-4))


def test_rare_ruptures_are_left_out_with_a_statement_of_the_loss(export, tmp_path, caplog):
    path, _ = export(*CHAIN)
    rates = faultrates.sql(path, "FROM source_rate ORDER BY rate_per_yr")
    faultrates.export(path, tmp_path / "less", as_="openquake", min_rate=rates.rate_per_yr[:2].mean())
    kept = {one.get("id") for one in find(tmp_path / "less/source_model.xml", "characteristicFaultSource")}
    assert kept == {f"segmented-{number}" for number in rates.rupture_id[1:]}
    [said] = re.findall(r"1 of 3 ruptures .* hold (\S+)% of the moment rate on faults, and (\S+)%", caplog.text)
    shares = [100 * rates[name][0] / rates[name].sum() for name in ("moment_rate_nm_yr", "rate_per_yr")]
    assert list(map(float, said)) == pytest.approx(shares, rel=5e-3)
    with pytest.raises(faultrates.DataError, match="nothing to export"):
        faultrates.export(path, tmp_path / "none", as_="openquake", min_rate=1)


def test_exporting_again_leaves_nothing_of_the_earlier_export(export, monkeypatch, tmp_path):
    with monkeypatch.context() as patched:
        for limit in ("MOST_SEPARATE_RUPTURES", "MOST_RUPTURES_IN_XML"):
            patched.setattr(f"faultrates.reports.exports.openquake.{limit}", 1)
        path, folder = export(*CHAIN)
    assert {"sections.xml", "source_model.hdf5"} < {file.name for file in folder.iterdir()}
    (folder / "notes.xml").write_text("mine")
    faultrates.export(path, folder, as_="openquake", force=True)
    faultrates.export(path, fresh := tmp_path / "fresh", as_="openquake")
    assert {file.name for file in folder.iterdir()} == {"notes.xml", *(file.name for file in fresh.iterdir())}
    faultrates.forecast(path, 2030, 50)
    faultrates.export(path, folder, as_="results-csv", force=True)
    assert (folder / "forecast.csv").exists()
    faultrates.solve(path)
    faultrates.export(path, folder, as_="results-csv", force=True)
    assert [(folder / name).exists() for name in ("forecast.csv", "run.csv", "job.ini")] == [False, True, True]


def test_a_fault_that_min_rate_takes_moment_from_is_named(export, caplog):
    export(CHAIN[0], ("Slow", [[0, 1], [0.4, 1]], {"SlipRate": 0.001, "SlipRateStdDev": 0.0001}), min_rate=1e-5)
    assert "moment rate of 1 mapped fault: Slow (100%)" in caplog.text


def test_many_small_faults_share_a_multi_fault_source_in_each_region(mapped, from_layer, tmp_path, monkeypatch):
    for limit in ("MOST_SEPARATE_RUPTURES", "MOST_SMALL_SOURCES"):
        monkeypatch.setattr(f"faultrates.reports.exports.openquake.{limit}", 0)
    path = from_layer(mapped(*((name, [[0, n], [0.4, n]]) for n, name in enumerate("ABC"))))
    faultrates.set_(path, "fault", {"tectonic_region": "Volcanic"}, where={"fault": "B system"})
    faultrates.solve(path)
    faultrates.export(path, folder := tmp_path / "model", as_="openquake")
    assert [one.get("name") for one in find(folder / "source_model.xml", "multiFaultSource")] == [
        "A system, C system",
        "B system",
    ]
    rates = [
        -np.log(float(one.get("probs_occur").split()[0]))
        for one in find(folder / "source_model.xml", "multiPlanesRupture")
    ]
    assert sum(rates) == pytest.approx(faultrates.sql(path, "FROM rupture_rate").rate_per_yr.sum())
