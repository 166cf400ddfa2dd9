"""What has been released stays. public_names.txt lists it, a line for each name.

A line is never removed or changed. To list the names of a new feature, run this file with Python.
"""

import inspect
import tempfile
from dataclasses import fields
from pathlib import Path

import pytest
import typer

import faultrates
from faultrates.cli import app
from faultrates.reports.figures.registry import FIGURES
from faultrates.schema.settings import GROUPS
from faultrates.schema.tables import INPUTS
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.verbs.exporting import EXPORTS

LISTED = Path(__file__).with_name("public_names.txt")
COLUMNS = """SELECT schema_name, table_name, column_name FROM duckdb_columns() WHERE NOT internal
    AND table_name NOT LIKE 'internal%' AND table_name NOT LIKE 'result%' AND table_name <> 'catalog_info'"""


def of_commands(group, path="faultrates"):
    arguments = [one for one in group.params if one.opts[0][0] != "-"]
    yield f"command {path}"
    yield from (f"argument {path} {place} {one.name}" for place, one in enumerate(arguments, start=1))
    yield from (f"flag {path} {flag}" for one in group.params if one not in arguments for flag in one.opts)
    for name, command in getattr(group, "commands", {}).items():
        yield from of_commands(command, f"{path} {name}")


def of_python():
    yield from (f"name {name}" for name in faultrates.__all__)
    yield from (f"field Problem {field.name}" for field in fields(faultrates.Problem))
    yield from (f"attribute Study {name}" for name in dir(faultrates.Study) if not name.startswith("_"))
    yield from (f"parameter Study 1 {name}" for name in inspect.signature(faultrates.Study).parameters)
    for name in faultrates.__all__:
        if inspect.isfunction(function := getattr(faultrates, name)):
            for place, one in enumerate(inspect.signature(function).parameters.values(), start=1):
                where = "keyword" if one.kind is one.KEYWORD_ONLY else place
                yield f"parameter {name} {where} {one.replace(annotation=one.empty)}"


def of_a_catalog():
    with tempfile.TemporaryDirectory() as folder:
        faultrates.init(path := Path(folder, "empty.duckdb"))
        for schema, table, column in faultrates.sql(path, COLUMNS).to_numpy():
            # The history has a twin of each input table, whose own columns are listed once.
            if schema == "main" or column not in INPUTS[table].columns:
                yield f"column {table if schema == 'main' else f'{schema}.{table}'} {column}"
        yield from (f"report {name}" for name in faultrates.report(path).iloc[:, 0])
    yield from (f"figure {name}" for name in FIGURES)
    yield from (f"export {name}" for name in EXPORTS)
    yield from (f"setting {key}" for group in GROUPS.values() for key in group)


def present_names():
    return {*of_commands(typer.main.get_command(app)), *of_python(), *of_a_catalog()}


def choices():
    return {f"choice {key} {value}" for key, values in VOCABULARY.items() for value in values}


@pytest.fixture(scope="module")
def present():
    return present_names()


def test_no_released_name_has_gone(present):
    assert sorted(set(LISTED.read_text("utf-8").splitlines()) - present - choices()) == []


def test_no_name_becomes_public_by_accident(present):
    """A new value of a setting, such as a scaling relation, is no accident, and can wait to be listed."""
    unlisted = sorted(present - set(LISTED.read_text("utf-8").splitlines()))
    assert unlisted == [], "if these are meant to be kept for ever, run this file to list them"


if __name__ == "__main__":
    names = {*LISTED.read_text("utf-8").splitlines(), *present_names(), *choices()}
    LISTED.write_text("".join(f"{name}\n" for name in sorted(names)), "utf-8")
