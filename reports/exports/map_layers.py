"""The mapped faults and the trenches with their inputs, to be edited in a GIS and imported again."""

import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from faultrates.catalog.map_layers import (
    FAULTS,
    ID,
    OF_A_TRENCH,
    TRENCHES,
    MapFeature,
    fault_features,
    kind_of,
    trench_features,
)
from faultrates.reports.exports.geojson import line_shape
from faultrates.schema import geometry
from faultrates.schema.frames import Tables
from faultrates.schema.problems import DataError, counted

log = logging.getLogger(__name__)


def write_map(study: Tables, path: Path) -> None:
    layers = {FAULTS: fault_features(study), TRENCHES: trench_features(study)}
    if all(one.points is None for one in layers[FAULTS]):
        raise DataError("no fault has a trace, so there is no map; import a GIS layer, or fill in the table section")
    for layer, noun in ((FAULTS, "segment"), (TRENCHES, "trench site")):
        if unplaced := sum(one.points is None for one in layers[layer]):
            log.warning("the map cannot place %s, which a GIS lists only in its table", counted(unplaced, noun))
    if path.suffix.lower() == ".gpkg":
        _write_geopackage(layers, path)
        return
    features = [
        {"type": "Feature", "properties": one.properties, "geometry": _shape(one)}
        for some in layers.values()
        for one in some
    ]
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    path.write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n', "utf-8")


def _shape(feature: MapFeature) -> dict[str, Any] | None:
    if feature.points is None:
        return None
    if len(points := geometry.wrapped(feature.points)) == 1:
        return {"type": "Point", "coordinates": points[0].tolist()}
    return line_shape(points)


def _write_geopackage(layers: dict[str, list[MapFeature]], path: Path) -> None:
    """The layer of trenches is there even if it is empty, ready to be drawn in."""
    try:
        import pyogrio
        import shapely
    except ImportError:
        raise DataError(
            "writing a GeoPackage needs the extra `gis`: pip install '.[gis]'; or end the name in .geojson"
        ) from None
    for layer, features in layers.items():
        names = list(features[0].properties) if features else [ID, *OF_A_TRENCH]
        shapes = [(shape := _shape(one)) and shapely.geometry.shape(shape).wkb for one in features]
        cells = [[one.properties[name] for one in features] for name in names]
        kinds = [kind_of(layer, name) for name in names]
        pyogrio.raw.write(
            path,
            np.array(shapes, dtype=object),
            [
                np.array(some if kind is str else [one or 0 for one in some], dtype=object if kind is str else kind)
                for some, kind in zip(cells, kinds)
            ],
            names,
            field_mask=[np.array([one is None for one in some], dtype=bool) for some in cells],
            layer=layer,
            driver="GPKG",
            geometry_type="MultiLineString" if layer == FAULTS else "Point",
            promote_to_multi=layer == FAULTS,
            crs="EPSG:4326",
        )
