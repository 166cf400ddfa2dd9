"""Turning a column of text into values. Nothing is guessed: what could be read two ways is reported."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from faultrates.schema.description import REMARKS, Column
from faultrates.schema.settings import TRUTH
from faultrates.schema.text import PLAIN_NUMBER, unescape_formula

#: Ways of writing "no value" in a column that does not hold names.
BLANKS = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "–", "—", ".", r"\n"}
_TRUTH = (
    TRUTH
    | dict.fromkeys(["x", "wahr", "vrai", "verdadero", "vero"], True)
    | dict.fromkeys(["falsch", "faux", "falso"], False)
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
#: 1.780 is the year 1780 in much of the world, and nobody means AD 1.78.
_YEAR_OR_FRACTION = re.compile(r"^[+-]?[1-9]\d?[.,]\d{3}$", re.MULTILINE)
_TIMES_TEN = re.compile(r" ?[×x*·] ?10 ?(?:\^|(?=[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]))")
_RAISED_DIGIT = re.compile(r"\d[⁻⁰¹²³⁴⁵⁶⁷⁸⁹½¼¾⅓⅔]")
_ON_THE_GLOBE = re.compile(r"([\d.,]+) ?°? ?(?:([\d.,]+) ?['′] ?)?(?:([\d.,]+) ?(?:\"|''|′′) ?)?([NSEW])", re.I)
_NOT_PLAIN = re.compile(r"[^-+.0-9eE\n]")
_NEEDS_CLEANING = re.compile(r"[^\x20-\x7e\0]|\0[ ']| \0|  ")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff\u00ad"))


class BadCell(ValueError):
    """A cell cannot be read; the message says how to mend it."""


@dataclass(frozen=True)
class Notation:
    """The decimal marks that a file's numbers are seen to use beyond doubt."""

    marks: frozenset[str]
    delimiter: str | None

    @classmethod
    def of(cls, columns: Iterable[Sequence[str]], delimiter: str | None) -> "Notation":
        marks = set()
        for cells in columns:
            if "," in (joined := "".join(cells)):
                sure = (
                    re.search(r"([.,])[\deE+-]*%?$", cell)
                    for cell in map(str.strip, set(cells))
                    if not _EITHER.fullmatch(cell)
                )
                marks |= {
                    found[1] for found in sure if found and len(found[0]) > 1 and found.string.count(found[1]) == 1
                }
            elif "." in joined and any(
                "." in cell.strip(". ") and not _EITHER.fullmatch(cell.strip()) for cell in cells
            ):
                marks.add(".")
        return cls(frozenset(marks), delimiter)

    def mark_of(self, text: str) -> str:
        """The decimal mark of a number such as 1,234, whose comma might instead set off thousands."""
        if "." in text and ("," not in self.marks or "." in self.marks):
            return "."
        if "," in text and self.marks == {","}:
            return ","
        if "," in text and self.marks == {"."} and self.delimiter == ",":
            return "."
        raise _could_be_either(text)


def _could_be_either(text: str) -> BadCell:
    whole = re.sub("[.,]", "", text)
    return BadCell(
        f"could mean {whole} or {int(whole) / 1000:g}; write the first with no separator, or the second with a 0 "
        "on its end"
    )


def plain_text(cell: str) -> str:
    """A numeric cell without its typography: one kind of space, dash and degree sign, and no footnote mark.

    >>> plain_text("–45º*"), plain_text("2.5 × 10⁻³")
    ('-45°', '2.5e-3')
    """
    text = _TIMES_TEN.sub("e", cell.translate(_INVISIBLE)).replace("º", "°").replace("˚", "°")
    if _RAISED_DIGIT.search(text):
        raise BadCell("has a raised digit or a fraction sign; write it in plain digits, and move any footnote to note")
    text = " ".join(unicodedata.normalize("NFKC", text).split()).replace("’", "'")
    return re.sub("[−–—‐]", "-", text).rstrip("*†‡§ ") or text


def read_number(cell: str, notation: Notation, column: Column) -> float:
    """One number, perhaps with the column's own unit after it. A blank is NaN."""
    text = plain_text(cell)
    if text.casefold() in BLANKS:
        return np.nan
    if column.name in ("latitude", "longitude") and (found := _ON_THE_GLOBE.fullmatch(text)):
        return _coordinate(found, notation, column)
    percent = text.endswith("%") and column.unit is None
    text = without_unit(text[:-1].strip() if percent else text, column).removeprefix("'")
    marks = notation.mark_of(text) if _EITHER.fullmatch(text) else ".,"
    if column.unit == "year" and _YEAR_OR_FRACTION.match(text) and marks in text:
        raise _could_be_either(text)
    for mark in marks:
        plain = re.sub(f"[^-+\\d{mark}]", "", text) if _GROUPED[mark].fullmatch(text) else text
        if PLAIN_NUMBER.fullmatch(plain := plain.replace(mark, ".")):
            return float(Decimal(plain) / 100) if percent else float(plain)
    unit = f" in {column.unit}" if column.unit and column.unit != "year" else ""
    raise BadCell(f"is not a number; write one plain number{unit}")


def without_unit(text: str, column: Column) -> str:
    """The text less the column's own unit, if it ends in that."""
    unit = {"degrees": "°", "km²": "km2", "1/yr": "/yr"}.get(column.unit or "", column.unit)
    return re.sub(rf"(?<=[\d.)\]]) ?{re.escape(unit)}$", "", text) if unit else text


def _coordinate(found: re.Match[str], notation: Notation, column: Column) -> float:
    """Degrees, perhaps minutes and seconds, and a hemisphere."""
    hemispheres = "NS" if column.name == "latitude" else "EW"
    if found[4].upper() not in hemispheres:
        raise BadCell(f"is not a {column.name}; are latitude and longitude swapped?")
    degrees, minutes, seconds = (read_number(part or "0", notation, column) for part in found.groups()[:3])
    if not (minutes < 60 and seconds < 60):
        raise BadCell("has 60 or more minutes or seconds")
    return (degrees + minutes / 60 + seconds / 3600) * (1 if found[4].upper() == hemispheres[0] else -1)


def read_text(cell: str, column: Column, notation: Notation) -> str | None:
    text = unescape_formula(cell.strip()) if notation.delimiter else cell.strip()
    if column.name in REMARKS:
        return text or None
    text = " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())
    if column.choices or column.name in ("settings", "only_if"):
        return None if text.casefold() in BLANKS else text.casefold() if column.choices else text
    return (re.sub(r" ?\+ ?", "+", text) if column.path else text) or None


def is_a_flag(cell: str) -> bool:
    """Whether it is true, false or blank."""
    return cell.strip().casefold().removesuffix(".0") in {*BLANKS, *_TRUTH}


def read_cell(cell: str, column: Column, notation: Notation) -> Any:
    if column.kind is str:
        return read_text(cell, column, notation)
    if column.kind is bool:
        if not is_a_flag(cell):
            raise BadCell("is neither true nor false; write one of those")
        return _TRUTH.get(cell.strip().casefold().removesuffix(".0"))
    number = read_number(cell, notation, column)
    if column.kind is int and not np.isnan(number) and not (number.is_integer() and abs(number) < 2**31):
        raise BadCell("must be a whole number, below two billion")
    return number


def read_column(cells: Sequence[str], column: Column, notation: Notation) -> tuple[Any, dict[str, str]]:
    """The column's values, and the mend for each distinct cell that could not be read."""
    if (values := _read_clean_column(cells, column, notation)) is not None:
        return values, {}
    read, failures = {}, {}
    for cell in set(cells):
        try:
            read[cell] = read_cell(cell, column, notation)
        except BadCell as error:
            failures[cell] = str(error)
    return list(map(read.get, cells)), failures


def _read_clean_column(cells: Sequence[str], column: Column, notation: Notation) -> Any:
    """The quick way, for a column in which no cell needs a second look."""
    if column.kind is float and "," not in notation.marks and not _NOT_PLAIN.search(joined := "\n".join(cells)):
        if column.unit == "year" and _YEAR_OR_FRACTION.search(joined):
            return None
        try:
            return np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            return None
    if column.kind is str and not column.nullable and not column.choices:
        joined = "\0" + "\0".join(cells) + "\0"
        if not ("\0\0" in joined or " +" in joined or "+ " in joined or _NEEDS_CLEANING.search(joined)):
            return np.array(cells, dtype=object)
    return None
