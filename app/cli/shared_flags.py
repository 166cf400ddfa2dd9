"""Flags that several commands take together. A decorator declares each group, and hands it over as one argument."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from faultrates.cli.options import (
    Crs,
    Default,
    Encoding,
    Force,
    Layer,
    Map,
    MapFile,
    NoData,
    Output,
    OutputFormat,
    Unit,
)
from faultrates.cli.output import Destination
from faultrates.schema.settings import split_assignments

Command = Callable[..., None]


def _as_one_argument(name: str, make: Callable[..., Any]) -> Callable[[Command], Command]:
    """A decorator that gives a command the parameters of `make` as flags. It gets what `make` returns as `name`."""
    flags = inspect.signature(make).parameters

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            made = make(**{flag: arguments.pop(flag) for flag in flags})
            command(**arguments, **{name: made})

        own = [one for one in inspect.signature(command).parameters.values() if one.name != name]
        parameters = [*own, *flags.values()]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
        return with_flags

    return decorate


def _destination(*, format: OutputFormat = None, output: Output = None, force: Force = False) -> Destination:
    return Destination(format, output, force)


def _how_to_read(
    *,
    encoding: Encoding = None,
    mapping: Map = None,
    defaults: Default = None,
    units: Unit = None,
    crs: Crs = None,
    layer: Layer = None,
    no_data: NoData = None,
    map_file: MapFile = None,
) -> dict[str, Any]:
    return {
        "encoding": encoding,
        "mapping": split_assignments(mapping or []),
        "defaults": split_assignments(defaults or []),
        "units": split_assignments(units or []),
        "crs": crs,
        "layer": layer,
        "no_data": no_data or (),
        "map_file": map_file,
    }


#: --format, --output and --force. They are checked first, so that a bad --output stops the command before it acts.
writes_a_table = _as_one_argument("destination", _destination)
#: The flags that say how to read a user's files, as the verbs take them.
reads_files = _as_one_argument("how_to_read", _how_to_read)
