"""From a solved run to probabilities."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from faultrates.catalog import runs
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import forecasts as forecast_tables
from faultrates.schema.problems import UsageError, suggest
from faultrates.schema.settings import parse_fixed
from faultrates.solver.probability.simulation import RULES
from faultrates.solver.vocabulary import VOCABULARY
from faultrates.solver.workflows.forecast import Window, forecast_run
from faultrates.solver.workflows.simulate import simulation_run
from faultrates.verbs import PathLike, assumptions
from faultrates.verbs.validation import require_between, require_valid, thresholds

log = logging.getLogger(__name__)


def forecast(
    database: PathLike,
    start: float,
    years: float,
    *,
    run: str = runs.DEFAULT_RUN,
    settings: Mapping[str, object] | None = None,
    tree: bool = True,
    min_magnitudes: float | Sequence[float] | None = None,
) -> Report:
    """Store a run's probabilities for the `years` from the calendar year `start`; returns each fault's.

    They are given for any magnitude and above each of `min_magnitudes`. With `tree=False`, each of
    the run's branches gets the catalog's probability settings and no others.
    """
    fixed = parse_fixed("forecast", settings, VOCABULARY)
    require_between("start", start, -1e6, 1e6)
    require_between("years", years, math.ulp(0), 1e7)
    window = Window(float(start), float(years), thresholds(min_magnitudes))
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        scope = Scope(catalog, run)
        scope.check(solved=True)
        name = forecast_run(catalog, scope.run, window, fixed, tree=tree)
        scope = replace(scope, forecast=name)
        for message in forecast_tables.understated_faults(scope):
            log.warning("%s", message)
        report = forecast_tables.fault_probabilities(scope)
        assumptions.of_a_forecast(scope)
        return report


def simulate(
    database: PathLike,
    *,
    events: int = 20_000,
    seed: int = 0,
    rule: str = "wgcep2003",
    run: str = runs.DEFAULT_RUN,
    branch: str | None = None,
    fault: str | None = None,
    settings: Mapping[str, object] | None = None,
) -> Report:
    """Simulate and store `events` earthquakes on each fault; returns the bias in its rate and moment rate."""
    fixed = parse_fixed("forecast", settings, VOCABULARY)
    if rule not in RULES:
        raise UsageError(f"there is no rule {rule!r}; {suggest(rule, RULES)}")
    for key in sorted(fixed.keys() - {"probability_model", "aperiodicity"}):
        log.warning("the setting %s has no effect on a simulation", key)
    require_between("events", events, 1, 10_000_000)
    require_between("seed", seed, 0, 2**31 - 1)
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        scope = Scope(catalog, run, branch, fault)
        scope.check(solved=True)
        runs.require_same_names(catalog, scope.run)
        simulation_run(
            catalog, scope.run, scope.chosen_branch, fault=fault, rule=rule, events=events, seed=seed, fixed=fixed
        )
        return forecast_tables.simulation(scope)
