"""Deciding what to do where the user's own table, view or column has a name that this release wants.

`names` gives the rule.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from faultrates.catalog.storage import names
from faultrates.catalog.storage.contents import Contents, Relation
from faultrates.catalog.storage.database import Database
from faultrates.schema.tables import INPUTS

#: DuckDB cannot rename these tables or their columns.
_HELD_FAST = """SELECT lower(table_name) FROM duckdb_indexes() WHERE database_name = current_database()
    UNION SELECT lower(referenced_table) FROM duckdb_constraints() WHERE database_name = current_database()"""


@dataclass
class Clashes:
    """The outcome, by name."""

    #: The user's objects that must make way, each with its new name.
    renamed: dict[str, str] = field(default_factory=dict)
    #: Those of ours that make way from now on.
    yielded: set[str] = field(default_factory=set)


def names_in(contents: Contents) -> Iterator[str]:
    """The name of each table, view and table's column in the main schema."""
    for (schema, name), relation in contents.items():
        if schema == "main":
            yield name
            yield from (f"{name}.{column}" for column in relation.columns if relation.kind == "TABLE")


def names_it_had(database: Database, version: int) -> set[str]:
    """The names that were ours in a catalog of this format, as it was last left."""
    settled = {name for name, since in names.settled().items() if since <= version}
    return settled | set((database.info(names.LATER_NAMES) or "").split())


def find_clashes(database: Database, present: Contents, wanted: Contents, had: set[str]) -> Clashes:
    """Compare what a catalog has with what it should have. Nothing is changed yet."""
    clashes, taken = Clashes(), {*names_in(present), *names_in(wanted)}
    held_fast = set(database.column(_HELD_FAST))

    def settle(name: str, *, may_yield: bool) -> None:
        table, dot, column = name.partition(".")
        if table in held_fast or (may_yield and name not in names.settled()):
            clashes.yielded.add(name)
        else:
            theirs = present["main", table]
            place, typed = (f"{table}.", theirs.columns[column].name) if dot else ("", theirs.name)
            others = ("own_" * n + typed for n in count(1))
            clashes.renamed[name] = next(other for other in others if (place + other).lower() not in taken)

    for (schema, name), ours in wanted.items():
        if schema != "main" or name in database.yielded or not (found := present.get((schema, name))):
            continue
        if name not in had or _has_replaced(found, ours):
            settle(name, may_yield=True)
        elif ours.kind == "TABLE":
            # The result tables are not public, so no column that is added to one can keep its name.
            for column in {f"{name}.{column}" for column in found.columns.keys() & ours.columns} - had:
                settle(column, may_yield=name in INPUTS)
    return clashes


def _has_replaced(found: Relation, ours: Relation) -> bool:
    """Each view of ours has a comment, and replacing a view drops that."""
    return found.kind != ours.kind or (found.kind == "VIEW" and found.comment is None)
