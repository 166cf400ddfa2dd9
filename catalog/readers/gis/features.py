"""A feature of any GIS file, with its coordinates in WGS 84; and the features of GeoJSON."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj

from faultrates.catalog.readers.grid import decode
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, Problem


class BadFeature(ValueError):
    """One feature cannot be read; the message says why."""


@dataclass(frozen=True)
class Feature:
    number: int
    properties: dict[str, Any]
    geometry: Any
    to_degrees: Callable[[np.ndarray], np.ndarray]
    #: GeoJSON's own id, which many programs fill with a mere count.
    stated_id: Any = None

    def parts(self, single: str) -> list[Any]:
        """The coordinates of each Point, LineString or Polygon in it, whether single, multiple or in a collection."""
        shape = self.geometry if isinstance(self.geometry, dict) else {}
        members = shape["geometries"] if isinstance(shape.get("geometries"), list) else [shape]
        members = [member for member in members if isinstance(member, dict)]
        members = [member for member in members if isinstance(member.get("coordinates"), list | tuple)]
        parts = [member["coordinates"] for member in members if member.get("type") == single]
        return parts + [
            part
            for member in members
            if member.get("type") == f"Multi{single}"
            for part in member.get("coordinates") or ()
        ]

    @cached_property
    def lines(self) -> list[np.ndarray]:
        """The `points` of each of its lines."""
        return [self.points(part) for part in self.parts("LineString")]

    def points(self, coordinates: Any) -> np.ndarray:
        """Longitude, latitude and any third coordinate, with no point repeated."""
        try:
            size = 3 if len(set(map(len, coordinates))) == 1 else 2
            points = np.array([point[:size] for point in coordinates], dtype=float)
            points[:, :2] = self.to_degrees(points[:, [0, 1]])
        except (TypeError, ValueError, IndexError):
            raise BadFeature("has coordinates that are not pairs of numbers") from None
        if not (np.abs(points[:, :2]) <= (360, 90)).all():
            swapped = (np.abs(points[:, :2]) <= (90, 360)).all()
            cause = (
                "latitude and longitude look swapped"
                if swapped
                else "if they are projected, name the system with --crs"
            )
            raise BadFeature(f"has coordinates off the globe; {cause}")
        points[:, :2] = geometry.wrapped(points[:, :2])
        return points[np.append(True, np.diff(points[:, :2], axis=0).any(axis=1))]


def parse_geojson(data: bytes, label: str, crs: str | None, problems: list[Problem]) -> list[Feature]:
    try:
        document = json.loads(decode(data, label, None, problems), strict=False)
        if document.get("type") == "Topology":
            raise DataError([Problem("is TopoJSON, which is not read; save it as GeoJSON", label)])
        items = document.get("features", [document])
        items = [item if "geometry" in item or "properties" in item else {"geometry": item} for item in items]
        transform = to_degrees_from(crs or ((document.get("crs") or {}).get("properties") or {}).get("name"), label)
        return [
            Feature(number, dict(item.get("properties") or {}), item.get("geometry"), transform, item.get("id"))
            for number, item in enumerate(items, 1)
        ]
    except json.JSONDecodeError as error:
        raise DataError([Problem(f"is not whole JSON: {error.msg.lower()} on line {error.lineno}", label)]) from None
    except (TypeError, AttributeError, ValueError, RecursionError):
        raise DataError([Problem("is not GeoJSON; it should be a FeatureCollection", label)]) from None


def to_degrees_from(crs: str | None, label: str) -> Callable[[np.ndarray], np.ndarray]:
    if crs is None:
        return lambda points: points
    pyproj.network.set_network_enabled(False)
    try:
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise DataError([Problem(f"its coordinate system, {crs!r}, is not known; name it with --crs", label)]) from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
