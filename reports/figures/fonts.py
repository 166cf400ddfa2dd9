"""Finding a font for names in scripts that matplotlib's own font lacks, such as Chinese or Japanese."""

import logging
from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

log = logging.getLogger(__name__)

OWN_FONT = "DejaVu Sans"


def cover_every_script(figure: Figure) -> None:
    """Let the figure's text fall back on installed fonts that have its characters; warn of any that none has."""
    texts = figure.findobj(Text)
    written = {character for text in texts for character in text.get_text() if not character.isspace()}
    missing = _lacking(font_manager.get_font(font_manager.findfont(OWN_FONT)), written)
    families, in_need = [OWN_FONT], [text for text in texts if missing.intersection(text.get_text())]
    for path, font in _installed_fonts() if missing else ():
        if (still_missing := _lacking(font, missing)) != missing:
            font_manager.fontManager.addfont(path)
            families.append(font.family_name)
            if not (missing := still_missing):
                break
    for text in in_need:
        # Such a font often has no bold, of which matplotlib would complain.
        text.set(fontfamily=families, fontweight="normal")
    if missing:
        log.warning(
            "no font on this computer has the characters %s, so the figure shows boxes in their place; install a "
            "font for that script, such as one of the Noto family",
            " ".join(sorted(missing)[:10]),
        )


def _lacking(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if not font.get_char_index(ord(character))}


def _installed_fonts() -> Iterator[tuple[str, FT2Font]]:
    """Those that can be drawn at any size, sans-serif ones first. Matplotlib's own list may be out of date."""
    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("sans" not in path.lower(), path)):
        with suppress(OSError, RuntimeError):
            if (font := FT2Font(path)).scalable and "last resort" not in font.family_name.lower():
                yield path, font
