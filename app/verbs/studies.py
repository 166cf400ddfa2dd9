"""Getting a study into a catalog, and checking it."""

import dataclasses
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from faultrates.catalog.editing import importing
from faultrates.catalog.editing.mapped.changes import has_wholes
from faultrates.catalog.editing.reconciling import going_back, reconcile
from faultrates.catalog.editing.saved_mappings import SavedMappings
from faultrates.catalog.editing.skipping import read_skipping_errors
from faultrates.catalog.history import difference
from faultrates.catalog.readers.formats import Frames, bundled_studies, name_of, read_source
from faultrates.catalog.readers.interface import JUMP_KM, WITHIN_KM, Incoming, ReadOptions
from faultrates.catalog.readers.map_file import with_map_file
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.files import as_path, refuse_to_overwrite
from faultrates.catalog.storage.locks import is_duckdb_file
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report
from faultrates.reports.tables import published
from faultrates.reports.tables.changes import by_fault, by_table
from faultrates.schema.frames import Tables, empty_study
from faultrates.schema.problems import DataError, Problem, UsageError
from faultrates.schema.rules import check_study, tidy
from faultrates.schema.settings import as_mapping
from faultrates.schema.text import cell_text
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.verbs import PathLike, exporting, listed_rates

log = logging.getLogger(__name__)


def init(
    database: PathLike,
    source: PathLike | Frames | None = None,
    *,
    template: PathLike | None = None,
    table: str | None = None,
    encoding: str | None = None,
    mapping: Mapping[str, str] | None = None,
    defaults: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
    jump_km: float = JUMP_KM,
    crs: str | None = None,
    layer: str | None = None,
    no_data: Sequence[float] = (),
    map_file: PathLike | None = None,
    skip_errors: bool = False,
    author: str | None = None,
    force: bool = False,
) -> None:
    """Create a catalog.

    Args:
        database: Path of the new catalog.
        source: What to fill it from: "ucerf2" or "wg99" for a bundled study, or anything that `import_` takes. The
            default is to leave it empty.
        template: Also write its tables here, to be filled in: an .xlsx workbook, or a folder of CSV files.
        table: The table that a file or a DataFrame holds, if neither its name nor its columns tell.
        encoding: Code page of text files that are not Unicode, such as "cp1250".
        mapping: The column or property that holds each of our fields, such as {"segment": "sec_name"}. "#3" is a
            table's third column, and "" says that there is none.
        defaults: Values for the rows or features that lack them, such as {"lower_depth_km": 15}.
        units: The unit that a field's column is in, if its heading does not say, such as {"depth_km": "m"}.
        jump_km: For a GIS layer, segments are linked if their ends are this close, in km.
        crs: For a GIS layer that does not state it, its coordinate system, such as "EPSG:32611".
        layer: The layer of a GeoPackage, a zip or a KML file, or the sheet of a workbook, to read.
        no_data: Numbers that stand for a blank, such as [-999].
        map_file: A TOML file whose parts [map], [default], [unit] and [match] hold more of those.
        skip_errors: Leave out the rows and features that have errors, and list them.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.
        force: Overwrite a file that is already there.

    Raises:
        DataError: The source has errors, which are all listed, or the catalog already exists.
        UsageError: The source is not a path, a DataFrame or a mapping of them.

    Example:
        >>> import pandas as pd
        >>> key = {"fault": "Ridge", "segment": ["North", "South"]}
        >>> segments = pd.DataFrame(key | {"length_km": [40, 60], "width_km": 12})
        >>> slip_rates = pd.DataFrame(key | {"slip_rate_mm_yr": 5, "sigma_mm_yr": 1})
        >>> faultrates.init("ridge.duckdb", {"segment": segments, "slip_rate": slip_rates})
    """
    for path in filter(None, (database, template)):
        refuse_to_overwrite(as_path(path), force)
    options = _options(
        mapping,
        defaults,
        units,
        no_data,
        map_file,
        table=table,
        encoding=encoding,
        jump_km=jump_km,
        crs=crs,
        layer=layer,
    )
    saved = SavedMappings()
    bundled = source if isinstance(source, str | Path) and str(source) in bundled_studies() else None
    if source is None or (isinstance(source, str) and not source):
        incoming, message = Incoming(problems=options.unused(Incoming(), "an empty catalog")), "Create"
    else:
        given = _as_source(source, or_bundled=True)
        incoming = saved.read(given, options, partial(_read, given, empty_study(), skip_errors), afresh=True)
        message = f"Create from {name_of(given)}"

    def finish(catalog: Database) -> None:
        saved.store(catalog)
        listed_rates.make_run(catalog)

    importing.create_catalog(
        as_path(database),
        incoming,
        StudyEditor,
        message=message,
        author=author,
        info={"bundled_study": str(bundled)} if bundled else {},
        force=force,
        then=finish,
    )
    for line in [*incoming.notes, *published.assumptions(str(bundled) if bundled else None)]:
        log.info("%s", line)
    if template:
        exporting.export(database, template, force=force)


def import_(
    database: PathLike,
    path: PathLike | Frames,
    *,
    table: str | None = None,
    replace: bool = False,
    dry_run: bool = False,
    encoding: str | None = None,
    mapping: Mapping[str, str] | None = None,
    defaults: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
    jump_km: float = JUMP_KM,
    crs: str | None = None,
    layer: str | None = None,
    geometry: str | None = None,
    within_km: float = WITHIN_KM,
    matches: Mapping[Any, str | None] | None = None,
    events: Sequence[str] = (),
    no_data: Sequence[float] = (),
    map_file: PathLike | None = None,
    afresh: bool = False,
    skip_errors: bool = False,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Merge tables, a GIS layer or a rupture set into a catalog, as one revision.

    Args:
        database: The catalog's path.
        path: A file or folder; or a DataFrame; or a mapping from the names of tables to DataFrames.
        table: The table that a file or a DataFrame holds, if neither its name nor its columns tell.
        replace: Replace each table that `path` has, instead of merging rows. By default, rows that it lacks are kept.
        dry_run: Store nothing, and list what would change.
        encoding: Code page of text files that are not Unicode, such as "cp1250".
        mapping: The column or property that holds each of our fields, such as {"segment": "sec_name"}. "#3" is a
            table's third column, and "" says that there is none.
        defaults: Values for the rows or features that lack them, such as {"lower_depth_km": 15}.
        units: The unit that a field's column is in, if its heading does not say, such as {"depth_km": "m"}.
        jump_km: For a GIS layer, segments are linked if their ends are this close, in km.
        crs: For a GIS layer that does not state it, its coordinate system, such as "EPSG:32611".
        layer: The layer of a GeoPackage, a zip or a KML file, or the sheet of a workbook, to read.
        geometry: What a layer does to segments that the study has. "keep" joins only its slip rates and dates to them,
            and "replace" gives them its traces. The default is "keep" for a layer with no dips or depths.
        within_km: A point or a line is joined to a segment only if it is this close, in km.
        matches: The segment for a row or a feature, given by its number or name, such as {7: "North"}. None leaves
            it out.
        events: For OxCal's output, the names of the earthquakes. The default is every modelled Date or Calculate.
        no_data: Numbers that stand for a blank, such as [-999].
        map_file: A TOML file whose parts [map], [default], [unit] and [match] hold more of those.
        afresh: Do not read the file as its last version was read. By default, if you give no mapping, defaults or
            units, it is read with those that the catalog has kept for such a file.
        skip_errors: Leave out the rows and features that have errors, and list them.
        message: Why the change was made, for the history.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.

    Returns:
        The number of rows added, changed and removed in each table; or, with `dry_run`, every change.

    Raises:
        DataError: The files have errors, or the merged study would. Nothing is stored.
        UsageError: There is no such table, or `path` is not a path, a DataFrame or a mapping of them.

    Example:
        >>> slip_rates = faultrates.show("study.duckdb", "slip_rate", where={"fault": "Garlock"})
        >>> faultrates.import_("study.duckdb", {"slip_rate": slip_rates.assign(sigma_mm_yr=2.5)}).table.tolist()
        ['slip_rate']
    """
    given = _as_source(path)
    options = _options(
        mapping,
        defaults,
        units,
        no_data,
        map_file,
        table=table,
        encoding=encoding,
        jump_km=jump_km,
        crs=crs,
        layer=layer,
        geometry=geometry,
        within_km=within_km,
        matches=_as_text(matches),
        events=[events] if isinstance(events, str) else list(events),
    )
    with open_catalog(database, write=not dry_run) as catalog:
        editor = StudyEditor(catalog)
        saved = SavedMappings.of(catalog)
        read = partial(_read, given, editor.study, skip_errors, replacing=replace)
        source = saved.read(given, options, read, afresh=afresh)
        source = reconcile(catalog, editor.study, source, replacing=replace)
        study, found = importing.combine(editor.study, source, replace=replace)
        found = [*found, *going_back(catalog, editor.study, study, source)]
        notes = source.notes + importing.notes_on_what_is_kept(study, source, replace=replace)
        old, editor.base = editor.study, dict(importing.with_renames(editor.base, source))
        if dry_run:
            study, differences, _ = editor.review(study, found)
            report = by_table("Dry run, nothing stored", old, study, differences, of_a_map=source.is_a_map)
            return dataclasses.replace(report, notes=notes)
        message = message or f"Import {name_of(given)}"
        differences = editor.commit(
            study, message, author, found, from_export=source.stamp.copy if source.stamp else None
        )
        saved.store(catalog)
        if "listed_rupture" in differences:
            listed_rates.make_run(catalog)
    told = (
        by_fault("Changes", old, editor.study, differences)
        if differences and (source.is_a_map or has_wholes(old))
        else None
    )
    rows = [[name, *change.counts.values()] for name, change in difference.shown(differences).items()]
    return Report("Rows imported", ["table", "added", "changed", "removed"], rows, notes, on_screen=told)


def _as_text(values: Mapping[Any, Any] | None) -> dict[str, str]:
    return {str(key): cell_text(value) for key, value in as_mapping(values or {}).items()}


def _options(
    mapping: Mapping[str, str] | None,
    defaults: Mapping[str, object] | None,
    units: Mapping[str, str] | None,
    no_data: Sequence[float],
    map_file: PathLike | None,
    **others: Any,
) -> ReadOptions:
    """All that the user has said about the files."""
    try:
        blanks = np.array(no_data, dtype=float).ravel().tolist()
    except (TypeError, ValueError):
        raise UsageError(f"no_data cannot be {no_data!r}; give a list of numbers, such as [-999]") from None
    options = ReadOptions(
        mapping=_as_text(mapping), defaults=_as_text(defaults), units=_as_text(units), no_data=blanks, **others
    )
    return with_map_file(options, as_path(map_file)) if map_file else options


def _read(
    given: Path | Frames, study: Tables, skip_errors: bool, options: ReadOptions, *, replacing: bool = False
) -> Incoming:
    if skip_errors:
        return read_skipping_errors(given, options, study, VOCABULARY, replacing=replacing)
    return read_source(given, options, study)


def _as_source(source: object, *, or_bundled: bool = False) -> Path | Frames:
    """What the user gave, as a path or as DataFrames."""
    if isinstance(source, pd.DataFrame | Mapping):
        return source
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"a {type(source).__name__} cannot be read; give a path, a DataFrame or a mapping of them")
    path = as_path(os.fspath(source))
    return bundled_studies().get(str(source), path) if or_bundled else path


def _catalog_problems(path: PathLike) -> list[Problem]:
    from faultrates.catalog.storage import soundness  # which needs SQLModel, and so is slow to load

    with open_catalog(path, repair=False) as catalog:
        if broken := list(soundness.table_problems(catalog)):
            return broken
        editor = StudyEditor(catalog)
        return [*soundness.view_problems(catalog), *editor.problems(editor.study, afresh=True)]


def _problems(path: PathLike | Frames, options: ReadOptions) -> list[Problem]:
    given = _as_source(path, or_bundled=True)
    try:
        if isinstance(given, Path) and (given.suffix == ".duckdb" or is_duckdb_file(given)):
            return options.unused(Incoming(), "a catalog") + _catalog_problems(given)
        source = read_source(given, options)
        if "segment" not in source.tables.keys() | source.unreadable:
            return importing.check_cells_only(source)
        study, found = importing.combine(empty_study(), source)
        return tidy([*found, *check_study(study, VOCABULARY)])
    except DataError as error:
        return error.problems


def check(
    path: PathLike | Frames,
    *,
    table: str | None = None,
    encoding: str | None = None,
    mapping: Mapping[str, str] | None = None,
    defaults: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
    crs: str | None = None,
    layer: str | None = None,
    no_data: Sequence[float] = (),
    map_file: PathLike | None = None,
) -> Report:
    """List every error and warning in a study. Nothing is changed.

    Args:
        path: A catalog, or anything that `import_` takes.
        table: The table that a file or a DataFrame holds, if neither its name nor its columns tell.
        encoding: Code page of text files that are not Unicode, such as "cp1250".
        mapping: The column or property that holds each of our fields, such as {"segment": "sec_name"}. "#3" is a
            table's third column, and "" says that there is none.
        defaults: Values for the rows or features that lack them, such as {"lower_depth_km": 15}.
        units: The unit that a field's column is in, if its heading does not say, such as {"depth_km": "m"}.
        crs: For a GIS layer that does not state it, its coordinate system, such as "EPSG:32611".
        layer: The layer of a GeoPackage, a zip or a KML file, or the sheet of a workbook, to read.
        no_data: Numbers that stand for a blank, such as [-999].
        map_file: A TOML file whose parts [map], [default], [unit] and [match] hold more of those.

    Returns:
        A row for each problem, with the columns severity, file, row, column, value and message. Errors in the data are
        listed here, and not raised.

    Raises:
        UsageError: There is no such table, or `path` is not a path, a DataFrame or a mapping of them.

    Example:
        >>> problems = faultrates.check("study.duckdb")
        >>> "error" in problems.severity.tolist()
        False
    """
    options = _options(
        mapping, defaults, units, no_data, map_file, table=table, encoding=encoding, crs=crs, layer=layer
    )
    rows = [[severity, *place, message] for message, *place, severity in map(astuple, _problems(path, options))]
    return Report("Problems", ["severity", "file", "row", "column", "value", "message"], rows)
