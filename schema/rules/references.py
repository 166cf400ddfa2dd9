"""A name that one table uses must exist in the table that it refers to."""

from collections.abc import Iterator
from functools import partial

from faultrates.schema.frames import Row, Tables, blame, key_index
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import OF_A_WHOLE_FAULT
from faultrates.schema.problems import Problem, suggest
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Wholes


def check(tables: Tables) -> Iterator[Problem]:
    for name, table in INPUTS.items():
        frame = tables[name]
        if name in OF_A_WHOLE_FAULT and len(frame):
            frame = frame[frame["fault"].notna() & ~frame["fault"].isin(Wholes(tables).parents_by_name())]
        for target, columns in table.references if len(frame) else ():
            # The fault comes first, so that a misspelt fault is not blamed on its segment.
            suspects = frame[~key_index(frame, columns).isin(key_index(tables[target], INPUTS[target].key))]
            if suspects.empty:
                continue
            if name in TWINS.values():
                yield from blame(name, suspects, "segment", "is not in the table mapped_segment, on this fault")
                continue
            if "fault" not in columns:
                yield from blame(name, suspects, columns[-1], partial(_no_name, tables, target, columns[-1]))
                continue
            on_known_fault = suspects["fault"].isin(tables["fault"]["fault"])
            yield from blame(name, suspects[~on_known_fault], "fault", partial(_no_fault, tables, name))
            mend = partial(_no_row, tables, target, columns[-1])
            yield from blame(name, suspects[on_known_fault], columns[-1], mend)


def _no_fault(tables: Tables, table: str, row: Row) -> str:
    add = " If it is new, add it to the fault table." if table == "segment" else ""
    mend = suggest(row["fault"], [*tables["fault"]["fault"], *Wholes(tables).parents_by_name()])
    return f"there is no such fault; {mend}{'.' if add and mend[-1] != '?' else ''}{add}"


def _no_row(tables: Tables, target: str, column: str, row: Row) -> str:
    names = tables[target].loc[tables[target]["fault"] == row["fault"], INPUTS[target].key[-1]].unique()
    return f"fault {row['fault']!r} has no such {target.replace('_', ' ')}; {suggest(row[column], names)}"


def _no_name(tables: Tables, target: str, column: str, row: Row) -> str:
    return f"is not in the table {target}; {suggest(row[column], tables[target][INPUTS[target].key[-1]])}"
