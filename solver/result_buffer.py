"""Gathering many small results into a few bulk writes."""

from collections import defaultdict
from typing import Any

import numpy as np

from faultrates.catalog.database import Database

#: Rows held in memory before they go to the open transaction.
FLUSH_ROWS = 500_000


class ResultBuffer:
    """Rows for the result tables. `constants`, such as the run's name, go into every row."""

    def __init__(self, database: Database, **constants: Any) -> None:
        self.database, self.constants = database, constants
        self._parts: dict[tuple[str, ...], list[dict[str, np.ndarray]]] = defaultdict(list)
        self._held = 0

    def add(self, table: str, **columns: Any) -> None:
        """Add rows to a table. A scalar stands for a whole column; NaN is stored as NULL."""
        shape = np.broadcast(*columns.values())
        if shape.size:
            self._parts[table, *columns].append(
                {name: _filled(values, shape.shape) for name, values in columns.items()}
            )
            self._held += shape.size
        if self._held > FLUSH_ROWS:
            self.flush()

    def flush(self) -> None:
        for (table, *names), parts in self._parts.items():
            columns = {name: np.concatenate([part[name] for part in parts]) for name in names}
            self.database.insert(table, columns, **self.constants)
        self._parts.clear()
        self._held = 0


def _filled(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    return (values if getattr(values, "shape", None) == shape else np.full(shape, values)).ravel()
