"""Event dates in other tools' files: QuakeRates' two-column chronologies, and OxCal's distributions.

None of them names its fault or site, so the user must.
"""

import csv
from collections.abc import Mapping
from pathlib import Path

from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.tabular import TEXT_SUFFIXES
from faultrates.schema.frames import Tables
from faultrates.schema.problems import DataError, Problem, UsageError

#: QuakeRates' headers: a date is a calendar year and an age is before 1950. Ranges and uncertainties are 2 sigma.
_STYLES: dict[tuple[str, ...], str] = {
    ("date1", "date2"): "calendar",
    ("age1", "age2"): "bp",
    ("date", "uncertainty"): "calendar",
    ("age", "uncertainty"): "bp",
}
#: What --default can give, besides the columns of paleo_event.
DEFAULTS = ("sigma_level",)
_OXCAL = {"name", "type", "value", "probability"}


def read_chronology(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """The file's events, or None if it is not in one of these formats."""
    if not path.is_file() or path.suffix.lower() not in (*TEXT_SUFFIXES, ".prior"):
        return None
    with path.open("rb") as file:
        top = file.read(400).replace(b"\0", b"").lower()
    if path.suffix.lower() != ".prior" and not any(
        word in top for word in (b"date1", b"age1", b"uncertainty", b"probability")
    ):
        return None
    defaults, encoding = options.defaults, options.encoding
    source = Incoming(used_defaults={"fault", "site"}, used_options={"encoding"})
    lines = [
        line
        for line in decode(read_bytes(path, path.name), path.name, encoding, source.problems).splitlines()
        if line.strip()
    ]
    words = [line.replace(",", " ").split() for line in lines]
    header = tuple(word.strip('"').lower() for word in words[0]) if words else ()
    if path.suffix.lower() == ".prior":
        source.used_defaults.add("event")
        _add_distributions(source, path, defaults, {str(defaults.get("event", path.stem)): _pairs(words, path, 1)})
    elif header in _STYLES:
        _add_events(source, path, defaults, header, _pairs(words[1:], path, 2))
    elif set(header) >= _OXCAL:
        curves: dict[tuple[str, str], list[list[str]]] = {}
        for row in csv.DictReader(lines[1:], header):
            curves.setdefault((row["name"], row["type"]), []).append([row["value"], row["probability"]])
        modelled = {name for name, kind in curves if kind == "posterior"}
        chosen = {
            name: _pairs(rows, path, None)
            for (name, kind), rows in curves.items()
            if name and (kind == "posterior" or name not in modelled)
        }
        _add_distributions(source, path, defaults, chosen)
    else:
        return None
    return source


def _pairs(rows: list[list[str]], path: Path, first_row: int | None) -> list[tuple[float, float]]:
    pairs = []
    for number, row in enumerate(rows):
        try:
            a, b = map(float, row)
        except (ValueError, TypeError):
            raise DataError(
                [
                    Problem(
                        "must be two numbers",
                        path.name,
                        first_row and first_row + number,
                        value=" ".join(map(str, row)),
                    )
                ]
            ) from None
        pairs.append((a, b))
    if not pairs:
        raise DataError([Problem("has no dates", path.name)])
    return pairs


def _site(path: Path, defaults: Mapping[str, object]) -> dict[str, str]:
    if not {"fault", "site"} <= defaults.keys():
        raise UsageError(f"{path.name} does not say where it is from; add --default fault=NAME --default site=NAME")
    return {name: str(defaults[name]) for name in ("fault", "site")}


def _add_events(
    source: Incoming,
    path: Path,
    defaults: Mapping[str, object],
    header: tuple[str, ...],
    pairs: list[tuple[float, float]],
) -> None:
    scale = _STYLES[header]
    sign, ranged = (1 if scale == "calendar" else -1), header[1] != "uncertainty"
    first, last = (sum(pair) / 2 if ranged else pair[0] for pair in (pairs[0], pairs[-1]))
    rows = []
    for number, (a, b) in enumerate(pairs if sign * first >= sign * last else pairs[::-1], start=1):
        dates: dict[str, float | None] = dict.fromkeys(("date", "sigma_yr", "oldest_date", "youngest_date"))
        if not ranged:
            dates.update(date=a, sigma_yr=b / 2 or None)
        elif abs(a - b) <= 1:
            dates["date"] = min(a, b)
        else:
            dates["oldest_date"], dates["youngest_date"] = sorted((a, b), reverse=sign < 0)
        rows.append(_site(path, defaults) | {"event": f"E{number}", "sequence": number, "time_scale": scale} | dates)
    source.add_rows("paleo_event", path.name, rows)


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
