"""Opening a catalog that exists, and making it fit for use first."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from faultrates.catalog import views
from faultrates.catalog.storage import migrations
from faultrates.catalog.storage.connections import connect, is_attached
from faultrates.catalog.storage.database import Database, format_version
from faultrates.catalog.storage.failures import DamagedCatalog
from faultrates.catalog.storage.files import as_path
from faultrates.catalog.storage.locks import is_duckdb_file
from faultrates.schema.problems import DataError, listing
from faultrates.schema.versions import FORMAT_VERSION

log = logging.getLogger(__name__)


@contextmanager
def open_catalog(
    path: str | Path, *, write: bool = False, alone: bool = False, repair: bool = True
) -> Iterator[Database]:
    """Open a catalog. One of an older format is backed up and upgraded, and with `repair` lost views are rebuilt.

    `write` and `alone` are as for `connect`.
    """
    path = as_path(path)
    _require_duckdb_file(path)
    with connect(path, write=write, alone=alone) as database:
        outdated = format_version(database) < FORMAT_VERSION
        lost_views = missing_views(database) if repair and not outdated else []
        if not outdated and not lost_views:
            yield database
            return
    if outdated:
        migrations.upgrade(path)
    else:
        from faultrates.catalog.storage import structure  # which needs SQLModel, and so is slow to load

        with connect(path, write=True) as database, database.transaction():
            structure.create_views(database, lost_views)
        log.warning("%s had lost these views, which are now rebuilt: %s", path, listing(lost_views))
    with connect(path, write=write, alone=alone) as database:
        yield database


def missing_views(database: Database) -> list[str]:
    """The names of our views that the catalog lacks."""
    present = database.column(
        "SELECT view_name FROM duckdb_views() WHERE database_name = current_database() AND schema_name = 'main'"
    )
    return [name for name in views.names() if name not in present]


def _require_duckdb_file(path: Path) -> None:
    if not path.is_file():
        raise DataError(f"there is no catalog at {path}; make one with `faultrates init`")
    if is_attached(path) or is_duckdb_file(path):
        return
    if path.suffix == ".duckdb":
        raise DamagedCatalog(path, "it is empty" if path.stat().st_size == 0 else "it is not a DuckDB file")
    raise DataError(f"{path} is not a DuckDB file; the catalog comes first on the command line")
