"""Sums over a region, a group of faults or the whole study: the main report's Tables 8 and 13, and its curves."""

from faultrates.catalog import runs
from faultrates.reports.report import REGIONS, Report, Scope
from faultrates.reports.tables import observed
from faultrates.reports.tables.forecasts import IN_FORECAST, IN_REGION, SPREAD, title
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError, UsageError, counted, listing

#: The order of Table 8. Categories of the user's own go where None is.
_ORDER = ("type_a", "type_b_characteristic", "type_b_gutenberg_richter", None, "background", "type_c", "total")
#: The faults of the sources that have a rate, and neither mapped segments, nodes nor a trace of their own.
_UNPLACED = """
SELECT DISTINCT fault FROM internal_source WHERE run = $run AND NOT separate AND CASE
    WHEN len(segment_ids) > 0 THEN fault IN (SELECT fault FROM segment ANTI JOIN section USING (fault, segment))
    ELSE rupture_id IN (SELECT rupture_id FROM internal_rate WHERE run = $run AND rate_per_yr > 0)
        AND rupture_id NOT IN (SELECT rupture_id FROM internal_node WHERE run = $run)
        AND (fault, rupture) NOT IN (SELECT (fault, stated_source) FROM stated_source WHERE trace IS NOT NULL)
END ORDER BY 1"""


def where(scope: Scope) -> str:
    return "the whole study" if scope.region in (None, WHOLE_STUDY) else scope.region


def unplaced(scope: Scope, *, every: bool = False) -> list[str]:
    """A note of the sources that cannot be counted in the scope's polygon; with `every`, in any polygon."""
    if scope.value("SELECT count(*) FROM region WHERE region = $region OR $every", every=every) and (
        lost := scope.records(_UNPLACED)
    ):
        return [f"With no geometry, these are in no polygon: {listing(row['fault'] for row in lost)}."]
    return []


def notes(scope: Scope, *, every: bool = False) -> list[str]:
    """What the sums hold and leave out; with `every`, for all regions."""
    lines, region = [], scope.region
    if apart := scope.records("SELECT DISTINCT fault FROM internal_source WHERE run = $run AND separate ORDER BY 1"):
        lines.append(f"Left out, except from groups that name them: {listing(row['fault'] for row in apart)}.")
    lines += unplaced(scope, every=every and not region)
    for row in scope.records(
        """SELECT fault_group, count(*) AS faults, fault_group IN (SELECT region FROM region) AS outlined
        FROM fault_group
        WHERE fault_group = $only OR $every GROUP BY fault_group ORDER BY 1 LIMIT 5""",
        only=region or "",
        every=every and not region,
    ):
        what = "its polygon and, whole, a" if row["outlined"] else "only a"
        lines.append(f"{row['fault_group']} is {what} group of {counted(row['faults'], 'fault')}.")
    return lines


def rank(category: str) -> int:
    return _ORDER.index(category if category in _ORDER else None)


def _by_category(scope: Scope, heading: str, query: str, empty: list[float]) -> Report:
    """The query gives magnitude, category and value; the total's row may give more."""
    rows = scope.database.rows(query, **scope.parameters(query, {"only": scope.branch}))
    if not rows and scope.branch:  # other branches have sources here, perhaps, and this one has zeros
        everywhere = scope.database.rows(query, **scope.parameters(query, {"only": None}))
        rows = [(magnitude, category, *[0.0] * len(values)) for magnitude, category, *values in everywhere]
    if not rows:
        raise DataError(
            " ".join([f"no source of run {scope.run!r} lies in {where(scope)}.", *notes(scope)]).rstrip(".")
        )
    cells = {(magnitude, category): values for magnitude, category, *values in rows}
    categories = sorted({category for _, category in cells}, key=lambda name: (rank(name), name))
    edges = sorted({magnitude for magnitude, _ in cells})
    table = [
        [
            edge,
            *(cells.get((edge, name), [0.0])[0] for name in categories),
            *cells.get((edge, "total"), [0.0, *empty])[1:],
        ]
        for edge in [*edges, round(edges[-1] + 0.1, 1)]
    ]
    return Report(heading, ["magnitude", *categories, *["min_total", "max_total"][: len(empty)]], table, notes(scope))


def total_mfd(scope: Scope) -> Report:
    """The yearly rate above each magnitude, by category of source and as observed: the main report's Table 8."""
    model = _by_category(
        scope,
        f"Yearly rates above each magnitude in {where(scope)}: {scope.branch or 'weighted mean'}",
        """SELECT min_magnitude, category, sum(if($only IS NULL, weight, 1) * rate_per_yr) FROM region_rate
        WHERE run = $run AND region = $region AND coalesce(branch = $only, true) GROUP BY ALL""",
        [],
    )
    return observed.beside_the_model(scope, model)


def _left_out(scope: Scope) -> list[str]:
    """A note of the regions that a forecast with repeats has nothing for; or an error, if one was asked for."""
    rows = scope.records("FROM internal_region_left_out WHERE run = $run AND forecast = $forecast ORDER BY region")
    names = [row["region"] for row in rows if scope.region in (None, row["region"])]
    message = f"added or changed after this forecast with repeats, so make it again to count them: {listing(names)}"
    if names and scope.region:
        raise DataError(f"some regions were {message}")
    return [f"Some regions were {message}."] if names else []


def magnitude_probabilities(scope: Scope) -> Report:
    """The mean probability above each magnitude, by category of source, with the range of the total."""
    _left_out(scope)
    return _by_category(
        scope,
        title(scope, f"Probabilities above each magnitude in {where(scope)}"),
        """SELECT min_magnitude, category, mean_probability, min_probability, max_probability FROM region_probability
        WHERE run = $run AND forecast = $forecast AND region = $region""",
        [0.0, 0.0],
    )


def region_probabilities(scope: Scope) -> Report:
    """The probability in each region, in each group of faults and in the whole study, which is called all."""
    if scope.value(f"SELECT count(*) > 1 FROM ({REGIONS})"):
        runs.require_same_names(scope.database, scope.run)
    if scope.min_magnitude is None:
        wanted = scope.value(
            "SELECT min_magnitudes[2:] FROM internal_forecast WHERE run = $run AND forecast = $forecast"
        )
    elif abs(scope.min_magnitude - round(scope.min_magnitude, 1)) > 1e-9:
        raise UsageError("regions have probabilities above whole tenths of a magnitude, such as 6.7")
    else:
        wanted = [scope.min_magnitude]
    tenths = [float(one) for one in wanted or [0] if abs(one - round(one, 1)) < 1e-9]
    others = [one for one in wanted if one not in tenths]
    skipped = [f"Regions have probabilities above whole tenths only, and not above M {one:g}." for one in others]
    return scope.report(
        title(scope, "Regional probabilities"),
        # The view begins at M 5, or at the lowest bin. Its first row serves any lower threshold.
        f"""SELECT region, asked AS min_magnitude, {SPREAD}
        FROM region_probability JOIN (SELECT unnest($tenths::DOUBLE[]) AS asked) ON min_magnitude = greatest(asked, (
            SELECT least(floor(min(magnitude) * 10), 50) / 10 FROM internal_magnitude
        WHERE run = $run AND rate_per_yr > 0
        ))
        WHERE run = $run AND forecast = $forecast AND category = 'total' AND coalesce(region = $only, true)
        ORDER BY region <> 'all', region, asked""",
        {"tenths": tenths, "only": scope.region},
        notes=notes(scope, every=True) + skipped + _left_out(scope),
    )


def type_b_probabilities(scope: Scope) -> Report:
    """Each Type-B fault's probability on the branches that have it, alone or as a connection."""
    threshold = scope.threshold()
    return scope.report(
        title(scope, f"Type-B probabilities above M {threshold:g}"),
        f"""SELECT fault, least(sum(weight), 1) AS weight, min(magnitude) AS least_magnitude,
        max(magnitude) AS greatest_magnitude,
            sum(weight * probability) / sum(weight) AS mean_probability,
            min(probability) AS min_probability, max(probability) AS max_probability
        FROM fault_branch_probability
        JOIN (SELECT run, forecast, leaf_id, branch_id FROM internal_leaf) USING (run, forecast, leaf_id)
        JOIN (SELECT run, branch_id, fault, magnitude FROM source_rate
        WHERE kind = 'characteristic') USING (run, branch_id, fault)
        WHERE {IN_FORECAST} AND {IN_REGION} AND min_magnitude = $only GROUP BY fault
        ORDER BY mean_probability DESC, fault""",
        {"only": threshold},
        notes=["The weight is that of the branches that have the fault; the other columns are over those alone."],
    )
