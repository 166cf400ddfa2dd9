"""Cutting a table of a system down to one of its mapped faults."""

from collections.abc import Callable
from dataclasses import replace

from faultrates.reports.report import Report, Scope


def narrowed(report: Report, scope: Scope) -> Report:
    """Only the rows that are about the mapped fault which was asked for, or about a rupture that breaks it.

    A sheet, whose rows are in parts, is about that fault already.
    """
    if not (mapped := scope.mapped) or "part" in report.columns:
        return report
    sites = set(
        scope.database.column(
            "SELECT site FROM paleo_site WHERE fault = $fault AND segment IN (SELECT unnest($on))",
            fault=scope.fault,
            on=sorted(mapped.segments),
        )
    )

    def breaks_it(rupture: str) -> bool:
        return any(stretch.partition(":")[0] in mapped.segments for stretch in rupture.split("+"))

    # The first of these that a table has decides.
    tests: list[tuple[tuple[str, ...], Callable[[str], bool]]] = [
        (("parent", "from_parent", "to_parent"), mapped.parents.__contains__),
        (("segment", "from_segment", "to_segment"), mapped.segments.__contains__),
        (("rupture",), breaks_it),
        (("site",), sites.__contains__),
    ]
    for columns, is_on_it in tests:
        if places := [place for place, name in enumerate(report.columns) if name in columns]:
            return replace(report, rows=[row for row in report.rows if any(is_on_it(row[n] or "") for n in places)])
    scope.warn_if_of_a_system("this table")
    return report
