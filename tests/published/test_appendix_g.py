"""Appendix G's Tables 2 to 6, and the original Java model's results for settings that it does not tabulate."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import faultrates

REFERENCE = Path(__file__).parent / "reference"
CASES = pd.read_csv(REFERENCE / "cases.csv", dtype=str).set_index("case")
RELATIONS = ("ellsworth_b", "hanks_bakun")


@pytest.fixture
def beside(ucerf2, root):
    def join(number, item, rows):
        printed = pd.read_csv(root / f"seed_data/ucerf2/published/appendix_g_table{number}.csv")
        ours = faultrates.report(ucerf2, f"table{number}")
        both = printed.merge(ours, on=["fault", item], suffixes=("", "_ours"))
        assert len(both) == len(printed) == len(ours) == rows
        return both

    return join


def test_table_2_combines_the_sites_on_a_segment(ucerf2):
    table = faultrates.report(ucerf2, "table2").set_index(["fault", "segment"])
    carrizo = table.loc["S. San Andreas", "CC"]
    assert (carrizo.event_rate_per_yr, carrizo.event_sigma_per_yr) == pytest.approx((4.101e-3, 1.689e-3), abs=1e-6)
    assert table.loc["San Jacinto", "SBV"].filter(like="slip_rate").tolist() == [6, 10, 3]
    assert len(table) == 35


def test_table_3(beside):
    table = beside(3, "rupture", 123)
    np.testing.assert_allclose(table.area_km2_ours, table.area_km2, atol=0.101)
    for relation in RELATIONS:
        np.testing.assert_allclose(table[f"{relation}_magnitude"], table[f"mag_{relation}"], atol=0.005)
        np.testing.assert_allclose(table[f"{relation}_rate_per_yr"], table[f"rate_{relation}"], rtol=0.01)


def test_table_3_lists_each_faults_ruptures_in_the_printed_order(beside, ucerf2):
    ours = faultrates.report(ucerf2, "table3").groupby("fault").rupture.agg(list)
    assert beside(3, "rupture", 123).groupby("fault").rupture.agg(list).to_dict() == ours.to_dict()


def test_table_4(beside):
    table = beside(4, "segment", 35)
    np.testing.assert_allclose(table.a_priori_rate_per_yr, table.a_priori_rate, rtol=0.005)
    for relation in RELATIONS:
        np.testing.assert_allclose(table[f"{relation}_rate_per_yr"], table[f"rate_{relation}"], rtol=0.005)


@pytest.mark.parametrize(("number", "item", "rows", "tolerance"), [(5, "rupture", 80, 0.01), (6, "segment", 17, 0.005)])
def test_tables_5_and_6(beside, number, item, rows, tolerance):
    table = beside(number, item, rows)
    for model in "23":
        for relation in RELATIONS:
            ours = table[f"D2.{model}_{relation}_rate_per_yr"]
            np.testing.assert_allclose(ours, table[f"d2{model}_{relation}"], rtol=tolerance)


@pytest.mark.parametrize("case", CASES.index[CASES.a_priori_model == "geologic_insight"])
def test_reference_case(ucerf2_copy, case):
    faultrates.solve(ucerf2_copy, settings=CASES.loc[case].to_dict(), tree=False)

    def beside(item):
        expected = pd.read_csv(REFERENCE / f"{item}_rates.csv").set_index("case").loc[case]
        return expected.merge(
            faultrates.sql(ucerf2_copy, f"FROM {item}_rate"), on=["fault", item], suffixes=("", "_ours")
        )

    segments, ruptures = beside("segment"), beside("rupture")
    assert (len(segments), len(ruptures)) == (35, 123)
    np.testing.assert_allclose(segments.rate_per_yr_ours, segments.rate_per_yr, rtol=0.003)
    allowed = 0.02 * (ruptures.rate_per_yr + 0.01 * ruptures.groupby("fault").rate_per_yr.transform("max"))
    assert ((ruptures.rate_per_yr_ours - ruptures.rate_per_yr).abs() <= allowed).all()
    np.testing.assert_allclose(ruptures.magnitude_ours, ruptures.magnitude, atol=0.002)


def test_the_stable_zone_of_the_a_priori_weight(ucerf2_copy):
    """The paper gets one solution for every weight from 1e-13 to 1e-2."""

    def rates(weight):
        faultrates.solve(ucerf2_copy, settings={"a_priori_weight": weight}, tree=False)
        return faultrates.sql(ucerf2_copy, "SELECT rate_per_yr FROM segment_rate ORDER BY segment_id").rate_per_yr

    usual = rates(1e-4)
    for weight in (1e-13, 1e-10, 1e-7, 1e-3):
        np.testing.assert_allclose(rates(weight), usual, rtol=1e-4)
    np.testing.assert_allclose(rates(1e-2), usual, rtol=0.01)


def test_the_tree_has_twelve_segmented_branches(ucerf2):
    branches = faultrates.sql(ucerf2, "FROM branch")
    assert (branches.rate_model == "segmented").sum() == 12
    assert branches.weight.sum() == pytest.approx(1)


@pytest.mark.parametrize("model", ["minimum_rate", "maximum_rate"])
def test_the_end_member_models_of_appendix_e_solve(ucerf2_copy, model):
    faultrates.solve(ucerf2_copy, settings={"a_priori_model": model}, tree=False)
    stated = faultrates.sql(ucerf2_copy, "SELECT fault FROM prediction_error WHERE NOT a_priori_generated")
    assert stated.fault.tolist() == ["S. San Andreas"]


def test_published_report_sets_every_printed_value_beside_ours(ucerf2):
    table = faultrates.report(ucerf2, "published")
    whittier = table.query("name == 'W' and quantity == 'rupture_rate_per_yr'")
    assert whittier.printed.tolist() == [9.27e-4, 1.37e-3]
    assert whittier.difference_percent.abs().max() < 1
    assert table.computed.notna().all()
