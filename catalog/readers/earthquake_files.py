"""Catalogs of earthquakes that have no headings: QuakeML, and ZMAP's columns. Each is made into a sheet that has."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from faultrates.catalog.readers import tabular
from faultrates.catalog.readers.archives import parse_xml
from faultrates.catalog.readers.grid import Grid, decode, read_bytes, split_text
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema.frames import Tables
from faultrates.schema.problems import Problem, counted

_QUAKEML = ["earthquake", "time", "longitude", "latitude", "depth (m)", "magnitude", "magnitude_type", "event_type"]
#: ZMAP's columns, each with the least and the most that it can hold. Some files lack the last, or go on with errors.
_ZMAP = {
    **{"longitude": (-180, 360), "latitude": (-90, 90), "year": (0, 2200), "month": (0, 12), "day": (0, 31)},
    **{"magnitude": (-5, 10), "depth_km": (-10, 800), "hour": (0, 24), "minute": (0, 60), "second": (0, 70)},
}
_NUMBER = re.compile(r"(?i)[-+]?\d*[.,]?\d+(e[-+]?\d+)?|nan|")


def read_quakeml(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """Each event's preferred origin and magnitude."""
    if not path.is_file() or path.suffix.lower() not in (".xml", ".qml", ".quakeml"):
        return None
    if b"quakeml" not in (data := read_bytes(path, path.name))[:4000].replace(b"\0", b"").lower():
        return None
    rows, undecided, source = [_QUAKEML], 0, Incoming()
    for event in parse_xml(data, path.name).iter("event"):
        (origin, is_sure), (magnitude, is_sure_too) = (_preferred(event, kind) for kind in ("origin", "magnitude"))
        undecided += not (is_sure and is_sure_too)
        place = [origin.findtext(f"{name}/value", "") for name in ("time", "longitude", "latitude", "depth")]
        size = [magnitude.findtext(name, "") for name in ("mag/value", "type")]
        rows.append([text.strip() for text in (event.get("publicID", ""), *place, *size, event.findtext("type", ""))])
    if undecided:
        message = f"prefers none of the origins or magnitudes of {counted(undecided, 'event')}, so the first is taken"
        source.problems.append(Problem(message, path.name, severity="warning"))
    grid = Grid(f"{path.name} (as a table, with event 1 in row 2)", rows)
    return tabular.read_grids([("earthquake", grid)], options, study, source)


def _preferred(event: Element, kind: str) -> tuple[Element, bool]:
    """Its preferred origin or magnitude, or else its first; and whether that is beyond doubt."""
    every, wanted = event.findall(kind), event.findtext(f"preferred{kind.title()}ID", "").strip()
    preferred = [one for one in every if one.get("publicID") == wanted]
    return [*preferred, *every, Element(kind)][0], bool(preferred) or len(every) < 2


def read_zmap(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """A text file of nothing but numbers, whose first rows are possible as ZMAP's."""
    is_text = path.is_file() and path.suffix.lower() in (".dat", ".zmap", *tabular.TEXT_SUFFIXES)
    if not is_text or options.mapping or options.table not in (None, "earthquake"):
        return None
    with path.open("rb") as file:
        first_line = next(iter(file.read(1000).replace(b"\0", b"").strip().splitlines()), b"")
    if len(re.findall(rb"\d+", first_line)) < len(_ZMAP) - 1 or re.search(rb"(?i)[b-df-mo-z]", first_line):
        return None
    source = Incoming(used_options={"encoding"})
    text = decode(read_bytes(path, path.name), path.name, options.encoding, source.problems)
    grid = split_text(text, path.name, lambda row: sum(bool(cell and _NUMBER.fullmatch(cell)) for cell in row))
    rows = grid.rows if max(map(len, grid.rows)) >= len(_ZMAP) - 1 else [line.split() for line in text.splitlines()]
    for row in filter(any, rows[:20]):
        numbers = [float(one.strip().replace(",", ".") or "nan") for one in row if _NUMBER.fullmatch(one.strip())]
        if len(numbers) < len(_ZMAP) - 1 or any(x < low or x > high for x, (low, high) in zip(numbers, _ZMAP.values())):
            return None
    source.notes.append(f"{path.name} has no header, and is read in ZMAP's order: {', '.join(_ZMAP)}.")
    rows = [list(_ZMAP), *(row[: len(_ZMAP)] for row in rows)]
    sheet = Grid(f"{path.name} (as a table, with line 1 in row 2)", rows, grid.delimiter)
    return tabular.read_grids([("earthquake", sheet)], options, study, source)
