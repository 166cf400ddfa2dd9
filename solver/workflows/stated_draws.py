"""What `sample --draw` draws with no rows in the table distribution: the sigmas and ranges that the data came with."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator

import numpy as np

from faultrates.schema.limits import QUANTITIES
from faultrates.schema.problems import counted, listing
from faultrates.solver.sampling.draws import Option, StatedSlipRate, Uncertain
from faultrates.solver.sampling.random_keys import key_of, keys_by_fault
from faultrates.solver.workflows.rate_branches import RateBranches

log = logging.getLogger(__name__)

_SEGMENTS = """
SELECT segment_id - 1, fault, coalesce(stored.parent, segment), stored.length_km,
    CASE WHEN last_event_year IS NULL THEN last_event_after_year END, last_event_before_year
FROM result_segment AS stored JOIN segment USING (fault, segment) WHERE run = $run ORDER BY segment_id"""


class _MappedFaults:
    """The parents, and the segments that have none. Each is drawn as one, from a stream that its own data key."""

    def __init__(self, rates: RateBranches) -> None:
        inputs, data = rates.inputs, defaultdict(list)
        self.rows = inputs.database.rows(_SEGMENTS, run=inputs.run)
        slips = [inputs.slip_rates(settings.deformation_model) for settings in rates.settings]
        #: With a row for each branch and a column for each segment.
        self.slip_rate, self.sigma = (
            np.array([np.where(one["absent"], np.nan, one[name]) for one in slips])
            for name in ("slip_rate_mm_yr", "sigma_mm_yr")
        )
        for segment, fault, name, length_km, *_ in self.rows:
            data[f"{fault}\n{name}"].append([length_km, np.unique(self.slip_rate[:, segment]).tolist()])
        keys = keys_by_fault(data)
        self.keys = [keys[f"{fault}\n{name}"] for _, fault, name, *_ in self.rows]

    def slip_rates(self, taken: Collection[int]) -> Iterator[Uncertain]:
        certain = []
        for segment, _, name, *_ in (row for row in self.rows if row[0] not in taken):
            slips = self.slip_rate[:, segment] > 0
            if (slips & (self.sigma[:, segment] > 0)).any():
                stream = key_of([self.keys[segment], "slip rate"])
                yield StatedSlipRate(segment, "slip_rate_mm_yr", stream, (), self.sigma[:, segment])
            if (slips & ~(self.sigma[:, segment] > 0)).any():
                certain.append(name)
        if names := list(dict.fromkeys(certain)):
            log.warning("the slip rate is not drawn where it has no sigma, as on %s", listing(names, 6))

    def last_events(self, taken: Collection[int]) -> Iterator[Uncertain]:
        """Segments of one fault that have the very same range broke in one earthquake, and are drawn together."""
        first: dict[tuple[str, float, float], int] = {}
        for segment, fault, _, _, after, before in self.rows:
            if segment not in taken and after is not None and before is not None:
                stream = first.setdefault((fault, after, before), key_of([self.keys[segment], after, before]))
                evenly = Option(1.0, None, None, 2, after, before, QUANTITIES["last_event_year"])
                yield Uncertain(segment, "last_event_year", stream, [evenly])


#: For each word that --draw takes: its quantity, how it is drawn, and what a segment needs for that.
DRAWS: dict[str, tuple[str, Callable[[_MappedFaults, Collection[int]], Iterator[Uncertain]], str]] = {
    "slip-rates": ("slip_rate_mm_yr", _MappedFaults.slip_rates, "a slip rate with a sigma"),
    "last-events": ("last_event_year", _MappedFaults.last_events, "a range of years for its last event"),
}


def stated_draws(rates: RateBranches, asked: Collection[str], typed: Collection[Uncertain]) -> Iterator[Uncertain]:
    """Yield what is `asked` for, of the keys of `DRAWS`. A segment keeps any distribution that has been `typed`."""
    faults = _MappedFaults(rates)
    for word in asked:
        quantity, draw, needed = DRAWS[word]
        taken = {one.segment for one in typed if one.quantity == quantity}
        yield from (found := list(draw(faults, taken)))
        if taken:
            log.info("--draw %s leaves %s to the table distribution", word, counted(len(taken), "segment"))
        elif not found:
            log.warning("--draw %s has no effect: no segment has %s", word, needed)
