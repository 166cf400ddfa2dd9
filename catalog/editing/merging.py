"""Laying the rows of a file over a study, and filling in what the file leaves to defaults."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from faultrates.catalog.editing import naming
from faultrates.schema.description import Table
from faultrates.schema.frames import FILE, TEXT, Tables, conform, key_index
from faultrates.schema.network import networks
from faultrates.schema.problems import Problem
from faultrates.schema.rupture_rules import FOLLOWS_THE_SET
from faultrates.schema.tables import INPUTS


def merge(
    study: Tables, incoming: Tables, *, replace: bool = False, as_they_are: bool = False
) -> tuple[dict[str, pd.DataFrame], list[Problem]]:
    """The study with the incoming rows, which have only the columns that their files had.

    A row whose key is there already keeps its values in the other columns. With `replace`, each
    incoming table takes the place of the old one whole. Rows that name mapped faults which have since been cut
    go to those or to their subsections, unless they are to be taken `as_they_are`.
    """
    # Segments that replace the study's are its segments now, cut or not.
    if as_they_are or (replace and "segment" in incoming):
        return _merge(study, incoming, replace=replace)
    study, direct, translated = naming.sorted_out(study, incoming)
    merged, problems = _merge(study, direct, replace=replace)
    if not translated:
        return merged, problems
    kept = naming.with_subsections_back(study, merged, translated, set(incoming)) if replace else merged
    merged, more = _merge(kept, translated, replace=False)
    return merged, problems + more


def _merge(study: Tables, incoming: Tables, *, replace: bool) -> tuple[dict[str, pd.DataFrame], list[Problem]]:
    merged = dict(study)
    problems: list[Problem] = []
    for name, table in INPUTS.items():
        if name in incoming and (replace or len(incoming[name])):
            old = study[name][:0] if replace else study[name]
            rows = _with_status(incoming[name]) if name == "a_priori_rate" else incoming[name]
            rows = oriented(rows, table.path, merged, old) if table.path else rows
            merged[name] = _merge_table(table, old, rows, problems)
        if name == "segment" and name in incoming and not len(incoming.get("fault", ())):
            merged["fault"] = _implied_faults(merged["fault"], merged["segment"], prune=replace)
    return merged, problems


def _merge_table(table: Table, old: pd.DataFrame, rows: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    new = conform(table, rows)
    kept, is_new = old, np.ones(len(new), dtype=bool)
    if len(old):
        old = old.drop_duplicates(table.key)
        old_keys, new_keys = key_index(old, table.key), key_index(new, table.key)
        place = old_keys.get_indexer(new_keys)
        matched = old.reset_index(drop=True).reindex(place).reset_index(drop=True)
        is_new, kept = place < 0, kept[~key_index(kept, table.key).isin(new_keys)]
        new = new.assign(**{name: matched[name] for name in table.columns if name not in rows})
        if table.name == "rupture_rule" and "note" not in rows:
            new["note"] = new["note"].mask(new["note"].isin([FOLLOWS_THE_SET]))  # it has now been typed
    if is_new.any():
        problems += [
            Problem("is missing from the header; add it", new[FILE].iloc[0], column=name)
            for name, item in table.columns.items()
            if item.required and name not in rows
        ]
    if "position" in table.columns:
        new["position"] = _positions(new, kept, FILE if table.order[0] == "position" else table.order[0])
    both = pd.concat([kept, new], ignore_index=True) if len(kept) else new
    return with_defaults(table, both)


def with_defaults(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.fillna({name: item.default for name, item in table.columns.items() if item.default is not None})


def _positions(new: pd.DataFrame, kept: pd.DataFrame, group: str) -> pd.Series:
    """Positions for the rows that were given none.

    Where the file lists a whole fault (or the whole tree), and the rows that have a position are in
    order, the order of its rows decides. Otherwise old rows keep their places and new ones go last.
    """
    if new["position"].notna().all():
        return new["position"]
    groups = new[group].fillna("") if group != FILE else pd.Series("", index=new.index)
    kept_groups = kept[group] if group != FILE else pd.Series("", index=kept.index)
    known = new["position"]
    descends = (known.dropna().groupby(groups).diff() <= 0).reindex(new.index, fill_value=False).fillna(False)
    whole = groups.isin(groups[known.isna()]) & ~groups.isin([*kept_groups, *groups[descends]])
    last = pd.concat([known, kept["position"]]).groupby(np.concatenate([groups, kept_groups])).max()
    appended = groups.map(last).astype("Int64").fillna(0) + known.isna().groupby(groups).cumsum()
    return known.fillna(appended).mask(whole, groups.groupby(groups).cumcount() + 1).astype("Int64")


def _with_status(rates: pd.DataFrame) -> pd.DataFrame:
    if "rate_per_yr" not in rates:
        return rates
    implied = pd.Series(np.where(rates["rate_per_yr"].notna(), "known", "unknown"), index=rates.index)
    return rates.assign(status=rates["status"].fillna(implied) if "status" in rates else implied)


def oriented(rows: pd.DataFrame, column: str, study: Tables, stored: pd.DataFrame) -> pd.DataFrame:
    """Spell out short names, and turn round any rupture whose segments were named from the other end.

    `stored` has the rows that they will join. Those may have been typed before their fault was connected.
    """
    if not {"fault", column} <= set(rows):
        return rows
    known = networks(study, set(rows["fault"].unique()))
    listed = set(zip(study["listed_rupture"]["fault"].tolist(), study["listed_rupture"]["rupture"].tolist()))
    if not listed:
        # With nothing to compare them with, the ruptures of a fault that only lists them stay as typed.
        known = {fault: network for fault, network in known.items() if network.generates or network.ruled}
    if not known:
        return rows

    on_ruled = stored[stored["fault"].isin([fault for fault, network in known.items() if network.ruled])]
    listed |= set(zip(on_ruled["fault"], on_ruled[column])) if column == "rupture" else set()

    def orient(fault: str, name: str) -> str:
        if fault not in known or not isinstance(name, str) or (fault, name) in listed:
            return name
        network = known[fault]
        parts = network.members(name)
        name, turned = "+".join(parts), "+".join(parts[::-1])
        # A floating source's direction sets the scale of position_km, so where either will do it stays as typed.
        may_turn = network.generates and not (network.ruled and column == "segments") and (fault, name) not in listed
        return turned if (may_turn and network.is_backwards(parts)) or (fault, turned) in listed else name

    return rows.assign(**{column: list(map(orient, rows["fault"].tolist(), rows[column].tolist()))})


def _implied_faults(faults: pd.DataFrame, segments: pd.DataFrame, *, prune: bool) -> pd.DataFrame:
    if prune:
        described = faults[[name for name in INPUTS["fault"].columns if name != "fault"]].notna().any(axis=1)
        faults = faults[described | faults["fault"].isin(segments["fault"])]
    return with_faults(faults, segments["fault"].dropna().unique())


def with_faults(faults: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The fault table with a bare row for each of these names that it lacks."""
    named = pd.Series(names, dtype=TEXT)
    missing = named[~named.isin(faults["fault"])]
    if missing.empty:
        return faults
    return pd.concat([faults, conform(INPUTS["fault"], missing.to_frame("fault"))], ignore_index=True)
