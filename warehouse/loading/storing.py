"""Writes a planned load to the warehouse, and records it as a data version."""

import json
from dataclasses import asdict
from typing import Any

from warehouse.engine.scratch import STORE_MEMORY
from warehouse.engine.workspace import Workspace
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import ExtraColumn
from warehouse.loading.request import LoadResult
from warehouse.schema.base import stored
from warehouse.schema.loads import data_versions, extra_columns, rejects
from warehouse.store.database import now, user_name
from warehouse.store.labels import add_rows


def store(load: Load, plan: Plan) -> None:
    """Write `plan` as version `load.result.version`, with the `load`'s bad rows and its ledger."""
    workspace = load.scratch.workspace
    version = load.result.version
    workspace.duck.execute(f"SET memory_limit = '{STORE_MEMORY}'")

    for change in plan.changes:
        # The added rows may be drawn from held ones, so they go in before those are retired.
        add_rows(workspace, change.table, change.columns, change.added.name, version)
        if load.scratch.has_rows(change.retired):
            workspace.retire(stored(change.table), f"SELECT row_id FROM {change.retired}", version)
    rejected = " UNION ".join(f"({query})" for query in load.rejects)
    workspace.push(rejects.name, rejects.c.keys(), f"SELECT {version}, * FROM ({rejected})")

    for names in (load.stocks, load.fleets):
        for name in names.new:
            workspace.execute(names.table.insert().values(name=name))
    for extra in _new_extra_columns(plan):
        workspace.execute(extra_columns.insert().values(kind=load.kind.name, **asdict(extra)))

    record_version(
        workspace,
        load.result,
        stock=", ".join(load.stocks.used) or None,
        fleet=", ".join(load.fleets.used) or None,
        file=", ".join(load.result.files),
        sha256=load.sha256,
        rows_digest=plan.digest,
        options=json.dumps(load.options.given(), ensure_ascii=False, default=str),
        note=load.options.note,
        ledger=json.dumps(load.result.ledger(), ensure_ascii=False),
    )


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
