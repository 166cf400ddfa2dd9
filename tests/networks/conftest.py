import shutil
from pathlib import Path

import pandas as pd
import pytest

import faultrates
from faultrates.verbs.solving import OLD_DEFAULTS

REFERENCE = Path(__file__).parent.parent / "published" / "reference" / "networks"
#: Along the equator, or along a meridian.
DEGREES_PER_KM = 1 / 111.19492664455873


class Reference:
    """OpenSHA's subsections, connections and ruptures, under our names."""

    def __init__(self, folder):
        self.folder = folder
        self.subsections = pd.read_csv(folder / "subsections.csv")
        self.names = [
            f"{' '.join(name.split())}.{k + 1}" for name, k in zip(self.subsections.parent, self.subsections.k)
        ]
        rows = pd.read_csv(folder / "connections.csv")
        self.connections = {frozenset([self.names[a], self.names[b]]): km for a, b, km in rows.itertuples(index=False)}
        if (folder / "ruptures.csv").exists():
            self.ruptures = pd.read_csv(folder / "ruptures.csv")
            self.ruptures["path"] = self.ruptures.subsections.map(self._path)
            self.ruptures.index = list(map(frozenset, self.ruptures.path))

    def _path(self, stretches):
        ends = [(int(one.split(":")[0]), int(one.split(":")[-1])) for one in stretches.split()]
        return [self.names[n] for a, b in ends for n in (range(a, b + 1) if a <= b else range(a, b - 1, -1))]


@pytest.fixture(scope="session")
def reference():
    return lambda name: Reference(REFERENCE / name)


@pytest.fixture(scope="session")
def forest_layer():
    return REFERENCE / "forest" / "faults.geojson"


@pytest.fixture(scope="session")
def connected_forest(tmp_path_factory, forest_layer):
    path = tmp_path_factory.mktemp("forest") / "forest.duckdb"
    faultrates.init(path, forest_layer)
    faultrates.connect(path)
    return path


@pytest.fixture
def forest(connected_forest, copy_of):
    """Fifteen invented faults of all rakes and dips, connected. This copy may be changed."""
    return copy_of(connected_forest)


@pytest.fixture(scope="session")
def forest_with_a_run(tmp_path_factory, connected_forest):
    path = Path(shutil.copy(connected_forest, tmp_path_factory.mktemp("solved")))
    faultrates.solve(path)
    return path


@pytest.fixture
def solved_forest(forest_with_a_run, copy_of):
    """Likewise, and solved with the settings that `connect` writes."""
    return copy_of(forest_with_a_run)


@pytest.fixture
def stated_forest(catalog, reference):
    """Those faults with OpenSHA's ruptures, the rates of gains.csv, and last events on half of their subsections."""
    known = reference("forest")
    rates, dates = (pd.read_csv(known.folder / f"{name}.csv") for name in ("gains", "last_events"))
    segments = known.subsections[["parent", "length_km", "width_km", "area_km2"]].assign(
        fault="Forest", segment=known.names, last_event_year=dates.set_index("index").last_event_year
    )
    ruptures = known.ruptures[["magnitude"]].assign(
        fault="Forest", rupture=known.ruptures.path.map("+".join), rate_per_yr=rates.rate_per_yr.to_numpy()
    )
    path = catalog(
        fault="fault,max_segments\nForest,1",
        segment=segments.to_csv(index=False),
        slip_rate=segments[["fault", "segment"]].assign(slip_rate_mm_yr=5, sigma_mm_yr=1).to_csv(index=False),
        listed_rupture=ruptures.to_csv(index=False),
        excluded_rupture=segments[["fault"]].assign(rupture=known.names).to_csv(index=False),
        setting="setting,value\nuse_listed,rates\nlisted_as_given,true",
        a_priori_rate=None,
    )
    faultrates.solve(path)
    return path


@pytest.fixture(scope="session")
def ruptures_of():
    """A catalog's ruptures, indexed by their sets of segments."""

    def read(path, view="rupture"):
        names = dict(faultrates.sql(path, "SELECT segment_id, segment FROM segment_detail").to_numpy())
        rows = faultrates.sql(path, f"FROM {view} ORDER BY rupture_id")
        rows.index = [frozenset(map(names.get, numbers)) for numbers in rows.segment_ids]
        assert rows.index.is_unique
        return rows

    return read


def as_features(faults):
    plain = {"DipDeg": 90, "Rake": 180, "LowDepth": 10}
    return [
        (name, [[x * DEGREES_PER_KM, y * DEGREES_PER_KM] for x, y in points], plain | dict(*more))
        for name, points, *more in faults
    ]


@pytest.fixture
def drawn(mapped):
    """Write a layer of vertical right-lateral faults, 10 km deep. Each is a name, then points in km east and north."""
    return lambda *faults, **options: mapped(*as_features(faults), **options)


@pytest.fixture(scope="session")
def drawn_once(mapped_once):
    """As `drawn`, for a fixture that several tests share."""
    return lambda *faults: mapped_once(*as_features(faults))


@pytest.fixture(scope="session")
def best_fit():
    """The settings for the smoothest best fit to NSHM23's equations, which the references have."""
    return dict(one.split("=") for one in OLD_DEFAULTS)
