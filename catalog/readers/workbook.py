"""The sheets of an .xlsx, .xls or .ods workbook as grids of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date, time, timedelta
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from faultrates.catalog.readers.archives import check_archive
from faultrates.catalog.readers.grid import Grid, read_bytes
from faultrates.schema.limits import MAX_SHEET_CELLS
from faultrates.schema.problems import DataError, Problem
from faultrates.schema.text import cell_text

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_DATES = (date, time, timedelta)
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"')
_ERROR_CELL = re.compile(rb'<c r="(\w+)"[^>]*\bt="e"[^>]*>(?:<f[^>]*>[^<]*</f>|<f[^>]*/>)?<v>(?!#N/A)([^<]*)')
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheets(path: Path, wanted: Callable[[list[str]], list[str]], problems: list[Problem]) -> dict[str, Grid]:
    """The sheets that `wanted` picks from the workbook's sheet names."""
    data = read_bytes(path, path.name)
    try:
        parts = _sheet_parts(data, path.name) if zipfile.is_zipfile(io.BytesIO(data)) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {}
        for name in wanted(book.sheet_names):
            label = f"{path.name}, sheet {name}"
            problems += _check_xml(parts.get(name, b""), label)
            grids[name] = _grid(book.get_sheet_by_name(name), label)
    except (CalamineError, zipfile.BadZipFile, zlib.error, KeyError, EOFError) as error:
        message = f"is not a workbook that can be read ({error}); save it again as .xlsx, with no password"
        raise DataError([Problem(message, path.name)]) from error
    return grids


def _sheet_parts(data: bytes, label: str) -> dict[str, bytes]:
    """Each sheet's XML. Calamine reads errors and uncalculated formulas as blanks, so we look ourselves."""
    from defusedxml import DefusedXmlException, ElementTree

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(archive, label)
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        try:
            book, links = (
                ElementTree.fromstring(archive.read(f"xl/{name}"))
                for name in ("workbook.xml", "_rels/workbook.xml.rels")
            )
        except (DefusedXmlException, ElementTree.ParseError) as error:
            raise DataError([Problem(f"holds XML that cannot be read safely ({error})", label)]) from error
        targets = {link.get("Id"): link.get("Target").removeprefix("/").removeprefix("xl/") for link in links}
        return {
            sheet.get("name"): archive.read(f"xl/{targets[value]}")
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }


def _check_xml(xml: bytes, label: str) -> Iterator[Problem]:
    filled = (cell for cell in _CELL.finditer(xml) if xml[xml.find(b">", cell.end()) - 1] != ord("/"))
    width = height = 0
    for cell in filled:
        width, height = max(width, int(cell[1], 36) if len(cell[1]) > 1 else 26), int(cell[2])
    if width * height > MAX_SHEET_CELLS:
        raise DataError([Problem(f"spans more than {MAX_SHEET_CELLS:,} cells; delete the stray ones", label)])
    for cell, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
        yield Problem(f"cell {cell.decode()} holds the error {error.decode()}; mend its formula", label)
    for cell, formula in _UNCALCULATED.findall(xml) if b"</f>" in xml else ():
        message = f"cell {cell.decode()} holds a formula with no result (={formula.decode()}); "
        yield Problem(message + "open the workbook in a spreadsheet program and save it", label)


def _grid(sheet: CalamineSheet, label: str) -> Grid:
    rows, date_cells = [], []
    for number, values in enumerate(sheet.to_python(skip_empty_area=False)):
        rows.append([value if type(value) is str else cell_text(value) for value in values])
        date_cells += [(number, place) for place, value in enumerate(values) if isinstance(value, _DATES)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if rows and left < len(rows[0]) else ():
            row[left] = rows[top][left]
    return Grid(label, rows, date_cells=date_cells)
