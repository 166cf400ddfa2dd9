"""Renaming something wherever a study names it."""

import re
from itertools import product

import pandas as pd

from faultrates.catalog.editing.picking import matching
from faultrates.catalog.readers.rows import read_values
from faultrates.schema.description import Table
from faultrates.schema.frames import Row, Tables, conform, records
from faultrates.schema.mapped_inputs import TWINS
from faultrates.schema.network import NAMING_PARENTS, OF_A_WHOLE_FAULT, connected_faults, parent_names
from faultrates.schema.problems import DataError, UsageError, listing, suggest
from faultrates.schema.settings import split_assignments
from faultrates.schema.tables import INPUTS
from faultrates.schema.wholes import Whole, Wholes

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
    wholes = Wholes(study)
    if kind == "segment" and old not in set(study["segment"]["segment"]) and (named := wholes.named(old, fault)):
        if named[1:]:
            faults = listing(whole.key[0] for whole in named)
            raise UsageError(f"segment {old!r} is on several faults ({faults}); say which with --fault")
        return _with_a_whole_renamed(study, named[0], _as_a_name("segment", new))
    if kind == "fault" and old not in set(study["fault"]["fault"]) and old in wholes.on_typed_fault:
        return _with_a_mapped_fault_renamed(wholes, old, _as_a_name("fault", new))
    if fault and fault not in set(study["fault"]["fault"]) and fault in wholes.on_typed_fault:
        fault = wholes.on_typed_fault[fault][0].fault
    table = INPUTS[RENAMEABLE[kind]]
    frame, within_fault = study[table.name], table.key == ["fault", kind]
    owners = frame.loc[
        matching(table, frame, {kind: old} | ({"fault": fault} if fault and within_fault else {})), "fault"
    ]
    if within_fault and len(owners) > 1:
        raise UsageError(f"{kind} {old!r} is on several faults ({listing(owners)}); say which with --fault")
    fault = owners.iloc[0] if within_fault else None
    old, new = _as_a_name(kind, old), _as_a_name(kind, new)
    if new in set(frame.loc[frame["fault"] == fault, kind] if fault else frame[kind]):
        raise DataError(f"there is already a {kind} {new!r}; choose another name")
    if kind == "fault" and new in wholes.on_typed_fault and any(one.fault != old for one in wholes.on_typed_fault[new]):
        raise DataError(f"there is already a mapped fault {new!r}; choose another name")
    renamed = {name: _rename_in(INPUTS[name], study[name].copy(), kind, old, new, fault) for name in INPUTS}
    if kind == "segment" or (kind == "fault" and old.endswith(" system") and old in connected_faults(study)):
        renamed |= {twin: study[twin] for twin in TWINS.values()}
    if kind == "segment" and (whole := wholes.of_subsection.get((fault or "", old))):
        renamed = _with_cells(renamed, whole, _with_a_subsection_renamed(whole, old, new))
    if kind in ("segment", "parent"):
        renamed["parent_connection"] = _rename_in_connections(study, renamed["segment"])
        parents = dict(zip(parent_names(study["segment"]), parent_names(renamed["segment"])))
        for name, columns in NAMING_PARENTS.items():
            changed = {was: now for was, now in parents.items() if was != now and was not in set(parents.values())}
            renamed[name] = study[name].replace(dict.fromkeys(columns, changed))
    study = _rename_setting(renamed, kind, old, new)
    if kind != "parent":
        return study
    study = _with_subsections_renamed(study, old, new)
    for whole in Wholes(study).by_key.values():
        if whole.name == old and whole.parent in (old, new):
            study = _with_cells(study, whole, {"parent": new} if whole.subsections == [old] else {"segment": new})
    # Its name may be that of the fault that it was typed on, too.
    is_free = {old, new}.isdisjoint(study["fault"]["fault"]) and new not in wholes.on_typed_fault
    return _with_typed_fault_renamed(study, old, new) if is_free else study


def _as_a_name(kind: str, text: str) -> str:
    if not (name := records(read_values(INPUTS[RENAMEABLE[kind]], {kind: text}))[0][kind]):
        raise UsageError("the new name is blank")
    return str(name)


def _with_cells(study: Tables, whole: Whole, cells: Row) -> dict[str, pd.DataFrame]:
    """The study with these cells changed on a whole, in each twin table that has them."""
    study = dict(study)
    for twin in TWINS.values():
        rows = study[twin] = study[twin].copy()
        here = (rows["fault"] == whole.key[0]) & (rows["segment"] == whole.name)
        for column in cells.keys() & set(rows.columns):
            rows.loc[here, column] = cells[column]
    return study


def _with_a_subsection_renamed(whole: Whole, old: str, new: str) -> Row:
    """The cells of its whole that change. One that was not cut has the name of its only subsection."""
    if whole.row["tile_km"]:
        raise DataError(f"{old} is a tile of {whole.name}, and is named by its row and its column")
    cells: Row = {"subsections": "+".join(new if name == old else name for name in whole.subsections)}
    if whole.name == old:
        cells |= {"segment": new, "parent": whole.parent if whole.row["connected"] else whole.row["parent"]}
    return cells


def _with_a_whole_renamed(study: Tables, whole: Whole, new: str) -> Tables:
    wholes = Wholes(study)
    if (whole.fault, new) in wholes.segments or wholes.named(new, None if whole.row["connected"] else whole.fault):
        raise DataError(f"there is already a segment {new!r}; choose another name")
    if whole.parent == whole.name and len([one for one in wholes.by_key.values() if one.parent == whole.name]) == 1:
        return rename(study, "parent", whole.name, new, None)
    for name in whole.subsections:
        if (whole.fault, name) in wholes.segments and re.fullmatch(
            r"(\.\d+)+", number := name.removeprefix(whole.name)
        ):
            study = rename(study, "segment", name, new + number, whole.fault)
    return _with_cells(study, whole, {"segment": new, "parent": whole.parent})


def _with_a_mapped_fault_renamed(wholes: Wholes, old: str, new: str) -> Tables:
    """One that is now part of a system."""
    if new in wholes.on_typed_fault or new in set(wholes.study["fault"]["fault"]):
        raise DataError(f"there is already a fault {new!r}; choose another name")
    if wholes.parents_by_name().get(old) == {old}:
        return rename(wholes.study, "parent", old, new, None)
    return _with_typed_fault_renamed(wholes.study, old, new)


def _with_typed_fault_renamed(study: Tables, old: str, new: str) -> Tables:
    tables = (*TWINS.values(), *OF_A_WHOLE_FAULT)
    return {**study, **{name: _rename_in(INPUTS[name], study[name].copy(), "fault", old, new, None) for name in tables}}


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
