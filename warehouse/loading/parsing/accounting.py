"""What staging keeps so that every row and column of a file can be accounted for."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from warehouse.engine.scratch import Duck
from warehouse.kinds.fields import Kind
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.ledger import Ledger, amount_columns, tally
from warehouse.loading.parsing.cells import text_sql
from warehouse.loading.parsing.columns import Layout
from warehouse.loading.request import LoadOptions


def with_extras(
    kind: Kind, grid: Grid, layouts: list[Layout], options: LoadOptions
) -> list[Layout]:
    """A file's `layouts`, with the columns that may tell two rows apart though they are not stored.

    They are those that no layout reads, and those that are read only in part: a date of which the
    month is kept, or a stock that --stock overrules.
    """
    places = set(range(len(grid.headers)))
    for layout in layouts:
        places -= layout.places()

    read_in_part = [name for name in ("year", "date") if "date" not in kind.table.c]
    read_in_part += [name for name in kind.owners if getattr(options, name)]
    for name in read_in_part:
        column = layouts[0].columns.get(name)
        if column and column.place is not None:
            places.add(column.place)

    last_rows = grid.tail[: len(grid.tail) - len(grid.foot())]
    is_numbered = all(row[0].strip().isdecimal() for row in last_rows)
    if not grid.headers[0] and is_numbered:
        places.discard(0)  # the row numbers that R and pandas write
    extras = {place: grid.headers[place] or f"column {place + 1}" for place in sorted(places)}
    return [replace(layout, extras=extras) for layout in layouts]


def extras_sql(grid: Grid, places: Iterable[int]) -> list[str]:
    """SQL that stages the text of a `grid`'s columns at these `places`, as `extra_<place>`."""
    return [
        f"{text_sql(cell_column(place), [], grid.absent, is_code=True)} AS extra_{place}"
        for place in places
    ]


class Account:
    """Enters a staged `table` in the `ledger` as read, and then each row that is deleted from it.

    Args:
        database: Where the table is.
        ledger: The load's.
        kind: Of the data.
        table: Of all the rows that were parsed.
        columns: Its columns.
    """

    def __init__(
        self, database: Duck, ledger: Ledger, kind: Kind, table: str, columns: list[str]
    ) -> None:
        self.database = database
        self.ledger = ledger
        self.table = table
        self.amounts = amount_columns(kind, columns)
        self.remaining = tally(database, table, self.amounts)
        ledger.enter(self.remaining)

    def settle(self, reason: str) -> None:
        """Enter the rows that have been deleted since the last entry as left out for a `reason`."""
        [(rows,)] = self.database.execute(f"SELECT count(*) FROM {self.table}").fetchall()
        if rows < self.remaining.rows:
            now = tally(self.database, self.table, self.amounts)
            self.ledger.set_aside(self.remaining.less(now), reason)
            self.remaining = now

    @contextmanager
    def keeping_deleted_rows(self, name: str) -> Iterator[None]:
        """Make a table of this `name` with the suspect rows that are deleted meanwhile."""
        self.database.execute(f"""
            CREATE OR REPLACE TEMP TABLE {name} AS
            SELECT rowid AS "row", * FROM {self.table} WHERE cells IS NOT NULL
        """)
        yield
        self.database.execute(f"""
            DELETE FROM {name}
            WHERE "row" IN (SELECT rowid FROM {self.table} WHERE cells IS NOT NULL)
        """)
