"""The catches of a logbook that has a row for each drag and stock.

A new drag caught none of the fleet's stocks that it has no row for. For a drag that is held, a
missing row says less:

    with --replace; or the file repeats held        its held catch becomes zero, if the file
    catches, as an export does                      names that stock
    otherwise, as in a file of corrections          its held catch stays

Rows that were picked by their stock, with --where, say nothing of any other stock.
"""

from warehouse.engine.portable import fold
from warehouse.engine.quoting import folded_sql
from warehouse.engine.relations import Relation
from warehouse.errors import counted, listed
from warehouse.loading.merging import summing
from warehouse.loading.merging.catches import MEASURES, measures_sql, sparing_other_stocks
from warehouse.loading.merging.conflicts import without_conflicts
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Held, Incoming
from warehouse.loading.merging.pairing import Pairing
from warehouse.loading.merging.repeats import any_key_twice, differs, first_of_each, one_row_a_key
from warehouse.loading.merging.summable import must_agree
from warehouse.loading.shapes.selecting import read_conditions


def drags_and_catches(load: Load, rows: Incoming) -> tuple[Incoming, Incoming]:
    """From the files' `rows`: one for each drag, and one for each drag and stock."""
    key = rows.key_sql
    if not any_key_twice(load.scratch, rows.rows, key):
        return rows, rows
    rows = summing.without_varying_attributes(load, rows, key)
    conflict = summing.disagree(must_agree(rows)) if load.options.sum else differs(rows.values_sql)
    rows = without_conflicts(load, rows, key, conflict)
    catches = one_row_a_key(load, rows, [*key, "stock"])
    if load.options.sum:
        return summing.combined(load, catches, key, sums={}), catches
    return first_of_each(load.scratch, catches, key), catches


def stocks_of_fleets(load: Load, catches: Incoming, held: Held, held_catches: Relation) -> Relation:
    """Each `fleet`'s `stock`s, and whether each `is_held`, and `is_named` in the `catches`."""
    spoken_for = "is_named" if picks_stocks(load, catches) else "true"
    query = f"""
        SELECT fleet, stock, bool_or(held) AS is_held, bool_or(NOT held) AS is_named
        FROM (
            SELECT fleet, stock, true AS held
            FROM {held_catches} JOIN {held.rows} USING (drag)
            UNION ALL
            SELECT fleet, stock, false FROM {catches.rows} WHERE stock IS NOT NULL
        )
        GROUP BY fleet, stock
        HAVING {spoken_for}
    """
    return load.scratch.table("fleet_stocks", query)


def picks_stocks(load: Load, rows: Incoming) -> bool:
    """Whether the `load` has a --where on the column of stocks of these `rows`."""
    headers = {fold(part.layout.columns["stock"].header) for part in rows.parts}
    return any(fold(each.header) in headers for each in read_conditions(load.options.where))


def sparing_unnamed_stocks(
    load: Load, paired: Pairing, catches: Incoming, held: Held, held_catches: Relation
) -> Pairing:
    """`paired`, but dropping no `held` drag for a stock that the files' `catches` do not name.

    A whole export may lack a rare stock, so a zero keeps a drag only if the user chose the stocks.
    """
    scratch = load.scratch
    if not scratch.has_rows(paired.dropped):
        return paired
    named = scratch.column(f"SELECT DISTINCT stock FROM {catches.rows} WHERE stock IS NOT NULL")
    if not load.options.stock and not picks_stocks(load, catches):
        query = f"SELECT * FROM {held_catches} WHERE greatest(catch_kg, catch_number) > 0"
        held_catches = scratch.view("caught_something", query)
    return sparing_other_stocks(load, paired, held, held_catches, named)


def with_zeros(load: Load, drags: Incoming, catches: Incoming, fleet_stocks: Relation) -> Relation:
    """`caught`, with a row for each stock of each of the `drags`: it `is_listed`, or is 0."""
    none = _catch_without_row(load, drags)
    or_zero = {
        measure: f"CASE WHEN landed.n IS NULL THEN {none} ELSE landed.{measure} END"
        for measure in MEASURES
        if measure in catches.given
    }
    query = f"""
        SELECT drag.n, stock, drag.simulated, {measures_sql(load, or_zero)},
            landed.n IS NOT NULL AS is_listed, is_named
        FROM (SELECT n, fleet, drag_id, simulated FROM {drags.rows}) AS drag
        JOIN {fleet_stocks} AS known USING (fleet)
        LEFT JOIN {catches.rows} AS landed USING (fleet, drag_id, stock)
    """
    return load.scratch.table("caught", query)


def _catch_without_row(load: Load, drags: Incoming) -> str:
    """SQL for a `drag`'s catch of a `known` stock that has no row: 0, unless one was rejected."""
    if not load.result.rejected:
        return "0"
    rejected = [f"SELECT drag_id, stock FROM {part.rejected}" for part in drags.parts]
    return f"""
        CASE WHEN NOT EXISTS (
            FROM ({" UNION ALL ".join(rejected)}) AS bad
            WHERE bad.drag_id = drag.drag_id
              AND coalesce({folded_sql("bad.stock")} = {folded_sql("known.stock")}, true)
        ) THEN 0 END
    """


def sparing_held_catches(
    load: Load, drags: Incoming, caught: Relation, held_catches: Relation, paired: Relation
) -> Relation:
    """`caught`, less the zeros that a file of corrections does not imply.

    Args:
        load: The load in progress.
        drags: The files' drags.
        caught: From `with_zeros`.
        held_catches: Of the drags that are held.
        paired: The `drag` that each incoming row `n` is held as, if it is.
    """
    scratch = load.scratch
    if not scratch.has_rows(paired):
        return caught
    query = f"""
        SELECT n, stock, is_listed, is_named, old.row_id IS NOT NULL AS is_held,
            greatest(old.catch_kg, old.catch_number) > 0 AS was_caught,
            coalesce(new.catch_kg, new.catch_number) IS NULL AS is_unknown,
            coalesce(new.catch_kg = old.catch_kg, new.catch_number = old.catch_number) AS is_same
        FROM {caught} AS new
        JOIN {paired} USING (n)
        LEFT JOIN {held_catches} AS old USING (drag, stock)
    """
    compared = scratch.view("compared_catches", query)

    is_short = any(part.layout.lacks for part in drags.parts)
    is_export = not is_short and scratch.has_rows(compared, "is_listed AND is_same AND was_caught")
    if load.options.replace:
        is_zero = "is_named"
    elif is_export:
        is_zero = "(is_named OR NOT is_held) AND NOT is_unknown"
    else:
        is_zero = "false" if is_short else "is_named AND NOT is_held"
    query = f"SELECT *, {is_zero} AS is_zero FROM {compared} WHERE NOT is_listed"
    unlisted = scratch.table("unlisted", query)

    if zeroed := _caught_before(load, unlisted, "is_zero AND NOT is_unknown"):
        load.result.warn(
            f"Held catches became zero, as the file has those drags but no row for them: {zeroed}. "
            "If they stand, revert this load, and give only the rows that change."
        )
    if kept := _caught_before(load, unlisted, "NOT is_zero"):
        load.result.warn(
            f"Held catches were kept, though the file has those drags and no row for them: {kept}. "
            "If there were none, give each a row with a catch of 0."
        )
    query = f"SELECT * FROM {caught} ANTI JOIN (FROM {unlisted} WHERE NOT is_zero) USING (n, stock)"
    return scratch.view("caught", query)


def _caught_before(load: Load, unlisted: Relation, where: str) -> str:
    found = load.scratch.rows(f"""
        SELECT stock, count(*) FROM {unlisted} WHERE was_caught AND {where} GROUP BY 1 ORDER BY 1
    """)
    return listed(f"{stock} in {counted(count, 'drag')}" for stock, count in found)
