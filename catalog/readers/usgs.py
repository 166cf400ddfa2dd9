"""The USGS's fault systems: a sections.geojson with a ruptures.csv."""

import gzip
import io
import re
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from faultrates.catalog.readers.grid import read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.rupture_sets import add_ruptures, read_numbers, read_sections, set_slip_rates
from faultrates.schema.frames import Tables
from faultrates.schema.limits import MAX_UNPACKED_BYTES
from faultrates.schema.problems import DataError, Problem

_USGS_RUPTURES = ("ruptures.csv", "ruptures.csv.gz")


def _usgs_folder(path: Path) -> Path | None:
    """The folder that holds a USGS fault system, if `path` is it or one of its two files."""
    folder = path.parent if path.name in ("sections.geojson", *_USGS_RUPTURES) else path
    whole = (folder / "sections.geojson").is_file() and any((folder / name).is_file() for name in _USGS_RUPTURES)
    return folder if whole else None


class Listed(NamedTuple):
    """The rows of a ruptures.csv."""

    file: str
    #: Each rupture's sections as the file has them, and spelt out.
    ranges: list[str]
    names: list[str]
    magnitude: np.ndarray
    rate_per_yr: np.ndarray
    rake_deg: np.ndarray

    def add_to(self, source: Incoming, fault: str | np.ndarray) -> None:
        """As rows of listed_rupture, on one fault or each on its own."""
        columns = {name: getattr(self, name) for name in ("magnitude", "rate_per_yr", "rake_deg")}
        add_ruptures(source, fault, self.file, self.names, **columns)


def read_ruptures(folder: Path, section_count: int) -> Listed:
    """Those in a folder."""
    file = next((folder / name for name in _USGS_RUPTURES if (folder / name).is_file()), folder / _USGS_RUPTURES[0])
    data = _unzipped(file)
    try:
        columns = pd.read_csv(io.BytesIO(data), usecols=["indices", "m", "rate", "rake"], dtype=object)
        magnitude, rate, rake = columns[["m", "rate", "rake"]].to_numpy().astype(float).T
    except ValueError as error:
        raise DataError([Problem(f"cannot be read: {error}", file.name)]) from error
    ranges = columns["indices"].fillna("").tolist()
    return Listed(file.name, ranges, _expand(ranges, section_count, file.name), magnitude, rate, rake)


def read_usgs(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """A USGS fault system. A slip_rates.csv beside its files, with `index` and `slip_rate_mm_yr`, is read too."""
    if not (folder := _usgs_folder(path)):
        return None
    fault = folder.resolve().name
    source = read_sections(fault, read_bytes(folder / "sections.geojson", "sections.geojson"), "sections.geojson")
    count = len(source.tables["segment"])
    listed = read_ruptures(folder, count)
    listed.add_to(source, fault)
    sections, rakes = source.tables["section"], _rakes(listed.ranges, listed.names, listed.rake_deg)
    sections["rake_deg"] = sections["rake_deg"].astype(float).fillna(sections["segment"].map(rakes))
    if (file := folder / "slip_rates.csv").is_file():
        data = read_bytes(file, file.name)
        index, slip = read_numbers(data, file.name, ["index", "slip_rate_mm_yr"], count).T
        has_sigma = b"sigma_mm_yr" in data.partition(b"\n")[0]
        sigma = read_numbers(data, file.name, ["sigma_mm_yr"])[:, 0] if has_sigma else np.full(count, np.nan)
        set_slip_rates(source, file.name, slip_rate_mm_yr=slip[index.argsort()], sigma_mm_yr=sigma[index.argsort()])
    return source


def _rakes(ranges: list[str], names: list[str], rake: np.ndarray) -> dict[str, float]:
    """These files give no section's rake, so each takes that of its shortest rupture."""
    rakes: dict[str, float] = {}
    seen: set[str] = set()
    for index in np.argsort([name.count("+") for name in names], kind="stable").tolist():
        # Most ruptures are made of ranges that a shorter one has had.
        if not seen.issuperset(parts := ranges[index].split("-")):
            seen.update(parts)
            for segment in names[index].split("+"):
                rakes.setdefault(segment, rake[index])
    return rakes


def _unzipped(file: Path) -> bytes:
    data = read_bytes(file, file.name)
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1) if file.suffix == ".gz" else data
    except (OSError, EOFError, zlib.error) as error:
        raise DataError([Problem(f"cannot be unpacked: {error}", file.name)]) from error
    if len(data) > MAX_UNPACKED_BYTES:
        raise DataError([Problem(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes", file.name)])
    return data


def _expand(ranges: list[str], count: int, label: str) -> list[str]:
    """
    >>> _expand(["0:2-7:5-9"], 10, "")
    ['0+1+2+7+6+5+9']
    """

    @cache
    def spelt_out(text: str) -> str:
        if "-" in text:
            return "+".join(map(spelt_out, text.split("-")))
        found = re.fullmatch(r"(\d+)(?::(\d+))?", text.strip())
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (count, count)
        if max(first, last) >= count:
            raise ValueError(text)
        step = 1 if first <= last else -1
        return "+".join(map(str, range(first, last + step, step)))

    names = []
    for row, text in enumerate(ranges, start=2):
        start, dash, last = text.rpartition("-")  # many ruptures differ only in their last range
        try:
            names.append(f"{spelt_out(start)}+{spelt_out(last)}" if dash else spelt_out(last))
        except ValueError:
            message = f"must be ranges of the sections 0 to {count - 1}"
            raise DataError([Problem(message, label, row, "indices", text)]) from None
    return names
