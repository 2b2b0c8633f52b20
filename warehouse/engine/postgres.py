"""A warehouse on a PostgreSQL server."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.portable import folded
from warehouse.engine.sessions import set_up_session, unicode_collation
from warehouse.engine.statements import table_names, warehouse_elsewhere
from warehouse.engine.waiting import SERVER_WAIT_SECONDS, lock_wait, log
from warehouse.errors import UsageError, WarehouseError, missing_extra

_CONNECTION_OPTIONS = {"connect_timeout": 15, "client_encoding": "utf8", "prepare_threshold": None}
_LONGEST_TIMEOUT_MS = 2**31 - 1


class Postgres:
    """A warehouse at an `address`, which is a URL or libpq's keywords. Writers take turns."""

    is_file = False

    def __init__(self, address: str) -> None:
        url = _parse(address)
        passwords = (url.password, url.query.get("password"))
        self._passwords = [str(password) for password in passwords if password]
        public = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
        self.label = str(public)
        try:
            self._engine = sa.create_engine(
                url, poolclass=sa.NullPool, connect_args=_CONNECTION_OPTIONS
            )
        except ImportError as error:
            raise _no_driver() from error
        sa.event.listen(self._engine, "connect", self._set_up, insert=True)

    def exists(self) -> bool:
        """Whether its schema has any tables, be they a warehouse's or not."""
        with self.connect(write=False) as connection:
            return bool(table_names(connection))

    @contextmanager
    def connect(
        self, write: bool, within: sa.Connection | None = None, patient: bool = False
    ) -> Iterator[sa.Connection]:
        """One transaction, committed unless the block raises.

        Args:
            write: Whether it is to change the warehouse. If not, it sees the warehouse as it stood
                when the transaction began.
            within: Not used, as only a file can be attached to a scratch database.
            patient: Wait for a locked table however long it takes.
        """
        with explained(self), self._engine.connect() as connection:
            # A writer must see what was committed while it waited for its turn.
            isolation = "READ COMMITTED" if write else "REPEATABLE READ"
            connection.execution_options(isolation_level=isolation)
            _limit_waits(connection, patient)
            yield connection
            connection.commit()

    def create(self, migrate: Callable[[sa.Connection], None]) -> bool:
        """Make the tables, by running `migrate` in one transaction."""
        with self.connect(write=True) as connection:
            self._require_unicode(connection)
            if elsewhere := warehouse_elsewhere(connection):
                log.warning(f"Starting a new warehouse in {self.label}. {elsewhere}")
            _hide_other_schemas(connection)
            migrate(connection)
        return True

    def upgrade(self, migrate: Callable[[sa.Connection], None], backup_tag: str) -> str | None:
        """Run `migrate` in one transaction. There is no backup to return, nor to give the tag."""
        with self.connect(write=True) as connection:
            _hide_other_schemas(connection)
            _act_as_owner(connection)
            migrate(connection)
        return None

    def redact(self, message: str) -> str:
        """The `message` with stars in place of the password."""
        for password in self._passwords:
            whole_word = rf"(?<!\w){re.escape(password)}(?!\w)"
            message = re.sub(whole_word, "***", message)
        return message

    def _set_up(self, driver: Any, _: object) -> None:
        set_up_session(driver)
        dialect: Any = self._engine.dialect
        if not hasattr(dialect, "unicode_collation"):
            dialect.unicode_collation = unicode_collation(driver)  # for `portable.folded`

    def _require_unicode(self, connection: sa.Connection) -> None:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise WarehouseError(
                f"{self.label} has the encoding {encoding}, which cannot hold every name. Use a "
                "database made with: CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
            )
        if connection.scalar(sa.select(folded(sa.literal("Ø")))) != "ø":
            raise WarehouseError(
                f"{self.label} has a locale that cannot match Ø with ø. Use a database made with: "
                "CREATE DATABASE name LOCALE 'en_US.UTF-8' TEMPLATE template0"
            )


def unreadable_address() -> UsageError:
    """The refusal of an address, which it does not repeat, as that may hold a password."""
    return UsageError(
        "The database address cannot be read. Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
        'with any @ or / in the password as %40 or %2F, or "host=HOST dbname=DATABASE user=USER".'
    )


def _no_driver() -> WarehouseError:
    return WarehouseError(missing_extra("PostgreSQL", "postgres", "psycopg[binary]"))


def _limit_waits(connection: sa.Connection, patient: bool) -> None:
    if patient:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = 0")
        return
    milliseconds = min(max(1000 * lock_wait(SERVER_WAIT_SECONDS), 1), _LONGEST_TIMEOUT_MS)
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {milliseconds:.0f}")


def _hide_other_schemas(connection: sa.Connection) -> None:
    """Or a migration could take another program's table, such as its alembic_version, for ours."""
    connection.exec_driver_sql(
        "SELECT set_config('search_path', coalesce(quote_ident(current_schema()), ''), true)"
    )


def _act_as_owner(connection: sa.Connection) -> None:
    """New tables then get the owner's default grants, even if an administrator upgrades."""
    connection.exec_driver_sql("""
        SELECT set_config('role', tableowner, true)
        FROM pg_tables
        WHERE schemaname = current_schema() AND tablename = 'data_versions'
    """)


def _parse(address: str) -> sa.URL:
    is_url = re.match(r"[\w+]+://", address)
    url = _from_url(address) if is_url else _from_keywords(address)
    # Refused here, so that the parser's own message, with the password, is not chained.
    # An @ in a password leaves the rest of it in the host or the database, which messages show.
    if url is None or re.search("[@=]", f"{url.host}{url.database}"):
        raise unreadable_address()
    return url.set(drivername="postgresql+psycopg")


def _from_url(address: str) -> sa.URL | None:
    try:
        return sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        return None


def _from_keywords(address: str) -> sa.URL | None:
    try:
        from psycopg import ProgrammingError
        from psycopg.conninfo import conninfo_to_dict
    except ImportError as error:
        raise _no_driver() from error
    try:
        given = {name: str(value) for name, value in conninfo_to_dict(address).items()}
    except ProgrammingError:
        return None
    if any("=" in given.get(name, "") for name in ("host", "port", "user")):
        return None  # a missing space has run two keywords together

    user = given.pop("user", None)
    password = given.pop("password", None)
    database = given.pop("dbname", None)
    if "," in given.get("host", ""):  # several servers to try, which only the query can hold
        return sa.URL.create("postgresql", user, password, database=database, query=given)
    host = given.pop("host", None)
    port = given.pop("port", "")
    if port and not port.isdecimal():
        return None
    return sa.URL.create(
        "postgresql", user, password, host, int(port or 0) or None, database, given
    )
