"""The hashes that commands work out are those that a SQL client reads in the view input_state."""

import faultrates
from faultrates.catalog.storage.hashes import present_hashes
from faultrates.catalog.storage.opening import open_catalog


def test_commands_and_the_view_give_the_same_hashes(tmp_path, catalog, regional_study, ucerf2):
    faultrates.init(tmp_path / "empty.duckdb")
    # A region counts towards input_hash only once it has a rate ratio.
    region = 'region,polygon\nBox,"POLYGON ((0 0, 1 0, 1 1, 0 0))"'
    paths = [tmp_path / "empty.duckdb", catalog(), catalog("boxed", region=region), catalog("b", **regional_study)]
    found = []
    for path in [*paths, ucerf2]:
        with open_catalog(path) as database:
            found.append(present_hashes(database))
            assert [found[-1]] == database.rows("SELECT input_hash, content_hash FROM input_state")
    assert len({hashes.content_hash for hashes in found}) == 5
    assert found[1].input_hash == found[2].input_hash
