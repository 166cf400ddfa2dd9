"""Cutting a table of many faults down to what fits on a screen."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from faultrates.reports.report import Report

#: A table of more faults than this is cut, to about so many rows.
MOST_FAULTS, ROWS_SHOWN = 40, 20


def largest_faults(report: Report, by: str, totals: Sequence[str], rest: str) -> Report:
    """The rows of the faults with the most in the column `by`, and a last row that sums `totals` over all faults.

    The report's first column names the fault. `rest` is the name of the report that lists them all.
    """
    rows_of: dict[str, list[Sequence[Any]]] = defaultdict(list)
    for row in report.rows:
        rows_of[row[0]].append(row)
    if len(rows_of) <= MOST_FAULTS:
        return report
    place = report.columns.index(by)
    ranked = sorted(rows_of.values(), key=lambda rows: -max(row[place] or 0 for row in rows))
    shown = ranked[: max(ROWS_SHOWN // len(ranked[0]), 8)]
    rows = [row for own in shown for row in own]
    if totals:
        sums = [
            sum(row[place] or 0 for row in report.rows) if column in totals else None
            for place, column in enumerate(report.columns)
        ]
        rows.append([f"Total of all {len(ranked):,}", *sums[1:]])
    note = (
        f"These are the {len(shown)} largest of {len(ranked):,} faults. `faultrates report DB {rest}` lists them all."
    )
    return replace(report, rows=rows, notes=[note, *report.notes])
