"""Writes a planned load to the warehouse, and records it as a data version."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from warehouse.engine.scratch import STORE_MEMORY
from warehouse.engine.workspace import Workspace
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import ExtraColumn
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.schema.base import stored
from warehouse.schema.loads import data_versions, extra_columns, rejects
from warehouse.store.database import now, user_name
from warehouse.store.labels import add_rows


def store(planned: Sequence[tuple[Load, Plan]], options: LoadOptions, result: LoadResult) -> None:
    """Write the plan for each kind as the one version `result.version`, with its ledger.

    The `planned` loads share their workspace, files and names. `options` are those that were given.
    """
    last_load, last_plan = planned[-1]
    workspace = last_load.scratch.workspace
    workspace.duck.execute(f"SET memory_limit = '{STORE_MEMORY}'")
    for load, plan in planned:
        _store_rows(load, plan, result.version)
    for names in (last_load.stocks, last_load.fleets):
        for name in names.new:
            workspace.execute(names.table.insert().values(name=name))

    record_version(
        workspace,
        result,
        stock=", ".join(last_load.stocks.used) or None,
        fleet=", ".join(last_load.fleets.used) or None,
        file=", ".join(result.files),
        sha256=last_load.sha256(),
        rows_digest=last_plan.digest,
        options=json.dumps(options.given(), ensure_ascii=False, default=str),
        note=options.note,
        ledger=json.dumps(result.ledger(), ensure_ascii=False),
    )


def _store_rows(load: Load, plan: Plan, version: int) -> None:
    workspace = load.scratch.workspace
    for change in plan.changes:
        # The added rows may be drawn from held ones, so they go in before those are retired.
        add_rows(workspace, change.table, change.columns, change.added.name, version)
        if load.scratch.has_rows(change.retired):
            workspace.retire(stored(change.table), f"SELECT row_id FROM {change.retired}", version)
    rejected = " UNION ".join(f"({query})" for query in load.rejects)
    workspace.push(rejects.name, rejects.c.keys(), f"SELECT {version}, * FROM ({rejected})")
    for extra in _new_extra_columns(plan):
        workspace.execute(extra_columns.insert().values(kind=load.kind.name, **asdict(extra)))


def record_version(workspace: Workspace, result: LoadResult, **details: Any) -> None:
    """Add the row of `data_versions` for a `result`, with `details` for its other columns."""
    row = data_versions.insert().values(
        version=result.version,
        kind=result.kind,
        added=result.added,
        retired=result.retired,
        unchanged=result.unchanged,
        rejected=result.rejected,
        simulated=result.simulated,
        loaded_by=user_name(),
        loaded_at=now(),
        **details,
    )
    workspace.execute(row)


def _new_extra_columns(plan: Plan) -> list[ExtraColumn]:
    columns = [(header, False) for header in plan.incoming.attributes]
    columns += [(header, True) for header in plan.catch_headers]
    new = []
    for fleet in plan.held.fleets:
        for header, is_catch in sorted(columns):
            extra = ExtraColumn(fleet, header, is_catch)
            if extra not in plan.held.extra_columns:
                new.append(extra)
    return new
