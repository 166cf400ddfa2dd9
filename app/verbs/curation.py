"""Listing and amending a catalog's inputs, a row at a time."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from faultrates.catalog.editing import edits, splitting
from faultrates.catalog.editing.editor import Editor
from faultrates.catalog.history import difference, revisions
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.exports.input_files import input_report
from faultrates.reports.report import Report, Scope
from faultrates.schema.frames import Tables
from faultrates.schema.problems import UsageError
from faultrates.schema.settings import as_mapping
from faultrates.schema.tables import INPUTS, input_table
from faultrates.solver.sources.unsegmented import floating_sources
from faultrates.solver.store.snapshot import present_inputs
from faultrates.solver.vocabulary import VOCABULARY
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_between, warn_of_options

Values = Mapping[str, object]


def tables(database: PathLike) -> Report:
    """The input tables and how many rows each has."""
    with open_catalog(database) as catalog:
        rows = [
            [name, catalog.value(f"SELECT count(*) FROM {name}"), table.description] for name, table in INPUTS.items()
        ]
    return Report("Input tables", ["table", "rows", "holds"], rows)


def show(database: PathLike, table: str, *, where: Values | None = None, revision: int | None = None) -> Report:
    """The rows of an input table: as they stand, or as a revision left them."""
    declared = input_table(table)
    with open_catalog(database) as catalog:
        study = revisions.read_inputs(catalog, revision)
    rows = study[table][edits.matching(declared, study[table], where)] if where else None
    return replace(input_report(study, declared, rows), title=f"Table {table}")


def amend(database: PathLike, change: Callable[[Editor], Tables], message: str, author: str | None) -> Report:
    with open_catalog(database, write=True) as catalog:
        editor = Editor(catalog, VOCABULARY)
        differences = editor.commit(change(editor), message, author)
    return Report("Changes", difference.CHANGE_COLUMNS, list(difference.changes(differences)))


def _words(values: Values) -> str:
    return ", ".join(f"{key}={value}" for key, value in as_mapping(values).items())


def set_(
    database: PathLike,
    table: str,
    values: Values,
    *,
    where: Values | None = None,
    all_: bool = False,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Set values in the one row that `where` picks, or with `all_` in every such row; returns the changes.

    On the table `setting`, `values` maps settings to their values and `where` is not needed.
    """
    if not values:
        raise UsageError("there is nothing to set; give COLUMN=VALUE")
    return amend(
        database,
        lambda editor: edits.set_values(editor.study, input_table(table), values, where or {}, every=all_),
        message or f"Set {_words(values)} in {table}",
        author,
    )


def add(
    database: PathLike, table: str, values: Values, *, message: str | None = None, author: str | None = None
) -> Report:
    """Add a row; returns the changes."""
    message = message or f"Add to {table}"
    return amend(database, lambda editor: edits.add_row(editor.study, input_table(table), values), message, author)


def remove(
    database: PathLike,
    table: str,
    *,
    where: Values | None = None,
    all_: bool = False,
    cascade: bool = False,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Remove the row that `where` picks, and with `cascade` those that refer to it; returns the changes."""
    return amend(
        database,
        lambda editor: edits.remove_rows(editor.study, input_table(table), where or {}, every=all_, cascade=cascade),
        message or f"Remove {_words(where or {}) or 'all'} from {table}",
        author,
    )


def _extents(catalog: Database) -> dict[splitting.Key, splitting.Extent]:
    """Each segment's length, and its place along the floating source that holds it."""
    extents = {}
    with present_inputs(catalog, ruptures=False) as inputs:
        segments = inputs.segments
        for source in floating_sources(inputs):
            index = np.array(source.segment_ids) - 1
            lengths = segments["length_km"][index]
            edges = np.append(0, np.cumsum(lengths)) * source.length_km / lengths.sum()
            for segment, *sizes in zip(
                segments["segment"][index], lengths.tolist(), edges.tolist(), edges[1:].tolist()
            ):
                extents[source.fault, segment] = splitting.Extent(*sizes)
    return extents


def split(
    database: PathLike,
    length_km: float,
    *,
    fault: str | None = None,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Cut segments into equal subsections no longer than `length_km`; returns the changes."""
    require_between("length_km", length_km, 0.1, 10_000)

    def change(editor: Editor) -> Tables:
        Scope(editor.database, fault=fault).check(solved=False)
        editor.require_valid()
        return splitting.split(editor.study, _extents(editor.database), length_km, fault)

    return amend(
        database, change, message or f"Split {fault or 'every fault'} into subsections of {length_km:g} km", author
    )


def rename(
    database: PathLike,
    kind: str,
    old: str,
    new: str,
    *,
    fault: str | None = None,
    message: str | None = None,
    author: str | None = None,
) -> Report:
    """Rename a fault, segment, site, deformation_model or a_priori_model everywhere; returns the changes."""
    warn_of_options(["fault"] if fault and kind not in ("segment", "site") else [], f"on renaming a {kind}")
    message = message or f"Rename {kind} {old} to {new}"
    return amend(database, lambda editor: edits.rename(editor.study, kind, old, new, fault), message, author)
