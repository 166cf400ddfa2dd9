"""Dating the subsections of a segment whose last rupture broke only part of it."""

import logging
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from faultrates.schema import geometry, overlap
from faultrates.schema.frames import Row
from faultrates.schema.last_events import EVENT, date_of, latest
from faultrates.schema.problems import listing
from faultrates.schema.wholes import Key

log = logging.getLogger(__name__)


def date_subsections(parts: Mapping[Key, list[str]], ruptures: list[Row], new: Mapping[str, list[Row]]) -> list[Row]:
    """Give each subsection among the `new` rows the latest of the `ruptures` that covers it.

    Returns the ruptures of uncut segments.
    """
    by_segment, traces = defaultdict(list), defaultdict(list)
    for row in ruptures:
        by_segment[row["fault"], row["segment"]].append(row)
    for row in new["section"] if ruptures else ():
        traces[row["fault"], row["segment"]].append(geometry.read_trace(row["trace"]))
    segments, dated = {(row["fault"], row["segment"]): row for row in new["segment"]}, []
    for (fault, segment), events in by_segment.items():
        keys = [(fault, name) for name in parts.get((fault, segment), ())]
        if keys and (found := last_events(segments[keys[0]], events, [traces[key] for key in keys])):
            for key, event in zip(keys, found):
                segments[key] |= event
            dated.append(segment)
    if dated:
        log.info("On %s, each subsection has the date of the last rupture that covered it, or none", listing(dated, 6))
    return [row for row in ruptures if (row["fault"], row["segment"]) not in parts]


def last_events(segment: Row, events: list[Row], subsections: list[list[np.ndarray]]) -> list[Row]:
    """For each subsection, given by its traces, the cells of the latest of a segment's events that covers it.

    There are none if the segment's date has been edited since those were imported, for then all of it has that date.
    """
    if not any(subsections) or date_of(segment) != date_of(latest(events)):
        return []
    covering: dict[int, list[Row]] = defaultdict(list)
    places = [place for place, traces in enumerate(subsections) if traces]
    for date in dict.fromkeys(map(date_of, events)):
        stretches = [event for event in events if date_of(event) == date]
        for number in _covered([subsections[place] for place in places], [event["trace"] for event in stretches]):
            covering[places[number]].append(stretches[0])
    return [
        {name: latest(covering[place])[name] if covering[place] else None for name in EVENT}
        for place in range(len(subsections))
    ]


def _covered(subsections: list[list[np.ndarray]], stretches: list[str | None]) -> list[int]:
    """Which of the subsections, each given by its traces, one earthquake broke. A blank stretch is all of them."""
    if None in stretches:
        return list(range(len(subsections)))
    lines = [geometry.read_trace(str(text)) for text in stretches]
    reach_km = overlap.gap_km(lines, [trace for traces in subsections for trace in traces]) + overlap.ALONGSIDE_KM
    points = [overlap.points_along(line) for line in lines]
    return overlap.mostly_covered(overlap.covered_shares(subsections, points, reach_km))
