"""How a setting is declared."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from faultrates.schema.settings.subjects import Subject

Value = str | float | bool | None


@dataclass(frozen=True)
class Definition:
    """What a setting means and which values it takes."""

    default: Value
    description: str
    limits: tuple[float, float] | None = None
    #: The words that a numeric setting takes besides numbers.
    keywords: tuple[str, ...] = ()
    #: For a setting of `solve`. If it is typed, and the run has none of these, the user is told that it had no effect.
    acts_on: tuple[Subject, ...] = ()

    @property
    def kind(self) -> type:
        """The type of the column that stores it."""
        return str if self.default is None or self.keywords else type(self.default)


def setting(
    default: Value, description: str, *limits: float, keywords: tuple[str, ...] = (), acts_on: Collection[Subject] = ()
) -> Any:
    """Declare a field of a group of settings. A number has two `limits`; the rest is as in `Definition`."""
    definition = Definition(default, description, (limits[0], limits[1]) if limits else None, keywords, tuple(acts_on))
    return field(default=default, metadata={"definition": definition})
