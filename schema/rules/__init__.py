"""Validation of a whole study: each table's cells, and then the rules across tables."""

from collections.abc import Collection

from faultrates.schema.frames import Tables
from faultrates.schema.problems import Problem
from faultrates.schema.rules import (
    completeness,
    connections,
    earthquakes,
    geometry,
    idle,
    paleo,
    plausibility,
    references,
    ruptures,
    sources,
    spelling,
    system,
    tree,
    uncertainty,
)
from faultrates.schema.rules.cells import check_cells
from faultrates.schema.settings import Vocabulary
from faultrates.schema.tables import INPUTS


def check_study(tables: Tables, vocabulary: Vocabulary, passed: Collection[str] = ()) -> list[Problem]:
    """Every error and warning. A row whose key is blank or repeated is reported once and then set aside.

    `passed` names the tables that are just as they were in a study with no errors. A slow rule about those alone is
    not run again.
    """
    problems = [problem for name in tables if name not in passed for problem in check_cells(name, tables[name])]
    if problems:
        tables = _with_sound_keys(tables)
    return [
        *problems,
        *references.check(tables),
        *ruptures.check(tables, passed),
        *connections.check(tables),
        *system.check(tables),
        *geometry.check(tables),
        *paleo.check(tables),
        *sources.check(tables),
        *earthquakes.check(tables, passed),
        *uncertainty.check(tables),
        *tree.check(tables, vocabulary),
        *completeness.check(tables),
        *plausibility.check(tables),
        *spelling.check(tables),
        *idle.check(tables),
    ]


def _with_sound_keys(tables: Tables) -> Tables:
    sound = {}
    for name, frame in tables.items():
        columns = INPUTS[name].columns.values()
        needed = [item.name for item in columns if item.kind is str and not item.nullable]
        sound[name] = frame.dropna(subset=needed).drop_duplicates(INPUTS[name].key)
    return sound


def tidy(problems: list[Problem]) -> list[Problem]:
    """Errors before warnings, each in file order, and only the first problem of any one cell."""
    first: dict[object, Problem] = {}
    for problem in problems:
        cell = (problem.file, problem.row, problem.column)
        first.setdefault(cell if problem.row and problem.column else problem, problem)
    files = {file: rank for rank, file in enumerate(dict.fromkeys(problem.file for problem in problems))}

    def place(item: Problem) -> tuple[str, int, int]:
        # A count of further rows has a column but no file, and follows the rows that it adds to.
        return item.severity, len(files) if item.column and not item.file else files[item.file], item.row or 0

    return sorted(first.values(), key=place)
