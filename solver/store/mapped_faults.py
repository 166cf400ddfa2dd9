"""A study's connected faults and surfaces of tiles, as arrays. The study need not be stored yet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Protocol

import numpy as np
import pandas as pd

from faultrates.catalog.sizes import measured
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, records
from faultrates.schema.network import tiled_faults
from faultrates.schema.rupture_names import stretch_name
from faultrates.schema.settings import RateSettings, parse_setting
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.ruptures.connections import Connection, Distances
from faultrates.solver.ruptures.meshes import Meshes, Planes, meshes_of
from faultrates.solver.ruptures.scaling import RELATIONS, mean_rake_deg
from faultrates.solver.ruptures.stretches import Stretches
from faultrates.solver.ruptures.system import Subsections, System
from faultrates.solver.ruptures.tiles import Surface
from faultrates.solver.store.vocabulary import VOCABULARY


class MappedSegments:
    """The segments of some faults, numbered from 0 in the order of the view segment_detail."""

    def __init__(self, study: Tables, faults: set[str]) -> None:
        self.study = study
        self.table, self._sections = measured(study, faults)
        self.faults, self.names, self.parents = (self.table[name].tolist() for name in ("fault", "segment", "parent"))
        #: By parent and name.
        self.number = {key: number for number, key in enumerate(zip(self.parents, self.names))}

    @cached_property
    def of_parent(self) -> dict[str, list[int]]:
        """The numbers of each parent's segments, by its name."""
        found: dict[str, list[int]] = {}
        for number, parent in enumerate(self.parents):
            found.setdefault(parent, []).append(number)
        return found

    @cached_property
    def parent(self) -> Integers:
        """The number of each segment's parent."""
        return pd.factorize(self.table["parent"])[0]

    @cached_property
    def rake_deg(self) -> Floats:
        """NaN where a segment, or one of its sections, has none."""
        place, area = (self._sections[name].to_numpy() for name in ("segment_id", "area_km2"))
        has_sections = np.bincount(place, minlength=len(self.names)) > 0
        rakes = self._sections["rake_deg"].to_numpy(dtype=float, na_value=np.nan)
        of_sections = mean_rake_deg(rakes, lambda values: np.bincount(place, area * values, len(self.names)))
        return np.where(has_sections, of_sections, self.table["mean_rake_deg"].to_numpy(dtype=float, na_value=np.nan))

    @cached_property
    def planes(self) -> Planes:
        """Every segment must have a section."""
        sections = self._sections
        drawn = [geometry.read_trace(text) for text in sections["trace"]]
        stated = sections["dip_direction_deg"].to_numpy(dtype=float, na_value=np.nan)
        directions = [
            geometry.right_of(trace) if np.isnan(way) and dip < 90 else np.nan_to_num(way)
            for trace, way, dip in zip(drawn, stated, sections["dip_deg"])
        ]
        in_each = groupby(zip(sections["segment_id"], drawn), lambda pair: pair[0])
        traces = [trace for _, pairs in in_each for trace in geometry.nose_to_tail([pair[1] for pair in pairs])]
        dip, upper, lower = (sections[name].to_numpy() for name in ("dip_deg", "upper_depth_km", "lower_depth_km"))
        return Planes(sections["segment_id"].to_numpy(), traces, dip, np.array(directions), upper, lower)

    @cached_property
    def meshes(self) -> Meshes:
        return meshes_of(self.planes)

    @cached_property
    def distances(self) -> Distances:
        """A tie goes by the parents' names, so that it does not matter which faults they are on."""
        return Distances(self.meshes, np.argsort(sorted(range(len(self.names)), key=self.parents.__getitem__)))

    def connections(self, rows: list[Row]) -> list[Connection]:
        """These rows of parent_connection, once their subsections and distances are filled in."""
        ends = [[self.number[row[f"{side}_parent"], row[f"{side}_segment"]] for side in ("from", "to")] for row in rows]
        return [Connection(first, second, row["distance_km"]) for (first, second), row in zip(ends, rows)]


@dataclass(frozen=True)
class RuledFault:
    """A connected fault or a surface of tiles. Its segments are numbered from 0."""

    name: str
    segment_names: list[str]
    parent_names: list[str]
    layout: System | Surface
    #: False if it has only its listed ruptures.
    generates: bool

    @property
    def subsections(self) -> Subsections:
        """The sizes of its subsections or tiles."""
        return self.layout.subsections

    @property
    def line(self) -> Integers:
        """For each segment, the number of the parent or the row of tiles that a stretch keeps to."""
        return self.layout.parent if isinstance(self.layout, System) else self.layout.row

    @cached_property
    def places(self) -> dict[str, int]:
        """The place of each of its segments, from 0, by its name."""
        return {name: place for place, name in enumerate(self.segment_names)}

    def numbers(self, rupture: str) -> list[int]:
        """Of the segments in a name that is spelt out."""
        return [self.places[name] for name in rupture.split("+")]

    def name_of(self, rupture: Stretches) -> str:
        """The short name of one rupture."""
        names = self.segment_names
        return "+".join(stretch_name(names[first], names[last]) for first, last in zip(rupture.first, rupture.last))

    def short_name(self, rupture: str) -> str:
        """Return a rupture's name by its stretches, such as Alder.1:3 for Alder.1+Alder.2+Alder.3."""
        return self.name_of(Stretches.of([self.numbers(rupture)], self.line))


class Stressing(Protocol):
    """What the Coulomb rules add to a fault. `stress_fields` has it."""

    def system(
        self,
        segments: MappedSegments,
        own: Integers,
        subsections: Subsections,
        allowed: Sequence[Connection],
        forbidden: Sequence[Connection],
    ) -> System: ...


def ruled_faults_of(study: Tables, faults: set[str], stressing: Stressing | None = None) -> list[RuledFault]:
    """These faults of a study whose connections have been measured, in order. The Coulomb rules need `stressing`."""
    about, tiled = {row["fault"]: row for row in records(study["fault"])}, tiled_faults(study)
    typed = study["setting"].loc[study["setting"]["setting"] == "mag_area", "value"]
    relation = str(parse_setting("mag_area", typed.iloc[0], VOCABULARY)) if len(typed) else RateSettings.mag_area
    found = []
    for kind in filter(None, (faults - tiled, faults & tiled)):
        segments = MappedSegments(study, kind)
        connections = _connections_by_fault(segments)
        for fault, numbers in groupby(range(len(segments.names)), segments.faults.__getitem__):
            own = np.array(list(numbers))
            subsections = _subsections(segments, own, about[fault], relation)
            layout: System | Surface
            if fault in tiled:
                layout = Surface(
                    subsections, *segments.table.loc[own, ["tile_row", "tile_column"]].to_numpy(dtype=int).T
                )
            else:
                layout = _system(segments, own, subsections, connections.get(fault, []), stressing)
            names = [segments.names[number] for number in own]
            parents = list(dict.fromkeys(segments.parents[number] for number in own))
            found.append(RuledFault(fault, names, parents, layout, about[fault]["generate_ruptures"] is not False))
    return sorted(found, key=lambda fault: fault.name)


def _connections_by_fault(segments: MappedSegments) -> dict[str, list[Row]]:
    fault_of = dict(zip(segments.parents, segments.faults))
    found: dict[str, list[Row]] = {}
    for row in records(segments.study["parent_connection"]):
        if (fault := fault_of.get(row["from_parent"])) and fault == fault_of.get(row["to_parent"]):
            found.setdefault(fault, []).append(row)
    return found


def _subsections(segments: MappedSegments, own: Integers, fault: Row, relation: str) -> Subsections:
    length_km, width_km, area_km2 = (
        segments.table[name].to_numpy()[own] for name in ("length_km", "width_km", "area_km2")
    )
    return Subsections(
        length_km,
        area_km2,
        length_km * width_km,
        segments.rake_deg[own],
        RELATIONS[fault["own_mag_area"] or relation],
        fault["min_segments"] or 1,
        fault["max_segments"] or np.inf,
    )


def _system(
    segments: MappedSegments, own: Integers, subsections: Subsections, rows: list[Row], stressing: Stressing | None
) -> System:
    allowed, forbidden = (
        [
            Connection(first - int(own[0]), second - int(own[0]), km)
            for first, second, km in segments.connections([row for row in rows if row["allowed"] == wanted])
        ]
        for wanted in (True, False)
    )
    if stressing and allowed:
        return stressing.system(segments, own, subsections, allowed, forbidden)
    parent = segments.parent[own] - segments.parent[own[0]]
    return System(subsections, parent, segments.meshes.middles[own], allowed, forbidden)
