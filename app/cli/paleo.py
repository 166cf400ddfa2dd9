"""paleo recurrence and paleo correlate."""

from typing import Annotated

import typer
from typer import Option

from faultrates.cli.options import Author, Catalog, FaultName, Seed
from faultrates.cli.output import Destination
from faultrates.cli.shared_flags import writes_a_table
from faultrates.schema.settings import split_assignments

app, commands = typer.Typer(), typer.Typer(no_args_is_help=True, help="Work with dated events from trenches.")
app.add_typer(commands, name="paleo")


@commands.command()
@writes_a_table
def recurrence(
    database: Catalog,
    fault: FaultName = None,
    site: Annotated[str | None, Option("--site", metavar="NAME", help="One site.")] = None,
    year: Annotated[
        float | None, Option("--year", metavar="YEAR", help="End of the open interval. Default: now.")
    ] = None,
    seed: Seed = 0,
    save: Annotated[bool, Option("--save", help="Store the rates in paleo_site.")] = False,
    author: Author = None,
    *,
    destination: Destination,
) -> None:
    """Estimate each site's rate from its dates.

    \b
    faultrates paleo recurrence study.duckdb --save
    """
    from faultrates.verbs import paleo

    destination.write(
        paleo.paleo_recurrence(database, fault=fault, site=site, year=year, seed=seed, save=save, author=author)
    )


@commands.command()
@writes_a_table
def correlate(
    database: Catalog,
    fault: Annotated[str, Option("--fault", metavar="NAME", help="The fault.")],
    scenarios: Annotated[int, Option("--scenarios", metavar="N", help="How many to accept.")] = 10_000,
    seed: Seed = 0,
    settings: Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting.")] = None,
    save_a_priori: Annotated[
        str | None, Option("--save-a-priori", metavar="MODEL", help="Make this model of the best.")
    ] = None,
    author: Author = None,
    *,
    destination: Destination,
) -> None:
    """Find rupture histories that explain the dated events.

    \b
    faultrates paleo correlate study.duckdb --fault Ridge --seed 1 --save-a-priori pearls
    """
    from faultrates.verbs import paleo

    fixed = split_assignments(settings or [])
    destination.write(
        paleo.paleo_correlate(
            database,
            fault,
            scenarios=scenarios,
            seed=seed,
            settings=fixed,
            save_a_priori=save_a_priori,
            author=author,
            force=destination.force,
        )
    )
