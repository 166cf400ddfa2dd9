"""Writing a report in each `--format`. CSV and JSON keep every digit; the others are for reading."""

import csv
import json
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TextIO

from faultrates.reports.render.display import shown_columns
from faultrates.reports.render.terminal import write_table
from faultrates.reports.report import Report
from faultrates.schema.text import cell_text, escape_formula


def write_csv(report: Report, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(escape_formula, report.columns))
    writer.writerows(
        [escape_formula(cell) if isinstance(cell, str) else cell_text(cell) for cell in row] for row in report.rows
    )


def write_json(report: Report, stream: TextIO) -> None:
    objects = (
        json.dumps(dict(zip(report.columns, map(_plain, row))), default=str, ensure_ascii=False) for row in report.rows
    )
    stream.write("[\n" + ",\n".join(objects) + "\n]\n")


def _plain(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def write_markdown(report: Report, stream: TextIO) -> None:
    columns = shown_columns(report)
    lines = [
        [_markdown_text(column.heading) for column in columns],
        ["---:" if column.numeric else "---" for column in columns],
        *(map(_markdown_text, row) for row in zip(*(column.cells for column in columns))),
    ]
    stream.writelines(f"| {' | '.join(line)} |\n" for line in lines)
    stream.writelines(f"\n{_markdown_text(note)}\n" for note in report.notes)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<!\w)_|_(?!\w)", r"\\\g<0>", text).replace("\n", " ")


FORMATS: dict[str, Callable[[Report, TextIO], None]] = {
    "table": write_table,
    "csv": write_csv,
    "json": write_json,
    "markdown": write_markdown,
}
