"""Telling which features are one segment, and which only share a name."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np
import scipy

from faultrates.catalog.readers.gis.sections import Mapped
from faultrates.catalog.readers.interface import ReadOptions
from faultrates.catalog.readers.joining.lookup import Key, Segments
from faultrates.schema import geometry, overlap
from faultrates.schema.problems import Problem, listing

#: Features of one name are different faults if the gap between them is more than this, and than --jump-km.
FAR_APART_KM = 15
#: Two maps of one trace are within this of each other.
SAME_TRACE_KM = 2


@dataclass
class Segment:
    """The features that are the sections of one segment."""

    name: str
    #: None until it is known.
    fault: str | None
    features: list[Mapped]

    @property
    def traces(self) -> list[np.ndarray]:
        return [trace for feature in self.features for trace in feature.traces]

    @property
    def ends(self) -> np.ndarray:
        """The two farthest apart of its traces' end points."""
        points = np.array([trace[end] for trace in self.traces for end in (0, -1)])
        apart = geometry.course(points[:, None], points)[1]
        return points[sorted(np.unravel_index(apart.argmax(), apart.shape))]

    @property
    def feature_id(self) -> str | None:
        return self.features[0].values.get("feature_id")

    @property
    def tag(self) -> str:
        """What tells it from others of its name: its id, or else the number of its first feature."""
        return self.feature_id or str(self.features[0].stated.feature.number)


def as_segments(mapped: list[Mapped], study: Segments, options: ReadOptions, problems: list[Problem]) -> list[Segment]:
    """The layer's segments. One that the study has is given its fault."""
    owners = defaultdict(list)
    for key in [*study.rows, *study.were_split]:
        owners[key[1]].append(key[0])
    # A feature with no name goes by its number.
    by_name: dict[tuple[str | None, str | int], list[Mapped]] = defaultdict(list)
    for one in _without_duplicates(mapped, problems):
        by_name[one.values.get("fault"), one.values.get("segment") or one.stated.feature.number].append(one)
    segments: list[Segment] = []
    limit_km, parted = max(FAR_APART_KM, options.jump_km), []
    for (fault, name), features in by_name.items():
        if isinstance(name, int):
            segments.append(_unnamed(Segment("", fault, features), study, owners))
            continue
        parts = [Segment(name, fault, features)]
        if "exported_slip_rate_mm_yr" not in features[0].values:
            parts = _told_apart(parts[0], study, owners, limit_km, problems)
        parted += [name] if any(part.name != name for part in parts) else []
        segments += parts
    for segment in segments:
        _find_in_study(segment, study, owners, options, limit_km, problems)
    if parted:
        message = (
            f"the names {listing(map(repr, parted), 8)} are each shared by faults that have different ids or lie over "
            f"{limit_km:g} km apart. They are kept apart, with their ids or their numbers in brackets"
        )
        problems.append(Problem(message, severity="warning"))
    return segments


def _without_duplicates(mapped: list[Mapped], problems: list[Problem]) -> list[Mapped]:
    """A feature that is there twice would count its moment twice. Planes that only share a trace are let through."""
    first: dict[frozenset[str], list[Mapped]] = defaultdict(list)
    kept = []
    for one in mapped:
        same_trace = first[frozenset(min(map(geometry.write_trace, (way, way[::-1]))) for way in one.traces)]
        twin = next((other for other in same_trace if _depths_overlap(one, other)), None)
        same_trace.append(one)
        if twin is None:
            kept.append(one)
            continue
        other, differing = f"feature {twin.stated.feature.number}", _differences(one, twin)
        if not differing:
            problems.append(Problem(f"repeats {other}, and is left out", one.label, severity="warning"))
        elif "deformation_model" in differing:
            twin.other_models.append(one)
        elif "segment" in differing or "dip_direction_deg" in differing:
            message = f"has the same trace as {other}; both are kept, so remove one if they are the same fault"
            problems.append(Problem(message, one.label, severity="warning"))
            kept.append(one)
        else:
            problems.append(Problem(f"repeats {other} with another {listing(differing)}; keep one", one.label))
    return kept


def _depths_overlap(first: Mapped, second: Mapped) -> bool:
    top = max(one.values["upper_depth_km"] for one in (first, second))
    return bool(top < min(one.values["lower_depth_km"] for one in (first, second)))


def _differences(first: Mapped, second: Mapped) -> list[str]:
    names = sorted({*first.values, *second.values} - {"feature_id"})
    return [name for name in names if first.values.get(name) != second.values.get(name)]


def _stored(segment: Segment, name: str, owners: dict[str, list[str]]) -> list[Key]:
    """The study's segments of this name that it could be."""
    return [(fault, name) for fault in owners[name] if segment.fault in (None, fault)]


def _unnamed(segment: Segment, study: Segments, owners: dict[str, list[str]]) -> Segment:
    """It is named by its id or its number. If another file has given the study that name, it takes a further number."""
    for repeat in count(1):
        segment.name = f"Unnamed {segment.tag}" + (f" ({repeat})" if repeat > 1 else "")
        stored = list(filter(None, map(study.traces_of, _stored(segment, segment.name, owners))))
        if not stored or any(overlap.gap_km(segment.traces, traces) < 0.1 for traces in stored):
            break
    segment.features[0].stated.remarks.append("has no name, and is called Unnamed, with its id or its number")
    return segment


def _told_apart(
    together: Segment, study: Segments, owners: dict[str, list[str]], limit_km: float, problems: list[Problem]
) -> list[Segment]:
    """Features of one name, parted where their ids differ or they are far apart. The study's own keep the name."""
    name, fault, stored = together.name, together.fault, _stored(together, together.name, owners)
    parts = [Segment(name, fault, group) for group in _near_one_another(together.features, limit_km)]
    held: list[Segment] = []
    others: list[Segment] = []
    for part in parts:
        is_held = any(_is_the_studys(part, key, study, limit_km, is_alone=len(parts) == 1) for key in stored)
        (held if is_held else others).append(part)
    if held[1:] and len(stored) == 1:
        # What the study holds as one segment stays one.
        held = [Segment(name, fault, [one for part in held for one in part.features])]
        if not study.traces_of(stored[0]) and len(_near_one_another(held[0].features, limit_km, by_id=False)) > 1:
            message = (
                f"has the name of a segment of the study, and so has a feature over {limit_km:g} km away; rename one"
            )
            problems.append(Problem(message, held[0].features[0].label))
    are_ids_distinct = len({part.feature_id for part in parts} - {None}) == len(parts)
    for part in others:
        tagged = f"{name} ({part.tag if are_ids_distinct else part.features[0].stated.feature.number})"
        has_another_id = bool(stored) and all(_ids_differ(part, key, study) for key in stored)
        if parts[1:] or has_another_id or (part.feature_id and _stored(part, tagged, owners)):
            part.name = tagged
    return sorted([*held, *others], key=lambda part: part.features[0].stated.feature.number)


def _is_the_studys(part: Segment, key: Key, study: Segments, limit_km: float, *, is_alone: bool) -> bool:
    """Whether it is the study's segment of its name. If there is any doubt of that, it must run along it."""
    traces = study.traces_of(key)
    if not traces or not _could_be(part, key, study, limit_km):
        return not traces
    if is_alone and not _ids_differ(part, key, study):
        return True
    return overlap.covered_share(part.traces, [overlap.points_along(one) for one in traces], SAME_TRACE_KM) > 0.5


def _near_one_another(features: list[Mapped], limit_km: float, *, by_id: bool = True) -> list[list[Mapped]]:
    """The groups of features that have one id, or none, and no wider gap than the limit."""
    if len(features) == 1:
        return [features]
    ids = [one.values.get("feature_id") if by_id else None for one in features]
    groups = scipy.cluster.hierarchy.DisjointSet(range(len(features)))
    centres, radii = map(np.array, zip(*(overlap.ball_round(one.traces) for one in features)))
    for a, one in enumerate(features):
        could_be_near = np.linalg.norm(centres[:a] - centres[a], axis=1) - radii[:a] - radii[a] <= limit_km
        for b in np.flatnonzero(could_be_near).tolist():
            if (
                ids[a] == ids[b]
                and not groups.connected(a, b)
                and overlap.gap_km(one.traces, features[b].traces) <= limit_km
            ):
                groups.merge(a, b)
    return [[features[place] for place in members] for members in sorted(map(sorted, groups.subsets()))]


def _ids_differ(segment: Segment, key: Key, study: Segments) -> bool:
    ids = (segment.feature_id, study.rows[study.were_split.get(key, [key])[0]]["feature_id"])
    return None not in ids and ids[0] != ids[1]


def _could_be(segment: Segment, key: Key, study: Segments, limit_km: float) -> bool:
    traces = study.traces_of(key)
    return not traces or overlap.gap_km(segment.traces, traces) <= limit_km


def _find_in_study(
    segment: Segment,
    study: Segments,
    owners: dict[str, list[str]],
    options: ReadOptions,
    limit_km: float,
    problems: list[Problem],
) -> None:
    """Give the segment the fault of the study's segment of its name, if there is one and it is in the same place."""
    label, stored = segment.features[0].label, _stored(segment, segment.name, owners)
    near = [key for key in stored if options.geometry == "replace" or _could_be(segment, key, study, limit_km)]
    if any(key in study.were_split for key in near):
        message = (
            "is in subsections in the study, and would count twice beside them; --geometry keep gives them its slip "
            "rate and its date. A layer can have mapped faults or their subsections, but not both"
        )
        problems.append(Problem(message, label))
    elif len(near) > 1:
        faults = listing(owners[segment.name])
        message = f"the study has a {segment.name!r} on each of {faults}; say which with --map fault=PROPERTY"
        problems.append(Problem(message, label))
    elif near:
        segment.fault = near[0][0]
    elif stored:
        message = (
            f"lies {overlap.gap_km(segment.traces, study.traces_of(stored[0])):,.0f} km from the study's segment of "
            "that name; if it is another fault, rename one of them, and if not, pass --geometry replace"
        )
        problems.append(Problem(message, label))
    elif under := _lies_on(segment, study):
        message = f"is new, but lies on the study's {under[1]!r}; if they are one fault, it now counts twice"
        problems.append(Problem(message, label, severity="warning"))


def _lies_on(segment: Segment, study: Segments) -> Key | None:
    """A segment of the study, if most of this one's length is within 200 m of the study's traces."""
    if not study.traces:
        return None
    points = np.concatenate([overlap.points_along(trace) for trace in segment.traces])
    near = study.could_be_nearest(points)
    distances = study.distances_km(points, near)
    return near[distances.mean(axis=0).argmin()] if np.median(distances.min(axis=1)) < 0.2 else None
