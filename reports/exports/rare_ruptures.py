"""Leaving the rarest ruptures out of an export, and saying what is lost with them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from faultrates.reports.exports.model import ExportedSource
from faultrates.reports.exports.opensha_sections import parent_of
from faultrates.reports.surfaces import Surface
from faultrates.schema.problems import counted, listing

#: A mapped fault is named if it loses more than this share of its moment rate.
MUCH = 0.05


class RareRuptures:
    """Its totals have a value for the sources on faults that are kept, and one for those left out."""

    def __init__(self, min_rate_per_yr: float, surfaces: list[Surface]) -> None:
        self.min_rate_per_yr, self.surfaces = min_rate_per_yr, surfaces
        self.numbers: tuple[set[int], set[int]] = set(), set()
        self.rate, self.moment_rate = np.zeros((2, 2))
        self.slip_rate = np.zeros((2, len(surfaces)))

    def sift(self, sources: Iterable[ExportedSource], weight: float) -> Iterator[ExportedSource]:
        """Only ruptures of whole segments are ever left out. `weight` is that of their branch."""
        for source in sources:
            is_rare = int(source.whole_segments and source.rate_per_yr < self.min_rate_per_yr)
            if source.whole_segments:
                self.numbers[is_rare].add(source.number)
            if source.sections:
                # Only shares are wanted, so the constants of moment and slip do not matter.
                moment_rate = weight * source.rate_per_yr * 10 ** (1.5 * source.magnitude)
                self.rate[is_rare] += weight * source.rate_per_yr
                self.moment_rate[is_rare] += moment_rate
                self.slip_rate[is_rare, source.sections] += moment_rate / source.area_km2
            if not is_rare:
                yield source

    def statement(self) -> str:
        kept, lost = self.numbers
        if not lost:
            return f"no rupture has a rate below {self.min_rate_per_yr:g} a year, so none is left out"
        shares = self.slip_rate[1] / np.maximum(self.slip_rate.sum(axis=0), 1e-300)
        worst = self.surfaces[shares.argmax()]
        return (
            f"{len(lost):,} of {counted(len(kept | lost), 'rupture')} have rates below {self.min_rate_per_yr:g} a "
            f"year, and are left out. They hold {_percent(self.moment_rate)} of the moment rate on faults, and "
            f"{_percent(self.rate)} of the earthquakes. The greatest loss is on {worst.segment} of {worst.fault}: "
            f"{100 * shares.max():.3g}% of its moment rate"
        )

    def losses_by_fault(self) -> str | None:
        """In words, the mapped faults that lose much of their moment rates, if any do."""
        moment_rates: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(2))
        for surface, slip_rates in zip(self.surfaces, self.slip_rate.T):
            moment_rates[parent_of(surface)] += surface.area_km2 * slip_rates
        shares = [(rates[1] / rates.sum(), name) for (_, name), rates in moment_rates.items() if rates[1]]
        if not (much := [f"{name} ({share:.0%})" for share, name in sorted(shares, reverse=True) if share > MUCH]):
            return None
        return (
            f"--min-rate takes over {MUCH:.0%} of the moment rate of {counted(len(much), 'mapped fault')}: "
            f"{listing(much, 10)}. `faultrates condense` makes a small model that keeps each fault's moment rate"
        )


def _percent(kept_and_lost: np.ndarray) -> str:
    return f"{100 * kept_and_lost[1] / kept_and_lost.sum():.3g}%"
