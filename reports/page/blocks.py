"""What a section of the page is made of. The template escapes all text."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from faultrates.reports.figures import registry, style
from faultrates.reports.render.display import shown_columns
from faultrates.reports.report import Report, Scope
from faultrates.schema.problems import DataError

MOST_ROWS = 2000


@dataclass(frozen=True)
class Text:
    """A paragraph. Its tone is plain, note, attention, good or missing."""

    text: str
    tone: str = "plain"


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str


@dataclass(frozen=True)
class TableBlock:
    """A report as a table. Each row has its fault and branch, for the filters, and its cells with their sort keys."""

    title: str
    headings: list[tuple[str, bool]]
    rows: list[tuple[str | None, str | None, list[tuple[str, float | None]]]]
    notes: list[str]
    folded: bool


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
    """With `by_branch`, the report's branch column feeds the branch filter and is not shown."""
    try:
        report = make(scope)
    except DataError as error:
        return missing(error)
    shown = [column for column in shown_columns(report, MOST_ROWS) if not (by_branch and column.name == "branch")]
    rows = []
    for number, values in enumerate(report.rows[:MOST_ROWS]):
        row = dict(zip(report.columns, values))
        keys = [row[column.name] if column.numeric else None for column in shown]
        rows.append(
            (
                row.get("fault"),
                row["branch"] if by_branch else None,
                [(column.cells[number], key) for column, key in zip(shown, keys)],
            )
        )
    notes = [
        *report.notes,
        *[f"Only the first {MOST_ROWS:,} rows are shown; the views hold them all."] * (len(report.rows) > MOST_ROWS),
    ]
    return TableBlock(report.title, [(column.heading, column.numeric) for column in shown], rows, notes, folded)


def missing(error: DataError) -> Text:
    return Text(sentence(str(error)), "missing")


def sentence(message: str) -> str:
    return f"{message[0].upper()}{message[1:]}."
