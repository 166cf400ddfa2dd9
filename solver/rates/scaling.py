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

from faultrates.solver.arrays import Floats

#: The areas in km² among which a relation is searched for a magnitude. Each is 0.6% larger than the last.
_SEARCHED_KM2 = np.logspace(-3, 7, 4001)


@dataclass(frozen=True)
class Shapes:
    """Some ruptures, as a scaling relation sees them. Each array has a value for each rupture."""

    #: Without the part that creeps.
    area_km2: Floats
    #: Along strike.
    length_km: Floats
    #: From -180 to 180: 90 is reverse and -90 is normal. See `mean_rake_deg` for a rupture of several segments.
    rake_deg: Floats

    @property
    def width_km(self) -> Floats:
        """Down dip: the area over the length."""
        return self.area_km2 / self.length_km


def floating_length_km(area_km2: Floats, fault_width_km: float) -> Floats:
    """The length of floating ruptures of these areas. Each is square until it is as wide as its fault."""
    return area_km2 / np.minimum(np.sqrt(area_km2), fault_width_km)


class ScalingRelation(ABC):
    """A subclass needs a `description` and `magnitude`, which must grow with area."""

    #: What `solve` calls it, with the kind of earthquakes that it was fitted to.
    description: str

    @abstractmethod
    def magnitude(self, ruptures: Shapes) -> Floats:
        """The mean moment magnitude of each rupture."""

    def area_km2(self, magnitude: Floats, width_km: float, rake_deg: float) -> Floats:
        """The area of a rupture of each magnitude that floats on a fault of this width and rake.

        The area is found by interpolation, so a subclass need not invert its formula, though it may.
        """
        lengths = floating_length_km(_SEARCHED_KM2, width_km)
        magnitudes = self.magnitude(Shapes(_SEARCHED_KM2, lengths, np.full(len(lengths), rake_deg)))
        return 10 ** np.interp(magnitude, np.maximum.accumulate(magnitudes), np.log10(_SEARCHED_KM2))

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

    def area_km2(self, magnitude: Floats, width_km: float, rake_deg: float) -> Floats:
        return 10 ** ((magnitude - self.intercept) / self.slope)


class HanksBakun(ScalingRelation):
    """Hanks and Bakun (2002): M = 3.98 + log10(A) up to 537 km², and M = 3.07 + (4/3) log10(A) above."""

    description = "Hanks and Bakun (2002), for strike-slip faults"

    def magnitude(self, ruptures: Shapes) -> Floats:
        log_area = np.log10(ruptures.area_km2)
        return np.where(ruptures.area_km2 > 537, 3.07 + 4 / 3 * log_area, 3.98 + log_area)

    def area_km2(self, magnitude: Floats, width_km: float, rake_deg: float) -> Floats:
        small = 10 ** (magnitude - 3.98)
        return np.where(small > 537, 10 ** ((magnitude - 3.07) / (4 / 3)), small)


RELATIONS: dict[str, ScalingRelation] = {
    # WGCEP (2003), equations 4.5a and 4.5b
    "ellsworth_a": LogArea("Ellsworth A, for strike-slip faults", 4.1),
    "ellsworth_b": LogArea("Ellsworth B, for strike-slip faults", 4.2),
    "hanks_bakun": HanksBakun(),
    "somerville": LogArea("Somerville (2006)", 3.98),
    "wells_coppersmith": LogArea("Wells and Coppersmith (1994), their line for strike-slip faults", 3.98, 1.02),
    # WG99, Appendix C; its middle relation is ellsworth_b
    "wg99_high": LogArea("the high relation of WG99, for strike-slip faults", 4.3),
}


def mean_rake_deg(rake_deg: Floats, mean: Callable[[Floats], Any]) -> Floats:
    """The rake of a whole from the rakes of its parts. `mean` takes a mean over the parts, weighted by area.

    It is the direction of the mean slip, except that left-lateral and right-lateral slip add up. Were they to cancel,
    a rupture of two such faults would seem to be all dip-slip.

    >>> round(float(mean_rake_deg(np.array([10.0, 170.0, 170.0]), np.mean)))
    170
    """
    up_dip, along_strike = np.sin(np.radians(rake_deg)), np.cos(np.radians(rake_deg))
    # Rounded, so that a rake of exactly 45 is not taken for 44.99999999999999 by a relation that changes there.
    return np.degrees(np.arctan2(mean(up_dip), np.copysign(mean(np.abs(along_strike)), mean(along_strike)))).round(9)
