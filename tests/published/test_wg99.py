"""WG99's tables are Monte Carlo means, so each is checked from the printed one before it, and then end to end."""

import numpy as np
import pandas as pd
import pytest

import faultrates

EXACT_FAULTS = ["San Gregorio", "San Andreas"]

pytestmark = pytest.mark.xdist_group("wg99")


@pytest.fixture(scope="module")
def printed(root):
    return lambda name: pd.read_csv(root / f"seed_data/wg99/published/{name}.csv")


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    path = tmp_path_factory.mktemp("wg99") / "wg99.duckdb"
    faultrates.init(path, "wg99")
    faultrates.sample(path, n=1000, seed=1)
    faultrates.forecast(path, 2000, 30, settings={"probability_model": "poisson"})
    return path


def test_table_5_from_table_3(tmp_path, printed):
    faultrates.init(path := tmp_path / "wg99.duckdb", "wg99")
    listed = (
        printed("table3").rename(columns={"source": "rupture", "rate": "rate_per_yr"}).drop(columns="recurrence_years")
    )
    faultrates.import_(path, listed[~listed.rupture.str.startswith("Floating")], table="listed_rupture")
    faultrates.solve(path, settings={"use_listed": "rates"}, tree=False)
    both = printed("table5").merge(faultrates.report(path, "segment-rates"), on=["fault", "segment"])
    assert len(both) == 19
    assert (abs(both.mean_rate_per_yr / both.rate - 1) <= np.where(both.fault.isin(EXACT_FAULTS), 0.02, 0.3)).all()


def test_table_7_from_table_5(catalog, printed, root):
    """Each segment is a fault of its own, with the printed rate."""
    segments, rates = pd.read_csv(root / "seed_data/wg99/segment.csv"), printed("table5")
    path = catalog(
        segment=segments.assign(fault=segments.segment).to_csv(index=False),
        slip_rate="fault,segment,slip_rate_mm_yr,sigma_mm_yr\n"
        + "".join(f"{name},{name},5,1\n" for name in rates.segment),
        listed_rupture="fault,rupture,magnitude,rate_per_yr\n"
        + "".join(f"{row.segment},{row.segment},7,{row.rate}\n" for row in rates.itertuples()),
        logic_tree="level,choice,weight\naperiodicity,0.3,0.2\naperiodicity,0.5,0.5\naperiodicity,0.7,0.3",
        a_priori_rate=None,
    )
    faultrates.forecast(path, 2000, 30, settings={"probability_model": "bpt", "clock_change": False})
    both = printed("table7").merge(faultrates.report(path, "segment-probabilities"), on="segment")
    np.testing.assert_allclose(both.poisson_probability, both.poisson, atol=0.01)
    both = both[~both.fault_x.isin(["Calaveras", "Concord-Green Valley"])]
    assert len(both) == 13
    np.testing.assert_allclose(both.mean_probability, both.bpt, atol=0.03)


def test_the_sampled_model_gives_the_regional_poisson_probability_and_tables_5_and_7(sampled):
    rows = faultrates.report(sampled, "published").set_index("table")
    assert rows.loc["WG99 Table 8, poisson"].set_index("fault").computed["REGION"] == pytest.approx(0.60, abs=0.05)
    assert rows.loc["WG99 Table 5"].difference_percent.abs().max(skipna=False) < 30
    table = rows.loc["WG99 Table 7, poisson"]
    np.testing.assert_allclose(table.computed, table.printed, atol=0.01)
    assert rows.loc["WG99 Table 3"].computed.count() == 88
    assert "no independent check" in rows.attrs["notes"][0]


def test_every_realization_balances_its_moment_and_keeps_within_the_transects(sampled):
    draws = faultrates.sql(sampled, "FROM draw").pivot(
        index=["branch_id", "fault", "segment"], columns="quantity", values="value"
    )
    area = draws.length_km * draws.width_km * draws.seismic_slip_factor.fillna(1)
    built_up = (3e10 * 1e3 * area * draws.slip_rate_mm_yr).groupby(["branch_id", "fault"]).sum()
    spent = faultrates.sql(
        sampled,
        "SELECT branch_id, fault, sum(moment_rate_nm_yr) FROM source_rate WHERE kind <> 'stated' GROUP BY ALL "
        "ORDER BY ALL",
    )
    np.testing.assert_allclose(spent.iloc[:, 2], built_up, rtol=1e-4, atol=1e9)
    slips = draws.slip_rate_mm_yr.droplevel("fault").unstack()
    for segments in ("NCS RC NGV", "SGN PN SH NC CG", "SGS SCZ CC"):
        assert slips[segments.split()].sum(axis=1).between(36, 43).all()
