"""A trench's position_km is measured along a floating source. After `connect`, each parent is one of those."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from faultrates.catalog.editing.extents import Extent
from faultrates.schema.frames import Tables, records, with_rows
from faultrates.schema.problems import listing
from faultrates.schema.wholes import Key

log = logging.getLogger(__name__)

#: Each parent's segments in order, with whether it runs against the direction of their links.
Lines = Mapping[str, list[tuple[Key, bool]]]


def on_the_parents(
    study: Tables, strands: Mapping[Key, list[str]], lines: Lines, extents: Mapping[Key, Extent]
) -> tuple[Tables, dict[Key, Extent]]:
    """The study with its trenches where they were, and the segments' extents on the scale that those then have.

    `strands` are the segments of each floating source until now, by its fault and its name.
    """
    study = _with_dated_lines_kept(study, strands, lines)
    sources = study["floating_source"][study["floating_source"]["magnitude"].isna()]
    typed = {(fault, name) for fault, names in zip(sources["fault"], sources["segments"]) for name in names.split("+")}
    new = _extents_along(lines, extents) | {key: extents[key] for key in typed & extents.keys()}
    positions, moved = [], []
    for site in records(study["paleo_site"]):
        key, position_km = (site["fault"], site["segment"]), site["position_km"]
        if position_km is not None and key in new and new[key] != extents[key]:
            was, now = extents[key], new[key]
            share = np.clip((position_km - was.start_km) / (was.end_km - was.start_km), 0, 1)
            position_km = round(float(now.start_km + share * (now.end_km - now.start_km)), 6)
            moved += [site["site"]] if position_km != site["position_km"] else []
        positions.append(position_km)
    if moved:
        log.info("The position_km of %s is now measured from the start of its parent", listing(moved, 6))
        study = {**study, "paleo_site": study["paleo_site"].assign(position_km=np.array(positions, dtype=float))}
    return study, new


def _with_dated_lines_kept(study: Tables, strands: Mapping[Key, list[str]], lines: Lines) -> Tables:
    """`paleo correlate` needs its sites and anchors on one scale, so a line with several is made a floating source."""
    dated = set(zip(study["paleo_event"]["fault"], study["paleo_event"]["site"]))
    sites = [
        (row["fault"], row["segment"]) for row in records(study["paleo_site"]) if (row["fault"], row["site"]) in dated
    ]
    parent_of = {key: parent for parent, line in lines.items() for key, _ in line}
    unchanged = [[key for key, _ in line] for line in lines.values() if not any(backwards for _, backwards in line)]
    typed = set(zip(study["floating_source"]["fault"], study["floating_source"]["floating_source"]))
    rows = []
    for (fault, name), segments in strands.items():
        keys = [(fault, segment) for segment in segments]
        if (fault, name) in typed or not parent_of.keys() >= set(keys) or keys in unchanged:
            continue
        with_sites = {parent_of[key] for key in sites if key in keys}
        if len(with_sites) > 1 or (with_sites and fault in set(study["paleo_anchor"]["fault"])):
            note = "From before connect, to keep its dated trenches on one line"
            rows.append({"fault": fault, "floating_source": name, "segments": "+".join(segments), "note": note})
    if rows:
        log.warning(
            "added %s to floating_source, so that `paleo correlate` has its dated trenches on one line. The links "
            "along it are kept as typed connections, and unsegmented ruptures float along all of it",
            listing((row["floating_source"] for row in rows), 6),
        )
    return with_rows(study, "floating_source", rows)


def _extents_along(lines: Lines, extents: Mapping[Key, Extent]) -> dict[Key, Extent]:
    """On the scale of each parent."""
    found = {}
    for line in lines.values():
        edges = np.append(0, np.cumsum([extents[key].length_km for key, _ in line])).tolist()
        for (key, is_backwards), ends in zip(line, pairwise(edges)):
            start_km, end_km = ends[::-1] if is_backwards else ends
            found[key] = replace(extents[key], start_km=start_km, end_km=end_km)
    return found
