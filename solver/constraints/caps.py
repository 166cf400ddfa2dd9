"""The table rate_cap: the most often that ruptures may run from one segment into the next."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from faultrates.catalog.storage.database import Database
from faultrates.schema.settings import RateSettings
from faultrates.solver.rates.constraints import Equations, SizedRuptures

_ROWS = "SELECT fault, from_segment, to_segment, max_rate_per_yr FROM rate_cap ORDER BY ALL"


@dataclass(frozen=True)
class Cap:
    from_segment: str
    to_segment: str
    max_rate_per_yr: float


@dataclass(frozen=True)
class Caps:
    """One fault's caps."""

    rows: list[Cap]

    def equations(self, sized: SizedRuptures, settings: RateSettings) -> Equations:
        """Σ (rate of each rupture that crosses) ≤ the cap. A cap beside an absent segment has nothing to limit."""
        place = {name: number for number, name in enumerate(sized.segment_names)}
        caps = [cap for cap in self.rows if cap.from_segment in place and cap.to_segment in place]
        crosses = [sized.ruptures.crossing(place[cap.from_segment], place[cap.to_segment]) for cap in caps]
        return Equations(
            names=[f"the cap from {cap.from_segment} to {cap.to_segment}" for cap in caps],
            matrix=sparse.csc_array(np.array(crosses, dtype=float).reshape(len(caps), len(sized.ruptures))),
            value=np.array([cap.max_rate_per_yr for cap in caps]),
            sigma=np.full(len(caps), np.nan),
            weight=np.ones(len(caps)),
        )


def read(database: Database) -> dict[str, Caps]:
    """By fault."""
    by_fault: dict[str, Caps] = {}
    for fault, *row in database.rows(_ROWS):
        by_fault.setdefault(fault, Caps([])).rows.append(Cap(*row))
    return by_fault
