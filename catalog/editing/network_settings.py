"""The settings and the logic tree that suit a network of faults."""

import logging
from importlib.resources import files

import pandas as pd

from faultrates.schema import logic_tree
from faultrates.schema.frames import Tables, records, with_rows
from faultrates.schema.problems import DataError, UsageError, listing, suggest
from faultrates.schema.settings import DEFAULTS, SYSTEM_SETTINGS, show_value, split_assignments

log = logging.getLogger(__name__)

#: The middle branch of the 2023 US model, which sets no moment aside for aftershocks.
SETTINGS = {
    "rate_model": "system",
    **{key: DEFAULTS[key] for key in ("b_value", "jump_decay_km", "jump_free_km")},
    "aftershock_fraction": 0.0,
}
_TREES = files("faultrates.seed_data") / "trees"


def _varied(tree: pd.DataFrame) -> set[str]:
    """The levels of a logic tree, and the settings that its choices set."""
    return set(tree["level"]).union(*(split_assignments(text.split(";")) for text in tree["settings"].dropna()))


def with_network_settings(study: Tables) -> Tables:
    """The study with a row for each of SETTINGS that it lacks, unless it has shown that it wants another model."""
    chosen = {*study["setting"]["setting"], *_varied(study["logic_tree"])}
    method = next(iter(study["setting"].query("setting == 'method'")["value"]), "auto").strip().lower()
    if method == SETTINGS["rate_model"]:
        chosen.add("rate_model")
    elif "rate_model" in chosen or "method" in _varied(study["logic_tree"]) or method != "auto":
        return study
    elif len(study["a_priori_rate"]) or study["floating_source"]["magnitude"].notna().any():
        log.info(
            "The study has a-priori rates or floating sources of fixed magnitude, so each fault is still inverted by "
            "itself. Set method=system to use b-values instead"
        )
        return study
    if not (new := {key: value for key, value in SETTINGS.items() if key not in chosen}):
        return study
    log.info("Added to the table setting: %s", logic_tree.describe(new))
    rows = [
        {"setting": key, "value": show_value(value), "note": "Suits a network of faults"} for key, value in new.items()
    ]
    return with_rows(study, "setting", rows)


def with_tree(study: Tables, name: str) -> Tables:
    """The study with the levels of a bundled logic tree after its own."""
    names = sorted(file.name.removesuffix(".csv") for file in _TREES.iterdir() if file.name.endswith(".csv"))
    if name not in names:
        raise UsageError(f"there is no tree {name!r}; {suggest(name, names)}")
    with (_TREES / f"{name}.csv").open(encoding="utf-8") as file:
        tree = pd.read_csv(file, dtype={"choice": str})
    tree["position"] = tree.index + 1 + int(study["logic_tree"]["position"].fillna(0).to_numpy().max(initial=0))
    if both := sorted(_varied(tree) & _varied(study["logic_tree"])):
        raise DataError(
            f"the study's logic tree already has {listing(both)}, as levels or in their settings; remove those first"
        )
    study = with_rows(study, "logic_tree", records(tree))
    return with_network_settings(study) if _varied(tree) & set(SYSTEM_SETTINGS) else study
