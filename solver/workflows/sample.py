"""A sampled run. Its branches are realizations, stored a chunk at a time so that it can be stopped and go on."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.limits import ACTIVE, QUANTITIES
from faultrates.schema.problems import DataError, Problem, listing, raise_errors
from faultrates.schema.progress import Ticker
from faultrates.schema.settings import Value
from faultrates.solver.executors import Executor
from faultrates.solver.rates.fault import CREEPING_KM2
from faultrates.solver.sampling import balance
from faultrates.solver.sampling.draws import BLOCK, Draws, Option, Sampler, TransectLimits, Uncertain
from faultrates.solver.sampling.random_keys import key_of, keys_by_fault
from faultrates.solver.sources.interface import Cases, Work, compute
from faultrates.solver.store import summaries
from faultrates.solver.store.memory import require_room
from faultrates.solver.store.result_buffer import ResultBuffer, ResultRows
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.snapshot import snapshot
from faultrates.solver.workflows import long_runs
from faultrates.solver.workflows.rate_branches import RateBranches
from faultrates.solver.workflows.run_notices import store_run_notices
from faultrates.solver.workflows.stated_draws import MappedFaults

log = logging.getLogger(__name__)

#: A chunk has this many realizations, or fewer if they would have more than that many sources in all.
CHUNK_REALIZATIONS, CHUNK_SOURCES = 250, 50_000
#: Room for the queries that follow any sample, however small, as a number of rows.
SPARE_ROWS = 200_000

_SAME = """SELECT branch_count FROM run WHERE run = $run AND unfinished AND NOT stale AND realizations = $realizations
    AND seed = $seed AND sampled_tree = $sampled_tree AND fixed_settings = $fixed
    AND (SELECT drawn FROM result_run WHERE run = $run) IS NOT DISTINCT FROM $drawn
    AND balanced = $balanced AND only_summaries = ($summarised::INTEGER IS NOT NULL)"""
_DISTRIBUTIONS = """
SELECT fault, segment_id - 1, quantity, max(together) OVER (PARTITION BY segment_id, quantity),
    weight, value, sigma, truncation, minimum, maximum
FROM distribution JOIN result_segment USING (fault, segment) WHERE run = $run
ORDER BY segment_id, quantity, coalesce(value, minimum, maximum), option"""
_SIZES_AND_SLIP_RATES = """
SELECT fault, segment_id - 1, length_km, coalesce(typed_area_km2, area_km2),
    list(slip_rate_mm_yr ORDER BY slip_rate_mm_yr)
FROM result_segment LEFT JOIN slip_rate USING (fault, segment) WHERE run = $run
GROUP BY fault, segment_id, length_km, area_km2, typed_area_km2 ORDER BY segment_id"""
_TRANSECTS = """
SELECT transect, list(segment_id - 1 ORDER BY segment_id), coalesce(max(min_mm_yr), 0), coalesce(max(max_mm_yr), 'inf')
FROM transect JOIN result_segment USING (fault, segment) WHERE run = $run GROUP BY transect ORDER BY transect"""


def sample_run(
    database: Database,
    run: str,
    count: int,
    seed: int,
    fixed: Mapping[str, Value],
    *,
    draw: Sequence[str],
    tree: bool,
    executor: Executor,
    balanced: bool = False,
    keeps_summaries: bool = False,
) -> None:
    """An old run of the same name is set aside, and dropped only once the new one is whole."""
    executor.limit(require_room(database))
    heading = {"realizations": count, "seed": seed, "sampled_tree": tree, "drawn": " ".join(draw) or None}
    heading |= {"balanced": balanced, "summarised": 0 if keeps_summaries else None}
    with database.transaction():
        done = database.value(_SAME, run=run, fixed=logic_tree.describe(fixed), **heading)
        if done is None:
            runs.set_aside(database, run)
            snapshot(database, run)
        else:
            log.info("Going on from realization %s", f"{done + 1:,}")
        rates = RateBranches(RunInputs(database, run), fixed, tree=tree)
        rates.store_sources()
        sampling = _Sampling(rates, count, seed, draw, balanced=balanced)
        if keeps_summaries:
            long_runs.require_a_mean(rates, (one for one, _ in rates.calculations([rates.preferred])))
        if done is None:
            rates.store_run(**heading)
    is_drawn = bool(sampling.sampler.uncertain)
    long_runs.tell_of_the_work(rates, count - (done or 0), executor, summaries=keeps_summaries, drawn=is_drawn)
    starts, ticker = range(done or 0, count, sampling.chunk), Ticker()
    waiting: list[ResultRows] = []

    def jobs() -> Iterator[list[Work]]:
        for start in starts:
            rows, job = sampling.draw(start)
            waiting.append(rows)
            yield job

    try:
        for start, rows in zip(starts, executor.map(compute, jobs(), len(starts))):
            database.limit_memory(rows.count)
            with database.transaction():
                results = ResultBuffer(database, run=run)
                results.extend(waiting.pop(0))
                results.extend(rows)
                results.flush()
                if keeps_summaries:
                    database.limit_memory(None)
                    summaries.fold_if_many(database, run)
            stored = min(start + sampling.chunk, count)
            ticker.tell(f"Stored {stored:,} of {count:,} realizations", stored / count)
    except KeyboardInterrupt:
        log.info("The same command goes on from here; `faultrates drop-run` gives it up")
        raise
    database.limit_memory(None)
    with database.transaction():
        if keeps_summaries:
            summaries.finish(database, run)
        runs.drop_aside(database, run)
    # The caller's summaries sort a value for each source of each realization, and spill what does not fit.
    database.limit_memory(None if keeps_summaries else count * sampling.sources // 5 + SPARE_ROWS)
    store_run_notices(rates)


class _Sampling:
    """Turns draws into work, a chunk at a time."""

    def __init__(self, rates: RateBranches, count: int, seed: int, draw: Sequence[str], *, balanced: bool) -> None:
        self.rates, self.count = rates, count
        inputs = rates.inputs
        self.sampler = _sampler(rates, draw)
        # A large tree has far more branches than are drawn, so each is set up only when it is.
        self._calculations = cache(lambda kind, settings: list(kind.calculations(settings)))
        self.sources = inputs.database.value("SELECT count(*) FROM result_rupture WHERE run = $run", run=inputs.run)
        self.chunk = int(np.clip(CHUNK_SOURCES // max(self.sources, 1), 1, CHUNK_REALIZATIONS))
        if not self.sampler.uncertain and len(rates.branches) == 1:
            raise DataError("there is nothing to draw; pass --draw slip-rates, or add distributions or a logic tree")
        if self.sampler.transects:
            self.sampler = self._within_transects(self.sampler)
        if balanced and len(rates.branches) == 1:
            log.warning("--balanced has no effect: it is for the branches of a logic tree, and there is only one")
        elif balanced:
            chosen = balance.balanced([one.choices for one in rates.branches], self.sampler.branch_weights, count, seed)
            self.sampler = replace(self.sampler, chosen=chosen)
        self._block = lru_cache(1)(partial(self.sampler.block, seed))

    def _within_transects(self, sampler: Sampler) -> Sampler:
        """The sampler without the branches that the transects rule out."""
        trial = sampler.trial()
        possible = np.array([objection is None for objection in trial.objections])
        objection = next(filter(None, trial.objections), "")
        if not possible.any():
            raise DataError(objection)
        shares = listing(f"{one.name} {share:.0%}" for one, share in zip(sampler.transects, trial.rejected))
        log.info("The transects reject these shares of the draws, which are drawn again: %s", shares)
        if objection:
            log.warning(
                "the transects rule out %s, with a weight of %.3g, which goes to the other branches. There, %s",
                listing((branch.name for branch, kept in zip(self.rates.branches, possible) if not kept), 4),
                sampler.branch_weights[~possible].sum(),
                objection,
            )
        return replace(sampler, branch_weights=sampler.branch_weights * possible)

    def _draws(self, start: int, end: int) -> Draws:
        """The realizations from `start` up to `end`, counting from 0."""
        blocks = [vars(self._block(number)).values() for number in range(start // BLOCK, (end - 1) // BLOCK + 1)]
        return Draws(*(np.concatenate(parts)[start % BLOCK :][: end - start] for parts in zip(*blocks)))

    def draw(self, start: int) -> tuple[ResultRows, list[Work]]:
        """The rows that describe a chunk's realizations, and the work that gives their rates."""
        draws = self._draws(start, min(start + self.chunk, self.count))
        numbers, branches = start + 1 + np.arange(len(draws.branch)), self.rates.branches
        names = [
            f"{number}/{branches[branch].name}".removesuffix(f"/{logic_tree.SOLE_BRANCH}")
            for number, branch in zip(numbers, draws.branch)
        ]
        rows = self.rates.headings(numbers, draws.branch, names, 1 / self.count, numbers == 1)
        segments = np.array([one.segment for one in self.sampler.uncertain], dtype=int)
        row, place = np.nonzero(~self.sampler.absent[draws.branch][:, segments])
        rows.add(
            "result_draw",
            branch_id=numbers[row],
            segment_id=segments[place] + 1,
            quantity=np.array([one.quantity for one in self.sampler.uncertain], dtype=object)[place],
            value=draws.values[row, place],
            not_since=draws.not_since[row, place],
        )
        cases, job = self._cases(draws), []
        for kind, settings, sharing in self.rates.shared_by(draws.branch.tolist()):
            own = np.flatnonzero(np.isin(draws.branch, sharing))
            for calculation in self._calculations(kind, settings):
                job.append(Work(calculation, cases[np.ix_(own, calculation.segment_ids - 1)], numbers[own, None]))
        return rows, job

    def _cases(self, draws: Draws) -> Cases:
        sampler, widening = self.sampler, self.sampler.widening(draws)
        on_each = [self.rates.inputs.on_a_branch(self.rates.settings[branch]) for branch in draws.branch]
        area, sigma, coupling = (
            np.array([one[name] for one in on_each]) for name in ("area_km2", "sigma_mm_yr", "coupling")
        )
        area *= widening
        for factor in ("length_km", "seismic_slip_factor"):
            area *= sampler.values(draws, factor) / sampler.stated[factor][draws.branch]
        slip = sampler.values(draws, "slip_rate_mm_yr")
        # A segment that was stated not to slip has needed no sigma until now.
        sigma = np.where((sigma > 0) | (sampler.stated["slip_rate_mm_yr"][draws.branch] > 0), sigma, slip)
        return Cases(
            length_km=sampler.values(draws, "length_km"),
            area_km2=np.maximum(area, CREEPING_KM2),
            slip_rate_mm_yr=slip * coupling * sampler.values(draws, ACTIVE),
            sigma_mm_yr=sigma,
            whole_width_km=sampler.stated["width_km"][draws.branch] * widening,
        )


def _uncertain(database: Database, run: str) -> list[Uncertain]:
    """The rows of the table `distribution`. A quantity's stream follows from its fault's data and its place there."""
    quantities: list[tuple[Any, ...]] = [
        (*heading, [row[4:] for row in rows])
        for heading, rows in groupby(database.rows(_DISTRIBUTIONS, run=run), lambda row: row[:4])
    ]
    data = defaultdict(list)
    first_segment: dict[str, int] = {}
    for fault, segment, *values in database.rows(_SIZES_AND_SLIP_RATES, run=run):
        first_segment.setdefault(fault, segment)
        data[fault].append(values)
    for fault, segment, quantity, _, options in quantities:
        data[fault].append([segment - first_segment[fault], quantity, options])
    fault_keys, together = keys_by_fault(data), defaultdict(list)
    for fault, segment, quantity, label, _ in quantities:
        own_key = key_of([fault_keys[fault], segment - first_segment[fault], quantity])
        together[label or (segment, quantity)].append(own_key)
    return [
        Uncertain(
            segment,
            quantity,
            min(together[label or (segment, quantity)]),
            [Option(*option, limits=QUANTITIES[quantity]) for option in options],  # type: ignore[misc]
        )
        for _, segment, quantity, label, options in quantities
    ]


def _sampler(rates: RateBranches, draw: Sequence[str]) -> Sampler:
    database, run = rates.inputs.database, rates.inputs.run
    typed, faults = _uncertain(database, run), MappedFaults(rates)
    uncertain = [*typed, *faults.drawn(draw, typed)]
    sizes = faults.preferred | database.arrays(
        "SELECT length_km, width_km, 1 - aseismic_factor AS seismic_slip_factor, 0.0::DOUBLE AS last_event_year "
        "FROM segment_detail ORDER BY segment_id"
    )
    slips = [rates.inputs.slip_rates(settings.deformation_model) for settings in rates.settings]
    slip, absent = (np.array([one[name] for one in slips]) for name in ("slip_rate_mm_yr", "absent"))
    stated = {name: np.broadcast_to(values, slip.shape) for name, values in sizes.items()} | {"slip_rate_mm_yr": slip}
    raise_errors(
        [
            Problem(
                f"the normal distribution of {one.quantity} on {rates.inputs.label(one.segment)} is cut off before it "
                "reaches its minimum or maximum; give it a value between them"
            )
            for one in uncertain
            if any(option.is_empty(stated[one.quantity][:, one.segment]) for option in one.options)
        ]
    )
    return Sampler(
        uncertain, [TransectLimits(*row) for row in database.rows(_TRANSECTS, run=run)], rates.weights, stated, absent
    )
