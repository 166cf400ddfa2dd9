"""What a catalog's magnitudes were rounded to. A printed 4.0 may stand for anything from 3.95 to 4.05."""

from dataclasses import dataclass

import numpy as np

from faultrates.solver.numerics.arrays import Flags, Floats, Integers

#: Magnitudes that are not rounded are counted in bins of this width.
FINEST = 0.01
#: A catalog that has been through 32-bit numbers is out by less than this.
_SLACK = 1e-5


@dataclass(frozen=True)
class Rounding:
    """Bins of magnitude, numbered so that bin 0 is centred on `origin`."""

    #: 0 if the magnitudes are not rounded.
    step: float
    origin: float = 0.0
    #: How far a printed magnitude may be from the centre of its bin.
    slack: float = _SLACK

    @property
    def width(self) -> float:
        """The width of a bin: the step, or `FINEST` if the magnitudes are not rounded."""
        return self.step or FINEST

    def bin_of(self, magnitude: Floats) -> Integers:
        """Return the number of the bin that each printed magnitude is in."""
        return np.floor((magnitude - self.lower_edge(0) + _SLACK) / self.width).astype(int)

    def first_bin_from(self, magnitude: Floats) -> Integers:
        """Return the lowest bin that is complete, if the magnitudes that are printed as this or more are."""
        return np.ceil((magnitude - self.origin - self.slack) / self.width).astype(int)

    def lower_edge(self, number: Integers | int) -> Floats:
        """Return the true magnitude at which each of these bins begins."""
        return np.round(self.origin + np.asarray(number) * self.width - self.step / 2, 9)


def _is_multiple(values: Floats, step: float) -> Flags:
    return np.abs(values - np.round(values / step) * step) < _SLACK


def stated_rounding(magnitudes: Floats, step: float) -> Rounding:
    """Return the bins for a step that the user gives.

    They are centred on the magnitudes if those all fit the step, as 4.05, 4.15 and 4.35 fit 0.1.
    """
    if step and _is_multiple(magnitudes - magnitudes[0], step).all():
        return Rounding(step, round(float(magnitudes[0]), 4))
    return Rounding(step)


def found_rounding(magnitudes: Floats) -> Rounding:
    """Return the bins for the step that all the magnitudes share; or for 0.1, if many have one decimal and some more.

    >>> found_rounding(np.array([4.0, 4.1, 5.3])).step, found_rounding(np.array([4.012, 4.137, 5.3, 4.551, 4.04])).step
    (0.1, 0.0)
    """
    apart = magnitudes - magnitudes[0]
    shared = int(np.gcd.reduce(np.round(apart / FINEST).astype(int))) if _is_multiple(apart, FINEST).all() else 0
    if shared > 1:
        return stated_rounding(magnitudes, round(shared * FINEST, 2))
    if converted := _converted(magnitudes):
        return converted
    # Of magnitudes with two decimals, a tenth end in 0 by chance.
    if _is_multiple(magnitudes, 0.1).mean() > 0.25:
        return Rounding(0.1)
    return stated_rounding(magnitudes, FINEST * shared)


def _converted(magnitudes: Floats) -> Rounding | None:
    """The step of magnitudes that were rounded, turned to another scale by a straight line, and rounded again.

    >>> round(_converted(np.repeat(0.85 * np.arange(40, 52) / 10 + 1.03, 3).round(2)).step, 3)
    0.085
    """
    values = np.unique(magnitudes.round(4))
    if len(values) < 6 or len(magnitudes) < 2 * len(values) or (step := np.median(np.diff(values))) < 4 * FINEST:
        return None
    numbers = [0]
    for value in values[1:]:
        numbers.append(max(round((value - values[0]) / step), numbers[-1] + 1))
        step = (value - values[0]) / numbers[-1] if numbers[-1] > 2 else step
    step, origin = np.polyfit(numbers, values, 1)
    slack = 0.75 * FINEST
    fits = np.abs(origin + step * np.array(numbers) - values).max() < slack
    return Rounding(round(float(step), 5), round(float(origin), 4), slack) if fits else None
