"""A sheet or a delimited file as rows of text, whichever way it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from faultrates.schema.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS
from faultrates.schema.problems import DataError, Problem, UsageError

#: The header must be among this many rows from the top, not counting notes that begin with #.
HEADER_WITHIN = 50
DELIMITERS = ",;\t|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "cp936",
    "cp949",
    "cp950",
]


@dataclass(frozen=True)
class Grid:
    """Rows of text; the first is row 1 as a spreadsheet shows it. `delimiter` is None for a sheet."""

    label: str
    rows: Sequence[Sequence[str]]
    delimiter: str | None = None
    #: The row and column, from 0, of each cell that a spreadsheet holds as a date.
    date_cells: Sequence[tuple[int, int]] = ()

    @property
    def top(self) -> slice:
        """The rows that the header may be in."""
        return top_of("".join(row[:3]) for row in self.rows)


def top_of(lines: Iterable[str]) -> slice:
    """Of some lines, those that the header may be in. It may be the last of the notes itself."""
    notes = sum(1 for _ in takewhile(lambda line: line.strip('", ;\t')[:1] in ("#", ""), lines))
    start = notes - HEADER_WITHIN // 2 if notes > HEADER_WITHIN // 2 else 0
    return slice(start, start + HEADER_WITHIN)


def read_bytes(path: Path, label: str) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise DataError([Problem(f"is larger than the limit of {MAX_FILE_BYTES:,} bytes", label)])
        return path.read_bytes()
    except OSError as error:
        raise DataError([Problem(f"cannot be read: {error.strerror}", label)]) from error


def decode(data: bytes, label: str, encoding: str | None, problems: list[Problem]) -> str:
    """The file's text. A code page cannot be known for sure, so a guess at one comes with a warning."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) / 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        text = _decode_code_page(data, label, marked or encoding, problems)
    if "\0" in text:
        raise DataError([Problem("is not a text file; save it as CSV or .xlsx", label)])
    return text.rstrip("\x1a")


def _decode_code_page(data: bytes, label: str, stated: str | None, problems: list[Problem]) -> str:
    encoding = stated or "cp1252"
    lenient = data.decode("utf-8", errors="replace")
    if not stated and len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
        row = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise DataError([Problem("is UTF-8 but for a stray byte in this row; retype the row", label, row)])
    if not stated and re.search(rb"[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{5}", data):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^\n,;\t]*[\x80-\xff][^\n,;\t]*", data[:100_000]))
        best = from_bytes(words, cp_isolation=_OTHER_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    mend = "save it as UTF-8, or name its code page with --encoding"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise UsageError(f"{encoding!r} is not an encoding; try cp1252, cp1250 or cp1251") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise DataError([Problem(f"is not valid {encoding} text; {mend}", label, row)]) from None
    if not stated and (sample := re.search(r"\w{0,20}[^\x00-\x7f\xa0]\w{0,20}", text)):
        message = f"is not UTF-8 and was read as {encoding}, which gives {sample[0]!r}; if that is wrong, {mend}"
        problems.append(Problem(message, label, severity="warning"))
    return text


def split_text(text: str, label: str, score: Callable[[Sequence[str]], int]) -> Grid:
    """Split with the delimiter under which `score` recognises the most headers."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS:
        raise DataError([Problem(f"has more than the limit of {MAX_ROWS:,} rows", label)])
    csv.field_size_limit(MAX_FILE_BYTES)
    lines = text[:1_000_000].split("\n")
    top = lines[top_of(lines)]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in top]
        return max((score(row[:MAX_COLUMNS]), len(row)) for row in rows)

    delimiter = max(DELIMITERS, key=merit)
    # A quote that is never closed would swallow the rest of the file, and this last line with it.
    rows = list(csv.reader(io.StringIO(f"{text}\n."), delimiter=delimiter, skipinitialspace=True))
    if rows.pop() != ["."]:
        raise DataError([Problem('has a " that is never closed; close or remove it', label, len(rows) + 1)])
    return Grid(label, rows, delimiter)
