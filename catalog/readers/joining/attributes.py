"""Giving segments the slip rates and the dates of the rows and features that were matched to them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.readers.joining.lookup import Key, Segments
from faultrates.catalog.readers.joining.matching import Clue, Match
from faultrates.schema import geometry, overlap
from faultrates.schema.frames import FILE, ROW, Row, Tables, conform, records
from faultrates.schema.last_events import DATE, EVENT, date_of, is_dated, latest
from faultrates.schema.limits import CRUSTAL_BOTTOM_KM
from faultrates.schema.problems import Problem, Severity, counted, listing
from faultrates.schema.ranges import ENDS
from faultrates.schema.tables import INPUTS

#: A line that runs along this share of a segment counts as breaking all of it.
ALL_OF_IT = 0.95
#: One that runs along less than this only touches it.
A_TOUCH = 0.05
_DIRECTIONS = ("rake_deg", "dip_direction_deg")


def _placed(key: Key, clue: Clue) -> Row:
    return {"fault": key[0], "segment": key[1], FILE: clue.label, ROW: clue.row}


def _covered(match: Match, segments: Segments) -> list[Key]:
    """Of each whole segment that it was matched to, the subsections that it covers."""
    wholes = defaultdict(list)
    for key in match.shares:
        wholes[segments.whole_of[key]].append(key)
    return [keys[n] for keys in wholes.values() for n in overlap.mostly_covered([match.shares[key] for key in keys])]


def slip_rates(
    offers: Sequence[tuple[Match, Callable[[Key], Row | None]]], segments: Segments, problems: list[Problem]
) -> list[Row]:
    """Rows of slip_rate. Each offer gives its cells for a segment, since a throw depends on that segment's dip.

    A segment takes the lines that cover it. If there are none, it takes those that have its name or its id.
    """
    offered: dict[tuple[Key, Any], list[tuple[Match, Row]]] = defaultdict(list)
    for match, cells_for in offers:
        for key in _covered(match, segments) if match.found_by == "distance" else match.shares:
            if cells := cells_for(key):
                offered[key, cells.get("deformation_model")].append((match, cells))
    rows, averaged = [], []
    for (key, _), rivals in offered.items():
        rivals = [(match, cells) for match, cells in rivals if match.shares[key] > A_TOUCH] or rivals
        if len(rivals) == 1 or not all(len(match.clue.points) for match, _ in rivals):
            # Two rows that only name one segment are a mistake, which validation reports.
            rows += [cells | _placed(key, match.clue) for match, cells in rivals]
            continue
        mean = mean_slip_rate([cells for _, cells in rivals], [match.shares[key] or 1 for match, _ in rivals])
        rows.append(mean | _placed(key, rivals[0][0].clue))
        if len({cells.get("slip_rate_mm_yr") for _, cells in rivals}) > 1:
            averaged.append(key[1])
    if averaged:
        message = (
            f"several slip rates fall on {listing(averaged, 6)}. Each takes their mean, and the mean of their sigmas, "
            "with lines weighted by how much of it they cover"
        )
        problems.append(Problem(message, severity="warning"))
    return rows


def mean_slip_rate(rates: Sequence[Row], weights: Sequence[float]) -> Row:
    """The first row, with the weighted mean of the slip rates and that of the sigmas, among the rows that have one.

    It has a range only if they all have.
    """
    mean = dict(rates[0])
    for name in mean.keys() & {"slip_rate_mm_yr", "sigma_mm_yr"}:
        given = [(rate[name], weight) for rate, weight in zip(rates, weights) if rate[name] is not None]
        values, shares = np.array(given, dtype=float).reshape(-1, 2).T
        mean[name] = float(np.average(values, weights=shares)) if given else None
    for end in ENDS["slip_rate_mm_yr"]:
        if all(rate.get(end) is not None for rate in rates):
            mean[end] = float(np.average([rate[end] for rate in rates], weights=weights))
        elif end in mean:
            mean[end] = None
    return mean


def amend_sections(offers: Sequence[tuple[Match, Row]], segments: Segments, source: Incoming) -> None:
    """Give every section of a segment the mean of the values that fall on it. Angles are averaged as directions."""
    offered: dict[Key, list[tuple[Match, Row]]] = defaultdict(list)
    for match, cells in offers:
        for key in match.shares:
            offered[key].append((match, cells))
    rows, averaged = [], []
    for key, rivals in offered.items():
        place, mean = _placed(key, rivals[0][0].clue), {}
        tell = partial(_tell, source, key[1], place)
        if not segments.sections.get(key):
            tell("has no trace; import that first")
        for name in rivals[0][1]:
            given = [one[name] for _, one in rivals if one[name] is not None]
            if len(set(given)) > 1 and not isinstance(given[0], str):
                mean[name] = _mean_of(name, given)
                averaged.append(segments.whole_of[key][1])
                if name in _DIRECTIONS and max(abs((one - mean[name] + 180) % 360 - 180) for one in given) > 45:
                    tell(f"gets values of {name} that are too far apart to average: {listing(given)}; keep one")
            elif given:
                mean[name] = given[0]
        if "lower_depth_km" in mean and not CRUSTAL_BOTTOM_KM[0] <= mean["lower_depth_km"] <= CRUSTAL_BOTTOM_KM[1]:
            tell(f"gets a bottom at {mean['lower_depth_km']:g} km, which is not a crustal fault's depth", "warning")
        rows += [section | mean | place for section in segments.sections.get(key, ())]
    source.amend("section", rows)
    if averaged:
        message = f"several values fall on {listing(dict.fromkeys(averaged), 6)}. Each takes their mean"
        source.problems.append(Problem(message, severity="warning"))


def _tell(source: Incoming, segment: str, place: Row, what: str, severity: Severity = "error") -> None:
    source.problems.append(Problem(f"{segment} {what}", place[FILE], place[ROW], severity=severity))


def _mean_of(name: str, values: list[float]) -> float:
    if name not in _DIRECTIONS:
        return float(np.mean(values))
    degrees = round(float(np.angle(np.exp(1j * np.radians(values)).sum(), deg=True)), 6)
    return degrees if name == "rake_deg" else degrees % 360


def amend_segments(offers: Sequence[tuple[Match, Row]], segments: Segments, study: Tables, source: Incoming) -> None:
    """Give segments the cells of these rows. A blank changes nothing, and of several dates the latest wins."""
    offered: dict[Key, list[tuple[Match, Row]]] = defaultdict(list)
    for match, cells in offers:
        if stated := {name: value for name, value in cells.items() if value is not None}:
            for key in _covered(match, segments):
                offered[key].append((match, stated))
    history = defaultdict(list)
    for row in records(study["partial_rupture"]):
        history[row["fault"], row["segment"]].append(row)
    rows, partial, later = [], [], []
    for key, rivals in offered.items():
        old = segments.rows[key]
        row = old | _other_cells(key, rivals, source.problems) | _placed(key, rivals[0][0].clue)
        if dated := [(match, cells) for match, cells in rivals if is_dated(cells)]:
            winner = latest([*(cells for _, cells in dated), old])
            if winner is old:
                later.append(key[1])
            elif date_of(winner) != date_of(old) or "last_slip_m" in winner:
                row |= {name: winner.get(name) for name in EVENT}
            if segments.whole_of[key] == key:
                partial += _partial_ruptures(key, dated, old, history[key])
        rows.append(row)
    source.amend("segment", rows)
    source.amend("partial_rupture", partial)
    if later:
        source.notes.append(f"The study has a later date for {listing(later, 6)}, and keeps it; `set` changes one.")
    if in_part := {(row["fault"], row["segment"]) for row in partial if row["trace"]}:
        source.notes.append(
            f"A dated line covers only part of {counted(len(in_part), 'segment')}, such as {min(in_part)[1]}. Until "
            "`split` cuts such a segment, all of it has its latest date; then each subsection has its own."
        )


def _other_cells(key: Key, rivals: list[tuple[Match, Row]], problems: list[Problem]) -> Row:
    """What the rows say of a segment besides its last event."""
    cells: Row = {}
    for match, stated in rivals:
        for name in stated.keys() - (EVENT if is_dated(stated) else DATE):
            if cells.setdefault(name, stated[name]) != stated[name] and name not in ("source", "note"):
                message = f"disagrees with an earlier row on segment {key[1]!r}; keep one"
                problems.append(Problem(message, match.clue.label, match.clue.row, name))
    return cells


def _partial_ruptures(key: Key, dated: list[tuple[Match, Row]], segment: Row, known: list[Row]) -> list[Row]:
    """The new rows of partial_rupture for a segment: none, unless some rupture of it broke only a part."""
    if not known and all(match.shares[key] >= ALL_OF_IT for match, _ in dated):
        return []
    events = []
    if is_dated(segment) and date_of(segment) not in map(date_of, known):
        events.append({name: segment[name] for name in EVENT} | {"trace": None} | _placed(key, dated[0][0].clue))
    for match, cells in dated:
        traces = [geometry.write_trace(one) for one in match.clue.traces] if match.shares[key] < ALL_OF_IT else [None]
        event = {name: cells.get(name) for name in EVENT} | _placed(key, match.clue)
        events += [event | {"trace": trace} for trace in traces]
    seen = {(row["trace"], date_of(row)) for row in known}
    rows: list[Row] = []
    last = max((row["number"] for row in known), default=0)
    for event in events:
        if (event["trace"], date_of(event)) not in seen:
            seen.add((event["trace"], date_of(event)))
            rows.append(event | {"number": last + len(rows) + 1})
    return rows


def as_frame(table: str, rows: list[Row]) -> pd.DataFrame:
    """Typed, and with only the columns that the rows have."""
    frame = pd.DataFrame(rows)
    return conform(INPUTS[table], frame)[list(frame.columns) or [*INPUTS[table].key, FILE, ROW]]
