"""Appendix G's Tables 2 to 6, for any catalog, and the same rates over the whole logic tree."""

from collections.abc import Sequence
from typing import Any

from faultrates.catalog.storage.database import quoted
from faultrates.reports.report import ON_FAULT, ON_PARENTS, Report, Scope
from faultrates.schema.problems import DataError
from faultrates.schema.settings import RATE_SETTINGS, by_setting


def segment_data(scope: Scope) -> Report:
    """Each segment's size, slip rates and trench rate, from the present inputs."""
    models = scope.database.column("SELECT DISTINCT deformation_model FROM slip_rate ORDER BY 1 NULLS FIRST")
    # Where several rows qualify, the model's own outranks the shared one.
    slips = "".join(
        f", arg_max_null({column}, deformation_model IS NOT NULL) "
        f"FILTER (coalesce(deformation_model = $model{place}_, deformation_model IS NULL)) "
        f"AS {quoted(f'{model}_{column}' if model and len(models) > 1 else column)}"
        for place, model in enumerate(models)
        for column in ("slip_rate_mm_yr", "sigma_mm_yr")
    )
    return scope.report(
        "Segment data",
        f"""
        WITH slip AS (SELECT fault, segment {slips} FROM slip_rate WHERE NOT absent GROUP BY fault, segment),
        trench AS (
            SELECT fault, segment,
                sum(rate_per_yr / sigma_per_yr ^ 2) / sum(1 / sigma_per_yr ^ 2) AS event_rate_per_yr,
                1 / sqrt(sum(1 / sigma_per_yr ^ 2)) AS event_sigma_per_yr
            FROM paleo_site WHERE rate_per_yr IS NOT NULL AND sigma_per_yr > 0 GROUP BY ALL
        )
        SELECT * EXCLUDE (segment_id)
        FROM (SELECT segment_id, fault, segment, width_km, length_km, aseismic_factor, area_km2 FROM segment_detail)
        LEFT JOIN slip USING (fault, segment) LEFT JOIN trench USING (fault, segment)
        WHERE {ON_FAULT} ORDER BY segment_id""",
        {f"model{place}_": model for place, model in enumerate(models)},
        proper_names=list(filter(None, models)),
        notes=["Slip rates are before reduction. A segment's event rate is the inverse-variance mean of its sites."],
    )


def siblings(scope: Scope, varied: Sequence[str], rate_model: str | None = None) -> list[dict[str, Any]]:
    """The branches that differ from the preferred one only in these settings; or just the one asked for.

    With `rate_model`, the nearest branch of that model stands in for the preferred one. A system is segmented too.
    """
    models = ("segmented", "system") if rate_model == "segmented" else (rate_model,)
    branches = list(map(by_setting, scope.records("FROM branch WHERE run = $run ORDER BY branch_id")))
    name = scope.chosen_branch
    chosen = next(branch for branch in branches if branch["branch"] == name)
    if rate_model and chosen["rate_model"] not in models:
        others = [] if scope.branch else [branch for branch in branches if branch["rate_model"] in models]
        if not others:
            where = f"branch {scope.branch!r} is not" if scope.branch else f"run {scope.run!r} has no branch that is"
            mend = "" if chosen["method"] == "auto" else " --set method=auto"
            raise DataError(f"{where} {rate_model}; solve with --set rate_model={rate_model}{mend}")
        chosen = min(others, key=lambda branch: sum(branch[key] != chosen[key] for key in RATE_SETTINGS))
    held = [key for key in RATE_SETTINGS if key not in varied]
    alike = [branch for branch in branches if all(branch[key] == chosen[key] for key in held)]
    distinct = {tuple(branch[key] for key in varied): branch for branch in [*alike, chosen]}
    return [chosen] if scope.branch else list(distinct.values())


def _across(column: str, branches: list[dict[str, Any]], named_by: Sequence[str]) -> str:
    """SQL for one column a branch, named after the settings that tell the branches apart."""
    parts = []
    for branch in branches:
        name = "_".join([*(str(branch[key]) for key in named_by if len(branches) > 1), column])
        parts.append(f"any_value({column}) FILTER (branch_id = {branch['branch_id']}) AS {quoted(name)}")
    return ", ".join(parts)


def _names(branches: list[dict[str, Any]]) -> list[str]:
    return [branch[key] for branch in branches for key in ("deformation_model", "mag_area") if branch[key]]


def _among(branches: list[dict[str, Any]]) -> str:
    return f"run = $run AND branch_id IN ({', '.join(str(branch['branch_id']) for branch in branches)}) AND {ON_FAULT}"


def branch_note(branches: list[dict[str, Any]]) -> list[str]:
    names = [branch["branch"] for branch in branches]
    return [] if names == ["default"] else [f"From {'branch' if len(names) == 1 else 'branches'} {', '.join(names)}."]


def ruptures(scope: Scope) -> Report:
    """Each rupture's area, magnitude, a-priori rate and solved rate."""
    branches = siblings(scope, ["mag_area"], "segmented")
    generated = scope.records(
        f"SELECT DISTINCT fault FROM internal_inversion WHERE {_among(branches)} AND a_priori_generated"
    )
    return scope.report(
        "Rupture magnitudes and rates",
        f"""
        SELECT fault, rupture, area_km2, {_across("magnitude", branches, ["mag_area"])},
            arg_max(a_priori_rate_per_yr, branch = $branch) FILTER (a_priori_status = 'known') AS a_priori_rate_per_yr,
            any_value(a_priori_status) AS a_priori_status, {_across("rate_per_yr", branches, ["mag_area"])}
        FROM rupture_rate WHERE {_among(branches)}
        GROUP BY rupture_id, fault, rupture, area_km2 ORDER BY rupture_id""",
        stand_ins={"a_priori_rate_per_yr": "a_priori_status"},
        proper_names=_names(branches),
        notes=branch_note(branches)
        + (["Where a fault had no a-priori rates, generated ones are shown."] if generated else []),
    )


def segments(scope: Scope) -> Report:
    """Each segment's event rate, a priori and solved."""
    branches = siblings(scope, ["mag_area"])
    return scope.report(
        "Segment event rates",
        f"""
        SELECT fault, segment, arg_max(a_priori_rate_per_yr, branch = $branch) AS a_priori_rate_per_yr,
            {_across("rate_per_yr", branches, ["mag_area"])}
        FROM segment_rate WHERE {_among(branches)} GROUP BY segment_id, fault, segment ORDER BY segment_id""",
        proper_names=_names(branches),
        notes=branch_note(branches),
    )


def _by_deformation(scope: Scope, item: str) -> Report:
    varied = ["deformation_model", "mag_area"]
    branches = siblings(scope, varied)
    usual = siblings(scope, [])[0]["deformation_model"]
    others = [branch for branch in branches if branch["deformation_model"] != usual]
    if not others:
        raise DataError(f"there is only one deformation model to show; see the report `{item}s`")
    return scope.report(
        f"{item.capitalize()} rates under the other deformation models",
        f"""
        SELECT fault, {item}, {_across("rate_per_yr", others, varied)}
        FROM {item}_rate WHERE {_among(others)} AND fault IN (
            SELECT fault FROM slip_residual WHERE {_among(branches)} GROUP BY fault, segment_id
            HAVING count(DISTINCT (target_mm_yr, sigma_mm_yr)) > 1 OR count(*) < {len(branches)}
        )
        GROUP BY {item}_id, fault, {item} ORDER BY {item}_id""",
        notes=[
            f"Faults whose slip rates are those of {usual} throughout are left out.",
            *branch_note(others),
        ],
    )


def ruptures_by_deformation(scope: Scope) -> Report:
    """Rupture rates under the other deformation models."""
    return _by_deformation(scope, "rupture")


def segments_by_deformation(scope: Scope) -> Report:
    """Segment event rates under the other deformation models."""
    return _by_deformation(scope, "segment")


def sites(scope: Scope) -> Report:
    """Trench rates beside the visible rates that the unsegmented model predicts."""
    branches = siblings(scope, ["mag_area"], "unsegmented")
    return scope.report(
        "Trench sites and the unsegmented model",
        f"""
        SELECT fault, site, segment, observed_rate_per_yr, sigma_per_yr, lower95_per_yr, upper95_per_yr,
            {_across("rate_per_yr", branches, ["mag_area"])}
        FROM site_residual WHERE {_among(branches)}
        GROUP BY site_id, fault, site, segment, observed_rate_per_yr, sigma_per_yr, lower95_per_yr, upper95_per_yr
        ORDER BY site_id""",
        proper_names=_names(branches),
        notes=branch_note(branches),
    )


def unsegmented(scope: Scope) -> Report:
    """Each floating source's size, upper magnitude, rate and moment rate."""
    branches = siblings(scope, ["deformation_model", "mag_area"], "unsegmented")
    relations = list(dict.fromkeys(branch["mag_area"] for branch in branches))
    across = ", ".join(
        f"any_value({column}) FILTER (mag_area = '{name}') AS {f'{name}_' * (len(relations) > 1)}{column}"
        for column in ("magnitude", "rate_per_yr")
        for name in relations
    )
    return scope.report(
        "Unsegmented sources",
        f"""
        SELECT deformation_model, source_name, {across}, area_km2, length_km,
            any_value(moment_rate_nm_yr) AS moment_rate_nm_yr
        FROM source_rate JOIN branch USING (run, branch_id) WHERE {_among(branches)} AND kind = 'floating'
        GROUP BY deformation_model, rupture_id, source_name, area_km2, length_km ORDER BY 1, rupture_id""",
        proper_names=relations,
    )


def mfd(scope: Scope) -> Report:
    """Each fault's magnitude-frequency distribution: the weighted mean with fractiles, or one branch's."""
    mean, by_branch, which = mfd_views(scope)
    columns, view = (
        ("run, branch_id, branch, weight", f"(FROM {by_branch} WHERE branch = $branch)")
        if scope.branch
        else ("run", mean)
    )
    notes = ["Bins are 0.1 wide. Cumulative rates, and their fractiles, include the bin itself."]
    if scope.mapped:
        notes.append("An earthquake counts in full if it breaks any part of the mapped fault.")
    query = f"SELECT * EXCLUDE ({columns}) FROM {view} WHERE run = $run AND {which} ORDER BY ALL"
    return scope.report("Magnitude-frequency distributions", query, notes=notes)


def mfd_views(scope: Scope) -> tuple[str, str, str]:
    """The view of mean distributions, that of each branch's, and the condition that picks the fault in either."""
    if scope.mapped:
        return "internal_parent_mean_mfd", "internal_parent_mfd", ON_PARENTS
    return "fault_mean_mfd", "fault_mfd", ON_FAULT


def mean_ruptures(scope: Scope) -> Report:
    """Each rupture's weighted mean rate over the segmented branches, with its range."""
    query = (
        f"SELECT * EXCLUDE (run, rupture_id) FROM rupture_mean_rate WHERE run = $run AND {ON_FAULT} ORDER BY rupture_id"
    )
    return scope.report("Rupture rates over the logic tree", query)


def mean_segments(scope: Scope) -> Report:
    """Each segment's weighted mean event rate over all branches, with its range."""
    query = (
        f"SELECT * EXCLUDE (run, segment_id) FROM segment_mean_rate WHERE run = $run AND {ON_FAULT} ORDER BY segment_id"
    )
    return scope.report("Segment rates over the logic tree", query)


def branches(scope: Scope) -> Report:
    """The run's branches, their weights, and the settings that differ between them."""
    found = list(map(by_setting, scope.records("FROM branch WHERE run = $run ORDER BY branch_id")))
    varied = [key for key in RATE_SETTINGS if len({branch[key] for branch in found}) > 1]
    columns = ["branch", "weight", "preferred", *varied]
    return Report(
        "Logic-tree branches",
        columns,
        [[branch[name] for name in columns] for branch in found],
        verbatim=True,
    )
