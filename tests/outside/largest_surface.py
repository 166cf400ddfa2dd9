"""Run in OpenQuake's environment: print the top, the width and Rx at a site of a model's largest rupture, as JSON."""

import json
import sys
from pathlib import Path

import on_loopback  # noqa: F401
from openquake.commonlib import readinput
from openquake.hazardlib.geo import Mesh, Point

folder, site = Path(sys.argv[1]), Mesh.from_points_list([Point(*map(float, sys.argv[2:4]))])
files = [str(file) for name in ("source_model.xml", "sections.xml") for file in folder.glob(name)]
models = readinput.read_source_models(
    files, str(folder / "scratch.hdf5"), investigation_time=50.0, rupture_mesh_spacing=1.0, width_of_mfd_bin=0.1
)
ruptures = (one for group in models[0].src_groups for source in group for one in source.iter_ruptures())
surface = max(ruptures, key=lambda one: one.mag).surface
print(json.dumps(list(map(float, [surface.get_top_edge_depth(), surface.get_width(), *surface.get_rx_distance(site)]))))
