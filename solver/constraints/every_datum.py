"""All of a fault's data together, which is what `bounds` and the end-member models must fit."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from faultrates.solver.constraints import slip_rates, trenches
from faultrates.solver.numerics.equations import Equations, stacked
from faultrates.solver.rates.model import RuptureModel


def equations(model: RuptureModel, *, with_trenches: bool = True) -> Equations:
    """Return a fault's slip rates in mm/yr, its trench rates and its further constraints, on the reported rates.

    A-priori rates, with their lower bounds and pins, are not data. A slip rate that has no sigma, or is 0, must be met
    exactly, and a trench rate that has no sigma is left out.

    Args:
        model: One fault's ruptures.
        with_trenches: If False, leave out all the trench rates.
    """
    slip, events = slip_rates.equations(model), trenches.equations(model)
    slip = replace(
        slip,
        matrix=slip.matrix @ sparse.diags_array(1e3 / model.reported_per_solved),
        value=1e3 * slip.value,
        sigma=np.where(slip.value > 0, 1e3 * np.nan_to_num(slip.sigma), 0),
    )
    return stacked([slip, events.among((events.sigma > 0) & with_trenches), model.constraints], len(model.magnitude))
