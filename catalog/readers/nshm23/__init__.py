"""The published files of the 2023 US model for the western US, as a whole study with its logic tree.

docs/how-to/nshm23.md lists the files, and what is made of each.
"""

from importlib.resources import files
from pathlib import Path

import pandas as pd

from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.nshm23 import deformation, places
from faultrates.catalog.readers.nshm23.faults import FAULT_FILE, SOURCE, FaultModel, as_published
from faultrates.schema.frames import Tables

_CHOICES = files("faultrates.seed_data") / "nshm23"


def read_folder(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """The folder that has NSHM23_FSD_v3.geojson and its deformation models."""
    if not ((path / FAULT_FILE).is_file() and (path / deformation.FOLDER).is_dir()):
        return None
    source = Incoming()
    with as_published(path.name):
        faults = FaultModel(path)
        faults.add_rows(source)
        deformation.add_slip_rates(source, faults, path)
        places.add_rows(source, faults, path)
    for table in ("setting", "logic_tree"):
        with (_CHOICES / f"{table}.csv").open(encoding="utf-8") as file:
            rows = pd.read_csv(file, dtype=str, keep_default_na=False, na_values=[""]).assign(source=SOURCE)
        source.add_rows(table, "the bundled choices", rows.astype({"weight": float} if "weight" in rows else {}))
    if not faults.has_ruptures:
        source.notes.append(
            "There is no folder official, and so no list of ruptures; make one with "
            "`faultrates connect DB --rules coulomb`."
        )
    return source
