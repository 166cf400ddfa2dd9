"""Reading what a system inversion needs besides each fault's own data. Nothing here writes to the catalog."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from faultrates.schema import geometry
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.network import named_fault
from faultrates.schema.problems import DataError
from faultrates.schema.settings import RateSettings
from faultrates.schema.tectonic_regions import DEFAULT as DEFAULT_REGION
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.segmented_faults import NumberedFault
from faultrates.solver.system import boundaries
from faultrates.solver.system.faults import Boundary, FaultSystem, RegionalTarget, StatedRate, tied_together
from faultrates.solver.system.layout import Layout

# Segments that have no parent are one mapped fault, and so is a surface of tiles.
_SEGMENTS = """
SELECT own_b_value, fault, coalesce(stored.parent, fault) AS parent,
    coalesce(tectonic_region, $region) AS tectonic_region,
    CASE WHEN list_contains($tiled, fault) THEN '' ELSE coalesce(stored.parent, '') END AS mapped_fault,
    dense_rank() OVER (ORDER BY fault, mapped_fault) AS number
FROM result_segment AS stored JOIN segment USING (fault, segment) JOIN fault USING (fault)
WHERE run = $run ORDER BY segment_id"""
_CONNECTIONS = """
SELECT least(a.segment_id, b.segment_id), greatest(a.segment_id, b.segment_id), distance_km, max_passthrough
FROM parent_connection
JOIN result_segment AS a ON a.run = $run AND a.parent = from_parent AND a.segment = from_segment
JOIN result_segment AS b ON b.run = $run AND b.parent = to_parent AND b.segment = to_segment AND b.fault = a.fault"""
_FULLY_MAPPED = """SELECT fault FROM segment LEFT JOIN section USING (fault, segment)
    GROUP BY fault HAVING count(section) = count(*)"""
_TARGETS = """SELECT region, target, min_magnitude, coalesce(max_magnitude, 99), rate_per_yr, sigma_per_yr
FROM target_mfd WHERE region IS NOT NULL ORDER BY region, min_magnitude, target"""
_NAMED_FAULTS = "SELECT parent, list(named_fault) FROM named_fault GROUP BY parent"
_STATED = """SELECT stated_rate, parent, min_magnitude, max_magnitude, rate_per_yr, sigma_per_yr, weight
FROM stated_rate ORDER BY stated_rate"""
_TRACES = """SELECT segment_id, trace FROM result_segment JOIN section USING (fault, segment)
WHERE run = $run AND list_contains($ids, segment_id) ORDER BY segment_id"""
_SHARES = """
SELECT coalesce(share, 0) AS share FROM result_segment
LEFT JOIN (FROM internal_region_segment WHERE region = $region) USING (fault, segment)
WHERE run = $run ORDER BY segment_id"""


class FaultSystems:
    """Each is read once in a run, and shared by the branches that have the same segments."""

    def __init__(self, inputs: RunInputs) -> None:
        self.inputs, database = inputs, inputs.database
        self._segments = database.arrays(_SEGMENTS, run=inputs.run, region=DEFAULT_REGION, tiled=["", *inputs.tiled])
        self._connections = {(a, b): more for a, b, *more in database.rows(_CONNECTIONS, run=inputs.run)}
        self._targets = _regional_targets(inputs)
        self._boundaries, self._stated = database.records("FROM boundary ORDER BY boundary"), database.rows(_STATED)
        self._named_faults = {name: set(faults) for name, faults in database.rows(_NAMED_FAULTS)}
        names = set(self._segments["mapped_fault"])
        parts = Counter(map(named_fault, names))
        self._in_a_named_fault = set(self._named_faults) or {name for name in names if parts[named_fault(name)] > 1}
        self._read: dict[bytes, FaultSystem] = {}

    def tied_together(self, faults: Sequence[NumberedFault], settings: RateSettings) -> list[list[int]]:
        """Return the places of these faults, in groups that share no equation on a branch."""
        counted = [np.array([one.share[fault.segment_ids - 1].any() for fault in faults]) for one in self._targets]
        return tied_together(len(faults), counted, settings)

    def of(self, faults: Sequence[NumberedFault]) -> FaultSystem:
        """Return what an inversion of these faults needs."""
        segment_ids = np.concatenate([fault.segment_ids for fault in faults])
        if (key := segment_ids.tobytes()) not in self._read:
            self._read[key] = self._system(faults, segment_ids)
        return self._read[key]

    def _system(self, faults: Sequence[NumberedFault], segment_ids: Integers) -> FaultSystem:
        segments = {name: values[segment_ids - 1] for name, values in self._segments.items()}
        layout = Layout([one.fault.ruptures for one in faults], np.unique(segments["number"], return_inverse=True)[1])
        ends = np.sort(segment_ids[layout.jumps.ends])
        numbers = [self._connections.get((a, b), [None, None]) for a, b in ends.tolist()]
        distance_km, own_passthrough = np.array(numbers, dtype=float).reshape(-1, 2).T
        if (unknown := np.isnan(distance_km)).any():
            distance_km[unknown] = _measured_km(self.inputs, segment_ids, layout.sides_of_jumps()[unknown])
        parents = segments["mapped_fault"][np.unique(layout.parent, return_index=True)[1]].tolist()
        number = {name: place for place, name in enumerate(parents) if name}
        named = [self._named_faults.get(name, set()) if self._named_faults else {named_fault(name)} for name in parents]
        return FaultSystem(
            layout,
            segments["own_b_value"],
            segments["tectonic_region"],
            segments["fault"],
            segments["parent"],
            distance_km,
            own_passthrough,
            np.array([bool(named[a] & named[b]) for a, b in layout.parent[layout.jumps.ends].tolist()], dtype=bool),
            [replace(target, share=target.share[segment_ids - 1]) for target in self._targets],
            [
                self._boundary(row, layout, number, segment_ids)
                for row in self._boundaries
                if row["parent"] in number and row["other_parent"] in (None, *number)
            ],
            [StatedRate(name, number[parent], *more) for name, parent, *more in self._stated if parent in number],
            [place for name, place in number.items() if name not in self._in_a_named_fault],
        )

    def _boundary(self, row: dict[str, Any], layout: Layout, number: dict[str, int], segment_ids: Integers) -> Boundary:
        first, own = number[row["parent"]], row["max_passthrough"]
        if row["other_parent"] is None:
            return Boundary(boundaries.on_or_off(layout, first), own, boundaries.running_through(layout, first))
        both = first, number[row["other_parent"]]
        if row["latitude"] is None:
            return Boundary(boundaries.between(layout, *both), own)
        nearest = []
        for parent in both:
            ids = segment_ids[layout.parent == parent].tolist()
            if not (traces := self.inputs.database.rows(_TRACES, run=self.inputs.run, ids=ids)):
                raise DataError(f"the boundary {row['boundary']!r} has a place, and so both of its faults need traces")
            point = np.array([row["longitude"], row["latitude"]])
            distances_km = geometry.distances_km(point, [geometry.read_trace(trace) for _, trace in traces])
            nearest.append(segment_ids.tolist().index(traces[distances_km.argmin()][0]))
        return Boundary(boundaries.at_a_place(layout, *nearest), own)


def _measured_km(inputs: RunInputs, segment_ids: Integers, sides: Integers) -> Floats:
    """The gaps of jumps that have no row in parent_connection, as in an imported set. NaN on a fault without traces.

    Each is the least distance between the jump's `sides`, as `Layout.sides_of_jumps` gives them. Two faults can come
    far closer than the subsections at which a rupture is said to leave one and land on the other.
    """
    distance_km, fault_of = np.full(len(sides), np.nan), inputs.segments["fault"][segment_ids[sides[:, 0, 0]] - 1]
    if not (faults := set(fault_of) & set(inputs.database.column(_FULLY_MAPPED))):
        return distance_km
    from faultrates.schema.frames import conform
    from faultrates.schema.tables import INPUTS
    from faultrates.solver.store.mapped_faults import MappedSegments

    study = {
        name: conform(INPUTS[name], inputs.database.execute(f"FROM {name}").df()) for name in ("segment", "section")
    }
    distances = MappedSegments(study, faults).distances
    number = (np.cumsum(inputs.on_faults(faults)) - 1)[segment_ids - 1].tolist()
    for jump, both in enumerate(sides.tolist()):
        if fault_of[jump] in faults:
            one, other = (number[first : last + 1] for first, last in both)
            distance_km[jump] = round(distances.closest(one, other).distance_km, 5)
    return distance_km


def shares_in(inputs: RunInputs, region: str) -> Floats:
    """How much of each segment's area counts in a region, as the reports count it."""
    if region == WHOLE_STUDY:
        return np.ones(len(inputs.segments["fault"]))
    return inputs.database.arrays(_SHARES, run=inputs.run, region=region)["share"]


def _regional_targets(inputs: RunInputs) -> list[RegionalTarget]:
    rows = inputs.database.rows(_TARGETS)
    shares = {region: shares_in(inputs, region) for region in {row[0] for row in rows}}
    return [
        RegionalTarget(name if region == WHOLE_STUDY else f"{name} in {region}", low, high, rate, sigma, shares[region])
        for region, name, low, high, rate, sigma in rows
    ]
