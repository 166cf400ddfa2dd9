"""Signs that a catalog is not as complete as the table completeness says, or holds what a crustal model should not."""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtr

from faultrates.schema.problems import counted
from faultrates.schema.rules.earthquakes import doubt_about_doubles
from faultrates.schema.settings import SeismicitySettings
from faultrates.solver.numerics.arrays import Integers
from faultrates.solver.seismicity import recurrence
from faultrates.solver.workflows.seismicity import FEWEST_EARTHQUAKES, Estimate

#: A sign is reported only if a complete catalog would show it less often than this.
RARE = 0.001
#: And only if it is large enough to matter: a shortfall of this share, or a change of this much in b.
MATTERS = 0.1
DEEP_KM = 50.0
#: The b-value is found again from this far above the least magnitude.
HIGHER_BY = 0.5


def doubts(found: Estimate, settings: SeismicitySettings) -> Iterator[str]:
    """Yield a warning for each sign that the record is less complete, or less fitting, than the estimate assumes."""
    yield from _thin_starts(found)
    yield from _thin_end(found)
    yield from _thin_at_small_magnitudes(found)
    yield from _coarse_magnitudes(found)
    used = found.used
    yield from _about_stated_mainshocks(used.stated_mainshock, settings)
    if doubles := doubt_about_doubles(used.day * 86400, used.longitude, used.latitude, used.magnitude):
        yield f"among those that count, {doubles[0]}"
    if settings.max_depth_km == "none" and (deep := used.depth_km > DEEP_KM).mean() > MATTERS / 2:
        yield (
            f"{counted(int(deep.sum()), 'earthquake')} of the {len(used):,} that count lie deeper than {DEEP_KM:g} km; "
            "if the model is of the crust, leave them out with the setting max_depth_km"
        )


def _about_stated_mainshocks(stated: Integers, settings: SeismicitySettings) -> Iterator[str]:
    if settings.decluster == "stated" and (blank := int((stated < 0).sum())):
        yield f"the column mainshock is blank for {counted(blank, 'earthquake')}, and each is counted as a mainshock"
    elif others := int((stated == 0).sum()):
        yield (
            f"by the column mainshock, {others:,} of the earthquakes that count are not mainshocks; the setting "
            "decluster=stated goes by that column"
        )


def _thin_starts(found: Estimate) -> Iterator[str]:
    """The periods whose first half, or first tenth, has too few earthquakes."""
    used = found.used
    bins = found.rounding.bin_of(used.magnitude)
    for number, zone in enumerate(found.zones):
        row_of = np.searchsorted(found.rounding.first_bin_from(zone.min_magnitude), bins, side="right") - 1
        for row, (magnitude, since) in enumerate(zip(zone.min_magnitude, zone.since_year)):
            years = used.year[(used.zone == number) & (row_of == row)]
            for share in (0.5, 0.1):
                until = since + share * (found.end_year - since)
                early, expected = int((years < until).sum()), share * len(years)
                if (expected - early) / (1 - share) > MATTERS / 2 * len(years) and bdtr(
                    early, len(years), share
                ) < RARE:
                    where = f" in {zone.region}" if zone.region else ""
                    yield (
                        f"M {magnitude:g} may not be complete since {since:g}{where}: that row has "
                        f"{counted(early, 'earthquake')} before {until:.0f}, where a steady rate would give "
                        f"{expected:,.0f}. If so, the rate is too low; make its since_year later"
                    )
                    break


def _thin_end(found: Estimate) -> Iterator[str]:
    used = found.used
    since = max(found.zones[number].since_year[0] for number in np.unique(used.zone))
    years, start = used.year[used.year >= since], found.end_year - (found.end_year - since) / 20
    late = int((years > start).sum())
    if late < len(years) / 40 and bdtr(late, len(years), 1 / 20) < RARE:
        yield (
            f"only {counted(late, 'earthquake')} count from {start:.1f} to the end of the record at "
            f"{found.end_year:.1f}, where a steady rate would give {len(years) / 20:,.0f}. If the record ends earlier "
            "here, the rate is too low; give the setting end_year"
        )


def _coarse_magnitudes(found: Estimate) -> Iterator[str]:
    """Magnitudes that are rounded more coarsely than the bins, so that the edge of each period is out of place."""
    used, step = found.used, found.rounding.step
    oldest = used.magnitude[:FEWEST_EARTHQUAKES]
    values, counts = np.unique(used.magnitude.round(2), return_counts=True)
    if step < 0.2 and (np.abs(oldest * 4 - np.round(oldest * 4)) < 1e-4).mean() >= 0.9:
        yield (
            "the oldest magnitudes seem to be rounded to half or quarter units, and the later ones more finely, which "
            "biases the b-value; round them all alike with the setting magnitude_step, such as 0.5"
        )
    # Even if b is 2, a bin of 0.01 holds under a twentieth of the earthquakes.
    elif step < 0.02 and bdtr(len(used) - counts.max(), len(used), 0.95) < RARE / 10:
        yield (
            f"{counts.max():,} of the earthquakes that count have M {values[counts.argmax()]:g}, so the magnitudes "
            "seem to be coarser than their digits, as after a conversion. That can bias the rate and the b-value by a "
            "tenth; try the setting magnitude_step=0.1, and other values of min_magnitude"
        )


def _thin_at_small_magnitudes(found: Estimate) -> Iterator[str]:
    counts, law, used = found.counts, found.law, found.used
    empty = counts.edges[counts.earthquakes.any(axis=0).argmax()] - counts.edges[0]
    # With b = 1, this is the chance that none of so many would be within that distance of the edge.
    if 10 ** (-empty * len(used)) < RARE:
        yield (
            f"the smallest earthquake that counts has M {used.magnitude.min():g}, but the table completeness begins "
            "lower. If the file was cut there, the b-value is too low; raise the least min_magnitude"
        )
        return
    upper = counts.from_bin(int(np.searchsorted(counts.edges, counts.edges[0] + HIGHER_BY - 1e-6)))
    if upper.earthquakes.sum() < FEWEST_EARTHQUAKES or (higher := recurrence.weichert(upper)) is None:
        return
    if higher.b_value - law.b_value > max(MATTERS, 3.1 * np.sqrt(max(higher.b_sigma**2 - law.b_sigma**2, 0))):
        yield (
            f"the b-value is {law.b_value:.2f}, but {higher.b_value:.2f} above M {higher.min_magnitude:g}, so the "
            "smallest magnitudes may not be complete. Declustering, which removes mostly small ones, does this too. "
            "The law may overstate large earthquakes; try a higher least min_magnitude"
        )
