"""The stresses between parents, kept in the catalog so that none is worked out twice."""

import time
from functools import cached_property

import numpy as np
import pandas as pd

from faultrates.catalog.storage.database import Database
from faultrates.schema.progress import STORED_IN

#: Work that is stopped loses at most about so much.
SAVE_EVERY_SECONDS = 5.0
_CURRENT = "(SELECT unnest($keys))"


class KeptStresses:
    """As `coulomb.stresses.Memory` describes. They follow from their keys, so they are outside any revision."""

    def __init__(self, database: Database) -> None:
        self._database = database
        #: False for a question or a dry run, which leave the file as it is.
        self.may_save = False
        #: The keys of all the study's parents, once they are known. Stresses that have others are of no more use.
        self.current_keys: list[str] | None = None
        self._unsaved: list[tuple[str, str]] = []
        self._saved_at = time.monotonic()

    @cached_property
    def _sums(self) -> dict[tuple[str, str], np.ndarray]:
        rows = self._database.arrays("SELECT source_key, receiver_key, sums::FLOAT[] AS sums FROM result_stress")
        return dict(zip(zip(rows["source_key"], rows["receiver_key"]), rows["sums"]))

    def recall(self, source: str, receiver: str) -> np.ndarray | None:
        return self._sums.get((source, receiver))

    def remember(self, source: str, receiver: str, sums: np.ndarray) -> None:
        self._sums[source, receiver] = sums.ravel()
        self._unsaved.append((source, receiver))
        if time.monotonic() - self._saved_at > SAVE_EVERY_SECONDS:
            self.save()

    def save(self) -> None:
        """Store what is new, at once: it stays even if the edit that called for it is stopped or refused."""
        if self.may_save and self._unsaved:
            rows = pd.DataFrame(self._unsaved, columns=["source_key", "receiver_key"])
            with self._database.apart() as apart:
                apart.insert("result_stress", rows.assign(sums=[self._sums[pair] for pair in self._unsaved]))
            self._unsaved = []
            STORED_IN.add(self._database.path)
        self._saved_at = time.monotonic()

    def forget_the_outdated(self) -> None:
        """Remove, in the edit's own transaction, the stresses of parents that it has changed or removed."""
        if self.current_keys is not None:
            outdated = f"source_key NOT IN {_CURRENT} OR receiver_key NOT IN {_CURRENT}"
            self._database.execute(f"DELETE FROM result_stress WHERE {outdated}", keys=self.current_keys)
