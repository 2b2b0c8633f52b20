"""Puts every view into a database, from its one definition. An upgrade ends with this."""

import sqlalchemy as sa

from warehouse.engine.statements import is_postgres
from warehouse.schema import FACTS
from warehouse.schema.base import labelled, stored
from warehouse.schema.history_views import history_views
from warehouse.schema.views import data_views


def create_views(connection: sa.Connection) -> None:
    """Create or replace each view on this `connection`.

    A view only ever gains columns at its end, so it need not be dropped first. On PostgreSQL, that
    would take with it the grants, and any views that users have built on it.
    """
    queries = {}
    for table in FACTS.values():
        if labelled(table):
            queries[table.name] = _with_labels_spelled_out(table)
    for name, view in data_views(None).items():
        queries[name] = str(view.compile(connection, compile_kwargs={"literal_binds": True}))
    queries |= history_views("JSONB" if is_postgres(connection) else "JSON")

    for name, query in queries.items():
        connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {name} AS {query}")


def _with_labels_spelled_out(table: sa.Table) -> str:
    ids = labelled(table)
    columns = [f"{c.name}.label AS {c.name}" if c.name in ids else f't."{c.name}"' for c in table.c]
    joins = [f"LEFT JOIN labels {name} ON {name}.id = t.{column}" for name, column in ids.items()]
    return f"SELECT {', '.join(columns)} FROM {stored(table).name} t {' '.join(joins)}"
