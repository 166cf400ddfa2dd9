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
    "ellsworth_a": Relation(4.1),  # WGCEP (2003), equation 4.5a
    "ellsworth_b": Relation(4.2),  # WGCEP (2003), equation 4.5b
    "hanks_bakun": Relation(3.98, bend_km2=537, above=Relation(3.07, 4 / 3)),  # Hanks and Bakun (2002)
    "somerville": Relation(3.98),  # Somerville (2006)
    "wells_coppersmith": Relation(3.98, 1.02),  # Wells and Coppersmith (1994), strike-slip
    "wg99_high": Relation(4.3),  # WG99, Appendix C; its middle relation is ellsworth_b
}
