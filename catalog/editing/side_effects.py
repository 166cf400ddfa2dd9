"""What an edit does besides what it says. Only the study before and after it, together, can show these."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from faultrates.schema.frames import Tables, key_index, records
from faultrates.schema.network import connected_faults, networks
from faultrates.schema.problems import Problem, counted, listing
from faultrates.schema.ranges import ENDS
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Wholes

_SEGMENT = ["fault", "segment"]


def check(old: Tables, new: Tables) -> Iterator[Problem]:
    """Warnings of segments that have become neighbours, earthquakes that have replaced others, and outdated ranges."""
    yield from _unlinked(old, new)
    if len(old["earthquake"]) and new["earthquake"] is not old["earthquake"]:
        yield from _replaced_earthquakes(old["earthquake"], new["earthquake"])
    if new["slip_rate"] is not old["slip_rate"]:
        yield from _ranges_left_behind(old["slip_rate"], new["slip_rate"])
    if connected_faults(old):
        yield from _of_connected_faults(old, new)
    before, after = (key_index(study["segment"], _SEGMENT) for study in (old, new))
    if len(before):
        yield from _closed_gaps(old, new, old["segment"][~before.isin([*after, *_recut(old, new)])])


def _recut(old: Tables, new: Tables) -> list[str]:
    """The keys of the subsections whose wholes have other subsections now. They leave no gap."""
    if old["mapped_segment"] is new["mapped_segment"]:
        return []
    now = Wholes(new).by_key
    changed = (whole for key, whole in Wholes(old).by_key.items() if key in now and now[key].grid != whole.grid)
    return [f"{whole.fault}\x1f{name}" for whole in changed for name in whole.subsections]


def _replaced_earthquakes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[Problem]:
    """Two files that both number their earthquakes from 1 give different ones the same id."""
    both = new.merge(old.drop_duplicates("earthquake"), on="earthquake", suffixes=("", " before"))
    both = both[both["time"] != both["time before"]]
    # A revised earthquake keeps its month, though perhaps not its hour.
    replaced = (
        both[[str(now)[:7] != str(was)[:7] for now, was in zip(both["time"], both["time before"])]]
        if len(both)
        else both
    )
    if len(replaced):
        first = replaced.iloc[0]
        yield Problem(
            f"{counted(len(replaced), 'earthquake')} took the place of others with the same ids and other dates, as "
            f"{first['earthquake']!r} of {first['time']} did that of {first['time before']}. If they are different "
            "earthquakes, `faultrates revert`, and import with `--map earthquake=` to have new ids made",
            severity="warning",
        )


def _ranges_left_behind(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[Problem]:
    """A range that was typed with one slip rate still limits the draws of the next."""
    low, high = ENDS["slip_rate_mm_yr"]
    ranged, had = (rows.dropna(subset=[low, high]) for rows in (new, old))
    if ranged.empty or had.empty:
        return
    both = ranged.merge(had, on=[*INPUTS["slip_rate"].key, low, high], suffixes=("", " before"))
    now, was = (both[[f"slip_rate_mm_yr{when}", f"sigma_mm_yr{when}"]].to_numpy(float) for when in ("", " before"))
    for row in records(both[~np.isclose(now, was, atol=0, equal_nan=True).all(axis=1)][:1]):
        yield Problem(
            f"the slip rate of {row['segment']} still has its range of {row[low]:g} to {row[high]:g} mm/yr, within "
            f"which `sample` draws it; change or clear {low} and {high} if that no longer holds",
            severity="warning",
        )


def _unlinked(old: Tables, new: Tables) -> Iterator[Problem]:
    lost = set(old["segment_link"]["fault"]) - set(new["segment_link"]["fault"])
    for fault, network in networks(new, lost).items() if lost else ():
        if network.most > 1 and not network.ruled:
            message = f"fault {fault!r} has no links left, so its segments are now a chain in position order"
            yield Problem(message, severity="warning")


def _of_connected_faults(old: Tables, new: Tables) -> Iterator[Problem]:
    released = connected_faults(old) - connected_faults(new) - set(new["segment_link"]["fault"])
    segments = new["segment"][new["segment"]["fault"].isin(released)]
    parents = segments["parent"].groupby(segments["fault"]).nunique()
    if chains := parents.index[parents > 1].tolist():
        yield Problem(
            f"{listing(map(repr, chains), 4)} is no longer connected, so its parents are now one chain in position "
            "order. If that is not meant, `faultrates revert`",
            severity="warning",
        )


def _closed_gaps(old: Tables, new: Tables, removed: pd.DataFrame) -> Iterator[Problem]:
    """On a chain, the segments on either side of one that is removed become neighbours."""
    chains = set(removed["fault"]) - set(old["segment_link"]["fault"]) - set(new["segment_link"]["fault"])
    before = networks(old, chains) if chains else {}
    for fault, network in networks(new, chains).items() if chains else ():
        order = {name: place for place, name in enumerate(before[fault].following)}
        for first, second in pairwise(network.following) if network.generates and network.most > 1 else ():
            between = list(order)[order[first] + 1 : order[second]] if {first, second} <= order.keys() else []
            if between and network.following.keys().isdisjoint(between) and second in network.following[first]:
                yield Problem(
                    f"with {listing(between, 4)} gone, {first} and {second} of fault {fault!r} are now neighbours, and "
                    f"ruptures will jump between them. To keep them apart, add {first}+{second} to excluded_rupture "
                    "with containing=true, or make them separate faults",
                    severity="warning",
                )
