"""What every kind of source provides.

A `SourceKind` reads the study and makes `Calculation`s. Those need no catalog, so they can be sent to a worker.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, fields
from typing import Any, Protocol

from faultrates.schema.notices import Notice
from faultrates.schema.problems import Problem
from faultrates.schema.settings import RateSettings
from faultrates.solver.notices.interface import Results, Unused
from faultrates.solver.numerics.arrays import Floats, Integers
from faultrates.solver.store.result_buffer import ResultRows
from faultrates.solver.store.run_inputs import RunInputs
from faultrates.solver.store.source_list import ListedSource, store_sources


@dataclass(frozen=True)
class Cases:
    """The segments' data, with a row for each case: the stated inputs, or a draw."""

    length_km: Floats
    area_km2: Floats
    slip_rate_mm_yr: Floats
    sigma_mm_yr: Floats
    #: Down dip, with the part that creeps.
    whole_width_km: Floats

    def __len__(self) -> int:
        return len(self.area_km2)

    def __getitem__(self, index: Any) -> "Cases":
        return Cases(*(values[index] for values in vars(self).values()))


class Calculation(Protocol):
    """Some sources whose rates can be worked out apart from all others."""

    @property
    def key(self) -> Hashable:
        """Two calculations of one class and key give the same rows for the same case."""

    @property
    def segment_ids(self) -> Integers:
        """The segments whose data it needs."""

    @property
    def rupture_ids(self) -> Sized:
        """The sources that it gives rates to."""

    def rows(self, cases: Cases) -> ResultRows:
        """Rows for the result tables. Each has a column `case` in place of its branch."""


class SourceKind(ABC):
    """One kind of source, in one run. `store` is called first, if any branch has the kind."""

    #: Whether a forecast can give the sources of `list_sources` a renewal model.
    can_renew = False
    #: The inputs that bear on this kind, with what to say when a run does not use them.
    unused: tuple[Unused, ...] = ()

    def __init__(self, inputs: RunInputs) -> None:
        self.inputs = inputs
        #: What `list_sources` gave, with their numbers.
        self.sources: list[ListedSource] = []

    @abstractmethod
    def settings_used(self, settings: RateSettings) -> RateSettings | None:
        """A branch's settings, less those that do not matter to the kind; None if the branch has no such sources.

        Branches that then have the same settings share their calculations.
        """

    @abstractmethod
    def list_sources(self) -> Iterable[ListedSource]:
        """Every source of the kind that any branch could have."""

    @abstractmethod
    def calculations(self, settings: RateSettings) -> Iterator[Calculation]:
        """The work for a branch, given its `settings_used`."""

    def gaps(self, settings: RateSettings) -> Iterator[Problem]:
        """What a branch needs for these sources and the study lacks."""
        yield from ()

    def surprises(self, typed: RateSettings, given: Collection[str]) -> Iterator[Notice]:
        """Warnings of what a branch's settings, as they were typed, will do. `given` names the typed ones."""
        yield from ()

    @staticmethod
    def review(results: Results) -> Iterator[Notice]:
        """What the user should know of the run's sources of this kind, if it has any."""
        yield from ()

    def store(self, branches: Sequence[RateSettings]) -> None:
        """Write what is the same on all these branches into the run. It may be there already, if a sample goes on."""
        self.sources = store_sources(self.inputs, self.list_sources(), can_renew=self.can_renew)


@dataclass(frozen=True)
class Work:
    """A calculation, with the data to do it on."""

    calculation: Calculation
    cases: Cases
    #: The branches that take the results: a row for each case.
    branch_ids: Integers


def compute(job: Sequence[Work]) -> ResultRows:
    """Do some work, here or in a worker, and give each case's results to its branches."""
    results = ResultRows()
    for work in job:
        for table, columns in work.calculation.rows(work.cases):
            results.add(table, branch_id=work.branch_ids[columns.pop("case")].T, **columns)
    return results


def keep_settings(settings: RateSettings, *names: str) -> RateSettings:
    """Return these settings with only the named ones kept. The others go back to their defaults."""
    return RateSettings(**{name: getattr(settings, name) for name in names})


def reset_settings(settings: RateSettings, *names: str) -> RateSettings:
    """Return these settings with the named ones back at their defaults."""
    return keep_settings(settings, *(item.name for item in fields(settings) if item.name not in names))
