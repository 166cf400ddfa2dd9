"""Model against data along a fault, after Appendix G's Figures 10 to 16."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from faultrates.reports.figures import style
from faultrates.reports.figures.fault_axis import FaultAxis
from faultrates.reports.report import ON_SEGMENTS, Scope

#: No more branches than this are drawn one by one.
MOST_BRANCHES = 60
DRAWN = f"run = $run AND fault = $fault AND (branch_id <= {MOST_BRANCHES} OR branch = $branch)"


def branch_lines(axes: Axes, lines: dict[str, np.ndarray], chosen: str, mean: np.ndarray) -> dict[str, Any]:
    """Each branch in grey, the chosen one in blue and the mean in black; returns their legend entries."""
    if len(lines) == 1:
        return {"Model": axes.plot(*mean.T, color=style.BLUE, linewidth=1.6)[0]}
    axes.add_collection(LineCollection(list(lines.values()), colors=style.GREY, linewidths=0.7))
    entries: dict[str, Any] = {"Branches": Line2D([], [], color=style.GREY, linewidth=0.7)}
    if chosen in lines:
        entries[style.text(chosen, 40)] = axes.plot(*lines[chosen].T, color=style.BLUE, linewidth=1.5)[0]
    return entries | {"Weighted mean": axes.plot(*mean.T, color=style.INK, linewidth=1.3, linestyle=(0, (4, 1.2)))[0]}


def _model(scope: Scope, column: str, title: str) -> tuple[Figure, Axes, FaultAxis, dict[str, Any], np.ndarray]:
    axis = FaultAxis.of(scope)
    figure = style.new_figure(3.3 if len(axis.names) <= 12 else 4)
    axes = figure.subplots()
    rows = scope.arrays(
        f"SELECT branch, segment_id, {column} AS y FROM segment_rate WHERE {DRAWN} AND {ON_SEGMENTS} ORDER BY branch_id"
    )
    lines = {
        name: np.column_stack(axis.steps(rows["segment_id"][rows["branch"] == name], rows["y"][rows["branch"] == name]))
        for name in dict.fromkeys(rows["branch"])
    }
    mean = scope.arrays(
        f"SELECT segment_id, mean_{column} AS y FROM segment_mean_rate WHERE run = $run AND {ON_SEGMENTS}"
    )
    entries = branch_lines(axes, lines, scope.chosen_branch, np.column_stack(axis.steps(mean["segment_id"], mean["y"])))
    axis.decorate(axes)
    axes.set_title(f"{style.text(scope.named_fault)}: {title}")
    return figure, axes, axis, entries, rows["y"]


def _data(axes: Axes, x: np.ndarray, y: np.ndarray, low: np.ndarray, high: np.ndarray) -> Any:
    few = len(x) <= 40
    bars = np.nan_to_num(np.maximum([y - low, high - y], 0))
    options: dict[str, Any] = {
        "markersize": 4 if few else 1.2,
        "elinewidth": 1 if few else 0.3,
        "capsize": 2.5 * few,
        "zorder": 5 if few else 1,
    }
    return axes.errorbar(x, y, bars, fmt="o", color=style.VERMILION, rasterized=len(x) > 400, **options)


def slip_rate(scope: Scope) -> Figure:
    """Modelled slip rate on each segment, against the data after reduction. A dashed upright marks a fork."""
    figure, axes, axis, entries, modelled = _model(scope, "slip_rate_mm_yr", "slip rate")
    data = scope.arrays(f"FROM slip_residual WHERE run = $run AND {ON_SEGMENTS} AND branch = $branch")
    target, reach = data["target_mm_yr"], 1.96 * np.nan_to_num(data["sigma_mm_yr"])
    bars = _data(axes, axis.centres_km[axis.places(data["segment_id"])], target, target - reach, target + reach)
    axes.set(
        ylabel="Slip rate (mm/yr)", ylim=(0, 1.08 * max(modelled.max(initial=0), (target + reach).max(initial=0)) or 1)
    )
    style.legend(figure, {"Data, 95% bounds": bars} | entries)
    return figure


def event_rate(scope: Scope) -> Figure:
    """Modelled rate of earthquakes on each segment, against trench rates. Sites are spaced evenly on a segment."""
    figure, axes, axis, entries, modelled = _model(scope, "rate_per_yr", "event rate")
    sites = scope.arrays(
        f"""SELECT segment_id, rate_per_yr AS y,
            coalesce(lower95_per_yr, rate_per_yr - 1.96 * sigma_per_yr) AS low,
            coalesce(upper95_per_yr, rate_per_yr + 1.96 * sigma_per_yr) AS high,
            row_number() OVER (PARTITION BY segment_id ORDER BY position_km, site_id)
                / (1 + count(*) OVER (PARTITION BY segment_id)) AS share
        FROM internal_site JOIN internal_segment USING (run, segment_id)
        WHERE run = $run AND {ON_SEGMENTS} AND rate_per_yr IS NOT NULL"""
    )
    if len(index := axis.places(sites["segment_id"])):
        x = axis.edges_km[index] + sites["share"] * np.diff(axis.edges_km)[index]
        entries = {"Trenches, 95% bounds": _data(axes, x, sites["y"], sites["low"], sites["high"])} | entries
    style.log_axis(axes, "y", style.log_range(np.concatenate([modelled, sites["y"], sites["low"], sites["high"]]), 5))
    axes.set_ylabel(style.RATE_LABEL)
    style.legend(figure, entries)
    return figure
