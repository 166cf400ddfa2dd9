"""Every command that a message suggests can be pasted into a shell."""

import ast
import json
import re
import shlex
import subprocess

import pytest

import faultrates

#: Where a value follows this, it is part of a command: inside backquotes that begin one, or just after a flag.
IN_A_COMMAND = re.compile(r"(`faultrates [^`]*|(?<![\w-])--[a-z-]+ ([\w{}]+=)?)$")
#: These are quoted already, or are numbers, or are names of ours that need no quotes.
SAFE = re.compile(
    r"shlex\.|\.argument$|\.command\(|^(name|field|key|meant|setting|option|mend|rest|rate_model|study|run|verb|one)$"
    r"|^(len\(|numbers\[|flags\[|group\[)|^'sample' if"
)


def test_no_message_puts_a_users_text_in_a_command_unquoted(root):
    unquoted = []
    for file in (
        file for top in ("app", "catalog", "reports", "schema", "solver") for file in (root / top).rglob("*.py")
    ):
        for text in (node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.JoinedStr)):
            before = ""
            for part in text.values:
                if isinstance(part, ast.Constant):
                    before += part.value
                    continue
                value = ast.unparse(part.value)
                # A message that begins with a flag repeats what was typed, and suggests nothing.
                is_suggested = IN_A_COMMAND.search(before) and not before.startswith("--")
                if is_suggested and not part.format_spec and (part.conversion > 0 or not SAFE.search(value)):
                    unquoted.append(f"{file.name}:{text.lineno}: {value}")
                before += "{}"
    assert unquoted == []


def as_a_shell_reads(command):
    printed = subprocess.run(["sh", "-c", f"printf '%s\\0' {command}"], capture_output=True, text=True, check=True)
    return printed.stdout.split("\0")[1:-1]


@pytest.mark.parametrize(
    "asked",
    [
        ["report", "summary"],
        ["report", "connections"],
        ["report", "seismicity", "--region", "Hawke's $Bay"],
        ["seismicity", "--region", "Hawke's $Bay"],
        ["report", "path-integrals"],
    ],
)
def test_a_suggested_command_names_the_catalog_and_the_region_as_they_are(mapped, cli, tmp_path, asked):
    (folder := tmp_path / "it's (new)").mkdir()
    faultrates.init(path := folder / "my $tudy.duckdb", mapped())
    box = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    (region := tmp_path / "Hawke's $Bay.geojson").write_text(json.dumps(box))
    faultrates.import_(path, region)
    commands = re.findall(r"`(faultrates [^`]+ [^`]+)`", cli(asked[0], path, *asked[1:]).err)
    assert len(commands) == 1
    words = as_a_shell_reads(commands[0])
    assert words[1] == str(path)
    assert "--region" not in words or words[words.index("--region") + 1] == "Hawke's $Bay"
    assert cli(*words).code != 2


def test_the_hint_for_a_layer_is_a_whole_command(mapped, cli, tmp_path):
    layer = mapped(("A", [[0, 0], [0.4, 0]], {"DipDeg": None, "Dip (pref)": 50}), name="my faults.geojson")
    layer.write_text(layer.read_text().replace('"DipDeg": null, ', ""))
    [command] = re.findall(
        "Try: (.*)", cli("init", path := tmp_path / "a b.duckdb", "--from", layer, "--author", "A B").err
    )
    assert as_a_shell_reads(command) == shlex.split(command)[1:]
    assert cli(*as_a_shell_reads(command)).code == 0
    assert faultrates.show(path, "section").dip_deg.tolist() == [50]
