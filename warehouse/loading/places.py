"""Which rows of a table stand in each other's place, so that holding both could count twice."""

import sqlalchemy as sa

from warehouse.kinds.catalogue import KINDS
from warehouse.kinds.fields import Kind, owners_of
from warehouse.kinds.rules import key_sql

_KIND_OF = {table: kind for kind in KINDS.values() for table in kind.tables}


def kind_of(table: sa.Table) -> Kind:
    """The kind of data whose loads write to a fact `table`."""
    return _KIND_OF[table]


def has_key_sql(table: sa.Table) -> str:
    """SQL that is true of those rows of a fact `table` that a key identifies."""
    kind = kind_of(table)
    if table in kind.child_tables:
        return "true"
    if kind.key_is_optional:
        return f'("{kind.key[0]}" IS NOT NULL)'
    return "true" if kind.key else "false"


def place_sql(table: sa.Table) -> str:
    """SQL for a hash of the key of a row of `table`, or else of its stock, fleet and date."""
    kind = kind_of(table)
    if table in kind.child_tables:
        return f"hash({', '.join(key_sql(table, [str(kind.serial)]))})"
    key = ", ".join(key_sql(table, kind.key, kind.exact_key))
    return f"if({has_key_sql(table)}, hash({key}), {day_sql(table)})"


def day_sql(table: sa.Table) -> str:
    """SQL for a hash of the stock and fleet of a row of `table`, and as much date as it has."""
    dates = [name for name in ("year", "month") if name in table.c]
    if "date" in table.c:
        dates.append('"date"::DATE')
    return f"hash({', '.join([*owners_of(table), *dates])})"


def year_sql(table: sa.Table) -> str:
    """SQL for a hash of the stock and fleet of a row of `table`, and its year if it has one."""
    terms = list(owners_of(table))
    if "year" in table.c:
        terms.append("year")
    elif "date" in table.c:
        terms.append('year("date")')
    return f"hash({', '.join(terms)})"
