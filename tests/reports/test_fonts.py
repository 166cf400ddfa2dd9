"""Names in a script that matplotlib's own font lacks."""

import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

import faultrates

NAME = "糸魚川"


@pytest.fixture
def solved(catalog):
    path = catalog(
        segment=f"fault,segment,length_km,width_km\nF,{NAME},40,12\nF,B,30,12",
        slip_rate=f"fault,segment,slip_rate_mm_yr,sigma_mm_yr\nF,{NAME},5,1\nF,B,5,1",
        a_priori_rate=f"fault,rupture,rate_per_yr\nF,{NAME},0.002\nF,B,0.002",
    )
    faultrates.solve(path)
    return path


def font_of_triangles(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    font, glyph = FontBuilder(1000), pen.glyph()
    font.setupGlyphOrder([".notdef", "triangle"])
    font.setupCharacterMap(dict.fromkeys(map(ord, NAME), "triangle"))
    font.setupGlyf({".notdef": glyph, "triangle": glyph})
    font.setupHorizontalMetrics(dict.fromkeys([".notdef", "triangle"], (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def test_an_installed_font_that_has_the_script_is_used(solved, tmp_path, monkeypatch, caplog):
    installed = [font_of_triangles(tmp_path / "triangles.ttf")]
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: installed)
    figure = faultrates.plot(solved, "ruptures")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.savefig(tmp_path / "a.png")
    assert "no font" not in caplog.text


def test_with_no_such_font_there_is_one_plain_warning(solved, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        faultrates.plot(solved, "ruptures", tmp_path / "a.png")
    assert caplog.text.count("no font on this computer has the characters 川 糸 魚") == 1
