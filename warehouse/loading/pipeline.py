"""A load from end to end. Files are staged before the warehouse is locked, and written in one transaction."""

from __future__ import annotations

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import sqlalchemy as sa

from warehouse.engine.failures import explained
from warehouse.engine.scratch import LOAD_MEMORY, STORE_MEMORY, duck, scratch, scratch_file
from warehouse.engine.workspace import Workspace
from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.catalogue import find_kind
from warehouse.kinds.fields import Kind
from warehouse.loading.formats.sources import Source, fingerprint, source_name
from warehouse.loading.merging.drags import DragMerge
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.merging.merge import Change, Merge
from warehouse.loading.merging.periods import number_periods
from warehouse.loading.merging.review import review
from warehouse.loading.parsing.problems import report_problems
from warehouse.loading.parsing.staging import Stager
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.progress import Progress, silent
from warehouse.schema.base import stored
from warehouse.schema.loads import data_versions, rejects
from warehouse.store.audit import broken_rules
from warehouse.store.database import Database, now, resolve_version, user_name
from warehouse.store.labels import add_rows


def load(
    database: Database,
    kind_name: str,
    sources: Sequence[Source],
    options: LoadOptions,
    progress: Progress = silent,
) -> LoadResult:
    kind = find_kind(kind_name)
    if not sources:
        raise UsageError("Name at least one file to load.")
    result = LoadResult(
        kind.name, dry_run=options.dry_run, files=[source_name(each) for each in sources]
    )
    with explained(database.engine), scratch() as work:
        duck(work).execute(f"SET memory_limit = '{LOAD_MEMORY}'")
        stager, hashes = _stage(work, kind, sources, options, result, progress)
        if not database.engine.exists():
            database = Database(scratch_file(work, "trial.duckdb")) if options.dry_run else database
            database.create()
        progress("Comparing with the warehouse", 0.5)
        with database.workspace(None if options.dry_run else "load", work) as workspace:
            incoming = Incoming(workspace, kind, stager.parts, options, result)
            record = {"sha256": ", ".join(hashes), "file": ", ".join(result.files)}
            changes = _plan(incoming, record)
            result.version = resolve_version(workspace.warehouse)
            if (result.added or result.retired) and not options.dry_run:
                progress(f"Storing {result.added:,} rows", 0.7)
                _store(incoming, changes, record, stager.problems.rejects)
    return result


def _stage(
    work: sa.Connection,
    kind: Kind,
    sources: Sequence[Source],
    options: LoadOptions,
    result: LoadResult,
    progress: Progress,
) -> tuple[Stager, list[str]]:
    stager = Stager(work, kind, options, result)
    hashes: list[str] = []
    with ThreadPoolExecutor(1) as hasher:
        for number, source in enumerate(sources):
            progress(f"Reading {source_name(source)}", 0.5 * number / len(sources))
            hashed = hasher.submit(fingerprint, source)
            if number and hashed.result() in hashes:
                result.note(
                    f"{source_name(source)} is the same as an earlier file, and was read only once."
                )
            else:
                stager.add(number, source)
            hashes.append(hashed.result())
    report_problems(stager.problems, options.skip_bad_rows, result)
    return stager, hashes


def _plan(incoming: Incoming, record: dict[str, Any]) -> list[Change]:
    workspace, kind, result = incoming.workspace, incoming.kind, incoming.result
    if not workspace.duck.execute("FROM incoming LIMIT 1").fetchall():
        raise DataError(
            f"{listed(result.files)} has no rows that can be loaded. Check the file and the options."
        )
    if kind.name == "periods":
        number_periods(incoming)
    merge = (DragMerge if kind.name == "drags" else Merge)(incoming)
    merge.drop_repeats()
    changes = merge.plan(seen_before=not incoming.key and _seen_before(incoming, record))
    result.simulated = merge.exists("FROM incoming WHERE simulated")
    if broken := broken_rules(workspace, {kind.view: changes[0].after}, incoming.stocks.used):
        lines = []
        for row_id, message in broken[:5]:
            n = (row_id or 0) - merge.first_id
            lines.append(f"  {incoming.place(n)}: {message}" if n >= 0 else f"  {message}")
        more = f"\n  and {len(broken) - 5:,} more." if len(broken) > 5 else ""
        heading = f"{listed(result.files)} does not agree with what is held; nothing was loaded.\n"
        raise DataError(heading + "\n".join(lines) + more)
    review(incoming, changes)
    return changes


def _seen_before(incoming: Incoming, record: dict[str, Any]) -> bool:
    """Whether an earlier load had just these rows, in any order."""
    values = [*incoming.compared(), *(f"catch_{n}" for n in range(len(incoming.catch_stocks)))]
    [(digest,)] = incoming.duck.execute(
        f"SELECT sum(hash({', '.join(values)}))::VARCHAR FROM incoming"
    ).fetchall()
    record["rows_digest"] = digest
    earlier = data_versions.c
    same = (earlier.rows_digest == digest) | (earlier.sha256 == record["sha256"])
    query = sa.select(earlier.version).where(earlier.kind == incoming.kind.name, same)
    return incoming.workspace.execute(query.limit(1)).first() is not None


def _store(incoming: Incoming, changes: list[Change], record: dict[str, Any], bad: str) -> None:
    workspace, result, options = incoming.workspace, incoming.result, incoming.options
    result.version += 1
    result.changed = True
    workspace.duck.execute(f"SET memory_limit = '{STORE_MEMORY}'")
    for change in changes:
        # The added rows may be drawn from held ones, so they go in before those are retired.
        add_rows(workspace, change.table, change.columns, change.added, result.version)
        if result.retired:
            workspace.retire(
                stored(change.table), f"SELECT row_id FROM {change.retired}", result.version
            )
    workspace.push(rejects.name, rejects.c.keys(), f"SELECT {result.version}, * FROM ({bad})")
    incoming.register()
    record_version(
        workspace,
        result,
        stock=", ".join(incoming.stocks.used) or None,
        fleet=", ".join(incoming.fleets.used) or None,
        options=json.dumps(options.given(), ensure_ascii=False, default=str),
        note=options.note,
        **record,
    )


def record_version(workspace: Workspace, result: LoadResult, **details: Any) -> None:
    counts = ("version", "kind", "added", "retired", "unchanged", "rejected", "simulated")
    row = {name: getattr(result, name) for name in counts} | details
    workspace.execute(data_versions.insert().values(**row, loaded_by=user_name(), loaded_at=now()))
