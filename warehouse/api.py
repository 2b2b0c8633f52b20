"""The warehouse as a Python user meets it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import fields
from datetime import date
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.statements import fetch
from warehouse.errors import UsageError, choices
from warehouse.loading.formats.sources import Source, each_source
from warehouse.loading.pipeline import load
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.loading.revert import revert
from warehouse.progress import Progress, silent
from warehouse.schema.loads import data_versions
from warehouse.store.audit import Audit, audit
from warehouse.store.database import Database, Upgrade, resolve_version
from warehouse.store.query import query_frame
from warehouse.store.runs import Run, find_run, list_runs
from warehouse.store.transfer import copy_warehouse

if TYPE_CHECKING:
    import pandas as pd


class Warehouse:
    """A DuckDB file or a postgresql:// address; by default $CHOKKA_DB, or else ./chokka.duckdb.

    It holds no connection between calls, so there is nothing to close. `progress`, if given, is called
    during long work with a description and the share done.
    """

    def __init__(
        self, target: str | os.PathLike[str] | None = None, *, progress: Progress = silent
    ) -> None:
        self._database = Database(target)
        self.progress = progress

    def __repr__(self) -> str:
        return f"Warehouse({self.label!r})"

    @property
    def label(self) -> str:
        """The path or address, without any password."""
        return self._database.label

    @property
    def version(self) -> int:
        """The newest data version; 0 before the first load."""
        with self._database.reading() as connection:
            return resolve_version(connection)

    def init(self) -> bool:
        """Create the warehouse. False if it was there already."""
        return self._database.create()

    def upgrade(self) -> Upgrade:
        """Migrate to the newest format, keeping a backup of a DuckDB file."""
        return self._database.upgrade()

    def check(self) -> Audit:
        """Audit keys and references."""
        return audit(self._database)

    def load(self, kind: str, *sources: Source | Iterable[Source], **options: Any) -> LoadResult:
        """Load files or DataFrames as one new data version, creating the warehouse if need be.

        The options are those of `chokka load`, with underscores. Those that take pairs take dicts:
        `load("catches", "landings.csv", stock="sole", map={"catch": "Landed"}, missing=["-9"])`.
        """
        known = [field.name for field in fields(LoadOptions)]
        for name in options.keys() - known:
            raise UsageError(f'A load has no option "{name}". {choices(name, known)}')
        return load(
            self._database, kind, each_source(sources), LoadOptions(**options), self.progress
        )

    def revert(self, version: int, *, note: str | None = None) -> LoadResult:
        """Undo a data version by making a new one."""
        return revert(self._database, version, note)

    def loads(self) -> pd.DataFrame:
        """The data versions, oldest first."""
        columns = [
            column for column in data_versions.c if column.name not in ("rows_digest", "options")
        ]
        with self._database.reading() as connection:
            return fetch(connection, sa.select(*columns).order_by(data_versions.c.version))

    def sql(self, query: str, *, as_of: int | None = None) -> pd.DataFrame:
        """Run one read-only query. With `as_of`, the data views show that version."""
        return query_frame(self._database, query, as_of)

    def runs(
        self,
        *,
        model: str | None = None,
        stock: str | None = None,
        name: str | None = None,
        status: str | None = None,
        since: date | None = None,
        until: date | None = None,
        limit: int | None = None,
    ) -> pd.DataFrame:
        """The runs that match, oldest first. `*` in a name stands for any text; dates are in UTC."""
        with self._database.reading() as connection:
            return list_runs(
                connection,
                model=model,
                stock=stock,
                name=name,
                status=status,
                since=since,
                until=until,
                limit=limit,
            )

    def show(self, run: Run | int | str) -> Run:
        """A stored run, by its id, or by a name, which means the newest successful run of that name."""
        with self._database.reading() as connection:
            return find_run(connection, run)

    def copy(self, target: Warehouse | str | os.PathLike[str]) -> dict[str, int]:
        """Copy everything to an empty warehouse, verified. Returns the rows copied, by table."""
        other = target if isinstance(target, Warehouse) else Warehouse(target)
        return copy_warehouse(self._database, other._database, self.progress)


def database_of(warehouse: Warehouse) -> Database:
    """For chokka's own use: connections and transactions are not part of the public interface."""
    return warehouse._database
