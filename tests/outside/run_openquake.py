"""Run in OpenQuake's environment: run a job as it is, and print its mean hazard curves and distances as JSON.

A second argument can list magnitudes, distances and rakes, for which to print the placeholder's ground motions too.
"""

import json
import sys

import on_loopback  # noqa: F401
from openquake.calculators import base
from openquake.commonlib import dbapi
from openquake.hazardlib import contexts, valid
from openquake.server.db import actions

actions.upgrade_db(dbapi.db)
calculator = base.run_calc(sys.argv[1])
store, job = calculator.datastore, calculator.oqparam
found = {
    "levels": list(map(float, job.imtls["PGA"])),
    "sites": [[float(site["lon"]), float(site["lat"]), float(site["vs30"])] for site in store["sitecol"].array],
    "curves": store.sel("hcurves-stats", stat="mean", imt="PGA")[:, 0, 0].tolist(),
}
# It keeps each rupture's distances only where the sites are few.
if "rup" in store and "rjb" in store["rup"]:
    found["ruptures"] = {name: store[f"rup/{name}"][:].tolist() for name in ("sids", "mag", "rjb", "rrup")}
if sys.argv[2:]:
    earthquakes, maker = json.loads(sys.argv[2]), contexts.simple_cmaker([valid.gsim("BooreEtAl2014")], ["PGA"])
    found["log_mean_and_sigma"] = []
    for magnitude, distance_km, rake in earthquakes:
        one = maker.new_ctx(1)
        one.mag, one.rjb, one.rake, one.vs30 = magnitude, distance_km, rake, 760
        found["log_mean_and_sigma"].append(maker.get_mean_stds([one])[:2].ravel().tolist())
print(json.dumps(found))
