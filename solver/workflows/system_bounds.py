"""The least and the greatest that a rate can be, among all models that fit about as well as a system inversion."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, UsageError, listing, suggest
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import RateSettings, by_setting, select
from faultrates.solver.numerics import interior_point
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.sources.system import System
from faultrates.solver.sources.system_inversion import SystemInversion
from faultrates.solver.store.fault_systems import shares_in
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.system.inversion import SystemModel, solve_system
from faultrates.solver.workflows.bounds import as_drawn

_RATES = "SELECT rupture_id, rate_per_yr FROM internal_rate WHERE run = $run AND branch_id = $branch_id ORDER BY 1"
_REPLACED = """DELETE FROM result_system_bound WHERE run = $run AND branch_id = $branch_id
    AND quantity = $quantity AND name = $name AND min_magnitude = $min_magnitude
    AND trenches_left_out = $trenches_left_out"""


class Subject(NamedTuple):
    """Whose rate is to be bounded."""

    #: parent, fault or region
    quantity: str
    name: str
    #: The fault that a parent is on, if several have one of its name.
    fault: str | None = None


def bound_a_system(
    database: Database,
    run: str,
    branch: str,
    subject: Subject,
    *,
    sigmas: float,
    min_magnitudes: Sequence[float],
    trenches: bool,
) -> None:
    """Those models have at most the solved misfit plus sigmas². Each bound is stored as soon as it is found."""
    [stored] = database.records("FROM result_branch WHERE run = $run AND branch = $branch", run=run, branch=branch)
    inputs, key = RunInputs(database, run), {"run": run, "branch_id": stored["branch_id"]}
    inversion, model = solved_model(inputs, stored)
    counts = _counted(inputs, subject, model, inversion.segment_ids)
    rates = database.arrays(_RATES, **key)
    fit = rates["rate_per_yr"][np.searchsorted(rates["rupture_id"], inversion.rupture_ids)][model.live]
    with_trenches = trenches or not model.trenches.names
    if not with_trenches:
        model = SystemModel(model.faults, model.system, replace(model.settings, event_rate_weight=0.0))
        fit = solve_system(model).fit.rates
    problem, ticker = model.equations[0], Ticker()
    most_misfit = problem.misfit(fit) + sigmas**2

    def extreme(cost: Floats, what: str) -> float:
        def progress(step: int, doubt: float) -> None:
            ticker.tell(f"Finding the {what}: step {step + 1}" + (f", within about {doubt:.1%}" if doubt < 1 else ""))

        return interior_point.least_value(problem, cost, fit, most_misfit, progress) if cost.any() else 0.0

    for magnitude in min_magnitudes:
        cost = (counts * np.concatenate([fault.spread.above(magnitude) for fault in model.faults]))[model.live]
        row = key | {"quantity": subject.quantity, "name": subject.name, "min_magnitude": magnitude}
        row["trenches_left_out"] = not with_trenches
        found = {
            "least_per_yr": extreme(cost, f"least rate above M {magnitude:g}"),
            "rate_per_yr": float(cost @ fit),
            "greatest_per_yr": abs(extreme(-cost, f"greatest rate above M {magnitude:g}")),
        }
        with database.transaction():
            database.execute(_REPLACED, **row)
            database.insert_records("result_system_bound", [row | found | {"sigmas": sigmas}])


def solved_model(inputs: RunInputs, stored: dict[str, Any]) -> tuple[SystemInversion, SystemModel]:
    """The equations that this row of result_branch was solved with."""
    settings = select(RateSettings, by_setting(stored))
    inputs.skip_as_asked([settings])
    inversion = next((one for one in System(inputs).calculations(settings) if isinstance(one, SystemInversion)), None)
    if inversion is None:
        raise DataError("every fault keeps its listed rates on this branch, so there is no inversion to bound")
    is_drawn = inputs.database.value("SELECT realizations FROM result_run WHERE run = $run", run=inputs.run)
    faults = [
        one.numbered.model(as_drawn(inputs.database, stored, one.numbered) if is_drawn else None)
        for one in inversion.faults
    ]
    return inversion, SystemModel(faults, inversion.system, settings)


def _counted(inputs: RunInputs, subject: Subject, model: SystemModel, segment_ids: Integers) -> Floats:
    """How much each rupture counts: whole if it breaks any part of a parent or a fault, and by area in a region."""
    if subject.quantity == "region":
        counts = model.share_within(shares_in(inputs, subject.name)[segment_ids - 1])
    else:
        names, faults = (np.ma.filled(inputs.segments[column], "") for column in (subject.quantity, "fault"))
        is_meant = (names == subject.name) & (subject.fault is None or faults == subject.fault)
        if not is_meant.any():
            known = sorted(set(names[faults == subject.fault] if subject.fault else names) - {""})
            where = f" on {subject.fault!r}" if subject.fault else ""
            raise UsageError(f"there is no {subject.quantity} {subject.name!r}{where}; {suggest(subject.name, known)}")
        if len(on := sorted(set(faults[is_meant]))) > 1:
            raise UsageError(f"{subject.name!r} is on each of {listing(on)}; say which with --fault")
        counts = (model.layout.total(is_meant[segment_ids - 1].astype(float)) > 0).astype(float)
    if not counts.any():
        raise DataError(f"no rupture of the system inversion is on the {subject.quantity} {subject.name!r}")
    return counts
