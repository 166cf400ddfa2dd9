"""The links between a fault's segments, as far as validation needs them. The views list the ruptures."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from faultrates.schema.problems import suggest
from faultrates.schema.rupture_names import spelt_out

if TYPE_CHECKING:  # `solve` counts ruptures with this module, and must not wait for pandas
    import pandas as pd

    from faultrates.schema.frames import Tables

#: How the note of a link begins if an import made it, and nobody typed it.
PROPOSED = "Proposed: ends within"
#: The tables whose rows are about the whole of a fault. That may be a mapped fault within a system.
OF_A_WHOLE_FAULT = ("target_mfd", "paleo_anchor", "fault_group", "fault_weight")
#: The tables, besides parent_connection, whose rows name mapped faults; and the columns in which they do.
NAMING_PARENTS = {"named_fault": ("parent",), "boundary": ("parent", "other_parent"), "stated_rate": ("parent",)}
CONNECTION_ENDS = ["from_parent", "to_parent", "from_segment", "to_segment"]


@dataclass(frozen=True)
class Network:
    """One fault: each segment with those that can follow it, and the limits on a rupture's size."""

    following: dict[str, list[str]]
    fewest: int
    most: int
    #: False if the fault has only listed ruptures.
    generates: bool = True
    #: True if its ruptures come from rules, as those of connected faults and of tiles do. Steps then go both ways.
    ruled: bool = False
    tiled: bool = False

    @cached_property
    def places(self) -> dict[str, int]:
        """Of the segments, in their order."""
        return {name: place for place, name in enumerate(self.following)}

    def members(self, rupture: str) -> list[str]:
        """The segments that a name stands for. Where there are rules, A.1:3 is short for A.1+A.2+A.3."""
        if self.ruled and ":" in rupture:
            return spelt_out(rupture, self.places, list(self.following))
        return rupture.split("+")

    def is_backwards(self, names: list[str]) -> bool:
        """Whether these segments are named from the other end than their rupture is."""
        if self.ruled:
            return self.places.get(names[0], 0) > self.places.get(names[-1], len(self.places))
        return not self.is_path(names[:2]) and self.is_path(names[::-1])

    def cycle(self) -> list[str]:
        """The segments round one loop of links, or nothing."""
        try:
            TopologicalSorter(self.following).prepare()
        except CycleError as error:
            return error.args[1][::-1]
        return []

    def is_path(self, names: list[str]) -> bool:
        if self.tiled:
            return all(name in self.following for name in names)
        return names[0] in self.following and all(b in self.following.get(a, ()) for a, b in pairwise(names))

    def objection(self, names: list[str], *, any_size: bool = False) -> str | None:
        """Why these segments are not one of the fault's ruptures, if they are not."""
        if not self.is_path(names):
            for name in names:
                if name not in self.following:
                    return f"the fault has no segment {name!r}; {suggest(name, self.following)}"
            a, b = next((a, b) for a, b in pairwise(names) if b not in self.following[a])
            return f"is not a contiguous rupture: {b} does not follow {a}; name every segment, in order"
        if not any_size and not self.generates:
            return "is not among the fault's listed ruptures; add it to listed_rupture"
        if not any_size and not self.fewest <= len(names) <= self.most:
            return f"has {len(names)} segments, but the fault table allows {self.fewest} to {self.most}"
        return None

    def line(self, among: Collection[str]) -> list[str] | None:
        """These segments in the order of their links, if those make one line of them."""
        after = {name: [one for one in self.following[name] if one in among] for name in among}
        order = sorted(after.keys() - {one for some in after.values() for one in some})[:1]
        while order and after[order[-1]]:
            order.append(after[order[-1]][0])
        return order if len(order) == len(after) else None

    def count(self, stop_at: float) -> tuple[float, float]:
        """How many ruptures and rupture-segment pairs there are, without listing them.

        Counting ends once the ruptures pass `stop_at`.

        >>> Network({"A": ["B", "C"], "B": [], "C": []}, 1, 3).count(100)
        (5.0, 7.0)
        """
        number = {name: index for index, name in enumerate(self.following)}
        links = [(number[a], number[b]) for a, after in self.following.items() for b in after]
        start, end = np.array(links, dtype=int).reshape(-1, 2).T
        paths, ruptures, pairs = np.ones(len(number)), 0.0, 0.0
        for size in range(1, self.most + 1):
            total = float(paths.sum())
            # Paths shorter than the minimum are walked too, so they count towards the limit.
            if size >= self.fewest or total > stop_at:
                ruptures, pairs = ruptures + total, pairs + size * total
            if total == 0 or ruptures > stop_at:
                break
            paths = np.bincount(end, paths[start], len(number)).astype(float)
        return ruptures, pairs


def networks(tables: "Tables", faults: set[str]) -> dict[str, Network]:
    """The networks of these faults. Links to unknown segments are left out."""
    if not faults:
        return {}
    segments = tables["segment"][tables["segment"]["fault"].isin(faults)].sort_values("position", kind="stable")
    following: dict[str, dict[str, list[str]]] = {}
    for fault, segment in zip(segments["fault"].tolist(), segments["segment"].tolist()):
        following.setdefault(fault, {})[segment] = []
    ruled, tiled = ruled_faults(tables) & following.keys(), tiled_faults(tables)
    links = tables["segment_link"][~tables["segment_link"]["fault"].isin(ruled)]
    steps = links[["fault", "from_segment", "to_segment"]].to_numpy().tolist()
    if connected := ruled - tiled:
        steps += _steps_both_ways(tables, segments[segments["fault"].isin(connected)])
    for fault, a, b in steps:
        if a in following.get(fault, ()) and b in following[fault]:
            following[fault][a].append(b)
    for fault in following.keys() - set(links["fault"]) - ruled:
        for a, b in pairwise(following[fault]):
            following[fault][a].append(b)
    limits = tables["fault"][["fault", "min_segments", "max_segments"]]
    sizes = {fault: (fewest, most) for fault, fewest, most in limits.to_numpy(dtype=object, na_value=0)}
    only_listed, found = listing_only(tables), {}
    for fault, after in following.items():
        fewest, most = sizes.get(fault, (0, 0))
        found[fault] = Network(
            after, fewest or 1, most or len(after), fault not in only_listed, fault in ruled, fault in tiled
        )
    return found


def _steps_both_ways(tables: "Tables", segments: "pd.DataFrame") -> list[tuple[str, str, str]]:
    """Along the parents of these segments of connected faults, and across their connections, allowed or not."""
    steps, fault_of = [], {}
    latest: dict[str, str] = {}
    for fault, parent, segment in zip(segments["fault"], parent_names(segments), segments["segment"]):
        if parent in latest:
            steps.append((fault, latest[parent], segment))
        latest[parent], fault_of[parent] = segment, fault
    for parent, other, a, b in tables["parent_connection"][CONNECTION_ENDS].to_numpy():
        if parent in fault_of and fault_of[parent] == fault_of.get(other):
            steps.append((fault_of[parent], a, b))
    return [*steps, *((fault, b, a) for fault, a, b in steps)]


def parent_names(segments: "pd.DataFrame") -> "pd.Series":
    """A segment that has no parent is a mapped fault by itself."""
    return segments["parent"].where(segments["parent"].notna(), segments["segment"])


def named_fault(parent: str) -> str:
    """The fault that a parent is part of, going by its name.

    >>> named_fault("San Andreas (Carrizo)"), named_fault("Garlock, west")
    ('San Andreas', 'Garlock')
    """
    return re.split(r" ?[(\[]|, ", parent)[0].strip() or parent


def connected_faults(tables: "Tables") -> set[str]:
    """Those that `connect` has made."""
    return set(tables["fault"].loc[tables["fault"]["connected"].fillna(False), "fault"])


def tiled_faults(tables: "Tables") -> set[str]:
    return set(tables["segment"].loc[tables["segment"]["tile_row"].notna(), "fault"])


def ruled_faults(tables: "Tables") -> set[str]:
    """Those whose ruptures come from the table rupture_rule, and not from links."""
    return connected_faults(tables) | tiled_faults(tables)


def listing_only(tables: "Tables") -> set[str]:
    """The faults that generate no ruptures."""
    return set(tables["fault"].loc[~tables["fault"]["generate_ruptures"].fillna(True), "fault"])
