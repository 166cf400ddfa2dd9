"""The Python API: the verbs, with each table that a command prints returned as a DataFrame."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import pandas as pd

from faultrates.reports.report import Report
from faultrates.verbs import (
    curation,
    demonstration,
    drawing,
    exploring,
    exporting,
    forecasting,
    inputs,
    networks,
    observing,
    paleo,
    reading,
    solving,
    studies,
    versions,
)

Arguments = ParamSpec("Arguments")


def _framed(verb: Callable[Arguments, Report]) -> Callable[Arguments, pd.DataFrame]:
    @wraps(verb)
    def framed(*args: Arguments.args, **kwargs: Arguments.kwargs) -> pd.DataFrame:
        return verb(*args, **kwargs).to_frame()

    framed.__signature__ = inspect.signature(verb).replace(return_annotation=pd.DataFrame)  # type: ignore[attr-defined]
    return framed


demo = demonstration.demo
init = studies.init
import_ = _framed(studies.import_)
export = exporting.export
check = _framed(studies.check)

solve = _framed(solving.solve)
sample = _framed(solving.sample)
forecast = _framed(forecasting.forecast)
simulate = _framed(forecasting.simulate)
bounds = _framed(exploring.bounds)
a_priori = _framed(exploring.a_priori)
paleo_recurrence = _framed(paleo.paleo_recurrence)
paleo_correlate = _framed(paleo.paleo_correlate)
seismicity = _framed(observing.seismicity)

report = _framed(reading.report)
html = drawing.html
plot = drawing.plot
sql = _framed(reading.sql)
runs = _framed(reading.runs)

tables = _framed(inputs.tables)
show = _framed(inputs.show)
set_ = _framed(curation.set_)
add = _framed(curation.add)
remove = _framed(curation.remove)
rename = _framed(curation.rename)
split = _framed(curation.split)

connect = _framed(networks.connect)
tile = _framed(networks.tile)
why = _framed(networks.why)
add_tree = _framed(networks.add_tree)

log = _framed(versions.log)
diff = _framed(versions.diff)
revert = _framed(versions.revert)
compare = _framed(versions.compare)
drop_run = versions.drop_run
backup = versions.backup
