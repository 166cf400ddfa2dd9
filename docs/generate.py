"""Write the manual's reference pages from the declarations. Run by `make docs`."""

import inspect
import io
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import typer

import faultrates
from faultrates.cli import app
from faultrates.reports.figures.registry import list_figures
from faultrates.reports.render.formats import write_markdown
from faultrates.reports.report import Report
from faultrates.reports.tables.registry import list_reports
from faultrates.schema.settings import GROUPS, show_value
from faultrates.schema.tables import INPUTS
from faultrates.solver.vocabulary import VOCABULARY

KINDS = {str: "text", float: "number", int: "whole number", bool: "true, false"}


def table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    write_markdown(Report("", columns, list(rows), verbatim=True), text)
    return text.getvalue()


def page(title: str, *parts: str) -> str:
    return "\n".join([f"# {title}\n", "<!-- Written by docs/generate.py. -->\n", *parts])


def tables_page() -> str:
    parts = ["Every table also takes `source` and `note`. A file needs a header for each required column.\n"]
    for item in INPUTS.values():
        rows = (
            [c.name, "yes" * c.required, "yes" * c.key, c.allowed or KINDS[c.kind], show_value(c.default), c.comment]
            for c in list(item.columns.values())[:-2]
        )
        parts += [
            f"## {item.name}\n",
            f"{item.description}\n",
            table(["column", "required", "key", "takes", "default", "meaning"], rows),
        ]
    return page("Input tables", *parts)


def views_page() -> str:
    with tempfile.TemporaryDirectory() as folder:
        faultrates.init(path := Path(folder, "empty.duckdb"))
        columns = faultrates.sql(
            path,
            "SELECT view_name, v.comment AS about, column_name, c.comment FROM duckdb_views() AS v "
            "JOIN duckdb_columns() AS c ON table_oid = view_oid WHERE NOT v.internal "
            "AND view_name NOT LIKE 'internal%' ORDER BY 1, column_index",
        )
    parts = [
        "Read results through these views. The `result_` tables and `internal_` views under them may change "
        "between versions.\n"
    ]
    for (view, about), rows in columns.groupby(["view_name", "about"]):
        parts += [
            f"## {view}\n",
            f"{about}\n",
            table(["column", "meaning"], rows[["column_name", "comment"]].to_numpy()),
        ]
    return page("Views", *parts)


def settings_page() -> str:
    parts = ["A setting comes from `--set`, else the logic tree, else the `setting` table, else its default.\n"]
    for command, group in GROUPS.items():
        rows = []
        for key, item in group.items():
            numbers = item.limits and f"{item.limits[0]:g} to {item.limits[1]:g}"
            takes = [*VOCABULARY.get(key, ()), *filter(None, [numbers, item.keyword])] or [KINDS[item.kind]]
            rows.append([key, show_value(item.default), ", ".join(takes), item.description])
        parts += [f"## {command}\n", table(["setting", "default", "takes", "meaning"], rows)]
    return page("Settings", *parts)


def commands_of(group: Any, path: str = "") -> Iterable[tuple[str, Any]]:
    for name, command in group.commands.items():
        yield from commands_of(command, f"{path}{name} ") if hasattr(command, "commands") else [(path + name, command)]


def commands_page() -> str:
    parts = [
        "Data goes to standard output and messages to standard error. The exit status is 0 on success, 1 for bad\n"
        "data and 2 for bad usage. Each command is also a function in `faultrates`, which returns a DataFrame where\n"
        "the command prints a table, logs to the logger `faultrates`, and raises `DataError` or `UsageError`.\n"
    ]
    for name, command in commands_of(typer.main.get_command(app)):
        about, _, examples = inspect.cleandoc(command.help).partition("\b")
        verb = name.replace("-", "_").replace(" ", "_")
        verb += "_" * (verb not in faultrates.__all__)
        signature = inspect.signature(getattr(faultrates, verb))
        plain = [item.replace(annotation=item.empty) for item in signature.parameters.values()]
        shared = ("--format", "--output", "--force")
        options = [
            [max(item.opts, key=len) if item.opts[0][0] == "-" else item.metavar, item.help] for item in command.params
        ]
        parts += [
            f"## {name}\n\n{about.strip()}\n\n```sh{examples}\n```\n",
            table(["argument", "meaning"], (row for row in options if row[0] not in shared)),
            "".join(
                f"Also {', '.join(found)}. "
                for found in [[f"`{row[0]}`" for row in options if row[0] in shared]]
                if found
            )
            + f"Python: `{verb}{inspect.Signature(plain)}`\n",
        ]
    reports, figures = list_reports(), list_figures()
    return page(
        "Commands and the Python API",
        *parts,
        "## The reports\n",
        table(reports.columns, reports.rows),
        "## The figures\n",
        table(figures.columns, figures.rows),
    )


def pages() -> dict[str, str]:
    return {
        "tables.md": tables_page(),
        "views.md": views_page(),
        "settings.md": settings_page(),
        "commands.md": commands_page(),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, "utf-8")
