"""What a run or a forecast has to say about itself: a warning, or an assumption that it rests on."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from faultrates.schema.problems import listing

Level = Literal["warning", "assumption"]


@dataclass(frozen=True)
class Notice:
    """One thing to tell the user. Programs should go by its `code`, since the words may change."""

    code: str
    message: str
    #: The names of all the faults, segments or settings concerned. The message may have only the first few.
    subjects: tuple[str, ...] = ()
    level: Level = "warning"


def about(code: str, words: str, names: Iterable[str], *, most: int = 4, level: Level = "warning") -> Iterator[Notice]:
    """Yield a notice if there are any names, with the first few of them in place of {}.

    >>> [notice.message for notice in about("no_dip", "there is no dip for {}", "ABC", most=2)]
    ['there is no dip for A, B and 1 more']
    >>> list(about("no_dip", "there is no dip for {}", []))
    []
    """
    if subjects := tuple(names):
        yield Notice(code, words.replace("{}", listing(subjects, most), 1), subjects, level)


def assumption(code: str, message: str) -> Notice:
    """A notice of something that the results rest on, in a whole sentence."""
    return Notice(code, message, level="assumption")


def messages(notices: Iterable[Notice], level: Level) -> list[str]:
    """The words of those notices that are of one level."""
    return [notice.message for notice in notices if notice.level == level]


def warn(log: logging.Logger, notices: Iterable[Notice]) -> None:
    """Log the warnings among some notices."""
    for message in messages(notices, "warning"):
        log.warning("%s", message)
