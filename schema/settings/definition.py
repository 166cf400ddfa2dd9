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
    #: True if its one keyword is stored as a blank, so that its column stays one of numbers.
    keyword_is_blank: bool = False
    #: What held in the runs that were made before the setting was, if that is not its default.
    before: Value = None

    @property
    def kind(self) -> type:
        """The type of the column that stores it."""
        if self.keyword_is_blank:
            return float
        return str if self.default is None or self.keywords else type(self.default)


def setting(
    default: Value,
    description: str,
    *limits: float,
    keywords: tuple[str, ...] = (),
    acts_on: Collection[Subject] = (),
    **storing: Any,
) -> Any:
    """Declare a field of a group of settings. A number has two `limits`; the rest is as in `Definition`."""
    span = (limits[0], limits[1]) if limits else None
    definition = Definition(default, description, span, keywords, tuple(acts_on), **storing)
    return field(default=default, metadata={"definition": definition})
