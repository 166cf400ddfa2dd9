"""Gathering many small results into a few bulk writes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from faultrates.catalog.storage.database import Database

#: Rows held in memory before they go to the open transaction.
FLUSH_ROWS = 500_000
# Many branches of a system inversion bring the same magnitudes and slips. Only the first one's are kept.
_NEW_SIZES = """INSERT INTO result_system_size BY NAME SELECT * EXCLUDE (branch_id), $run AS run FROM staged
WHERE branch_id IN (
    SELECT min(branch_id) FROM staged
    WHERE sizes NOT IN (SELECT DISTINCT sizes FROM result_system_size WHERE run = $run) GROUP BY sizes
)"""


class ResultRows:
    """Rows for the result tables, as arrays. A worker can send them back."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, ...], list[dict[str, np.ndarray]]] = defaultdict(list)
        self.count = 0

    def add(self, table: str, **columns: Any) -> None:
        """Add rows to a table. A scalar stands for a whole column; NaN is stored as NULL."""
        shape = np.broadcast(*columns.values())
        if shape.size:
            self._parts[table, *columns].append(
                {name: _filled(values, shape.shape) for name, values in columns.items()}
            )
            self.count += shape.size

    def extend(self, rows: "ResultRows") -> None:
        """Add all the rows of another set, such as one that a worker has sent back."""
        for table, columns in rows:
            self.add(table, **columns)

    def __iter__(self) -> Iterator[tuple[str, dict[str, np.ndarray]]]:
        for (table, *names), parts in self._parts.items():
            yield (
                table,
                parts[0]
                if len(parts) == 1
                else {name: np.concatenate([part[name] for part in parts]) for name in names},
            )


class ResultBuffer(ResultRows):
    """Rows on their way into a catalog. `constants`, such as the run's name, go into every row."""

    def __init__(self, database: Database, **constants: Any) -> None:
        super().__init__()
        self.database, self.constants = database, constants

    def add(self, table: str, **columns: Any) -> None:
        super().add(table, **columns)
        if self.count > FLUSH_ROWS:
            self.flush()

    def flush(self) -> None:
        """Write the rows that are held into the catalog's open transaction, and forget them."""
        for table, columns in self:
            if table == "result_system_size":
                with self.database.staged(columns):
                    self.database.execute(_NEW_SIZES, **self.constants)
            else:
                self.database.insert(table, columns, **self.constants)
        self._parts.clear()
        self.count = 0


def _filled(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    return (values if getattr(values, "shape", None) == shape else np.full(shape, values)).ravel()
