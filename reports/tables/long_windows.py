"""Probabilities and expected numbers of earthquakes, from a forecast that allows repeats."""

from faultrates.reports.report import Report, Scope
from faultrates.reports.tables.forecasts import IN_FORECAST, models_note, title
from faultrates.schema.problems import DataError

_NUMBERS = "mean_probability, error_in_probability, expected_count, error_in_count, long_term_count"
_ERRORS = "The errors are standard errors from simulating, and are 0 where no simulating was needed."


def _counts(scope: Scope, kind: str, threshold: float | None) -> Report:
    if not scope.has_repeats:
        raise DataError(f"the forecast {scope.chosen_forecast!r} does not count repeats; make it again with --repeats")
    names = "min_magnitude" if kind == "fault" else f"place AS {'source_name' if kind == 'source' else kind}"
    above = f" above M {threshold:g}" if threshold else ""
    return scope.report(
        title(scope, f"Earthquakes{above} on each {kind}, with repeats,"),
        f"""SELECT fault, {names}, {_NUMBERS} FROM long_window
        WHERE {IN_FORECAST} AND place_kind = $kind AND coalesce(min_magnitude = $only, true)
        ORDER BY fault, place_id, place, min_magnitude""",
        {"kind": kind, "only": threshold},
        notes=[models_note(scope), f"The means are over all branches. {_ERRORS}"],
    )


def long_window_faults(scope: Scope) -> Report:
    """With --repeats, each fault's probability and expected number of earthquakes, with their sampling errors."""
    return _counts(scope, "fault", scope.min_magnitude and scope.threshold(0))


def long_window_parents(scope: Scope) -> Report:
    """With --repeats, the probability and expected number of earthquakes on each mapped fault."""
    return _counts(scope, "parent", scope.threshold(0))


def long_window_segments(scope: Scope) -> Report:
    """With --repeats, the probability and expected number of earthquakes on each segment."""
    return _counts(scope, "segment", scope.threshold(0))


def long_window_sources(scope: Scope) -> Report:
    """With --repeats, the probability and expected number of earthquakes of each rupture and other source."""
    return _counts(scope, "source", scope.threshold(0))
