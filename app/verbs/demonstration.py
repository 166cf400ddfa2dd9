"""A bundled study, from nothing to its report."""

import logging
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from faultrates.catalog.storage.files import as_path, refuse_to_overwrite
from faultrates.schema.problems import UsageError, suggest
from faultrates.verbs import PathLike, drawing, forecasting, solving, studies

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Demonstration:
    #: The start, the length and the fixed settings of each published forecast.
    forecasts: list[tuple[int, int, dict[str, str]]]
    #: The reports to print, each with its forecast if that is not the last.
    reports: dict[str, str | None]
    sampled: bool = False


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
}


def demo(folder: PathLike = "faultrates-demo", *, study: str = "ucerf2", force: bool = False) -> Path:
    """Solve, forecast and report on a bundled study.

    Args:
        folder: Where to put the catalog and its HTML report.
        study: "ucerf2" or "wg99".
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
    refuse_to_overwrite(database.with_suffix(".html"), force)
    steps, last = count(1), len(plan.forecasts) + 3

    def tell(verb: str, options: str = "") -> None:
        log.info("%s", f"[{next(steps)}/{last}] faultrates {verb} {database} {options}".strip())

    tell("init", f"--from {study}")
    studies.init(database, study, force=force)
    tell("sample" if plan.sampled else "solve")
    (solving.sample if plan.sampled else solving.solve)(database)
    for start, years, settings in plan.forecasts:
        tell(
            "forecast",
            f"--start {start} --years {years}" + "".join(f" --set {key}={value}" for key, value in settings.items()),
        )
        forecasting.forecast(database, start, years, settings=settings)
    tell("report", "html")
    drawing.html(database, force=force)
    return database
