"""Named tables and views in the scratch database, which steps of bulk work hand to each other.

Every name is used once. So a step can read only what it is given, and cannot overwrite what
another step has made.
"""

from dataclasses import dataclass
from itertools import count
from typing import Any

import sqlalchemy as sa

from warehouse.engine.workspace import Workspace

_SERIAL_NUMBERS = count()


@dataclass(frozen=True)
class Relation:
    """A table or view in the scratch database. In an f-string it gives its name."""

    name: str

    def __str__(self) -> str:
        return self.name


def _new_relation(label: str) -> Relation:
    return Relation(f"{label}_{next(_SERIAL_NUMBERS)}")


@dataclass(frozen=True)
class Scratch:
    """Makes and reads relations in a workspace's scratch database."""

    workspace: Workspace

    def table(self, label: str, query: str) -> Relation:
        """Run `query` now and keep its rows, under a name that starts with `label`."""
        relation = _new_relation(label)
        self.workspace.duck.execute(f"CREATE TEMP TABLE {relation} AS {query}")
        return relation

    def view(self, label: str, query: str) -> Relation:
        """Name `query` after `label`. It takes no memory, and is run each time that it is read."""
        relation = _new_relation(label)
        self.workspace.duck.execute(f"CREATE TEMP VIEW {relation} AS {query}")
        return relation

    def current_rows(self, table: sa.Table, where: str = "true", needed: str = "true") -> Relation:
        """The current rows of a fact table in the warehouse.

        On DuckDB this is a view, so it also shows whatever the transaction goes on to write.

        Args:
            table: The fact table.
            where: SQL that every row meets.
            needed: SQL that spares copying from a server. Rows that fail it may be there too.
        """
        relation = _new_relation(f"current_{table.name}")
        self.workspace.pull(relation.name, table, f"retired_in IS NULL AND {where}", needed)
        return relation

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        """Every row of `query`."""
        return self.workspace.duck.execute(query).fetchall()

    def column(self, query: str) -> list[Any]:
        """The values of a `query` that has one column."""
        return [value for (value,) in self.rows(query)]

    def array(self, query: str) -> Any:
        """As `column`, but in a NumPy array, for millions of numbers."""
        [values] = self.workspace.duck.sql(query).fetchnumpy().values()
        return values

    def value(self, query: str) -> Any:
        """The value of a `query` that has one column and one row."""
        [value] = self.column(query)
        return value

    def count(self, relation: Relation, where: str = "true") -> int:
        """How many rows of `relation` meet the SQL condition `where`."""
        return self.value(f"SELECT count(*) FROM {relation} WHERE {where}")

    def has_rows(self, relation: Relation, where: str = "true") -> bool:
        """Whether any row of `relation` meets the SQL condition `where`."""
        return bool(self.rows(f"SELECT 1 FROM {relation} WHERE {where} LIMIT 1"))
