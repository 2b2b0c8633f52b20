"""Looks over a plan before it is stored, for broken rules, moved totals and likely slips."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.fields import Total
from warehouse.loading.merging.changes import Plan, rows_after
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.corrections import review_corrections
from warehouse.loading.merging.magnitudes import warn_of_magnitudes
from warehouse.loading.merging.omissions import warn_of_omissions
from warehouse.loading.merging.overlaps import warn_of_overlaps
from warehouse.store.audit import planned_breaches

BREACHES_SHOWN = 5

# A total that moves by less than this share of itself has only been rounded differently.
ROUNDING = 1e-13


def review(load: Load, plan: Plan) -> None:
    """Refuse a `plan` that breaks a rule, or add its moved totals and warnings to the result."""
    kind = load.kind
    before = {change.table: change.held for change in plan.changes}
    after = {change.table: rows_after(load.scratch, change) for change in plan.changes}

    _refuse_broken_rules(load, plan, after[kind.table])
    if plan.counts.retired:
        for total in kind.totals:
            load.result.moved += moved_totals(load.scratch, total, before, after)
        if load.options.replace:
            _warn_of_what_is_gone(load, plan)
    review_corrections(load, plan)
    warn_of_magnitudes(load, plan, after)
    warn_of_overlaps(load, plan)
    warn_of_omissions(load, plan)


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


def moved_totals(
    scratch: Scratch,
    total: Total,
    before: Mapping[sa.Table, Relation],
    after: Mapping[sa.Table, Relation],
) -> list[dict[str, Any]]:
    """The years in which a `total` differs between rows `before` and `after`, in a `scratch`."""
    moved = scratch.rows(f"""
        SELECT label, year, old.total, new.total, unit
        FROM ({_by_year(total, before)}) AS old
        FULL JOIN ({_by_year(total, after)}) AS new USING (label, year, unit)
        WHERE (new.total IS NULL) <> (old.total IS NULL)
           OR abs(new.total - old.total) > {ROUNDING} * abs(old.total)
        ORDER BY ALL
    """)
    names = ("of", "year", "before", "after", "unit")
    return [dict(zip(names, row, strict=True)) for row in moved]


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
