"""A warehouse in a DuckDB file: opening it, waiting for its lock, and replacing it safely."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.filelocks import LET_GO, is_open_here, lock_holder, thread_turn
from warehouse.engine.folders import clear_abandoned_drafts, copy_permissions, draft_folder
from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck, duck, scratch
from warehouse.engine.waiting import FILE_WAIT_SECONDS, Wait
from warehouse.errors import WarehouseError

_HEADER_BYTES = 4096
_WRITTEN_MEANWHILE = "Another program wrote to it meanwhile. Upgrade when it is idle."


class DuckFile:
    """A warehouse in the file at `path`. Any number of processes can read it, or one can write."""

    is_file = True

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.label = str(path)
        self._is_tidy = False

    def exists(self) -> bool:
        """Whether there is anything at the path, be it a warehouse or not."""
        if not self._is_tidy:
            self._is_tidy = True
            clear_abandoned_drafts(self.path.resolve().parent)
        return self.path.exists()

    @contextmanager
    def connect(
        self, write: bool, within: sa.Connection | None = None, patient: bool = False
    ) -> Iterator[sa.Connection]:
        """One transaction, committed unless the block raises.

        Args:
            write: Whether it may change the warehouse, which locks out every other process.
            within: A scratch database to attach the file to, so that one query can use the tables
                of both. By default a new one.
            patient: Wait for the file however long it takes.
        """
        wait = Wait(FILE_WAIT_SECONDS, patient)
        with explained(self), thread_turn(self.path, self.label, wait) as turn:
            if within is not None:
                with self._attached(within, write, wait):
                    yield within
            elif turn.reader is not None and not write:
                yield turn.reader  # a read within a read
            else:
                with scratch() as own, self._attached(own, write, wait):
                    turn.reader = None if write else own
                    try:
                        yield own
                    finally:
                        turn.reader = None

    def create(self, migrate: Callable[[sa.Connection], None]) -> bool:
        """Make the file by running `migrate` on a draft. False if another process was quicker."""
        with explained(self), draft_folder(self.path.parent) as folder:
            draft = self._migrated(folder / "draft.duckdb", migrate)
            try:
                os.link(draft, self.path)  # unlike a rename, this never replaces a file
            except OSError:
                if self.path.exists():
                    return False
                draft.rename(self.path)  # a file system without hard links
        return True

    def upgrade(self, migrate: Callable[[sa.Connection], None], backup_tag: str) -> str | None:
        """Run `migrate` on a copy, which takes the file's place only once it is whole.

        Returns the path of the original, which is kept as `<name>.<backup_tag>.backup`.
        """
        path = self.path.resolve()
        backup = path.with_name(f"{path.name}.{backup_tag}.backup")
        log = path.with_name(f"{path.name}.wal")
        turn = thread_turn(path, self.label, Wait(FILE_WAIT_SECONDS))
        with explained(self), turn, draft_folder(path.parent) as folder:
            with self.connect(write=True) as connection:
                duck(connection).execute("CHECKPOINT")
            last_written = path.stat().st_mtime_ns
            original = Path(shutil.copy2(path, folder / "draft.backup"))
            draft = self._migrated(Path(shutil.copy2(path, folder / "draft.duckdb")), migrate)
            for copy in (original, draft):
                copy_permissions(path, copy)

            with self.connect(write=False):  # keeps writers out while the file is replaced
                if log.exists() or path.stat().st_mtime_ns != last_written:
                    raise WarehouseError(_WRITTEN_MEANWHILE)
                original.replace(backup)
                with suppress(PermissionError):
                    draft.replace(path)
            if draft.exists():  # Windows cannot replace a file that is open
                _replace_unlocked(path, draft, last_written)
        return str(backup)

    def redact(self, message: str) -> str:
        """The `message` as it is, since a file has no password."""
        return message

    def _migrated(self, draft: Path, migrate: Callable[[sa.Connection], None]) -> Path:
        engine = DuckFile(draft)
        engine.label = self.label
        with engine.connect(write=True) as connection:
            migrate(connection)
        return draft

    @contextmanager
    def _attached(self, connection: sa.Connection, write: bool, wait: Wait) -> Iterator[None]:
        self._require_usable(write, wait)
        database = duck(connection)
        try:
            self._attach(database, write, wait)
            yield
            connection.commit()
        except BaseException:
            with suppress(sa.exc.SQLAlchemyError, duckdb.Error):
                connection.rollback()
            raise
        finally:
            try:
                database.execute("USE memory; DETACH DATABASE IF EXISTS warehouse")
            except duckdb.Error:  # as after a full disk. Closing the database frees the file too.
                connection.invalidate()

    def _require_usable(self, write: bool, wait: Wait) -> None:
        if not self.path.exists():
            return
        # Only its size is looked at: DuckDB checks the signature of anything as large as a header.
        if not self.path.is_file() or self.path.stat().st_size < _HEADER_BYTES:
            raise WarehouseError(
                f"{self.label} is not a chokka warehouse, and was left as it is. "
                "Name another file with --db."
            )
        if write and not os.access(self.path, os.W_OK):
            raise WarehouseError(
                f"{self.label} is read-only, so nothing can be stored in it. "
                "Get the right to write to it, or work on a copy made with `chokka copy`."
            )
        while is_open_here(self.path):
            obstacle = f"{self.label} is already open in this program, as by duckdb.connect()"
            if not wait.patient:
                raise WarehouseError(
                    f"{obstacle}. Opening it twice would undo its lock, and could give wrong "
                    "numbers. Close that connection first, or query with Warehouse.sql()."
                )
            wait.pause(obstacle, "Close that connection")

    def _attach(self, database: Duck, write: bool, wait: Wait) -> None:
        # DuckDB replays bulk rows from a half-written log though their transaction never committed
        # (duckdb#25931). So use no log, and commit by checkpoint, which takes effect in one write
        # of the file's header.
        database.execute("SET checkpoint_threshold = '0B'")
        database.execute("SET auto_checkpoint_skip_wal_threshold = 0")

        # The oldest storage format, so that older DuckDB clients, such as R's, can open the file.
        option = "STORAGE_VERSION 'v1.0.0'" if write else "READ_ONLY"
        attach = f"ATTACH {text_literal(self.path)} AS warehouse (TYPE duckdb, {option})"
        self._execute_when_unlocked(database, attach, wait)
        database.execute("USE warehouse")

    def _execute_when_unlocked(self, database: Duck, statement: str, wait: Wait) -> None:
        failed_with_no_holder = False
        while True:
            try:
                database.execute(statement)
                return
            except (duckdb.IOException, duckdb.BinderException) as error:
                holder = lock_holder(self.path, str(error))
                if holder is None and failed_with_no_holder:
                    raise
            failed_with_no_holder = holder is None  # one may have only just let go, so try again
            if holder is not None:
                wait.pause(f"{self.label} is locked by {holder}", LET_GO)


def _replace_unlocked(path: Path, draft: Path, last_written: int) -> None:
    """Put a `draft` in the place of a file that was `last_written` at a time, and is not locked.

    Windows refuses while another program has the file open. One that slips in, writes and closes
    it is found out through a second name for the file, which is then put back.
    """
    second_name = draft.with_name("draft.replaced")
    with suppress(OSError):  # a file system without hard links
        os.link(path, second_name)
    if path.stat().st_mtime_ns != last_written:
        raise WarehouseError(_WRITTEN_MEANWHILE)
    draft.replace(path)
    if second_name.exists() and second_name.stat().st_mtime_ns != last_written:
        second_name.replace(path)
        raise WarehouseError(_WRITTEN_MEANWHILE)
