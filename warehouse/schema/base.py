"""What every table shares.

There are no foreign keys, and fact tables have no indexes: on DuckDB either blocks ALTER TABLE and slows
loading. The loader checks keys and references, and `chokka check` audits them.
"""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()

# The versioned tables, by the name of the view that shows their current rows.
FACTS: dict[str, sa.Table] = {}

VERSIONING = ("row_id", "added_in", "retired_in")


def required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def optional(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind)


def fact_table(
    name: str, *columns: sa.Column[Any], check: str, labels: tuple[str, ...] = ()
) -> sa.Table:
    """Every row that `name` has ever held, in `<name>_versions`.

    A row is current from the version in `added_in` up to, but not including, the one in `retired_in`.
    A revert brings a row back under its old `row_id`.

    DuckDB takes eight times as long to write a name as a number. So the columns in `labels` are kept in
    `<name>_stored` as ids of the table `labels`, and `<name>_versions` is then a view that spells them out.
    """
    columns += (
        required("simulated", sa.Boolean),
        required("row_id", sa.BigInteger),
        required("added_in", sa.Integer),
        optional("retired_in", sa.Integer),
    )
    rule = sa.CheckConstraint(check, name=f"{name}_values")
    numbers = {label: f"{label}_id" for label in labels}
    info: dict[str, Any] = {"view": name, "labelled": numbers}
    if labels:
        kept = (
            sa.Column(
                numbers.get(c.name, c.name),
                sa.Integer if c.name in labels else c.type,
                nullable=c.nullable,
            )
            for c in columns
        )
        info["stored"] = sa.Table(
            f"{name}_stored", metadata, *kept, rule, info={"labelled": numbers}
        )
        FACTS[name] = sa.Table(f"{name}_versions", sa.MetaData(), *columns, info=info)
    else:
        FACTS[name] = sa.Table(f"{name}_versions", metadata, *columns, rule, info=info)
    return FACTS[name]


def stored(table: sa.Table) -> sa.Table:
    """The table to write to, to change a fact table."""
    return table.info.get("stored", table)


def labelled(table: sa.Table) -> dict[str, str]:
    """The columns that are kept as labels, each with the stored column that holds its id."""
    return table.info.get("labelled", {})


def stock_table(name: str, *columns: sa.Column[Any], check: str) -> sa.Table:
    """A fact table whose rows belong to one stock and one fleet."""
    return fact_table(
        name, required("stock", sa.String), required("fleet", sa.String), *columns, check=check
    )


def content(table: sa.Table) -> list[sa.Column[Any]]:
    """A fact table's columns, less those that say when a row was current."""
    return [column for column in table.c if column.name not in VERSIONING]


def current_at(table: sa.FromClause, version: int | None) -> sa.ColumnElement[bool]:
    """True of the rows that were current at a data version; None means now."""
    if version is None:
        return table.c.retired_in.is_(None)
    return (table.c.added_in <= version) & (
        table.c.retired_in.is_(None) | (table.c.retired_in > version)
    )
