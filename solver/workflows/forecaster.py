"""Working out the probabilities on each branch of a forecast."""

import logging
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

from faultrates.schema.problems import counted
from faultrates.schema.progress import Ticker
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.probability import sources, ucerf3
from faultrates.solver.probability.models import MODELS
from faultrates.solver.store import last_events, places
from faultrates.solver.store.places import Places
from faultrates.solver.store.result_buffer import ResultBuffer
from faultrates.solver.store.stored_run import StoredBranches
from faultrates.solver.workflows.forecast_branches import ForecastBranch
from faultrates.solver.workflows.forecast_curves import CURVE_REALIZATIONS, add_curves
from faultrates.solver.workflows.forecast_groups import Group, Grouper, Window
from faultrates.solver.workflows.forecast_repeats import DatedSources, Repeats

log = logging.getLogger(__name__)

#: Branches are taken a few at a time, so that each array holds about this many values.
CHUNK_VALUES = 600_000
_EDGES = """SELECT least(floor(min(magnitude) * 10), 50)::INTEGER, coalesce(floor(max(magnitude) * 10), 50)::INTEGER
FROM internal_magnitude WHERE run = $run AND rate_per_yr > 0"""


class OneEvent:
    """Probabilities where no source breaks twice, and sources are independent. `Repeats` is the other way."""

    def __init__(self, outlook: sources.Outlook, rate: Callable[[float], Floats]) -> None:
        self.outlook = outlook
        self._hazard = lru_cache(1)(lambda min_magnitude: sources.hazard(outlook.probability(rate(min_magnitude))))

    def answer(self, places: Places, min_magnitude: float, floating: Floats | float) -> dict[str, Floats]:
        return {"probability": sources.chance_of(places.total(self._hazard(min_magnitude)) + floating)}


class Forecaster:
    """Works through the branches, all those with the same settings at once."""

    def __init__(self, grouper: Grouper, window: Window, dated_model: str, results: ResultBuffer) -> None:
        stored = grouper.stored
        self.grouper, self.stored, self.window, self.results = grouper, stored, window, results
        self.dated = DatedSources(dated_model, last_events.since_stated(stored.about, window.start_year))
        self.thresholds = list(map(float, window.min_magnitudes))
        self.each_source, self.each_segment = places.EachSource(stored), places.EachSegment(stored)
        self.faults, self.parents = places.faults(stored), places.parents(stored)
        self.capped: set[int] = set()
        self.ticker = Ticker()

    def store(self, branches: list[ForecastBranch]) -> None:
        """Work out and store the probabilities on these branches, a few at a time so as to spare memory."""
        step = max(CHUNK_VALUES // (len(self.stored.members) + 15 * self.stored.members.segment_count), 1)
        if self.window.histories:  # every magnitude's rates are then held at once
            step = max(step // 10, 1)
        chunks: dict[int, list[ForecastBranch]] = defaultdict(list)
        for branch in branches:
            chunks[(branch.branch_id - 1) // step].append(branch)
        sampled = self.stored.database.value(
            "SELECT realizations FROM result_run WHERE run = $run", run=self.stored.run
        )
        for_curves: list[Group] = []
        for chunk in chunks.values():
            stored_rates = StoredBranches(self.stored, range(chunk[0].branch_id, chunk[-1].branch_id + 1))
            for group in self.grouper.groups(stored_rates, chunk):
                self._store_group(stored_rates, group)
            if for_this_curve := [branch for branch in chunk if not sampled or branch.branch_id <= CURVE_REALIZATIONS]:
                for_curves += self.grouper.groups(stored_rates, for_this_curve)
        if not self.window.histories:
            add_curves(self.results, self.grouper, for_curves, self.window.years)
        if self.capped:
            log.warning(
                "%s would be expected more than once in this window, which the renewal model cannot count, so "
                "their probability is given as 1. Give --repeats; see 'Long windows' in the manual",
                counted(len(self.capped), "rupture"),
            )

    def _outlook(self, stored_rates: StoredBranches, group: Group, own: Floats | None) -> sources.Outlook:
        stored, years = self.stored, self.window.years
        renewing = stored_rates.source_rate(group.settings.renewal_min_magnitude)[group.rows]
        if own is None:
            magnitude = stored_rates.magnitude[group.rows]
            outlook = ucerf3.outlook(group.segments, stored.sources, renewing, magnitude, group.settings, years)
        else:
            outlook = sources.outlook(group.segments, own, stored.sources, renewing, group.settings, years)
        weight, aperiodicity = stored.about["weight"], stored.about["aperiodicity"]
        rate = stored_rates.source_rate(0)[group.rows]
        return sources.with_dated_sources(
            outlook, rate, weight, self.dated.elapsed_yr, aperiodicity, self.dated.model, years
        )

    def _store_group(self, stored_rates: StoredBranches, group: Group) -> None:
        def rate(min_magnitude: float) -> Floats:
            return stored_rates.source_rate(min_magnitude)[group.rows]

        by_rupture = MODELS[group.settings.probability_model].by_rupture
        own = None if by_rupture else sources.segment_probability(group.segments, group.settings, self.window.years)
        outlook, stored_sources = self._outlook(stored_rates, group, own), group.own_sources
        chances: OneEvent | Repeats
        if self.window.histories:
            chances, own = self._repeats(stored_rates, group, outlook), None
        else:
            chances = OneEvent(outlook, rate)
            self.capped.update(np.nonzero((outlook.probability(rate(0)) > 1 + 1e-9) & group.own_sources)[1].tolist())
            # The view internal_probability has those of a system inversion's ruptures, which are too many to store.
            stored_sources = group.own_sources & ~stored_rates.in_a_system[group.rows]
        self._add("result_exposure", "rupture_id", group, (rate(0) > 0) & group.own_sources, **vars(chances.outlook))

        # On a segmented branch, even a rupture with no rate has a row for any magnitude.
        listed = np.outer([branch.segmented for branch in group.branches], 1.0 * self.stored.sources.whole)
        for min_magnitude in self.thresholds:
            for table, number, level, mine in (
                ("result_probability", "rupture_id", self.each_source, stored_sources),
                ("result_fault_probability", "rupture_id", self.faults, group.own_sources),
                ("result_parent_probability", "segment_id", self.parents, group.own_segments),
            ):
                if mine.any() and len(level.first):
                    there = level.total(rate(min_magnitude))
                    kept = (there if min_magnitude else there + level.total(listed)) > 0
                    columns = chances.answer(level, min_magnitude, 0) | self._long_term(there, min_magnitude)
                    self._add(table, number, group, kept & mine[..., level.first], level.first, **columns)
            self._store_segments(stored_rates, group, chances, own, min_magnitude)

    def _store_segments(
        self,
        stored_rates: StoredBranches,
        group: Group,
        chances: OneEvent | Repeats,
        own: Floats | None,
        min_magnitude: float,
    ) -> None:
        """For the earthquakes that renew it, a segment has its `own` probability, if the model gives it one."""
        rate = stored_rates.segment_rate(min_magnitude)[group.rows]
        floating = stored_rates.floating_rate(min_magnitude, chances.outlook.poisson_exposure_yr[0])[group.rows]
        columns = chances.answer(self.each_segment, min_magnitude, floating) | self._long_term(rate, min_magnitude)
        if own is not None and min_magnitude <= group.settings.renewal_min_magnitude:
            smaller = sources.poisson(rate - group.segments.rate_per_yr, self.window.years)
            columns["from_ruptures"] = columns["probability"]
            columns["probability"] = np.minimum(own + (1 - own) * smaller, 1)
        kept = stored_rates.present[group.rows] & group.own_segments
        self._add("result_segment_probability", "segment_id", group, kept, None, **columns)

    def _long_term(self, rate_per_yr: Floats, min_magnitude: float) -> dict[str, Any]:
        years = self.window.years
        columns = {"min_magnitude": min_magnitude, "poisson_probability": sources.poisson(rate_per_yr, years)}
        return columns | ({"long_term_count": rate_per_yr * years} if self.window.histories else {})

    @cached_property
    def _regions(self) -> tuple[Places, dict[str, Any], list[float]]:
        """With the columns that name them, and the magnitudes that their view has."""
        [(least, most)] = self.stored.database.rows(_EDGES, run=self.stored.run)
        return *places.regions(self.stored), [edge / 10 for edge in range(least, most + 1)]

    def _repeats(self, stored_rates: StoredBranches, group: Group, once: sources.Outlook) -> Repeats:
        """Ruptures that share segments are not independent, so the regions' part is stored too."""
        regions, names, edges = self._regions
        levels: list[Places] = [self.each_source, self.each_segment, self.faults, self.parents]
        questions = [*product(levels, self.thresholds), *product([regions], edges)]
        repeats = Repeats(stored_rates, group, once, self.dated, questions, self.window, self.ticker)
        leaves = np.array([branch.number for branch in group.branches])
        for edge in edges:
            hazard = repeats.renewing_part(regions, edge)[0]
            row, place = np.nonzero(hazard)
            where = {name: values[place] for name, values in names.items()}
            self.results.add(
                "result_region_hazard", leaf_id=leaves[row], min_magnitude=edge, hazard=hazard[row, place], **where
            )
        return repeats

    def _add(
        self,
        table: str,
        number: str,
        group: Group,
        kept: Flags,
        first: Integers | None = None,
        **values: Floats | float,
    ) -> None:
        """Arrays have a column for each source or segment; or for each of `first`, which are some of those."""
        row, column = np.nonzero(kept)
        columns = {name: np.broadcast_to(value, kept.shape)[kept] for name, value in values.items()}
        columns[number] = (column if first is None else first[column]) + 1
        self.results.add(table, leaf_id=np.array([branch.number for branch in group.branches])[row], **columns)
