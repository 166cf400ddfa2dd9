"""tables, show, set, add, remove, rename and split."""

from typing import Annotated

import typer
from typer import Argument, Option

from faultrates.cli.options import (
    Author,
    Catalog,
    FaultName,
    InputTable,
    Message,
    Where,
)
from faultrates.cli.output import Destination, list_changes
from faultrates.cli.shared_flags import writes_a_table
from faultrates.schema.settings import split_assignments

app = typer.Typer()

Values = Annotated[list[str], Argument(metavar="COLUMN=VALUE...", help="An empty value clears the cell.")]
Every = Annotated[bool, Option("--all", help="Allow more than one row to match.")]


@app.command()
@writes_a_table
def tables(database: Catalog, *, destination: Destination) -> None:
    """List the input tables.

    \b
    faultrates tables study.duckdb
    """
    from faultrates.verbs import inputs

    destination.write(inputs.tables(database))


@app.command()
@writes_a_table
def show(
    database: Catalog,
    table: InputTable,
    where: Where = None,
    revision: Annotated[int | None, Option("--revision", help="As this revision left it.")] = None,
    *,
    destination: Destination,
) -> None:
    """Print the rows of an input table.

    \b
    faultrates show study.duckdb segment --where fault=Ridge
    """
    from faultrates.verbs import inputs

    destination.write(inputs.show(database, table, where=split_assignments(where or []), revision=revision))


@app.command("set")
def set_(
    database: Catalog,
    table: InputTable,
    values: Values,
    where: Where = None,
    every: Every = False,
    message: Message = None,
    author: Author = None,
) -> None:
    """Change values in a row, or change a setting.

    \b
    faultrates set study.duckdb slip_rate slip_rate_mm_yr=4.5 --where segment=North
    faultrates set study.duckdb setting mag_area=hanks_bakun
    """
    from faultrates.verbs import curation

    picked = split_assignments(where or [])
    list_changes(
        curation.set_(
            database,
            table,
            split_assignments(values),
            where=picked,
            all_=every,
            message=message,
            author=author,
        )
    )


@app.command()
def add(database: Catalog, table: InputTable, values: Values, message: Message = None, author: Author = None) -> None:
    """Add a row.

    \b
    faultrates add study.duckdb segment fault=Ridge segment=Tip length_km=20 width_km=12
    """
    from faultrates.verbs import curation

    list_changes(curation.add(database, table, split_assignments(values), message=message, author=author))


@app.command()
def remove(
    database: Catalog,
    table: InputTable,
    where: Where = None,
    every: Every = False,
    cascade: Annotated[bool, Option("--cascade", help="Also remove the rows that refer to it.")] = False,
    message: Message = None,
    author: Author = None,
) -> None:
    """Remove a row.

    \b
    faultrates remove study.duckdb segment --where segment=Tip --cascade
    """
    from faultrates.verbs import curation

    picked = split_assignments(where or [])
    list_changes(
        curation.remove(database, table, where=picked, all_=every, cascade=cascade, message=message, author=author)
    )


@app.command()
def rename(
    database: Catalog,
    kind: Annotated[
        str, Argument(metavar="KIND", help="fault, segment, parent, site, deformation_model or a_priori_model.")
    ],
    old: Annotated[str, Argument(metavar="OLD", help="Its name now.")],
    new: Annotated[str, Argument(metavar="NEW", help="Its new name.")],
    fault: FaultName = None,
    message: Message = None,
    author: Author = None,
) -> None:
    """Rename something everywhere, links and rupture names too.

    \b
    faultrates rename study.duckdb segment North Northern --fault Ridge
    """
    from faultrates.verbs import curation

    list_changes(curation.rename(database, kind, old, new, fault=fault, message=message, author=author))


@app.command()
def split(
    database: Catalog,
    length_km: Annotated[float, Option("--length-km", metavar="KM", help="The longest that a subsection may be.")],
    fault: FaultName = None,
    message: Message = None,
    author: Author = None,
) -> None:
    """Cut segments into subsections.

    \b
    faultrates split study.duckdb --fault Ridge --length-km 7
    """
    from faultrates.verbs import curation

    curation.split(database, length_km, fault=fault, message=message, author=author)
