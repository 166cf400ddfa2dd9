"""The one way in which inputs change: validate the whole new study, write what differs, record it."""

import logging
from collections.abc import Iterable

import pandas as pd

from faultrates.catalog import difference, history, runs
from faultrates.catalog.database import Database, quoted
from faultrates.catalog.difference import Differences
from faultrates.catalog.merging import with_faults
from faultrates.schema.frames import Tables, key_index
from faultrates.schema.problems import Problem, raise_errors
from faultrates.schema.rules import check_study, tidy
from faultrates.schema.settings import Vocabulary
from faultrates.schema.tables import INPUTS

log = logging.getLogger(__name__)

OUTSIDE_AUTHOR = "another SQL client"


class Editor:
    """A catalog's inputs, ready to be changed. `study` holds them as they stand."""

    def __init__(self, database: Database, vocabulary: Vocabulary) -> None:
        self.database, self.vocabulary = database, vocabulary
        self.stored = history.read_inputs(database)
        # A segment added by SQL implies its fault, as one in a file does.
        faults = with_faults(self.stored["fault"], self.stored["segment"]["fault"].unique())
        self.study: dict[str, pd.DataFrame] = self.stored | {"fault": faults}

    def problems(self, study: Tables, found: Iterable[Problem] = ()) -> list[Problem]:
        """All that is wrong with a study, given what was `found` while its files were read."""
        return tidy([*found, *check_study(study, self.vocabulary)])

    def record_outside_edits(self) -> None:
        """Make a revision of whatever another program has changed, valid or not, so that it is never lost."""
        if not runs.has_unrecorded_edits(self.database):
            return
        valid = not _errors(self.problems(self.study))
        edits = difference.compare(history.read_inputs(self.database, history.head(self.database)), self.study)
        with self.database.transaction():
            self._write(difference.compare(self.stored, self.study), self.study)
            revision = history.record(self.database, edits, OUTSIDE_AUTHOR, "Edits made by SQL", valid=valid)
        self.stored = self.study
        log.info("Recorded edits made by SQL as revision %d (%s)", revision, difference.summarize(edits))

    def require_valid(self) -> None:
        self.record_outside_edits()
        raise_errors(self.problems(self.study))

    def review(self, study: Tables, found: Iterable[Problem] = ()) -> tuple[Differences, bool]:
        """How `study` differs from the catalog, and whether it is valid. Raises on any new error.

        Errors that SQL edits left in the catalog are let through, so they can be mended one at a time.
        """
        problems = self.problems(study, found)
        errors = _errors(problems)
        if errors and not errors <= _errors(self.problems(self.study)):
            raise_errors(problems)
        for problem in problems:
            log.warning("%s", problem)
        return difference.compare(self.study, study), not errors

    def commit(
        self, study: Tables, message: str, author: str | None = None, found: Iterable[Problem] = ()
    ) -> Differences:
        """Store `study` as the next revision, in one transaction."""
        differences, valid = self.review(study, found)
        self.record_outside_edits()
        if not differences and history.head(self.database):
            log.info("Nothing changed")
            return differences
        with self.database.transaction():
            self._write(differences, study)
            author = author or history.default_author()
            revision = history.record(self.database, differences, author, message, valid=valid)
        log.info("Revision %d (%s)", revision, difference.summarize(differences))
        return differences

    def _write(self, differences: Differences, study: Tables) -> None:
        for name, change in differences.items():
            table, rows = INPUTS[name], change.added
            if len(self.stored[name]):
                touched = pd.concat([change.added, change.removed, change.after])[table.key]
                same = " AND ".join(f"staged.{key} IS NOT DISTINCT FROM {name}.{key}" for key in map(quoted, table.key))
                with self.database.staged(touched):
                    self.database.execute(f"DELETE FROM {name} USING staged WHERE {same}")
                rows = study[name][key_index(study[name], table.key).isin(key_index(touched, table.key))]
            self.database.insert(name, rows[list(table.columns)])


def _errors(problems: list[Problem]) -> set[tuple[str | None, ...]]:
    return {(item.column, item.value, item.message) for item in problems if item.severity == "error"}
