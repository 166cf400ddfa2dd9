"""Connecting to a DuckDB file that other programs, or the user's own Python session, may have open."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from faultrates.catalog.storage.database import Database, literal
from faultrates.catalog.storage.failures import first_line, raise_if_damaged, raise_in_plain_words
from faultrates.catalog.storage.locks import is_open_here, lock_again
from faultrates.schema.problems import DataError

LOCK_WAIT_SECONDS = 3.0
#: The oldest DuckDB that must be able to open our files.
STORAGE_VERSION = "v1.4.0"
#: Every table takes whole blocks, so at DuckDB's default size a small study would fill 12 MB.
BLOCK_BYTES = 32768
_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
#: The files that calls of ours have attached. A call in another thread waits for its turn at one of these.
_OPEN: set[Database] = set()


def attach(database: Database, path: Path, alias: str, *, write: bool) -> None:
    """Attach a file, waiting a little if another program holds it."""
    options = "" if write else ", READ_ONLY"
    if not path.exists():
        options += f", STORAGE_VERSION '{STORAGE_VERSION}', BLOCK_SIZE {BLOCK_BYTES}"
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            database.connection.execute(f"ATTACH {literal(str(path.resolve()))} AS {alias} (TYPE duckdb{options})")
            return
        except duckdb.Error as error:
            raise_if_damaged(path, error)
            if not any(sign in str(error) for sign in ("set lock", "handle conflict", "already open in")):
                raise DataError(f"{path} cannot be opened as a catalog: {first_line(error)}") from error
            if time.monotonic() > deadline:
                raise DataError(
                    f"{path} is open in another program, such as a SQL browser or another faultrates "
                    "command; close it there and try again"
                ) from error
        time.sleep(0.1)


def _close(database: Database) -> None:
    database.connection.close()
    _OPEN.discard(database)


def _attach_alone(path: Path, *, write: bool) -> Database:
    """The file under a fixed name, whatever it is called, in a DuckDB instance of our own."""
    database = Database(path, duckdb.connect(config=_OFFLINE))
    _OPEN.add(database)
    try:
        attach(database, path, "study", write=write)
    except BaseException:
        _close(database)
        raise
    database.execute("USE study")
    database.connection.execute(f"SET temp_directory = {literal(f'{path.resolve()}.tmp')}")
    return database


def _join_open_connection(path: Path, *, write: bool) -> Database | None:
    """A second connection to the instance that `duckdb.connect` made for the user, if its options allow one."""
    for read_only in [False] if write else [False, True]:
        with suppress(duckdb.Error):
            return Database(path, duckdb.connect(path.resolve(), read_only=read_only), shared=True)
    # The user attached it by hand. DuckDB found that out only after it had read the file's first bytes.
    lock_again(path)
    return None


def _open(path: Path, *, write: bool, alone: bool) -> Database:
    ours = any(database.path.resolve() == path.resolve() for database in list(_OPEN))
    if is_open_here(path) and not (alone or ours) and (database := _join_open_connection(path, write=write)):
        return database
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while is_open_here(path):
        if time.monotonic() > deadline:
            raise DataError(
                f"this Python session has {path} open, and this call needs the file to itself; "
                "close your DuckDB connection to it and try again"
            )
        time.sleep(0.1)
    return _attach_alone(path, write=write)


@contextmanager
def connect(path: Path, *, write: bool, alone: bool = False) -> Iterator[Database]:
    """Open any DuckDB file, or create it.

    If the user has it open in this process, as in a notebook, we work beside that connection. Work that copies or
    replaces the file, or sets DuckDB's options, must ask to be `alone`.
    """
    database = _open(path, write=write, alone=alone)
    with ExitStack() as stack:
        stack.callback(_close, database)
        database.execute("SET enable_progress_bar = false; SET python_enable_replacements = false")
        try:
            yield database
        except (duckdb.Error, RuntimeError) as error:
            raise_in_plain_words(path, error)
            raise
