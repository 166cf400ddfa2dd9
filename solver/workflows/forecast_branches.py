"""The branches of a forecast: each rate branch with each set of probability choices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.logic_tree import Branch, Choice
from faultrates.schema.problems import UsageError
from faultrates.schema.settings import (
    FORECAST_SETTINGS,
    RATE_SETTINGS,
    ForecastSettings,
    Value,
    as_typed,
    column_of,
    select,
    show_value,
)
from faultrates.solver.probability import ucerf3
from faultrates.solver.probability.models import MODELS
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.store.vocabulary import VOCABULARY

#: Its multiples fill the range from 0 to 1 more evenly than random numbers would.
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class ProbabilityBranch:
    """One path through the logic tree's probability levels, for every fault.

    The mappings go by fault. Their key None stands for all the faults that have no rows in `fault_weight`.
    """

    name: str
    weight: float
    paths: Mapping[str | None, Branch]
    settings: Mapping[str | None, ForecastSettings]


@dataclass(frozen=True)
class ForecastBranch:
    """A branch of the run, which has the rates, together with a probability branch."""

    #: Its number in the forecast, which the views call leaf_id.
    number: int
    #: The number of the run's branch.
    branch_id: int
    name: str
    weight: float
    segmented: bool
    probability: ProbabilityBranch

    def renews(self, fault: str | None) -> bool:
        """Whether a fault's probabilities depend on its last events. None stands for those with the usual weights."""
        model = MODELS[self.probability.settings[fault].probability_model]
        return self.segmented and model.log_survival is not None


def list_branches(database: Database, run: str, fixed: Mapping[str, Value], tree: bool) -> list[ForecastBranch]:
    """Each of the run's branches with each probability branch.

    A realization of a sampled run takes just one probability branch, as it took one of everything else.
    """
    study_settings = runs.study_settings(database, VOCABULARY)
    choices = runs.tree_choices(database, VOCABULARY, "forecast") if tree else []
    choices_by_fault = _choices_by_fault(database, choices)
    sampled = database.value("SELECT realizations FROM result_run WHERE run = $run", run=run)
    # A probability level may hold only under some rate settings (only_if).
    conditions = sorted({key for choice in choices for key in choice.only_if} & RATE_SETTINGS.keys())

    @cache
    def probability_branches(*rate_values: Value) -> list[ProbabilityBranch]:
        settings = study_settings | {key: as_typed(key, value) for key, value in zip(conditions, rate_values)}
        return _aligned({fault: logic_tree.branches(own, settings, fixed) for fault, own in choices_by_fault.items()})

    columns = ", ".join(["branch_id", "branch", "weight", "rate_model", *map(column_of, conditions)])
    branches: list[ForecastBranch] = []
    for branch_id, rate_name, weight, rate_model, *rate_values in database.rows(
        f"SELECT {columns} FROM result_branch WHERE run = $run ORDER BY branch_id", run=run
    ):
        taken = probability_branches(*rate_values)
        if sampled:
            taken = [replace(taken[_at(taken, branch_id * _GOLDEN % 1)], weight=1)]
        for one in taken:
            name = "/".join(part for part in (rate_name, one.name) if part != logic_tree.SOLE_BRANCH) or one.name
            segmented = rate_model != "unsegmented"
            branches.append(ForecastBranch(len(branches) + 1, branch_id, name, weight * one.weight, segmented, one))
    return branches


def _choices_by_fault(database: Database, choices: list[Choice]) -> dict[str | None, list[Choice]]:
    """The tree's choices as most faults have them, under None, and as each fault in `fault_weight` has them."""
    weights: dict[str | None, dict[tuple[str, str], float]] = {None: {}}
    if choices:
        for fault, level, choice, weight in database.rows("FROM internal_fault_weight ORDER BY ALL"):
            weights.setdefault(fault, {})[level, choice] = weight
    return {fault: logic_tree.reweighted(choices, own) for fault, own in weights.items()}


def _at(weighted: list[ProbabilityBranch] | list[Branch], share: float) -> int:
    """Which of these lies at `share`, if their weights are laid end to end from 0 to 1."""
    return int(np.searchsorted(np.cumsum([one.weight for one in weighted])[:-1], share, side="right"))


def _aligned(by_fault: Mapping[str | None, list[Branch]]) -> list[ProbabilityBranch]:
    """Lay every fault's weights along one line from 0 to 1, and cut it wherever any fault's choice changes.

    Each fault then has exactly its own weights, with no more branches than all have together.
    """
    cuts = {0.0}
    for paths in by_fault.values():
        cuts.update(round(cut, 12) for cut in np.cumsum([path.weight for path in paths]).tolist())
    branches = []
    for number, (start, end) in enumerate(pairwise(sorted(cuts)), start=1):
        taken = {fault: paths[_at(paths, (start + end) / 2)] for fault, paths in by_fault.items()}
        name, weight = taken[None].name, taken[None].weight
        if len(taken) > 1:
            name, weight = f"{name} #{number}", end - start
        settings = {fault: select(ForecastSettings, path.settings) for fault, path in taken.items()}
        for own in settings.values():
            require_fitting_aperiodicity(own)
        branches.append(ProbabilityBranch(name, weight, taken, settings))
    return branches


def require_fitting_aperiodicity(settings: ForecastSettings) -> None:
    """Raise `UsageError` if the aperiodicity goes by magnitude, and the probability model cannot follow that."""
    model = MODELS[settings.probability_model]
    if settings.aperiodicity in ucerf3.APERIODICITIES and model.log_survival and not model.by_rupture:
        raise UsageError(
            f"aperiodicity={settings.aperiodicity} goes by a rupture's magnitude, so it needs "
            f"probability_model=ucerf3. Under {settings.probability_model}, give a number, or `segment`"
        )


def headings(branches: list[ForecastBranch]) -> ResultRows:
    """The rows that record each branch's weight, settings and choices."""
    rows, numbers = ResultRows(), np.array([branch.number for branch in branches])
    settings = {}
    for key, setting in FORECAST_SETTINGS.items():
        values = [getattr(branch.probability.settings[None], key) for branch in branches]
        settings[key] = np.array(list(map(show_value, values)), object) if setting.kind is str else np.array(values)
    rows.add(
        "result_leaf",
        forecast_branch=np.array([branch.name for branch in branches], dtype=object),
        leaf_id=numbers,
        branch_id=np.array([branch.branch_id for branch in branches]),
        weight=np.array([branch.weight for branch in branches]),
        renewal=np.array([branch.renews(None) for branch in branches]),
        **settings,
    )
    choices = [
        (branch.number, fault, level, choice)
        for branch in branches
        for fault, path in branch.probability.paths.items()
        for level, choice in path.choices
    ]
    number, fault, level, choice = np.array(choices, dtype=object).reshape(-1, 4).T
    rows.add("result_leaf_choice", leaf_id=number.astype(int), fault=fault, level=level, choice=choice)
    for name in filter(None, branches[0].probability.settings):
        models = [branch.probability.settings[name].probability_model for branch in branches]
        rows.add(
            "result_leaf_fault",
            leaf_id=numbers,
            fault=np.array([name], dtype=object),
            probability_model=np.array(models, dtype=object),
            renewal=np.array([branch.renews(name) for branch in branches]),
        )
    return rows
