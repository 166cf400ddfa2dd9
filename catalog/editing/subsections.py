"""Cutting mapped faults into subsections by their width: the first step of `connect`."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from faultrates.catalog.editing import parents, splitting, trench_positions
from faultrates.catalog.editing.extents import extents_of
from faultrates.catalog.editing.keeping import with_wholes_kept
from faultrates.catalog.editing.mapped.cutting import count_by_width
from faultrates.schema.frames import Tables, records, with_rows
from faultrates.schema.network import PROPOSED, Network, connected_faults, networks, parent_names
from faultrates.schema.problems import counted, listing
from faultrates.schema.rupture_rules import RuptureRules
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Key

log = logging.getLogger(__name__)


def cut_by_width(study: Tables, segments: list[Key], rules: RuptureRules) -> Tables:
    """The study with these segments cut and marked as connected, and the links that were typed made connections."""
    study, distinct = parents.with_distinct_names(study, segments)
    faults = {fault for fault, _ in distinct}
    extents, strands = extents_of(study, faults)
    extents = {key: extents[key] for key in distinct}
    links = _links(study, faults)
    study = splitting.without_size_limits(study, faults - connected_faults(study), keep_most=True)
    along = splitting.courses(study, distinct, links)
    rows = {(row["fault"], row["segment"]): row for row in records(study["segment"])}
    lines = parents.lines({key: rows[key]["parent"] or key[1] for key in distinct}, along, links)

    order: dict[Key, tuple[str, int]] = {}
    parts: dict[Key, list[str]] = {}
    in_order: dict[Key, list[str]] = {}
    for parent, line in lines.items():
        for key, is_backwards in line:
            count = count_by_width(key[1], along[key], rules, is_alone=len(line) == 1)
            names = in_order[key] = splitting.subsection_names(key[1], count)
            order |= {(key[0], name): (parent, len(order) + place) for place, name in enumerate(names)}
            parts |= {key: names[::-1] if is_backwards else names} if count > 1 else {}
    study = with_wholes_kept(study, in_order, {"connected": True})
    study, on_parents = trench_positions.on_the_parents(study, strands, lines, extents)
    study = _with_chains_as_links(study, links)
    along = {key: splitting.with_dip_directions(course) for key, course in along.items()}
    study = splitting.cut(study, splitting.Cuts(parts, links), along, on_parents)
    if whole := len(distinct) - len(parts):
        log.info("Took %s as they are, since they are already as short as subsections", counted(whole, "segment"))
    return _links_as_connections(_marked(study, faults, order))


def _links(study: Tables, faults: set[str]) -> dict[str, Network]:
    """As segment_link has them. A new segment on a connected fault may have some too."""
    connected = connected_faults(study)
    as_linked = networks({**study, "fault": study["fault"].assign(connected=False)}, faults)
    return {fault: replace(network, ruled=fault in connected) for fault, network in as_linked.items()}


def _with_chains_as_links(study: Tables, links: Mapping[str, Network]) -> Tables:
    """Segments that were typed in order, with no links, were linked by that."""
    linked = set(study["segment_link"]["fault"])
    rows = [
        {"fault": fault, "from_segment": first, "to_segment": second}
        for fault, network in links.items()
        if fault not in linked and not network.ruled and network.most > 1
        for first, second in pairwise(network.following)
    ]
    return with_rows(study, "segment_link", rows)


def _marked(study: Tables, faults: set[str], order: Mapping[Key, tuple[str, int]]) -> Tables:
    """Give the new subsections their parents and their order along those."""
    segments, about = study["segment"], study["fault"]
    found = [order.get(key, (None, None)) for key in zip(segments["fault"], segments["segment"])]
    given = pd.DataFrame(found, segments.index, ["parent", "position"]).astype(segments[["parent", "position"]].dtypes)
    is_new = given["position"].notna()
    return {
        **study,
        "segment": segments.assign(
            parent=segments["parent"].mask(is_new, given["parent"]),
            position=segments["position"].mask(is_new, given["position"] + segments["position"].max() + 1),
        ),
        "fault": about.assign(connected=about["connected"].mask(about["fault"].isin(faults), True)),
    }


def _links_as_connections(study: Tables) -> Tables:
    """A link that was typed is kept. So is a proposed one that a typed row, such as an a-priori rate, runs across."""
    links, segments = study["segment_link"], study["segment"]
    is_connected = links["fault"].isin(connected_faults(study))
    parent = dict(zip(zip(segments["fault"], segments["segment"]), parent_names(segments)))
    relied_on, typed = _steps_in_typed_rows(study), defaultdict(list)
    for link in records(links[is_connected]):
        fault, first, second = link["fault"], link["from_segment"], link["to_segment"]
        is_proposed = (link["note"] or "").startswith(PROPOSED)
        if parent[fault, first] == parent[fault, second] or (
            is_proposed and frozenset([first, second]) not in relied_on
        ):
            continue
        row = {name: link[name] for name in ("from_segment", "to_segment", "source", "note")}
        row |= {
            "from_parent": parent[fault, first],
            "to_parent": parent[fault, second],
            "allowed": True,
            "found": False,
        }
        row["note"] = "A proposed link, kept because other rows run across it" if is_proposed else row["note"]
        typed[frozenset([row["from_parent"], row["to_parent"]])].append(row)
    old = study["parent_connection"]
    pairs = list(map(frozenset, zip(old["from_parent"], old["to_parent"])))
    superseded = np.array([pair in typed for pair in pairs], dtype=bool) & old["found"] & old["allowed"]
    decided = {pair for pair, is_superseded in zip(pairs, superseded) if not is_superseded}
    if doubled := sorted(" and ".join(sorted(pair)) for pair, rows in typed.items() if pair in decided):
        log.warning(
            "parent_connection already has a row of yours, so a link is dropped between %s", listing(doubled, 4)
        )
    kept = [
        row | {"connection_number": number if number > 1 else None}
        for pair, rows in typed.items()
        for number, row in enumerate(rows, 1)
        if pair not in decided
    ]
    if kept:
        log.info("Kept %s as typed rows of parent_connection", counted(len(kept), "link"))
    study = {**study, "segment_link": links[~is_connected], "parent_connection": old[~superseded]}
    return with_rows(study, "parent_connection", kept)


def _steps_in_typed_rows(study: Tables) -> set[frozenset[str]]:
    paths = {name for table in INPUTS.values() if table.path for name in study[table.name][table.path]}
    steps = {frozenset(step) for path in paths for step in pairwise(path.split("+"))}
    return steps | set(map(frozenset, zip(study["rate_cap"]["from_segment"], study["rate_cap"]["to_segment"])))
