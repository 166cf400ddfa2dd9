"""A further constraint holds under every method, or is refused by name. None may drop it."""

from dataclasses import replace

import numpy as np
import pytest

from faultrates.schema.problems import DataError
from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints import every_datum
from faultrates.solver.methods.appendix_g import AppendixG
from faultrates.solver.methods.subsections import Subsections
from faultrates.solver.methods.system import System
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.numerics.linear_programs import FeasibleSet
from faultrates.solver.rates.fault import APriori, FaultData, Sites
from faultrates.solver.ruptures.members import Ruptures
from faultrates.solver.system.faults import FaultSystem
from faultrates.solver.system.inversion import SystemModel
from faultrates.solver.system.layout import Layout
from faultrates.solver.system.solution import solve_system

COUNT = 6
RUPTURES = Ruptures.listed([list(range(a, b + 1)) for a in range(COUNT) for b in range(a + 1, COUNT)], COUNT)
IS_PAIR, IS_LONG = RUPTURES.sizes == 2, RUPTURES.sizes >= 4
#: Coefficients that sum to 5 − 3, and to 5 − 6. Left to themselves, the rates make each sum positive.
PAIRS_LESS_LONG = IS_PAIR - 0.5 * IS_LONG
PAIRS_LESS_FIVES = IS_PAIR - 3.0 * (RUPTURES.sizes == 5)


def fault_with(*sets):
    area, slip, sigma = (np.full(COUNT, value) for value in (100.0, 10.0, 1.0))
    fault = FaultData(list("abcdef"), area, slip, sigma, RUPTURES, APriori.unknown(len(RUPTURES)), Sites.none())
    return replace(fault, equation_sets=tuple(lambda sized, settings, rows=rows: rows for rows in sets))


def rates_by(method, fault):
    settings = method.settings_used(RateSettings(slip_model="uniform", min_fraction_unknown=0))
    if not isinstance(method, System):
        return method.solve(fault, settings).rate_per_yr
    layout, none = Layout([RUPTURES], np.zeros(COUNT, dtype=int)), np.zeros(0)
    system = FaultSystem(layout, np.full(COUNT, np.nan), *np.full((3, COUNT), "any"), none, none, none > 0)
    return solve_system(SystemModel([method.model(fault, settings)], system, settings)).rate_per_yr


@pytest.mark.parametrize("counts", [PAIRS_LESS_LONG, PAIRS_LESS_FIVES])
@pytest.mark.parametrize("method", [AppendixG(), Subsections(), System()], ids=lambda method: method.name)
def test_a_limit_with_coefficients_of_both_signs_holds(method, counts):
    assert counts @ rates_by(method, fault_with()) > 1e-3
    rates = rates_by(method, fault_with(Equations.of_upper_limits(["few pairs"], [counts], 0, size=0.01)))
    assert counts @ rates < 1e-5
    assert rates[IS_LONG].sum() > 1e-3


def test_bounds_keep_such_a_limit():
    limit = Equations.of_upper_limits(["few pairs"], [PAIRS_LESS_FIVES], 0, size=0.01)
    models = [AppendixG().model(fault, RateSettings()) for fault in (fault_with(), fault_with(limit))]
    most = [
        PAIRS_LESS_FIVES @ FeasibleSet(every_datum.equations(one), 2).extreme(PAIRS_LESS_FIVES, -1) for one in models
    ]
    assert most[0] > 0.01
    assert most[1] == pytest.approx(0, abs=1e-8)


def test_a_datum_with_a_negative_coefficient_is_fitted_or_refused_by_name():
    fault = fault_with(Equations.of_data(["the balance of pairs"], [PAIRS_LESS_FIVES], 0, 1e-6))
    for method in (AppendixG(), Subsections()):
        assert PAIRS_LESS_FIVES @ rates_by(method, fault) == pytest.approx(0, abs=1e-6)
    with pytest.raises(DataError, match="cannot fit the balance of pairs"):
        rates_by(System(), fault)


def test_a_limit_of_zero_needs_a_size():
    with pytest.raises(DataError, match="few pairs must have a value or a size above 0"):
        Equations.of_upper_limits(["few pairs"], [PAIRS_LESS_LONG], 0)
