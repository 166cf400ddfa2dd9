"""A run: solve every fault on every branch of the logic tree, and store it all in one transaction."""

from collections.abc import Mapping
from dataclasses import asdict

from faultrates.catalog import runs
from faultrates.catalog.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.logic_tree import Branch
from faultrates.schema.problems import raise_errors
from faultrates.schema.settings import RateSettings, Value, select
from faultrates.schema.versions import PACKAGE_VERSION
from faultrates.solver import segmented_run, unsegmented_run
from faultrates.solver.fault_inputs import Study, snapshot
from faultrates.solver.rates.moment import MOMENT_CONSTANT, SHEAR_MODULUS_PA
from faultrates.solver.result_buffer import ResultBuffer
from faultrates.solver.vocabulary import VOCABULARY


def solve_run(database: Database, run: str, fixed: Mapping[str, Value], *, tree: bool) -> None:
    """Solve validated inputs. A run of the same name is replaced whole."""
    own_settings = runs.study_settings(database, VOCABULARY)
    branches = logic_tree.branches(
        runs.tree_choices(database, VOCABULARY, "solve") if tree else [], own_settings, fixed
    )
    with database.transaction():
        runs.drop_run(database, run)
        snapshot(database, run)
        study = Study(database, run)
        settings = [study.with_model_names(select(RateSettings, branch.settings)) for branch in branches]
        raise_errors(list(dict.fromkeys(gap for one in settings for gap in study.gaps(one))))
        store_run(database, run, fixed)
        store_branches(database, run, branches, settings, logic_tree.preferred(branches, own_settings))
        results = ResultBuffer(database, run=run)
        for rate_model, module in (("segmented", segmented_run), ("unsegmented", unsegmented_run)):
            if chosen := {number: one for number, one in enumerate(settings, start=1) if one.rate_model == rate_model}:
                module.solve_branches(study, chosen, results)
        results.flush()


def store_run(database: Database, run: str, fixed: Mapping[str, Value]) -> None:
    row = {
        "run": run,
        "solved_at": runs.now(),
        "package_version": PACKAGE_VERSION,
        "revision": database.value("SELECT max(revision) FROM revision"),
        "input_hash": database.value("SELECT input_hash FROM input_state"),
        "fixed_settings": logic_tree.describe(fixed),
        "moment_constant": MOMENT_CONSTANT,
        "shear_modulus_pa": SHEAR_MODULUS_PA,
    }
    database.insert_records("result_run", [row])


def store_branches(
    database: Database, run: str, branches: list[Branch], settings: list[RateSettings], preferred: Branch
) -> None:
    keys = [{"run": run, "branch_id": number} for number in range(1, len(branches) + 1)]
    database.insert_records(
        "result_branch",
        [
            key | {"branch": branch.name, "weight": branch.weight, "preferred": branch is preferred} | asdict(one)
            for key, branch, one in zip(keys, branches, settings)
        ],
    )
    database.insert_records(
        "result_choice",
        [
            key | {"level": level, "choice": choice}
            for key, branch in zip(keys, branches)
            for level, choice in branch.choices
        ],
    )
