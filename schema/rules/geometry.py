"""Sections must be sound, and a segment needs either sections or a length and a width."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from faultrates.schema import geometry
from faultrates.schema.frames import Tables, blame, key_index
from faultrates.schema.problems import Problem

_SEGMENT = ["fault", "segment"]


def check(tables: Tables) -> Iterator[Problem]:
    segments, sections = tables["segment"], tables["section"]
    sizeless = segments[segments["length_km"].isna() | segments["width_km"].isna()]
    sizeless = sizeless[~key_index(sizeless, _SEGMENT).isin(key_index(sections, _SEGMENT))]
    for column in ("length_km", "width_km"):
        yield from blame(
            "segment", sizeless[sizeless[column].isna()], column, "is blank; fill it in, or give the segment a section"
        )
    if len(sections):
        yield from _sections(tables)


def _sections(tables: Tables) -> Iterator[Problem]:
    sections = tables["section"]
    inverted = sections[sections["lower_depth_km"] <= sections["upper_depth_km"]]
    yield from blame("section", inverted, "lower_depth_km", "must be deeper than upper_depth_km")
    yield from blame(
        "section", sections[sections["lower_depth_km"] > 700], "lower_depth_km", "is it in metres? Write km"
    )
    readable = sections["trace"].str.fullmatch(geometry.TRACE)
    yield from blame("section", sections[~readable], "trace", "is not a trace; write LINESTRING (lon lat, lon lat)")
    sections = sections[readable]
    traces = [geometry.read_trace(text) for text in sections["trace"]]
    off = np.array([(np.abs(trace) > (360, 90)).any() for trace in traces], dtype=bool)
    yield from blame(
        "section", sections[off], "trace", "is off the globe; longitude comes first, in degrees: are they swapped?"
    )
    lengths = np.array([np.nan if bad else geometry.length_km(trace) for trace, bad in zip(traces, off)])
    yield from blame("section", sections[lengths < 1e-3], "trace", "has no length; give it two different points")
    totals = pd.Series(lengths).groupby(key_index(sections, _SEGMENT).to_numpy()).sum()
    segments = tables["segment"].assign(mapped=key_index(tables["segment"], _SEGMENT).map(totals).astype(float))
    yield from blame(
        "segment",
        segments[(segments["length_km"] / segments["mapped"] - 1).abs() > 0.1],
        "length_km",
        lambda row: f"is overruled by the {row['mapped']:.1f} km of its sections; clear it, or check them",
        "warning",
    )
