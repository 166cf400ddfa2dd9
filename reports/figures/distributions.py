"""Magnitude-frequency distributions and residual histograms, after Appendix G's Figures 18 and 2."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from faultrates.reports.figures import style
from faultrates.reports.figures.along_fault import DRAWN, branch_lines
from faultrates.reports.report import ON_FAULT, Scope
from faultrates.reports.tables.rates import mfd_views
from faultrates.schema.problems import DataError, UsageError, listing


def mfd(scope: Scope) -> Figure:
    """Rates in magnitude bins 0.1 wide, and above each magnitude, by branch and as the weighted mean."""
    if scope.mapped and scope.mapped.parents[1:]:
        raise UsageError(f"{scope.mapped.name} is in several parts; choose from {listing(scope.mapped.parents, 12)}")
    of_the_mean, by_branch, which = mfd_views(scope)
    rows = scope.arrays(f"FROM {by_branch} WHERE {DRAWN} AND {which} ORDER BY branch_id, magnitude")
    mean = scope.arrays(f"FROM {of_the_mean} WHERE run = $run AND {which} ORDER BY magnitude")
    fault = scope.mapped.name if scope.mapped else scope.fault
    if not len(centres := mean["magnitude"]):
        raise DataError(f"every rate on fault {fault!r} is zero")
    figure = style.new_figure(3.3)
    limits = style.log_range(np.concatenate([rows["rate_per_yr"], rows["cumulative_rate_per_yr"]]), 5)
    edges = np.column_stack([centres - 0.05, centres + 0.05]).ravel()

    def line(rates: np.ndarray, column: str) -> np.ndarray:
        if column == "rate_per_yr":
            return np.column_stack(
                [np.r_[edges[0], edges, edges[-1]], np.maximum(np.r_[0, rates.repeat(2), 0], limits[0] / 10)]
            )
        return np.column_stack([np.r_[centres - 0.05, edges[-1]], np.maximum(np.r_[rates, 0], limits[0] / 10)])

    panels = {"rate_per_yr": "Rate in the bin (per year)", "cumulative_rate_per_yr": "Rate above (per year)"}
    for axes, (column, label) in zip(figure.subplots(1, 2), panels.items()):
        lines = {name: line(rows[column][rows["branch"] == name], column) for name in dict.fromkeys(rows["branch"])}
        entries = branch_lines(axes, lines, scope.chosen_branch, line(mean[f"mean_{column}"], column))
        style.log_axis(axes, "y", limits)
        axes.set(xlabel="Magnitude (Mw)", ylabel=label, xlim=(edges[0] - 0.1, edges[-1] + 0.1))
    figure.suptitle(
        f"{style.text(fault, 40)}: magnitude-frequency distribution", x=0.01, ha="left", weight="bold", size=9.5
    )
    style.legend(figure, entries)
    return figure


def residuals(scope: Scope) -> Figure:
    """Data less model, in sigmas, on one branch: for every slip rate and every trench rate."""
    query = f"SELECT residual FROM {{}} WHERE run = $run AND branch = $branch AND {ON_FAULT} AND residual IS NOT NULL"
    kinds = (("slip_residual", "Slip rates", "Segments"), ("site_residual", "Trench rates", "Sites"))
    panels = [(values, *words) for view, *words in kinds if len(values := scope.arrays(query.format(view))["residual"])]
    if not panels:
        raise DataError("there are no residuals, since no slip rate or trench rate has a sigma")
    figure = style.new_figure(2.6)
    for axes, (values, title, counted) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels):
        reach = max(3.0, float(np.ceil(np.abs(values).max())))
        axes.hist(values, np.linspace(-1, 1, 26) * reach * 25 / 24, color=style.BLUE, edgecolor="white", linewidth=0.5)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.set(title=title, xlabel="Residual (sigmas)", ylabel=f"{counted} (count)")
    return figure
