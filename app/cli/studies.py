"""demo, init, import, export and check."""

import dataclasses
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from faultrates.cli.options import (
    Author,
    Catalog,
    Force,
    Format,
    Jump,
    Message,
    Run,
    SkipErrors,
    TableName,
)
from faultrates.cli.output import Destination, say
from faultrates.cli.shared_flags import reads_files, writes_a_table
from faultrates.schema.problems import Problem, counted
from faultrates.schema.settings import split_assignments

app = typer.Typer()


@app.command()
def demo(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put it.")] = Path("faultrates-demo"),
    study: Annotated[
        str, Option("--study", metavar="NAME", help="ucerf2; wg99, for the Bay region; or network, of invented faults.")
    ] = "ucerf2",
    force: Force = False,
) -> None:
    """Run a bundled study, from nothing to its report.

    \b
    faultrates demo
    faultrates demo bay --study wg99
    faultrates demo map --study network
    """
    from faultrates.verbs import demonstration, reading

    database = demonstration.demo(folder, study=study, force=force)
    for name, window in demonstration.DEMONSTRATIONS[study].reports.items():
        command = f"faultrates report {shlex.quote(str(database))} {name}"
        say(f"\n{command} --forecast {shlex.quote(window)}" if window else f"\n{command}")
        Destination().write(reading.report(database, name, forecast=window))
    say("\nOpen the full report in a browser:")
    typer.echo(database.with_suffix(".html").resolve())


@app.command()
@reads_files
def init(
    database: Catalog,
    source: Annotated[
        str | None,
        Option("--from", metavar="SOURCE", help="A bundled study (ucerf2, wg99), or anything that `import` reads."),
    ] = None,
    template: Annotated[
        Path | None,
        Option("--template", metavar="PATH", help="Also write the tables to fill in: an .xlsx or a folder."),
    ] = None,
    table: TableName = None,
    jump_km: Jump = 5.0,
    skip_errors: SkipErrors = False,
    author: Author = None,
    force: Force = False,
    *,
    how_to_read: dict[str, Any],
) -> None:
    """Create a catalog.

    \b
    faultrates init study.duckdb --from my-csv-folder
    faultrates init study.duckdb --template study.xlsx
    faultrates init study.duckdb --from faults.geojson --map segment=name --default lower_depth_km=15
    """
    from faultrates.verbs import studies

    studies.init(
        database,
        source,
        template=template,
        table=table,
        **how_to_read,
        jump_km=jump_km,
        skip_errors=skip_errors,
        author=author,
        force=force,
    )
    say(f"Created {database}")


@app.command("import")
@writes_a_table
@reads_files
def import_(
    database: Catalog,
    path: Annotated[
        Path, Argument(metavar="PATH", help="A folder, a workbook, one table's file, a GIS layer or a rupture set.")
    ],
    table: TableName = None,
    replace: Annotated[bool, Option("--replace", help="Remove rows that the source's tables lack.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="List the changes and store nothing.")] = False,
    jump_km: Jump = 5.0,
    geometry: Annotated[
        str | None,
        Option(
            "--geometry",
            metavar="keep|replace",
            help="GIS: keep joins only slip rates and dates to the study's segments.",
        ),
    ] = None,
    within_km: Annotated[
        float, Option("--within-km", metavar="KM", help="Join a point or a line to a segment this close.")
    ] = 10.0,
    matches: Annotated[
        list[str] | None,
        Option("--match", metavar="ROW=SEGMENT", help="Join a row or feature, by its number or name, to this."),
    ] = None,
    events: Annotated[
        list[str] | None, Option("--event", metavar="NAME", help="OxCal: an earthquake; repeat it.")
    ] = None,
    afresh: Annotated[bool, Option("--afresh", help="Do not read the file as its last version was read.")] = False,
    skip_errors: SkipErrors = False,
    message: Message = None,
    author: Author = None,
    *,
    how_to_read: dict[str, Any],
    destination: Destination,
) -> None:
    """Merge files into a catalog, all or nothing.

    \b
    faultrates import study.duckdb study.xlsx --dry-run
    faultrates import study.duckdb gps.csv --table slip_rate -m "New GPS rates"
    faultrates import study.duckdb last_events.geojson --map last_event_year=year --match 7=North
    """
    from faultrates.verbs import studies

    report = studies.import_(
        database,
        path,
        table=table,
        replace=replace,
        dry_run=dry_run,
        **how_to_read,
        jump_km=jump_km,
        geometry=geometry,
        within_km=within_km,
        matches=split_assignments(matches or []),
        afresh=afresh,
        events=events or (),
        skip_errors=skip_errors,
        message=message,
        author=author,
    )
    destination.write(dataclasses.replace(report, notes=()))
    sys.stdout.flush()
    for note in report.notes:
        say(note)


@app.command()
def export(
    database: Catalog,
    path: Annotated[Path, Argument(metavar="PATH", help="A file or a folder.")],
    as_: Annotated[
        str | None,
        Option(
            "--as",
            metavar="FORMAT",
            help="Inputs: csv, xlsx, map. Results: results-csv, results-parquet, results-xlsx. Models: opensha, "
            "openquake, geojson, csep, csep-centred.",
        ),
    ] = None,
    run: Run = "main",
    branch: Annotated[
        str | None,
        Option("--branch", metavar="NAME", help="Default: the weighted mean. For openquake, `all` gives the tree."),
    ] = None,
    forecast: Annotated[
        str | None,
        Option("--forecast", metavar="NAME", help="Export this window. Without it, only geojson has probabilities."),
    ] = None,
    region: Annotated[str | None, Option("--region", metavar="NAME", help="For csep: the polygon to cut to.")] = None,
    years: Annotated[
        float | None, Option("--years", metavar="T", help="For openquake: the investigation time. Default: 1.")
    ] = None,
    min_rate: Annotated[
        float | None, Option("--min-rate", metavar="RATE", help="For openquake: leave out rarer ruptures, per year.")
    ] = None,
    sites: Annotated[
        Path | None, Option("--sites", metavar="FILE", help="For openquake: a CSV of longitude, latitude and vs30.")
    ] = None,
    force: Force = False,
) -> None:
    """Write the inputs, or a run's results, to other files.

    \b
    faultrates export study.duckdb study.xlsx
    faultrates export study.duckdb faults.gpkg --as map
    faultrates export study.duckdb results --as results-parquet
    faultrates export study.duckdb model --as openquake --years 50
    faultrates export study.duckdb grid.dat --as csep --forecast 2027+5
    """
    from faultrates.verbs import exporting

    exporting.export(
        database,
        path,
        as_=as_,
        run=run,
        branch=branch,
        forecast=forecast,
        region=region,
        years=years,
        min_rate=min_rate,
        sites=sites,
        force=force,
    )


@app.command()
@writes_a_table
@reads_files
def check(
    path: Annotated[Path, Argument(metavar="DB|PATH", help="A catalog, a folder, a workbook or a file.")],
    table: TableName = None,
    *,
    how_to_read: dict[str, Any],
    destination: Destination,
) -> None:
    """List every error and warning. Exits with 1 on errors.

    \b
    faultrates check study.xlsx
    """
    from faultrates.reports.render.display import printable
    from faultrates.verbs import studies

    report = studies.check(path, table=table, **how_to_read)
    if destination.format is Format.table and destination.output is None:
        for severity, *place, message in report.rows:
            typer.echo(printable(f"{severity}: {Problem(message, *place)}"))
    else:
        destination.write(report)
    errors = sum(row[0] == "error" for row in report.rows)
    say(f"{counted(errors, 'error')}, {counted(len(report.rows) - errors, 'warning')}")
    raise typer.Exit(1 if errors else 0)
