"""Two runs side by side, fault by fault: a scatter plot of their rates, and a map of the ratios."""

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from faultrates.reports.figures import style
from faultrates.reports.figures.maps import new_map
from faultrates.reports.figures.planes import PALE, Plane, draw_planes, line_width, read_planes
from faultrates.reports.report import Scope
from faultrates.reports.tables.comparison import CLOSE, LEAST_RATE_PER_YR, RatePairs
from faultrates.schema.problems import DataError

#: The map's colours run from a ratio of one over this to this.
MOST_RATIO = 3.0
#: So many of the faults that differ most are named.
MOST_NAMED = 5


def side_by_side(scope: Scope, first: str, second: str, rates: RatePairs, min_magnitude: float | None) -> Figure:
    """`rates` has each mapped fault's rate in the two runs. A study with no traces gets only the scatter plot."""
    try:
        planes = read_planes(scope)
    except DataError:
        planes = []
    with matplotlib.style.context(["default", style.RC]):
        if planes:
            figure, [scatter, on_a_map] = new_map(scope, np.concatenate([plane.outline for plane in planes]), 2)
            scatter.remove()
            scatter = figure.add_subplot(on_a_map.get_gridspec()[0])  # type: ignore[index]
            _ratios(
                figure,
                on_a_map,
                planes,
                rates,
                f"Rate in {style.text(second, 20)} over that in {style.text(first, 20)}",
            )
        else:
            scatter = (figure := style.new_figure(5)).subplots()
        _scatter(scatter, first, second, rates)
        above = f" above M {min_magnitude:g}" if min_magnitude else ""
        figure.suptitle(f"Each mapped fault's rate{above}", x=0.01, ha="left", fontweight="bold")
    return figure


def _scatter(axes: Axes, first: str, second: str, rates: RatePairs) -> None:
    names, pairs = list(rates), np.array(list(rates.values())).reshape(-1, 2)
    highest = max(pairs.max(initial=0), LEAST_RATE_PER_YR) * 2
    ends = np.array([np.clip(pairs[pairs > 0].min(initial=highest) / 4, highest / 1e6, highest / 100), highest])
    shown = np.maximum(pairs, ends[0])  # a rate of 0 lies on the edge
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    axes.fill_between(
        ends, ends * (1 - CLOSE), ends * (1 + CLOSE), color=PALE, linewidth=0, label=f"Within {CLOSE:.0%}"
    )
    size, is_beyond = 18 if len(names) < 100 else 4, (pairs < ends[0]).any(axis=1)
    axes.scatter(shown[~is_beyond, 0], shown[~is_beyond, 1], s=size, color=style.BLUE, linewidths=0)
    if is_beyond.any():
        (across, up), label = shown[is_beyond].T, "0, or off the scale"
        axes.scatter(across, up, s=size, color=style.BLUE, marker="x", lw=0.6, clip_on=False, label=label)
    is_outside = np.abs(pairs[:, 1] - pairs[:, 0]) > CLOSE * pairs[:, 0]
    apart = np.abs(np.log(shown[:, 1] / shown[:, 0])) * (pairs.max(axis=1) > highest / 1e3)
    named = [one for one in np.argsort(-apart) if (is_outside[one] and apart[one]) or len(names) <= MOST_NAMED]
    for rank, place in enumerate(sorted(named[:MOST_NAMED], key=lambda place: -shown[place, 1])):
        _name(axes, names[place], shown[place], (0.1, 0.97 - 0.06 * rank))
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    axes.set(xlabel=f"Run {style.text(first, 24)} (per year)", ylabel=f"Run {style.text(second, 24)} (per year)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.03), frameon=False)


def _name(axes: Axes, name: str, point: np.ndarray, corner: tuple[float, float]) -> None:
    """The line starts at the name's first letter if its point lies to the left, so that it crosses no other name."""
    low, high = np.log(axes.get_xlim())
    is_left = np.log(point[0]) < low + corner[0] * (high - low)
    line = {"arrowstyle": "-", "linewidth": 0.3, "color": "#8C8C8C", "relpos": (0 if is_left else 1, 0.5)}
    axes.annotate(
        style.text(name, 30), (*point,), corner, textcoords="axes fraction", fontsize=6, va="top", arrowprops=line
    )


def _ratios(figure: Figure, axes: Axes, planes: list[Plane], rates: RatePairs, label: str) -> None:
    """Pale faults have no such earthquakes in either run."""

    def ratio(plane: Plane) -> float:
        names = (plane.parent, f"{plane.fault} / {plane.parent}", plane.fault)
        was, now = next((rates[name] for name in names if name in rates), (0, 0))
        return float(np.clip(now / max(was, 1e-300), 1e-3, 1e3)) if was or now else np.nan

    colours = LinearSegmentedColormap.from_list("ratio", ["#0B4FD0", "#A0A0A0", "#D01C0B"]).with_extremes(bad="#EEEEEE")
    ratios, scale = np.array(list(map(ratio, planes))), ScalarMappable(LogNorm(1 / MOST_RATIO, MOST_RATIO), colours)
    order = np.argsort(np.nan_to_num(np.abs(np.log(ratios)), nan=-1), kind="stable")
    draw_planes(axes, [planes[place] for place in order], list(scale.to_rgba(ratios[order])), line_width(planes))
    axes.set_ylabel("Latitude (°)")
    bar = figure.colorbar(scale, ax=axes, label=label, orientation="horizontal", extend="both", aspect=25)
    bar.set_ticks([1 / 3, 1 / 2, 0.8, 1.25, 2, 3], labels=["1/3", "1/2", "0.8", "1.25", "2", "3"])
    bar.minorticks_off()
