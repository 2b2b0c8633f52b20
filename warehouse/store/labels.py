"""Writes fact rows, with ids for the few names that millions share. `fact_table` says why."""

from collections.abc import Sequence

import sqlalchemy as sa

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.workspace import Workspace
from warehouse.schema.base import labelled, stored
from warehouse.schema.loads import labels


def add_rows(
    workspace: Workspace, table: sa.Table, columns: Sequence[str], rows: str, version: int
) -> None:
    """Add rows to a fact table.

    Args:
        workspace: The transaction.
        table: The fact table, as it is read.
        columns: Those of its columns that the rows have.
        rows: The name of the scratch relation that holds them.
        version: The data version from which they are current.
    """
    values = {name: f'"{name}"' for name in columns}  # the SQL for each stored column
    values["added_in"] = str(version)

    id_columns = labelled(table)
    if id_columns:
        texts = _distinct_texts(workspace, rows, list(id_columns))
        if not texts:  # there are no rows
            return
        ids = _record_labels(workspace, texts)
        cases = " ".join(f"WHEN {text_literal(text)} THEN {ids[text]}" for text in texts)
        for name, id_column in id_columns.items():
            del values[name]
            values[id_column] = f'CASE "{name}" {cases} END'

    query = f"SELECT {', '.join(values.values())} FROM {rows}"
    workspace.push(stored(table).name, list(values), query)


def _distinct_texts(workspace: Workspace, rows: str, columns: list[str]) -> list[str]:
    query = f"SELECT DISTINCT {column_list(columns)} FROM {rows}"
    texts: set[str] = set()
    for row in workspace.duck.execute(query).fetchall():
        texts.update(row)
    return sorted(texts)


def _record_labels(workspace: Workspace, texts: list[str]) -> dict[str, int]:
    """Give an id to each text that has none, and return the id of every label."""
    ids = {row.label: row.id for row in workspace.execute(sa.select(labels))}
    for text in texts:
        if text not in ids:
            ids[text] = max(ids.values(), default=0) + 1
            workspace.execute(labels.insert().values(id=ids[text], label=text))
    return ids
