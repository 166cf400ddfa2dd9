"""Event dates in other tools' files: QuakeRates' chronologies, and OxCal's distributions.

None of them names its fault or site, so the user must.
"""

import csv
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from faultrates.catalog.readers import oxcal
from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.tabular import TEXT_SUFFIXES
from faultrates.schema.frames import MOST_PROBLEMS, Tables
from faultrates.schema.problems import DataError, Problem, UsageError, counted
from faultrates.schema.settings import TRUTH

#: QuakeRates' headers: a date is a calendar year and an age is before 1950.
_STYLES: dict[tuple[str, ...], str] = {
    ("date1", "date2"): "calendar",
    ("age1", "age2"): "bp",
    ("date", "uncertainty"): "calendar",
    ("age", "uncertainty"): "bp",
}
#: What --default can give, besides the columns of paleo_event.
DEFAULTS = ("sigma_level",)
#: Ranges and uncertainties are this many sigmas either way, unless the user says otherwise.
SIGMA_LEVEL = 2

#: A row's number in its file, and its cells.
Line = tuple[int, list[str]]


def read_chronology(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """The file's events, or None if it is not in one of these formats."""
    is_prior = path.suffix.lower() == ".prior"
    if not path.is_file() or not (is_prior or path.suffix.lower() in TEXT_SUFFIXES):
        return None
    with path.open("rb") as file:
        top = file.read(400).replace(b"\0", b"").lower()
    if not is_prior and not any(word in top for word in (b"date1", b"age1", b"uncertainty", b"probability")):
        return None
    source = Incoming(used_defaults={"fault", "site"}, used_options={"encoding"})
    lines = _lines(decode(read_bytes(path, path.name), path.name, options.encoding, source.problems))
    lines = [line for line in lines if (path.name, line[0]) not in options.skipped or line is lines[0]]
    header = tuple(word.lower() for word in lines[0][1]) if lines else ()
    if is_prior:
        source.used_defaults.add("event")
        curves = {str(options.defaults.get("event", path.stem)): _pairs(lines, path, columns=2)}
        _add_distributions(source, path, options.defaults, curves)
    elif header[:2] in _STYLES and not {"fault", "site", "event"} & set(header):
        _add_events(source, path, options.defaults, header, lines)
    elif set(header) >= oxcal.COLUMNS:
        rows = [(number, dict(zip(header, cells))) for number, cells in lines[1:]]
        earthquakes = oxcal.earthquakes(rows, path.name, options, source)
        curves = {name: _pairs(curve, path, columns=2) for name, curve in earthquakes.items()}
        _add_distributions(source, path, options.defaults, curves)
    else:
        return None
    return source


def _lines(text: str) -> list[Line]:
    """The rows that are not blank. Cells are parted by semicolons, tabs, commas or else spaces, as in the first row."""
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), start=1) if line.strip(" \t,;")]
    if lines and "probability" in lines[0][1].lower():
        delimiter = max(",;\t", key=lines[0][1].count)
        try:
            rows = [(number, next(csv.reader([line], delimiter=delimiter))) for number, line in lines]
        except csv.Error:
            return []
        return [(number, [cell.strip() for cell in cells]) for number, cells in rows]
    marks = r"[;\s]+" if lines and ";" in lines[0][1] else r"[,\s]+"
    return [(number, [cell.strip('"') for cell in re.split(marks, line.strip(",;"))]) for number, line in lines]


def _pairs(lines: list[Line], path: Path, columns: int) -> list[tuple[float, float]]:
    """The first two cells of each row, which must have this many."""
    pairs, problems = [], []
    for number, cells in lines:
        try:
            first, second = (float(cell.replace("−", "-")) for cell in cells[:2])
        except ValueError:
            first = second = math.nan
        if len(cells) != columns or not math.isfinite(first + second):
            message = "must be two numbers" + (", and 1 or 0 for whether it is certain" if columns > 2 else "")
            problems.append(Problem(message, path.name, number, value=" ".join(cells)))
        pairs.append((first, second))
    if problems or not pairs:
        raise DataError(problems[:MOST_PROBLEMS] or [Problem("has no dates", path.name)])
    return pairs


def _site(path: Path, defaults: Mapping[str, object]) -> dict[str, str]:
    if not {"fault", "site"} <= defaults.keys():
        raise UsageError(f"{path.name} does not say where it is from; add --default fault=NAME --default site=NAME")
    return {name: str(defaults[name]) for name in ("fault", "site")}


def _sigma_level(defaults: Mapping[str, object]) -> int:
    if (level := str(defaults.get("sigma_level", SIGMA_LEVEL))) not in ("1", "2", "3"):
        raise UsageError(f"sigma_level cannot be {level!r}; write 1 or 2 or 3")
    return int(level)


def _certainties(header: tuple[str, ...], lines: list[Line], path: Path) -> list[bool]:
    if header[2:] not in ((), ("certain",)):
        message = f"has the column {header[-1]!r}; beside its two of dates, a chronology can have only Certain"
        raise DataError([Problem(message, path.name, lines[0][0])])
    words = [(number, "".join(cells[2:3]).lower().removesuffix(".0") or "1") for number, cells in lines[1:]]
    if bad := [
        Problem("must be 1 or 0", path.name, number, "Certain", word) for number, word in words if word not in TRUTH
    ]:
        raise DataError(bad)
    return [TRUTH[word] for _, word in words]


def _add_events(
    source: Incoming, path: Path, defaults: Mapping[str, object], header: tuple[str, ...], lines: list[Line]
) -> None:
    scale, level, is_ranged = _STYLES[header[:2]], _sigma_level(defaults), header[1] != "uncertainty"
    certainties, pairs = _certainties(header, lines, path), _pairs(lines[1:], path, columns=len(header))
    events = list(zip(pairs, certainties, [number for number, _ in lines[1:]]))
    first, last = (sum(pair) / 2 if is_ranged else pair[0] for pair in (pairs[0], pairs[-1]))
    if (first < last) if scale == "calendar" else (first > last):
        events.reverse()
    rows = []
    for sequence, ((a, b), is_certain, _) in enumerate(events, start=1):
        cells: dict[str, Any] = dict.fromkeys(("date", "sigma_yr", "oldest_date", "youngest_date"))
        if not is_ranged:
            cells.update(date=a, sigma_yr=b / level or None)
        elif abs(a - b) <= 1:
            cells["date"] = min(a, b)
        elif level == SIGMA_LEVEL:
            cells["oldest_date"], cells["youngest_date"] = sorted((a, b), reverse=scale == "bp")
        else:
            cells.update(date=(a + b) / 2, sigma_yr=abs(a - b) / 2 / level)
        cells["certain"] = is_certain
        rows.append(
            _site(path, defaults) | {"event": f"E{sequence}", "sequence": sequence, "time_scale": scale} | cells
        )
    source.add_rows("paleo_event", path.name, rows, [number for _, _, number in events])
    source.used_defaults.add("sigma_level")
    source.notes.append(
        f"{path.name}: read {counted(len(rows), 'event')}, {certainties.count(False) or 'none'} of them uncertain, "
        f"with {'ranges' if is_ranged else 'uncertainties'} at {level} sigma; --default sigma_level=N says otherwise."
    )


def _add_distributions(
    source: Incoming, path: Path, defaults: Mapping[str, object], curves: dict[str, list[tuple[float, float]]]
) -> None:
    """OxCal writes calendar years, whatever scale it shows."""
    site, scale = _site(path, defaults), str(defaults.get("time_scale", "calendar"))
    source.used_defaults.add("time_scale")
    source.supersedes = {"paleo_date_bin": ["fault", "site", "event"]}
    source.add_rows("paleo_event", path.name, [site | {"event": name, "time_scale": scale} for name in curves])
    rows = [
        site | {"event": name, "date": date, "probability": chance}
        for name, pairs in curves.items()
        for date, chance in pairs
    ]
    source.add_rows("paleo_date_bin", path.name, rows)
