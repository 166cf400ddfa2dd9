"""An input table as a report, in the form that `import` reads."""

import numpy as np
import pandas as pd

from faultrates.reports.report import Report
from faultrates.schema.description import Table
from faultrates.schema.frames import Tables


def input_report(study: Tables, table: Table, rows: pd.DataFrame | None = None) -> Report:
    """A table's rows in a fixed order, which follows each fault from one end to the other."""
    frame = _along_the_fault(study, table, study[table.name] if rows is None else rows)[list(table.columns)]
    values = frame.to_numpy(dtype=object, na_value=None).tolist()
    return Report(table.name, list(table.columns), values, verbatim=True)


def _along_the_fault(study: Tables, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    name = next((name for name in ("rupture", "segment", "from_segment") if name in table.order), None)
    if name is None or "position" in table.order:
        return frame
    segments = study["segment"]
    position = dict(zip(zip(segments["fault"], segments["segment"]), segments["position"]))
    texts = frame[name].tolist()
    first = [position.get((fault, text.partition("+")[0]), np.inf) for fault, text in zip(frame["fault"], texts)]
    leading = list(table.order[: table.order.index(name)])
    ranked = frame.assign(_size=[text.count("+") for text in texts], _first=first)
    return ranked.sort_values([*leading, "_size", "_first"], na_position="first", kind="stable")
