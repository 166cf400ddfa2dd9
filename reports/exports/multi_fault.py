"""OpenQuake's multi-fault sources, whose ruptures share their sections and have probabilities in place of rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import scipy

from faultrates.reports.exports import nrml
from faultrates.reports.exports.model import ExportedSource
from faultrates.reports.exports.pieces import Pieces
from faultrates.reports.report import Scope

#: A rupture's chances of 0, 1, 2… earthquakes go on until all but this share of its expected number is in them.
MOST_UNCOUNTED = 1e-4
_GREATEST_RATE = """SELECT max(rate_per_yr * coalesce(greatest(renewal_gain, poisson_gain), 1))
FROM internal_rate JOIN internal_source USING (run, rupture_id)
LEFT JOIN (FROM internal_export_gain WHERE forecast = $window) USING (run, branch_id, rupture_id)
WHERE run = $run AND whole_segments"""


@dataclass(frozen=True)
class Ruptures:
    """One for each magnitude of some sources."""

    magnitudes: list[float]
    rakes: list[float]
    #: The numbers of its sections, with spaces between.
    sections: list[str]
    #: A row for each, with the chances of 0, 1, 2… earthquakes.
    chances: np.ndarray


def ruptures_of(sources: Sequence[ExportedSource], pieces: Pieces, years: float, most: int) -> Ruptures:
    magnitudes, rakes, sections, rates = [], [], [], []
    for source in sources:
        magnitudes += source.magnitudes
        rates += source.rates_per_yr
        rakes += [nrml.rake(source.rake_deg)] * len(source.magnitudes)
        sections += [pieces.by_number(source.sections)] * len(source.magnitudes)
    return Ruptures(magnitudes, rakes, sections, poisson_chances(np.array(rates) * years, most))


def most_earthquakes(scope: Scope, years: float) -> int:
    """The number up to which chances are given. OpenQuake needs it to be the same for all ruptures."""
    expected = years * (scope.value(_GREATEST_RATE, window=scope.forecast or "") or 0)
    at_least = scipy.special.gammainc
    return next(most for most in count(1) if at_least(most + 1, expected) <= MOST_UNCOUNTED * min(expected, 1))


def poisson_chances(expected: np.ndarray, most: int) -> np.ndarray:
    """Of 0, 1, 2… earthquakes, with the last for `most` or more. "None or one" alone would lose the repeats.

    >>> poisson_chances(np.array([0.03]), 2).round(5).tolist()
    [[0.97045, 0.02911, 0.00044]]
    """
    numbers, column = np.arange(most), expected[:, None]
    exactly = np.exp(scipy.special.xlogy(numbers, column) - column - scipy.special.gammaln(numbers + 1))
    return np.column_stack([exactly, scipy.special.gammainc(most, expected)])


def as_xml(ruptures: Ruptures) -> str:
    """OpenQuake keeps two decimals of a magnitude."""
    rows = zip(ruptures.chances.tolist(), ruptures.magnitudes, ruptures.sections, ruptures.rakes)
    return "".join(
        f'<multiPlanesRupture probs_occur="{" ".join(map(repr, chances))}"><magnitude>{magnitude:.2f}</magnitude>'
        f'<sectionIndexes indexes="{",".join(sections.split())}"/><rake>{rake:g}</rake></multiPlanesRupture>\n'
        for chances, magnitude, sections, rake in rows
    )


def add_to_hdf5(path: Path, source_id: str, ruptures: Ruptures) -> None:
    """OpenQuake looks for an empty source's ruptures in the file that has the source model's name."""
    import h5py

    with h5py.File(path, "a") as file:
        group = file.create_group(source_id)
        group["mag"] = np.round(ruptures.magnitudes, 2)
        group["rake"] = ruptures.rakes
        group["probs_occur"] = ruptures.chances
        # Text of one width can be compressed, and the lists of neighbouring ruptures are much alike.
        group.create_dataset("rupture_idxs", data=np.array(ruptures.sections, dtype=bytes), compression="gzip")
