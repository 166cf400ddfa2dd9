"""The inversion of each Type-A fault, on segmented branches."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultrates.schema.notices import Notice
from faultrates.schema.problems import DataError, Problem, counted
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import SYSTEM_SETTINGS, RateSettings, acting_only_on
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.methods import choice
from faultrates.solver.methods.interface import FaultMethod, Solution
from faultrates.solver.numerics.arrays import Integers
from faultrates.solver.rates import copies
from faultrates.solver.sources.interface import Calculation, Cases, SourceKind, reset_settings
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.store.segmented_faults import NumberedFault, SegmentedFaults
from faultrates.solver.store.source_list import ListedSource, in_each_deformation_model, typed_floating_sources
from faultrates.solver.store.stored_run import Columns

#: As objects, so that a long column of statuses shares these three strings.
_KNOWN, _UNLIKELY, _UNKNOWN = (np.array(status, dtype=object) for status in ("known", "unlikely", "unknown"))
#: The settings that only other kinds of source use.
OF_OTHER_KINDS = acting_only_on(Subject.UNSEGMENTED, Subject.TYPE_B, Subject.CONNECTION)


class Segmented(SourceKind):
    """Ruptures of whole segments, which the run has from its snapshot, and floating sources of fixed magnitude."""

    @cached_property
    def faults(self) -> SegmentedFaults:
        """The run's Type-A faults, which are read when they are first needed."""
        return SegmentedFaults(self.inputs)

    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        return (
            reset_settings(settings, *OF_OTHER_KINDS, *SYSTEM_SETTINGS) if settings.rate_model == "segmented" else None
        )

    def list_sources(self) -> Iterator[ListedSource]:
        return in_each_deformation_model(self.inputs, typed_floating_sources(self.inputs, fixed_magnitude=True))

    def gaps(self, settings: RateSettings) -> Iterator[Problem]:
        yield from choice.refusals(self.faults.traits(settings), settings)
        yield from self.faults.gaps(settings)

    def surprises(self, typed: RateSettings, given: Collection[str]) -> Iterator[Notice]:
        if not {"subsection_model", *choice.APPENDIX_G_SETTINGS}.isdisjoint(given):
            yield from choice.surprises(self.faults.traits(choice.settled(typed, given)), typed, given)

    def calculations(self, settings: RateSettings) -> Iterator[Calculation]:
        return self.inversions(settings)

    def inversions(self, settings: RateSettings) -> Iterator["Inversion"]:
        """Yield the work for each fault that exists under these settings, with the method that it is to have."""
        for numbered in self.faults.under(settings, self.sources):
            # The slip rates are in the cases, so deformation models that agree on this fault share its inversion.
            yield Inversion(numbered, self.inputs.sites, replace(numbered.settings, deformation_model=None))


@dataclass(frozen=True)
class Inversion:
    """One fault's inversion, and the rows that record it."""

    numbered: NumberedFault
    sites: Columns
    settings: RateSettings

    @property
    def key(self) -> Hashable:
        return self.segment_ids.tobytes(), self.numbered.method.name, self.settings

    @property
    def segment_ids(self) -> Integers:
        return self.numbered.segment_ids

    @property
    def rupture_ids(self) -> Integers:
        return self.numbered.rupture_ids

    def rows(self, cases: Cases) -> ResultRows:
        rows, numbers = ResultRows(), np.arange(len(cases))
        for batch in [numbers] if copies.can_batch_draws(self.numbered.fault) else numbers[:, None]:
            solution = self._solve(cases[batch])
            self._store_ruptures(rows, batch, solution)
            self.record_fit(rows, batch, solution)
        return rows

    def record_fit(self, rows: ResultRows, batch: Integers, solution: Solution) -> None:
        """Add all the rows of the solution for this batch of cases, but for those of its ruptures."""
        self._store_fit(rows, batch, solution)
        self._store_floating(rows, batch, solution)

    def _solve(self, cases: Cases) -> Solution:
        name, method, ticker = self.numbered.name, self.numbered.method, Ticker()
        assert isinstance(method, FaultMethod)

        def progress(stages_left: int, step: int) -> None:
            ticker.tell(
                f"Solving {name}: step {step + 1} of this stage, with {counted(stages_left, 'more stage')} to go"
            )

        try:
            return method.solve(copies.side_by_side(self.numbered.fault, vars(cases)), self.settings, progress)
        except DataError as error:
            raise DataError([Problem(str(error), f"fault {name!r}")]) from error

    def _store_ruptures(self, rows: ResultRows, batch: Integers, solution: Solution) -> None:
        model, prior, fault = solution.model, solution.model.a_priori, solution.model.fault
        numbers = self.numbered.rupture_ids
        case, rupture_id = batch.repeat(len(numbers)), np.tile(numbers, len(batch))
        rows.add(
            "result_rate",
            case=case,
            rupture_id=rupture_id,
            magnitude=np.where(fault.all_creep, np.nan, model.magnitude),
            rate_per_yr=solution.rate_per_yr,
            solved_rate_per_yr=solution.solved_rate_per_yr,
            a_priori_rate_per_yr=prior.rate_per_yr,
            a_priori_status=np.select([prior.unlikely, prior.known], [_UNLIKELY, _KNOWN], _UNKNOWN),
            lower_bound_per_yr=model.lower_bound,
            pinned=prior.pinned,
            mean_slip_m=model.mean_slip_m,
            moment_rate_nm_yr=solution.solved_rate_per_yr * model.mean_moment_nm,
            scaling_constant=model.scaling_constant,
        )
        binned = solution.rate_per_yr[:, None] * model.spread.shares
        rupture, place = np.nonzero(binned)
        rows.add(
            "result_magnitude",
            case=case[rupture],
            rupture_id=rupture_id[rupture],
            magnitude=model.spread.centres[rupture, place],
            rate_per_yr=binned[rupture, place],
        )

    def _store_fit(self, rows: ResultRows, batch: Integers, solution: Solution) -> None:
        model, fault, name = solution.model, solution.model.fault, np.array([self.numbered.name], dtype=object)
        rows.add(
            "result_slip",
            case=batch.repeat(len(self.segment_ids)),
            segment_id=np.tile(self.segment_ids, len(batch)),
            target_mm_yr=np.where(fault.creeping, np.nan, model.target_mm_yr),
            sigma_mm_yr=model.sigma_mm_yr,
            slip_rate_mm_yr=model.slip_rate_mm_yr(solution.rate_per_yr),
            solved_slip_rate_mm_yr=model.slip_rate_mm_yr(solution.solved_rate_per_yr),
            drawn_area_km2=fault.area_km2,
            reduction=self.settings.reduction,
            floor_mm_yr=model.slip_rate_mm_yr(model.lower_bound),
        )
        rows.add(
            "result_inversion",
            case=batch,
            fault=name,
            a_priori_generated=model.generated,
            a_priori_error=solution.a_priori_error,
            optimality_error=solution.optimality_error,
            duality_gap=solution.duality_gap,
            method=np.array([solution.method.name], dtype=object),
            inverted=solution.method.inverts,
            in_a_system=not isinstance(solution.method, FaultMethod),
            tolerance_sigmas=solution.method.tolerance_sigmas,
            slip_model=np.array([self.settings.slip_model], dtype=object),
            own_slip_scaling=np.array([self.settings.slip_scaling], dtype=object),
            in_subsections=self.numbered.in_subsections,
            assumed_sigmas=self.numbered.fault.lacks_sigma.sum() if solution.method.assumes_sigmas else 0,
        )
        if model.constraints.names:
            rows.add(
                "result_constraint",
                case=batch,
                fault=name,
                name=np.array(model.constraints.names, dtype=object),
                target_per_yr=model.constraints.value,
                sigma_per_yr=np.where(model.constraints.is_limit, np.nan, model.constraints.sigma),
                rate_per_yr=model.constraints.matrix @ solution.rate_per_yr,
            )

    def _store_floating(self, rows: ResultRows, batch: Integers, solution: Solution) -> None:
        """What the views cannot sum from whole ruptures: floating ones on segments, and what trenches see."""
        model, fault = solution.model, solution.model.fault
        site, segment = np.nonzero(self.sites["segment_id"][:, None] == self.segment_ids)
        laws = np.where((own := self.sites["detection"][site]) == "", self.settings.trench_detection, own)
        certain = (laws == "certain") & isinstance(solution.method, FaultMethod)
        if certain.all() and not fault.floating.any():
            return
        in_every_copy = (segment + len(self.segment_ids) * np.arange(len(batch))[:, None]).ravel()
        seeing, rates = model.seen_on(in_every_copy, np.tile(own, len(batch))), solution.rate_per_yr
        seen = np.where(np.tile(certain, len(batch)), seeing @ (rates * fault.floating), seeing @ rates)
        rows.add(
            "result_visible",
            case=batch[:, None],
            site_id=self.sites["site_id"][site],
            rate_per_yr=seen.reshape(len(batch), len(site)),
        )
        if not fault.floating.any():
            return
        pairs = np.flatnonzero(fault.ruptures.to_pairs(fault.floating))
        ruptures = np.searchsorted(fault.ruptures.starts, pairs, side="right") - 1
        binned = (solution.rate_per_yr[ruptures] * fault.reach[pairs])[:, None] * model.spread.shares[ruptures]
        pair, place = np.nonzero(binned)
        copy, rupture = np.divmod(ruptures[pair], len(self.numbered.rupture_ids))
        rows.add(
            "result_floating",
            case=batch[copy],
            rupture_id=self.numbered.rupture_ids[rupture],
            segment_id=self.segment_ids[fault.ruptures.segments[pairs[pair]] % len(self.segment_ids)],
            magnitude=model.spread.centres[ruptures[pair], place],
            rate_per_yr=binned[pair, place],
        )
