"""The two figures on the sheet of one mapped fault. Their scope has been through `of_one_fault`."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from faultrates.reports.figures import style
from faultrates.reports.figures.maps import new_map, unwrapped
from faultrates.reports.report import Scope
from faultrates.reports.surfaces import read_surfaces
from faultrates.reports.tables.fault_sheet import HERE
from faultrates.schema import geometry
from faultrates.schema.problems import DataError

#: The map shows at least this much round the fault, and names at most so many of its neighbours.
MARGIN_KM, MOST_NAMES = 15, 10
#: As a multiple of its height.
LEAST_WIDTH = 2


def its_map(scope: Scope) -> Figure:
    """The fault, with its plane as seen from above, among its neighbours."""
    assert scope.mapped
    surfaces = read_surfaces(replace(scope, fault=None), complete=False)
    is_it = [one.fault == scope.fault and one.segment in scope.mapped.segments for one in surfaces]
    if not (own := [one for one, mine in zip(surfaces, is_it) if mine]):
        raise DataError(f"{scope.mapped.name} has no trace, so there is no map")
    east = own[0].trace[0, 0]
    planes = [unwrapped(np.vstack([one.trace, one.down_dip(one.trace, one.lower_depth_km)[::-1]]), east) for one in own]
    points = np.concatenate(planes)
    margin = np.maximum(np.ptp(points, axis=0).max() / 4, MARGIN_KM / geometry.KM_PER_DEGREE)
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    # The figure is wide, and the coast must reach its sides.
    wanted = LEAST_WIDTH * (high - low)[1] / max(np.cos(np.radians(points[:, 1].mean())), 0.1)
    sideways = np.array([max(wanted - (high - low)[0], 0) / 2, 0])
    figure, [axes] = new_map(scope, np.array([low - sideways, high + sideways]), 1)
    figure.set_figheight(3.1)
    others = defaultdict(list)
    for one in (one for one, mine in zip(surfaces, is_it) if not mine):
        others[one.parent or one.fault].append(unwrapped(one.trace, east))
    lines = [line for some in others.values() for line in some]
    entries = {
        style.text(scope.mapped.name, 30): LineCollection(
            [unwrapped(one.trace, east) for one in own], colors=style.VERMILION, linewidths=2.5, zorder=3
        ),
        "Its plane, from above": PolyCollection(planes, facecolors=style.VERMILION, alpha=0.15, linewidths=0),
        "Other faults": LineCollection(lines, colors="#555555", linewidths=0.9, zorder=2),
    }
    for collection in entries.values():
        axes.add_collection(collection, autolim=False)
    if all(one.dip_deg == 90 for one in own):
        del entries["Its plane, from above"]
    if not lines:
        del entries["Other faults"]
    figure.draw_without_rendering()
    _name_the_nearest(figure, others, points.mean(axis=0))
    style.legend(figure, entries)
    return figure


def _name_the_nearest(figure: Figure, traces: dict[str, list[np.ndarray]], centre: np.ndarray) -> None:
    """Each at the middle of the part of it that is in view, unless that would cover another name or leave the map."""
    [axes], middles, taken = figure.axes, {}, list[Bbox]()
    low, high = np.array([axes.get_xlim(), axes.get_ylim()]).T
    for name, lines in traces.items():
        points = np.array([line.mean(axis=0) for line in lines])
        if len(seen := points[((points > low) & (points < high)).all(axis=1)]):
            middles[name] = seen[len(seen) // 2]
    for name in sorted(middles, key=lambda name: float(np.linalg.norm(middles[name] - centre)))[:MOST_NAMES]:
        label = axes.annotate(
            style.text(name, 28), middles[name], (4, 3), textcoords="offset points", size=7, in_layout=False
        )
        box = label.get_window_extent()
        if box.count_overlaps(taken) or not axes.bbox.contains(box.x1, box.y1):
            label.remove()
        else:
            taken.append(box)


def its_curve(scope: Scope) -> Figure:
    """The rate of the earthquakes that break any part of it; and of those that start on it, beside their target."""
    above = scope.arrays(
        f"FROM parent_rate_fractile WHERE {HERE} AND min_magnitude > 0 AND mean_rate_per_yr > 0 ORDER BY min_magnitude"
    )
    if not len(edges := above["min_magnitude"]):
        raise DataError("it has no earthquakes above M 5, so there is no curve")
    first = max(int(np.count_nonzero(above["mean_rate_per_yr"] >= above["mean_rate_per_yr"][0] * (1 - 1e-9))) - 3, 0)
    bins = scope.arrays(_IN_BINS)
    figure = style.new_figure(2.7)
    panels = figure.subplots(1, 1 + bool(len(bins["magnitude"])), squeeze=False)[0]
    shown = {name: values[first:] for name, values in above.items()}
    entries = {"Mean": panels[0].plot(edges[first:], shown["mean_rate_per_yr"], color=style.BLUE, marker=".")[0]}
    band = {"color": style.BLUE, "alpha": 0.2, "linewidth": 0}
    if (above["p975_per_yr"] > above["p025_per_yr"]).any():
        entries["95% range"] = panels[0].fill_between(edges[first:], shown["p025_per_yr"], shown["p975_per_yr"], **band)
    style.log_axis(panels[0], "y", style.log_range(np.append(shown["mean_rate_per_yr"], shown["p975_per_yr"]), 4))
    panels[0].set(title="Breaking any part of it", xlabel="Magnitude (Mw)", ylabel="Rate above (per year)")
    for axes in panels[1:]:
        steps = np.append(bins["magnitude"] - 0.05, bins["magnitude"][-1] + 0.05)
        axes.stairs(bins["high"], steps, baseline=bins["low"], fill=True, **band)
        axes.stairs(bins["mean"], steps, baseline=None, color=style.BLUE, linewidth=1.5)
        entries["Target"] = axes.plot(bins["magnitude"], bins["target"], "o", color=style.VERMILION, markersize=3)[0]
        style.log_axis(
            axes, "y", style.log_range(np.concatenate([bins[name] for name in ("high", "mean", "target")]), 4)
        )
        axes.set(title="Starting on it", xlabel="Magnitude (Mw)", ylabel="Rate in the bin (per year)")
    style.legend(figure, entries)
    return figure


# Only the branches of a system inversion have targets. One that lacks a bin counts as 0 there.
_IN_BINS = f"""
WITH own AS (FROM parent_mfd WHERE {HERE}), branches AS (SELECT DISTINCT branch_id, weight FROM own)
SELECT magnitude, sum(share * target) AS target, sum(share * rate) AS mean,
    max(rate) FILTER (above > 0.975) AS low, max(rate) FILTER (above > 0.025) AS high
FROM (
    SELECT *, sum(share) OVER (PARTITION BY magnitude ORDER BY rate DESC) - 1e-12 AS above FROM (
        SELECT magnitude, branches.weight / (SELECT sum(weight) FROM branches) AS share,
            coalesce(target_per_yr, 0) AS target, coalesce(nucleation_per_yr, 0) AS rate
        FROM branches CROSS JOIN (SELECT DISTINCT magnitude FROM own) LEFT JOIN own USING (branch_id, magnitude)
    )
) GROUP BY magnitude ORDER BY magnitude"""
