"""The links between a fault's segments, as far as validation needs them. The views list the ruptures."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from faultrates.schema.problems import suggest

if TYPE_CHECKING:  # `solve` counts ruptures with this module, and must not wait for pandas
    from faultrates.schema.frames import Tables


@dataclass(frozen=True)
class Network:
    """One fault: each segment with those that can follow it, and the limits on a rupture's size."""

    following: dict[str, list[str]]
    fewest: int
    most: int
    #: False if the fault has only listed ruptures.
    generates: bool = True

    def cycle(self) -> list[str]:
        """The segments round one loop of links, or nothing."""
        try:
            TopologicalSorter(self.following).prepare()
        except CycleError as error:
            return error.args[1][::-1]
        return []

    def is_path(self, names: list[str]) -> bool:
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
    segments = tables["segment"][tables["segment"]["fault"].isin(faults)].sort_values("position", kind="stable")
    following: dict[str, dict[str, list[str]]] = {}
    for fault, segment in zip(segments["fault"].tolist(), segments["segment"].tolist()):
        following.setdefault(fault, {})[segment] = []
    links = tables["segment_link"]
    for fault, a, b in links[["fault", "from_segment", "to_segment"]].to_numpy():
        if a in following.get(fault, ()) and b in following[fault]:
            following[fault][a].append(b)
    for fault in following.keys() - set(links["fault"]):
        for a, b in pairwise(following[fault]):
            following[fault][a].append(b)
    limits = tables["fault"][["fault", "min_segments", "max_segments"]]
    sizes = {fault: (fewest, most) for fault, fewest, most in limits.to_numpy(dtype=object, na_value=0)}
    only_listed = listing_only(tables)
    return {
        fault: Network(
            after, sizes.get(fault, (0, 0))[0] or 1, sizes.get(fault, (0, 0))[1] or len(after), fault not in only_listed
        )
        for fault, after in following.items()
    }


def listing_only(tables: "Tables") -> set[str]:
    """The faults that generate no ruptures."""
    return set(tables["fault"].loc[~tables["fault"]["generate_ruptures"].fillna(True), "fault"])
