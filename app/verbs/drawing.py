"""Figures and the HTML report. Matplotlib loads only when one is asked for."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultrates.catalog.runs import DEFAULT_RUN
from faultrates.catalog.storage.files import as_path, refuse_to_overwrite, whole_file
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.report import Scope
from faultrates.schema.problems import UsageError
from faultrates.verbs import PathLike
from faultrates.verbs.supplying import FromTheSolver
from faultrates.verbs.validation import warn_of_options

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    database: PathLike,
    figure: str,
    output: PathLike | None = None,
    *,
    run: str = DEFAULT_RUN,
    branch: str | None = None,
    fault: str | None = None,
    forecast: str | None = None,
    min_magnitude: float | None = None,
    region: str | None = None,
    rupture: str | int | None = None,
    parent: str | None = None,
    context: PathLike | None = None,
    force: bool = False,
) -> "Figure":
    """Draw one figure.

    Args:
        database: The catalog's path.
        figure: Which one, such as "ruptures" or "mfd". `faultrates plot DB` lists them.
        output: A .png, .svg or .pdf file to write it to.
        run: Name of the run. A catalog that has just one needs none.
        branch: One branch of the logic tree, as the report `branches` names it.
        fault: Name of the fault. Most figures need one, if the study has several.
        forecast: Name of a forecast, such as "2027+30". The default is the latest.
        min_magnitude: Count only earthquakes above this moment magnitude.
        region: Name of a region, or of a group of faults.
        rupture: For the figure "one-rupture", its name or its rupture_id.
        parent: The mapped fault that slips, for the figure "stress". It is another word for `fault`.
        context: A GIS file of lines or polygons to draw behind maps, in place of the coastlines; or "none".
        force: Overwrite a file that is already there.

    Returns:
        A matplotlib Figure, which you can go on changing.

    Raises:
        DataError: There is no such run, or the file exists.
        UsageError: No figure, branch, fault, forecast or region has that name.

    Example:
        >>> figure = faultrates.plot("study.duckdb", "ruptures", "garlock.png", fault="Garlock")
    """
    from faultrates.reports.figures import files, fonts, registry

    if output:
        files.check(as_path(output), force=force)
    if parent is not None and fault is not None:
        raise UsageError("--parent and --fault both name the fault to draw; give one")
    fault = fault if parent is None else parent
    with open_catalog(database) as catalog:
        scope = Scope(
            catalog, run, branch, fault, forecast, min_magnitude, region, None if rupture is None else str(rupture)
        )
        scope = replace(scope, context=_context_lines(context), supplier=FromTheSolver())
        idle = [name for name, takers in registry.TAKERS.items() if figure not in takers]
        if figure == "map" and not scope.forecasts:
            idle.append("min_magnitude")
        warn_of_options([name for name in idle if getattr(scope, name) is not None], f"on the figure {figure}")
        scope = replace(scope, forecast=None if "forecast" in idle else forecast)
        warn_of_options(
            ["run"] if figure in registry.WITH_NO_RUN and run != DEFAULT_RUN else [],
            f"on the figure {figure}",
        )
        needs_a_run = figure in registry.OF_A_FAULT | registry.OF_THE_STUDY
        scope.check(solved=scope.has_results if figure == "strain" else needs_a_run)
        drawn = registry.draw(scope, figure)
    fonts.cover_every_script(drawn)
    if output:
        files.write(drawn, as_path(output), force=force)
    return drawn


def html(
    database: PathLike,
    output: PathLike | None = None,
    *,
    run: str = DEFAULT_RUN,
    branch: str | None = None,
    fault: str | None = None,
    forecast: str | None = None,
    min_magnitude: float | None = None,
    region: str | None = None,
    context: PathLike | None = None,
    sheet: bool = False,
    force: bool = False,
) -> Path:
    """Write a run's report, with its figures, as one HTML page that opens offline.

    Args:
        database: The catalog's path.
        output: The file to write. The default is beside the catalog, and named after it.
        run: Name of the run. A catalog that has just one needs none.
        branch: One branch of the logic tree, as the report `branches` names it.
        fault: Name of one fault. The default is all of them.
        forecast: Name of a forecast, such as "2027+30". The default is the latest.
        min_magnitude: Count only earthquakes above this moment magnitude.
        region: Name of a region, or of a group of faults.
        context: A GIS file of lines or polygons to draw behind maps, in place of the coastlines; or "none".
        sheet: Write the sheet of one mapped fault, which prints on two pages, in place of the whole report.
        force: Overwrite a file that is already there.

    Returns:
        The page's path.

    Raises:
        DataError: There is no such run, or the file exists.
        UsageError: No branch, fault, forecast or region has that name.

    Example:
        >>> faultrates.html("study.duckdb", fault="Garlock").name
        'study.html'
    """
    from faultrates.reports.page.render import render, render_sheet

    path = as_path(output or Path(database).with_suffix(".html" if run == DEFAULT_RUN else f".{Path(run).name}.html"))
    if sheet:
        warn_of_options([name for name, value in {"branch": branch, "region": region}.items() if value], "on a sheet")
        path = path if output else path.with_suffix(f".{re.sub(r'[^-0-9A-Za-z]+', '_', fault or 'fault')}.html")
    refuse_to_overwrite(path, force)
    with open_catalog(database) as catalog:
        catalog.hides_its_folder = True
        scope = Scope(catalog, run, branch, fault, forecast, min_magnitude, region, context=_context_lines(context))
        page = (render_sheet if sheet else render)(replace(scope, supplier=FromTheSolver()))
    with whole_file(path, force=force) as scratch:
        scratch.write_text(page, "utf-8")
    return path


def _context_lines(context: PathLike | None) -> list[Any] | None:
    if context is None:
        return None
    from faultrates.catalog.readers.gis.context import read_context

    return [] if str(context).casefold() == "none" else read_context(as_path(context))
