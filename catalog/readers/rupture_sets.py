"""What the readers of other tools' rupture sets share.

A set becomes one fault, named after the file, that generates no ruptures. Its segments are the
sections, named by their index, since a large system's rupture names would otherwise fill gigabytes.
"""

import io
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from faultrates.catalog.readers.gis import faults, fields, layer, values
from faultrates.catalog.readers.gis.features import parse_geojson
from faultrates.catalog.readers.gis.identity import Segment
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema.frames import FILE, ROW
from faultrates.schema.problems import DataError, Problem
from faultrates.schema.text import cell_text


def read_sections(name: str, data: bytes, label: str) -> Incoming:
    """The fault called `name`, from the GeoJSON of its sections."""
    source = Incoming(supersedes={"section": ["fault", "segment"]})
    features = parse_geojson(data, label, None, source.problems)
    if features and all(isinstance(feature.properties.get("index"), int) for feature in features):
        features.sort(key=lambda feature: feature.properties["index"])
        if [feature.properties["index"] for feature in features] != list(range(len(features))):
            raise DataError([Problem("its sections' indices do not run from 0 without a gap", label)])
    if not features:
        raise DataError([Problem("has no features", label)])
    choice = fields.choose(layer.property_names(features), {}, (), label)
    stated = values.read_properties(features, choice, ReadOptions(), source)
    mapped = layer.read_planes(stated, choice, source, are_subsections=True)
    # No section can be skipped, since the ruptures name them by their places.
    values.raise_for_bad_features(source.problems)
    rows: faults.NewRows = defaultdict(list, fault=[{"fault": name, "generate_ruptures": False, FILE: label}])
    for index, (feature, section) in enumerate(zip(features, mapped)):
        if "parent-id" in feature.properties:
            section.values["parent"] = re.sub(r"\s*\(\d+\)$", "", section.values.get("segment", "")) or None
        # Other files are joined by the id of the mapped fault, and not by a section's own, which is its place.
        section.values["feature_id"] = (
            cell_text(feature.properties.get("ParentID", feature.properties.get("parent-id"))) or None
        )
        row = faults.add_segment(rows, name, Segment(str(index), name, [section]))
        rows["segment"].append(row | {"length_km": None, "width_km": None})
    faults.store(source, rows)
    read = {"ParentID": "feature_id", "parent-id": "feature_id", "index": "position"}
    chosen = {field: one for field, one in choice.chosen.items() if field != "feature_id"}
    chosen |= {field: one for one, field in read.items() if one in choice.properties}
    source.notes += replace(choice, chosen=chosen).summary()
    return source


def read_numbers(data: bytes, label: str, columns: list[int] | list[str], rows: int | None = None) -> np.ndarray:
    """Some columns of a CSV file, by place or by name."""
    try:
        frame = pd.read_csv(io.BytesIO(data), usecols=columns, dtype=object)
        values = (frame[columns] if isinstance(columns[0], str) else frame).to_numpy().astype(float)
    except ValueError as error:
        raise DataError([Problem(f"cannot be read: {error}", label)]) from error
    if rows not in (None, len(values)):
        raise DataError([Problem(f"has {len(values):,} rows where {rows:,} are needed; is it cut short?", label)])
    return values


def add_ruptures(
    source: Incoming, fault: str | np.ndarray, label: str, names: list[str], **columns: np.ndarray
) -> None:
    source.add_rows(
        "listed_rupture", label, {"fault": fault, "rupture": names, "position": np.arange(len(names)) + 1, **columns}
    )
    source.tables["listed_rupture"][ROW] = np.arange(len(names)) + 2


def set_slip_rates(source: Incoming, label: str, **columns: np.ndarray) -> None:
    source.tables.pop("slip_rate", None)
    source.add_rows("slip_rate", label, source.tables["segment"][["fault", "segment"]].assign(**columns))
