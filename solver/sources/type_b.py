"""Faults that are known only by slip rate, alone or connected. Each has two sources."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from faultrates.schema.problems import DataError, suggest
from faultrates.schema.settings import RateSettings
from faultrates.solver.rates import floating
from faultrates.solver.sources.interface import only
from faultrates.solver.sources.moment_balanced import SHARED_SETTINGS, Stretch
from faultrates.solver.store.fault_inputs import Study

KINDS = ("characteristic", "gutenberg_richter")
_CONNECTIONS = """SELECT connection, connection_model, list(fault ORDER BY position) FROM fault_connection
    GROUP BY connection, connection_model HAVING count(*) > 1 ORDER BY 1, 2"""


def relevant(settings: RateSettings) -> RateSettings:
    own = ("connection_model", "characteristic_fraction", "type_b_b_value", "mag_sigma", "mag_truncation")
    return only(settings, *own, *SHARED_SETTINGS)


def pieces(study: Study, settings: RateSettings) -> Iterator[Stretch]:
    if not study.type_b:
        return
    absent = study.slip_rates(settings.deformation_model)["absent"]
    present = set(study.segments["fault"][~absent]) & study.type_b
    wholes = _wholes(study.database.rows(_CONNECTIONS), present, settings.connection_model)
    common = replace(settings, deformation_model=None, connection_model=None)
    sources = study.sources_in(_sources, settings.deformation_model)
    for pair in zip(*([source for source in sources if source["kind"] == kind] for kind in KINDS)):
        if pair[0]["_faults"] in wholes:
            numbers, rupture_ids = np.array(pair[0]["segment_ids"]), tuple(source["rupture_id"] for source in pair)
            reduced = study.already_reduced[numbers - 1]
            yield Stretch(rupture_ids, numbers, reduced, study.sites, common, floating.type_b)


def _wholes(connections: list[tuple[Any, ...]], present: set[str], model: str | None) -> set[tuple[str, ...]]:
    """The name and the faults of everything that ruptures as one."""
    if model and model not in (names := [row[1] for row in connections if row[1]]):
        raise DataError(f"there is no connection_model {model!r}; {suggest(model, names)}")
    wholes = {fault: (fault, fault) for fault in present}
    for name, own_model, faults in connections:
        if own_model in (None, model) and present.issuperset(faults):
            for fault in faults:
                if wholes[fault] != (fault, fault):
                    raise DataError(
                        f"fault {fault!r} is in both {wholes[fault][0]!r} and {name!r} on one branch, which would "
                        "count its moment twice; put those connections in different connection models"
                    )
                wholes[fault] = (name, *faults)
    return set(wholes.values())


def _sources(study: Study) -> list[dict[str, Any]]:
    segments, places = study.segments, defaultdict(list)
    for place, fault in enumerate(segments["fault"]):
        places[fault].append(place)
    wholes = [(fault, fault) for fault in places if fault in study.type_b]
    wholes += [(name, *faults) for name, _, faults in study.database.rows(_CONNECTIONS)]
    sources = []
    for name, *faults in dict.fromkeys(wholes):
        index = [place for fault in faults for place in places[fault]]
        shared = {"fault": name, "_faults": (name, *faults), "segment_ids": [place + 1 for place in index]}
        shared |= {size: float(segments[size][index].sum()) for size in ("length_km", "area_km2")}
        sources += [
            shared | {"rupture": f"{name} ({words})", "kind": kind, "category": f"type_b_{kind}"}
            for kind, words in zip(KINDS, ("characteristic", "Gutenberg-Richter"))
        ]
    return [one for source in sources for one in study.in_each_fault_model(source)]
