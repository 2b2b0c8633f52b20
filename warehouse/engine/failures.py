"""Errors of the drivers and the system, put so that a user can act on them."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import duckdb

from warehouse.errors import ChokkaError, WarehouseError

_DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_WINDOWS_DISK_FULL = (39, 112, 1295)  # ERROR_HANDLE_DISK_FULL, _DISK_FULL, _DISK_QUOTA_EXCEEDED

# PostgreSQL's codes, which are the same in every language.
_SERVER_DISK_FULL = "53100"
_NOT_ALLOWED = ("42501", "25006")  # no privilege; a read-only session
_LOCK_TIMEOUT = "55P03"
_NO_SCHEMA = "3F000"
_CONNECTION_LOST = ("OperationalError", "AdminShutdown", "CrashShutdown")  # psycopg's classes


class Described(Protocol):
    """What a message needs of an engine."""

    label: str

    def redact(self, message: str) -> str:
        """The `message` without any password."""


@contextmanager
def explained(engine: Described) -> Iterator[None]:
    """Turn a driver's or the system's error into a WarehouseError that names the `engine`."""
    try:
        yield
    except ChokkaError:
        raise
    except Exception as error:
        cause = getattr(error, "orig", None) or error  # SQLAlchemy wraps a driver's errors
        if _is_ctrl_c(cause):
            raise KeyboardInterrupt from None
        if _is_from_server(cause):
            # The driver's own text may hold the password, so it is not chained.
            raise WarehouseError(_message(engine, cause)) from None
        if isinstance(cause, duckdb.Error | OSError):
            raise WarehouseError(_message(engine, cause)) from error
        raise


def is_disk_full(error: BaseException) -> bool:
    """Whether an `error` of the system or a driver comes of a full disk, in whatever language."""
    if isinstance(error, OSError):
        return error.errno in _DISK_FULL or getattr(error, "winerror", None) in _WINDOWS_DISK_FULL
    if getattr(error, "sqlstate", None) == _SERVER_DISK_FULL:
        return True

    # DuckDB gives no code, but it quotes the system's words for one.
    wordings = [os.strerror(code) for code in _DISK_FULL]
    if sys.platform == "win32":
        import ctypes

        wordings += [ctypes.FormatError(code).strip(" .") for code in _WINDOWS_DISK_FULL]
    return any(wording in str(error) for wording in wordings)


def _is_ctrl_c(cause: Exception) -> bool:
    """DuckDB catches Ctrl-C during a query, and raises this in its place."""
    return isinstance(cause, RuntimeError) and str(cause) == "Query interrupted"


def _is_from_server(cause: Exception) -> bool:
    return type(cause).__module__.startswith("psycopg")


def _message(engine: Described, cause: Exception) -> str:
    first_line = str(cause).strip().partition("\n")[0]
    detail = engine.redact(first_line)
    if "not a valid DuckDB database" in detail:
        return f"{engine.label} is not a chokka warehouse, and was left as it is. Use another --db."
    if is_disk_full(cause):
        return (
            f"The disk is full, so {engine.label} was left as it was. "
            f"Free some space there and in the temporary folder, then try again. ({detail})"
        )
    if _is_from_server(cause) and type(cause).__name__ in _CONNECTION_LOST:
        return (
            f"No connection to {engine.label}, so unfinished work was not stored. Check the "
            f"address, the password and that the server is running, then try again. ({detail})"
        )
    code = getattr(cause, "sqlstate", None)
    if code in _NOT_ALLOWED:
        return (
            f"This role may not do that in {engine.label}, which was left as it was: {detail}. "
            "Ask its owner for the grants in docs/teams.md."
        )
    if code == _LOCK_TIMEOUT:
        return (
            f"Another session has locked a table of {engine.label}, which was left as it was. "
            "Let it finish, then try again. CHOKKA_LOCK_WAIT sets the seconds to wait."
        )
    if code == _NO_SCHEMA:
        return (
            f"The search path of {engine.label} names no schema that this role can use. "
            "Make one with CREATE SCHEMA, as docs/teams.md shows."
        )
    return f"{engine.label} could not be used, and was left as it was: {detail}"
