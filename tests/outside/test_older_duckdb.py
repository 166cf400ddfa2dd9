import json

import pytest

import faultrates

pytestmark = pytest.mark.outside

READ_EVERY_VIEW = """
import duckdb, json, sys
client = duckdb.connect(sys.argv[1], read_only=True)
views = client.execute("SELECT view_name FROM duckdb_views() WHERE NOT internal").fetchall()
counts = {view: len(client.execute(f'FROM "{view}"').fetchall()) for (view,) in views}
print(json.dumps([counts, client.execute("SELECT bool_or(stale) FROM run").fetchone()[0]]))
"""


@pytest.mark.parametrize("version", ["1.4.5", "1.5.6"])
def test_every_view_works_in_an_older_client(environment, run, ucerf2, version):
    python = environment(f"duckdb-{version}", [f"duckdb=={version}"])
    counts, stale = json.loads(run(python, "-c", READ_EVERY_VIEW, ucerf2))
    assert (counts["rupture"], stale) == (123, False)
    assert counts == {view: len(faultrates.sql(ucerf2, f'FROM "{view}"')) for view in counts}
