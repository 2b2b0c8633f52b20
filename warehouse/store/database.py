"""Opening a warehouse: creating it, checking its format, and upgrading it."""

from __future__ import annotations

import getpass
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from warehouse.engine.address import Engine, engine_for
from warehouse.engine.duckfile import DuckFile
from warehouse.engine.failures import explained
from warehouse.engine.scratch import duck, scratch
from warehouse.engine.statements import table_names, take_turn
from warehouse.engine.workspace import Workspace
from warehouse.errors import ChokkaError, NotFoundError, WarehouseError
from warehouse.resources import resource
from warehouse.schema.loads import data_versions

MIGRATIONS = resource("migrations")


@dataclass(frozen=True)
class Upgrade:
    from_format: str
    to_format: str
    backup: str | None


class Database:
    """Short transactions on one warehouse. Nothing stays open between them."""

    def __init__(self, target: str | os.PathLike[str] | None) -> None:
        self.engine: Engine = engine_for(target)
        self.label = self.engine.label
        self._seen = False  # to be a warehouse in the current format

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        self._require()
        with self.engine.connect(write=False) as connection:
            self._require_current(connection)
            yield connection

    @contextmanager
    def workspace(
        self, activity: str | None, staged: sa.Connection | None = None
    ) -> Iterator[Workspace]:
        """A transaction for bulk work. Writers name their activity, and take turns at it; None only reads."""
        self._require()
        with ExitStack() as stack:
            work = staged or stack.enter_context(scratch())
            if activity and not self._seen and isinstance(self.engine, DuckFile):
                # Opening to write can change a file, so one that is not ours is first seen read-only.
                with self.engine.connect(False, work) as connection:
                    self._require_current(connection)
            connection = stack.enter_context(self.engine.connect(bool(activity), work))
            if activity:
                take_turn(connection, activity)
            self._require_current(connection)
            yield Workspace(work, connection)

    def create(self) -> bool:
        """Make the warehouse if there is none, and say whether that was needed."""
        if self.engine.exists():
            with self.reading():
                return False
        if not isinstance(self.engine, DuckFile):
            _migrate(self.engine)
            return True
        with explained(self.engine), self._draft(self.engine.path) as draft:
            _migrate(DuckFile(draft))
            try:
                os.link(draft, self.engine.path)  # fails if another process got there first
            except FileExistsError:
                return False
            except OSError:
                draft.rename(self.engine.path)  # a file system without hard links
        return True

    def upgrade(self) -> Upgrade:
        """Bring the warehouse to the newest format. If that fails, it is as it was."""
        self._require()
        with self.engine.connect(write=False) as connection:
            found, newest = self._format(connection), formats()[-1]
        if found == newest:
            return Upgrade(found, newest, None)
        try:
            if isinstance(self.engine, DuckFile):
                return Upgrade(found, newest, str(self._upgrade_file(self.engine, found)))
            _migrate(self.engine)
        except Exception as error:
            raise WarehouseError(
                f"The upgrade of {self.label} from format {found} failed, and the warehouse is unchanged. "
                f"Go on using the chokka that wrote it, and report this: {error}"
            ) from error
        return Upgrade(found, newest, None)

    def _upgrade_file(self, file: DuckFile, found: str) -> Path:
        """Migrate a copy, and put it in place only once it is whole."""
        path = file.path.resolve()
        backup = path.with_name(f"{path.name}.{found}-{now():%Y%m%d-%H%M%S}.backup")
        with file.connect(write=True) as connection:
            duck(connection).execute("CHECKPOINT")
        with self._draft(path) as draft:
            before = path.stat()
            shutil.copy2(path, draft)
            _migrate(DuckFile(draft))
            shutil.copy2(path, backup)
            with file.connect(write=False):
                logged = path.with_name(f"{path.name}.wal").exists()
                if logged or path.stat().st_mtime_ns != before.st_mtime_ns:
                    backup.unlink()
                    raise ChokkaError(
                        "another program wrote to it meanwhile; upgrade when it is idle"
                    )
                with suppress(PermissionError):  # Windows cannot replace a file that is open
                    draft.replace(path)
            if draft.exists():
                draft.replace(path)
        return backup

    @staticmethod
    @contextmanager
    def _draft(path: Path) -> Iterator[Path]:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".chokka-", dir=path.parent) as folder:
            yield Path(folder, "draft.duckdb")

    def _require(self) -> None:
        if isinstance(self.engine, DuckFile) and not self.engine.exists():
            raise self._absent()

    def _absent(self) -> NotFoundError:
        return NotFoundError(
            f"There is no warehouse at {self.label}. Start one with `chokka load`, `chokka init` or "
            "`chokka demo`, or name yours with --db."
        )

    def _format(self, connection: sa.Connection) -> str:
        tables = table_names(connection)
        if not tables and not isinstance(self.engine, DuckFile):
            raise self._absent()
        found = None
        if {"alembic_version", data_versions.name} <= tables:
            found = connection.exec_driver_sql(
                "SELECT max(version_num) FROM alembic_version"
            ).scalar()
        if found is None:
            raise WarehouseError(
                f"{self.label} is not a chokka warehouse, and was left as it is. Name another with --db."
            )
        if found not in formats():
            raise WarehouseError(
                f"{self.label} was written by a newer chokka (format {found}; this one knows up to "
                f"{formats()[-1]}), and was left as it is. Upgrade chokka to open it."
            )
        return str(found)

    def _require_current(self, connection: sa.Connection) -> None:
        if (found := self._format(connection)) != formats()[-1]:
            raise WarehouseError(
                f"{self.label} is in an older format ({found}). Run `chokka upgrade` to bring it up to date."
            )
        self._seen = True


def formats() -> list[str]:
    """The migrations' revisions, oldest first. Read from their file names, as Alembic is slow to import."""
    return sorted(
        path.name.partition("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py")
    )


def _migrate(engine: Engine) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with engine.connect(write=True) as connection:
        for activity in ("load", "run"):
            take_turn(connection, activity)
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def resolve_version(connection: sa.Connection, as_of: int | None = None) -> int:
    """The data version asked for, or else the newest; 0 before the first load."""
    newest = connection.execute(sa.select(sa.func.max(data_versions.c.version))).scalar() or 0
    if as_of is not None and not 1 <= as_of <= newest:
        raise NotFoundError(
            f"There is no data version {as_of}; the newest is {newest}. See `chokka loads`."
        )
    return newest if as_of is None else as_of


def now() -> datetime:
    """The time in UTC, as it is stored."""
    return datetime.now(UTC).replace(tzinfo=None)


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
