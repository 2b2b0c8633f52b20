"""Keys that come twice in one load. Identical rows are loaded once, and different ones refused."""

from dataclasses import replace

from warehouse.engine.quoting import column_list
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, counted
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Incoming

CLASHES_SHOWN = 3


def drop_repeats(load: Load, incoming: Incoming, key: list[str], values: list[str]) -> Incoming:
    """`one_row_a_key`, with a note of how many rows that left out."""
    distinct = one_row_a_key(load.scratch, incoming, key, values)
    if distinct is not incoming:
        repeats = load.scratch.count(incoming.rows) - load.scratch.count(distinct.rows)
        load.result.note(f"{counted(repeats, 'identical repeat')} of a row loaded only once.")
    return distinct


def one_row_a_key(
    scratch: Scratch, incoming: Incoming, key: list[str], values: list[str]
) -> Incoming:
    """The first row with each key. That is `incoming` itself if no key comes twice.

    Args:
        scratch: Where the rows are.
        incoming: The rows.
        key: SQL for what identifies a row.
        values: SQL for what must be the same in all the rows with one key.

    Raises:
        DataError: Two rows with one key have different values.
    """
    if not _any_key_twice(scratch, incoming.rows, key):
        return incoming
    query = f"""
        SELECT min(n) AS n,
            min(content) <> max(content) AS clash,
            arg_min(n, content) AS one,
            arg_max(n, content) AS other
        FROM (SELECT *, hash({", ".join(values)}) AS content FROM {incoming.rows})
        GROUP BY {", ".join(key)}
    """
    keys = scratch.table("keys", query)
    _refuse_clashes(scratch, incoming, keys)
    firsts = scratch.view("firsts", f"SELECT * FROM {incoming.rows} SEMI JOIN {keys} USING (n)")
    return replace(incoming, rows=firsts)


def _any_key_twice(scratch: Scratch, rows: Relation, key: list[str]) -> bool:
    # For speed: sorting the keys' hashes takes a quarter of the time of count(DISTINCT), and
    # most loads then need no grouping.
    hashes = scratch.array(f"SELECT hash({', '.join(key)}) FROM {rows}")
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())


def _refuse_clashes(scratch: Scratch, incoming: Incoming, keys: Relation) -> None:
    clashes = scratch.count(keys, "clash")
    if not clashes:
        return
    shown = scratch.rows(f"""
        SELECT least(one, other) AS earlier, greatest(one, other) AS later
        FROM {keys}
        WHERE clash
        ORDER BY earlier
        LIMIT {CLASHES_SHOWN}
    """)
    lines = [f"{counted(clashes, 'key')} came twice with different values; nothing was loaded."]
    for earlier, later in shown:
        key = _key_of(scratch, incoming, earlier)
        lines.append(f"  {key}: {incoming.place(earlier)} and {incoming.place(later)}")
    lines.append(
        f"Keep one row for each {' and '.join(incoming.key)}, "
        "or load each fleet with its own --fleet."
    )
    raise DataError("\n".join(lines))


def _key_of(scratch: Scratch, incoming: Incoming, n: int) -> str:
    [values] = scratch.rows(
        f"SELECT {column_list(incoming.key)} FROM {incoming.rows} WHERE n = {n}"
    )
    named = zip(incoming.key, values, strict=True)
    return ", ".join(f"{name} {value}" for name, value in named if value is not None)
