"""Finding the input tables in a folder, a workbook or a single file."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib.resources import files
from pathlib import Path

import pandas as pd

from faultrates.catalog.readers import header, workbook
from faultrates.catalog.readers.grid import HEADER_WITHIN, Grid, decode, read_bytes, split_text
from faultrates.catalog.readers.table import read_table
from faultrates.schema.problems import DataError, Problem, listing, nearest
from faultrates.schema.tables import INPUTS, input_table

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
#: The sheet that explains an exported workbook.
GUIDE_SHEET = "guide"


@dataclass
class Source:
    """What was read. `unreadable` names the tables whose files were too broken to give rows."""

    encoding: str | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)

    def add_file(self, path: Path, table: str | None) -> None:
        """Read a file. `table` is what a text file, or the likeliest sheet of a workbook, holds."""
        try:
            if path.suffix.lower() in workbook.SUFFIXES:
                self._add_workbook(path, table)
            elif table:
                text = decode(read_bytes(path, path.name), path.name, self.encoding, self.problems)
                self._add_grid(table, split_text(text, path.name, partial(header.recognised, table)))
        except DataError as error:
            self.problems += error.problems
            self.unreadable |= {table} if table else set(INPUTS)

    def _add_workbook(self, path: Path, table: str | None) -> None:
        holds: dict[str, str] = {}

        def choose(sheets: list[str]) -> list[str]:
            if table:
                holds.update(dict.fromkeys([sheet for sheet in sheets if table_named(sheet) == table] or sheets, table))
            else:
                named = {
                    sheet: self.table_for(sheet, f"{path.name}, sheet {sheet}")
                    for sheet in sheets
                    if sheet != GUIDE_SHEET
                }
                holds.update({sheet: name for sheet, name in named.items() if name})
            return list(holds)

        grids = workbook.read_sheets(path, choose, self.problems)
        if table:
            score = partial(header.recognised, table)
            best = max(grids, key=lambda sheet: max(map(score, grids[sheet].rows[:HEADER_WITHIN]), default=0))
            grids = {best: grids[best]}
        for sheet, grid in grids.items():
            self._add_grid(holds[sheet], grid)

    def _add_grid(self, table: str, grid: Grid) -> None:
        try:
            if table in self.tables:
                raise DataError([Problem(f"is a second copy of table {table}; keep one", grid.label)])
            self.tables[table] = read_table(INPUTS[table], grid, self.problems)
        except DataError as error:
            self.problems += error.problems
            self.unreadable.add(table)

    def table_for(self, name: str, label: str) -> str | None:
        """The table that a file or sheet is named after. One that is passed over is always reported."""
        if table := table_named(name):
            return table
        if meant := nearest(name, INPUTS, cutoff=0.8):
            self.problems.append(
                Problem(f"is not named after a table; did you mean {meant!r}? Rename or move it", label)
            )
            self.unreadable.add(meant)
        else:
            self.problems.append(Problem("is not named after a table and is left out", label, severity="warning"))
        return None


def table_named(name: str) -> str | None:
    """
    >>> table_named("Slip Rates"), table_named("notes")
    ('slip_rate', None)
    """
    return next((table for table in INPUTS if header.squash(name).removesuffix("s") == header.squash(table)), None)


def bundled_studies() -> dict[str, Path]:
    folder = Path(str(files("faultrates.seed_data")))
    return {path.parent.name: path.parent for path in sorted(folder.glob("*/segment.csv"))}


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python's garbage collector would scan the rows again and again, for half of the reading time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@_collector_paused()
def read_source(path: Path, table: str | None = None, encoding: str | None = None) -> Source:
    """Read every table at `path`, gathering problems instead of stopping at the first."""
    source = Source(encoding)
    if table:
        input_table(table)
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if file.suffix.lower() in TEXT_SUFFIXES + workbook.SUFFIXES and not file.name.startswith((".", "~")):
                name = table_named(file.stem) if table else source.table_for(file.stem, file.name)
                if name and table in (None, name):
                    source.add_file(file, name)
    elif not path.exists():
        raise DataError(f"there is no file or folder {path}; the bundled studies are {listing(bundled_studies())}")
    elif path.suffix.lower() in workbook.SUFFIXES or table or table_named(path.stem):
        source.add_file(path, table or table_named(path.stem))
    else:
        raise DataError(
            [Problem(f"is not named after a table; pass --table with one of {listing(INPUTS, 30)}", path.name)]
        )
    if not source.tables and not source.unreadable:
        message = f"holds no input table; name each file or sheet after one of {listing(INPUTS, 30)}"
        raise DataError([Problem(message, str(path)), *source.problems])
    return source
