"""Run in OpenQuake's environment: load exported models, and print what it finds in them as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
import on_loopback  # noqa: F401
from openquake.commonlib import readinput
from openquake.hazardlib import geo, logictree, site
from openquake.hazardlib.calc.hazard_curve import calc_hazard_curves
from openquake.hazardlib.gsim.boore_2014 import BooreEtAl2014


def read(folder, years, mesh_km):
    found = []
    for path in logictree.SourceModelLogicTree(str(folder / "source_model_logic_tree.xml")):
        files = [str(folder / name) for name in path.value[0].split()]
        models = readinput.read_source_models(
            files,
            str(folder / "scratch.hdf5"),
            investigation_time=years,
            rupture_mesh_spacing=mesh_km,
            width_of_mfd_bin=0.1,
        )
        groups = models[0].src_groups
        totals = {"weight": float(path.weight), "rate": 0.0, "moment_rate": 0.0, "areas": {}}
        totals["regions"] = sorted(group.trt for group in groups)
        for source in (source for group in groups for source in group):
            surfaces = {}
            for rupture in source.iter_ruptures():
                rate = (
                    -np.log(rupture.probs_occur[0]) / years
                    if hasattr(rupture, "probs_occur")
                    else rupture.occurrence_rate
                )
                totals["rate"] += float(rate)
                totals["moment_rate"] += float(rate * 10 ** (1.5 * rupture.mag + 9.05))
                if source.code == b"X":
                    totals["areas"][source.source_id] = float(rupture.surface.get_area())
                elif source.code == b"F":
                    # Each of our ruptures is there once for each magnitude bin, always on the same surface.
                    area = float(rupture.surface.get_area())
                    number = surfaces.setdefault(round(area, 3), len(surfaces) + 1)
                    totals["areas"][f"segmented-{number}"] = area
            if source.code == b"S":
                totals["areas"][source.source_id] = float(source.get_fault_surface_area())
        found.append(totals)
    return found, groups


def hazard_curve(groups):
    place = site.Site(geo.Point(170.4, -42.7), 760.0, 100.0, 5.0, vs30measured=True)
    levels = {"PGA": [1e-6, 0.1, 0.5, 1.0]}
    return calc_hazard_curves(groups, site.SiteCollection([place]), levels, {"Active Shallow Crust": BooreEtAl2014()})[
        "PGA"
    ][0].tolist()


options = dict(option.partition("=")[::2] for option in sys.argv[3:])
found, groups = read(Path(sys.argv[1]), float(sys.argv[2]), float(options.get("mesh", 1)))
print(json.dumps({"branches": found, "curve": hazard_curve(groups) if "curve" in options else None}))
