"""A rupture history in space and time, after Figure 15 of Biasi and Weldon's paper in Appendix E."""

import numpy as np
from matplotlib.figure import Figure

from faultrates.reports.figures import style
from faultrates.reports.figures.fault_axis import FaultAxis
from faultrates.reports.report import Scope
from faultrates.reports.tables.paleo import require_correlation


def scenario(scope: Scope) -> Figure:
    """The highest-ranked scenario: its ruptures at their mean dates, and their summed slip against the slip rate's."""
    require_correlation(scope)
    [best] = scope.records("FROM paleo_score WHERE fault = $fault AND chosen AND rank = 1")
    [made] = scope.records("FROM internal_correlation WHERE correlated_fault = $fault")
    ruptures = scope.arrays("FROM paleo_scenario WHERE fault = $fault AND scenario = $number", number=best["scenario"])
    events = scope.arrays(
        "FROM paleo_scenario JOIN paleo_pool_event USING (fault, pool_id) WHERE fault = $fault AND scenario = $number",
        number=best["scenario"],
    )
    slips = scope.arrays("FROM internal_scenario_slip WHERE correlated_fault = $fault ORDER BY scenario, position_km")
    segments = scope.arrays("FROM internal_paleo_segment WHERE correlated_fault = $fault ORDER BY place")

    figure = style.new_figure(6.4)
    times, totals = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    lengths, along = ruptures["end_km"] - ruptures["start_km"], np.linspace(0, 1, 41)
    height = 0.06 * max(np.ptp(ruptures["mean_year"]), 100) / lengths.max()
    for year, start, length in zip(ruptures["mean_year"], ruptures["start_km"], lengths):
        profile = height * length * np.sqrt(np.sin(np.pi * along))
        drawn = times.fill_between(
            start + length * along,
            year,
            year + profile,
            facecolor=style.SKY,
            edgecolor=style.BLUE,
            alpha=0.7,
            linewidth=0.8,
        )
    entries: dict[str, object] = {"Rupture and its slip": drawn}
    [entries["Event at a site"]] = times.plot(
        events["position_km"], events["mean_year"], "o", color=style.INK, markersize=3
    )
    entries["Start of scoring"] = times.axhline(
        made["grading_start_year"], color=style.INK, linewidth=0.7, linestyle="dotted"
    )
    FaultAxis(
        np.arange(len(segments["place"])),
        list(segments["segment"]),
        np.append(0, np.cumsum(segments["length_km"])),
        np.ones(len(segments["place"]) - 1, dtype=bool),
    ).decorate(times)

    here = slips["scenario"] == best["scenario"]
    points, others = slips["position_km"][here], slips["displacement_m"].reshape(-1, here.sum())
    entries["Range of the best"] = totals.fill_between(
        points, others.min(axis=0), others.max(axis=0), color=style.GREY, alpha=0.5, linewidth=0
    )
    [entries["This scenario"]] = totals.plot(points, slips["displacement_m"][here], ".-", color=style.BLUE)
    [entries["Slip rate × time"]] = totals.plot(
        points, slips["expected_m"][here], ".--", color=style.VERMILION, drawstyle="steps-mid"
    )
    totals.set(xlabel=times.get_xlabel(), ylabel="Summed slip (m)", ylim=(0, None))
    times.set(xlabel="", ylabel="Date (calendar year)")
    times.set_title(f"{style.text(scope.fault, 30)}: {best['rupture_count']} ruptures, misfit {best['misfit_m']:.1f} m")
    style.legend(figure, entries, columns=3)
    return figure
