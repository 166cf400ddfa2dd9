"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from faultrates.cli.hints import note_the_catalog


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"


Catalog = Annotated[Path, Argument(metavar="DB", help="The catalog file.", callback=note_the_catalog)]
InputTable = Annotated[str, Argument(metavar="TABLE", help="An input table, as `faultrates tables` lists them.")]
OutputFormat = Annotated[Format | None, Option("--format", help="Default: from --output's ending, else table.")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write here, not to the screen.")]
Force = Annotated[bool, Option("--force", help="Overwrite what is there.")]
Run = Annotated[str, Option("--run", metavar="NAME", help="Name of the run.")]
Branch = Annotated[str | None, Option("--branch", metavar="NAME", help="One branch; `report DB branches` lists them.")]
FaultName = Annotated[
    str | None, Option("--fault", "--parent", metavar="NAME", help="One fault or system, or a mapped fault in one.")
]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Fix a setting on every branch.")]
Keep = Annotated[
    str, Option("--keep", metavar="WHAT", help="all; or summaries: the mean, and each branch's rates by mapped fault.")
]
NoTree = Annotated[bool, Option("--no-tree", help="One branch, with the catalog's settings.")]
Where = Annotated[list[str] | None, Option("--where", "-w", metavar="COLUMN=VALUE", help="Pick rows.")]
Message = Annotated[str | None, Option("--message", "-m", help="Why, for the history.")]
Author = Annotated[str | None, Option("--author", help="Default: $FAULTRATES_AUTHOR, else your login.")]
TableName = Annotated[str | None, Option("--table", metavar="TABLE", help="The table that the file holds.")]
Encoding = Annotated[str | None, Option("--encoding", help="Code page of text that is not Unicode, such as cp1250.")]
Seed = Annotated[int, Option("--seed", metavar="S", help="The same seed gives the same result.")]
Forecast = Annotated[str | None, Option("--forecast", metavar="NAME", help="Such as 2027+30. Default: the latest.")]
MinMagnitude = Annotated[float | None, Option("--min-magnitude", metavar="M", help="One of the forecast's thresholds.")]
Map = Annotated[
    list[str] | None,
    Option("--map", metavar="FIELD=COLUMN", help="The column or property that holds a field; #3 is the third."),
]
Default = Annotated[
    list[str] | None, Option("--default", metavar="FIELD=VALUE", help="For the rows or features that lack it.")
]
Unit = Annotated[
    list[str] | None, Option("--unit", metavar="FIELD=UNIT", help="If its heading does not say, as in depth_km=m.")
]
MapFile = Annotated[
    Path | None, Option("--map-file", metavar="FILE", help="TOML with [map], [default], [unit] and [match].")
]
Layer = Annotated[str | None, Option("--layer", metavar="NAME", help="The layer or sheet, if the file has several.")]
NoData = Annotated[list[float] | None, Option("--no-data", metavar="NUMBER", help="Read it as a blank, such as -999.")]
SkipErrors = Annotated[bool, Option("--skip-errors", help="Leave out, and list, the rows or features with errors.")]
Jump = Annotated[float, Option("--jump-km", metavar="KM", help="GIS: link segments whose ends are this close.")]
Crs = Annotated[str | None, Option("--crs", metavar="CRS", help="GIS: such as EPSG:32611, if the file does not say.")]
MinMagnitudes = Annotated[
    list[float] | None, Option("--min-magnitude", metavar="M", help="A threshold; repeat it. Default: 6.7, 7, 7.5, 8.")
]
Region = Annotated[str | None, Option("--region", metavar="NAME", help="A region, or a group of faults.")]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", help="Local processes. Default: all cores, if it pays.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, to work on its cluster.")
]
