"""The rows that tell a system inversion about mapped faults."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from faultrates.schema import geometry
from faultrates.schema.frames import Row, Tables, blame, records
from faultrates.schema.network import NAMING_PARENTS, parent_names
from faultrates.schema.problems import Problem, suggest

#: A boundary that is placed further than this from its fault is warned of.
FAR_KM = 50.0


def check(tables: Tables) -> Iterator[Problem]:
    if not any(len(tables[name]) for name in NAMING_PARENTS):
        return
    known = set(parent_names(tables["segment"]))
    for name, columns in NAMING_PARENTS.items():
        for column in columns:
            rows = tables[name].dropna(subset=column)
            yield from blame(name, rows[~rows[column].isin(known)], column, partial(_no_parent, known, column))
    rows = tables["boundary"]
    message = "is the same as parent; leave it blank to limit every jump on or off that fault"
    yield from blame("boundary", rows[(rows["parent"] == rows["other_parent"]).fillna(False)], "other_parent", message)
    is_half_placed = rows["latitude"].isna() != rows["longitude"].isna()
    yield from blame("boundary", rows[is_half_placed], "latitude", "and longitude must both be given, or both be blank")
    idle = rows[rows["latitude"].notna() & rows["other_parent"].isna()]
    yield from blame(
        "boundary", idle, "latitude", "has no effect: with no other_parent, all of parent is the boundary", "warning"
    )
    placed = rows.dropna(subset=["latitude", "longitude", "other_parent"])
    far = placed.loc[[_is_far_from_its_fault(tables, row) for row in records(placed)]]
    message = f"and longitude are over {FAR_KM:g} km from parent; are they swapped?"
    yield from blame("boundary", far, "latitude", message, "warning")
    rows = tables["stated_rate"]
    backwards = rows[rows["max_magnitude"] < rows["min_magnitude"]]
    yield from blame("stated_rate", backwards, "max_magnitude", "is below min_magnitude")


def _is_far_from_its_fault(tables: Tables, boundary: Row) -> bool:
    segments = tables["segment"]
    own = segments.loc[parent_names(segments) == boundary["parent"], ["fault", "segment"]]
    traces = [geometry.read_trace(text) for text in tables["section"].merge(own)["trace"]]
    point = np.array([boundary["longitude"], boundary["latitude"]])
    return bool(traces) and bool(geometry.distances_km(point, traces).min() > FAR_KM)


def _no_parent(known: set[str], column: str, row: Row) -> str:
    return f"there is no such mapped fault; {suggest(row[column], sorted(known))}"
