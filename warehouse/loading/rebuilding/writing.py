"""Stores the difference between a trial and the warehouse: a version for each load that has any."""

import json
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from warehouse.engine.relations import Relation, Scratch
from warehouse.engine.scratch import STORE_MEMORY
from warehouse.engine.workspace import Workspace
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.fields import owners_of
from warehouse.loading.merging.corrections import NUMBERS, moved_severalfold
from warehouse.loading.merging.review import moved_totals
from warehouse.loading.places import has_key_sql, kind_of, place_sql
from warehouse.loading.rebuilding.authors import Authors
from warehouse.loading.rebuilding.differences import Comparison, Difference, Redone
from warehouse.loading.rebuilding.trial import NAME_TABLES, Trial
from warehouse.loading.request import LoadResult
from warehouse.loading.storing import record_version
from warehouse.schema.base import content, stored
from warehouse.schema.loads import data_versions, rejects
from warehouse.store.audit import current_problems
from warehouse.store.database import resolve_version
from warehouse.store.labels import add_rows

# The columns of `data_versions` that say what was read, which are the same as in the trial.
_DETAILS = ("stock", "fleet", "file", "sha256", "rows_digest", "options", "note")


def write_differences(
    workspace: Workspace, trial: Trial, authors: Authors, loads: Sequence[Redone]
) -> None:
    """Make the warehouse agree with a finished trial, and correct each load's result to match.

    Args:
        workspace: A transaction that writes to the warehouse.
        trial: In which the loads were done.
        authors: Of the warehouse's versions.
        loads: In the recipe's order.
    """
    workspace.duck.execute(f"SET memory_limit = '{STORE_MEMORY}'")
    scratch = Scratch(workspace)
    comparison = Comparison(scratch, trial, authors, loads)
    differences = []
    for table in trial.tables:
        if kind_of(table).table is table:
            differences += comparison.of_kind(kind_of(table))

    for number, load in enumerate(loads):
        for each in differences:
            _warn_if_all_moved(scratch, load.result, each, number)
    for number, load in enumerate(loads):
        _write_load(scratch, trial, load, number, differences)
    if not any(load.result.changed for load in loads):
        return

    for table in NAME_TABLES:
        workspace.pull(f"held_{table.name}", table)
        new = f"FROM {trial.saved(table)} EXCEPT FROM held_{table.name}"
        workspace.push(table.name, table.c.keys(), new)
    if problems := current_problems(scratch, trial.tables):
        raise DataError(
            f"The recipe's changed files no longer agree with the other data held: {problems[0]} "
            "Nothing was loaded. Correct the files of both, or revert the load of those rows; "
            "`chokka loads` lists it."
        )


def _write_load(
    scratch: Scratch, trial: Trial, load: Redone, number: int, differences: list[Difference]
) -> None:
    workspace, result = scratch.workspace, load.result
    in_trial = result.version if result.changed else None
    its_own = f"load = {number}"

    in_files = result.added + result.unchanged
    result.added = _count_records(scratch, [(d.table, d.added) for d in differences], its_own)
    result.retired = _count_records(scratch, [(d.table, d.retired) for d in differences], its_own)
    result.unchanged = max(in_files - result.added, 0)
    result.changed = bool(result.added or result.retired)
    result.version = resolve_version(workspace.warehouse) + int(result.changed)
    result.moved = []
    _renumber_remedies(result, in_trial)
    load.overruled = any(scratch.has_rows(each.kept, its_own) for each in differences)
    _remark(scratch, result, differences, its_own)
    if not result.changed:
        return

    for each in differences:
        if scratch.has_rows(each.retired, its_own):
            row_ids = f"SELECT row_id FROM {each.retired} WHERE {its_own}"
            workspace.retire(stored(each.table), row_ids, result.version)
        columns = [column.name for column in content(each.table)] + ["row_id"]
        rows = scratch.view("rows", f"FROM {each.added} WHERE {its_own} ORDER BY row_id")
        add_rows(workspace, each.table, columns, rows.name, result.version)
    for each in differences:
        if result.retired and kind_of(each.table).table is each.table:
            _report_moved_totals(scratch, result, each.table)

    if in_trial is not None:
        query = f"SELECT * REPLACE ({result.version} AS version) FROM {trial.saved(rejects)}"
        workspace.push(rejects.name, rejects.c.keys(), f"{query} WHERE version = {in_trial}")
    record_version(workspace, result, **_details(scratch, trial, load, in_trial))


def _renumber_remedies(result: LoadResult, in_trial: int | None) -> None:
    """A warning that says what to revert names the trial's version, which is not the real one."""
    old, new = f"`chokka revert {in_trial}`", f"`chokka revert {result.version}`"
    kept = [warning for warning in result.warnings if result.changed or old not in warning]
    result.warnings = [warning.replace(old, new) for warning in kept]


def _warn_if_all_moved(scratch: Scratch, result: LoadResult, each: Difference, load: int) -> None:
    """As any load does. The trial could not, as it lacks the rows that the file gave before."""
    table = each.table
    if not scratch.has_rows(each.retired, f"load = {load} AND added_by = 'own'"):
        return
    label = "name" if kind_of(table).wide else owners_of(table)[0]
    for column, field in NUMBERS.items():
        if column not in table.c:
            continue
        values = f'{place_sql(table)} AS place, {label} AS label, "{column}" AS value'
        query = f"""
            SELECT coalesce(held.label, 'the register') AS label,
                held.value AS old, stated.value AS new
            FROM (SELECT {values} FROM {each.held} WHERE {has_key_sql(table)}) AS held
            JOIN (SELECT {values} FROM {each.stated} WHERE load = {load}) AS stated USING (place)
        """
        for series, count, ratio in moved_severalfold(scratch, scratch.view("paired", query)):
            result.warn(
                f"Nearly every held {field} of {series} moved severalfold: {count:,} are now "
                f"typically {ratio:.3g} times what they were. If the file is in another unit, "
                f'give its load `unit = {{ {field} = "UNIT" }}`, and apply the recipe again.'
            )


def _count_records(scratch: Scratch, rows: list[tuple[sa.Table, Relation]], where: str) -> int:
    """A drag and its catches count as one, as they do in any load."""
    queries = [
        f"SELECT DISTINCT '{kind_of(table).name}', serial FROM {relation} WHERE {where}"
        for table, relation in rows
    ]
    return scratch.value(f"SELECT count(*) FROM ({' UNION '.join(queries)})")


def _remark(
    scratch: Scratch, result: LoadResult, differences: list[Difference], its_own: str
) -> None:
    for each in differences:
        view = each.table.info["view"]
        if count := scratch.count(each.retired, f"{its_own} AND added_by = 'own' AND withdrawn"):
            result.warn(
                f"Retired {counted(count, 'row')} of {view} that the recipe loaded before and no "
                "longer has. To keep such rows, keep a file with them among its loads."
            )
        if count := scratch.count(each.retired, f"{its_own} AND added_by <> 'own'"):
            result.warn(
                f"Retired {counted(count, 'row')} of {view} that came from outside the recipe, "
                "in favour of what its files now say."
            )
            if lost := _columns_lost(scratch, each, its_own):
                result.warn(
                    f"Those rows had {listed(lost)}, which the files lack and is now unknown. "
                    "Load it again, or add it to the recipe's files."
                )
        if count := scratch.count(each.kept, its_own):
            result.warn(
                f"Left out {counted(count, 'row')} of {view} that a later load has corrected by "
                "hand. To use the file's values, revert that load; `chokka loads` lists it."
            )


def _columns_lost(scratch: Scratch, each: Difference, its_own: str) -> list[str]:
    """The columns that others' rows had a value in, and the rows in their places have not."""
    place = f"*, {place_sql(each.table)} AS place"
    displaced = f"SELECT row_id FROM {each.retired} WHERE {its_own} AND added_by <> 'own'"
    names = [column.name for column in content(each.table)]
    is_lost = [f'bool_or(old."{name}" IS NOT NULL AND new."{name}" IS NULL)' for name in names]
    [answers] = scratch.rows(f"""
        SELECT {", ".join(is_lost)}
        FROM (
            SELECT {place} FROM {each.held}
            WHERE {has_key_sql(each.table)} AND row_id IN ({displaced})
        ) AS old
        JOIN (SELECT {place} FROM {each.added}) AS new USING (place)
    """)
    return [name for name, answer in zip(names, answers, strict=True) if answer]


def _report_moved_totals(scratch: Scratch, result: LoadResult, table: sa.Table) -> None:
    kind = kind_of(table)
    if not kind.totals:
        return
    before = {}
    after = {each: scratch.current_rows(each) for each in kind.tables}
    for each in kind.tables:
        before[each] = Relation(f"before_{each.name}")
        stood = f"coalesce(retired_in, {result.version}) = {result.version}"
        scratch.workspace.pull(before[each].name, each, f"added_in < {result.version} AND {stood}")
    for total in kind.totals:
        result.moved += moved_totals(scratch, total, before, after)


def _details(scratch: Scratch, trial: Trial, load: Redone, in_trial: int | None) -> dict[str, Any]:
    """What the history says of a load. One that gave the trial no rows can only be withdrawing."""
    version = in_trial or max(load.versions)
    [values] = scratch.rows(f"""
        SELECT {", ".join(_DETAILS)} FROM {trial.saved(data_versions)} WHERE version = {version}
    """)
    details = dict(zip(_DETAILS, values, strict=True))
    if in_trial is None:
        return details | {"note": "Withdrew rows that the recipe no longer has"}
    return details | {"ledger": json.dumps(load.result.ledger(), ensure_ascii=False)}
