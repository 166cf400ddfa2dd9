"""Making a catalog, and laying files over a study."""

from collections.abc import Callable, Mapping
from pathlib import Path

from faultrates.catalog.editing import edits, renaming
from faultrates.catalog.editing.editor import Editor
from faultrates.catalog.editing.merging import merge
from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.files import new_catalog
from faultrates.schema.frames import FILE, Tables, empty_study, key_index
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import parent_names
from faultrates.schema.problems import DataError, Problem, counted, listing
from faultrates.schema.rules import tidy
from faultrates.schema.rules.cells import check_cells
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import KEY, Key, Wholes


def combine(study: Tables, source: Incoming, *, replace: bool = False) -> tuple[Tables, list[Problem]]:
    """The study with the source laid over it, and the problems met so far.

    With a table or a column missing, the rules across tables would blame sound rows, so only
    the cells are checked before the error is raised.
    """
    segments = key_index(study["segment"], KEY)
    for name, key in source.supersedes.items():
        new = key_index(source.tables[name], key)
        study = {**study, name: study[name][~key_index(study[name], key).isin(new)]}
        if twin := TWINS.get(name):
            is_superseded = key_index(study[twin], key).isin(new) & ~key_index(study[twin], KEY).isin(segments)
            study[twin] = study[twin][~is_superseded]
    for table, keys in sorted(source.lacks.items()) if replace else ():
        study = _without(study, table, keys)
    merged, missing = merge(study, source.tables, replace=replace and not source.is_a_map)
    if source.amendments:
        merged, _ = merge(merged, source.amendments)
    if source.unreadable or missing:
        raise DataError(_cell_problems(source, merged, missing))
    return with_renames(merged, source), source.problems


def _without(study: Tables, table: str, keys: list[Key]) -> Tables:
    """The study without these mapped faults or trenches, and all that is on them. A fault that has no more goes too."""
    for fault, name in keys:
        where = {"fault": fault, INPUTS[table].key[-1]: name}
        if table == "segment":
            whole = Wholes(study).by_key.get((fault, name))
            where["fault"] = fault = whole.fault if whole else fault
        else:
            where["fault"] = _fault_of_site(study, (fault, name))
        study = edits.remove_rows(study, INPUTS[table], where, every=True, cascade=True)
        if table == "segment" and fault not in set(study["segment"]["fault"]):
            study = edits.remove_rows(study, INPUTS["fault"], {"fault": fault}, every=True, cascade=True)
    return study


def _fault_of_site(study: Tables, key: Key) -> str:
    """The fault that a trench is on now, given that which its segment was typed on."""
    sites, wholes = study["paleo_site"][study["paleo_site"]["site"] == key[1]], Wholes(study)
    on = (wholes.of_subsection.get(one) for one in zip(sites["fault"], sites["segment"]))
    return next((whole.fault for whole in on if whole and whole.key[0] == key[0]), key[0])


def with_renames(study: Tables, source: Incoming) -> Tables:
    """Those that a map has made. A fault that is just one segment, and has its name, is renamed with it."""
    for kind, (fault, old), new in sorted(source.renames, reverse=True):
        if kind == "site":
            study = renaming.rename(study, kind, old, new, _fault_of_site(study, (fault, old)))
            continue
        whole = Wholes(study).by_key.get((fault, old))
        if whole and whole.subsections == [old] and whole.row["connected"] and whole.parent == old:
            study = renaming.rename(study, "parent", old, new, None)
        study = renaming.rename(study, kind, old, new, whole.fault if whole else fault)
        on_it = study["segment"][study["segment"]["fault"] == old]
        if set(parent_names(on_it)) == {new} and new not in set(study["fault"]["fault"]):
            study = renaming.rename(study, "fault", old, new, None)
    return study


def notes_on_what_is_kept(merged: Tables, source: Incoming, *, replace: bool) -> list[str]:
    if source.is_a_map:
        lacking = [] if replace else [name for keys in source.lacks.values() for _, name in keys]
        return [f"Kept {listing(lacking, 6)}, which the map lacks; --replace removes what it lacks."] if lacking else []
    return [
        f"Kept {counted(extra, 'row')} of {name} that the source lacks; --replace removes such rows."
        for name, rows in source.tables.items()
        if len(rows) and name != "region" and (extra := _rows_left_alone(merged, name))
    ]


def _rows_left_alone(merged: Tables, table: str) -> int:
    """How many rows of a table came from no file. If some were about wholes, a whole's subsections count as one."""
    if table in TWINS and merged[TWINS[table]][FILE].notna().any():
        merged = Wholes(merged).as_mapped()
    return int(merged[table][FILE].isna().sum()) if merged[table][FILE].notna().any() else 0


def check_cells_only(source: Incoming) -> list[Problem]:
    """The problems of a source that is only part of a study."""
    note = Problem(
        "there is no segment table here, so the names of faults and segments were not checked; `faultrates import "
        "--dry-run` checks them against a catalog",
        severity="warning",
    )
    return [*_cell_problems(source, *merge(empty_study(), source.tables)), note]


def _cell_problems(source: Incoming, merged: Tables, missing: list[Problem]) -> list[Problem]:
    lacking = {(problem.file, problem.column) for problem in missing}
    cells = [problem for name in source.tables for problem in check_cells(name, merged[name])]
    return tidy([*source.problems, *missing, *(item for item in cells if (item.file, item.column) not in lacking)])


def create_catalog(
    path: Path,
    source: Incoming,
    editor_of: Callable[[Database], Editor],
    *,
    message: str,
    author: str | None,
    info: Mapping[str, str],
    force: bool,
    then: Callable[[Database], None],
) -> None:
    """Build the catalog beside `path`, and put it there only once it is whole and `then` has run on it."""
    with new_catalog(path, force=force) as database:
        for name, value in info.items():
            database.set_info(name, value)
        editor = editor_of(database)
        study, found = combine(editor.study, source)
        editor.commit(study, message, author, found)
        del editor, study
        then(database)
