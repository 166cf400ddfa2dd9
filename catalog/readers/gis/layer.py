"""A layer of fault traces as a study's segments, sections, links and slip rates."""

import logging
import math
from collections import defaultdict
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from faultrates.catalog.readers.gis import fields, linking, regions
from faultrates.catalog.readers.gis.features import SUFFIXES, BadFeature, Feature, read_features
from faultrates.catalog.readers.gis.sections import Mapped, read_feature
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema import geometry
from faultrates.schema.frames import MOST_PROBLEMS, Tables
from faultrates.schema.problems import DataError, Problem, UsageError, counted, listing
from faultrates.schema.settings import RateSettings

log = logging.getLogger(__name__)

#: A segment's features. Several that share a name are its sections.
Segment = list[Mapped]


def read_gis_file(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """A file of lines as faults, or one of polygons as a region."""
    if path.suffix.lower() not in SUFFIXES:
        return None
    problems: list[Problem] = []
    features = read_features(path, options.crs, problems)
    if regions.are_polygons(features):
        incoming = regions.read_region(path, features, options.defaults)
    else:
        incoming = _read_layer(path, features, options, study)
    incoming.used_options.add("crs")
    incoming.problems[:0] = problems
    return incoming


def read_mapped(features: list[Feature], file: str, options: ReadOptions, problems: list[Problem]) -> list[Mapped]:
    """Every feature, or an error that names each one that cannot be read."""
    if not features:
        raise DataError([Problem("has no features", file)])
    properties = list(dict.fromkeys(name for feature in features for name in feature.properties))
    two_traces = all(len(feature.parts("LineString")) == 2 for feature in features)
    chosen = fields.resolve(properties, options.mapping, options.defaults, file, problems, two_traces=two_traces)
    mapped, errors = [], []
    for feature in features:
        name = feature.properties.get(chosen.get("segment", ""))
        label = f"{file}, feature {feature.number} ({name})" if name else f"{file}, feature {feature.number}"
        try:
            mapped.append(read_feature(feature, chosen, options.defaults, label))
        except BadFeature as error:
            errors.append(Problem(str(error), label))
    if errors:
        raise DataError(errors[:MOST_PROBLEMS])
    return mapped


def _read_layer(path: Path, features: list[Feature], options: ReadOptions, study: Tables) -> Incoming:
    if not 0 <= options.jump_km <= 1000:
        raise UsageError(f"the jump cannot be {options.jump_km:g} km; give a number from 0 to 1,000")
    source = Incoming(supersedes={"section": ["fault", "segment"]}, used_defaults=set(options.defaults))
    source.used_options, source.used_mapping = {"jump-km"}, set(options.mapping)
    mapped = read_mapped(features, path.name, options, source.problems)
    old = set(zip(study["segment"]["fault"], study["segment"]["segment"]))
    old_faults = set(study["segment"]["fault"])
    attached_to, reduced = {}, []
    for fault, segments in _faults(mapped, old, options.jump_km).items():
        attached = all((fault, segment[0].values["segment"]) in old for segment in segments)
        if attached:
            attached_to[fault] = len(segments)
        else:
            about = (
                _as_it_was_exported([one for segment in segments for one in segment]) if fault not in old_faults else {}
            )
            if about.get("slip_rates_reduced"):
                reduced.append(fault)
            segments = _link(source, fault, about, segments, options.jump_km, path.name)
        # An export has the mean of a run's slip rates. Only an edited one should replace what the study has.
        for segment in segments:
            if (fault, segment[0].values["segment"]) in old and all(one.slip_rate_is_as_exported for one in segment):
                for one in segment:
                    del one.values["slip_rate_mm_yr"]
        add_segments(source, fault, segments, attached=attached)
    if reduced:
        message = (
            f"the run that this was exported from had moment reductions of its own, so the slip rates of "
            f"{listing(reduced, 4)} are stored after those, with slip_rates_reduced = true"
        )
        source.problems.append(Problem(message, path.name, severity="warning"))
    if attached_to:
        log.info(
            "Attached geometry to %s of %s", counted(sum(attached_to.values()), "segment"), listing(attached_to, 4)
        )
    return source


def _ends(segment: Segment) -> np.ndarray:
    """The two farthest apart of its traces' end points."""
    points = np.array([trace[end] for feature in segment for trace in feature.traces for end in (0, -1)])
    apart = geometry.course(points[:, None], points)[1]
    return points[sorted(np.unravel_index(apart.argmax(), apart.shape))]


def _faults(mapped: list[Mapped], old: set[tuple[str, str]], jump_km: float) -> dict[str, list[Segment]]:
    """A feature's fault is the one it names; else that of the study's segment of its name; else its neighbours'."""
    owners = defaultdict(list)
    segments: dict[Any, Segment] = defaultdict(list)
    for fault, name in sorted(old):
        owners[name].append(fault)
    for feature in mapped:
        name = feature.values["segment"]
        if "fault" not in feature.values and len(owners[name]) > 1:
            message = (
                f"the study has a segment {name!r} on each of {listing(owners[name])}; "
                f"say which with --map fault=PROPERTY"
            )
            raise DataError([Problem(message, feature.label)])
        segments[feature.values.get("fault") or next(iter(owners[name]), None), name].append(feature)
    faults: dict[Any, list[Segment]] = defaultdict(list)
    for (fault, _), segment in segments.items():
        faults[fault].append(segment)
    if loose := faults.pop(None, None):
        taken = {fault for fault, _ in old}
        for members in linking.group(np.array(list(map(_ends, loose))), jump_km):
            names = [loose[index][0].values["segment"] for index in members]
            words = takewhile(lambda column: len(set(column)) == 1, zip(*(name.split() for name in names)))
            shared = " ".join(column[0] for column in words).strip(" ,-_:")
            name = shared if len(shared) > 2 and shared not in {*faults, *taken} else f"{names[0]} system"
            faults[name] = [loose[index] for index in members]
    return faults


def _as_it_was_exported(features: list[Mapped]) -> dict[str, Any]:
    """A new fault's cells in the table `fault`, if `faultrates export` wrote its features.

    Where the exported run did not reduce slip rates as the defaults do, its reductions are made here once and for all.
    """
    about: dict[str, Any] = {"fault_type": "b"} if any(one.values.get("type_b") for one in features) else {}
    default = RateSettings().reduction
    if not all(math.isclose(one.values.get("reduction", default), default) for one in features):
        about["slip_rates_reduced"] = True
        for one in features:
            one.values["coupling"] = one.values.get("coupling", 1.0) * one.values.get("reduction", default)
    return about


def _link(
    source: Incoming, fault: str, about: dict[str, Any], segments: list[Segment], jump_km: float, file: str
) -> list[Segment]:
    """Add the fault, with the cells in `about`, and its links. Returns its segments in order."""
    order, links = linking.propose(np.array(list(map(_ends, segments))), jump_km)
    names = [segment[0].values["segment"] for segment in segments]
    # With no links at all, the catalog would take the segments for a chain.
    apart = len(segments) > 1 and not links
    if apart:
        about = about | {"max_segments": 1}
    source.add_rows("fault", file, [{"fault": fault} | about])
    if apart:
        message = (
            f"no two segments of fault {fault!r} are within {jump_km:g} km, so each ruptures alone; "
            f"--jump-km widens that"
        )
        source.problems.append(Problem(message, file, severity="warning"))
    if links:
        note = f"Proposed: ends within {jump_km:g} km"
        rows = [{"fault": fault, "from_segment": names[a], "to_segment": names[b], "note": note} for a, b in links]
        source.add_rows("segment_link", file, rows)
    return [segments[index] for index in order]


def add_segments(
    source: Incoming, fault: str, segments: list[Segment], *, attached: bool = False, names: list[str] | None = None
) -> None:
    """Add the rows of a fault's segments. Those that are `attached` to old ones keep their order."""
    tables: dict[str, list[tuple[str, dict[str, Any]]]] = defaultdict(list)
    for segment, name in zip(segments, names or [segment[0].values["segment"] for segment in segments]):
        key, first = {"fault": fault, "segment": name}, segment[0]
        stated = {
            column: first.values[column]
            for column in ("parent", "last_event_year", "last_slip_m")
            if column in first.values
        }
        tables["segment"].append((first.label, key | stated | {"length_km": None, "width_km": None}))
        start = _ends(segment)[0]
        in_order = (
            sorted(segment, key=lambda one: float(geometry.course(start, one.traces[0].mean(axis=0))[1]))
            if segment[1:]
            else segment
        )
        rows = [(feature, row) for feature in in_order for row in feature.rows()]
        for number, (feature, row) in enumerate(rows, start=1):
            section = f"{feature.values['segment']} ({number})" if len(rows) > 1 else feature.values["segment"]
            tables["section"].append((feature.label, key | row | {"section": section}))
        if slipping := [feature for feature in segment if "slip_rate_mm_yr" in feature.values]:
            tables["slip_rate"].append((first.label, key | _mean_slip_rate(slipping)))
    for table, labelled in tables.items():
        if not (attached and table == "segment"):
            source.add_rows(table, [label for label, _ in labelled], [row for _, row in labelled])


def _mean_slip_rate(features: Segment) -> dict[str, float | None]:
    """Weighted by area."""
    if len(features) == 1:
        return features[0].slip_rate
    areas = [
        one.length_km
        * (one.values["lower_depth_km"] - one.values["upper_depth_km"])
        / np.sin(np.radians(one.values["dip_deg"]))
        for one in features
    ]
    rates = np.array([list(one.slip_rate.values()) for one in features], dtype=float)
    return dict(zip(features[0].slip_rate, np.average(rates, axis=0, weights=areas).tolist()))
