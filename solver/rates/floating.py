"""Ruptures that may start anywhere along a fault (Appendix G, "Unsegmented Models"), and Type-B faults."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.rates.magnitudes import (
    chance_of_surface_rupture,
    gaussian_spread,
    gutenberg_richter_bins,
    to_tenth,
)
from faultrates.solver.rates.moment import moment_of, slip_from_moment
from faultrates.solver.ruptures.scaling import RELATIONS, Shapes, floating_length_km


@dataclass(frozen=True)
class Plane:
    """The part of a fault that a source's ruptures stay within, taken as one rectangle."""

    length_km: float
    area_km2: float
    rake_deg: float = np.nan
    #: Its area over what that would be without creep.
    seismic_share: float = 1.0

    @property
    def width_km(self) -> float:
        """Its width down dip: the area over the length."""
        return self.area_km2 / self.length_km


@dataclass(frozen=True)
class Floating:
    """A source's ruptures: for each magnitude bin, their rate and their length."""

    plane: Plane
    centres: Floats
    rate_per_yr: Floats
    mag_area: str
    mag_correction: float = 0.0
    #: True if every rupture fills the source, whatever its magnitude.
    whole: bool = False

    @cached_property
    def rupture_area_km2(self) -> Floats:
        """The area of a rupture of each bin's magnitude, from the scaling relation."""
        plane, magnitudes = self.plane, self.centres - self.mag_correction
        return RELATIONS[self.mag_area].area_km2(magnitudes, plane.width_km, plane.rake_deg, plane.seismic_share)

    @property
    def scaling_constant(self) -> float:
        """The C of M = C + log10(area) that comes nearest, for codes that know no other relation."""
        return float(np.mean(self.centres - np.log10(self.rupture_area_km2)))

    @property
    def rupture_length_km(self) -> Floats:
        """The length of a rupture in each bin. It is square until it is as wide as the source, and never longer."""
        area = np.full(len(self.centres), np.inf) if self.whole else self.rupture_area_km2
        return np.minimum(floating_length_km(area, self.plane.width_km), self.plane.length_km)

    def _reach(self, position_km: Floats) -> tuple[Floats, Floats, Floats]:
        length = self.rupture_length_km
        room = np.maximum(self.plane.length_km - length, 1e-6 * self.plane.length_km)
        return np.clip(position_km, 0, self.plane.length_km)[:, None], self.plane.length_km - room, room

    def chance_at(self, position_km: Floats) -> Floats:
        """Return the chance that a rupture of each bin (column) reaches each point (row), given in km along the source.

        A rupture of length l starts anywhere from 0 to L − l, so at x that is
        (min(x, L − l) − max(x − l, 0)) / (L − l).
        """
        x, length, room = self._reach(position_km)
        whole = self.rupture_length_km == self.plane.length_km
        return np.where(whole, 1, (np.minimum(x, room) - np.maximum(x - length, 0)) / room)

    def coverage(self, segment_length_km: Floats) -> Floats:
        """Return the mean of `chance_at` over each segment (row), for each bin (column).

        Args:
            segment_length_km: The source's segments in order. They are stretched to add up to its length.
        """
        edges = np.concatenate([[0], np.cumsum(segment_length_km)]) * self.plane.length_km / segment_length_km.sum()
        x, length, room = self._reach(edges)
        integral = (
            np.minimum(x, room) ** 2 / 2 + room * np.maximum(x - room, 0) - np.maximum(x - length, 0) ** 2 / 2
        ) / room
        return np.clip(np.diff(integral, axis=0) / np.diff(edges)[:, None], 0, 1)

    def slip_rate_mm_yr(self, coverage: Floats) -> Floats:
        """Return each segment's slip rate, with each rupture's moment spread over the source's full width.

        Args:
            coverage: As `coverage` gives it for those segments.
        """
        swept_km2 = self.rupture_length_km * self.plane.width_km
        return 1e3 * coverage @ (self.rate_per_yr * slip_from_moment(swept_km2, moment_of(self.centres)))

    def visible_rate_per_yr(self, position_km: Floats) -> Floats:
        """Return the rate of the ruptures that break the surface at each point, given in km along the source."""
        return self.chance_at(position_km) @ (self.rate_per_yr * chance_of_surface_rupture(self.centres))


def upper_magnitude(plane: Plane, settings: RateSettings) -> float:
    """Return the magnitude of a rupture of the whole plane by the setting mag_area, to the nearest tenth."""
    whole = Shapes(
        np.array([plane.area_km2]), np.array([plane.length_km]), np.array([plane.rake_deg]), plane.seismic_share
    )
    return to_tenth(float(RELATIONS[settings.mag_area].magnitude(whole)[0]) + settings.mag_correction)


def unsegmented(plane: Plane, moment_rate_nm_yr: float, settings: RateSettings) -> tuple[Floating]:
    """Return floating ruptures with Gutenberg-Richter rates, up to the magnitude of the whole plane.

    This is Appendix G's "Unsegmented Models".

    Args:
        plane: The source.
        moment_rate_nm_yr: What they must release, after any reductions.
        settings: These give the b-value, the least magnitude and the scaling relation.
    """
    centres, rates = gutenberg_richter_bins(
        settings.floating_min_magnitude,
        upper_magnitude(plane, settings),
        settings.floating_b_value,
        moment_rate_nm_yr,
    )
    return (Floating(plane, centres, rates, settings.mag_area, settings.mag_correction),)


def type_b(plane: Plane, moment_rate_nm_yr: float, settings: RateSettings) -> list[Floating]:
    """Return a Type-B fault's ruptures: those of the whole fault and, if it is large enough, floating ones.

    This is section D.3 of the UCERF 2 report.

    Args:
        plane: The fault.
        moment_rate_nm_yr: What they must release together, after any reductions.
        settings: These give the share of each kind, the b-value and the scaling relation.
    """
    magnitude = upper_magnitude(plane, settings)
    share = settings.characteristic_fraction if magnitude > settings.floating_min_magnitude + 1e-9 else 1.0
    spread = gaussian_spread(np.array([magnitude]), settings.mag_sigma, settings.mag_truncation)
    rates = share * moment_rate_nm_yr / spread.mean_moment_nm * spread.shares[0]
    whole = Floating(plane, spread.centres[0], rates, settings.mag_area, whole=True)
    rest = replace(settings, floating_b_value=settings.type_b_b_value)
    return [whole, *(unsegmented(plane, (1 - share) * moment_rate_nm_yr, rest) if share < 1 else ())]
