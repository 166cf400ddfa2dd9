"""Opening a catalog that exists, and making it fit for use first."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from faultrates.catalog import views
from faultrates.catalog.storage import names
from faultrates.catalog.storage.connections import connect, is_attached
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.empty import STRUCTURE, structure_digest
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
    """Open a catalog. One from another release is updated first, and with `repair` lost views are rebuilt.

    `write` and `alone` are as for `connect`.
    """
    path = as_path(path)
    _require_duckdb_file(path)
    with connect(path, write=write, alone=alone) as database:
        facts = _read_facts(database)
        version = int(facts["format_version"])
        is_current = version == FORMAT_VERSION and facts.get(STRUCTURE) == structure_digest()
        lost_views = missing_views(database) if repair and is_current else []
        if is_current and not lost_views:
            database.look_for_names(ours_first=True)
            yield database
            return
    _update(path, version)
    if lost_views:
        log.warning("%s had lost these views, which are now rebuilt: %s", path, listing(lost_views))
    with connect(path, write=write, alone=alone) as database:
        _read_facts(database)
        database.look_for_names(ours_first=True)
        yield database


def _update(path: Path, version: int) -> None:
    from faultrates.catalog.storage import migrations  # which few commands need

    with migrations.backed_up(path, version), connect(path, write=True) as database:
        # Another program may have upgraded it meanwhile.
        migrations.migrate(database, int(_read_facts(database)["format_version"]))


def _read_facts(database: Database) -> dict[str, str]:
    """Read catalog_info, and note the names that are yielded. Refuse a file that is no catalog, or is too new."""
    try:
        facts = dict(database.rows("SELECT name, value FROM catalog_info"))
        version = int(facts["format_version"])
    except (duckdb.CatalogException, duckdb.BinderException, KeyError, ValueError):
        raise DataError(f"{database.path} is not a faultrates catalog; make one with `faultrates init`") from None
    if version > FORMAT_VERSION:
        raise DataError(
            f"{database.path} has format {version}, from a newer faultrates; this one reads up to format "
            f"{FORMAT_VERSION} and could lose data from it. Upgrade faultrates"
        )
    database.yielded = frozenset(facts.get(names.YIELDED_NAMES, "").split())
    return facts


def missing_views(database: Database) -> list[str]:
    """The names of our views that the catalog lacks. The user may have put their own in place of a later one."""
    rows = database.rows(
        "SELECT schema_name, view_name, comment IS NOT NULL FROM duckdb_views() "
        "WHERE database_name = current_database()"
    )
    present = {(schema, name) for schema, name, is_ours in rows if is_ours or name in names.settled()}
    return [name for name in views.names() if (database.schema_of(name), name) not in present]


def _require_duckdb_file(path: Path) -> None:
    if not path.is_file():
        raise DataError(f"there is no catalog at {path}; make one with `faultrates init`")
    if is_attached(path) or is_duckdb_file(path):
        return
    if path.suffix == ".duckdb":
        raise DamagedCatalog(path, "it is empty" if path.stat().st_size == 0 else "it is not a DuckDB file")
    raise DataError(f"{path} is not a DuckDB file; the catalog comes first on the command line")
