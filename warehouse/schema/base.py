"""What every table shares.

There are no foreign keys, and fact tables have no indexes: on DuckDB either blocks ALTER TABLE and
slows loading. The loader checks keys and references, and `chokka check` audits them.
"""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()

# The versioned tables, by the name of the view that shows their current rows.
FACTS: dict[str, sa.Table] = {}

VERSIONING = ("row_id", "added_in", "retired_in")


def required(name: str, kind: Any) -> sa.Column[Any]:
    """A column with this `name` and `kind` of value, which cannot be NULL."""
    return sa.Column(name, kind, nullable=False)


def optional(name: str, kind: Any) -> sa.Column[Any]:
    """A column with this `name` and `kind` of value, which is NULL where the value is unknown."""
    return sa.Column(name, kind)


def fact_table(
    name: str,
    *columns: sa.Column[Any],
    check: str,
    labels: tuple[str, ...] = (),
    appended: tuple[sa.Column[Any], ...] = (),
) -> sa.Table:
    """Define `<name>_versions`, which holds every row that a kind of data has ever had.

    A row is current from the version in `added_in` up to, but not including, the one in
    `retired_in`. A revert brings a row back under its old `row_id`.

    Args:
        name: Of the view that shows the current rows. The table is entered in FACTS under it.
        *columns: The data's own.
        check: SQL that must not be false of any row.
        labels: Columns in which millions of rows share a few names. DuckDB takes eight times as
            long to write a name as a number, so `<name>_stored` keeps these as ids of the table
            `labels`, and `<name>_versions` is then a view that spells them out.
        appended: Columns that a later format added. They come last, in the table and its view, so
            that the others keep their places.
    """
    columns += (
        required("simulated", sa.Boolean),
        required("row_id", sa.BigInteger),
        required("added_in", sa.Integer),
        optional("retired_in", sa.Integer),
        *appended,
    )
    rule = sa.CheckConstraint(check, name=f"{name}_values")
    id_columns = {label: f"{label}_id" for label in labels}
    info: dict[str, Any] = {"view": name, "labelled": id_columns}
    if labels:
        info["stored"] = _stored_table(f"{name}_stored", columns, rule, id_columns)
        # A view stays out of `metadata`, which lists the tables that are migrated and copied.
        table = sa.Table(f"{name}_versions", sa.MetaData(), *columns, info=info)
    else:
        table = sa.Table(f"{name}_versions", metadata, *columns, rule, info=info)
    FACTS[name] = table
    return table


def _stored_table(
    name: str,
    columns: tuple[sa.Column[Any], ...],
    rule: sa.CheckConstraint,
    id_columns: dict[str, str],
) -> sa.Table:
    """A table of the same columns, but with an id in place of each label."""
    kept: list[sa.Column[Any]] = []
    for column in columns:
        if column.name in id_columns:
            kept.append(sa.Column(id_columns[column.name], sa.Integer, nullable=column.nullable))
        else:
            kept.append(sa.Column(column.name, column.type, nullable=column.nullable))
    return sa.Table(name, metadata, *kept, rule, info={"labelled": id_columns})


def stock_table(
    name: str, *columns: sa.Column[Any], check: str, appended: tuple[sa.Column[Any], ...] = ()
) -> sa.Table:
    """A `fact_table` of the same arguments, whose rows also have a stock and a fleet."""
    stock = required("stock", sa.String)
    fleet = required("fleet", sa.String)
    return fact_table(name, stock, fleet, *columns, check=check, appended=appended)


def stored(table: sa.Table) -> sa.Table:
    """The table to write to, to change a fact `table`."""
    return table.info.get("stored", table)


def labelled(table: sa.Table) -> dict[str, str]:
    """The columns that a `table` keeps as labels, each with the stored column that holds its id."""
    return table.info.get("labelled", {})


def content(table: sa.Table) -> list[sa.Column[Any]]:
    """The columns of a fact `table`, less those that say when a row was current."""
    return [column for column in table.c if column.name not in VERSIONING]


def current_at(table: sa.FromClause, version: int | None) -> sa.ColumnElement[bool]:
    """True of the rows of a fact `table` that were current at a data `version`; None means now."""
    never_retired = table.c.retired_in.is_(None)
    if version is None:
        return never_retired
    added_by_then = table.c.added_in <= version
    retired_later = table.c.retired_in > version
    return added_by_then & (never_retired | retired_later)
