"""Probabilities of segments and of the sources that break them.

Arrays have a row for each branch, and a column for each segment or source.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from faultrates.schema.settings import ForecastSettings
from faultrates.solver.numerics.arrays import Flags, Floats, Integers
from faultrates.solver.probability import renewal, stress_step
from faultrates.solver.probability.models import MODELS
from faultrates.solver.ruptures.members import Ruptures

#: For a segment that has none of its own, as in Appendix N.
USUAL_APERIODICITY = 0.5


@dataclass(frozen=True)
class Segments:
    """What the models need to know of the segments. A blank is NaN."""

    #: Of the earthquakes that renew it.
    rate_per_yr: Floats
    #: From the data, before any reduction.
    slip_rate_mm_yr: Floats
    length_km: Floats
    area_km2: Floats
    #: Bounds on the time since the last event: equal for a known year, and 0 and infinity for an unknown one.
    least_elapsed_yr: Floats
    most_elapsed_yr: Floats
    clock_change_yr: Floats
    stress_step_yr: Floats
    #: From the stress step to the window's start.
    since_step_yr: Floats
    aperiodicity: Floats
    #: The mean of its empirical ratio along its length, counting as 0 the `unrated_share` that has none.
    rate_ratio: Floats
    unrated_share: Floats
    last_slip_m: Floats
    #: False where nothing breaks whole segments, as on a Type-B fault. Such a segment is Poissonian.
    renews: Flags

    def on_branch(self, row: int) -> "Segments":
        """Return the segments as they are on the branch in this row, with arrays of one dimension."""
        return Segments(*(values[row] if values.ndim > 1 else values for values in vars(self).values()))

    def among(self, kept: Flags | Integers) -> "Segments":
        """Return only some of the segments, picked by flags or by their places."""
        return Segments(*(values[..., kept] for values in vars(self).values()))

    def shift_yr(self, settings: ForecastSettings) -> Floats:
        """Return each segment's clock change in years; 0 if those are turned off, or it has no date to change."""
        dated = (self.least_elapsed_yr > 0) | np.isfinite(self.most_elapsed_yr)
        return np.nan_to_num(self.clock_change_yr) * settings.clock_change * dated

    def clocks_yr(self, settings: ForecastSettings) -> tuple[Floats, Floats]:
        """Return the least and the most years on each segment's clock, after any clock change."""
        shift = self.shift_yr(settings)
        return self.least_elapsed_yr + shift, self.most_elapsed_yr + shift

    def empirical_ratio(self, settings: ForecastSettings) -> Floats:
        """Return each segment's recent rate over its long-term one, with rate_ratio_elsewhere where it has none."""
        return self.rate_ratio + self.unrated_share * settings.rate_ratio_elsewhere


@dataclass(frozen=True)
class Sources:
    """Which segments each source of a run lies on."""

    members: Ruptures
    #: The sources that break whole segments. The others are Poissonian under any renewal model.
    whole: Flags

    @cached_property
    def _lies_on(self) -> sparse.csc_array:
        return self.members.matrix(np.ones(len(self.members.segments)))

    def total(self, by_segment: Floats) -> Floats:
        """Return for each source the sum of some value over its segments."""
        if self.members.are_many:
            return np.apply_along_axis(self.members.shared.total, -1, by_segment)
        return by_segment @ self._lies_on

    def on_segments(self, by_source: Floats) -> Floats:
        """Return for each segment the sum of some value over the sources that break it whole."""
        if self.members.are_many:
            return np.apply_along_axis(self.members.shared.on_subsections, -1, by_source * self.whole)
        return (by_source * self.whole) @ self._lies_on.T

    @cached_property
    def renewing_segments(self) -> Flags:
        """The segments that some source breaks whole. Only those can follow a renewal model."""
        return self.on_segments(np.ones(len(self.whole))) > 0

    def mean(self, by_segment: Floats, weights: Floats, otherwise: float) -> Floats:
        """Return for each source the weighted mean of some value over its segments.

        Args:
            by_segment: The value.
            weights: Each segment's weight, such as its area.
            otherwise: The result for a source whose segments have no weight.
        """
        by_segment, weights = np.broadcast_arrays(np.atleast_2d(by_segment), weights)
        total = self.total(weights)
        return np.divide(
            self.total(by_segment * weights), total, out=np.full(total.shape, float(otherwise)), where=total > 0
        )


def poisson(rate_per_yr: Floats, years: float | Floats) -> Floats:
    """Return the chance of one or more events in a Poisson process: P = 1 − exp(−rate × years)."""
    return np.abs(np.expm1(-rate_per_yr * years))


def aperiodicities(stated: Floats, setting: float | str) -> Floats:
    """Return each segment's aperiodicity.

    Args:
        stated: The segments' own, with NaN for a blank.
        setting: "segment" to use those, or one number for all.
    """
    if setting == "segment":
        return np.clip(np.nan_to_num(stated, nan=USUAL_APERIODICITY), 0.01, 10)
    return np.full(stated.shape, float(setting))


def segment_probability(segments: Segments, settings: ForecastSettings, years: float | Floats) -> Floats:
    """Return each segment's own probability of breaking in a window (Appendix N).

    Under a renewal model, the time since the last event and the window are first put in mean intervals, by
    multiplying them by the segment's rate. The time-predictable model takes that rate as slip rate / last slip.

    Args:
        segments: Their rates and clocks.
        settings: These name the probability model.
        years: The length of the window.
    """
    model, pace = MODELS[settings.probability_model], segments.rate_per_yr
    if model.empirical:
        pace = pace * segments.empirical_ratio(settings)
    if model.time_predictable:
        recovery = segments.slip_rate_mm_yr * 1e-3 / segments.last_slip_m
        pace = np.where(np.isnan(recovery) | (pace == 0) | ~segments.renews, pace, recovery)
    if model.log_survival is None:
        return poisson(pace, years)
    moving = np.where(pace > 0, pace, 1)
    least, most = (elapsed * moving for elapsed in segments.clocks_yr(settings))
    aperiodicity = aperiodicities(segments.aperiodicity, settings.aperiodicity)
    *given, renews = np.broadcast_arrays(least, most, years * moving, aperiodicity, segments.renews & (pace > 0))
    chance = poisson(np.broadcast_to(pace, renews.shape), years)
    chance[renews] = renewal.conditional(model.log_survival, *(values[renews] for values in given))
    if (
        model.takes_steps
        and settings.stress_step
        and (stepped := renews & (np.nan_to_num(segments.stress_step_yr) != 0)).any()
    ):
        times = (segments.stress_step_yr, segments.since_step_yr, segments.shift_yr(settings))
        size, since, shift = (np.broadcast_to(time * moving, renews.shape)[stepped] for time in times)
        *given, aperiodicity = (values[stepped] for values in given)
        chance[stepped] = stress_step.conditional(stress_step.Steps(size, since, shift, aperiodicity), *given)
    return chance


@dataclass(frozen=True)
class Outlook:
    """What turns each source's rate above any magnitude into a probability. The regions' views do so too."""

    #: The rate of its largest earthquakes, which follow a renewal model; 0 for a Poissonian source.
    renewal_rate_per_yr: Floats
    #: Their probability per unit of rate.
    renewal_exposure_yr: Floats
    #: The expected number of the others per unit of rate. It has one row, for all branches.
    poisson_exposure_yr: Floats

    def others(self, rate_per_yr: Floats) -> Floats:
        """Return the expected number of each source's earthquakes that follow no renewal model.

        Args:
            rate_per_yr: Each source's rate above some magnitude.
        """
        return np.maximum(rate_per_yr - self.renewal_rate_per_yr, 0) * self.poisson_exposure_yr

    def probability(self, rate_per_yr: Floats) -> Floats:
        """Return each source's probability of an earthquake above some magnitude, in the window.

        It is R + (1 − R)(1 − exp(−N)). R is the rate of the earthquakes that renew it times their exposure, and N the
        expected number of the others. R is a sum over segments, and so can exceed 1 in a long window.

        Args:
            rate_per_yr: Each source's rate above that magnitude.
        """
        renewed = np.minimum(rate_per_yr, self.renewal_rate_per_yr) * self.renewal_exposure_yr
        return renewed + np.maximum(1 - renewed, 0) * poisson(self.others(rate_per_yr), 1)


def outlook(
    segments: Segments, own: Floats, sources: Sources, renewing_per_yr: Floats, settings: ForecastSettings, years: float
) -> Outlook:
    """Return the factors that turn rates into probabilities, by Appendix N's equation 1. A rupture's probability is

        P = f × Σ (Ṁ_s P_s / f_s) / Σ Ṁ_s

    where f is its rate, and the sums are over its segments, with moment rates Ṁ_s, rates f_s and `own`
    probabilities P_s. This returns the factor on f, so that it serves the rate above any magnitude.

    Args:
        segments: Their rates and moment rates.
        own: Their own probabilities, as `segment_probability` gives them.
        sources: Which segments each source lies on.
        renewing_per_yr: Each source's rate of the earthquakes that are large enough to reset clocks.
        settings: These name the probability model.
        years: The length of the window.
    """
    model, ratio = MODELS[settings.probability_model], np.ones((1, len(sources.whole)))
    if model.empirical:
        ratio = sources.mean(segments.empirical_ratio(settings), segments.length_km, 1)
    if model.log_survival is None:
        return Outlook(0 * renewing_per_yr, 0 * renewing_per_yr, ratio * years)
    per_rate = np.divide(
        own, segments.rate_per_yr, out=np.full(own.shape, float(years)), where=segments.rate_per_yr > 0
    )
    exposure = sources.mean(per_rate, segments.area_km2 * segments.slip_rate_mm_yr, years)
    return Outlook(renewing_per_yr * sources.whole, exposure * sources.whole, ratio * years)


def with_dated_sources(
    outlook: Outlook,
    rate_per_yr: Floats,
    weight: Floats,
    elapsed_yr: Floats,
    aperiodicity: Floats,
    model: str,
    years: float,
) -> Outlook:
    """Return the outlook with each stated source that has a last event renewing by itself.

    Args:
        outlook: That of all the sources.
        rate_per_yr: Each source's rate, which includes its weight.
        weight: The probability that it exists. That scales its chance of rupture, and not its recurrence.
        elapsed_yr: The time since its last event; NaN if it is not a stated source with a date.
        aperiodicity: Its own, or NaN for the usual one.
        model: The name of the probability model.
        years: The length of the window.
    """
    log_survival, dated = MODELS[model].log_survival, ~np.isnan(elapsed_yr) & (rate_per_yr > 0)
    if log_survival is None or not dated.any():
        return outlook
    source = np.nonzero(dated)[1]
    pace, spread = rate_per_yr[dated] / weight[source], np.nan_to_num(aperiodicity[source], nan=USUAL_APERIODICITY)
    exposure = outlook.renewal_exposure_yr.copy()
    exposure[dated] = renewal.after(log_survival, elapsed_yr[source] * pace, years * pace, spread) / pace
    return Outlook(np.where(dated, rate_per_yr, outlook.renewal_rate_per_yr), exposure, outlook.poisson_exposure_yr)


def hazard(probability: Floats) -> Floats:
    """Return −ln(1 − P) for each probability P. Unlike P, it adds up over independent sources."""
    return -np.log1p(-np.minimum(probability, 1 - 1e-16))


def chance_of(hazard: Floats) -> Floats:
    """Return the probability 1 − exp(−hazard). One that was certain comes back as exactly 1."""
    return np.where(hazard > 36, 1, poisson(hazard, 1))
