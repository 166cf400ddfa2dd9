"""From a catalog of earthquakes to a rate, a b-value and a background."""

import logging
from collections.abc import Mapping

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Report, Scope
from faultrates.reports.tables import observed as observed_tables
from faultrates.reports.tables import regions as region_tables
from faultrates.schema.description import HISTORY_SCHEMA
from faultrates.schema.limits import WHOLE_STUDY
from faultrates.schema.problems import DataError, UsageError, listing
from faultrates.schema.rules.earthquakes import CONVERTED, doubt_about_scales
from faultrates.schema.settings import (
    DEFAULTS,
    SeismicitySettings,
    Value,
    parse_fixed,
    select,
    show_value,
    split_assignments,
)
from faultrates.schema.tables import INPUTS
from faultrates.solver.methods.choice import solves_faults_together
from faultrates.solver.store.other_sources import keeping_listed_rates
from faultrates.solver.store.vocabulary import VOCABULARY, usual_settings
from faultrates.solver.workflows import background, seismicity_doubts
from faultrates.solver.workflows import seismicity as workflow
from faultrates.solver.workflows.editing import StudyEditor
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_valid, warn_of_options

log = logging.getLogger(__name__)

#: The settings that the rate and the b-value depend on.
_OF_THE_LAW = ("decluster", "foreshock_window", "max_depth_km", "end_year", "magnitude_step")
_SCALES = """SELECT magnitude_type, count(*) FROM earthquake_detail JOIN internal_earthquake USING (earthquake)
WHERE observed_region = $region AND mainshock AND complete AND magnitude_type IS NOT NULL GROUP BY ALL ORDER BY ALL"""
#: The sources that a grid must leave room for, and those that the targets must.
_NOT_INVERTED = """SELECT fault FROM fault WHERE fault_type = 'b' UNION SELECT fault FROM stated_source
UNION SELECT fault FROM floating_source WHERE magnitude IS NOT NULL
UNION SELECT shear_zone FROM shear_zone UNION SELECT grid_source FROM grid_source WHERE grid_source <> $grid"""
_ALL_SOURCES = f"SELECT fault FROM segment UNION {_NOT_INVERTED}"


def seismicity(
    database: PathLike,
    *,
    region: str | None = None,
    settings: Mapping[str, object] | None = None,
    save_grid: str | None = None,
    save_targets: bool = False,
    run: str = runs.DEFAULT_RUN,
    author: str | None = None,
    force: bool = False,
) -> Report:
    """Decluster the table earthquake, and find a region's rate and b-value. The report total-mfd then shows them.

    Args:
        database: The catalog's path.
        region: Name of a polygon, or "all". The default is the setting study_region, or else "all".
        settings: Choices of method, such as {"decluster": "none"} or {"kernel": "adaptive"}.
        save_grid: Smooth the earthquakes into a grid of this name, which leaves room for the other sources.
        save_targets: Put the fitted rates into the table target_mfd, for a system inversion to aim at.
        run: The run whose sources a grid or the targets leave room for.
        author: Who made the change. The default is $FAULTRATES_AUTHOR, or else your login.
        force: Replace a grid of that name, or targets that were saved before.

    Returns:
        One row, with min_magnitude, rate_per_yr above it and b_value, and the sigma and 95% bounds of both.

    Raises:
        DataError: There are too few earthquakes or no rows of completeness, or a grid needs a run and there is none.
        UsageError: There is no such region or setting.

    Example:
        >>> import pandas as pd
        >>> magnitudes = [4.0, 4.3, 4.1, 5.2, 4.0, 4.6, 4.2, 4.1, 4.8, 4.0, 4.4, 4.2]
        >>> events = pd.DataFrame({"year": range(2001, 2013), "lon": 7.6, "lat": 47.5, "magnitude": magnitudes})
        >>> periods = pd.DataFrame({"min_magnitude": [4.0], "since_year": [2001]})
        >>> faultrates.init("observed.duckdb", {"earthquake": events, "completeness": periods})
        >>> law = faultrates.seismicity("observed.duckdb", settings={"end_year": 2013}, save_grid="Background")
    """
    fixed = parse_fixed("seismicity", settings, VOCABULARY)
    if save_grid is not None and (save_targets or not save_grid.strip()):
        raise UsageError(
            "save the targets first, then solve, and then save the grid, which takes what the faults leave"
            if save_targets
            else "the grid's name is blank"
        )
    grid = " ".join((save_grid or "").split())
    with open_catalog(database, write=True) as catalog:
        require_valid(catalog)
        values = runs.study_settings(catalog, VOCABULARY) | fixed
        chosen = select(SeismicitySettings, values)
        scope = Scope(catalog, run, region=_chosen_region(catalog, region, values["study_region"]))
        _warn_of_idle_choices(fixed, chosen, bool(grid), save_targets, run)
        editor = StudyEditor(catalog) if grid or save_targets else None
        others = _run_of_other_sources(scope, grid) if editor else None
        if editor and not force:
            _refuse_to_replace(editor, scope, grid)
        _warn_of_choices_not_repeated(scope, fixed, values)
        found = workflow.estimate(catalog, scope.region or WHOLE_STUDY, chosen)
        workflow.store(catalog, found, chosen)
        scales = doubt_about_scales(types := dict(catalog.rows(_SCALES, region=found.region)))
        if converted := [f"{count:,} as {name}" for name, count in types.items() if name.startswith(CONVERTED)]:
            log.info("By the table magnitude_conversion, these count: %s", ", ".join(converted))
        for doubt in filter(None, [scales, *seismicity_doubts.doubts(found, chosen)]):
            log.warning("%s", doubt)
        if editor and grid:
            saved = background.with_grid(editor.study, catalog, others, found, grid, chosen)
            editor.commit(saved.study, f"Smooth the earthquakes of {found.region} into the grid {grid}", author)
            if values["study_region"] not in (None, found.region):
                log.warning("solve leaves out the part of the grid that is outside %s", values["study_region"])
        elif editor:
            saved = background.with_targets(editor.study, catalog, others, found, chosen)
            editor.commit(saved.study, f"Take targets from the earthquakes of {found.region}", author)
        if editor:
            use = "" if grid or solves_faults_together(usual_settings(catalog)) else " --set method=system"
            log.info("%s", " ".join([*saved.notes, f"`{scope.command('solve')}{use}` puts this to use."]))
        return observed_tables.seismicity(scope)


def _chosen_region(catalog: Database, asked: str | None, study_region: Value) -> str:
    polygons = catalog.column("SELECT region FROM region")
    if asked is None:
        return str(study_region) if study_region in polygons else WHOLE_STUDY
    Scope(catalog, region=asked).check(solved=False)
    if asked not in (*polygons, WHOLE_STUDY):
        raise UsageError(f"{asked!r} is a group of faults, but earthquakes can be counted only in a polygon")
    return asked


def _warn_of_idle_choices(
    fixed: Mapping[str, Value], settings: SeismicitySettings, grid: bool, targets: bool, run: str
) -> None:
    needs = {
        ("foreshock_window",): (settings.decluster == "gardner_knopoff", "declustering by gardner_knopoff"),
        ("kernel", "grid_", "thinning_km"): (grid, "--save-grid"),
        ("kernel_km",): (not grid or settings.kernel == "fixed", "kernel=fixed"),
        ("kernel_neighbours",): (not grid or settings.kernel == "adaptive", "kernel=adaptive"),
        ("target_",): (targets, "--save-targets"),
    }
    for starts, (is_met, what) in needs.items():
        for key in [key for key in fixed if key.startswith(starts) and not is_met]:
            log.warning("the setting %s has no effect without %s", key, what)
    if run != runs.DEFAULT_RUN and not (grid or targets):
        warn_of_options(["run"], "without --save-grid or --save-targets")


def _warn_of_choices_not_repeated(scope: Scope, fixed: Mapping[str, Value], values: Mapping[str, Value]) -> None:
    """--set holds for one call, but a user may expect the next to go on from there."""
    last = scope.value("SELECT settings FROM internal_seismicity WHERE observed_region = $region")
    before = split_assignments((last or "").split(";"))
    if lost := [
        f"{key}={before[key]}"
        for key in _OF_THE_LAW
        if key in before
        and key not in fixed
        and values[key] == DEFAULTS[key]
        and before[key] != show_value(values[key])
    ]:
        log.warning(
            "the last estimate had %s, but this one has not: --set holds for one call, and the table setting for all",
            listing(lost),
        )


def _refuse_to_replace(editor: StudyEditor, scope: Scope, grid: str) -> None:
    if grid and grid in set(editor.study["grid_source"]["grid_source"]):
        raise DataError(f"there is already a grid {grid!r}; choose another name, or pass --force to replace it")
    if not grid and background.saved_targets(editor.study, scope.region or WHOLE_STUDY).any():
        raise DataError(f"targets have been saved for {scope.region} before; pass --force to replace them")


def _run_of_other_sources(scope: Scope, grid: str) -> str | None:
    """The run that says what the other sources give; or None if the study has none to leave room for."""
    catalog = scope.database
    query = f"{_ALL_SOURCES if grid else _NOT_INVERTED} UNION {keeping_listed_rates(catalog)} ORDER BY 1"
    if not (others := catalog.column(query, grid=grid)):
        if scope.run != runs.DEFAULT_RUN and not scope.has_results:
            warn_of_options(["run"], "since the study has no other sources")
        return None
    if not scope.has_results:
        raise DataError(
            f"room must be left for the earthquakes of {listing(others, 4)}; run `{scope.command('solve')}` first"
        )
    runs.require_run(catalog, scope.run)
    if _is_stale_beside(catalog, scope.run, grid):
        raise DataError(
            f"room must be left for the other sources, but the inputs have changed since run {scope.run!r} was "
            f"solved; run `{runs.command_to_repeat(catalog, scope.run)}` first"
        )
    runs.warn_if_incomplete(catalog, scope.run)
    for note in region_tables.unplaced(scope):
        log.warning("%s So no room is left for their earthquakes, which may be counted twice", note)
    return scope.run


def _is_stale_beside(catalog: Database, run: str, grid: str) -> bool:
    """Whether a run is stale for any other reason than that this grid, or with no grid the targets, were saved."""
    if not runs.is_stale(catalog, run):
        return False
    solved = catalog.value("SELECT revision FROM internal_run WHERE run = $run", run=run)
    for name, table in INPUTS.items():
        is_ours = "grid_source = $grid" if "grid_source" in table.key else "false"
        is_ours = "true" if name == "target_mfd" and not grid else is_ours
        if catalog.value(
            f"""SELECT count(*) FROM {HISTORY_SCHEMA}.{name}
            WHERE greatest(added_in, removed_in) > $solved AND ({table.affects_results}) AND NOT {is_ours}""",
            solved=solved,
            grid=grid,
        ):
            return True
    return False
