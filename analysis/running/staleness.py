"""Why a run is out of date. `stale` and `apply` both ask here, so that they agree."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import sqlalchemy as sa

from warehouse.errors import listed
from warehouse.schema.runs import run_inputs, run_upstream, runs
from warehouse.store.database import resolve_version
from warehouse.store.versions import describe_versions, row_changes, touching_versions


@dataclass(frozen=True)
class RunInputs:
    """A run without its results, which would be slow to read for thousands of runs."""

    id: int
    name: str | None
    model: str
    stock: str
    data_version: int
    as_of: int | None
    views: list[str]
    upstream: list[int]

    @property
    def label(self) -> str:
        """What messages call it."""
        return f"run {self.id} ({self.name})" if self.name else f"run {self.id}"


@dataclass(frozen=True)
class Cause:
    """One `reason` to refit, the `run` to refit first, and any data `versions` behind it."""

    reason: str
    run: RunInputs
    versions: list[int]


class Tracer:
    """Traces the successful runs on a `connection` to what has changed beneath them."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.newest = resolve_version(connection)

        # Many runs share their inputs, so each question is asked once.
        self.causes_of = cache(self._causes_of)
        self._states_of = cache(self._find_states)
        self._change_since = cache(self._find_change)

    @cached_property
    def runs(self) -> dict[int, RunInputs]:
        """Every successful run by its id, oldest first."""
        views = _by_run(self.connection, run_inputs.c.view_name)
        upstream = _by_run(self.connection, run_upstream.c.upstream_id)
        query = (
            sa.select(*runs.c["id", "name", "model", "stock", "data_version", "as_of"])
            .where(runs.c.status == "ok")
            .order_by(runs.c.id)
        )
        found = {}
        for run_id, *about in self.connection.execute(query).all():
            name, model, stock, version, as_of = about
            found[run_id] = RunInputs(
                run_id, name, model, stock, version, as_of, views[run_id], upstream[run_id]
            )
        return found

    @cached_property
    def _newest_of_name(self) -> dict[tuple[str | None, str], RunInputs]:
        """By name and stock: a name that passes to another stock supersedes nothing."""
        return {(run.name, run.stock): run for run in self.runs.values() if run.name}

    @cached_property
    def _descriptions(self) -> dict[int, str]:
        return describe_versions(self.connection)

    def successor_of(self, run: RunInputs) -> RunInputs:
        """The newest run of a `run`'s name and stock, which may be itself."""
        return self._newest_of_name.get((run.name, run.stock), run)

    def _causes_of(self, run_id: int) -> list[Cause]:
        run = self.runs[run_id]
        causes = self._changes_in_data(run)
        for upstream_id in run.upstream:
            upstream = self.runs[upstream_id]
            for cause in self.causes_of(upstream_id):
                reason = f"through {upstream.label}: {cause.reason}"
                causes.append(Cause(reason, cause.run, cause.versions))
            successor = self.successor_of(upstream)
            if successor is not upstream:
                reason = f"built on {upstream.label}, which run {successor.id} has superseded"
                causes.append(Cause(reason, run, []))
        return causes

    def _changes_in_data(self, run: RunInputs) -> list[Cause]:
        if run.as_of is not None or run.data_version >= self.newest:
            return []
        seen = {view: self._last_state(view, run) for view in run.views}
        same_data = max(seen.values(), default=0)  # the first version with all the run's rows

        causes = []
        for view in run.views:
            if seen[view] == self._states_of(view, run.stock)[-1]:
                continue
            if change := self._change_since(view, run.stock, same_data):
                reason, versions = change
                causes.append(Cause(reason, run, versions))
        return causes

    def _last_state(self, view: str, run: RunInputs) -> int:
        states = self._states_of(view, run.stock)
        return states[bisect_right(states, run.data_version) - 1]

    def _find_states(self, view: str, stock: str) -> list[int]:
        """Version 0, and each version that added or retired any of a stock's rows of a view."""
        return [0, *touching_versions(self.connection, view, stock, 0, self.newest)]

    def _find_change(self, view: str, stock: str, version: int) -> tuple[str, list[int]] | None:
        change = row_changes(self.connection, view, stock, version, self.newest)
        if change is None:  # as after a load and its revert
            return None
        counts = f"{change.added:,} added, {change.retired:,} retired"
        loads = [self._descriptions[each] for each in change.versions]
        return f"{view} changed ({counts}) in {listed(loads, 5)}", change.versions


def on_other_data(connection: sa.Connection, upstream: Iterable[int], version: int) -> list[str]:
    """A sentence on each run in a chain that read other rows than those of a data `version`.

    A run that was pinned to older data is so on purpose, and is passed over.

    Args:
        connection: To the warehouse.
        upstream: The ids of the runs to look at, along with all that they build on.
        version: That of the run which is to build on them.
    """
    found = []
    for run_id in upstream:
        about = runs.c["name", "stock", "data_version", "as_of"]
        run = connection.execute(sa.select(*about).where(runs.c.id == run_id)).first()
        if run is None:  # a bridge's refit, which is not stored
            continue
        above = sa.select(run_upstream.c.upstream_id).where(run_upstream.c.run_id == run_id)
        found += on_other_data(connection, sorted(connection.scalars(above)), version)

        is_pinned_earlier = run.as_of is not None and run.data_version < version
        if run.data_version == version or is_pinned_earlier:
            continue
        read = sa.select(run_inputs.c.view_name).where(run_inputs.c.run_id == run_id)
        views = [
            view
            for view in sorted(connection.scalars(read))
            if row_changes(connection, view, run.stock, run.data_version, version)
        ]
        if views:
            label = f"run {run_id} ({run.name})" if run.name else f"run {run_id}"
            found.append(
                f"This rests on {label}, which read data version {run.data_version}. Its "
                f"{listed(views)} differ from those of version {version}. Refit it on that version."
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
