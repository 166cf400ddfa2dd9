"""Figures of the recorded earthquakes."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultrates.reports.figures import style
from faultrates.reports.report import Scope
from faultrates.reports.tables import observed as observed_tables
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError

_EARTHQUAKES = """
SELECT year, magnitude, coalesce(mainshock, false) AS mainshock, mainshock IS NOT NULL AS is_sorted
FROM earthquake_detail LEFT JOIN (FROM internal_earthquake WHERE observed_region = $declustered) USING (earthquake)
WHERE $region = 'all' OR earthquake IN (SELECT earthquake FROM internal_region_earthquake WHERE region = $region)
ORDER BY year"""
#: The region's own rows if it has any, and else those of every zone.
_PERIODS = """
SELECT region, list(min_magnitude ORDER BY min_magnitude), list(since_year ORDER BY min_magnitude) FROM completeness
WHERE region = $region OR $region NOT IN (SELECT region FROM completeness WHERE region IS NOT NULL)
GROUP BY region ORDER BY region NULLS FIRST LIMIT 5"""
#: A second panel shows the last years, if they have this share of the earthquakes in a fifth of the time or less.
_RECENT_SHARE = 0.9
#: Beyond this many, the points go into a file as one picture.
_MOST_VECTOR_POINTS = 5000


def magnitude_time(scope: Scope) -> Figure:
    """Each recorded earthquake's magnitude against time, with the periods of completeness, to help in choosing them."""
    law = observed_tables.stored_law(scope)
    region = scope.region or WHOLE_STUDY
    events = scope.arrays(_EARTHQUAKES, declustered=law["region"] if law and not law["stale"] else "")
    year, magnitude, mainshock, is_sorted = events.values()
    if not len(year):
        raise DataError(f"the table earthquake has no rows{'' if region == WHOLE_STUDY else f' in {region}'}")
    periods = scope.database.rows(_PERIODS, region=region)
    first, recent, last = (
        min([year[0], *(row[2][-1] for row in periods)]),
        np.quantile(year, 1 - _RECENT_SHARE),
        year[-1],
    )
    starts = [first, last - 1.3 * (last - recent)] if 0 < last - recent < (last - first) / 5 else [first]
    figure = style.new_figure(3.9)
    panels = figure.subplots(1, len(starts), sharey=True, squeeze=False)[0]
    # A dot is the larger, the fewer earthquakes are as large as it.
    sizes = np.clip(3000 / (len(year) - np.searchsorted(np.sort(magnitude), magnitude)), 0.6, 10)
    entries: dict[str, Artist] = {}
    for axes, start in zip(panels, starts):
        dots: dict[str, Any] = {"linewidths": 0, "rasterized": len(year) > _MOST_VECTOR_POINTS}
        for label, chosen, colour in (
            ("Not counted", ~is_sorted, style.SKY) if is_sorted.any() else ("Earthquakes", ~is_sorted, style.INK),
            ("Aftershocks and foreshocks", is_sorted & ~mainshock, style.GREY),
            ("Mainshocks" if law and law["decluster"] != "none" else "Earthquakes", mainshock, style.INK),
        ):
            if chosen.any():
                axes.scatter(year[chosen], magnitude[chosen], sizes[chosen], color=colour, **dots)
                [entries[label]] = axes.plot([], [], "o", color=colour, markersize=3)
        for colour, (zone, magnitudes, since) in zip(style.COLOURS[1:], periods):
            steps = [last, *np.repeat(since, 2)], [*np.repeat(magnitudes, 2), max(magnitude.max(), *magnitudes) + 0.2]
            [entries[style.text(f"Complete in {zone}" if zone else "Complete", 40)]] = axes.plot(*steps, color=colour)
        margin = max(last - start, 0.1) / 50
        axes.set(xlabel="Year", xlim=(start - margin, last + margin))
        axes.ticklabel_format(useOffset=False)
    where = "" if region == WHOLE_STUDY else f" in {region}"
    panels[0].set(ylabel="Magnitude", title=style.text(f"Recorded earthquakes{where}", 80 // len(panels)))
    if len(panels) > 1:
        panels[1].set_title("The last years")
    style.legend(figure, entries)
    return figure


def draw_observed(axes: Axes, magnitude: np.ndarray, rates: list[np.ndarray], floor: float) -> dict[str, Artist]:
    """Draw the observed rates and their bounds, and return their legend. A rate of 0 has its upper bound alone."""
    rate, lower, upper = rates
    seen, unseen = rate > 0, rate == 0
    bars = rate[seen] - np.maximum(np.minimum(lower[seen], rate[seen]), 0), upper[seen] - rate[seen]
    entries: dict[str, Any] = {}
    if seen.any():
        entries["Observed, with 95% bounds"] = axes.errorbar(
            magnitude[seen], rate[seen], bars, fmt="o", color=style.VERMILION, markersize=2.5, linewidth=0.8, zorder=3
        )
    if unseen.any():
        [entries["None observed: upper bound"]] = axes.plot(
            magnitude[unseen],
            np.maximum(upper[unseen], floor),
            "v",
            color=style.VERMILION,
            markersize=3,
            fillstyle="none",
        )
    return entries


def observed_rates(scope: Scope) -> Figure:
    """The rate of recorded earthquakes above each magnitude, with the Gutenberg-Richter law that fits them."""
    report, law = observed_tables.observed_rates(scope), observed_tables.stored_law(scope) or {}
    magnitude, _, *rates, fitted = np.array(report.rows, dtype=float).T
    figure, limits = style.new_figure(3.9), style.log_range(np.concatenate([rates[0], rates[2], fitted]), 9)
    axes = figure.subplots()
    entries = draw_observed(axes, magnitude, rates, limits[0])
    [entries[f"b = {law['b_value']:.2f} ± {law['b_sigma']:.2f}"]] = axes.plot(magnitude, fitted, color=style.INK)
    style.log_axis(axes, "y", limits)
    axes.set(xlabel="Magnitude", ylabel="Rate above (per year)", title=style.text(report.title, 80))
    style.legend(figure, entries)
    return figure
