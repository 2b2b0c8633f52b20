"""A warehouse on a PostgreSQL server."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.statements import table_names
from warehouse.errors import UsageError, WarehouseError, missing_extra

_CONNECTION_OPTIONS = {"connect_timeout": 15, "client_encoding": "utf8", "prepare_threshold": None}


class Postgres:
    """A warehouse at a postgresql:// `address`. Readers never wait; writers take turns."""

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
            message = missing_extra("PostgreSQL", "postgres", "psycopg[binary]")
            raise WarehouseError(message) from error

    def exists(self) -> bool:
        """Whether the database has any tables, be they a warehouse's or not."""
        with self.connect(write=False) as connection:
            return bool(table_names(connection))

    @contextmanager
    def connect(self, write: bool, within: sa.Connection | None = None) -> Iterator[sa.Connection]:
        """One transaction, committed unless the block raises.

        Args:
            write: Whether it is to change the warehouse. If not, it sees the warehouse as it stood
                when the transaction began.
            within: Not used, as only a file can be attached to a scratch database.
        """
        with explained(self), self._engine.connect() as connection:
            if not write:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection
            connection.commit()

    def create(self, migrate: Callable[[sa.Connection], None]) -> bool:
        """Make the tables, by running `migrate` in one transaction."""
        with self.connect(write=True) as connection:
            migrate(connection)
        return True

    def upgrade(self, migrate: Callable[[sa.Connection], None], backup_tag: str) -> str | None:
        """Run `migrate` in one transaction. There is no backup to return, nor to give the tag."""
        with self.connect(write=True) as connection:
            migrate(connection)
        return None

    def redact(self, message: str) -> str:
        """The `message` with stars in place of the password."""
        for password in self._passwords:
            whole_word = rf"(?<!\w){re.escape(password)}(?!\w)"
            message = re.sub(whole_word, "***", message)
        return message


def _parse(address: str) -> sa.URL:
    try:
        url = sa.make_url(address).set(drivername="postgresql+psycopg")
    except (sa.exc.ArgumentError, ValueError):
        url = None  # refused below, so that the parser's message, with the password, is not chained
    # An @ in a password leaves the rest of it in the host or the database, which messages show.
    if url is None or "@" in f"{url.host}{url.database}":
        raise UsageError(
            "The database address cannot be read. "
            "Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
            "with any @ or / in the password as %40 or %2F."
        )
    return url
