"""Write the manual's reference pages from the declarations. Run by `make docs`."""

import inspect
import io
import re
import tempfile
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import typer

import faultrates
from faultrates.cli import app
from faultrates.reports.figures.registry import list_figures
from faultrates.reports.render.formats import write_markdown
from faultrates.reports.report import Report
from faultrates.reports.tables.registry import list_reports
from faultrates.schema.rupture_rules import RULES
from faultrates.schema.settings import GROUPS, show_value
from faultrates.schema.tables import INPUTS
from faultrates.solver.store.vocabulary import VOCABULARY

KINDS = {str: "text", float: "number", int: "whole number", bool: "true, false"}
YES = {True: "yes", False: ""}
API_PREFACE = """Every function but `demo` and `check` takes the catalog's path first.
For many calls on one catalog, keep it open as a [`Study`](#study), which has the functions as its methods.
A table comes back as a pandas DataFrame. A path may begin with `~`.
Warnings and progress go to the logger `faultrates`.

Bad data or arguments raise a `FaultratesError`: a `DataError` if a file or the catalog is wrong, or a
`UsageError` if an argument is. Its `problems` is a list of `Problem`, each with a `message` and a `severity`, and with
the `file`, `row`, `column` and `value` where there are some. A DataFrame's rows are numbered as in a spreadsheet,
so its first is row 2. Messages spell an argument as the command line does, such as `--table` for `table`.

The examples use the bundled study:

```python
import faultrates

faultrates.init("study.duckdb", "ucerf2")
faultrates.solve("study.duckdb")
```
"""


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
            [c.name, YES[c.required], YES[c.key], c.allowed or KINDS[c.kind], show_value(c.default), c.comment]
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
            takes = [*VOCABULARY.get(key, ()), *filter(None, [numbers, *item.keywords])] or [KINDS[item.kind]]
            rows.append([key, show_value(item.default), ", ".join(takes), item.description])
        parts += [f"## {command}\n", table(["setting", "default", "takes", "meaning"], rows)]
    rules = [
        [
            name,
            "none" if rule.default is None else f"{rule.default:g}",
            f"{rule.least:g} to {rule.most:g}",
            rule.description,
        ]
        for name, rule in RULES.items()
    ]
    parts += [
        "## connect and tile\n",
        "These are rows of the table `rupture_rule`, and no logic tree varies them. "
        "[From a map to its ruptures](../methods/networks.md) explains them.\n",
        table(["rule", "default", "takes", "meaning"], rules),
    ]
    return page("Settings", *parts)


def commands_of(group: Any, path: str = "") -> Iterable[tuple[str, Any]]:
    for name, command in group.commands.items():
        yield from commands_of(command, f"{path}{name} ") if hasattr(command, "commands") else [(path + name, command)]


def commands_page() -> str:
    parts = [
        "Data goes to standard output and messages to standard error. The exit status is 0 on success, 1 for bad\n"
        "data and 2 for bad usage. Each command is also [a Python function](api.md).\n"
    ]
    for name, command in commands_of(typer.main.get_command(app)):
        about, _, examples = inspect.cleandoc(command.help).partition("\b")
        verb = name.replace("-", "_").replace(" ", "_")
        if verb not in faultrates.__all__:
            verb += "_"
        shared = ("--format", "--output", "--force")
        options = [
            [max(item.opts, key=len) if item.opts[0][0] == "-" else item.metavar, item.help] for item in command.params
        ]
        also = ", ".join(f"`{row[0]}`" for row in options if row[0] in shared)
        in_python = f"In Python it is [`{verb}`](api.md#{verb}).\n"
        parts += [
            f"## {name}\n\n{about.strip()}\n\n```sh{examples}\n```\n",
            table(["argument", "meaning"], (row for row in options if row[0] not in shared)),
            f"Also {also}. {in_python}" if also else in_python,
        ]
    reports, figures = list_reports(), list_figures()
    return page(
        "Commands",
        *parts,
        "## The reports\n",
        *(
            f"### {question}\n\n{table(reports.columns[:3], (row[1:] for row in rows))}"
            for question, rows in groupby(reports.on_screen.rows, lambda row: row[0])
        ),
        "## The figures\n",
        table(figures.columns, figures.rows),
    )


def api_page() -> str:
    named = {name: getattr(faultrates, name) for name in faultrates.__all__}
    parts = [function_entry(name, one) for name, one in named.items() if inspect.isfunction(one) or name == "Study"]
    return page("The Python API", API_PREFACE, *parts)


def function_entry(name: str, function: Any) -> str:
    """A function's docstring as Markdown."""
    about, *rest = re.split(r"\n\n(Args|Returns|Raises|Example):\n", inspect.getdoc(function) or "")
    sections = {heading: textwrap.dedent(body) for heading, body in zip(rest[::2], rest[1::2])}

    def items(heading: str) -> list[list[str]]:
        return [line.split(": ", 1) for line in re.sub(r"\n +", " ", sections[heading]).splitlines()]

    plain = [item.replace(annotation=item.empty) for item in inspect.signature(function).parameters.values()]
    parts = [
        f"## {name}\n\n`{name}{inspect.Signature(plain)}`\n\n{about}\n",
        "".join(f"- `{parameter}`: {meaning}\n" for parameter, meaning in items("Args")),
    ]
    if "Returns" in sections:
        parts.append(f"**Returns.** {sections['Returns']}\n")
    parts += [f"**Raises `{error}`.** {cause}\n" for error, cause in items("Raises")]
    return "\n".join([*parts, f"```pycon\n{sections['Example']}\n```\n"])


def pages() -> dict[str, str]:
    return {
        "tables.md": tables_page(),
        "views.md": views_page(),
        "settings.md": settings_page(),
        "commands.md": commands_page(),
        "api.md": api_page(),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / "reference" / name).write_text(text, "utf-8")
