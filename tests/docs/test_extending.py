"""The development page's constraint works as it stands, in a copy of the package that has that one file more."""

import os
import re
import shutil
import sys

import pytest

pytestmark = pytest.mark.slow

USE = """
import faultrates
faultrates.init("study.duckdb", "study")
for method in ("appendix_g", "subsections", "system"):
    faultrates.solve("study.duckdb", settings={"method": method})
    print(faultrates.sql("study.duckdb", "FROM segment_rate WHERE segment = 'Middle'").rate_per_yr[0])
faultrates.solve("study.duckdb")
print(faultrates.bounds("study.duckdb").query("name == 'Middle'").greatest_per_yr.max())
print(len(faultrates.show("older.duckdb", "segment_cap")))
"""


def test_the_example_of_a_constraint(root, run, folder, catalog, tmp_path):
    """With no cap Middle breaks over 0.002 times a year, since 6.5 mm/yr is spent in slips of 1 to 3 m."""
    package = shutil.copytree(root / "app", tmp_path / "copy" / "faultrates")
    for name in ("catalog", "reports", "schema", "seed_data", "solver"):
        shutil.copytree(root / name, package / name)
    [source] = re.findall(
        r'```python\n("""The table segment_cap.*?)```', (root / "docs/development.md").read_text("utf-8"), re.DOTALL
    )
    (package / "solver/constraints/segment_caps.py").write_text(source, "utf-8")
    catalog("older")
    folder(segment_cap="fault,segment,max_rate_per_yr\nRidge,Middle,0.0019")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(package.parent)}}
    run(sys.executable, "-m", "faultrates.prebuild", **options)
    *rates, rows = map(float, run(sys.executable, "-c", USE, **options).split())
    assert len(rates) == 4
    assert all(0.001 < rate < 0.0019 * 1.01 for rate in rates), rates
    assert rows == 0
