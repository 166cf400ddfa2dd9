"""Into how many subsections or tiles a whole is cut, and which part of its trace each has."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from itertools import groupby

import numpy as np

from faultrates.catalog.editing import splitting, tiling
from faultrates.catalog.editing.mapped.values import SEGMENT, Grid, Values, copies, rows_in
from faultrates.catalog.editing.splitting import Course
from faultrates.schema import geometry
from faultrates.schema.frames import Row
from faultrates.schema.rupture_rules import RuptureRules


def course_of(whole: Values) -> Course:
    """Its sections from end to end, the way that the first was drawn."""
    rows = rows_in(whole, "section")
    drawn = [geometry.read_trace(row["trace"]) for row in rows]
    course = list(zip(rows, geometry.nose_to_tail(drawn))) if rows else []
    return course if not rows or np.array_equal(course[0][1], drawn[0]) else turned_round(course)


def turned_round(course: Course) -> Course:
    return [(row, trace[::-1]) for row, trace in course[::-1]]


def line_of(course: Course) -> np.ndarray | None:
    return np.vstack([trace for _, trace in course]) if course else None


def along_subsections(course: Course, names: list[str], subsections: Mapping[str, Values]) -> Course:
    """A whole's course, turned if need be to run from its first subsection to its last."""
    shares, points = [], []
    for place, name in enumerate(names):
        for row in rows_in(subsections.get(name, {}), "section") if course else ():
            shares.append((place + 0.5) / len(names))
            points.append(_middle(row["trace"]))
    if (line := line_of(course)) is None or not points:
        return course
    azimuths, km = geometry.legs(line)
    as_it_is, turned = (
        geometry.course(geometry.points_at(line, azimuths, km, km[-1] * way), np.array(points))[1].sum()
        for way in (np.array(shares), 1 - np.array(shares))
    )
    return turned_round(course) if turned < as_it_is - 1e-3 else course


def _middle(text: str) -> np.ndarray:
    azimuths, km = geometry.legs(trace := geometry.read_trace(text))
    return geometry.points_at(trace, azimuths, km, km[-1:] / 2)[0]


def the_same_way(course: Course, other: Course) -> Course:
    """A course, turned if need be to run as another does."""
    if not course or not other:
        return course
    azimuths = [float(geometry.course(one[0][1][0], one[-1][1][-1])[0]) for one in (course, other)]
    return course if geometry.alignment(*azimuths) >= 0 else turned_round(course)


def depths_km(course: Course) -> tuple[float, float]:
    """Of its highest edge and its lowest."""
    return min(row["upper_depth_km"] for row, _ in course), max(row["lower_depth_km"] for row, _ in course)


def length_km(whole: Values) -> float:
    return sum(geometry.length_km(trace) for _, trace in course_of(whole)) or whole[SEGMENT]["length_km"]


def count_by_width(name: str, course: Course, rules: RuptureRules, *, is_alone: bool) -> int:
    """As `connect` cuts a segment. `is_alone` is whether its parent has no other.

    It leaves whole a piece of a parent that `split` or another program has cut.
    """
    widths_long = sum(geometry.length_km(trace) for _, trace in course) / splitting.mean_width_km(course)
    if not is_alone and (widths_long <= 1 or re.search(r"\.\d+$", name)):
        return 1
    return max(
        math.ceil(widths_long / rules.subsection_widths - 1e-9), int(rules.min_parent_subsections) if is_alone else 1
    )


def subsection_count(whole: Values, rules: RuptureRules, *, is_alone: bool) -> int:
    segment = whole[SEGMENT]
    if segment["split_km"]:
        return splitting.count_by_length(length_km(whole), segment["split_km"])
    if not segment["connected"] or not (course := course_of(whole)):
        return segment["subsections"].count("+") + 1
    return count_by_width(segment["segment"], course, rules, is_alone=is_alone)


def shapes(whole: Values, course: Course, grid: Grid) -> dict[str, Values]:
    """The sections of each subsection or tile."""
    found: dict[str, Values] = {name: {} for names in grid for name in names}
    if len(found) == 1 and not whole[SEGMENT]["tile_km"]:
        return {grid[0][0]: whole}
    for row in splitting.sections_of_parts(course, grid[0]) if course else ():
        for name in (names[grid[0].index(row["segment"])] for names in grid):
            found[name]["section", row["section"]] = row
    if not whole[SEGMENT]["tile_km"]:
        return found
    return {
        name: {
            entry: row | {"trace": tiling.trace_at_its_top(row, whole[entry]["upper_depth_km"])}
            for entry, row in values.items()
            if entry[0] == "section"
        }
        for name, values in copies(whole, grid, found).items()
    }


def joined_sections(pieces: list[Row]) -> list[Row]:
    """The sections of a whole, from those of its subsections in order. Each has the values of most of its parts."""
    joined: list[Row] = []
    uses = Counter[str]()
    drawn = [geometry.read_trace(row["trace"]) for row in pieces]
    for name, group in groupby(zip(pieces, drawn, geometry.nose_to_tail(drawn)), lambda one: one[0]["section"]):
        rows, as_drawn, parts = zip(*group)
        trace = parts[0]
        for part in parts[1:]:
            trace = _end_to_end(trace, part)
        trace = trace if np.array_equal(parts[0], as_drawn[0]) else trace[::-1]
        row: Row = commonest(list(rows)) | {"trace": geometry.write_trace(trace), "position": len(joined) + 1}
        if row["dip_direction_deg"] is not None and len(rows) > 1:
            is_as_filled_in = abs(row["dip_direction_deg"] - geometry.right_of_mean_strike(trace)) < 1e-3
            row["dip_direction_deg"] = None if is_as_filled_in else row["dip_direction_deg"]
        uses[name] += 1
        joined.append(row | {"section": name if uses[name] == 1 else f"{name} ({uses[name]})"})
    return joined


def _end_to_end(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Where they meet on a straight line, that was only a cut, and its point is left out."""
    if geometry.course(first[-1], second[0])[1] > 1e-3:
        return np.vstack([first, second])
    (way, other_way), (km, _) = geometry.course(first[-2], second[:2])
    is_straight = km * abs(math.sin(math.radians(way - other_way))) < 1e-4
    return np.vstack([first[:-1] if is_straight else first, second[1:]])


def commonest(rows: list[Row]) -> Row:
    """In each column, the value that most of these rows have."""
    return {column: Counter(row[column] for row in rows).most_common(1)[0][0] for column in rows[0]}
