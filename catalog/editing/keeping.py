"""Keeping the rows of segments that are about to be cut, as they were typed."""

from collections.abc import Mapping

import pandas as pd

from faultrates.schema.frames import Row, Tables, conform, key_index, records, with_rows
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import KEY, Key, Wholes


def with_wholes_kept(study: Tables, parts: Mapping[Key, list[str]], how: Row) -> Tables:
    """The study with these segments copied into the twin tables. `how` has the cells that say what cuts them.

    Each has the names that it will be cut into, which may be just its own. One that is already a subsection is not
    copied; its whole is told of the new names.
    """
    wholes, rows = Wholes(study), []
    for whole in wholes.by_key.values():
        if any((whole.fault, name) in parts for name in whole.grid[0]):
            names = [new for name in whole.grid[0] for new in parts.get((whole.fault, name), [name])]
            earlier = {"split_km": None} if names != whole.grid[0] else {}
            rows.append(whole.row | (earlier | how if earlier or "connected" in how else {}))
            rows[-1]["subsections"] = "+".join(names)
        else:
            rows.append(whole.row)
    new = ["\x1f".join(key) for key in parts if key not in wholes.of_subsection]
    study = {**without_wholes(study, set(parts) - wholes.by_key.keys()), TWINS["segment"]: _frame(rows)}
    for name, twin in TWINS.items():
        typed = records(study[name][key_index(study[name], KEY).isin(new)])
        for row in typed if name == "segment" else ():
            row |= {"connected": False, "subsections": "+".join(parts[row["fault"], row["segment"]])} | how
        study = dict(with_rows(study, twin, typed))
    return study


def without_wholes(study: Tables, keys: set[Key]) -> Tables:
    """The study without the rows that the twin tables have for these."""
    gone = ["\x1f".join(key) for key in keys]
    kept = {twin: study[twin][~key_index(study[twin], KEY).isin(gone)] for twin in TWINS.values()}
    return {**study, **{twin: rows for twin, rows in kept.items() if len(rows) < len(study[twin])}}


def _frame(rows: list[Row]) -> pd.DataFrame:
    return conform(INPUTS[TWINS["segment"]], pd.DataFrame(rows))
