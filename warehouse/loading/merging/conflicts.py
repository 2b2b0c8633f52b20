"""Rows that share a key but cannot be made one. They are refused or, if they are few, rejected."""

from dataclasses import replace

from warehouse.engine.quoting import text_literal
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, counted, listed
from warehouse.loading.formats.grid import cell_column
from warehouse.loading.merging.ambiguity import explain
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Incoming, tally_of

CONFLICTS_SHOWN = 3

# Conflicts in more than this share of the keys are the file's design, and not slips in it.
FEW = 0.1


def without_conflicts(load: Load, incoming: Incoming, key: list[str], conflict: str) -> Incoming:
    """The `incoming` rows, less those of the keys that are in conflict.

    Args:
        load: The load in progress.
        incoming: The rows.
        key: SQL for what identifies a row.
        conflict: SQL that is true of a group of rows that cannot be made one.

    Raises:
        DataError: There are conflicts, and either no --skip-bad-rows or too many to skip.
    """
    scratch = load.scratch
    key_hash = f"hash({', '.join(key)})"
    query = f"""
        SELECT any_value({key_hash}) AS key_hash
        FROM {incoming.rows}
        GROUP BY {", ".join(key)}
        HAVING {conflict}
    """
    keys = scratch.table("conflicting_keys", query)
    conflicts = scratch.count(keys)
    if not conflicts:
        return incoming

    query = f"SELECT * FROM {incoming.rows} JOIN {keys} ON key_hash = {key_hash}"
    clashing = scratch.table("clashing", query)
    every_key = scratch.value(f"SELECT count(DISTINCT {key_hash}) FROM {incoming.rows}")
    are_few = conflicts <= min(max(2, FEW * every_key), every_key / 2)
    summary = f"{counted(conflicts, 'key')} came twice with different values"
    examples = _examples(scratch, incoming, clashing)
    if are_few and load.options.skip_bad_rows:
        rest = _reject(load, incoming, clashing)
        heading = f"{summary}. Their rows were left out, and kept in rejected_rows."
        load.result.warn("\n".join([heading, *examples]))
        return rest

    lines = [f"{summary}, which is ambiguous; nothing was loaded.", *examples]
    lines += explain(load, incoming, clashing)
    if are_few:
        lines.append("  To load the rest, and keep these in rejected_rows: --skip-bad-rows")
    elif load.options.skip_bad_rows:
        lines.append("They are too many for --skip-bad-rows.")
    raise DataError("\n".join(lines))


def _examples(scratch: Scratch, incoming: Incoming, clashing: Relation) -> list[str]:
    key_values = ", ".join(f'min("{name}")' for name in incoming.key)
    shown = scratch.rows(f"""
        SELECT min(n, 4) AS places, count(*), {key_values}
        FROM {clashing}
        GROUP BY key_hash
        ORDER BY min(n)
        LIMIT {CONFLICTS_SHOWN}
    """)
    lines = []
    for rows, count, *values in shown:
        named = zip(incoming.key, values, strict=True)
        key = ", ".join(f"{name} {value}" for name, value in named if value is not None)
        places = list(dict.fromkeys(incoming.place(n) for n in rows))
        where = " and ".join(places) if count == 2 else listed(places, 3)
        lines.append(f"  {key}: {where}")
    return lines


def _reject(load: Load, incoming: Incoming, clashing: Relation) -> Incoming:
    """Leave out the `clashing` rows. A drag goes whole, or its other catches would imply zeros."""
    scratch = load.scratch
    key_hash = f"hash({', '.join(incoming.key_sql)})"
    is_rejected = f"{key_hash} IN (SELECT {key_hash} FROM {clashing})"
    rejected = scratch.table("rejected", f"SELECT * FROM {incoming.rows} WHERE {is_rejected}")
    query = f"SELECT * FROM {incoming.rows} ANTI JOIN {rejected} USING (n)"
    rest = replace(incoming, rows=scratch.view("without_conflicts", query))

    lost = tally_of(load, replace(incoming, rows=rejected))
    load.ledger.set_aside(lost, "conflicting key")
    load.result.rejected += lost.rows
    load.rejects.extend(_rejects(scratch, incoming, rejected))
    return rest


def _rejects(scratch: Scratch, incoming: Incoming, rejected: Relation) -> list[str]:
    """Queries for the `rejected` rows, with their text, in the columns of `Problems.rejects`."""
    import numpy as np

    cause = f"shares its {' and '.join(incoming.key)} with a row that differs"
    queries: list[str] = []
    rows_before = 0
    for part in incoming.parts:
        lines = f"{rejected}_lines_{len(queries)}"
        numbered = {
            "n": np.arange(part.rows) + rows_before,
            "line": np.asarray(part.grid.lines(part.rows), dtype=np.int64),
        }
        scratch.workspace.duck.register(lines, numbered)
        cells = ", ".join(cell_column(place) for place in range(len(part.grid.headers)))
        query = f"""
            SELECT {text_literal(part.grid.name)} AS file, line, NULL::VARCHAR AS column_name,
                NULL::VARCHAR AS value, {text_literal(cause)} AS cause, false AS row_loaded,
                to_json([{cells}])::VARCHAR AS row_text
            FROM (SELECT * FROM {part.grid.relation} POSITIONAL JOIN {lines})
            SEMI JOIN {rejected} USING (n)
        """
        queries.append(f"SELECT * FROM {scratch.table('rejects', query)}")
        scratch.workspace.duck.unregister(lines)
        rows_before += part.rows
    return queries
