"""Published relations between rupture area and magnitude. To add one, add a line to `RELATIONS`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from faultrates.solver.arrays import Floats


@dataclass(frozen=True)
class Relation:
    """M = intercept + slope × log10(area in km²), with a second line for areas above `bend_km2`.

    >>> float(RELATIONS["ellsworth_b"].magnitude(1000))
    7.2
    """

    #: What `solve` calls it, with the kind of earthquakes that it was fitted to.
    description: str
    intercept: float
    slope: float = 1.0
    bend_km2: float = np.inf
    above: "Relation | None" = None

    def magnitude(self, area_km2: ArrayLike) -> Floats:
        small = self.intercept + self.slope * np.log10(area_km2)
        if self.above is None:
            return small
        return np.where(np.greater(area_km2, self.bend_km2), self.above.magnitude(area_km2), small)

    def area_km2(self, magnitude: ArrayLike) -> Floats:
        small = 10 ** (np.subtract(magnitude, self.intercept) / self.slope)
        if self.above is None:
            return small
        return np.where(small > self.bend_km2, self.above.area_km2(magnitude), small)


RELATIONS = {
    # WGCEP (2003), equations 4.5a and 4.5b
    "ellsworth_a": Relation("Ellsworth A, for strike-slip faults", 4.1),
    "ellsworth_b": Relation("Ellsworth B, for strike-slip faults", 4.2),
    "hanks_bakun": Relation(
        "Hanks and Bakun (2002), for strike-slip faults", 3.98, bend_km2=537, above=Relation("", 3.07, 4 / 3)
    ),
    "somerville": Relation("Somerville (2006)", 3.98),
    "wells_coppersmith": Relation("Wells and Coppersmith (1994), their line for strike-slip faults", 3.98, 1.02),
    # WG99, Appendix C; its middle relation is ellsworth_b
    "wg99_high": Relation("the high relation of WG99, for strike-slip faults", 4.3),
}
