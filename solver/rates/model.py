"""A fault under some settings, before anything is solved: each rupture's magnitude, slip and a-priori rate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultrates.schema.problems import DataError, listing
from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.numerics.equations import Equations, stacked
from faultrates.solver.rates import a_priori, detection, slip_models, slip_scaling
from faultrates.solver.rates.fault import APriori, FaultData
from faultrates.solver.rates.magnitudes import (
    Spread,
    chance_of_surface_rupture,
    gaussian_spread,
    has_no_spread,
    mean_moment_factor,
)
from faultrates.solver.rates.moment import magnitude_of, moment_from_slip, moment_of, slip_from_moment
from faultrates.solver.rates.sized import SizedRuptures
from faultrates.solver.ruptures.members import Slip
from faultrates.solver.ruptures.scaling import RELATIONS


@dataclass(frozen=True)
class RuptureModel:
    """One fault's ruptures, ready to be solved for. Arrays have a value for each rupture."""

    fault: FaultData
    settings: RateSettings
    a_priori: APriori
    #: Whether the a-priori rates were made for it, because the user gave none.
    generated: bool
    lower_bound: Floats
    magnitude: Floats
    mean_moment_nm: Floats
    #: μ A D: what each rupture takes from the slip rates. It is its mean moment, unless its slip is scaled by length.
    spent_moment_nm: Floats
    #: D of equation set 1.
    slip: Slip
    #: The equations of the fault's `equation_sets`. They are on the reported rates.
    constraints: Equations
    #: True if all of a rupture's earthquakes have just its magnitude. Their bin then only says where they are counted.
    exact_magnitudes: bool = False

    @property
    def target_mm_yr(self) -> Floats:
        """The slip rates that the ruptures must supply."""
        return self.settings.reduced(self.fault.slip_rate_mm_yr)

    @property
    def sigma_mm_yr(self) -> Floats:
        """The sigmas of `target_mm_yr`."""
        return self.settings.reduced(self.fault.sigma_mm_yr)

    @property
    def mean_slip_m(self) -> Floats:
        """Each rupture's slip averaged over its area, D."""
        return self.slip.mean_m

    @cached_property
    def spread(self) -> Spread:
        """How each rupture's earthquakes are shared among the magnitude bins."""
        return gaussian_spread(self.magnitude, self.settings.mag_sigma, self.settings.mag_truncation)

    @cached_property
    def reported_per_solved(self) -> Floats:
        """The factor that keeps a rupture's moment rate once its magnitudes are binned."""
        if self.exact_magnitudes:
            return np.ones(len(self.magnitude))
        factor, settings = self.mean_moment_nm / self.spread.mean_moment_nm, self.settings
        if self.fault.listed_magnitude is None or not has_no_spread(settings.mag_sigma, settings.mag_truncation):
            return factor
        # A magnitude that was typed, and is not spread, is exact too.
        return np.where(np.isnan(self.fault.listed_magnitude), factor, 1.0)

    def with_generated(self, prior: APriori) -> "RuptureModel":
        """Return this model with a generated a-priori model, and the lower bounds that follow from it."""
        lower_bound = _lower_bounds(self.fault, prior, self.settings)
        return replace(self, a_priori=prior, generated=True, lower_bound=lower_bound)

    def seen_on(self, segments: Integers, own_detection: np.ndarray | None = None) -> sparse.csr_array:
        """G of equation set 2: the share of each rupture's events that a trench on each of these segments records.

        Args:
            segments: The place of each trench's segment.
            own_detection: Each one's own trench_detection, or "" for the setting.
        """
        usual = self.settings.trench_detection
        if own_detection is None or not len(segments):
            return self._seen_by(usual, segments)
        laws = np.where(own_detection == "", usual, own_detection)
        if len(set(laws)) == 1:
            return self._seen_by(laws[0], segments)
        return sum(sparse.diags_array(1.0 * (laws == law)) @ self._seen_by(law, segments) for law in sorted(set(laws)))

    def _seen_by(self, law: str, segments: Integers) -> sparse.csr_array:
        ruptures = self.fault.ruptures
        if not len(segments):
            return sparse.csr_array((0, len(ruptures)))
        pairs = np.flatnonzero(np.isin(np.arange(ruptures.segment_count), segments)[ruptures.segments])
        rupture = np.searchsorted(ruptures.starts, pairs, side="right") - 1
        shares = self._detection(law, pairs, rupture) if len(pairs) else np.zeros(0)
        if self.fault.floating.any():
            shares = shares * self.fault.reach[pairs]
        shape = ruptures.segment_count, len(ruptures)
        return sparse.csr_array((shares, (ruptures.segments[pairs], rupture)), shape)[segments]

    def _detection(self, law: str, pairs: Integers, rupture: Integers) -> Floats:
        """The chance that a trench records the rupture, for each of these rupture-segment pairs."""
        if law == "certain":
            return np.ones(len(pairs))
        if law == "magnitude":
            return (self.spread.shares * chance_of_surface_rupture(self.spread.centres)).sum(axis=1)[rupture]
        return detection.chance_by_position(self.magnitude[rupture], self.fault.from_the_nearer_end(pairs, rupture))

    @property
    def scaling_constant(self) -> Floats:
        """For floating sources, magnitude less log10(area of one rupture); NaN for the others."""
        constant, relation = np.full(len(self.magnitude), np.nan), RELATIONS[self.settings.mag_area]
        if self.fault.floating.any():
            shapes = self.fault.shapes
            width_km, scaled = shapes.width_km, self.magnitude - self.settings.mag_correction
            for source in np.flatnonzero(self.fault.floating):
                share = np.broadcast_to(shapes.seismic_share, scaled.shape)[source]
                area = relation.area_km2(scaled[source], width_km[source], shapes.rake_deg[source], share)
                constant[source] = self.magnitude[source] - np.log10(area)
        return constant

    def slip_rate_mm_yr(self, rate_per_yr: Floats) -> Floats:
        """The slip rate that these rupture rates give each segment: Σ D f, the left side of equation set 1."""
        return 1e3 * self.slip.on_segments(rate_per_yr)


class Sizes(NamedTuple):
    """How large each rupture is by its scaling relation. The fields are those of `RuptureModel`."""

    magnitude: Floats
    mean_moment_nm: Floats
    spent_moment_nm: Floats


def scaled_sizes(fault: FaultData, settings: RateSettings) -> Sizes:
    """Return each rupture's magnitude from the scaling relation, unless it is listed, and its moment in N m.

    Args:
        fault: Its data.
        settings: Those that hold on it.

    Raises:
        DataError: The settings leave no slip for ruptures, or contradict one another.
    """
    if settings.reduction == 0:
        raise DataError(
            "no slip is left for ruptures; raise coupling, or lower aftershock_fraction or background_fraction"
        )
    factor = mean_moment_factor(settings.mag_sigma, settings.mag_truncation)
    magnitude = RELATIONS[settings.mag_area].magnitude(fault.shapes) + settings.mag_correction
    if fault.listed_magnitude is not None:
        magnitude = np.where(np.isnan(fault.listed_magnitude), magnitude, fault.listed_magnitude)
    moment = factor * moment_of(magnitude)
    return Sizes(magnitude, moment, _spent_moment_nm(fault, settings, moment))


def build_model(
    fault: FaultData, settings: RateSettings, sizes: Sizes, generated: APriori | None = None
) -> RuptureModel:
    """Return the fault's ruptures with their slips, lower bounds and further constraints.

    The slip model shares each rupture's mean slip among its segments. Under `characteristic` it goes the other way,
    from the segments' slip to the magnitude (Appendix G, equation 5).

    Args:
        fault: Its data.
        settings: Those that hold on it.
        sizes: As `scaled_sizes` gives them.
        generated: An a-priori model to take the place of the fault's own.
    """
    (magnitude, moment, spent), prior = sizes, generated or fault.a_priori
    lower_bound = _lower_bounds(fault, prior, settings)
    if settings.slip_model == slip_models.CHARACTERISTIC:
        rates = np.maximum(prior.rate_per_yr, lower_bound)
        segment_slip = _characteristic_slip_m(fault, rates, settings.reduced(fault.slip_rate_mm_yr))
        # Equation 5. A rupture that cannot happen has no such slip, and keeps the magnitude of its area.
        moment = np.where(
            fault.locked | fault.floating, moment, fault.ruptures.total(moment_from_slip(fault.area_km2, segment_slip))
        )
        factor = mean_moment_factor(settings.mag_sigma, settings.mag_truncation)
        magnitude, spent = magnitude_of(moment / factor), moment
        slip = _slip(fault, spent, segment_slip[fault.ruptures.segments])
    elif settings.slip_model == "uniform" and not fault.floating.any():
        slip = _slip(fault, spent, None)
    else:
        by_pair_m = slip_models.SHAPES[settings.slip_model](fault)
        by_pair_m *= fault.ruptures.to_pairs(slip_from_moment(fault.rupture_area_km2, spent))
        slip = _slip(fault, spent, by_pair_m)
    constraints = _constraints(fault, settings, magnitude, slip)
    return RuptureModel(
        fault, settings, prior, generated is not None, lower_bound, magnitude, moment, spent, slip, constraints
    )


def _spent_moment_nm(fault: FaultData, settings: RateSettings, moment_nm: Floats) -> Floats:
    """A floating source has no length of its own, and so always spends its moment."""
    if settings.slip_scaling == slip_scaling.FROM_MOMENT:
        return moment_nm
    if settings.slip_model == slip_models.CHARACTERISTIC:
        raise DataError(
            f"slip_model=characteristic takes slip from the a-priori rates, and slip_scaling={settings.slip_scaling} "
            "from length; choose one of them"
        )
    slip_m = slip_scaling.FROM_LENGTH[settings.slip_scaling](fault.shapes)
    return np.where(fault.floating, moment_nm, moment_from_slip(fault.rupture_area_km2, slip_m))


def _constraints(fault: FaultData, settings: RateSettings, magnitude: Floats, slip: Slip) -> Equations:
    if not fault.equation_sets:
        return stacked([], len(magnitude))
    spread = gaussian_spread(magnitude, settings.mag_sigma, settings.mag_truncation)
    sized = SizedRuptures(fault.names, fault.ruptures, spread, slip)
    return stacked([equations(sized, settings) for equations in fault.equation_sets], len(magnitude))


def _lower_bounds(fault: FaultData, prior: APriori, settings: RateSettings) -> Floats:
    return a_priori.lower_bounds(prior, settings.min_fraction_unknown, settings.min_fraction_unlikely) * ~fault.locked


def _slip(fault: FaultData, spent_nm: Floats, by_pair_m: Floats | None) -> Slip:
    """D, from the moment that each rupture spends and, unless it is uniform, the slip on each rupture-segment pair."""
    ruptures, mean_m = fault.ruptures, slip_from_moment(fault.rupture_area_km2, spent_nm)
    if by_pair_m is not None and fault.floating.any():
        # Over many events a floating source has no taper: it takes moment where moment builds up.
        spread = slip_models.wgcep2002(fault) * ruptures.to_pairs(mean_m)
        by_pair_m = np.where(ruptures.to_pairs(fault.floating), spread, by_pair_m)
    return Slip(ruptures, mean_m, by_pair_m)


def _characteristic_slip_m(fault: FaultData, rates: Floats, target_mm_yr: Floats) -> Floats:
    """Each segment always slips the same amount: its slip rate over its a-priori event rate."""
    event_rate = fault.ruptures.matrix(fault.reach) @ np.where(fault.locked, 0, rates)
    idle = (event_rate == 0) & (fault.ruptures.on_segments(~fault.locked) > 0)
    if idle.any():
        raise DataError(
            f"characteristic slip needs an a-priori rate on every segment, and there is none on "
            f"{listing(np.array(fault.names)[idle])}; add one, or choose another slip_model"
        )
    return target_mm_yr * 1e-3 / np.where(event_rate > 0, event_rate, np.inf)
