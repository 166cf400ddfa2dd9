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
from faultrates.catalog.readers.grid import HEADER_WITHIN, decode, read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.tabular import TEXT_SUFFIXES
from faultrates.schema.frames import MOST_PROBLEMS, Tables
from faultrates.schema.problems import DataError, Problem, UsageError, counted, listing
from faultrates.schema.settings import TRUTH

#: QuakeRates' headers: a date is a calendar year and an age is before 1950.
_STYLES: dict[tuple[str, str], str] = {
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
#: Rows, each as its number and its cells by heading.
Table = list[tuple[int, dict[str, str]]]


def read_chronology(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """The file's events, or None if it is not in one of these formats."""
    is_prior = path.suffix.lower() == ".prior"
    if not path.is_file() or not (is_prior or path.suffix.lower() in TEXT_SUFFIXES):
        return None
    with path.open("rb") as file:
        top = file.read(4000).replace(b"\0", b"").lower()
    if not is_prior and not any(word in top for word in (b"date1", b"age1", b"uncertainty", b"probability")):
        return None
    source = Incoming(used_defaults={"fault", "site"}, used_options={"encoding"})
    text = decode(read_bytes(path, path.name), path.name, options.encoding, source.problems)
    lines = [(number, line) for number, line in enumerate(text.splitlines(), start=1) if line.strip(" \t,;")]
    if is_prior:
        source.used_defaults.add("event")
        rows = [(number, line.replace(",", " ").split()) for number, line in lines]
        _add_distributions(
            source, path, options.defaults, {str(options.defaults.get("event", path.stem)): _pairs(rows, path)}
        )
        return source
    if not (found := _header(lines)):
        return None
    start, delimiter, header = found
    lines = [line for line in lines[start + 1 :] if (path.name, line[0]) not in options.skipped]
    table = [(number, _cells(line, delimiter, header)) for number, line in lines]
    if set(header) >= oxcal.COLUMNS:
        earthquakes = oxcal.earthquakes(table, path.name, options, source)
        _add_distributions(
            source, path, options.defaults, {name: _pairs(rows, path) for name, rows in earthquakes.items()}
        )
    else:
        _add_events(source, path, options.defaults, header, table)
    _warn_of_other_events(source, study, path.name)
    return source


def _warn_of_other_events(source: Incoming, study: Tables, file: str) -> None:
    """A file that lists a site's events numbers them afresh, so an earlier version's may now be there twice."""
    new, old = source.tables["paleo_event"], study["paleo_event"]
    old = old[old["fault"].isin(new["fault"]) & old["site"].isin(new["site"]) & ~old["event"].isin(new["event"])]
    if len(old):
        message = f"the site also keeps {listing(old['event'])}; remove any that this file has under another name"
        source.problems.append(Problem(message, file, severity="warning"))


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = line.split() if delimiter == " " else next(csv.reader([line], delimiter=delimiter))
    except csv.Error:
        return [line]
    return [cell.strip().strip('"') for cell in cells]


def _style(header: list[str]) -> tuple[str, str] | None:
    """Its two columns of dates, unless it is a sheet of paleo_event."""
    is_a_table = not {"fault", "site", "event"}.isdisjoint(header)
    return next((pair for pair in _STYLES if set(pair) <= set(header) and not is_a_table), None)


def _header(lines: list[tuple[int, str]]) -> tuple[int, str, list[str]] | None:
    """The place, the delimiter and the headings of the first line that heads a file of one of these kinds."""
    for place, (_, line) in enumerate(lines[:HEADER_WITHIN]):
        for delimiter in ",;\t ":
            header = _split(line.lower(), delimiter)
            if _style(header) or set(header) >= oxcal.COLUMNS:
                return place, delimiter, header
    return None


def _cells(line: str, delimiter: str, header: list[str]) -> dict[str, str]:
    """By heading, with any that are left over under "". Files that are typed by hand mix tabs, spaces and commas."""
    cells = _split(line, delimiter)
    if len(cells) != len(header) and len(loose := re.split(r"[,\s]+", line.strip())) == len(list(filter(None, header))):
        return dict(zip(filter(None, header), loose))
    if delimiter in ";\t":
        # Before three digits, a comma may set off thousands, and is left to be refused.
        cells = [re.sub(r"^(-?\d+),(\d{1,2}|\d{4,}|(?<=^0,)\d{3})$", r"\1.\2", cell) for cell in cells]
    return dict(zip(header, cells)) | {"": " ".join(cells[len(header) :]).strip()}


def _pairs(lines: list[Line], path: Path) -> list[tuple[float, float]]:
    pairs, problems = [], []
    for number, cells in lines:
        try:
            first, second = (float(cell.replace("−", "-")) for cell in cells)
        except ValueError:
            first = second = math.nan
        if not math.isfinite(first + second):
            problems.append(Problem("must be two numbers", path.name, number, value=" ".join(cells)))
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


def _certainties(table: Table, path: Path) -> list[bool]:
    words = [(number, cells.get("certain", "1").lower().removesuffix(".0")) for number, cells in table]
    if bad := [
        Problem("must be 1 or 0", path.name, number, "Certain", word) for number, word in words if word not in TRUTH
    ]:
        raise DataError(bad)
    return [TRUTH[word] for _, word in words]


def _add_events(source: Incoming, path: Path, defaults: Mapping[str, object], header: list[str], table: Table) -> None:
    style = _style(header) or ("", "")
    scale, level, is_ranged = _STYLES[style], _sigma_level(defaults), style[1] != "uncertainty"
    pairs = _pairs([(number, [row[name] for name in (*style, "") if row.get(name)]) for number, row in table], path)
    certainties = _certainties(table, path)
    if left := [name for name in header if name not in (*style, "certain", "")]:
        source.problems.append(
            Problem(f"its columns {listing(map(repr, left))} are left out", path.name, severity="warning")
        )
    events = list(zip(pairs, certainties, [number for number, _ in table]))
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
        cells["certain"] = is_certain if "certain" in header else None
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
