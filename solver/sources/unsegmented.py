"""The floating sources of Type-A faults, on unsegmented branches."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.rates import floating
from faultrates.solver.sources.interface import only
from faultrates.solver.sources.moment_balanced import SHARED_SETTINGS, Stretch
from faultrates.solver.store.fault_inputs import FLOATING_SOURCES, Study


def relevant(settings: RateSettings) -> RateSettings | None:
    if settings.rate_model != "unsegmented":
        return None
    return only(settings, "floating_b_value", *SHARED_SETTINGS)


def pieces(study: Study, settings: RateSettings) -> Iterator[Stretch]:
    common = replace(settings, deformation_model=None)
    for source in study.sources_in(_of_type_a, settings.deformation_model):
        numbers = np.array(source["segment_ids"])
        length, area = (source[size] / study.segments[size][numbers - 1].sum() for size in ("length_km", "area_km2"))
        reduced = study.already_reduced[numbers - 1]
        yield Stretch(
            (source["rupture_id"],), numbers, reduced, study.sites, common, floating.unsegmented, (length, area)
        )


def _of_type_a(study: Study) -> list[dict[str, Any]]:
    sources = [one | {"kind": "floating"} for one in floating_sources(study) if one["fault"] not in study.type_b]
    return [one for source in sources for one in study.in_each_fault_model(source)]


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
