"""A bundled study, from nothing to its report."""

import logging
import shlex
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from pathlib import Path

from faultrates.catalog.storage.files import as_path, refuse_to_overwrite
from faultrates.catalog.storage.opening import open_catalog
from faultrates.schema.problems import UsageError, suggest
from faultrates.verbs import PathLike, drawing, exporting, forecasting, networks, solving, studies

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Demonstration:
    #: The start, the length and the fixed settings of each forecast.
    forecasts: list[tuple[int, int, dict[str, str]]]
    #: The reports to print, each with its forecast if that is not the last.
    reports: dict[str, str | None]
    sampled: bool = False
    #: The bundled GIS file that it starts from, if any. It is then connected, and ends with a job for OpenQuake.
    layer: str | None = None
    #: What the reader must know of it, which its page says too.
    caveat: str | None = None


DEMONSTRATIONS = {
    "ucerf2": Demonstration(
        [(2007, 5, {}), (2007, 30, {})],
        dict.fromkeys(["table3", "table4", "n-table4"])
        | dict.fromkeys(["n-table5", "n-table6"], "2007+5")
        | dict.fromkeys(["table12", "published-summary"]),
    ),
    "wg99": Demonstration(
        [
            (2000, 30, {"probability_model": "poisson"}),
            (2000, 30, {"probability_model": "bpt", "clock_change": "false"}),
            (2000, 30, {"probability_model": "bpt", "clock_change": "true"}),
            (2000, 30, {}),
        ],
        dict.fromkeys(["source-rates", "segment-rates", "probability-fractiles", "sensitivity", "published-summary"]),
        sampled=True,
    ),
    "network": Demonstration(
        [(2030, 30, {"probability_model": "ucerf3", "history_start_year": "1800"})],
        dict.fromkeys(["systems", "parent-probabilities"]),
        layer="invented_faults.geojson",
        caveat="these faults and all their data are invented, to show how faultrates works. They are drawn on the "
        "Kerguelen Islands only to have a coast",
    ),
}


def demo(folder: PathLike = "faultrates-demo", *, study: str = "ucerf2", force: bool = False) -> Path:
    """Solve, forecast and report on a bundled study.

    Args:
        folder: Where to put the catalog and its HTML report.
        study: "ucerf2"; "wg99"; or "network", for invented faults that go from a map to a job for OpenQuake.
        force: Overwrite a file that is already there.

    Returns:
        The catalog's path.

    Raises:
        DataError: The folder already has that study.
        UsageError: There is no such study.

    Example:
        >>> faultrates.demo("demo").name
        'ucerf2.duckdb'
    """
    if study not in DEMONSTRATIONS:
        raise UsageError(f"there is no bundled study {study!r}; {suggest(study, DEMONSTRATIONS)}")
    plan, database = DEMONSTRATIONS[study], as_path(folder) / f"{study}.duckdb"
    layer, model = database.with_name(plan.layer) if plan.layer else None, database.with_name(f"{study}-openquake")
    for path in [database, database.with_suffix(".html"), *([layer, model] if layer else [])]:
        refuse_to_overwrite(path, force)
    steps, last = count(1), len(plan.forecasts) + (5 if layer else 3)

    def tell(verb: str, options: str = "") -> None:
        log.info("%s", f"[{next(steps)}/{last}] faultrates {verb} {database} {options}".strip())

    if plan.caveat:
        log.warning("%s", plan.caveat)
    if layer:
        layer.parent.mkdir(parents=True, exist_ok=True)
        layer.write_bytes((files("faultrates.seed_data") / study / layer.name).read_bytes())
    tell("init", f"--from {layer or study}")
    studies.init(database, layer or study, force=force)
    if plan.caveat:
        with open_catalog(database, write=True) as catalog:
            catalog.set_info("caveat", plan.caveat)
    if layer:
        tell("connect")
        networks.connect(database)
    tell("sample" if plan.sampled else "solve")
    (solving.sample if plan.sampled else solving.solve)(database)
    for start, years, settings in plan.forecasts:
        tell(
            "forecast",
            f"--start {start} --years {years}"
            + "".join(f" --set {key}={shlex.quote(str(value))}" for key, value in settings.items()),
        )
        forecasting.forecast(database, start, years, settings=settings)
    tell("report", "html")
    drawing.html(database, force=force)
    if layer:
        tell("export", f"{model} --as openquake --years 50")
        exporting.export(database, model, as_="openquake", years=50, force=force)
    return database
