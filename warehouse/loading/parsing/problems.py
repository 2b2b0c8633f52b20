"""Tells the user about the bad rows and cells that staging found."""

from warehouse.engine.scratch import Duck
from warehouse.errors import DataError, counted, listed
from warehouse.loading.request import LoadResult

SHOWN = 5


class Problems:
    """The bad rows and cells of a load, in a table of the scratch database."""

    def __init__(self, database: Duck) -> None:
        self.database = database
        self.table = "problems"

    @property
    def rejects(self) -> str:
        """A query for the rows of `rejected_rows`, less their version."""
        # A file that is read once for each index meets the same bad year each time.
        return f"""
            SELECT DISTINCT file, line, column_name, value, cause, row_loaded, row_text
            FROM {self.table}
        """


def report_problems(problems: Problems, skip_bad_rows: bool, result: LoadResult) -> None:
    """Refuse the load if it has bad rows that are not to be skipped; otherwise warn."""
    database = problems.database
    [(result.rejected, files)] = database.execute(
        "SELECT count(DISTINCT (source, line)), list(DISTINCT file ORDER BY file) FROM problems WHERE NOT row_loaded"
    ).fetchall()
    if result.rejected:
        have = f"{listed(files)} {'has' if len(files) == 1 else 'have'} {counted(result.rejected, 'bad row')}"
        details = _details(database, name_files=len(result.files) > 1)
        if not skip_bad_rows:
            raise DataError(
                f"{have}; nothing was loaded.\n{details}\n"
                "Correct the file, or add --skip-bad-rows to load the rest and keep these in rejected_rows."
            )
        result.warn(f"{have}, left out and kept in rejected_rows.\n{details}")
    cells = database.execute(
        "SELECT file, column_name, count(DISTINCT line), min(line, 5), arg_min(value, line), arg_min(cause, line) "
        "FROM problems WHERE row_loaded GROUP BY ALL ORDER BY ALL"
    )
    for file, column, count, lines, value, cause in cells.fetchall():
        result.warn(
            f'{file}, column "{column}": {counted(count, "bad value")} loaded as unknown, first on line '
            f"{listed(sorted(set(lines)))} ({_shown(value)} {cause}). The text is kept in rejected_rows."
        )


def _details(database: Duck, name_files: bool) -> str:
    first = database.execute(
        "SELECT DISTINCT source, line, file, place, column_name, value, cause, remedy FROM problems "
        f"WHERE NOT row_loaded ORDER BY ALL LIMIT {SHOWN}"
    ).fetchall()
    lines = []
    for _, line, file, place, column, value, cause, remedy in first:
        where = f"{file}, {place} {line}" if name_files else f"{place} {line}"
        what = f', column "{column}": {_shown(value)}' if column else ""
        lines.append(f"  {where}{what} {cause}. {remedy.replace('{}', _as_argument(value))}")
    causes = database.execute(
        "SELECT count(DISTINCT (source, line)) AS n, column_name, cause FROM problems WHERE NOT row_loaded "
        "GROUP BY ALL ORDER BY n DESC, column_name, cause"
    ).fetchall()
    by_cause = (
        f"""{n:,} where {f'"{column}"' if column else "the row"} {cause}"""
        for n, column, cause in causes
    )
    return "\n".join([*lines, f"By cause: {listed(by_cause, 8)}."])


def _shown(value: str | None) -> str:
    if value is None or not value.strip():
        return "the cell"
    return f'"{value[:60]}…"' if len(value) > 60 else f'"{value}"'


def _as_argument(value: str | None) -> str:
    code = (value or "").strip()[:60]
    return code if code.lstrip("-").replace(".", "").isalnum() else f'"{code}"'
