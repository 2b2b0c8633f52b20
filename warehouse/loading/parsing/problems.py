"""Keeps the bad rows and cells that staging finds, and tells the user about them."""

import json

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError, counted, listed
from warehouse.loading.formats.grid import Grid
from warehouse.loading.parsing.faults import Fault, cell_faults, likely_causes
from warehouse.loading.parsing.readers import Reader
from warehouse.loading.parsing.rows import RowQuery
from warehouse.loading.request import LoadResult

_PROBLEMS_SHOWN = 5
_CAUSES_SHOWN = 8
_SECOND_FILE_ROWS = 1 << 40  # keeps the numbers of its rows apart from those of the first
_CHARACTERS_SHOWN = 60


class Problems:
    """A load's bad cells and overlong rows, in the `table` that this makes in a scratch `database`.

    A `source` is a file's number among those of the load, as two files may have one name.
    """

    def __init__(self, database: Duck, table: str) -> None:
        self.database = database
        self.table = table
        database.execute(f"""
            CREATE TEMP TABLE {table} (
                source INTEGER,
                file VARCHAR,
                line_noun VARCHAR,
                line BIGINT,
                "row" BIGINT,         -- its place in the grid; below zero for one that is not there
                column_name VARCHAR,  -- NULL where the whole row is at fault
                value VARCHAR,
                cause VARCHAR,
                remedy VARCHAR,
                row_loaded BOOLEAN,   -- the cell only describes its row, which loads without it
                row_text VARCHAR      -- all of the row's cells, as JSON
            )
        """)

    @property
    def rejects(self) -> str:
        """A query for the rows of `rejected_rows`, less their version."""
        # A file that is read once for each index meets the same bad year each time.
        return f"""
            SELECT DISTINCT file, line, column_name, value, cause, row_loaded, row_text
            FROM {self.table}
        """

    def bad_rows(self, source: int) -> str:
        """A query for the rows of a source's grid that cannot be loaded. Some may share a line."""
        return f'SELECT "row" FROM {self.table} WHERE source = {source} AND NOT row_loaded'

    def add_faults(self, source: int, grid: Grid, query: RowQuery, rows: str) -> None:
        """Record the first fault of each cell.

        Args:
            source: The file's number.
            grid: The file.
            query: How its rows are read.
            rows: A table made by `query.over`, which also has each row's `line` and its `cells`.
        """
        for reader in query.readers:
            if faults := likely_causes(reader) + cell_faults(reader) + _blamed_on(reader, query):
                self._add_column(source, grid, reader, faults, rows)
        # A bad descriptive cell does not stop its row, but another cell may have.
        self.database.execute(f"""
            UPDATE {self.table} SET row_loaded = false
            WHERE source = {source} AND "row" IN ({self.bad_rows(source)})
        """)
        for origin in grid.origins:  # name a cell that was moved by the place that it came from
            self.database.execute(f"""
                UPDATE {self.table} AS problem
                SET file = origin.file, line = origin.line, column_name = origin.header
                FROM ({origin}) AS origin
                WHERE problem.source = {source}
                  AND problem."row" = origin."row"
                  AND problem.column_name = origin.column_name
            """)

    def _add_column(
        self, source: int, grid: Grid, reader: Reader, faults: list[Fault], rows: str
    ) -> None:
        causes = [f"WHEN {fault.test} THEN {text_literal(fault.cause)}" for fault in faults]
        remedies = [f"WHEN {fault.test} THEN {text_literal(fault.remedy)}" for fault in faults]
        self.database.execute(f"""
            INSERT INTO {self.table} BY NAME
            SELECT {source} AS source,
                   {text_literal(grid.name)} AS file,
                   '{grid.line_noun}' AS line_noun,
                   line,
                   "row",
                   {text_literal(reader.column.header)} AS column_name,
                   {reader.column.cell} AS value,
                   CASE {" ".join(causes)} END AS cause,
                   CASE {" ".join(remedies)} END AS remedy,
                   {reader.field.descriptive} AS row_loaded,
                   cells AS row_text
            FROM {rows}
            WHERE cause IS NOT NULL
        """)

    def add_long_rows(self, source: int, grid: Grid) -> None:
        """Record the rows of a source's grid that had more cells than its header."""
        if not grid.too_long:
            return
        values = {
            "file": grid.name,
            "lines": [record.line for record in grid.too_long],
            "cause": f"has too many cells (the header has {len(grid.headers)})",
            "remedy": "Quote any cell that holds the delimiter, or give the extra column a header.",
            "texts": [json.dumps(record.cells, ensure_ascii=False) for record in grid.too_long],
        }
        insert = f"""
            INSERT INTO {self.table} BY NAME
            SELECT {source} AS source,
                   $file AS file,
                   'line' AS line_noun,
                   unnest($lines) AS line,
                   -unnest($lines) AS "row",
                   $cause AS cause,
                   $remedy AS remedy,
                   false AS row_loaded,
                   unnest($texts) AS row_text
        """
        self.database.execute(insert, values)

    def add_unmatched_rows(self, source: int, grid: Grid) -> None:
        """Record the rows of a second file that belong to no row of a source's grid."""
        if grid.unmatched is None:
            return
        self.database.execute(f"""
            INSERT INTO {self.table} BY NAME
            SELECT *, {source} AS source, 'line' AS line_noun, false AS row_loaded,
                   -line - {_SECOND_FILE_ROWS} AS "row"
            FROM ({grid.unmatched})
        """)


def _blamed_on(reader: Reader, query: RowQuery) -> list[Fault]:
    """The row faults that go to a reader's cell. They count only in a row that could else load."""
    essential = [other.faulty for other in query.readers if not other.field.descriptive]
    is_sound = f"NOT ({' OR '.join(essential)})"
    faults = [each.fault for each in query.row_faults if each.blamed is reader]
    return [Fault(f"{is_sound} AND {fault.test}", fault.cause, fault.remedy) for fault in faults]


def report_problems(problems: Problems, skip_bad_rows: bool, result: LoadResult) -> None:
    """Refuse a load whose `problems` include bad rows, unless `skip_bad_rows`.

    Their count and any warnings go into `result`.
    """
    [(bad_rows, files)] = problems.database.execute(f"""
        SELECT count(DISTINCT (source, "row")), list(DISTINCT file ORDER BY file)
        FROM {problems.table}
        WHERE NOT row_loaded
    """).fetchall()
    result.rejected = bad_rows
    if bad_rows:
        verb = "has" if len(files) == 1 else "have"
        summary = f"{listed(files)} {verb} {counted(bad_rows, 'bad row')}"
        examples = _first_problems(problems, name_files=len(result.files) > 1)
        details = "\n".join([*examples, _count_by_cause(problems)])
        if not skip_bad_rows:
            raise DataError(
                f"{summary}; nothing was loaded.\n{details}\n"
                "Correct the file, or add --skip-bad-rows to load the rest "
                "and keep these in rejected_rows."
            )
        result.warn(f"{summary}, left out and kept in rejected_rows.\n{details}")
    for warning in _loaded_as_unknown(problems):
        result.warn(warning)


def _first_problems(problems: Problems, name_files: bool) -> list[str]:
    first = problems.database.execute(f"""
        SELECT DISTINCT source, line, file, line_noun, column_name, value, cause, remedy
        FROM {problems.table}
        WHERE NOT row_loaded
        ORDER BY ALL
        LIMIT {_PROBLEMS_SHOWN}
    """).fetchall()
    messages = []
    for _, line, file, line_noun, column, value, cause, remedy in first:
        subject = f"{line_noun} {line}"
        if name_files:
            subject = f"{file}, {subject}"
        if column:
            subject += f', column "{column}": {_shown(value)}'
        messages.append(f"  {subject} {cause}. {remedy.replace('{}', _as_argument(value))}")
    return messages


def _count_by_cause(problems: Problems) -> str:
    causes = problems.database.execute(f"""
        SELECT count(DISTINCT (source, "row")) AS bad_rows, column_name, cause
        FROM {problems.table}
        WHERE NOT row_loaded
        GROUP BY ALL
        ORDER BY bad_rows DESC, column_name, cause
    """).fetchall()
    counts = []
    for bad_rows, column, cause in causes:
        subject = f'"{column}"' if column else "the row"
        counts.append(f"{bad_rows:,} where {subject} {cause}")
    return f"By cause: {listed(counts, _CAUSES_SHOWN)}."


def _loaded_as_unknown(problems: Problems) -> list[str]:
    """A warning for each column that had bad cells in rows that were loaded."""
    columns = problems.database.execute(f"""
        SELECT file,
               column_name,
               count(DISTINCT line),
               min(line, {_PROBLEMS_SHOWN}) AS first_lines,
               arg_min(value, line) AS first_value,
               arg_min(cause, line) AS first_cause
        FROM {problems.table}
        WHERE row_loaded
        GROUP BY ALL
        ORDER BY ALL
    """).fetchall()
    warnings = []
    for file, column, count, lines, value, cause in columns:
        warnings.append(
            f'{file}, column "{column}": {counted(count, "bad value")} loaded as unknown, '
            f"first on line {listed(sorted(set(lines)))} ({_shown(value)} {cause}). "
            "The text is kept in rejected_rows."
        )
    return warnings


def _shown(value: str | None) -> str:
    if value is None or not value.strip():
        return "the cell"
    if len(value) > _CHARACTERS_SHOWN:
        return f'"{value[:_CHARACTERS_SHOWN]}…"'
    return f'"{value}"'


def _as_argument(value: str | None) -> str:
    """A cell's text as it would be typed after --missing, quoted unless it is a plain code."""
    code = (value or "").strip()[:_CHARACTERS_SHOWN]
    is_plain = code.lstrip("-").replace(".", "").isalnum()
    return code if is_plain else f'"{code}"'
