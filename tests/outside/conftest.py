import sys

import pytest

# OpenQuake's plain install needs GDAL, which the hazard library does not.
OPENQUAKE = [
    ["--no-deps", "openquake.engine==3.26.2"],
    """numpy>=2.2.6,<2.3 scipy pandas>=2.2.3,<3 h5py psutil requests pyzmq~=26.0.3 h3>=4.4 decorator~=5.1.1
    pillow~=12.2.0
    toml~=0.10.2 numba~=0.61.2 alpha_shapes~=1.1.0 docutils~=0.19.0 pyproj~=3.7.2 geopandas~=1.1.4
    fiona~=1.10.1""".split(),  # noqa: SIM905
]


@pytest.fixture(scope="session")
def environment(root, run):
    """The Python of a virtual environment under build/, kept between runs. Each list is one pip install."""

    def make(name, *installs):
        folder = root / "build" / "environments" / name
        stamp, python = folder / "installed", folder / "bin" / "python"
        if not stamp.exists() or stamp.read_text() != repr(installs):
            run(sys.executable, "-m", "venv", "--clear", folder)
            for arguments in installs:
                run(python, "-m", "pip", "install", *arguments)
            stamp.write_text(repr(installs))
        return python

    return make


@pytest.fixture(scope="session")
def openquake_python(environment):
    return environment("openquake", *OPENQUAKE)
