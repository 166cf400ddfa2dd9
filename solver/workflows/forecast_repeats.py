"""Probabilities and expected numbers of earthquakes, where a source may break more than once in the window."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from faultrates.schema.problems import UsageError
from faultrates.schema.progress import Ticker
from faultrates.solver.numerics.arrays import Floats, Integers, quotient
from faultrates.solver.probability import histories, long_windows, renewal, sources, ucerf3
from faultrates.solver.probability.long_windows import Tally
from faultrates.solver.probability.models import MODELS, LogSurvival
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.sampling.random_keys import key_of, keys_by_fault
from faultrates.solver.store.places import Places
from faultrates.solver.store.stored_run import StoredBranches
from faultrates.solver.workflows.forecast_groups import Group, Window

#: The renewal equation is solved for at most this many mean intervals.
MOST_INTERVALS = 1000

#: The earthquakes above a magnitude in each of some places.
Question = tuple[Places, float]


@dataclass(frozen=True)
class DatedSources:
    """The stated sources that have a last event, and so renew themselves."""

    model: str
    #: For each source of the run, or NaN.
    elapsed_yr: Floats


class Repeats:
    """The answers to some questions, on each branch of a group.

    A source that renews alone is solved by the renewal equation. A fault's other ruptures are simulated together.
    """

    def __init__(
        self,
        rates: StoredBranches,
        group: Group,
        once: sources.Outlook,
        dated: DatedSources,
        questions: Sequence[Question],
        window: Window,
        ticker: Ticker,
    ) -> None:
        """`once` is the outlook with no repeats, which says what renews."""
        assert window.histories
        self.rates, self.stored, self.group, self.dated = rates, rates.stored, group, dated
        self.window, self.histories = window, window.histories
        self.renewing = once.renewal_rate_per_yr * group.own_sources
        sizes = [len(places.first) for places, _ in questions]
        self.columns = {one: slice(end - size, end) for one, size, end in zip(questions, sizes, np.cumsum(sizes))}
        self.tally = Tally(*np.zeros((3, len(group.rows), sum(sizes))))
        #: For each source, the expected number of its renewing earthquakes; and the same, if it was simulated.
        self.count, self.simulated = np.zeros((2, *self.renewing.shape))
        for row, branch in enumerate(group.branches):
            self._count_dated_sources(row)
            for fault, ruptures, key in self._faults(row):
                ticker.tell(f"Counting repeats on {fault}, on branch {branch.number:,}")
                # These do not depend on the other faults, whose weights can split a branch in two.
                keys = [window.seed, key, branch.branch_id, key_of(astuple(group.settings))]
                self._count_fault(row, ruptures, np.random.default_rng(keys))
        #: Its renewal exposure gives the expected number, and not the probability.
        self.outlook = replace(once, renewal_exposure_yr=quotient(self.count, self.renewing))

    def answer(self, places: Places, min_magnitude: float, floating: Floats | float) -> dict[str, Floats]:
        """Columns for a table of results. `floating` is the expected number that `places` does not count."""
        hazard, count, error_in_hazard, error_in_count = self.renewing_part(places, min_magnitude)
        others = places.total(self.outlook.others(self._rate(min_magnitude))) + floating
        probability = sources.chance_of(hazard + others)
        return {
            "probability": probability,
            "expected_count": count + others,
            "error_in_probability": (1 - probability) * error_in_hazard,
            "error_in_count": error_in_count,
        }

    def renewing_part(self, places: Places, min_magnitude: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The hazard and the expected number of the earthquakes that renew; then the standard errors of those."""
        tally = Tally(*(values[:, self.columns[places, min_magnitude]] for values in vars(self.tally).values()))
        above = quotient(np.minimum(self._rate(min_magnitude), self.renewing), self.renewing)
        count, simulated = places.total(self.count * above), places.total(self.simulated * above)
        # Rare ruptures are counted better than the histories show them, so the histories are scaled to that count.
        hazard = np.where(tally.count > 0, tally.hazard * quotient(count, tally.count), count)
        hazard = np.minimum(hazard, sources.hazard(count))
        # These are the errors of a plain count of the histories. No better one is out by more than its own size.
        unsure = np.minimum(hazard * quotient(simulated, count), 36)
        error_in_hazard = np.minimum(np.sqrt(np.expm1(unsure) / self.histories), unsure)
        error_in_count = np.minimum(np.sqrt(np.maximum(tally.variance, simulated) / self.histories), simulated)
        return hazard, count, error_in_hazard, error_in_count

    def _rate(self, min_magnitude: float) -> Floats:
        return self.rates.source_rate(min_magnitude)[self.group.rows]

    def _faults(self, row: int) -> Iterator[tuple[str, Integers, int]]:
        """Each fault that renews, with its ruptures and a key for its random numbers."""
        segments, members = self.stored.segments, self.stored.members
        ruptures = np.flatnonzero((self.renewing[row] > 0) & self.stored.sources.whole)
        names, fault_of = np.unique(segments["fault"], return_inverse=True)
        keys = keys_by_fault({name: segments["area_km2"][fault_of == n].tolist() for n, name in enumerate(names)})
        on = fault_of[members.segments[members.starts[ruptures]]]
        for number in np.unique(on):
            yield names[number], ruptures[on == number], keys[names[number]]

    def _count_dated_sources(self, row: int) -> None:
        model, about = MODELS[self.dated.model].log_survival, self.stored.about
        for source in np.flatnonzero((self.renewing[row] > 0) & ~self.stored.sources.whole).tolist():
            assert model
            weight, spread = (
                about["weight"][source],
                np.nan_to_num(about["aperiodicity"][source], nan=sources.USUAL_APERIODICITY),
            )
            rate = self.renewing[row, source] / weight
            first_event = partial(renewal.after, model, self.dated.elapsed_yr[source] * rate, aperiodicity=spread)
            self._count_alone(row, source, self._repeats(first_event, model, spread, rate), weight)

    def _count_fault(self, row: int, ruptures: Integers, random: np.random.Generator) -> None:
        fault = self._fault(row, ruptures)
        sharing = fault.ruptures.total(fault.ruptures.on_segments(np.ones(len(fault.ruptures))))
        alone = (sharing == 1)[: len(ruptures)]
        for number in np.flatnonzero(alone).tolist():
            self._count_alone(row, ruptures[number], self._repeats_of_a_segment(fault, number))
        if not alone.all():
            events, counts = histories.simulate(fault.among(sharing > 1), self.window.years, self.histories, random)
            together = ruptures[~alone]
            self.count[row, together] = self.simulated[row, together] = counts[: len(together)]
            seen = np.flatnonzero(events.sum(axis=0)[: len(together)])
            asked, marks = self._marks(row, together[seen])
            self._add(row, asked, long_windows.tally_of_histories(events[:, seen], marks))

    def _fault(self, row: int, ruptures: Integers) -> histories.Fault:
        """Those ruptures, and then one for each segment whose rate includes floating ruptures, which renew it too."""
        members, rate = self.stored.members.take(ruptures), self.renewing[row, ruptures]
        broken = np.bincount(members.segments, minlength=members.segment_count) > 0
        segments = self.group.segments.on_branch(row).among(broken)
        floating = self.rates.floating_rate(self.group.settings.renewal_min_magnitude)[self.group.rows[row], broken]
        local: Integers = np.append((np.cumsum(broken, dtype=np.int32) - 1)[members.segments], np.flatnonzero(floating))
        sizes = np.append(members.sizes, np.ones(np.count_nonzero(floating), dtype=int))
        members, aperiodicity = Ruptures.of_sizes(sizes, local, len(floating)), None
        if MODELS[self.group.settings.probability_model].by_rupture:
            magnitude = np.pad(self.rates.magnitude[self.group.rows[row], ruptures], (0, len(sizes) - len(ruptures)))
            these = sources.Sources(members, np.ones(len(sizes), dtype=bool))
            given = (segments.aperiodicity, segments.area_km2, these, magnitude, self.group.settings.aperiodicity)
            aperiodicity = ucerf3.aperiodicities(*given).ravel()
        return histories.Fault(
            members, np.append(rate, floating[floating > 0]), segments, self.group.settings, aperiodicity
        )

    def _repeats_of_a_segment(self, fault: histories.Fault, rupture: int) -> Floats:
        segment, settings = fault.segments.among(fault.ruptures.take(np.array([rupture])).segments), fault.settings
        if fault.aperiodicity is not None:
            settings = replace(settings, aperiodicity=float(fault.aperiodicity[rupture]))
        model, [rate] = MODELS[settings.probability_model].log_survival, segment.rate_per_yr
        assert model
        [spread] = sources.aperiodicities(segment.aperiodicity, settings.aperiodicity)
        return self._repeats(
            lambda times: sources.segment_probability(segment, settings, times[:, None] / rate)[:, 0],
            model,
            spread,
            rate,
        )

    def _repeats(
        self, first_event: Callable[[Floats], Floats], model: LogSurvival, spread: float, rate: float
    ) -> Floats:
        if (intervals := self.window.years * rate) > MOST_INTERVALS:
            raise UsageError(
                f"a window of {self.window.years:g} years is over {MOST_INTERVALS:,} intervals on some source. A "
                "Poisson forecast then gives the same numbers; use --set probability_model=poisson"
            )
        return long_windows.repeats(first_event, model, spread, intervals)

    def _count_alone(self, row: int, source: int, chances: Floats, weight: float = 1) -> None:
        self.count[row, source] = weight * chances.sum()
        asked, marks = self._marks(row, np.array([source]))
        self._add(row, asked, long_windows.tally_of_one(chances, marks.toarray()[0], weight))

    def _marks(self, row: int, these: Integers) -> tuple[Integers, sparse.csr_array]:
        """The columns of the tally that these sources count for, and their marks in just those."""
        renewing = self.renewing[row, these]
        shares = {places: places.shares(these).tocoo() for places in {places for places, _ in self.columns}}
        parts = []
        for (places, min_magnitude), columns in self.columns.items():
            above = np.minimum(self.rates.source_rate(min_magnitude)[self.group.rows[row], these] / renewing, 1)
            share = shares[places]
            parts.append((share.data * above[share.row], share.row, share.col + columns.start))
        mark, source, column = map(np.concatenate, zip(*parts))
        asked, column = np.unique(column[mark > 0], return_inverse=True)
        return asked, sparse.csr_array((mark[mark > 0], (source[mark > 0], column)), shape=(len(these), len(asked)))

    def _add(self, row: int, asked: Integers, tally: Tally) -> None:
        for total, values in zip(vars(self.tally).values(), vars(tally).values()):
            total[row, asked] += values
