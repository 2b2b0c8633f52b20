"""Warns of a catch that one load gives as a whole and another by fleet, as fleets add up.

The whole is known by its fleet, which has the stock's name if none was given, or is called
something like "Total". Under any other name it is known by being the sum of some other fleets.
"""

from dataclasses import dataclass

from warehouse.engine.portable import fold
from warehouse.engine.quoting import folded_sql, one_of, text_literal
from warehouse.engine.relations import Relation
from warehouse.errors import counted, listed
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.parsing.series_sums import find_sums
from warehouse.loading.parsing.total_labels import SURE, UNSURE, matches
from warehouse.schema.logbooks import drag_catches

STOCKS_SHOWN = 3


@dataclass(frozen=True)
class _Adding:
    """How a kind's fleets add up: SQL for `when` a row is of, and each amount's unit by column."""

    when: str
    units: dict[str, str]


_WEIGHT_OR_NUMBER = {"catch_kg": "kg", "catch_number": "fish"}
_ADDING = {
    "catches": _Adding("year::VARCHAR", {"catch_t": "t"}),
    "monthly-effort": _Adding("printf('%d-%02d', year, month)", {"catch_t": "t"}),
    "periods": _Adding("concat_ws(' ', season, 'period', period)", _WEIGHT_OR_NUMBER),
    "length-frequencies": _Adding("coalesce('sample ' || sample, 'one sample')", {"count": "fish"}),
    "jig-days": _Adding("year::VARCHAR", {"catch_kg": "kg"}),
    "drags": _Adding("year::VARCHAR", _WEIGHT_OR_NUMBER),
}
_BY_PERIOD = ("catches", "monthly-effort", "periods")


def warn_of_overlaps(load: Load, plan: Plan) -> None:
    """Set what a `plan` adds against the other fleets of its stocks."""
    adding = _ADDING.get(load.kind.name)
    if adding is None or not plan.counts.added:
        return
    others = [name for name in load.fleets.known if name not in load.fleets.used]
    if load.kind.name in _BY_PERIOD:
        if len(load.fleets.known) < 2:
            return
    elif not (others := _on_the_other_side(load, others)):
        return

    where = one_of("fleet", others) if others else "false"
    if "stock" in load.kind.owners:
        where += f" AND {one_of('stock', load.stocks.used)}"
    of_others = load.scratch.current_rows(load.kind.table, where)
    has_others = load.scratch.has_rows(of_others)
    if not has_others and (load.kind.name not in _BY_PERIOD or len(load.fleets.used) < 2):
        return
    for column, unit in adding.units.items():
        if plan.incoming.has_column(column) or len(adding.units) == 1:
            amounts = _amounts(load, plan, of_others, adding.when, column)
            if _warn_of_wholes(load, amounts, unit):
                return
            if has_others and load.kind.name in _BY_PERIOD:
                _warn_of_sums(load, amounts)


def _on_the_other_side(load: Load, others: list[str]) -> list[str]:
    """Those of the `others` fleets that are a whole beside the load's, or a part beside its whole.

    For speed, a logbook's rows are read only if there are any.
    """
    if not others:
        return []
    names = ", ".join(map(text_literal, load.fleets.known))
    is_total = matches("fleet", f"{SURE}|{UNSURE}")
    wholes = load.scratch.column(f"FROM (SELECT unnest([{names}]) AS fleet) WHERE {is_total}")
    stocks = {fold(stock) for stock in load.stocks.used}
    wholes += [name for name in load.fleets.known if fold(name) in stocks]
    if any(name in wholes for name in load.fleets.used):
        return others
    return [name for name in others if name in wholes]


def _amounts(load: Load, plan: Plan, of_others: Relation, when: str, column: str) -> Relation:
    """Each `stock` and `fleet`'s amount in a `column` for each `period`, `before` and `after`."""
    own = plan.changes[0]
    held = f"(FROM {own.held} UNION ALL BY NAME FROM {of_others})"
    retired, added = f"{held} SEMI JOIN {own.retired} USING (row_id)", f"{own.added}"
    if load.kind.child_tables:
        catches = plan.changes[1]
        drags = f"""(
            SELECT drag, any_value(fleet) AS fleet, any_value(year) AS year
            FROM (FROM {held} UNION ALL BY NAME FROM {own.added})
            GROUP BY drag
        )"""
        caught = load.scratch.current_rows(drag_catches, one_of("stock", load.stocks.used))
        held = f"{caught} JOIN {drags} USING (drag)"
        retired = f"{held} SEMI JOIN {catches.retired} USING (row_id)"
        added = f"{catches.added} JOIN {drags} USING (drag)"

    columns = f'stock, fleet, {when} AS period, "{column}" AS amount'
    query = f"""
        SELECT stock, fleet, period,
            coalesce(fsum(amount) FILTER (state = 'held'), 0) AS before,
            round(fsum(if(state = 'retired', -amount, amount)), 9) AS after,
            bool_or(state = 'added') AS is_new
        FROM (
            SELECT {columns}, 'held' AS state FROM {held}
            UNION ALL
            SELECT {columns}, 'retired' FROM {retired}
            UNION ALL
            SELECT {columns}, 'added' FROM {added}
        )
        WHERE amount > 0
        GROUP BY ALL
    """
    return load.scratch.table("amounts_of_fleets", query)


def _warn_of_wholes(load: Load, amounts: Relation, unit: str) -> bool:
    """Warn of the periods in which a whole stands beside other fleets, and say if there are any."""
    is_unnamed = f"{folded_sql('fleet')} = {folded_sql('stock')}"
    # Within one file, the labels of its totals have been judged by their numbers already.
    is_from_two = "true" if len(load.result.files) > 1 else "bool_or(after > 0 AND NOT is_new)"
    found = load.scratch.rows(f"""
        WITH fleets AS (
            SELECT *, after > 0 AND ({is_unnamed} OR {matches("fleet", f"{SURE}|{UNSURE}")})
                AS is_whole
            FROM {amounts}
        ), shared AS (
            SELECT stock, period
            FROM fleets
            GROUP BY stock, period
            HAVING bool_or(is_new) AND bool_or(is_whole) AND count(*) FILTER (after > 0) > 1
               AND ({is_from_two} OR bool_or(is_whole AND {matches("fleet", SURE)}))
        )
        SELECT stock, min(fleet) FILTER (is_whole),
            list(DISTINCT fleet ORDER BY fleet) FILTER (after > 0),
            list(DISTINCT period ORDER BY period), fsum(before), fsum(after)
        FROM fleets
        SEMI JOIN shared USING (stock, period)
        GROUP BY stock
        ORDER BY stock
    """)
    for number, (stock, whole, fleets, periods, before, after) in enumerate(found[:STOCKS_SHOWN]):
        parts = [fleet for fleet in fleets if fleet != whole]
        named = "rows with no fleet" if fold(whole) == fold(stock) else f'a fleet called "{whole}"'
        periods.sort(key=len)  # period 9 before period 10
        warning = (
            f"{stock} now has both {named} and other fleets ({listed(parts, 6)}) in "
            f"{listed(periods, 6)}, and they are all added up. The total there was "
            f"{before:,.10g} {unit}, and is now {after:,.10g} {unit}. "
            f"{_remedy(load, whole, parts)}"
        )
        if number == STOCKS_SHOWN - 1 and len(found) > STOCKS_SHOWN:
            rest = [row[0] for row in found[STOCKS_SHOWN:]]
            warning += f" The same goes for {listed(rest)}."
        load.result.warn(warning)
    return bool(found)


def _warn_of_sums(load: Load, amounts: Relation) -> None:
    """Warn of a fleet that adds up others, where the load has only some of them."""
    cells = load.scratch.rows(f"""
        SELECT (stock, period), fleet, after FROM {amounts} WHERE after > 0 ORDER BY fleet, 1
    """)
    used = load.fleets.used
    sums = [
        each
        for each in find_sums(cells)
        if len({fleet in used for fleet in (each.total, *each.parts)}) == 2
    ]
    for each in sums[:STOCKS_SHOWN]:
        stock, period = each.years[0]
        load.result.warn(
            f'The fleet "{each.total}" equals the sum of {listed(each.parts, 6)} '
            f"({counted(len(each.years), 'time')}, as for {stock} in {period}), and they are all "
            f"added up. {_remedy(load, each.total, each.parts)}"
        )


def _remedy(load: Load, whole: str, parts: list[str]) -> str:
    """How to keep only a `whole`, or only its `parts`."""
    undo = f"If that counts the catch twice, {load.undo}"
    held = [whole] if whole not in load.fleets.used else parts
    if any(fleet in load.fleets.used for fleet in held):
        return f"{undo}, and load only the whole or only its parts."
    fleets = " and ".join(f'"{fleet}"' for fleet in held) if len(held) < 4 else "those fleets"
    way = f"revert the load of {fleets}"
    if load.kind.name in _BY_PERIOD:
        way += " or, if that has other rows to keep, load zeros in place of these"
    return f"{undo}. Or, to keep the file's numbers in place of the earlier ones, {way}."
