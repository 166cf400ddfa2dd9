"""Telling what kind of thing a path is, and handing it to its reader."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from faultrates.catalog.readers import chronologies, earthquake_files, nshm23, opensha, tabular, tiles, ucerf2, usgs
from faultrates.catalog.readers.fields import fields_of
from faultrates.catalog.readers.gis import layer
from faultrates.catalog.readers.gis.fields import FIELDS as LAYER_FIELDS
from faultrates.catalog.readers.interface import Incoming, Reader, ReadOptions
from faultrates.catalog.storage.locks import is_duckdb_file
from faultrates.schema.frames import Tables, empty_study
from faultrates.schema.problems import DataError, UsageError, listing, nearest
from faultrates.schema.tables import INPUTS, input_table

#: Each is tried in turn. What none of them knows is read as plain tables.
READERS: list[Reader] = [
    opensha.read_opensha,
    ucerf2.read_folder,
    nshm23.read_folder,
    usgs.read_usgs,
    earthquake_files.read_quakeml,
    earthquake_files.read_zmap,
    layer.read_gis_file,
    tiles.read_tiles,
    chronologies.read_chronology,
]
#: One table's rows, or several tables by name.
Frames: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]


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
def read_source(source: Path | Frames, options: ReadOptions | None = None, study: Tables | None = None) -> Incoming:
    """Read whatever is at a path, or some DataFrames. `study` is what they will join; a GIS layer can attach to it."""
    options = options or ReadOptions()
    if options.table:
        input_table(options.table)
    _refuse_unknown_fields(options)
    if isinstance(source, Path):
        incoming = _read_path(source, options, study or empty_study())
    else:
        incoming = tabular.read_frames(source, options, study or empty_study())
    incoming.problems += options.unused(incoming, name_of(source))
    return incoming


def _refuse_unknown_fields(options: ReadOptions) -> None:
    known = {name for table in INPUTS for name in fields_of(table)}
    known |= {*LAYER_FIELDS, *chronologies.DEFAULTS, *tiles.FIELDS}
    for option, names in (("map", options.mapping), ("default", options.defaults), ("unit", options.units)):
        for name in (name for name in names if name not in known):
            begun = sorted((one for one in known if one.startswith(name)), key=len)
            meant = next(iter(begun), None) or nearest(name, known)
            mend = f"did you mean {meant!r}?" if meant else "put our name for it first, as in dip_deg=..."
            raise UsageError(f"--{option} {name}: no table or layer has such a field; {mend}")


def name_of(source: Path | Frames) -> str:
    """What messages and the history call it."""
    if isinstance(source, Path):
        return source.name
    return "a DataFrame" if isinstance(source, pd.DataFrame) else "DataFrames"


def _read_path(path: Path, options: ReadOptions, study: Tables) -> Incoming:
    if not path.exists():
        raise DataError(f"there is no file or folder {path}; the bundled studies are {listing(bundled_studies())}")
    if is_duckdb_file(path):
        raise DataError(f"{path} is a catalog; write its tables out with `faultrates export`, and import those")
    for reader in READERS:
        if incoming := reader(path, options, study):
            return incoming
    return tabular.read_tables(path, options, study)
