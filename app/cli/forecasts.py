"""forecast and simulate."""

from typing import Annotated

import typer
from typer import Option

from faultrates.cli.options import (
    Branch,
    Catalog,
    FaultName,
    MinMagnitudes,
    NoTree,
    Run,
    Seed,
    Settings,
)
from faultrates.cli.output import Destination
from faultrates.cli.shared_flags import writes_a_table
from faultrates.schema.settings import split_assignments

app = typer.Typer()


@app.command()
@writes_a_table
def forecast(
    database: Catalog,
    start: Annotated[float, Option("--start", metavar="YEAR", help="Calendar year in which the window opens.")],
    years: Annotated[float, Option("--years", metavar="N", help="Length of the window.")],
    run: Run = "main",
    settings: Settings = None,
    no_tree: NoTree = False,
    min_magnitudes: MinMagnitudes = None,
    repeats: Annotated[
        bool, Option("--repeats", help="For a long window: let sources break again, and count.")
    ] = False,
    histories: Annotated[
        int | None, Option("--histories", metavar="N", help="With --repeats, how many to simulate. Default: 10,000.")
    ] = None,
    seed: Annotated[
        int | None, Option("--seed", metavar="S", help="With --repeats, the same seed gives the same result.")
    ] = None,
    after: Annotated[
        str | None, Option("--after", metavar="RUPTURE", help="Forecast as if this had just happened.")
    ] = None,
    fault: Annotated[
        str | None, Option("--fault", metavar="NAME", help="The fault that --after is on, if that is unclear.")
    ] = None,
    *,
    destination: Destination,
) -> None:
    """Compute a solved run's probabilities in a window of time.

    \b
    faultrates forecast study.duckdb --start 2027 --years 30
    faultrates forecast study.duckdb --start 2027 --years 50 --set probability_model=bpt
    faultrates forecast study.duckdb --start 2027 --years 500 --set probability_model=bpt --repeats
    faultrates forecast study.duckdb --start 2027 --years 30 --set probability_model=bpt --after North+Middle
    """
    from faultrates.verbs import forecasting

    fixed = split_assignments(settings or [])
    summary = forecasting.forecast(
        database,
        start,
        years,
        run=run,
        settings=fixed,
        tree=not no_tree,
        min_magnitudes=min_magnitudes,
        repeats=repeats,
        histories=histories,
        seed=seed,
        after=after,
        fault=fault,
    )
    destination.write_summary(
        summary, by="mean_probability", totals=[], rest="long-window-faults" if repeats else "fault-probabilities"
    )


@app.command()
@writes_a_table
def simulate(
    database: Catalog,
    events: Annotated[int, Option("--events", metavar="N", help="Earthquakes on each fault.")] = 20_000,
    seed: Seed = 0,
    rule: Annotated[
        str, Option("--rule", metavar="RULE", help="wgcep2003, ucerf1, time_predictable or ucerf3.")
    ] = "wgcep2003",
    run: Run = "main",
    branch: Branch = None,
    fault: FaultName = None,
    settings: Settings = None,
    *,
    destination: Destination,
) -> None:
    """Test a renewal rule on a synthetic catalog.

    \b
    faultrates simulate study.duckdb --fault Ridge --seed 1 --set aperiodicity=0.3
    """
    from faultrates.verbs import forecasting

    fixed = split_assignments(settings or [])
    destination.write(
        forecasting.simulate(
            database, events=events, seed=seed, rule=rule, run=run, branch=branch, fault=fault, settings=fixed
        )
    )
