"""What every step of reshaping has to hand: the options, the ledger, and ways to make a grid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from uuid import uuid4

import sqlalchemy as sa

from warehouse.engine.portable import fold
from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck, duck
from warehouse.errors import DataError, choices
from warehouse.kinds.fields import FLEET, SIMULATED, STOCK, Field, Kind
from warehouse.kinds.units import squash
from warehouse.loading.formats.grid import TAIL_ROWS, Grid, cell_column
from warehouse.loading.ledger import Ledger
from warehouse.loading.parsing.cells import is_missing, text_sql
from warehouse.loading.parsing.headers import naming
from warehouse.loading.parsing.numbers import Mark, gather_evidence, settle_mark
from warehouse.loading.request import LoadOptions, LoadResult

# Fields that add up over rows.
AMOUNTS = ("catch", "catch_number", "total_catch", "count", "effort", "hours", "examined")

# In the header or label of an index's error or limit.
ERROR_WORD = re.compile(r"cv|se|sd|std|sigma|var|lo|hi|lwr|upr|lower|upper|lcl|ucl")

_FIRST_ROWS = 200


@dataclass(frozen=True)
class Shaping:
    """One file's reshaping.

    Attributes:
        scratch: The database in which grids are queried.
        kind: Of the data.
        options: The load's.
        ledger: Gains the rows and columns that are left out.
        result: Gains the notes and warnings.
    """

    scratch: sa.Connection
    kind: Kind
    options: LoadOptions
    ledger: Ledger
    result: LoadResult

    @property
    def database(self) -> Duck:
        """DuckDB's own connection."""
        return duck(self.scratch)

    @property
    def fields(self) -> dict[str, Field]:
        """The kind's fields by name, with those that any file may have."""
        return {field.name: field for field in (*self.kind.fields, STOCK, FLEET, SIMULATED)}

    def field_called(self, name: str) -> Field | None:
        """The field that an option such as --map calls `name`, if there is one."""
        for field in self.fields.values():
            if squash(name) in (squash(field.name), squash(field.stored_as)):
                return field
        return None

    def given(self, option: str, name: str) -> str | None:
        """What the `option` "map", "set" or "unit" gives for the field of this `name`."""
        for spelled, value in getattr(self.options, option).items():
            field = self.field_called(spelled)
            if field and field.name == name:
                return str(value)
        return None

    def place_of_field(self, grid: Grid, name: str) -> int | None:
        """The column of a field: the one that --map gives, or else the best named."""
        mapped = self.given("map", name)
        if mapped is not None:
            return find_column(grid, mapped)
        return self.place_by_header(grid, name)

    def place_by_header(self, grid: Grid, name: str) -> int | None:
        """The column whose header best names the field of this `name`, if any does."""
        if name not in self.fields:
            return None
        found = []
        for place, header in enumerate(grid.headers):
            if header and (named := naming(self.fields[name], header)):
                found.append((named.preference, not named.exact, place))
        return min(found)[-1] if found else None

    def first_rows(self, grid: Grid) -> list[list[str]]:
        """The trimmed text of a grid's first rows."""
        rows = self.database.execute(f"FROM {grid.relation} LIMIT {_FIRST_ROWS}").fetchall()
        return [[(cell or "").strip() for cell in row] for row in rows]

    def count(self, relation: str, where: str = "true") -> int:
        """How many rows of a `relation` meet the SQL condition `where`."""
        query = f"SELECT count(*) FROM {relation} WHERE {where}"
        [(rows,)] = self.database.execute(query).fetchall()
        return rows

    def is_blank(self, cell: str) -> str:
        """SQL for whether a `cell` is blank, or stands for an unknown value."""
        return is_missing(cell, self.options.missing_codes)

    def means_zero(self, cell: str) -> str:
        """SQL for whether a `cell` has a code of --zero."""
        codes = ", ".join(map(text_literal, self.options.zero_codes))
        return f"lower(trim(coalesce({cell}, ''), ' \t\u00a0')) IN ({codes})" if codes else "false"

    def with_zeros(self, cell: str) -> str:
        """SQL for a `cell`, with 0 in place of a code of --zero."""
        if not self.options.zero_codes:
            return cell
        return f"(CASE WHEN {self.means_zero(cell)} THEN '0' ELSE {cell} END)"

    def code(self, cell: str) -> str:
        """SQL for a `cell` as a code is stored: trimmed, and NULL where it is unknown."""
        return text_sql(cell, self.options.missing_codes, frozenset(), is_code=True)

    def decimal_mark(self, grid: Grid, places: Sequence[int]) -> Mark:
        """How the columns at these `places` write their numbers."""
        if self.options.decimal in ("point", "."):
            return "point"
        if self.options.decimal:
            return "either" if grid.points == "typed" else "comma"
        cells = ", ".join(map(cell_column, places))
        texts = f"""
            FROM (SELECT DISTINCT text FROM (SELECT unnest([{cells}]) AS text FROM {grid.relation}))
            WHERE NOT {self.is_blank("text")}
        """
        evidence = gather_evidence(self.database, texts)
        where = f'{grid.name}, column "{grid.headers[places[0]]}"'
        return settle_mark(evidence, set(), grid.points, where, is_whole=True) or "plain"

    def numbered(self, grid: Grid) -> str:
        """SQL for a grid's rows, with the `row` of each, from 0, and its `line` in the file."""
        import numpy as np

        rows = self.count(grid.relation)
        lines = f"lines_{uuid4().hex}"
        every_line = np.asarray(grid.lines(rows), dtype=np.int64)
        self.database.register(lines, {"row": np.arange(rows), "line": every_line})
        return f"(SELECT * FROM {grid.relation} POSITIONAL JOIN {lines})"

    def table(self, query: str) -> str:
        """Keep the rows of a `query`, in its order, and return the name of their table."""
        table = f"shaped_{uuid4().hex}"
        self.database.execute(f"CREATE TEMP TABLE {table} AS {query}")
        return table

    def regrid(self, grid: Grid, headers: list[str], table: str) -> Grid:
        """The `grid` with other rows: those of a `table` with `line` and cells for `headers`."""
        relation = f"(SELECT {cell_list(range(len(headers)))} FROM {table})"
        [lines] = self.database.execute(f"SELECT line FROM {table}").fetchnumpy().values()
        last = f"FROM {relation} OFFSET {max(0, len(lines) - TAIL_ROWS)}"
        line_numbers = lines.tolist()
        return replace(
            grid,
            headers=headers,
            relation=relation,
            lines=lambda _: line_numbers,
            tail=[[cell or "" for cell in row] for row in self.database.execute(last).fetchall()],
            too_short=sorted(set(grid.too_short).intersection(line_numbers)),
            in_place=False,
            absent=frozenset(),
        )

    def without_foot(self, grid: Grid) -> Grid:
        """The grid less any totals and notes at its foot, and any rows that say nothing."""
        foot = grid.foot()
        rows = self.numbered(grid)
        read = self.count(rows)
        body = read - len(foot)
        named = [cell_column(place) for place, header in enumerate(grid.headers) if header]
        is_empty = " AND ".join(map(self.is_blank, named)) or "false"
        table = self.table(f'FROM {rows} WHERE "row" < {body} AND NOT ({is_empty})')
        if foot:
            label = next(cell.strip() for cell in foot[0] if cell.strip())
            self.result.note(
                f"{grid.name}, {grid.line_noun} {grid.lines(read)[body]}: "
                f'the "{label[:40]}" row at the foot was left out.'
            )
        totals = sum(sum(bool(cell.strip()) for cell in row) > 1 for row in foot)
        self.leave_out(totals, "total row")
        self.leave_out(len(foot) - totals, "note")
        self.leave_out(body - self.count(table), "empty row")
        return self.regrid(grid, grid.headers, table)

    def leave_out(self, rows: int, reason: str) -> None:
        """Enter so many `rows` as read, and as left out for this `reason`."""
        self.ledger.read += rows
        self.ledger.leave_out(rows, reason)

    def leave_out_column(self, grid: Grid, place: int, reason: str) -> None:
        """Enter the column at a `place` as left out. A file that is read again counts once."""
        entry = (grid.name, grid.headers[place] or f"column {place + 1}", reason)
        if entry not in self.ledger.columns_left_out:
            self.ledger.leave_out_column(*entry)


def cell_list(places: Sequence[int]) -> str:
    """SQL for the cells at these `places`, renamed as a grid's first, second and so on."""
    return ", ".join(f"{cell_column(old)} AS {cell_column(new)}" for new, old in enumerate(places))


def with_columns(grid: Grid, places: Sequence[int]) -> Grid:
    """The `grid` with only the columns at these `places`."""
    return replace(
        grid,
        headers=[grid.headers[place] for place in places],
        relation=f"(SELECT {cell_list(places)} FROM {grid.relation})",
        tail=[[row[place] if place < len(row) else "" for place in places] for row in grid.tail],
    )


def with_header(grid: Grid, place: int, header: str) -> Grid:
    """The `grid` with another `header` for the column at a `place`."""
    return replace(grid, headers=[*grid.headers[:place], header, *grid.headers[place + 1 :]])


def columns_called(grid: Grid, header: str) -> list[int]:
    """The places of the columns with a `header`: as it is spelled, or else ever more loosely."""
    named = {place: found for place, found in enumerate(grid.headers) if found}
    for spelling in (str, fold, squash, _without_unit):
        places = [place for place in named if spelling(named[place]) == spelling(header)]
        if places and spelling(header):
            return places
    return []


def _without_unit(header: str) -> str:
    return squash(header.partition("(")[0])


def find_column(grid: Grid, header: str) -> int | None:
    """The place of the column with a `header`, or None if there is none."""
    places = columns_called(grid, header)
    if len(places) > 1:
        raise DataError(f'{grid.name} has {len(places)} columns called "{header}". Rename one.')
    return places[0] if places else None


def no_column(option: str, grid: Grid, header: str) -> DataError:
    """The refusal of an `option` that names a `header` which the `grid` lacks."""
    known = filter(None, grid.headers)
    return DataError(f'{option}: {grid.name} has no column "{header}". {choices(header, known)}')
