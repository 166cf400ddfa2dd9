"""What differs between two states of the input tables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from faultrates.schema.description import Table
from faultrates.schema.frames import Row, Tables, key_index, key_text, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.tables import INPUTS
from faultrates.schema.text import cell_text

CHANGE_COLUMNS = ("table", "row", "change", "column", "before", "after")


@dataclass(frozen=True)
class Difference:
    """One table's rows that were added, removed or changed; `before` and `after` pair up the last."""

    added: pd.DataFrame
    removed: pd.DataFrame
    before: pd.DataFrame
    after: pd.DataFrame

    @property
    def counts(self) -> dict[str, int]:
        return {"added": len(self.added), "changed": len(self.after), "removed": len(self.removed)}


#: Only the tables that differ.
Differences = dict[str, Difference]


def compare(old: Tables, new: Tables) -> Differences:
    found = {
        name: _compare(table, old[name], new[name]) for name, table in INPUTS.items() if old[name] is not new[name]
    }
    return {name: difference for name, difference in found.items() if any(difference.counts.values())}


def _compare(table: Table, old: pd.DataFrame, new: pd.DataFrame) -> Difference:
    if old.empty or new.empty:
        return Difference(new, old, old[:0], new[:0])
    old_keys, new_keys = _identities(table, old), _identities(table, new)
    place = old_keys.get_indexer(new_keys)
    before, after = old.iloc[place[place >= 0]], new[place >= 0]
    changed = np.zeros(len(after), dtype=bool)
    for name in table.columns:
        a, b = (frame[name].to_numpy(dtype=object, na_value=None) for frame in (before, after))
        changed |= a != b
    return Difference(new[place < 0], old[~old_keys.isin(new_keys)], before[changed], after[changed])


def _identities(table: Table, frame: pd.DataFrame) -> pd.Index:
    """The rows' keys, with repeats told apart: another SQL client can leave some."""
    keys = key_index(frame, table.key)
    if keys.is_unique:
        return keys
    repeat = pd.Series(keys).groupby(keys.to_numpy()).cumcount()
    return pd.Index([f"{key}\x1e{count}" if count else key for key, count in zip(keys, repeat)])


def shown(differences: Differences) -> Differences:
    """Those that are listed table by table. The twin tables would say again what their subsections do."""
    return {name: one for name, one in differences.items() if name not in TWINS.values()} or differences


def summarize(differences: Differences) -> str:
    parts = [
        f"{name}: " + ", ".join(f"{count:,} {what}" for what, count in difference.counts.items() if count)
        for name, difference in shown(differences).items()
    ]
    return "; ".join(parts) or "no change"


def changes(differences: Differences) -> Iterator[tuple[str | None, ...]]:
    """A line, in `CHANGE_COLUMNS`, for each row added or removed and each cell changed."""
    for name, difference in shown(differences).items():
        table = INPUTS[name]
        for row in records(difference.added):
            yield name, key_text(table, row), "added", None, None, _values(table, row)
        for before, after in zip(records(difference.before), records(difference.after)):
            for column in table.columns:
                if before[column] != after[column]:
                    yield (
                        name,
                        key_text(table, after),
                        "changed",
                        column,
                        cell_text(before[column]),
                        cell_text(after[column]),
                    )
        for row in records(difference.removed):
            yield name, key_text(table, row), "removed", None, _values(table, row), None


def _values(table: Table, row: Row) -> str:
    shown = [
        item.name for item in table.columns.values() if not item.key and row[item.name] not in (None, item.default)
    ]
    return ", ".join(f"{name}={cell_text(row[name])}" for name in shown)
