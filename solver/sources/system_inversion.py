"""The work of a system inversion on one branch, and the rows that record it."""

from collections.abc import Hashable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from faultrates.schema.problems import DataError, Problem
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import RateSettings
from faultrates.solver.executors import one_thread_for_matrices, usable_cores
from faultrates.solver.methods.interface import Solution
from faultrates.solver.numerics.arrays import Integers
from faultrates.solver.numerics.large_problem import Progress
from faultrates.solver.rates import copies
from faultrates.solver.rates.model import RuptureModel
from faultrates.solver.sources import system_rows
from faultrates.solver.sources.interface import Cases
from faultrates.solver.sources.segmented import Inversion
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.system.faults import FaultSystem
from faultrates.solver.system.inversion import SystemModel, can_happen
from faultrates.solver.system.prices import Prices, Starts, key_of
from faultrates.solver.system.solution import SystemSolution, solve_system

#: If the largest part has more ruptures than this, the others are solved beside it, on the other cores.
WORTH_THREADS = 20_000


@dataclass(frozen=True)
class Part:
    """Some faults that are solved together. Each records how it is fitted, as it would if it were inverted alone."""

    faults: list[Inversion]
    system: FaultSystem

    @property
    def segment_ids(self) -> Integers:
        """The run's numbers for its subsections."""
        return np.concatenate([fault.segment_ids for fault in self.faults])

    @property
    def rupture_ids(self) -> Integers:
        """The run's numbers for its ruptures."""
        return np.concatenate([fault.rupture_ids for fault in self.faults])

    def models(self, case: Cases) -> Iterator[RuptureModel]:
        """Yield each fault's ruptures with their sizes, given one case of the part's subsections."""
        for fault, own in zip(self.faults, _shared_out(case, self.faults)):
            try:
                yield fault.numbered.model(copies.side_by_side(fault.numbered.fault, vars(own)))
            except DataError as error:
                raise DataError([Problem(str(error), f"fault {fault.numbered.name!r}")]) from error


@dataclass(frozen=True)
class _Solved:
    """A part's results for one case. It has no `solution` if none of its ruptures can happen."""

    models: list[RuptureModel]
    solution: SystemSolution | None
    rows: ResultRows


@dataclass(frozen=True)
class SystemInversion:
    """All the faults of a branch, in parts that share no equation. The largest part is first."""

    parts: list[Part]
    settings: RateSettings
    starts: Starts

    @property
    def key(self) -> Hashable:
        return self.segment_ids.tobytes(), self.settings

    @property
    def segment_ids(self) -> Integers:
        return np.concatenate([part.segment_ids for part in self.parts])

    @property
    def rupture_ids(self) -> Integers:
        return np.concatenate([part.rupture_ids for part in self.parts])

    def rows(self, cases: Cases) -> ResultRows:
        rows, ticker = ResultRows(), Ticker()
        for case in np.arange(len(cases))[:, None]:
            with one_thread_for_matrices():
                solved = self._solve_all(case, cases[case], ticker)
            solutions = [one.solution for one in solved if one.solution]
            if not solutions and not self._has_stopped_a_fault(cases[case]):
                if not len(self.rupture_ids):
                    raise DataError("the faults have no ruptures; `faultrates why DB NAME` says which rule stops one")
                raise DataError("no rupture can happen, since each has a subsection that does not slip or a shut jump")
            for one in solved:
                rows.extend(one.rows)
            self._store_ruptures(rows, case, solved, solutions)
            if not solutions:
                continue
            system_rows.of_the_whole(rows, case, solutions)
            prices = self.starts.learn([one.prices for one in solutions])
            if self.starts.settings_key is not None:
                keys = {"settings_key": self.starts.settings_key, "equation_key": prices.keys}
                rows.add("result_price", case=case, **keys, price=prices.values)
        return rows

    def _has_stopped_a_fault(self, case: Cases) -> bool:
        """Whether a draw has no slip where some was stated, as when a fault is drawn as not active."""
        stated = [fault.numbered.fault.slip_rate_mm_yr for part in self.parts for fault in part.faults]
        return bool(((np.concatenate(stated) > 0) & (case.slip_rate_mm_yr == 0)).any())

    def _solve_all(self, case: Integers, data: Cases, ticker: Ticker) -> list[_Solved]:
        def progress(step: int, doubt: float) -> None:
            near = f", within about {doubt:.1%} of the best" if doubt < 1 else ""
            ticker.tell(f"Solving the largest system: step {step + 1}{near}")

        solve = partial(self._solve, case, self.starts.in_order)
        largest, *others = zip(self.parts, _shared_out(data, self.parts))
        if len(self.parts[0].rupture_ids) < WORTH_THREADS or usable_cores() == 1:
            return [solve(*largest, progress), *(solve(*one) for one in others)]
        pool = ThreadPoolExecutor(usable_cores() - 1)
        try:
            beside = [pool.submit(solve, *one) for one in others]
            return [solve(*largest, progress), *(one.result() for one in beside)]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _solve(
        self, case: Integers, starts: Sequence[Prices], part: Part, data: Cases, progress: Progress | None = None
    ) -> _Solved:
        models, rows, solution = list(part.models(data)), ResultRows(), None
        rates, gap = np.zeros(len(part.system.layout)), 0.0
        if can_happen(models, part.system, self.settings).any():
            solution = solve_system(SystemModel(models, part.system, self.settings), starts, progress)
            rates, gap = solution.rate_per_yr, solution.fit.duality_gap
            system_rows.of_a_part(rows, case, part.segment_ids, solution)
        system_rows.of_jumps(rows, case, part.segment_ids, part.system, self.settings, rates)
        edges = np.cumsum([len(fault.rupture_ids) for fault in part.faults])
        for fault, model, own in zip(part.faults, models, np.split(rates, edges)):
            fault.record_fit(rows, case, Solution(fault.numbered.method, model, own, own, duality_gap=gap))
        rows.add("result_system_rate", case=case, rupture_id=part.rupture_ids, rate_per_yr=rates)
        return _Solved(models, solution, rows)

    def _store_ruptures(
        self, rows: ResultRows, case: Integers, solved: list[_Solved], solutions: list[SystemSolution]
    ) -> None:
        models, numbers = [model for one in solved for model in one.models], self.rupture_ids
        order = np.argsort(numbers)
        magnitude = np.concatenate([np.where(one.fault.all_creep, np.nan, one.magnitude) for one in models])[order]
        slip_m = np.concatenate([one.mean_slip_m for one in models])[order]
        key = {"case": case, "sizes": key_of(numbers[order].tobytes() + magnitude.tobytes() + slip_m.tobytes())}
        sums = ("misfit", "least_possible_misfit", "duality_gap")
        rows.add("result_system", **key, **{name: sum(getattr(one.fit, name) for one in solutions) for name in sums})
        rows.add("result_system_size", **key, rupture_id=numbers[order], magnitude=magnitude, mean_slip_m=slip_m)


def _shared_out(case: Cases, among: Sequence[Inversion] | Sequence[Part]) -> Iterator[Cases]:
    """The data of each one's own subsections, which follow one another."""
    first = 0
    for one in among:
        yield case[:, first : (first := first + len(one.segment_ids))]
