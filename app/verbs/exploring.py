"""What the data allow, beyond one solution."""

import logging
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from faultrates.catalog import runs
from faultrates.catalog.editing.editor import Editor
from faultrates.catalog.editing.merging import merge
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import fit as fit_tables
from faultrates.reports.tables import system_fit
from faultrates.reports.tables.rates import siblings
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError, UsageError, suggest
from faultrates.schema.settings import RateSettings, parse_fixed, select
from faultrates.solver.methods.choice import solves_faults_together
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows import a_priori_models
from faultrates.solver.workflows.bounds import bounds_run
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.solver.workflows.solve import solve_run
from faultrates.solver.workflows.system_bounds import Question, Subject, bound_a_system
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_between, require_valid, thresholds, warn_of_options

log = logging.getLogger(__name__)

#: With less room than this, a bound would be lost in rounding.
LEAST_SYSTEM_SIGMAS = 0.1
_SYSTEM_BRANCHES = "SELECT count(*) FROM system_fit WHERE run = $run AND coalesce(branch = $only, true)"


def bounds(
    database: PathLike,
    *,
    sigmas: float = 2.0,
    run: str = runs.DEFAULT_RUN,
    branch: str | None = None,
    fault: str | None = None,
    min_magnitudes: float | Sequence[float] | None = None,
    trenches: bool = True,
    all_: bool = False,
    parent: str | None = None,
    region: str | None = None,
    with_targets: bool = False,
) -> Report:
    """Find and store the least and greatest rates that the data allow, whatever the a-priori model.

    On a system inversion, it bounds the rate of one parent, fault or region above each magnitude. Only what you have
    typed counts as data, unless you ask for the targets too.

    Args:
        database: The catalog's path.
        sigmas: How far each datum may be missed, in its own sigmas.
        run: Name of the run. A catalog that has just one needs none.
        branch: The branch to work on. The default is the preferred one.
        fault: Name of one fault. The default is all of them.
        min_magnitudes: Moment magnitudes to give results above, besides those for any size. The default is 6.7, 7, 7.5
            and 8.
        trenches: If False, trench rates are not among the data.
        all_: Bound each rupture and each segment even on a large fault, where that is slow.
        parent: On a system inversion, the mapped fault whose rate to bound.
        region: Or a region or a group of faults. With no fault, parent or region, it is the whole study.
        with_targets: On a system inversion, count the b-values' targets and the parents' moment rates as data too. The
            models are then those whose misfit is at most the solved one plus sigmas².

    Returns:
        The least, solved and greatest rate in 1/yr of each rupture, of each segment, and of the fault above each
        magnitude.

    Raises:
        DataError: The run is stale, or no rates fit the data; the message names those that conflict.
        UsageError: There is no such branch, fault, parent or region.

    Example:
        >>> ranges = faultrates.bounds("study.duckdb", fault="Garlock", sigmas=2)
    """
    require_between("sigmas", sigmas, 0, 1000)
    magnitudes = thresholds(min_magnitudes)
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        if not catalog.value("SELECT count(*) FROM internal_run"):
            log.info("Solving first, as run %s", run)
            solve_run(catalog, run, {}, tree=True)
        scope = Scope(catalog, run, branch, fault, region=region)
        scope.check(solved=True)
        runs.require_as_solved(catalog, scope.run, "bounds")
        if runs.branches_in_the_mean(catalog, scope.run):
            raise UsageError(f"bounds needs one branch's equations, and run {scope.run!r} keeps only their mean")
        if (
            scope.mapped
            and not parent
            and len(scope.mapped.parents) == 1
            and scope.value(_SYSTEM_BRANCHES, only=branch)
        ):
            parent, scope = scope.mapped.parents[0], replace(scope, mapped=None)
        scope.warn_if_of_a_system("each bound")
        fault = scope.fault
        if (parent or region) and not scope.value(_SYSTEM_BRANCHES, only=branch):
            raise UsageError("--parent and --region bound a system inversion; solve with --set method=system")
        [chosen, *_] = siblings(scope, [], "system" if parent or region else "segmented")
        name = chosen["branch"]
        if solves_faults_together(select(RateSettings, chosen)):
            warn_of_options(["all"] if all_ else [], "on a system inversion")
            # Each takes as long as a solve, so the rate of any magnitude is not added unasked.
            asked = [one for one in magnitudes if one > 0 or min_magnitudes is None or 0 in np.ravel(min_magnitudes)]
            question = Question(float(sigmas), trenches, with_targets)
            return _bound_a_system(replace(scope, branch=name), parent, question, asked or magnitudes)
        warn_of_options(["with_targets"] if with_targets else [], "except on a system inversion")
        bounds_run(
            catalog,
            scope.run,
            name,
            fault=fault,
            sigmas=float(sigmas),
            min_magnitudes=magnitudes,
            trenches=trenches,
            everything=all_,
        )
        return fit_tables.bounds(Scope(catalog, scope.run, name, fault))


def _bound_a_system(scope: Scope, parent: str | None, question: Question, magnitudes: list[float]) -> Report:
    if scope.region and (parent or scope.fault):
        raise UsageError("name a region, or a parent or a fault, but not both")
    if question.sigmas < LEAST_SYSTEM_SIGMAS:
        raise UsageError(f"on a system inversion, sigmas must be at least {LEAST_SYSTEM_SIGMAS}")
    subject = Subject("region", scope.region or WHOLE_STUDY)
    if parent:
        subject = Subject("parent", parent, scope.fault)
    elif scope.fault:
        subject = Subject("fault", scope.fault)
    bound_a_system(scope.database, scope.run, scope.chosen_branch, subject, question, magnitudes)
    return system_fit.bounds(scope, subject.name, magnitudes, with_targets=question.with_targets)


def store_a_priori(
    editor: Editor, rows: pd.DataFrame, name: str, source: str, *, force: bool, author: str | None
) -> Report:
    """Make `rows` (fault, rupture, rate_per_yr) those faults' whole model of this name.

    Other faults get a copy of the study's usual model, so that the new one can be solved as it is.
    """
    old = editor.study["a_priori_rate"]
    taken = (old["a_priori_model"] == name) & old["fault"].isin(rows["fault"].unique())
    if taken.any() and not force:
        raise DataError(
            f"there is already an a-priori model {name!r}; choose another name, or pass --force to replace it"
        )
    usual = runs.study_settings(editor.database, VOCABULARY)["a_priori_model"]
    covered = {*rows["fault"].unique(), *old.loc[old["a_priori_model"] == name, "fault"].unique()}
    others = old[(old["a_priori_model"] == usual) & ~old["fault"].isin(covered)].assign(a_priori_model=name)
    kept = pd.concat([old[~taken], others], ignore_index=True)
    study, _ = merge(
        editor.study | {"a_priori_rate": kept}, {"a_priori_rate": rows.assign(a_priori_model=name, source=source)}
    )
    editor.commit(study, f"Generate the a-priori model {name}", author)
    totals = rows.groupby("fault")["rate_per_yr"].agg([lambda rates: int((rates > 0).sum()), "sum"])
    note = f"Use it with `faultrates solve DB --set a_priori_model={shlex.quote(name)}`."
    return Report(
        f"A-priori model {name}",
        ["fault", "ruptures_with_a_rate", "total_rate_per_yr"],
        list(totals.itertuples()),
        [note],
    )


def a_priori(
    database: PathLike,
    kind: str,
    *,
    name: str | None = None,
    fault: str | None = None,
    b_value: float = 1.0,
    sigmas: float = 0.0,
    settings: Mapping[str, object] | None = None,
    author: str | None = None,
    force: bool = False,
) -> Report:
    """Generate an a-priori model, and store it in the table a_priori_rate, where it can be edited.

    Args:
        database: The catalog's path.
        kind: "gutenberg_richter", "scenarios", "minimum_rate" or "maximum_rate".
        name: Name for the model. The default is its kind.
        fault: Name of one fault. The default is all of them.
        b_value: The Gutenberg-Richter b-value.
        sigmas: For the minimum or maximum rate, how far each datum may be missed, in its own sigmas.
        settings: Settings to generate it under, such as {"mag_area": "hanks_bakun"}.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.
        force: Replace a model of the same name.

    Returns:
        A row for each fault, with its total rate in 1/yr.

    Raises:
        DataError: The name is taken, or the study lacks slip rates or scenarios.
        UsageError: There is no such kind, fault or setting.

    Example:
        >>> totals = faultrates.a_priori("study.duckdb", "gutenberg_richter", fault="Garlock", b_value=0.9)
    """
    kind, fixed = kind.replace("-", "_"), parse_fixed("solve", settings, VOCABULARY)
    if kind not in a_priori_models.KINDS:
        raise UsageError(f"there is no kind of model {kind!r}; {suggest(kind, a_priori_models.KINDS)}")
    idle = {"b_value": b_value != 1 and kind != "gutenberg_richter", "sigmas": sigmas and not kind.endswith("_rate")}
    warn_of_options([option for option in idle if idle[option]], f"on a model of the kind {kind}")
    for key in sorted(fixed.keys() - a_priori_models.SETTINGS):
        log.warning("the setting %s has no effect on a generated a-priori model", key)
    require_between("b_value", b_value, -2, 3)
    require_between("sigmas", sigmas, 0, 1000)
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        (scope := Scope(catalog, fault=fault)).check(solved=False)
        scope.warn_if_of_a_system("the model")
        faults = a_priori_models.generate(catalog, kind, fixed, fault=scope.fault, b_value=b_value, sigmas=sigmas)
        rows = pd.concat(map(pd.DataFrame, faults), ignore_index=True)
        detail = {"gutenberg_richter": f", b = {b_value:g}", "scenarios": ""}.get(kind, f", within {sigmas:g} sigma")
        return store_a_priori(
            StudyEditor(catalog), rows, name or kind, f"Generated: {kind}{detail}", force=force, author=author
        )
