"""Importing what is sound in a file, and listing the rows and features that are not."""

from dataclasses import replace
from pathlib import Path

from faultrates.catalog.editing.importing import combine
from faultrates.catalog.readers.formats import Frames, read_source
from faultrates.catalog.readers.interface import FEATURE_LABEL, Incoming, Place, ReadOptions
from faultrates.schema.frames import Tables
from faultrates.schema.problems import DataError, Problem, counted
from faultrates.schema.rules import check_study, tidy
from faultrates.schema.settings import Vocabulary


def read_skipping_errors(
    given: Path | Frames, options: ReadOptions, study: Tables, vocabulary: Vocabulary, *, replacing: bool = False
) -> Incoming:
    """Read again and again, each time without the rows that had errors, since others may have depended on them.

    An error that belongs to no row or feature, such as a missing column, is not skipped.
    """
    skipped: dict[Place, Problem] = {}
    while True:
        options = replace(options, skipped=frozenset(skipped))
        source = None
        try:
            source = read_source(given, options, study)
            merged, found = combine(study, source, replace=replacing)
            problems = tidy([*found, *check_study(merged, vocabulary)])
        except DataError as error:
            problems = error.problems
        new = [one for one in problems if _can_be_skipped(one) and (one.file, one.row) not in skipped]
        if not new:
            break
        for problem in new:
            skipped.setdefault((problem.file, problem.row), problem)
    if source is None:
        raise DataError(problems)
    if skipped and not any(map(len, [*source.tables.values(), *source.amendments.values()])):
        raise DataError([*skipped.values(), Problem("nothing is left once these are skipped")])
    if skipped:
        what = counted(len(skipped), "row" if any(row for _, row in skipped) else "feature")
        source.problems.append(Problem(f"skipped {what}, as the list at the end shows", severity="warning"))
        source.notes += [f"Skipped {what}:", *(f"  {problem}" for problem in skipped.values())]
    return source


def _can_be_skipped(problem: Problem) -> bool:
    return problem.severity == "error" and bool(problem.row or FEATURE_LABEL.search(problem.file or ""))
