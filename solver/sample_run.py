"""A sampled run. Its branches are realizations, stored a chunk at a time so that it can be stopped and go on."""

import logging
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from faultrates.catalog import runs
from faultrates.catalog.database import Database
from faultrates.schema import logic_tree
from faultrates.schema.limits import QUANTITIES
from faultrates.schema.problems import DataError, Problem, listing, raise_errors
from faultrates.schema.settings import Value
from faultrates.solver.executors import Executor
from faultrates.solver.fault_inputs import Study, snapshot
from faultrates.solver.pieces.work import Cases, Work, compute
from faultrates.solver.progress import Ticker
from faultrates.solver.rate_tree import RateTree
from faultrates.solver.rates.draws import Draws, Option, Sampler, Transect, Uncertain
from faultrates.solver.rates.fault import CREEPING_KM2
from faultrates.solver.result_buffer import ResultBuffer, Rows

log = logging.getLogger(__name__)

#: A chunk has this many realizations, or fewer if they would have more than that many sources in all.
CHUNK_REALIZATIONS, CHUNK_SOURCES = 250, 50_000
#: Room for the queries that follow any sample, however small, as a number of rows.
SPARE_ROWS = 200_000

_SAME = """SELECT branch_count FROM run WHERE run = $run AND unfinished AND NOT stale AND realizations = $realizations
    AND seed = $seed AND sampled_tree = $sampled_tree AND fixed_settings = $fixed"""
_DISTRIBUTIONS = """
SELECT segment_id - 1, quantity, max(together) OVER (PARTITION BY segment_id, quantity),
    weight, value, sigma, truncation, minimum, maximum
FROM distribution JOIN result_segment USING (fault, segment) WHERE run = $run
ORDER BY segment_id, quantity, coalesce(value, minimum, maximum), option"""
_TRANSECTS = """
SELECT transect, list(segment_id - 1 ORDER BY segment_id), coalesce(max(min_mm_yr), 0), coalesce(max(max_mm_yr), 'inf')
FROM transect JOIN result_segment USING (fault, segment) WHERE run = $run GROUP BY transect ORDER BY transect"""


def sample_run(
    database: Database, run: str, count: int, seed: int, fixed: Mapping[str, Value], *, tree: bool, executor: Executor
) -> None:
    """An old run of the same name is set aside, and dropped only once the new one is whole."""
    heading = {"realizations": count, "seed": seed, "sampled_tree": tree}
    with database.transaction():
        done = database.value(_SAME, run=run, fixed=logic_tree.describe(fixed), **heading)
        if done is None:
            runs.set_aside(database, run)
            snapshot(database, run)
        else:
            log.info("Going on from realization %s", f"{done + 1:,}")
        sampling = _Sampling(RateTree(Study(database, run), fixed, tree=tree), count, seed)
        if done is None:
            sampling.rates.store_run(**heading)
    starts, ticker = range(done or 0, count, sampling.chunk), Ticker()
    waiting: list[Rows] = []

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
            ticker.tell(f"Stored {min(start + sampling.chunk, count):,} of {count:,} realizations")
    except KeyboardInterrupt:
        log.info("The same command goes on from here; `faultrates drop-run` gives it up")
        raise
    database.limit_memory(None)
    with database.transaction():
        runs.drop_aside(database, run)
    # The caller's summaries sort a value for each source of each realization, and spill what does not fit.
    database.limit_memory(count * sampling.sources // 5 + SPARE_ROWS)


class _Sampling:
    """A chunk's draws depend on the seed and on its place, and on nothing else."""

    def __init__(self, rates: RateTree, count: int, seed: int) -> None:
        self.rates, self.count, self.seed = rates, count, seed
        study = rates.study
        self.sampler, self.pieces = _sampler(rates), list(rates.pieces())
        self.sigmas = np.vstack([rates.stated_case(branch).sigma_mm_yr for branch in range(len(rates.branches))])
        self.sources = study.database.value("SELECT count(*) FROM result_rupture WHERE run = $run", run=study.run)
        self.chunk = int(np.clip(CHUNK_SOURCES // max(self.sources, 1), 1, CHUNK_REALIZATIONS))
        if not self.sampler.uncertain and len(rates.branches) == 1:
            raise DataError("there is nothing to draw; add rows to the table distribution, or a logic tree")
        if self.sampler.transects:
            *each, together = self.sampler.trial(np.random.default_rng([seed, 0]))
            shares = listing(f"{one.name} {share:.0%}" for one, share in zip(self.sampler.transects, each))
            log.info("The transects reject %s of the draws: %s", f"{together:.0%}", shares)

    def draw(self, start: int) -> tuple[Rows, list[Work]]:
        """The rows that describe a chunk's realizations, and the work that gives their rates."""
        drawn = self.sampler.accepted(self.chunk, np.random.default_rng([self.seed, start + 1]))
        draws = Draws(*(values[: self.count - start] for values in vars(drawn).values()))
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
        for piece, sharing in self.pieces:
            if len(own := np.flatnonzero(np.isin(draws.branch, sharing))):
                job.append(Work(piece, cases[np.ix_(own, piece.segment_ids - 1)], numbers[own, None]))
        return rows, job

    def _cases(self, draws: Draws) -> Cases:
        sampler, area = self.sampler, self.rates.study.segments["area_km2"]
        for factor in ("length_km", "width_km", "seismic_slip_factor"):
            area = area * (sampler.values(draws, factor) / sampler.stated[factor][draws.branch])
        slip, sigma = sampler.values(draws, "slip_rate_mm_yr"), self.sigmas[draws.branch]
        # A segment that was stated not to slip has needed no sigma until now.
        sigma = np.where((sigma > 0) | (sampler.stated["slip_rate_mm_yr"][draws.branch] > 0), sigma, slip)
        return Cases(sampler.values(draws, "length_km"), np.maximum(area, CREEPING_KM2), slip, sigma)


def _sampler(rates: RateTree) -> Sampler:
    database, run = rates.study.database, rates.study.run
    streams: dict[object, int] = {}
    uncertain = [
        Uncertain(
            segment,
            quantity,
            streams.setdefault(label or (segment, quantity), len(streams)),
            [Option(*row[3:], limits=QUANTITIES[quantity]) for row in rows],  # type: ignore[misc]
        )
        for (segment, quantity, label), rows in groupby(database.rows(_DISTRIBUTIONS, run=run), lambda row: row[:3])
    ]
    sizes = database.arrays(
        "SELECT length_km, width_km, 1 - aseismic_factor AS seismic_slip_factor, 0.0::DOUBLE AS last_event_year "
        "FROM segment_detail ORDER BY segment_id"
    )
    slips = [rates.study.slip_rates(settings.deformation_model) for settings in rates.settings]
    slip, absent = (np.array([one[name] for one in slips]) for name in ("slip_rate_mm_yr", "absent"))
    stated = {name: np.broadcast_to(values, slip.shape) for name, values in sizes.items()} | {"slip_rate_mm_yr": slip}
    raise_errors(
        [
            Problem(
                f"the normal distribution of {one.quantity} on {rates.study.label(one.segment)} is cut off before it "
                "reaches its minimum or maximum; give it a value between them"
            )
            for one in uncertain
            if any(option.is_empty(stated[one.quantity][:, one.segment]) for option in one.options)
        ]
    )
    return Sampler(
        uncertain, [Transect(*row) for row in database.rows(_TRANSECTS, run=run)], rates.weights, stated, absent
    )
