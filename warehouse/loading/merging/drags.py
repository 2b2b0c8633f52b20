"""The merge of drags together with their catches, which are rows of a table of their own.

A logbook gives its catches in one of two ways:

    by column   one row for each drag, and a column for each stock. It says nothing of other stocks.
    by row      one row for each drag and stock caught. A drag with no row for a stock that is
                known to its fleet caught none of it.

Either becomes a relation `caught`, with a `stock`, `catch_kg` and `simulated` for each incoming
drag `n` and each stock that the files tell of.
"""

from dataclasses import dataclass, replace

from warehouse.engine.portable import fold
from warehouse.engine.quoting import one_of, text_literal
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, UsageError, counted, listed
from warehouse.loading.merging import owners, pairing
from warehouse.loading.merging.changes import Change, Counts, Plan, next_row_id, plan_rows
from warehouse.loading.merging.comparing import Comparison, Hashes, given_values, hashed
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.coverage import covered_rows
from warehouse.loading.merging.incoming import Held, Incoming, Selection, find_held, gather
from warehouse.loading.merging.repeats import drop_repeats, one_row_a_key
from warehouse.loading.parsing.staging import Part
from warehouse.schema.logbooks import drag_catches, drags


@dataclass(frozen=True)
class Logbook:
    """Incoming and held drags, and where their catches are.

    Attributes:
        incoming: The files' rows.
        held: The drags of their fleets.
        held_catches: The catches of those drags, and perhaps of others.
        by_row: The catches are in the columns `stock` and `catch_kg` of `incoming`.
        catch_columns: Otherwise, the column of `incoming` for each stock.
        catch_headers: What the files call those columns.
    """

    incoming: Incoming
    held: Held
    held_catches: Relation
    by_row: bool
    catch_columns: dict[str, str]
    catch_headers: frozenset[str]


def merge(load: Load, parts: list[Part]) -> Plan:
    """Plan the `load` of some staged `parts` of drags."""
    logbook = _gather_logbook(load, parts)
    if logbook.by_row:
        return _merge_by_row(load, logbook)
    return _merge_by_column(load, logbook)


def _gather_logbook(load: Load, parts: list[Part]) -> Logbook:
    by_row = any("stock" in part.layout.columns for part in parts)
    owned = []
    catches_of_parts = []
    for part in parts:
        columns = {}
        catches = dict(part.layout.catches)
        if by_row:
            if stock := _only_stock(load, part):
                by_row = False  # its one column of catches is that stock's
                catches[stock] = part.layout.columns["catch"]
            columns["stock"] = owners.assign_from_column(load.scratch, part, "stock", load.stocks)
        elif "" in catches:
            raise UsageError(
                "Say whose catch this is with --stock NAME, or with --catch STOCK=COLUMN."
            )
        columns["fleet"] = _assign_fleet(load, part)
        owned.append(Selection(part, columns))
        catches_of_parts.append(catches)

    catch_columns: dict[str, str] = {}
    catch_headers = set()
    for selection, catches in zip(owned, catches_of_parts, strict=True):
        for number, (stock, column) in enumerate(catches.items()):
            name = catch_columns.setdefault(load.stocks.use(stock), f"catch_{len(catch_columns)}")
            selection.columns[name] = _staged_catch(selection.part, number)
            catch_headers.add(column.header)
        if by_row:
            selection.columns["catch_kg"] = "catch_kg"

    held = find_held(load)
    of_fleets = f"drag IN (SELECT drag FROM {drags.name} WHERE {one_of('fleet', held.fleets)})"
    return Logbook(
        incoming=gather(load, owned, held),
        held=held,
        held_catches=load.scratch.current_rows(drag_catches, needed=of_fleets),
        by_row=by_row,
        catch_columns=catch_columns,
        catch_headers=frozenset(catch_headers),
    )


def _staged_catch(part: Part, number: int) -> str:
    """The column of `part` for its stock with this `number`, or else its only column of catches."""
    name = f"catch_{number}"
    return name if name in part.columns else "catch_kg"


def _only_stock(load: Load, part: Part) -> str | None:
    """The stock of a part that has a stock column but no drag ids. None if it has both."""
    name = part.grid.name
    if "stock" not in part.layout.columns:
        raise DataError(
            f"{name} has no stock column, though another of the files has. Load them apart."
        )
    if "drag_id" in part.layout.columns:
        return None
    found = owners.names_in(load.scratch, part, "stock")
    if len({fold(stock) for stock in found}) > 1 or not (found or load.options.stock):
        raise DataError(
            f"{name} has rows for several stocks ({listed(found, 5)}) but no drag_id, so its "
            "effort would count once for each; nothing was loaded. Name the drag's column with "
            "--map drag_id=COLUMN, or leave the stock column out with --map stock=."
        )
    return load.options.stock or found[0]


def _assign_fleet(load: Load, part: Part) -> str:
    if fleet := owners.assign_stated_fleet(load, part):
        return fleet
    if load.options.stock:
        return owners.assign_fleet_named_after(load, load.options.stock)
    raise UsageError("These drags caught several stocks, so name their fleet with --fleet NAME.")


def _merge_by_column(load: Load, logbook: Logbook) -> Plan:
    scratch, incoming, held = load.scratch, logbook.incoming, logbook.held
    values = [*incoming.values_sql, *logbook.catch_columns.values()]
    if incoming.key:
        incoming = drop_repeats(load, incoming, incoming.key_sql, values)

    queries = []
    for stock, column in logbook.catch_columns.items():
        queries.append(f"""
            SELECT n, {text_literal(stock)} AS stock, {column} AS catch_kg, simulated
            FROM {incoming.rows}
        """)
    caught = scratch.view("caught", " UNION ALL ".join(queries))

    if incoming.key:
        digest = None
        paired = pairing.pair_by_key(load, incoming, held)
    else:
        digest = pairing.rows_digest(scratch, incoming.rows, values)
        paired = _pair_without_ids(load, logbook, caught, pairing.loaded_before(load, digest))
    plan = plan_rows(load, incoming, held, paired, digest)
    return _with_catches(load, plan, logbook, caught)


def _merge_by_row(load: Load, logbook: Logbook) -> Plan:
    scratch, held = load.scratch, logbook.held
    catches = _drop_attributes_of_catches(load, logbook.incoming)
    key, values = catches.key_sql, catches.values_sql
    catches = drop_repeats(load, catches, [*key, "stock"], [*values, "catch_kg"])
    incoming = one_row_a_key(scratch, catches, key, values)

    query = f"""
        SELECT fleet, stock, bool_or(is_held) AS is_held
        FROM (
            SELECT fleet, stock, true AS is_held
            FROM {logbook.held_catches} JOIN {held.rows} USING (drag)
            UNION ALL
            SELECT fleet, stock, false FROM {catches.rows} WHERE stock IS NOT NULL
        )
        GROUP BY fleet, stock
    """
    fleet_stocks = scratch.table("fleet_stocks", query)
    query = f"""
        SELECT drag.n, stock, drag.simulated,
            CASE WHEN landed.n IS NULL THEN 0 ELSE landed.catch_kg END AS catch_kg
        FROM (SELECT n, fleet, drag_id, simulated FROM {incoming.rows}) AS drag
        JOIN {fleet_stocks} USING (fleet)
        LEFT JOIN {catches.rows} AS landed USING (fleet, drag_id, stock)
    """
    caught = scratch.table("caught", query)

    plan = plan_rows(load, incoming, held, pairing.pair_by_key(load, incoming, held))
    plan = _with_catches(load, plan, logbook, caught)
    _note_stocks_unknown_before(load, plan, fleet_stocks)
    return plan


def _drop_attributes_of_catches(load: Load, incoming: Incoming) -> Incoming:
    """A column such as price differs between the rows of a drag, so it is not the drag's own."""
    if not incoming.attributes:
        return incoming
    tests = [f"min(hash({name})) <> max(hash({name}))" for name in incoming.attributes.values()]
    [varying] = load.scratch.rows(f"""
        SELECT bool_or(COLUMNS(*))
        FROM (SELECT {", ".join(tests)} FROM {incoming.rows} GROUP BY fleet, drag_id)
    """)
    kept = dict(incoming.attributes)
    for header, varies in zip(incoming.attributes, varying, strict=True):
        if varies:
            load.result.warn(f'"{header}" differs between the rows of one drag, and was not kept.')
            load.unlist_column(header)
            del kept[header]
    return replace(incoming, attributes=kept)


def _pair_without_ids(
    load: Load, logbook: Logbook, caught: Relation, seen_before: bool
) -> pairing.Pairing:
    scratch, incoming, held = load.scratch, logbook.incoming, logbook.held
    covered = covered_rows(load, incoming, held)
    rounds = _rounds_of_pairing(scratch, logbook, covered)
    pairs = pairing.pair_by_content(load, incoming, held, covered, rounds)
    if load.options.replace:
        return pairing.dropping_the_rest(scratch, pairs, covered)

    changed = _changed_catches(scratch, logbook, caught, pairs)
    corrects_a_catch = scratch.has_rows(changed, "row_id IS NOT NULL")
    # The first catches of a stock may be for only some of the drags that are held.
    may_be_part = seen_before or scratch.has_rows(changed)
    if not corrects_a_catch and pairing.already_held(
        scratch, incoming, covered, pairs, may_be_part
    ):
        return pairing.keeping_the_rest(scratch, pairs)
    return pairing.as_further_records(load, incoming, covered, pairs)


def _rounds_of_pairing(scratch: Scratch, logbook: Logbook, covered: Relation) -> list[Hashes]:
    """Drags pair on all that they have, then without their catches, then without their attributes.

    So a second stock's catches find the drags that were loaded with the first.
    """
    incoming, held = logbook.incoming, logbook.held
    shared = [header for header in incoming.attributes if header in held.attributes]
    with_attributes = given_values(incoming, held, shared)
    fields_alone = given_values(incoming, held, [])

    query = f"""
        SELECT *
        FROM {covered}
        JOIN (
            SELECT drag, sum(hash(stock, catch_kg)) AS catches
            FROM {logbook.held_catches}
            WHERE {one_of("stock", list(logbook.catch_columns))}
            GROUP BY drag
        ) USING (drag)
    """
    covered_with_catches = scratch.view("covered_with_catches", query)
    catches = []
    for stock, column in logbook.catch_columns.items():
        catches.append(f"hash({text_literal(stock)}, {column})::HUGEINT")
    with_catches = Comparison(
        incoming=f"{with_attributes.incoming}, {' + '.join(catches)}",
        held=f"{with_attributes.held}, catches",
    )
    return [
        hashed(scratch, incoming.rows, covered_with_catches, with_catches),
        hashed(scratch, incoming.rows, covered, with_attributes),
        hashed(scratch, incoming.rows, covered, fields_alone),
    ]


def _changed_catches(
    scratch: Scratch, logbook: Logbook, caught: Relation, pairs: Relation
) -> Relation:
    """The catches of paired drags that are new, or that correct the held catch `row_id`."""
    query = f"""
        SELECT new.*, drag, old.row_id
        FROM {caught} AS new
        JOIN (SELECT n, drag FROM {pairs} JOIN {logbook.held.rows} USING (row_id)) USING (n)
        LEFT JOIN {logbook.held_catches} AS old USING (drag, stock)
        WHERE old.row_id IS NULL                          -- the drag's first of this stock
           OR old.catch_kg IS DISTINCT FROM new.catch_kg  -- to or from a blank, too
           OR old.simulated <> new.simulated
    """
    return scratch.table("changed_catches", query)


def _with_catches(load: Load, plan: Plan, logbook: Logbook, caught: Relation) -> Plan:
    """A `plan` for the drags alone, with the change to their catches added."""
    scratch = load.scratch
    stocks = scratch.column(f"SELECT DISTINCT stock FROM {caught} ORDER BY stock")
    changed = _changed_catches(scratch, logbook, caught, plan.pairing.pairs)

    first_id = next_row_id(scratch, drag_catches)
    stock_list = f"[{', '.join(map(text_literal, stocks))}]::VARCHAR[]"
    query = f"""
        SELECT *, NULL::DOUBLE AS catch_number,
            {first_id} + n * {len(stocks)} + list_position({stock_list}, stock) - 1 AS row_id
        FROM (
            SELECT n, stock, catch_kg, simulated, drag FROM {changed}
            UNION ALL
            SELECT n, stock, catch_kg, simulated, n + {plan.changes[0].first_id} AS drag
            FROM {caught}
            ANTI JOIN {plan.pairing.pairs} USING (n)
        )
    """
    added = scratch.view("added_catches", query)

    query = f"""
        SELECT row_id, stock
        FROM {logbook.held_catches}
        SEMI JOIN (
            SELECT drag FROM {plan.held.rows} SEMI JOIN {plan.pairing.dropped} USING (row_id)
        ) USING (drag)
    """
    of_dropped_drags = scratch.table("catches_of_dropped_drags", query)
    _warn_of_other_stocks_lost(load, of_dropped_drags, stocks)
    query = f"""
        SELECT row_id FROM {changed} WHERE row_id IS NOT NULL
        UNION ALL
        SELECT row_id FROM {of_dropped_drags}
    """
    retired = scratch.table("retired_catches", query)

    change = Change(drag_catches, logbook.held_catches, added, retired, first_id)
    return replace(
        plan,
        changes=[*plan.changes, change],
        counts=_count_with_catches(scratch, plan, changed),
        catch_headers=logbook.catch_headers,
    )


def _count_with_catches(scratch: Scratch, plan: Plan, changed_catches: Relation) -> Counts:
    """A load counts drags. One whose catch alone is new or corrected counts as added."""
    [(touched, corrected)] = scratch.rows(f"""
        SELECT count(DISTINCT n), count(DISTINCT n) FILTER (row_id IS NOT NULL)
        FROM {changed_catches}
        ANTI JOIN (SELECT n FROM {plan.pairing.pairs} WHERE changed) USING (n)
    """)
    return Counts(
        added=plan.counts.added + touched,
        retired=plan.counts.retired + corrected,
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


def _note_stocks_unknown_before(load: Load, plan: Plan, fleet_stocks: Relation) -> None:
    scratch = load.scratch
    query = f"SELECT DISTINCT stock FROM {fleet_stocks} WHERE NOT is_held ORDER BY stock"
    new_stocks = scratch.column(query)
    in_this_load = scratch.count(plan.pairing.pairs) + scratch.count(plan.pairing.dropped)
    earlier = scratch.count(plan.held.rows) - in_this_load
    if new_stocks and earlier:
        load.result.note(
            f"The catch of {listed(new_stocks)} is unknown for {counted(earlier, 'drag')} loaded "
            "earlier. If they caught none, load their files again."
        )
