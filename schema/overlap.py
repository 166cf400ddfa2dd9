"""How traces lie beside one another, or over themselves."""

from collections.abc import Sequence

import numpy as np

from faultrates.schema import geometry

#: A trace is stood in for by this many points.
POINTS = 100
#: A line that belongs to a fault runs alongside it until it strays this much farther off than its nearest point.
ALONGSIDE_KM = 10


def points_along(trace: np.ndarray) -> np.ndarray:
    """Evenly spaced, from one end to the other."""
    azimuths, along = geometry.legs(trace)
    return geometry.points_at(trace, azimuths, along, np.linspace(0, along[-1], POINTS))


def in_space_km(points: np.ndarray) -> np.ndarray:
    """Three coordinates from the Earth's centre, in which the distance between nearby points is that on the ground."""
    longitude, latitude = np.radians(points.T)
    across = np.cos(latitude)
    return geometry.EARTH_RADIUS_KM * np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )


def gap_km(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> float:
    """The shortest distance between two sets of traces."""
    import shapely

    origin = first[0][0]
    shapes = [shapely.MultiLineString([geometry.flat_km(one, origin) for one in side]) for side in (first, second)]
    return float(shapely.distance(*shapes))


def covered_share(traces: Sequence[np.ndarray], lines: Sequence[np.ndarray], within_km: float) -> float:
    """The share of the traces' length that has one of the lines alongside. Each line is its `points_along`.

    >>> fault = np.array([[0.0, 0.0], [1.0, 0.0]])
    >>> round(covered_share([fault], [points_along(np.array([[0.75, 0.01], [1.05, 0.01]]))], 10), 2)
    0.25
    """
    import shapely

    covered = total = 0.0
    for trace in traces:
        shape, spans = shapely.LineString(geometry.flat_km(trace, trace[0])), []
        for line in lines:
            points = shapely.points(geometry.flat_km(line, trace[0]))
            if len(near := points[shapely.distance(points, shape) <= within_km]):
                along = shapely.line_locate_point(shape, near)
                spans.append((along.min(), along.max()))
        covered += _length_of_union(spans)
        total += shape.length
    return float(covered / total) if total else 0.0


def covered_shares(
    subsections: Sequence[Sequence[np.ndarray]], lines: Sequence[np.ndarray], within_km: float
) -> list[float]:
    """The `covered_share` of each. Lines that only cross the fault cover a speck of the nearest."""
    shares = [covered_share(traces, lines, within_km) for traces in subsections]
    if max(shares) < 1e-6:
        drawn = [line if len(line) > 1 else line[[0, 0]] for line in lines]
        shares[int(np.argmin([gap_km(traces, drawn) for traces in subsections]))] = 1e-6
    return shares


def _length_of_union(spans: Sequence[tuple[float, float]]) -> float:
    length, reached = 0.0, -np.inf
    for start, end in sorted(spans):
        length += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return float(length)


def ball_round(traces: Sequence[np.ndarray]) -> tuple[np.ndarray, float]:
    """The centre, as `in_space_km` gives it, and the radius of a ball that holds the traces."""
    corners = in_space_km(np.concatenate(traces))
    return corners.mean(axis=0), float(np.linalg.norm(corners - corners.mean(axis=0), axis=1).max())


def mostly_covered(shares: Sequence[float]) -> list[int]:
    """Which subsections a line counts as covering: those that it covers half of, or else the nearest to that."""
    return [place for place, share in enumerate(shares) if share >= 0.5] or [int(np.argmax(shares))]


def doubles_back(trace: np.ndarray) -> bool:
    """Whether it ends where it began, or a tenth of it lies over another part.

    >>> doubles_back(np.array([[0, 0], [1, 0], [0.7, 0]])), doubles_back(np.array([[0, 0], [1, 0], [1, 1]]))
    (True, False)
    """
    if len(trace) < 3:
        return False
    flat = geometry.flat_km(trace, trace[0])
    length, chord = np.hypot(*np.diff(flat, axis=0).T).sum(), np.hypot(*flat[-1])
    if chord >= 0.92 * length:
        return False
    points, order = geometry.flat_km(points_along(trace), trace[0]), np.arange(POINTS)
    is_close = np.linalg.norm(points[:, None] - points, axis=2) < length / POINTS
    is_overlaid = (is_close & (np.abs(order[:, None] - order) > 4)).any(axis=1)
    return bool(chord < 0.1 * length or is_overlaid.mean() > 0.1)


def side_by_side(traces: Sequence[np.ndarray]) -> bool:
    """Whether, seen along their long axis, a fifth or more of their extent is covered twice."""
    flat = [geometry.flat_km(trace, traces[0][0]) for trace in traces]
    axis = np.linalg.svd([trace[-1] - trace[0] for trace in flat], full_matrices=False)[2][0]
    spans = [((trace @ axis).min(), (trace @ axis).max()) for trace in flat]
    return _length_of_union(spans) <= 0.8 * sum(end - start for start, end in spans)
