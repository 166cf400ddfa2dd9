"""Cutting segments into subsections, and carrying every other table along."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, conform, records
from faultrates.schema.network import networks
from faultrates.schema.problems import DataError
from faultrates.schema.tables import INPUTS

Key = tuple[str, str]


def split(study: Tables, lengths_km: Mapping[Key, float], most_km: float, only: str | None) -> Tables:
    """A segment S becomes S.1, S.2 and so on, of equal length, with S as their parent."""
    parts = {
        key: [f"{key[1]}.{number + 1}" for number in range(count)]
        for key, length in lengths_km.items()
        if only in (None, key[0]) and (count := math.ceil(length / most_km - 1e-9)) > 1
    }
    faults = {fault for fault, _ in parts}
    if listed := faults & set(study["listed_rupture"]["fault"]):
        raise DataError(
            f"fault {min(listed)!r} has listed ruptures, whose direction through each subsection is not known"
        )
    tables = {
        name: records(study[name])
        for name in INPUTS
        if name in ("segment", "section", "segment_link") or _follows(name)
    }
    new = {name: [copy for row in rows for copy in _carried(name, row, parts)] for name, rows in tables.items()}
    new["section"] = _sections(study, tables["section"], parts)
    new["segment_link"] += [
        {"fault": fault, "from_segment": a, "to_segment": b}
        for (fault, _), names in parts.items()
        if fault in set(study["segment_link"]["fault"])
        for a, b in pairwise(names)
    ]
    for old, row in zip(tables["paleo_site"], new["paleo_site"]):
        _move_site(row, parts.get((old["fault"], old["segment"]), []), new["section"])
    frames = {name: conform(INPUTS[name], pd.DataFrame(rows)) for name, rows in new.items()}
    segments = frames["segment"].sort_values("position", kind="stable")
    renumbered = segments.groupby("fault").cumcount() + 1
    frames["segment"] = segments.assign(position=segments["position"].mask(segments["fault"].isin(faults), renumbered))
    return {**study, **frames}


def _follows(name: str) -> bool:
    """Whether the table names segments."""
    return bool(INPUTS[name].path) or any(target == "segment" for target, _ in INPUTS[name].references)


def _carried(name: str, row: Row, parts: Mapping[Key, list[str]]) -> list[Row]:
    def pieces(segment: str) -> list[str]:
        return parts.get((row["fault"], segment), [segment])

    table = INPUTS[name]
    if table.path:
        return [
            row | {table.path: "+".join(piece for segment in row[table.path].split("+") for piece in pieces(segment))}
        ]
    if "from_segment" in table.columns:
        return [row | {"from_segment": pieces(row["from_segment"])[-1], "to_segment": pieces(row["to_segment"])[0]}]
    names = pieces(row["segment"])
    if "segment" not in table.key or name == "transect":
        return [row | {"segment": names[len(names) // 2]}]
    if name == "segment" and len(names) > 1:
        row = row | {size: row[size] and row[size] / len(names) for size in ("length_km", "area_km2")}
        row["parent"] = row["parent"] or row["segment"]
    if name == "distribution" and len(names) > 1:
        # The pieces are one measurement, so they are drawn together.
        row = row | {"together": row["together"] or f"{row['fault']} {row['segment']} {row['quantity']}"}
        for size in ("value", "sigma", "minimum", "maximum") if row["quantity"] == "length_km" else ():
            row[size] = row[size] and row[size] / len(names)
    return [row | {"segment": piece} for piece in names]


def _sections(study: Tables, rows: list[Row], parts: Mapping[Key, list[str]]) -> list[Row]:
    by_segment: dict[Key, list[Row]] = {}
    for row in sorted(rows, key=lambda row: (row["position"] is None, row["position"])):
        by_segment.setdefault((row["fault"], row["segment"]), []).append(row)
    links = networks(study, {fault for fault, _ in parts})
    cut = [row for row in rows if (row["fault"], row["segment"]) not in parts]
    for (fault, segment), sections in by_segment.items():
        if names := parts.get((fault, segment)):
            following = links[fault].following
            neighbours = [[name for name in following if segment in following[name]], following[segment]]
            before, after = (
                [geometry.read_trace(row["trace"]) for name in side for row in by_segment.get((fault, name), ())]
                for side in neighbours
            )
            cut += _cut(_along_the_fault(sections, before, after), names)
    return cut


def _along_the_fault(
    sections: list[Row], before: list[np.ndarray], after: list[np.ndarray]
) -> list[tuple[Row, np.ndarray]]:
    """A segment's sections with their traces, running from the segments before it to those after."""
    traces = geometry.nose_to_tail([geometry.read_trace(row["trace"]) for row in sections])

    def gap(start: np.ndarray, end: np.ndarray) -> float:
        return sum(
            float(geometry.distances_km(point, near).min()) for point, near in ((start, before), (end, after)) if near
        )

    if gap(traces[-1][-1], traces[0][0]) < gap(traces[0][0], traces[-1][-1]):
        return [(row, trace[::-1]) for row, trace in zip(sections, traces)][::-1]
    return list(zip(sections, traces))


def _cut(sections: list[tuple[Row, np.ndarray]], names: list[str]) -> list[Row]:
    edges = np.append(0, np.cumsum([geometry.length_km(trace) for _, trace in sections]))
    rows: list[Row] = []
    for name, (start, end) in zip(names, pairwise(np.linspace(0, edges[-1], len(names) + 1))):
        for (row, trace), (first, last) in zip(sections, pairwise(edges)):
            if min(end, last) - max(start, first) > 2e-3:
                piece = geometry.stretch(trace, max(start, first) - first, min(end, last) - first)
                # Each piece is stored running as it was drawn, so that it dips to the same side.
                drawn = piece if np.array_equal(trace, geometry.read_trace(row["trace"])) else piece[::-1]
                rows.append(row | {"segment": name, "trace": geometry.write_trace(drawn), "position": len(rows) + 1})
    return rows


def _move_site(site: Row, names: list[str], sections: list[Row]) -> None:
    """Onto the nearest subsection, where that can be told; otherwise it stays on the middle one."""
    near = [row for row in sections if row["fault"] == site["fault"] and row["segment"] in names]
    if near and None not in (site["longitude"], site["latitude"]):
        point = np.array([site["longitude"], site["latitude"]])
        site["segment"] = near[
            geometry.distances_km(point, [geometry.read_trace(row["trace"]) for row in near]).argmin()
        ]["segment"]
