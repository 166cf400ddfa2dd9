"""A new run on few ruptures, which gives each fault the rates that another run does."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema.notices import Notice, about, assumption
from faultrates.schema.problems import DataError, counted
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import RateSettings, by_setting, select
from faultrates.solver.condensing.choice import Choice
from faultrates.solver.condensing.departures import Departures, departures
from faultrates.solver.condensing.sums import Targets
from faultrates.solver.condensing.thinning import TOLERANCE, condensed
from faultrates.solver.executors import one_thread_for_matrices
from faultrates.solver.methods.interface import FaultMethod
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.sources import system_rows
from faultrates.solver.sources.segmented import Inversion, Segmented
from faultrates.solver.sources.system import System
from faultrates.solver.store.result_buffer import ResultBuffer, ResultRows
from faultrates.solver.store.run_copies import copy_run
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.segmented_faults import NumberedFault
from faultrates.solver.store.solved_branches import SolvedRuptures
from faultrates.solver.store.stored_notices import store_notices
from faultrates.solver.system.inversion import SystemModel, can_happen
from faultrates.solver.system.solution import SystemSolution
from faultrates.solver.workflows.bounds import as_drawn
from faultrates.solver.workflows.run_notices import notices_of

#: A warning names the faults on which a subsection's rate above some magnitude has moved by more than this share.
FAR_OFF = 0.25
#: The tables that say how a system's rates fit, and which the sums that are kept do not settle.
_REFITTED = ("result_nucleation", "result_parent_bin", "result_jump", "result_total", "result_misfit")
_NEW_MISFIT = """UPDATE result_system SET misfit = (
    SELECT coalesce(sum(misfit), 0) FROM result_misfit WHERE run = $run AND branch_id = result_system.branch_id
) WHERE run = $run"""
_NEW_SLIP_RATES = """UPDATE result_slip
SET slip_rate_mm_yr = greatest(slip_rate_mm_yr + change_mm_yr, 0),
    solved_slip_rate_mm_yr = solved_slip_rate_mm_yr * greatest(1 + change_mm_yr / slip_rate_mm_yr, 0)
FROM staged WHERE run = $run AND result_slip.branch_id = staged.branch_id AND result_slip.segment_id = staged.segment_id
    AND slip_rate_mm_yr > 0"""


def condense_run(database: Database, run: str, to: str, most: int, seed: int) -> None:
    """Store a run that has at most `most` of the ruptures of another, which is not stale. It replaces any of its name.

    Raises:
        DataError: So few ruptures cannot give the faults their rates. The message says how many can.
    """
    ruptures, models, ticker = SolvedRuptures(database, run), _Models(database, run), Ticker()
    if not len(ruptures.ids):
        raise DataError(f"run {run!r} has no ruptures of whole segments with rates, so there is nothing to condense")
    branches = models.branches
    with one_thread_for_matrices():
        targets = []
        for number in branches:
            of_faults, totals = models.of(number, ruptures.faults_to_model(number)), models.regional_totals(number)
            targets.append(Targets(ruptures.network, ruptures.branch(number, of_faults, totals)))
        choice = condensed(targets, most, seed, lambda count: ticker.tell(f"Down to {counted(count, 'rupture')}"))
    if len(choice) > most:
        on_each = f" on each of {len(branches):,} branches" if len(branches) > 1 else ""
        raise DataError(
            f"{most:,} is too few ruptures to give every segment its slip rate, and every mapped fault its rate in "
            f"each magnitude bin{on_each}; --max-ruptures {len(choice)} would do, and more would serve each segment "
            "better"
        )
    moved = departures(targets, choice, np.array([ruptures.area_km2(number) for number in branches]))
    before = np.array([one.branch.rate_per_yr[choice.ruptures] for one in targets])
    numbers, ids = np.array(list(branches)), ruptures.ids[choice.ruptures]
    factors = {"branch_id": numbers.repeat(len(ids)), "rupture_id": np.tile(ids, len(numbers))}
    said = notices_of(database, run)
    with database.transaction():
        runs.drop_aside(database, to)
        runs.drop_run(database, to)
        copy_run(database, run, to, factors | {"factor": (choice.rates / np.where(before > 0, before, 1)).ravel()})
        results = ResultBuffer(database, run=to)
        # A mean of branches has no equations of its own to be fitted again.
        for number, rates in () if runs.branches_in_the_mean(database, run) else zip(branches, choice.rates):
            results.extend(models.fit(number, np.bincount(ids, rates, ruptures.ids[-1] + 1).astype(float)))
        _add_departures(results, ruptures, choice, moved)
        sizes = {"ruptures": len(choice), "ruptures_before": len(ruptures.ids)}
        database.insert_records(
            "result_condensed", [{"run": to, "from_run": run, "max_ruptures": most, "seed": seed} | sizes]
        )
        results.flush()
        database.execute(_NEW_MISFIT, run=to)
        row, place = np.nonzero(moved.slip_m_yr)
        changes = {
            "branch_id": numbers[row],
            "segment_id": place + 1,
            "change_mm_yr": 1e3 * moved.slip_m_yr[row, place],
        }
        with database.staged(changes):
            database.execute(_NEW_SLIP_RATES, run=to)
        store_notices(database, [*said, *_notices(database, run, to, **sizes)], to)


class _Models:
    """The models that a run's branches were solved with, made again from its inputs."""

    def __init__(self, database: Database, run: str) -> None:
        self.inputs = RunInputs(database, run)
        rows = database.records("FROM result_branch WHERE run = $run ORDER BY branch_id", run=run)
        self.settings = {row["branch_id"]: select(RateSettings, by_setting(row)) for row in rows}
        self.inputs.skip_as_asked(list(self.settings.values()))
        #: By number, those that have ruptures of whole segments.
        self.branches: dict[int, dict[str, Any]] = {
            row["branch_id"]: row for row in rows if row["rate_model"] != "unsegmented"
        }
        self.is_drawn = bool(database.value("SELECT realizations FROM result_run WHERE run = $run", run=run))
        self.system = System(self.inputs)

    @cached_property
    def segmented(self) -> Segmented:
        kind = Segmented(self.inputs)
        kind.store(list(self.settings.values()))
        return kind

    def _model(self, branch_id: int, one: Inversion) -> RuptureModel:
        numbered = one.numbered
        data = as_drawn(self.inputs.database, self.branches[branch_id], numbered) if self.is_drawn else numbered.fault
        if isinstance(numbered.method, FaultMethod) and not numbered.method.inverts:
            return numbered.method.solve(data, numbered.settings).model
        return numbered.model(data)

    def of(self, branch_id: int, faults: list[str]) -> list[tuple[NumberedFault, RuptureModel]]:
        """Return those of some faults on a branch."""
        settings = self.settings[branch_id]
        kind = self.system if self.system.settings_used(settings) else self.segmented
        asked = (one for one in kind.inversions(settings) if one.numbered.name in faults) if faults else ()
        return [(one.numbered, self._model(branch_id, one)) for one in asked if len(one.rupture_ids)]

    def regional_totals(self, branch_id: int) -> Iterator[tuple[Integers, Any]]:
        """Yield the row of each regional target of a branch, after the numbers of its columns' ruptures."""
        settings = self.system.settings_used(self.settings[branch_id])
        if not settings or not self.inputs.database.value("SELECT count(region) FROM target_mfd"):
            return
        for part in (one for one in self.system.parts(settings) if one.system.regional_targets):
            models = [self._model(branch_id, one) for one in part.faults]
            if can_happen(models, part.system, settings).any():
                rows = SystemModel(models, part.system, settings).totals.typed_rows()
                yield from ((part.rupture_ids, row) for row in rows)

    def fit(self, branch_id: int, rate_by_id: Floats) -> ResultRows:
        """Return the rows that say how these rates fit a branch's system inversion, if it has one."""
        rows, solutions, case = ResultRows(), [], np.array([branch_id])
        settings = self.system.settings_used(self.settings[branch_id])
        for part in self.system.parts(settings) if settings else ():
            models, rates = [self._model(branch_id, one) for one in part.faults], np.zeros(len(part.rupture_ids))
            is_known = part.rupture_ids < len(rate_by_id)
            rates[is_known] = rate_by_id[part.rupture_ids[is_known]]
            assert settings
            if can_happen(models, part.system, settings).any():
                solutions.append(SystemSolution.of_rates(SystemModel(models, part.system, settings), rates))
                system_rows.of_a_part(rows, case, part.segment_ids, solutions[-1])
            system_rows.of_jumps(rows, case, part.segment_ids, part.system, settings, rates)
        if solutions:
            system_rows.of_the_whole(rows, case, solutions)
        refitted = ResultRows()
        for table, columns in (one for one in rows if one[0] in _REFITTED):
            refitted.add(table, branch_id=columns.pop("case"), **columns)
        return refitted


def _add_departures(rows: ResultRows, ruptures: SolvedRuptures, choice: Choice, moved: Departures) -> None:
    breaks = ruptures.network.breaks
    counts = {"ruptures": breaks[:, choice.ruptures].sum(axis=1), "ruptures_before": breaks.sum(axis=1)}
    columns = {
        "segment_id": ruptures.first_segment_ids,
        "moment_departure": moved.moment,
        "slip_departure": moved.slip,
        "bin_departure": moved.in_a_bin,
        "segment_departure": moved.on_a_subsection,
        "worst_segment_id": moved.subsection + 1,
        "min_magnitude": (ruptures.lowest_bin + moved.lowest_bin) / 10,
    }
    rows.add(
        "result_departure", **{name: one[counts["ruptures_before"] > 0] for name, one in (columns | counts).items()}
    )


def _notices(database: Database, run: str, to: str, ruptures: int, ruptures_before: int) -> Iterator[Notice]:
    yield assumption(
        "condensed",
        f"It has {ruptures:,} of the {counted(ruptures_before, 'rupture')} of run {run!r}, at rates that keep each "
        f"segment's slip rate and each mapped fault's magnitudes to {TOLERANCE:.1%}. One rupture's rate stands for "
        "many like it, and any proof of the fit is that run's (condense).",
    )
    query = "SELECT parent FROM parent_departure WHERE run = $run AND abs(segment_departure) > $far"
    names = database.column(f"{query} ORDER BY abs(segment_departure) DESC", run=to, far=FAR_OFF)
    words = f"condensing has moved some segment's rate above a magnitude by over {FAR_OFF:.0%} on {{}}"
    yield from about("condensed_far_off", f"{words}; a greater --max-ruptures lessens that", names, most=6)
