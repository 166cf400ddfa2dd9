"""Probabilities: the main report's Table 12, Appendix N's Tables 4 to 6, and simulations."""

from dataclasses import replace

from faultrates.reports.report import ON_FAULT, Report, Scope
from faultrates.schema.problems import DataError, listing

IN_FORECAST = f"run = $run AND forecast = $forecast AND {ON_FAULT}"
#: The faults with any part in the region.
IN_REGION = """($region = 'all' OR fault IN (
    SELECT fault FROM internal_region_share JOIN internal_source USING (run, rupture_id)
    WHERE run = $run AND region = $region AND region <> 'all'))"""
SPREAD = "mean_probability, min_probability, max_probability, poisson_probability, gain"

_HAS_ALTERNATIVES = """SELECT count(*) > 0 FROM (
    SELECT sum(weight) AS weight FROM internal_source LEFT JOIN internal_rate USING (run, rupture_id)
    LEFT JOIN branch USING (run, branch_id) WHERE run = $run AND kind = 'characteristic' GROUP BY fault
) WHERE weight < 1 - 1e-9"""
_PARTLY_THERE = "A Type-B fault counts as zero where it is absent or connected to others; see type-b-probabilities."

#: Appendix N averages the intervals and not the rates.
RECURRENCE = """
SELECT fault, segment, sum(weight / rate_per_yr) / sum(weight) AS mean_interval_yr,
    min(1 / rate_per_yr) AS min_interval_yr, max(1 / rate_per_yr) AS max_interval_yr, segment_id
FROM segment_rate JOIN (SELECT run, branch_id FROM branch WHERE rate_model <> 'unsegmented') USING (run, branch_id)
WHERE run = $run AND rate_per_yr > 0 GROUP BY segment_id, fault, segment"""


def renewal_query(item: str) -> str:
    """SQL for each segment's or rupture's probability over the renewal branches alone; faults are named TOTAL."""
    name, place = ("'TOTAL'", "2147483647") if item == "fault" else (item, f"{item}_id")
    return f"""
    SELECT fault, {name} AS name, sum(weight * probability) / total AS mean_probability,
        if(sum(weight) > total - 1e-9, min(probability), 0) AS min_probability, max(probability) AS max_probability,
        sum(weight * poisson_probability) / total AS poisson_probability,
        sum(weight * probability) / nullif(sum(weight * poisson_probability), 0) AS gain, {place} AS place
    FROM {item}_branch_probability JOIN (
        SELECT run, forecast, leaf_id, fault, sum(weight) OVER (PARTITION BY fault) AS total
        FROM internal_fault_renewal WHERE run = $run AND forecast = $forecast AND renewal
    ) USING (run, forecast, leaf_id, fault)
    WHERE min_magnitude = 0 GROUP BY fault, name, place, total"""


def title(scope: Scope, what: str) -> str:
    [row] = scope.records(
        "SELECT start_year, duration_yr, after_rupture FROM internal_forecast WHERE run = $run AND forecast = $forecast"
    )
    supposing = f", if {row['after_rupture']} had just broken" if row["after_rupture"] else ""
    return f"{what} in the {row['duration_yr']:g} years from {row['start_year']:g}{supposing}"


def model_weights(scope: Scope) -> dict[str, float]:
    """The weight of each probability model on the faults that have no weights of their own."""
    rows = scope.records(
        """SELECT if(renewal OR probability_model = 'empirical', probability_model, 'poisson') AS model,
            sum(weight) AS weight
        FROM internal_leaf WHERE run = $run AND forecast = $forecast GROUP BY 1 ORDER BY 2 DESC, 1"""
    )
    return {row["model"]: row["weight"] for row in rows}


def exceptions_to_models(scope: Scope) -> list[str]:
    """A sentence for each kind of source that does not follow `model_weights`."""
    here = "WHERE run = $run AND forecast = $forecast"
    [row] = scope.records(
        f"""SELECT dated_source_model AS model,
            (SELECT list(DISTINCT fault ORDER BY fault) FROM (FROM internal_leaf_choice {here} AND fault IS NOT NULL)
                ANTI JOIN (FROM internal_leaf_choice {here} AND fault IS NULL) USING (leaf_id, level, choice)) AS own
        FROM internal_forecast {here}"""
    )
    lines = [f"The table fault_weight gives other weights to {listing(row['own'], 4)}."] if row["own"] else []
    if row["model"] not in (None, "poisson", "empirical"):
        lines.append(f"Stated sources with a last event follow {row['model']} on every branch.")
    return lines


def models_note(scope: Scope) -> str:
    weights = ", ".join(f"{model} {weight:.2g}" for model, weight in model_weights(scope).items())
    heading = f"Forecast {scope.chosen_forecast}. Models and their weights: {weights}."
    return " ".join([heading, *exceptions_to_models(scope)])


def _notes(scope: Scope) -> list[str]:
    note = f"{models_note(scope)} Gain is mean over Poisson."
    return (
        [note, "It allows repeats. The long-window reports have its sampling errors."] if scope.has_repeats else [note]
    )


def above(magnitude: float) -> str:
    return f"above M {magnitude:g}" if magnitude else "of any magnitude"


def understated_faults(scope: Scope) -> list[str]:
    """A renewal model allows a segment one event in the window, so over long windows it falls short.

    Under equation 1 that shows when a fault is less likely than one of its segments. Under ucerf3 it does not, so we
    ask whether the window is over half of some segment's mean interval. That model also falls short on any segment
    that is likely to break, by an eighth at a probability of 25%, since it takes rival ruptures to be independent.
    """
    if scope.has_repeats:
        return []
    rows = scope.records(
        """
        WITH leaf AS (
            SELECT *, weight / sum(weight) OVER (PARTITION BY fault, probability_model = 'ucerf3') AS share
            FROM internal_fault_renewal WHERE run = $run AND forecast = $forecast AND renewal
                AND fault IN (SELECT fault FROM internal_source WHERE run = $run AND whole_segments)
        ),
        own AS (
            SELECT run, forecast, leaf_id, fault, min_magnitude, share, probability_model = 'ucerf3' AS by_rupture,
                max(probability) AS likeliest, max(poisson_probability) AS busiest
            FROM internal_segment_probability JOIN internal_segment USING (run, segment_id)
            JOIN leaf USING (run, forecast, leaf_id, fault)
            WHERE min_magnitude = 0 GROUP BY ALL
        )
        SELECT
            fault, by_rupture AND sum(share * likeliest) > 0.25 AS is_likely,
            if(by_rupture, sum(share * busiest) > 1 - exp(-0.5), sum(share * (likeliest - probability)) > 0.01)
                AS is_long
        FROM own JOIN (FROM internal_fault_probability JOIN internal_source USING (run, rupture_id))
            USING (run, forecast, leaf_id, fault, min_magnitude)
        GROUP BY fault, by_rupture ORDER BY fault"""
    )
    messages, mend = [], "the probability is too low. Give --repeats; see 'Long windows' in the manual"
    if long := dict.fromkeys(row["fault"] for row in rows if row["is_long"]):
        messages.append(
            f"{listing(long, 6)} may break more than once in {scope.duration_yr:g} years, which the renewal model does "
            f"not count, so {mend}"
        )
    if likely := [row["fault"] for row in rows if row["is_likely"] and row["fault"] not in long]:
        messages.append(
            f"part of {listing(likely, 6)} has a probability of over 25%. Under ucerf3 a segment's ruptures are taken "
            f"to be independent, though the first would put off the others; if it has several, {mend}"
        )
    return messages


def forecasts(scope: Scope) -> Report:
    """The run's forecasts."""
    return scope.report(
        "Forecasts",
        "SELECT forecast, start_year, duration_yr, made_at, stale FROM forecast WHERE run = $run ORDER BY made_at",
    )


def fault_probabilities(scope: Scope) -> Report:
    """Each fault's probability, in total and above each magnitude."""
    return scope.report(
        title(scope, "Fault probabilities"),
        f"""SELECT fault, min_magnitude, {SPREAD} FROM fault_probability
        WHERE {IN_FORECAST} AND {IN_REGION} AND coalesce(min_magnitude = $only, true) ORDER BY fault, min_magnitude""",
        {"only": scope.min_magnitude and scope.threshold(0)},
        notes=[*_notes(scope), _PARTLY_THERE] if scope.value(_HAS_ALTERNATIVES) else _notes(scope),
    )


def segment_probabilities(scope: Scope) -> Report:
    """Each segment's own probability and its last event; with --min-magnitude, that of its larger ruptures."""
    threshold = scope.threshold(0)
    rows = "segment_probability"
    if threshold:
        rows = (
            "(FROM segment_magnitude_probability WHERE min_magnitude = $only) "
            "JOIN internal_last_event USING (run, forecast, segment_id)"
        )
    return scope.report(
        title(scope, f"Segment probabilities {above(threshold)}"),
        f"SELECT fault, segment, last_event, {SPREAD} FROM {rows} WHERE {IN_FORECAST} ORDER BY segment_id",
        {"only": threshold},
        notes=_notes(scope),
    )


def rupture_probabilities(scope: Scope) -> Report:
    """Each rupture's probability over the segmented branches."""
    threshold = scope.threshold(0)
    return scope.report(
        title(scope, f"Rupture probabilities {above(threshold)}"),
        f"SELECT fault, rupture, {SPREAD} FROM rupture_probability WHERE {IN_FORECAST} "
        f"AND min_magnitude = $only ORDER BY rupture_id",
        {"only": threshold},
        notes=_notes(scope),
    )


def parent_probabilities(scope: Scope) -> Report:
    """The probability of a rupture on each mapped fault of a connected system."""
    threshold = scope.threshold()
    return scope.report(
        title(scope, f"Probabilities {above(threshold)} by parent"),
        f"""SELECT fault, parent, mean_probability, min_probability, max_probability FROM parent_probability
        WHERE {IN_FORECAST} AND min_magnitude = $only ORDER BY mean_probability DESC, fault, parent""",
        {"only": threshold},
    )


def what_if(scope: Scope) -> Report:
    """After forecast --after, the probabilities that the supposed rupture changes: by parent, or else by segment."""
    latest = "SELECT arg_max(forecast, made_at) FROM internal_forecast WHERE run = $run AND after_rupture IS NOT NULL"
    scope = replace(scope, forecast=scope.forecast or scope.value(latest))
    [row] = scope.records("FROM internal_forecast WHERE run = $run AND forecast = $forecast")
    if not row["after_rupture"]:
        raise DataError(f"the forecast {row['forecast']!r} supposes no rupture; make one with --after RUPTURE")
    threshold = scope.threshold(0)
    [plain] = scope.records("FROM internal_forecast WHERE run = $run AND forecast = $plain", plain=row["compared_with"])
    if threshold not in plain["min_magnitudes"] or any(
        plain[name] != row[name] for name in ("input_hash", "histories", "seed")
    ):
        raise DataError(f"the forecast {row['compared_with']!r} has since changed; make this one again with --after")
    notes = [models_note(scope), "Only changes of over 0.1% are listed. Stress is not passed on to other segments."]
    return scope.report(
        title(scope, f"Probabilities {above(threshold)}"),
        f"""SELECT fault, place, broke, before_probability, after_probability, ratio FROM what_if
        WHERE {IN_FORECAST} AND min_magnitude = $only AND (broke OR abs(ratio - 1) > 1e-3) AND (
            place_kind = 'parent' OR place_kind = 'segment'
            AND (fault, place) IN (SELECT (fault, segment) FROM internal_segment WHERE run = $run AND parent IS NULL)
        ) ORDER BY broke DESC, ratio, fault, place""",
        {"only": threshold},
        notes=[*notes, "With repeats, small changes may be sampling error."] if row["histories"] else notes,
    )


def recurrence(scope: Scope) -> Report:
    """Each segment's last event and its recurrence interval over the segmented branches."""
    return scope.report(
        "Recurrence intervals",
        f"""SELECT fault, segment, last_event_year, aperiodicity,
            coalesce(last_event_after_year::INTEGER || ' to ', 'not since ') || last_event_before_year::INTEGER
            AS last_event,
            mean_interval_yr, min_interval_yr, max_interval_yr
        FROM ({RECURRENCE}) LEFT JOIN segment USING (fault, segment) WHERE {ON_FAULT} ORDER BY segment_id""",
        stand_ins={"last_event_year": "last_event"},
    )


def _renewal(scope: Scope, item: str, query: str) -> Report:
    report = scope.report(
        title(scope, f"{item.capitalize()} probabilities on the renewal branches"),
        f"SELECT fault, name AS {item}, {SPREAD} FROM ({query}) WHERE {ON_FAULT} ORDER BY fault, place",
    )
    if not report.rows:
        raise DataError("this forecast has no renewal branch; make one with --set probability_model=bpt")
    return report


def renewal_segments(scope: Scope) -> Report:
    """Segment probabilities on the renewal branches alone."""
    return _renewal(scope, "segment", renewal_query("segment"))


def renewal_ruptures(scope: Scope) -> Report:
    """Rupture probabilities on the renewal branches alone, with each fault's total."""
    return _renewal(scope, "rupture", f"{renewal_query('rupture')} UNION ALL {renewal_query('fault')}")


def influence(scope: Scope) -> Report:
    """How each choice of the logic tree moves each fault's probability."""
    threshold = scope.threshold()
    return scope.report(
        title(scope, f"Influence of the logic tree on the probability above M {threshold:g}"),
        f"""SELECT fault, level, choice, weight, mean_probability, shift FROM probability_influence
        WHERE {IN_FORECAST} AND min_magnitude = $only ORDER BY fault, level, choice""",
        {"only": threshold},
        notes=["The shift is from the mean on all branches that have the level."],
    )


def _simulated(scope: Scope, what: str, columns: str, view: str, order: str) -> Report:
    names = scope.records(
        f"SELECT simulation FROM internal_simulation WHERE run = $run AND {ON_FAULT} ORDER BY made_at DESC LIMIT 1"
    )
    if not names:
        raise DataError(f"run {scope.run!r} has no such simulation; run `{scope.command('simulate')}`")
    query = (
        f"SELECT {columns} FROM {view} WHERE run = $run AND simulation = $simulation AND {ON_FAULT} ORDER BY {order}"
    )
    return scope.report(f"{what}: {names[0]['simulation']}", query, names[0])


def simulation(scope: Scope) -> Report:
    """The latest simulation's bias in total rate and moment rate."""
    return _simulated(
        scope, "Simulation", "fault, events, duration_yr, rate_bias_percent, moment_bias_percent", "simulation", "fault"
    )


def simulated_segments(scope: Scope) -> Report:
    """Its recurrence intervals beside those that it assumed."""
    columns = "* EXCLUDE (run, simulation, segment_id, events, rate_per_yr, simulated_rate_per_yr, bias_percent)"
    return _simulated(scope, "Simulated recurrence", columns, "simulated_segment", "segment_id")


def simulated_rates(scope: Scope) -> Report:
    """Its rate on each segment beside the long-term one."""
    columns = "fault, segment, events, rate_per_yr, simulated_rate_per_yr, bias_percent"
    return _simulated(scope, "Simulated rates", columns, "simulated_segment", "segment_id")


def simulated_ruptures(scope: Scope) -> Report:
    """Its rupture rates beside the long-term ones."""
    columns = "fault, rupture, events, rate_per_yr, simulated_rate_per_yr, bias_percent"
    return _simulated(scope, "Simulated ruptures", columns, "simulated_rupture", "rupture_id")


def simulated_events(scope: Scope) -> Report:
    """Its synthetic catalog."""
    return _simulated(
        scope, "Simulated events", "fault, time_yr, rupture, magnitude", "simulated_event", "fault, time_yr, rupture_id"
    )
