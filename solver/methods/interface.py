"""What every method provides. Ask a method about itself, through these traits, rather than test its name."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from faultrates.schema.notices import Notice
from faultrates.schema.settings import RateSettings
from faultrates.schema.settings.subjects import Subject
from faultrates.solver.notices.interface import Results, Unused
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates.fault import FaultData
from faultrates.solver.rates.model import RuptureModel


class Method(ABC):
    """One way to find the rates of a fault's ruptures."""

    #: What a run records for each fault that it solves.
    name: str
    #: The older settings that choose a method, as they must be for this one. Naming it overrules them.
    implies: Mapping[str, str]
    #: What a run has by using it. A setting that acts on nothing in the run gets a warning.
    acts_on: tuple[Subject, ...]
    #: The inputs that are for it, with what to say when a run does not use them.
    unused: tuple[Unused, ...] = ()
    #: False if the rates are taken from the table listed_rupture. The fault then needs no slip rates.
    inverts = True
    #: False if it sets the table a_priori_rate aside.
    uses_a_priori_rates = True
    #: Whether it makes up a sigma for a slip rate that has none.
    assumes_sigmas = False
    #: Whether it divides each datum by its sigma even under weighted=false.
    always_weights = False
    #: A slip rate counts as met if it is within so many sigmas.
    tolerance_sigmas = 0.05

    def settings_used(self, settings: RateSettings) -> RateSettings:
        """Return a branch's settings as they hold on this method's faults, with any that it overrules replaced."""
        return settings

    @abstractmethod
    def model(self, fault: FaultData, settings: RateSettings) -> RuptureModel:
        """Return the fault's ruptures with their magnitudes, slips and a-priori rates, ready to be solved or bounded.

        Args:
            fault: Its data.
            settings: As `settings_used` gives them.
        """

    @abstractmethod
    def review(self, results: Results) -> Iterator[Notice]:
        """Yield what the user should know of the faults that it has solved: how they came out, and what it assumed."""


class FaultMethod(Method):
    """A method that takes each fault by itself."""

    @abstractmethod
    def solve(self, fault: FaultData, settings: RateSettings, progress: Progress | None = None) -> "Solution":
        """Return the rate of each of the fault's ruptures.

        Args:
            fault: Its data.
            settings: As `settings_used` gives them.
            progress: Is told of each step of a long inversion.

        Raises:
            DataError: The settings cannot hold on this fault, or the optimum was not reached.
        """


@dataclass(frozen=True)
class Solution:
    """The rates of one fault's ruptures in 1/yr, and how they were found."""

    method: Method
    model: RuptureModel
    #: As the inversion gives them.
    solved_rate_per_yr: Floats
    #: As they are reported: with the same moment rate, once each rupture's magnitudes are put in bins.
    rate_per_yr: Floats
    #: The a-priori rates' part of the misfit, for each copy of the fault.
    a_priori_error: Floats | float = 0.0
    #: Two checks of the optimum, which are 0 if it is exact; see `numerics.least_squares`.
    optimality_error: float = 0.0
    duality_gap: float = 0.0
