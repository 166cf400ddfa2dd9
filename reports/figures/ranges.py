"""What the data allow, beside what was solved."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultrates.reports.figures import style
from faultrates.reports.figures.fault_axis import FaultAxis
from faultrates.reports.report import Scope
from faultrates.reports.tables.fit import bounded_branch


def bounds(scope: Scope) -> Figure:
    """The least and greatest rates that fit the data, and the solved ones. A bar to the foot reaches zero."""
    branch, sigmas = bounded_branch(scope)
    query = """FROM rate_bound LEFT JOIN (SELECT run, branch, rupture_id, magnitude
    FROM rupture_rate) USING (run, branch, rupture_id)
        WHERE run = $run AND fault = $fault AND branch = $only AND quantity = $quantity
        ORDER BY min_magnitude, segment_id"""
    segments, ruptures, totals = (
        scope.arrays(query, only=branch, quantity=name) for name in ("segment", "rupture", "magnitude")
    )
    layout = [["ruptures" if len(ruptures["name"]) else "totals", "totals"]]
    if len(segments["name"]):
        layout.insert(0, ["segments", "segments"])
    figure = style.new_figure(0.7 + 2.5 * len(layout))
    panels = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    if "segments" in panels:
        axis = FaultAxis.of(scope)
        _ranges(panels["segments"], axis.centres_km[axis.places(segments["segment_id"])], segments, "Segment rate")
        axis.decorate(panels["segments"])
    if "ruptures" in panels:
        _ranges(panels["ruptures"], ruptures["magnitude"], ruptures, "Rupture rate")
        panels["ruptures"].set_xlabel("Magnitude (Mw)")
    places = np.arange(len(totals["name"]))
    entries = _ranges(panels["totals"], places, totals, "Rate above")
    panels["totals"].set_xticks(places, [f"{value:g}" if value else "any" for value in totals["min_magnitude"]])
    panels["totals"].set(xlabel="Magnitude (Mw)", xlim=(-0.5, len(places) - 0.5))
    figure.axes[0].set_title(f"{style.text(scope.fault, 40)}: rates that fit within {sigmas:g} sigma")
    style.legend(figure, entries)
    return figure


def _ranges(axes: Axes, x: np.ndarray, rows: dict[str, np.ndarray], label: str) -> dict[str, object]:
    least, solved, greatest = (rows[f"{name}_per_yr"] for name in ("least", "rate", "greatest"))
    limits = style.log_range(np.concatenate([least, solved, greatest]), 5)
    width = float(np.clip(60 / len(x), 0.8, 7))
    entries: dict[str, object] = {
        "Allowed by the data": axes.vlines(
            x, np.maximum(least, limits[0]), np.maximum(greatest, limits[0]), color=style.SKY, linewidth=width
        ),
        "Solved": axes.plot(
            x, np.where(solved > 0, solved, np.nan), "o", color=style.INK, markersize=np.clip(width, 2, 4.5)
        )[0],
    }
    style.log_axis(axes, "y", limits)
    axes.set_ylabel(f"{label} (per year)")
    return entries
