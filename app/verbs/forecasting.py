"""From a solved run to probabilities."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from faultrates.catalog import runs
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.named_rupture import rupture_meant
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import forecasts as forecast_tables
from faultrates.reports.tables import long_windows
from faultrates.reports.tables import mapped_faults as mapped_tables
from faultrates.schema.notices import Notice, warn
from faultrates.schema.problems import UsageError, suggest
from faultrates.schema.settings import parse_fixed
from faultrates.solver.probability.simulation import RULES
from faultrates.solver.store.stored_notices import store_notices
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows.forecast import forecast_run
from faultrates.solver.workflows.forecast_groups import Supposed, Window
from faultrates.solver.workflows.simulate import simulation_run
from faultrates.verbs import PathLike, assumptions
from faultrates.verbs.validation import require_between, require_valid, thresholds

log = logging.getLogger(__name__)

USUAL_HISTORIES = 10_000


def forecast(
    database: PathLike,
    start: float,
    years: float,
    *,
    run: str = runs.DEFAULT_RUN,
    settings: Mapping[str, object] | None = None,
    tree: bool = True,
    min_magnitudes: float | Sequence[float] | None = None,
    repeats: bool = False,
    histories: int | None = None,
    seed: int | None = None,
    after: str | None = None,
    fault: str | None = None,
) -> Report:
    """Work out a run's probabilities in a window of time, and store them.

    Args:
        database: The catalog's path.
        start: Calendar year in which the window opens.
        years: Length of the window, in years.
        run: Name of the run. A catalog that has just one needs none.
        settings: Settings to fix on every branch, such as {"probability_model": "bpt"}.
        tree: If False, leave out the logic tree's probability levels, and use the catalog's settings.
        min_magnitudes: Moment magnitudes to give results above, besides those for any size. The default is 6.7, 7, 7.5
            and 8.
        repeats: Let a source break more than once in the window, and give the expected number too. Use it where the
            window is not short beside the time between earthquakes.
        histories: With `repeats`, how many to simulate on each branch. The default is 10,000.
        seed: With `repeats`, the same seed gives the same result. The default is 0.
        after: A rupture, such as "North+Middle", to forecast as if it had happened as the window opens. No input is
            changed. The forecast without it is made too.
        fault: The fault that `after` is on, if several have segments of those names.

    Returns:
        For each fault and magnitude, the mean, least and greatest probability over the branches, and the Poisson one.
        They are fractions, not percentages. With `repeats`, the mean probability and the expected number, with their
        sampling errors. With `after`, the probabilities that it changes, before and after.

    Raises:
        DataError: There is no such run, or a last event is later than `start`.
        UsageError: There is no such setting, or a value is out of range.

    Example:
        >>> chances = faultrates.forecast("study.duckdb", 2007, 30).set_index(["fault", "min_magnitude"])
        >>> print(f"{chances.mean_probability['S. San Andreas', 6.7]:.0%}")
        59%
    """
    fixed = parse_fixed("forecast", settings, VOCABULARY)
    require_between("start", start, -1e6, 1e6)
    require_between("years", years, math.ulp(0), 1e7)
    window = Window(float(start), float(years), thresholds(min_magnitudes))
    if repeats:
        histories, seed = USUAL_HISTORIES if histories is None else histories, seed or 0
        require_between("histories", histories, 100, 10_000_000)
        require_between("seed", seed, 0, 2**31 - 1)
        window = replace(window, histories=int(histories), seed=int(seed))
    elif histories is not None or seed is not None:
        raise UsageError("--histories and --seed count only with --repeats; add that, or leave them out")
    if fault is not None and after is None:
        raise UsageError(
            "--fault says only which fault --after is on. A forecast has every fault; its reports take --fault"
        )
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        scope = Scope(catalog, run, fault=fault)
        scope.check(solved=True)
        if after is not None:
            window = replace(window, after=_supposed(replace(scope, rupture=str(after).strip())))
        name = forecast_run(catalog, scope.run, window, fixed, tree=tree)
        scope = replace(scope, forecast=name, fault=None, mapped=None)
        understated = [Notice("fault_understated", words) for words in forecast_tables.understated_faults(scope)]
        store_notices(catalog, understated, scope.run, name)
        warn(log, understated)
        summary = long_windows.long_window_faults if repeats else forecast_tables.fault_probabilities
        report = forecast_tables.what_if(scope) if window.after else summary(scope)
        if not (window.after or repeats):
            report = mapped_tables.on_screen(report, scope, mapped_tables.parent_chances)
        assumptions.of_a_forecast(scope)
        return report


def _supposed(scope: Scope) -> Supposed:
    if not scope.rupture:
        raise UsageError("--after needs a rupture: a name or a rupture_id from the view rupture")
    fault, segments = rupture_meant(scope)
    return Supposed(fault, f"{scope.rupture} on {fault}", segments)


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
    """Simulate a long series of earthquakes on each fault, to see whether a renewal rule keeps the long-term rates.

    Args:
        database: The catalog's path.
        events: How many earthquakes on each fault.
        seed: The same seed gives the same result.
        rule: How segments' clocks give a rupture's chance: "wgcep2003", "ucerf1", "time_predictable" or, for
            subsections, "ucerf3".
        run: Name of the run. A catalog that has just one needs none.
        branch: The branch whose rates to use. The default is the preferred one.
        fault: Name of one fault. The default is all of them.
        settings: Values for probability_model and aperiodicity.

    Returns:
        A row for each fault, with the bias of its simulated rate and moment rate in percent.

    Raises:
        DataError: There is no such run, or it has no segmented fault.
        UsageError: There is no such rule, branch or fault.

    Example:
        >>> bias = faultrates.simulate("study.duckdb", events=500, fault="Garlock")
    """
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
        scope.warn_if_of_a_system("the simulation")
        runs.require_same_names(catalog, scope.run)
        simulation_run(
            catalog, scope.run, scope.chosen_branch, fault=scope.fault, rule=rule, events=events, seed=seed, fixed=fixed
        )
        return forecast_tables.simulation(scope)
