"""Renaming something wherever a study names it."""

import re
from itertools import product

import pandas as pd

from faultrates.catalog.editing.picking import matching
from faultrates.catalog.readers.rows import read_values
from faultrates.schema.description import Table
from faultrates.schema.frames import Tables, conform, records
from faultrates.schema.network import parent_names
from faultrates.schema.problems import DataError, UsageError, listing, suggest
from faultrates.schema.settings import split_assignments
from faultrates.schema.tables import INPUTS

#: What can be renamed, and the table that defines each kind of name.
RENAMEABLE = {
    "fault": "fault",
    "segment": "segment",
    "parent": "segment",
    "site": "paleo_site",
    "deformation_model": "slip_rate",
    "a_priori_model": "a_priori_rate",
}


def rename(study: Tables, kind: str, old: str, new: str, fault: str | None) -> Tables:
    """Rename something wherever it is named: in links, rupture names, settings and the logic tree too."""
    if kind not in RENAMEABLE:
        raise UsageError(f"{kind!r} cannot be renamed; {suggest(kind, RENAMEABLE)}")
    table = INPUTS[RENAMEABLE[kind]]
    frame, within_fault = study[table.name], table.key == ["fault", kind]
    owners = frame.loc[
        matching(table, frame, {kind: old} | ({"fault": fault} if fault and within_fault else {})), "fault"
    ]
    if within_fault and len(owners) > 1:
        raise UsageError(f"{kind} {old!r} is on several faults ({listing(owners)}); say which with --fault")
    fault = owners.iloc[0] if within_fault else None
    old, new = (records(read_values(table, {kind: name}))[0][kind] for name in (old, new))
    if not new:
        raise UsageError("the new name is blank")
    if new in set(frame.loc[frame["fault"] == fault, kind] if fault else frame[kind]):
        raise DataError(f"there is already a {kind} {new!r}; choose another name")
    renamed = {name: _rename_in(INPUTS[name], study[name].copy(), kind, old, new, fault) for name in INPUTS}
    if kind in ("segment", "parent"):
        renamed["parent_connection"] = _rename_in_connections(study, renamed["segment"])
    study = _rename_setting(renamed, kind, old, new)
    return _with_subsections_renamed(study, old, new) if kind == "parent" else study


def _with_subsections_renamed(study: Tables, old: str, new: str) -> Tables:
    """Those that were named after their parent follow it."""
    segments = study["segment"][study["segment"]["parent"] == new]
    for fault, name in zip(segments["fault"], segments["segment"]):
        if re.fullmatch(r"(\.\d+)+", number := name.removeprefix(old)):
            study = rename(study, "segment", name, new + number, fault)
    return study


def _rename_in_connections(study: Tables, segments: pd.DataFrame) -> pd.DataFrame:
    """The table parent_connection, once the study's segments and parents have the names that `segments` gives them."""
    old, new = (list(zip(parent_names(one), one["segment"])) for one in (study["segment"], segments))
    changed = {was: now for was, now in zip(old, new) if was != now}
    parents = {was[0]: now[0] for was, now in changed.items()}
    rows = records(study["parent_connection"])
    for row, side in product(rows, ("from", "to")):
        parent, segment = row[f"{side}_parent"], row[f"{side}_segment"]
        renamed = changed.get((parent, segment), (parents.get(parent, parent), segment))
        row[f"{side}_parent"], row[f"{side}_segment"] = renamed
    return conform(INPUTS["parent_connection"], pd.DataFrame(rows))


def _rename_in(table: Table, frame: pd.DataFrame, kind: str, old: str, new: str, fault: str | None) -> pd.DataFrame:
    if fault and "fault" not in table.columns:
        return frame
    here = frame["fault"] == fault if fault else pd.Series(True, index=frame.index)
    columns = {kind} | {names[-1] for target, names in table.references if target == kind}
    for name in columns & table.columns.keys():
        frame.loc[here & (frame[name] == old), name] = new
    if kind == "segment" and table.path:
        names = frame.loc[here, table.path]
        frame.loc[here, table.path] = [
            "+".join(new if part == old else part for part in name.split("+")) for name in names
        ]
    return frame


def _rename_setting(study: dict[str, pd.DataFrame], key: str, old: str, new: str) -> Tables:
    settings, tree = study["setting"], study["logic_tree"]
    settings.loc[(settings["setting"] == key) & (settings["value"] == old), "value"] = new
    tree.loc[(tree["level"] == key) & (tree["choice"] == old), "choice"] = new
    for column in ("settings", "only_if"):
        for index, text in tree[column].dropna().items():
            values = split_assignments(text.split(";"))
            if values.get(key) == old:
                tree.loc[index, column] = "; ".join(f"{name}={value}" for name, value in (values | {key: new}).items())
    return study
