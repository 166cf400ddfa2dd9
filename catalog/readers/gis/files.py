"""Opening each kind of GIS file, and choosing a layer in one that has several."""

import io
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from faultrates.catalog.map_layers import FAULTS, ID, TRENCHES
from faultrates.catalog.readers.archives import opened_zip
from faultrates.catalog.readers.gis import kml, opensha_xml
from faultrates.catalog.readers.gis.features import Feature, parse_geojson, to_degrees_from
from faultrates.catalog.readers.grid import read_bytes
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.schema.problems import DataError, Problem, listing, suggest

#: Each of these is opened by its own GDAL driver alone, so that no file can point at another or at a server.
_MAGIC = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".zip", ".xml", *_MAGIC)


def read_features(path: Path, options: ReadOptions, source: Incoming) -> list[Feature]:
    suffix = path.suffix.lower()
    if suffix in (".kml", ".kmz"):
        return _read_kml(path, options, source)
    if suffix == ".xml":
        return opensha_xml.parse_fault_model(read_bytes(path, path.name), path.name)
    source.used_options.add("crs")
    if suffix == ".zip":
        return _read_zipped_shapefile(path, options, source)
    if suffix in _MAGIC:
        return _read_with_gdal(path, path.name, options, source)
    return parse_geojson(read_bytes(path, path.name), path.name, options.crs, source.problems)


def _chosen_layer(has_lines: Mapping[str, bool], label: str, options: ReadOptions, source: Incoming) -> str:
    """The one that the user names, else the only one, else the only one that has lines."""
    if options.layer:
        if options.layer not in has_lines:
            raise DataError([Problem(f"has no layer {options.layer!r}; {suggest(options.layer, has_lines)}", label)])
        source.used_options.add("layer")
        return options.layer
    likely = [name for name in has_lines if has_lines[name]] or list(has_lines)
    if len(likely) != 1:
        message = f"has the layers {listing(has_lines)}; choose one with --layer" if likely else "has no layer"
        raise DataError([Problem(message, label)])
    if others := [name for name in has_lines if name != likely[0]]:
        message = f"its layer {likely[0]} is read, and not {listing(others)}; --layer chooses another"
        source.problems.append(Problem(message, label, severity="warning"))
    return likely[0]


def _members(archive: zipfile.ZipFile, suffix: str) -> list[PurePosixPath]:
    """Those with this ending, less the copies that macOS adds."""
    paths = map(PurePosixPath, archive.namelist())
    return [path for path in paths if path.suffix.lower() == suffix and not path.name.startswith("._")]


def _read_kml(path: Path, options: ReadOptions, source: Incoming) -> list[Feature]:
    data = read_bytes(path, path.name)
    if zipfile.is_zipfile(io.BytesIO(data)):
        with opened_zip(path) as archive:
            if len(documents := _members(archive, ".kml")) != 1:
                message = f"holds {len(documents)} KML files, and not one; unzip it and import them one at a time"
                raise DataError([Problem(message, path.name)])
            data = archive.read(str(documents[0]))
    features, folders = kml.parse_kml(data, path.name, source.problems)
    if options.layer:
        return folders[_chosen_layer(dict.fromkeys(folders, True), path.name, options, source)]
    return features


def _read_zipped_shapefile(path: Path, options: ReadOptions, source: Incoming) -> list[Feature]:
    with opened_zip(path) as archive, tempfile.TemporaryDirectory() as folder:
        found = _members(archive, ".shp")
        if not found:
            message = (
                f"holds neither a Shapefile nor an OpenSHA rupture set, but {listing(archive.namelist(), 6)}; unzip it"
            )
            raise DataError([Problem(message, path.name)])
        stems = [one.stem for one in found]
        layers = dict(zip(stems if len(set(stems)) == len(stems) else map(str, found), found))
        # Byte 32 of a .shp gives its kind of shape: 3, 13 and 23 are lines.
        has_lines = {name: archive.read(str(one))[32:33] in (b"\x03", b"\x0d", b"\x17") for name, one in layers.items()}
        chosen = layers[_chosen_layer(has_lines, path.name, options, source)]
        for suffix in _SHAPEFILE_PARTS:
            for member in _members(archive, suffix):
                if member.with_suffix("") == chosen.with_suffix(""):
                    Path(folder, "layer" + suffix).write_bytes(archive.read(str(member)))
        return _read_with_gdal(Path(folder, "layer.shp"), path.name, replace(options, layer=None), source)


def _read_with_gdal(path: Path, label: str, options: ReadOptions, source: Incoming) -> list[Feature]:
    try:
        import pyogrio
    except ImportError:
        raise DataError(f"reading {label} needs the extra `gis`: pip install '.[gis]'; or save it as GeoJSON") from None
    suffix, encoding = path.suffix.lower(), None
    if not read_bytes(path, label).startswith(_MAGIC[suffix]):
        raise DataError([Problem(f"is not a {suffix} file", label)])
    if suffix == ".shp":
        encoding = options.encoding
        source.used_options.add("encoding")
        for part in (".shx", ".dbf"):
            if not (path.with_suffix(part).is_file() or path.with_suffix(part.upper()).is_file()):
                raise DataError([Problem(f"lacks its {part} file; a Shapefile's parts must be kept together", label)])
    try:
        layers = {name: "Line" in (kind or "") for name, kind in pyogrio.list_layers(path) if name != "layer_styles"}
        is_a_map = not options.layer and FAULTS in layers and ID in pyogrio.read_info(path, layer=FAULTS)["fields"]
        if is_a_map and (others := [name for name in layers if name not in (FAULTS, TRENCHES)]):
            message = f"its layers {FAULTS} and {TRENCHES} are read, and not {listing(others)}; --layer chooses another"
            source.problems.append(Problem(message, label, severity="warning"))
        chosen = (
            sorted(layers.keys() & {FAULTS, TRENCHES}) if is_a_map else [_chosen_layer(layers, label, options, source)]
        )
        read = [pyogrio.raw.read(path, layer=layer, encoding=encoding, datetime_as_string=True) for layer in chosen]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, LookupError) as error:
        raise DataError([Problem(f"cannot be read: {error}", label)]) from error
    return [one for about, _, shapes, columns in read for one in _features(about, shapes, columns, options.crs, label)]


def _features(about: dict[str, Any], shapes: Any, columns: Any, crs: str | None, label: str) -> list[Feature]:
    """Of a layer as GDAL has read it."""
    import shapely

    # GDAL gives NaN for a blank number.
    values = [[None if value != value else value for value in column.tolist()] for column in columns]
    transform = to_degrees_from(crs or about["crs"], label)
    return [
        Feature(
            place + 1,
            {name: column[place] for name, column in zip(about["fields"], values)},
            shape and shapely.from_wkb(shape).__geo_interface__,
            transform,
        )
        for place, shape in enumerate([None] * len(values[0]) if shapes is None else shapes)
    ]
