"""The floating sources of Type-A faults, on unsegmented branches."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.fault_inputs import FLOATING_SOURCES, Study
from faultrates.solver.pieces.stretch import SHARED_SETTINGS, Stretch
from faultrates.solver.pieces.work import only
from faultrates.solver.rates import floating


def relevant(settings: RateSettings) -> RateSettings | None:
    if settings.rate_model != "unsegmented":
        return None
    return only(settings, "floating_b_value", *SHARED_SETTINGS)


def pieces(study: Study, settings: RateSettings) -> Iterator[Stretch]:
    absent, segments = study.slip_rates(settings.deformation_model)["absent"], study.segments
    for source in study.sources(_of_type_a):
        whole = np.array(source["segment_ids"]) - 1
        if len(index := whole[~absent[whole]]):
            length, area = (source[size] / segments[size][whole].sum() for size in ("length_km", "area_km2"))
            common = replace(settings, deformation_model=None)
            yield Stretch((source["rupture_id"],), index + 1, study.sites, common, floating.unsegmented, (length, area))


def _of_type_a(study: Study) -> list[dict[str, Any]]:
    return [source | {"kind": "floating"} for source in floating_sources(study) if source["fault"] not in study.type_b]


def floating_sources(study: Study) -> list[dict[str, Any]]:
    """The stated floating sources, and one for each strand of the segments that they leave."""
    sources, segments = (
        study.database.records(FLOATING_SOURCES.format("magnitude IS NULL"), run=study.run),
        study.segments,
    )
    left = set(segments["segment_id"].tolist()) - {number for source in sources for number in source["segment_ids"]}
    strands = floating.strands(left, study.database.rows("SELECT from_segment_id, to_segment_id FROM segment_step"))
    sizes = Counter(segments["fault"])
    for strand in strands:
        index = np.array(strand) - 1
        fault, (first, last) = segments["fault"][index[0]], segments["segment"][index[[0, -1]]]
        name = fault if len(strand) == sizes[fault] else f"{fault} ({first}{f' to {last}' * (first != last)})"
        totals = {size: float(segments[size][index].sum()) for size in ("length_km", "area_km2")}
        sources.append({"fault": fault, "rupture": name, "segment_ids": strand, **totals})
    return sorted(sources, key=lambda source: source["segment_ids"])
