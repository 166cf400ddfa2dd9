"""The branches that `solve` and `sample` walk: their settings, their calculations, and their headings in a run."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from faultrates.catalog import runs
from faultrates.schema import logic_tree
from faultrates.schema.logic_tree import Branch, Choice
from faultrates.schema.notices import Notice
from faultrates.schema.problems import DataError, raise_errors
from faultrates.schema.settings import (
    DEFAULTS,
    RATE_SETTINGS,
    Definition,
    RateSettings,
    Value,
    as_stored,
    column_of,
    select,
)
from faultrates.schema.versions import PACKAGE_VERSION
from faultrates.solver.methods.choice import implied_by_method, overruled_by_method, settled
from faultrates.solver.numerics.arrays import Flags, Integers
from faultrates.solver.rates.moment import MOMENT_CONSTANT, SHEAR_MODULUS_PA
from faultrates.solver.sources.interface import Calculation, Cases, SourceKind
from faultrates.solver.sources.kinds import KINDS
from faultrates.solver.store import snapshot
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.vocabulary import VOCABULARY


class RateBranches:
    """Branches are counted from 0. Making one raises an error if the study lacks what a branch needs."""

    def __init__(self, inputs: RunInputs, fixed: Mapping[str, Value], *, tree: bool) -> None:
        self.inputs, self.fixed, self.typed = inputs, fixed, runs.typed_settings(inputs.database, VOCABULARY)
        own = DEFAULTS | self.typed
        self._choices = runs.tree_choices(inputs.database, VOCABULARY, "solve") if tree else []
        self.branches = _walked_with_methods(self._choices, own, fixed)
        self.preferred = self.branches.index(logic_tree.preferred(self.branches, own))
        self._as_typed = [
            (inputs.with_model_names(select(RateSettings, branch.settings)), self._given(branch))
            for branch in self.branches
        ]
        self.settings = [settled(settings, given) for settings, given in self._as_typed]
        inputs.skip_as_asked(self.settings)
        self.weights = np.array([branch.weight for branch in self.branches])
        self._kinds = [(kind, self._alike(kind)) for kind in (make(inputs) for make in KINDS)]
        gaps = [gap for kind, alike in self._kinds for settings in alike for gap in kind.gaps(settings)]
        raise_errors(list(dict.fromkeys(gaps)))

    def _given(self, branch: Branch) -> frozenset[str]:
        """The names of a branch's settings that were not left at their defaults."""
        return branch.chosen_settings.union(self.typed, self.fixed)

    def notices(self) -> Iterator[Notice]:
        """Yield warnings of how the branches and their methods were chosen."""
        yield from logic_tree.unreached(self._choices, self.branches, {*self.fixed, *implied_by_method(self.fixed)})
        if any(implied_by_method(branch.settings) for branch in self.branches):
            for branch in logic_tree.branches(self._choices, DEFAULTS | self.typed, self.fixed):
                yield from overruled_by_method(branch.settings, self._given(branch))
        for kind, alike in self._kinds:
            for settings, given in dict.fromkeys(self._as_typed[one] for some in alike.values() for one in some):
                yield from kind.surprises(settings, given)

    def _alike(self, kind: SourceKind) -> dict[RateSettings, list[int]]:
        """The branches that have a kind of source, by the settings that matter to it."""
        alike = defaultdict(list)
        for branch, settings in enumerate(self.settings):
            if used := kind.settings_used(settings):
                alike[used].append(branch)
        return alike

    def store_sources(self) -> None:
        """Write the sources of every kind into the run. This comes before `calculations`."""
        for kind, alike in self._kinds:
            if alike:
                kind.store(list(alike))
        if not len(self.inputs.segments["fault"]) and not any(kind.sources for kind, _ in self._kinds):
            raise DataError("the catalog has no segments; add some with `faultrates import`")
        self._store_skipped()
        self._store_mean_areas()

    def _store_mean_areas(self) -> None:
        """Creep rates give each branch its own areas. The run's segments and ruptures then have the mean of those."""
        on_each = [self.inputs.on_a_branch(settings) for settings in self.settings]
        if any(not np.isnan(one["creep_rate_mm_yr"]).all() for one in {id(one): one for one in on_each}.values()):
            mean_km2 = np.average([one["area_km2"] for one in on_each], axis=0, weights=self.weights)
            snapshot.change_areas(self.inputs, mean_km2)

    def _store_skipped(self) -> None:
        """Record the segments that are left out for want of a slip rate."""
        inputs, lacking = self.inputs, defaultdict(list)
        models = list(dict.fromkeys(settings.deformation_model for settings in self.settings))
        for model in models if self.settings[0].skip_missing_slip_rates else ():
            slips, where = inputs.slip_rates(model), f" in deformation model {model!r}" if model else ""
            if slips["skipped"].any() and slips["absent"].all():
                raise DataError(f"no segment has a slip rate{where}; add them to the table slip_rate")
            for segment_id in inputs.segments["segment_id"][slips["skipped"]].tolist():
                lacking[segment_id].append(model or "the unnamed one")
        if lacking:
            rows = [
                {
                    "run": inputs.run,
                    "segment_id": number,
                    "only_in": ", ".join(some) if len(some) < len(models) else None,
                }
                for number, some in lacking.items()
            ]
            inputs.database.execute("DELETE FROM result_skipped WHERE run = $run", run=inputs.run)
            inputs.database.insert_records("result_skipped", rows)

    def calculations(self, among: Collection[int] | None = None) -> Iterator[tuple[Calculation, list[int]]]:
        """Each calculation, with the branches that have it. Those branches share a deformation model, if it matters.

        With `among`, only those that some of these branches have.
        """
        for kind, settings, branches in self.shared_by(range(len(self.branches)) if among is None else among):
            for calculation in kind.calculations(settings):
                yield calculation, branches

    def shared_by(self, some: Collection[int]) -> Iterator[tuple[SourceKind, RateSettings, list[int]]]:
        """Each kind of source under each of the settings that some branches give it, with all that give it those."""
        wanted = set(some)
        for kind, alike in self._kinds:
            yield from ((kind, settings, own) for settings, own in alike.items() if not wanted.isdisjoint(own))

    def stated_case(self, branch: int) -> Cases:
        """The segments' data on a branch, with nothing drawn."""
        data = self.inputs.on_a_branch(self.settings[branch])
        return Cases(*(data[name][None] for name in Cases.__annotations__))

    def store_run(self, **more: Any) -> None:
        """Write the run's own row, with `more` of its columns."""
        database = self.inputs.database
        row = {
            "run": self.inputs.run,
            "solved_at": runs.now(),
            "package_version": PACKAGE_VERSION,
            "revision": database.value("SELECT max(revision) FROM revision"),
            "input_hash": runs.input_hash(database),
            "fixed_settings": logic_tree.describe(self.fixed),
            "moment_constant": MOMENT_CONSTANT,
            "shear_modulus_pa": SHEAR_MODULUS_PA,
        }
        database.insert_records("result_run", [row | more])

    def headings(
        self, branch_ids: Integers, branches: Integers, names: Sequence[str], weights: Any, preferred: Flags
    ) -> ResultRows:
        """Rows that give each of a run's branches the settings and the choices of one of the tree's."""
        rows, taken = ResultRows(), branches.tolist()
        settings: dict[str, np.ndarray] = {
            column_of(key): _as_stored([getattr(self.settings[branch], key) for branch in taken], item)
            for key, item in RATE_SETTINGS.items()
        }
        about = {"branch": np.array(names, dtype=object), "weight": weights, "preferred": preferred}
        rows.add("result_branch", branch_id=branch_ids, **about, **settings)
        choices = [self.branches[branch].choices for branch in taken]
        level, choice = np.array([pair for own in choices for pair in own], dtype=object).reshape(-1, 2).T
        rows.add("result_choice", branch_id=branch_ids.repeat(list(map(len, choices))), level=level, choice=choice)
        return rows


def _walked_with_methods(choices: list[Choice], own: Mapping[str, Value], fixed: Mapping[str, Value]) -> list[Branch]:
    """The tree's branches. Its conditions, and the choices that it drops, go by what a named method implies."""
    if "method" in fixed or not any("method" in choice.settings for choice in choices):
        return logic_tree.branches(choices, own, {**fixed, **implied_by_method({**own, **fixed})})
    implied = [replace(one, settings={**one.settings, **implied_by_method(one.settings)}) for one in choices]
    return logic_tree.branches(implied, own, fixed)


def _as_stored(values: list[Value], setting: Definition) -> np.ndarray:
    return np.array([as_stored(setting, value) for value in values], object if setting.kind is str else setting.kind)
