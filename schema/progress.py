"""Telling the user that long work is going on."""

import logging
import time
from pathlib import Path

log = logging.getLogger(__name__)
#: Gets every step, at the level DEBUG and with the attribute `share`. The command line draws a bar from these.
steps = logging.getLogger("faultrates_progress")
steps.propagate = False


class Ticker:
    """Passes on a message now and then, so that quick work says nothing."""

    def __init__(self, seconds: float = 3.0) -> None:
        self.seconds = seconds
        self.started = self.last = time.monotonic()

    def tell(self, message: str, share: float | None = None) -> None:
        """`share` is how much of the work is done, from 0 to 1, if that is known."""
        if share is None and time.monotonic() - self.started < self.seconds:
            return  # a quick part of some larger work, whose own message should stay in view
        if steps.handlers:
            steps.debug("%s", message, extra={"share": share})
        elif time.monotonic() - self.last > self.seconds:
            log.info("%s", message)
            self.last = time.monotonic()


#: The catalogs that this process has begun to commit to, so that one which is stopped can say what it stored.
STORED_IN: set[Path] = set()
