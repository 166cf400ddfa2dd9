"""Data goes to standard output or a file; messages go to standard error."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import faultrates.cli.progress_bar as progress_bar
from faultrates.cli.hints import completed
from faultrates.cli.options import Format
from faultrates.schema.problems import UsageError

if TYPE_CHECKING:
    from faultrates.reports.report import Report

_COLOURS = {"error": "red", "warning": "yellow"}
_NOT_TEXT = (".xls", ".ods", ".parquet", ".pdf", ".png", ".svg", ".html", ".docx", ".zip")
_BY_SUFFIX = {".csv": Format.csv, ".json": Format.json, ".md": Format.markdown}


def say(text: str, severity: str = "info") -> None:
    from faultrates.reports.render.display import printable

    progress_bar.clear()
    label = typer.style(f"{severity}: ", fg=_COLOURS[severity]) if severity in _COLOURS else ""
    typer.echo(label + printable(completed(text)), err=True)


class Messages(logging.Handler):
    """Shows the package's log as plain messages. Those marked `closing` wait until the command's table is out."""

    def __init__(self) -> None:
        super().__init__()
        self.closing: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "closing", False):
            self.closing.append(record.getMessage())
        else:
            say(record.getMessage(), record.levelname.lower())

    def finish(self) -> None:
        """Show the closing messages. Of several sets, as in the demo, the last speaks for all."""
        if self.closing:
            sys.stdout.flush()
            heading = max(place for place, line in enumerate(self.closing) if not line.startswith(" "))
            for line in ["", *self.closing[heading:]]:
                say(line)


class Destination:
    """Where a command's table goes."""

    def __init__(self, format: Format | None = None, output: Path | None = None, force: bool = False) -> None:
        from faultrates.catalog.storage.files import as_path, refuse_to_overwrite

        output = output and as_path(output)
        self.format = format or (_BY_SUFFIX.get(output.suffix.lower()) if output else None) or Format.table
        self.output, self.force = output, force
        if output and output.suffix.lower() in _NOT_TEXT:
            raise UsageError(f"a table cannot be written as {output.suffix}; use .csv, .json, .md, .txt or .xlsx")
        if output:
            refuse_to_overwrite(output, force)

    @property
    def is_the_screen(self) -> bool:
        return self.output is None and self.format is Format.table

    def write_summary(self, report: "Report", by: str, totals: Sequence[str], rest: str) -> None:
        """Write a table of faults. On the screen its mapped faults come first, and a long one is cut to the largest."""
        from faultrates.reports.render.shortening import largest_faults

        if not self.is_the_screen:
            self.write(report)
            return
        if report.on_screen:
            self.write(report.on_screen)
            print()
        self.write(largest_faults(replace(report, on_screen=None), by, totals, rest))

    def write(self, report: "Report") -> None:
        from faultrates.catalog.storage.files import whole_file
        from faultrates.reports.render.formats import FORMATS

        progress_bar.clear()
        if self.output is None:
            shown = (self.is_the_screen and report.on_screen) or report
            FORMATS[self.format](replace(shown, notes=list(map(completed, shown.notes))), sys.stdout)
            return
        if self.output.suffix.lower() == ".xlsx":
            from faultrates.reports.render.spreadsheet import Sheet, write_workbook

            with whole_file(self.output, force=self.force) as scratch:
                write_workbook(scratch, [Sheet(replace(report, title="report"))])
            return
        with (
            whole_file(self.output, force=self.force) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            FORMATS[self.format](report, file)


def list_changes(changes: "Report", most: int = 20) -> None:
    """Confirm an edit on standard error, a line for each of its first changes."""
    from faultrates.catalog.editing.mapped.changes import Change

    lines = (
        [Change(*one).words for one in changes.on_screen.rows]
        if changes.on_screen
        else [
            f"{table} [{row}] " + (f"{column}: {before or 'blank'} → {after or 'blank'}" if column else change)
            for table, row, change, column, before, after in changes.rows
        ]
    )
    for line in lines[:most]:
        say(f"  {line}")
    if len(lines) > most:
        say(f"  and {len(lines) - most:,} more; `faultrates diff` lists them")
