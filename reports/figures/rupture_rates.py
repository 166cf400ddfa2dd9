"""The ruptures of one branch: where they lie, and how far the inversion moved them."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from faultrates.reports.figures import style
from faultrates.reports.figures.fault_axis import FaultAxis
from faultrates.reports.report import Scope
from faultrates.reports.tables.rates import siblings
from faultrates.schema.problems import DataError

#: Up to this many ruptures get a row each. Beyond it they are stacked by magnitude, up to the second limit.
MOST_ROWS, MOST_BARS = 60, 25_000
_ON_BRANCH = "run = $run AND fault = $fault AND branch = $name"


def _branch(scope: Scope) -> tuple[str, str]:
    """The branch to draw, and words for the title."""
    name = siblings(scope, [], "segmented")[0]["branch"]
    if not scope.value(f"SELECT count(*) FROM rupture_rate WHERE {_ON_BRANCH}", name=name):
        raise DataError(f"fault {scope.fault!r} has no ruptures of whole segments on branch {name!r}")
    return name, "" if name == "default" else f"\n{'branch ' * name.isdigit()}{style.text(name, 70)}"


def _pieces(axis: FaultAxis, segment_ids: np.ndarray) -> np.ndarray:
    """The ends, in km, of each unbroken stretch of a rupture, as far as it is on the axis."""
    index = axis.places(np.intersect1d(segment_ids, axis.ids))
    breaks = np.flatnonzero(np.diff(index) > 1)
    return np.column_stack(
        [axis.edges_km[index[np.append(0, breaks + 1)]], axis.edges_km[index[np.append(breaks, -1)] + 1]]
    )


def ruptures(scope: Scope) -> Figure:
    """Each rupture as a bar over its segments, coloured by rate. A dotted line passes over the other arm of a fork."""
    name, words = _branch(scope)
    axis = FaultAxis.of(scope)
    rows = scope.arrays(
        f"""SELECT rupture_id, magnitude, rate_per_yr, count(*) OVER () AS total, segment_ids
        FROM rupture_rate JOIN (SELECT run, rupture_id, segment_ids FROM internal_source) USING (run, rupture_id)
        WHERE {_ON_BRANCH} AND ($segments IS NULL OR list_has_any(segment_ids, $ids))
        ORDER BY moment_rate_nm_yr DESC, rupture_id LIMIT {MOST_BARS}""",
        name=name,
        ids=axis.ids.tolist(),
    )
    if not len(rows["total"]):
        raise DataError(f"no rupture breaks {scope.named_fault!r} on branch {name!r}")
    count, rates = len(rows["total"]), rows["rate_per_yr"]
    in_rows = count <= MOST_ROWS
    y = np.argsort(np.argsort(rows["rupture_id"])) if in_rows else rows["magnitude"]
    figure = style.new_figure(max(1.5 + 0.125 * count, 2.2) if in_rows else 4.6)
    axes = figure.subplots()
    bars, gaps, colours = [], [], []
    for index in np.argsort(rates):
        pieces = _pieces(axis, rows["segment_ids"][index])
        bars += [[(start, y[index]), (end, y[index])] for start, end in pieces]
        colours += [rates[index]] * len(pieces)
        gaps += [[(a[1], y[index]), (b[0], y[index])] for a, b in pairwise(pieces) if in_rows]
    limits = style.log_range(rates, 6)
    drawn = LineCollection(
        bars, linewidths=6 if in_rows else 1.2, capstyle="butt", rasterized=not in_rows, cmap=style.RATE_COLOURS
    )
    drawn.set(array=np.array(colours), norm=LogNorm(*limits), cmap=drawn.get_cmap().with_extremes(bad="#E4E4E4"))
    axes.add_collection(drawn)
    axes.add_collection(LineCollection(gaps, colors=style.INK, linewidths=0.7, linestyles="dotted"))
    axis.decorate(axes)
    if in_rows:
        axes.set_yticks(y, [f"{magnitude:.2f}" for magnitude in rows["magnitude"]], fontsize=7)
        axes.tick_params(axis="y", length=0)
    axes.set(ylabel="Magnitude (Mw)", ylim=(count - 0.3, -0.7) if in_rows else (y.min() - 0.05, y.max() + 0.05))
    bar = figure.colorbar(
        drawn,
        ax=axes,
        label=style.RATE_LABEL if rates.all() else f"{style.RATE_LABEL}; grey is 0",
        shrink=min(1, 22 / count) if in_rows else 0.8,
        aspect=14,
    )
    style.log_ticks(bar.ax.yaxis, *limits)
    what = "rupture rates" if count == rows["total"][0] else f"the {count:,} ruptures with most moment rate"
    axes.set_title(f"{style.text(scope.named_fault, 30)}: {what}{words}")
    return figure


def a_priori(scope: Scope) -> Figure:
    """Solved against a-priori rates. Rates of zero, or below the scale, lie along the edges."""
    name, words = _branch(scope)
    rows = scope.arrays(
        f"SELECT a_priori_rate_per_yr AS x, rate_per_yr AS y, a_priori_status FROM rupture_rate "
        f"WHERE {_ON_BRANCH} AND x IS NOT NULL",
        name=name,
    )
    if not len(rows["x"]):
        raise DataError("this run's rates were not solved from a-priori ones")
    figure = style.new_figure(3.5)
    axes = figure.subplots()
    limits, many = style.log_range(np.concatenate([rows["x"], rows["y"]])), len(rows["x"]) > 500
    generated = scope.value(f"SELECT a_priori_generated FROM prediction_error WHERE {_ON_BRANCH}", name=name)
    labels = {"known": "Generated" if generated else "Known", "unknown": "Unknown", "unlikely": "Unlikely"}
    entries: dict[str, Any] = {}
    for status, colour, marker in (
        ("known", style.BLUE, "o"),
        ("unknown", style.ORANGE, "s"),
        ("unlikely", style.VERMILION, "v"),
    ):
        if (here := rows["a_priori_status"] == status).any():
            x, y = (np.maximum(rows[key][here], limits[0]) for key in "xy")
            options: dict[str, Any] = {
                "markersize": 1.2 if many else 4.5,
                "alpha": 0.75,
                "markeredgewidth": 0,
                "rasterized": many,
            }
            [entries[labels[status]]] = axes.plot(x, y, marker, color=colour, clip_on=False, **options)
    [entries["Unchanged"]] = axes.plot(limits, limits, color=style.GREY, linewidth=0.8, zorder=0)
    for which in "xy":
        style.log_axis(axes, which, limits)
    axes.set(
        xlabel="A-priori rate (per year)" if rows["x"].all() else "A-priori rate (per year); 0 is on the left edge",
        ylabel="Solved rate (per year)",
    )
    axes.set_title(f"{style.text(scope.fault, 40)}: a-priori and solved rates{words}")
    style.legend(figure, entries)
    return figure
