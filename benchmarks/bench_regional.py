"""Sampling the Bay region, and all 480 branches of statewide UCERF 2."""

import shutil
import tempfile
from pathlib import Path

from measure import FAULTRATES, PUBLIC, Cost, median, once


def fresh(catalog: Path, *commands: list) -> Cost:
    """The median cost of some commands together, each time on a new copy of the catalog."""
    rounds = []
    for _ in range(3):
        copy = shutil.copy(catalog, catalog.with_name("copy.duckdb"))
        costs = [once(FAULTRATES, verb, copy, *options) for verb, *options in commands]
        rounds.append(Cost(sum(cost.seconds for cost in costs), max(cost.megabytes for cost in costs)))
    return median(rounds)


with tempfile.TemporaryDirectory() as folder:
    once(FAULTRATES, "init", bay := Path(folder, "bay.duckdb"), "--from", "wg99")
    few, many = (fresh(bay, ["sample", "--n", count]) for count in (2000, 20_000))
    print(f"2,000 realizations: {few}")
    print(
        f"20,000: {many}; {many.seconds / few.seconds:.1f} times the time, {many.megabytes / few.megabytes:.2f} "
        f"the memory"
    )
    print(f"20,000 in one process: {fresh(bay, ['sample', '--n', 20_000, '--workers', 1])}")
    if PUBLIC.is_dir():
        state = Path(folder, "state.duckdb")
        print(f"UCERF 2 folder, `init`: {once(FAULTRATES, 'init', state, '--from', PUBLIC / 'opensha_ucerf2')}")
        once(FAULTRATES, "import", state, PUBLIC / "opensha_regions" / "RELM_testing.geojson")
        print(
            f"480 branches, `solve` and `forecast`: "
            f"{fresh(state, ['solve'], ['forecast', '--start', 2007, '--years', 30])}"
        )
