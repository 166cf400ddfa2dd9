"""What condensing has done to each fault."""

from dataclasses import replace

from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.schema.problems import DataError

#: The screen shows only so many.
MOST_SHOWN = 10


def departures(scope: Scope) -> Report:
    """How far each mapped fault's rates in a condensed run are from those that it had. The worst come first."""
    if not (made := scope.records("FROM condensed_run WHERE run = $run")):
        raise DataError(f"run {scope.run!r} is not a condensed one; `faultrates condense` makes one")
    notes = [
        f"Run {scope.run!r} has {made[0]['ruptures']:,} of the {made[0]['ruptures_before']:,} ruptures that have rates "
        f"in run {made[0]['from_run']!r}.",
        "Each figure is the greatest change on any branch: in the fault's moment rate, in a segment's slip rate, in "
        "the fault's rate in a magnitude bin, and in a segment's rate above a magnitude.",
    ]
    query = "SELECT 1 FROM run AS ours JOIN run AS whole USING (solved_at) WHERE ours.run = $run AND whole.run = $whole"
    if not scope.database.rows(query, run=scope.run, whole=made[0]["from_run"]):
        notes.insert(1, "That run has since been replaced or dropped. These figures are against it as it was.")
    return scope.report(
        "Departures from the whole model, by mapped fault",
        f"""SELECT parent, ruptures, 100 * moment_departure AS moment_percent, 100 * slip_departure AS slip_percent,
            100 * bin_departure AS bin_percent, 100 * segment_departure AS segment_percent, segment,
            if(segment_departure <> 0, min_magnitude, NULL) AS min_magnitude, ruptures_before, fault AS system
        FROM parent_departure WHERE run = $run AND {ON_FAULT} ORDER BY abs(segment_departure) DESC, parent, fault""",
        notes=notes,
    )


def worst_on_screen(report: Report, command: str) -> Report:
    """The first few rows, without the last two columns. `command` lists them all."""
    rest = [f"And {more:,} more; `{command}` lists them."] if (more := len(report.rows) - MOST_SHOWN) > 0 else []
    rows = [row[:-2] for row in report.rows[:MOST_SHOWN]]
    shown = replace(report, columns=report.columns[:-2], rows=rows, notes=[*rest, *report.notes])
    return replace(report, on_screen=shown)
