"""NSHM23's five deformation models, with their creep rates."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from faultrates.catalog.readers import legs
from faultrates.catalog.readers.grid import read_bytes
from faultrates.catalog.readers.interface import Incoming
from faultrates.catalog.readers.nshm23.faults import SOURCE, FaultModel, Parent, as_published, read_features
from faultrates.schema import geometry
from faultrates.schema.problems import Problem, listing

FOLDER, GEOLOGIC_FILE = "deformation_models", "NSHM23_GeologicDeformationModel.geojson"
GEODETIC = ("evans", "pollitz", "shen_bird", "zeng")
#: If the end of a leg is further than this from that of the fault's, the model gives the fault no slip.
SAME_PLACE_KM = 1.0


def add_slip_rates(source: Incoming, faults: FaultModel, folder: Path) -> None:
    """A row for each subsection in each model."""
    geologic = {one["properties"]["FaultID"]: one["properties"] for one in read_features(folder / GEOLOGIC_FILE)}
    shares = {number: legs.shares_of_legs(one.trace, one.spans_km) for number, one in faults.parents.items()}
    for model in ("geologic", *GEODETIC):
        file = GEOLOGIC_FILE if model == "geologic" else f"{FOLDER}/{model.upper()}-include_ghost_corr.txt"
        given = {} if model == "geologic" else _by_fault(folder, file, r"\s+", 8)
        creep, rows, unmatched = _by_fault(folder, f"creep/{model.upper()}.csv", ",", 3), [], []
        for number, parent in faults.parents.items():
            ones, own = np.ones(len(parent.trace) - 1), geologic[number]
            by_leg = {"slip_rate_mm_yr": ones * own["PrefRate"], "sigma_mm_yr": ones * own["StdDev"]}
            if model != "geologic" and not (by_leg := _geodetic(parent, given.get(number))):
                by_leg = {"slip_rate_mm_yr": 0 * ones, "sigma_mm_yr": 0 * ones}
                unmatched.append(parent.name)
            if number in creep:
                by_leg["creep_rate_mm_yr"] = np.bincount(
                    creep[number][:, 0].astype(int) - 1, creep[number][:, 1], len(ones)
                )
            values = legs.averaged(shares[number], by_leg)
            # Where a model has no slip, the geologists' sigma says how much there might be.
            values["sigma_mm_yr"] = np.where(values["slip_rate_mm_yr"] > 0, values["sigma_mm_yr"], own["StdDev"])
            values["sigma_mm_yr"][values["sigma_mm_yr"] == 0] = np.nan  # it stands for none
            if number in creep:
                values["creep_rate_mm_yr"] = values["creep_rate_mm_yr"].clip(0)
            shared = {"fault": parent.fault, "deformation_model": model, "source": SOURCE}
            rows += [
                shared | {"segment": name} | dict(zip(values, cells))
                for name, *cells in zip(parent.segments, *values.values())
            ]
        source.add_rows("slip_rate", file, rows)
        if unmatched:
            message = f"lacks {listing(unmatched, 6)}, or has other legs for it; as in NSHM23, its slip rate is then 0"
            source.problems.append(Problem(message, file, severity="warning"))


def _by_fault(folder: Path, file: str, separator: str, needed: int) -> dict[int, np.ndarray]:
    """The rows of a table of numbers, by the fault's id in their first column, and in the order of their legs.

    The first `needed` columns must have no blanks.
    """
    data = io.BytesIO(read_bytes(folder / file, file))
    with as_published(file):
        rows = pd.read_csv(data, sep=separator, comment="#", header=None).dropna(how="all").to_numpy(dtype=float)
        is_whole = np.isfinite(rows[:, :needed]).sum(axis=1) == needed
        if not is_whole.all():
            raise ValueError(f"the row that begins {rows[~is_whole][0, 0]:g} does not have {needed} numbers")
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    numbers, starts = np.unique(rows[:, 0].astype(int), return_index=True)
    return dict(zip(numbers.tolist(), np.split(rows[:, 1:], starts[1:])))


def _geodetic(parent: Parent, rows: np.ndarray | None) -> dict[str, np.ndarray]:
    """A row has a leg's number, its ends as latitude and longitude, its rake, its slip rate and perhaps a sigma."""
    if rows is None or len(rows) != len(parent.trace) - 1:
        return {}
    ends = np.vstack([rows[:, [2, 1]], rows[:, [4, 3]]])
    if geometry.course(ends, np.vstack([parent.trace[:-1], parent.trace[1:]]))[1].max() > SAME_PLACE_KM:
        return {}
    rake, slip_rate = rows[:, 5], rows[:, 6]
    return {
        "slip_rate_mm_yr": slip_rate,
        "sigma_mm_yr": np.nan_to_num(rows[:, 7]) if rows.shape[1] > 7 else 0 * slip_rate,
        "model_rake_deg": np.where((slip_rate == 0) & (rake == 0), parent.about["Rake"], rake),
    }
