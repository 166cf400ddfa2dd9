"""Means, fractiles and the inputs that matter most, over a run's realizations or branches. WG99's Tables 3 and 5."""

from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.reports.tables.forecasts import IN_FORECAST, title
from faultrates.schema.problems import DataError

USUAL_MAGNITUDE = 6.7
MOST_INPUTS = 5
_RATES = "mean_rate_per_yr, 1 / nullif(mean_rate_per_yr, 0) AS recurrence_yr, p025_per_yr, p50_per_yr, p975_per_yr"
#: A source's magnitude is the mean over the branches that have one.
SOURCE_RATES = f"""
SELECT fault, name AS source_name, mean_magnitude, {_RATES}
FROM rate_fractile JOIN (
    SELECT rupture_id, sum(weight * magnitude) / sum(weight) FILTER (magnitude IS NOT NULL) AS mean_magnitude
    FROM source_rate WHERE run = $run GROUP BY rupture_id
) USING (rupture_id)
WHERE run = $run AND item = 'source' AND {ON_FAULT} ORDER BY fault, rupture_id"""


def about_fractiles(scope: Scope) -> list[str]:
    [run] = scope.records("FROM run WHERE run = $run")
    what = f"realizations, from seed {run['seed']}" if run["realizations"] else "branches"
    return [f"Over {run['branch_count']:,} {what}. p025, p50 and p975 are the 2.5%, 50% and 97.5% fractiles."]


def source_rates(scope: Scope) -> Report:
    """Every source's mean magnitude and rate, with fractiles, over the branches or realizations."""
    return scope.report("Sources", SOURCE_RATES, notes=about_fractiles(scope))


def fault_rates(scope: Scope) -> Report:
    """Each fault's total rate, with fractiles, over the branches or realizations."""
    query = f"SELECT fault, {_RATES} FROM rate_fractile WHERE run = $run AND item = 'fault' AND {ON_FAULT} ORDER BY 1"
    return scope.report(f"Run {scope.run}", query, notes=about_fractiles(scope))


def segment_rates_above(magnitude: float) -> str:
    return f"""SELECT fault, segment,
        sum(weight * rate_per_yr * least(greatest((magnitude - {float(magnitude)}) * 10 + 0.5, 0),
        1)) AS mean_rate_per_yr
    FROM segment_mfd WHERE run = $run AND {ON_FAULT} GROUP BY fault, segment, segment_id ORDER BY segment_id"""


def segment_rates(scope: Scope) -> Report:
    """Each segment's mean rate above a magnitude; by default 6.7."""
    magnitude = USUAL_MAGNITUDE if scope.min_magnitude is None else scope.min_magnitude
    query = f"SELECT *, 1 / nullif(mean_rate_per_yr, 0) AS recurrence_yr FROM ({segment_rates_above(magnitude)})"
    return scope.report(f"Segment rates above M {magnitude:g}", query)


def probability_fractiles(scope: Scope) -> Report:
    """Each fault's probability with its fractiles, and the whole study's."""
    threshold = scope.threshold()
    return scope.report(
        title(scope, f"Fractiles of the probability above M {threshold:g}"),
        f"""SELECT coalesce(fault, 'TOTAL') AS fault, mean_probability, COLUMNS('^p\\d+_')
        FROM probability_fractile WHERE {IN_FORECAST} AND min_magnitude = $only
            AND (item = 'fault' OR item = 'region' AND name = 'all') ORDER BY item, name""",
        {"only": threshold},
        notes=about_fractiles(scope),
    )


def sensitivity(scope: Scope) -> Report:
    """The inputs that matter most to each fault's probability or, before any forecast, to its rate."""
    if scope.forecasts or scope.forecast:
        threshold, what = scope.threshold(), "probability"
        rows = f"FROM probability_sensitivity WHERE {IN_FORECAST} AND min_magnitude = $only"
    else:
        threshold, what = USUAL_MAGNITUDE if scope.min_magnitude is None else scope.min_magnitude, "rate"
        # A fault whose bins begin above the threshold has its whole rate at the first of them.
        rows = f"FROM rate_sensitivity WHERE run = $run AND {ON_FAULT} AND min_magnitude >= $only "
        rows += "QUALIFY min_magnitude = min(min_magnitude) OVER (PARTITION BY fault)"
    report = scope.report(
        f"The inputs that matter most to the {what} above M {threshold:g}",
        f"""SELECT fault, input, variance_share, correlation FROM ({rows}) WHERE variance_share > 1e-6
        QUALIFY row_number() OVER (PARTITION BY fault ORDER BY variance_share DESC, input) <= {MOST_INPUTS}
        ORDER BY fault, variance_share DESC, input""",
        {"only": threshold},
        notes=["Each share is what the input explains alone. Inputs that are drawn together show the same share."],
    )
    if not report.rows:
        raise DataError(
            f"nothing varies in this run; add a logic tree, or distributions and `{scope.command('sample')}`"
        )
    return report
