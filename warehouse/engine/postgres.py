"""A warehouse on a PostgreSQL server."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.statements import (
    table_names,
)
from warehouse.errors import UsageError, WarehouseError, missing_extra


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
        self._secrets = [
            str(secret) for secret in (url.password, url.query.get("password")) if secret
        ]
        self.label = str(
            sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
        )
        try:
            self._engine = sa.create_engine(
                url,
                poolclass=sa.NullPool,
                connect_args={
                    "connect_timeout": 15,
                    "client_encoding": "utf8",
                    "prepare_threshold": None,
                },
            )
        except ImportError as error:
            raise WarehouseError(
                missing_extra("PostgreSQL", "postgres", "psycopg[binary]")
            ) from error

    def exists(self) -> bool:
        with self.connect(write=False) as connection:
            return bool(table_names(connection))

    @contextmanager
    def connect(
        self, write: bool, workspace: sa.Connection | None = None
    ) -> Iterator[sa.Connection]:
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
