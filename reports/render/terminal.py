"""A report laid out for a terminal. Numbers are never cut: a table too wide continues below."""

import re
import shutil
import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from faultrates.reports.render.display import Shown, printable, shown_columns
from faultrates.reports.report import Report

MOST_ROWS = 5000
#: A first column of one of these names becomes a heading over its rows.
GROUPED_BY = ("fault", "table", "kind", "part")
MOST_GROUPS = 30
GAP = 2
WIDEST_TEXT = 48


def write_table(report: Report, stream: TextIO) -> None:
    width = shutil.get_terminal_size((120, 24)).columns if stream.isatty() else 160
    console = Console(file=stream, width=width, highlight=False)
    if report.title:
        console.print(Text(printable(report.title), "bold"))
    columns = shown_columns(report, MOST_ROWS)
    groups = _groups(columns[0]) if len(columns) > 2 and not report.verbatim else []
    for panel in _panels(columns[1:] if groups else columns, width):
        for heading, rows in groups or [("", range(len(columns[0].cells)))]:
            console.print(Text(f"\n{heading}" if heading else "", "bold cyan"))
            console.print(_table(panel, rows))
    notes = list(report.notes)
    if len(report.rows) > MOST_ROWS:
        notes.append(f"These are the first {MOST_ROWS:,} of {len(report.rows):,} rows; --format csv gives them all.")
    if notes:
        text = "\n".join(_filled(printable(note), min(width, 100)) for note in notes)
        console.print(Text(f"\n{text}", "dim"), soft_wrap=True)


def _filled(note: str, width: int) -> str:
    """A command stays on one line, so that it can be pasted."""
    held = re.sub("`faultrates [^`]*`", lambda command: command[0].replace(" ", "\0"), note)
    return textwrap.fill(held, width, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def _groups(column: Shown) -> list[tuple[str, range]]:
    groups, start = [], 0
    for name, cells in groupby(column.cells if column.name in GROUPED_BY else ()):
        end = start + len(list(cells))
        groups.append((name, range(start, end)))
        start = end
    # Headings help only where there are few of them, each with several rows, and none comes twice.
    if len(dict(groups)) < len(groups):
        return []
    is_a_sheet = column.name == "part"
    return groups if is_a_sheet or (2.5 * len(groups) <= start and len(groups) <= MOST_GROUPS) else []


def _panels(columns: list[Shown], width: int) -> Iterator[list[tuple[Shown, int]]]:
    """As many columns at a time as fit, each set led by the first column."""
    sized = [(column, _width(column, width)) for column in columns]
    panel = sized[:1]
    for column, size in sized[1:]:
        room = width - sum(taken + GAP for _, taken in panel)
        if size > room and len(panel) > 1 and (column.numeric or room < 20):
            yield panel
            panel, room = sized[:1], width - sized[0][1] - GAP
        panel.append((column, size if column.numeric else min(size, max(room, 8))))
    yield panel


def _width(column: Shown, page: int) -> int:
    cells = max(map(cell_len, column.cells), default=0)
    heading = max(map(cell_len, [*column.label.split(), f"({column.unit})" if column.unit else ""]))
    return max(heading, cells if column.numeric else min(cells, WIDEST_TEXT, page // 2))


def _table(panel: list[tuple[Shown, int]], rows: range) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    for column, size in panel:
        heading = Text(column.label + (f"\n({column.unit})" if column.unit else ""))
        table.add_column(heading, justify="right" if column.numeric else "left", width=size, overflow="fold")
    for row in rows:
        table.add_row(*(Text(column.cells[row]) for column, _ in panel))
    return table
