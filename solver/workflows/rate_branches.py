"""The branches that `solve` and `sample` walk: their settings, their pieces of work, and their headings in a run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from faultrates.catalog import runs
from faultrates.schema import logic_tree
from faultrates.schema.problems import raise_errors
from faultrates.schema.settings import DEFAULTS, RATE_SETTINGS, RateSettings, Value, select
from faultrates.schema.versions import PACKAGE_VERSION
from faultrates.solver.arrays import Flags, Integers
from faultrates.solver.rates.moment import MOMENT_CONSTANT, SHEAR_MODULUS_PA
from faultrates.solver.rates.treatment import with_auto_settled
from faultrates.solver.sources import segmented, stated, type_b, unsegmented
from faultrates.solver.sources.interface import Cases, Piece
from faultrates.solver.store.fault_inputs import Study
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.vocabulary import VOCABULARY

FAMILIES = (segmented, unsegmented, type_b, stated)


class RateTree:
    """Branches are counted from 0. Making one raises an error if the study lacks what a branch needs."""

    def __init__(self, study: Study, fixed: Mapping[str, Value], *, tree: bool) -> None:
        typed = runs.typed_settings(study.database, VOCABULARY)
        own = DEFAULTS | typed
        choices = runs.tree_choices(study.database, VOCABULARY, "solve") if tree else []
        self.study, self.fixed, self.branches = study, fixed, logic_tree.branches(choices, own, fixed)
        self.preferred = self.branches.index(logic_tree.preferred(self.branches, own))
        self.settings = [
            with_auto_settled(
                study.with_model_names(select(RateSettings, branch.settings)), {*typed, *fixed, *branch.chosen_settings}
            )
            for branch in self.branches
        ]
        self.weights = np.array([branch.weight for branch in self.branches])
        raise_errors(list(dict.fromkeys(gap for one in self.settings for gap in study.gaps(one))))

    def pieces(self) -> Iterator[tuple[Piece, list[int]]]:
        """Each piece, with the branches that have it. Those branches share a deformation model, if it matters."""
        for family in FAMILIES:
            alike = defaultdict(list)
            for branch, settings in enumerate(self.settings):
                alike[family.relevant(settings)].append(branch)
            for settings, branches in alike.items():
                yield from ((piece, branches) for piece in (family.pieces(self.study, settings) if settings else ()))

    def stated_case(self, branch: int) -> Cases:
        data = self.study.segments | self.study.slip_rates(self.settings[branch].deformation_model)
        return Cases(*(data[name][None] for name in ("length_km", "area_km2", "slip_rate_mm_yr", "sigma_mm_yr")))

    def store_run(self, **more: Any) -> None:
        database = self.study.database
        row = {
            "run": self.study.run,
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
            key: np.array(
                [getattr(self.settings[branch], key) for branch in taken], object if item.kind is str else item.kind
            )
            for key, item in RATE_SETTINGS.items()
        }
        about = {"branch": np.array(names, dtype=object), "weight": weights, "preferred": preferred}
        rows.add("result_branch", branch_id=branch_ids, **about, **settings)
        choices = [self.branches[branch].choices for branch in taken]
        level, choice = np.array([pair for own in choices for pair in own], dtype=object).reshape(-1, 2).T
        rows.add("result_choice", branch_id=branch_ids.repeat(list(map(len, choices))), level=level, choice=choice)
        return rows
