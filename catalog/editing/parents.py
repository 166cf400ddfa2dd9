"""Which segments `connect` takes, and which mapped fault each of them is part of."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from faultrates.catalog.editing import renaming
from faultrates.catalog.editing.splitting import Course
from faultrates.schema import geometry
from faultrates.schema.frames import Tables, key_index
from faultrates.schema.network import Network, connected_faults, listing_only, parent_names, tiled_faults
from faultrates.schema.problems import listing
from faultrates.schema.tectonic_regions import INTERFACE
from faultrates.schema.wholes import Key

log = logging.getLogger(__name__)

#: Segments that share a parent are one line if each begins within this of the end of the last.
MOST_GAP_KM = 5.0


def segments_to_connect(study: Tables, asked_for: set[str]) -> list[Key]:
    """Those that are not yet subsections of a connected fault, in order.

    The user is told of any fault that was `asked_for`, and is left.
    """
    segments, connected = study["segment"].sort_values("position", kind="stable"), connected_faults(study)
    left = connected | tiled_faults(study)
    for reason, faults in _reasons_to_leave(study):
        if named := sorted(set(faults) & asked_for - left):
            log.warning("connect leaves %s as before: %s", listing(map(repr, named), 6), reason)
        left |= set(faults)
    is_new = ~segments["fault"].isin(left) | (segments["fault"].isin(connected) & segments["parent"].isna())
    return list(zip(segments.loc[is_new, "fault"], segments.loc[is_new, "segment"]))


def _reasons_to_leave(study: Tables) -> Iterator[tuple[str, list[str]]]:
    faults, segments, key = study["fault"], study["segment"], ["fault", "segment"]
    yield "the column connected of the table fault says so", faults.loc[~faults["connected"].fillna(True), "fault"]
    yield "a Type-B fault is not inverted", faults.loc[faults["fault_type"] == "b", "fault"]
    yield "a fault with listed ruptures keeps them", [*listing_only(study), *study["listed_rupture"]["fault"]]
    yield (
        "an interface is cut by `faultrates tile`",
        faults.loc[faults["tectonic_region"].fillna("").str.casefold() == INTERFACE.casefold(), "fault"],
    )
    yield (
        "every segment of a fault needs a trace, a dip and depths, from a GIS layer or the table section",
        segments.loc[~key_index(segments, key).isin(key_index(study["section"], key)), "fault"],
    )


def with_distinct_names(study: Tables, new: list[Key]) -> tuple[Tables, list[Key]]:
    """Faults are about to be joined, so a name that two of them use takes its fault's before it."""
    segments = study["segment"]
    is_new = key_index(segments, ["fault", "segment"]).isin(["\x1f".join(key) for key in new])
    taken = segments[is_new | segments["fault"].isin(connected_faults(study))]
    uses = Counter(
        name for _, name in {*zip(taken["fault"], taken["segment"]), *zip(taken["fault"], parent_names(taken))}
    )
    renamed = {(fault, name): f"{fault} {name}".replace("+", "&") for fault, name in new if uses[name] > 1}
    shared = is_new & (segments["parent"].map(uses).fillna(0) > 1)
    parents = segments["parent"].mask(shared, segments["fault"] + " " + segments["parent"].fillna(""))
    study = {**study, "segment": segments.assign(parent=parents)}
    for (fault, name), distinct in renamed.items():
        study = renaming.rename(study, "segment", name, distinct, fault)
    if changed := sorted({*parents[shared], *renamed.values()}):
        log.warning("several faults use the same names, so these now begin with their fault's: %s", listing(changed, 6))
    return study, [(key[0], renamed.get(key, key[1])) for key in new]


def lines(
    parent_of: Mapping[Key, str], along: Mapping[Key, Course], links: Mapping[str, Network]
) -> dict[str, list[tuple[Key, bool]]]:
    """Each parent's segments from end to end, each with whether the parent runs against its course.

    A parent of one segment runs the way that its trace was drawn. Segments that share a parent, and are not one
    line, become parents themselves.
    """
    members = defaultdict(list)
    for key, parent in parent_of.items():
        members[parent].append(key)
    found, broken = {}, []
    for parent, keys in members.items():
        if line := len(keys) > 1 and _as_one_line(_in_linked_order(keys, links[keys[0][0]]), along):
            found[parent] = line
            continue
        broken += [parent] if keys[1:] else []
        for key in keys:
            row, trace = along[key][0]
            found[key[1] if keys[1:] else parent] = [
                (key, not np.array_equal(trace, geometry.read_trace(row["trace"])))
            ]
    if broken:
        log.warning(
            "the segments of the parent %s do not follow one another in one line, so each is now its own parent",
            listing(map(repr, broken), 6),
        )
    return found


def _in_linked_order(keys: list[Key], network: Network) -> list[Key]:
    """As their links run, if those take in all of them; and otherwise as they are."""
    fault = keys[0][0]
    line = all(key[0] == fault for key in keys) and network.line({name for _, name in keys})
    return [(fault, name) for name in line] if line else keys


def _as_one_line(keys: list[Key], along: Mapping[Key, Course]) -> list[tuple[Key, bool]] | None:
    ends = [np.array([along[key][0][1][0], along[key][-1][1][-1]]) for key in keys]
    turned = geometry.nose_to_tail(ends)
    for before, after in pairwise(turned):
        azimuths, _ = geometry.course(np.array([before[0], after[0]]), np.array([before[-1], after[-1]]))
        # Two strands that lie side by side would be taken for a line that doubles back.
        if geometry.course(before[-1], after[0])[1] > MOST_GAP_KM or geometry.alignment(*azimuths) < -0.7:
            return None
    return [(key, not np.array_equal(mine, course)) for key, mine, course in zip(keys, turned, ends)]
