"""A file that keeps the --map, --default, --unit and --match of an import, so that it can be done again."""

import tomllib
from dataclasses import replace
from pathlib import Path

from faultrates.catalog.readers.grid import decode, read_bytes
from faultrates.catalog.readers.interface import ReadOptions
from faultrates.schema.problems import DataError, Problem
from faultrates.schema.text import cell_text

_PARTS = ("map", "default", "unit", "match")
_EXAMPLE = 'write [map], [default], [unit] or [match] on a line, and under it lines such as segment = "sec_name"'


def with_map_file(options: ReadOptions, path: Path) -> ReadOptions:
    """The options with those of a TOML file. Where both name a field, the options win."""
    try:
        document = tomllib.loads(decode(read_bytes(path, path.name), path.name, None, []))
    except tomllib.TOMLDecodeError as error:
        raise DataError([Problem(f"is not TOML: {error}; {_EXAMPLE}", path.name)]) from None
    parts: dict[str, dict[str, str]] = {name: {} for name in _PARTS}
    for name, part in document.items():
        if name not in _PARTS or not isinstance(part, dict):
            raise DataError([Problem(f"has {name!r}, which is none of its parts; {_EXAMPLE}", path.name)])
        for key, value in part.items():
            if isinstance(value, dict | list):
                raise DataError(
                    [Problem(f"gives {key} more than one value; put a name with a dot in quotes", path.name)]
                )
            parts[name][key] = cell_text(value)
    return replace(
        options,
        mapping={**parts["map"], **options.mapping},
        defaults={**parts["default"], **options.defaults},
        units={**parts["unit"], **options.units},
        matches={**parts["match"], **options.matches},
    )
