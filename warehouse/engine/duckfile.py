"""A warehouse in a DuckDB file, and the wait for its lock."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import (
    Duck,
    duck,
    scratch,
)
from warehouse.errors import UsageError, WarehouseError

LOCK_WAIT_SECONDS = 30.0


class DuckFile:
    """A warehouse in one file. Any number of processes can read it, or one can write."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.label = str(path)

    def exists(self) -> bool:
        return self.path.exists()

    @contextmanager
    def connect(
        self, write: bool, workspace: sa.Connection | None = None
    ) -> Iterator[sa.Connection]:
        """One transaction. With `workspace`, the file joins that scratch database and can see its tables."""
        if workspace is None:
            with scratch() as own, self.connect(write, own) as connection:
                yield connection
            return
        with explained(self):
            self._attach(duck(workspace), write)
            try:
                yield workspace
                workspace.commit()
            except BaseException:
                workspace.rollback()
                raise
            finally:
                self._detach(duck(workspace))

    def _attach(self, database: Duck, write: bool) -> None:
        if self.exists() and not self._is_duckdb():
            raise WarehouseError(
                f"{self.label} is not a chokka warehouse, and was left as it is. Name another file with --db."
            )
        # The oldest storage format, so that older DuckDB clients, such as R's, can open the file.
        options = "READ_ONLY" if not write else "STORAGE_VERSION 'v1.0.0'"
        # DuckDB replays bulk rows from a half-written log though their transaction never committed (duckdb#25931).
        # So commit by checkpoint, which takes effect in one write of the file's header, and use no log.
        database.execute(
            "SET checkpoint_threshold = '0B'; SET auto_checkpoint_skip_wal_threshold = 0"
        )
        wait = lock_wait()
        deadline = time.monotonic() + wait
        while True:
            try:
                database.execute(
                    f"ATTACH {text_literal(self.path)} AS warehouse (TYPE duckdb, {options})"
                )
                database.execute("USE warehouse")
                return
            except (duckdb.IOException, duckdb.BinderException) as error:
                holder = _lock_holder(str(error))
                if holder is None:
                    raise
                if time.monotonic() >= deadline:
                    raise WarehouseError(
                        f"{self.label} is locked by {holder}; waited {wait:g} s. Close the warehouse there "
                        "or let it finish, then try again. CHOKKA_LOCK_WAIT sets the seconds to wait."
                    ) from error
                time.sleep(0.05)

    @staticmethod
    def _detach(database: Duck) -> None:
        try:
            database.execute("USE memory; DETACH warehouse")
        except duckdb.Error:
            # What was committed is in the file, and closing the connection frees the lock.
            return

    def _is_duckdb(self) -> bool:
        # Opening and closing the file here would drop a lock that another thread holds on it, so look
        # only at its size: DuckDB checks the signature of anything as large as its header.
        return self.path.is_file() and self.path.stat().st_size >= 4096

    def redact(self, message: str) -> str:
        return message


def lock_wait() -> float:
    try:
        return float(os.environ.get("CHOKKA_LOCK_WAIT") or LOCK_WAIT_SECONDS)
    except ValueError:
        raise UsageError("CHOKKA_LOCK_WAIT must be a number of seconds.") from None


def _lock_holder(message: str) -> str | None:
    if found := re.search(
        r"(?:lock is held in|already open in)\s+(.+?\(PID \d+\)(?: by user \w+)?)", message
    ):
        return found[1]
    if "file handle conflict" in message:
        return "another connection in this program"
    return (
        "another program"
        if "Could not set lock" in message or "another process" in message
        else None
    )
