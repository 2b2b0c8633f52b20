"""The merge of drags' catches, once the drags themselves are paired.

The files' catches come as a relation `caught`, with a row for each incoming drag `n` and each
`stock` that they tell of. It has `simulated`, and the columns that `measures_sql` gives.
"""

from collections.abc import Mapping
from dataclasses import replace

from warehouse.engine.quoting import one_of, text_literal
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, counted, listed
from warehouse.loading.ledger import Tally, amount_columns, tally
from warehouse.loading.merging.changes import Change, Counts, Plan, next_row_id
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Held
from warehouse.loading.merging.pairing import Pairing
from warehouse.schema.logbooks import drag_catches

# The measures of a catch, and how the staged column of the nth stock starts: catch_0, number_0.
MEASURES = {"catch_kg": "catch", "catch_number": "number"}


def measures_sql(load: Load, given: Mapping[str, str]) -> str:
    """Columns of `caught`, from the SQL for each measure that is `given` by a `load`'s files.

    Beside each measure is `keeps_<measure>`: the files lack it, so a held value stays.
    """
    columns = []
    for measure in MEASURES:
        keeps = measure not in given and not load.options.replace
        columns.append(f"({given.get(measure, 'NULL')})::DOUBLE AS {measure}")
        columns.append(f"{keeps} AS keeps_{measure}")
    return ", ".join(columns)


def changed_catches(
    scratch: Scratch, held: Held, held_catches: Relation, caught: Relation, pairs: Relation
) -> Relation:
    """The catches of paired drags that are new, or that correct the held catch `row_id`.

    Args:
        scratch: Where the relations are.
        held: The drags that are held.
        held_catches: Their catches.
        caught: The files' catches.
        pairs: Of incoming and held drags.
    """
    query = f"""
        SELECT n, stock, drag, old.row_id,
            if(keeps_catch_kg, old.catch_kg, new.catch_kg) AS kg,
            if(keeps_catch_number, old.catch_number, new.catch_number) AS number,
            new.simulated OR stays_simulated OR (old.simulated AND (  -- one is carried over
                keeps_catch_kg AND old.catch_kg IS NOT NULL
                OR keeps_catch_number AND old.catch_number IS NOT NULL
            )) IS TRUE AS marked
        FROM {caught} AS new
        JOIN (SELECT n, drag, stays_simulated FROM {pairs} JOIN {held.rows} USING (row_id))
            USING (n)
        LEFT JOIN {held_catches} AS old USING (drag, stock)
        WHERE old.row_id IS NULL                -- the drag's first of this stock
           OR old.catch_kg IS DISTINCT FROM kg  -- to or from a blank, too
           OR old.catch_number IS DISTINCT FROM number
           OR old.simulated <> marked
    """
    named = "n, stock, drag, row_id, kg AS catch_kg, number AS catch_number, marked AS simulated"
    return scratch.table("changed_catches", f"SELECT {named} FROM ({query})")


def sparing_other_stocks(
    load: Load, paired: Pairing, held: Held, held_catches: Relation, stocks: list[str]
) -> Pairing:
    """`paired`, but dropping no `held` drag with `held_catches` beyond the files' `stocks`."""
    scratch = load.scratch
    if not stocks or not scratch.has_rows(paired.dropped):
        return paired
    query = f"""
        SELECT lacking.row_id, other.stock
        FROM {paired.dropped} AS lacking
        JOIN {held.rows} USING (row_id)
        JOIN {held_catches} AS other USING (drag)
        WHERE NOT {one_of("other.stock", stocks)}
    """
    shared = scratch.table("shared_drags", query)
    query = f"SELECT row_id FROM {paired.dropped} ANTI JOIN {shared} USING (row_id)"
    return replace(paired, dropped=scratch.table("dropped", query), spared=shared)


def with_catches(load: Load, plan: Plan, held_catches: Relation, caught: Relation) -> Plan:
    """A `plan` for the drags alone, with what is `caught` set against the `held_catches`."""
    scratch = load.scratch
    stocks = scratch.column(f"SELECT DISTINCT stock FROM {caught} ORDER BY stock")
    changed = changed_catches(scratch, plan.held, held_catches, caught, plan.pairing.pairs)

    _refuse_to_simulate_real_drags(load, plan, held_catches, changed)

    first_id = next_row_id(scratch, drag_catches)
    stock_list = f"[{', '.join(map(text_literal, stocks))}]::VARCHAR[]"
    query = f"""
        SELECT *,
            {first_id} + n * {len(stocks)} + list_position({stock_list}, stock) - 1 AS row_id
        FROM (
            SELECT n, stock, catch_kg, catch_number, simulated, drag FROM {changed}
            UNION ALL
            SELECT n, stock, catch_kg, catch_number, simulated,
                n + {plan.changes[0].first_id} AS drag
            FROM {caught}
            ANTI JOIN {plan.pairing.pairs} USING (n)
        )
    """
    added = scratch.view("added_catches", query)

    query = f"""
        SELECT row_id, stock
        FROM {held_catches}
        SEMI JOIN (
            SELECT drag FROM {plan.held.rows} SEMI JOIN {plan.pairing.dropped} USING (row_id)
        ) USING (drag)
    """
    of_dropped_drags = scratch.table("catches_of_dropped_drags", query)
    _warn_of_other_stocks_lost(load, of_dropped_drags, stocks)
    of_spared_drags = _catches_of_spared_drags(load, plan, held_catches, stocks)
    query = f"""
        SELECT row_id FROM {changed} WHERE row_id IS NOT NULL
        UNION ALL
        SELECT row_id FROM {of_dropped_drags}
        UNION ALL
        SELECT row_id FROM {of_spared_drags}
    """
    retired = scratch.table("retired_catches", query)

    measures = {measure: [measure] for measure in amount_columns(load.kind, plan.incoming.given)}
    change = Change(drag_catches, held_catches, added, retired, first_id)
    return replace(
        plan,
        changes=[*plan.changes, change],
        counts=_count_with_catches(scratch, plan, changed, of_spared_drags),
        used=Tally(plan.used.rows, tally(scratch.workspace.duck, caught, measures).amounts),
    )


def _catches_of_spared_drags(
    load: Load, plan: Plan, held_catches: Relation, stocks: list[str]
) -> Relation:
    """The catches of the files' `stocks` go, though their drags stay for other stocks."""
    scratch, spared = load.scratch, plan.pairing.spared
    if spared is None:
        return scratch.table("spared_catches", f"SELECT row_id, drag FROM {held_catches} LIMIT 0")
    query = f"""
        SELECT row_id, drag
        FROM {held_catches}
        SEMI JOIN (SELECT drag FROM {plan.held.rows} SEMI JOIN {spared} USING (row_id)) USING (drag)
        WHERE {one_of("stock", stocks)}
    """
    catches = scratch.table("spared_catches", query)
    if count := scratch.value(f"SELECT count(DISTINCT drag) FROM {catches}"):
        others = listed(scratch.column(f"SELECT DISTINCT stock FROM {spared} ORDER BY stock"))
        load.result.warn(
            f"Retired the catch of {listed(stocks)} in {counted(count, 'drag')} that the file does "
            f"not have. The drags stay, with their catch of {others}. If they are wrong for every "
            f"stock, load {others} again with --replace."
        )
    return catches


def _refuse_to_simulate_real_drags(
    load: Load, plan: Plan, held_catches: Relation, changed: Relation
) -> None:
    """An invented effort, or the mark alone, would reach the index of another stock."""
    scratch = load.scratch
    if not scratch.has_rows(plan.pairing.pairs, "changed"):
        return
    if not scratch.has_rows(plan.incoming.rows, "simulated"):
        return
    [(stocks, count, first)] = scratch.rows(f"""
        SELECT list(DISTINCT stock ORDER BY stock), count(DISTINCT drag), min(n)
        FROM (
            SELECT n, drag
            FROM {plan.pairing.pairs}
            JOIN {plan.held.rows} USING (row_id)
            SEMI JOIN (SELECT n FROM {plan.incoming.rows} WHERE simulated) USING (n)
            WHERE changed
        )
        JOIN (SELECT drag, stock FROM {held_catches} WHERE NOT simulated) USING (drag)
        ANTI JOIN {changed} USING (drag, stock)
    """)
    if count:
        raise DataError(
            f"{plan.incoming.place(first)}: simulated values would change {counted(count, 'drag')} "
            f"with real catches of {listed(stocks)}; nothing was loaded. Load the simulated drags "
            "as a fleet of their own, as in --fleet simulated."
        )


def _count_with_catches(scratch: Scratch, plan: Plan, changed: Relation, lost: Relation) -> Counts:
    """A load counts drags, even those whose catch alone has `changed`, or is `lost`."""
    [(touched, corrected)] = scratch.rows(f"""
        SELECT count(DISTINCT n), count(DISTINCT n) FILTER (row_id IS NOT NULL)
        FROM {changed}
        ANTI JOIN (SELECT n FROM {plan.pairing.pairs} WHERE changed) USING (n)
    """)
    emptied = scratch.value(f"SELECT count(DISTINCT drag) FROM {lost}")
    return Counts(
        added=plan.counts.added + touched,
        retired=plan.counts.retired + corrected + emptied,
        unchanged=plan.counts.unchanged - touched,
    )


def _warn_of_other_stocks_lost(load: Load, lost_catches: Relation, stocks: list[str]) -> None:
    lost = load.scratch.rows(f"""
        SELECT stock, count(*)
        FROM {lost_catches}
        WHERE NOT {one_of("stock", stocks)}
        GROUP BY stock
        ORDER BY stock
    """)
    for stock, count in lost:
        load.result.warn(
            f"{counted(count, 'retired drag')} also had a catch of {stock}, which the file does "
            f"not speak for. Load {stock} again, or both at once with --catch."
        )
