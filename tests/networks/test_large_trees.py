"""Balanced samples, runs that keep only summaries, and setting two runs side by side."""

import pickle
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest

import faultrates
from faultrates import UsageError
from faultrates.solver.parcels import Packer
from faultrates.solver.sampling.balance import balanced
from faultrates.solver.store import summaries
from faultrates.solver.workflows import solve

TREE = """level,choice,weight,settings
b_value,0,0.25,
b_value,1,0.75,
scaling,low,0.5,mag_area=ellsworth_a
scaling,high,0.5,mag_area=wg99_high; jump_decay_km=1
"""


@pytest.mark.parametrize("seed", [0, 1])
def test_sixty_branches_take_every_choice_of_nshm23_s_tree_within_one_of_its_share(seed):
    levels = [[0.26, 0.02, 0.08, 0.32, 0.32], [0.1, 0.2, 0.3, 0.3, 0.1], [0.2] * 5, [1 / 6] * 6, [1 / 3] * 3]
    tree = [list(enumerate(one)) for one in product(*(range(len(level)) for level in levels))]
    weights = np.array([np.prod([levels[level][choice] for level, choice in one]) for one in tree])
    counts = Counter(choice for branch in balanced(tree, weights, 60, seed) for choice in tree[branch])
    assert max(abs(counts[n, k] - 60 * share) for n, one in enumerate(levels) for k, share in enumerate(one)) < 1


class Large:
    travels_once = True

    def __init__(self):
        self.numbers = np.arange(10_000.0)


def test_what_jobs_share_is_sent_once():
    sent, large = [], Large()
    packer = Packer(lambda data: sent.append(data) or pickle.loads(data))
    for number in range(3):
        parcel, shared = packer.packed((number, large))
        assert len(parcel.data) < 200
        assert (parcel.opened(shared)[0], parcel.opened(shared)[1].numbers[-1]) == (number, 9999)
    assert len(sent) == 1


@pytest.fixture(scope="module")
def with_a_tree_once(drawn_once):
    layer = drawn_once(("A", [(0, 0), (39, 0)]), ("B", [(42, 0), (71, 0)], {"SlipRate": 2}), ("C", [(0, 50), (29, 50)]))
    faultrates.init(path := layer.with_name("tree.duckdb"), layer)
    faultrates.connect(path)
    (file := layer.with_name("logic_tree.csv")).write_text(TREE)
    faultrates.import_(path, file)
    faultrates.solve(path)
    return path


@pytest.fixture
def with_a_tree(with_a_tree_once, copy_of):
    return copy_of(with_a_tree_once)


def means(path, run):
    query = """SELECT rupture_id, sum(weight * rate_per_yr), sum(weight * moment_rate_nm_yr) FROM rupture_rate
        WHERE run = '{}' GROUP BY 1 ORDER BY 1"""
    return faultrates.sql(path, query.format(run)).to_numpy(dtype=float)


@pytest.mark.slow
def test_a_balanced_sample_that_can_have_every_branch_in_proportion_is_the_tree(with_a_tree):
    faultrates.sample(with_a_tree, n=8, balanced=True, run="few")
    np.testing.assert_allclose(means(with_a_tree, "few"), means(with_a_tree, "main"), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["solve", "sample"])
def test_summaries_have_the_mean_rates_and_each_fault_s_spread(with_a_tree, monkeypatch, command):
    monkeypatch.setattr(summaries, "FOLD_AT_RATES", 1)
    monkeypatch.setattr(solve, "JOB_RUPTURES", 1)
    options = {"n": 8, "balanced": True} if command == "sample" else {}
    getattr(faultrates, command)(with_a_tree, run="less", keep="summaries", workers=1, **options)
    np.testing.assert_allclose(means(with_a_tree, "less"), means(with_a_tree, "main"), rtol=1e-4)
    assert faultrates.sql(with_a_tree, "SELECT branch FROM branch WHERE run = 'less'").branch.tolist() == ["mean"]
    whole, less = (faultrates.report(with_a_tree, "parent-rates", run=run) for run in ("main", "less"))
    pd.testing.assert_frame_equal(pd.DataFrame(whole), pd.DataFrame(less), rtol=1e-4)


@pytest.mark.slow
def test_a_mean_has_the_tree_s_probabilities_and_moments_where_creep_and_magnitudes_differ(with_a_tree, monkeypatch):
    monkeypatch.setattr(summaries, "FOLD_AT_RATES", 1)
    monkeypatch.setattr(solve, "JOB_RUPTURES", 1)
    for model, slip_rate, creep in (("slow", 1, None), ("fast", 4, 1.6)):
        row = {"fault": "C", "segment": "C", "deformation_model": model, "creep_rate_mm_yr": creep}
        faultrates.add(with_a_tree, "slip_rate", row | {"slip_rate_mm_yr": slip_rate, "sigma_mm_yr": 0.3})
    (file := with_a_tree.with_name("logic_tree.csv")).write_text(
        TREE + "deformation_model,slow,0.5,\ndeformation_model,fast,0.5,\n"
    )
    faultrates.import_(with_a_tree, file)
    for run, keep in (("main", "all"), ("less", "summaries")):
        faultrates.solve(with_a_tree, run=run, keep=keep, workers=1)
        faultrates.forecast(with_a_tree, 2030, 0.1, run=run, min_magnitudes=[6.45, 6.7])
    for query in (
        "SELECT run, parent, min_magnitude, mean_probability FROM parent_probability_fractile",
        "SELECT run, fault, min_magnitude, sum(weight * probability) FROM rupture_branch_probability GROUP BY ALL",
        "SELECT run, parent, 0, sum(weight * moment_rate_nm_yr) FROM parent_moment GROUP BY ALL",
    ):
        less, whole = np.split(faultrates.sql(with_a_tree, f"{query} ORDER BY ALL").iloc[:, 3].to_numpy(), 2)
        np.testing.assert_allclose(less, whole, rtol=1e-3)
    assert "setting" not in set(faultrates.compare(with_a_tree, "main", "less").iloc[:, 0])


@pytest.mark.slow
def test_a_mean_is_forecast_and_exported_but_has_no_bounds(with_a_tree, tmp_path):
    faultrates.solve(with_a_tree, run="less", keep="summaries")
    faultrates.forecast(with_a_tree, 2030, 50, run="less")
    faultrates.html(with_a_tree, tmp_path / "page.html", run="less")
    faultrates.export(with_a_tree, tmp_path / "mean.zip", run="less")
    faultrates.init(tmp_path / "back.duckdb", tmp_path / "mean.zip")
    total = faultrates.sql(tmp_path / "back.duckdb", "SELECT sum(rate_per_yr) FROM rupture_rate").iloc[0, 0]
    assert total == pytest.approx(means(with_a_tree, "main")[:, 1].sum(), rel=1e-4)
    with pytest.raises(UsageError, match="keeps only their mean"):
        faultrates.bounds(with_a_tree, run="less", parent="A")


def test_summaries_are_refused_where_there_is_no_plain_mean(ucerf2_copy):
    with pytest.raises(UsageError, match="is for system inversions"):
        faultrates.solve(ucerf2_copy, keep="summaries")


@pytest.mark.slow
def test_two_runs_are_set_side_by_side_above_a_magnitude(with_a_tree, tmp_path):
    faultrates.solve(with_a_tree, run="steep", settings={"b_value": 1.5})
    table = faultrates.compare(with_a_tree, "main", "steep", min_magnitude=6.5, figure=tmp_path / "ratios.svg")
    query = """SELECT run, sum(weight * rate_per_yr) FROM rupture_mfd JOIN run_rupture_parent USING (run, rupture_id)
        WHERE parent = 'B' AND magnitude > 6.5 GROUP BY run ORDER BY run"""
    [row] = table[table.iloc[:, 0] == "B"].to_numpy()
    assert list(row[1:3]) == pytest.approx(faultrates.sql(with_a_tree, query).iloc[:, 1].tolist())
    assert "above M 6.5" in (tmp_path / "ratios.svg").read_text()
    for run in ("main", "steep"):
        faultrates.forecast(with_a_tree, 2030, 50, run=run, min_magnitudes=[6.5, 6.7])
    table = faultrates.compare(with_a_tree, "main", "steep", min_magnitude=6.7).set_index("mapped_fault")
    assert table.first_probability["B"] == pytest.approx(-np.expm1(-50 * table.first_rate_per_yr["B"]), rel=0.02)
