"""What OpenQuake needs besides the sources: a job, its sites, and a ground-motion model for each tectonic region."""

import hashlib
import logging
import math
import re
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from faultrates.catalog.readers.sites import Sites
from faultrates.reports.exports import nrml
from faultrates.schema import geometry
from faultrates.schema.problems import counted
from faultrates.schema.tectonic_regions import BY_OPENSHA_NAME

log = logging.getLogger(__name__)

#: The files that are the user's to edit, and the one that records how they were written.
_EDITABLE, _RECORD = ("job.ini", "sites.csv", "ground_motion_logic_tree.xml"), ".as-written"
#: Published models that ask only for a site's Vs30, so that any job can run. They are not recommendations.
_GROUND_MOTIONS = {
    BY_OPENSHA_NAME["STABLE_SHALLOW"].casefold(): "AtkinsonBoore2006Modified2011",
    BY_OPENSHA_NAME["SUBDUCTION_INTERFACE"].casefold(): "ZhaoEtAl2006SInter",
    BY_OPENSHA_NAME["SUBDUCTION_SLAB"].casefold(): "ZhaoEtAl2006SSlab",
}
ROCK_VS30_M_S = 760.0
_USUAL_GROUND_MOTION = "BooreEtAl2014"
#: A grid takes the least of these spacings, in degrees, that gives no more sites than this.
_SPACINGS, MOST_SITES = (0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 20), 300
#: The job counts ruptures within 300 km. The rest allows for the distance between the points of a source.
FAR_SITE_KM = 600
#: Those of 10% and of 2% in 50 years.
_RETURN_PERIODS_YR = (-50 / math.log(0.9), -50 / math.log(0.98))


def grid_over(points: np.ndarray) -> Sites:
    """Sites at round longitudes and latitudes, reaching just beyond these points."""
    east = (points[:, 0] - points[0, 0] + 180) % 360 - 180 + points[0, 0]
    for spacing in _SPACINGS:
        longitudes, latitudes = (
            spacing * np.arange(np.ceil(values.min() / spacing) - 1, np.floor(values.max() / spacing) + 2)
            for values in (east, points[:, 1])
        )
        if len(longitudes) * len(latitudes) <= MOST_SITES:
            break
    places = np.stack(np.meshgrid(longitudes, latitudes[np.abs(latitudes) < 90]), axis=-1).reshape(-1, 2)
    return Sites(geometry.wrapped(places), None)


def warn_of_far_sites(sites: Sites, points: np.ndarray) -> None:
    """`points` are on the sources."""
    nearest = KDTree(geometry.unit_vectors(*points.T[:2])).query(geometry.unit_vectors(*sites.places.T[:2]))[1]
    if (far := geometry.course(sites.places, points[nearest, :2])[1] > FAR_SITE_KM).any():
        log.warning(
            "%s of %s over %d km from the sources, too far to get any hazard from them; the first is at longitude %g, "
            "latitude %g. Are those the right way round?",
            f"{far.sum():,}",
            counted(len(far), "site") + (" is" if far.sum() == 1 else " are"),
            FAR_SITE_KM,
            *sites.places[far][0, :2],
        )


def write_job(
    folder: Path, sites: Sites, regions: Iterable[str], *, years: float, only_those_years: bool, mesh_km: float
) -> None:
    _write_sites(folder / "sites.csv", sites)
    _write_ground_motions(folder / "ground_motion_logic_tree.xml", regions)
    text = files("faultrates.reports.exports").joinpath("job.ini").read_text("utf-8")
    about_the_time = (
        "The sources hold for this time alone. For another, export them again"
        if only_those_years
        else "The sources hold for any time. If you change it, change poes too"
    )
    filled = text.format(
        years=repr(float(years)),
        about_the_time=about_the_time,
        sites_key="sites_csv" if sites.are_only_places else "site_model_file",
        mesh_km=f"{mesh_km:g}",
        poes=" ".join(f"{min(-math.expm1(-years / period), 0.9999):.6g}" for period in _RETURN_PERIODS_YR),
    )
    (folder / "job.ini").write_text(filled, "utf-8")


def spare_edited_files(folder: Path, destination: Path) -> None:
    """Rename each new file that would replace one that the user has written or edited."""

    def digest(path: Path) -> str:
        return hashlib.sha256(path.read_bytes()).hexdigest()

    as_written = (
        (destination / _RECORD).read_text("ascii", "replace").split() if (destination / _RECORD).is_file() else []
    )
    digests = [digest(folder / name) for name in _EDITABLE]
    (folder / _RECORD).write_text("\n".join(digests), "ascii")
    for name in _EDITABLE:
        if (destination / name).is_file() and digest(destination / name) not in as_written + digests:
            new = (folder / name).rename(folder / f"new_{name}")
            log.warning(
                "your own %s is kept, and the new one is %s. Check that yours still suits the model", name, new.name
            )


def earlier_files(folder: Path) -> list[Path]:
    """The sources that an export has written in a folder, and the new files that it put beside the user's own."""
    ours = re.compile(rf"source_model(_\d+)?\.(xml|hdf5)|sections\.xml|new_({'|'.join(map(re.escape, _EDITABLE))})")
    files = sorted(folder.iterdir()) if (folder / _RECORD).is_file() else []
    return [file for file in files if ours.fullmatch(file.name) and file.is_file()]


def usual_basin_depths(vs30_m_s: np.ndarray) -> dict[str, np.ndarray]:
    """Return the depths at which shear waves reach 1 km/s, in m, and 2.5 km/s, in km, on California's average site.

    The first relation is that of Chiou and Youngs (2014), and the second that of Campbell and Bozorgnia (2014).

    >>> {name: float(depth.round(2)) for name, depth in usual_basin_depths(np.array(760.0)).items()}
    {'z1pt0': 41.31, 'z2pt5': 0.61}
    """
    return {
        "z1pt0": ((vs30_m_s**4 + 570.94**4) / (1360**4 + 570.94**4)) ** (-7.15 / 4),
        "z2pt5": np.exp(7.089 - 1.144 * np.log(vs30_m_s)),
    }


def _write_sites(path: Path, sites: Sites) -> None:
    columns = {"lon": sites.places[:, 0], "lat": sites.places[:, 1]}
    if not sites.are_only_places:
        columns["vs30"] = np.full(len(sites.places), ROCK_VS30_M_S) if sites.vs30_m_s is None else sites.vs30_m_s
        usual = usual_basin_depths(columns["vs30"])
        given = {name: sites.depths.get(name, np.full(len(sites.places), np.nan)) for name in usual}
        # OpenQuake refuses a depth of 0.
        columns |= {name: np.where(np.isnan(given[name]), usual[name], given[name]).clip(1e-3) for name in usual}
        if lacking := [name for name in usual if np.isnan(given[name]).any()]:
            log.info("Where a site has no %s, it gets California's usual depth for its Vs30", " or ".join(lacking))
    rows = (",".join(f"{round(value, 5):z.10g}" for value in row) for row in zip(*columns.values()))
    path.write_text("\n".join([",".join(columns), *rows, ""]), "ascii")


def _write_ground_motions(path: Path, regions: Iterable[str]) -> None:
    with nrml.document(path, "logicTree", 'logicTreeID="placeholder"') as file:
        file.write(
            "<!-- PLACEHOLDER. These ground-motion models only let the job run. They were not chosen for your region,\n"
            "     and the hazard depends on them strongly. Replace them before you use any result. -->\n"
        )
        for number, region in enumerate(regions, start=1):
            model = _GROUND_MOTIONS.get(region.casefold(), _USUAL_GROUND_MOTION)
            file.write(
                f'<logicTreeBranchSet branchSetID="region{number}" uncertaintyType="gmpeModel" '
                f"applyToTectonicRegionType={nrml.attribute(region)}>\n"
                f'<logicTreeBranch branchID="placeholder{number}"><uncertaintyModel>{model}</uncertaintyModel>'
                "<uncertaintyWeight>1.0</uncertaintyWeight></logicTreeBranch>\n</logicTreeBranchSet>\n"
            )
