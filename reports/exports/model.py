"""The sources of one branch, or of the weighted mean, as an export takes them."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from faultrates.reports.exports.surfaces import Surface, by_segment
from faultrates.reports.report import Scope
from faultrates.schema.problems import listing

log = logging.getLogger(__name__)

# With a forecast, each rate is scaled to the Poisson rate that gives the source's mean probability.
_SOURCES = """
WITH
chosen AS (
    SELECT run, branch_id, weight / sum(weight) OVER () AS share FROM result_branch
    WHERE run = $run AND coalesce(branch = $only, true) AND (rate_model = 'segmented' OR NOT $whole_segments)
),
total AS (
    SELECT rupture_id, sum(share * rate_per_yr) AS rate, sum(share * moment_rate_nm_yr) AS moment_rate,
        sum(share * magnitude) / sum(share) AS magnitude,
        sum(share * scaling_constant) / sum(share) AS scaling_constant
    FROM result_rate JOIN chosen USING (run, branch_id) GROUP BY rupture_id
),
bins AS (
    SELECT rupture_id, list(magnitude ORDER BY magnitude) AS magnitudes, list(rate ORDER BY magnitude) AS rates
    FROM (
        SELECT rupture_id, magnitude, sum(share * rate_per_yr) AS rate
        FROM result_magnitude JOIN chosen USING (run, branch_id) WHERE rate_per_yr > 0 AND $binned GROUP BY ALL
    ) GROUP BY rupture_id
),
chance AS (
    SELECT rupture_id, -ln(1 - least(sum(share * probability), 1 - 1e-12)) / any_value(duration_yr) AS rate,
        -- Such a probability has no digits left to tell a rate by.
        sum(share * poisson_probability) > 1 - 1e-9 AS certain
    FROM result_probability JOIN (
        SELECT run, forecast, leaf_id, duration_yr, weight / sum(weight) OVER () AS share
        FROM forecast_branch WHERE forecast = $window AND (run, branch_id) IN (SELECT (run, branch_id) FROM chosen)
    ) USING (run, forecast, leaf_id)
    WHERE min_magnitude = 0 GROUP BY rupture_id
)
SELECT rupture_id, fault, rupture, kind, length_km, area_km2, segment_ids, listed.rake_deg, total.rate,
    coalesce((log10(nullif(moment_rate, 0) / nullif(total.rate, 0)) - moment_constant) / 1.5, total.magnitude),
    magnitudes, rates, if($window IS NULL OR certain, 1, coalesce(chance.rate / nullif(total.rate, 0), 0)),
    scaling_constant
FROM result_rupture JOIN total USING (rupture_id) JOIN result_run USING (run)
LEFT JOIN bins USING (rupture_id) LEFT JOIN chance USING (rupture_id)
LEFT JOIN (SELECT fault, rupture, rake_deg FROM listed_rupture) AS listed USING (fault, rupture)
WHERE run = $run AND (kind = 'segmented' OR NOT $whole_segments) ORDER BY rupture_id"""


@dataclass(frozen=True)
class Source:
    number: int
    fault: str
    name: str
    kind: str
    length_km: float
    area_km2: float
    #: Its places in the list of surfaces.
    sections: list[int]
    rake_deg: float
    rate_per_yr: float
    #: That of the mean moment. With the mean magnitude, rate × moment would be 7% short.
    magnitude: float
    bins: list[tuple[float, float]]
    #: Given only if its ruptures float on its surface.
    scaling_constant: float | None

    @property
    def has_nodes(self) -> bool:
        return self.kind in ("gridded", "shear_zone")


def located(sources: Iterable[Source], *, quiet: bool = False) -> Iterator[Source]:
    """Those that have a rate and a place. The user is told of any that lack the place."""
    lost = []
    for source in sources:
        if source.rate_per_yr > 0 and (source.sections or source.has_nodes):
            yield source
        elif source.rate_per_yr > 0:
            lost.append(source.fault)
    if lost and not quiet:
        log.warning("left out, for want of geometry: %s", listing(dict.fromkeys(lost)))


def read_sources(
    scope: Scope,
    surfaces: list[Surface],
    *,
    whole_segments: bool = False,
    forecast: str | None = None,
    binned: bool = True,
) -> Iterator[Source]:
    """With `whole_segments`, only the segmented branches and their ruptures. Imported rates have one magnitude each."""
    places = by_segment(surfaces)
    rakes = np.array([surface.area_km2 * np.exp(1j * np.radians(surface.rake_deg)) for surface in surfaces])
    binned = binned and not scope.value(
        "SELECT bool_and(use_listed = 'rates' AND mag_sigma = 0) FROM branch WHERE run = $run"
    )
    rows = scope.database.execute(
        _SOURCES, run=scope.run, only=scope.branch, whole_segments=whole_segments, window=forecast, binned=binned
    )
    while batch := rows.fetchmany(10_000):
        for number, fault, name, kind, length, area, segment_ids, rake, *sizes in batch:
            rate, magnitude, magnitudes, rates, gain, constant = sizes
            sections = [place for segment in segment_ids or [-number] for place in places.get(segment, ())]
            area = area or sum(surfaces[place].area_km2 for place in sections)
            rake = float(np.degrees(np.angle(rakes[sections].sum()))) if rake is None else rake
            bins = [(one, part * gain) for one, part in zip(magnitudes or [magnitude], rates or [rate])]
            yield Source(
                number, fault, name, kind, length, area, sections, rake, rate * gain, magnitude, bins, constant
            )
