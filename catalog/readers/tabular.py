"""Finding the input tables in a folder, a workbook or a single text file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from faultrates.catalog.history.stamps import STAMP_FILE, Stamp
from faultrates.catalog.readers import header, workbook
from faultrates.catalog.readers.grid import HEADER_WITHIN, Grid, decode, read_bytes, split_text
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.table import read_table
from faultrates.schema.problems import DataError, Problem, UsageError, listing, nearest
from faultrates.schema.tables import INPUTS, input_table
from faultrates.schema.text import cell_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
#: The sheet that explains an exported workbook.
GUIDE_SHEET = "guide"
#: Files that hold data, but are not read as part of a folder.
_READ_ALONE = (".geojson", ".json", ".shp", ".gpkg", ".zip", ".prior")


@dataclass
class _Spreadsheets(Incoming):
    """Input tables, gathered from text files and from the sheets of workbooks."""

    encoding: str | None = None
    #: Values for columns that a table's file lacks.
    defaults: Mapping[str, object] = field(default_factory=dict)

    def add_file(self, path: Path, table: str | None) -> None:
        """Read a file. `table` is what a text file, or the likeliest sheet of a workbook, holds."""
        try:
            if path.suffix.lower() in workbook.SUFFIXES:
                self._add_workbook(path, table)
            elif table:
                text = decode(read_bytes(path, path.name), path.name, self.encoding, self.problems)
                self.add_grid(table, split_text(text, path.name, partial(header.recognised, table)))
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
            return [*holds, *(sheet for sheet in sheets if sheet == GUIDE_SHEET and sheet not in holds)]

        grids = workbook.read_sheets(path, choose, self.problems)
        if GUIDE_SHEET in grids:
            guide = grids[GUIDE_SHEET] if GUIDE_SHEET in holds else grids.pop(GUIDE_SHEET)
            self.stamp = Stamp.find("\n".join(cell for row in guide.rows for cell in row), path)
        if table:
            score = partial(header.recognised, table)
            best = max(grids, key=lambda sheet: max(map(score, grids[sheet].rows[:HEADER_WITHIN]), default=0))
            grids = {best: grids[best]}
        for sheet, grid in grids.items():
            self.add_grid(holds[sheet], grid)

    def add_grid(self, table: str, grid: Grid) -> None:
        try:
            if table in self.tables:
                raise DataError([Problem(f"is a second copy of table {table}; keep one", grid.label)])
            self.tables[table], used = read_table(INPUTS[table], grid, self.problems, self.defaults)
            self.used_defaults |= used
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


def read_tables(path: Path, options: ReadOptions) -> Incoming:
    """Read every table at `path`, gathering problems instead of stopping at the first."""
    table, encoding = options.table, options.encoding
    source = _Spreadsheets(encoding=encoding, defaults=options.defaults, used_options={"table", "encoding"})
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if file.suffix.lower() in TEXT_SUFFIXES + workbook.SUFFIXES and not file.name.startswith((".", "~")):
                name = table_named(file.stem) if table else source.table_for(file.stem, file.name)
                if name and table in (None, name):
                    source.add_file(file, name)
            elif file.suffix.lower() in _READ_ALONE and not table:
                source.problems.append(Problem("is left out; import it by itself", file.name, severity="warning"))
    elif path.suffix.lower() in workbook.SUFFIXES:
        source.add_file(path, table or table_named(path.stem))
    else:
        source.add_file(path, table or table_named(path.stem) or _table_by_header(path, encoding))
    folder = path if path.is_dir() else path.parent
    if not source.stamp and (path.is_dir() or path.stem in INPUTS) and (folder / STAMP_FILE).is_file():
        source.stamp = Stamp.find(decode(read_bytes(folder / STAMP_FILE, STAMP_FILE), STAMP_FILE, None, []), folder)
    if not source.tables and not source.unreadable:
        message = f"holds no input table; name each file or sheet after one of {listing(INPUTS, 30)}"
        if path.is_dir() and any(path.glob("*.geojson")):
            message = "holds no input table; import its GIS files one at a time"
        raise DataError([Problem(message, str(path)), *source.problems])
    return source


def read_frames(frames: pd.DataFrame | Mapping[str, pd.DataFrame], options: ReadOptions) -> Incoming:
    """One table's rows, or several tables by name. A DataFrame is read as the text of its cells, just as a file is."""
    source = _Spreadsheets(defaults=options.defaults)
    if isinstance(frames, pd.DataFrame):
        table = options.table or _clear_winner({name: header.recognised(name, _header_of(frames)) for name in INPUTS})
        if table is None:
            raise UsageError("say which table the DataFrame holds, by passing a mapping such as {'segment': frame}")
        frames, source.used_options = {table: frames}, {"table"}
    if not frames:
        raise UsageError("the mapping is empty; give it a DataFrame for each table, such as {'segment': frame}")
    for name, frame in frames.items():
        table = input_table(table_named(str(name)) or str(name)).name
        if not isinstance(frame, pd.DataFrame):
            raise UsageError(f"{name!r} is a {type(frame).__name__}; make a pandas DataFrame of it")
        # Columns that have been made the index, as by set_index or groupby, are columns all the same.
        if in_index := [level for level in frame.index.names if level and level not in frame.columns]:
            frame = frame.reset_index(in_index)
        cells = frame.to_numpy(dtype=object, na_value=None).tolist()
        text = [list(map(cell_text, row)) for row in [frame.columns, *cells]]
        source.add_grid(table, Grid(f"DataFrame {name}", text))
    return source


def _header_of(frame: pd.DataFrame) -> list[str]:
    return [cell_text(name) for name in [*frame.index.names, *frame.columns]]


def _clear_winner(scores: Mapping[str, int]) -> str | None:
    """Given how many of some headers each table knows, the one table that knows clearly more than any other."""
    best, second = sorted(scores, key=lambda table: -scores[table])[:2]
    return best if scores[best] >= max(scores[second] + 1, 3) else None


def _table_by_header(path: Path, encoding: str | None) -> str:
    """The table that a file holds, judged by its headers."""
    top = "\n".join(
        decode(read_bytes(path, path.name), path.name, encoding, [])[:20_000]
        .replace('"', "")
        .splitlines()[:HEADER_WITHIN]
    )
    scores = {}
    for table in INPUTS:
        score = partial(header.recognised, table)
        scores[table] = max(map(score, split_text(top, path.name, score).rows), default=0)
    if (best := _clear_winner(scores)) is None:
        message = f"is not named after a table; pass --table with one of {listing(INPUTS, 30)}"
        raise DataError([Problem(message, path.name)])
    return best
