"""Whether a catalog can be read from end to end, and still has the tables and views that it was made with."""

from collections.abc import Iterator

from faultrates.catalog import views
from faultrates.catalog.storage import names
from faultrates.catalog.storage.database import Database, read_every_table
from faultrates.catalog.storage.opening import missing_views
from faultrates.schema.declared import BOOKKEEPING, RESULTS
from faultrates.schema.description import HISTORY_SCHEMA
from faultrates.schema.problems import Problem, listing
from faultrates.schema.tables import INPUTS

_IN_THIS_FILE = "WHERE database_name = current_database()"


def table_problems(database: Database) -> Iterator[Problem]:
    """An error for each of our tables that is gone or lacks a column. A damaged file raises `DamagedCatalog`."""
    read_every_table(database)
    present = database.column(f"SELECT schema_name || '.' || table_name FROM duckdb_tables() {_IN_THIS_FILE}")
    expected = {f"{database.schema_of(name)}.{name}": table for name, table in (INPUTS | RESULTS | BOOKKEEPING).items()}
    expected |= {f"{HISTORY_SCHEMA}.{name}": table for name, table in INPUTS.items()}
    mend = "undo that change in your SQL client, or go back to a backup"
    for name, table in expected.items():
        place = f"table {name.removeprefix('main.')}"
        if name not in present:
            yield Problem(f"has been dropped or renamed; {mend}", place)
        elif lacking := sorted(table.columns.keys() - set(database.connection.sql(f"FROM {name}").columns)):
            yield Problem(f"has lost its column {listing(lacking)}; {mend}", place)


def view_problems(database: Database) -> Iterator[Problem]:
    """An error for each of our views that is gone, and a warning for each that has been rewritten."""
    for name in missing_views(database):
        yield Problem("is missing; any command but `check`, such as `faultrates tables`, rebuilds it", f"view {name}")
    # A view's text varies with DuckDB's version, but each of ours has a comment, and replacing a view drops that.
    rewritten = f"SELECT view_name FROM duckdb_views() {_IN_THIS_FILE} AND schema_name = 'main' AND comment IS NULL"
    for name in sorted(set(views.names()) & names.settled().keys() & set(database.column(rewritten))):
        message = "has been rewritten, so results may be wrong; drop it, and the next command rebuilds it"
        yield Problem(message, f"view {name}", severity="warning")
