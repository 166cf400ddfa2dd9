"""The branches of a forecast: each rate branch with each set of probability choices."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.logic_tree import Branch
from faultrates.schema.settings import FORECAST_SETTINGS, RATE_SETTINGS, ForecastSettings, Value, select, show_value
from faultrates.solver.probability.models import MODELS
from faultrates.solver.store.result_buffer import Rows
from faultrates.solver.vocabulary import VOCABULARY

#: Its multiples fill the range from 0 to 1 more evenly than random numbers would.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Twig:
    """The probability choices of all faults. The key None stands for those with no weights of their own."""

    name: str
    weight: float
    branches: Mapping[str | None, Branch]
    settings: Mapping[str | None, ForecastSettings]


@dataclass(frozen=True)
class Leaf:
    leaf_id: int
    branch_id: int
    name: str
    weight: float
    segmented: bool
    twig: Twig

    def renews(self, fault: str | None) -> bool:
        """Whether a fault's probabilities depend on its last events. None stands for those with the usual weights."""
        return self.segmented and MODELS[self.twig.settings[fault].probability_model].log_survival is not None

    @property
    def renewal(self) -> bool:
        return self.renews(None)


def grow(database: Database, run: str, fixed: Mapping[str, Value], tree: bool) -> list[Leaf]:
    """A realization of a sampled run takes just one set of choices, as it took one of everything else."""
    own = runs.study_settings(database, VOCABULARY)
    choices = runs.tree_choices(database, VOCABULARY, "forecast") if tree else []
    weights: dict[str | None, dict[tuple[str, str], float]] = defaultdict(dict, {None: {}})
    for fault, level, choice, weight in (
        database.rows("SELECT fault, level, choice, weight FROM fault_weight ORDER BY ALL") if choices else ()
    ):
        weights[fault][level, choice] = weight
    sampled = database.value("SELECT realizations FROM result_run WHERE run = $run", run=run)
    asked = sorted({key for choice in choices for key in choice.only_if} & RATE_SETTINGS.keys())
    columns = ", ".join(["branch_id", "branch", "weight", "rate_model", *asked])
    grown: dict[tuple[Value, ...], list[Twig]] = {}
    leaves: list[Leaf] = []
    for number, branch, weight, rate_model, *values in database.rows(
        f"SELECT {columns} FROM result_branch WHERE run = $run ORDER BY branch_id", run=run
    ):
        if (context := tuple(values)) not in grown:
            settings = own | dict(zip(asked, context))
            grown[context] = _aligned(
                {
                    fault: logic_tree.branches(logic_tree.reweighted(choices, one), settings, fixed)
                    for fault, one in weights.items()
                }
            )
        twigs = grown[context]
        for twig in [twigs[_at(twigs, number * _GOLDEN % 1)]] if sampled else twigs:
            name = "/".join(part for part in (branch, twig.name) if part != logic_tree.SOLE_BRANCH) or twig.name
            share = 1 if sampled else twig.weight
            leaves.append(Leaf(len(leaves) + 1, number, name, weight * share, rate_model == "segmented", twig))
    return leaves


def _at(weighted: list[Twig] | list[Branch], share: float) -> int:
    return int(np.searchsorted(np.cumsum([one.weight for one in weighted])[:-1], share, side="right"))


def _aligned(by_fault: Mapping[str | None, list[Branch]]) -> list[Twig]:
    """Lay every fault's weights along one line from 0 to 1, and cut it wherever any fault's choice changes.

    Each fault then has exactly its own weights, with no more branches than all have together.
    """
    edges = {
        round(edge, 12) for one in by_fault.values() for edge in np.cumsum([0, *(item.weight for item in one)]).tolist()
    }
    twigs = []
    for number, (start, end) in enumerate(pairwise(sorted(edges)), start=1):
        taken = {fault: one[_at(one, (start + end) / 2)] for fault, one in by_fault.items()}
        name, weight = (
            (f"{taken[None].name} #{number}", end - start) if len(taken) > 1 else (taken[None].name, taken[None].weight)
        )
        twigs.append(
            Twig(name, weight, taken, {fault: select(ForecastSettings, one.settings) for fault, one in taken.items()})
        )
    return twigs


def headings(leaves: list[Leaf]) -> Rows:
    rows, usual = Rows(), [leaf.twig.settings[None] for leaf in leaves]
    settings = {
        key: np.array([show_value(getattr(one, key)) for one in usual], dtype=object)
        if item.kind is str
        else np.array([getattr(one, key) for one in usual])
        for key, item in FORECAST_SETTINGS.items()
    }
    numbers = {
        name: np.array([getattr(leaf, name) for leaf in leaves])
        for name in ("leaf_id", "branch_id", "weight", "renewal")
    }
    rows.add(
        "result_leaf", forecast_branch=np.array([leaf.name for leaf in leaves], dtype=object), **numbers, **settings
    )
    choices = [
        (leaf.leaf_id, fault, *pair)
        for leaf in leaves
        for fault, one in leaf.twig.branches.items()
        for pair in one.choices
    ]
    leaf_id, fault, level, choice = np.array(choices, dtype=object).reshape(-1, 4).T
    rows.add("result_leaf_choice", leaf_id=leaf_id.astype(int), fault=fault, level=level, choice=choice)
    for name in filter(None, leaves[0].twig.settings):
        rows.add(
            "result_leaf_fault",
            leaf_id=numbers["leaf_id"],
            fault=np.array([name], dtype=object),
            probability_model=np.array([leaf.twig.settings[name].probability_model for leaf in leaves], dtype=object),
            renewal=np.array([leaf.renews(name) for leaf in leaves]),
        )
    return rows
