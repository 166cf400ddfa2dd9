"""connect, tile, why and add-tree."""

from typing import Annotated

import typer
from typer import Argument, Option

from faultrates.cli.options import Author, Catalog, FaultName, Message
from faultrates.cli.output import Destination
from faultrates.cli.shared_flags import writes_a_table
from faultrates.schema.problems import UsageError
from faultrates.schema.rupture_rules import rule_set
from faultrates.schema.settings import split_assignments

app = typer.Typer()

DryRun = Annotated[bool, Option("--dry-run", help="Store nothing, and say what there would be.")]
Rules = Annotated[list[str] | None, Option("--set", metavar="RULE=VALUE", help="Change a rule; none turns it off.")]
_TOTALS = ["parents", "subsections", "connections", "ruptures"]


@app.command()
@writes_a_table
def connect(
    database: Catalog,
    set_name: Annotated[
        str | None,
        Option("--rules", metavar="SET", help="azimuthal, or coulomb. The study keeps its set; at first, azimuthal."),
    ] = None,
    rules: Rules = None,
    dry_run: DryRun = False,
    message: Message = None,
    author: Author = None,
    *,
    destination: Destination,
) -> None:
    """Connect mapped faults in 3-D, and list their ruptures.

    \b
    faultrates connect map.duckdb
    faultrates connect map.duckdb --rules coulomb
    faultrates connect map.duckdb --set max_jump_km=3 --set max_magnitude=8 --dry-run
    """
    from faultrates.verbs import networks

    changed: dict[str, object] = {**split_assignments(rules or [])}
    if set_name is not None and "coulomb" in changed:
        raise UsageError("--rules and --set coulomb both choose the set of rules; give one")
    changed |= {} if set_name is None else rule_set(set_name)
    report = networks.connect(database, rules=changed, dry_run=dry_run, message=message, author=author)
    destination.write_summary(report, "ruptures", _TOTALS, "systems")


@app.command()
@writes_a_table
def tile(
    database: Catalog,
    fault: Annotated[str, Option("--fault", metavar="NAME", help="The fault to cut.")],
    size_km: Annotated[float, Option("--size-km", metavar="KM", help="About how long and wide a tile is.")],
    rules: Rules = None,
    dry_run: DryRun = False,
    message: Message = None,
    author: Author = None,
    *,
    destination: Destination,
) -> None:
    """Cut a subduction interface into tiles.

    \b
    faultrates tile map.duckdb --fault Slab --size-km 20
    """
    from faultrates.verbs import networks

    changed = split_assignments(rules or [])
    report = networks.tile(database, fault, size_km, rules=changed, dry_run=dry_run, message=message, author=author)
    destination.write_summary(report, "ruptures", _TOTALS, "systems")


@app.command()
@writes_a_table
def why(
    database: Catalog,
    first: Annotated[str, Argument(metavar="FIRST", help="A rupture; or, with SECOND, a mapped fault or a segment.")],
    second: Annotated[str | None, Argument(metavar="[SECOND]", help="Another mapped fault or segment.")] = None,
    fault: FaultName = None,
    *,
    destination: Destination,
) -> None:
    """Ask whether a rupture is in the set, and what stops it.

    \b
    faultrates why map.duckdb Alder Hazel
    faultrates why map.duckdb Alder.4:6+Aspen.1:2
    """
    from faultrates.verbs import networks

    destination.write(networks.why(database, first, second, fault=fault))


@app.command("add-tree")
def add_tree(
    database: Catalog,
    name: Annotated[
        str, Argument(metavar="NAME", help="nshm23, for a system inversion; or ucerf3, for probabilities.")
    ],
    message: Message = None,
    author: Author = None,
) -> None:
    """Add a published logic tree.

    \b
    faultrates add-tree map.duckdb nshm23
    """
    from faultrates.verbs import networks

    networks.add_tree(database, name, message=message, author=author)
