"""Opening a warehouse: creating it, checking its format, and upgrading it."""

from __future__ import annotations

import getpass
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from warehouse.engine.address import Engine, engine_for
from warehouse.engine.scratch import scratch
from warehouse.engine.statements import may_add_rows, table_names, take_turn, warehouse_elsewhere
from warehouse.engine.waiting import uninterrupted
from warehouse.engine.workspace import Workspace
from warehouse.errors import ChokkaError, NotFoundError, WarehouseError
from warehouse.resources import resource
from warehouse.schema.loads import data_versions
from warehouse.store.commits import Newest, added_between, is_stored, newest_record

MIGRATIONS = resource("migrations")

_ALEMBIC = threading.Lock()  # it keeps the migration that it is running in global variables


@dataclass(frozen=True)
class Upgrade:
    """What an upgrade did. The two formats are the same if there was nothing to do."""

    from_format: str
    to_format: str
    backup: str | None  # the path of the original file


class Database:
    """Short transactions on the warehouse at a `target`. Nothing stays open between them.

    Attributes:
        stored: What they have committed, in words such as "data version 3".
    """

    def __init__(self, target: str | os.PathLike[str] | None) -> None:
        self.engine: Engine = engine_for(target)
        self.label = self.engine.label
        self.stored: list[str] = []
        self._recognised = False  # as a warehouse in the newest format, by some transaction

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that only reads."""
        self._require_file()
        with self.engine.connect(write=False) as connection:
            self._require_newest_format(connection)
            self._recognised = True
            yield connection

    @contextmanager
    def workspace(
        self, activity: str | None, staged: sa.Connection | None = None, patient: bool = False
    ) -> Iterator[Workspace]:
        """A transaction for bulk work, committed unless the block raises.

        Args:
            activity: "load" or "run", at each of which writers take turns. None only reads.
            staged: A scratch database that already holds rows for it. By default a new one.
            patient: Wait for others however long they take, as with a finished fit in hand.
        """
        self._require_file()
        write = activity is not None
        with ExitStack() as stack:
            work = staged or stack.enter_context(scratch())
            if write and self.engine.is_file and not self._recognised:
                # Opening a file to write can change it, so first make sure that it is ours.
                with self.engine.connect(False, work, patient) as connection:
                    self._require_newest_format(connection)

            transaction = stack.enter_context(ExitStack())
            connection = transaction.enter_context(self.engine.connect(write, work, patient))
            if activity is not None:
                take_turn(connection, activity, patient)
            self._require_newest_format(connection)
            self._recognised = True
            if activity is None:
                yield Workspace(work, connection)
                return

            before = newest_record(connection, activity)
            yield Workspace(work, connection)
            self._commit(transaction, before, newest_record(connection, activity))

    def require_writable(self, tables: Iterable[sa.Table]) -> None:
        """Raise now if rows could not be added to these `tables`, and not after long work."""
        if not self._recognised:
            with self.reading():
                pass
        with self.engine.connect(write=True) as connection:
            if not may_add_rows(connection, tables):
                raise WarehouseError(
                    f"{self.label} is read-only for this role (permission denied), so nothing was "
                    "fitted. Ask its owner for a writer's grants, as in docs/teams.md, or work on "
                    "a copy made with `chokka copy`."
                )

    def create(self) -> bool:
        """Make the warehouse if there is none, and say whether that was needed."""
        if not self.engine.exists():
            return self.engine.create(_migrate)
        with self.reading():  # refuses anything that is not a warehouse
            return False

    def upgrade(self) -> Upgrade:
        """Bring the warehouse to the newest format. If that fails, it is as it was."""
        self._require_file()
        found = self._stored_format()
        newest = formats()[-1]
        if found == newest:
            return Upgrade(found, newest, backup=None)
        try:
            backup = self.engine.upgrade(_migrate, backup_tag=f"{found}-{now():%Y%m%d-%H%M%S}")
        except KeyboardInterrupt:
            with suppress(ChokkaError):
                if self._stored_format() == newest:
                    self.stored.append(f"the upgrade to format {newest}")
            raise
        except Exception as error:
            raise WarehouseError(self._why_not_upgraded(found, error)) from error
        self.stored.append(f"the upgrade to format {newest}")
        return Upgrade(found, newest, backup)

    def _why_not_upgraded(self, found: str, error: Exception) -> str:
        failed = f"The upgrade of {self.label} from format {found} failed"
        if isinstance(error, ChokkaError):
            return f"{failed}. `chokka upgrade` is safe to repeat. {error}"
        return (
            f"{failed}, and the warehouse is unchanged. "
            f"Go on using the chokka that wrote it, and report this: {error}"
        )

    def _commit(self, transaction: ExitStack, before: Newest, after: Newest) -> None:
        """End a `transaction` that took the newest record from `before` to `after`."""
        added = added_between(before, after)
        try:
            with uninterrupted():
                try:
                    transaction.close()
                except WarehouseError:
                    # A disk can fill, or a connection break, just after a commit has taken effect.
                    if not added or not self._holds(after, added):
                        raise
                self.stored += added
        except KeyboardInterrupt as interrupt:
            if added and added[-1] in self.stored:
                interrupt.add_note(f"Stored before the interrupt: {', '.join(added)}.")
            raise

    def _holds(self, record: Newest, added: list[str]) -> bool:
        try:
            with self.engine.connect(write=not self.engine.is_file) as connection:
                take_turn(connection, record.activity)  # a server may still be committing
                return is_stored(connection, record)
        except WarehouseError as error:
            raise WarehouseError(
                f"{self.label} failed while it was storing {', '.join(added)}, and cannot be read "
                "to see whether it did. Once it can, look at `chokka loads` and `chokka runs` "
                "before you try again."
            ) from error

    def _stored_format(self) -> str:
        with self.engine.connect(write=False) as connection:
            return self._format(connection)

    def _require_file(self) -> None:
        """Opening a file that is not there would create it."""
        if self.engine.is_file and not self.engine.exists():
            raise self._no_warehouse()

    def _require_newest_format(self, connection: sa.Connection) -> None:
        found = self._format(connection)
        if found != formats()[-1]:
            raise WarehouseError(
                f"{self.label} is in an older format ({found}). "
                "Run `chokka upgrade` to bring it up to date."
            )

    def _format(self, connection: sa.Connection) -> str:
        """The revision of the last migration that was run, if it is one that this chokka knows."""
        tables = table_names(connection)
        if data_versions.name not in tables and (elsewhere := warehouse_elsewhere(connection)):
            problem = WarehouseError if tables else NotFoundError
            raise problem(f"There is no warehouse on the search path of {self.label}. {elsewhere}")
        if not tables and not self.engine.is_file:
            raise self._no_warehouse()

        found = None
        if "alembic_version" in tables and data_versions.name in tables:
            query = "SELECT max(version_num) FROM alembic_version"
            found = connection.exec_driver_sql(query).scalar()
        if found is None and not self.engine.is_file:
            raise WarehouseError(
                f"{self.label} is not a chokka warehouse, and was left as it is: it has other "
                "tables. To keep one beside them, run CREATE SCHEMA chokka there, and end the "
                "address with ?options=-csearch_path=chokka"
            )
        if found is None:
            raise WarehouseError(
                f"{self.label} is not a chokka warehouse, and was left as it is. "
                "Name another with --db."
            )
        if found not in formats():
            raise WarehouseError(
                f"{self.label} was written by a newer chokka (format {found}; this one knows up to "
                f"{formats()[-1]}), and was left as it is. Upgrade chokka to open it."
            )
        return str(found)

    def _no_warehouse(self) -> NotFoundError:
        return NotFoundError(
            f"There is no warehouse at {self.label}. Start one with `chokka load`, `chokka init` "
            "or `chokka demo`, or name yours with --db."
        )


def formats() -> list[str]:
    """The migrations' revisions, oldest first, from their file names: Alembic is slow to import."""
    files = (MIGRATIONS / "versions").glob("[0-9]*.py")
    return sorted(file.name.partition("_")[0] for file in files)


def _migrate(connection: sa.Connection) -> None:
    """Run every migration that has not been run, once no load or run is being stored."""
    from alembic import command
    from alembic.config import Config

    take_turn(connection, "load")
    take_turn(connection, "run")
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = connection
    with _ALEMBIC:
        command.upgrade(config, "head")


def resolve_version(connection: sa.Connection, as_of: int | None = None) -> int:
    """The data version `as_of`, or else the newest on this `connection`; 0 before any load."""
    newest = connection.scalar(sa.select(sa.func.max(data_versions.c.version))) or 0
    if as_of is None:
        return newest
    if not 1 <= as_of <= newest:
        raise NotFoundError(
            f"There is no data version {as_of}; the newest is {newest}. See `chokka loads`."
        )
    return as_of


def now() -> datetime:
    """The time in UTC, as it is stored."""
    return datetime.now(UTC).replace(tzinfo=None)


def user_name() -> str:
    """The login name that is stored with a load or a run."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
