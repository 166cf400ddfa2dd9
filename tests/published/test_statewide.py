"""All of UCERF 2, from OpenSHA's data folder, against the main report and the original Java model."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import faultrates

HERE = Path(__file__).parent
REGIONS = {
    "California": "all",
    "Northern California": "RELM_NoCal",
    "Southern California": "RELM_SoCal",
}

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("statewide")]


def read(name):
    return pd.read_csv(HERE / f"{name}.csv")


@pytest.fixture(scope="module")
def state(public, tmp_path_factory):
    path = tmp_path_factory.mktemp("state") / "state.duckdb"
    faultrates.init(path, public / "opensha_ucerf2")
    for file in (public / "opensha_regions").glob("*.geojson"):
        faultrates.import_(path, file)
    faultrates.solve(path)
    faultrates.forecast(path, 2007, 30)
    return path


def test_there_are_480_branches(state):
    assert faultrates.sql(state, "SELECT count(*), sum(weight) FROM forecast_branch").iloc[0].tolist() == pytest.approx(
        [480, 1]
    )


@pytest.mark.parametrize(
    ("case", "branch"),
    [
        ("B_D2.1_EllB_conn_b0.8", "D2.1/ellsworth_b/a_priori/more/0.8"),
        ("B_D2.4_HB_noconn_b0.0", "D2.4/hanks_bakun/a_priori/minimum/0"),
    ],
)
def test_type_b_sources(state, case, branch):
    expected = read("reference/type_b_sources").set_index("case").loc[case].set_index("source").sort_index()
    ours = (
        faultrates.sql(
            state,
            f"""SELECT fault, max(area_km2) AS area_km2, max(length_km) AS length_km, max(magnitude) AS magnitude,
        sum(moment_rate_nm_yr) AS moment_rate_nm_yr, sum(rate_per_yr) AS rate_per_yr FROM source_rate
        WHERE branch = '{branch}' AND category IN ('type_b_characteristic', 'type_b_gutenberg_richter') GROUP BY 1""",
        )
        .set_index("fault")
        .sort_index()
    )
    assert list(ours.index) == list(expected.index)
    # The creeping section is a stated source, which has no size of its own.
    assert ours.isna().sum().sum() == 2
    np.testing.assert_allclose(ours.fillna(expected), expected, rtol=0.005)


@pytest.mark.parametrize("case", ["minrate_mobal", "maxrate_mobal"])
def test_the_minimum_and_maximum_rate_models(state, case):
    settings = pd.read_csv(HERE / "reference/cases.csv", dtype=str).set_index("case").loc[case].to_dict()
    faultrates.solve(state, run=case, settings=settings, tree=False)
    for item, count in (("segment", 35), ("rupture", 123)):
        ours = faultrates.sql(state, f"FROM {item}_rate WHERE run = '{case}'")
        both = read(f"reference/{item}_rates").set_index("case").loc[case].merge(ours, on=["fault", item])
        assert len(both) == count
        np.testing.assert_allclose(both.rate_per_yr_y, both.rate_per_yr_x, rtol=0.005, atol=1e-12)


def test_table_8(state):
    printed, ours = read("report/table8_cumulative_rates"), faultrates.report(state, "total-mfd")
    assert list(ours) == list(printed)
    printed = printed.set_index("magnitude").stack()
    printed = printed[printed > 1e-3]
    np.testing.assert_allclose(ours.set_index("magnitude").stack()[printed.index], printed, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "file"),
    [("table12", "table12_fault_probabilities_m67_30yr"), ("table13", "table13_type_b_probabilities_m67_30yr")],
)
def test_tables_12_and_13(state, name, file):
    both = read(f"report/{file}").merge(faultrates.report(state, name, min_magnitude=6.7), on="fault", how="left")
    for statistic in ("mean", "min", "max"):
        np.testing.assert_allclose(100 * both[f"{statistic}_probability"], both[f"{statistic}_percent"], atol=1)


def test_regional_probabilities(state):
    """One printed row is missed, as agreement.md explains. The Bay Area is no test: its group was made to fit."""
    ours = faultrates.sql(state, "FROM region_probability WHERE run = 'main' AND category = 'total'")
    printed = read("report/regional_probabilities_30yr")
    both = printed.assign(region=printed.region.map(REGIONS)).merge(ours, on=["region", "min_magnitude"])
    gaps = pd.concat(
        [100 * both[f"{one}_probability"] - both[f"{one}_percent"] for one in ("mean", "min", "max")], axis=1
    )
    assert len(both) == 10
    assert both[gaps.abs().max(axis=1) > 2][["region", "min_magnitude"]].to_numpy().tolist() == [["RELM_SoCal", 7.8]]


def test_cascadia(state, catalog):
    weighted = faultrates.sql(
        state,
        "SELECT sum(weight * probability) FROM rupture_branch_probability WHERE rupture = 'whole zone' "
        "AND min_magnitude = 8",
    )
    assert 100 * weighted.iloc[0, 0] == pytest.approx(5.4, abs=0.05)
    scenario = faultrates.show(state, "stated_source", where={"stated_source": "whole zone"}).assign(weight=1)
    alone = catalog(stated_source=scenario.to_csv(index=False))
    faultrates.solve(alone)
    row = (
        faultrates.forecast(alone, 2007, 30, min_magnitudes=8.8)
        .set_index(["fault", "min_magnitude"])
        .loc["Cascadia", 8.8]
    )
    assert (100 * row.mean_probability, 100 * row.poisson_probability) == pytest.approx((8.0, 5.8), abs=0.05)


@pytest.mark.parametrize(
    "name",
    [
        "finalReferenceFaultParamDb/PrefFaultSectionData.xml",
        "A_Faults_aPrioriRates.xls",
        "SegmentModels.txt",
        "A_FaultUnsegmentedModels.txt",
        "NonCA_Faults.txt",
        "EmpiricalModelData.txt",
        "griddedSeis/agrd_cstcal.out.asc",
        "griddedSeis/LonsLats.txt",
    ],
)
def test_a_file_that_is_cut_short_or_missing_is_named_and_nothing_is_made(public, tmp_path, name):
    folder = shutil.copytree(
        public / "opensha_ucerf2", tmp_path / "data", copy_function=lambda old, new: Path(new).symlink_to(old)
    )
    data = (folder / name).read_bytes()
    (folder / name).unlink()
    with pytest.raises(faultrates.DataError, match=f"{name}: is missing"):
        faultrates.init(tmp_path / "state.duckdb", folder)
    (folder / name).write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(faultrates.DataError, match=f"{name}: is cut short"):
        faultrates.init(tmp_path / "state.duckdb", folder)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


@pytest.fixture(scope="module")
def with_plate_motion(state, tmp_path_factory):
    path = shutil.copy(state, tmp_path_factory.mktemp("plates"))
    faultrates.import_(path, runpy.run_path(Path(__file__).with_name("california_plate_motion.py"))["tables"]())
    return path


def test_every_path_overlaps_the_plate_rate_as_section_c4_says(with_plate_motion):
    paths = faultrates.report(with_plate_motion, "path-integrals").query("deformation_model == 'D2.1'")
    assert (abs(paths.rate_mm_yr - 48) < 1.96 * (paths.sigma_mm_yr**2 + 3**2) ** 0.5).all()
    # It notes that the three southern paths turn to the west, and that the Transverse Ranges fall short.
    assert (paths.angular_difference_deg[:3] < 0).all()
    assert paths.path[paths.rate_mm_yr.idxmin()] == "2 Transverse Ranges"


def test_strain_is_turned_and_thickened_as_in_table_9(with_plate_motion):
    """The share of the plate motion is not asserted: agreement.md says why ours is lower than its 90.8%."""
    rows = faultrates.report(with_plate_motion, "table9").query("basis == 'earthquakes' or deformation_model == 'D2.1'")
    # Its plate direction is not printed, and NUVEL-1A's changes by 7° from our first path to our last.
    assert rows.angular_difference_deg.tolist() == pytest.approx([-5.9, -6.7], abs=3)
    assert rows.percent_vertical.tolist() == pytest.approx([3.8, 3.5], abs=3)
