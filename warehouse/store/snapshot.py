"""One stock's data as they stood at one version. This is all that a model can see."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.portable import attribute, fold, folded
from warehouse.engine.statements import fetch, joined_in_spans, make_repeatable
from warehouse.errors import NotFoundError, UsageError, choices
from warehouse.schema import FACTS
from warehouse.schema.base import content, current_at, stored
from warehouse.schema.loads import data_versions, extra_columns, fleets, stocks
from warehouse.schema.logbooks import drag_catches, drags, vessels
from warehouse.schema.views import data_views
from warehouse.store.runs import Run

if TYPE_CHECKING:
    import pandas as pd

_TAG_VIEWS = ("days_at_liberty", "tags_at_large")
_BEHIND_TAG_VIEWS = ("tag_releases", "tag_samples", "tag_recaptures")


def find_stock(connection: sa.Connection, name: str) -> str:
    """The `name` of a stock as it was first spelled in the warehouse on this `connection`."""
    names = connection.scalars(sa.select(stocks.c.name).order_by("name"))
    known = {fold(stock): stock for stock in names}
    if fold(name) not in known:
        raise NotFoundError(
            f'There are no data for a stock named "{name}". '
            f"{choices(name, known.values())} `chokka load` adds a stock."
        )
    return known[fold(name)]


def concerns(view: str, stock: str) -> sa.ColumnElement[bool]:
    """True of the rows behind a `view`, from any version, that a model of a `stock` could read."""
    if view == "drags":
        with_its_catch = sa.select(drag_catches.c.drag).where(drag_catches.c.stock == stock)
        return drags.c.drag.in_(with_its_catch)
    if view == "vessels":
        fishing = sa.select(drags.c.fleet, drags.c.vessel).distinct()
        fishing_for_it = fishing.where(concerns("drags", stock)).subquery()
        return sa.exists().where(
            folded(fishing_for_it.c.vessel) == folded(vessels.c.vessel),
            _serves(vessels, fishing_for_it.c.fleet),
        )
    return FACTS[view].c.stock == stock


def read_at(view: str, stock: str, version: int) -> sa.ColumnElement[bool]:
    """True of the rows behind a `view` that a model of a `stock` reads at one data `version`."""
    current = current_at(FACTS[view], version)
    if view == "drags":
        catches = sa.select(drag_catches.c.drag).where(read_at("drag_catches", stock, version))
        return current & drags.c.drag.in_(catches)
    if view == "vessels":
        fishing = sa.select(drags.c.fleet, drags.c.vessel).distinct()
        fishing_for_it = fishing.where(read_at("drags", stock, version)).subquery()
        other = vessels.alias()
        has_own_entry = sa.exists().where(
            current_at(other, version),
            other.c.fleet == fishing_for_it.c.fleet,
            folded(other.c.vessel) == folded(fishing_for_it.c.vessel),
        )
        entry_fleet = sa.case((has_own_entry, fishing_for_it.c.fleet), else_="")
        wanted = sa.select(folded(fishing_for_it.c.vessel), entry_fleet)
        entry = sa.tuple_(folded(vessels.c.vessel), sa.func.coalesce(vessels.c.fleet, ""))
        return current & entry.in_(wanted)
    return current & concerns(view, stock)


def _serves(register: sa.FromClause, fleet: sa.ColumnElement[str]) -> sa.ColumnElement[bool]:
    """True of the entries in a register of vessels that are for this fleet or for every fleet."""
    return sa.func.coalesce(register.c.fleet, fleet) == fleet


class Snapshot:
    """Applies the version and the stock to every table, and records in `inputs` what was read.

    Args:
        connection: A transaction on the warehouse, which from now on computes on one thread.
        stock: As `find_stock` spells it.
        version: The data version.
        upstream: The runs that were given with --from.
    """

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
        """This stock's rows of a `view`, such as `catches` or `tags_at_large`, from every fleet.

        `drags` are those for which the stock was loaded, each with its `catch_kg`. `vessels` has a
        row for each fleet and each vessel known to it: join on `fleet` and on `folded(vessel)`.
        The tables behind the view become inputs of the run.
        """
        if view == "drags":
            return self._read_drags()
        if view == "vessels":
            return self._read_vessels()
        if view in _TAG_VIEWS:
            self.inputs.update(_BEHIND_TAG_VIEWS)
            rows = data_views(self.version)[view].subquery()
            return sa.select(rows).where(rows.c.stock == self.stock).subquery()
        self.inputs.add(view)
        return self._current(view).where(concerns(view, self.stock)).subquery()

    def frame(self, query: sa.Executable) -> pd.DataFrame:
        """Run a `query` built on `table`. Order it: rows come back in no fixed order otherwise."""
        return fetch(self._connection, query)

    def run(self, *models: str) -> Run | None:
        """The run of one of these `models` that was given with --from, if any."""
        runs = [run for run in self.upstream if run.model in models]
        if len(runs) > 1:
            raise UsageError(f"--from names {len(runs)} {' or '.join(models)} runs. Give only one.")
        return runs[0] if runs else None

    def has_daily_returns(self) -> bool:
        """Whether any of the stock's drags is a whole day's return.

        The answer depends on the drags, so as with `table` they become an input of the run.
        """
        self.inputs.add("drags")
        # Most warehouses have none, which shows without joining the drags to their catches.
        if not self._has_rows(self._current("drags").where(drags.c.daily)):
            return False
        own = self.table("drags")
        return self._has_rows(sa.select(own.c.drag).where(own.c.daily))

    def attributes(self, kind: str = "drags", *, named: str | None = None) -> list[str]:
        """Headers of the kept columns that have a value for this stock at this version.

        Args:
            kind: Of data. A register of vessels counts if it serves one of the stock's fleets.
            named: Only the headers that spell this name.
        """
        kept = extra_columns.c
        query = sa.select(kept.header).distinct().where(kept.kind == kind, ~kept.is_catch)
        headers = sorted(self._connection.scalars(query))
        if named is not None:
            headers = [header for header in headers if fold(header) == fold(named)]
        if not headers:
            return []

        rows = self.table(kind.replace("-", "_"))
        own = sa.select(rows.c.fleet)
        if kind == "vessels":
            own = own.where(rows.c.fleet.in_(sa.select(self.table("drags").c.fleet)))
        return [
            header
            for header in headers
            if self._has_rows(own.where(attribute(rows.c.attributes, header).is_not(None)))
        ]

    @property
    def simulated(self) -> bool:
        """Whether anything read so far, or any run built on, is simulated."""
        if any(run.simulated for run in self.upstream):
            return True
        simulated_loads = sa.select(data_versions).where(data_versions.c.simulated)
        if not self._has_rows(simulated_loads):
            return False
        return any(self._has_simulated_rows(view) for view in sorted(self.inputs))

    def _has_simulated_rows(self, view: str) -> bool:
        marked = sa.select(FACTS[view].c.row_id).where(FACTS[view].c.simulated)
        return self._has_rows(marked.where(read_at(view, self.stock, self.version)))

    def _has_rows(self, query: sa.Select[Any]) -> bool:
        return self._connection.execute(query.limit(1)).first() is not None

    def _current(self, view: str) -> sa.Select[Any]:
        """A fact table's rows at this version, for every stock."""
        table = FACTS[view]
        return sa.select(*content(table)).where(current_at(table, self.version))

    def _read_drags(self) -> sa.Subquery:
        self.inputs.add("drags")
        catches = self.table("drag_catches")
        with_catches = (
            self._current("drags")
            .join(catches, catches.c.drag == drags.c.drag)
            .add_columns(*catches.c["catch_kg", "catch_number"])
        )
        return joined_in_spans(self._connection, with_catches, drags.c.drag, stored(drags).c.drag)

    def _read_vessels(self) -> sa.Subquery:
        """For each fleet and vessel: the fleet's own entry, or else the one for every fleet."""
        self.inputs.add("vessels")
        register = self._current("vessels").subquery()
        every_fleet = sa.select(fleets.c.name.label("fleet")).subquery()
        fleet = every_fleet.c.fleet

        particulars = [column for column in register.c if column.name != "fleet"]
        own_entry_first = sa.func.row_number().over(
            partition_by=[fleet, folded(register.c.vessel)],
            order_by=register.c.fleet.nulls_last(),
        )
        entries = (
            sa.select(fleet, *particulars, own_entry_first.label("choice"))
            .join_from(every_fleet, register, _serves(register, fleet))
            .subquery()
        )
        columns = [column for column in entries.c if column.name != "choice"]
        return sa.select(*columns).where(entries.c.choice == 1).subquery()
