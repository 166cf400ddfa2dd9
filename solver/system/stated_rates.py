"""Which ruptures stand for an earthquake that repeats on one mapped fault, as that of M 6 does at Parkfield."""

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats
from faultrates.solver.system.faults import StatedRate
from faultrates.solver.system.layout import Layout


def ruptures_for(stated: StatedRate, layout: Layout, magnitude: Floats, live: Flags) -> Flags:
    """Return, for each subsection of the parent, the ruptures through it that keep to the parent and to the range.

    A subsection that has none takes the smallest above the range, or else the largest below it.

    Args:
        stated: The earthquake.
        layout: The ruptures.
        magnitude: That of each.
        live: Those that can happen.
    """
    stretches, found = layout.stretches, np.zeros(len(live), dtype=bool)
    own = np.flatnonzero(live & ~stretches.greatest(layout.parent[stretches.first] != stated.parent))
    few, size = stretches.take(own), magnitude[own]
    above, below = size - stated.max_magnitude, stated.min_magnitude - size
    # Any that is above the range comes before any that is below it.
    rank = np.where(above > 0, above, np.where(below > 0, 100 + below, 0))
    for subsection in np.flatnonzero(layout.parent == stated.parent).tolist():
        through = np.flatnonzero(few.through([subsection]))
        found[own[through[rank[through] <= rank[through].min(initial=np.inf) + 1e-9]]] = True
    return found
