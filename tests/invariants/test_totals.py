"""A parent, a fault, a group, a region and the study agree wherever they cover the same sources."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow

ALONE = ["only Alder", "round Alder"]


def region_rates(study, region):
    query = f"""SELECT branch_id, rate_per_yr FROM region_rate
        WHERE run = 'main' AND category = 'total' AND min_magnitude = 5 AND region = '{region}'"""
    return study.sql(query).set_index("branch_id").rate_per_yr.sort_index()


def fault_rates(study, *faults):
    rows = study.sql("FROM source_rate WHERE run = 'main'")
    return rows[rows.fault.isin(faults or rows.fault)].groupby("branch_id").rate_per_yr.sum()


def test_rates_agree_on_every_branch(study):
    parents = study.sql("FROM parent_rate WHERE run = 'main' ORDER BY branch_id")
    for total in (parents[parents.parent == "Alder"].rate_per_yr, *(region_rates(study, name) for name in ALONE)):
        np.testing.assert_allclose(total, fault_rates(study, "Alder"), rtol=1e-9)
    np.testing.assert_allclose(region_rates(study, "type B"), fault_rates(study, "Cedar", "Dogwood", "Both"), rtol=1e-9)
    halves = region_rates(study, "western") + region_rates(study, "eastern")
    for total in (region_rates(study, "all"), region_rates(study, "everywhere"), halves):
        np.testing.assert_allclose(total, fault_rates(study), rtol=1e-9)


def test_two_parents_each_have_less_than_their_fault_and_together_no_less(study):
    parents = study.sql("FROM parent_rate WHERE run = 'main' AND fault = 'Birch'").groupby("branch_id").rate_per_yr
    whole = fault_rates(study, "Birch")
    assert (parents.max() <= whole * (1 + 1e-9)).all()
    assert (parents.sum() >= whole).all()


@pytest.mark.parametrize("magnitude", [6.7, 7.0])
def test_probabilities_agree(study, magnitude):
    def spread(view, which):
        query = f"""SELECT mean_probability, min_probability, max_probability FROM {view}_probability
            WHERE run = 'main' AND min_magnitude = {magnitude} AND {which} ORDER BY forecast"""
        return study.sql(query).to_numpy(dtype=float)

    fault = spread("fault", "fault = 'Alder'")
    np.testing.assert_allclose(spread("parent", "parent = 'Alder'"), fault, rtol=1e-7, atol=1e-14)
    for name in ALONE:
        np.testing.assert_allclose(
            spread("region", f"category = 'total' AND region = '{name}'"), fault, rtol=1e-7, atol=1e-14
        )
    faults = study.sql(
        f"""SELECT sum(weight * probability) FROM (
            SELECT forecast, leaf_id, weight, 1 - product(1 - probability) AS probability FROM fault_branch_probability
            WHERE run = 'main' AND min_magnitude = {magnitude} GROUP BY ALL
        ) GROUP BY forecast ORDER BY forecast"""
    )
    for name in ("all", "everywhere"):
        region = spread("region", f"category = 'total' AND region = '{name}'")
        np.testing.assert_allclose(region[:, 0], faults.iloc[:, 0], rtol=1e-7)
