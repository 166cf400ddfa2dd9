"""Telling the user that long work is going on."""

import logging
import time

log = logging.getLogger(__name__)


class Ticker:
    """Passes on a message now and then, so that quick work says nothing."""

    def __init__(self, seconds: float = 3.0) -> None:
        self.seconds, self.last = seconds, time.monotonic()

    def tell(self, message: str) -> None:
        if time.monotonic() - self.last > self.seconds:
            log.info("%s", message)
            self.last = time.monotonic()
