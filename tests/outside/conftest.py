import re
import subprocess
import sys

import pytest


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def run():
    return call


@pytest.fixture(scope="session")
def environment(root):
    """The Python of a virtual environment under build/, kept between runs. Each list is one pip install."""

    def make(name, *installs):
        folder = root / "build" / "environments" / name
        stamp, python = folder / "installed", folder / "bin" / "python"
        if not stamp.exists() or stamp.read_text() != repr(installs):
            call(sys.executable, "-m", "venv", "--clear", folder)
            for arguments in installs:
                call(python, "-m", "pip", "install", *arguments)
            stamp.write_text(repr(installs))
        return python

    return make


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
