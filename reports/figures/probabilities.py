"""Figures of a forecast, and of the logic tree's influence."""

import numpy as np
from matplotlib.figure import Figure

from faultrates.reports.figures import style
from faultrates.reports.report import ON_FAULT, ON_PARENTS, ON_SEGMENTS, Scope
from faultrates.reports.tables.forecasts import IN_FORECAST
from faultrates.schema.problems import DataError, UsageError, listing

MOST_CURVES, MOST_ROWS = 12, 25
_BY_FAULT = f"SELECT *, fault AS name FROM fault_probability WHERE {IN_FORECAST} AND min_magnitude = $only"
_BY_MAPPED_FAULT = f"""SELECT parent AS name, sum(weight * probability) AS mean_probability,
        min(probability) AS min_probability, max(probability) AS max_probability
    FROM parent_branch_probability WHERE {IN_FORECAST} AND min_magnitude = $only GROUP BY fault, parent"""
# A shift is from the mean of the branches that have the level, as in the views of whole faults.
_SHIFTS = f"""SELECT level, choice, mean - sum(weight * mean) OVER level / sum(weight) OVER level AS shift FROM (
    SELECT level, choice, sum(weight) AS weight, sum(weight * {{figure}}) / sum(weight) AS mean
    FROM {{rows}} AND run = $run AND {ON_PARENTS} AND min_magnitude = $only AND weight > 0 GROUP BY level, choice
) WINDOW level AS (PARTITION BY level)"""
_CHANCE_SHIFTS = _SHIFTS.format(
    figure="100 * probability",
    rows="""parent_branch_probability JOIN (SELECT run, forecast, leaf_id, fault, level, choice FROM forecast_choice)
        USING (run, forecast, leaf_id, fault) WHERE forecast = $forecast""",
)
_RATE_SHIFTS = _SHIFTS.format(
    figure="rate_per_yr", rows="parent_branch_rate JOIN branch_choice USING (run, branch_id, weight) WHERE true"
)


def window(scope: Scope) -> str:
    return f"{scope.duration_yr:g}-year {'what-if ' if scope.supposed_rupture else ''}probability"


def above(threshold: float) -> str:
    return f"M ≥ {threshold:g}" if threshold else "any magnitude"


def fault_probabilities(scope: Scope) -> Figure:
    """Each fault's mean probability, with its range over the branches. A system is shown by its mapped faults."""
    threshold = scope.threshold()
    has_systems = scope.value(
        f"""SELECT count(*) FROM internal_mapped_fault SEMI JOIN (FROM fault WHERE connected) USING (fault)
        WHERE run = $run AND {ON_FAULT} AND is_part"""
    )
    rows = scope.arrays(
        f"{_BY_MAPPED_FAULT if has_systems else _BY_FAULT} ORDER BY mean_probability DESC, name LIMIT {MOST_ROWS}",
        only=threshold,
    )
    mean, low, high = (100 * rows[f"{name}_probability"] for name in ("mean", "min", "max"))
    figure, y = style.new_figure(1.3 + 0.24 * len(mean)), np.arange(len(mean))
    axes = figure.subplots()
    entries = {
        "Range over branches": axes.hlines(y, low, high, color=style.SKY, linewidth=4),
        "Weighted mean": axes.plot(mean, y, "o", color=style.INK, markersize=5, clip_on=False)[0],
    }
    if not has_systems:
        [entries["Poisson"]] = axes.plot(
            100 * rows["poisson_probability"],
            y,
            "|",
            color=style.VERMILION,
            markersize=10,
            markeredgewidth=1.5,
            clip_on=False,
        )
    axes.set_yticks(y, [style.text(name, 30) for name in rows["name"]])
    axes.set(ylim=(len(y) - 0.4, -0.6), xlim=(0, None), xlabel=f"{window(scope)} (%)")
    title = f"Fault probabilities, {above(threshold)}"
    axes.set_title(f"{title}: the highest {MOST_ROWS}" if len(y) == MOST_ROWS else title)
    style.legend(figure, entries)
    return figure


def probability(scope: Scope) -> Figure:
    """Each segment's mean probability against the time since its last event. A dot marks where it stands."""
    now = scope.records(
        f"FROM segment_probability WHERE {IN_FORECAST} AND {ON_SEGMENTS} ORDER BY mean_probability DESC, segment_id"
    )
    curves = scope.arrays(f"FROM probability_curve WHERE {IN_FORECAST} ORDER BY elapsed_yr")
    if not len(curves["segment_id"]) or not now:
        raise DataError(
            "this forecast has no curves against the time since the last event. They need a segmented branch; and "
            "under ucerf3, or with repeats, a segment's probability depends on its neighbours' last events too"
        )
    figure = style.new_figure(3.5)
    axes, entries = figure.subplots(), {}
    for number, row in enumerate(sorted(now[:MOST_CURVES], key=lambda row: row["segment_id"])):
        here, (dashed, colour) = curves["segment_id"] == row["segment_id"], divmod(number, len(style.COLOURS))
        [line] = axes.plot(
            curves["elapsed_yr"][here],
            100 * curves["probability"][here],
            "--" if dashed else "-",
            color=style.COLOURS[colour],
        )
        # Spaces of no width keep two names apart that are alike once shortened.
        entries[style.text(row["segment"], 12) + "\u200b" * number] = line
        if row["elapsed_yr"] is not None:
            axes.plot(
                row["elapsed_yr"],
                100 * row["mean_probability"],
                "o",
                color=line.get_color(),
                markeredgecolor=style.INK,
                zorder=5,
            )
    axes.set(xlabel="Time since the last event (years)", ylabel=f"{window(scope)} (%)", xlim=(0, None))
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    which = f"the {MOST_CURVES} likeliest segments" if len(now) > MOST_CURVES else "segment probabilities"
    axes.set_title(f"{style.text(scope.named_fault, 40)}: {which}")
    figure.legend(list(entries.values()), list(entries), loc="outside right center", title="Segment")
    return figure


def influence(scope: Scope) -> Figure:
    """How far each choice moves the mean probability or, with no forecast, the total rate."""
    if scope.mapped and scope.mapped.parents[1:]:
        raise UsageError(f"{scope.mapped.name} is in several parts; choose from {listing(scope.mapped.parents, 12)}")
    if scope.forecasts:
        threshold = scope.threshold()
        query = (
            f"SELECT level, choice, 100 * shift AS shift FROM probability_influence WHERE {IN_FORECAST} "
            f"AND min_magnitude = $only"
        )
        rows, label = (
            scope.records(_CHANCE_SHIFTS if scope.mapped else query, only=threshold),
            f"Shift in {window(scope)}, {above(threshold)} (percentage points)",
        )
    else:
        query = (
            "SELECT level, choice, arg_min(shift_per_yr, min_magnitude) AS shift FROM rate_influence "
            "WHERE run = $run AND fault = $fault GROUP BY ALL"
        )
        rows, label = scope.records(_RATE_SHIFTS if scope.mapped else query, only=0), "Shift in total rate (per year)"
    if not rows:
        raise DataError("there is no logic tree; add rows to the table logic_tree to see each level's influence")
    reach = {row["level"]: max(abs(other["shift"]) for other in rows if other["level"] == row["level"]) for row in rows}
    rows = sorted(rows, key=lambda row: (-reach[row["level"]], row["level"], -row["shift"], row["choice"]))[:40]
    levels = list(dict.fromkeys(row["level"] for row in rows))
    y = [place + 0.6 * levels.index(row["level"]) for place, row in enumerate(rows)]
    figure = style.new_figure(1.1 + 0.17 * (y[-1] + 1))
    axes = figure.subplots()
    axes.barh(
        y, [row["shift"] for row in rows], color=[style.VERMILION if row["shift"] > 0 else style.BLUE for row in rows]
    )
    axes.axvline(0, color=style.INK, linewidth=0.6)
    axes.set_yticks(y, [f"{style.text(row['level'], 20)}: {style.text(row['choice'], 20)}" for row in rows])
    axes.locator_params(axis="x", nbins=6)
    axes.set(xlabel=label, ylim=(y[-1] + 0.8, -0.8), title=f"{style.text(scope.named_fault, 30)}: logic-tree influence")
    return figure
