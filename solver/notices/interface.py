"""How a method, a constraint or a kind of source looks at a run that has just been solved."""

from typing import Any, NamedTuple, Protocol

Record = dict[str, Any]


class Results(Protocol):
    """A stored run. Its queries can use $run, and these tables:

    - `branches`: the run's branches, with their settings;
    - `inversions`: a row for each fault on each branch where it has a method;
    - `inverted`: the faults that some branch inverts;
    - `mine`: when a method is asking, those `inversions` that it did.
    """

    def records(self, query: str) -> list[Record]:
        """Return the rows."""

    def names(self, query: str) -> list[Any]:
        """Return the first column."""

    def has_kind(self, kind: str) -> bool:
        """Return whether the run has a source of this kind."""


class Unused(NamedTuple):
    """Something that a user can type and that a run may leave unused. Whatever would use it declares it."""

    code: str
    #: The query is run only if this table has rows.
    table: str
    #: What follows "this run does not use". The names go in place of {}.
    words: str
    #: SQL for the names of the faults, sites or models concerned, as `Results` takes it.
    query: str
