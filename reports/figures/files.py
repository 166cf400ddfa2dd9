"""Writing a figure to a file of its own."""

from pathlib import Path

from matplotlib.figure import Figure

from faultrates.catalog.storage.files import refuse_to_overwrite, whole_file
from faultrates.reports.figures import style
from faultrates.schema.problems import UsageError


def check(path: Path, *, force: bool) -> None:
    """Refuse a file of the wrong kind, or one that is already there, before any time goes into drawing."""
    if path.suffix.lower() not in style.SUFFIXES:
        raise UsageError(f"a figure's file must end in {', '.join(style.SUFFIXES)}")
    refuse_to_overwrite(path, force=force)


def write(figure: Figure, path: Path, *, force: bool) -> None:
    """Write it whole or not at all, in the format that the file's suffix names."""
    with whole_file(path, force=force) as scratch:
        style.save(figure, scratch, path.suffix[1:].lower())
