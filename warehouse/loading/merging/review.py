"""Looks over a plan before it is stored, for broken rules, moved totals and likely slips."""

from collections.abc import Mapping

import sqlalchemy as sa

from warehouse.engine.relations import Relation
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.fields import Total
from warehouse.loading.merging.changes import Plan, rows_after
from warehouse.loading.merging.context import Load
from warehouse.store.audit import planned_breaches

BREACHES_SHOWN = 5

# Halfway, on a log scale, between a collapse that could be real and a mix-up of kg and tonnes.
SLIP_OF_UNIT = 300

# A stated CPUE may be standardised, but should be within this factor of catch ÷ effort.
CPUE_FACTOR = 5

# A total that moves by less than this share of itself has only been rounded differently.
ROUNDING = 1e-13


def review(load: Load, plan: Plan) -> None:
    """Refuse a `plan` that breaks a rule, or add its moved totals and warnings to the result."""
    kind = load.kind
    before = {change.table: change.held for change in plan.changes}
    after = {change.table: rows_after(load.scratch, change) for change in plan.changes}
    added = plan.changes[0].added

    _refuse_broken_rules(load, plan, after[kind.table])
    if plan.counts.retired:
        for total in kind.totals:
            _report_moved_total(load, total, before, after)
        if load.options.replace:
            _warn_of_what_is_gone(load, plan)
    if kind.annual:
        _warn_of_slips_of_unit(load, added, after[kind.table])
    if kind.field("cpue"):
        _warn_if_cpue_is_not_catch_rate(load, added)


def _refuse_broken_rules(load: Load, plan: Plan, after: Relation) -> None:
    breaches = planned_breaches(load.scratch, load.kind, plan.held.rows, after, load.stocks.used)
    if not breaches:
        return
    first_id = plan.changes[0].first_id
    lines = [f"{listed(load.result.files)} does not agree with what is held; nothing was loaded."]
    for breach in breaches[:BREACHES_SHOWN]:
        if breach.row_id is not None and breach.row_id >= first_id:
            lines.append(f"  {plan.incoming.place(breach.row_id - first_id)}: {breach.message}")
        else:
            lines.append(f"  {breach.message}")
    if len(breaches) > BREACHES_SHOWN:
        lines.append(f"  and {len(breaches) - BREACHES_SHOWN:,} more.")
    raise DataError("\n".join(lines))


def _report_moved_total(
    load: Load,
    total: Total,
    before: Mapping[sa.Table, Relation],
    after: Mapping[sa.Table, Relation],
) -> None:
    moved = load.scratch.rows(f"""
        SELECT label, year, old.total, new.total, unit
        FROM ({_by_year(total, before)}) AS old
        FULL JOIN ({_by_year(total, after)}) AS new USING (label, year, unit)
        WHERE (new.total IS NULL) <> (old.total IS NULL)
           OR abs(new.total - old.total) > {ROUNDING} * abs(old.total)
        ORDER BY ALL
    """)
    for label, year, old, new, unit in moved:
        entry = {"of": label, "year": year, "before": old, "after": new, "unit": unit}
        load.result.moved.append(entry)


def _by_year(total: Total, rows: Mapping[sa.Table, Relation]) -> str:
    relations = [rows[table] for table in total.tables]
    return f"""
        SELECT label, year, unit, fsum(amount) AS total
        FROM ({total.query(*relations)})
        GROUP BY label, year, unit
    """


def _warn_of_what_is_gone(load: Load, plan: Plan) -> None:
    """Name the vessels and years, or else the keys, that --replace retires altogether."""
    columns = [name for name in ("vessel", "year") if name in load.kind.table.c]
    for name in columns or load.kind.key[-1:]:
        gone = load.scratch.rows(f"""
            SELECT "{name}", count(*)
            FROM {plan.held.rows}
            SEMI JOIN {plan.pairing.dropped} USING (row_id)
            ANTI JOIN {plan.incoming.rows} USING ("{name}")
            WHERE "{name}" IS NOT NULL
            GROUP BY "{name}"
            ORDER BY "{name}"
        """)
        if gone:
            named = [f"{name} {value} ({counted(count, 'row')})" for value, count in gone]
            load.result.warn(f"Retired, as the file does not have them: {listed(named)}.")


def _warn_of_slips_of_unit(load: Load, added: Relation, after: Relation) -> None:
    """Set each added value against the median of the three before it and the three after."""
    value = load.kind.annual
    series = "stock, fleet, name" if load.kind.wide else "stock, fleet"
    slips = load.scratch.rows(f"""
        WITH compared AS (
            SELECT row_id, year, {value} AS amount, median({value}) OVER neighbours AS usual
            FROM {after}
            WHERE {value} > 0
            WINDOW neighbours AS (
                PARTITION BY {series}
                ORDER BY year
                ROWS BETWEEN 3 PRECEDING AND 3 FOLLOWING EXCLUDE CURRENT ROW
            )
        )
        SELECT year, amount, usual
        FROM compared
        SEMI JOIN {added} USING (row_id)
        WHERE greatest(amount / usual, usual / amount) > {SLIP_OF_UNIT}
        ORDER BY year
    """)
    if slips:
        said = [
            f"{year} has {amount:,.6g} among about {usual:,.4g}" for year, amount, usual in slips
        ]
        load.result.warn(
            f"{listed(said, 4)}. Check the units: is it in kg where the rest are in tonnes, "
            "or the reverse?"
        )


def _warn_if_cpue_is_not_catch_rate(load: Load, added: Relation) -> None:
    ratio = load.scratch.value(f"""
        SELECT median(cpue * effort / catch_t)
        FROM {added}
        WHERE catch_t > 0 AND effort > 0
    """)
    if ratio is not None and not 1 / CPUE_FACTOR < ratio < CPUE_FACTOR:
        load.result.warn(
            f"cpue is about {ratio:,.3g} times catch ÷ effort. Check the units: state its own with "
            "--unit cpue=kg/h, or leave it out with --map cpue=."
        )
