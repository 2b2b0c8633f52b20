"""Keys that come more than once in a load.

the same in every column of the file    a repeat, which is loaded once
different in any                        a conflict, which conflicts.py refuses or rejects
either, with --sum                      parts of one total, which summing.py adds up
"""

from dataclasses import replace

from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import counted
from warehouse.loading.merging.conflicts import without_conflicts
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Incoming, tally_of
from warehouse.loading.merging.summing import add_up


def one_row_a_key(load: Load, incoming: Incoming, key: list[str], add: bool = False) -> Incoming:
    """The `incoming` rows, with one for each `key`. The others are entered in the ledger.

    Args:
        load: The load in progress.
        incoming: The rows.
        key: SQL for what identifies a row.
        add: Add up the rows that share a key, even without --sum.
    """
    scratch = load.scratch
    if not any_key_twice(scratch, incoming.rows, key):
        return incoming
    if add or load.options.sum:
        return add_up(load, incoming, key)

    compared = [*incoming.values_sql, *incoming.amount_columns]
    tests = [differs(compared)]
    # An extra column is NULL only in a file that lacks it, which then says nothing against it.
    tests += [
        f"min(lower({column})) <> max(lower({column}))" for column in incoming.extras.values()
    ]
    incoming = without_conflicts(load, incoming, key, " OR ".join(tests))

    distinct = first_of_each(scratch, incoming, key)
    repeats = tally_of(load, incoming).less(tally_of(load, distinct))
    load.ledger.set_aside(repeats, "repeat")
    if repeats.rows:
        load.result.note(f"{counted(repeats.rows, 'identical repeat')} of a row loaded only once.")
        if "count" in load.kind.amounts and not incoming.has_column("count"):
            load.result.warn("If each of those rows is another animal, load them with --sum.")
    return distinct


def differs(columns: list[str]) -> str:
    """SQL for whether the rows of a group differ in any of these `columns`."""
    content = f"hash({', '.join(columns)})"
    return f"min({content}) <> max({content})"


def first_of_each(scratch: Scratch, incoming: Incoming, key: list[str]) -> Incoming:
    """The first of the `incoming` rows with each `key`."""
    query = f"SELECT min(n) AS n FROM {incoming.rows} GROUP BY {', '.join(key)}"
    firsts = scratch.table("firsts", query)
    rows = scratch.view("distinct", f"SELECT * FROM {incoming.rows} SEMI JOIN {firsts} USING (n)")
    return replace(incoming, rows=rows)


def any_key_twice(scratch: Scratch, rows: Relation, key: list[str]) -> bool:
    """Whether two of the `rows` may have one `key`. If not, they certainly do not."""
    # For speed: sorting the keys' hashes takes a quarter of the time of count(DISTINCT), and
    # most loads then need no grouping.
    hashes = scratch.array(f"SELECT hash({', '.join(key)}) FROM {rows}")
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())
