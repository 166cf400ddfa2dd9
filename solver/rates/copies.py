"""Many draws of one small fault, set side by side as a single fault, so that one inversion solves them all."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.normal_equations import SMALL
from faultrates.solver.rates.fault import APriori, FaultData, Sites
from faultrates.solver.ruptures.members import Ruptures

#: The optional arrays of a fault that are the same in every copy.
_NEVER_DRAWN = (
    "rake_deg",
    "listed_rake_deg",
    "listed_magnitude",
    "listed_rate_per_yr",
    "listed_length_km",
    "listed_floating",
)


def can_batch_draws(fault: FaultData) -> bool:
    """Return whether several draws of this fault can be solved as one block-diagonal problem.

    The fault must be small, and have nothing that spans the whole of it: no generated a-priori model, and no further
    constraints.
    """
    small = len(fault.ruptures) * fault.ruptures.segment_count <= SMALL
    return small and not (fault.lacks_a_priori or fault.equation_sets)


def side_by_side(fault: FaultData, data: Mapping[str, Floats]) -> FaultData:
    """Return one fault that holds a copy of this one for each draw. No rupture spans two copies.

    Args:
        fault: The fault as it was stated.
        data: Fields of `FaultData` that vary, each with a row for each draw and a column for each segment.
    """
    fault = replace(fault, **{name: values.ravel() for name, values in data.items()})  # type: ignore[arg-type]
    count, ruptures, sites = len(data["area_km2"]), fault.ruptures, fault.sites
    if count == 1:
        return fault
    offsets = ruptures.segment_count * np.arange(count)[:, None]
    undrawn = {name: getattr(fault, name) for name in _NEVER_DRAWN}
    return replace(
        fault,
        copies=count,
        names=fault.names * count,
        ruptures=Ruptures.of_sizes(
            np.tile(ruptures.sizes, count), (ruptures.segments + offsets).ravel(), ruptures.segment_count * count
        ),
        a_priori=APriori(*(np.tile(values, count) for values in vars(fault.a_priori).values())),
        sites=Sites(
            (sites.segment + offsets).ravel(),
            np.tile(sites.rate_per_yr, count),
            np.tile(sites.sigma_per_yr, count),
            [*sites.names] * count,
            None if sites.detection is None else np.tile(sites.detection, count),
        ),
        **{name: np.tile(values, count) for name, values in undrawn.items() if values is not None},  # type: ignore[arg-type]
    )
