import gc
import json
import shutil
import subprocess
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

import faultrates
import faultrates.cli

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
RIDGE = {
    "segment": "fault,segment,length_km,width_km\nRidge,North,40,12.5\nRidge,Middle,25.5,14\nRidge,South,60,15\n",
    "slip_rate": "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nRidge,North,5,1\nRidge,Middle,6.5,1\nRidge,South,4,0.8\n",
    "a_priori_rate": "fault,rupture,rate_per_yr\nRidge,North,0.002\nRidge,Middle,0.001\nRidge,South,0.001\n"
    "Ridge,North+Middle,0.0005\nRidge,North+Middle+South,0.0004\n",
}

#: A bent thrust, out of order, with one trace drawn against the right-hand rule and one that creeps.
MAPPED = [
    ("Range <A> & B", [[170.0, -43.0], [170.1, -42.85], [170.25, -42.75]], {"DateLastEvent": -5e12}),
    ("Range C", [[170.6, -42.4], [170.9, -42.2]], {"AseismicSlipFactor": 0.25, "UpDepth": 1, "DateLastEvent": -9e12}),
    ("Range B", [[170.59, -42.41], [170.26, -42.74]], {"DipDir": "SE", "DipDeg": "45", "Rake": 120}),
]


def pytest_collection_finish():
    gc.freeze()  # so that the garbage collector does not go through all of the imported libraries again and again


@dataclass
class Result:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            faultrates.cli.run([str(argument) for argument in arguments])
        return Result(stop.value.code, *capsys.readouterr())

    return call


def write_study(path, **tables):
    path.mkdir(exist_ok=True)
    for table, text in (RIDGE | tables).items():
        if text is not None:
            (path / f"{table}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.fixture
def folder(tmp_path):
    """Write a study's CSV files: the Ridge fault's, except where a table is given. None leaves one out."""
    return lambda name="study", **tables: write_study(tmp_path / name, **tables)


@pytest.fixture(scope="session")
def catalog_once(tmp_path_factory):
    """As `catalog`, for a fixture that several tests share. A test that changes it must take `copy_of` it."""

    def create(**tables):
        source = write_study(tmp_path_factory.mktemp("shared") / "study", **tables)
        faultrates.init(source.with_suffix(".duckdb"), source)
        return source.with_suffix(".duckdb")

    return create


@pytest.fixture(scope="session")
def plain_catalog(catalog_once):
    return catalog_once()


@pytest.fixture
def catalog(folder, plain_catalog):
    """Make a catalog from such files."""

    def create(name="study", **tables):
        source = folder(name, **tables)
        if name == "study" and not tables:
            return Path(shutil.copy(plain_catalog, source.with_suffix(".duckdb")))
        faultrates.init(source.with_suffix(".duckdb"), source)
        return source.with_suffix(".duckdb")

    return create


@pytest.fixture(scope="session")
def ucerf2(tmp_path_factory):
    """The bundled study, solved, forecast and simulated. Do not change it: take `ucerf2_copy` for that."""
    path = tmp_path_factory.mktemp("ucerf2") / "ucerf2.duckdb"
    faultrates.init(path, "ucerf2")
    faultrates.solve(path)
    for years in (5, 30):
        faultrates.forecast(path, 2007, years)
    faultrates.simulate(path, events=300)
    faultrates.bounds(path, fault="Garlock")
    return path


@pytest.fixture
def ucerf2_copy(ucerf2, copy_of):
    return copy_of(ucerf2)


@pytest.fixture(scope="session")
def ridge_text():
    return RIDGE


@pytest.fixture(scope="session")
def public():
    """Other people's data files, read in place. docs/development.md says where to get them."""
    folder = ROOT.parent / "shared" / "public"
    if not folder.is_dir():
        pytest.skip("needs the public data files in ../shared/public")
    return folder


def write_layer(folder, *features, name="faults.geojson", **top):
    items = []
    for label, line, *more in features or MAPPED:
        properties = {"FaultName": label, "DipDeg": 60, "Rake": 90, "LowDepth": 15, "SlipRate": 5, "SlipRateStdDev": 1}
        shape = line if isinstance(line, dict) else {"type": "LineString", "coordinates": line}
        items.append({"type": "Feature", "properties": properties | dict(*more), "geometry": shape})
    (folder / name).write_text(json.dumps({"type": "FeatureCollection", "features": items, **top}))
    return folder / name


@pytest.fixture
def mapped(tmp_path):
    """Write a GeoJSON layer. Each feature is (name, coordinates) and perhaps more properties."""
    return partial(write_layer, tmp_path)


@pytest.fixture(scope="session")
def mapped_once(tmp_path_factory):
    """As `mapped`, for a fixture that several tests share. Each layer has a folder of its own."""
    return lambda *features: write_layer(tmp_path_factory.mktemp("layer"), *features)


@pytest.fixture
def copy_of(tmp_path):
    """A copy of a shared catalog, which the test may change."""
    return lambda path: Path(shutil.copy(path, tmp_path))


@pytest.fixture
def from_layer(tmp_path):
    """Make a catalog from a GIS file, in place of the last one."""

    def create(file, **options):
        faultrates.init(tmp_path / "gis.duckdb", file, force=True, **options)
        return tmp_path / "gis.duckdb"

    return create


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def run():
    """Run another program, which must succeed, and return what it prints."""
    return call


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def regional_study():
    """The tables of a study on the equator that has every kind of source but Type A."""
    return {
        "fault": "fault,fault_type\nWest,b\nEast,b",
        "segment": "fault,segment,length_km,width_km\nWest,W,,\nEast,E,,",
        "section": "fault,segment,section,trace,dip_deg,lower_depth_km,rake_deg\n"
        'West,W,W,"LINESTRING (0 0.02, 0.5 0.02)",90,15,0\nEast,E,E,"LINESTRING (0.5 0.02, 1 0.02)",90,15,0',
        "slip_rate": "fault,segment,slip_rate_mm_yr,sigma_mm_yr\nWest,W,2,\nEast,E,2,",
        "a_priori_rate": None,
        "fault_connection": "connection,fault,connection_model\nBoth & <co>,West,more\nBoth & <co>,East,more",
        "logic_tree": "level,choice,weight,settings\nlinks,joined,0.5,connection_model=more\n"
        "links,apart,0.5,connection_model=",
        "stated_source": "fault,stated_source,magnitude,rate_per_yr,weight,last_event_year,aperiodicity,trace,dip_deg\n"
        'Offshore,Offshore,7.5,0.004,0.5,1800,0.3,"LINESTRING (2 0, 2 1)",30',
        "shear_zone": "shear_zone,length_km,depth_km,slip_rate_mm_yr,seismic_fraction,polygon\n"
        'Zone,100,15,4,0.5,"POLYGON ((0 0.5, 1 0.5, 1 0.7, 0 0.7, 0 0.5))"',
        "grid_source": "grid_source,b_value,max_magnitude,reduced_above_magnitude,reduction\nGrid,1,7,6.5,0.5",
        "grid_node": "grid_source,longitude,latitude,max_magnitude,rate_per_yr\nGrid,0.1,0.3,6,0.1\nGrid,0.8,0.3,,0.1",
    }
