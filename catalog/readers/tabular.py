"""Finding the input tables in a folder, a workbook, a single text file or some DataFrames."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from faultrates.catalog.history.stamps import STAMP_FILE, Stamp
from faultrates.catalog.readers import layout, legs, workbook
from faultrates.catalog.readers.fields import SLIP_FIELDS
from faultrates.catalog.readers.grid import Grid, decode, read_bytes, split_text, top_of
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.joining.from_tables import join_tables
from faultrates.catalog.readers.table import Setting, read_table
from faultrates.catalog.readers.which_table import fields_found, holds_segments, table_by_headings, table_named
from faultrates.schema.frames import FILE, ROW, Tables, key_index
from faultrates.schema.problems import DataError, Problem, UsageError, listing, nearest, suggest
from faultrates.schema.tables import INPUTS, input_table
from faultrates.schema.text import cell_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
#: The sheet that explains an exported workbook.
GUIDE_SHEET = "guide"
#: Files that hold data, but are not read as part of a folder.
_READ_ALONE = (".geojson", ".json", ".shp", ".gpkg", ".kml", ".kmz", ".xml", ".zip", ".prior")


class _Sheets:
    """Text files and the sheets of workbooks, gathered by the table that each holds, and then read."""

    def __init__(self, options: ReadOptions) -> None:
        self.options, self.source = options, Incoming()
        self.grids: list[tuple[str, Grid]] = []

    def add_file(self, path: Path, table: str | None) -> None:
        """`table` is what a text file, or the likeliest sheet of a workbook, holds. None leaves that to be found."""
        try:
            if path.suffix.lower() in workbook.SUFFIXES:
                self._add_workbook(path, table)
            else:
                self._add_text(path, table)
        except DataError as error:
            self.source.problems += error.problems
            self.source.unreadable |= {table} if table else set(INPUTS)

    def _add_text(self, path: Path, table: str | None) -> None:
        mapping = self.options.mapping
        text = decode(read_bytes(path, path.name), path.name, self.options.encoding, self.source.problems)
        if table is None:
            lines = text[:1_000_000].splitlines()
            top = "\n".join(lines[top_of(lines)])[:20_000]
            top = top.replace('"', "") if top.count('"') % 2 else top
            table = table_by_headings(lambda name: split_text(top, path.name, layout.scorer(name, mapping)), mapping)
        if table is None:
            mend = f"pass --table with one of {listing(INPUTS, 40)}"
            message = f"is not named after a table, and its headings do not tell; {mend}"
            raise DataError([Problem(message, path.name)])
        self.grids.append((table, split_text(text, path.name, layout.scorer(table, mapping))))

    def _add_workbook(self, path: Path, table: str | None) -> None:
        holds: dict[str, str | None] = {}

        def choose(sheets: list[str]) -> list[str]:
            with_data = [sheet for sheet in sheets if sheet != GUIDE_SHEET]
            if wanted := self.options.layer:
                if wanted not in sheets:
                    raise DataError([Problem(f"has no sheet {wanted!r}; {suggest(wanted, sheets)}", path.name)])
                self.source.used_options.add("layer")
                holds[wanted] = self.options.table or table_named(wanted) or table
            elif table:
                holds.update(dict.fromkeys([sheet for sheet in sheets if table_named(sheet) == table] or sheets, table))
            elif not any(map(table_named, with_data)) and not self.grids:
                holds.update(dict.fromkeys(with_data))
            else:
                named = {sheet: self.table_for(sheet, f"{path.name}, sheet {sheet}") for sheet in with_data}
                holds.update({sheet: name for sheet, name in named.items() if name})
            return [*holds, *(sheet for sheet in sheets if sheet == GUIDE_SHEET and sheet not in holds)]

        grids = workbook.read_sheets(path, choose, self.source.problems)
        if GUIDE_SHEET in grids:
            guide = grids[GUIDE_SHEET] if GUIDE_SHEET in holds else grids.pop(GUIDE_SHEET)
            self.source.stamp = Stamp.find("\n".join(cell for row in guide.rows for cell in row), path)
        if table and len(grids) > 1:
            grids = self._likeliest(grids, table)
        for sheet, grid in grids.items():
            name = holds[sheet] or table_by_headings(lambda _, grid=grid: grid, self.options.mapping)  # type: ignore[misc]
            if name or (any(map(any, grid.rows)) and (name := self.table_for(sheet, grid.label))):
                self.grids.append((name, grid))

    def _likeliest(self, grids: dict[str, Grid], table: str) -> dict[str, Grid]:
        """The one sheet that has the most of a table's fields."""
        scores = {
            sheet: max(len(fields_found(name, grid, self.options.mapping)) for name in {table, _or_segment(table)})
            for sheet, grid in grids.items()
        }
        best = max(scores, key=scores.__getitem__)
        if others := [sheet for sheet in grids if sheet != best and scores[sheet] > 1]:
            message = f"is read, and not {listing(others)}; --layer chooses another sheet"
            self.source.problems.append(Problem(message, grids[best].label, severity="warning"))
        return {best: grids[best]}

    def table_for(self, name: str, label: str) -> str | None:
        """The table that a file or sheet is named after. One that is passed over is always reported."""
        if table := table_named(name):
            return table
        if meant := nearest(name, INPUTS, cutoff=0.8):
            message = f"is not named after a table; did you mean {meant!r}? Rename or move it"
            self.source.problems.append(Problem(message, label))
            self.source.unreadable.add(meant)
        else:
            self.source.problems.append(
                Problem("is not named after a table and is left out", label, severity="warning")
            )
        return None

    def read(self, study: Tables) -> Incoming:
        source, names = self.source, [name for name, _ in self.grids]
        if "segment" not in names and self.options.table != "fault":
            names = [
                "segment" if name == "fault" and holds_segments(grid, self.options.mapping) else name
                for name, grid in self.grids
            ]
        for name in names:
            _, grid = self.grids.pop(0)
            has_segments = len(study["segment"]) > 0 or (name != "segment" and "segment" in names)
            try:
                if name in source.tables:
                    raise DataError([Problem(f"is a second copy of table {name}; keep one", grid.label)])
                setting = Setting(set(names) - {name}, has_segments)
                source.tables[name] = read_table(name, grid, self.options, setting, source)
            except DataError as error:
                source.problems += error.problems
                source.unreadable.add(name)
        if not source.unreadable:
            _part_slip_rates(source)
            legs.spread_over_subsections(source, study)
            join_tables(source, study, self.options)
            _keep_unstated_values(source, study)
        return source


def _or_segment(table: str) -> str:
    return "segment" if table == "fault" else table


def _part_slip_rates(source: Incoming) -> None:
    """Make two tables of a sheet that names segments and has their slip rates too."""
    sheet = source.tables.get("segment")
    if sheet is None or "slip_rate_mm_yr" not in sheet or not {"fault", "segment"} <= set(sheet):
        return
    source.tables["slip_rate"] = sheet[[name for name in sheet if name in (*INPUTS["slip_rate"].columns, FILE, ROW)]]
    source.blanks_are_silent["slip_rate"] = source.blanks_are_silent.pop("segment")
    segments = sheet.drop(columns=SLIP_FIELDS, errors="ignore")
    if "deformation_model" in sheet:
        # A segment then has a row for each model.
        segments = segments.drop_duplicates([name for name in segments if name not in (ROW, "source", "note")])
    source.tables["segment"] = segments
    source.notes.append(f"{sheet[FILE].iloc[0] if len(sheet) else 'The sheet'} gives the tables segment and slip_rate.")


def _keep_unstated_values(source: Incoming, study: Tables) -> None:
    """Where only some rows have a sigma, as in `5 ± 1`, the other rows keep the one that the study has."""
    for name, columns in source.blanks_are_silent.items():
        rows, key = source.tables.get(name), INPUTS[name].key
        for column in columns if rows is not None and len(study[name]) else ():
            if rows is not None and column in rows:
                old = dict(zip(key_index(study[name], key), study[name][column]))
                rows[column] = rows[column].fillna(
                    pd.Series(key_index(rows.reindex(columns=key), key).map(old), rows.index, float)
                )


def read_tables(path: Path, options: ReadOptions, study: Tables) -> Incoming:
    """Read every table at `path`, gathering problems instead of stopping at the first."""
    sheets, table = _Sheets(options), options.table
    source = sheets.source
    source.used_options |= {"table", "encoding"}
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if file.suffix.lower() in TEXT_SUFFIXES + workbook.SUFFIXES and not file.name.startswith((".", "~")):
                name = table_named(file.stem) if table else sheets.table_for(file.stem, file.name)
                if name and table in (None, name):
                    sheets.add_file(file, name)
            elif file.suffix.lower() in _READ_ALONE and not table:
                source.problems.append(Problem("is left out; import it by itself", file.name, severity="warning"))
    else:
        sheets.add_file(path, table or table_named(path.stem))
    folder = path if path.is_dir() else path.parent
    if not source.stamp and (path.is_dir() or path.stem in INPUTS) and (folder / STAMP_FILE).is_file():
        source.stamp = Stamp.find(decode(read_bytes(folder / STAMP_FILE, STAMP_FILE), STAMP_FILE, None, []), folder)
    if not sheets.grids and not source.unreadable:
        message = f"holds no input table; name each file or sheet after one of {listing(INPUTS, 40)}"
        if path.is_dir() and any(file.suffix.lower() in _READ_ALONE for file in path.iterdir()):
            message = "holds no input table; import its GIS files one at a time"
        raise DataError([Problem(message, str(path)), *source.problems])
    return sheets.read(study)


def read_grids(grids: list[tuple[str, Grid]], options: ReadOptions, study: Tables, source: Incoming) -> Incoming:
    """Some tables, from rows of text that another reader has made. `source` has what that reader has found so far."""
    sheets = _Sheets(options)
    sheets.source, sheets.grids = source, grids
    source.used_options |= {"table"} if options.table in dict(grids) else set()
    return sheets.read(study)


def read_frames(frames: pd.DataFrame | Mapping[str, pd.DataFrame], options: ReadOptions, study: Tables) -> Incoming:
    """One table's rows, or several tables by name. A DataFrame is read as the text of its cells, just as a file is."""
    sheets = _Sheets(options)
    if isinstance(frames, pd.DataFrame):
        headings = Grid("", [[cell_text(name) for name in [*frames.index.names, *frames.columns]]])
        table = options.table or table_by_headings(lambda _: headings, options.mapping)
        if table is None:
            raise UsageError("say which table the DataFrame holds, by passing a mapping such as {'segment': frame}")
        frames, sheets.source.used_options = {table: frames}, {"table"}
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
        sheets.grids.append((table, Grid(f"DataFrame {name}", text)))
    return sheets.read(study)
