"""Writing reports as the sheets of an .xlsx workbook. Text is always written as text, never as a formula."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from faultrates.reports.report import Report
from faultrates.schema.problems import DataError
from faultrates.schema.text import cell_text

LAST_ROW = 1_048_575


@dataclass(frozen=True)
class Sheet:
    """A report, named by its title, with what makes it easy to edit. Each field is by column name."""

    report: Report
    help: Mapping[str, str] = field(default_factory=dict)
    required: Collection[str] = ()
    #: Formatted as text, so that a spreadsheet leaves a name such as 01 alone.
    text: Collection[str] = ()
    lists: Mapping[str, list[str] | str] = field(default_factory=dict)


def write_workbook(path: Path, sheets: list[Sheet]) -> None:
    book = xlsxwriter.Workbook(path, {"in_memory": True})
    for sheet in sheets:
        _write_sheet(book, sheet)
    try:
        book.close()
    except FileCreateError as error:
        raise DataError(f"cannot write {path.name}: {error}") from error


def _write_sheet(book: Any, sheet: Sheet) -> None:
    report = sheet.report
    if len(report.rows) > LAST_ROW:
        raise DataError(f"{report.title} has more rows than a sheet holds; export it as CSV")
    page = book.add_worksheet(report.title[:31])
    page.freeze_panes(1, 0)
    as_text = book.add_format({"num_format": "@"})
    headers = {
        True: book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F4E79"}),
        False: book.add_format({"bold": True, "bg_color": "#DDE7F0"}),
    }
    for place, name in enumerate(report.columns):
        page.write_string(0, place, name, headers[name in sheet.required])
        widest = max([len(name), *(len(cell_text(row[place])) for row in report.rows[:500])])
        page.set_column(place, place, min(max(widest, 10) + 2, 70), as_text if name in sheet.text else None)
        if name in sheet.help:
            page.write_comment(0, place, sheet.help[name], {"x_scale": 2})
            # Lists only advise: a new name may be typed before the sheet that defines it.
            rule = (
                {"validate": "list", "source": sheet.lists[name], "show_error": False}
                if name in sheet.lists
                else {"validate": "any"}
            )
            page.data_validation(
                1,
                place,
                LAST_ROW,
                place,
                rule | {"input_title": name[:32], "input_message": sheet.help[name][:255]},
            )
    for number, row in enumerate(report.rows, start=1):
        for place, value in enumerate(row):
            if value is not None and _write_cell(page, number, place, value):
                raise DataError(f"row {number + 1} of {report.title} has more text than a cell holds; export it as CSV")
    for number, note in enumerate(report.notes, start=len(report.rows) + 2):
        page.write_string(number, 0, note)


def _write_cell(page: Any, row: int, column: int, value: Any) -> int:
    if isinstance(value, bool):
        return page.write_boolean(row, column, value)
    if isinstance(value, int | float):
        return page.write_number(row, column, _Exact(value))
    if str(value).startswith("<r>"):  # XlsxWriter would take this for its own markup
        return page.write_rich_string(row, column, "<", "r", value[2:])
    return page.write_string(row, column, str(value))


class _Exact(float):
    """A number that keeps its 17th digit, which XlsxWriter's own format drops."""

    def __format__(self, specification: str) -> str:
        return cell_text(float(self))
