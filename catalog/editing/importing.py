"""Making a catalog, and laying files over a study."""

from collections.abc import Callable, Mapping
from pathlib import Path

from faultrates.catalog.editing.editor import Editor
from faultrates.catalog.editing.merging import merge
from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.files import new_catalog
from faultrates.schema.frames import FILE, Tables, empty_study, key_index
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.problems import DataError, Problem
from faultrates.schema.rules import tidy
from faultrates.schema.rules.cells import check_cells
from faultrates.schema.wholes import KEY, Wholes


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
    merged, missing = merge(study, source.tables, replace=replace)
    if source.amendments:
        merged, _ = merge(merged, source.amendments)
    if source.unreadable or missing:
        raise DataError(_cell_problems(source, merged, missing))
    return merged, source.problems


def rows_left_alone(merged: Tables, table: str) -> int:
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
