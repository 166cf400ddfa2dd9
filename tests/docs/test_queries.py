"""Each query in docs/how-to/sql.md answers the question in its heading. The expected values are Appendix G's."""

import re
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest

import faultrates

PAGE = (Path(__file__).parents[2] / "docs/how-to/sql.md").read_text("utf-8")
QUERIES = dict(re.findall(r"^## (.*)\n\n```sql\n((?s:.*?))^```", PAGE, re.M))
BUNDLED = files("faultrates.seed_data") / "ucerf2"
RUPTURES, SEGMENTS = (pd.read_csv(BUNDLED / f"published/appendix_g_table{number}.csv") for number in (3, 4))


@pytest.fixture(scope="module")
def answers(ucerf2):
    return {heading: faultrates.sql(ucerf2, query) for heading, query in QUERIES.items()}


def test_every_query_finds_rows(answers):
    assert len(answers) == PAGE.count("```sql")
    assert [heading for heading, rows in answers.items() if rows.empty] == []


def test_the_ruptures_are_those_of_table_3(answers):
    counts = answers["Ruptures of each fault"]
    assert dict(zip(counts.fault, counts.ruptures)) == RUPTURES.fault.value_counts().to_dict()
    through_anza = {name for name in RUPTURES.query("fault == 'San Jacinto'").rupture if "A" in name.split("+")}
    assert set(answers["Ruptures through one segment"].rupture) == through_anza


def test_parkfield_is_the_most_frequent_rupture(answers):
    rows = answers["The most frequent ruptures, over the logic tree"]
    assert (len(rows), rows.rupture[0], rows.recurrence_yr.is_monotonic_increasing) == (10, "PK", True)
    printed = (
        RUPTURES.query("rupture == 'PK'")[["a_priori_rate", "rate_ellsworth_b", "rate_hanks_bakun"]].iloc[0].map(float)
    )
    assert printed.min() < 1 / rows.recurrence_yr[0] < printed.max()


def test_no_segment_is_quicker_in_table_4_than_its_shortest_interval(answers):
    rows = answers["Recurrence interval of each segment, with its range"].merge(SEGMENTS, how="outer")
    assert len(rows) == len(SEGMENTS)
    assert (rows.shortest_yr <= rows.mean_yr).all()
    assert (rows.shortest_yr * rows[["rate_ellsworth_b", "rate_hanks_bakun"]].max(axis=1) < 1.001).all()


def test_each_branch_has_its_rate_of_large_ruptures(answers):
    assert len(answers["Rate of ruptures of magnitude 7.5 or more, by branch"]) == 3 * 2 * 3


def test_the_shares_of_moment_follow_from_table_3(answers):
    moment = RUPTURES.rate_ellsworth_b * RUPTURES.area_km2**1.5
    several = moment * RUPTURES.rupture.str.contains("+", regex=False)
    printed = several.groupby(RUPTURES.fault).sum() / moment.groupby(RUPTURES.fault).sum()
    rows = answers["Share of the moment in ruptures of several segments"]
    assert dict(zip(rows.fault, rows.share)) == pytest.approx(printed.to_dict(), abs=0.005)


def test_only_the_san_jacinto_misses_its_slip_rates(answers):
    assert set(answers["Slip rates that the inversion missed"].fault) == {"San Jacinto"}


def test_the_weights_outside_a_trenchs_bounds_are_shares_of_the_tree(answers):
    rows = answers["Weight of the branches that fall outside a trench's bounds"]
    assert set(rows.site) <= set(pd.read_csv(BUNDLED / "paleo_site.csv").site)
    assert rows.weight.between(0, 1 + 1e-9, inclusive="right").all()


def test_the_ruptures_at_their_bounds_have_those_rates_in_table_3(answers):
    rows = answers["Ruptures held up by their lower bounds"].merge(RUPTURES)
    assert rows.lower_bound_per_yr.tolist() == pytest.approx(rows.rate_ellsworth_b.tolist(), rel=0.02)


def test_a_slip_rate_has_had_only_its_value_of_table_2(answers):
    rows = answers["Every value that a slip rate has had"]
    assert set(zip(rows.slip_rate_mm_yr, rows.message)) == {(7, "Create from ucerf2")}


def test_the_a_priori_branches_are_said_to_miss_slip_rates(answers):
    """As Appendix G says of its a-priori models, which are not moment-balanced."""
    assert "slip_rate_given_up" in set(answers["What a run warned of"].code)
