"""A table's cells as text and as numbers, read by the loader's own formats and parsing."""

from __future__ import annotations

import math
import os
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from analysis.outside.readers.assessment import Reading
from warehouse.errors import DataError
from warehouse.kinds.catalogue import find_kind
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.formats.header_row import Recognise
from warehouse.loading.formats.sources import Source, fingerprint, open_grid, readable, source_name
from warehouse.loading.ledger import Ledger
from warehouse.loading.parsing.numbers import Mark, number_sql, numbers_among
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.loading.shapes.context import Shaping, find_column, no_column
from warehouse.loading.shapes.selecting import keep_rows, read_conditions
from warehouse.store.files import RunFile

_YEARS = range(1000, 2301)


def source_file(source: Source) -> RunFile:
    """What a run keeps of a `source`: its name, size and checksum. A DataFrame has no size."""
    size = readable(source).stat().st_size if isinstance(source, str | os.PathLike) else 0
    return RunFile("source", source_name(source), size, fingerprint(source))


@dataclass(frozen=True)
class Cells:
    """The rows of a table that are to be read. They last as long as the scratch database."""

    shaping: Shaping
    grid: Grid
    lines: Sequence[int]
    columns: list[list[str]]  # as they stand in the file

    def place(self, row: int, column: int | None = None) -> str:
        """Where a `row` is, and any `column` of it, for a message."""
        line = f"{self.grid.name}, {self.grid.line_noun} {self.lines[row]}"
        return line if column is None else f'{line}, column "{self.grid.headers[column]}"'

    def texts(self, column: int | None) -> list[str]:
        """The trimmed text of a `column`: blank where it is unknown, or if there is no column."""
        if column is None:
            return [""] * len(self.lines)
        return self._each([column], f"coalesce({self.shaping.code('cell')}, '')")[0]

    def numbers(self, columns: Sequence[int]) -> dict[int, list[float | None]]:
        """The numbers in some `columns`, which share a decimal mark. Other text is refused."""
        if not columns:
            return {}
        codes = numbers_among(self.shaping.options.missing_codes)
        parsed = number_sql("cell", self._decimal_mark(columns))
        number = f"if({self.shaping.is_blank('cell')}, NULL, coalesce({parsed}, 'inf'))"

        found = {}
        for column, values in zip(columns, self._each(columns, number), strict=True):
            if not all(map(math.isfinite, filter(None, values))):
                row = [math.isfinite(value or 0) for value in values].index(False)
                text = self.texts(column)[row][:40]
                raise DataError(
                    f'{self.place(row, column)}: "{text}" is not a number; nothing was imported. '
                    f'Correct it, or its decimal mark. If it means unknown, add --missing "{text}".'
                )
            found[column] = [None if v in codes else v for v in values] if codes else values
        return found

    def years(self, column: int | None, skipped: Container[int] = ()) -> list[int | None]:
        """The years in a `column`: None in blank or `skipped` rows, or if there is no column."""
        texts = ["" if row in skipped else text for row, text in enumerate(self.texts(column))]
        years: dict[str, int | None] = {"": None}
        for text in dict.fromkeys(filter(None, texts)):
            if not (text.isdecimal() and len(text) == 4 and int(text) in _YEARS):
                raise DataError(
                    f'{self.place(texts.index(text), column)}: "{text[:40]}" is not a year; '
                    "nothing was imported. Write it in full, as 2024, or take that row out."
                )
            years[text] = int(text)
        return [years[text] for text in texts]

    def _decimal_mark(self, columns: Sequence[int]) -> Mark:
        has_commas = any("," in "".join(self.columns[column]) for column in columns)
        if has_commas or self.grid.points == "unsure" or self.shaping.options.decimal:
            return self.shaping.decimal_mark(self.grid, columns)
        return "plain"

    def _each(self, columns: Sequence[int], expression: str) -> list[list[Any]]:
        """An SQL `expression` of each `cell` of some columns. For speed, repeats are read once."""
        cells = ", ".join(f"coalesce({cell_column(column)}, '')" for column in columns)
        distinct = f"SELECT DISTINCT unnest([{cells}]) AS cell FROM {self.grid.relation}"
        query = f"SELECT cell, {expression} FROM ({distinct})"
        read = dict(self.shaping.database.execute(query).fetchall())
        return [[read[cell] for cell in self.columns[column]] for column in columns]


def open_cells(
    scratch: sa.Connection,
    source: Source,
    options: LoadOptions,
    recognise: Recognise,
    reading: Reading,
) -> Cells:
    """The rows of a table, less those at its foot, those that are empty and those of --where.

    Args:
        scratch: The scratch database.
        source: A path or a DataFrame.
        options: Of which `where`, `missing`, `decimal`, `sheet` and `encoding` are used.
        recognise: Counts the known headers in a row.
        reading: Gains the count of rows read, those left out, and the notes.
    """
    grid = open_grid(scratch, source, options, recognise, in_place=False)
    # The loader's steps ask for a kind of data. Those used here treat all but logbooks alike.
    shaping = Shaping(scratch, find_kind("catches"), options, Ledger(), LoadResult("results"))
    grid = replace(grid, relation=shaping.table(f"FROM {grid.relation}"))  # it is queried often
    reading.read += shaping.count(grid.relation)
    for note in grid.notes:
        reading.note(note)

    # For speed, as few files have a foot or a row that says nothing.
    if grid.foot() or shaping.count(grid.relation, shaping.is_blank(cell_column(0))):
        grid = shaping.without_foot(grid)
    ragged = [record.line for record in grid.too_long] + grid.too_short
    if grid.too_long or (grid.too_short and grid.points != "typed"):
        if grid.title.startswith("#V3.") or grid.headers[0].startswith("#V3."):
            raise DataError(f"{grid.name} is from Stock Synthesis. Use `chokka import ss3`.")
        raise DataError(
            f"{grid.name}, {grid.line_noun} {min(ragged)}: the row does not have the header's "
            f"{len(grid.headers)} cells; nothing was imported. Check that the file is one table, "
            "and is not cut off. Quote any cell with a comma, and put NA in any that is unknown."
        )
    conditions = read_conditions(options.where)
    for condition in conditions:
        if find_column(grid, condition.header) is None:
            raise no_column(str(condition), grid, condition.header)
    grid = keep_rows(shaping, grid, conditions)

    rows = shaping.count(grid.relation)
    if not rows:
        raise DataError(f"{grid.name} has no rows of results under its header. Check the export.")
    reading.left_out.update(shaping.ledger.left_out)
    reading.notes += shaping.result.notes
    reading.warnings += shaping.result.warnings
    cells = ", ".join(
        f"coalesce({cell_column(at)}, '') AS c{at}" for at in range(len(grid.headers))
    )
    fetched = shaping.database.execute(f"SELECT {cells} FROM {grid.relation}").fetchnumpy()
    return Cells(shaping, grid, grid.lines(rows), [column.tolist() for column in fetched.values()])
