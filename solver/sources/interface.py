"""What a worker is given, and what it does with it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol

from faultrates.schema.settings import RateSettings
from faultrates.solver.arrays import Floats, Integers
from faultrates.solver.store.result_buffer import ResultRows


@dataclass(frozen=True)
class Cases:
    """The segments' data, with a row for each case: the stated inputs, or a draw."""

    length_km: Floats
    area_km2: Floats
    slip_rate_mm_yr: Floats
    sigma_mm_yr: Floats

    def __len__(self) -> int:
        return len(self.area_km2)

    def __getitem__(self, index: Any) -> "Cases":
        return Cases(*(values[index] for values in vars(self).values()))


class Piece(Protocol):
    """Sources that can be worked out apart from all others."""

    @property
    def key(self) -> Hashable:
        """Two pieces of one class and key give the same rows for the same case."""

    @property
    def segment_ids(self) -> Integers: ...

    def rows(self, cases: Cases) -> ResultRows:
        """Each row has a column `case` in place of its branch."""


@dataclass(frozen=True)
class Work:
    piece: Piece
    cases: Cases
    #: The branches that take the results: a row for each case.
    branch_ids: Integers


def compute(job: Sequence[Work]) -> ResultRows:
    results = ResultRows()
    for work in job:
        for table, columns in work.piece.rows(work.cases):
            results.add(table, branch_id=work.branch_ids[columns.pop("case")].T, **columns)
    return results


def only(settings: RateSettings, *names: str) -> RateSettings:
    """These settings, with the others at their defaults."""
    return RateSettings(**{name: getattr(settings, name) for name in names})


def without(settings: RateSettings, *names: str) -> RateSettings:
    return only(settings, *(item.name for item in fields(settings) if item.name not in names))
