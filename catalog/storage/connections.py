"""Connecting to a DuckDB file that other programs, or the user's own Python session, may have open.

A piece of work gets its connection from `connect`. The file is attached for that work and let go after it, unless
something has a `Hold` on it: then it stays attached, and the next piece of work starts at once.
"""

import os
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection

from faultrates.catalog.storage.database import Database, literal
from faultrates.catalog.storage.failures import first_line, raise_if_damaged, raise_in_plain_words
from faultrates.catalog.storage.locks import is_open_here, lock_again, log_of, refuse_if_no_log_can_be_kept
from faultrates.schema.problems import DataError

LOCK_WAIT_SECONDS = 3.0
#: The oldest DuckDB that must be able to open our files.
STORAGE_VERSION = "v1.4.0"
#: Every table takes whole blocks, so at DuckDB's default size a small study would fill 12 MB.
BLOCK_BYTES = 32768
_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


@contextmanager
def connect(path: Path, *, write: bool, alone: bool = False) -> Iterator[Database]:
    """Open any DuckDB file, or create it. Work in another thread waits for its turn.

    If the user has it open in this process, as in a notebook, we work beside that connection. Work that copies or
    replaces the file, or sets DuckDB's options, must ask to be `alone`.
    """
    if write:
        refuse_if_no_log_can_be_kept(path)
    file = _file_at(path)
    with file.turn, file.lent(path, write=write, alone=alone) as database:
        database.execute("SET enable_progress_bar = false; SET python_enable_replacements = false")
        try:
            yield database
        except (duckdb.Error, RuntimeError) as error:
            raise_in_plain_words(path, error)
            raise


class Hold:
    """Keeps a file attached between one `connect` and the next, until it is released or forgotten."""

    def __init__(self, path: Path) -> None:
        file, token = _file_at(path), object()
        file.holds.add(token)
        self.release = weakref.finalize(self, file.release, token)


class _File:
    """One DuckDB file, as this process has it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.turn = threading.RLock()
        self.holds: set[object] = set()
        self._in_use = False
        #: The DuckDB instance of our own that has it attached, if one has, and whether that can write to it.
        self._instance: Connection | None = None
        self._writable = False
        #: How the file looked when the last piece of work ended.
        self._left_as: list[tuple[int, int, int]] = []

    @property
    def is_attached(self) -> bool:
        return self._instance is not None

    @contextmanager
    def lent(self, path: Path, *, write: bool, alone: bool) -> Iterator[Database]:
        """A new connection, so that no temporary table or transaction outlives the work that made it."""
        if self._in_use:
            raise DataError(f"a faultrates call that has {path} open is still running; make this call after it")
        self._abandon_if_changed()
        if alone or (write and not self._writable):
            self._let_go()
        if not (self._instance or alone) and is_open_here(path) and (joined := _join_the_user(path, write=write)):
            with closing(joined):
                yield Database(path, joined, shared=True)
            return
        self._in_use, keep = True, False
        try:
            if not self._instance:
                self._instance, self._writable = _attach_alone(path, write=write), write
            with closing(self._instance.cursor()) as connection:
                connection.execute("USE study")
                yield Database(path, connection)
                keep = bool(self.holds) and not alone and self._settled(connection)
        finally:
            self._in_use = False
            if not keep:
                self._let_go()

    def release(self, token: object) -> None:
        """Take a hold off. If work is under way, that lets the file go when it ends."""
        self.holds.discard(token)
        if self.holds or not self.turn.acquire(blocking=False):
            return
        try:
            if not self._in_use:
                self._abandon_if_changed()
                self._let_go()
        finally:
            self.turn.release()

    def _settled(self, connection: Connection) -> bool:
        """Leave the file whole, as closing it would, so that a copy of it lacks nothing. False if that failed."""
        try:
            if self._writable and log_of(self.path).exists():
                connection.execute("CHECKPOINT")
            connection.execute("RESET threads; RESET memory_limit")
        except duckdb.Error:
            return False
        self._left_as = self._looks()
        return True

    def _looks(self) -> list[tuple[int, int, int]]:
        found = [path.stat() for path in (self.path, log_of(self.path)) if path.exists()]
        return [(file.st_ino, file.st_size, file.st_mtime_ns) for file in found]

    def _abandon_if_changed(self) -> None:
        """Let go without writing, if another program has got at the file: what we remember of it is out of date.

        That can happen between calls, since the user's own code can drop our lock; `locks` says how.
        """
        if not self._instance:
            return
        with suppress(DataError):
            lock_again(self.path)
            if self._looks() == self._left_as:
                return
        self._instance.execute("PRAGMA disable_checkpoint_on_shutdown")
        self._let_go()

    def _let_go(self) -> None:
        instance, self._instance = self._instance, None
        if instance:
            instance.close()


_FILES: weakref.WeakValueDictionary[Path, _File] = weakref.WeakValueDictionary()
_LOOKING_UP = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_FILES.clear)  # a forked process cannot use its parent's connections


def _file_at(path: Path) -> _File:
    real = Path(os.path.realpath(path))
    with _LOOKING_UP:
        return _FILES.setdefault(real, _File(real))


def is_attached(path: Path) -> bool:
    """Whether a `Hold` is keeping the file attached. Windows then lets nothing else open it."""
    return _file_at(path).is_attached


def attach(connection: Connection, path: Path, alias: str, *, write: bool) -> None:
    """Attach a file, waiting a little if another program holds it."""
    options = "" if write else ", READ_ONLY"
    if not path.exists():
        options += f", STORAGE_VERSION '{STORAGE_VERSION}', BLOCK_SIZE {BLOCK_BYTES}"
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute(f"ATTACH {literal(str(path.resolve()))} AS {alias} (TYPE duckdb{options})")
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


def _attach_alone(path: Path, *, write: bool) -> Connection:
    """The file under a fixed name, whatever it is called, in a DuckDB instance of our own."""
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while is_open_here(path):
        if time.monotonic() > deadline:
            raise DataError(
                f"this Python session has {path} open, and this call needs the file to itself; "
                "close your DuckDB connection to it and try again"
            )
        time.sleep(0.1)
    instance = duckdb.connect(config=_OFFLINE)
    try:
        attach(instance, path, "study", write=write)
    except BaseException:
        instance.close()
        raise
    instance.execute(f"SET temp_directory = {literal(f'{path.resolve()}.tmp')}")
    return instance


def _join_the_user(path: Path, *, write: bool) -> Connection | None:
    """A second connection to the instance that `duckdb.connect` made for the user, if its options allow one."""
    for read_only in [False] if write else [False, True]:
        with suppress(duckdb.Error):
            return duckdb.connect(path.resolve(), read_only=read_only)
    # The user attached it by hand. DuckDB found that out only after it had read the file's first bytes.
    lock_again(path)
    return None
