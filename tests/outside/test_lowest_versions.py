"""With each dependency at the lowest version that pyproject.toml allows, files are read and tables reproduced."""

import re
import tomllib

import pytest

pytestmark = pytest.mark.outside

READERS = ("chronologies", "earthquake_files", "gis", "joining", "layers", "notation", "reading", "rupture_sets")
#: The readers lean hardest on pandas, and the published tables on the numerical libraries. The rest is a smoke test.
TESTS = [
    *(f"tests/catalog/test_{name}.py" for name in (*READERS, "formats", "prebuilt")),
    "tests/published",
    "tests/schema",
    "tests/app/test_cli.py",
    "tests/app/test_study.py",
]


def test_the_tests_pass_at_the_lowest_stated_versions(environment, run, root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    # pandas>=2.2 becomes pandas==2.2.*, which is the last mend of that release.
    lowest = [
        re.sub(r">=(.*)", r"==\1.*", one) for one in [*project["dependencies"], *extras["cluster"], *extras["gis"]]
    ]
    for_tests = ["clarabel", "hypothesis", "mpmath", "openpyxl", "playwright", "pytest", "pytest-xdist", "xlwt"]
    pinned = dict(line.split("==") for line in (root / "constraints.txt").read_text().splitlines() if "==" in line)
    python = environment("lowest", [*lowest, *(f"{name}=={pinned[name]}" for name in for_tests)])
    # `make install` has made this tree of links, in which the checkout is the package.
    packages = run(python, "-c", "import site; print(site.getsitepackages()[0])").strip()
    (root / packages / "faultrates.pth").write_text(f"{root / 'build/links'}\n")
    assert run(python, "-c", "import pandas; print(pandas.__version__)").startswith("2.2.")
    options = ["-n", "2", "-q", "-p", "no:cacheprovider", "-m", "not outside"]
    assert " passed" in run(python.with_name("pytest"), *options, *TESTS, cwd=root)
