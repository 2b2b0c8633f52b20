"""The rules that follow from any kind's declaration: a unique key, and one unit to a fleet."""

from collections.abc import Sequence

import sqlalchemy as sa

from warehouse.engine.quoting import folded_sql
from warehouse.engine.relations import Relation
from warehouse.kinds.fields import Field, TableRule, owners_of


def key_sql(table: sa.Table, key: Sequence[str], exact: bool = False) -> list[str]:
    """SQL for what identifies a row of `table`: its stock and fleet, and the columns of `key`.

    Case and spaces in the key's text are ignored, unless it is `exact`.
    """
    terms = [f'"{name}"' for name in owners_of(table)]
    for name in key:
        if isinstance(table.c[name].type, sa.String) and not exact:
            terms.append(folded_sql(f'"{name}"'))
        else:
            terms.append(f'"{name}"')
    return terms


def unique_key(table: sa.Table, key: Sequence[str], exact: bool = False) -> TableRule:
    """No two rows of `table` have the same `key`, compared as `key_sql` says."""
    view = table.info["view"]
    shown = [f"""'{name} ' || min("{name}")""" for name in (*owners_of(table), *key)]
    has_key = f'"{key[0]}" IS NOT NULL' if len(key) == 1 else "true"

    def query(rows: Relation) -> str:
        return f"""
            SELECT NULL,
                '{view} has ' || count(*) || ' rows for '
                || concat_ws(', ', {", ".join(shown)}) || '.'
            FROM {rows}
            WHERE {has_key}
            GROUP BY {", ".join(key_sql(table, key, exact))}
            HAVING count(*) > 1
        """

    return TableRule(query, (table,))


def one_unit(table: sa.Table, field: Field) -> TableRule:
    """A `field` of `table` that is kept in the user's unit has only one unit in each fleet."""
    # A fleet's effort is the same for every stock, but it may measure each stock differently.
    owners = "fleet" if field.own_unit == "effort" else "stock, fleet"
    unit = f"{field.name}_unit"

    def query(rows: Relation) -> str:
        return f"""
            SELECT NULL,
                'Fleet ' || fleet || ' would have {field.name} in both '
                || min({unit}) || ' and ' || max({unit}) || ', which do not convert. '
                || 'Load the one as another --fleet, or correct --unit.'
            FROM (SELECT DISTINCT {owners}, {unit} FROM {rows})
            GROUP BY {owners}
            HAVING count({unit}) > 1
        """

    return TableRule(query, (table,))
