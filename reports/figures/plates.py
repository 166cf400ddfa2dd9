"""Figures of a model beside the motion of the plates, after the main report's Figure 9 and Table 9."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from faultrates.reports.figures import style
from faultrates.reports.report import Scope
from faultrates.reports.tables import paths
from faultrates.schema.strain import FROM_EARTHQUAKES, FROM_PLATES, FROM_SLIP

MOST_PANELS = 9
#: 95% of a normal distribution in a plane lies within this many standard deviations, and on a line within the second.
_SIGMAS_IN_A_PLANE, _SIGMAS_ON_A_LINE = 2.4477, 1.96
#: A fault is named if it adds this share of the path's motion.
_NAMED_SHARE = 0.15
#: The study's own deformation model, or else the first.
_MODEL = """SELECT coalesce(
    (SELECT value FROM setting SEMI JOIN slip_rate ON value = deformation_model WHERE setting = 'deformation_model'),
    (SELECT min(deformation_model) FROM slip_rate)
)"""
_IN_THE_MODEL = "deformation_model IS NOT DISTINCT FROM $model"


def _panels(count: int, heading: str) -> tuple[Figure, list[Axes]]:
    """Square panels for the first few of so many things."""
    shown = min(count, MOST_PANELS)
    columns = shown if shown < 4 else 2 if shown == 4 else 3
    rows = math.ceil(shown / columns)
    figure = style.new_figure(0.8 + rows * min(style.WIDTH_IN / columns, 3.6))
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels[shown:]:
        axes.remove()
    more = f" (the first {shown} of {count})" if shown < count else ""
    figure.suptitle(style.text(heading + more, 90), x=0.01, ha="left", fontweight="bold")
    return figure, panels[:shown]


def _arrow(axes: Axes, start: Any, end: Any, colour: str, width: float) -> Any:
    """It returns a line for the legend, which also makes the axes hold the arrow."""
    look = {"arrowstyle": "-|>", "color": colour, "linewidth": width, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
    axes.annotate("", tuple(end), tuple(start), arrowprops=look)
    return axes.plot(*np.transpose([start, end]), color=colour, linewidth=width)[0]


def _towards(azimuth_deg: float) -> np.ndarray:
    return np.array([math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))])


def path_integrals(scope: Scope) -> Figure:
    """The slip on the faults that each path crosses, head to tail, with their sum and the plate motion."""
    paths.require_paths(scope)
    model = scope.value(_MODEL)
    sums = scope.records(f"FROM path_integral WHERE {_IN_THE_MODEL} ORDER BY path", model=model)
    crossings = scope.records(
        f"FROM path_crossing WHERE {_IN_THE_MODEL} AND east_mm_yr IS NOT NULL ORDER BY distance_km", model=model
    )
    figure, panels = _panels(len(sums), f"Motion of each path's end{f', in {model}' if model else ''}")
    entries: dict[str, Any] = {}
    for axes, total in zip(panels, sums):
        start = np.zeros(2)
        for crossing in (one for one in crossings if one["path"] == total["path"]):
            step = np.array([crossing["east_mm_yr"], crossing["north_mm_yr"]])
            entries["Each fault"] = axes.plot(
                *np.transpose([start, start + step]), "o-", color=style.BLUE, markersize=2.5, linewidth=1
            )[0]
            if np.hypot(*step) > max(_NAMED_SHARE * total["rate_mm_yr"], 1e-9):
                _name(axes, crossing, start + step / 2)
            start = start + step
        entries["Their sum"] = _arrow(axes, (0, 0), start, style.INK, 1.2)
        if total["sigma_east_mm_yr"] is not None:
            entries["Its 95% region"] = axes.add_patch(_error_ellipse(total))
        if total["plate_rate_mm_yr"] is not None and total["plate_azimuth_deg"] is not None:
            way, rate, sigma = (
                _towards(total["plate_azimuth_deg"]),
                total["plate_rate_mm_yr"],
                total["plate_sigma_mm_yr"] or 0,
            )
            entries["Plate motion"] = _arrow(axes, (0, 0), rate * way, style.VERMILION, 1.2)
            bounds = np.outer(way, rate + _SIGMAS_ON_A_LINE * sigma * np.array([-1, 1]))
            if sigma:
                band: dict[str, Any] = {"linewidth": 5, "alpha": 0.3, "solid_capstyle": "butt"}
                [entries["Its 95% bounds"]] = axes.plot(*bounds, color=style.VERMILION, **band)
        axes.margins(0.1)
        axes.set_aspect(1, adjustable="datalim")
        axes.set(title=style.text(total["path"], 30), xlabel="East (mm/yr)", ylabel="North (mm/yr)")
    style.legend(figure, entries)
    return figure


def _name(axes: Axes, crossing: dict[str, Any], place: np.ndarray) -> None:
    """A segment's name of a few letters says little without its fault's."""
    name = crossing["strand"] if len(crossing["strand"]) > 6 else f"{crossing['fault']} {crossing['strand']}"
    name = crossing["strand"] if crossing["fault"].startswith(crossing["strand"]) else name
    look: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "va": "top", "fontsize": 6.5}
    axes.annotate(style.text(name, 22), tuple(place), (-3, -3), color=style.BLUE, **look)


def _error_ellipse(total: dict[str, Any]) -> Ellipse:
    east, north = total["sigma_east_mm_yr"], total["sigma_north_mm_yr"]
    together = (total["correlation"] or 0) * east * north
    variances, directions = np.linalg.eigh([[east**2, together], [together, north**2]])
    width, height = 2 * _SIGMAS_IN_A_PLANE * np.sqrt(np.abs(variances))
    angle = math.degrees(math.atan2(directions[1, 0], directions[0, 0]))
    centre = total["east_mm_yr"], total["north_mm_yr"]
    return Ellipse(
        centre, width, height, angle=angle, facecolor=style.GREY, edgecolor=style.GREY, alpha=0.6, linewidth=2
    )


def strain(scope: Scope) -> Figure:
    """Each region's horizontal principal strain rates, from the plate motion, the slip rates and the earthquakes."""
    blocks, model = scope.supplier.strain(scope), scope.value(_MODEL)
    figure, panels = _panels(
        len(blocks), f"Principal strain rates{f', with the slip rates of {model}' if model else ''}"
    )
    looks = {
        FROM_PLATES: (style.VERMILION, 1.2),
        FROM_SLIP: (style.BLUE, 2),
        FROM_EARTHQUAKES: (style.INK, 1.2),
    }
    entries = {}
    for axes, (name, block) in zip(panels, blocks.items()):
        shown = [one for one in block.strains if one.deformation_model in (None, model)]
        for one in shown:
            (colour, width), azimuth = looks[one.basis], one.shortening_azimuth_deg or 0
            for rate, way in zip(one.principal, (_towards(azimuth + 90), _towards(azimuth))):
                ends = np.outer(1e9 * rate * way, [-1, 1])
                axes.plot(*ends, "-" if rate >= 0 else "--", color=colour, linewidth=width)
            [entries[f"From the {one.basis}"]] = axes.plot([], [], color=colour, linewidth=width)
        reach = 1.1e9 * max(abs(rate) for one in shown for rate in one.principal) or 1
        axes.set(title=style.text(name, 30), xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
        axes.set(xlabel="East (10⁻⁹ per year)", ylabel="North (10⁻⁹ per year)")
    [entries["Dashed: shortening"]] = panels[0].plot([], [], "--", color=style.GREY)
    style.legend(figure, entries)
    return figure
