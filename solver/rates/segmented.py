"""The rate of every rupture on a segmented fault (Appendix G, "The General Solution")."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError, listing
from faultrates.schema.settings import RateSettings
from faultrates.solver.arrays import Floats
from faultrates.solver.rates import a_priori, least_squares, slip_models
from faultrates.solver.rates.fault import APriori, Fault
from faultrates.solver.rates.least_squares import LeastSquares
from faultrates.solver.rates.mag_area import RELATIONS
from faultrates.solver.rates.magnitudes import Spread, gaussian_spread, mean_moment_factor
from faultrates.solver.rates.moment import magnitude_of, moment_from_slip, moment_of, slip_from_moment

#: As a share of the largest weighted slip rate. The solution has stopped moving by here, and below it float64
#: could not tell the a-priori rows from nothing. So a smaller weight, or none, is solved as this one.
LEAST_A_PRIORI_WEIGHT = 1e-8
#: Likewise: here the event rates already count 1e8 times as much as the slip rates.
GREATEST_EVENT_RATE_WEIGHT = 1e4


@dataclass(frozen=True)
class Model:
    """A fault under some settings, before anything is solved. Arrays have a value for each rupture."""

    fault: Fault
    settings: RateSettings
    a_priori: APriori
    generated: bool
    lower_bound: Floats
    magnitude: Floats
    mean_moment_nm: Floats
    #: D of equation set 1: the slip in m on each segment (row) in each rupture (column).
    slip_m: sparse.csc_array

    @property
    def target_mm_yr(self) -> Floats:
        return self.fault.slip_rate_mm_yr * self.settings.reduction

    @property
    def sigma_mm_yr(self) -> Floats:
        return self.fault.sigma_mm_yr * self.settings.reduction

    @property
    def mean_slip_m(self) -> Floats:
        return slip_from_moment(self.fault.rupture_area_km2, self.mean_moment_nm)

    def slip_rate_mm_yr(self, rate_per_yr: Floats) -> Floats:
        return 1e3 * (self.slip_m @ rate_per_yr)


@dataclass(frozen=True)
class Solution:
    """`solved_rate_per_yr` is the inversion's; `rate_per_yr` has the same moment once magnitudes are binned."""

    model: Model
    solved_rate_per_yr: Floats
    rate_per_yr: Floats
    spread: Spread
    a_priori_error: float
    optimality_error: float
    duality_gap: float


def solve_fault(fault: Fault, settings: RateSettings) -> Solution:
    """Invert one fault's slip rates, event rates and a-priori rates for the rate of each rupture."""
    if fault.listed_rate_per_yr is not None:
        return _as_listed(fault, np.nan_to_num(fault.listed_rate_per_yr), settings)
    model = build_model(fault, settings)
    problem = equations(model)
    optimum = least_squares.solve(problem)
    solved = optimum.rates
    spread = gaussian_spread(model.magnitude, settings.mag_sigma, settings.mag_truncation)
    reported = solved * model.mean_moment_nm / spread.mean_moment_nm
    a_priori_error = float(np.sum((problem.weight * (solved - problem.aim))[~problem.fixed] ** 2))
    return Solution(model, solved, reported, spread, a_priori_error, optimum.optimality_error, optimum.duality_gap)


def _as_listed(fault: Fault, rates: Floats, settings: RateSettings) -> Solution:
    """No inversion: the rates are kept just as they came, even where the slip rates are missing or zero."""
    stated = replace(APriori.unknown(len(rates)), rate_per_yr=rates, known=np.ones(len(rates), dtype=bool))
    slipping = replace(
        fault, a_priori=stated, slip_rate_mm_yr=np.where(fault.slip_rate_mm_yr > 0, fault.slip_rate_mm_yr, 1)
    )
    model = replace(
        build_model(slipping, settings), fault=fault, a_priori=stated, generated=False, lower_bound=0 * rates
    )
    return Solution(
        model, rates, rates, gaussian_spread(model.magnitude, settings.mag_sigma, settings.mag_truncation), 0, 0, 0
    )


def build_model(fault: Fault, settings: RateSettings) -> Model:
    if settings.reduction == 0:
        raise DataError("coupling, aftershock_fraction and background_fraction leave no slip for ruptures")
    factor = mean_moment_factor(settings.mag_sigma, settings.mag_truncation)
    magnitude = RELATIONS[settings.mag_area].magnitude(fault.rupture_area_km2) + settings.mag_correction
    if fault.listed_magnitude is not None:
        magnitude = np.where(np.isnan(fault.listed_magnitude), magnitude, fault.listed_magnitude)
    moment = factor * moment_of(magnitude)

    generated = not fault.a_priori.rate_per_yr.any() and not fault.locked.all()
    prior = a_priori.gutenberg_richter(fault, magnitude, moment, settings.reduction) if generated else fault.a_priori
    lower = a_priori.lower_bounds(prior, settings.min_fraction_unknown, settings.min_fraction_unlikely)
    lower[fault.locked] = 0

    if settings.slip_model == slip_models.CHARACTERISTIC:
        segment_slip = _characteristic_slip_m(fault, np.maximum(prior.rate_per_yr, lower), settings.reduction)
        # Equation 5. A rupture that cannot happen has no such slip, and keeps the magnitude of its area.
        moment = np.where(fault.locked, moment, fault.ruptures.total(moment_from_slip(fault.area_km2, segment_slip)))
        magnitude = magnitude_of(moment / factor)
        slip = segment_slip[fault.ruptures.segments]
    else:
        slip = slip_models.SHAPES[settings.slip_model](fault)
        slip *= fault.ruptures.to_pairs(slip_from_moment(fault.rupture_area_km2, moment))
    return Model(fault, settings, prior, generated, lower, magnitude, moment, fault.ruptures.matrix(slip))


def _characteristic_slip_m(fault: Fault, rates: Floats, reduction: float) -> Floats:
    """Each segment always slips the same amount: its slip rate over its a-priori event rate."""
    event_rate = fault.ruptures.on_segments(np.where(fault.locked, 0, rates))
    idle = (event_rate == 0) & (fault.ruptures.on_segments(~fault.locked) > 0)
    if idle.any():
        raise DataError(
            f"characteristic slip needs an a-priori rate on every segment, and there is none on "
            f"{listing(np.array(fault.names)[idle])}; add one, or choose another slip_model"
        )
    return fault.slip_rate_mm_yr * 1e-3 * reduction / np.where(event_rate > 0, event_rate, np.inf)


def equations(model: Model) -> LeastSquares:
    """Equation sets 1 to 3, each row over its sigma (equation 4)."""
    fault, settings = model.fault, model.settings
    # Set 1: slip rates, in m/yr. A segment that does not slip has only locked ruptures and needs no sigma.
    sigma = np.where(fault.slip_rate_mm_yr > 0, model.sigma_mm_yr * 1e-3, 1)
    weight = 1 / sigma if settings.weighted else np.ones(len(sigma))
    matrix = fault.ruptures.matrix(model.slip_m.data * weight[fault.ruptures.segments])
    data = model.target_mm_yr * 1e-3 * weight

    least_a_priori_weight = LEAST_A_PRIORI_WEIGHT * (data.max() or 1)

    # Set 2: the event rate at each trench site. Sites on one segment add up to a single equation.
    if settings.event_rate_weight > 0 and len(fault.sites.segment):
        sites = fault.sites
        precision = sites.sigma_per_yr**-2 if settings.weighted else np.ones(len(sites.segment))
        segments, group = np.unique(sites.segment, return_inverse=True)
        total = np.bincount(group, precision)
        weight = min(settings.event_rate_weight, GREATEST_EVENT_RATE_WEIGHT) * np.sqrt(total)
        breaks = fault.ruptures.matrix(slip_models.uniform(fault))[segments]
        matrix = sparse.vstack([matrix, sparse.diags_array(weight) @ breaks], format="csc")
        data = np.concatenate([data, np.bincount(group, precision * sites.rate_per_yr) / total * weight])

    # Set 3: the a-priori rates.
    prior = model.a_priori
    held = prior.pinned & ~fault.locked
    lower = np.where(held, np.maximum(prior.rate_per_yr, model.lower_bound), model.lower_bound)
    weight = a_priori.weights(prior, max(settings.a_priori_weight, least_a_priori_weight))
    return LeastSquares(matrix, data, weight, prior.rate_per_yr, lower, prior.pinned | fault.locked)
