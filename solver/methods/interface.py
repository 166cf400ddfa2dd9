"""What every method provides. Ask a method about itself, through these traits, rather than test its name."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from faultrates.schema.settings import RateSettings
from faultrates.solver.numerics.arrays import Floats
from faultrates.solver.numerics.newton import Progress
from faultrates.solver.rates.fault import FaultData
from faultrates.solver.rates.model import RuptureModel


class Method(ABC):
    """One way to find the rates of a fault's ruptures."""

    #: What a run records for each fault that it solves.
    name: str
    #: False if the rates are taken from the table listed_rupture. The fault then needs no slip rates.
    inverts = True
    #: False if it sets the table a_priori_rate aside.
    uses_a_priori_rates = True
    #: Whether it makes up a sigma for a slip rate that has none.
    assumes_sigmas = False
    #: Whether it divides each datum by its sigma even under weighted=false.
    always_weights = False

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
