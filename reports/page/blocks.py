"""What a section of the page is made of. The template escapes all text."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from faultrates.reports.figures import registry, style
from faultrates.reports.render.display import Shown, shown_columns
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables.narrowing import places_of_rows
from faultrates.schema.problems import DataError

MOST_ROWS = 2000
#: Of more rows, those are kept that are highest in the first of these columns that the table has.
_RANKS = ("mean_probability", "mean_rate_per_yr", "rate_per_yr")
# These read the run's segments, or the inputs if there is no run yet.
_SEGMENTS = """SELECT fault, segment, parent FROM internal_segment WHERE run = $run
    UNION ALL SELECT fault, segment, parent FROM segment WHERE NOT EXISTS (FROM internal_run)"""
_PARENTS_OF = {
    "segment": f"SELECT fault, segment, parent FROM ({_SEGMENTS})",
    "site": f"SELECT fault, site, parent FROM paleo_site JOIN ({_SEGMENTS}) USING (fault, segment)",
}


@dataclass(frozen=True)
class Text:
    """A paragraph. Its tone is plain, note, attention, good or missing."""

    text: str
    tone: str = "plain"


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str


class TableRow(NamedTuple):
    """Its cells, each with its sort key; and for the menus, what it is of."""

    cells: list[tuple[str, float | None]]
    fault: str | None
    parents: list[str]
    #: Blank for the mean of the branches; None if the row stays whichever is chosen.
    branch: str | None


@dataclass(frozen=True)
class TableBlock:
    """A report as a table."""

    title: str
    columns: list[Shown]
    rows: list[TableRow]
    notes: list[str]
    folded: bool
    #: "chosen" if it follows the menu of branches, "mean" if it has means whichever is chosen, or else blank.
    of_branches: str


@dataclass(frozen=True)
class MapBlock:
    """The map that can be explored. `map_data.py` says what it holds."""

    map_data: dict[str, Any]


Block = Text | Picture | TableBlock | MapBlock


@dataclass(frozen=True)
class PageSection:
    title: str
    blocks: list[Block] = field(default_factory=list)
    #: The fault filter hides the sections of other faults.
    fault: str | None = None


def picture(scope: Scope, name: str) -> Block:
    """A figure as an image, whose markup cannot reach the page; or what must be done before it can be drawn."""
    try:
        figure = registry.draw(scope if name in registry.WITH_A_REGION else replace(scope, region=None), name)
    except DataError as error:
        return missing(error)
    return _as_an_image(figure, registry.caption(name))


def drawing(scope: Scope, draw: registry.Drawing) -> Block:
    """The same for a figure that `plot` does not offer."""
    try:
        with matplotlib.style.context(["default", style.RC]):
            return _as_an_image(draw(scope), draw.__doc__ or "")
    except DataError as error:
        return missing(error)


def _as_an_image(figure: Figure, caption: str) -> Picture:
    style.save(figure, data := io.BytesIO(), "svg", for_page=True)
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}", caption)


def grid(scope: Scope, make: Callable[[Scope], Report], *, folded: bool = True, by_branch: bool = False) -> Block:
    """With `by_branch`, the report's branch column feeds the menu and is not shown, and no row is left out."""
    try:
        report = make(scope) if by_branch else _cut_short(make(scope))
    except DataError as error:
        return missing(error)
    shown = [column for column in shown_columns(report) if not (by_branch and column.name == "branch")]
    records = [dict(zip(report.columns, values)) for values in report.rows]
    faults = [record.get("fault") or record.get("system") for record in records]
    rows = [
        TableRow(
            [(column.cells[number], record[column.name] if column.numeric else None) for column in shown],
            fault,
            parents,
            record["branch"] if by_branch else None,
        )
        for number, (record, fault, parents) in enumerate(zip(records, faults, _parents(scope, report, faults)))
    ]
    has_means = not {"mean_probability", "mean_rate_per_yr"}.isdisjoint(report.columns)
    of_branches = "chosen" if by_branch else "mean" if has_means else ""
    return TableBlock(report.title, shown, rows, list(report.notes), folded, of_branches)


def _cut_short(report: Report) -> Report:
    if len(report.rows) <= MOST_ROWS:
        return report
    rows, which = report.rows, "first"
    if ranks := [report.columns.index(name) for name in _RANKS if name in report.columns]:
        rows, which = sorted(rows, key=lambda row: -(row[ranks[0]] or 0)), "highest"
    note = f"Only the {which} {MOST_ROWS:,} of {len(rows):,} rows are shown; the views hold them all."
    return replace(report, rows=rows[:MOST_ROWS], notes=[*report.notes, note])


def _parents(scope: Scope, report: Report, faults: list[str | None]) -> list[list[str]]:
    """The mapped faults that each row is about, where it is about less than a whole fault."""
    kind, places = places_of_rows(report) or ("parent", [[] for _ in faults])
    if kind == "parent":
        return places
    rows = scope.database.rows(_PARENTS_OF[kind], run=scope.run)
    parent_of = {(fault, name): parent for fault, name, parent in rows}
    return [
        list(dict.fromkeys(parent for name in own if (parent := parent_of.get((fault, name)))))
        for fault, own in zip(faults, places)
    ]


def missing(error: DataError) -> Text:
    return Text(sentence(str(error)), "missing")


def sentence(message: str) -> str:
    return f"{message[0].upper()}{message[1:]}."
