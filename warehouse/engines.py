"""The two engines, and all that differs in opening them, locking them and moving rows in bulk."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import duckdb
import sqlalchemy as sa

from warehouse.errors import ChokkaError, UsageError, WarehouseError

if TYPE_CHECKING:
    import pandas as pd

Duck = duckdb.DuckDBPyConnection

DEFAULT_PATH = "chokka.duckdb"
LOCK_WAIT_SECONDS = 30.0
LOAD_MEMORY = "800MB"
STORE_MEMORY = "1050MB"  # writing keeps within its limit, where joins overrun theirs

_DUCKDB = sa.create_engine(
    "duckdb:///:memory:",
    poolclass=sa.NullPool,
    connect_args={"config": {"autoinstall_known_extensions": False, "autoload_known_extensions": False}},
)


def text_literal(value: object) -> str:
    """Any text as a DuckDB string literal."""
    return "'" + str(value).replace("'", "''").replace("\0", "") + "'"


def column_list(names: Any, prefix: str = "") -> str:
    return ", ".join(f'{prefix}"{name}"' for name in names)


def duck(connection: sa.Connection) -> Duck:
    driver: Any = connection.connection.driver_connection
    return driver


def expose(database: Duck, name: str, frame: pd.DataFrame) -> None:
    """Let SQL read a frame. It gets a copy, as DuckDB misplaces the gaps in a slice such as `frame[::2]`."""
    database.register(name, frame.copy())


@contextmanager
def scratch() -> Iterator[sa.Connection]:
    """An empty DuckDB in memory, which spills to a temporary folder."""
    with TemporaryDirectory(prefix="chokka-") as folder, _DUCKDB.connect() as connection:
        duck(connection).execute(
            f"SET temp_directory = {text_literal(Path(folder, 'spill'))}; SET enable_progress_bar = false"
        )
        yield connection


def scratch_file(connection: sa.Connection, name: str) -> Path:
    """A path that is removed along with the scratch database."""
    [(spill,)] = duck(connection).execute("SELECT current_setting('temp_directory')").fetchall()
    return Path(spill).with_name(name)


class DuckFile:
    """A warehouse in one file. Any number of processes can read it, or one can write."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.label = str(path)

    def exists(self) -> bool:
        return self.path.exists()

    @contextmanager
    def connect(self, write: bool, bench: sa.Connection | None = None) -> Iterator[sa.Connection]:
        """One transaction. With `bench`, the file joins that scratch database and can see its tables."""
        if bench is None:
            with scratch() as own, self.connect(write, own) as connection:
                yield connection
            return
        with explained(self):
            self._attach(duck(bench), write)
            try:
                yield bench
                bench.commit()
            except BaseException:
                bench.rollback()
                raise
            finally:
                self._detach(duck(bench))

    def _attach(self, database: Duck, write: bool) -> None:
        if self.exists() and not self._is_duckdb():
            raise WarehouseError(
                f"{self.label} is not a chokka warehouse, and was left as it is. Name another file with --db."
            )
        # The oldest storage format, so that older DuckDB clients, such as R's, can open the file.
        options = "READ_ONLY" if not write else "STORAGE_VERSION 'v1.0.0'"
        # DuckDB replays bulk rows from a half-written log though their transaction never committed (duckdb#25931).
        # So commit by checkpoint, which takes effect in one write of the file's header, and use no log.
        database.execute("SET checkpoint_threshold = '0B'; SET auto_checkpoint_skip_wal_threshold = 0")
        wait = lock_wait()
        deadline = time.monotonic() + wait
        while True:
            try:
                database.execute(f"ATTACH {text_literal(self.path)} AS warehouse (TYPE duckdb, {options})")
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


class Postgres:
    """A warehouse on a server. Readers never wait; writers take turns."""

    def __init__(self, address: str) -> None:
        try:
            url = sa.make_url(address).set(drivername="postgresql+psycopg")
        except (sa.exc.ArgumentError, ValueError):
            url = None
        if url is None or "@" in (url.host or "") + (url.database or ""):
            raise UsageError(
                "The database address cannot be read. Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
                "with any @ or / in the password as %40 or %2F."
            )
        self._secrets = [str(secret) for secret in (url.password, url.query.get("password")) if secret]
        self.label = str(sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database))
        try:
            self._engine = sa.create_engine(
                url,
                poolclass=sa.NullPool,
                connect_args={"connect_timeout": 15, "client_encoding": "utf8", "prepare_threshold": None},
            )
        except ImportError as error:
            raise WarehouseError(missing_extra("PostgreSQL", "postgres", "psycopg[binary]")) from error

    def exists(self) -> bool:
        with self.connect(write=False) as connection:
            return bool(table_names(connection))

    @contextmanager
    def connect(self, write: bool, bench: sa.Connection | None = None) -> Iterator[sa.Connection]:
        """One transaction. A reader sees the warehouse as it stood when the transaction began."""
        with explained(self), self._engine.connect() as connection:
            if not write:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection
            connection.commit()

    def redact(self, message: str) -> str:
        for secret in self._secrets:
            message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
        return message


Engine = DuckFile | Postgres


def engine_for(target: str | os.PathLike[str] | None) -> Engine:
    """The engine for a path or URL; by default $CHOKKA_DB, or else ./chokka.duckdb."""
    address = os.fspath(target or os.environ.get("CHOKKA_DB") or DEFAULT_PATH)
    scheme, separator, rest = address.partition("://")
    if not separator:
        return DuckFile(address)
    if scheme.split("+")[0] in ("postgresql", "postgres"):
        return Postgres(address)
    if scheme == "duckdb":
        return DuckFile(rest.removeprefix("/"))
    raise UsageError(f"chokka cannot use a {scheme} database. Give a file's path or a postgresql:// address.")


def missing_extra(feature: str, extra: str, package: str) -> str:
    return (
        f'{feature} needs the extra chokka[{extra}]. Install it with: pip install "{package}" '
        f'(or, in a checkout, pip install ".[{extra}]")'
    )


def lock_wait() -> float:
    try:
        return float(os.environ.get("CHOKKA_LOCK_WAIT") or LOCK_WAIT_SECONDS)
    except ValueError:
        raise UsageError("CHOKKA_LOCK_WAIT must be a number of seconds.") from None


def _lock_holder(message: str) -> str | None:
    if found := re.search(r"(?:lock is held in|already open in)\s+(.+?\(PID \d+\)(?: by user \w+)?)", message):
        return found[1]
    if "file handle conflict" in message:
        return "another connection in this program"
    return "another program" if "Could not set lock" in message or "another process" in message else None


@contextmanager
def explained(engine: Engine) -> Iterator[None]:
    """Turn a driver's or the system's error into one that a user can act on."""
    try:
        yield
    except ChokkaError:
        raise
    except Exception as error:
        cause = getattr(error, "orig", None) or error
        if isinstance(cause, RuntimeError) and str(cause) == "Query interrupted":  # DuckDB's word for Ctrl-C
            raise KeyboardInterrupt from None
        from_server = type(cause).__module__.startswith("psycopg")
        if not (from_server or isinstance(cause, duckdb.Error | OSError)):
            raise
        detail = engine.redact(str(cause).strip().partition("\n")[0])
        if "not a valid DuckDB database" in detail:
            message = f"{engine.label} is not a chokka warehouse, and was left as it is. Use another --db."
        elif re.search("No space left|File too large|quota exceeded|disk full", detail, re.IGNORECASE):
            message = (
                f"The disk is full, so {engine.label} was left as it was. Free some space there and in "
                f"the temporary folder, then try again. ({detail})"
            )
        elif from_server and type(cause).__name__ in ("OperationalError", "AdminShutdown", "CrashShutdown"):
            message = (
                f"No connection to {engine.label}, so unfinished work was not stored. Check the address, "
                f"the password and that the server is running, then try again. ({detail})"
            )
        else:
            message = f"{engine.label} could not be used, and was left as it was: {detail}"
        # The driver's own text may hold the password, so it is not chained.
        raise WarehouseError(message) from (None if from_server else error)


def is_postgres(connection: sa.Connection) -> bool:
    return connection.dialect.name == "postgresql"


def table_names(connection: sa.Connection) -> set[str]:
    if is_postgres(connection):
        query = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    else:
        query = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()"
    return set(connection.exec_driver_sql(query).scalars())


def take_turn(connection: sa.Connection, activity: str) -> None:
    """Wait until no other transaction is doing this. On DuckDB the file's lock has seen to that."""
    if is_postgres(connection):
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(f"chokka {activity}"))))


def make_repeatable(connection: sa.Connection) -> None:
    """Add up on one thread, as parallel sums of doubles differ in their last bits."""
    setting = "LOCAL max_parallel_workers_per_gather = 0" if is_postgres(connection) else "threads = 1"
    connection.exec_driver_sql(f"SET {setting}")


def use_every_core(connection: sa.Connection) -> None:
    """Undo `make_repeatable` on DuckDB. A server's cores are shared, so there it stands."""
    if not is_postgres(connection):
        connection.exec_driver_sql("RESET threads")


def fetch(connection: sa.Connection, query: sa.Executable) -> pd.DataFrame:
    """A query's rows, in the same types on both engines: an integer with gaps becomes a float."""
    import pandas as pd

    result: Any = connection.execute(query)
    if not is_postgres(connection):
        frame = result.cursor.df()
    else:
        oids = [column.type_code for column in result.cursor.description]
        frame = pd.DataFrame.from_records(result.cursor.fetchall(), columns=list(result.keys()))
        for name, oid in zip(frame.columns, oids, strict=True):
            if oid in _PANDAS_TYPES:
                frame[name] = frame[name].astype(_PANDAS_TYPES[oid])
    result.close()
    for name, dtype in frame.dtypes.items():
        if dtype.kind in "iu":
            frame[name] = frame[name].astype("float64" if frame[name].hasnans else "int64")
    return frame


# By PostgreSQL's type number: the three integers, the floats and numeric, date and timestamp.
_PANDAS_TYPES = {
    **dict.fromkeys((20, 21, 23), "Int64"),
    **dict.fromkeys((700, 701, 1700), "float64"),
    **dict.fromkeys((1082, 1114), "datetime64[us]"),
}
