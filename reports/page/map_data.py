"""What the page's map shows, as the plain values that map.js reads.

A *place* is what one click picks: a mapped fault, which is a parent or else a whole fault. All values are those of the
chosen branch, or else weighted means; but a place's `figures` are its rate and probability on each branch of the menu.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from faultrates.reports import background, coastlines
from faultrates.reports.exports.geojson import probabilities_of_segments
from faultrates.reports.exports.model import selection
from faultrates.reports.figures.maps import unwrapped
from faultrates.reports.figures.probabilities import window
from faultrates.reports.page.headline import Headline
from faultrates.reports.report import ON_FAULT, Scope
from faultrates.reports.surfaces import Surface, read_surfaces

#: A place lists this many of its likeliest ruptures above each of these magnitudes.
MOST_RUPTURES, RUPTURE_THRESHOLDS = 5, (0, 6.5, 7, 7.5, 8)
#: A rupture with a longer name is told by the mapped faults that it breaks.
LONGEST_NAME = 100

_SHARES = "(SELECT branch_id, share FROM internal_export_branch WHERE run = $run AND selection = $selection)"
# Those of every fault, since a connection of Type-B faults has a name of its own.
_SOURCES = "(SELECT rupture_id, rupture, segment_ids FROM internal_source WHERE run = $run)"
_BIN = "floor(magnitude * 10 + 1e-9)::INTEGER"
# Slip rates are means over the branches that have the segment.
_DATA = f"""
WITH fit AS (
    SELECT segment_id, sum(share) AS present, weighted_avg(slip_rate_mm_yr, share) AS modelled,
        weighted_avg(residual, share) AS misfit
    FROM slip_residual JOIN {_SHARES} USING (branch_id) WHERE run = $run GROUP BY ALL
)
SELECT segment_id, stated_mm_yr / present AS stated, stated_sigma_mm_yr / present AS sigma,
    target_mm_yr / present AS target, modelled, misfit, present
FROM internal_export_slip JOIN fit USING (segment_id) WHERE run = $run AND selection = $selection"""
_LAST_EVENTS_USED = "FROM internal_last_event WHERE run = $run AND forecast = $forecast"
_LAST_EVENTS_TYPED = """SELECT segment_id, coalesce(
        printf('%g', last_event_year), printf('%g to %g', last_event_after_year, last_event_before_year),
        printf('after %g', last_event_after_year), printf('not since %g', last_event_before_year)
    ) AS last_event FROM internal_segment JOIN segment USING (fault, segment) WHERE run = $run"""
_BREAKING = f"""
SELECT segment_id, {_BIN} AS bin, sum(share * rate_per_yr) AS rate
FROM segment_mfd JOIN {_SHARES} USING (branch_id) WHERE run = $run AND rate_per_yr > 0 GROUP BY ALL"""
# An earthquake is as likely to start in one part of its source as in another. {{rates}} has rupture_id, bin and rate.
_STARTING = f"""
WITH
areas AS NOT MATERIALIZED (SELECT segment_id, area_km2 FROM internal_segment WHERE run = $run),
rates AS MATERIALIZED ({{rates}}),
whole AS (
    SELECT rupture_id, sum(area_km2) AS whole_km2
    FROM (SELECT rupture_id, unnest(segment_ids) AS segment_id FROM {_SOURCES} SEMI JOIN rates USING (rupture_id))
    JOIN areas USING (segment_id) GROUP BY ALL
)
SELECT segment_id, bin, rate_per_km2 * area_km2 AS rate
FROM (
    SELECT segment_id, bin, sum(rate_per_km2) AS rate_per_km2 FROM (
        SELECT unnest(segment_ids) AS segment_id, bin, rate / whole_km2 AS rate_per_km2
        FROM rates JOIN whole USING (rupture_id) JOIN {_SOURCES} USING (rupture_id)
    ) GROUP BY ALL
) JOIN areas USING (segment_id)"""
_MODELLED = f"""SELECT rupture_id, {_BIN} AS bin, sum(share * rate_per_yr) AS rate
    FROM internal_magnitude JOIN {_SHARES} USING (branch_id) WHERE run = $run AND rate_per_yr > 0 GROUP BY ALL"""
# A target is the mean over the branches that have one.
_A_PRIORI = f"""SELECT rupture_id, {_BIN} AS bin, sum(share * a_priori_rate_per_yr) / (
        SELECT sum(share) FROM {_SHARES}
        SEMI JOIN (FROM internal_solved_rate WHERE run = $run AND a_priori_rate_per_yr > 0) USING (branch_id)
    ) AS rate
    FROM internal_solved_rate JOIN {_SHARES} USING (branch_id)
    WHERE run = $run AND a_priori_rate_per_yr > 0 AND magnitude IS NOT NULL GROUP BY rupture_id, bin"""
_FROM_B_VALUES = f"""SELECT segment_id, {_BIN} AS bin, sum(share * target_per_yr) / (
        SELECT sum(share) FROM {_SHARES} SEMI JOIN (FROM system_fit WHERE run = $run) USING (branch_id)
    ) AS rate
    FROM internal_target_bin JOIN {_SHARES} USING (branch_id) WHERE run = $run GROUP BY segment_id, bin"""
_CHANCES = f"""SELECT rupture_id, sum(share * probability) AS probability
    FROM (FROM internal_probability WHERE run = $run AND forecast = $forecast AND min_magnitude = 0) JOIN (
        SELECT leaf_id, weight / sum(weight) OVER () AS share FROM internal_leaf SEMI JOIN {_SHARES} USING (branch_id)
        WHERE run = $run AND forecast = $forecast
    ) USING (leaf_id) GROUP BY ALL"""
_NO_CHANCES = "SELECT 0 AS rupture_id, NULL::DOUBLE AS probability WHERE false"
# A place's likeliest are among its segments'. A class has the magnitudes from one threshold to the next.
_LIKELIEST = f"""
WITH
ranked AS MATERIALIZED (
    SELECT *, coalesce(probability, rate * 1e-30) AS rank, len([m FOR m IN $thresholds IF magnitude >= m]) AS class
    FROM (
        SELECT rupture_id, sum(share * rate_per_yr) AS rate, round(weighted_avg(magnitude, share), 2) AS magnitude,
            count(scaling_constant) > 0 AS floats
        FROM internal_rate JOIN {_SHARES} USING (branch_id) WHERE run = $run AND rate_per_yr > 0 GROUP BY ALL
    ) LEFT JOIN ({{chances}}) USING (rupture_id)
),
on_segments AS (
    SELECT segment_id, unnest(max_by(rupture_id, rank, {MOST_RUPTURES})) AS rupture_id
    FROM (
        SELECT unnest(segment_ids) AS segment_id, rupture_id, rank, class FROM ranked JOIN {_SOURCES} USING (rupture_id)
    )
    GROUP BY segment_id, class
),
on_places AS (
    SELECT * FROM (
        SELECT DISTINCT fault, coalesce(parent, fault) AS place, rupture_id
        FROM on_segments JOIN internal_segment USING (segment_id) WHERE run = $run AND {ON_FAULT}
    ) JOIN ranked USING (rupture_id)
    QUALIFY row_number() OVER (PARTITION BY fault, place, class ORDER BY rank DESC, rupture_id) <= {MOST_RUPTURES}
)
SELECT * FROM on_places JOIN {_SOURCES} USING (rupture_id) ORDER BY rank DESC, rupture_id"""


def map_data(scope: Scope, figures: Headline) -> dict[str, Any] | None:
    """None if no segment has a trace."""
    surfaces = read_surfaces(scope, complete=False, required=False)
    if not surfaces:
        return None
    near = surfaces[0].trace[0, 0]
    box = background.box_round(np.concatenate([unwrapped(one.trace, near) for one in surfaces]))
    behind = background.lines_in(scope, box)
    segments, (places, ruptures) = _segments(scope, surfaces, near), _places(scope, surfaces, figures)
    return {
        "segments": segments,
        "places": places,
        "ruptures": ruptures,
        "mostRuptures": MOST_RUPTURES,
        "ruptureThresholds": RUPTURE_THRESHOLDS,
        "window": window(scope) if scope.forecasts else None,
        "threshold": scope.threshold() if scope.forecasts else scope.min_magnitude,
        "figuresAbove": figures.magnitude,
        "branch": scope.branch or "",
        "box": box.round(3).tolist(),
        "background": [_flat(line, 3) for line in behind],
        "backgroundIsLand": scope.context is None,
        "credit": coastlines.CREDIT if behind and scope.context is None else "",
    }


def _flat(points: np.ndarray, decimals: int) -> list[float]:
    return points.round(decimals).ravel().tolist()


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.4g}")


def _by_segment(scope: Scope, query: str) -> dict[int, dict[int, float]]:
    """From a query of segment_id, bin and rate."""
    rates: dict[int, dict[int, float]] = defaultdict(dict)
    for row in scope.records(query, selection=selection(scope)):
        rates[row["segment_id"]][row["bin"]] = row["rate"]
    return rates


def _curve(parts: Iterable[dict[int, float]]) -> dict[str, Any] | None:
    """Their summed rate above each tenth of a magnitude, from the first bin that has any."""
    total: dict[int, float] = defaultdict(float)
    for part in parts:
        for number, rate in part.items():
            total[number] += rate
    if not total:
        return None
    rates = np.array([total.get(number, 0) for number in range(min(total), max(total) + 1)])
    return {"first": min(total), "above": list(map(_short, rates[::-1].cumsum()[::-1].tolist()))}


def _segments(scope: Scope, surfaces: list[Surface], near: float) -> dict[int, dict[str, Any]]:
    """By their numbers. One of several sections has the dip, the rake and the depths of its largest."""
    sections = defaultdict(list)
    for surface in surfaces:
        sections[surface.segment_id].append(surface)
    breaking = _by_segment(scope, _BREAKING)
    segments: dict[int, dict[str, Any]] = {}
    data = {row.pop("segment_id"): row for row in scope.records(_DATA, selection=selection(scope))}
    for number, own in sections.items():
        largest = max(own, key=lambda one: one.area_km2)
        segments[number] = {
            "name": largest.segment,
            "lines": [_flat(unwrapped(one.trace, near), 4) for one in own],
            "length": _short(sum(one.length_km for one in own)),
            "area": _short(sum(one.area_km2 for one in own)),
            "shape": list(
                map(_short, (largest.dip_deg, largest.rake_deg, largest.upper_depth_km, largest.lower_depth_km))
            ),
            "rates": _curve([breaking.get(number, {})]),
            "chances": {},
        } | {name: _short(value) for name, value in data.get(number, {}).items() if value is not None}
    if scope.forecasts:
        for row in probabilities_of_segments(scope, all_branches=True):
            if row["segment_id"] in segments and row["probability"] is not None:
                pair = [_short(row["probability"]), _short(row["poisson_probability"])]
                segments[row["segment_id"]]["chances"][f"{row['min_magnitude']:g}"] = pair
    for row in scope.records(_LAST_EVENTS_USED if scope.forecasts else _LAST_EVENTS_TYPED):
        if row["segment_id"] in segments and row["last_event"] not in (None, "unknown"):
            segments[row["segment_id"]]["lastEvent"] = row["last_event"]
    return segments


def _places(
    scope: Scope, surfaces: list[Surface], figures: Headline
) -> tuple[list[dict[str, Any]], dict[int, dict[str, Any]]]:
    """Those that have a trace; and by their numbers, the ruptures that they list."""
    members = defaultdict(list)
    for row in scope.records("FROM internal_segment WHERE run = $run ORDER BY segment_id"):
        members[row["fault"], row["parent"] or row["fault"]].append(row["segment_id"])
    modelled, a_priori = (_by_segment(scope, _STARTING.format(rates=rates)) for rates in (_MODELLED, _A_PRIORI))
    from_b_values = _by_segment(scope, _FROM_B_VALUES)
    listed, ruptures = _likeliest(scope)
    by_branch = defaultdict(list)
    for row in figures.rows:
        by_branch[row["fault"], row["parent"]].append([row["branch"], *map(row.get, ("rate_per_yr", "probability"))])
    places = []
    for fault, name in dict.fromkeys((one.fault, one.parent or one.fault) for one in surfaces):
        own = members[fault, name]
        model, wanted, guessed = (
            _curve(rates.get(number, {}) for number in own) for rates in (modelled, from_b_values, a_priori)
        )
        places.append(
            {
                "name": name,
                "fault": fault,
                "segments": own,
                "figures": by_branch[fault, name],
                "modelled": model,
                "target": wanted or guessed,
                "targetName": "Target, from its b-value" if wanted else "A-priori rates",
                "ruptures": listed[fault, name],
            }
        )
    return places, ruptures


def _likeliest(scope: Scope) -> tuple[dict[tuple[str, str], list[int]], dict[int, dict[str, Any]]]:
    """Each place's ruptures, likeliest first; and what is shown of each."""
    listed, ruptures = defaultdict(list), {}
    query = _LIKELIEST.format(chances=_CHANCES if scope.forecasts else _NO_CHANCES)
    for row in scope.records(query, selection=selection(scope), thresholds=list(map(float, RUPTURE_THRESHOLDS))):
        listed[row["fault"], row["place"]].append(row["rupture_id"])
        ruptures[row["rupture_id"]] = {
            "name": row["rupture"] if len(row["rupture"]) <= LONGEST_NAME else None,
            "floats": row["floats"],
            "magnitude": row["magnitude"],
            "rate": _short(row["rate"]),
            "probability": _short(row["probability"]),
            "runs": _runs(row["segment_ids"]),
        }
    return listed, ruptures


def _runs(numbers: list[int]) -> list[int]:
    """The first and the last of each run of consecutive numbers.

    >>> _runs([7, 3, 2, 4])
    [2, 4, 7, 7]
    """
    ends: list[int] = []
    for number in sorted(numbers):
        if ends and ends[-1] == number - 1:
            ends[-1] = number
        else:
            ends += [number, number]
    return ends
