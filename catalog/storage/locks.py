"""Looking at a file without disturbing this process's lock on it.

On Linux and macOS, closing any handle on a file drops every lock that the process holds on that file. If a
notebook has a catalog open and we so much as read its first bytes, another program can then write to it, and one
of the two loses its work. So nothing may open a path that could be a catalog before asking here.
"""

import os
from contextlib import suppress
from pathlib import Path

from faultrates.schema.problems import DataError

_HEADER_BYTES = 12
_NEVER_CATALOGS = (".csv", ".txt", ".xls", ".xlsx", ".ods", ".gpkg", ".shp", ".geojson", ".json", ".html", ".pdf")


def log_of(path: Path) -> Path:
    """The write-ahead log, which holds the commits that are not yet in the file itself.

    DuckDB keeps it beside the file that a link leads to, and takes a ? for the end of the name.

    >>> log_of(Path("split?.duckdb")).name
    'split.wal?.duckdb'
    """
    real = path.resolve()
    name, mark, rest = real.name.partition("?")
    return real.with_name(f"{name}.wal{mark}{rest}")


def refuse_if_no_log_can_be_kept(path: Path) -> None:
    """DuckDB would look for the log in another folder, so nothing could be written safely."""
    if "?" in str(folder := path.resolve().parent).removeprefix("\\\\?\\"):
        raise DataError(f"DuckDB cannot write to a catalog in {folder}, which has a ? in its path; rename the folder")


def _handles(path: Path) -> list[int]:
    """This process's open file descriptors on the file. Windows has none to list, and does not need them."""
    handles = []
    with suppress(OSError):
        wanted = path.stat()
        for entry in Path("/dev/fd").iterdir():
            with suppress(OSError):
                if os.path.samestat(os.fstat(int(entry.name)), wanted):
                    handles.append(int(entry.name))
    return handles


def is_open_here(path: Path) -> bool:
    """Whether this Python process has the file open."""
    return bool(_handles(path))


def lock_again(path: Path) -> None:
    """Take back the lock that DuckDB held on the file, after something in this process may have dropped it."""
    for handle in _handles(path):
        import fcntl  # which Windows lacks

        reads_only = fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
        try:
            fcntl.lockf(handle, (fcntl.LOCK_SH if reads_only else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except OSError as error:
            raise DataError(
                f"another program has just opened {path}, which this Python session has open too; "
                "close your connection without writing to it, or one of the two will lose its changes"
            ) from error


def is_duckdb_file(path: Path) -> bool:
    """Whether the file begins as DuckDB's files do. It is safe to ask while this process has the file open."""
    try:
        return path.is_file() and _header(path)[8:] == b"DUCK"
    except PermissionError:
        # Windows lets nobody read a catalog that is open for writing. Opening it then says who has it.
        return os.access(path, os.R_OK) and path.suffix.lower() not in _NEVER_CATALOGS


def _header(path: Path) -> bytes:
    for handle in _handles(path):
        with suppress(OSError):
            return os.pread(handle, _HEADER_BYTES, 0)
    with path.open("rb") as file:
        return file.read(_HEADER_BYTES)
