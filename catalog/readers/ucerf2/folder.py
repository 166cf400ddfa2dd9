"""The folder's files, parsed. Whatever is missing, cut short or garbled is blamed on its file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import ElementTree

from faultrates.catalog.readers.grid import read_bytes
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, Problem, raise_errors

SECTIONS, SLIP_RATES, MODELS = (
    f"finalReferenceFaultParamDb/{name}.xml"
    for name in ("PrefFaultSectionData", "DeformationModelPrefData", "DeformationModelSummaries")
)
SEGMENTED, UNSEGMENTED = "SegmentModels.txt", "A_FaultUnsegmentedModels.txt"
MINIMUM_CONNECTIONS, *CONNECTIONS = (f"B_FaultConnections{name}.txt" for name in ("Minimum", "F2.1", "F2.2"))
A_PRIORI, LAST_EVENTS, SITES = "A_Faults_aPrioriRates.xls", "SegmentTimeDepData_v06.xls", "Appendix_C_Table7_091807.xls"
REGIONS, OUTSIDE, NODES = "EmpiricalModelData.txt", "NonCA_Faults.txt", "griddedSeis/LonsLats.txt"
FILES = (
    SECTIONS,
    SLIP_RATES,
    MODELS,
    SEGMENTED,
    UNSEGMENTED,
    MINIMUM_CONNECTIONS,
    *CONNECTIONS,
    A_PRIORI,
    LAST_EVENTS,
    SITES,
    REGIONS,
    OUTSIDE,
    NODES,
)

#: The original's Earth is 0.08% smaller than ours. That is enough to move some magnitudes, once they are rounded.
KM_PER_DEGREE = 111.11


@dataclass(frozen=True)
class FaultSection:
    name: str
    #: Its row of the table section, less the names.
    shape: dict[str, Any]
    length_km: float
    area_km2: float


@contextmanager
def reading(name: str) -> Iterator[None]:
    """These formats are fixed, so any surprise in parsing one means that the file is damaged."""
    try:
        yield
    except (ValueError, LookupError, StopIteration, TypeError, ParseError) as error:
        detail = f"no entry {error}" if isinstance(error, KeyError) else str(error) or "it ends too soon"
        raise DataError([Problem(f"is cut short or damaged ({detail[:120]}); fetch it again", name)]) from error


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        raise_errors(
            [Problem("is missing from the UCERF 2 folder", name) for name in FILES if not (path / name).is_file()]
        )

    def _bytes(self, name: str) -> bytes:
        if not (self.path / name).is_file():
            raise DataError([Problem("is missing from the UCERF 2 folder", name)])
        return read_bytes(self.path / name, name)

    def lines(self, name: str) -> list[str]:
        lines = (line.strip() for line in self._bytes(name).decode("latin-1").splitlines())
        return [line for line in lines if line and not line.startswith("#")]

    def sheet(self, name: str) -> list[list[Any]]:
        """The first sheet's rows that have a first cell."""
        import python_calamine

        try:
            rows = python_calamine.CalamineWorkbook.from_path(self.path / name).get_sheet_by_index(0).to_python()
        except BaseException as error:  # a damaged file can make its reader panic, which is no Exception
            if isinstance(error, KeyboardInterrupt):
                raise
            raise DataError([Problem(f"is cut short or damaged ({error}); fetch it again", name)]) from error
        return [[str(row[0]).strip(), *row[1:]] for row in rows if str(row[0]).strip()]

    @cached_property
    def sections(self) -> dict[int, FaultSection]:
        found = {}
        with reading(SECTIONS):
            for item in ElementTree.fromstring(self._bytes(SECTIONS)):
                dip, way, top, bottom, rake, creep = (
                    round(float(item.get(name)), 5)
                    for name in (
                        "aveDip",
                        "dipDirection",
                        "aveUpperDepth",
                        "aveLowerDepth",
                        "aveRake",
                        "aseismicSlipFactor",
                    )
                )
                trace = np.array(
                    [[float(point.get(axis)) for axis in ("Longitude", "Latitude")] for point in item.iter("Location")]
                )
                shape = {
                    "trace": geometry.write_trace(trace),
                    "dip_deg": dip,
                    "dip_direction_deg": way,
                    "upper_depth_km": top,
                    "lower_depth_km": bottom,
                    "rake_deg": rake,
                    "aseismic_factor": creep,
                }
                length = geometry.length_km(trace) * KM_PER_DEGREE / geometry.KM_PER_DEGREE
                area = length * (bottom - top) / math.sin(math.radians(dip)) * (1 - creep)
                found[int(item.get("sectionId"))] = FaultSection(item.get("sectionName").strip(), shape, length, area)
        return found

    @cached_property
    def slip_rates(self) -> dict[str, dict[int, tuple[float, float]]]:
        """For each deformation model, the slip rate and the sigma of each section that has a slip rate."""
        with reading(MODELS):
            names = {
                item.get("deformationModelId"): item.get("deformationModelName")
                for item in ElementTree.fromstring(self._bytes(MODELS))
            }
        with reading(SLIP_RATES):
            return {
                names[model.get("defModId")]: {
                    int(item.get("faultSectionId")): (float(item.get("slipRate")), float(item.get("slipRateStdDev")))
                    for item in model
                    if float(item.get("slipRate")) > 0
                }
                for model in ElementTree.fromstring(self._bytes(SLIP_RATES))
            }

    def groups(self, name: str) -> dict[str, list[list[int]]]:
        """Each fault of a segment or connection file, with the numbers of the sections on each of its lines."""
        groups: dict[str, list[list[int]]] = {}
        with reading(name):
            for line in self.lines(name):
                if line.startswith("-"):
                    groups[line[1:].strip()] = []
                else:
                    numbers = [int(number) for number in line[: line.index(":")].split(",")]
                    if unknown := set(numbers) - self.sections.keys():
                        raise KeyError(min(unknown))
                    groups[list(groups)[-1]].append(numbers)
            if min(map(len, groups.values())) < 2:
                raise ValueError("a fault has fewer than two parts")
        return groups

    @cached_property
    def nodes(self) -> np.ndarray:
        with reading(NODES):
            return np.array(self._bytes(NODES).split(), dtype=float).reshape(-1, 2)

    def grid(self, stem: str) -> np.ndarray:
        """A value for each node."""
        name, count = f"griddedSeis/{stem}.asc", len(self.nodes)
        with reading(name):
            values = np.array(self._bytes(name).split(), dtype=float)
        if len(values) != count:
            short, other = (name, NODES) if len(values) < count else (NODES, name)
            message = (
                f"is cut short: it has {min(len(values), count):,} nodes, and {other} has {max(len(values), count):,}"
            )
            raise DataError([Problem(message, short)])
        return values
