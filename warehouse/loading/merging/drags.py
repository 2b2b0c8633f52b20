"""The merge of drags together with their catches, which are rows of a table of their own.

A logbook gives its catches in one of two ways:

    by column   one row for each drag, and a column for each stock. It says nothing of other stocks.
    by row      one row for each drag and stock caught. A drag with no row for a stock that is
                known to its fleet caught none of it. See by_row.py.

Either becomes a relation `caught`, which catches.py describes and merges.
"""

from dataclasses import dataclass, replace

from warehouse.engine.portable import fold
from warehouse.engine.quoting import one_of, text_literal
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, UsageError, counted, listed
from warehouse.loading.ledger import Tally
from warehouse.loading.merging import by_row, owners, pairing, summing
from warehouse.loading.merging.catches import (
    MEASURES,
    changed_catches,
    measures_sql,
    sparing_other_stocks,
    with_catches,
)
from warehouse.loading.merging.changes import Plan, plan_rows
from warehouse.loading.merging.comparing import Comparison, Hashes, given_values, hashed
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.coverage import covered_rows
from warehouse.loading.merging.incoming import (
    Held,
    Incoming,
    Selection,
    find_held,
    gather,
    spelled_as,
    tally_of,
)
from warehouse.loading.merging.repeats import one_row_a_key
from warehouse.loading.merging.short_files import require_all_held, require_some_held
from warehouse.loading.merging.summable import must_agree
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.parts import Part
from warehouse.loading.request import argument
from warehouse.schema.logbooks import drag_catches, drags


@dataclass(frozen=True)
class Logbook:
    """Incoming and held drags, and where their catches are.

    Attributes:
        incoming: The files' rows.
        held: The drags of their fleets.
        held_catches: The catches of those drags, and perhaps of others.
        by_row: The catches are in the columns `stock`, `catch_kg` and `catch_number`.
        catch_columns: Otherwise, the column of `incoming` for each measure of each stock.
        catch_headers: What the files call those columns.
    """

    incoming: Incoming
    held: Held
    held_catches: Relation
    by_row: bool
    catch_columns: dict[str, dict[str, str]]
    catch_headers: frozenset[str]

    @property
    def amounts(self) -> list[str]:
        """The columns of `incoming` that hold catches."""
        if self.by_row:
            return [measure for measure in MEASURES if measure in self.incoming.given]
        return [name for names in self.catch_columns.values() for name in names.values()]


def merge(load: Load, parts: list[Part]) -> Plan:
    """Plan the `load` of some staged `parts` of drags."""
    require_some_held(load, parts)
    logbook = _gather_logbook(load, parts)
    require_all_held(load, logbook.incoming, logbook.held)
    _warn_of_classes_without_ids(load, logbook.incoming)
    summing.check_sum_applies(load, logbook.incoming)
    summing.warn_of_rejected_parts(load, logbook.incoming)
    if logbook.by_row:
        return _merge_by_row(load, logbook)
    return _merge_by_column(load, logbook)


def _gather_logbook(load: Load, parts: list[Part]) -> Logbook:
    is_by_row = _lists_catches_by_row(parts)
    owned = []
    catch_columns: dict[str, dict[str, str]] = {}
    catch_headers = set()
    for part in parts:
        columns = {"fleet": _assign_fleet(load, part)}
        if is_by_row:
            columns["stock"] = owners.assign_from_column(load.scratch, part, "stock", load.stocks)
            columns |= _plain_catches(part)
        else:
            for stock, staged in _staged_catches(load, part).items():
                stock = load.stocks.use(stock)
                names = catch_columns.setdefault(stock, {})
                place = list(catch_columns).index(stock)
                for measure, column in staged.items():
                    names[measure] = f"{MEASURES[measure]}_{place}"
                    columns[names[measure]] = column
            catch_headers |= _catch_headers(part)
        owned.append(Selection(part, columns))

    held = find_held(load)
    of_fleets = f"drag IN (SELECT drag FROM {drags.name} WHERE {one_of('fleet', held.fleets)})"
    return Logbook(
        incoming=gather(load, owned, held),
        held=held,
        held_catches=load.scratch.current_rows(drag_catches, needed=of_fleets),
        by_row=is_by_row,
        catch_columns=catch_columns,
        catch_headers=frozenset(catch_headers),
    )


def _lists_catches_by_row(parts: list[Part]) -> bool:
    """Whether the files have both stocks and drag ids, which all or none of them must."""
    is_by_row = [{"stock", "drag_id"} <= set(part.layout.columns) for part in parts]
    if any(is_by_row) and not all(is_by_row):
        other = parts[is_by_row.index(False)]
        lacks = "drag_id" if "stock" in other.layout.columns else "stock"
        raise DataError(
            f"{other.grid.name} has no {lacks} column, though another of the files has. "
            "Load them apart."
        )
    return any(is_by_row)


def _staged_catches(load: Load, part: Part) -> dict[str, dict[str, str]]:
    """The staged column of each measure of each stock, in a part with one row for each drag."""
    plain = _plain_catches(part)
    if "stock" in part.layout.columns:
        return {_only_stock(load, part): plain}

    staged: dict[str, dict[str, str]] = {}
    for number, stock in enumerate(part.layout.catches):
        staged[stock] = {}
        if _has_values(part.layout.catches[stock]):
            staged[stock]["catch_kg"] = f"catch_{number}"
        if f"number_{number}" in part.columns:
            staged[stock]["catch_number"] = f"number_{number}"
    if plain:
        # Columns that were found by their headers are of the stock that --stock names.
        stock = load.options.stock or (next(iter(staged)) if len(staged) == 1 else "")
        stock = spelled_as(stock, staged)
        staged[stock] = plain | staged.get(stock, {})
    if "" in staged:
        raise UsageError("Say whose catch this is with --stock NAME, or with --catch STOCK=COLUMN.")
    return staged


def _plain_catches(part: Part) -> dict[str, str]:
    """The measures that are staged under their own names."""
    columns = filter(_has_values, part.layout.columns.values())
    names = [column.field.stored_as for column in columns]
    return {measure: measure for measure in MEASURES if measure in names}


def _has_values(column: Column) -> bool:
    return column.place is not None or bool(column.constant)


def _catch_headers(part: Part) -> set[str]:
    columns = filter(_has_values, part.layout.every())
    return {column.header for column in columns if column.field.stored_as in MEASURES}


def _only_stock(load: Load, part: Part) -> str:
    """The stock of a part that has a stock column but no drag ids."""
    found = owners.names_in(load.scratch, part, "stock")
    if len({fold(stock) for stock in found}) > 1 or not (found or load.options.stock):
        code = argument("drag_id", part.layout.likely_id)
        raise DataError(
            f"{part.grid.name} has rows for several stocks ({listed(found, 5)}) but no drag_id, "
            "so its effort would count once for each; nothing was loaded. Name the column or "
            f"columns, joined by +, that tell one drag from another, as in --map {code}."
        )
    return load.options.stock or found[0]


def _warn_of_classes_without_ids(load: Load, incoming: Incoming) -> None:
    """With no id each row is a drag, though a drag may have a row for each size of its catch."""
    if incoming.key:
        return
    drag = [f'"{name}"' for name in must_agree(incoming)]
    classes = {h: name for h, name in incoming.attributes.items() if summing.is_class_of_catch(h)}
    code = argument("drag_id", incoming.parts[0].layout.likely_id)
    for header in summing.varying(load, incoming.rows, drag, classes):
        load.result.warn(
            f'Some rows are alike but for "{header}" and their catch, and each was taken as a drag '
            "with an effort of its own. If they are parts of one, revert this load, and name what "
            f"tells drags apart, as in --map {code} --sum."
        )


def _assign_fleet(load: Load, part: Part) -> str:
    if fleet := owners.assign_stated_fleet(load, part):
        return fleet
    if load.options.stock:
        return owners.assign_fleet_named_after(load, load.options.stock)
    raise UsageError("These drags caught several stocks, so name their fleet with --fleet NAME.")


def _merge_by_column(load: Load, logbook: Logbook) -> Plan:
    scratch, incoming, held = load.scratch, logbook.incoming, logbook.held
    values = [*incoming.values_sql, *logbook.amounts]
    if incoming.key:
        incoming = one_row_a_key(load, incoming, incoming.key_sql)

    queries = []
    for stock, columns in logbook.catch_columns.items():
        queries.append(f"""
            SELECT n, {text_literal(stock)} AS stock, simulated, {measures_sql(load, columns)}
            FROM {incoming.rows}
        """)
    if not queries:  # a correction of the drags alone
        queries.append(f"""
            SELECT n, '' AS stock, simulated, {measures_sql(load, {})} FROM {incoming.rows} LIMIT 0
        """)
    caught = scratch.view("caught", " UNION ALL ".join(queries))

    if incoming.key:
        digest = None
        paired = pairing.pair_by_key(load, incoming, held)
    else:
        digest = pairing.rows_digest(scratch, incoming.rows, values)
        paired = _pair_without_ids(load, logbook, caught, pairing.loaded_before(load, digest))
    stocks = list(logbook.catch_columns)
    paired = sparing_other_stocks(load, paired, held, logbook.held_catches, stocks)
    plan = plan_rows(load, incoming, held, paired, digest)
    plan = with_catches(load, plan, logbook.held_catches, caught)
    return replace(plan, catch_headers=logbook.catch_headers)


def _merge_by_row(load: Load, logbook: Logbook) -> Plan:
    held, held_catches = logbook.held, logbook.held_catches
    incoming, catches = by_row.drags_and_catches(load, logbook.incoming)
    by_key = pairing.pair_by_key(load, incoming, held)
    by_key = by_row.sparing_unnamed_stocks(load, by_key, catches, held, held_catches)
    plan = plan_rows(load, incoming, held, by_key)

    fleet_stocks = by_row.stocks_of_fleets(load, catches, held, held_catches)
    caught = by_row.with_zeros(load, incoming, catches, fleet_stocks)
    query = f"SELECT n, drag FROM {plan.pairing.pairs} JOIN {held.rows} USING (row_id)"
    paired = load.scratch.view("paired_drags", query)
    caught = by_row.sparing_held_catches(load, incoming, caught, held_catches, paired)

    plan = with_catches(load, plan, held_catches, caught)
    _note_stocks_unknown_before(load, plan, fleet_stocks)
    further_rows = tally_of(load, catches).rows - tally_of(load, incoming).rows
    return replace(plan, used=Tally(plan.used.rows + further_rows, plan.used.amounts))


def _pair_without_ids(
    load: Load, logbook: Logbook, caught: Relation, seen_before: bool
) -> pairing.Pairing:
    scratch, incoming, held = load.scratch, logbook.incoming, logbook.held
    covered = covered_rows(load, incoming, held)
    rounds = _rounds_of_pairing(scratch, logbook, covered)
    pairs = pairing.pair_by_content(load, incoming, held, covered, rounds)
    if load.options.replace:
        return pairing.dropping_the_rest(scratch, pairs, covered)

    changed = changed_catches(scratch, held, logbook.held_catches, caught, pairs)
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

    incoming_catches = []
    held_catches = []
    for stock, columns in logbook.catch_columns.items():
        name = text_literal(stock)
        incoming_catches.append(f"hash({name}, {', '.join(columns.values())})::HUGEINT")
        held_catches.append(f"WHEN {name} THEN hash(stock, {', '.join(columns)})")
    query = f"""
        SELECT *
        FROM {covered}
        JOIN (
            SELECT drag, sum(CASE stock {" ".join(held_catches)} END) AS catches
            FROM {logbook.held_catches}
            WHERE {one_of("stock", list(logbook.catch_columns))}
            GROUP BY drag
        ) USING (drag)
    """
    covered_with_catches = scratch.view("covered_with_catches", query)
    with_catches = Comparison(
        incoming=f"{with_attributes.incoming}, {' + '.join(incoming_catches)}",
        held=f"{with_attributes.held}, catches",
    )
    return [
        hashed(scratch, incoming.rows, covered_with_catches, with_catches),
        hashed(scratch, incoming.rows, covered, with_attributes),
        hashed(scratch, incoming.rows, covered, fields_alone),
    ]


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
