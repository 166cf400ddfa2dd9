"""Looking at a catalog's inputs."""

from dataclasses import replace

from faultrates.catalog.editing.mapped.recovery import read_with_wholes
from faultrates.catalog.editing.picking import Values, in_its_system, picked
from faultrates.catalog.history import revisions
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report
from faultrates.reports.tables.inputs import input_report
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.tables import INPUTS, input_table
from faultrates.verbs import PathLike


def tables(database: PathLike) -> Report:
    """List the input tables.

    Args:
        database: The catalog's path.

    Returns:
        A row for each, with how many rows it has and what it holds.

    Raises:
        DataError: The catalog cannot be opened.

    Example:
        >>> int(faultrates.tables("study.duckdb").set_index("table").rows["fault"])
        7
    """
    with open_catalog(database) as catalog:
        rows = [
            [name, catalog.value(f"SELECT count(*) FROM {name}"), table.description] for name, table in INPUTS.items()
        ]
    return Report("Input tables", ["table", "rows", "holds"], rows)


def show(database: PathLike, table: str, *, where: Values | None = None, revision: int | None = None) -> Report:
    """The rows of an input table.

    Args:
        database: The catalog's path.
        table: Name of an input table, as `tables` lists them.
        where: Values that pick the rows, such as {"fault": "Garlock", "segment": "GE"}.
        revision: Show them as this revision left them. The default is as they stand.

    Returns:
        The rows, in the form that `import_` takes.

    Raises:
        DataError: The catalog cannot be opened.
        UsageError: There is no such table, column or revision.

    Example:
        >>> faultrates.show("study.duckdb", "segment", where={"fault": "Garlock"}).segment.tolist()
        ['GE', 'GC', 'GW']
    """
    declared = input_table(table)
    with open_catalog(database) as catalog:
        study = (
            read_with_wholes(catalog, revision)
            if where or table in TWINS.values()
            else revisions.StoredInputs(catalog, revision)
        )
        rows = study[table]
        if where:
            rows = rows[picked(study, declared, in_its_system(study, declared, where)).rows]
        return replace(input_report(study, declared, rows), title=f"Table {table}")
