"""Figures by which to judge the ruptures of connected faults and of tiles. They need no run."""

from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from faultrates.reports.figures import style
from faultrates.reports.figures.maps import new_map
from faultrates.reports.figures.planes import PALE, Plane, draw_planes, line_width, name_parents, read_planes
from faultrates.reports.named_rupture import rupture_meant
from faultrates.reports.report import ON_FAULT, Scope
from faultrates.reports.tables.rupture_sets import BY_SUBSECTION, CONNECTIONS, require_a_set
from faultrates.schema.problems import DataError, counted


def _map_of_the_set(scope: Scope) -> tuple[Figure, Axes, list[Plane]]:
    """A map with any other faults drawn pale, and the planes that are left to draw."""
    require_a_set(scope)
    planes = read_planes(scope)
    figure, [axes] = new_map(scope, np.concatenate([plane.outline for plane in planes]), 1)
    if others := [plane for plane in planes if not plane.ruled]:
        draw_planes(axes, others, [PALE] * len(others), line_width(planes))
        axes.set_title("Pale faults are not connected or tiled", loc="right", fontsize=7, fontweight="normal")
    if len(others) == len(planes):
        raise DataError("the tiles have no traces to put on this map; fill in the table section")
    return figure, axes, [plane for plane in planes if plane.ruled]


def _middles(planes: Sequence[Plane]) -> dict[tuple[str, str], np.ndarray]:
    """By parent and segment, which is how a connection names them."""
    return {(plane.parent, plane.segment): plane.trace[[0, -1]].mean(axis=0) for plane in planes}


def connections(scope: Scope) -> Figure:
    """The connected systems, the largest in colour, with each connection and whether any rupture jumps there."""
    (figure, axes, planes), jumps = _map_of_the_set(scope), scope.records(CONNECTIONS)
    sizes = scope.records(f"SELECT fault FROM rupture_detail WHERE {ON_FAULT} GROUP BY fault ORDER BY count(*) DESC, 1")
    colour = dict(zip((row["fault"] for row in sizes), style.COLOURS))
    draw_planes(axes, planes, [colour.get(plane.fault, "#8C8C8C") for plane in planes], line_width(planes))
    entries = {style.text(fault, 32): Line2D([], [], color=one, linewidth=2) for fault, one in colour.items()}
    if sizes[len(colour) :]:
        entries[counted(len(sizes) - len(colour), "smaller system")] = Line2D([], [], color="#8C8C8C", linewidth=2)
    middles, size = _middles(planes), 4.5 if len(jumps) < 150 else 1.3
    kinds = {
        "Ruptures jump here": ([row for row in jumps if row["ruptures"]], "o", style.INK),
        "None passes the rules": (
            [row for row in jumps if not row["ruptures"] and row["status"] != "forbidden"],
            "o",
            "white",
        ),
        "Forbidden": ([row for row in jumps if row["status"] == "forbidden"], "X", "#C1121F"),
    }
    for label, (rows, marker, fill) in kinds.items():
        ends = [
            [middles.get((row[f"{side}_parent"], row[f"{side}_segment"])) for side in ("from", "to")] for row in rows
        ]
        if lines := [np.array([end for end in pair if end is not None]) for pair in ends]:
            axes.add_collection(LineCollection(lines, colors=style.INK, linewidths=size / 8), autolim=False)
            look: dict[str, Any] = {
                "marker": marker,
                "linestyle": "",
                "markerfacecolor": fill,
                "markeredgecolor": style.INK,
            }
            points = np.array([line.mean(axis=0) for line in lines]).T
            axes.add_line(
                Line2D(*points, markersize=size * (1.7 if marker == "X" else 1), markeredgewidth=size / 8, **look)
            )
            entries[label] = Line2D([], [], markersize=5, markeredgewidth=0.6, **look)
    name_parents(axes, planes)
    axes.set_title("Systems and their connections")
    style.legend(figure, entries, 3)
    return figure


def largest_magnitude(scope: Scope) -> Figure:
    """The magnitude of the largest rupture that breaks each subsection or tile. Grey has none."""
    figure, axes, planes = _map_of_the_set(scope)
    largest = {(row["fault"], row["segment"]): row["largest_magnitude"] for row in scope.records(BY_SUBSECTION)}
    magnitudes = np.array([largest[plane.key] for plane in planes], dtype=float)
    if np.isnan(magnitudes).all():
        raise DataError("no rupture has a magnitude; give the sections rakes, which the scaling relation needs")
    scale = ScalarMappable(Normalize(np.nanmin(magnitudes) - 0.05, np.nanmax(magnitudes) + 0.05), style.RATE_COLOURS)
    scale.set_cmap(scale.get_cmap().with_extremes(bad=style.GREY))
    order = np.argsort(np.nan_to_num(magnitudes), kind="stable")
    draw_planes(axes, [planes[place] for place in order], list(scale.to_rgba(magnitudes[order])), line_width(planes))
    name_parents(axes, planes)
    axes.set_title("Largest rupture on each subsection")
    figure.colorbar(scale, ax=axes, label="Magnitude", orientation="horizontal", shrink=0.7, aspect=30)
    return figure


def rupture_counts(scope: Scope) -> Figure:
    """How many ruptures there are of each length, magnitude and number of jumps."""
    require_a_set(scope)
    rows = scope.arrays(f"SELECT length_km, magnitude, jump_count FROM rupture_detail WHERE {ON_FAULT}")
    if not len(rows["jump_count"]):
        raise DataError("there are no ruptures to count; `faultrates why` says which rule stops one")
    magnitudes = rows["magnitude"][~np.isnan(rows["magnitude"])]
    tenths = (
        np.arange(np.floor(magnitudes.min() * 10), np.floor(magnitudes.max() * 10) + 2) if len(magnitudes) else [0, 1]
    )
    panels = {
        "Length (km)": (rows["length_km"], MaxNLocator(30).tick_values(0, rows["length_km"].max())),
        "Magnitude": (magnitudes, np.divide(tenths, 10)),
        "Jumps": (rows["jump_count"], np.arange(rows["jump_count"].max() + 2) - 0.5),
    }
    figure = style.new_figure(2.6)
    all_axes = figure.subplots(1, 3)
    for axes, (label, (values, edges)) in zip(all_axes, panels.items()):
        axes.hist(values, edges, color=style.BLUE, edgecolor="white", linewidth=0.3)
        axes.set_xlabel(label)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_formatter("{x:,.0f}")
    all_axes[2].xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    all_axes[0].set_ylabel("Ruptures")
    figure.suptitle(counted(len(rows["jump_count"]), "rupture"), x=0.01, ha="left", fontweight="bold")
    return figure


def one_rupture(scope: Scope) -> Figure:
    """The rupture that --rupture names or numbers, on the map, with its jumps. It need not be in the set."""
    fault, segments = rupture_meant(scope)
    planes, place = read_planes(scope), {(fault, name): number for number, name in enumerate(segments)}
    broken = sorted((plane for plane in planes if plane.key in place), key=lambda plane: place[plane.key])
    if not broken:
        raise DataError(f"the segments of this rupture of {fault!r} have no traces; fill in the table section")
    points = np.concatenate([plane.outline for plane in broken])
    margin = 0.1 * np.ptp(points, axis=0).max()
    figure, [axes] = new_map(scope, np.array([points.min(axis=0) - margin, points.max(axis=0) + margin]), 1)
    if others := [plane for plane in planes if plane.key not in place and (plane.fault == fault or not plane.is_tile)]:
        draw_planes(axes, others, [PALE] * len(others), 1.2)
    colour = dict(zip(dict.fromkeys(plane.parent for plane in broken), cycle(style.COLOURS)))
    draw_planes(axes, broken, [colour[plane.parent] for plane in broken], 3.0)
    middles = _middles(broken)
    jumps = [
        np.array([middles[one.parent, one.segment] for one in pair])
        for pair in pairwise(broken)
        if pair[0].parent != pair[1].parent and not pair[0].is_tile
    ]
    axes.add_collection(LineCollection(jumps, colors=style.INK, linewidths=0.9, linestyles="dotted"), autolim=False)
    numbers = {parent: str(number) for number, parent in enumerate(colour, start=1)}
    name_parents(axes, broken, numbers)
    entries = {
        f"{numbers[name]}  {style.text(name, 40)}": Line2D([], [], color=colour[name], linewidth=3) for name in colour
    }
    style.legend(figure, entries, 2)
    axes.set_title(_title(scope, fault, segments))
    return figure


def _title(scope: Scope, fault: str, segments: list[str]) -> str:
    rows = scope.records(
        """SELECT rupture_id, length_km, magnitude FROM internal_rupture,
            (SELECT list(segment_id) AS ids FROM segment_detail WHERE fault = $name AND segment IN $segments)
        WHERE fault = $name AND segment_count = len(ids) AND list_has_all(segment_ids, ids)""",
        name=fault,
        segments=segments,
    )
    if not rows:
        return f"Not a rupture of {style.text(fault)}"
    magnitude = f", M {rows[0]['magnitude']:.2f}" if rows[0]["magnitude"] else ""
    return f"Rupture {rows[0]['rupture_id']} of {style.text(fault)}: {rows[0]['length_km']:,.0f} km{magnitude}"
