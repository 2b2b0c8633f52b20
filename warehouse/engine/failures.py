"""Errors of the drivers and the system, put so that a user can act on them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import duckdb

from warehouse.errors import ChokkaError, WarehouseError

_DISK_FULL = "No space left|File too large|quota exceeded|disk full"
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
    if re.search(_DISK_FULL, detail, re.IGNORECASE):
        return (
            f"The disk is full, so {engine.label} was left as it was. "
            f"Free some space there and in the temporary folder, then try again. ({detail})"
        )
    if _is_from_server(cause) and type(cause).__name__ in _CONNECTION_LOST:
        return (
            f"No connection to {engine.label}, so unfinished work was not stored. Check the "
            f"address, the password and that the server is running, then try again. ({detail})"
        )
    return f"{engine.label} could not be used, and was left as it was: {detail}"
