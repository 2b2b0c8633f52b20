"""A file's rows, once they are staged."""

from dataclasses import dataclass

from warehouse.loading.formats.grid import Grid
from warehouse.loading.parsing.columns import Layout
from warehouse.loading.parsing.rows import RowQuery


@dataclass(frozen=True)
class Part:
    """The typed rows of one reading of a file.

    Attributes:
        table: Its name in the scratch database. A row's `rowid` is its place in the grid. Beside
            `columns` there is `cells`, which has the text of a suspect row as JSON, or else NULL.
        grid: The file.
        layout: Which of its columns is which field.
        query: How they were read.
        rows: How many were read, counting those that have since been dropped.
    """

    table: str
    grid: Grid
    layout: Layout
    query: RowQuery
    rows: int

    @property
    def columns(self) -> list[str]:
        """Named as in the warehouse, with the layout's `catch_<n>` and `kept_<place>` too."""
        return list(self.query.columns)

    @property
    def rejected(self) -> str:
        """The name of a table like `table`, of the rows that were left out as bad."""
        return f"{self.table}_rejected"

    def line(self, row: int) -> int:
        """The line in the file of the row with this `rowid`."""
        return self.grid.lines(self.rows)[row]

    def place(self, row: int) -> str:
        """Where the row with this `rowid` is, for a message: "logbook.csv, line 812"."""
        return f"{self.grid.name}, {self.grid.line_noun} {self.line(row)}"
