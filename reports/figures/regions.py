"""Figures of a region or the whole study, after the main report's curves and participation maps."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from faultrates.reports.exports import cells
from faultrates.reports.exports.footprints import CENTRED, ON_EDGES
from faultrates.reports.figures import maps, observed, style
from faultrates.reports.figures.probabilities import above, window
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import regions as region_tables
from faultrates.reports.tables.observed import OBSERVED
from faultrates.reports.tables.uncertainty import USUAL_MAGNITUDE

_DASHES = ("-", "--", ":", "-.")
#: The cells of the first map count earthquakes from here.
SMALL_MAGNITUDE = 5.0
#: The map's cells are centred on most of the nodes, so that those are not smeared.
_NODES_ARE_BETWEEN_TENTHS = """SELECT avg((abs(abs(latitude * 10 % 1) - 0.5) < 1e-6)::INTEGER) > 0.5
FROM internal_node WHERE run = $run"""


def _label(category: str) -> str:
    words = category.replace("type_a", "Type A").replace("type_b", "Type B,").replace("type_c", "Type C")
    words = words.replace("gutenberg_richter", "Gutenberg-Richter").replace("_", " ")
    return style.text(words[0].upper() + words[1:], 32)


def _curves(report: Report, scale: float, label: str, heading: str) -> Figure:
    columns = dict(zip(report.columns, np.array(report.rows, dtype=float).T))
    magnitude, total = columns.pop("magnitude"), scale * columns.pop("total")
    low, high = (columns.pop(f"{end}_total", None) for end in ("min", "max"))
    recorded = [columns.pop(name) for name in OBSERVED if name in columns]
    figure, limits = (
        style.new_figure(3.9),
        style.log_range(np.concatenate([total, *recorded[::2]]), 5.5 if recorded else 4.5),
    )
    axes, floor = figure.subplots(), limits[0] / 10
    entries: dict[str, Artist] = {
        "Total": axes.plot(magnitude, np.maximum(total, floor), color=style.INK, linewidth=2)[0]
    }
    if low is not None and high is not None:
        band = (np.maximum(scale * end, floor) for end in (low, high))
        entries["Its range over the branches"] = axes.fill_between(
            magnitude, *band, color=style.GREY, alpha=0.5, linewidth=0
        )
    colours = list(map(region_tables.rank, columns))
    for number, (category, values) in enumerate(columns.items() if len(columns) > 1 else ()):
        colour = colours[number]
        dash = colours[:number].count(colour) % len(_DASHES)
        [entries[_label(category)]] = axes.plot(
            magnitude, np.maximum(scale * values, floor), _DASHES[dash], color=style.COLOURS[colour], linewidth=1.2
        )
    if recorded:
        entries |= observed.draw_observed(axes, magnitude, recorded, floor)
    style.log_axis(axes, "y", limits)
    axes.set(
        xlabel="Magnitude (Mw)",
        ylabel=label,
        xlim=(max(magnitude[0], min(SMALL_MAGNITUDE, magnitude[-1] - 1)), magnitude[-1]),
        title=style.text(heading, 80),
    )
    style.legend(figure, entries, 3)
    return figure


def total_mfd(scope: Scope) -> Figure:
    """The mean rate above each magnitude, by category of source, with any observed rates."""
    return _curves(region_tables.total_mfd(scope), 1, "Rate above (per year)", f"Rates in {region_tables.where(scope)}")


def magnitude_probability(scope: Scope) -> Figure:
    """The mean probability of an earthquake above each magnitude, by category of source."""
    report = region_tables.magnitude_probabilities(scope)
    return _curves(report, 100, f"{window(scope)} (%)", f"Probabilities in {region_tables.where(scope)}")


def grid_map(scope: Scope) -> Figure:
    """The probability, or without a forecast the rate, of a rupture under each cell 0.1° across, from all sources."""
    forecast = scope.chosen_forecast if scope.forecasts or scope.forecast else None
    lattice = ON_EDGES if scope.value(_NODES_ARE_BETWEEN_TENTHS) else CENTRED
    rates = cells.cell_rates(scope, lattice, participation=True, forecast=forecast)
    rates = cells.cut_to(cells.outline(scope), rates, lattice)
    near, by_bin = int(rates.cells[0].real), rates.in_our_bins()
    x, y = (rates.cells.real.astype(int) - near + 1800) % 3600 - 1800 + near, rates.cells.imag.astype(int)
    edges = [(np.arange(values.min(), values.max() + 2) - lattice.offset) / 10 for values in (x, y)]
    thresholds = sorted({SMALL_MAGNITUDE, USUAL_MAGNITUDE if scope.min_magnitude is None else scope.min_magnitude})
    figure, panels = maps.new_map(scope, np.column_stack([edge[[0, -1]] for edge in edges]), len(thresholds))
    years, label = 1.0, style.RATE_LABEL
    # With repeats, the cells have expected numbers, which do not give a probability.
    as_chance = forecast and not scope.has_repeats
    if forecast:
        years = scope.duration_yr
        label = (
            f"{window(scope)} (%)"
            if as_chance
            else f"{'What-if' if scope.supposed_rupture else 'Expected'} number in {years:g} years"
        )
    for axes, threshold in zip(panels, thresholds):
        values = np.zeros((len(edges[1]) - 1, len(edges[0]) - 1))
        counted = np.clip(np.arange(by_bin.shape[1]) + 1 - threshold * 10, 0, 1).round(9)
        values[y - y.min(), x - x.min()] = by_bin @ counted
        values = -100 * np.expm1(-values * years) if as_chance else values * years
        mesh = axes.pcolormesh(*edges, np.ma.masked_equal(values, 0), rasterized=True)
        maps.colour_by(mesh, axes, values.ravel(), label, zero="white")
        axes.set_title(f"Participation, {above(threshold)}")
    return figure
