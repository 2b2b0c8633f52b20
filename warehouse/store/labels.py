"""Writes fact rows, turning the few names that millions of them share into numbers. `fact_table` says why."""

from collections.abc import Sequence

import sqlalchemy as sa

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.workspace import Workspace
from warehouse.schema.base import labelled, stored
from warehouse.schema.loads import labels


def add_rows(
    workspace: Workspace, table: sa.Table, columns: Sequence[str], rows: str, version: int
) -> None:
    """Add the rows of a scratch relation to a fact table, as current from `version`."""
    values = {name: f'"{name}"' for name in columns} | {"added_in": str(version)}
    if names := labelled(table):
        found = workspace.duck.execute(
            f"SELECT DISTINCT {column_list(names)} FROM {rows}"
        ).fetchall()
        if not found:
            return
        texts = sorted({text for row in found for text in row})
        ids, choices = _ids(workspace, texts), ", ".join(map(text_literal, texts))
        for name, number in names.items():
            values[number] = f"{ids}[enum_code({values.pop(name)}::ENUM({choices}))::INTEGER + 1]"
    workspace.push(
        stored(table).name, list(values), f"SELECT {', '.join(values.values())} FROM {rows}"
    )


def _ids(workspace: Workspace, texts: list[str]) -> list[int]:
    """Each text's id, which is recorded if the text is new."""
    known = {row.label: row.id for row in workspace.execute(sa.select(labels))}
    for text in texts:
        if text not in known:
            known[text] = max(known.values(), default=0) + 1
            workspace.execute(labels.insert().values(id=known[text], label=text))
    return [known[text] for text in texts]
