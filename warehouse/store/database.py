"""Opening a warehouse: creating it, checking its format, and upgrading it."""

from __future__ import annotations

import getpass
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa

from warehouse.engine.address import Engine, engine_for
from warehouse.engine.scratch import scratch
from warehouse.engine.statements import table_names, take_turn
from warehouse.engine.workspace import Workspace
from warehouse.errors import NotFoundError, WarehouseError
from warehouse.resources import resource
from warehouse.schema.loads import data_versions

MIGRATIONS = resource("migrations")


@dataclass(frozen=True)
class Upgrade:
    """What an upgrade did. The two formats are the same if there was nothing to do."""

    from_format: str
    to_format: str
    backup: str | None  # the path of the original file


class Database:
    """Short transactions on the warehouse at a `target`. Nothing stays open between them."""

    def __init__(self, target: str | os.PathLike[str] | None) -> None:
        self.engine: Engine = engine_for(target)
        self.label = self.engine.label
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
        self, activity: str | None, staged: sa.Connection | None = None
    ) -> Iterator[Workspace]:
        """A transaction for bulk work, committed unless the block raises.

        Args:
            activity: "load" or "run", at each of which writers take turns. None only reads.
            staged: A scratch database that already holds rows for it. By default a new one.
        """
        self._require_file()
        write = activity is not None
        with ExitStack() as stack:
            work = staged or stack.enter_context(scratch())
            if write and self.engine.is_file and not self._recognised:
                # Opening a file to write can change it, so first make sure that it is ours.
                with self.engine.connect(write=False, within=work) as connection:
                    self._require_newest_format(connection)

            connection = stack.enter_context(self.engine.connect(write, within=work))
            if activity is not None:
                take_turn(connection, activity)
            self._require_newest_format(connection)
            self._recognised = True
            yield Workspace(work, connection)

    def create(self) -> bool:
        """Make the warehouse if there is none, and say whether that was needed."""
        if not self.engine.exists():
            return self.engine.create(_migrate)
        with self.reading():  # refuses anything that is not a warehouse
            return False

    def upgrade(self) -> Upgrade:
        """Bring the warehouse to the newest format. If that fails, it is as it was."""
        self._require_file()
        with self.engine.connect(write=False) as connection:
            found = self._format(connection)
        newest = formats()[-1]
        if found == newest:
            return Upgrade(found, newest, backup=None)
        try:
            backup = self.engine.upgrade(_migrate, backup_tag=f"{found}-{now():%Y%m%d-%H%M%S}")
        except Exception as error:
            raise WarehouseError(
                f"The upgrade of {self.label} from format {found} failed, and the warehouse is "
                f"unchanged. Go on using the chokka that wrote it, and report this: {error}"
            ) from error
        return Upgrade(found, newest, backup)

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
        if not tables and not self.engine.is_file:
            raise self._no_warehouse()

        found = None
        if "alembic_version" in tables and data_versions.name in tables:
            query = "SELECT max(version_num) FROM alembic_version"
            found = connection.exec_driver_sql(query).scalar()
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
