"""NSHM23's faults, cut into its subsections; and its own ruptures, if they are there."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from faultrates.catalog.readers import usgs
from faultrates.catalog.readers.grid import read_bytes
from faultrates.catalog.readers.interface import Incoming
from faultrates.schema import geometry
from faultrates.schema.network import named_fault
from faultrates.schema.problems import DataError, Problem

FAULT_FILE = "NSHM23_FSD_v3.geojson"
SOURCE = "2023 US National Seismic Hazard Model"
#: That of every fault which has no creep rates.
ASEISMIC_FACTOR = 0.1


@contextmanager
def as_published(file: str) -> Iterator[None]:
    """Within the block, whatever cannot be understood is blamed on this file."""
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError) as error:
        detail = " ".join(str(error).split())
        message = f"is not as the 2023 US model published it ({detail}); has it been edited, or cut short?"
        raise DataError([Problem(message, file)]) from error


def read_features(path: Path) -> list[dict[str, Any]]:
    with as_published(path.name):
        return json.loads(read_bytes(path, path.name))["features"]


@dataclass
class Parent:
    """A mapped fault. Every trace is drawn with its dip to the right, and the model goes by that, not by DipDir."""

    name: str
    about: dict[str, Any]
    trace: np.ndarray
    #: The fault or the system that it is on, and the names of its subsections.
    fault: str = ""
    segments: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        width_km = (self.about["LowDepth"] - self.about["UpDepth"]) / math.sin(math.radians(self.about["DipDeg"]))
        length_km = geometry.length_km(self.trace)
        edges_km = np.linspace(0, length_km, max(2, math.ceil(length_km / (width_km / 2))) + 1)
        #: How far along its trace each subsection begins and ends.
        self.spans_km = np.column_stack([edges_km[:-1], edges_km[1:]])
        self.pieces = [geometry.part_of(self.trace, *span) for span in self.spans_km]
        self.dip_direction_deg = geometry.right_of_mean_strike(self.trace)
        self.fault, self.segments = self.name, [f"{self.name}.{number + 1}" for number in range(len(self.pieces))]


class FaultModel:
    """The parents, by their ids."""

    def __init__(self, folder: Path) -> None:
        features = read_features(folder / FAULT_FILE)
        uses = Counter(one["properties"]["FaultName"] for one in features)
        self.parents: dict[int, Parent] = {}
        for about, shape in ((one["properties"], one["geometry"]) for one in features):
            name, points = about["FaultName"], shape["coordinates"]
            name = " ".join(name.split()) + (f" [{about['FaultID']}]" if uses[name] > 1 else "")
            trace = np.array(points[0] if shape["type"] == "MultiLineString" else points, dtype=float)[:, :2]
            self.parents[about["FaultID"]] = Parent(name, about, trace)
        self._official = folder / "official"
        self.has_ruptures = self._official.is_dir()

    def add_rows(self, source: Incoming) -> None:
        """Those of the tables fault, segment and section, and perhaps of listed_rupture."""
        if self.has_ruptures:
            self._add_ruptures(source)
        segments, sections, positions = [], [], Counter[str]()
        for number, parent in sorted(self.parents.items(), key=lambda one: one[1].name):
            about = parent.about
            plane = {"section": parent.name, "dip_deg": about["DipDeg"], "rake_deg": about["Rake"]}
            plane |= {"upper_depth_km": about["UpDepth"], "lower_depth_km": about["LowDepth"]}
            plane |= {"dip_direction_deg": parent.dip_direction_deg if about["DipDeg"] < 90 else None}
            for name, piece in zip(parent.segments, parent.pieces):
                positions[parent.fault] += 1
                key = {"fault": parent.fault, "segment": name, "source": SOURCE}
                own = {"position": positions[parent.fault], "parent": parent.name, "feature_id": str(number)}
                segments.append(key | own | {"length_km": None, "width_km": None, "aseismic_factor": ASEISMIC_FACTOR})
                sections.append(key | plane | {"trace": geometry.write_trace(piece)})
        generates = False if self.has_ruptures else None
        source.add_rows("fault", FAULT_FILE, {"fault": list(positions), "generate_ruptures": generates})
        source.add_rows("segment", FAULT_FILE, segments)
        source.add_rows("section", FAULT_FILE, sections)

    def _add_ruptures(self, source: Incoming) -> None:
        """Subsections are then named by their official numbers, since longer names would fill gigabytes."""
        sections, numbers = read_features(self._official / "sections.geojson"), defaultdict(list)
        for about in sorted((one["properties"] for one in sections), key=lambda about: about["index"]):
            numbers[about["parent-id"]].append(about["index"])
        owner = np.zeros(len(sections), dtype=int)
        for place, (number, parent) in enumerate(self.parents.items()):
            if len(numbers[number]) != len(parent.pieces):
                message = f"has {len(numbers[number])} subsections of {parent.name}, which {FAULT_FILE} cuts into"
                raise DataError([Problem(f"{message} {len(parent.pieces)}", "official/sections.geojson")])
            parent.segments, owner[numbers[number]] = list(map(str, numbers[number])), place
        listed = usgs.read_ruptures(self._official, len(sections))
        # A range of numbers can run on from one parent into the next.
        ends = {one: sorted(map(int, one.split(":"))) for one in {*"-".join(listed.ranges).split("-")}}
        on = {one: frozenset(owner[both[0] : both[-1] + 1].tolist()) for one, both in ends.items()}
        broken = [frozenset().union(*map(on.__getitem__, one.split("-"))) for one in listed.ranges]
        self._name_systems(np.array(list({(min(some), other) for some in set(broken) for other in some})))
        faults = np.array([parent.fault for parent in self.parents.values()], dtype=object)
        listed.add_to(source, faults[list(map(min, broken))])

    def _name_systems(self, joined: np.ndarray) -> None:
        """Parents that ruptures join are one fault, named after the longest of them."""
        parents = list(self.parents.values())
        graph = sparse.coo_array((np.ones(len(joined)), joined.T), (len(parents), len(parents)))
        systems = defaultdict(list)
        for parent, system in zip(parents, connected_components(graph, directed=False)[1]):
            systems[system].append(parent)
        taken = set()
        for members in sorted((some for some in systems.values() if some[1:]), key=len, reverse=True):
            sizes = Counter(named_fault(one.name) for one in members for _ in one.pieces)
            names = [*(name for name, _ in sizes.most_common()), *(one.name for one in members)]
            taken.add(name := next(name for name in names if name not in taken))
            for parent in members:
                parent.fault = f"{name} system"
