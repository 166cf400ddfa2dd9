"""The manual's examples run, and its generated pages are up to date.

In a page, ```csv FILE writes a file; a table under <!-- BOOK.xlsx SHEET --> is typed into that sheet;
```console runs each `$ faultrates` line and looks for each line shown below it; ```python runs.
"""

import re
import runpy
import shlex
import sys
from pathlib import Path

import openpyxl
import pytest

ROOT = Path(__file__).parent.parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
STEPS = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```|^<!-- (\S+\.xlsx) (\w+) -->\n((?:\|[^\n]*\n)+)", re.M | re.S)


def type_into(book_name, sheet_name, table):
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines())
    book = openpyxl.load_workbook(book_name)
    sheet = book[sheet_name]
    places = {cell.value: cell.column for cell in sheet[1]}
    for number, row in enumerate(rows, start=2):
        for name, cell in zip(header, row):
            sheet.cell(number, places[name], float(cell) if re.fullmatch(r"[\d.]+", cell) else cell)
    book.save(book_name)


@pytest.mark.slow
@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "```console" in text])
def test_a_page_runs_as_written(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, file, body, *sheet in STEPS.findall(PAGES[page]):
        if sheet[0]:
            type_into(*sheet)
        elif file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(body, "utf-8")
        elif language == "python":
            exec(body, {})
        for command, shown in (
            re.findall(r"^\$ faultrates (.*)\n((?:[^$].*\n)*)", body, re.M) if language == "console" else ()
        ):
            result = cli(*shlex.split(command))
            assert result.code == ("error:" in shown), result.err
            printed = " ".join((result.out + result.err).split())
            for part in re.split(r"\n|\.\.\.", shown):
                assert " ".join(part.split()) in printed, printed


def test_generated_pages_are_current():
    for name, text in runpy.run_path(ROOT / "docs/generate.py")["pages"]().items():
        assert PAGES[f"docs/reference/{name}"] == text, "run `make docs`"


def test_links_lead_somewhere_and_the_index_lists_every_page():
    for name, text in PAGES.items():
        for target in re.findall(r"\]\((?!http)([^)#]+)", text):
            assert ((ROOT / name).parent / target).exists(), (name, target)
        listed = name.removeprefix("docs/").removesuffix(".md") in PAGES["docs/index.md"].split()
        assert listed or name in ("README.md", "docs/index.md"), name


@pytest.mark.slow
def test_the_site_builds_with_every_anchor_found_and_needs_no_network(run, tmp_path):
    run(sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", tmp_path, cwd=tmp_path)
    assert "methods/which-method" in (tmp_path / "searchindex.js").read_text("utf-8")
    for page in tmp_path.rglob("*.html"):
        assert not re.findall(r'<(?:script|link|img)[^>]* (?:src|href)="(?:https?:)?//', page.read_text("utf-8")), page
