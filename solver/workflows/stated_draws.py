"""What `sample` draws with no rows in the table distribution: the sigmas and ranges that the data came with."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from faultrates.schema.limits import ACTIVE, QUANTITIES
from faultrates.schema.problems import counted, listing
from faultrates.schema.ranges import ENDS, OF_A_PLANE
from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.sampling.draws import Option, Uncertain
from faultrates.solver.sampling.random_keys import key_of, keys_by_fault
from faultrates.solver.sampling.stated import StatedSlipRate, WithinRange, is_a_range
from faultrates.solver.workflows.rate_branches import RateBranches

log = logging.getLogger(__name__)

#: A warning names the faults whose draws have a mean slip rate that is further than this from the preferred one.
LOPSIDED_SHARE = 0.1
#: A dip is not drawn from a range that reaches below this, in degrees, since the width would have no bound.
LEAST_DIP_DEG = 1

_SEGMENTS = """
SELECT segment_id - 1, fault, coalesce(stored.parent, segment), stored.length_km,
    CASE WHEN last_event_year IS NULL THEN last_event_after_year END, last_event_before_year, active_probability
FROM result_segment AS stored JOIN segment USING (fault, segment) WHERE run = $run ORDER BY segment_id"""
# A section that has no range counts with its own value at both ends. One that has half a range spoils its segment's.
_PLANE = """
SELECT
    weighted_avg({name}, area_km2) AS value,
    weighted_avg(coalesce({low}, CASE WHEN {high} IS NULL THEN {name} ELSE 'nan' END), area_km2) AS low,
    weighted_avg(coalesce({high}, CASE WHEN {low} IS NULL THEN {name} ELSE 'nan' END), area_km2) AS high
FROM (SELECT segment_id, fault, segment FROM result_segment WHERE run = $run)
LEFT JOIN section USING (fault, segment)
LEFT JOIN (SELECT fault, segment, section, area_km2 FROM section_detail) USING (fault, segment, section)
GROUP BY segment_id ORDER BY segment_id"""


class _Segment(NamedTuple):
    """A row of `_SEGMENTS`."""

    place: int
    fault: str
    mapped_fault: str
    length_km: float
    after_year: float | None
    before_year: float | None
    active_probability: float | None


class MappedFaults:
    """The parents, and the segments that have none. Each is drawn as one, from a stream that its own data key."""

    def __init__(self, rates: RateBranches) -> None:
        self.inputs, data = rates.inputs, defaultdict(list)
        self.segments = [_Segment(*row) for row in self.inputs.database.rows(_SEGMENTS, run=self.inputs.run)]
        slips = [self.inputs.slip_rates(settings.deformation_model) for settings in rates.settings]
        #: With a row for each branch and a column for each segment.
        self.slip_rate, self.sigma, self.least_slip, self.most_slip = (
            np.array([np.where(one["absent"], np.nan, one[name]) for one in slips])
            for name in ("slip_rate_mm_yr", "sigma_mm_yr", *ENDS["slip_rate_mm_yr"])
        )
        names = [f"{one.fault}\n{one.mapped_fault}" for one in self.segments]
        for name, one in zip(names, self.segments):
            data[name].append([one.length_km, np.unique(self.slip_rate[:, one.place]).tolist()])
        keys = keys_by_fault(data)
        self.keys = [keys[name] for name in names]
        self._planes: dict[str, dict[str, Floats]] = {}
        #: The values that each segment's dip and depths are drawn about, once they are asked for.
        self.preferred: dict[str, Floats] = {ACTIVE: np.ones(len(names))}

    def drawn(self, asked: Collection[str], typed: Collection[Uncertain]) -> Iterator[Uncertain]:
        """Yield whether faults are active, and what is `asked` for, of the keys of `DRAWS`.

        A segment keeps any distribution that has been `typed`.
        """
        yield from self._activity()
        for word in asked:
            quantity, draw, needed = DRAWS[word]
            taken = {one.segment for one in typed if one.quantity == quantity}
            yield from (found := list(draw(self, ~np.isin(np.arange(len(self.segments)), list(taken)))))
            if taken:
                some = counted(len(taken), "segment")
                log.info("--draw %s leaves %s to the rows of %s in the table distribution", word, some, quantity)
            elif not found:
                log.warning("--draw %s has no effect: no segment has %s", word, needed)

    def _warn(self, message: str, places: Iterable[int]) -> None:
        if names := list(dict.fromkeys(self.segments[place].mapped_fault for place in places)):
            log.warning(message, listing(names, 6))

    def _activity(self) -> Iterator[Uncertain]:
        for one in self.segments:
            if (chance := one.active_probability) is not None and chance < 1:
                options = [Option(1 - chance, 0, None, 2, None, None), Option(chance, 1, None, 2, None, None)]
                yield Uncertain(one.place, ACTIVE, key_of([self.keys[one.place], ACTIVE]), options)

    def slip_rates(self, free: Flags) -> Iterator[Uncertain]:
        rate, low, high = self.slip_rate, self.least_slip, self.most_slip
        ranged = is_a_range(low, rate, high)
        varies = free & np.where(ranged, high > low, (rate > 0) & (self.sigma > 0))
        self._warn(
            "the slip rate is not drawn where it has no sigma, as on %s",
            np.flatnonzero(free & ((rate > 0) & ~varies).any(axis=0)),
        )
        self._warn(
            "a range of slip rates is not used where it lacks an end or does not hold the slip rate, as on %s",
            np.flatnonzero(free & (~ranged & ~(np.isnan(low) & np.isnan(high))).any(axis=0)),
        )
        shifts = {}
        for place in np.flatnonzero(varies.any(axis=0)).tolist():
            stream = key_of([self.keys[place], "slip rate"])
            one = StatedSlipRate(
                place, "slip_rate_mm_yr", stream, (), self.sigma[:, place], low[:, place], high[:, place]
            )
            yield one
            for branch in np.flatnonzero(ranged[:, place])[np.unique(rate[ranged[:, place], place], True)[1]]:
                mean, preferred = _mean(one, branch, rate[branch, place]), rate[branch, place]
                if abs(mean - preferred) > LOPSIDED_SHARE * preferred:
                    name = self.segments[place].mapped_fault
                    shifts[name] = mean / (preferred or 1e-9), f"{name} ({mean:.2g} against {preferred:.2g} mm/yr)"
        if shifts:
            log.warning(
                "some ranges are lopsided, so their mean slip rates are not the preferred ones that `solve` uses: %s",
                listing([words for _, words in sorted(shifts.values(), key=lambda one: -abs(np.log(one[0])))], 6),
            )

    def _plane(self, name: str) -> dict[str, Floats]:
        """For each segment: its `value`, `low` and `high`, averaged over its sections. NaN if it has none."""
        if name not in self._planes:
            query = _PLANE.format(name=name, low=ENDS[name][0], high=ENDS[name][1])
            self._planes[name] = self.inputs.database.arrays(query, run=self.inputs.run)
            self.preferred[name] = self._planes[name]["value"]
        return self._planes[name]

    def _within_ranges(self, name: str, free: Flags, is_possible: Flags, objection: str) -> Iterator[Uncertain]:
        value, low, high = self._plane(name).values()
        has_one, holds = free & ~np.isnan(value) & ((low != value) | (high != value)), is_a_range(low, value, high)
        not_drawn = f"{name} is not drawn where its range"
        self._warn(f"{not_drawn} lacks an end or does not hold its value, as on %s", np.flatnonzero(has_one & ~holds))
        self._warn(f"{not_drawn} {objection}, as on %s", np.flatnonzero(has_one & holds & ~is_possible))
        for place in np.flatnonzero(has_one & holds & is_possible & (high > low)).tolist():
            yield WithinRange(place, name, key_of([self.keys[place], name]), (), (low[place], high[place]))

    def dips(self, free: Flags) -> Iterator[Uncertain]:
        is_possible = self._plane("dip_deg")["low"] >= LEAST_DIP_DEG
        return self._within_ranges("dip_deg", free, is_possible, f"reaches below {LEAST_DIP_DEG}°")

    def depths(self, free: Flags) -> Iterator[Uncertain]:
        top, bottom = (self._plane(name) for name in OF_A_PLANE[1:])
        is_below = bottom["low"] > top["value"]
        yield from self._within_ranges("lower_depth_km", free, is_below, "reaches up to the top of the plane")
        shallowest_km = np.where(is_below, np.fmin(bottom["low"], bottom["value"]), bottom["value"])
        yield from self._within_ranges("upper_depth_km", free, top["high"] < shallowest_km, "overlaps the bottom's")

    def last_events(self, free: Flags) -> Iterator[Uncertain]:
        """Segments of one fault that have the very same range broke in one earthquake, and are drawn together."""
        first: dict[tuple[str, float, float], int] = {}
        for place, fault, _, _, after, before, _ in self.segments:
            if free[place] and after is not None and before is not None:
                stream = first.setdefault((fault, after, before), key_of([self.keys[place], after, before]))
                evenly = Option(1.0, None, None, 2, after, before, QUANTITIES["last_event_year"])
                yield Uncertain(place, "last_event_year", stream, [evenly])


def _mean(one: Uncertain, branch: int, own: float, steps: int = 100) -> float:
    return float(one.quantile((np.arange(steps) + 0.5) / steps, np.full(steps, own), np.full(steps, branch))[0].mean())


#: For each word that --draw takes: the rows of distribution that overrule it, how it is drawn, and what that needs.
DRAWS: dict[str, tuple[str, Callable[[MappedFaults, Flags], Iterator[Uncertain]], str]] = {
    "slip-rates": ("slip_rate_mm_yr", MappedFaults.slip_rates, "a slip rate with a sigma or a range"),
    "dips": ("width_km", MappedFaults.dips, "a range for its dip"),
    "depths": ("width_km", MappedFaults.depths, "a range for a depth"),
    "last-events": ("last_event_year", MappedFaults.last_events, "a range of years for its last event"),
}
