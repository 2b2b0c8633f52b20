"""Which engine a path or an address means."""

from __future__ import annotations

import os

from warehouse.engine.duckfile import DuckFile
from warehouse.engine.postgres import Postgres
from warehouse.errors import UsageError

DEFAULT_PATH = "chokka.duckdb"

Engine = DuckFile | Postgres


def engine_for(target: str | os.PathLike[str] | None) -> Engine:
    """The engine for a `target` path or URL; by default $CHOKKA_DB, or else ./chokka.duckdb."""
    address = os.fspath(target or os.environ.get("CHOKKA_DB") or DEFAULT_PATH)
    scheme, separator, rest = address.partition("://")
    if not separator:
        return DuckFile(address)
    if scheme.split("+")[0] in ("postgresql", "postgres"):
        return Postgres(address)
    if scheme == "duckdb":
        return DuckFile(rest.removeprefix("/"))
    raise UsageError(
        f"chokka cannot use a {scheme} database. Give a file's path or a postgresql:// address."
    )
