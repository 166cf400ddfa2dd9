import csv
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import faultrates
from faultrates.cli import app
from faultrates.reports.render.formats import FORMATS
from faultrates.reports.tables.registry import REPORTS
from faultrates.verbs import reading

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.slow
def test_the_demo_goes_from_nothing_to_tables_3_and_4(cli, tmp_path):
    result = cli("demo", tmp_path / "demo")
    assert result.code == 0
    for words in ("Rupture magnitudes and rates", "Segment event rates", "SBV+SJV+A+CC+B+SM", "9.27e-04"):
        assert words in result.out
    page = Path(result.out.splitlines()[-1])
    assert page == tmp_path / "demo/ucerf2.html"
    assert 1e5 < page.stat().st_size < 5e6


#: These have rows only for other studies, and are tested with them.
ELSEWHERE = {"parent-probabilities", "type-b-probabilities", *(name for name in REPORTS if name.startswith("paleo-"))}
ELSEWHERE |= {name for name in REPORTS if name.startswith(("long-window-", "what-if"))}
ELSEWHERE |= {"systems", "connections", "subsections", "rupture-counts", "departures"}
ELSEWHERE |= {"misfits", "parent-misfits", "parent-mfd", "total-residuals", "b-values", "passthrough"}
ELSEWHERE |= {"seismicity", "observed-rates", "path-integrals", "path-crossings", "strain", "nearby"}


@pytest.mark.parametrize("name", sorted(REPORTS.keys() - ELSEWHERE))
def test_every_report_comes_in_every_format(ucerf2, name):
    report, printed = reading.report(ucerf2, name, fault="Garlock" if name == "fault" else None), {}
    for kind, write in FORMATS.items():
        write(report, text := io.StringIO())
        printed[kind] = text.getvalue()
    assert_one_table(printed)


def test_the_command_prints_each_format(ucerf2, cli):
    assert_one_table({kind: cli("report", ucerf2, "ruptures", "--format", kind).out for kind in FORMATS})


def assert_one_table(printed):
    rows = list(csv.DictReader(printed["csv"].splitlines()))
    assert [list(row) for row in json.loads(printed["json"])] == [list(row) for row in rows] != []
    assert sum(line.startswith("|") for line in printed["markdown"].splitlines()) == len(rows) + 2
    assert len(printed["table"].splitlines()) > len(rows)


def test_a_narrow_terminal_cuts_no_number(ucerf2, cli, monkeypatch):
    wide = cli("report", ucerf2, "table2", "--fault", "Garlock").out
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda self: True)
    narrow = cli("report", ucerf2, "table2", "--fault", "Garlock").out
    assert max(map(len, narrow.splitlines())) <= 50
    assert {word for word in wide.split() if word[0].isdigit()} <= set(narrow.split())


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["report", "DB", "rupturs"], 2, "did you mean 'ruptures'"),
        (["report", "DB", "ruptures", "--run", "man"], 2, "did you mean 'main'"),
        (["report", "DB", "ruptures", "--fault", "Garlok"], 2, "did you mean 'Garlock'"),
        (["solve", "DB", "--set", "coupling=2"], 2, "from 0 to 1"),
        (["solve", "DB", "--set", "coupling"], 2, "KEY=VALUE"),
        (["solve", "DB", "--set", "deformation_model=D9"], 1, "no deformation_model 'D9'"),
        (["solve", "nowhere.duckdb"], 1, "no catalog"),
        (["solve", __file__], 1, "not a DuckDB file"),
        (["sql", "DB", "SELECT nothing FROM rupture"], 1, "nothing"),
        (["solve", "DB", "--set", "aperiodicity=0.3"], 2, "a setting of `forecast`"),
        (["forecast", "DB", "--start", "2007", "--years", "0"], 2, "above 0"),
        (["forecast", "DB", "--start", "2000", "--years", "30"], 1, "segment 'PK'"),
        (["report", "DB", "table12", "--min-magnitude", "7.2"], 2, "thresholds"),
        (["report", "DB", "ruptures", "--min-magnitude", "7"], 2, "does not take --min-magnitude"),
        (["report", "DB", "ruptures", "--output", "x.pdf"], 2, "cannot be written as .pdf"),
        (["solve"], 2, "Missing argument"),
    ],
)
def test_exit_codes_and_messages(ucerf2_copy, cli, arguments, code, words):
    result = cli(*(ucerf2_copy if argument == "DB" else argument for argument in arguments))
    assert (result.code, result.out) == (code, "")
    assert words in result.err


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_and_a_function(name):
    command = COMMANDS[name]
    for path, leaf in (
        {f"{name} {sub}": leaf for sub, leaf in getattr(command, "commands", {}).items()} or {name: command}
    ).items():
        assert f"faultrates {path}" in leaf.help
        verb = path.replace("-", "_").replace(" ", "_")
        assert callable(getattr(faultrates, verb, None) or getattr(faultrates, f"{verb}_"))


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        (["solve"], {"pandas", "pandera"}),
        (["log"], {"pandas", "scipy.sparse", "pyproj"}),
        (["show", "segment", "--where", "segment=GE"], {"pandera", "scipy.sparse", "pyproj", "xlsxwriter"}),
        (["set", "setting", "coupling=0.9"], {"xlsxwriter"}),
        (["init", "--force"], set()),
    ],
)
def test_a_command_does_not_load_the_slow_libraries_that_it_does_not_use(ucerf2_copy, command, unused):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "faultrates", command[0], ucerf2_copy, *command[1:]],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in loaded
    assert not loaded & {"sqlmodel", "scipy.optimize", "scipy.stats", "matplotlib", "numba", *unused}


def test_help_lists_every_command_once_under_a_task(cli):
    printed = cli("--help").out
    listed = re.findall(r"^  ([a-z][a-z-]+)  ", printed, re.M)
    assert sorted(listed) == sorted(COMMANDS)
    assert printed.index("Start a study:") < printed.index("  init ") < printed.index("History and runs:")


def test_a_summary_of_many_faults_shows_the_largest_and_the_total(catalog, cli):
    rows = "".join(f"F{n},S{n},7,{n / 1000}\n" for n in range(1, 61))
    path = catalog(
        stated_source=f"fault,stated_source,magnitude,rate_per_yr\n{rows}",
        segment=None,
        slip_rate=None,
        a_priori_rate=None,
    )
    lines = cli("solve", path).out.splitlines()
    assert [line.split()[0] for line in lines if line.startswith("F")] == [f"F{n}" for n in range(60, 40, -1)]
    assert "1.83e+00" in next(line for line in lines if line.startswith("Total of all 60"))
    assert len(cli("solve", path, "--format", "csv").out.splitlines()) == 61
    for command in (["solve"], ["forecast", "--start", 2030, "--years", 30]):
        rest = re.search(
            rf"`faultrates report {re.escape(str(path))} ([a-z-]+)`", cli(command[0], path, *command[1:]).out
        )[1]
        assert "F1 " in cli("report", path, rest).out.replace("\n", " ")


def test_long_work_draws_a_bar_on_a_terminal_and_takes_it_away(catalog, cli, monkeypatch):
    path = catalog(distribution="fault,segment,quantity,sigma\nRidge,North,slip_rate_mm_yr,1")
    monkeypatch.setattr("faultrates.cli.progress_bar.WAIT_SECONDS", 0)
    assert "━" not in cli("sample", path, "--n", 300).err
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    result = cli("sample", path, "--n", 300)
    assert "━" in result.err
    assert "Stored 300 of 300 realizations" in result.err
    assert "Solving" not in result.err
    assert "\x1b[?25h" in result.err.partition("assumes:")[0]
    assert "━" not in result.out
