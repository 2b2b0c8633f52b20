"""Who holds a DuckDB file: another thread, another connection of this process, or another process.

Outside Windows a lock belongs to a whole process, which loses it on closing any descriptor of the
file. Another process could then write under a reader, who would get wrong numbers and no error.
So a process must never have the file open twice.
"""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from warehouse.engine.waiting import Wait

LET_GO = "Close the warehouse there or let it finish"

# DuckDB's own words, which are in English whatever the system's language.
_NAMED_HOLDER = r"(?:lock is held in|already open in)\s+(.+?\(PID \d+\)(?: by user \w+)?)"
_WINDOWS_IN_USE = (32, 33)  # ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION


@dataclass
class Turn:
    """The right to open one file, which the threads of a process have one at a time."""

    lock: threading.RLock = field(default_factory=threading.RLock)
    reader: sa.Connection | None = None  # the holder's open transaction, if it only reads


_turns: dict[str, Turn] = {}


@contextmanager
def thread_turn(path: Path, label: str, wait: Wait) -> Iterator[Turn]:
    """Keep other threads from the file at `path`, called `label`, after a `wait` for them."""
    turn = _turns.setdefault(os.path.normcase(path.resolve()), Turn())
    while not turn.lock.acquire(timeout=0.2):
        wait.pause(f"{label} is locked by another thread of this program", LET_GO)
    try:
        yield turn
    finally:
        turn.lock.release()


def is_open_here(path: Path) -> bool:
    """Whether this process has the file at `path` open, found out without opening it."""
    if sys.platform == "win32" or not path.exists():
        return False  # there, each handle has a lock of its own
    wanted = path.stat()
    for descriptor in _descriptors():
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), wanted):
                return True
    return False


def _descriptors() -> list[int]:
    for listing in ("/proc/self/fd", "/dev/fd"):
        with suppress(OSError):
            return [int(name) for name in os.listdir(listing)]
    return list(range(1024))


def lock_holder(path: Path, message: str) -> str | None:
    """Who holds the file at `path`, of which DuckDB gave this `message`. None if nobody does."""
    if found := re.search(_NAMED_HOLDER, message):
        return found[1]
    if "file handle conflict" in message:
        return "another connection in this program"
    if "Could not set lock" in message or _windows_error(path) in _WINDOWS_IN_USE:
        return "another program"
    return None


def _windows_error(path: Path) -> int | None:
    """Windows's code for why a file cannot be had alone. DuckDB gives only its translated text."""
    if sys.platform == "win32":
        import _winapi

        try:
            handle = _winapi.CreateFile(
                str(path), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0
            )
        except OSError as error:
            return error.winerror
        _winapi.CloseHandle(handle)
    return None
