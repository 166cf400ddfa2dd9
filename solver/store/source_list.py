"""A run's sources other than ruptures of whole segments: describing them, and storing them under a number."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from faultrates.schema.problems import listing
from faultrates.solver.store.run_inputs import RunInputs

#: The rows of floating_source that have a magnitude, or those that have none.
_FLOATING_SOURCES = """
SELECT fault, floating_source AS name, magnitude, rate_per_yr, list(segment_id ORDER BY ordinal) AS segment_ids,
    coalesce(member.length_km, sum(part.length_km)) AS length_km,
    coalesce(member.area_km2, sum(part.area_km2)) AS area_km2
FROM (
    SELECT *, unnest(names) AS segment, generate_subscripts(names, 1) AS ordinal
    FROM (SELECT *, string_split(segments, '+') AS names FROM floating_source WHERE (magnitude IS NOT NULL) = $fixed)
) AS member JOIN result_segment AS part USING (fault, segment) WHERE run = $run
GROUP BY fault, floating_source, magnitude, rate_per_yr, member.length_km, member.area_km2
ORDER BY fault, floating_source"""
_IN_THE_RUN = "FROM result_rupture WHERE run = $run"


@dataclass(frozen=True)
class ListedSource:
    """A source as the view `source_rate` names it, before it has a rate."""

    fault: str
    name: str
    kind: str
    #: The column of the report total-mfd that it counts in.
    category: str = "type_a"
    #: True if it is left out of the study's totals.
    separate: bool = False
    #: The segments that it lies on, if any, and its size on them.
    segment_ids: list[int] = field(default_factory=list)
    length_km: float | None = None
    area_km2: float | None = None
    #: Whatever else its kind needs in order to work out its rates. This is not stored.
    details: Any = None
    #: If it is what some deformation models leave of a source, all the segments of that source.
    whole_segment_ids: list[int] | None = None
    #: Given by `store_sources`.
    rupture_id: int = 0


def on_segments(inputs: RunInputs, fault: str, name: str, kind: str, segment_ids: list[int]) -> ListedSource:
    """A source that is as long and as large as these segments together."""
    places = np.array(segment_ids) - 1
    length_km, area_km2 = (float(inputs.segments[size][places].sum()) for size in ("length_km", "area_km2"))
    return ListedSource(fault, name, kind, segment_ids=segment_ids, length_km=length_km, area_km2=area_km2)


def typed_floating_sources(inputs: RunInputs, *, fixed_magnitude: bool) -> list[ListedSource]:
    """The rows of floating_source with a magnitude, or those without. Their details are that and their rate."""
    if not inputs.has_rows("floating_source"):
        return []
    kind = "fixed_magnitude" if fixed_magnitude else "floating"
    return [
        ListedSource(kind=kind, details=(row.pop("magnitude"), row.pop("rate_per_yr")), **row)
        for row in inputs.database.records(_FLOATING_SOURCES, run=inputs.run, fixed=fixed_magnitude)
    ]


def in_each_deformation_model(inputs: RunInputs, sources: Iterable[ListedSource]) -> Iterator[ListedSource]:
    """Each source on segments, once for each set of them that exists in some deformation model.

    Where segments are absent, what is left is a source of its own, with its own name, size and place.
    """
    models = [None, *filter(None, inputs.model_names("deformation_model"))]
    for source in sources:
        whole = np.array(source.segment_ids)
        found = [inputs.stretches(whole, model) for model in models]
        parted = {tuple(stretch) for stretches in found if len(stretches) > 1 for stretch in stretches}
        for present in dict.fromkeys(tuple(stretch) for stretches in found for stretch in stretches):
            yield source if len(present) == len(whole) else _part_of(inputs, source, list(present), present in parted)


def _part_of(inputs: RunInputs, source: ListedSource, present: list[int], is_one_of_several: bool) -> ListedSource:
    segments, kept, whole = inputs.segments, np.array(present) - 1, np.array(source.segment_ids) - 1
    length_km, area_km2 = (
        float(getattr(source, size) * segments[size][kept].sum() / segments[size][whole].sum())
        for size in ("length_km", "area_km2")
    )
    which = f"without {listing(segments['segment'][np.setdiff1d(whole, kept)], 3)}"
    if is_one_of_several:
        which = f"on {' to '.join(dict.fromkeys(segments['segment'][kept[[0, -1]]]))}"
    return replace(
        source,
        name=f"{source.name} {which}",
        segment_ids=present,
        length_km=length_km,
        area_km2=area_km2,
        whole_segment_ids=source.segment_ids,
    )


def existing_in(inputs: RunInputs, sources: Iterable[ListedSource], model: str | None) -> list[ListedSource]:
    """Of the sources that `in_each_deformation_model` gave, those of one model."""
    return [
        source
        for source in sources
        if source.segment_ids in inputs.stretches(np.array(source.whole_segment_ids or source.segment_ids), model)
    ]


def store_sources(inputs: RunInputs, sources: Iterable[ListedSource], *, can_renew: bool) -> list[ListedSource]:
    """Store the sources that the run does not have yet, with their kind's traits. Return them all, numbered."""
    if not (sources := list(sources)):
        return []
    database, run = inputs.database, inputs.run
    stored = {
        (kind, fault, name, *segment_ids): number
        for kind, fault, name, segment_ids, number in database.rows(
            f"SELECT kind, fault, rupture, segment_ids, rupture_id {_IN_THE_RUN} AND NOT whole_segments", run=run
        )
    }
    last = database.value(f"SELECT coalesce(max(rupture_id), 0) {_IN_THE_RUN}", run=run)
    numbered: list[ListedSource] = []
    new_rows: list[dict[str, Any]] = []
    for source in sources:
        number = stored.get((source.kind, source.fault, source.name, *source.segment_ids))
        if number is None:
            number = last + len(new_rows) + 1
            columns = ("fault", "kind", "category", "separate", "segment_ids", "length_km", "area_km2")
            key = {"run": run, "rupture_id": number, "rupture": source.name}
            traits = {"whole_segments": False, "can_renew": can_renew}
            new_rows.append(key | traits | {column: getattr(source, column) for column in columns})
        numbered.append(replace(source, rupture_id=number))
    database.insert_records("result_rupture", new_rows)
    return numbered
