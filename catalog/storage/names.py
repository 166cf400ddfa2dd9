"""Which of the names in a catalog are ours, and which the user's.

Users add tables, views and columns of their own, and a later release may want the same name. The names of formats
1 to 3 are *settled*: they are ours, and the user's object becomes own_NAME. A *later* name yields: the user's object
stays as it is, and ours is stored under another.

A column is named here as TABLE.COLUMN. Names are in lower case, since SQL ignores case.
"""

from functools import cache
from pathlib import Path

#: Where a table or a view of ours is kept once it has yielded its name. Our own connections look there first.
YIELDED_SCHEMA = "by_faultrates"
#: The facts in catalog_info that list the later names which a catalog has, and those of them that have yielded.
LATER_NAMES, YIELDED_NAMES = "later_names", "yielded_names"


@cache
def settled() -> dict[str, int]:
    """Each settled name, with the format that brought it."""
    since: dict[str, int] = {}
    for line in Path(__file__).with_name("settled_names.txt").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            version, table, *columns = line.split()
            for name in (table, *(f"{table}.{column}" for column in columns)):
                since.setdefault(name, int(version))
    return since


def yielded_column(column: str) -> str:
    """What a column of ours is called once it has yielded its name."""
    return f"{column}_{YIELDED_SCHEMA}"
