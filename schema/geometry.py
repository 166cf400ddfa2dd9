"""Traces on a spherical Earth. A point is (longitude, latitude) in degrees, and a trace is an array of points."""

import math
import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from pyproj import Geod

#: The `section_detail` view measures on the same sphere.
EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180

_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
TRACE = rf"(?i)LINESTRING ?\( ?{_NUMBER} {_NUMBER}(?: ?, ?{_NUMBER} {_NUMBER})+ ?\)"


@cache
def _earth() -> "Geod":
    # Loaded here, since most commands measure nothing.
    from pyproj import Geod

    return Geod(a=EARTH_RADIUS_KM, f=0)


def read_trace(text: str) -> np.ndarray:
    """
    >>> write_trace(read_trace("LineString(242 34,-117.5 34.25)"))
    'LINESTRING (-118 34, -117.5 34.25)'
    """
    return np.array(re.findall(_NUMBER, text), dtype=float).reshape(-1, 2)


def is_trace(text: str) -> bool:
    if not re.fullmatch(TRACE, text):
        return False
    points = read_trace(text)
    return bool((np.abs(points) <= (360, 90)).all()) and length_km(points) > 1e-3


def write_polygon(polygons: Sequence[Sequence[np.ndarray]]) -> str:
    """From each polygon's rings, which need not be closed.

    >>> write_polygon([[np.array([[0, 0], [1, 0], [0, 1]])]])
    'POLYGON ((0 0, 1 0, 0 1, 0 0))'
    """

    def closed(ring: np.ndarray) -> str:
        return f"({write_points(ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[0]]))})"

    parts = [f"({', '.join(map(closed, rings))})" for rings in polygons]
    return f"POLYGON {parts[0]}" if len(parts) == 1 else f"MULTIPOLYGON ({', '.join(parts)})"


def read_polygon(text: str) -> Any:
    """A shapely shape, with longitudes that are continuous across the 180th meridian; or None."""
    import shapely

    shape = shapely.from_wkt(text, on_invalid="ignore")
    if shape is None or shape.is_empty or shape.has_z or shape.geom_type not in ("Polygon", "MultiPolygon"):
        return None
    parts = [_near_meridian(part, shapely.get_coordinates(part)[0, 0]) for part in shapely.get_parts(shape)]
    if shape.geom_type == "MultiPolygon" and all(part.is_valid for part in parts):
        return united(parts)
    return _near_meridian(shape, shapely.get_coordinates(shape)[0, 0])


def _near_meridian(shape: Any, longitude: float) -> Any:
    import shapely

    return shapely.transform(shape, lambda points: points + np.round((longitude - points[:, :1]) / 360) * (360, 0))


def united(shapes: Sequence[Any]) -> Any:
    """Polygons as one shape. The two halves of one that was cut at the 180th meridian are joined again."""
    import shapely

    longitude = shapely.get_coordinates(shapes[0])[0, 0]
    return shapes[0] if len(shapes) == 1 else shapely.union_all([_near_meridian(one, longitude) for one in shapes])


def polygon_objection(text: str) -> str | None:
    import shapely

    shape = read_polygon(text) if re.fullmatch(r"(?i)(MULTI)?POLYGON[-+.,()\deE ]+", text) else None
    if shape is None:
        return "is not a polygon; write POLYGON ((lon lat, lon lat, ...)), ending where it began"
    if np.abs(shapely.get_coordinates(shape)[:, 1]).max() > 90:
        return "is off the globe; longitude comes first, in degrees: are they swapped?"
    return None if shape.is_valid else f"is not a simple shape: {shapely.is_valid_reason(shape).lower()}"


def write_points(points: np.ndarray) -> str:
    """To a ten-millionth of a degree, which is a centimetre."""
    return ", ".join(f"{round(x, 7):z.10g} {round(y, 7):z.10g}" for x, y in wrapped(points).tolist())


def write_trace(points: np.ndarray) -> str:
    return f"LINESTRING ({write_points(points)})"


def wrapped(points: np.ndarray) -> np.ndarray:
    longitude = points[..., 0]
    return np.stack(
        [np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude), points[..., 1]], axis=-1
    )


def cut_at_180(trace: np.ndarray) -> list[np.ndarray]:
    """Its parts on either side of the 180th meridian, as GeoJSON asks.

    >>> [part.tolist() for part in cut_at_180(np.array([[179.0, 0], [-177, 4]]))]
    [[[179.0, 0.0], [180.0, 1.0]], [[-180.0, 1.0], [-177.0, 4.0]]]
    """
    if (np.abs(np.diff(trace[:, 0])) <= 180).all():
        return [trace]
    parts = [[trace[0].tolist()]]
    for (x, y), (next_x, next_y) in pairwise(trace.tolist()):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            span = next_x + 2 * edge - x
            latitude = y + (next_y - y) * (edge - x) / span if span else y
            parts[-1] += [[edge, latitude]] if x != edge else []
            parts.append([[-edge, latitude]] if next_x != -edge else [])
        parts[-1].append([next_x, next_y])
    return [np.array(part) for part in parts if len(part) > 1]


def joined_at_180(parts: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The inverse of `cut_at_180`. Parts that do not meet on that meridian stay apart."""
    joined = [parts[0]]
    for part in parts[1:]:
        end, start = joined[-1][-1], part[0]
        if abs(end[0]) == abs(start[0]) == 180 and np.array_equal(end[1:], start[1:]):
            joined[-1] = np.vstack([joined[-1], part[1:]])
        else:
            joined.append(part)
    return joined


def course(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The azimuth in degrees and the distance in km from each start to its end."""
    start, end = np.broadcast_arrays(start, end)
    azimuth, _, distance = _earth().inv(
        *(np.ravel(points[..., axis]).tolist() for points in (start, end) for axis in (0, 1))
    )
    return np.reshape(azimuth, start.shape[:-1]) % 360, np.reshape(distance, start.shape[:-1])


def moved(points: np.ndarray, azimuth_deg: ArrayLike, distance_km: ArrayLike) -> np.ndarray:
    columns = np.broadcast_arrays(points[..., 0], points[..., 1], azimuth_deg, distance_km)
    longitude, latitude, _ = _earth().fwd(*(column.ravel().tolist() for column in columns))
    return np.stack([longitude, latitude], axis=-1).reshape(*columns[0].shape, 2)


def length_km(trace: np.ndarray) -> float:
    return float(course(trace[:-1], trace[1:])[1].sum())


def right_of(trace: np.ndarray) -> float:
    """The dip direction by the right-hand rule."""
    return float(course(trace[0], trace[-1])[0] + 90) % 360


def right_of_mean_strike(trace: np.ndarray) -> float:
    """The same from the mean azimuth of its legs, by length, as OpenSHA has it. The two seldom differ by a degree."""
    azimuths, lengths = course(trace[:-1], trace[1:])
    east, north = lengths @ np.sin(np.radians(azimuths)), lengths @ np.cos(np.radians(azimuths))
    return float(np.degrees(np.arctan2(east, north)) + 90) % 360


def alignment(first_deg: float, second_deg: float) -> float:
    return float(np.cos(np.radians(first_deg - second_deg)))


def is_along_strike(azimuth_deg: float, trace: np.ndarray) -> bool:
    """Whether it is within 6° of the trace, and so cannot be a dip direction."""
    return abs(alignment(azimuth_deg, right_of(trace))) < 0.1


def unit_vectors(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """From the Earth's centre, one to a row."""
    east, north = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def flat_km(points: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """East and north of a nearby origin."""
    east = ((points[..., 0] - origin[0] + 180) % 360 - 180) * np.cos(np.radians(origin[1]))
    return np.stack([east, points[..., 1] - origin[1]], axis=-1) * KM_PER_DEGREE


def distances_km(point: np.ndarray, traces: Sequence[np.ndarray]) -> np.ndarray:
    """From a point to each trace."""
    import shapely

    lines = [shapely.LineString(flat_km(trace, point)) for trace in traces]
    return np.asarray(shapely.distance(shapely.Point(0, 0), lines), dtype=float)


def legs(trace: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The azimuth of each of its legs, and the distance in km along it to each of its points."""
    azimuths, steps = course(trace[:-1], trace[1:])
    return azimuths, np.append(0, np.cumsum(steps))


def points_at(trace: np.ndarray, azimuths: np.ndarray, along: np.ndarray, wanted_km: np.ndarray) -> np.ndarray:
    """The points at these distances along a trace, given its `legs`."""
    leg = np.clip(np.searchsorted(along, wanted_km, side="right") - 1, 0, len(azimuths) - 1)
    return moved(trace[leg], azimuths[leg], wanted_km - along[leg])


def part_of(trace: np.ndarray, start_km: float, end_km: float) -> np.ndarray:
    """The part of a trace between two distances along it."""
    azimuths, along = legs(trace)
    first, last = points_at(trace, azimuths, along, np.array([start_km, end_km]))
    return np.vstack([first, trace[(along > start_km + 1e-3) & (along < end_km - 1e-3)], last])


def nose_to_tail(traces: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The traces, each turned where need be so that it leads on to the next."""

    def gaps(point: np.ndarray, trace: np.ndarray) -> np.ndarray:
        return course(point, trace[[0, -1]])[1]

    first = traces[0]
    turned = [
        first[::-1] if len(traces) > 1 and gaps(first[0], traces[1]).min() < gaps(first[-1], traces[1]).min() else first
    ]
    for trace in traces[1:]:
        turned.append(trace[::-1] if gaps(turned[-1][-1], trace).argmin() else trace)
    return turned
