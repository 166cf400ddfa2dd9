"""Reading a run on behalf of those who give notices, and storing what they say."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from faultrates.catalog.storage.database import Database
from faultrates.schema.notices import Notice, about
from faultrates.solver.notices.interface import Record, Unused

#: The tables that `notices.interface.Results` promises.
_PARTS = """WITH
summarised AS (SELECT * REPLACE (1 AS branch_id, 'mean' AS branch) FROM result_summary_branch WHERE run = $run),
branches AS NOT MATERIALIZED (
    FROM result_branch WHERE run = $run AND NOT EXISTS (FROM summarised) UNION ALL BY NAME FROM summarised
),
inversions AS NOT MATERIALIZED (FROM result_inversion WHERE run = $run),
inverted AS (SELECT DISTINCT fault FROM inversions WHERE inverted),
mine AS NOT MATERIALIZED (FROM inversions WHERE method = $method)"""
# A notice calls a segment by its name, with or without its fault's.
_OWNERS = """SELECT name, any_value([segment, parent, fault]) FROM (
    SELECT *, unnest([segment, fault || ' ' || segment, fault || ' / ' || segment]) AS name
    FROM result_segment WHERE run = $run
) WHERE name IN (SELECT unnest($names)) GROUP BY name HAVING count(*) = 1"""


class RunResults:
    """A stored run, as `notices.interface.Results` describes it. `method` names the method that asks, if one does."""

    def __init__(self, database: Database, run: str, method: str = "") -> None:
        self.database, self.run, self.method = database, run, method

    def records(self, query: str) -> list[Record]:
        return self.database.records(_with_parts(query), run=self.run, method=self.method)

    def names(self, query: str) -> list[Any]:
        return self.database.column(_with_parts(query), run=self.run, method=self.method)

    def has_kind(self, kind: str) -> bool:
        return kind in self._kinds

    @cached_property
    def _kinds(self) -> list[str]:
        return self.names("SELECT DISTINCT kind FROM result_rupture WHERE run = $run")

    def unused(self, declared: Iterable[Unused], filled: Sequence[str]) -> Iterator[Notice]:
        """Yield a notice for each of these inputs that the run has left unused. `filled` names the tables with rows."""
        for one in declared:
            if one.table in filled:
                names = sorted(set(filter(None, self.names(one.query))))
                yield from about(one.code, f"this run does not use {one.words}", names)


def _with_parts(query: str) -> str:
    query = query.strip()
    return f"{_PARTS}, {query.removeprefix('WITH')}" if query.startswith("WITH") else f"{_PARTS} {query}"


def store_notices(database: Database, notices: Sequence[Notice], run: str, forecast: str | None = None) -> None:
    """Add to the notices of a run, or of one of its forecasts."""
    stored = "SELECT count(*) FROM result_notice WHERE run = $run AND forecast IS NOT DISTINCT FROM $forecast"
    first = 1 + database.value(stored, run=run, forecast=forecast)
    names = [name for notice in notices for name in notice.subjects]
    owners = dict(database.rows(_OWNERS, run=run, names=names)) if names else {}
    rows = []
    for number, notice in enumerate(notices, start=first):
        subjects = [*notice.subjects, *(owner for name in notice.subjects for owner in owners.get(name, ()) if owner)]
        key = {"run": run, "forecast": forecast, "notice_id": number}
        rows.append({**vars(notice), **key, "subjects": list(dict.fromkeys(subjects))})
    database.insert_records("result_notice", rows)


def read_notices(database: Database, run: str) -> list[Notice]:
    """Return a run's own notices, in the order in which they were given."""
    query = "SELECT code, message, subjects, level FROM notice WHERE run = $run AND forecast IS NULL ORDER BY notice_id"
    return [Notice(code, message, tuple(names), level) for code, message, names, level in database.rows(query, run=run)]
