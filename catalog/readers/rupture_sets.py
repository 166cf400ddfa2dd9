"""Other tools' rupture sets: OpenSHA's zip files or folders, and the USGS's sections.geojson with ruptures.csv.

Each becomes one fault, named after the file, that generates no ruptures. Its segments are the
sections, named by their index, since a large system's rupture names would otherwise fill gigabytes.
"""

import gzip
import io
import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from faultrates.catalog.readers.archives import opened_zip
from faultrates.catalog.readers.gis import faults, fields, layer, values
from faultrates.catalog.readers.gis.features import parse_geojson
from faultrates.catalog.readers.gis.identity import Segment
from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema.frames import FILE, ROW, Tables
from faultrates.schema.limits import MAX_UNPACKED_BYTES
from faultrates.schema.problems import DataError, Problem, counted, listing
from faultrates.schema.text import cell_text

_SECTIONS, _INDICES, _PROPERTIES = (
    f"ruptures/{name}" for name in ("fault_sections.geojson", "indices.csv", "properties.csv")
)
_MFDS, _REGIMES = "solution/rup_mfds.csv", "ruptures/tectonic_regimes.csv"
_READ = (
    _SECTIONS,
    _INDICES,
    _PROPERTIES,
    "ruptures/sect_slip_rates.csv",
    "ruptures/sect_areas.csv",
    _REGIMES,
    "solution/rates.csv",
    _MFDS,
)
#: A folder or a zip that has one of these is OpenSHA's.
_MARKS = (_SECTIONS, _INDICES, "rup_sections.bin", "solution_logic_tree/")
_NOT_IMPORTED = {"solution/grid_": "gridded background sources", "solution_logic_tree/": "the branches of a logic tree"}
_USGS_RUPTURES = ("ruptures.csv", "ruptures.csv.gz")


def _system(name: str, data: bytes, label: str) -> Incoming:
    source = Incoming(supersedes={"section": ["fault", "segment"]})
    features = parse_geojson(data, label, None, source.problems)
    if features and all(isinstance(feature.properties.get("index"), int) for feature in features):
        features.sort(key=lambda feature: feature.properties["index"])
        if [feature.properties["index"] for feature in features] != list(range(len(features))):
            raise DataError([Problem("its sections' indices do not run from 0 without a gap", label)])
    if not features:
        raise DataError([Problem("has no features", label)])
    choice = fields.choose(layer.property_names(features), {}, (), label)
    stated = values.read_properties(features, choice, ReadOptions(), source)
    mapped = layer.read_planes(stated, choice, source, are_subsections=True)
    # No section can be skipped, since the ruptures name them by their places.
    values.raise_for_bad_features(source.problems)
    rows: faults.NewRows = defaultdict(list, fault=[{"fault": name, "generate_ruptures": False, FILE: label}])
    for index, (feature, section) in enumerate(zip(features, mapped)):
        if "parent-id" in feature.properties:
            section.values["parent"] = re.sub(r"\s*\(\d+\)$", "", section.values.get("segment", "")) or None
        # Other files are joined by the id of the mapped fault, and not by a section's own, which is its place.
        section.values["feature_id"] = (
            cell_text(feature.properties.get("ParentID", feature.properties.get("parent-id"))) or None
        )
        rows["segment"].append(faults.add_segment(rows, name, Segment(str(index), name, [section])))
    faults.store(source, rows)
    read = {"ParentID": "feature_id", "parent-id": "feature_id", "index": "position"}
    chosen = {field: one for field, one in choice.chosen.items() if field != "feature_id"}
    chosen |= {field: one for one, field in read.items() if one in choice.properties}
    source.notes += replace(choice, chosen=chosen).summary()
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
    """A rupture set or a solution in OpenSHA's modular format, zipped or not."""
    if not (found := _opensha_members(path)):
        return None
    members, others = found
    fault = path.resolve().name if path.is_dir() else path.stem
    label = {name: f"{path.name}, {name}" for name in members}
    source = _system(fault, members[_SECTIONS], label[_SECTIONS])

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
    if _MFDS in members:
        ruptures = _numbers(members[_MFDS], label[_MFDS], [0, 1, 2])
        columns["magnitude"] = _of_mean_moment(ruptures, columns, label[_MFDS], source.problems)
    _add_ruptures(source, fault, label[_INDICES], names, **columns)

    segments = source.tables["segment"]
    if (name := "ruptures/sect_slip_rates.csv") in members:
        rate, sigma = 1e3 * numbers(name, [1, 2], len(segments))
        _set_slip_rates(source, label[name], slip_rate_mm_yr=rate, sigma_mm_yr=sigma)
        # These are the targets that OpenSHA's inversion fits, after coupling and any other reduction.
        source.tables["fault"]["slip_rates_reduced"] = True
    if (name := "ruptures/sect_areas.csv") in members:
        segments["area_km2"] = numbers(name, [1], len(segments))[0] / 1e6
    source.problems += _left_out(members, others, path.name)
    source.notes.append(f"{path.name}: used {listing(members)}; left {listing(others, 30) or 'nothing'}.")
    return source


def _of_mean_moment(
    mfds: np.ndarray, columns: dict[str, np.ndarray], label: str, problems: list[Problem]
) -> np.ndarray:
    """Each rupture's magnitude, from the mean moment of its rows of index, magnitude and rate, if it has any."""
    index, magnitude, rate = mfds.T
    count = len(columns["magnitude"])
    if bad := np.flatnonzero(~(np.isin(index, np.arange(count)) & (magnitude < 11) & (rate >= 0))).tolist():
        raise DataError(
            [Problem(f"must be a rupture from 0 to {count - 1}, a magnitude and a rate", label, bad[0] + 2)]
        )
    total, moment = (np.bincount(index.astype(int), rate * one, count) for one in (1, 10 ** (1.5 * magnitude)))
    magnitudes = columns["magnitude"].copy()
    magnitudes[total > 0] = np.log10(moment[total > 0] / total[total > 0]) / 1.5
    if several := int((np.bincount(index[rate > 0].astype(int)) > 1).sum()):
        message = (
            f"gives {counted(several, 'rupture')} several magnitudes. Each takes the one of its mean moment, which "
            "keeps its rate and its moment rate, but not their spread over magnitudes"
        )
        problems.append(Problem(message, label, severity="warning"))
    if "rate_per_yr" in columns and not np.allclose(
        total[total > 0], columns["rate_per_yr"][total > 0], rtol=0.01, atol=0
    ):
        problems.append(
            Problem("its rates do not add up to those of rates.csv, which are used", label, severity="warning")
        )
    return magnitudes


def _left_out(members: dict[str, bytes], others: list[str], file: str) -> Iterator[Problem]:
    """A warning for each part of the model that is not imported."""
    for start, what in _NOT_IMPORTED.items():
        if any(name.startswith(start) for name in others):
            yield Problem(f"has {what}, which are not imported", file, severity="warning")
    rows = members.get(_REGIMES, b"").decode(errors="replace").replace('"', "").splitlines()[1:]
    if regimes := {row.rpartition(",")[2].strip() for row in rows} - {"ACTIVE_SHALLOW", ""}:
        message = (
            f"has ruptures in {listing(sorted(regimes))}. That is not kept: exports call them active shallow crust"
        )
        yield Problem(message, f"{file}, {_REGIMES}", severity="warning")


def _opensha_members(path: Path) -> tuple[dict[str, bytes], list[str]] | None:
    """The files that we read, and the names of the others; or None if the path is not OpenSHA's."""
    if path.is_dir():
        if not any((path / name).exists() for name in _MARKS):
            return None
        names = sorted(file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file())
        return _chosen_members(names, lambda name: read_bytes(path / name, name), path.name)
    if path.suffix.lower() != ".zip":
        return None
    with opened_zip(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        # A folder that was zipped whole has its own name before each of its files.
        tops = {name.partition("/")[0] + "/" for name in names}
        top = "" if len(tops) != 1 or any(name.startswith(_MARKS) for name in names) else tops.pop()
        names = [name.removeprefix(top) for name in names]
        if not any(name.startswith((*_MARKS, "ruptures/")) for name in names):
            return None
        return _chosen_members(names, lambda name: archive.read(top + name), path.name)


def _chosen_members(names: list[str], read: Callable[[str], bytes], file: str) -> tuple[dict[str, bytes], list[str]]:
    if "rup_sections.bin" in names:
        message = (
            "is in OpenSHA's legacy binary format; load it in OpenSHA and write it again in the modular format. Its "
            "fault_sections.xml can be imported by itself"
        )
        raise DataError([Problem(message, file)])
    if missing := [name for name in (_SECTIONS, _INDICES, _PROPERTIES) if name not in names]:
        message = f"is not an OpenSHA rupture set: it has no {missing[0]}"
        if any(name.startswith("solution_logic_tree/") for name in names):
            message = "is an OpenSHA logic tree of solutions, which is not read; import one branch, or their average"
        raise DataError([Problem(message, file)])
    return {name: read(name) for name in _READ if name in names}, [name for name in names if name not in _READ]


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
