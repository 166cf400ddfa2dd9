import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture
def browse():
    """Open a file in Chromium. The test fails if the page complains, opens a dialog or asks for anything."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("needs chromium on the PATH")
    complaints, requests, addresses = [], [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1400, "height": 1000})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))

        def visit(path):
            addresses.append(path.as_uri())
            page.goto(path.as_uri())
            return page

        yield visit
    assert complaints == []
    assert {url.partition("#")[0] for url in requests if not url.startswith(("data:", "blob:"))} == set(addresses)
