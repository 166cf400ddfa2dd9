"""Appendix G's unsegmented tables, Appendix N, and the main report's Table 12."""

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates.solver.probability.models import brownian_passage_time
from faultrates.solver.probability.simulation import LongTerm, simulate
from faultrates.solver.ruptures.members import Ruptures

RELATIONS = ("ellsworth_b", "hanks_bakun")


@pytest.fixture
def beside(ucerf2, root):
    def join(file, report, on, rows, **options):
        printed = pd.read_csv(root / f"seed_data/ucerf2/published/{file}.csv")
        both = printed.merge(faultrates.report(ucerf2, report, **options), on=on, suffixes=("", "_ours"))
        assert len(both) == len(printed) == rows
        return both

    return join


def test_table_12(beside):
    table = beside("report_table12", "table12", "fault", 7, min_magnitude=6.7)
    for statistic in ("mean", "min", "max"):
        np.testing.assert_allclose(100 * table[f"{statistic}_probability"], table[f"{statistic}_percent"], atol=1)


def test_the_trees_have_18_and_60_branches(ucerf2):
    query = "SELECT count(DISTINCT branch), count(*), count(*) FILTER (renewal), sum(weight) FROM forecast_branch"
    assert faultrates.sql(ucerf2, f"{query} WHERE duration_yr = 30").iloc[0].tolist() == pytest.approx([18, 60, 36, 1])


def test_appendix_n_table_4(beside):
    """The print heads its shortest intervals Max and its longest Min."""
    table = beside("appendix_n_table4", "n-table4", ["fault", "segment"], 35)
    for ours, printed in (("mean", "mean"), ("min", "max"), ("max", "min")):
        np.testing.assert_allclose(table[f"{ours}_interval_yr"], table[f"recurrence_{printed}"], rtol=0.02)


@pytest.mark.parametrize(("number", "item", "rows"), [(5, "segment", 35), (6, "rupture", 130)])
def test_appendix_n_tables_5_and_6(beside, number, item, rows):
    table = beside(f"appendix_n_table{number}", f"n-table{number}", ["fault", item], rows, forecast="2007+5")
    np.testing.assert_allclose(table.poisson_probability, table.poisson_mean, rtol=0.005)
    np.testing.assert_allclose(table.mean_probability, table.bpt_mean, rtol=0.08)


def test_appendix_g_table_7(beside):
    table = beside("appendix_g_table7", "table7", ["fault", "site"], 23)
    for relation in RELATIONS:
        np.testing.assert_allclose(table[f"{relation}_rate_per_yr"], table[relation], rtol=0.1)


@pytest.mark.parametrize(("model", "rows"), [(1, 8), (2, 3), (3, 3)])
def test_appendix_g_table_8_to_a_unit_of_the_last_digit(ucerf2, root, model, rows):
    printed = pd.read_csv(root / "seed_data/ucerf2/published/appendix_g_table8.csv", index_col="source")
    printed = printed.filter(like=f"d2{model}_").dropna().rename(columns=lambda name: name[4:])
    ours = (
        faultrates.report(ucerf2, "table8")
        .set_index(["deformation_model", "source_name"])
        .loc[f"D2.{model}"]
        .loc[printed.index]
    )
    assert len(ours) == rows
    for relation in RELATIONS:
        np.testing.assert_allclose(ours[f"{relation}_magnitude"], printed[f"mag_{relation}"])
        np.testing.assert_allclose(ours[f"{relation}_rate_per_yr"], printed[f"rate_{relation}"], atol=1e-4)
    unit = 10 ** (np.floor(np.log10(printed.moment_rate_nm_yr)) - 2)
    assert ((ours.moment_rate_nm_yr - printed.moment_rate_nm_yr).abs() <= unit).all()


@pytest.mark.parametrize(
    ("rule", "least", "most"), [("wgcep2003", 0, 5), ("ucerf1", 18, 30), ("time_predictable", -8, 8)]
)
def test_the_hayward_example(rule, least, most):
    """Appendix N's Figure 1: HS, HN and RC, with its six magnitudes and rates."""
    members = [[0], [1], [0, 1], [2], [1, 2], [0, 1, 2]]
    moment = 10 ** (1.5 * np.array([7.00, 6.82, 7.22, 7.07, 7.27, 7.46]) + 9.05)
    rate = np.array([1.28, 1.02, 2.16, 3.32, 0.32, 0.44]) * 1e-3
    area = 12 * np.array([52.54, 34.89, 62.55])
    model = LongTerm(
        Ruptures.listed(members, 3), rate, moment, area, 3e16 * area * 0.009, np.full(3, 0.5), brownian_passage_time
    )
    years, ruptures = simulate(model, rule, 20_000, np.random.default_rng(1))
    assert least < 100 * (moment[ruptures].sum() / years[-1] / (rate @ moment) - 1) < most
    # BPT at aperiodicity 0.5 puts 0.2% of intervals below a quarter of the mean, which on HN is 63 years.
    intervals = np.diff(years[[1 in members[rupture] for rupture in ruptures]])
    assert np.mean(intervals < 63) > 0.01
