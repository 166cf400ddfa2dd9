"""How far each rupture runs beyond its sites, how much it slips, and which segments it counts for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultrates.schema.settings import PaleoSettings
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.paleo.pool import Possible, Record

#: Mean slip in m for each km of rupture: Hanks and Bakun (2002) on a fault 12.7 km deep, and equation 5.
SLIP_PER_KM = {"hanks_bakun": 0.02, "wells_coppersmith": 10**-1.68}
#: The mean of √sin(πx) between 0 and 1.
MEAN_OF_TAPER = 0.7627597635018131


@dataclass(frozen=True)
class Anchor:
    """A place beyond the outermost site, which a rupture reaches if it slips at least `trigger_m` at that site."""

    position_km: float
    trigger_m: float
    displacement_m: float


def _about(mean_m: Floats, random: np.random.Generator) -> Floats:
    """Lognormal, between half and twice the mean."""
    return mean_m * 2 ** np.clip(random.normal(0, 0.5, mean_m.shape), -1, 1)


def _slips_at(
    record: Record, site: Integers, event: Integers, typical_m: Floats, random: np.random.Generator
) -> Floats:
    """Measured, as a triangle over its range; or else about the site's typical slip. An event of −1 was missed."""
    measured = np.array([one.displacement_m or (np.nan,) * 3 for one in record.events] + [(np.nan,) * 3])
    least, likeliest, most = measured[event].T
    draw, span = random.random(len(event)), most - least
    rising = least + np.sqrt(draw * span * (likeliest - least))
    falling = most - np.sqrt((1 - draw) * span * (most - likeliest))
    return np.where(
        np.isnan(likeliest),
        _about(typical_m[site], random),
        np.where(draw * span <= likeliest - least, rising, falling),
    )


def draw_ends(
    record: Record,
    pool: list[Possible],
    picks: Integers,
    typical_m: Floats,
    anchors: Sequence[Anchor],
    settings: PaleoSettings,
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return where each picked rupture starts and ends along the fault, in km.

    Beyond its outermost sites it has tails, which grow with its slip there (Appendix E, "Assigning Lengths to
    Ruptures").

    Args:
        record: The fault's sites and events.
        pool: The possible ruptures.
        picks: The places in the pool of those to draw ends for. They may repeat.
        typical_m: Each site's typical slip, for the events whose slip was not measured.
        anchors: Places beyond the outermost sites that a large rupture reaches.
        settings: These give the lengths of the tails.
        random: The source of the random numbers.
    """
    positions = np.array([site.position_km for site in record.sites])
    alone = np.array([one.first_site == one.last_site for one in pool])[picks]
    ends: list[Floats] = []
    slips = np.zeros(len(picks))
    for side in (-1, +1):
        site = np.array([one.first_site if side < 0 else one.last_site for one in pool])
        event = np.array(
            [
                next((number for number in one.events if record.site_of[number] == here), -1)
                for one, here in zip(pool, site)
            ]
        )
        drawn = _slips_at(record, site[picks], event[picks], typical_m, random)
        slips = np.where(alone, slips, drawn) if ends else drawn
        tails = slips * np.where(alone, 0.5 / SLIP_PER_KM["wells_coppersmith"], settings.tail_km_per_m)
        room = np.array(
            [_room(record, positions, here, one.mean_year, side, settings.tail_gap_km) for one, here in zip(pool, site)]
        )[picks]
        here_km = positions[site[picks]]
        tails = np.minimum(tails, room)
        outermost = site[picks] == (0 if side < 0 else len(positions) - 1)
        for anchor in anchors:
            beyond = side * (anchor.position_km - here_km)
            carried = beyond + settings.tail_km_per_m * _about(np.full(len(picks), anchor.displacement_m), random)
            tails = np.where(outermost & (beyond > 0) & (slips >= anchor.trigger_m), carried, tails)
        ends.append(here_km + side * tails)
    return ends[0], ends[1]


def _room(record: Record, positions: Floats, site: int, year: float, side: int, gap_km: float) -> float:
    """A rupture stops short of the next site that would have recorded it."""
    further = range(site + side, len(positions) if side > 0 else -1, side)
    distance = next(
        (abs(positions[other] - positions[site]) for other in further if record.is_watching(other, year)), np.inf
    )
    return max(distance - gap_km, distance / 2, 1e-3)


def summed_slip_per_unit(start_km: Floats, end_km: Floats, scenario: Integers, count: int, points_km: Floats) -> Floats:
    """Return each scenario's (row) total slip in m at each point (column), if a rupture slips 1 m for each km of it.

    Each rupture's slip tapers as √sin(πx) along it.

    Args:
        start_km: Where each rupture starts.
        end_km: Where it ends.
        scenario: The number of the scenario that it is in.
        count: How many scenarios there are.
        points_km: The places along the fault.
    """
    length = end_km - start_km
    columns = []
    for point in points_km:
        along = np.clip((point - start_km) / length, 0, 1)
        columns.append(
            np.bincount(scenario, length * np.sqrt(np.sin(np.pi * np.minimum(along, 1 - along))) / MEAN_OF_TAPER, count)
        )
    return np.array(columns, dtype=float).T


def segments_by_midpoints(start_km: Floats, end_km: Floats, edges_km: Floats) -> tuple[Floats, Floats]:
    """Return the first and the last segment whose midpoints each rupture covers.

    Both are NaN if it covers none, or covers one and is less than half as long as that segment.

    Args:
        start_km: Where each rupture starts along the fault.
        end_km: Where it ends.
        edges_km: The boundaries of the segments, in order.

    >>> segments_by_midpoints(np.array([4.0, 4.0]), np.array([16.0, 6.0]), np.array([0.0, 10, 20]))[1].tolist()
    [1.0, nan]
    """
    middles, lengths = (edges_km[:-1] + edges_km[1:]) / 2, np.diff(edges_km)
    first, last = np.searchsorted(middles, start_km), np.searchsorted(middles, end_km, side="right") - 1
    counts = (first < last) | (
        (first == last) & (end_km - start_km >= lengths[np.minimum(first, len(lengths) - 1)] / 2)
    )
    blank = np.where(counts, 0.0, np.nan)
    return first.astype(float) + blank, last.astype(float) + blank
