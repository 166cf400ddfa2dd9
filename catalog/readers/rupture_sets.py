"""Other tools' rupture sets: OpenSHA's zip files, and the USGS's sections.geojson with ruptures.csv.

Each becomes one fault, named after the file, that generates no ruptures. Its segments are the
sections, named by their index, since a large system's rupture names would otherwise fill gigabytes.
"""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from faultrates.catalog.readers.archives import check_archive
from faultrates.catalog.readers.gis import layer
from faultrates.catalog.readers.gis.features import parse_geojson
from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema.frames import ROW, Tables
from faultrates.schema.limits import MAX_UNPACKED_BYTES
from faultrates.schema.problems import DataError, Problem

_SECTIONS, _INDICES, _PROPERTIES = (
    f"ruptures/{name}" for name in ("fault_sections.geojson", "indices.csv", "properties.csv")
)
_USGS_RUPTURES = ("ruptures.csv", "ruptures.csv.gz")


def _system(name: str, data: bytes, label: str) -> Incoming:
    source = Incoming(supersedes={"section": ["fault", "segment"]})
    features = parse_geojson(data, label, None, source.problems)
    if features and all(isinstance(feature.properties.get("index"), int) for feature in features):
        features.sort(key=lambda feature: feature.properties["index"])
        if [feature.properties["index"] for feature in features] != list(range(len(features))):
            raise DataError([Problem("its sections' indices do not run from 0 without a gap", label)])
    mapped = layer.read_mapped(features, label, ReadOptions(), [])
    for feature, section in zip(features, mapped):
        if "parent-id" in feature.properties:
            section.values["parent"] = re.sub(r"\s*\(\d+\)$", "", section.values["segment"])
    source.add_rows("fault", label, [{"fault": name, "generate_ruptures": False}])
    layer.add_segments(
        source, name, [[section] for section in mapped], names=[str(index) for index in range(len(mapped))]
    )
    return source


def _numbers(data: bytes, label: str, columns: list[int] | list[str], rows: int | None = None) -> np.ndarray:
    """Some columns of a CSV file, by place or by name."""
    try:
        frame = pd.read_csv(io.BytesIO(data), usecols=columns, dtype=object)
        values = (frame[columns] if isinstance(columns[0], str) else frame).to_numpy().astype(float)
    except ValueError as error:
        raise DataError([Problem(f"cannot be read: {error}", label)]) from error
    if rows not in (None, len(values)):
        raise DataError([Problem(f"has {len(values):,} rows where {rows:,} are needed; is it cut short?", label)])
    return values


def _add_ruptures(source: Incoming, fault: str, label: str, names: list[str], **columns: np.ndarray) -> None:
    source.add_rows(
        "listed_rupture", label, {"fault": fault, "rupture": names, "position": np.arange(len(names)) + 1, **columns}
    )
    source.tables["listed_rupture"][ROW] = np.arange(len(names)) + 2


def _set_slip_rates(source: Incoming, label: str, **columns: np.ndarray) -> None:
    source.tables.pop("slip_rate", None)
    source.add_rows("slip_rate", label, source.tables["segment"][["fault", "segment"]].assign(**columns))


def read_opensha(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """A rupture set or a solution, in OpenSHA's modular zip format."""
    if path.suffix.lower() != ".zip" or not path.is_file():
        return None
    members = _unzip(path)
    label = {name: f"{path.name}, {name}" for name in members}
    source = _system(path.stem, members[_SECTIONS], label[_SECTIONS])

    def numbers(name: str, columns: list[int], rows: int) -> np.ndarray:
        return _numbers(members[name], label[name], columns, rows).T

    names = []
    lines = decode(members[_INDICES], label[_INDICES], None, []).replace('"', "").replace(" ", "").splitlines()
    for number, line in enumerate(filter(None, lines[1:]), start=2):
        _, count, sections = (*line.rstrip(",").split(",", 2), "", "")[:3]
        if count != str(sections.count(",") + 1) or not sections:
            raise DataError(
                [Problem("does not list as many sections as it says; is it cut short?", label[_INDICES], number)]
            )
        names.append(sections.replace(",", "+"))
    columns = dict(zip(("magnitude", "rake_deg"), numbers(_PROPERTIES, [1, 2], len(names))))
    if "solution/rates.csv" in members:
        [columns["rate_per_yr"]] = numbers("solution/rates.csv", [1], len(names))
    _add_ruptures(source, path.stem, label[_INDICES], names, **columns)

    segments = source.tables["segment"]
    if (name := "ruptures/sect_slip_rates.csv") in members:
        rate, sigma = 1e3 * numbers(name, [1, 2], len(segments))
        _set_slip_rates(source, label[name], slip_rate_mm_yr=rate, sigma_mm_yr=sigma)
        # These are the targets that OpenSHA's inversion fits, after coupling and any other reduction.
        source.tables["fault"]["slip_rates_reduced"] = True
    if (name := "ruptures/sect_areas.csv") in members:
        segments["area_km2"] = numbers(name, [1], len(segments))[0] / 1e6
    return source


def _unzip(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path, path.name))) as archive:
            check_archive(archive, path.name)
            names = archive.namelist()
            if "rup_sections.bin" in names:
                message = (
                    "is in OpenSHA's legacy binary format; load it in OpenSHA and write it again in the modular format"
                )
                raise DataError([Problem(message, path.name)])
            if missing := [name for name in (_SECTIONS, _INDICES, _PROPERTIES) if name not in names]:
                raise DataError([Problem(f"is not an OpenSHA rupture set: it has no {missing[0]}", path.name)])
            if any(name.startswith("solution/grid_sources") for name in names):
                layer.log.warning("%s has gridded background sources, which are not imported", path.name)
            wanted = (
                _SECTIONS,
                _INDICES,
                _PROPERTIES,
                "solution/rates.csv",
                "ruptures/sect_slip_rates.csv",
                "ruptures/sect_areas.csv",
            )
            return {name: archive.read(name) for name in wanted if name in names}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DataError([Problem(f"is not a zip file that can be read: {error}", path.name)]) from error


def _usgs_folder(path: Path) -> Path | None:
    """The folder that holds a USGS fault system, if `path` is it or one of its two files."""
    folder = path.parent if path.name in ("sections.geojson", *_USGS_RUPTURES) else path
    whole = (folder / "sections.geojson").is_file() and any((folder / name).is_file() for name in _USGS_RUPTURES)
    return folder if whole else None


def read_usgs(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """A USGS fault system. A slip_rates.csv beside its files, with `index` and `slip_rate_mm_yr`, is read too."""
    if not (folder := _usgs_folder(path)):
        return None
    fault = folder.resolve().name
    source = _system(fault, read_bytes(folder / "sections.geojson", "sections.geojson"), "sections.geojson")
    file = next(folder / name for name in _USGS_RUPTURES if (folder / name).is_file())
    data = _unzipped(file)
    magnitude, rate, rake = _numbers(data, file.name, ["m", "rate", "rake"]).T
    try:
        ranges = pd.read_csv(io.BytesIO(data), usecols=["indices"], dtype=str, keep_default_na=False)[
            "indices"
        ].tolist()
    except ValueError as error:
        raise DataError([Problem(f"cannot be read: {error}", file.name)]) from error
    count = len(source.tables["segment"])
    names = _expand(ranges, count, file.name)
    _add_ruptures(source, fault, file.name, names, magnitude=magnitude, rate_per_yr=rate, rake_deg=rake)
    sections = source.tables["section"]
    sections["rake_deg"] = (
        sections["rake_deg"].astype(float).fillna(sections["segment"].map(_rakes(names, rake, count)))
    )
    if (file := folder / "slip_rates.csv").is_file():
        data = read_bytes(file, file.name)
        index, slip = _numbers(data, file.name, ["index", "slip_rate_mm_yr"], count).T
        has_sigma = b"sigma_mm_yr" in data.partition(b"\n")[0]
        sigma = _numbers(data, file.name, ["sigma_mm_yr"])[:, 0] if has_sigma else np.full(count, np.nan)
        _set_slip_rates(source, file.name, slip_rate_mm_yr=slip[index.argsort()], sigma_mm_yr=sigma[index.argsort()])
    return source


def _rakes(names: list[str], rake: np.ndarray, count: int) -> dict[str, float]:
    """These files give no section's rake, so each takes that of its shortest rupture."""
    rakes: dict[str, float] = {}
    for index in np.argsort([name.count("+") for name in names], kind="stable"):
        for segment in names[index].split("+"):
            rakes.setdefault(segment, rake[index])
        if len(rakes) == count:
            break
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
    pieces: dict[str, str] = {}
    for row, text in enumerate(ranges, start=2):
        for part in text.split("-"):
            if part not in pieces:
                found = re.fullmatch(r"(\d+)(?::(\d+))?", part.strip())
                first, last = (int(found[1]), int(found[2] or found[1])) if found else (count, count)
                if max(first, last) >= count:
                    raise DataError(
                        [Problem(f"must be ranges of the sections 0 to {count - 1}", label, row, "indices", text)]
                    )
                step = 1 if first <= last else -1
                pieces[part] = "+".join(map(str, range(first, last + step, step)))
    return ["+".join(map(pieces.__getitem__, text.split("-"))) for text in ranges]
