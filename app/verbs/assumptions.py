"""The main assumptions behind a run or a forecast, in plain words. The commands end with these."""

import logging
from collections.abc import Iterable, Iterator

from faultrates.reports.report import Scope
from faultrates.reports.tables import forecasts as forecast_tables
from faultrates.schema.notices import Notice, assumption, messages
from faultrates.solver.notices.assumptions import with_weight
from faultrates.solver.probability.ucerf3 import APERIODICITIES
from faultrates.solver.store.stored_notices import store_notices
from faultrates.solver.workflows.run_notices import notices_of

log = logging.getLogger(__name__)

_PROBABILITY_MODELS = {
    "poisson": "Poisson, in which the time since the last event does not matter",
    "empirical": "empirical, which is Poisson at the recent rate",
    "bpt": "Brownian passage time (BPT) renewal",
    "lognormal": "lognormal renewal",
    "weibull": "Weibull renewal",
    "time_predictable": "time-predictable, from the slip in the last event",
    "ucerf3": "UCERF3's renewal, in which a rupture's clock is the mean of its segments'",
}


def of_a_run(run: str, notices: Iterable[Notice]) -> None:
    """Tell the user what the rates rest on."""
    _tell(f"Run {run!r} assumes:", messages(notices, "assumption"))


def of_a_forecast(scope: Scope) -> None:
    """Store what the probabilities rest on, and tell the user that and what the rates under them do."""
    own = list(_about_probabilities(scope))
    store_notices(scope.database, own, scope.run, scope.forecast)
    every = messages([*own, *notices_of(scope.database, scope.run)], "assumption")
    _tell(f"This forecast, from run {scope.run!r}, assumes:", every)


def _tell(heading: str, lines: list[str]) -> None:
    for line in [heading, *(f"  {line}" for line in lines)]:
        log.info("%s", line, extra={"closing": True})


def _about_probabilities(scope: Scope) -> Iterator[Notice]:
    weights = forecast_tables.model_weights(scope)
    models = "; ".join(with_weight(_PROBABILITY_MODELS.get(name, name), weight) for name, weight in weights.items())
    yield assumption("probability_model", f"The probability model (probability_model) is {models}.")
    renewal = "FROM internal_leaf WHERE run = $run AND forecast = $forecast AND renewal"
    rows = scope.records(f"SELECT DISTINCT aperiodicity, probability_model {renewal} ORDER BY ALL")
    if values := dict.fromkeys(_aperiodicity(**row) for row in rows):
        yield assumption("aperiodicity", f"Aperiodicity is {'; or '.join(values)}.")
    if years := scope.records(f"SELECT DISTINCT history_start_year {renewal} AND history_start_year <> 'none'"):
        since = " or ".join(sorted(row["history_start_year"] for row in years))
        yield assumption("history", f"Segments with no last event have not broken since {since} (history_start_year).")
    yield from (assumption("other_models", words) for words in forecast_tables.exceptions_to_models(scope))


def _aperiodicity(aperiodicity: str, probability_model: str) -> str:
    if aperiodicity == "segment":
        usual = _aperiodicity("middle", probability_model) if probability_model == "ucerf3" else "0.5"
        return f"each segment's own, or {usual} where it has none"
    if values := APERIODICITIES.get(aperiodicity):
        return f"{aperiodicity} (from {values[0]:g} for small ruptures to {values[-1]:g} for large)"
    return aperiodicity
