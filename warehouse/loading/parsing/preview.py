"""What a file's columns hold, as far as is needed to tell what they are."""

import re
from itertools import pairwise

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing.cells import UNKNOWN, is_missing, key_sql

# A year, a time within one such as 1990.25, or a season.
YEARS = r"(1[5-9]|2[01])\d\d([.,]\d+| ?[-/–] ?(\d\d|\d{4}))?$"
HAS_CLOCK = r".*\d:\d\d"

_ROWS = 1000
_MOST_SPELLINGS = 200
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{2,4}")


class Preview:
    """The first rows of a grid. A column is fetched only when it is asked for.

    Args:
        database: The scratch database.
        grid: The file.
        table: A table there with the grid's first rows.
        missing_codes: As given with --missing.
    """

    def __init__(self, database: Duck, grid: Grid, table: str, missing_codes: list[str]) -> None:
        self.database = database
        self.grid = grid
        self.table = table
        self.missing_codes = missing_codes
        self._unknown = {*UNKNOWN, *missing_codes}
        self._columns: dict[int, list[str]] = {}

    def cells(self, place: int) -> list[str]:
        """The text of the column at a `place`, row by row, with "" where it is missing."""
        if place not in self._columns:
            query = f"SELECT {cell_column(place)} FROM {self.table} LIMIT {_ROWS}"
            texts = [(text or "").strip() for (text,) in self.database.execute(query).fetchall()]
            self._columns[place] = ["" if text.lower() in self._unknown else text for text in texts]
        return self._columns[place]

    def texts(self, place: int) -> list[str]:
        """The `cells` at a `place` that are not missing."""
        return [cell for cell in self.cells(place) if cell]

    def numbers(self, place: int) -> list[float]:
        """The `cells` at a `place` that are numbers."""
        numbers = map(as_number, self.cells(place))
        return [number for number in numbers if number is not None]

    def holds_numbers(self, place: int) -> bool:
        """Whether the column at a `place` has values, and most of them are numbers."""
        return len(self.numbers(place)) > len(self.texts(place)) / 2

    def holds_dates(self, place: int) -> bool:
        """Whether most values at a `place` start with a date."""
        return self.mostly(place, _DATE)

    def mostly(self, place: int, pattern: str | re.Pattern[str]) -> bool:
        """Whether most values at a `place` start with a match of the `pattern`."""
        texts = self.texts(place)
        return sum(1 for text in texts if re.match(pattern, text)) > len(texts) / 2

    def counts_rows(self, place: int, at_least: int) -> bool:
        """Whether the column at a `place` runs 0, 1, 2 or 1, 2, 3, for `at_least` so many rows."""
        numbers = self.numbers(place)
        if len(numbers) < at_least or numbers[0] not in (0, 1):
            return False
        return all(later == earlier + 1 for earlier, later in pairwise(numbers))

    def spellings(self, place: int, beside: int | None = None) -> list[str]:
        """The distinct values at a `place` in the whole file, as `cells.key_sql` spells them.

        One that is missing is "". With `beside`, only those rows are looked at that have an
        amount other than zero in the column at that place.
        """
        where = "true" if beside is None else f"regexp_matches({cell_column(beside)}, '[1-9]')"
        if beside is not None:
            where += f" AND NOT {is_missing(cell_column(beside), self.missing_codes)}"
        rows = self.database.execute(f"""
            SELECT {key_sql(cell_column(place))} AS spelling
            FROM {self.grid.relation}
            WHERE {where}
            GROUP BY spelling
            ORDER BY count(*) DESC, spelling
            LIMIT {_MOST_SPELLINGS}
        """).fetchall()
        return list(dict.fromkeys("" if text in self._unknown else text for (text,) in rows))

    def anywhere(self, place: int, pattern: str) -> bool:
        """Whether any cell of the whole file at a `place` has a match of the `pattern`."""
        found = f"regexp_matches(lower({cell_column(place)}), {text_literal(pattern)})"
        query = f"SELECT 1 FROM {self.grid.relation} WHERE {found} LIMIT 1"
        return bool(self.database.execute(query).fetchall())


def quoted(text: str) -> str:
    """A header or a cell as a message shows it: cut short, and in quotes."""
    return f'"{text[:60]}"'


def as_number(text: str) -> float | None:
    """A `text` as a number, roughly: enough to tell what a column is, and never to be stored."""
    plain = re.sub(r"[\s'%]", "", text.replace("−", "-"))
    if not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", plain):
        return None
    if plain.count(",") == 1 and plain.rfind(".") < plain.find(","):
        plain = plain.replace(".", "").replace(",", ".")
    plain = plain.replace(",", "")
    try:
        return float(plain)
    except ValueError:
        return None
