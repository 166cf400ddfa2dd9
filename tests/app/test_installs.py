"""The package works when it is installed as a user installs it. These take the last commit."""

import re
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def type_errors(tmp_path):
    """The kinds of error that mypy finds in a user's script, given the Python that has faultrates installed."""
    script = "import faultrates\nfaultrates.solve('a', run='b')\nfaultrates.slove('a')\nfaultrates.solve('a', run=1)\n"

    def check(python):
        (tmp_path / "user").mkdir()
        (tmp_path / "user/script.py").write_text(script)
        command = [sys.executable, "-m", "mypy", "--python-executable", python, "script.py"]
        printed = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path / "user").stdout
        return re.findall(r"error: .*\[(.*)\]$", printed, re.M)

    return check


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_install_runs_the_demo_away_from_the_checkout(run, root, tmp_path, way, type_errors):
    source = f"git+file://{root}"
    if way == "wheel":
        run("git", "clone", root, tmp_path / "clone")
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", tmp_path / "clone")
        [source] = (tmp_path / "dist").glob("*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "--no-compile", "--constraint", root / "constraints.txt", source)
    (tmp_path / "away").mkdir()
    assert "9.27e-04" in run(tmp_path / "venv/bin/faultrates", "demo", cwd=tmp_path / "away")
    run(tmp_path / "venv/bin/faultrates", "demo", "map", "--study", "network", cwd=tmp_path / "away")
    assert "invented" in (tmp_path / "away/map/network.html").read_text("utf-8")
    assert (tmp_path / "away/map/network-openquake/job.ini").exists()
    assert type_errors(tmp_path / "venv/bin/python") == ["attr-defined", "arg-type"]


def test_a_type_checker_knows_the_names_after_make_install(type_errors):
    assert type_errors(sys.executable) == ["attr-defined", "arg-type"]
