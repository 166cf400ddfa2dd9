"""OpenSHA's UCERF 2 data folder, as ordinary input tables.

What the original model holds in its code, and the folder does not, is taken from the report and cited on its rows.
"""

from pathlib import Path

from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.joining.from_tables import join_tables
from faultrates.catalog.readers.ucerf2 import faults, other_sources
from faultrates.catalog.readers.ucerf2.folder import FILES, Folder
from faultrates.schema.frames import Tables

_REPORT = "UCERF 2 report, Figure 4"
#: Those of the deformation models that share a fault model, in order.
_DEFORMATION_WEIGHTS = (0.5, 0.2, 0.3)
#: Those of WGCEP (2003).
_BAY_FAULTS = (
    "N. San Andreas",
    "Hayward-Rodgers Creek",
    "Calaveras",
    "San Gregorio Connected",
    "Green Valley Connected",
    "Greenville Connected",
    "Mount Diablo Thrust",
)
_LEVELS = (
    ("mag_area", "ellsworth_b", 0.5, None, None),
    ("mag_area", "hanks_bakun", 0.5, None, None),
    ("solution", "moment_balanced", 0.45, "a_priori_weight=1e-4", None),
    ("solution", "a_priori", 0.45, "a_priori_weight=1e10; min_fraction_unknown=0; min_fraction_unlikely=0", None),
    ("solution", "unsegmented", 0.1, "rate_model=unsegmented", None),
    ("connections", "more", 0.5, f"connection_model={faults.MORE_CONNECTED}", None),
    ("connections", "minimum", 0.5, "connection_model=", None),
    ("type_b_b_value", "0.8", 0.5, None, None),
    ("type_b_b_value", "0", 0.5, None, None),
    ("probability_model", "empirical", 0.3, None, None),
    ("probability_model", "bpt", 0.7, None, "rate_model=segmented"),
    ("probability_model", "poisson", 0.7, None, "rate_model=unsegmented"),
    ("aperiodicity", "0.3", 0.2, None, "probability_model=bpt"),
    ("aperiodicity", "0.5", 0.5, None, "probability_model=bpt"),
    ("aperiodicity", "0.7", 0.3, None, "probability_model=bpt"),
)


def read_folder(path: Path, options: ReadOptions, study: Tables) -> Incoming | None:
    """The statewide model, from OpenSHA's data folder."""
    if not (path.is_dir() and any((path / name).exists() for name in FILES)):
        return None
    folder, source = Folder(path), Incoming()
    faults.add(folder, source)
    join_tables(source, study, ReadOptions())
    elsewhere = other_sources.add(folder, source)
    models = list(folder.slip_rates)
    tree = [
        ("deformation_model", model, _DEFORMATION_WEIGHTS[place % 3] * 3 / len(models), None, None)
        for place, model in enumerate(models)
    ]
    columns = ("level", "choice", "weight", "settings", "only_if")
    source.add_rows("logic_tree", path.name, [dict(zip(columns, row), source=_REPORT) for row in [*tree, *_LEVELS]])
    note = "Chosen so that, with the polygon WG02.geojson, these faults count whole and give the report's 63%"
    source.add_rows(
        "fault_group", path.name, [{"fault_group": "WG02", "fault": name, "note": note} for name in _BAY_FAULTS]
    )
    settings = {
        "deformation_model": models[0],
        "a_priori_model": "geologic_insight",
        "connection_model": faults.MORE_CONNECTED,
        "slip_model": "tapered_ucerf2",
        "aperiodicity": "0.5",
        "study_region": "RELM_testing",
        "rate_ratio_elsewhere": str(elsewhere),
    }
    source.add_rows(
        "setting",
        "table setting",
        [{"setting": key, "value": value, "source": _REPORT} for key, value in settings.items()],
    )
    return source
