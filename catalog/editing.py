"""The one way in which inputs change: validate the whole new study, write what differs, record it."""

import logging
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from faultrates.catalog import difference, history, runs, storage
from faultrates.catalog.database import Database
from faultrates.catalog.difference import Differences
from faultrates.catalog.merging import with_faults
from faultrates.schema.frames import Tables
from faultrates.schema.network import networks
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
        old = set(map(_gist, self.problems(self.study))) if problems and len(self.study["segment"]) else set()
        if not errors <= old:
            raise_errors(problems)
        _log_warnings([item for item in problems if _gist(item) not in old or item.severity == "error"])
        for fault in _unlinked(self.study, study):
            log.warning("fault %r has no links left, so its segments are now a chain in position order", fault)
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
            if len(self.stored[name]):
                storage.rewrite_rows(self.database, INPUTS[name], change, study[name])
            else:
                self.database.insert(name, change.added[list(INPUTS[name].columns)])


def _gist(problem: Problem) -> tuple[str | None, ...]:
    """The problem without its place, which differs between a file and the catalog."""
    return problem.column, problem.value, problem.message


def _errors(problems: list[Problem]) -> set[tuple[str | None, ...]]:
    return {_gist(item) for item in problems if item.severity == "error"}


def _unlinked(old: Tables, new: Tables) -> list[str]:
    """The faults that have lost their last link and can still rupture across segments."""
    lost = set(old["segment_link"]["fault"]) - set(new["segment_link"]["fault"])
    return [fault for fault, network in networks(new, lost).items() if network.most > 1] if lost else []


def _log_warnings(problems: list[Problem], most: int = 4) -> None:
    """The first few about each column, so that one habit in a file does not bury the rest."""
    by_column = defaultdict(list)
    for problem in problems:
        by_column[problem.column or problem].append(problem)
    for column, alike in by_column.items():
        for problem in alike[:most]:
            log.warning("%s", problem)
        if len(alike) > most:
            log.warning("and more about %s; `faultrates check` lists them", column)
