"""The features of a GeoJSON file, a Shapefile or a GeoPackage, with their coordinates in WGS 84."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.schema import geometry
from faultrates.schema.problems import DataError, Problem, listing

#: Each of these is opened by its own GDAL driver alone, so that no file can point at another or at a server.
_MAGIC = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}
SUFFIXES = (".geojson", ".json", *_MAGIC)


class BadFeature(ValueError):
    """One feature cannot be read; the message says why."""


@dataclass(frozen=True)
class Feature:
    number: int
    properties: dict[str, Any]
    geometry: Any
    to_degrees: Callable[[np.ndarray], np.ndarray]

    def parts(self, single: str) -> list[Any]:
        """The coordinates of each LineString or Polygon in it, whether single, multiple or in a collection."""
        shape = self.geometry if isinstance(self.geometry, dict) else {}
        members = [member for member in shape.get("geometries") or [shape] if isinstance(member, dict)]
        parts = [member.get("coordinates") for member in members if member.get("type") == single]
        return parts + [
            part
            for member in members
            if member.get("type") == f"Multi{single}"
            for part in member.get("coordinates") or ()
        ]

    def points(self, coordinates: Any) -> np.ndarray:
        """Longitude, latitude and any third coordinate, with no point repeated."""
        try:
            points = np.array(
                [point[:3] if len(set(map(len, coordinates))) == 1 else point[:2] for point in coordinates], dtype=float
            )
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


def read_features(path: Path, crs: str | None, problems: list[Problem]) -> list[Feature]:
    if path.suffix.lower() in _MAGIC:
        return _read_with_gdal(path, crs)
    return parse_geojson(read_bytes(path, path.name), path.name, crs, problems)


def parse_geojson(data: bytes, label: str, crs: str | None, problems: list[Problem]) -> list[Feature]:
    try:
        document = json.loads(decode(data, label, None, problems), strict=False)
        items = document.get("features", [document])
        items = [item if "geometry" in item or "properties" in item else {"geometry": item} for item in items]
        transform = _transform(crs or ((document.get("crs") or {}).get("properties") or {}).get("name"), label)
        return [
            Feature(number, dict(item.get("properties") or {}), item.get("geometry"), transform)
            for number, item in enumerate(items, 1)
        ]
    except json.JSONDecodeError as error:
        raise DataError([Problem(f"is not whole JSON: {error.msg.lower()} on line {error.lineno}", label)]) from None
    except (TypeError, AttributeError, ValueError, RecursionError):
        raise DataError([Problem("is not GeoJSON; it should be a FeatureCollection", label)]) from None


def _transform(crs: str | None, label: str) -> Callable[[np.ndarray], np.ndarray]:
    if crs is None:
        return lambda points: points
    pyproj.network.set_network_enabled(False)
    try:
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise DataError([Problem(f"its coordinate system, {crs!r}, is not known; name it with --crs", label)]) from None
    return lambda points: np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def _read_with_gdal(path: Path, crs: str | None) -> list[Feature]:
    try:
        import pyogrio
        import shapely
    except ImportError:
        raise DataError(
            f"reading {path.name} needs the extra `gis`: pip install '.[gis]'; or save it as GeoJSON"
        ) from None
    if not read_bytes(path, path.name).startswith(_MAGIC[path.suffix.lower()]):
        raise DataError([Problem(f"is not a {path.suffix} file", path.name)])
    try:
        layers = [name for name, kind in pyogrio.list_layers(path) if kind]
        lines = [name for name, kind in pyogrio.list_layers(path) if "Line" in (kind or "")]
        if len(lines or layers) != 1:
            raise DataError(
                [Problem(f"has the layers {listing(layers) or 'none'}; save the one to import alone", path.name)]
            )
        about, _, shapes, columns = pyogrio.raw.read(path, layer=(lines or layers)[0])
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise DataError([Problem(f"cannot be read: {error}", path.name)]) from error
    transform, values = _transform(crs or about["crs"], path.name), [column.tolist() for column in columns]
    return [
        Feature(
            place + 1,
            {name: column[place] for name, column in zip(about["fields"], values)},
            shape and shapely.from_wkb(shape).__geo_interface__,
            transform,
        )
        for place, shape in enumerate(shapes)
    ]
