"""What we tell a user whose input is wrong: where, what, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

Severity = Literal["error", "warning"]
#: A message may end with this, and then flags to add. The command line puts the rest of the command between them.
TRY = "Try: "


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong, and its place.

    >>> print(Problem("must be above 0", "segment.csv", 3, "length_km", "-5"))
    segment.csv, row 3, column length_km, value '-5': must be above 0
    """

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    severity: Severity = "error"

    def as_warning(self) -> "Problem":
        return replace(self, severity="warning")

    def __str__(self) -> str:
        place = [
            self.file,
            self.row and f"row {self.row}",
            self.column and f"column {self.column}",
            self.value and f"value {shorten(self.value)!r}",
        ]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class FaultratesError(Exception):
    """Anything that the user can mend. `problems` lists each cause."""

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        self.problems = [Problem(problems)] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class DataError(FaultratesError):
    """A file or a catalog is wrong or cannot be used. The command line exits with 1."""


class UsageError(FaultratesError):
    """An argument is wrong. The command line exits with 2."""


def raise_errors(problems: list[Problem]) -> None:
    """Raise if any problem is an error; the warnings go along, so that all are seen at once."""
    if any(problem.severity == "error" for problem in problems):
        raise DataError(problems)


def shorten(text: str, most: int = 120) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names joined by commas, cut short where there are many.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "branch"), counted(1200, "branch")
    ('1 branch', '1,200 branches')
    """
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("ch") else "s")


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `name`, whatever its case."""
    folded = {other.casefold(): other for other in known}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str]) -> str:
    """The mend for a name that is not among the known ones.

    >>> suggest("lenght_km", ["length_km", "width_km"])
    "did you mean 'length_km'?"
    """
    names = list(known)
    match = nearest(name, names[:2000])
    if match:
        return f"did you mean {match!r}?"
    return f"choose from {listing(names, 30)}" if names else "there are none yet"
