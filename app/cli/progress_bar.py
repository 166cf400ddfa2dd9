"""A bar on standard error for long work, when that is a terminal."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from faultrates.schema.progress import steps

#: Work that is over sooner than this shows no bar.
WAIT_SECONDS = 1.0


class _Bar(logging.Handler):
    """Draws the steps that `schema.progress` logs."""

    def __init__(self) -> None:
        super().__init__()
        self.first_step: float | None = None
        self.progress: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        self.first_step = self.first_step or time.monotonic()
        if time.monotonic() - self.first_step < WAIT_SECONDS:
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        from faultrates.reports.render.display import printable

        if self.progress is None:
            columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
            self.progress = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self.progress.add_task("", total=None)
            self.progress.start()
        [task] = self.progress.task_ids
        self.progress.update(task, description=printable(record.getMessage()))
        if (share := getattr(record, "share", None)) is not None:
            self.progress.update(task, total=1, completed=share)


_BAR = _Bar()


def clear() -> None:
    """Take the bar off the screen, so that something else can be written. The next steps bring it back."""
    if _BAR.progress is not None:
        _BAR.progress.stop()
    _BAR.progress = _BAR.first_step = None


@contextmanager
def on_a_terminal() -> Iterator[None]:
    """Within the block, progress is a bar if standard error is a terminal. Otherwise it stays a line now and then."""
    if sys.stderr.isatty():
        steps.setLevel(logging.DEBUG)
        steps.addHandler(_BAR)
    try:
        yield
    finally:
        steps.removeHandler(_BAR)
        clear()
