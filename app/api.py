"""The Python API's functions. Each opens a `Study`, calls its method of the same name, and closes it."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from faultrates.reports.report import Report
from faultrates.study import Study
from faultrates.verbs import (
    PathLike,
    changes,
    condensing,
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
Result = TypeVar("Result")


def _in_a_study(verb: Callable[Arguments, Any], method: Callable[..., Result]) -> Callable[Arguments, Result]:
    """A function that is called and documented as `verb` is, and returns what `method` does."""

    @wraps(verb)
    def function(database: PathLike, *args: Any, **kwargs: Any) -> Result:
        with Study._for_one_call(database) as study:
            return method(study, *args, **kwargs)

    returns = inspect.signature(method).return_annotation
    function.__signature__ = inspect.signature(verb).replace(return_annotation=returns)  # type: ignore[attr-defined]
    function.__module__ = __name__  # so that it can be pickled, and sent to another process
    return function  # type: ignore[return-value]


def _framed(verb: Callable[Arguments, Report]) -> Callable[Arguments, pd.DataFrame]:
    @wraps(verb)
    def framed(*args: Arguments.args, **kwargs: Arguments.kwargs) -> pd.DataFrame:
        return verb(*args, **kwargs).to_frame()

    framed.__signature__ = inspect.signature(verb).replace(return_annotation=pd.DataFrame)  # type: ignore[attr-defined]
    return framed


# These three do not start from a catalog that is already there.
demo = demonstration.demo
init = studies.init
check = _framed(studies.check)

import_ = _in_a_study(studies.import_, Study.import_)
export = _in_a_study(exporting.export, Study.export)

solve = _in_a_study(solving.solve, Study.solve)
sample = _in_a_study(solving.sample, Study.sample)
condense = _in_a_study(condensing.condense, Study.condense)
forecast = _in_a_study(forecasting.forecast, Study.forecast)
simulate = _in_a_study(forecasting.simulate, Study.simulate)
bounds = _in_a_study(exploring.bounds, Study.bounds)
a_priori = _in_a_study(exploring.a_priori, Study.a_priori)
paleo_recurrence = _in_a_study(paleo.paleo_recurrence, Study.paleo_recurrence)
paleo_correlate = _in_a_study(paleo.paleo_correlate, Study.paleo_correlate)
seismicity = _in_a_study(observing.seismicity, Study.seismicity)

report = _in_a_study(reading.report, Study.report)
html = _in_a_study(drawing.html, Study.html)
plot = _in_a_study(drawing.plot, Study.plot)
sql = _in_a_study(reading.sql, Study.sql)
runs = _in_a_study(reading.runs, Study.runs)

tables = _in_a_study(inputs.tables, Study.tables)
show = _in_a_study(inputs.show, Study.show)
set_ = _in_a_study(curation.set_, Study.set_)
add = _in_a_study(curation.add, Study.add)
remove = _in_a_study(curation.remove, Study.remove)
rename = _in_a_study(curation.rename, Study.rename)
split = _in_a_study(curation.split, Study.split)

connect = _in_a_study(networks.connect, Study.connect)
tile = _in_a_study(networks.tile, Study.tile)
why = _in_a_study(networks.why, Study.why)
add_tree = _in_a_study(networks.add_tree, Study.add_tree)

log = _in_a_study(versions.log, Study.log)
diff = _in_a_study(changes.diff, Study.diff)
revert = _in_a_study(changes.revert, Study.revert)
compare = _in_a_study(versions.compare, Study.compare)
drop_run = _in_a_study(versions.drop_run, Study.drop_run)
backup = _in_a_study(versions.backup, Study.backup)
