"""Which mapped faults a table's rows are about, and cutting a table of a system down to one of them."""

from dataclasses import replace

from faultrates.reports.report import Report, Scope

#: The columns that say where a row is, by the kind of name in them. The first kind that a table has decides.
_PLACES = {
    "parent": ("parent", "from_parent", "to_parent"),
    "segment": ("segment", "from_segment", "to_segment"),
    "rupture": ("rupture",),
    "site": ("site",),
}


def places_of_rows(report: Report) -> tuple[str, list[list[str]]] | None:
    """Whether the rows are placed by parent, segment or site, and each row's names of that kind.

    A rupture is placed by the first segment of each of its stretches.

    >>> places_of_rows(Report("", ["rupture"], [["North.1:4+South.2"]]))
    ('segment', [['North.1', 'South.2']])
    """
    for kind, columns in _PLACES.items():
        if places := [place for place, name in enumerate(report.columns) if name in columns]:
            names = [[str(row[place]) for place in places if row[place]] for row in report.rows]
            if kind == "rupture":
                return "segment", [[part.partition(":")[0] for one in own for part in one.split("+")] for own in names]
            return kind, names
    return None


def narrowed(report: Report, scope: Scope) -> Report:
    """Only the rows that are about the mapped fault which was asked for, or about a rupture that breaks it.

    A sheet, whose rows are in parts, is about that fault already.
    """
    if not (mapped := scope.mapped) or "part" in report.columns:
        return report
    if not (found := places_of_rows(report)):
        scope.warn_if_of_a_system("this table")
        return report
    sites = scope.database.column(
        "SELECT site FROM paleo_site WHERE fault = $fault AND segment IN (SELECT unnest($on))",
        fault=scope.fault,
        on=sorted(mapped.segments),
    )
    kind, places = found
    wanted = {"parent": set(mapped.parents), "segment": mapped.segments, "site": set(sites)}[kind]
    return replace(report, rows=[row for row, own in zip(report.rows, places) if wanted.intersection(own)])
