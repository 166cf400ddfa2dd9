"""Segments and links must give a sound, finite set of ruptures, and rupture names must be among them."""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np

from faultrates.schema.frames import Row, Tables, blame, key_index
from faultrates.schema.limits import BYTES_TO_INVERT_A_PAIR, MAX_RUPTURE_SEGMENTS, MAX_RUPTURES
from faultrates.schema.network import PROPOSED, Network, listing_only, networks, ruled_faults
from faultrates.schema.problems import Problem, suggest
from faultrates.schema.tables import INPUTS

#: A laptop's. A study that needs more gets a warning when it is typed.
USUAL_MEMORY_BYTES = 8e9
FREE_FORM = ("listed_rupture", "excluded_rupture")


def check(tables: Tables, passed: Collection[str] = ()) -> Iterator[Problem]:
    linked = networks(tables, set(tables["segment_link"]["fault"]) - ruled_faults(tables))
    yield from _segments(tables)
    yield from _size_limits(tables)
    loops = list(_cycles(tables, linked))
    yield from loops or _count(tables, linked)
    yield from _loose_segments(tables, linked)
    yield from _paths(tables)
    if not {"segment", *FREE_FORM}.issubset(passed):
        yield from _free_form_names(tables)
    if len(tables["floating_source"]):
        yield from _floating_overlaps(tables)


def _segments(tables: Tables) -> Iterator[Problem]:
    segments = tables["segment"]
    joined = segments[np.array(["+" in name for name in segments["segment"].tolist()], dtype=bool)]
    yield from blame("segment", joined, "segment", "must not hold +, which joins a rupture's segments")
    tied = segments[segments.duplicated(["fault", "position"]) & segments["position"].notna()]
    yield from blame("segment", tied, "position", "another segment of the fault has this position; renumber")


def _size_limits(tables: Tables) -> Iterator[Problem]:
    faults = tables["fault"]
    crossed = faults[(faults["min_segments"] > faults["max_segments"]).fillna(False)]
    yield from blame("fault", crossed, "min_segments", "is above max_segments; lower it")
    sizes = faults["fault"].map(tables["segment"]["fault"].value_counts())
    short = faults[(faults["min_segments"] > sizes).fillna(False)]
    yield from blame("fault", short, "min_segments", "is more segments than the fault has; lower it")
    yield from blame("fault", faults[sizes.isna()], "fault", "has no segments yet", "warning")


def _cycles(tables: Tables, linked: dict[str, Network]) -> Iterator[Problem]:
    links = tables["segment_link"]
    for fault, network in linked.items():
        if loop := network.cycle():
            last = (links["fault"] == fault) & (links["from_segment"] == loop[-2]) & (links["to_segment"] == loop[-1])
            message = f"the links form a cycle, {' → '.join(loop)}; list each link once, all in one direction"
            yield from blame("segment_link", links[last], "to_segment", message)


def _count(tables: Tables, linked: dict[str, Network]) -> Iterator[Problem]:
    """Count the ruptures before anything lists them, since forks multiply."""
    faults = tables["fault"].set_index("fault")
    size = tables["segment"]["fault"].value_counts().astype(float)
    most = np.fmin(faults["max_segments"].astype(float).reindex(size.index), size)
    fewest = faults["min_segments"].astype(float).reindex(size.index).fillna(1).clip(upper=most + 1)
    # A chain of S segments has S + 1 − k ruptures of k segments.
    sum_k = (most * (most + 1) - fewest * (fewest - 1)) / 2
    sum_k2 = (most * (most + 1) * (2 * most + 1) - (fewest - 1) * fewest * (2 * fewest - 1)) / 6
    ruptures, pairs = (size + 1) * (most - fewest + 1) - sum_k, (size + 1) * sum_k - sum_k2
    for fault, network in linked.items():
        ruptures[fault], pairs[fault] = network.count(MAX_RUPTURES)
    # A set that comes from rules is counted as it is made.
    uncounted = listing_only(tables) | ruled_faults(tables)
    ruptures, pairs = (counts[~counts.index.isin(uncounted)] for counts in (ruptures, pairs))
    for counts, limit, what in (
        (ruptures, MAX_RUPTURES, "ruptures"),
        (pairs, MAX_RUPTURE_SEGMENTS, "rupture-segment pairs"),
    ):
        if counts.sum() > limit:
            links, mend = tables["segment_link"], "set its max_segments in the fault table, or remove links"
            if links.loc[links["fault"] == counts.idxmax(), "note"].fillna("").str.startswith(PROPOSED).any():
                mend += ". Or import with --jump-km 0, and let `faultrates connect` join the faults by its rules"
            yield Problem(
                f"the study has more than {limit:,} {what}, most of them on fault {counts.idxmax()!r}; {mend}"
            )
            return
    if (needed := pairs.max() * BYTES_TO_INVERT_A_PAIR) > USUAL_MEMORY_BYTES:
        yield Problem(
            f"fault {pairs.idxmax()!r} has {ruptures[pairs.idxmax()]:,.0f} ruptures, and solving it could take up to "
            f"{needed / 1e9:.0f} GB of memory; to have fewer, set its max_segments in the fault table",
            severity="warning",
        )


def _loose_segments(tables: Tables, linked: dict[str, Network]) -> Iterator[Problem]:
    segments = tables["segment"]
    for fault, network in linked.items():
        touched = {name for a, after in network.following.items() for b in after for name in (a, b)}
        if loose := network.following.keys() - touched:
            rows = segments[(segments["fault"] == fault) & segments["segment"].isin(loose)]
            message = "is in none of the fault's links, so it ruptures alone; link it if that is not meant"
            yield from blame("segment", rows, "segment", message, "warning")


def _paths(tables: Tables) -> Iterator[Problem]:
    """A name must be a path along the links or, if it names a rupture, be among the listed ones."""
    key = ["fault", "rupture"]
    for name, table in INPUTS.items():
        rows = tables[name]
        if table.path and len(rows) and name not in FREE_FORM:
            if table.path == "rupture":
                rows = rows[~key_index(rows, key).isin(key_index(tables["listed_rupture"], key))]
            known = networks(tables, set(rows["fault"]))
            objections = [
                known[fault].objection(path.split("+"), any_size=table.path != "rupture") if fault in known else None
                for fault, path in zip(rows["fault"].tolist(), rows[table.path].tolist())
            ]
            wrong = rows.assign(objection=objections).dropna(subset="objection")
            yield from blame(name, wrong, table.path, lambda row: row["objection"])


def _free_form_names(tables: Tables) -> Iterator[Problem]:
    """Listed and excluded ruptures may join any of a fault's segments, but each only once."""
    for name in (name for name in FREE_FORM if len(tables[name])):
        rows, segments = tables[name], tables["segment"]
        known = {fault: set(names) for fault, names in segments.groupby("fault")["segment"]}
        strays, repeats = {}, []
        faults, ruptures = rows["fault"].tolist(), rows["rupture"].tolist()
        for place in _unsound(faults, ruptures, known):
            distinct = set(members := ruptures[place].split("+"))
            if unknown := distinct - known.get(faults[place], set()):
                strays[place] = min(unknown)
            if len(distinct) < len(members):
                repeats.append(place)
        wrong = rows.iloc[list(strays)].assign(stray=list(strays.values()))
        yield from blame(name, wrong[wrong["fault"].isin(segments["fault"])], "rupture", partial(_no_segment, tables))
        yield from blame(name, rows.iloc[repeats], "rupture", "names a segment twice; take one out")


def _unsound(faults: list[str], ruptures: list[str], known: dict[str, set[str]]) -> Iterator[int]:
    """The places of the ruptures that name a segment twice, or one that their fault lacks.

    In a national set, nine ruptures in ten are the one before and one more segment. Then only that is looked at.
    """
    before, members = None, set[str]()
    for place, (fault, rupture) in enumerate(zip(faults, ruptures)):
        own = known.get(fault, set())
        start, _, last = rupture.rpartition("+")
        if (fault, start) == before and last in own and last not in members:
            members.add(last)
        elif len(members := own.intersection(names := rupture.split("+"))) < len(names):
            before = None
            yield place
            continue
        before = fault, rupture


def _no_segment(tables: Tables, row: Row) -> str:
    names = tables["segment"].loc[tables["segment"]["fault"] == row["fault"], "segment"]
    return f"the fault has no segment {row['stray']!r}; {suggest(row['stray'], names)}"


def _floating_overlaps(tables: Tables) -> Iterator[Problem]:
    sources = tables["floating_source"]
    sources, fixed = (sources[sources["magnitude"].notna() == wanted] for wanted in (False, True))
    rated = sources[sources["rate_per_yr"].notna()]
    yield from blame("floating_source", rated, "rate_per_yr", "needs a magnitude; give one, or clear this")
    for size in ("length_km", "area_km2"):
        yield from blame("floating_source", fixed[fixed[size].notna()], size, "is unused beside a magnitude; clear it")
    members = sources.assign(segment=sources["segments"].str.split("+")).explode("segment")
    yield from blame(
        "floating_source",
        members[members.duplicated(["fault", "segment"])],
        "segments",
        lambda row: f"{row['segment']} is in another floating source, which would count its moment twice; take it out",
    )
