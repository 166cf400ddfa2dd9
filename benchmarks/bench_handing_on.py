"""The page and CSEP's grid for a national model. bench_condense.py has the exports for OpenQuake."""

import shutil
import tempfile
import time
from pathlib import Path

import studies
from measure import FAULTRATES, PUBLIC, once, show
from playwright.sync_api import sync_playwright


def seconds_to_open(page: Path) -> float:
    """Until Chromium has drawn it, with the map."""
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        tab.goto(page.as_uri())
        tab.locator("#map-view").screenshot()
        return time.perf_counter() - start


def megabytes(*files: Path) -> str:
    return f"{sum(file.stat().st_size for file in files) / 1e6:.1f} MB"


if not PUBLIC.is_dir():
    raise SystemExit("needs the public data files in ../shared/public")
with tempfile.TemporaryDirectory() as scratch:
    dates = [PUBLIC / "nshm23" / name for name in ("HistDOLE_v1.1.geojson", "PaleoDOLE_v1.2.geojson")]
    west = studies.western_us(Path(scratch), 0, *dates)
    once(FAULTRATES, "add-tree", west, "ucerf3")
    once(FAULTRATES, "solve", west)
    once(FAULTRATES, "forecast", west, "--start", 2030, "--years", 50, "--set", "history_start_year=1875")

    show("writing the page", once(FAULTRATES, "report", west, "html"), "40 times")
    page = west.with_suffix(".html")
    print(f"it is {megabytes(page)} (limit 15), and opens in {seconds_to_open(page):.1f} s (limit 5)")
    cost = once(FAULTRATES, "export", west, grid := Path(scratch, "grid.dat"))
    show(f"CSEP's grid, in {megabytes(grid)}", cost)
