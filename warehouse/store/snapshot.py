"""One stock's data as they stood at one version. This is all that a model can see."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.portable import fold, folded
from warehouse.engine.statements import fetch, is_postgres, make_repeatable, use_every_core
from warehouse.errors import NotFoundError, UsageError, choices
from warehouse.schema import FACTS, loads
from warehouse.schema.base import content, current_at, stored
from warehouse.schema.loads import data_versions, extra_columns, stocks
from warehouse.schema.views import data_views
from warehouse.store.runs import Run

if TYPE_CHECKING:
    import pandas as pd

_TAG_VIEWS = ("days_at_liberty", "tags_at_large")
_JOIN_SPAN = 1_000_000  # DuckDB joins by position, several times faster than by hash, on keys that span no more


def find_stock(connection: sa.Connection, name: str) -> str:
    """A stock's name as it was first spelled."""
    known = {
        fold(stock): stock
        for stock in connection.scalars(sa.select(stocks.c.name).order_by("name"))
    }
    if fold(name) not in known:
        raise NotFoundError(
            f'There are no data for a stock named "{name}". {choices(name, known.values())} `chokka load` adds a stock.'
        )
    return known[fold(name)]


def concerns(view: str, stock: str) -> sa.ColumnElement[bool]:
    """True of the rows of a fact table, from any version, that a model of this stock could read."""
    table, catches, drags = FACTS[view], FACTS["drag_catches"], FACTS["drags"]
    if view == "drags":
        return drags.c.drag.in_(sa.select(catches.c.drag).where(catches.c.stock == stock))
    if view == "vessels":
        used = (
            sa.select(drags.c.fleet, drags.c.vessel)
            .distinct()
            .where(concerns("drags", stock))
            .subquery()
        )
        return sa.exists().where(
            folded(used.c.vessel) == folded(table.c.vessel),
            sa.func.coalesce(table.c.fleet, used.c.fleet) == used.c.fleet,
        )
    return table.c.stock == stock


class Snapshot:
    """Applies the version and the stock to every table, and records what was read."""

    def __init__(
        self, connection: sa.Connection, stock: str, version: int, upstream: Sequence[Run] = ()
    ) -> None:
        self.stock = stock
        self.version = version
        self.upstream = tuple(upstream)
        self.inputs: set[str] = set()
        self._connection = connection
        make_repeatable(connection)

    def table(self, view: str) -> sa.Subquery:
        """This stock's rows of a view, such as `catches` or `tags_at_large`, from every fleet.

        `drags` are those for which the stock was loaded, each with its `catch_kg`. `vessels` has one row for
        each fleet and each vessel known to it: join on `fleet` and on `folded(vessel)`.
        """
        if view == "drags":
            return self._drags()
        if view == "vessels":
            return self._vessels()
        if view in _TAG_VIEWS:
            self.inputs |= {"tag_releases", "tag_samples", "tag_recaptures"}
            rows = data_views(self.version)[view].subquery()
            return sa.select(rows).where(rows.c.stock == self.stock).subquery()
        return self._rows(view).where(concerns(view, self.stock)).subquery()

    def frame(self, query: sa.Executable, *, parallel: bool = False) -> pd.DataFrame:
        """Run a query built on `table`. Order it: rows come back in no fixed order otherwise.

        Ask for `parallel` only if every sum in it is exact, or its last bits will differ from run to run.
        """
        if not parallel:
            return fetch(self._connection, query)
        use_every_core(self._connection)
        found = fetch(self._connection, query)
        make_repeatable(self._connection)
        return found

    def run(self, *models: str) -> Run | None:
        """The run of one of these models that was given with --from, if any."""
        runs = [run for run in self.upstream if run.model in models]
        if len(runs) > 1:
            raise UsageError(f"--from names {len(runs)} {' or '.join(models)} runs. Give only one.")
        return runs[0] if runs else None

    def has_daily_returns(self) -> bool:
        """Most warehouses have none, which shows without joining the drags to their catches."""
        daily = self._rows("drags").where(FACTS["drags"].c.daily)
        if not self._any(daily):
            return False
        drags = self._drags()
        return self._any(sa.select(drags.c.drag).where(drags.c.daily))

    def attributes(self, kind: str = "drags") -> list[str]:
        """Headers of the columns that were kept when this kind of data was loaded, for any fleet."""
        kept = extra_columns.c
        query = sa.select(kept.header).distinct().where(kept.kind == kind, ~kept.is_catch)
        return sorted(self._connection.scalars(query))

    @property
    def simulated(self) -> bool:
        """Whether anything read so far, or any run built on, is simulated."""
        if any(run.simulated for run in self.upstream):
            return True
        if not self._any(sa.select(data_versions).where(data_versions.c.simulated)):
            return False
        return any(
            self._any(self._rows(view).where(FACTS[view].c.simulated, concerns(view, self.stock)))
            for view in sorted(self.inputs - {"drags"})  # a stock's mark is on its catches
        )

    def _any(self, query: sa.Select[Any]) -> bool:
        return self._connection.execute(query.limit(1)).first() is not None

    def _rows(self, view: str) -> sa.Select[Any]:
        self.inputs.add(view)
        return sa.select(*content(FACTS[view])).where(current_at(FACTS[view], self.version))

    def _drags(self) -> sa.Subquery:
        catches, drag = self.table("drag_catches"), FACTS["drags"].c.drag
        joined = (
            self._rows("drags")
            .join(catches, catches.c.drag == drag)
            .add_columns(catches.c.catch_kg)
        )
        if is_postgres(self._connection):
            return joined.subquery()
        # Drags are numbered upwards from 1, so these spans hold each of them once.
        last = self._connection.scalar(sa.select(sa.func.max(stored(FACTS["drags"]).c.drag))) or 0
        starts = range(0, last + 1, _JOIN_SPAN)
        return sa.union_all(
            *(joined.where(drag.between(n, n + _JOIN_SPAN - 1)) for n in starts)
        ).subquery()

    def _vessels(self) -> sa.Subquery:
        register = self._rows("vessels").subquery()
        fleets = sa.select(loads.fleets.c.name.label("fleet")).subquery()
        own_first = sa.func.row_number().over(
            partition_by=[fleets.c.fleet, folded(register.c.vessel)],
            order_by=register.c.fleet.nulls_last(),
        )
        columns = [fleets.c.fleet, *(column for column in register.c if column.name != "fleet")]
        serves = sa.func.coalesce(register.c.fleet, fleets.c.fleet) == fleets.c.fleet
        ranked = (
            sa.select(*columns, own_first.label("choice"))
            .join_from(fleets, register, serves)
            .subquery()
        )
        return (
            sa.select(*(ranked.c[c.name] for c in columns)).where(ranked.c.choice == 1).subquery()
        )
