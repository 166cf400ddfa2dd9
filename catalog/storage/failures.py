"""DuckDB's errors, in words that a user can act on."""

import shlex
from pathlib import Path

import duckdb

from faultrates.schema.problems import DataError

#: How DuckDB says that a file is not as it wrote it.
_SIGNS_OF_DAMAGE = (
    "Could not read enough bytes",
    "Corrupt",
    "not a valid DuckDB",
    "Serialization Error",
    "replaying WAL",
)


class DamagedCatalog(DataError):
    """The file was a catalog, and can no longer be read as one."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(
            f"{path} is damaged ({cause}). Put a backup in its place, with "
            f"`faultrates backup BACKUP {shlex.quote(str(path))} --force`"
        )


def raise_if_damaged(path: Path, error: duckdb.Error) -> None:
    if any(sign in str(error) for sign in _SIGNS_OF_DAMAGE):
        cause = "it is cut short" if "enough bytes" in str(error) else "part of it is not as it was written"
        raise DamagedCatalog(path, cause) from error


def first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def raise_in_plain_words(path: Path, error: Exception) -> None:
    """Raise what a user can act on in place of one of DuckDB's errors. Any other is left to the caller."""
    if isinstance(error, duckdb.InterruptException | RuntimeError) and "interrupt" in str(error).lower():
        raise KeyboardInterrupt from None
    if isinstance(error, duckdb.Error):
        raise_if_damaged(path, error)
    if isinstance(error, duckdb.TransactionException) and "conflict" in str(error).lower():
        raise DataError(
            f"your own connection to {path} has changed the same rows and not yet committed; "
            "commit or roll back there, and try again"
        ) from error
    if isinstance(error, duckdb.IOException | duckdb.TransactionException | duckdb.FatalException):
        raise DataError(f"{path} could not be read or written: {first_line(error)}") from error
    if isinstance(error, duckdb.OutOfMemoryException):
        raise DataError(f"there is not enough memory for {path}: {first_line(error)}") from error
    if isinstance(error, duckdb.CatalogException | duckdb.BinderException):
        raise DataError(
            f"{path} lacks a table or a column, so it may have been altered by SQL; `faultrates check` names what is "
            f"missing. {first_line(error)}"
        ) from error
