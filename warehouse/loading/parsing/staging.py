"""Stages a file: parses and checks its rows, in one pass, into tables of the scratch database.

That pass keeps the text of any row that looks wrong, and only those rows are looked at again, to
say why. A row of a file is then in its table unless it was one of these:

    above the header, or without text    left out of the grid
    longer than the header               `Grid.too_long`, and recorded as a problem
    a total of other rows                subtotals.py
    a note at the foot                   `Stager._drop_foot`
    missing in every named column        `Stager._drop_empty_rows`
    at fault                             `Stager._drop_bad_rows`, and recorded as a problem
"""

from __future__ import annotations

import os

import duckdb
import sqlalchemy as sa

from warehouse.engine.quoting import column_list
from warehouse.engine.scratch import Duck, duck
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.fields import Kind
from warehouse.loading.formats.grid import Grid, cell_column, is_foot_label
from warehouse.loading.formats.sources import Source, open_grid
from warehouse.loading.ledger import Ledger
from warehouse.loading.parsing.accounting import Account, extras_sql, with_extras
from warehouse.loading.parsing.cells import is_missing
from warehouse.loading.parsing.columns import Layout
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.matching import lay_out, recogniser
from warehouse.loading.parsing.notations import SEASONS
from warehouse.loading.parsing.parts import Part
from warehouse.loading.parsing.preview import Preview
from warehouse.loading.parsing.problems import Problems
from warehouse.loading.parsing.readers import Reader
from warehouse.loading.parsing.rows import row_query
from warehouse.loading.parsing.styles import Styles, take_sample
from warehouse.loading.parsing.subtotals import drop_subtotals
from warehouse.loading.request import LoadOptions, LoadResult
from warehouse.loading.shapes.melting import warn_of_incomplete
from warehouse.loading.shapes.reshaping import reshape

_LONGEST_NIGHT = 16  # hours

_UNREADABLE = (
    duckdb.InvalidInputException,
    duckdb.ConversionException,
    duckdb.NotImplementedException,
)


def _texts_sql(grid: Grid) -> str:
    """SQL for a grid's columns, from the `cells` of a suspect row."""
    places = range(len(grid.headers))
    return ", ".join(f"(cells ->> {place}) AS {cell_column(place)}" for place in places)


class Stager:
    """Stages a load's files as `parts`, and gathers what is wrong with them in `problems`.

    Args:
        scratch: The database in which to stage them.
        kind: Of their data.
        options: How to read them.
        result: Gains the notes, the warnings, and how each column was read.
    """

    def __init__(
        self, scratch: sa.Connection, kind: Kind, options: LoadOptions, result: LoadResult
    ) -> None:
        self.scratch = scratch
        self.database: Duck = duck(scratch)
        self.kind = kind
        self.options = options
        self.result = result
        self.parts: list[Part] = []
        self.ledger = Ledger()
        self.problems = Problems(self.database, table=f"problems_{kind.view}")
        # Each would lift the careful branch of a CASE out of it, and compute it for every cell.
        # Parsing would take three to five times as long.
        self.database.execute("SET disabled_optimizers = 'common_subexpressions,in_clause'")

    def add(self, number: int, source: Source | Grid) -> None:
        """Stage a source, whose `number` tells it from the load's others."""
        grid, parts = self._read(source)
        for note in grid.notes:
            self.result.note(note)
        for part in parts:
            self._drop_unusable_rows(number, part)
            self._describe_columns(part)
            self._warn_of_swapped_times(part)
        self.ledger.read += len(grid.too_long)
        self.ledger.leave_out(len(grid.too_long), "bad row")
        self.problems.add_long_rows(number, grid)
        self.problems.add_unmatched_rows(number, grid)
        warn_of_incomplete(self.database, grid, self.problems.bad_rows(number), self.result)
        self._warn_of_short_rows(grid, parts)
        self._note_unused_columns(grid, parts)
        self.parts += parts

    def _drop_unusable_rows(self, source: int, part: Part) -> None:
        """Delete the rows that are not to be loaded, and enter each in the ledger."""
        account = Account(self.database, self.ledger, self.kind, part.table, part.columns)
        lone_totals = drop_subtotals(self.database, self.kind, part, self.options, self.result)
        account.settle("total row")
        self._drop_foot(part, lone_totals, account)

        suspects = self._copy_suspects(part) if self._has_suspects(part) else None
        if suspects:
            self._drop_empty_rows(part, suspects)
            account.settle("empty row")
        with account.keeping_deleted_rows(part.rejected):
            if suspects:
                self._drop_bad_rows(source, part, suspects)
        account.settle("bad row")

    def _read(self, source: Source | Grid, in_place: bool = True) -> tuple[Grid, list[Part]]:
        recognise = recogniser(self.kind, self.options)
        grid = open_grid(self.scratch, source, self.options, recognise, in_place)
        try:
            grid = reshape(self.scratch, self.kind, grid, self.options, self.ledger, self.result)
            return grid, self._parse(grid, source)
        except _UNREADABLE as error:
            if not grid.in_place:
                detail = str(error).partition("\n")[0]
                raise DataError(
                    f"{grid.name} cannot be read as a table. Export it again. ({detail})"
                ) from error
        # DuckDB's reader met a row that only Python's can take, or can say what is wrong with.
        return self._read(source, in_place=False)

    def _parse(self, grid: Grid, source: Source | Grid) -> list[Part]:
        sample = take_sample(self.database, grid, table="first_rows")
        styles = Styles(self.database, self.kind, grid, sample, self.options)
        preview = Preview(self.database, grid, sample.table, self.options.missing_codes)
        numeric = styles.numeric_places() if self.kind.wide else set()
        matcher = Matcher(self.kind, preview, self.options, numeric, self.result)
        path = os.fspath(source) if isinstance(source, str | os.PathLike) else "FILE"
        parts: list[Part] = []
        for layout in with_extras(self.kind, grid, lay_out(matcher, path), self.options):
            table = f"part_{self.kind.view}_{len(self.parts) + len(parts)}"
            part = self._create_part(table, grid, layout, styles.readers(layout))
            if not sample.is_whole and self._has_suspects(part):
                part = self._with_later_styles(part, styles)
            parts.append(part)
        return parts

    def _with_later_styles(self, part: Part, styles: Styles) -> Part:
        """The part, read again if commas or a notation first appear beyond the sample."""
        readers = part.query.readers
        if self._has_unexpected_commas(part):
            readers = styles.readers(part.layout, read_through=True)
        suspects = f"(SELECT {_texts_sql(part.grid)} FROM {part.table} WHERE cells IS NOT NULL)"
        readers = [styles.with_notation(reader, part.layout, suspects) for reader in readers]
        if readers == part.query.readers:
            return part
        return self._create_part(part.table, part.grid, part.layout, readers)

    def _create_part(self, table: str, grid: Grid, layout: Layout, readers: list[Reader]) -> Part:
        query = row_query(self.kind, grid, layout, readers, self.options.missing_codes)
        cells = ", ".join(cell_column(place) for place in range(len(grid.headers)))
        [(rows,)] = self.database.execute(f"""
            CREATE OR REPLACE TEMP TABLE {table} AS
            SELECT {", ".join([column_list(query.columns), *extras_sql(grid, layout.extras)])},
                   CASE WHEN {query.is_suspect()} THEN to_json([{cells}])::VARCHAR END AS cells
            FROM {query.over(grid.relation)}
        """).fetchall()
        return Part(table, grid, layout, query, rows)

    def _has_unexpected_commas(self, part: Part) -> bool:
        """Whether a column of numbers has a comma further down, though its sample had none."""
        tests = []
        for reader in part.query.readers:
            place = reader.column.place
            if place is not None and reader.field.numeric and reader.mark == "plain":
                tests.append(f"contains(cells ->> {place}, ',')")
        return self._has_suspects(part, where=" OR ".join(tests) or "false")

    def _has_suspects(self, part: Part, where: str = "true") -> bool:
        query = f"SELECT 1 FROM {part.table} WHERE cells IS NOT NULL AND ({where}) LIMIT 1"
        return bool(self.database.execute(query).fetchall())

    def _drop_foot(self, part: Part, lone_totals: set[int], account: Account) -> None:
        """`lone_totals` are sound rows that are labelled as totals, but have no parts."""
        foot = part.grid.foot()
        for row, cells in enumerate(foot, start=part.rows - len(foot)):
            if row in lone_totals:
                continue
            query = f"DELETE FROM {part.table} WHERE rowid = {row}"
            [(deleted,)] = self.database.execute(query).fetchall()
            filled = [cell.strip() for cell in cells if cell.strip()]
            account.settle(["empty row", "note", "total row"][min(len(filled), 2)])
            if deleted and filled:
                label = next(filter(is_foot_label, filled), filled[0])
                self.result.note(
                    f'{part.place(row)}: the "{label[:40]}" row at the foot was left out.'
                )

    def _copy_suspects(self, part: Part) -> str:
        """Make a table of the suspect rows, with their `row`, `line` and text. Returns its name."""
        import numpy as np

        suspects = f"{part.table}_suspects"
        lines = f"{part.table}_lines"
        every_line = np.asarray(part.grid.lines(part.rows))
        self.database.register(lines, {"row": np.arange(part.rows), "line": every_line})
        self.database.execute(f"""
            CREATE TEMP TABLE {suspects} AS
            SELECT *, {_texts_sql(part.grid)}
            FROM (SELECT rowid AS "row", cells FROM {part.table} WHERE cells IS NOT NULL)
            JOIN {lines} USING ("row")
        """)
        self.database.unregister(lines)
        return suspects

    def _drop_empty_rows(self, part: Part, suspects: str) -> None:
        named = [cell_column(place) for place, header in enumerate(part.grid.headers) if header]
        is_empty = " AND ".join(is_missing(cell, self.options.missing_codes) for cell in named)
        self.database.execute(f"""
            DELETE FROM {part.table} WHERE rowid IN (SELECT "row" FROM {suspects} WHERE {is_empty});
            DELETE FROM {suspects} WHERE {is_empty};
        """)

    def _drop_bad_rows(self, source: int, part: Part, suspects: str) -> None:
        """Record what is wrong with each suspect row, and drop those that cannot be loaded."""
        reread = f"{part.table}_reread"
        self.database.execute(f"CREATE TEMP TABLE {reread} AS FROM {part.query.over(suspects)}")
        self.problems.add_faults(source, part.grid, part.query, reread)
        self.database.execute(f"""
            DELETE FROM {part.table}
            WHERE rowid IN (
                SELECT "row" FROM {suspects} WHERE "row" IN ({self.problems.bad_rows(source)})
            );
            DROP TABLE {reread};
            DROP TABLE {suspects};
        """)

    def _describe_columns(self, part: Part) -> None:
        layout = part.layout
        file = part.grid.name
        fields = [*layout.columns, *(f"catch of {stock}" for stock in layout.catches)]
        fields += [f"catch_number of {stock}" for stock in layout.numbers]
        for reader, field in zip(part.query.readers, fields, strict=True):
            if reader.column.is_blank:
                continue
            header = reader.column.header or f'"{reader.column.constant}"'
            self._describe_column(file, header, field, reader.describe())
            if reader.field.either_sign and reader.scale < 0:
                self.result.note(f'{file}: "{header}" is all negative, and was read as depths.')
            elif reader.field.either_sign and reader.notation:
                self.result.note(
                    f'{file}: "{header}" has both signs, and each was read as a depth.'
                )
            elif reader.notation is SEASONS:
                self.result.note(f'{file}: each season in "{header}" was stored as its first year.')
        for header in layout.kept.values():
            self._describe_column(file, header, "attribute", "text")

    def _describe_column(self, file: str, header: str, field: str, read_as: str) -> None:
        entry = {"file": file, "column": header, "field": field, "read_as": read_as}
        if entry not in self.result.columns:
            self.result.columns.append(entry)

    def _warn_of_swapped_times(self, part: Part) -> None:
        """An end before the start is taken to be on the next day, which may hide a slip."""
        columns = part.layout.columns
        end = columns.get("end_time")
        if end is None or not columns["effort"].is_blank:
            return
        if end.field.type != "time" or "end_date" in columns:
            return
        [(rows, first)] = self.database.execute(f"""
            SELECT count(*), min(rowid)
            FROM {part.table}
            WHERE end_time < "time" AND effort > {_LONGEST_NIGHT}
        """).fetchall()
        if rows:
            self.result.warn(
                f"{part.place(first)}: the end is before the start, and was taken to be on the "
                f"next day. That makes {counted(rows, 'drag')} last over {_LONGEST_NIGHT} hours. "
                "Check that the times are not swapped."
            )

    def _warn_of_short_rows(self, grid: Grid, parts: list[Part]) -> None:
        lines = grid.too_short
        if lines and (foot := grid.foot()):
            foot_line = parts[0].line(parts[0].rows - len(foot))
            lines = [line for line in lines if line < foot_line]
        if lines:
            self.result.warn(
                f"{grid.name}: {counted(len(lines), 'row')} had too few cells, "
                f"and the last were taken as blank. Check line {listed(lines, 5)}."
            )

    def _note_unused_columns(self, grid: Grid, parts: list[Part]) -> None:
        unused = {place: header for place, header in enumerate(grid.headers) if header}
        for part in parts:
            for place in part.layout.places():
                unused.pop(place, None)
        reasons = parts[0].layout.left_out
        for place, header in unused.items():
            self.ledger.leave_out_column(grid.name, header, reasons.get(place, "no field"))
        if headers := [f'"{header}"' for place, header in unused.items() if place not in reasons]:
            self.result.note(
                f"{grid.name}: not loaded, as {self.kind.name} has no field for them: "
                f"{listed(headers)}."
            )
