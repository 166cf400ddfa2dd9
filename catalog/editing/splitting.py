"""Cutting segments into subsections, and carrying every other table along."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from faultrates.catalog.editing.extents import Extent, extents_of
from faultrates.catalog.editing.keeping import with_wholes_kept
from faultrates.catalog.editing.partial_ruptures import date_subsections
from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, conform, records
from faultrates.schema.network import Network, networks, ruled_faults
from faultrates.schema.problems import DataError, listing
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Key

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Cuts:
    """The subsections of each segment that is cut, and the links that their faults had before."""

    parts: Mapping[Key, list[str]]
    networks: Mapping[str, Network]

    def of(self, fault: str, segment: str) -> list[str]:
        return self.parts.get((fault, segment), [segment])

    def whole(self, fault: str, path: list[str]) -> list[str]:
        """All the subsections of these segments, in the direction that they are named in."""
        if self._is_backwards(fault, path):
            return self.whole(fault, path[::-1])[::-1]
        return [name for segment in path for name in self.of(fault, segment)]

    def crossing(self, fault: str, path: list[str]) -> list[str]:
        """The fewest subsections that a rupture must break to run from the first of these segments into the last."""
        names = self.whole(fault, path)
        return names[len(self.of(fault, path[0])) - 1 : len(names) - len(self.of(fault, path[-1])) + 1]

    def _is_backwards(self, fault: str, path: list[str]) -> bool:
        network = self.networks.get(fault)
        return network is not None and not network.is_path(path) and network.is_path(path[::-1])


#: A segment's sections, each with its trace, in order and all running one way.
Course = list[tuple[Row, np.ndarray]]


def split(study: Tables, most_km: float, only: str | None) -> Tables:
    """A segment S becomes S.1, S.2 and so on, of equal length, with S as their parent."""
    ruled = ruled_faults(study)
    if only in ruled:
        raise DataError(
            f"fault {only!r} is connected or tiled; the rule subsection_widths, or `tile`, cuts it otherwise"
        )
    if ruled and only is None:
        log.info("Left as they are, since they are connected or tiled: %s", listing(sorted(ruled), 6))
    extents, _ = extents_of(study, ({only} if only else set(study["fault"]["fault"])) - ruled)
    counts = {key: count_by_length(extent.length_km, most_km) for key, extent in extents.items()}
    parts = {key: subsection_names(key[1], count) for key, count in counts.items() if count > 1}
    faults = {fault for fault, _ in parts}
    if listed := faults & set(study["listed_rupture"]["fault"]):
        raise DataError(
            f"fault {min(listed)!r} has listed ruptures, whose direction through each subsection is not known; "
            "split the other faults one by one with --fault, or first remove its rows of listed_rupture"
        )
    cuts = Cuts(parts, networks(study, faults))
    study = with_wholes_kept(
        study, {key: parts.get(key, [key[1]]) for key in counts if key[0] in faults}, {"split_km": most_km}
    )
    return cut(study, cuts, courses(study, parts, cuts.networks), extents)


def count_by_length(length_km: float, most_km: float) -> int:
    return max(math.ceil(length_km / most_km - 1e-6), 1)


def subsection_names(segment: str, count: int) -> list[str]:
    """A segment that is not cut keeps its name."""
    return [f"{segment}.{number + 1}" for number in range(count)] if count > 1 else [segment]


def cut(study: Tables, cuts: Cuts, along: Mapping[Key, Course], extents: Mapping[Key, Extent]) -> Tables:
    """The study with these cuts made. `along` has the `courses` of the segments that are cut."""
    parts, faults = cuts.parts, {fault for fault, _ in cuts.parts}
    tables = {name: records(study[name]) for name in INPUTS if name == "segment" or _follows(name)}
    sections = tables.pop("section")
    new = {name: [copy for row in rows for copy in carried(name, row, cuts)] for name, rows in tables.items()}
    new["section"] = [row for row in sections if (row["fault"], row["segment"]) not in parts]
    new["section"] += [row for key in parts if key in along for row in sections_of_parts(along[key], parts[key])]
    new["partial_rupture"] = date_subsections(parts, tables["partial_rupture"], new)
    linked = set(study["segment_link"]["fault"])
    new["segment_link"] += [
        {"fault": fault, "from_segment": a, "to_segment": b}
        for (fault, _), names in parts.items()
        if fault in linked
        for a, b in pairwise(names)
    ]
    for old, row in zip(tables["paleo_site"], new["paleo_site"]):
        if (key := (old["fault"], old["segment"])) in parts:
            place_site(row, parts[key], extents[key], new["section"])
    new["fault"] = records(study["fault"])
    _keep_size_limits(new["fault"], new["excluded_rupture"], cuts)
    spare_new_ruptures(new["fault"], faults & set(study["a_priori_rate"]["fault"]))
    frames = {name: conform(INPUTS[name], pd.DataFrame(rows)) for name, rows in new.items()}
    frames["excluded_rupture"] = (
        frames["excluded_rupture"].sort_values("containing").drop_duplicates(["fault", "rupture"], keep="last")
    )
    segments = frames["segment"].sort_values("position", kind="stable")
    renumbered = segments.groupby("fault").cumcount() + 1
    frames["segment"] = segments.assign(position=segments["position"].mask(segments["fault"].isin(faults), renumbered))
    return {**study, **frames}


def _keep_size_limits(faults: list[Row], excluded: list[Row], cuts: Cuts) -> None:
    """max_segments counted whole segments. Let ruptures reach just as far as they could, and no further."""
    changed = []
    for row in faults:
        fault, most = row["fault"], row["max_segments"]
        if fault not in cuts.networks or most is None or row["fault_type"] == "b" or cuts.networks[fault].ruled:
            continue
        network = cuts.networks[fault]
        if too_long := list(_paths(network, most + 1)):
            note = f"From max_segments = {most}, before the split"
            excluded += [
                {"fault": fault, "rupture": "+".join(cuts.crossing(fault, path)), "containing": True, "note": note}
                for path in too_long
            ]
        if too_long or any(_paths(network, most)):
            allowed = (path for size in range(1, most + 1) for path in _paths(network, size))
            row["max_segments"] = max(len(cuts.whole(fault, path)) for path in allowed)
            changed.append(fault)
        else:
            log.warning(
                "max_segments = %d had no effect on %s, but now counts subsections and may cut ruptures short; raise"
                " or clear it",
                most,
                fault,
            )
    if changed:
        log.info(
            "On %s, max_segments now counts subsections. It is raised, with rows of excluded_rupture where need be, "
            "so that ruptures reach as far as before",
            listing(changed, 6),
        )


def _paths(network: Network, size: int) -> Iterator[list[str]]:
    """Every run of this many linked segments."""
    paths = [[name] for name in network.following]
    for _ in range(size - 1):
        if not (paths := [[*path, after] for path in paths for after in network.following[path[-1]]]):
            break
    return iter(paths)


def spare_new_ruptures(faults: list[Row], with_a_priori_rates: set[str]) -> None:
    """Appendix G gives every rupture a lower bound. On the many new ones, those would add up to far too much slip."""
    for row in faults:
        if row["fault"] in with_a_priori_rates:
            row["floor_only_rated"] = True
    if with_a_priori_rates:
        log.info(
            "On %s, the a-priori rates stay with the ruptures of whole segments. Ruptures with no row in a_priori_rate "
            "now have no lower bound (floor_only_rated, in the table fault)",
            listing(sorted(with_a_priori_rates), 6),
        )


def _follows(name: str) -> bool:
    """Whether the table names segments."""
    return bool(INPUTS[name].path) or any(target == "segment" for target, _ in INPUTS[name].references)


def carried(name: str, row: Row, cuts: Cuts) -> list[Row]:
    """What a row of the table `name` becomes."""
    table, fault = INPUTS[name], row["fault"]
    if table.path:
        path = row[table.path].split("+")
        if not row.get("containing"):
            return [row | {table.path: "+".join(cuts.whole(fault, path))}]
        barriers = ["+".join(cuts.crossing(fault, path))] if len(path) > 1 else cuts.of(fault, path[0])
        return [row | {table.path: barrier} for barrier in barriers]
    if "from_segment" in table.columns:
        first, second = cuts.crossing(fault, [row["from_segment"], row["to_segment"]])
        return [row | {"from_segment": first, "to_segment": second}]
    names = cuts.of(fault, row["segment"])
    if "segment" not in table.key or name == "transect":
        return [row | {"segment": names[len(names) // 2]}]
    if name == "segment" and len(names) > 1:
        row = row | {size: row[size] and row[size] / len(names) for size in ("length_km", "area_km2")}
        row["parent"] = row["parent"] or row["segment"]
    if name == "distribution" and len(names) > 1:
        # The subsections share one measurement, so they are drawn together.
        row = row | {"together": row["together"] or f"{row['fault']} {row['segment']} {row['quantity']}"}
        for size in ("value", "sigma", "minimum", "maximum") if row["quantity"] == "length_km" else ():
            row[size] = row[size] and row[size] / len(names)
    return [row | {"segment": subsection} for subsection in names]


def courses(study: Tables, segments: Iterable[Key], links: Mapping[str, Network]) -> dict[Key, Course]:
    """Of those of these segments that have sections, in the direction of their faults' links."""
    by_segment: dict[Key, list[Row]] = {}
    for row in sorted(records(study["section"]), key=lambda row: (row["position"] is None, row["position"])):
        by_segment.setdefault((row["fault"], row["segment"]), []).append(row)
    found = {}
    for fault, segment in filter(by_segment.__contains__, segments):
        following = links[fault].following
        neighbours = [[name for name in following if segment in following[name]], following[segment]]
        before, after = (
            [geometry.read_trace(row["trace"]) for name in side for row in by_segment.get((fault, name), ())]
            for side in neighbours
        )
        found[fault, segment] = _along_the_fault(by_segment[fault, segment], before, after)
    return found


def mean_width_km(course: Course) -> float:
    """Down dip, weighted by length."""
    widths = [
        (row["lower_depth_km"] - row["upper_depth_km"]) / math.sin(math.radians(row["dip_deg"])) for row, _ in course
    ]
    return float(np.average(widths, weights=[geometry.length_km(trace) for _, trace in course]))


def with_dip_direction(section: Row) -> Row:
    """A section with that filled in, so that its pieces do not each dip to their own right."""
    if section["dip_direction_deg"] is not None or section["dip_deg"] == 90:
        return section
    return section | {
        "dip_direction_deg": round(geometry.right_of_mean_strike(geometry.read_trace(section["trace"])), 6)
    }


def with_dip_directions(course: Course) -> Course:
    return [(with_dip_direction(row), trace) for row, trace in course]


def without_size_limits(study: Tables, faults: set[str], *, keep_most: bool) -> Tables:
    """Clear those that would mean something else once these faults are cut.

    With `keep_most`, a max_segments above 1 is left for `cut` to convert.
    """
    about = study["fault"]
    for column in ("min_segments", "max_segments"):
        is_set = about["fault"].isin(faults) & about[column].notna()
        if keep_most and column == "max_segments":
            is_set &= (about[column] == 1).fillna(False)
        if is_set.any():
            names = listing(about.loc[is_set, "fault"], 6)
            log.warning("%s counted whole segments, and is cleared on %s; the rules now decide", column, names)
            about = about.assign(**{column: about[column].mask(is_set)})
    return {**study, "fault": about}


def _along_the_fault(sections: list[Row], before: list[np.ndarray], after: list[np.ndarray]) -> Course:
    """A segment's sections with their traces, running from the segments before it to those after."""
    traces = geometry.nose_to_tail([geometry.read_trace(row["trace"]) for row in sections])

    def gap(start: np.ndarray, end: np.ndarray) -> float:
        return sum(
            float(geometry.distances_km(point, near).min()) for point, near in ((start, before), (end, after)) if near
        )

    if gap(traces[-1][-1], traces[0][0]) < gap(traces[0][0], traces[-1][-1]):
        return [(row, trace[::-1]) for row, trace in zip(sections, traces)][::-1]
    return list(zip(sections, traces))


def sections_of_parts(sections: Course, names: list[str]) -> list[Row]:
    """The rows of section for subsections of these names and of equal length."""
    edges = np.append(0, np.cumsum([geometry.length_km(trace) for _, trace in sections]))
    rows: list[Row] = []
    for name, (start, end) in zip(names, pairwise(np.linspace(0, edges[-1], len(names) + 1))):
        for (row, trace), (first, last) in zip(sections, pairwise(edges)):
            if min(end, last) - max(start, first) > 2e-3:
                part_of_trace = geometry.part_of(trace, max(start, first) - first, min(end, last) - first)
                # Each part is stored running as it was drawn, so that it dips to the same side.
                drawn = (
                    part_of_trace if np.array_equal(trace, geometry.read_trace(row["trace"])) else part_of_trace[::-1]
                )
                rows.append(row | {"segment": name, "trace": geometry.write_trace(drawn), "position": len(rows) + 1})
    return rows


def place_site(site: Row, names: list[str], extent: Extent, sections: list[Row]) -> None:
    """Put a trench on the subsection at its coordinates, or else at its position_km, or else at the middle."""
    near = [row for row in sections if row["fault"] == site["fault"] and row["segment"] in names]
    if near and None not in (site["longitude"], site["latitude"]):
        point = np.array([site["longitude"], site["latitude"]])
        distances = geometry.distances_km(point, [geometry.read_trace(row["trace"]) for row in near])
        site["segment"] = near[distances.argmin()]["segment"]
    elif site["position_km"] is not None:
        along = (site["position_km"] - extent.start_km) / (extent.end_km - extent.start_km)
        site["segment"] = names[int(np.clip(along * len(names), 0, len(names) - 1))]
    elif len(names) % 2 == 0:
        # It was taken to be at the segment's middle, which is now the end of a subsection and not the middle of one.
        site["position_km"] = round((extent.start_km + extent.end_km) / 2, 6)
