"""Write the files that spare each command the work of reading the declarations. Run by `make prebuilt`."""

import gzip
import tempfile
from functools import cache
from pathlib import Path

from faultrates.catalog.storage import structure
from faultrates.catalog.storage.connections import connect
from faultrates.catalog.storage.empty import DIGEST, EMPTY_CATALOG
from faultrates.schema import declared, tables
from faultrates.schema.declaration import describe
from faultrates.schema.description import Table
from faultrates.solver.constraints.further import further_constraints


@cache
def input_tables() -> list[Table]:
    """Those that `schema/` declares, and then those that constraints do."""
    of_constraints = [describe(one.declare_table()) for one in further_constraints() if one.declare_table]
    return [*declared.INPUTS.values(), *of_constraints]


def build_empty_catalog(path: Path) -> None:
    """Make every table and view, from the declarations and the SQL files as they now are."""
    with connect(path, write=True) as database, database.transaction():
        structure.create(database, input_tables())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        build_empty_catalog(empty := Path(folder, "empty.duckdb"))
        EMPTY_CATALOG.write_bytes(gzip.compress(empty.read_bytes(), mtime=0))
    tables.SAVED_TABLES.write_text(tables.as_json(input_tables()), "utf-8")
    DIGEST.write_text(f"{structure.digest(input_tables())}\n", "utf-8")
