"""What the HTML report opens with, besides the run's own warnings."""

from faultrates.reports.report import Scope
from faultrates.schema.problems import listing
from faultrates.schema.settings import OWN_SETTINGS


def own_scaling(scope: Scope) -> list[str]:
    """The faults on which the settings that a report names did not hold."""
    return [
        f"some faults have their own {key}, whatever the branch: {listing(own, 6)}"
        for key in OWN_SETTINGS
        if (
            own := scope.database.column(
                f"SELECT own_{key} || ' on ' || fault FROM fault WHERE own_{key} IS NOT NULL ORDER BY fault"
            )
        )
    ]


def sites_outside_bounds(scope: Scope) -> list[str]:
    rows = scope.records(
        """SELECT fault, site, sum(weight * rate_per_yr) / sum(weight) AS rate, coalesce(lower95_per_yr,
        observed_rate_per_yr - 1.96 * nullif(sigma_per_yr, 0)) AS low,
        coalesce(upper95_per_yr, observed_rate_per_yr + 1.96 * nullif(sigma_per_yr, 0)) AS high
        FROM site_residual WHERE run = $run GROUP BY fault, site, low, high HAVING rate < low OR rate > high
        ORDER BY 1, 2"""
    )
    sites = [
        f"{row['site']} on {row['fault']} "
        f"({'above' if row['high'] is not None and row['rate'] > row['high'] else 'below'})"
        for row in rows
    ]
    return [f"the mean modelled event rate is outside the trench's 95% bounds at {listing(sites)}"] if sites else []
