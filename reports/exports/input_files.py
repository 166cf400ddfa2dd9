"""The input tables as a folder of CSV files or as a workbook, in the form that `import` reads."""

import io
from pathlib import Path

from faultrates.catalog.history.stamps import STAMP_FILE, Stamp
from faultrates.catalog.readers.tabular import GUIDE_SHEET
from faultrates.reports.render.formats import write_csv
from faultrates.reports.render.spreadsheet import Sheet, write_workbook
from faultrates.reports.report import Report
from faultrates.reports.tables.inputs import input_report
from faultrates.schema.description import Column, Table
from faultrates.schema.frames import Tables
from faultrates.schema.settings import SETTINGS, Vocabulary, show_value
from faultrates.schema.tables import INPUTS


def write_csv_file(report: Report, path: Path) -> None:
    """UTF-8, with the byte-order mark that Excel needs only where there is more than ASCII."""
    text = io.StringIO()
    write_csv(report, text)
    path.write_text(text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig", newline="")


def write_input_folder(study: Tables, stamp: Stamp, folder: Path) -> None:
    (folder / STAMP_FILE).write_text(f"{stamp}\n", "utf-8")
    for name, table in INPUTS.items():
        write_csv_file(input_report(study, table), folder / f"{name}.csv")


def write_input_workbook(study: Tables, stamp: Stamp, path: Path, vocabulary: Vocabulary) -> None:
    sheets = [Sheet(_guide(vocabulary, stamp))]
    for table in INPUTS.values():
        columns = table.columns.values()
        sheets.append(
            Sheet(
                input_report(study, table),
                help={item.name: _help(item) for item in columns},
                required={item.name for item in columns if item.required},
                text={item.name for item in columns if item.kind is str},
                lists={item.name: source for item in columns if (source := _drop_down(table, item))},
            )
        )
    write_workbook(path, sheets)


def _help(column: Column) -> str:
    default = "" if column.default is None else f"default {show_value(column.default)}"
    required = "required" if column.required else ""
    return "; ".join(filter(None, [column.comment, column.allowed, required, default]))


def _drop_down(table: Table, column: Column) -> list[str] | str:
    """The values to offer: a list, or a range on another sheet."""
    if column.kind is bool:
        return ["TRUE", "FALSE"]
    if column.name == "fault" and table.name not in ("fault", "segment"):
        return "=segment!$A$2:$A$5000"
    if any(target == "segment" and names[-1] == column.name for target, names in table.references):
        return "=segment!$B$2:$B$5000"
    if column.name in ("setting", "level"):
        return f"={GUIDE_SHEET}!$A${len(INPUTS) + 2}:$A${len(INPUTS) + len(SETTINGS) + 1}"
    return list(column.choices)


def _guide(vocabulary: Vocabulary, stamp: Stamp) -> Report:
    rows = [[name, "sheet", table.description, None] for name, table in INPUTS.items()]
    for key, item in SETTINGS.items():
        choices = f": {', '.join(vocabulary[key])}" if key in vocabulary else ""
        rows.append([key, "setting", item.description + choices, show_value(item.default)])
    notes = [
        "Only the sheets segment and slip_rate are needed. Dark headers are required columns.",
        "Select a cell to see what its column holds, and in which unit.",
        str(stamp),
    ]
    return Report(GUIDE_SHEET, ["name", "kind", "meaning", "default"], rows, notes)
