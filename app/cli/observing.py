"""seismicity."""

from typing import Annotated

import typer
from typer import Option

from faultrates.cli.options import Author, Catalog
from faultrates.cli.output import Destination
from faultrates.cli.shared_flags import writes_a_table
from faultrates.schema.settings import split_assignments

app = typer.Typer()


@app.command()
@writes_a_table
def seismicity(
    database: Catalog,
    region: Annotated[
        str | None, Option("--region", metavar="NAME", help="A polygon. Default: the study's region, else all.")
    ] = None,
    settings: Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting.")] = None,
    save_grid: Annotated[
        str | None, Option("--save-grid", metavar="NAME", help="Smooth the earthquakes into a background grid.")
    ] = None,
    save_targets: Annotated[
        bool, Option("--save-targets", help="Store the fitted rates as a system inversion's targets.")
    ] = False,
    run: Annotated[str, Option("--run", metavar="NAME", help="The run that those leave room for.")] = "main",
    author: Author = None,
    *,
    destination: Destination,
) -> None:
    """Find the rate and b-value of the recorded earthquakes.

    \b
    faultrates seismicity study.duckdb --region Valley
    faultrates seismicity study.duckdb --save-grid Background --set kernel=adaptive
    """
    from faultrates.verbs import observing

    fixed = split_assignments(settings or [])
    destination.write(
        observing.seismicity(
            database,
            region=region,
            settings=fixed,
            save_grid=save_grid,
            save_targets=save_targets,
            run=run,
            author=author,
            force=destination.force,
        )
    )
