"""The least and the greatest that a rate can be, among all models of a system that fit its data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, UsageError, listing, suggest
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import RateSettings, by_setting, select
from faultrates.solver.executors import one_thread_for_matrices
from faultrates.solver.numerics import interior_point, within_ranges
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.large_problem import Progress
from faultrates.solver.sources.system import System
from faultrates.solver.sources.system_inversion import Part
from faultrates.solver.store.fault_systems import shares_in
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.system.inversion import SystemModel, can_happen
from faultrates.solver.system.solution import solve_system
from faultrates.solver.workflows.bounds import as_drawn

_RATES = "SELECT rupture_id, rate_per_yr FROM internal_rate WHERE run = $run AND branch_id = $branch_id ORDER BY 1"
_REPLACED = """DELETE FROM result_system_bound WHERE run = $run AND branch_id = $branch_id
    AND quantity = $quantity AND name = $name AND min_magnitude = $min_magnitude
    AND trenches_left_out = $trenches_left_out AND with_targets = $with_targets"""
#: The settings that leave only the equations which the user has typed.
_ONLY_TYPED: dict[str, Any] = {
    "moment_weight": 0.0,
    "nucleation_weight": 0.0,
    "total_mfd_weight": "auto",
    "trench_smoothing": 0.0,
    "trench_sigma_factor": 1.0,
}


class Subject(NamedTuple):
    """Whose rate is to be bounded."""

    #: parent, fault or region
    quantity: str
    name: str
    #: The fault that a parent is on, if several have one of its name.
    fault: str | None = None


@dataclass(frozen=True)
class Question:
    """Which models count."""

    sigmas: float
    #: If False, the trench rates are not among the data.
    trenches: bool
    #: If False, each typed datum may be missed by `sigmas`. If True, the whole misfit may grow by its square.
    with_targets: bool


def bound_a_system(
    database: Database, run: str, branch: str, subject: Subject, question: Question, min_magnitudes: Sequence[float]
) -> None:
    """Find the bounds above each magnitude on one branch of a run that is not stale, and store each as it is found."""
    [stored] = database.records("FROM result_branch WHERE run = $run AND branch = $branch", run=run, branch=branch)
    inputs, key, ticker = RunInputs(database, run), {"run": run, "branch_id": stored["branch_id"]}, Ticker()
    shares = _shares(inputs, subject)
    part, model = solved_model(inputs, stored, shares, with_targets=question.with_targets)
    shares = shares[part.segment_ids - 1]
    counts = model.share_within(shares) if subject.quantity == "region" else model.layout.total(shares) > 0
    rates = database.arrays(_RATES, **key)
    fit = rates["rate_per_yr"][np.searchsorted(rates["rupture_id"], part.rupture_ids)][model.live]
    if trenches_left_out := bool(model.trenches.names) and not question.trenches:
        model = SystemModel(model.faults, model.system, replace(model.settings, event_rate_weight=0.0))
        fit = solve_system(model).fit.rates
    least_value = _least_value(model, fit, question)

    def extreme(cost: Floats, what: str) -> float:
        def progress(step: int, doubt: float) -> None:
            ticker.tell(f"Finding the {what}: step {step + 1}" + (f", within about {doubt:.1%}" if doubt < 1 else ""))

        with one_thread_for_matrices():
            return least_value(cost, progress) if cost.any() else 0.0

    for magnitude in min_magnitudes:
        cost = (counts * np.concatenate([fault.spread.above(magnitude) for fault in model.faults]))[model.live]
        row = key | {"quantity": subject.quantity, "name": subject.name, "min_magnitude": magnitude}
        row |= {"trenches_left_out": trenches_left_out, "with_targets": question.with_targets}
        found = {
            "least_per_yr": extreme(cost, f"least rate above M {magnitude:g}"),
            "rate_per_yr": float(cost @ fit),
            "greatest_per_yr": abs(extreme(-cost, f"greatest rate above M {magnitude:g}")),
        }
        with database.transaction():
            database.execute(_REPLACED, **row)
            database.insert_records("result_system_bound", [row | found | {"sigmas": question.sigmas}])


def _least_value(model: SystemModel, fit: Floats, question: Question) -> Callable[[Floats, Progress], float]:
    """A function that gives the least that a sum of rates can be, among the models that count. `fit` is one of them."""
    if question.with_targets:
        problem = model.rows.problem
        most_misfit = problem.misfit(fit) + question.sigmas**2
        if model.settings.follows_targets:  # the search sets out from near the least misfit
            fit = min(fit, interior_point.best_fit(problem, 0.001).rates, key=problem.misfit)
        return lambda cost, progress: interior_point.least_value(problem, cost, fit, most_misfit, progress)
    rows = SystemModel(model.faults, model.system, replace(model.settings, **_ONLY_TYPED)).rows
    problem, solved = rows.problem, rows.problem.matrix.times(fit)
    room = np.where(problem.is_limit, 0, question.sigmas * rows.stated_sigma)
    # Where the data conflict, the solved rates can miss one by more than that. No model is asked to do better there.
    spare = 1e-4 * problem.size
    low, high = np.minimum(problem.data - room, solved - spare), np.maximum(problem.data + room, solved + spare)
    return partial(within_ranges.least_value, within_ranges.Ranges(problem, low, high), fit)


def solved_model(
    inputs: RunInputs, stored: dict[str, Any], shares: Floats | None = None, *, with_targets: bool = True
) -> tuple[Part, SystemModel]:
    """Return the equations that a row of result_branch was solved with.

    Args:
        inputs: Those of its run.
        stored: The row.
        shares: A number for each of the run's segments. Only the faults that are tied to one above 0 are taken.
        with_targets: If False, only typed targets tie faults together.
    """
    settings, system = select(RateSettings, by_setting(stored)), System(inputs)
    inputs.skip_as_asked([settings])
    if not (faults := system.inverted_together(settings)):
        raise DataError("every fault keeps its listed rates on this branch, so there is no inversion to bound")
    ties = settings if with_targets else replace(settings, totals_over="system", **_ONLY_TYPED)
    groups = system.systems.tied_together([one.numbered for one in faults], ties)
    is_meant = [shares is None or shares[one.segment_ids - 1].any() for one in faults]
    taken = [
        faults[number] for number in sorted(n for group in groups if any(is_meant[n] for n in group) for n in group)
    ]
    if any(len(one.rupture_ids) for one in taken):
        part = system.part(taken)
        is_drawn = inputs.database.value("SELECT realizations FROM result_run WHERE run = $run", run=inputs.run)
        models = [
            one.numbered.model(as_drawn(inputs.database, stored, one.numbered) if is_drawn else None) for one in taken
        ]
        if can_happen(models, part.system, settings).any():
            return part, SystemModel(models, part.system, settings)
    raise DataError("no rupture of the system inversion can happen there, so there is nothing to bound")


def _shares(inputs: RunInputs, subject: Subject) -> Floats:
    """How much of each of the run's segments is meant."""
    if subject.quantity == "region":
        return shares_in(inputs, subject.name)
    names, faults = (np.ma.filled(inputs.segments[column], "") for column in (subject.quantity, "fault"))
    is_meant = (names == subject.name) & (subject.fault is None or faults == subject.fault)
    if not is_meant.any():
        known = sorted(set(names[faults == subject.fault] if subject.fault else names) - {""})
        where = f" on {subject.fault!r}" if subject.fault else ""
        raise UsageError(f"there is no {subject.quantity} {subject.name!r}{where}; {suggest(subject.name, known)}")
    if len(on := sorted(set(faults[is_meant]))) > 1:
        raise UsageError(f"{subject.name!r} is on each of {listing(on)}; say which with --fault")
    return is_meant.astype(float)
