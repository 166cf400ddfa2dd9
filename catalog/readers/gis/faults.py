"""Mapped features as a study's faults, segments, sections, links and slip rates."""

import math
from collections import defaultdict
from itertools import takewhile
from typing import Any

import numpy as np

from faultrates.catalog.readers.gis import linking
from faultrates.catalog.readers.gis.fields import OF_A_TILE, OF_THE_FAULT
from faultrates.catalog.readers.gis.identity import Segment
from faultrates.catalog.readers.gis.sections import Mapped
from faultrates.catalog.readers.gis.stored_sections import with_what_was_typed
from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.readers.joining.attributes import mean_slip_rate
from faultrates.catalog.readers.joining.lookup import Segments
from faultrates.schema import geometry
from faultrates.schema.frames import FILE, Row
from faultrates.schema.last_events import DATE, EVENT, date_of, is_dated, latest
from faultrates.schema.network import PROPOSED
from faultrates.schema.problems import Problem, counted, listing
from faultrates.schema.settings import RateSettings

#: Table → its new rows, each with its label under FILE.
NewRows = dict[str, list[Row]]
DOUBTFUL_TURN_DEG = 60


def add_faults(source: Incoming, segments: list[Segment], study: Segments, jump_km: float, file: str) -> None:
    """Segments that the study has keep their order and their links; new ones are ordered and linked."""
    old_faults, rows = {fault for fault, _ in study.rows}, defaultdict[str, list[Row]](list)
    attached, amended, reduced, unlinked, doubtful, ruled = [], [], [], [], [], []
    for fault, members in _by_fault(segments, old_faults, jump_km).items():
        is_attached = all((fault, segment.name) in study.rows for segment in members)
        if is_attached:
            members.sort(key=lambda segment: study.rows[segment.fault or "", segment.name]["position"] or 0)
        else:
            about = (
                {} if fault in old_faults else _as_it_was_exported([one for part in members for one in part.features])
            )
            links: list[Row] = []
            if about.get("connected") or "tile_row" in members[0].features[0].values:
                ruled.append(fault)
            else:
                members, links = _linked(fault, members, jump_km)
                # With no links at all, the catalog would take the segments for a chain.
                if members[1:] and not links:
                    about["max_segments"] = 1
                    unlinked.append(fault)
            doubtful += _doubtful(members, links)
            rows["fault"].append({"fault": fault, FILE: file} | about)
            rows["segment_link"] += [link | {FILE: file} for link in links]
            reduced += [fault] if about.get("slip_rates_reduced") else []
        for segment in members:
            old = study.rows.get((fault, segment.name))
            # An export has the mean of a run's slip rates. Only an edited one should replace what the study has.
            if old and all(one.slip_rate_is_as_exported for one in segment.features):
                for one in segment.features:
                    one.slip_rate = None
            count = len(rows["section"])
            row = add_segment(rows, fault, segment)
            if old:
                stored = study.sections.get((fault, segment.name), [])
                is_exported = "exported_slip_rate_mm_yr" in segment.features[0].values
                rows["section"][count:] = with_what_was_typed(
                    rows["section"][count:], stored, old, is_exported=is_exported
                )
            sizes = dict.fromkeys(("length_km", "width_km"))
            if old:
                amended.append(old | row if is_attached else old | row | sizes)
            if not is_attached:
                rows["segment"].append(row | sizes)
        attached += [segment.name for segment in members if (fault, segment.name) in study.rows]
    store(source, rows)
    # In a frame of new and old rows, a cell that only some features fill would clear the old value of the others.
    source.amend("segment", amended)
    if unlinked:
        message = (
            f"no two segments of {listing(map(repr, unlinked), 6)} follow each other within {jump_km:g} km, so each "
            "ruptures alone; --jump-km widens that"
        )
        source.problems.append(Problem(message, file, severity="warning"))
    if doubtful:
        message = (
            f"these links are proposed only because the ends are close: {listing(doubtful, 4)}. Remove them from "
            "segment_link, or run `faultrates connect`, whose rules judge each jump"
        )
        source.problems.append(Problem(message, file, severity="warning"))
    if ruled:
        message = (
            f"has no rules and no connections, so the ruptures of {listing(ruled, 4)} follow from this study's. Import "
            "the tables rupture_rule and parent_connection too, if the exported study had changed them"
        )
        source.problems.append(Problem(message, file, severity="warning"))
    elif len(segments) > max(len(attached), 1):
        source.notes.append(
            f"{file}: segments are linked only end to start. `faultrates connect` also finds overlaps and branches."
        )
    if reduced:
        message = (
            f"the run that this was exported from had moment reductions of its own, so the slip rates of "
            f"{listing(reduced, 4)} are stored after those, with slip_rates_reduced = true"
        )
        source.problems.append(Problem(message, file, severity="warning"))
    if attached:
        source.notes.append(
            f"{file}: gave its geometry to {counted(len(attached), 'segment')} of the study: {listing(attached, 4)}. "
            "With --geometry keep, only slip rates and dates are taken."
        )


def store(source: Incoming, rows: NewRows) -> None:
    for table, some in rows.items():
        if some:
            source.add_rows(table, [row[FILE] for row in some], some)


def _by_fault(segments: list[Segment], taken: set[str], jump_km: float) -> dict[str, list[Segment]]:
    """Segments that have no fault yet make one with those that they link to."""
    faults: dict[Any, list[Segment]] = defaultdict(list)
    for segment in segments:
        faults[segment.fault].append(segment)
    if loose := faults.pop(None, None):
        alone = {segment.name for segment in loose}
        for members in linking.group(np.array([segment.ends for segment in loose]), jump_km):
            names = [loose[index].name for index in members]
            words = takewhile(lambda column: len(set(column)) == 1, zip(*(name.split() for name in names)))
            shared = " ".join(column[0] for column in words).strip(" ,-_:")
            is_free = len(shared) > 2 and shared not in faults and shared not in taken and shared != "Unnamed"
            name = shared if is_free and (shared in names or shared not in alone) else f"{names[0]} system"
            faults[name] += [loose[index] for index in members]
    return faults


def _as_it_was_exported(features: list[Mapped]) -> Row:
    """A new fault's cells in the table `fault`, if `faultrates export` wrote its features.

    Where the exported run did not reduce slip rates as the defaults do, its reductions are made here once and for all.
    """
    about: Row = {"fault_type": "b"} if any(one.values.get("type_b") for one in features) else {}
    about |= {name: one.values[name] for one in features for name in OF_THE_FAULT if name in one.values}
    default = RateSettings().reduction
    if not all(math.isclose(one.values.get("reduction", default), default) for one in features):
        about["slip_rates_reduced"] = True
        for one in features:
            reduction = one.values.get("reduction", default)
            one.slip_rate = one.slip_rate and {name: rate and rate * reduction for name, rate in one.slip_rate.items()}
    return about


def _linked(fault: str, segments: list[Segment], jump_km: float) -> tuple[list[Segment], list[Row]]:
    """A fault's segments in order, and its rows of segment_link."""
    order, links = linking.propose(np.array([segment.ends for segment in segments]), jump_km)
    about = {"fault": fault, "note": f"{PROPOSED} {jump_km:g} km"}
    rows = [about | {"from_segment": segments[a].name, "to_segment": segments[b].name} for a, b in links]
    return [segments[index] for index in order], rows


def _doubtful(segments: list[Segment], links: list[Row]) -> list[str]:
    """In words, the links that turn sharply or join left-lateral slip to right-lateral."""
    by_name, doubts = {segment.name: segment for segment in segments}, []
    for link in links:
        pair = [by_name[link[side]] for side in ("from_segment", "to_segment")]
        rakes = [abs(one.features[0].values.get("rake_deg", 90)) for one in pair]
        chords = geometry.nose_to_tail([one.ends for one in pair])
        azimuths = [float(geometry.course(*chord)[0]) for chord in chords]
        turn_deg = abs((azimuths[0] - azimuths[1] + 180) % 360 - 180)
        if turn_deg > DOUBTFUL_TURN_DEG:
            doubts.append(f"{pair[0].name} to {pair[1].name} (a turn of {turn_deg:.0f}°)")
        elif min(rakes) <= 45 and max(rakes) >= 135:
            doubts.append(f"{pair[0].name} to {pair[1].name} (opposite senses of strike slip)")
    return doubts


def add_segment(rows: NewRows, fault: str, segment: Segment) -> Row:
    """Add a segment's sections and slip rates to the `rows`, and return its own row."""
    key, features = {"fault": fault, "segment": segment.name}, segment.features
    in_order = features
    if features[1:]:
        start = segment.ends[0]
        in_order = sorted(features, key=lambda one: float(geometry.course(start, one.traces[0])[1].mean()))
    planes = [(feature, row) for feature in in_order for row in feature.rows()]
    exported = [feature.values.get("section") for feature, _ in planes]
    are_named = len(set(exported) - {None}) == len(planes)
    for number, (feature, row) in enumerate(planes, start=1):
        name = feature.values.get("segment", segment.name) + (f" ({number})" if planes[1:] else "")
        rows["section"].append(
            key | row | {"section": exported[number - 1] if are_named else name, FILE: feature.label}
        )
    by_model = defaultdict(list)
    for one in (one for feature in features for one in (feature, *feature.other_models) if one.slip_rate):
        by_model[one.values.get("deformation_model")].append(one)
    for model, slipping in by_model.items():
        named = {"deformation_model": model} if model else {}
        rows["slip_rate"].append(key | named | _mean_slip_rate(slipping, len(features)) | {FILE: slipping[0].label})
    cells: Row = {
        name: one.values[name]
        for one in features[::-1]
        for name in ("parent", "feature_id", "last_slip_m", "active_probability", *OF_A_TILE)
        if name in one.values
    }
    if dated := [one.values for one in features if is_dated(one.values)]:
        cells |= dict.fromkeys(DATE) | {name: latest(dated)[name] for name in EVENT if name in latest(dated)}
        rows["partial_rupture"] += _partial_ruptures(key, features)
    return key | cells | {FILE: features[0].label}


def _partial_ruptures(key: Row, features: list[Mapped]) -> list[Row]:
    """If the sections of a segment have different dates, each is kept for `split`."""
    if len({date_of(one.values) for one in features}) == 1:
        return []
    stretches = [(one, trace) for one in features if is_dated(one.values) for trace in one.traces]
    return [
        key
        | {name: one.values.get(name) for name in EVENT}
        | {"number": number, "trace": geometry.write_trace(trace), FILE: one.label}
        for number, (one, trace) in enumerate(stretches, start=1)
    ]


def _mean_slip_rate(slipping: list[Mapped], of_features: int) -> Row:
    """Weighted by area, over those of a segment's features that have one."""
    rates = [one.slip_rate or {} for one in slipping]
    if len(slipping) < of_features:
        slipping[0].stated.remarks.append("gives its slip rate to the other features of its segment, which have none")
    if len({rate["slip_rate_mm_yr"] for rate in rates}) > 1:
        slipping[0].stated.remarks.append(
            "is one segment with others of its name, which takes their mean slip rate by area"
        )
    return rates[0] if len(rates) == 1 else mean_slip_rate(rates, [one.area_km2 for one in slipping])
