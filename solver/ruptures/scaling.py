"""Published relations between the size of a rupture and its magnitude.

To add one, write a class like `HanksBakun` and give it a line in `RELATIONS`. Its key there is then a value of the
setting `mag_area`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from faultrates.solver.numerics.arrays import Floats

#: A relation is searched for a magnitude between these values of log10(area in km²), by halving so many times.
_LEAST_LOG_AREA, _MOST_LOG_AREA, _HALVINGS = -3.0, 7.0, 44


@dataclass(frozen=True)
class Shapes:
    """Some ruptures, as a scaling relation sees them. Each array has a value for each rupture."""

    #: Without the part that creeps.
    area_km2: Floats
    #: Along strike.
    length_km: Floats
    #: From -180 to 180: 90 is reverse and -90 is normal. See `mean_rake_deg` for a rupture of several segments.
    rake_deg: Floats
    #: The share of the whole area that does not creep.
    seismic_share: Floats | float = 1.0

    @property
    def width_km(self) -> Floats:
        """Each rupture's width down dip, without the part that creeps: its area over its length."""
        return self.area_km2 / self.length_km

    @property
    def whole_width_km(self) -> Floats:
        """Each rupture's width down dip, with the part that creeps."""
        return self.width_km / self.seismic_share


def floating_length_km(area_km2: Floats, fault_width_km: float) -> Floats:
    """Return the lengths of floating ruptures of these areas. Each is square until it is as wide as its fault."""
    return area_km2 / np.minimum(np.sqrt(area_km2), fault_width_km)


class ScalingRelation(ABC):
    """A subclass needs a `description` and `magnitude`, which must grow with area."""

    #: What `solve` calls it, with the kind of earthquakes that it was fitted to.
    description: str

    @abstractmethod
    def magnitude(self, ruptures: Shapes) -> Floats:
        """Return the mean moment magnitude of each rupture."""

    def area_km2(self, magnitude: Floats, width_km: float, rake_deg: float, seismic_share: float = 1.0) -> Floats:
        """Return the area of a floating rupture of each magnitude.

        The area is found by search, so a subclass need not invert its formula, though it may.

        Args:
            magnitude: Of each rupture.
            width_km: The fault's width down dip, without the part that creeps.
            rake_deg: The fault's rake.
            seismic_share: The share of its whole area that does not creep.
        """
        low, high = (np.full(np.shape(magnitude), end) for end in (_LEAST_LOG_AREA, _MOST_LOG_AREA))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            area = 10**middle
            tried = Shapes(area, floating_length_km(area, width_km), np.full(area.shape, rake_deg), seismic_share)
            is_too_small = self.magnitude(tried) < magnitude
            low, high = np.where(is_too_small, middle, low), np.where(is_too_small, high, middle)
        return 10 ** ((low + high) / 2)

    @cached_property
    def depends_on_rake(self) -> bool:
        """Whether rake changes the magnitude. If so, every segment must have one; if not, rakes are left as NaN."""
        lengths = np.array([3.0, 30.0, 300.0, 1000.0])
        areas = lengths * np.array([3.0, 15.0, 15.0, 150.0])
        rakes = [*range(-180, 180, 15), np.nan]
        found = np.array([self.magnitude(Shapes(areas, lengths, np.full(len(areas), rake))) for rake in rakes])
        return not (found == found[0]).all()


class LogArea(ScalingRelation):
    """M = intercept + slope × log10(A), with A in km².

    >>> RELATIONS["ellsworth_b"].magnitude(Shapes(np.array([1000.0]), np.array([80.0]), np.array([0.0]))).tolist()
    [7.2]
    """

    def __init__(self, description: str, intercept: float, slope: float = 1.0) -> None:
        self.description, self.intercept, self.slope = description, intercept, slope

    def magnitude(self, ruptures: Shapes) -> Floats:
        return self.intercept + self.slope * np.log10(ruptures.area_km2)

    def area_km2(self, magnitude: Floats, width_km: float, rake_deg: float, seismic_share: float = 1.0) -> Floats:
        return 10 ** ((magnitude - self.intercept) / self.slope)


class HanksBakun(ScalingRelation):
    """Hanks and Bakun (2002): M = 3.98 + log10(A) up to 537 km², and M = 3.07 + (4/3) log10(A) above."""

    description = "Hanks and Bakun (2002), for strike-slip faults"

    def magnitude(self, ruptures: Shapes) -> Floats:
        log_area = np.log10(ruptures.area_km2)
        return np.where(ruptures.area_km2 > 537, 3.07 + 4 / 3 * log_area, 3.98 + log_area)

    def area_km2(self, magnitude: Floats, width_km: float, rake_deg: float, seismic_share: float = 1.0) -> Floats:
        small = 10 ** (magnitude - 3.98)
        return np.where(small > 537, 10 ** ((magnitude - 3.07) / (4 / 3)), small)


class WidthLimited(ScalingRelation):
    """Shaw's relation, as the 2023 US model has it. With W the whole width down dip:

    M = log10(A) + 3.98 + (2/3) log10[ max(1, √(A / W²)) / ((1 + max(1, A / (7.4 W²))) / 2) ]
    """

    description = "Shaw's width-limited relation"

    def magnitude(self, ruptures: Shapes) -> Floats:
        squares = ruptures.area_km2 / ruptures.whole_width_km**2
        gain = np.maximum(1, np.sqrt(squares)) / ((1 + np.maximum(1, squares / 7.4)) / 2)
        return np.log10(ruptures.area_km2) + 3.98 + 2 / 3 * np.log10(gain)


class ByRake(ScalingRelation):
    """A line M = intercept + slope × log10(A) for each kind of slip. Strike slip is within 45° of 0 or of 180."""

    def __init__(
        self,
        description: str,
        strike_slip: tuple[float, float],
        reverse: tuple[float, float],
        normal: tuple[float, float],
    ) -> None:
        self.description, self._lines = description, np.array([strike_slip, reverse, normal])

    def _line(self, rake_deg: Floats | float) -> tuple[Floats, Floats]:
        is_dip_slip = np.abs(np.abs(rake_deg) - 90) < 45
        line = self._lines[np.where(is_dip_slip, np.where(np.greater(rake_deg, 0), 1, 2), 0)]
        return np.where(np.isnan(rake_deg), np.nan, line[..., 0]), line[..., 1]

    def magnitude(self, ruptures: Shapes) -> Floats:
        intercept, slope = self._line(ruptures.rake_deg)
        return intercept + slope * np.log10(ruptures.area_km2)

    def area_km2(self, magnitude: Floats, width_km: float, rake_deg: float, seismic_share: float = 1.0) -> Floats:
        intercept, slope = self._line(rake_deg)
        return 10 ** ((magnitude - intercept) / slope)


class Ucerf3Mean(ScalingRelation):
    """The mean magnitude of UCERF3's five branches, which the rupture sets of fault-sys-tools have."""

    description = "UCERF3's mean of Ellsworth B, Shaw, and Hanks and Bakun"

    def magnitude(self, ruptures: Shapes) -> Floats:
        weights = {"ellsworth_b": 0.4, "width_limited": 0.4, "hanks_bakun": 0.2}
        return np.sum([weight * RELATIONS[name].magnitude(ruptures) for name, weight in weights.items()], axis=0)


RELATIONS: dict[str, ScalingRelation] = {
    # WGCEP (2003), equations 4.5a and 4.5b
    "ellsworth_a": LogArea("Ellsworth A, for strike-slip faults", 4.1),
    "ellsworth_b": LogArea("Ellsworth B, for strike-slip faults", 4.2),
    "hanks_bakun": HanksBakun(),
    "somerville": LogArea("Somerville (2006)", 3.98),
    "wells_coppersmith": LogArea("Wells and Coppersmith (1994), their line for strike-slip faults", 3.98, 1.02),
    # WG99, Appendix C; its middle relation is ellsworth_b
    "wg99_high": LogArea("the high relation of WG99, for strike-slip faults", 4.3),
    "width_limited": WidthLimited(),
    "ucerf3_mean": Ucerf3Mean(),
    "wells_coppersmith_all": LogArea("Wells and Coppersmith (1994), their line for all kinds of slip", 4.07, 0.98),
    "wells_coppersmith_by_rake": ByRake(
        "Wells and Coppersmith (1994), by rake", (3.98, 1.02), (4.33, 0.9), (3.93, 1.02)
    ),
    "leonard": ByRake("Leonard (2014) for plate boundaries, by rake", (3.99, 1), (4.0, 1), (4.0, 1)),
    "leonard_stable": ByRake("Leonard (2014) for stable continents, by rake", (4.18, 1), (4.19, 1), (4.19, 1)),
    "thingbaijam": ByRake("Thingbaijam and others (2017), by rake", (3.701, 1.062), (4.158, 0.953), (3.157, 1.238)),
    "thingbaijam_interface": LogArea("Thingbaijam and others (2017), for subduction interfaces", 3.469, 1.054),
    "strasser_interface": LogArea("Strasser and others (2010), for subduction interfaces", 4.441, 0.846),
    "new_zealand_interface": LogArea("New Zealand's relation for subduction interfaces", 4.0),
}


def mean_rake_deg(rake_deg: Floats, mean: Callable[[Floats], Any]) -> Floats:
    """Return the rake of a whole, in degrees, from the rakes of its parts.

    It is the direction of the mean slip, or the circular mean, except that strike-slip parts of opposite senses add
    up. Were they to cancel, a rupture of two conjugate faults would seem to be all dip-slip.

    Args:
        rake_deg: Those of the parts.
        mean: Takes the mean of some value over the parts, weighted by area.

    >>> [round(float(mean_rake_deg(np.array(rakes), np.mean))) for rakes in ([170, 60], [10, 170, 170])]
    [115, 170]
    """
    return rake_of_slip(*map(mean, slip_parts(rake_deg)))


def slip_parts(rake_deg: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return four parts of a unit of slip at each rake, which can be summed and given to `rake_of_slip`.

    They are its part up dip; its left-lateral part if it is dip slip; its left-lateral part if it is strike slip; and
    the size of that last part.
    """
    left_lateral, is_dip_slip = np.cos(np.radians(rake_deg)), np.abs(np.abs(rake_deg) - 90) < 45
    of_strike_slip = left_lateral * ~is_dip_slip
    return np.sin(np.radians(rake_deg)), left_lateral * is_dip_slip, of_strike_slip, np.abs(of_strike_slip)


def rake_of_slip(up_dip: Floats, oblique: Floats, left_lateral: Floats, either_way: Floats) -> Floats:
    """Return the rake in degrees of some slip, given the sums or the means of its four `slip_parts`."""
    # Rounded, so that a rake of exactly 45 is not taken for 44.99999999999999 by a relation that changes there.
    return np.degrees(np.arctan2(up_dip, oblique + np.where(left_lateral < 0, -either_way, either_way))).round(9)
