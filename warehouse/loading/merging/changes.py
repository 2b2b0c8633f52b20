"""Turns paired rows into the rows to add and to retire. A correction does both."""

from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.quoting import column_list
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import counted, listed
from warehouse.loading.ledger import Tally, tally
from warehouse.loading.merging.attributes import packed, unpacked
from warehouse.loading.merging.comparing import carried_over, plain_columns
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Held, Incoming
from warehouse.loading.merging.pairing import Pairing
from warehouse.schema.base import content, stored


@dataclass(frozen=True)
class Change:
    """One table's part in a load.

    Attributes:
        table: The fact table.
        held: Its current rows, of the stocks and fleets concerned.
        added: Whole rows, with their new `row_id`.
        retired: The `row_id` of each held row to retire.
        first_id: The lowest `row_id` that is free. In a kind's own table, row `n` gets this + `n`.
    """

    table: sa.Table
    held: Relation
    added: Relation
    retired: Relation
    first_id: int

    @property
    def columns(self) -> list[str]:
        """The columns of `added` that are stored."""
        return [column.name for column in content(self.table)] + ["row_id"]


@dataclass(frozen=True)
class Counts:
    """A load's rows as the user is told of them. A corrected row is both added and retired."""

    added: int
    retired: int
    unchanged: int


@dataclass(frozen=True)
class Plan:
    """All that a load would do.

    Attributes:
        incoming: The rows, once repeats are left out.
        held: What they were compared with.
        pairing: How they compared.
        changes: One for each of the kind's tables, its own first.
        counts: What those come to.
        used: The files' rows that it stores or finds held, and the amounts that they then have.
        digest: By which rows without a key are known if they come again.
        catch_headers: The files' columns that each hold one stock's catch.
    """

    incoming: Incoming
    held: Held
    pairing: Pairing
    changes: list[Change]
    counts: Counts
    used: Tally
    digest: str | None = None
    catch_headers: frozenset[str] = frozenset()


def plan_rows(
    load: Load, incoming: Incoming, held: Held, pairing: Pairing, digest: str | None = None
) -> Plan:
    """The plan for the kind's own table. Its arguments are those of `Plan`."""
    scratch, table = load.scratch, load.kind.table
    first_id = next_row_id(scratch, table)
    added = _added_rows(load, incoming, held, pairing.pairs, first_id)
    query = f"""
        SELECT row_id FROM {pairing.pairs} WHERE changed
        UNION ALL
        SELECT row_id FROM {pairing.dropped}
    """
    retired = scratch.table("retired", query)
    change = Change(table, held.rows, added, retired, first_id)
    counts = Counts(
        added=scratch.count(added),
        retired=scratch.count(retired),
        unchanged=scratch.count(pairing.pairs, "NOT changed"),
    )
    if counts.retired:
        _note_columns_carried_over(load, incoming, change)
    if marked := scratch.count(pairing.pairs, "stays_simulated"):
        load.result.note(
            f"{counted(marked, 'row')} kept the mark of simulated data, with held values that the "
            "file does not have. To clear it, load whole rows, or use --replace."
        )
    used = _used(load, incoming, pairing, change, counts)
    return Plan(incoming, held, pairing, [change], counts, used, digest)


def _used(
    load: Load, incoming: Incoming, pairing: Pairing, change: Change, counts: Counts
) -> Tally:
    """Tallied from the rows to store and those held, so that the ledger checks the whole plan."""
    scratch, kind = load.scratch, load.kind
    names = [name for name in kind.amounts if name in incoming.given and name in kind.table.c]
    amounts = {name: [name] for name in names}
    totals: dict[str, float] = {}
    if names:
        query = f"""(
            SELECT {column_list(names)} FROM {change.added}
            UNION ALL
            SELECT {column_list(names)} FROM {change.held}
            SEMI JOIN (SELECT row_id FROM {pairing.pairs} WHERE NOT changed) USING (row_id)
        )"""
        totals = tally(scratch.workspace.duck, query, amounts).amounts

    if kind.wide:
        load.ledger.leave_out(scratch.count(incoming.rows, f'"{kind.wide}" IS NULL'), "no value")
    added_to_others = scratch.value(f"SELECT sum(file_rows - 1) FROM {incoming.rows}") or 0
    return Tally(counts.added + counts.unchanged + added_to_others, totals)


def rows_after(scratch: Scratch, change: Change) -> Relation:
    """What `change.held` will be once the change is stored."""
    columns = column_list(change.columns)
    query = f"""
        SELECT {columns} FROM {change.held} ANTI JOIN {change.retired} USING (row_id)
        UNION ALL
        SELECT {columns} FROM {change.added}
    """
    return scratch.view("after", query)


def next_row_id(scratch: Scratch, table: sa.Table) -> int:
    """One more than the highest `row_id` that a fact `table` has ever held."""
    highest = sa.select(sa.func.max(stored(table).c.row_id))
    return (scratch.workspace.warehouse.scalar(highest) or 0) + 1


def _added_rows(
    load: Load, incoming: Incoming, held: Held, pairs: Relation, first_id: int
) -> Relation:
    """The incoming rows that are new or corrected, as they are to be stored."""
    scratch, kind = load.scratch, load.kind
    row_id = f"n + {first_id}"
    columns = _columns_of_new_rows(incoming, row_id)
    source = f"{incoming.rows} AS new"
    # For speed and memory: a load with no pairs is stored straight from the staged rows.
    if scratch.has_rows(pairs):
        columns |= _columns_from_corrected_rows(load, incoming, held, row_id)
        source = _beside_corrected_rows(scratch, incoming.rows, held.rows, pairs)

    named = ", ".join(f'{sql} AS "{name}"' for name, sql in columns.items())
    # In a table with a column for each series, a blank only says that there is no such row.
    is_stored = f'new."{kind.wide}" IS NOT NULL' if kind.wide else "true"
    query = f"SELECT {named}, {row_id} AS row_id FROM {source} WHERE {is_stored}"
    return scratch.view("added", query)


def _beside_corrected_rows(
    scratch: Scratch, incoming: Relation, held: Relation, pairs: Relation
) -> str:
    """A FROM clause: each row to add as `new`, and any held row that it corrects as `old`."""
    query = f"""
        SELECT *
        FROM {incoming}
        ANTI JOIN (SELECT n FROM {pairs} WHERE NOT changed) USING (n)
    """
    to_add = scratch.table("to_add", query)  # for speed, as the later steps each read it
    query = f"""
        SELECT n, stays_simulated, held.*
        FROM {held} AS held
        JOIN {pairs} USING (row_id)
        WHERE changed
    """
    corrected = scratch.view("corrected", query)
    return f"{to_add} AS new LEFT JOIN {corrected} AS old USING (n)"


def _columns_of_new_rows(incoming: Incoming, row_id: str) -> dict[str, str]:
    """SQL for each column of the table, from the incoming row `new` alone."""
    kind = incoming.kind
    columns = {name: f'new."{name}"' for name in plain_columns(kind)}
    if kind.serial:
        columns[kind.serial] = row_id
    if kind.keeps_columns:
        columns["attributes"] = packed(incoming.attributes)
    return columns


def _columns_from_corrected_rows(
    load: Load, incoming: Incoming, held: Held, row_id: str
) -> dict[str, str]:
    """SQL for the columns that a correction takes over from the held row `old`."""
    kind = load.kind
    columns = {name: f'old."{name}"' for name in carried_over(load, incoming)}
    columns["simulated"] = "new.simulated OR coalesce(old.stays_simulated, false)"
    if kind.serial:
        columns[kind.serial] = f"coalesce(old.{kind.serial}, {row_id})"
    if kind.keeps_columns and not load.options.replace:
        held_attributes = unpacked("old.attributes", held.attributes)
        columns["attributes"] = packed({**held_attributes, **incoming.attributes})
    return columns


def _note_columns_carried_over(load: Load, incoming: Incoming, change: Change) -> None:
    names = carried_over(load, incoming)
    if not names:
        return
    [counts] = load.scratch.rows(f"""
        SELECT {", ".join(f'count("{name}")' for name in names)}
        FROM {change.held}
        SEMI JOIN {change.retired} USING (row_id)
    """)
    with_values = [name for name, count in zip(names, counts, strict=True) if count]
    if with_values:
        load.result.note(
            f"Corrected rows keep their {listed(with_values)}, which the file does not have."
        )
