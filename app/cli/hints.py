"""Completing the commands that messages suggest, so that they can be pasted into a shell."""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from faultrates.schema.problems import TRY


@dataclass
class Invocation:
    """What the user has typed."""

    arguments: list[str] = field(default_factory=list)
    catalog: Path | None = None


current = Invocation()


def note_the_catalog(path: Path) -> Path:
    current.catalog = path
    return path


def completed(text: str) -> str:
    """Return a message with the catalog in place of DB, and this command before any flags that it says to try."""
    if catalog := current.catalog:
        text = re.sub(r"(`faultrates (?!init)[a-z -]+ )DB\b", lambda found: found[1] + shlex.quote(str(catalog)), text)
    return text.replace(f"{TRY}--", f"{TRY}{shlex.join(['faultrates', *current.arguments])} --")
