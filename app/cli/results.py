"""solve, sample, condense, report, plot and sql."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from faultrates.cli.options import (
    Branch,
    Catalog,
    FaultName,
    Force,
    Forecast,
    Keep,
    MinMagnitude,
    NoTree,
    Output,
    OutputFormat,
    Region,
    Run,
    Scheduler,
    Seed,
    Settings,
    Workers,
)
from faultrates.cli.output import Destination
from faultrates.cli.shared_flags import writes_a_table
from faultrates.schema.settings import split_assignments

app = typer.Typer()

Context = Annotated[
    Path | None, Option("--context", metavar="FILE", help="A GIS layer to draw behind maps; or none. Default: coasts.")
]


@app.command()
@writes_a_table
def solve(
    database: Catalog,
    run: Run = "main",
    settings: Settings = None,
    no_tree: NoTree = False,
    keep: Keep = "all",
    workers: Workers = None,
    scheduler: Scheduler = None,
    *,
    destination: Destination,
) -> None:
    """Solve for the rate of every rupture, on every branch.

    \b
    faultrates solve study.duckdb
    faultrates solve study.duckdb --run boxcar --set slip_model=uniform --no-tree
    """
    from faultrates.verbs import solving

    fixed = split_assignments(settings or [])
    summary = solving.solve(
        database, run=run, settings=fixed, tree=not no_tree, keep=keep, workers=workers, scheduler=scheduler
    )
    totals = ("segments", "ruptures", "mean_rate_per_yr", "moment_rate_nm_yr")
    destination.write_summary(summary, by="moment_rate_nm_yr", totals=totals, rest="summary")


@app.command()
@writes_a_table
def sample(
    database: Catalog,
    n: Annotated[int, Option("--n", metavar="N", help="How many realizations to accept.")] = 2000,
    seed: Seed = 0,
    draw: Annotated[
        list[str] | None,
        Option("--draw", metavar="WHAT", help="slip-rates, dips, depths or last-events, from their own ranges."),
    ] = None,
    balanced: Annotated[
        bool, Option("--balanced", help="Take each choice of the tree as often as its weight says.")
    ] = False,
    run: Run = "main",
    settings: Settings = None,
    no_tree: NoTree = False,
    keep: Keep = "all",
    workers: Workers = None,
    scheduler: Scheduler = None,
    *,
    destination: Destination,
) -> None:
    """Draw inputs and branches at random, and solve each draw.

    If it is stopped, the same command goes on where it left off.

    \b
    faultrates sample study.duckdb --n 2000 --seed 1
    faultrates sample map.duckdb --n 1000 --draw slip-rates
    faultrates sample map.duckdb --n 60 --balanced --keep summaries
    faultrates sample study.duckdb --n 100000 --scheduler tcp://127.0.0.1:8786
    """
    from faultrates.verbs import solving

    fixed = split_assignments(settings or [])
    summary = solving.sample(
        database,
        n=n,
        seed=seed,
        draw=draw or (),
        run=run,
        settings=fixed,
        balanced=balanced,
        tree=not no_tree,
        keep=keep,
        workers=workers,
        scheduler=scheduler,
    )
    destination.write_summary(summary, by="mean_rate_per_yr", totals=["mean_rate_per_yr"], rest="fault-rates")


@app.command()
@writes_a_table
def condense(
    database: Catalog,
    to: Annotated[str, Option("--to", metavar="NAME", help="Name for the new run.")],
    max_ruptures: Annotated[int, Option("--max-ruptures", metavar="N", help="The most ruptures that it may have.")],
    run: Run = "main",
    seed: Seed = 0,
    *,
    destination: Destination,
) -> None:
    """Make a run on few ruptures that keeps each fault's rates, for a hazard code.

    \b
    faultrates condense map.duckdb --to small --max-ruptures 40000
    faultrates export map.duckdb model --as openquake --run small --years 50
    """
    from faultrates.verbs import condensing

    worst = condensing.condense(database, to=to, max_ruptures=max_ruptures, run=run, seed=seed, force=destination.force)
    destination.write(worst)


@app.command()
def report(
    database: Catalog,
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out to list the reports.")] = None,
    run: Run = "main",
    branch: Branch = None,
    fault: FaultName = None,
    forecast: Forecast = None,
    min_magnitude: MinMagnitude = None,
    region: Region = None,
    at: Annotated[str | None, Option("--at", metavar="LON,LAT", help="For nearby: the place.")] = None,
    within_km: Annotated[
        float | None, Option("--within-km", metavar="KM", help="For nearby: how far. Default: 50.")
    ] = None,
    context: Context = None,
    format: OutputFormat = None,
    output: Output = None,
    force: Force = False,
) -> None:
    """Print a standard table, or write the HTML report.

    \b
    faultrates report study.duckdb ruptures
    faultrates report study.duckdb residuals --output residuals.csv
    faultrates report map.duckdb fault --parent Alder --output alder.html
    faultrates report map.duckdb nearby --at -122.3,37.9 --within-km 30
    faultrates report study.duckdb html
    """
    is_a_sheet = name == "fault" and output is not None and output.suffix.lower() in (".html", ".htm")
    if name == "html" or is_a_sheet:
        from faultrates.verbs import drawing, validation

        validation.warn_of_options(
            [option for option, value in {"format": format, "at": at, "within_km": within_km}.items() if value],
            "on the HTML report",
        )
        options: dict[str, Any] = {
            "fault": fault,
            "forecast": forecast,
            "min_magnitude": min_magnitude,
            "region": region,
            "context": context,
        }
        typer.echo(drawing.html(database, output, run=run, branch=branch, sheet=is_a_sheet, force=force, **options))
        return
    from faultrates.verbs import reading, validation

    validation.warn_of_options(["context"] if context else [], "on a table")
    Destination(format, output, force).write(
        reading.report(
            database,
            name,
            run=run,
            branch=branch,
            fault=fault,
            forecast=forecast,
            min_magnitude=min_magnitude,
            region=region,
            at=at,
            within_km=within_km,
        )
    )


@app.command()
def plot(
    database: Catalog,
    figure: Annotated[str | None, Argument(metavar="[FIGURE]", help="Leave it out to list the figures.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf. Default: FIGURE.png.")
    ] = None,
    run: Run = "main",
    branch: Branch = None,
    fault: FaultName = None,
    forecast: Forecast = None,
    min_magnitude: MinMagnitude = None,
    region: Region = None,
    rupture: Annotated[str | None, Option("--rupture", metavar="NAME", help="For one-rupture; or its number.")] = None,
    parent: Annotated[str | None, Option("--parent", metavar="NAME", help="For stress, the fault that slips.")] = None,
    context: Context = None,
    force: Force = False,
) -> None:
    """Draw one figure to a file.

    \b
    faultrates plot study.duckdb ruptures --fault Ridge --output ridge.pdf
    faultrates plot map.duckdb stress --parent Alder
    """
    from faultrates.reports.figures.registry import list_figures
    from faultrates.verbs import drawing

    if figure is None:
        Destination().write(list_figures())
        return
    output = output or Path(f"{figure}.png")
    options: dict[str, Any] = {"fault": fault, "forecast": forecast, "min_magnitude": min_magnitude, "region": region}
    options |= {"rupture": rupture, "parent": parent}
    drawing.plot(database, figure, output, run=run, branch=branch, context=context, force=force, **options)
    typer.echo(output)


@app.command()
@writes_a_table
def sql(
    database: Catalog,
    query: Annotated[str, Argument(metavar="QUERY", help="One SELECT statement.")],
    *,
    destination: Destination,
) -> None:
    """Run a read-only query.

    \b
    faultrates sql study.duckdb "SELECT fault, count(*) FROM rupture GROUP BY fault"
    """
    from faultrates.verbs import reading

    destination.write(reading.sql(database, query))
