"""Write the files that spare each command the work of reading the declarations. Run by `make prebuilt`."""

import gzip
import tempfile
from pathlib import Path

from faultrates.catalog.storage import structure
from faultrates.catalog.storage.connections import connect
from faultrates.catalog.storage.empty import DIGEST, EMPTY_CATALOG
from faultrates.schema import declared, tables


def build_empty_catalog(path: Path) -> None:
    """Make every table and view, from the declarations and the SQL files as they now are."""
    with connect(path, write=True) as database, database.transaction():
        structure.create(database)


if __name__ == "__main__":
    tables.SAVED_TABLES.write_text(tables.as_json(declared.INPUTS.values()), "utf-8")
    DIGEST.write_text(f"{structure.digest()}\n", "utf-8")
    with tempfile.TemporaryDirectory() as folder:
        build_empty_catalog(empty := Path(folder, "empty.duckdb"))
        EMPTY_CATALOG.write_bytes(gzip.compress(empty.read_bytes(), mtime=0))
