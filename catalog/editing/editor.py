"""The one way in which inputs change: validate the whole new study, write what differs, record it."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from faultrates.catalog import runs
from faultrates.catalog.editing import side_effects, writing
from faultrates.catalog.editing.mapped import changes, recovery
from faultrates.catalog.editing.merging import with_faults
from faultrates.catalog.history import difference, revisions
from faultrates.catalog.history.difference import Differences
from faultrates.catalog.runs import OUTSIDE_AUTHOR
from faultrates.catalog.storage.database import Database
from faultrates.schema.frames import FURTHER_ROWS, Tables
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import connected_faults
from faultrates.schema.problems import Problem, raise_errors
from faultrates.schema.rules import check_study, tidy
from faultrates.schema.settings import Vocabulary
from faultrates.schema.tables import INPUTS

log = logging.getLogger(__name__)

_LAST_IN_STEP = "SELECT max(revision) FROM revision WHERE valid AND author <> $outside AND revision <= $latest"


class Reviewed(NamedTuple):
    """A study as it would be stored, how it differs from the catalog's, and whether it is free of errors."""

    study: Tables
    differences: Differences
    valid: bool


class Editor:
    """A catalog's inputs, ready to be changed. `study` holds them as they stand.

    What follows from an edit by the science, which this layer does not know, is left to the two methods that a
    subclass fills in: `followed` and `store_what_follows`.
    """

    def __init__(self, database: Database, vocabulary: Vocabulary) -> None:
        self.database, self.vocabulary = database, vocabulary
        self.stored = revisions.read_inputs(database)
        # A segment added by SQL implies its fault, as one in a file does.
        faults = with_faults(self.stored["fault"], self.stored["segment"]["fault"].unique())
        self.study: dict[str, pd.DataFrame] = self.stored | {"fault": faults}
        #: The last study in which all had followed from the edits. SQL may have changed the catalog since.
        self.base = self.study
        if (
            self.study["segment"]["parent"].notna().any()
            or len(self.study[TWINS["segment"]])
            or connected_faults(self.study)
        ):
            self.start_from(None)

    def start_from(self, revision: int | None) -> Tables:
        """Return the study as a revision left it, or as it stands, and take the next change to be made from that."""
        latest = revisions.head(self.database) if revision is None else revision
        in_step = self.database.value(_LAST_IN_STEP, latest=latest, outside=OUTSIDE_AUTHOR)
        study = self.study if revision is None else revisions.read_inputs(self.database, revision)
        is_in_step = in_step == latest and (revision is not None or self._was_validated)
        base = study if is_in_step else revisions.read_inputs(self.database, in_step or 0)
        self.base = dict(recovery.recovered(base, recovery.history_of(self.database)))
        if is_in_step:
            study = self.base
        elif self.base[TWINS["segment"]] is not base[TWINS["segment"]]:
            study = dict(recovery.with_wholes_of(self.base, study))
        if revision is None:
            self.study = study
        return study

    @cached_property
    def _was_validated(self) -> bool:
        """Whether the inputs had passed validation, just as they stood."""
        return bool(revisions.head(self.database)) and runs.is_validated(self.database)

    def problems(self, study: Tables, found: Iterable[Problem] = (), *, afresh: bool = False) -> list[Problem]:
        """All that is wrong with a study, given what was `found` while its files were read.

        With `afresh`, no earlier validation is trusted, and no view is needed.
        """
        trusted = not afresh and self._was_validated
        passed = [name for name, rows in study.items() if trusted and rows is self.stored[name]]
        return tidy([*found, *check_study(study, self.vocabulary, passed)])

    def record_outside_edits(self) -> None:
        """Make a revision of whatever another program has changed, valid or not, so that it is never lost."""
        if self._was_validated or not runs.has_unrecorded_edits(self.database):
            self._store_recovered_wholes()
            return
        problems, recorded = (
            self.problems(self.study),
            revisions.read_inputs(self.database, revisions.head(self.database)),
        )
        valid, edits = not _errors(problems), difference.compare(recorded, self.study)
        faults = changes.summary(recorded, self.study, edits) if valid else None
        with self.database.transaction():
            self._write(difference.compare(self.stored, self.study), self.study)
            revision = revisions.record(
                self.database, edits, OUTSIDE_AUTHOR, "Edits made by SQL", valid=valid, faults=faults
            )
        self.stored = self.study
        log.info("Recorded edits made by SQL as revision %d (%s)", revision, difference.summarize(edits))
        known = set(map(_gist, self.problems(recorded))) if problems else set()
        new = [item for item in problems if item.severity == "warning" and _gist(item) not in known]
        _log_warnings([*new, *side_effects.check(recorded, self.study)])

    def _store_recovered_wholes(self) -> None:
        """They only say again what their subsections do, so they go into the last revision, and make no new one."""
        with_wholes = self.stored | {twin: self.study[twin] for twin in TWINS.values()}
        if added := difference.compare(self.stored, with_wholes):
            with self.database.transaction():
                self._write(added, with_wholes)
                revisions.amend(self.database, added)
            self.stored = with_wholes

    def require_valid(self) -> None:
        self.record_outside_edits()
        raise_errors(self.problems(self.study))

    def followed(self, study: Tables) -> Tables:
        """A valid study that is about to replace the catalog's, with any further changes that it calls for."""
        return study

    def store_what_follows(self, study: Tables) -> None:
        """Called once a valid study has been written, in the same transaction."""

    def review(self, study: Tables, found: Iterable[Problem] = ()) -> Reviewed:
        """What storing `study` would do. Raises on any new error.

        Errors that SQL edits left in the catalog are let through, so they can be mended one at a time.
        """
        found = [*found, *side_effects.check(self.study, study)]
        problems = self.problems(study, found)
        if not _errors(problems) and (followed := self.followed(study)) is not study:
            study, problems = followed, self.problems(followed, found)
        errors = _errors(problems)
        is_new = not any(map(len, self.study.values()))
        old = set(map(_gist, self.problems(self.study))) if problems and not is_new else set()
        if not errors <= old:
            raise_errors(problems)
        _log_warnings([item for item in problems if _gist(item) not in old or item.severity == "error"])
        return Reviewed(study, difference.compare(self.study, study), not errors)

    @contextmanager
    def trying(self, study: Tables) -> Iterator[Differences]:
        """Within the block, the catalog is as `study` would leave it. Nothing is stored."""
        study, differences, valid = self.review(study)
        with self.database.scratch():
            self._write(difference.compare(self.stored, study), study)
            if valid:
                self.store_what_follows(study)
            yield differences

    def commit(
        self,
        study: Tables,
        message: str,
        author: str | None = None,
        found: Iterable[Problem] = (),
        *,
        from_export: str | None = None,
    ) -> Differences:
        """Store `study` as the next revision, in one transaction. `from_export` is a `Stamp.copy`."""
        study, differences, valid = self.review(study, found)
        self.record_outside_edits()
        is_new = bool(differences) or not revisions.head(self.database)
        with self.database.transaction():
            if is_new:
                self._write(differences, study)
                author = author or revisions.default_author()
                faults = changes.summary(self.study, study, differences)
                revisions.record(
                    self.database, differences, author, message, valid=valid, from_export=from_export, faults=faults
                )
            if valid:
                self.store_what_follows(study)
        if is_new:
            self.stored = self.study = self.base = dict(study)
            log.info("Revision %d (%s)", revisions.head(self.database), difference.summarize(differences))
        else:
            log.info("Nothing changed")
        return differences

    def _write(self, differences: Differences, study: Tables) -> None:
        for name, change in differences.items():
            if len(self.stored[name]):
                writing.rewrite_rows(self.database, INPUTS[name], change, study[name])
            else:
                writing.add_first_rows(self.database, INPUTS[name], change.added)


def _gist(problem: Problem) -> tuple[str | None, ...]:
    """The problem without its place, which differs between a file and the catalog."""
    return problem.column, problem.value, problem.message


def _errors(problems: list[Problem]) -> set[tuple[str | None, ...]]:
    return {_gist(item) for item in problems if item.severity == "error"}


def _log_warnings(problems: list[Problem], most: int = 3) -> None:
    """The first few of each kind, so that one habit in a file does not bury the rest."""
    kinds = defaultdict(list)
    explained = {problem.column for problem in problems if not problem.message.startswith(FURTHER_ROWS)}
    for problem in problems:
        if problem.column not in explained:
            continue  # only the count of an old problem's rows is new, and it means nothing alone
        # Messages of one kind differ only in their names and numbers.
        kinds[problem.column if problem.value else None, re.sub(r"'.*'|[\d.,]+", "", problem.message)].append(problem)
    for alike in kinds.values():
        shown = alike if len(alike) <= most + 1 else alike[:most]
        for problem in shown:
            log.warning("%s", problem)
        if len(shown) < len(alike):
            log.warning("and more like that; `faultrates check` lists them")
