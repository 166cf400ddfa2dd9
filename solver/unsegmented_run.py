"""Solving and storing a run's unsegmented branches."""

from collections import Counter
from typing import Any

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.arrays import Floats, Integers
from faultrates.solver.fault_inputs import Study
from faultrates.solver.rates import floating
from faultrates.solver.rates.moment import moment_from_slip
from faultrates.solver.result_buffer import ResultBuffer

_STATED = """
SELECT fault, floating_source AS rupture, list(segment_id ORDER BY ordinal) AS segment_ids,
    coalesce(member.length_km, sum(segment_detail.length_km)) AS length_km,
    coalesce(member.area_km2, sum(segment_detail.area_km2)) AS area_km2
FROM (
    SELECT *, unnest(names) AS segment, generate_subscripts(names, 1) AS ordinal
    FROM (SELECT *, string_split(segments, '+') AS names FROM floating_source)
) AS member JOIN segment_detail USING (fault, segment)
GROUP BY fault, floating_source, member.length_km, member.area_km2"""


def solve_branches(study: Study, settings: dict[int, RateSettings], results: ResultBuffer) -> None:
    """`settings` is by branch number."""
    sources = study.add_sources("floating", floating_sources(study))
    segments = study.segments
    for branch_id, one in settings.items():
        slips = study.slip_rates(one.deformation_model)
        target = slips["slip_rate_mm_yr"] * one.reduction
        for source in sources:
            whole = np.array(source["segment_ids"]) - 1
            if len(index := whole[~slips["absent"][whole]]):
                length, area = (
                    source[size] * segments[size][index].sum() / segments[size][whole].sum()
                    for size in ("length_km", "area_km2")
                )
                moment_rate = float(moment_from_slip(segments["area_km2"][index], target[index] * 1e-3).sum())
                ruptures = floating.unsegmented(length, area, moment_rate, one)
                key = {"branch_id": branch_id, "rupture_id": source["rupture_id"]}
                results.add(
                    "result_rate",
                    **key,
                    magnitude=floating.upper_magnitude(area, one),
                    rate_per_yr=ruptures.rate_per_yr.sum(),
                    moment_rate_nm_yr=moment_rate,
                    scaling_constant=ruptures.scaling_constant,
                )
                slip_rate = store_floating(results, key, study, index, ruptures)
                results.add(
                    "result_slip",
                    branch_id=branch_id,
                    segment_id=index + 1,
                    target_mm_yr=target[index],
                    sigma_mm_yr=slips["sigma_mm_yr"][index] * one.reduction,
                    slip_rate_mm_yr=slip_rate,
                    solved_slip_rate_mm_yr=slip_rate,
                )


def floating_sources(study: Study) -> list[dict[str, Any]]:
    """The stated floating sources, and one for each strand of the segments that they leave."""
    sources, segments = study.database.records(_STATED), study.segments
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


def store_floating(
    results: ResultBuffer, key: dict[str, int], study: Study, index: Integers, ruptures: floating.Floating
) -> Floats:
    """Store what a floating source gives its bins, segments and sites; returns the segments' slip rates."""
    lengths, sites = study.segments["length_km"][index], study.sites
    coverage = ruptures.coverage(lengths)
    results.add("result_magnitude", **key, magnitude=ruptures.centres, rate_per_yr=ruptures.rate_per_yr)
    results.add(
        "result_floating",
        **key,
        segment_id=index[:, None] + 1,
        magnitude=ruptures.centres,
        rate_per_yr=coverage * ruptures.rate_per_yr,
    )
    site, segment = np.nonzero(sites["segment_id"][:, None] == index + 1)
    middles = (np.cumsum(lengths) - lengths / 2) * ruptures.length_km / lengths.sum()
    positions = np.where(np.isnan(sites["position_km"][site]), middles[segment], sites["position_km"][site])
    results.add(
        "result_visible",
        branch_id=key["branch_id"],
        site_id=sites["site_id"][site],
        rate_per_yr=ruptures.visible_rate_per_yr(positions),
    )
    return ruptures.slip_rate_mm_yr(coverage)
