"""The branches of a forecast that can be worked out together, and the state of their segments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from faultrates.schema.settings import ForecastSettings
from faultrates.solver.numerics.arrays import Flags, Integers
from faultrates.solver.probability.models import MODELS
from faultrates.solver.probability.sources import Segments
from faultrates.solver.store import last_events
from faultrates.solver.store.stored_run import Columns, StoredBranches, StoredRun
from faultrates.solver.workflows.forecast_branches import ForecastBranch


@dataclass(frozen=True)
class Supposed:
    """A rupture that is taken to have happened just as the window opens."""

    fault: str
    #: As the user gave it.
    name: str
    segments: Sequence[str]


@dataclass(frozen=True)
class Window:
    start_year: float
    years: float
    #: 0, for any magnitude, and then the thresholds.
    min_magnitudes: Sequence[float]
    #: If sources may break more than once, the number of histories to simulate where that is needed.
    histories: int | None = None
    seed: int = 0
    after: Supposed | None = None


@dataclass(frozen=True)
class Group:
    """Forecast branches on which some faults have the same settings."""

    branches: list[ForecastBranch]
    #: Their rows among the stored branches.
    rows: Integers
    settings: ForecastSettings
    segments: Segments
    own_segments: Flags
    own_sources: Flags


class Grouper:
    """Puts branches into groups, and gives each group its segments as they stand when the window opens."""

    def __init__(self, stored: StoredRun, window: Window) -> None:
        self.stored, self.start_year = stored, (start_year := window.start_year)
        #: The segments of the supposed rupture; and its number, if it is one of the run's.
        self.supposed, self.supposed_rupture = find_supposed(stored, window.after)
        last_events.require_earlier_histories(stored.database, start_year)
        given: Columns = {item.name: stored.segments.get(item.name) for item in fields(Segments)}
        least, most = last_events.elapsed_bounds(stored.segments, start_year)
        #: What is the same on every branch.
        self.segments = replace(
            Segments(**given),
            since_step_yr=np.full(len(least), np.nan),
            least_elapsed_yr=least,
            most_elapsed_yr=most,
            renews=stored.sources.renewing_segments,
        )

    def groups(self, stored_rates: StoredBranches, branches: list[ForecastBranch]) -> Iterator[Group]:
        """Yield these branches in groups that have the same forecast settings, and so can be worked out together."""
        alike = defaultdict(list)
        for branch in branches:
            for fault, settings in branch.probability.settings.items():
                if not MODELS[settings.probability_model].log_survival:
                    settings = replace(settings, renewal_min_magnitude=0.0)
                elif not branch.segmented:
                    settings = ForecastSettings("poisson")
                alike[fault, settings].append(branch)
        apart = [fault for fault in branches[0].probability.settings if fault is not None]
        least, most = last_events.with_draws(
            self.segments.least_elapsed_yr, self.segments.most_elapsed_yr, stored_rates, self.start_year
        )
        for (fault, settings), group in alike.items():
            rows = np.array([branch.branch_id for branch in group]) - stored_rates.branch_ids[0]
            history = last_events.history_years(self.stored.segments, settings.history_start_year, self.start_year)
            segments = replace(
                self.segments,
                rate_per_yr=stored_rates.segment_rate(settings.renewal_min_magnitude)[rows],
                slip_rate_mm_yr=stored_rates.slip_rate_mm_yr[rows],
                area_km2=stored_rates.area_km2[rows],
                least_elapsed_yr=last_events.with_history(least[rows], most[rows], self.start_year - history),
                most_elapsed_yr=most[rows],
            )
            if settings.stress_step and MODELS[settings.probability_model].takes_steps:
                segments = replace(
                    segments, since_step_yr=last_events.since_steps(self.stored.segments, self.start_year)
                )
            own = (
                ~np.isin(table["fault"], apart) if fault is None else table["fault"] == fault
                for table in (self.stored.segments, self.stored.about)
            )
            yield Group(group, rows, settings, self._after_the_supposed(segments, stored_rates, rows), *own)

    def _after_the_supposed(self, segments: Segments, stored_rates: StoredBranches, rows: Integers) -> Segments:
        """It starts its segments' clocks again, wipes out their changes of stress, and is their last slip."""
        if not self.supposed.any():
            return segments
        slip = np.nan if self.supposed_rupture is None else stored_rates.mean_slip_m(self.supposed_rupture)[rows, None]
        now = {
            "least_elapsed_yr": 0,
            "most_elapsed_yr": 0,
            "clock_change_yr": 0,
            "stress_step_yr": 0,
            "last_slip_m": slip,
        }
        return replace(
            segments, **{name: np.where(self.supposed, value, getattr(segments, name)) for name, value in now.items()}
        )


def find_supposed(stored: StoredRun, after: Supposed | None) -> tuple[Flags, int | None]:
    """Its segments, and the place among the run's sources of the rupture that breaks just those, if there is one."""
    if after is None:
        return np.zeros(len(stored.segments["fault"]), dtype=bool), None
    broken = (stored.segments["fault"] == after.fault) & np.isin(stored.segments["segment"], after.segments)
    same = (stored.sources.total(1.0 * broken) == broken.sum()) & (stored.members.sizes == broken.sum())
    return broken, next(iter(np.flatnonzero(same & stored.sources.whole).tolist()), None)
