"""The runs whose inputs have changed since they were fitted."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

import sqlalchemy as sa

from warehouse.api import Warehouse, database_of
from warehouse.errors import listed
from warehouse.schema.runs import run_inputs, run_upstream, runs
from warehouse.store.database import resolve_version
from warehouse.store.runs import current_named
from warehouse.store.versions import describe_versions, row_changes, touching_versions


@dataclass(frozen=True)
class Stale:
    """A run that is out of date.

    Args:
        id: The run's id.
        name: Its name, if it has one.
        model: Its model.
        stock: Its stock.
        versions: The data versions of the loads that changed its inputs.
        reasons: A sentence for each view that changed, under it or under a run that it builds on.
    """

    id: int
    name: str | None
    model: str
    stock: str
    versions: list[int]
    reasons: list[str]


def stale(warehouse: Warehouse, *, every: bool = False) -> list[Stale]:
    """List the runs whose inputs have changed, directly or through a run that they build on.

    Args:
        warehouse: Where the runs are stored.
        every: Whether to look at every successful run. By default, one is passed over if there is
            a newer run of its name.
    """
    found = []
    with database_of(warehouse).reading() as connection:
        tracer = _Tracer(connection)
        newest_of_name = set(current_named(connection))
        for run in tracer.runs.values():
            replaced = run.name is not None and run.id not in newest_of_name
            if replaced and not every:
                continue
            if causes := tracer.causes_of(run.id):
                found.append(_stale(run, causes))
    return found


@dataclass(frozen=True)
class _RunInputs:
    """A run without its results, which would be slow to read for thousands of runs."""

    id: int
    name: str | None
    model: str
    stock: str
    data_version: int
    views: list[str]
    upstream: list[int]

    @property
    def label(self) -> str:
        return f"run {self.id} ({self.name})" if self.name else f"run {self.id}"


@dataclass(frozen=True)
class _Cause:
    """A change in one view, and the data versions that made it."""

    versions: list[int]
    reason: str


def _stale(run: _RunInputs, causes: list[_Cause]) -> Stale:
    versions = set()
    for cause in causes:
        versions.update(cause.versions)
    reasons = [cause.reason for cause in causes]
    return Stale(run.id, run.name, run.model, run.stock, sorted(versions), reasons)


class _Tracer:
    """Traces runs to the loads that have changed their inputs."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.newest = resolve_version(connection)
        self.descriptions = describe_versions(connection)
        self.runs = _successful_runs(connection)

        # Many runs share their inputs, so each question is asked once.
        self.causes_of = cache(self._causes_of)
        self.states_of = cache(self._states_of)
        self.change_since = cache(self._change_since)

    def _causes_of(self, run_id: int) -> list[_Cause]:
        run = self.runs[run_id]
        causes = []
        for view in run.views:
            if cause := self._change_under(run, view):
                causes.append(cause)
        for upstream_id in run.upstream:
            label = self.runs[upstream_id].label
            for cause in self.causes_of(upstream_id):
                causes.append(_Cause(cause.versions, f"through {label}: {cause.reason}"))
        return causes

    def _change_under(self, run: _RunInputs, view: str) -> _Cause | None:
        if run.data_version >= self.newest:
            return None
        states = self.states_of(view, run.stock)
        seen = states[bisect_right(states, run.data_version) - 1]  # the last at or before the run
        if seen == states[-1]:
            return None
        return self.change_since(view, run.stock, seen)

    def _states_of(self, view: str, stock: str) -> list[int]:
        """Version 0, and each version that added or retired any of a stock's rows of a view."""
        return [0, *touching_versions(self.connection, view, stock, 0, self.newest)]

    def _change_since(self, view: str, stock: str, version: int) -> _Cause | None:
        change = row_changes(self.connection, view, stock, version, self.newest)
        if change is None:  # as after a load and its revert
            return None
        counts = f"{change.added:,} added, {change.retired:,} retired"
        loads = [self.descriptions[each] for each in change.versions]
        return _Cause(change.versions, f"{view} changed ({counts}) in {listed(loads, 5)}")


def _successful_runs(connection: sa.Connection) -> dict[int, _RunInputs]:
    views = _by_run(connection, run_inputs.c.view_name)
    upstream = _by_run(connection, run_upstream.c.upstream_id)
    query = (
        sa.select(*runs.c["id", "name", "model", "stock", "data_version"])
        .where(runs.c.status == "ok")
        .order_by(runs.c.id)
    )
    found = {}
    for run_id, name, model, stock, version in connection.execute(query).all():
        found[run_id] = _RunInputs(
            run_id, name, model, stock, version, views[run_id], upstream[run_id]
        )
    return found


def _by_run(connection: sa.Connection, column: sa.Column[Any]) -> dict[int, list[Any]]:
    """The values of a column, in order, for each run id in its table."""
    id_column = column.table.c.run_id
    query = sa.select(id_column, column).order_by(id_column, column)
    grouped = defaultdict(list)
    for run_id, value in connection.execute(query).all():
        grouped[run_id].append(value)
    return grouped
