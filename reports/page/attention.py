"""What the HTML report opens with, besides the run's own warnings."""

from faultrates.reports.report import ON_FAULT, Scope
from faultrates.schema.problems import counted, listing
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


def verdict(scope: Scope) -> list[str]:
    """In words, how well the slip rates are met on the chosen branch, and where they are met worst."""
    rows = scope.records(
        f"""SELECT coalesce(parent, fault) AS name, segment, solved_residual AS sigmas,
            target_mm_yr, solved_slip_rate_mm_yr
        FROM slip_residual JOIN (SELECT run, segment_id, parent FROM internal_segment) USING (run, segment_id)
        WHERE run = $run AND branch = $branch AND {ON_FAULT} AND solved_residual IS NOT NULL
            AND fault NOT IN (SELECT fault FROM internal_source WHERE run = $run AND kind = 'characteristic')
        ORDER BY abs(solved_residual) DESC, segment_id"""
    )
    if not rows:
        return []
    worst, off = rows[0], sum(abs(row["sigmas"]) > 2 for row in rows)
    several = scope.value("SELECT count(*) > 1 FROM branch WHERE run = $run")
    where = f" on branch {scope.chosen_branch}" if several else ""
    # By chance alone, one datum in twenty is two sigmas off.
    how = "well" if not off else "fairly well" if off <= len(rows) / 20 else "poorly"
    words = (
        f"The model fits the slip rates {how}{where}: of {counted(len(rows), 'segment')} with a sigma, "
        f"{f'{off:,}' if off else 'none'} {'are' if off > 1 else 'is'} more than two sigmas off."
    )
    if abs(worst["sigmas"]) < 0.005:
        return [words]
    return [
        f"{words} The worst-fitted fault is {worst['name']}: {worst['segment']} gets "
        f"{worst['solved_slip_rate_mm_yr']:.3g} mm/yr for a target of {worst['target_mm_yr']:.3g}, which is "
        f"{abs(worst['sigmas']):.2f} sigmas off."
    ]
