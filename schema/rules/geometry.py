"""Sections must be sound, and a segment needs either sections or a length and a width."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd

from faultrates.schema import geometry, overlap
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
        yield from _sections(tables, "section", "segment")
    if len(tables["mapped_segment"]):
        yield from _of_wholes(tables)
    for table in ("partial_rupture", "mapped_partial_rupture", "path"):
        if len(rows := tables[table].dropna(subset="trace")):
            unreadable = rows[[not geometry.is_trace(text) for text in rows["trace"]]]
            yield from blame(table, unreadable, "trace", "is not a trace; write LINESTRING (lon lat, lon lat)")


def _of_wholes(tables: Tables) -> Iterator[Problem]:
    """They must be fit to cut. What is only doubtful is said of their subsections, unless it has just been typed."""
    wholes, sections = tables["mapped_segment"], tables["mapped_section"]
    bare = wholes[~key_index(wholes, _SEGMENT).isin(key_index(sections, _SEGMENT))]
    is_lacking = (
        bare["connected"].fillna(False) | bare["tile_km"].notna() | bare[["length_km", "width_km"]].isna().any(axis=1)
    )
    yield from blame("mapped_segment", bare[is_lacking], "segment", "has no section, and cannot be cut without one")
    if len(sections):
        found = _sections(tables, "mapped_section", "mapped_segment")
        yield from (one for one in found if one.severity == "error" or not (one.file or "table").startswith("table"))


def _sections(tables: Tables, table: str, of_segments: str) -> Iterator[Problem]:
    sections = tables[table]
    inverted = sections[sections["lower_depth_km"] <= sections["upper_depth_km"]]
    yield from blame(table, inverted, "lower_depth_km", "must be deeper than upper_depth_km")
    yield from blame(table, sections[sections["lower_depth_km"] > 700], "lower_depth_km", "is it in metres? Write km")
    readable = sections["trace"].str.fullmatch(geometry.TRACE)
    yield from blame(table, sections[~readable], "trace", "is not a trace; write LINESTRING (lon lat, lon lat)")
    sections = sections[readable]
    traces = [geometry.read_trace(text) for text in sections["trace"]]
    off = np.array([(np.abs(trace) > (360, 90)).any() for trace in traces], dtype=bool)
    yield from blame(
        table, sections[off], "trace", "is off the globe; longitude comes first, in degrees: are they swapped?"
    )
    lengths = np.array([np.nan if bad else geometry.length_km(trace) for trace, bad in zip(traces, off)])
    yield from blame(table, sections[lengths < 1e-3], "trace", "has no length; give it two different points")
    is_sound = lengths >= 1e-3
    yield from _shapes(table, sections[is_sound], list(compress(traces, is_sound)), tables[of_segments])
    totals = pd.Series(lengths).groupby(key_index(sections, _SEGMENT).to_numpy()).sum()
    segments = tables[of_segments].assign(mapped=key_index(tables[of_segments], _SEGMENT).map(totals).astype(float))
    yield from blame(
        of_segments,
        segments[(segments["length_km"] / segments["mapped"] - 1).abs() > 0.1],
        "length_km",
        lambda row: f"is overruled by the {row['mapped']:.1f} km of its sections; clear it, or check them",
        "warning",
    )


def _shapes(table: str, sections: pd.DataFrame, traces: list[np.ndarray], segments: pd.DataFrame) -> Iterator[Problem]:
    """Warnings of planes that would be measured wrongly. Subsections take their dip directions from their parents."""
    keys = key_index(sections, _SEGMENT)
    message = "doubles back on itself or is closed, so its length counts twice; draw it once, end to end"
    yield from blame(table, sections[np.array([*map(overlap.doubles_back, traces)], bool)], "trace", message, "warning")
    is_whole = ~keys.isin(key_index(segments[segments["parent"].notna()], _SEGMENT))
    dips = is_whole & (sections["dip_deg"] < 90).to_numpy() & sections["dip_direction_deg"].notna().to_numpy()
    along = [
        bool(has_one) and geometry.is_along_strike(way, trace)
        for has_one, way, trace in zip(dips, sections["dip_direction_deg"], traces)
    ]
    message = "is along the strike of its trace; give the azimuth that the plane dips towards, or clear it"
    yield from blame(table, sections[np.array(along, bool)], "dip_direction_deg", message, "warning")
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    doubled = [some[-1] for some in places.values() if some[1:] and overlap.side_by_side([traces[n] for n in some])]
    message = (
        "lies beside or below another section of its segment, but sections must follow each other along strike: their "
        "lengths are added up. Give planes that are stacked down dip as one, from top to bottom with their mean dip, "
        "and strands that lie side by side as separate segments"
    )
    yield from blame(table, sections.iloc[doubled], "section", message, "warning")
