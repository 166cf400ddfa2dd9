"""How a study's files were read, kept so that their next versions need no flags."""

import json
import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from faultrates.catalog.history import revisions
from faultrates.catalog.readers import workbook
from faultrates.catalog.readers.formats import Frames
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.names import squash
from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import DataError, FaultratesError, Problem
from faultrates.schema.tables import INPUTS

#: The row of catalog_info that holds them.
_INFO = "saved_mappings"
#: A file is another's next version only if it has this share of that one's headings.
LEAST_SHARED = 0.8
#: The options that are kept, each with its flag. The first three are given or taken together.
_FLAGS = {
    "mapping": "map",
    "defaults": "default",
    "units": "unit",
    "no_data": "no-data",
    "table": "table",
    "layer": "layer",
    "crs": "crs",
    "encoding": "encoding",
}
#: A default for one of these says what a file's rows are of. That need not hold for a file of another name.
_NAMING = {name for table in INPUTS.values() for name in table.key} | {"longitude", "latitude", "parent"}
_VERSION = re.compile(r"\d+|(?<![a-z])(v|ver|version|rev|new|old|final|copy|updated?|latest)(?![a-z])")


@dataclass(frozen=True)
class Saved:
    """The options with which one file was read, by their names in `ReadOptions`."""

    file: str
    headings: list[str]
    options: dict[str, Any]
    #: The revision that first read it in this way; 0 until that is stored.
    revision: int = 0

    def is_named_like(self, path: Path) -> bool:
        """Whether the names differ only in dates, numbers, or words such as `final`."""
        ours, theirs = (squash(_VERSION.sub("", one.stem.casefold())) for one in (Path(self.file), path))
        return ours == theirs and Path(self.file).suffix.casefold() == path.suffix.casefold()

    def fits(self, source: Incoming) -> bool:
        """Whether what was read has much the same headings, and all that were mapped. Our own export never does."""
        ours, theirs = set(map(squash, self.headings)), set(map(squash, source.headings))
        mapped = self.options.get("mapping", {}).values()
        if source.stamp or len(theirs) > 2 * len(ours):
            return False
        if any(name.startswith("#") for name in mapped):
            return ours == theirs
        return len(ours & theirs) >= LEAST_SHARED * len(ours) and ours & set(map(squash, mapped)) <= theirs

    @property
    def flags(self) -> str:
        words = []
        for name, given in self.options.items():
            values = [f"{key}={value}" for key, value in given.items()] if isinstance(given, Mapping) else given
            for value in values if isinstance(values, list) else [values]:
                words += [f"--{_FLAGS[name]}", f"{value:g}" if isinstance(value, float) else value]
        return shlex.join(words)


class SavedMappings:
    """A catalog's, the oldest first."""

    def __init__(self, stored: str | None = None) -> None:
        self.saved = [Saved(**one) for one in json.loads(stored or "[]")]

    @classmethod
    def of(cls, database: Database) -> "SavedMappings":
        return cls(database.info(_INFO))

    def store(self, database: Database, up_to: int | None = None) -> None:
        """Keep them in a catalog; or only those from revisions `up_to` this one, when the later ones are undone."""
        dated = [replace(one, revision=one.revision or revisions.head(database)) for one in self.saved]
        text = json.dumps([asdict(one) for one in dated if up_to is None or one.revision <= up_to])
        if text != (database.info(_INFO) or "[]"):
            database.set_info(_INFO, text)

    def read(
        self, given: Path | Frames, options: ReadOptions, read: Callable[[ReadOptions], Incoming], *, afresh: bool
    ) -> Incoming:
        """Read a file as its last version was read, unless told how; and note how it was read."""
        if not isinstance(given, Path) or not given.is_file():
            return read(options)
        if afresh or options.mapping or options.defaults or options.units:
            source = read(options)
            source.problems += [] if afresh else self._of_units_not_repeated(given, options, source)
        else:
            options, source = self._as_before(given, options, read)
        kept = {name: getattr(options, name) for name in _FLAGS if getattr(options, name)}
        since = min((one.revision for one in self.saved if one.file == given.name and one.options == kept), default=0)
        self.saved = [one for one in self.saved if not _is_replaced(one, given, options, source)]
        if kept and source.headings:
            self.saved.append(Saved(given.name, sorted(source.headings), kept, since))
        return source

    def _of_units_not_repeated(self, path: Path, options: ReadOptions, source: Incoming) -> list[Problem]:
        if not (alike := [one for one in self.saved if one.fits(source)]):
            return []
        last = alike[-1]
        units = {name: unit for name, unit in last.options.get("units", {}).items() if name not in options.units}
        if not units:
            return []
        flags = replace(last, options={"units": units}).flags
        message = f"has the headings of {last.file}, which was read with {flags}. This time that was not given"
        return [Problem(message, path.name, severity="warning")]

    def _as_before(
        self, path: Path, options: ReadOptions, read: Callable[[ReadOptions], Incoming]
    ) -> tuple[ReadOptions, Incoming]:
        failures: list[tuple[Saved, list[Problem]]] = []
        newest_first = self.saved[::-1]
        for one in sorted(newest_first, key=lambda one: (one.file != path.name, not one.is_named_like(path))):
            if not _may_serve(one, path, options):
                continue
            said = {name: value for name, value in one.options.items() if not getattr(options, name)}
            try:
                source = read(tried := replace(options, **said))
            except FaultratesError as error:
                failures.append((one, error.problems))
                continue
            if one.fits(source):
                source.problems.append(_told(one, path))
                return tried, source
        try:
            source = read(options)
        except FaultratesError as error:
            for one, problems in failures:
                if one.is_named_like(path):
                    raise DataError([*problems, _told(one, path)]) from error
            raise
        for one, problems in failures:
            if one.fits(source):
                raise DataError([*problems, _told(one, path)])
        if not source.stamp and (namesakes := [one for one in self.saved if one.is_named_like(path)]):
            last = namesakes[-1]
            message = f"is not read as {last.file} was, since that may not suit it. That was read with {last.flags}"
            source.problems.append(Problem(message, path.name, severity="warning"))
        return options, source


def _may_serve(saved: Saved, path: Path, options: ReadOptions) -> bool:
    """For a file of quite another name, only headings that had to be mapped show that it is of the same kind."""
    if any(getattr(options, name) not in (None, saved.options.get(name)) for name in ("table", "layer")):
        return False
    if path.suffix.casefold() in workbook.SUFFIXES and options.layer != saved.options.get("layer"):
        return False
    if saved.file != path.name and _NAMING & saved.options.get("defaults", {}).keys():
        return False
    return saved.is_named_like(path) or any(name[:1] not in "#" for name in saved.options.get("mapping", {}).values())


def _is_replaced(saved: Saved, path: Path, options: ReadOptions, source: Incoming) -> bool:
    is_same_part = saved.options.get("layer") == options.layer
    return saved.file == path.name and is_same_part and saved.fits(source)


def _told(saved: Saved, path: Path) -> Problem:
    like = "as it was before" if saved.file == path.name else f"as {saved.file} was"
    return Problem(
        f"is read {like}, with {saved.flags}. --afresh reads it without those", path.name, severity="warning"
    )
