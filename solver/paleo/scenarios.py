"""Drawing histories that use each event exactly once and keep each site's order ("Rupture Scenarios")."""

from collections.abc import Callable

import numpy as np

from faultrates.schema.problems import DataError
from faultrates.solver.numerics.arrays import Integers
from faultrates.solver.paleo.pool import Possible, Record

#: The search gives up after this many tries for each scenario asked for, or this many with none accepted.
TRIES_EACH, TRIES_FOR_FIRST = 300, 60_000
_OUT = np.iinfo(np.uint16).max


def _conflicts(record: Record, pool: list[Possible]) -> np.ndarray:
    """_OUT for each pair that shares an event, or whose dates would put a site's events out of order; else 0."""
    years = np.array([rupture.mean_year for rupture in pool])
    at_site = np.full((len(record.sites), len(pool)), -1)
    for number, rupture in enumerate(pool):
        at_site[record.site_of[list(rupture.events)], number] = rupture.events
    clash = np.zeros((len(pool), len(pool)), dtype=np.uint16)
    for events in at_site:
        here = np.flatnonzero(events >= 0)
        # Events are numbered from the youngest, so the higher number must have the earlier date.
        for one in here:
            clash[one, here[(events[here] - events[one]) * (years[here] - years[one]) >= 0]] = _OUT
    return clash


def draw(
    record: Record,
    pool: list[Possible],
    wanted: int,
    most_ruptures: float,
    random: np.random.Generator,
    progress: Callable[[int], None],
) -> tuple[Integers, int]:
    """Return the scenarios, a row each of places in the pool padded with −1, and the number of tries that they took.

    Ruptures are drawn one by one from those that still fit, each in proportion to its number of events,
    which evens out the bias to short ones. That is the same as giving each a random waiting time and
    taking them in turn, and so a whole batch of scenarios can be drawn at once.

    Args:
        record: The fault's sites and events.
        pool: The possible ruptures.
        wanted: How many scenarios to draw. There are fewer if the search gives up.
        most_ruptures: A scenario with more than this is thrown away.
        random: The source of the random numbers.
        progress: Is told how many have been found so far.
    """
    clash, sizes = _conflicts(record, pool), np.array([len(rupture.events) for rupture in pool])
    forced = np.array([rupture.historical for rupture in pool])
    batch = int(np.clip(500_000 // len(pool), 50, 2000))
    accepted, found, tries, fewest = [], 0, 0, np.inf
    while found < wanted and tries < (max(TRIES_EACH * wanted, TRIES_FOR_FIRST) if found else TRIES_FOR_FIRST):
        waits = np.log(
            random.standard_exponential((batch, len(pool)), dtype=np.float32) / sizes.astype(np.float32) + 1e-9
        )
        waits = (waits * 2500 + 55_000).astype(np.uint16)
        waits[:, forced] = 0
        picks = _take_in_turn(waits, clash, len(record.events))
        counts = (picks >= 0).sum(axis=1)
        whole = np.where(picks >= 0, sizes[picks], 0).sum(axis=1) == len(record.events)
        fewest = min(fewest, counts[whole].min(initial=len(record.events) + 1))
        accepted.append(picks[whole & (counts <= most_ruptures)])
        found, tries = found + len(accepted[-1]), tries + batch
        progress(found)
    if not found:
        if fewest > len(record.events):
            raise DataError(
                f"none of {tries:,} scenarios could use every event in its site's order; check the sequences"
            )
        raise DataError(
            f"none of {tries:,} scenarios has at most {most_ruptures:g} ruptures; the fewest was {fewest}, "
            f"so raise max_ruptures"
        )
    scenarios = np.vstack(accepted)[:wanted]
    return scenarios[:, : (scenarios >= 0).sum(axis=1).max()], tries


def _take_in_turn(waits: np.ndarray, clash: np.ndarray, most: int) -> Integers:
    picks, rows = np.full((len(waits), most), -1, dtype=np.int32), np.arange(len(waits))
    for step in range(most):
        first = waits.argmin(axis=1)
        going = waits[rows, first] < _OUT
        if not going.any():
            break
        picks[going, step] = first[going]
        np.maximum(waits, clash[first], out=waits)
    return picks
