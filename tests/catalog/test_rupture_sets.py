import csv
import io
import json
import re
import shlex
import zipfile
from xml.etree import ElementTree

import duckdb
import numpy as np
import pandas as pd
import pytest

import faultrates

SOLUTIONS = [
    "fault_sys_tools/slip_rate_solution.zip",
    "fault_sys_tools/u3_ssaf_simple_sol.zip",
    "opensha_demo/demo_sol.zip",
]


def member(file, name):
    with zipfile.ZipFile(file) as archive:
        return list(csv.reader(io.StringIO(archive.read(name).decode())))[1:]


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLUTIONS)
def test_a_solution_survives_import_and_export(public, tmp_path, name):
    faultrates.init(path := tmp_path / "s.duckdb", public / name)
    faultrates.export(path, out := tmp_path / "out.zip")
    assert member(out, "ruptures/indices.csv") == member(public / name, "ruptures/indices.csv")
    assert list(map(float, dict(member(out, "solution/rates.csv")).values())) == [
        float(rate) for _, rate in member(public / name, "solution/rates.csv")
    ]
    ours, theirs = (np.array(member(file, "ruptures/properties.csv"), dtype=float) for file in (out, public / name))
    np.testing.assert_allclose(ours[:, :3], theirs[:, :3], rtol=1e-13)
    np.testing.assert_allclose(ours[:, 3:], theirs[:, 3:], rtol=1e-3)


@pytest.mark.slow
def test_an_imported_run_reports_and_forecasts(public, tmp_path):
    faultrates.init(path := tmp_path / "s.duckdb", public / SOLUTIONS[2])
    rates = np.array(member(public / SOLUTIONS[2], "solution/rates.csv"), dtype=float)[:, 1]
    magnitudes = np.array(member(public / SOLUTIONS[2], "ruptures/properties.csv"), dtype=float)[:, 1]
    assert faultrates.forecast(path, 2030, 30).mean_probability[2] == pytest.approx(
        1 - np.exp(-30 * rates[magnitudes >= 7].sum())
    )
    reverse = [bool({"0", "1", "2"} & set(row[2:])) for row in member(public / SOLUTIONS[2], "ruptures/indices.csv")]
    parents = faultrates.report(path, "parent-probabilities", min_magnitude=0).set_index("parent").mean_probability
    assert parents["Demo Reverse Fault"] == pytest.approx(1 - np.exp(-30 * rates[reverse].sum()))
    assert "Participation" in faultrates.plot(path, "map").axes[0].get_title(loc="left")
    page = faultrates.html(path)
    assert page.stat().st_size > 1e5
    assert f">{100 * (1 - np.exp(-30 * rates[magnitudes >= 6.7].sum())):.2f}<" in page.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "segments", "ruptures"),
    [
        ("fault_sys_tools/u3_ssaf_simple_rup_set.zip", 88, 3081),
        ("opensha_demo/demo_rup_set.zip", 9, 28),
        ("fault_sys_tools/u3_ssaf_sects.geojson", 10, 55),
        # Eight segments in a fork of arms of one and three after four, and Lytle Creek alone.
        ("fault_sys_tools/san_jacinto.geojson", 9, 15 + 28 - 10 + 1),
    ],
)
def test_public_files_are_read(public, tmp_path, name, segments, ruptures):
    faultrates.init(path := tmp_path / "s.duckdb", public / name)
    assert faultrates.solve(path, settings={"weighted": False})[["segments", "ruptures"]].sum().tolist() == [
        segments,
        ruptures,
    ]


def test_the_trench_file_of_fault_sys_tools(public, tmp_path):
    faultrates.init(path := tmp_path / "s.duckdb", public / "fault_sys_tools/u3_ssaf_sects.geojson")
    faultrates.import_(path, public / "fault_sys_tools/u3_ssaf_paleo_data.csv")
    sites = faultrates.show(path, "paleo_site").set_index("site").segment
    assert sites["S. SAF- Carrizo Bidart"] == "San Andreas (Carrizo) rev"


def test_malawi_is_read_with_the_suggested_mapping(public, cli, tmp_path):
    command = ["init", tmp_path / "m.duckdb", "--from", public / "malawi/MSSM_sections.geojson"]
    suggestion = shlex.split(cli(*command).err.partition("Try: ")[2])
    assert cli(*suggestion[1:], "--map", "slip_rate_mm_yr=slip_rate").code == 0
    theirs = pd.DataFrame(feature["properties"] for feature in json.loads(command[3].read_text())["features"])
    ours = faultrates.sql(command[1], "FROM segment_detail")
    assert (ours.area_km2.sum(), ours.fault.nunique()) == pytest.approx(
        (theirs.area.sum(), theirs.fault_name.nunique())
    )
    assert faultrates.solve(command[1]).segments.sum() == 140


@pytest.mark.slow
def test_all_of_ucerf3_is_read(public, tmp_path):
    faultrates.init(path := tmp_path / "u3.duckdb", public / "ucerf3")
    theirs = pd.read_csv(public / "ucerf3/ruptures.csv.gz")
    ours = faultrates.sql(path, "SELECT magnitude, rate_per_yr FROM rupture_rate ORDER BY rupture_id")
    np.testing.assert_allclose(ours, theirs[["m", "rate"]], rtol=1e-12)
    assert faultrates.report(path, "summary").segments[0] == 2606


def test_the_legacy_zip_is_refused_by_name(public, tmp_path):
    with pytest.raises(faultrates.DataError, match="legacy"):
        faultrates.init(tmp_path / "s.duckdb", public / "opensha_demo/demo_old_sol.zip")


@pytest.fixture(scope="module")
def good_zip(mapped_once):
    layer = mapped_once()
    faultrates.init(path := layer.with_suffix(".duckdb"), layer)
    faultrates.solve(path)
    faultrates.export(path, layer.with_name("good.zip"))
    return layer.with_name("good.zip")


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("../escape.txt", lambda _: b"", "leads outside"),
        ("solution/rates.csv", lambda data: data[:60], "cut short"),
        ("ruptures/indices.csv", lambda data: data[:-3], "cut short"),
        ("ruptures/indices.csv", lambda data: data.replace(b"0,1,0\n", b"0,1,9\n"), "no segment '9'"),
        ("ruptures/fault_sections.geojson", lambda data: data[:99], "not whole JSON"),
    ],
)
def test_a_damaged_zip_is_named_and_nothing_is_made(good_zip, tmp_path, name, change, words):
    with zipfile.ZipFile(good_zip) as good, zipfile.ZipFile(tmp_path / "bad.zip", "w") as bad:
        members = {member: good.read(member) for member in good.namelist()}
        for member_name, data in (members | {name: change(members.get(name))}).items():
            bad.writestr(member_name, data)
    with pytest.raises(faultrates.DataError, match=words):
        faultrates.init(tmp_path / "b.duckdb", tmp_path / "bad.zip")
    assert not (tmp_path / "b.duckdb").exists()


def test_a_usgs_folder_with_descending_ranges(mapped, tmp_path):
    mapped(name="sections.geojson")
    (tmp_path / "ruptures.csv").write_text(
        "m,rate,depth,dip,width,rake,indices\n7.1,1e-3,0,60,15,90,2:1-0\n6.5,0,0,60,15,90,1\n"
    )
    faultrates.init(path := tmp_path / "s.duckdb", tmp_path / "sections.geojson")
    assert faultrates.report(path, "ruptures")[["rupture", "rate_per_yr"]].to_numpy().tolist() == [
        ["2+1+0", 1e-3],
        ["1", 0],
    ]


def test_an_unzipped_solution_with_several_magnitudes_for_a_rupture(mapped, tmp_path):
    files = {
        "ruptures/fault_sections.geojson": mapped(("Tern", [[0, 0], [0.4, 0]])).read_text(),
        "ruptures/indices.csv": "Rupture Index,Num Sections,# 1\n0,1,0",
        "ruptures/properties.csv": "Rupture Index,Magnitude,Rake,Area,Length\n0,7.0,90,7e8,44000",
        "ruptures/tectonic_regimes.csv": "Rupture Index,Tectonic Regime\n0,SUBDUCTION_INTERFACE",
        "solution/rates.csv": "Rupture Index,Annual Rate\n0,0.004",
        "solution/rup_mfds.csv": "Rupture Index,Magnitude,Rate\n0,6.8,0.003\n0,7.4,0.001",
    }
    for name, text in files.items():
        (tmp_path / "solution" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "solution" / name).write_text(text)
    faultrates.init(path := tmp_path / "study.duckdb", tmp_path / "solution")
    [source] = faultrates.sql(path, "FROM source_rate").itertuples()
    moment_rate = 0.003 * 10 ** (1.5 * 6.8 + 9.05) + 0.001 * 10 ** (1.5 * 7.4 + 9.05)
    assert (source.rate_per_yr, source.moment_rate_nm_yr) == pytest.approx((0.004, moment_rate))
    faultrates.export(path, tmp_path / "model", as_="openquake")
    assert re.findall('tectonicRegion="(.*?)"', (tmp_path / "model/source_model.xml").read_text()) == [
        "Subduction Interface"
    ]


def test_each_fault_is_exported_in_its_tectonic_region(mapped, from_layer, tmp_path):
    path = from_layer(mapped(("Crust", [[0, 0], [0.4, 0]]), ("Slab", [[0, 2], [2, 2]])))
    faultrates.set_(path, "fault", {"tectonic_region": "Subduction Interface"}, where={"fault": "Slab"})
    faultrates.solve(path)
    faultrates.export(path, tmp_path / "model", as_="openquake")
    groups = ElementTree.parse(tmp_path / "model/source_model.xml").getroot()[0]
    assert {group.get("tectonicRegion"): [source.get("name") for source in group] for group in groups} == {
        "Active Shallow Crust": ["Crust"],
        "Subduction Interface": ["Slab"],
    }
    faultrates.export(path, tmp_path / "out.zip", as_="opensha")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert archive.read("ruptures/tectonic_regimes.csv").split()[-2:] == [
            b"0,ACTIVE_SHALLOW",
            b"1,SUBDUCTION_INTERFACE",
        ]
    faultrates.set_(path, "fault", {"tectonic_region": "Subduction"}, where={"fault": "Slab"})
    with pytest.raises(faultrates.DataError, match="OpenSHA has no tectonic region 'Subduction'"):
        faultrates.export(path, tmp_path / "other.zip", as_="opensha")


def test_a_rupture_of_tiles_keeps_its_length_and_is_not_tapered(mapped, tmp_path):
    side = 20 / 111.19493
    tiles = [
        (
            f"tile {column} {row}",
            [[column * side, -row * side], [(column + 1) * side, -row * side]],
            {"DipDeg": 30, "UpDepth": 10 * row, "LowDepth": 10 * row + 10},
        )
        for row in range(2)
        for column in range(3)
    ]
    with zipfile.ZipFile(tmp_path / "slab.zip", "w") as archive:
        archive.write(mapped(*tiles), "ruptures/fault_sections.geojson")
        archive.writestr("ruptures/indices.csv", "Rupture Index,Num Sections,# 1\n0,6,0,1,2,3,4,5")
        archive.writestr("ruptures/properties.csv", "Rupture Index,Magnitude,Rake,Area,Length\n0,7.4,90,2.4e9,60000")
    faultrates.init(path := tmp_path / "slab.duckdb", tmp_path / "slab.zip")
    faultrates.solve(path, settings={"slip_model": "tapered", "slip_scaling": "sqrt_length"})
    [rupture] = faultrates.sql(path, "FROM rupture_rate").itertuples()
    assert (rupture.length_km, rupture.mean_slip_m) == pytest.approx((60, 5.69e-5 * (60e3 * 15e3) ** 0.5))
    assert faultrates.sql(path, "FROM segment_rate").slip_rate_mm_yr.tolist() == pytest.approx([4.5] * 6, rel=0.02)
    faultrates.export(path, tmp_path / "out.zip", as_="opensha")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert archive.read("ruptures/properties.csv").split(b",")[-1].strip() == b"60000.0"
    with pytest.raises(faultrates.DataError, match="is a surface of tiles"):
        faultrates.solve(path, settings={"rate_model": "unsegmented"})


def test_listed_names_are_checked_again_once_they_or_the_segments_change(folder, tmp_path):
    listed = "fault,rupture\nRidge,North+South\n"
    faultrates.init(path := tmp_path / "s.duckdb", folder(listed_rupture=listed, a_priori_rate=None))
    with pytest.raises(faultrates.DataError, match="no segment 'West'"):
        faultrates.add(path, "listed_rupture", {"fault": "Ridge", "rupture": "North+West"})
    fewer = {name: faultrates.show(path, name).query("segment != 'South'") for name in ("segment", "slip_rate")}
    with pytest.raises(faultrates.DataError, match="no segment 'South'"):
        faultrates.import_(path, fewer, replace=True)
    with duckdb.connect(path) as client:
        client.execute("UPDATE listed_rupture SET rupture = 'North+North'")
    with pytest.raises(faultrates.DataError, match="names a segment twice"):
        faultrates.solve(path)
