"""The table rate_cap: the most often that ruptures may run from one segment into the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from faultrates.schema.settings import RateSettings
from faultrates.solver.constraints.interface import Constraint
from faultrates.solver.notices.interface import Unused
from faultrates.solver.numerics.equations import Equations
from faultrates.solver.rates.sized import SizedRuptures

_ROWS = "SELECT fault, from_segment, to_segment, max_rate_per_yr FROM rate_cap ORDER BY ALL"


class Cap(NamedTuple):
    """A row of the table, less its fault."""

    from_segment: str
    to_segment: str
    max_rate_per_yr: float


def equations(caps: Sequence[Cap], sized: SizedRuptures, settings: RateSettings) -> Equations:
    """Return a limit for each cap: Σ (rate of each rupture that crosses there) ≤ the cap, in 1/yr.

    Args:
        caps: One fault's caps. One beside a segment that is absent on this branch has nothing to limit.
        sized: That fault's ruptures.
        settings: Those of the branch. No setting affects a cap.
    """
    place = {name: number for number, name in enumerate(sized.segment_names)}
    caps = [cap for cap in caps if cap.from_segment in place and cap.to_segment in place]
    crosses = [sized.ruptures.crossing(place[cap.from_segment], place[cap.to_segment]) for cap in caps]
    return Equations.of_upper_limits(
        names=[f"the cap from {cap.from_segment} to {cap.to_segment}" for cap in caps],
        matrix=np.reshape(crosses, (len(caps), len(sized.ruptures))),
        value=[cap.max_rate_per_yr for cap in caps],
    )


_NOT_JOINED = Unused(
    "cap_not_crossed",
    "rate_cap",
    "the cap from {}: no connection or link joins the two; `faultrates report DB connections` has their names",
    """SELECT cap.from_segment || ' to ' || cap.to_segment FROM rate_cap AS cap
    SEMI JOIN (FROM fault WHERE connected) USING (fault) ANTI JOIN listed_rupture USING (fault)
    JOIN segment AS a ON a.fault = cap.fault AND a.segment = cap.from_segment
    JOIN segment AS b ON b.fault = cap.fault AND b.segment = cap.to_segment
    WHERE NOT (a.parent = b.parent AND abs(a.position - b.position) = 1) AND NOT EXISTS (
        FROM parent_connection AS jump
        WHERE list_sort([jump.from_segment, jump.to_segment]) = list_sort([a.segment, b.segment])
    )""",
)

CONSTRAINT = Constraint("rate_cap", _ROWS, Cap, equations, unused=(_NOT_JOINED,))
