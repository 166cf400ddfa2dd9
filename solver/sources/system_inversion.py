"""The work of a system inversion on one branch, and the rows that record it."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from faultrates.schema.problems import DataError, Problem
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.interface import Solution
from faultrates.solver.numerics.arrays import Integers
from faultrates.solver.rates import copies
from faultrates.solver.sources.interface import Cases
from faultrates.solver.sources.segmented import Inversion
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.system.inversion import FaultSystem, SystemModel, SystemSolution, solve_system


@dataclass(frozen=True)
class SystemInversion:
    """Each of the `faults` records how it is fitted, as it would if it had been inverted alone."""

    faults: list[Inversion]
    system: FaultSystem
    settings: RateSettings

    @property
    def key(self) -> Hashable:
        return self.segment_ids.tobytes(), self.settings

    @property
    def segment_ids(self) -> Integers:
        return np.concatenate([fault.segment_ids for fault in self.faults])

    @property
    def rupture_ids(self) -> Integers:
        return np.concatenate([fault.rupture_ids for fault in self.faults])

    def model(self, case: Cases) -> SystemModel:
        """For one case."""
        models, first = [], 0
        for fault in self.faults:
            own, first = case[:, first : first + len(fault.segment_ids)], first + len(fault.segment_ids)
            try:
                models.append(fault.numbered.model(copies.side_by_side(fault.numbered.fault, vars(own))))
            except DataError as error:
                raise DataError([Problem(str(error), f"fault {fault.numbered.name!r}")]) from error
        return SystemModel(models, self.system, self.settings)

    def rows(self, cases: Cases) -> ResultRows:
        rows, ticker = ResultRows(), Ticker()

        def progress(step: int, doubt: float) -> None:
            near = f", within about {doubt:.1%} of the least misfit" if doubt < 1 else ""
            ticker.tell(f"Solving the system: step {step + 1}{near}")

        for case in np.arange(len(cases))[:, None]:
            solution = solve_system(self.model(cases[case]), progress)
            self._store_ruptures(rows, case, solution)
            self._store_faults(rows, case, solution)
            self._store_misfits(rows, case, solution)
            self._store_subsections(rows, case, solution)
            self._store_jumps(rows, case, solution)
        return rows

    def _store_ruptures(self, rows: ResultRows, case: Integers, solution: SystemSolution) -> None:
        fit, model, numbers = solution.fit, solution.model, self.rupture_ids
        magnitude = np.concatenate([np.where(one.fault.all_creep, np.nan, one.magnitude) for one in model.faults])
        digest = hashlib.sha256(numbers.tobytes() + magnitude.tobytes() + model.slip_m.tobytes()).digest()
        sizes = float(int.from_bytes(digest[:6]))
        rows.add(
            "result_system", case=case, misfit=fit.misfit, least_possible_misfit=fit.least_possible_misfit, sizes=sizes
        )
        rows.add("result_system_rate", case=case, rupture_id=numbers, rate_per_yr=solution.rate_per_yr)
        rows.add(
            "result_system_size",
            case=case,
            sizes=sizes,
            rupture_id=numbers,
            magnitude=magnitude,
            mean_slip_m=model.slip_m,
        )

    def _store_faults(self, rows: ResultRows, case: Integers, solution: SystemSolution) -> None:
        gap = solution.fit.misfit - solution.fit.least_possible_misfit
        edges = np.cumsum([len(fault.rupture_ids) for fault in self.faults])
        for fault, model, rates in zip(self.faults, solution.model.faults, np.split(solution.rate_per_yr, edges)):
            fault.record_fit(rows, case, Solution(fault.numbered.method, model, rates, rates, duality_gap=gap))

    def _store_misfits(self, rows: ResultRows, case: Integers, solution: SystemSolution) -> None:
        totals = solution.model.totals
        for name, (count, misfit) in solution.misfits().items():
            rows.add(
                "result_misfit", case=case, equations=np.array([name], object), equation_count=count, misfit=misfit
            )
        rows.add(
            "result_total",
            case=case,
            name=np.array(totals.names, dtype=object),
            target_per_yr=totals.value,
            sigma_per_yr=totals.sigma,
            rate_per_yr=totals.matrix @ solution.rate_per_yr,
        )

    def _store_subsections(self, rows: ResultRows, case: Integers, solution: SystemSolution) -> None:
        model, fitted = solution.model, solution.model.fitted
        modelled = model.nucleation_rates(solution.rate_per_yr)
        target_b_value, b_value = model.bins.b_values(model.target_rates, modelled)
        rows.add(
            "result_nucleation",
            case=case,
            segment_id=self.segment_ids[fitted],
            target_per_yr=model.target_rates.sum(axis=1)[fitted],
            sigma_per_yr=model.nucleation_sigma_per_yr[fitted],
            rate_per_yr=modelled.sum(axis=1)[fitted],
            target_b_value=target_b_value[fitted],
            modelled_b_value=b_value[fitted],
        )
        subsection, number = np.nonzero(model.target_rates)
        rows.add(
            "result_target_bin",
            case=case,
            segment_id=self.segment_ids[subsection],
            magnitude=model.bins.centres[number],
            target_per_yr=model.target_rates[subsection, number],
        )

    def _store_jumps(self, rows: ResultRows, case: Integers, solution: SystemSolution) -> None:
        model, jumps, rates = solution.model, self.system.layout.jumps, solution.rate_per_yr
        breaking = model.layout.on_subsections(rates)
        for here, there in (jumps.ends.T, jumps.ends.T[::-1]):
            rows.add(
                "result_jump",
                case=case,
                segment_id=self.segment_ids[here],
                to_segment_id=self.segment_ids[there],
                distance_km=self.system.distance_km,
                max_passthrough=model.passthrough,
                jump_rate_per_yr=jumps.made @ rates,
                segment_rate_per_yr=breaking[here],
            )
