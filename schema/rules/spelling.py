"""Names that are told apart only by case, spaces or punctuation were probably meant to be one."""

import re
from collections.abc import Iterator

from faultrates.schema.frames import Tables, blame
from faultrates.schema.problems import Problem

#: Columns in which a new spelling makes a new thing, and so is no error. Each has the column that it is unique within.
NAMES = [
    ("segment", "fault", None),
    ("segment", "segment", "fault"),
    ("segment", "parent", "fault"),
    ("slip_rate", "deformation_model", None),
    ("a_priori_rate", "a_priori_model", None),
    ("stated_source", "fault", None),
    ("stated_source", "category", None),
    ("fault_connection", "connection", None),
    ("fault_connection", "connection_model", None),
    ("fault_group", "fault_group", None),
    ("distribution", "together", None),
    ("transect", "transect", None),
]
#: Between two digits, a mark does tell names apart: 1.11 is not 11.1. Nor is A' the same as A.
_MARKS = re.compile(r"(?<!\d)(?:[^\w'′]|_)+|(?:[^\w'′]|_)+(?!\d)")


def bare(name: str) -> str:
    """
    >>> bare("San Andreas (North)") == bare("san-andreas north"), bare("S1.11") == bare("S11.1")
    (True, False)
    """
    return _MARKS.sub("", name.casefold())


def check(tables: Tables) -> Iterator[Problem]:
    for table, column, within in NAMES:
        if len(tables[table]) < 2:
            continue
        spellings = {name: bare(name) for name in set(tables[table][column].dropna().tolist())}
        if len(set(spellings.values())) == len(spellings):
            continue
        scope = [within] if within else []
        rows = tables[table].dropna(subset=column).drop_duplicates([*scope, column])
        rows = rows.assign(_bare=rows[column].map(spellings))
        rows = rows.assign(_first=rows.groupby([*scope, "_bare"])[column].transform("first"))
        yield from blame(
            table,
            rows[rows[column] != rows["_first"]],
            column,
            lambda row: (
                f"differs from {row['_first']!r} only in case or punctuation, and is taken to be another; "
                "if they are one, spell them alike"
            ),
            "warning",
        )
