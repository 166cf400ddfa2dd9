"""Maps, on plain longitude and latitude scaled for the middle latitude."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from faultrates.reports import background
from faultrates.reports.exports.geojson import probability_name, segment_values
from faultrates.reports.figures import style
from faultrates.reports.figures.probabilities import above, window
from faultrates.reports.report import Scope
from faultrates.reports.surfaces import read_surfaces
from faultrates.schema.problems import DataError


def unwrapped(points: np.ndarray, near: float) -> np.ndarray:
    """Longitudes made continuous across the 180th meridian."""
    return np.column_stack([(points[:, 0] - near + 180) % 360 - 180 + near, points[:, 1]])


def new_map(scope: Scope, points: np.ndarray, panels: int) -> tuple[Figure, list[Axes]]:
    """Side-by-side axes that hold the points, neither very wide nor very tall, with the coastlines."""
    middle, squeeze = (points.min(axis=0) + points.max(axis=0)) / 2, np.cos(np.radians(points[:, 1].mean()))
    width, height = np.maximum(np.ptp(points, axis=0) * (squeeze, 1), 0.05) * 1.08
    width, height = max(width, height / (1.6 if panels > 1 else 0.9)), max(height, width / 2)
    figure = style.new_figure(1.6 + (style.WIDTH_IN / panels - 0.6) * height / width)
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    behind = Path.make_compound_path(*map(Path, background.lines_in(scope, background.box_round(points))))
    for one in axes:
        if len(behind):
            # As an artist it does not widen the axes. It lies over any cells, and under any faults.
            one.add_artist(PathPatch(behind, fill=False, edgecolor="#8A96A0", linewidth=0.5, zorder=1.5))
        one.update_datalim(middle + np.array([[-0.5], [0.5]]) * (width / squeeze, height))
        one.margins(0)
        one.set_aspect(1 / squeeze, adjustable="datalim")
        one.set_xlabel("Longitude (°)")
        one.locator_params(nbins=5)
        one.ticklabel_format(useOffset=False)
        if np.abs(points[:, 0]).max() > 180:
            one.xaxis.set_major_formatter(lambda value, _: f"{180 - (180 - value) % 360:.6g}".replace("-", "−"))
    axes[0].set_ylabel("Latitude (°)")
    return figure, axes


def colour_by(drawn: ScalarMappable, axes: Axes, values: np.ndarray, label: str, zero: str = "#E4E4E4") -> None:
    """On a log scale, which stops at 100 if the label says that it is in percent."""
    low, high = style.log_range(values, 4)
    limits = low, min(high, 100) if label.endswith("(%)") else high
    drawn.set_norm(LogNorm(*limits))
    drawn.set_cmap(style.RATE_COLOURS)
    drawn.set_cmap(drawn.get_cmap().with_extremes(bad=zero))
    bar = axes.figure.colorbar(drawn, ax=axes, label=label, orientation="horizontal", shrink=0.9, aspect=25)
    style.log_ticks(bar.ax.xaxis, *limits, crowded=True)


def participation(scope: Scope) -> Figure:
    """How often each segment takes part in a rupture and, given a forecast, how likely it is to. Grey is 0."""
    surfaces, values = read_surfaces(scope, complete=False), segment_values(scope)
    if not surfaces:
        raise DataError("the study has no segments to put on this map")
    traces = [unwrapped(surface.trace, surfaces[0].trace[0, 0]) for surface in surfaces]
    panels = [("rate_per_yr", 1, "Participation rate", style.RATE_LABEL)]
    if scope.forecasts:
        threshold = scope.threshold()
        panels.append((probability_name(threshold), 100, f"Probability, {above(threshold)}", f"{window(scope)} (%)"))
    figure, axes = new_map(scope, np.concatenate(traces), len(panels))
    for one, (name, scale, title, label) in zip(axes, panels):
        shades = scale * np.array([values[surface.segment_id].get(name) or 0.0 for surface in surfaces])
        order = np.argsort(shades)
        lines = LineCollection(
            [traces[index] for index in order],
            array=shades[order],
            linewidths=2.5 if len(traces) < 300 else 1.1,
            capstyle="round",
        )
        lines.set_rasterized(len(traces) > 1000)
        one.add_collection(lines, autolim=False)
        one.set_title(title)
        colour_by(lines, one, shades, label)
    return figure
