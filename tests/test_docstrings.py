import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MODULES = [
    ".".join(["faultrates", *path.relative_to(ROOT).with_suffix("").parts]).replace(".app.", ".")
    for package in ("app", "catalog", "reports", "schema", "solver")
    for path in sorted((ROOT / package).rglob("*.py"))
    # The examples of the public functions need a catalog: see docs/test_api.py.
    if ">>>" in path.read_text("utf-8") and path.parent.name != "verbs" and path != ROOT / "app/study.py"
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_in_docstrings_run(name):
    result = doctest.testmod(importlib.import_module(name))
    assert (result.failed, result.attempted > 0) == (0, True)
