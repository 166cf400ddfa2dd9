import numpy as np
import pytest

from faultrates.solver.rates.fault import APriori, FaultData, Sites
from faultrates.solver.ruptures.members import Ruptures


@pytest.fixture(scope="session")
def random_fault():
    """A chain with random sizes and slip rates, and a mix of known, unknown and unlikely a-priori rates."""

    def make(seed, size):
        random = np.random.default_rng(seed)
        members = [
            list(range(start, start + count)) for count in range(1, size + 1) for start in range(size - count + 1)
        ]
        status = random.choice(3, len(members), p=[0.6, 0.2, 0.2])
        status[:size] = 0
        rates = np.where(status == 0, 10 ** random.uniform(-4.5, -2.5, len(members)), 0)
        slip = random.uniform(3, 30, size)
        return FaultData(
            [f"S{index}" for index in range(size)],
            random.uniform(100, 1500, size),
            slip,
            slip * random.uniform(0.05, 0.4, size),
            Ruptures.listed(members, size),
            APriori(rates, status == 0, status == 2, *np.zeros((2, len(members)), dtype=bool)),
            Sites.none(),
        )

    return make
