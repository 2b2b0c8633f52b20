"""A warehouse in a DuckDB file: opening it, waiting for its lock, and replacing it safely."""

from __future__ import annotations

import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck, duck, scratch
from warehouse.errors import ChokkaError, UsageError, WarehouseError

LOCK_WAIT_SECONDS = 30.0

_HEADER_BYTES = 4096
_LOCK_HOLDER = r"(?:lock is held in|already open in)\s+(.+?\(PID \d+\)(?: by user \w+)?)"


class DuckFile:
    """A warehouse in the file at `path`. Any number of processes can read it, or one can write."""

    is_file = True

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.label = str(path)

    def exists(self) -> bool:
        """Whether there is anything at the path, be it a warehouse or not."""
        return self.path.exists()

    @contextmanager
    def connect(self, write: bool, within: sa.Connection | None = None) -> Iterator[sa.Connection]:
        """One transaction, committed unless the block raises.

        Args:
            write: Whether it may change the warehouse, which locks out every other process.
            within: A scratch database to attach the file to, so that one query can use the tables
                of both. By default a new one.
        """
        if within is None:
            with scratch() as own, self.connect(write, own) as connection:
                yield connection
            return
        with explained(self):
            self._attach(duck(within), write)
            try:
                yield within
                within.commit()
            except BaseException:
                within.rollback()
                raise
            finally:
                _detach(duck(within))

    def create(self, migrate: Callable[[sa.Connection], None]) -> bool:
        """Make the file by running `migrate` on a draft. False if another process was quicker."""
        with explained(self), _draft_beside(self.path) as draft:
            with DuckFile(draft).connect(write=True) as connection:
                migrate(connection)
            try:
                os.link(draft, self.path)  # unlike a rename, this never replaces a file
            except FileExistsError:
                return False
            except OSError:  # a file system without hard links
                draft.rename(self.path)
        return True

    def upgrade(self, migrate: Callable[[sa.Connection], None], backup_tag: str) -> str | None:
        """Run `migrate` on a copy, which takes the file's place only once it is whole.

        Returns the path of the original, which is kept as `<name>.<backup_tag>.backup`.
        """
        path = self.path.resolve()
        backup = path.with_name(f"{path.name}.{backup_tag}.backup")
        log = path.with_name(f"{path.name}.wal")
        with self.connect(write=True) as connection:
            duck(connection).execute("CHECKPOINT")

        with _draft_beside(path) as draft:
            last_written = path.stat().st_mtime_ns
            shutil.copy2(path, draft)
            with DuckFile(draft).connect(write=True) as connection:
                migrate(connection)
            shutil.copy2(path, backup)

            with self.connect(write=False):  # keeps writers out while the file is replaced
                if log.exists() or path.stat().st_mtime_ns != last_written:
                    backup.unlink()
                    raise ChokkaError(
                        "another program wrote to it meanwhile; upgrade when it is idle"
                    )
                with suppress(PermissionError):
                    draft.replace(path)
            if draft.exists():  # Windows cannot replace a file that is open
                draft.replace(path)
        return str(backup)

    def redact(self, message: str) -> str:
        """The `message` as it is, since a file has no password."""
        return message

    def _attach(self, database: Duck, write: bool) -> None:
        if self.exists() and not self._could_be_duckdb():
            raise WarehouseError(
                f"{self.label} is not a chokka warehouse, and was left as it is. "
                "Name another file with --db."
            )
        # DuckDB replays bulk rows from a half-written log though their transaction never committed
        # (duckdb#25931). So use no log, and commit by checkpoint, which takes effect in one write
        # of the file's header.
        database.execute("SET checkpoint_threshold = '0B'")
        database.execute("SET auto_checkpoint_skip_wal_threshold = 0")

        # The oldest storage format, so that older DuckDB clients, such as R's, can open the file.
        option = "STORAGE_VERSION 'v1.0.0'" if write else "READ_ONLY"
        attach = f"ATTACH {text_literal(self.path)} AS warehouse (TYPE duckdb, {option})"
        self._execute_when_unlocked(database, attach)
        database.execute("USE warehouse")

    def _execute_when_unlocked(self, database: Duck, statement: str) -> None:
        wait = lock_wait()
        deadline = time.monotonic() + wait
        while True:
            try:
                database.execute(statement)
                return
            except (duckdb.IOException, duckdb.BinderException) as error:
                holder = _lock_holder(str(error))
                if holder is None:
                    raise
                if time.monotonic() >= deadline:
                    raise WarehouseError(
                        f"{self.label} is locked by {holder}; waited {wait:g} s. "
                        "Close the warehouse there or let it finish, then try again. "
                        "CHOKKA_LOCK_WAIT sets the seconds to wait."
                    ) from error
                time.sleep(0.05)

    def _could_be_duckdb(self) -> bool:
        # Opening and closing the file here would drop a lock that another thread holds on it. So
        # look only at its size: DuckDB checks the signature of anything as large as its header.
        return self.path.is_file() and self.path.stat().st_size >= _HEADER_BYTES


def lock_wait() -> float:
    """How many seconds to wait for a file that another process has locked."""
    try:
        return float(os.environ.get("CHOKKA_LOCK_WAIT") or LOCK_WAIT_SECONDS)
    except ValueError:
        raise UsageError("CHOKKA_LOCK_WAIT must be a number of seconds.") from None


def _lock_holder(message: str) -> str | None:
    """Who holds the lock, going by DuckDB's message. None if the message is not about a lock."""
    if found := re.search(_LOCK_HOLDER, message):
        return found[1]
    if "file handle conflict" in message:
        return "another connection in this program"
    if "Could not set lock" in message or "another process" in message:
        return "another program"
    return None


def _detach(database: Duck) -> None:
    # Should this fail, what was committed is in the file, and closing the connection frees it.
    with suppress(duckdb.Error):
        database.execute("USE memory; DETACH warehouse")


@contextmanager
def _draft_beside(path: Path) -> Iterator[Path]:
    """A temporary path on the same file system, from which a file can be moved in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".chokka-", dir=path.parent) as folder:
        yield Path(folder, "draft.duckdb")
