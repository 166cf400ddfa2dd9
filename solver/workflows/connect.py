"""The commands `connect` and `tile`: from mapped faults to those whose ruptures come from rules."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd

from faultrates.catalog.editing import edits, network_settings, parents, rule_rows, subsections, tiling
from faultrates.catalog.editing.merging import merge
from faultrates.catalog.editing.rule_rows import rules_of
from faultrates.schema.frames import Tables, conform, records
from faultrates.schema.network import connected_faults, ruled_faults
from faultrates.schema.problems import DataError, counted, listing
from faultrates.schema.rupture_rules import TILE_RULES
from faultrates.schema.tables import INPUTS
from faultrates.schema.tectonic_regions import DEFAULT as DEFAULT_REGION
from faultrates.schema.wholes import Wholes
from faultrates.solver.ruptures import explaining
from faultrates.solver.ruptures.system import System
from faultrates.solver.store.kept_stresses import KeptStresses
from faultrates.solver.store.mapped_faults import MappedSegments, ruled_faults_of
from faultrates.solver.workflows import connecting, stress
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.solver.workflows.rupture_sets import typed_rows

log = logging.getLogger(__name__)


def connected_study(editor: StudyEditor, changed_rules: Mapping[str, float | None]) -> Tables:
    """The editor's valid study with its mapped faults cut, connected and grouped, under these changes to its rules."""
    old = editor.study
    study = editor.with_subsections_in_step(rule_rows.set_rules(old, changed_rules), afresh=True)
    study = subsections.cut_by_width(
        study, parents.segments_to_connect(study, set(study["fault"]["fault"])), rules_of(study)
    )
    if not ruled_faults(study):
        raise DataError("there is no fault to connect; import a GIS layer of faults with their dips and depths")
    if connected_faults(study):
        study = rule_rows.with_the_rules_of_its_set(old, study)
    if connected_faults(study) and not connected_faults(old):
        study = network_settings.with_network_settings(study)
    study = connecting.reconnected(study, connected_faults(old), editor.stresses, since=old, afresh=True)
    editor.fresh = study = _with_rated_ruptures_kept(old, study, editor.stresses)
    _warn_of_missing_rakes(study)
    return study


def _with_rated_ruptures_kept(old: Tables, study: Tables, stresses: KeptStresses) -> Tables:
    """A rupture that has an a-priori rate or a scenario stays, as a listed one, even if the rules would stop it."""
    already = typed_rows(old)
    known = {row["rupture"] for tables in already.values() for rows in tables.values() for row in rows}
    typed, rules, rows = typed_rows(study), rules_of(study), []
    for fault in ruled_faults_of(study, typed.keys() & connected_faults(study), stress.fields_of(study, stresses)):
        assert isinstance(fault.layout, System)
        named = dict.fromkeys(
            row["rupture"] for name in ("a_priori_rate", "rupture_scenario") for row in typed[fault.name][name]
        )
        rows += [
            {
                "fault": fault.name,
                "rupture": name,
                "note": "Kept by connect, since it has an a-priori rate or a scenario",
            }
            for name in named
            if name not in known and explaining.objections(fault.layout, rules, fault.numbers(name))
        ]
    if rows:
        log.warning(
            "the rules would stop %s with an a-priori rate or a scenario; the table listed_rupture now keeps them",
            counted(len(rows), "rupture"),
        )
    return merge(study, {"listed_rupture": conform(INPUTS["listed_rupture"], pd.DataFrame(rows))})[0] if rows else study


def _warn_of_missing_rakes(study: Tables) -> None:
    sections, connected = study["section"], connected_faults(study)
    if not (sections["rake_deg"].isna() & sections["fault"].isin(connected)).any():
        return
    mapped = MappedSegments(study, connected)
    if lacking := sorted(set(np.array(mapped.parents)[np.isnan(mapped.rake_deg)].tolist())):
        log.warning(
            "there is no rake for %s. The rules take its change at a jump as 0, and the fault as not left-lateral",
            listing(lacking, 6),
        )


def tiled_study(editor: StudyEditor, fault: str, size_km: float, changed_rules: Mapping[str, float | None]) -> Tables:
    """The editor's valid study with one fault cut into tiles, under these changes to its rules."""
    study: Tables = editor.study
    wholes = Wholes(study).on_typed_fault.get(fault, [])
    if any(whole.row["tile_km"] for whole in wholes):
        study = edits.set_values(study, INPUTS["mapped_segment"], {"tile_km": size_km}, {"fault": fault}, every=True)
    else:
        if any(whole.row["connected"] for whole in wholes):
            apart = edits.set_values(study, INPUTS["fault"], {"connected": False}, {"fault": fault}, every=False)
            study = editor.base = dict(editor.followed(apart))
        study = tiling.tile(study, fault, size_km)
    [about] = records(study["fault"][study["fault"]["fault"] == fault])
    if not (about["tectonic_region"] and about["own_mag_area"]):
        log.warning(
            "%s is taken to be in %s, and its magnitudes follow %s. If it is a subduction interface, set its "
            "tectonic_region and own_mag_area in the table fault",
            fault,
            about["tectonic_region"] or DEFAULT_REGION,
            about["own_mag_area"] or "the setting mag_area",
        )
    return rule_rows.with_default_rules(rule_rows.set_rules(study, changed_rules), TILE_RULES)
