"""A temporary warehouse, in which each of a recipe's loads meets what it first met.

That is the rows that were loaded before it, by hand or by another recipe. They are all copied in at
the start, hidden, so that no new row takes one of their ids. Each is shown when its turn comes.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.relations import Scratch
from warehouse.engine.scratch import LOAD_MEMORY, scratch, scratch_file
from warehouse.engine.workspace import Workspace
from warehouse.loading.places import kind_of
from warehouse.loading.rebuilding.authors import Authors, history_of, identity_sql
from warehouse.schema.base import content, stored
from warehouse.schema.loads import data_versions, extra_columns, fleets, rejects, stocks
from warehouse.store.database import Database, resolve_version
from warehouse.store.labels import add_rows

NAME_TABLES = (stocks, fleets, extra_columns)

# Values of `retired_in`, in the trial, for rows that none of its loads retired.
_NOT_YET_SHOWN = 0
_RETIRED_BY_HAND = -1


class Trial:
    """A warehouse in a `folder`'s keeping, in which these fact `tables` are to be rebuilt.

    Attributes:
        database: Where the recipe's files are to be loaded.
        start: The data version of the real warehouse. The trial's own versions follow it.
        first_shown: The data version that the first load met.
    """

    def __init__(self, folder: sa.Connection, tables: Collection[sa.Table]) -> None:
        self._folder = folder
        self.tables = list(tables)
        self.database = Database(scratch_file(folder, "trial.duckdb"))
        self.start = 0
        self.first_shown = 0
        self._last_shown: int | None = None

    def saved(self, table: sa.Table, what: str = "result") -> str:
        """SQL that reads `what` was saved of a `table`; by default, its rows after the loads."""
        return text_literal(scratch_file(self._folder, f"{what}-{table.name}.parquet"))

    def fill(self, real: Database, authors: Authors) -> None:
        """Copy in all that the `real` warehouse has from other `authors` than the recipe."""
        beneath = _rested_on(self.tables)
        with real.workspace(None) as source:
            source.duck.execute(f"SET memory_limit = '{LOAD_MEMORY}'")
            self.start = resolve_version(source.warehouse)
            for table in (data_versions, *NAME_TABLES):
                self._save(source, table, "copied")
            for table in beneath:
                self._save(source, table, "copied", "retired_in IS NULL")
            for table in self.tables:
                self._save_rows_of_others(source, table, authors)

        self.database.create()
        with self.database.workspace("load") as trial:
            for table in (data_versions, *NAME_TABLES):
                trial.push(table.name, table.c.keys(), f"FROM {self.saved(table, 'copied')}")
            # A file without keys is passed over if it was loaded before. Here it has not been.
            own = data_versions.update().where(data_versions.c.version.in_(list(authors.own)))
            trial.warehouse.execute(own.values(sha256=None, rows_digest=None))
            for table in (*beneath, *self.tables):
                columns = [column.name for column in content(table)] + ["row_id", "retired_in"]
                add_rows(trial, table, columns, self.saved(table, "copied"), self.start)

    def _save(self, source: Workspace, table: sa.Table, what: str, where: str = "true") -> None:
        name = f"{what}_{table.name}"
        source.pull(name, table, where)
        source.duck.execute(f"COPY {name} TO {self.saved(table, what)}")

    def _save_rows_of_others(self, source: Workspace, table: sa.Table, authors: Authors) -> None:
        history = history_of(Scratch(source), table, authors)
        wanted = "added_by <> 'own' AND (held OR retired_by IN ('own', 'hand'))"
        source.duck.execute(f"""
            COPY (
                SELECT {column_list(column.name for column in content(table))}, row_id,
                    {_NOT_YET_SHOWN} AS retired_in
                FROM {history.rows}
                SEMI JOIN (FROM {history.summary} WHERE {wanted}) USING (row_id, added_in)
            ) TO {self.saved(table, "copied")};
            COPY (
                FROM {history.summary} WHERE {wanted} OR retired_by = 'hand'
            ) TO {self.saved(table, "history")}
        """)

    def show(self, version: int) -> None:
        """Bring in what others had loaded and retired by a data `version` of the real warehouse."""
        if self._last_shown is None:
            self.first_shown = version
        elif version <= self._last_shown:
            return
        with self.database.workspace("load") as trial:
            for table in self.tables:
                if self._last_shown is not None:
                    self._retire_as_by_hand(trial, table, self._last_shown, version)
                self._show_rows(trial, table, version)
        self._last_shown = version

    def _retire_as_by_hand(self, trial: Workspace, table: sa.Table, after: int, upto: int) -> None:
        by_hand = f"""
            FROM {self.saved(table, "history")}
            WHERE retired_by = 'hand' AND retired_in > {after} AND retired_in <= {upto}
        """
        # The recipe's own rows have new ids, and its drags new numbers too.
        known_by_content = "false" if kind_of(table).serial else "keyed"
        retired = f"""
            SELECT row_id
            FROM (SELECT {identity_sql(table)} FROM {table.name})
            WHERE row_id IN (SELECT row_id {by_hand} AND added_by <> 'own')
               OR {known_by_content} AND content IN (SELECT content {by_hand})
        """
        trial.retire(stored(table), retired, _RETIRED_BY_HAND)

    def _show_rows(self, trial: Workspace, table: sa.Table, version: int) -> None:
        kind = kind_of(table)
        has_parent = "true"
        if table in kind.child_tables:
            parents = f"SELECT {kind.serial} FROM {kind.table.name} WHERE retired_in IS NULL"
            has_parent = f"serial IN ({parents})"
        held = f"SELECT {identity_sql(table)} FROM {table.name} WHERE retired_in IS NULL"
        trial.duck.execute(f"""
            UPDATE {stored(table).name}
            SET retired_in = NULL
            WHERE retired_in = {_NOT_YET_SHOWN} AND row_id IN (
                SELECT row_id
                FROM {self.saved(table, "history")}
                WHERE added_by <> 'own'
                  AND origin <= {version}
                  AND (held OR retired_by = 'own' OR retired_in > {version})
                  AND place NOT IN (SELECT place FROM ({held}) WHERE keyed)
                  AND {has_parent}
                QUALIFY NOT keyed OR origin = max(origin) OVER (PARTITION BY place)
            )
        """)

    def finish(self) -> None:
        """Save what the loads have made, for `saved` to read."""
        with self.database.workspace(None) as trial:
            for table in (data_versions, rejects, *NAME_TABLES):
                self._save(trial, table, "result")
            for table in self.tables:
                self._save(trial, table, "result", "retired_in IS NULL OR retired_in > 0")


@contextmanager
def trial_of(real: Database, tables: Collection[sa.Table], authors: Authors) -> Iterator[Trial]:
    """A trial of some `tables` of the `real` warehouse, given the `authors` of its versions."""
    with scratch() as folder:
        trial = Trial(folder, tables)
        trial.fill(real, authors)
        yield trial


def _rested_on(tables: list[sa.Table]) -> list[sa.Table]:
    """Other tables whose rows these must find, as recaptures must find their releases."""
    needed: list[sa.Table] = []
    for table in tables:
        for rule in kind_of(table).table_rules:
            if rule.tables[0] is table:
                needed += [other for other in rule.tables if other not in (*tables, *needed)]
    return needed
