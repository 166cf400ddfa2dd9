"""A renewal model's chance of an event in a window, given what is known of the last one.

Time is in mean recurrence intervals throughout.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.probability.models import LogSurvival

#: Far beyond any real case; here the hazard is steady, or the event certain.
LATEST = 1e6


def log_survival(model: LogSurvival, time: Floats, aperiodicity: Floats) -> Floats:
    """Return the log of the chance of no event by each time, which may be 0 or less.

    A clock that has been set back can be below zero, where nothing can happen yet.

    Args:
        model: The distribution of the intervals.
        time: Since the last event, in mean intervals.
        aperiodicity: The intervals' coefficient of variation.
    """
    return np.where(time > 1e-100, model(np.maximum(time, 1e-100), aperiodicity), 0)


def after(model: LogSurvival, elapsed: Floats, window: Floats, aperiodicity: Floats) -> Floats:
    """Return the chance of an event in a window, given the time since the last: 1 − S(elapsed + window) / S(elapsed).

    Args:
        model: The distribution of the intervals, which gives S.
        elapsed: From the last event to the start of the window, in mean intervals.
        window: Its length, in mean intervals.
        aperiodicity: The intervals' coefficient of variation.
    """
    elapsed = np.minimum(elapsed, LATEST)
    start, end = (log_survival(model, time, aperiodicity) for time in (elapsed, elapsed + window))
    return np.where(start < -1e300, 1, np.abs(np.expm1(np.minimum(end - start, 0))))


def between(model: LogSurvival, least: Floats, most: Floats, window: Floats, aperiodicity: Floats) -> Floats:
    """Return the chance of an event in a window, as the mean of `after` over a range of times since the last.

    Args:
        model: The distribution of the intervals.
        least: The least time since the last event, in mean intervals. This and the next three have one dimension.
        most: The most that it can be.
        window: The length of the window, in mean intervals.
        aperiodicity: The intervals' coefficient of variation.
    """
    nodes, weights = leggauss(48)
    elapsed = least[:, None] + (most - least)[:, None] * (nodes + 1) / 2
    return np.minimum(after(model, elapsed, window[:, None], aperiodicity[:, None]) @ weights / 2, 1)


def not_within(model: LogSurvival, least: Floats, window: Floats, aperiodicity: Floats) -> Floats:
    """Return the chance of an event in a window, given only that there has been none for a time h.

    It is 1 − I(h + window) / I(h), where I integrates S from there on. The panels of the integral widen fourfold away
    from h, with more of them about the mean.

    Args:
        model: The distribution of the intervals, which gives S.
        least: h, in mean intervals. This and the next two have one dimension.
        window: The length of the window, in mean intervals.
        aperiodicity: The intervals' coefficient of variation.
    """
    least, window, aperiodicity = np.minimum(least, LATEST)[:, None], window[:, None], aperiodicity[:, None]
    widening = np.broadcast_to(np.append(0, 4.0 ** np.arange(-10, 9)), (len(least), 20))
    about_mean = np.maximum(1 + aperiodicity * np.arange(-6, 7, 1.5) - least, 0)
    edges = np.sort(np.hstack([widening, about_mean, np.maximum(-least, 0), window]))
    nodes, weights = leggauss(10)
    widths = np.diff(edges)
    times = (least + edges[:, :-1])[..., None] + widths[..., None] * (nodes + 1) / 2
    logs = log_survival(model, times, aperiodicity[..., None])
    parts = np.exp(logs - logs.max(axis=(1, 2), keepdims=True)) @ weights * widths
    total = parts.sum(axis=1)
    inside = (parts * (edges[:, 1:] <= window)).sum(axis=1)
    certain = (total == 0) | (logs.max(axis=(1, 2)) < -1e300)
    return np.where(certain, 1, np.minimum(inside / np.where(certain, 1, total), 1))


def conditional(model: LogSurvival, least: Floats, most: Floats, window: Floats, aperiodicity: Floats) -> Floats:
    """Return the chance of an event in a window, whether the last one has a date, a range of dates or none.

    Args:
        model: The distribution of the intervals.
        least: The least time since the last event, in mean intervals.
        most: The most that it can be: the same for a known date, and infinite if there is no bound.
        window: The length of the window, in mean intervals.
        aperiodicity: The intervals' coefficient of variation.
    """
    least, most, window, aperiodicity = np.broadcast_arrays(least, most, window, aperiodicity)
    chance = after(model, least, window, aperiodicity)
    ranged, open_ended = np.isfinite(most) & (most > least), np.isinf(most)
    if ranged.any():
        chance[ranged] = between(model, least[ranged], most[ranged], window[ranged], aperiodicity[ranged])
    if open_ended.any():
        chance[open_ended] = not_within(model, least[open_ended], window[open_ended], aperiodicity[open_ended])
    return chance
