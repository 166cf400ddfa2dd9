"""Checks that come before any computation."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

from faultrates.catalog import runs
from faultrates.catalog.storage.database import Database
from faultrates.schema.problems import UsageError, listing, raise_errors

if TYPE_CHECKING:
    from faultrates.solver.workflows.editing import StudyEditor

log = logging.getLogger(__name__)

MIN_MAGNITUDES = (6.7, 7.0, 7.5, 8.0)


def require_valid(catalog: Database) -> None:
    """Validate and record the inputs, unless their hash shows that this has been done."""
    if not runs.is_validated(catalog) or runs.has_outdated_ruptures(catalog) or runs.may_be_out_of_step(catalog):
        from faultrates.solver.workflows.editing import StudyEditor

        StudyEditor(catalog).require_valid()


def valid_editor(catalog: Database) -> "StudyEditor":
    """Edits made by SQL are checked, but not recorded, since that would store something."""
    from faultrates.solver.workflows.editing import StudyEditor

    editor = StudyEditor(catalog)
    if not runs.is_validated(catalog):
        raise_errors(editor.problems(editor.study))
    return editor


def require_between(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        start = "above 0, up" if 0 < least < 1e-300 else f"from {least:,.10g}"
        raise UsageError(f"{name} cannot be {value:g}; give a number {start} to {most:,.10g}")


def thresholds(min_magnitudes: float | Sequence[float] | None) -> list[float]:
    """0, for any magnitude, and then those asked for or the usual ones."""
    asked = [min_magnitudes] if isinstance(min_magnitudes, int | float) else min_magnitudes or MIN_MAGNITUDES
    for magnitude in asked:
        require_between("a magnitude", magnitude, 0, 11)
    return sorted({0.0, *map(float, asked)})


def warn_of_options(names: Sequence[str], where: str) -> None:
    """Warn that these options were given in vain. `where` ends the sentence "--name has no effect"."""
    if names:
        options = listing(f"--{name.replace('_', '-')}" for name in names)
        log.warning("%s %s no effect %s", options, "has" if len(names) == 1 else "have", where)
