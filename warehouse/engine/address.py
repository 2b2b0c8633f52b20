"""Which engine a path or an address means."""

from __future__ import annotations

import os
import re

from warehouse.engine.duckfile import DuckFile
from warehouse.engine.postgres import Postgres, unreadable_address
from warehouse.errors import UsageError

DEFAULT_PATH = "chokka.duckdb"

Engine = DuckFile | Postgres

# libpq's other form of address, such as "host=db.example.org dbname=assessments".
_KEYWORDS = re.compile(
    r"(^|[\s;\"'])(host|hostaddr|port|dbname|user|password|passfile|service|sslmode|pwd)\s*=", re.I
)
_SERVER_URL = re.compile(r"postgres(ql)?(\+\w+)?://", re.I)
# An address with a slip in it, which must not be taken for a file's name: it may hold a password.
_NEARLY_A_URL = re.compile(
    r"^\W*(jdbc:)?postgres(ql)?(\+\w+)?(:|//)|^(?![a-z]:[\\/])[^\\]*:[^\\]*@|[?&]password=", re.I
)


def engine_for(target: str | os.PathLike[str] | None) -> Engine:
    """The engine for a `target` path or address; by default $CHOKKA_DB, or else ./chokka.duckdb."""
    address = os.fspath(target or os.environ.get("CHOKKA_DB") or DEFAULT_PATH)
    if address.startswith("duckdb://"):
        return DuckFile(address.removeprefix("duckdb://").removeprefix("/"))
    if _SERVER_URL.match(address.strip()):
        return Postgres(address.strip())
    if other := re.match(r"([\w+]+)://", address):
        raise UsageError(
            f"chokka cannot use a {other[1]} database. "
            "Give a file's path or a postgresql:// address."
        )
    if os.path.isfile(address):
        return DuckFile(address)
    if _KEYWORDS.search(address):
        return Postgres(address)
    if "://" in address or _NEARLY_A_URL.search(address):
        raise unreadable_address()
    return DuckFile(address)
