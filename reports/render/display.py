"""How a report reads to a person: headings with units, and sensible digits."""

import re
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from faultrates.reports.report import Report

#: The first pattern found in a column's name gives its unit and its number format.
_STYLES = [
    (r"_nm_yr$", "N m/yr", ".2e"),
    (r"_mm_yr$", "mm/yr", ".2f"),
    (r"_per_yr$", "1/yr", ".2e"),
    (r"_km2$", "km²", ".1f"),
    (r"_km$", "km", ".1f"),
    (r"_percent$", "%", "z.2f"),
    (r"_yr$", "yr", ".0f"),
    (r"_m$", "m", ".2f"),
    (r"^min_magnitude$", None, "g"),
    (r"magnitude$|gain$|residual$", None, "z.2f"),
    (r"(?<=probability)$|(?<=shift)$", "%", "#.3g"),
    (r"_error$", None, "#.3g"),
    (r"^printed$|^computed$", None, ".5g"),
    (r"year$", None, ".10g"),
    (r"", None, ".4g"),
]
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Shown:
    """One column as text."""

    name: str
    label: str
    unit: str | None
    numeric: bool
    cells: list[str]

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def printable(text: str) -> str:
    r"""Text that cannot steer a terminal.

    >>> print(printable("\x1b[2J"))
    \x1b[2J
    """
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def show(value: Any, number_format: str) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        number_format = ".2e" if number_format == ".0f" and abs(value) >= 1e12 else number_format
        return format(value, number_format).removesuffix(".") if value or "#" not in number_format else "0"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return "" if value is None else printable(str(value))


def _label(name: str, report: Report) -> str:
    kept = "".join(f"{re.escape(proper)}|" for proper in report.proper_names)
    return re.sub(f"{kept}a_priori|_", lambda found: {"_": " ", "a_priori": "a-priori"}.get(found[0], found[0]), name)


def shown_columns(report: Report, most_rows: int | None = None) -> list[Shown]:
    rows = report.rows[:most_rows]
    columns = []
    for place, name in enumerate(report.columns):
        if name in report.stand_ins.values():
            continue
        values = [row[place] for row in rows]
        numeric = any(isinstance(value, int | float | Decimal) and not isinstance(value, bool) for value in values)
        if name in report.stand_ins:
            other = report.columns.index(report.stand_ins[name])
            values = [row[other] if row[place] is None else row[place] for row in rows]
        pattern, unit, number_format = next(style for style in _STYLES if re.search(style[0], name))
        label = _label(re.sub(pattern, "", name) if unit else name, report)
        if unit == "%" and not name.endswith("_percent") and not report.verbatim:
            values = [value and 100 * value for value in values]
        if name == "min_magnitude" and not report.verbatim:
            values = [value or "any" for value in values]
        if report.verbatim:
            label, unit, number_format = name, None, ".10g"
        columns.append(Shown(name, printable(label), unit, numeric, [show(value, number_format) for value in values]))
    return columns
