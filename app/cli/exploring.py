"""bounds and a-priori."""

from typing import Annotated

import typer
from typer import Argument, Option

from faultrates.cli.options import (
    Author,
    Branch,
    Catalog,
    FaultName,
    MinMagnitudes,
    Region,
    Run,
    Settings,
)
from faultrates.cli.output import Destination
from faultrates.cli.shared_flags import writes_a_table
from faultrates.schema.settings import split_assignments

app = typer.Typer()

Sigmas = Annotated[float, Option("--sigmas", "-k", metavar="K", help="How far each datum may be missed.")]


@app.command()
@writes_a_table
def bounds(
    database: Catalog,
    sigmas: Sigmas = 2.0,
    run: Run = "main",
    branch: Branch = None,
    fault: Annotated[str | None, Option("--fault", metavar="NAME", help="One fault.")] = None,
    min_magnitudes: MinMagnitudes = None,
    no_trenches: Annotated[bool, Option("--no-trenches", help="Leave the trench rates out.")] = False,
    every: Annotated[bool, Option("--all", help="Bound every rupture and segment, however many.")] = False,
    parent: Annotated[str | None, Option("--parent", metavar="NAME", help="In a system, one mapped fault.")] = None,
    region: Region = None,
    with_targets: Annotated[
        bool, Option("--with-targets", help="In a system, count the b-values' targets as data too.")
    ] = False,
    *,
    destination: Destination,
) -> None:
    """Find the least and greatest rates that the data allow.

    \b
    faultrates bounds study.duckdb --sigmas 1
    faultrates bounds map.duckdb --parent Alder --min-magnitude 7
    """
    from faultrates.verbs import exploring

    destination.write(
        exploring.bounds(
            database,
            sigmas=sigmas,
            run=run,
            branch=branch,
            fault=fault,
            min_magnitudes=min_magnitudes,
            trenches=not no_trenches,
            all_=every,
            parent=parent,
            region=region,
            with_targets=with_targets,
        )
    )


@app.command()
@writes_a_table
def a_priori(
    database: Catalog,
    kind: Annotated[str, Argument(metavar="KIND", help="gutenberg_richter, scenarios, minimum_rate or maximum_rate.")],
    name: Annotated[str | None, Option("--name", metavar="MODEL", help="Default: the kind.")] = None,
    fault: FaultName = None,
    b_value: Annotated[float, Option("--b-value", metavar="B", help="For gutenberg_richter.")] = 1.0,
    sigmas: Sigmas = 0.0,
    settings: Settings = None,
    author: Author = None,
    *,
    destination: Destination,
) -> None:
    """Generate an a-priori model that you can edit.

    \b
    faultrates a-priori study.duckdb gutenberg_richter --b-value 0.8 --name gr08
    """
    from faultrates.verbs import exploring

    fixed = split_assignments(settings or [])
    destination.write(
        exploring.a_priori(
            database,
            kind,
            name=name,
            fault=fault,
            b_value=b_value,
            sigmas=sigmas,
            settings=fixed,
            author=author,
            force=destination.force,
        )
    )
