"""Waiting for others, and keeping Ctrl-C out of a step that must not be cut in two."""

from __future__ import annotations

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from warehouse.errors import UsageError, WarehouseError

# How long to wait, unless CHOKKA_LOCK_WAIT says otherwise. A file is often held by a session that
# was left open, but a server or a cluster by work that will end.
FILE_WAIT_SECONDS = 30.0
SERVER_WAIT_SECONDS = 600.0
QUIET_SECONDS = 2.0  # a shorter wait is not mentioned

_PAUSE_SECONDS = 0.05

log = logging.getLogger("chokka")


def lock_wait(default: float = FILE_WAIT_SECONDS) -> float:
    """How many seconds to wait for others: CHOKKA_LOCK_WAIT, or else the `default`."""
    try:
        seconds = float(os.environ.get("CHOKKA_LOCK_WAIT") or default)
    except ValueError:
        seconds = math.nan
    if math.isnan(seconds):
        raise UsageError("CHOKKA_LOCK_WAIT must be a number of seconds.")
    return seconds


class Wait:
    """One wait, which starts now.

    Args:
        default: The seconds after which to give up, unless CHOKKA_LOCK_WAIT is set.
        patient: Never give up, as that would throw away a finished fit.
    """

    def __init__(self, default: float, patient: bool = False) -> None:
        self.patient = patient
        self.seconds = math.inf if patient else lock_wait(default)
        self._started = time.monotonic()
        self._was_mentioned = False

    def pause(self, obstacle: str, remedy: str) -> None:
        """Sleep a moment. Once the time is up, raise an error with the `obstacle` and `remedy`."""
        waited = time.monotonic() - self._started
        if waited >= self.seconds:
            raise WarehouseError(
                f"{obstacle}; waited {self.seconds:g} s. {remedy}, then try again. "
                "CHOKKA_LOCK_WAIT sets the seconds to wait."
            )
        if waited >= QUIET_SECONDS and not self._was_mentioned:
            self._was_mentioned = True
            if self.patient:
                log.warning(f"{obstacle}. Waiting to store the finished fit. {remedy}.")
            else:
                log.warning(f"{obstacle}. Waiting for up to {self.seconds:g} s.")
        time.sleep(_PAUSE_SECONDS)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off any Ctrl-C until the block has ended."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield  # Ctrl-C raises nothing here
        return

    pressed = []
    signal.signal(signal.SIGINT, lambda number, frame: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        usual(signal.SIGINT, None)
