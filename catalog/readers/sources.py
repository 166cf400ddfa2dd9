"""Telling what kind of thing a path is, and handing it to its reader."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

from faultrates.catalog.locks import is_duckdb_file
from faultrates.catalog.readers import chronologies, rupture_sets, ucerf2
from faultrates.catalog.readers.gis import features, layer, regions
from faultrates.catalog.readers.tabular import Source, read_tables
from faultrates.schema.frames import Tables, empty_study
from faultrates.schema.problems import DataError, Problem, listing
from faultrates.schema.tables import input_table


@dataclass(frozen=True)
class Options:
    """What the user has said about the source."""

    table: str | None = None
    encoding: str | None = None
    gis: layer.Options = field(default_factory=layer.Options)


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
def read_source(path: Path, options: Options | None = None, study: Tables | None = None) -> Source:
    """Read whatever is at `path`. `study` is what it will be merged into, which a GIS layer can attach to."""
    options = options or Options()
    if options.table:
        input_table(options.table)
    if not path.exists():
        raise DataError(f"there is no file or folder {path}; the bundled studies are {listing(bundled_studies())}")
    if is_duckdb_file(path):
        raise DataError(f"{path} is a catalog; write its tables out with `faultrates export`, and import those")
    if path.suffix.lower() == ".zip" and path.is_file():
        return rupture_sets.read_opensha(path)
    if ucerf2.is_folder(path):
        return ucerf2.read_folder(path)
    if folder := rupture_sets.usgs_folder(path):
        return rupture_sets.read_usgs(folder)
    if path.suffix.lower() in features.SUFFIXES:
        problems: list[Problem] = []
        if regions.are_polygons(found := features.read_features(path, options.gis.crs, problems)):
            return regions.read_region(path, found, options.gis.defaults)
        return layer.read_layer(path, found, problems, options.gis, study or empty_study())
    defaults = options.gis.defaults
    return chronologies.read_chronology(path, defaults, options.encoding) or read_tables(
        path, options.table, options.encoding, defaults
    )
