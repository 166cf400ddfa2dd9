"""Writing files so that nothing is overwritten unasked and nothing is left half written."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from faultrates.catalog.storage.connections import connect
from faultrates.catalog.storage.database import Database, read_every_table
from faultrates.catalog.storage.empty import write_empty_catalog
from faultrates.catalog.storage.failures import DamagedCatalog
from faultrates.catalog.storage.locks import is_duckdb_file, log_of, refuse_if_no_log_can_be_kept
from faultrates.schema.problems import DataError, UsageError
from faultrates.schema.progress import STORED_IN


def as_path(path: str | Path) -> Path:
    """A path that a user gave, with a leading ~ standing for their home folder."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"{path!r} is not a path; give the name of a file, such as 'study.duckdb'")
    return Path(os.path.expanduser(path))  # noqa: PTH111, since Path.expanduser fails on a name such as ~notes.csv


def refuse_to_overwrite(path: Path, force: bool) -> None:
    if not force and path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise DataError(f"{path} already exists; choose another name, or pass --force to overwrite it")


@contextmanager
def _scratch_folder(near: Path) -> Iterator[Path]:
    try:
        near.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=near, prefix=".faultrates-") as folder:
            yield Path(folder)
    except OSError as error:
        raise DataError(f"cannot write in {near}: {error.strerror or error}") from error


@contextmanager
def whole_file(path: Path, *, force: bool) -> Iterator[Path]:
    """A scratch path, which becomes `path` in one step when the block ends well."""
    refuse_to_overwrite(path, force)
    if path.is_dir():
        raise DataError(f"{path} is a folder; name a file")
    if is_duckdb_file(path):
        raise DataError(f"{path} is a catalog and will not be overwritten with this; choose another name")
    with _scratch_folder(path.parent) as folder:
        yield folder / path.name
        (folder / path.name).replace(path)


@contextmanager
def whole_folder(path: Path, *, force: bool) -> Iterator[Path]:
    """A scratch folder, whose files move into `path` when the block ends well. Other files there stay."""
    refuse_to_overwrite(path, force)
    if path.is_file():
        raise DataError(f"{path} is a file; name a folder")
    with _scratch_folder(path if path.exists() else path.parent) as folder:
        yield folder
        path.mkdir(exist_ok=True)
        for file in folder.iterdir():
            file.replace(path / file.name)


@contextmanager
def whole_catalog(path: Path, *, force: bool) -> Iterator[Path]:
    """As `whole_file`, minding the write-ahead log and anyone who has the old file open."""
    refuse_to_overwrite(path, force)
    if path.is_dir():
        raise DataError(f"{path} is a folder; name a file, such as {path / 'study.duckdb'}")
    refuse_if_no_log_can_be_kept(path)
    # A link stays, and the file that it leads to is replaced.
    path = path.resolve() if path.is_symlink() else path
    with _scratch_folder(path.parent) as folder:
        scratch = folder / "new.duckdb"
        yield scratch
        if log_of(scratch).exists():
            with connect(scratch, write=True) as database:
                database.execute("CHECKPOINT")
        if is_duckdb_file(path):
            # A damaged file has no commits to save, and replacing it is its only mend.
            with suppress(DamagedCatalog), connect(path, write=True, alone=True) as database:
                database.execute("CHECKPOINT")
        log_of(path).unlink(missing_ok=True)
        scratch.replace(path)
        STORED_IN.add(path)


@contextmanager
def new_catalog(path: Path, *, force: bool) -> Iterator[Database]:
    """An empty catalog, open for writing. It is built beside `path`, and put there when the block ends well."""
    with whole_catalog(path, force=force) as scratch:
        write_empty_catalog(scratch)
        with connect(scratch, write=True) as database:
            yield database


def copy_catalog(path: Path, target: Path, *, force: bool) -> None:
    """Copy a catalog to one self-contained file. A plain copy would miss the commits in its log."""
    if target.resolve() == path.resolve():
        raise DataError(f"{target} is the catalog itself; choose another name")
    with whole_catalog(target, force=force) as scratch, connect(path, write=False, alone=True) as database:
        read_every_table(database)  # so that a damaged catalog never takes the place of a sound backup
        if log_of(path).exists():
            shutil.copyfile(log_of(path), log_of(scratch))
        shutil.copyfile(path, scratch)
