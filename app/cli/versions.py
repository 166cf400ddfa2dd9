"""log, diff, revert, runs, compare, drop-run and backup."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from faultrates.cli.options import Author, Catalog, Force, Message
from faultrates.cli.output import Destination, list_changes
from faultrates.cli.shared_flags import writes_a_table

app = typer.Typer()

#: The screen compares only so many.
MOST_FAULTS = 25
ByFault = Annotated[bool, Option("--by-fault", help="Go by mapped fault in files and CSV too, as the screen does.")]


@app.command()
@writes_a_table
def log(database: Catalog, *, destination: Destination) -> None:
    """List the revisions of the inputs.

    \b
    faultrates log study.duckdb
    """
    from faultrates.verbs import versions

    destination.write(versions.log(database))


@app.command()
@writes_a_table
def diff(
    database: Catalog,
    old: Annotated[str | None, Argument(metavar="[OLD|OTHER_DB]", help="Default: before the latest change.")] = None,
    new: Annotated[int | None, Argument(metavar="[NEW]", help="Default: the inputs as they stand.")] = None,
    by_fault: ByFault = False,
    *,
    destination: Destination,
) -> None:
    """Show what changed between two revisions or two catalogs.

    \b
    faultrates diff study.duckdb 2 5
    faultrates diff study.duckdb colleague.duckdb
    """
    from faultrates.verbs import changes

    revision, other = (int(old), None) if old and old.isdecimal() else (None, old)
    destination.write(changes.diff(database, revision, new, other=other, by_fault=by_fault))


@app.command()
def revert(
    database: Catalog,
    to: Annotated[int | None, Option("--to", metavar="REVISION", help="Default: undo the latest change.")] = None,
    message: Message = None,
    author: Author = None,
) -> None:
    """Put the inputs back as they were, as a new revision.

    \b
    faultrates revert study.duckdb
    faultrates revert study.duckdb --to 3
    """
    from faultrates.verbs import changes

    list_changes(changes.revert(database, to, message=message, author=author))


@app.command()
@writes_a_table
def runs(database: Catalog, *, destination: Destination) -> None:
    """List the stored runs.

    \b
    faultrates runs study.duckdb
    """
    from faultrates.verbs import reading

    destination.write(reading.runs(database))


@app.command()
@writes_a_table
def compare(
    database: Catalog,
    first: Annotated[str, Argument(metavar="FIRST", help="A run.")],
    second: Annotated[str, Argument(metavar="SECOND", help="Another run.")],
    threshold_percent: Annotated[float, Option("--threshold-percent", help="Leave out smaller moves.")] = 0.1,
    by_fault: ByFault = False,
    min_magnitude: Annotated[
        float | None, Option("--min-magnitude", metavar="M", help="Compare each fault's rate above this.")
    ] = None,
    figure: Annotated[
        Path | None, Option("--figure", metavar="FILE", help="Also draw a scatter plot and a map of ratios.")
    ] = None,
    *,
    destination: Destination,
) -> None:
    """Show how each fault's rate, moment and probability differ between two runs, and why.

    \b
    faultrates compare study.duckdb main boxcar
    faultrates compare west.duckdb imported main --min-magnitude 7 --figure ratios.png
    """
    from faultrates.verbs import versions

    compare_them = partial(versions.compare, database, first, second, threshold_percent=threshold_percent)
    drawing: dict[str, Any] = {"figure": figure, "force": destination.force}
    is_only_by_fault = by_fault or min_magnitude is not None
    if is_only_by_fault or destination.is_the_screen:
        report, drawing = compare_them(by_fault=True, min_magnitude=min_magnitude, **drawing), {}
        if not by_fault and destination.is_the_screen and (rest := len(report.rows) - MOST_FAULTS) > 0:
            notes = [f"And {rest:,} more, which moved less; --by-fault lists them.", *report.notes]
            report = replace(report, rows=report.rows[:MOST_FAULTS], notes=notes)
        destination.write(report)
    if not is_only_by_fault and not (destination.is_the_screen and versions.has_subsections(database, first, second)):
        destination.write(compare_them(**drawing))


@app.command()
def drop_run(database: Catalog, run: Annotated[str, Argument(metavar="RUN", help="The run to delete.")]) -> None:
    """Delete a run.

    \b
    faultrates drop-run study.duckdb boxcar
    """
    from faultrates.verbs import versions

    versions.drop_run(database, run)


@app.command()
def backup(
    database: Catalog,
    path: Annotated[Path | None, Argument(metavar="[PATH]", help="Default: beside it, named by the time.")] = None,
    force: Force = False,
) -> None:
    """Copy the catalog safely, with its history and results.

    \b
    faultrates backup study.duckdb
    """
    from faultrates.verbs import versions

    versions.backup(database, path, force=force)
