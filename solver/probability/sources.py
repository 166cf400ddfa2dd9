"""Probabilities of segments and of the sources that break them.

Arrays have a row for each branch, and a column for each segment or source.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from faultrates.schema.settings import ForecastSettings
from faultrates.solver.arrays import Flags, Floats
from faultrates.solver.probability import renewal
from faultrates.solver.probability.models import MODELS

#: For a segment that has none of its own, as in Appendix N.
USUAL_APERIODICITY = 0.5


@dataclass(frozen=True)
class Segments:
    """What the models need to know of the segments. A blank is NaN."""

    rate_per_yr: Floats
    #: From the data, before any reduction.
    slip_rate_mm_yr: Floats
    length_km: Floats
    area_km2: Floats
    #: Bounds on the time since the last event: equal for a known year, and 0 and infinity for an unknown one.
    least_elapsed_yr: Floats
    most_elapsed_yr: Floats
    clock_change_yr: Floats
    aperiodicity: Floats
    rate_ratio: Floats
    last_slip_m: Floats


@dataclass(frozen=True)
class Sources:
    #: Segments by sources: 1 where a source lies on a segment.
    lies_on: sparse.csc_array
    #: The sources that break whole segments. The others are Poissonian under any renewal model.
    whole: Flags

    def mean(self, by_segment: Floats, weights: Floats, otherwise: float) -> Floats:
        """Each source's weighted mean over its segments."""
        by_segment, weights = np.broadcast_arrays(np.atleast_2d(by_segment), weights)
        total = weights @ self.lies_on
        return np.divide(
            (by_segment * weights) @ self.lies_on, total, out=np.full(total.shape, float(otherwise)), where=total > 0
        )


def poisson(rate_per_yr: Floats, years: float) -> Floats:
    return np.abs(np.expm1(-rate_per_yr * years))


def aperiodicities(stated: Floats, setting: float | str) -> Floats:
    if setting == "segment":
        return np.clip(np.nan_to_num(stated, nan=USUAL_APERIODICITY), 0.01, 10)
    return np.full(stated.shape, float(setting))


def segment_probability(segments: Segments, settings: ForecastSettings, years: float) -> Floats:
    """Each segment's own probability."""
    model, pace = MODELS[settings.probability_model], segments.rate_per_yr
    if model.empirical:
        pace = pace * np.nan_to_num(segments.rate_ratio, nan=1)
    if model.time_predictable:
        recovery = segments.slip_rate_mm_yr * 1e-3 / segments.last_slip_m
        pace = np.where(np.isnan(recovery) | (pace == 0), pace, recovery)
    if model.log_survival is None:
        return poisson(pace, years)
    # A clock change means nothing where there is no clock to change.
    dated = (segments.least_elapsed_yr > 0) | np.isfinite(segments.most_elapsed_yr)
    shift = np.nan_to_num(segments.clock_change_yr) * settings.clock_change * dated
    moving = np.where(pace > 0, pace, 1)
    least, most = ((elapsed + shift) * moving for elapsed in (segments.least_elapsed_yr, segments.most_elapsed_yr))
    aperiodicity = aperiodicities(segments.aperiodicity, settings.aperiodicity)
    return renewal.conditional(model.log_survival, least, most, years * moving, aperiodicity) * (pace > 0)


@dataclass(frozen=True)
class Outlook:
    """How the next years differ from the long term, for each source."""

    years: float
    #: Multiplies the rate of a Poissonian source.
    ratio: Floats
    #: For a renewal source, its probability per unit of rate; otherwise NaN.
    exposure_yr: Floats

    def probability(self, rate_per_yr: Floats) -> Floats:
        """From each source's rate above any magnitude. It can exceed 1 in a long window."""
        renewed = rate_per_yr * self.exposure_yr
        return np.where(np.isnan(renewed), poisson(rate_per_yr * self.ratio, self.years), renewed)


def outlook(segments: Segments, own: Floats, sources: Sources, settings: ForecastSettings, years: float) -> Outlook:
    """By Appendix N's equation 1, a rupture takes the mean of P / rate over its segments, weighted by moment rate."""
    model = MODELS[settings.probability_model]
    ratio, exposure = np.ones(1), np.full(1, np.nan)
    if model.empirical:
        ratio = sources.mean(np.nan_to_num(segments.rate_ratio, nan=1), segments.length_km, 1)
    if model.log_survival is not None:
        rate = segments.rate_per_yr
        per_rate = np.divide(own, rate, out=np.full(own.shape, float(years)), where=rate > 0)
        exposure = np.where(
            sources.whole, sources.mean(per_rate, segments.area_km2 * segments.slip_rate_mm_yr, years), np.nan
        )
    return Outlook(years, ratio, exposure)


def participation(sources: Sources, probability: Floats, floating_count: Floats) -> Floats:
    """Each segment's chance of any of its ruptures, given the expected number of floating ones on it."""
    hazard = -np.log1p(-np.minimum(probability * sources.whole, 1 - 1e-16))
    return np.abs(np.expm1(-(hazard @ sources.lies_on.T) - floating_count))
