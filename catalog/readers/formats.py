"""Telling what kind of thing a path is, and handing it to its reader."""

import gc
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

from faultrates.catalog.readers import chronologies, rupture_sets, ucerf2
from faultrates.catalog.readers.gis import features, layer, regions
from faultrates.catalog.readers.tabular import Incoming, read_tables
from faultrates.catalog.storage.locks import is_duckdb_file
from faultrates.schema.frames import Tables, empty_study
from faultrates.schema.problems import DataError, Problem, listing
from faultrates.schema.tables import input_table


@dataclass(frozen=True)
class Options:
    """What the user has said about the source."""

    table: str | None = None
    encoding: str | None = None
    gis: layer.Options = field(default_factory=layer.Options)

    def unused(self, source: Incoming, what: str, taken: Collection[str] = ()) -> list[Problem]:
        """A warning for each option that the reader of `what` does not take, and each default that it did not use."""
        given = {
            "table": self.table,
            "encoding": self.encoding,
            "map": self.gis.mapping,
            "jump-km": self.gis.jump_km != layer.JUMP_KM,
            "crs": self.gis.crs,
        }
        messages = [f"--{name} has no effect on {what}" for name in given if given[name] and name not in taken]
        messages += [
            f"--default {name} has no effect: nothing in {what} both takes {name} and lacks it"
            for name in self.gis.defaults
            if name not in source.used_defaults
        ]
        return [Problem(message, severity="warning") for message in messages]


def bundled_studies() -> dict[str, Path]:
    folder = Path(str(files("faultrates.seed_data")))
    return {path.parent.name: path.parent for path in sorted(folder.glob("*/segment.csv"))}


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python's garbage collector would scan the rows again and again, for half of the reading time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@_collector_paused()
def read_source(path: Path, options: Options | None = None, study: Tables | None = None) -> Incoming:
    """Read whatever is at `path`. `study` is what it will be merged into, which a GIS layer can attach to."""
    options = options or Options()
    if options.table:
        input_table(options.table)
    if not path.exists():
        raise DataError(f"there is no file or folder {path}; the bundled studies are {listing(bundled_studies())}")
    if is_duckdb_file(path):
        raise DataError(f"{path} is a catalog; write its tables out with `faultrates export`, and import those")
    source, taken = _read(path, options, study or empty_study())
    source.problems += options.unused(source, path.name, taken)
    return source


def _read(path: Path, options: Options, study: Tables) -> tuple[Incoming, tuple[str, ...]]:
    """What is at `path`, and the options that its reader takes."""
    if path.suffix.lower() == ".zip" and path.is_file():
        return rupture_sets.read_opensha(path), ()
    if ucerf2.is_folder(path):
        return ucerf2.read_folder(path), ()
    if folder := rupture_sets.usgs_folder(path):
        return rupture_sets.read_usgs(folder), ()
    defaults = options.gis.defaults
    if path.suffix.lower() in features.SUFFIXES:
        problems: list[Problem] = []
        if regions.are_polygons(found := features.read_features(path, options.gis.crs, problems)):
            return regions.read_region(path, found, defaults), ("crs",)
        return layer.read_layer(path, found, problems, options.gis, study), ("map", "jump-km", "crs")
    if chronology := chronologies.read_chronology(path, defaults, options.encoding):
        return chronology, ("encoding",)
    return read_tables(path, options.table, options.encoding, defaults), ("table", "encoding")
