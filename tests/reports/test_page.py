import re

import pytest

import faultrates

NAME = '<script>alert(1)</script> Peñón $a^$ & "co" </select>'


@pytest.fixture
def hostile(catalog, ridge_text):
    """Two faults, with markup in their names, notes and branches."""
    both = {name: text + text.partition("\n")[2].replace("Ridge", "Valley") for name, text in ridge_text.items()}
    path = catalog(
        **both, logic_tree="level,choice,weight,settings\n<i>,<b>$x_$,0.5,coupling=1\n<i>,half,0.5,coupling=0.5"
    )
    faultrates.rename(path, "segment", "North", "$\\nope$ <img src=x>", fault="Ridge")
    faultrates.rename(path, "fault", "Ridge", NAME)
    faultrates.set_(
        path, "segment", {"source": "<img src=http://127.0.0.1:1/x>"}, all_=True, message="<script>x()</script>"
    )
    faultrates.solve(path)
    faultrates.forecast(path, 2030, 30)
    return path


@pytest.mark.slow
def test_the_page_in_a_browser(hostile, browse):
    page = browse(faultrates.html(hostile))
    assert page.locator("script").count() == 1
    assert NAME in page.locator("h2").all_text_contents()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 18

    table = page.locator("details", has_text="Ruptures, on branch")
    table.locator("summary").click()

    def rates():
        return [float(text) for text in table.locator("tbody tr:visible td:last-child").all_text_contents()]

    assert len(rates()) == 12
    page.select_option("#fault", NAME)
    assert not page.locator("section[data-fault=Valley]").is_visible()
    table.locator("th").last.click()
    full = rates()
    assert (len(full), full) == (6, sorted(full))
    table.locator("th").last.click()
    assert rates() == full[::-1]
    page.select_option("#branch", "half")
    assert sum(rates()) < 0.8 * sum(full)


def test_the_page_says_which_command_fills_each_gap(catalog):
    path = catalog(
        a_priori_rate=None, paleo_site="fault,site,segment,rate_per_yr,upper95_per_yr\nRidge,Mill,North,0.0001,0.0002"
    )

    def words():
        return re.sub(r"<[^>]*>", "", faultrates.html(path, force=True).read_text("utf-8"))

    assert "run faultrates solve study.duckdb" in words()
    faultrates.solve(path)
    faultrates.set_(path, "segment", {"width_km": 10}, all_=True)
    text = words()
    for expected in (
        "faultrates forecast study.duckdb --start",
        "faultrates simulate",
        "is stale",
        "Gutenberg",
        "Mill on Ridge (above)",
    ):
        assert expected in text
