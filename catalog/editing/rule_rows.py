"""The rows of rupture_rule. They show every rule of the set in force, and those that nobody typed follow that set."""

import logging
from collections.abc import Iterable, Mapping

import pandas as pd

from faultrates.catalog.editing.merging import merge
from faultrates.schema.description import REMARKS
from faultrates.schema.frames import Tables, conform, records, with_rows
from faultrates.schema.network import connected_faults
from faultrates.schema.rupture_rules import (
    COULOMB_DEFAULTS,
    COULOMB_RULES,
    FOLLOWS_THE_SET,
    RULES,
    TILE_RULES,
    RuptureRules,
)
from faultrates.schema.settings import show_value
from faultrates.schema.tables import INPUTS

log = logging.getLogger(__name__)

TABLE = INPUTS["rupture_rule"]


def rules_of(study: Tables) -> RuptureRules:
    """A study's rules for ruptures: those of the table rupture_rule, and the defaults for the rest."""
    return RuptureRules.of({row["rule"]: row["value"] for row in records(study["rupture_rule"])})


def set_rules(study: Tables, values: Mapping[str, float | None]) -> Tables:
    """Change some rows of rupture_rule, or add them."""
    if "coulomb" in values and _is_from_before_the_sets(study):
        if not values["coulomb"]:
            return set_rules(study, {name: value for name, value in values.items() if name != "coulomb"})
        study = _with_defaults_marked(study)
    rows = conform(TABLE, pd.DataFrame({"rule": list(values), "value": list(values.values())}))
    return merge(study, {"rupture_rule": rows.drop(columns=list(REMARKS))})[0] if values else study


def with_default_rules(study: Tables, names: Iterable[str]) -> Tables:
    """Give each of these rules a row, so that the user can see them all."""
    rules, present = rules_of(study), set(study["rupture_rule"]["rule"])
    rows = [
        {"rule": name, "value": getattr(rules, name), "note": FOLLOWS_THE_SET if name in COULOMB_DEFAULTS else None}
        for name in names
        if name not in present
    ]
    return with_rows(study, "rupture_rule", rows)


def with_the_rules_of_its_set(base: Tables, study: Tables) -> Tables:
    """A connected study with a row for each rule of its set. If `base` had the other set, the defaults change too."""
    was, now = rules_of(base).coulomb, rules_of(study).coulomb
    if was == now and _is_from_before_the_sets(base):
        return study  # new rows would make its runs stale
    if was != now and connected_faults(base):
        study = _with_the_set_changed(base, study)
    return with_default_rules(
        study, [name for name, rule in RULES.items() if name not in TILE_RULES and (now or not rule.of_coulomb)]
    )


def _with_the_set_changed(base: Tables, study: Tables) -> Tables:
    if _is_from_before_the_sets(base) and not study["rupture_rule"]["note"].isin([FOLLOWS_THE_SET]).any():
        study = _with_defaults_marked(study)
    old, new = (RuptureRules.of({"coulomb": rules_of(one).coulomb}) for one in (base, study))
    rows, followed, stayed = [], [], []
    for row in records(study["rupture_rule"]):
        name = row["rule"]
        is_default = row["value"] == getattr(old, name)
        if name in COULOMB_DEFAULTS and is_default and row["note"] == FOLLOWS_THE_SET:
            row["value"] = getattr(new, name)
            followed.append(f"{name}={show_value(row['value']) or 'none'}")
        elif name in COULOMB_DEFAULTS and row["value"] != getattr(new, name):
            stayed.append(f"{name}={show_value(row['value']) or 'none'}")
        if new.coulomb or not (name in COULOMB_RULES and is_default and not (row["note"] or row["source"])):
            rows.append(row)
    if followed:
        log.info(
            "The %s rules have their own defaults: %s", "Coulomb" if new.coulomb else "azimuthal", ", ".join(followed)
        )
    if stayed:
        log.info("These stay as you typed them: %s", ", ".join(stayed))
    # The other set measures a connection otherwise.
    connections = study["parent_connection"].copy()
    connections.loc[connections["found"], "distance_km"] = None
    return {**study, "rupture_rule": conform(TABLE, pd.DataFrame(rows)), "parent_connection": connections}


def _is_from_before_the_sets(study: Tables) -> bool:
    """Whether a release that had only the azimuthal rules connected it. That did not mark which rows were defaults."""
    rows = study["rupture_rule"]
    return (
        bool(connected_faults(study)) and not (rows["rule"].eq("coulomb") | rows["note"].isin([FOLLOWS_THE_SET])).any()
    )


def _with_defaults_marked(study: Tables) -> Tables:
    rows = study["rupture_rule"]
    is_default = [
        row["rule"] in COULOMB_DEFAULTS and row["value"] == RULES[row["rule"]].default and not row["note"]
        for row in records(rows)
    ]
    return {
        **study,
        "rupture_rule": rows.assign(note=rows["note"].mask(pd.Series(is_default, rows.index, bool), FOLLOWS_THE_SET)),
    }
