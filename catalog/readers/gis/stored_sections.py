"""A layer's sections replace a segment's. What the layer only says again stays as the study has it."""

import math

import numpy as np

from faultrates.schema import geometry
from faultrates.schema.description import REMARKS
from faultrates.schema.frames import Row
from faultrates.schema.ranges import ENDS, OF_A_PLANE


def with_what_was_typed(sections: list[Row], stored: list[Row], segment: Row, *, is_exported: bool) -> list[Row]:
    """A segment's new sections, with the remarks, the order and the ranges of those of the same names that it has.

    A layer that `export` wrote has blanks filled in and traces turned to dip to their right. That is no edit.
    """
    old = {row["section"]: row for row in stored}
    # A segment that has been renamed still has sections of its old name.
    if [row["trace"] for row in sections] == [row["trace"] for row in stored]:
        sections = [row | {"section": was["section"]} for row, was in zip(sections, stored)]
    kept = (*REMARKS, "position") if old.keys() == {row["section"] for row in sections} else REMARKS
    found = []
    for row in sections:
        if was := old.get(row["section"]):
            row = row | {name: was[name] for name in kept}
            for name in (name for name in OF_A_PLANE if row[ENDS[name][0]] is None and row[name] == was[name]):
                row |= {end: was[end] for end in ENDS[name]}
            row |= {name: was[name] for name in _as_exported(row, was, stored, segment)} if is_exported else {}
        found.append(row)
    return found


def _as_exported(new: Row, old: Row, stored: list[Row], segment: Row) -> list[str]:
    """The columns in which a section has just what an export of the stored one would have."""
    trace, drawn = geometry.read_trace(new["trace"]), geometry.wrapped(geometry.read_trace(old["trace"]))
    is_unmoved = trace.shape == drawn.shape and any(np.allclose(trace, way, 0, 2e-7) for way in (drawn, drawn[::-1]))
    seismic = 1 - _aseismic_factor(old, segment)
    if segment["area_km2"]:
        seismic *= segment["area_km2"] / sum(_area_km2(one, segment) for one in stored)
    filled_in = {
        "rake_deg": segment["mean_rake_deg"] if old["rake_deg"] is None else old["rake_deg"],
        "aseismic_factor": max(1 - seismic, 0),
    }
    # A blank direction is the right of the trace, so it can stay blank only while that stays as it was drawn.
    if old["dip_direction_deg"] is None and (is_unmoved or old["dip_deg"] == 90):
        filled_in["dip_direction_deg"] = geometry.right_of(drawn)
    same = [name for name, value in filled_in.items() if math.isclose(new[name] or 0, value or 0, abs_tol=1e-6)]
    return [*same, "trace"] if is_unmoved else same


def _aseismic_factor(section: Row, segment: Row) -> float:
    return float(segment["aseismic_factor"] if section["aseismic_factor"] is None else section["aseismic_factor"])


def _area_km2(section: Row, segment: Row) -> float:
    width_km = (section["lower_depth_km"] - section["upper_depth_km"]) / math.sin(math.radians(section["dip_deg"]))
    return (
        geometry.length_km(geometry.read_trace(section["trace"])) * width_km * (1 - _aseismic_factor(section, segment))
    )
