"""Taking a heading apart, whichever field it names."""

import re
import unicodedata

#: A Shapefile cuts the names of properties to this many letters.
SHORT = 10
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]][\s*†‡]*")


def squash(text: str) -> str:
    """
    >>> squash(" Slip Rate (mm/yr)"), squash("km²")
    ('slipratemmyr', 'km2')
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def name_and_unit(text: str) -> tuple[str, str | None]:
    """A heading without its closing brackets, and what is in them."""
    found = _BRACKETED.fullmatch(text.strip().replace("（", "(").replace("）", ")"))
    return (found[1], found[2]) if found else (text.strip(), None)


def without_unit_ending(name: str) -> str:
    """A column's name without its unit."""
    return re.sub(r"_(km2?|[mc]m_yr|m_myr|per_yr|year|yr|m|deg)$", "", name)
