"""The warehouse as a Python user meets it.

The loader is imported by the methods that use it, so that reading runs need not wait for it.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import fields
from datetime import date
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.statements import fetch
from warehouse.errors import UsageError, choices
from warehouse.progress import Progress, silent
from warehouse.schema.loads import data_versions
from warehouse.store.acceptances import Accepted, accept
from warehouse.store.database import Database, Upgrade, resolve_version
from warehouse.store.listing import RunFilter, runs_frame
from warehouse.store.query import query_frame
from warehouse.store.runs import Run, find_run
from warehouse.store.transfer import copy_warehouse

if TYPE_CHECKING:
    import pandas as pd

    from warehouse.loading.formats.sources import Source
    from warehouse.loading.request import LoadResult
    from warehouse.store.audit import Audit


class Warehouse:
    """The data and runs in a DuckDB file or a PostgreSQL database.

    It holds no connection between calls, so there is nothing to close.

    Args:
        target: A path or a postgresql:// address; by default $CHOKKA_DB, or else ./chokka.duckdb.
        progress: Called during long work with what is being done, and the share of it that is
            finished (from 0 to 1, or None if that is unknown).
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
        """Audit the keys and references of everything stored."""
        from warehouse.store.audit import audit

        return audit(self._database)

    def load(self, kind: str, *sources: Source | Iterable[Source], **options: Any) -> LoadResult:
        """Load files or DataFrames as one new data version, creating the warehouse if need be.

        For example, `load("catches", "landings.csv", stock="sole", map={"catch": "Landed"})`.

        Args:
            kind: Such as "catches" or "drags". docs/fields.md gives each kind's fields and units.
                "datras" takes ICES exchange files, with `species={"cod": 126436}`.
            *sources: Paths or DataFrames, singly or in lists.
            **options: Those of `chokka load`, with underscores. One that takes pairs takes a dict,
                and one that can be repeated takes a list, as in `missing=["-9"]`.
        """
        from warehouse.loading.datras_load import DATRAS, load_datras
        from warehouse.loading.formats.sources import each_source
        from warehouse.loading.pipeline import load
        from warehouse.loading.request import LoadOptions

        known = [field.name for field in fields(LoadOptions)]
        for name in options:
            if name not in known:
                raise UsageError(f'A load has no option "{name}". {choices(name, known)}')
        files = each_source(sources)
        if kind == DATRAS:
            return load_datras(self._database, files, LoadOptions(**options), self.progress)
        return load(self._database, kind, files, LoadOptions(**options), self.progress)

    def revert(self, version: int, *, note: str | None = None) -> LoadResult:
        """Undo a data version by making a new one.

        Args:
            version: The one to undo, as `loads` lists it.
            note: Kept with the new version.
        """
        from warehouse.loading.revert import revert

        return revert(self._database, version, note)

    def loads(self) -> pd.DataFrame:
        """The data versions, oldest first."""
        left_out = ("rows_digest", "options", "ledger")
        columns = [column for column in data_versions.c if column.name not in left_out]
        query = sa.select(*columns).order_by(data_versions.c.version)
        with self._database.reading() as connection:
            return fetch(connection, query)

    def sql(self, query: str, *, as_of: int | None = None) -> pd.DataFrame:
        """Run one read-only query.

        Args:
            query: A SELECT. docs/sql.md lists the views.
            as_of: The data version that the views of the data are to show; by default the newest.
        """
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
        """The runs that meet every condition given, oldest first.

        Args:
            model: Such as "production".
            stock: In which case and spaces do not matter.
            name: In which `*` stands for any text.
            status: "ok" or "failed".
            since: The first day on which they may have started, in UTC.
            until: The last such day.
            limit: Keep only this many, the newest.
        """
        wanted = RunFilter(
            model=model,
            stock=stock,
            name=name,
            status=status,
            since=since,
            until=until,
            limit=limit,
        )
        return runs_frame(self._database, wanted)

    def show(self, run: Run | int | str) -> Run:
        """Read a stored run.

        Args:
            run: A run, its id, or a name, which means the newest successful run of that name.
        """
        with self._database.reading() as connection:
            return find_run(connection, run)

    def accept(self, run: Run | int | str, *, year: int, note: str | None = None) -> Accepted:
        """Record that a run was its stock's assessment of a year, in place of any other.

        Args:
            run: A run, its id, or a name, which means the newest successful run of that name.
            year: The year in which the assessment was made.
            note: Any text to keep with the acceptance, such as the meeting that gave it.
        """
        return accept(self._database, run, year, note)

    def copy(self, target: Warehouse | str | os.PathLike[str]) -> dict[str, int]:
        """Copy everything, history included, and verify it. Returns the rows copied, by table.

        Args:
            target: An empty warehouse, or the path or address at which to create one.
        """
        if not isinstance(target, Warehouse):
            target = Warehouse(target)
        return copy_warehouse(self._database, target._database, self.progress)


def database_of(warehouse: Warehouse) -> Database:
    """The transactions of a `warehouse`, which are for chokka's own use and not public."""
    return warehouse._database
