"""OpenSHA's rupture sets and solutions."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from faultrates.catalog.readers.archives import opened_zip
from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.rupture_sets import add_ruptures, read_numbers, read_sections, set_slip_rates
from faultrates.schema import geometry
from faultrates.schema.frames import Tables
from faultrates.schema.problems import DataError, Problem, counted, listing
from faultrates.schema.tectonic_regions import BY_OPENSHA_NAME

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
#: A rupture is one of tiles if its stated length is less than this share of the sum of its sections'.
SHORTER_THAN_A_LINE = 0.98
#: A folder or a zip that has one of these is OpenSHA's.
_MARKS = (_SECTIONS, _INDICES, "rup_sections.bin", "solution_logic_tree/")
_NOT_IMPORTED = {"solution/grid_": "gridded background sources", "solution_logic_tree/": "the branches of a logic tree"}


def read_opensha(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """A rupture set or a solution in OpenSHA's modular format, zipped or not."""
    if not (found := _opensha_members(path)):
        return None
    members, others = found
    fault = path.resolve().name if path.is_dir() else path.stem
    label = {name: f"{path.name}, {name}" for name in members}
    source = read_sections(fault, members[_SECTIONS], label[_SECTIONS])

    def numbers(name: str, columns: list[int], rows: int) -> np.ndarray:
        return read_numbers(members[name], label[name], columns, rows).T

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
        ruptures = read_numbers(members[_MFDS], label[_MFDS], [0, 1, 2])
        columns["magnitude"] = _of_mean_moment(ruptures, columns, label[_MFDS], source.problems)
    if members[_PROPERTIES].partition(b"\n")[0].count(b",") >= 4:
        [length_m] = numbers(_PROPERTIES, [4], len(names))
        columns["strike_length_km"] = _where_not_summed(length_m / 1e3, names, source.tables["section"])
    add_ruptures(source, fault, label[_INDICES], names, **columns)

    segments = source.tables["segment"]
    if (name := "ruptures/sect_slip_rates.csv") in members:
        rate, sigma = 1e3 * numbers(name, [1, 2], len(segments))
        set_slip_rates(source, label[name], slip_rate_mm_yr=rate, sigma_mm_yr=sigma)
        # These are the targets that OpenSHA's inversion fits, after coupling and any other reduction.
        source.tables["fault"]["slip_rates_reduced"] = True
    if (name := "ruptures/sect_areas.csv") in members:
        segments["area_km2"] = numbers(name, [1], len(segments))[0] / 1e6
    if _REGIMES in members:
        _add_tectonic_region(source, members[_REGIMES], label[_REGIMES])
    source.problems += _left_out(others, path.name)
    source.notes.append(f"{path.name}: used {listing(members)}; left {listing(others, 30) or 'nothing'}.")
    return source


def _where_not_summed(length_km: np.ndarray, ruptures: list[str], sections: pd.DataFrame) -> np.ndarray:
    """The lengths of the ruptures that are clearly shorter than their sections end to end, and NaN for the rest."""
    by_segment: dict[str, float] = defaultdict(float)
    for segment, trace in zip(sections["segment"], sections["trace"]):
        by_segment[segment] += geometry.length_km(geometry.read_trace(trace))
    summed_km = np.array([sum(map(by_segment.__getitem__, name.split("+"))) for name in ruptures])
    return np.where((length_km > 0) & (length_km < SHORTER_THAN_A_LINE * summed_km), length_km, np.nan)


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


def _left_out(others: list[str], file: str) -> Iterator[Problem]:
    """A warning for each part of the model that is not imported."""
    for start, what in _NOT_IMPORTED.items():
        if any(name.startswith(start) for name in others):
            yield Problem(f"has {what}, which are not imported", file, severity="warning")


def _add_tectonic_region(source: Incoming, data: bytes, label: str) -> None:
    """The set becomes one fault, which has one region."""
    rows = decode(data, label, None, []).replace('"', "").splitlines()[1:]
    regimes = sorted({row.rpartition(",")[2].strip() for row in rows} - {""})
    if len(regimes) > 1:
        message = (
            f"has ruptures in {listing(regimes)}, but they become one fault. Exports will call them all active shallow "
            "crust, unless you set its tectonic_region"
        )
        source.problems.append(Problem(message, label, severity="warning"))
    elif regimes and regimes != ["ACTIVE_SHALLOW"]:
        source.tables["fault"]["tectonic_region"] = BY_OPENSHA_NAME.get(regimes[0], regimes[0])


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
