"""The 2023 US model from its published files: its creep everywhere, and its rates on the Wasatch."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates import DataError

pytestmark = pytest.mark.slow
FAULTS = "NSHM23_FSD_v3.geojson"


def part_of_the_model(public, folder, keeps):
    """The published files, with some of the faults and without the official ruptures."""
    shutil.copytree(public / "nshm23", folder, ignore=shutil.ignore_patterns("official"), copy_function=shutil.copyfile)
    layer = json.loads((folder / FAULTS).read_text())
    layer["features"] = [one for one in layer["features"] if keeps(one["properties"])]
    (folder / FAULTS).write_text(json.dumps(layer))
    return folder


@pytest.fixture(scope="module")
def official(public):
    features = json.loads((public / "nshm23" / "official" / "sections.geojson").read_text())["features"]
    rows = pd.DataFrame([one["properties"] for one in features]).sort_values("index")
    return rows.assign(feature_id=rows["parent-id"].astype(str), place=rows.groupby("parent-id").cumcount())


def beside(official, ours):
    ours = ours.assign(place=ours.segment.str.rsplit(".", n=1).str[1].astype(int) - 1)
    return ours.merge(official, on=["feature_id", "place"], validate="1:1")


def test_the_mean_aseismic_factors_are_the_official_ones(public, tmp_path, official):
    creeping = set(pd.read_csv(public / "nshm23" / "creep" / "GEOLOGIC.csv", header=None)[0])
    folder = part_of_the_model(public, tmp_path / "files", lambda about: about["FaultID"] in {*creeping, 1, 2})
    faultrates.init(path := tmp_path / "creep.duckdb", folder)
    for table in ("stated_rate", "paleo_site"):
        faultrates.remove(path, table, all_=True)
    one_branch = {"b_value": 0.5, "jump_decay_km": 3, "mag_area": "ellsworth_b", "slip_scaling": "moment"}
    faultrates.remove(path, "logic_tree", where={"level": "b_value"}, all_=True)
    for level in ("segmentation", "scaling", "trenches"):
        faultrates.remove(path, "logic_tree", where={"level": level}, all_=True)
    faultrates.solve(path, settings=one_branch | {"reweighting": False})
    query = """SELECT segment, segment.feature_id, 1 - run.area_km2 / (run.length_km * whole_width_km) AS factor
        FROM result_segment AS run JOIN segment USING (fault, segment)"""
    rows = beside(official, faultrates.sql(path, query))
    assert (rows.feature_id.nunique() > len(creeping), rows.aseismicity.max() > 0.39) == (True, True)
    np.testing.assert_allclose(rows.factor, rows.aseismicity, atol=1e-4)


def official_rates_above(public, magnitude, count):
    rows, rates = pd.read_csv(public / "nshm23" / "official" / "ruptures.csv.gz"), np.zeros(count)
    rows = rows[rows.m >= magnitude]
    stretches = rows.assign(stretch=rows.indices.str.split("-")).explode("stretch").groupby("stretch").rate.sum()
    for stretch, rate in stretches.items():
        ends = sorted(map(int, stretch.split(":")))
        rates[ends[0] : ends[-1] + 1] += rate
    return rates


def test_the_wasatch_comes_near_the_official_rates(public, tmp_path, official):
    folder = part_of_the_model(public, tmp_path / "files", lambda about: "Wasatch" in about["FaultName"])
    faultrates.init(path := tmp_path / "wasatch.duckdb", folder)
    faultrates.connect(path, rules="coulomb")
    assert len(faultrates.show(path, "boundary")) == 9
    faultrates.sample(path, n=30, balanced=True, keep="summaries", workers=1)
    # The official ruptures have only their mean magnitudes, so ours go by those too, and not by their bins.
    query = """SELECT segment, any_value(feature_id) AS feature_id, sum(rate_per_yr) AS rate_per_yr
        FROM rupture_rate JOIN run_rupture_segment USING (run, rupture_id)
        JOIN (SELECT segment_id, segment FROM result_segment) USING (segment_id)
        JOIN (SELECT segment, feature_id FROM segment) USING (segment)
        WHERE magnitude >= 6.7 GROUP BY segment"""
    rows = beside(official, faultrates.sql(path, query))
    ratios = rows.rate_per_yr / official_rates_above(public, 6.7, len(official))[rows["index"]]
    # Its neighbours, with which it shares some ruptures, are left out here.
    assert np.median(ratios) == pytest.approx(1, abs=0.15)
    assert (abs(ratios - 1) <= 0.25).mean() > 0.75


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("NSHM23_GeologicDeformationModel.geojson", '{"features": ['),
        ("creep/ZENG.csv", "709,1,13.2\n709,2,\n"),
        ("creep/ZENG.csv", "709,1,13.2\n709,,5\n"),
        ("McPhillips_California_RIs_2022_07_13.csv", ""),
        ("NSHM_WFZ_segbdry_Jun3_2022.csv", "id,Name,Notes,Latitude,Longitude\n"),
    ],
)
def test_a_file_that_is_cut_short_is_named_in_a_plain_error(public, tmp_path, file, text):
    folder = part_of_the_model(public, tmp_path / "files", lambda about: about["FaultID"] == 709)
    (folder / file).write_text(text)
    with pytest.raises(DataError, match=f"{file}: is not as .* cut short"):
        faultrates.init(tmp_path / "bad.duckdb", folder)
