"""Where each segment lies along its floating source. That is the scale of a trench site's position_km."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from faultrates.schema import geometry
from faultrates.schema.frames import Tables, records
from faultrates.schema.network import connected_faults, networks
from faultrates.schema.strands import strand_name, strands
from faultrates.schema.wholes import Key


@dataclass(frozen=True)
class Extent:
    """A segment's length, and where it starts and ends on the scale of a trench site's position_km."""

    length_km: float
    start_km: float
    end_km: float


def extents_of(study: Tables, faults: set[str]) -> tuple[dict[Key, Extent], dict[Key, list[str]]]:
    """For these faults: each segment's length and place; and the segments of each source, by its fault and its name."""
    length_km, extents, sources = _lengths_km(study, faults), {}, {}
    for fault, name, segments, typed_km in _sources(study, faults):
        lengths = np.array([length_km[fault, segment] for segment in segments])
        edges = np.append(0, np.cumsum(lengths)) * (typed_km or lengths.sum()) / lengths.sum()
        sources[fault, name] = segments
        for segment, *sizes in zip(segments, lengths.tolist(), edges.tolist(), edges[1:].tolist()):
            extents[fault, segment] = Extent(*sizes)
    return extents, sources


def _lengths_km(study: Tables, faults: set[str]) -> dict[Key, float]:
    segments, sections = (study[name][study[name]["fault"].isin(faults)] for name in ("segment", "section"))
    mapped: dict[Key, float] = defaultdict(float)
    for fault, segment, trace in zip(sections["fault"], sections["segment"], sections["trace"]):
        mapped[fault, segment] += geometry.length_km(geometry.read_trace(trace))
    return dict(zip(zip(segments["fault"], segments["segment"]), segments["length_km"])) | mapped


def _sources(study: Tables, faults: set[str]) -> Iterator[tuple[str, str, list[str], float | None]]:
    """As the solver has them: those that are typed, and the strands of the rest. Each has any length that is typed."""
    typed, taken = study["floating_source"], set()
    for row in records(typed[typed["magnitude"].isna() & typed["fault"].isin(faults)]):
        yield row["fault"], row["floating_source"], row["segments"].split("+"), row["length_km"]
        taken |= {(row["fault"], name) for name in row["segments"].split("+")}
    segments, connected = study["segment"], connected_faults(study)
    parent = dict(zip(zip(segments["fault"], segments["segment"]), segments["parent"].fillna(segments["segment"])))
    for fault, network in networks(study, faults).items():
        names, place = list(network.following), network.places
        steps = [
            (place[a], place[b])
            for a, after in network.following.items()
            for b in after
            if fault not in connected or (parent[fault, a] == parent[fault, b] and place[a] < place[b])
        ]
        for strand in strands([place[name] for name in names if (fault, name) not in taken], steps):
            run = [names[number] for number in strand]
            yield fault, strand_name(fault, run, is_all=len(run) == len(names)), run, None
