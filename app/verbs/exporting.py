"""Writing a catalog's inputs or results to other files."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from faultrates.catalog import runs
from faultrates.catalog.history import revisions
from faultrates.catalog.history.stamps import Stamp
from faultrates.catalog.readers.sites import read_sites
from faultrates.catalog.runs import DEFAULT_RUN
from faultrates.catalog.storage.files import as_path, whole_file, whole_folder
from faultrates.catalog.storage.opening import open_catalog
from faultrates.reports.exports import (
    csep,
    geojson,
    input_files,
    map_layers,
    openquake,
    openquake_job,
    opensha,
    result_files,
)
from faultrates.reports.report import Scope
from faultrates.schema.problems import UsageError, listing, suggest
from faultrates.solver.store.vocabulary import VOCABULARY
from faultrates.verbs import PathLike
from faultrates.verbs.validation import require_between, valid_editor, warn_of_options

log = logging.getLogger(__name__)

#: An export of more ruptures than this points to `condense`.
MANY_RUPTURES = 50_000


@dataclass(frozen=True)
class Export:
    #: Takes a scope and a path; and for OpenQuake, the user's choices.
    write: Callable[..., None]
    #: The endings that its file may have; none for a folder.
    suffixes: tuple[str, ...] = ()
    #: Which of the options run, branch and forecast it takes.
    options: tuple[str, ...] = ("run", "branch", "forecast")
    #: For a folder: given the scope and the folder, the files there that an earlier export of this kind has written.
    earlier: Callable[[Scope, Path], list[Path]] = lambda scope, folder: []


def _input_folder(scope: Scope, path: Path) -> None:
    input_files.write_input_folder(revisions.read_inputs(scope.database), Stamp.of(scope.database), path)


def _input_workbook(scope: Scope, path: Path) -> None:
    input_files.write_input_workbook(revisions.read_inputs(scope.database), Stamp.of(scope.database), path, VOCABULARY)


def _map(scope: Scope, path: Path) -> None:
    editor = valid_editor(scope.database)
    map_layers.write_map(editor.with_subsections_in_step(editor.study), path)


EXPORTS = {
    "csv": Export(_input_folder, options=()),
    "xlsx": Export(_input_workbook, (".xlsx",), options=()),
    "map": Export(_map, (".gpkg", ".geojson", ".json"), options=()),
    "results-csv": Export(result_files.write_result_csv, (), ("run",), partial(result_files.earlier_files, ".csv")),
    "results-parquet": Export(
        result_files.write_result_parquet, (), ("run",), partial(result_files.earlier_files, ".parquet")
    ),
    "results-xlsx": Export(result_files.write_result_workbook, (".xlsx",), options=("run",)),
    "opensha": Export(opensha.write_solution, (".zip",), options=("run", "branch")),
    "openquake": Export(openquake.write_model, earlier=lambda _, folder: openquake_job.earlier_files(folder)),
    "geojson": Export(geojson.write_segments, (".geojson", ".json")),
    "csep": Export(csep.write_forecast, (".dat", ".txt")),
    "csep-centred": Export(csep.write_centred_forecast, (".dat", ".txt")),
}
_BY_SUFFIX = {".xlsx": "xlsx", ".xls": "xlsx", ".zip": "opensha", ".geojson": "geojson", ".dat": "csep", ".gpkg": "map"}


def export(
    database: PathLike,
    path: PathLike,
    *,
    as_: str | None = None,
    run: str = DEFAULT_RUN,
    branch: str | None = None,
    forecast: str | None = None,
    region: str | None = None,
    years: float | None = None,
    min_rate: float | None = None,
    sites: PathLike | None = None,
    force: bool = False,
) -> None:
    """Write the input tables, a run's results, or a model for a hazard code.

    Args:
        database: The catalog's path.
        path: The file or folder to write.
        as_: "csv" or "xlsx" for the inputs, or "map" for the mapped faults and trenches as a GeoPackage or GeoJSON;
            "results-csv", "results-parquet" or "results-xlsx"; or "opensha", "openquake", "geojson", "csep" or
            "csep-centred" for a model. The default follows from the ending of `path`.
        run: Name of the run. A catalog that has just one needs none.
        branch: One branch. The default is the weighted mean; for OpenQuake, "all" gives the whole tree.
        forecast: For OpenQuake and CSEP, write the rates of this forecast, such as "2027+30", in place of the long-term
            ones.
        region: For CSEP, the region to cut the grid to.
        years: For OpenQuake, the investigation time. The default is the forecast's window, or else 1.
        min_rate: For OpenQuake, leave out the ruptures whose yearly rate is below this, and say what is lost.
        sites: For OpenQuake, a CSV file with the columns longitude and latitude, and perhaps vs30 in m/s, z1pt0 in m
            and z2pt5 in km. The default is a grid over the model.
        force: Overwrite a file that is already there. In a folder, nothing is left of an earlier export of this kind.

    Raises:
        DataError: The file exists, there is no such run, or the format needs geometry that the study lacks.
        UsageError: There is no such format, or it does not take that path or option.

    Example:
        >>> faultrates.export("study.duckdb", "inputs.xlsx")
    """
    path = as_path(path)
    as_ = as_ or _BY_SUFFIX.get(path.suffix.lower(), "csv")
    if as_ not in EXPORTS:
        raise UsageError(f"cannot export as {as_!r}; {suggest(as_, EXPORTS)}")
    kind = EXPORTS[as_]
    if region and not as_.startswith("csep"):
        raise UsageError("only a csep export takes a region")
    if as_ != "openquake" and any(value is not None for value in (years, min_rate, sites)):
        raise UsageError("only an export as openquake takes --years, --min-rate or --sites")
    if forecast and as_ == "opensha":
        raise UsageError("OpenSHA's format holds only long-term rates; leave out --forecast, or export as openquake")
    given = {"run": run != DEFAULT_RUN, "branch": branch, "forecast": forecast}
    warn_of_options([name for name in given if given[name] and name not in kind.options], f"on an export as {as_}")
    if kind.suffixes and path.suffix.lower() not in kind.suffixes:
        raise UsageError(f"{as_} is written to a file that ends in {kind.suffixes[0]}")
    if not kind.suffixes and path.suffix.lower() in (".csv", ".parquet", ".xlsx", ".zip", ".xml"):
        raise UsageError(f"{as_} is written as several files; name a folder, such as {path.with_suffix('')}")
    choices = [_openquake_choices(path, years, min_rate, sites)] if as_ == "openquake" else []
    with open_catalog(database) as catalog:
        branch = branch if "branch" in kind.options else None
        scope = Scope(catalog, run, branch, forecast=forecast if "forecast" in kind.options else None, region=region)
        whole_tree = as_ == "openquake" and branch == openquake.ALL_BRANCHES
        (replace(scope, branch=None) if whole_tree else scope).check(solved="run" in kind.options)
        with (whole_file if kind.suffixes else whole_folder)(path, force=force) as scratch:
            kind.write(scope, scratch, *choices)
            outdated = [file for file in kind.earlier(scope, path) if not (scratch / file.name).exists()]
        for file in outdated:
            file.unlink()
        if outdated:
            log.info("Removed what was left of the earlier export: %s", listing((file.name for file in outdated), 4))
        if as_ in ("openquake", "opensha"):
            _point_to_condense(scope)
    log.info("Wrote %s", path)


def _point_to_condense(scope: Scope) -> None:
    count = scope.value("SELECT count(*) FROM internal_source WHERE run = $run AND whole_segments")
    if count > MANY_RUPTURES and not runs.condensed_from(scope.database, scope.run):
        log.info(
            "A hazard code will be slow on %s ruptures. `%s --to small --max-ruptures %d` makes a run on fewer, which "
            "keeps each fault's rates",
            f"{count:,}",
            scope.command("condense"),
            round(count // 10, -3),
        )


def _openquake_choices(
    path: Path, years: float | None, min_rate: float | None, sites: PathLike | None
) -> openquake.Choices:
    if years is not None:
        require_between("years", years, math.ulp(0), 1e5)
    if min_rate is not None:
        require_between("min-rate", min_rate, 0, 1)
    return openquake.Choices(path, years, min_rate, None if sites is None else read_sites(as_path(sites)))
