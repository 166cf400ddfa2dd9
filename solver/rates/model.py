"""A fault under some settings, before anything is solved: each rupture's magnitude, slip and a-priori rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError, listing
from faultrates.schema.settings import RateSettings
from faultrates.solver.arrays import Floats
from faultrates.solver.rates import a_priori, slip_models, subsections
from faultrates.solver.rates.fault import APriori, FaultData
from faultrates.solver.rates.magnitudes import (
    Spread,
    chance_of_surface_rupture,
    gaussian_spread,
    has_no_spread,
    mean_moment_factor,
)
from faultrates.solver.rates.moment import magnitude_of, moment_from_slip, moment_of, slip_from_moment
from faultrates.solver.rates.scaling import RELATIONS


@dataclass(frozen=True)
class RuptureModel:
    """Arrays have a value for each rupture."""

    fault: FaultData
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

    @cached_property
    def spread(self) -> Spread:
        return gaussian_spread(self.magnitude, self.settings.mag_sigma, self.settings.mag_truncation)

    @cached_property
    def reported_per_solved(self) -> Floats:
        """The factor that keeps a rupture's moment rate once its magnitudes are binned."""
        factor, settings = self.mean_moment_nm / self.spread.mean_moment_nm, self.settings
        if self.fault.listed_magnitude is None or not has_no_spread(settings.mag_sigma, settings.mag_truncation):
            return factor
        # A magnitude that was typed, and is not spread, stays as typed. Its bin only says where it is counted.
        return np.where(np.isnan(self.fault.listed_magnitude), factor, 1.0)

    @property
    def as_subsections(self) -> bool:
        """Whether its a-priori rates and their weights are those of the module `subsections`."""
        return self.generated and self.settings.subsection_model == "on"

    @property
    def detection(self) -> Floats:
        """The chance that a trench records each rupture."""
        if self.settings.trench_detection == "certain":
            return np.ones(len(self.magnitude))
        return (self.spread.shares * chance_of_surface_rupture(self.spread.centres)).sum(axis=1)

    @property
    def seen(self) -> sparse.csc_array:
        """G of equation set 2: the share of each rupture's events that a trench on each segment records."""
        return self.fault.ruptures.matrix(self.fault.ruptures.to_pairs(self.detection) * self.fault.reach)

    @property
    def scaling_constant(self) -> Floats:
        """For floating sources, magnitude less log10(area of one rupture); NaN for the others."""
        area = RELATIONS[self.settings.mag_area].area_km2(self.magnitude - self.settings.mag_correction)
        return np.where(self.fault.floating, self.magnitude - np.log10(area), np.nan)

    @cached_property
    def target_rows(self) -> Floats:
        """For each magnitude-frequency target, the share of each rupture's events that count towards it."""
        rows = [
            self.spread.above(one.min_magnitude) - self.spread.above(one.max_magnitude) for one in self.fault.targets
        ]
        return np.array(rows).reshape(len(rows), len(self.magnitude))

    @cached_property
    def cap_rows(self) -> Floats:
        """For each cap, 1 for the ruptures that count towards it."""
        rows = [self.fault.ruptures.crossing(*cap.segments) for cap in self.fault.caps]
        return np.array(rows, dtype=float).reshape(len(rows), len(self.magnitude))

    @property
    def constraint_names(self) -> list[str]:
        """Of the targets and then the caps."""
        names = self.fault.names
        caps = [f"the cap from {names[cap.segments[0]]} to {names[cap.segments[1]]}" for cap in self.fault.caps]
        return [f"the target {one.name}" for one in self.fault.targets] + caps

    def slip_rate_mm_yr(self, rate_per_yr: Floats) -> Floats:
        return 1e3 * (self.slip_m @ rate_per_yr)


def build_model(fault: FaultData, settings: RateSettings) -> RuptureModel:
    """`settings` are the fault's own, as `treatment.settings_for` gives them."""
    if settings.reduction == 0:
        raise DataError("coupling, aftershock_fraction and background_fraction leave no slip for ruptures")
    factor = mean_moment_factor(settings.mag_sigma, settings.mag_truncation)
    magnitude = RELATIONS[settings.mag_area].magnitude(fault.rupture_area_km2) + settings.mag_correction
    if fault.listed_magnitude is not None:
        magnitude = np.where(np.isnan(fault.listed_magnitude), magnitude, fault.listed_magnitude)
    moment = factor * moment_of(magnitude)
    generated = fault.lacks_a_priori and not fault.locked.all()

    as_subsections = generated and settings.subsection_model == "on"
    prior = fault.a_priori
    if generated and not as_subsections:
        prior = a_priori.gutenberg_richter(fault, magnitude, moment, settings.reduction)

    if settings.slip_model == slip_models.CHARACTERISTIC:
        rates = np.maximum(prior.rate_per_yr, _lower_bounds(fault, prior, settings))
        segment_slip = _characteristic_slip_m(fault, rates, settings.reduction)
        # Equation 5. A rupture that cannot happen has no such slip, and keeps the magnitude of its area.
        moment = np.where(
            fault.locked | fault.floating, moment, fault.ruptures.total(moment_from_slip(fault.area_km2, segment_slip))
        )
        magnitude = magnitude_of(moment / factor)
        slip_m = _slip_matrix(fault, segment_slip[fault.ruptures.segments], moment)
    else:
        slip = slip_models.SHAPES[settings.slip_model](fault)
        slip *= fault.ruptures.to_pairs(slip_from_moment(fault.rupture_area_km2, moment))
        slip_m = _slip_matrix(fault, slip, moment)
    if as_subsections:
        fault = subsections.with_sigmas(fault)
        target_mm_yr = fault.slip_rate_mm_yr * settings.reduction
        prior = subsections.generated_model(fault, magnitude, moment, slip_m, target_mm_yr)
    return RuptureModel(
        fault, settings, prior, generated, _lower_bounds(fault, prior, settings), magnitude, moment, slip_m
    )


def _lower_bounds(fault: FaultData, prior: APriori, settings: RateSettings) -> Floats:
    return a_priori.lower_bounds(prior, settings.min_fraction_unknown, settings.min_fraction_unlikely) * ~fault.locked


def _slip_matrix(fault: FaultData, slip_m: Floats, moment_nm: Floats) -> sparse.csc_array:
    """D, from the slip on each rupture-segment pair."""
    ruptures = fault.ruptures
    if fault.floating.any():
        # Over many events a floating source has no taper: it takes moment where moment builds up.
        spread = slip_models.wgcep2002(fault) * ruptures.to_pairs(slip_from_moment(fault.rupture_area_km2, moment_nm))
        slip_m = np.where(ruptures.to_pairs(fault.floating), spread, slip_m)
    return ruptures.matrix(slip_m)


def _characteristic_slip_m(fault: FaultData, rates: Floats, reduction: float) -> Floats:
    """Each segment always slips the same amount: its slip rate over its a-priori event rate."""
    event_rate = fault.ruptures.matrix(fault.reach) @ np.where(fault.locked, 0, rates)
    idle = (event_rate == 0) & (fault.ruptures.on_segments(~fault.locked) > 0)
    if idle.any():
        raise DataError(
            f"characteristic slip needs an a-priori rate on every segment, and there is none on "
            f"{listing(np.array(fault.names)[idle])}; add one, or choose another slip_model"
        )
    return fault.slip_rate_mm_yr * 1e-3 * reduction / np.where(event_rate > 0, event_rate, np.inf)
