"""Errors of the drivers and the system, put so that a user can act on them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import duckdb

from warehouse.errors import ChokkaError, WarehouseError


class Described(Protocol):
    """What a message needs of an engine."""

    label: str

    def redact(self, message: str) -> str: ...


@contextmanager
def explained(engine: Described) -> Iterator[None]:
    """Turn a driver's or the system's error into one that a user can act on."""
    try:
        yield
    except ChokkaError:
        raise
    except Exception as error:
        cause = getattr(error, "orig", None) or error
        if (
            isinstance(cause, RuntimeError) and str(cause) == "Query interrupted"
        ):  # DuckDB's word for Ctrl-C
            raise KeyboardInterrupt from None
        from_server = type(cause).__module__.startswith("psycopg")
        if not (from_server or isinstance(cause, duckdb.Error | OSError)):
            raise
        detail = engine.redact(str(cause).strip().partition("\n")[0])
        if "not a valid DuckDB database" in detail:
            message = f"{engine.label} is not a chokka warehouse, and was left as it is. Use another --db."
        elif re.search(
            "No space left|File too large|quota exceeded|disk full", detail, re.IGNORECASE
        ):
            message = (
                f"The disk is full, so {engine.label} was left as it was. Free some space there and in "
                f"the temporary folder, then try again. ({detail})"
            )
        elif from_server and type(cause).__name__ in (
            "OperationalError",
            "AdminShutdown",
            "CrashShutdown",
        ):
            message = (
                f"No connection to {engine.label}, so unfinished work was not stored. Check the address, "
                f"the password and that the server is running, then try again. ({detail})"
            )
        else:
            message = f"{engine.label} could not be used, and was left as it was: {detail}"
        # The driver's own text may hold the password, so it is not chained.
        raise WarehouseError(message) from (None if from_server else error)
