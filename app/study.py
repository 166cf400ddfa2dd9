"""One open catalog, with the verbs as its methods."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import pandas as pd

from faultrates.catalog.storage.connections import Hold
from faultrates.catalog.storage.files import as_path
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report
from faultrates.schema.problems import UsageError
from faultrates.verbs import (
    PathLike,
    changes,
    condensing,
    curation,
    drawing,
    exploring,
    exporting,
    forecasting,
    inputs,
    networks,
    observing,
    paleo,
    reading,
    solving,
    studies,
    versions,
)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _method(
    verb: Callable[Concatenate[PathLike, Arguments], Result],
) -> "Callable[Concatenate[Study, Arguments], Result]":
    """A verb as a method, which takes the study in place of the catalog's path. A table comes back as a DataFrame."""

    @wraps(verb)
    def method(self: "Study", /, *args: Any, **kwargs: Any) -> Any:
        result = verb(self._open_path(), *args, **kwargs)
        return result.to_frame() if isinstance(result, Report) else result

    signature = inspect.signature(verb)
    database, *others = signature.parameters.values()
    method.__signature__ = signature.replace(  # type: ignore[attr-defined]
        parameters=[database.replace(name="self", annotation=database.empty), *others],
        return_annotation=pd.DataFrame if signature.return_annotation is Report else signature.return_annotation,
    )
    method.__module__, method.__qualname__ = __name__, f"Study.{verb.__name__}"
    method.__doc__ = re.sub(r" +Args:\n +database: .*\n\n| +database: .*\n", "", verb.__doc__ or "")
    return method


def _table_method(
    verb: Callable[Concatenate[PathLike, Arguments], Report],
) -> "Callable[Concatenate[Study, Arguments], pd.DataFrame]":
    """As `_method`. It only tells editors and type checkers that the result is a DataFrame."""
    method: Any = _method(verb)
    return method


class Study:
    """A catalog that stays open, so that each call starts at once and none needs its path.

    It has a method for every function that takes a catalog, with the same name and the same further arguments. What a
    call changes is in the file when the call returns. Its `path` says where that file is.

    Other programs cannot write to the file while it is open, nor read it once the study has written to it. So use it
    in a `with` block, or call `close`. After `sql`, `backup` or an error, they can have it until the study's next call.
    To use a `duckdb.connect(path)` of your own beside a study, open that first.

    Args:
        path: The catalog's path. `init` makes a new one.

    Raises:
        DataError: There is no catalog there, or it cannot be opened.

    Example:
        >>> with faultrates.Study("study.duckdb") as study:
        ...     changes = study.set_("setting", {"coupling": 0.9})
        ...     summary = study.solve(tree=False)
        ...     study.report("ruptures", fault="Garlock").rupture.tolist()
        ['GE', 'GC', 'GW', 'GE+GC', 'GC+GW', 'GE+GC+GW']
    """

    def __init__(self, path: PathLike) -> None:
        self._hold_file(as_path(path).absolute())
        try:
            with open_catalog(self.path):
                pass
        except BaseException:
            self.close()
            raise

    @classmethod
    def _for_one_call(cls, path: PathLike) -> Self:
        """A study that leaves it to the call to open the file, for reading or for writing."""
        study = cls.__new__(cls)
        study._hold_file(as_path(path))
        return study

    def _hold_file(self, path: Path) -> None:
        self._path, self._hold = path, Hold(path)

    def _open_path(self) -> Path:
        if not self._hold.release.alive:
            raise UsageError(f"this study is closed; open it again with faultrates.Study({str(self.path)!r})")
        return self.path

    @property
    def path(self) -> Path:
        """Where the catalog is."""
        return self._path

    def close(self) -> None:
        """Let other programs have the file. Closing it twice does no harm."""
        self._hold.release()

    def __enter__(self) -> Self:
        self._open_path()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __fspath__(self) -> str:
        """Lets a study stand for its path, as in `one.diff(other=another)`."""
        return str(self._open_path())

    def __repr__(self) -> str:
        return f"<faultrates.Study {self.path}{'' if self._hold.release.alive else ', closed'}>"

    def check(self) -> pd.DataFrame:
        """List every error and warning in the catalog, as `faultrates.check` does. Nothing is changed."""
        return studies.check(self._open_path()).to_frame()

    import_ = _table_method(studies.import_)
    export = _method(exporting.export)

    solve = _table_method(solving.solve)
    sample = _table_method(solving.sample)
    condense = _table_method(condensing.condense)
    forecast = _table_method(forecasting.forecast)
    simulate = _table_method(forecasting.simulate)
    bounds = _table_method(exploring.bounds)
    a_priori = _table_method(exploring.a_priori)
    paleo_recurrence = _table_method(paleo.paleo_recurrence)
    paleo_correlate = _table_method(paleo.paleo_correlate)
    seismicity = _table_method(observing.seismicity)

    report = _table_method(reading.report)
    html = _method(drawing.html)
    plot = _method(drawing.plot)
    sql = _table_method(reading.sql)
    runs = _table_method(reading.runs)

    tables = _table_method(inputs.tables)
    show = _table_method(inputs.show)
    set_ = _table_method(curation.set_)
    add = _table_method(curation.add)
    remove = _table_method(curation.remove)
    rename = _table_method(curation.rename)
    split = _table_method(curation.split)

    connect = _table_method(networks.connect)
    tile = _table_method(networks.tile)
    why = _table_method(networks.why)
    add_tree = _table_method(networks.add_tree)

    log = _table_method(versions.log)
    diff = _table_method(changes.diff)
    revert = _table_method(changes.revert)
    compare = _table_method(versions.compare)
    drop_run = _method(versions.drop_run)
    backup = _method(versions.backup)
