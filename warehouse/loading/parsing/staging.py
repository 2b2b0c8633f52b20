"""Parses and validates a file in one pass, into a table in the scratch database."""

from __future__ import annotations

import json
from dataclasses import dataclass

import duckdb
import sqlalchemy as sa

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck, duck
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.fields import Kind
from warehouse.loading.formats.grid import Grid
from warehouse.loading.formats.sources import Source, open_grid
from warehouse.loading.parsing.cells import Fault, Reader, Styles, is_missing, text_sql
from warehouse.loading.parsing.columns import Layout, lay_out, recogniser
from warehouse.loading.parsing.problems import Problems
from warehouse.loading.request import LoadOptions, LoadResult

_SQL_TYPES = {"integer": "INTEGER", "month": "INTEGER"}
_CALENDAR = ("date", "year", "month", "day")


@dataclass
class Part:
    """A table of parsed rows. Its `rowid` is a row's place in the file, and `cells` the text of an odd row.

    Columns are named as in the warehouse, with `catch_<n>` for each of the layout's stocks and `kept_<place>`.
    """

    table: str
    grid: Grid
    layout: Layout
    columns: list[str]
    rows: int = 0

    def place(self, row: int) -> str:
        return f"{self.grid.name}, {self.grid.place} {self.grid.lines(self.rows)[row]}"


class Stager:
    """Stages files as parts, and gathers what is wrong with them in the scratch table `problems`."""

    def __init__(
        self, scratch: sa.Connection, kind: Kind, options: LoadOptions, result: LoadResult
    ) -> None:
        self.scratch, self.kind, self.options, self.result = scratch, kind, options, result
        self.database: Duck = duck(scratch)
        self.parts: list[Part] = []
        self.problems = Problems(self.database)
        # Both would lift the slow, careful branch of a CASE out of it, and compute that for every cell.
        self.database.execute("SET disabled_optimizers = 'common_subexpressions,in_clause'")
        self.database.execute(
            "CREATE TEMP TABLE problems (source INTEGER, file VARCHAR, place VARCHAR, line BIGINT, "
            "column_name VARCHAR, value VARCHAR, cause VARCHAR, remedy VARCHAR, row_loaded BOOLEAN, "
            "row_text VARCHAR)"
        )

    def add(self, number: int, source: Source) -> None:
        for careful in (False, True):
            grid = open_grid(
                self.scratch, source, self.options, recogniser(self.kind, self.options), careful
            )
            try:
                staged = self._parse(grid)
                break
            except (
                duckdb.InvalidInputException,
                duckdb.ConversionException,
                duckdb.NotImplementedException,
            ) as error:
                if not grid.unchecked:
                    detail = str(error).partition("\n")[0]
                    raise DataError(
                        f"{grid.name} cannot be read as a table. Export it again. ({detail})"
                    ) from error
        for note in grid.notes:
            self.result.note(note)
        for part, readers in staged:
            self._drop_foot(part)
            self._record_problems(number, part, readers)
            self._explain(part, readers)
            self.parts.append(part)
        self._record_shapes(number, grid)
        used = {column.place for part, _ in staged for column in part.layout.every()} | set(
            part.layout.kept
        )
        if unused := [
            f'"{header}"'
            for place, header in enumerate(grid.headers)
            if header and place not in used
        ]:
            self.result.note(
                f"{grid.name}: not loaded, as {self.kind.name} has no field for them: {listed(unused)}."
            )

    def _parse(self, grid: Grid) -> list[tuple[Part, list[Reader]]]:
        styles = Styles(self.database, self.kind, grid, self.options)
        numeric = styles.numeric_places() if self.kind.wide else set()
        staged = []
        for number, layout in enumerate(
            lay_out(self.kind, grid, self.options, numeric), len(self.parts)
        ):
            part = Part(f"part_{number}", grid, layout, [])
            readers = styles.readers(layout)
            self._fill(part, readers)
            if not styles.sample_is_all and self._met_commas(part, readers):
                readers = styles.readers(layout, read_through=True)
                self._fill(part, readers)
            staged.append((part, readers))
        return staged

    def _fill(self, part: Part, readers: list[Reader]) -> None:
        stored = self._stored(part.layout, readers)
        stored |= {
            f"kept_{place}": text_sql(f"c{place}", self.options, part.grid.absent)
            for place in part.layout.kept
        }
        cells = ", ".join(f"c{place}" for place in range(len(part.grid.headers)))
        empty = (
            " AND ".join(f"v{r.number} IS NULL" for r in readers if r.column.place is not None)
            or "true"
        )
        tests = [
            *(f"f{r.number}" for r in readers),
            *(f.test for _, f in self._row_faults(readers)),
            f"({empty})",
        ]
        rows = _valued(part.grid.relation, readers, stored)
        self.database.execute(
            f"CREATE OR REPLACE TEMP TABLE {part.table} AS SELECT {_names(stored)}, "
            f"CASE WHEN {' OR '.join(tests)} THEN to_json([{cells}])::VARCHAR END AS cells FROM {rows}"
        )
        part.columns = list(stored)
        [(part.rows,)] = self.database.execute(f"SELECT count(*) FROM {part.table}").fetchall()

    def _stored(self, layout: Layout, readers: list[Reader]) -> dict[str, str]:
        """SQL for each staged column."""
        stored = {}
        for reader in readers:
            field, value = reader.column.field, f"v{reader.number}"
            if field.descriptive:
                value = f"CASE WHEN NOT f{reader.number} THEN {value} END"
            if field.type in _SQL_TYPES:
                value = f"try_cast({value} AS {_SQL_TYPES[field.type]})"
            extra = reader.number - len(layout.columns)
            stored[field.stored_as if extra < 0 else f"catch_{extra}"] = value
        if self.kind.calendar:
            self._spread_date(stored, readers)
        for field in self.kind.fields:
            if field.type == "date" and field.stored_as in stored:
                stored[field.stored_as] = f"({stored[field.stored_as]})::DATE"
            if field.default is not None:
                stored.setdefault(field.stored_as, repr(field.default))
        if self.kind.field("cpue"):
            ratio = f"{stored['catch_t']} / nullif({stored['effort']}, 0)"
            stored["cpue"] = f"coalesce({stored.get('cpue', 'NULL')}, {ratio})"
        return stored

    def _spread_date(self, stored: dict[str, str], readers: list[Reader]) -> None:
        """Fill whichever of date, time, year and month the table has, from whichever the file has."""
        year, month, day = (stored.pop(name, None) for name in _CALENDAR[1:])
        moment = stored.pop("date", None)
        found = {"year": year, "month": month}
        if moment:
            precision = next(r.dates.precision for r in readers if r.column.field.name == "date")
            found["year"] = year or f"year({moment})::INTEGER"
            found["month"] = month or (f"month({moment})::INTEGER" if precision != "year" else None)
            if precision == "day":
                found["date"] = moment
                found["time"] = stored.get("time", f"nullif(({moment})::TIME, TIME '00:00')")
        elif year and month and day:
            found["date"] = f"try(make_date({year}, {month}, {day}))::TIMESTAMP"
        stored |= {name: sql for name, sql in found.items() if sql and name in self.kind.table.c}

    def _row_faults(self, readers: list[Reader]) -> list[tuple[Reader, Fault]]:
        """Faults that take more than one cell to see, each with the cell that gets the blame."""
        by_name = {reader.column.field.name: reader for reader in readers}
        faults = [
            (by_name[rule.field], Fault(f"({rule.broken}) IS TRUE", rule.cause, rule.remedy))
            for rule in self.kind.rules
        ]
        if self.kind.calendar and "day" in by_name and "date" not in by_name and "month" in by_name:
            test = f'(v{by_name["day"].number} IS NOT NULL AND "date" IS NULL)'
            faults.append(
                (
                    by_name["day"],
                    Fault(test, "is not a day of that year and month", "Correct the date."),
                )
            )
        if self.kind.name == "drags" and "stock" in by_name and "catch" in by_name:
            test = '("stock" IS NULL AND catch_kg > 0) IS TRUE'
            faults.append(
                (by_name["stock"], Fault(test, "is blank beside a catch", "Name the stock."))
            )
        return faults

    def _met_commas(self, part: Part, readers: list[Reader]) -> bool:
        plain = [r.column.place for r in readers if r.column.field.numeric and r.mark == "plain"]
        tests = " OR ".join(
            f"contains(cells ->> {place}, ',')" for place in plain if place is not None
        )
        query = (
            f"SELECT 1 FROM {part.table} WHERE cells IS NOT NULL AND ({tests or 'false'}) LIMIT 1"
        )
        return bool(self.database.execute(query).fetchall())

    def _drop_foot(self, part: Part) -> None:
        if foot := part.grid.foot():
            first = part.rows - len(foot)
            self.database.execute(f"DELETE FROM {part.table} WHERE rowid >= {first}")
            label = next(
                cell.strip()
                for cell in foot[0]
                if any(letter.isalpha() for letter in cell) or cell == "#"
            )
            self.result.note(
                f'{part.place(first)}: the "{label[:40]}" row at the foot was left out.'
            )
            lines = part.grid.lines(part.rows)
            part.grid.too_short = [line for line in part.grid.too_short if line < lines[first]]

    def _record_problems(self, source: int, part: Part, readers: list[Reader]) -> None:
        """Look again at the odd rows alone, to say what is wrong with each cell."""
        database, grid = self.database, part.grid
        if not database.execute(
            f"SELECT 1 FROM {part.table} WHERE cells IS NOT NULL LIMIT 1"
        ).fetchall():
            return
        import numpy as np

        database.register(
            "lines", {"n": np.arange(part.rows), "line": np.asarray(grid.lines(part.rows))}
        )
        cells = ", ".join(f"(cells ->> {place}) AS c{place}" for place in range(len(grid.headers)))
        database.execute(
            f"CREATE OR REPLACE TEMP TABLE odd AS SELECT *, {cells} FROM "
            f"(SELECT rowid AS n, cells FROM {part.table} WHERE cells IS NOT NULL) JOIN lines USING (n)"
        )
        named = [f"c{place}" for place, header in enumerate(grid.headers) if header]
        empty = " AND ".join(is_missing(cell, self.options) for cell in named)
        database.execute(
            f"DELETE FROM {part.table} WHERE rowid IN (SELECT n FROM odd WHERE {empty})"
        )
        database.execute(f"DELETE FROM odd WHERE {empty}")
        rows = _valued("odd", readers, self._stored(part.layout, readers))
        database.execute(f"CREATE OR REPLACE TEMP TABLE judged AS FROM {rows}")
        row_faults = self._row_faults(readers)
        sound = f"NOT ({' OR '.join(f'f{r.number}' for r in readers if not r.column.field.descriptive)})"
        for reader in readers:
            faults = reader.faults + [
                Fault(f"{sound} AND {f.test}", f.cause, f.remedy)
                for blamed, f in row_faults
                if blamed is reader
            ]
            if not faults:
                continue
            cause, remedy = (
                "CASE "
                + " ".join(f"WHEN {f.test} THEN {text_literal(getattr(f, said))}" for f in faults)
                + " END"
                for said in ("cause", "remedy")
            )
            database.execute(
                f"INSERT INTO problems SELECT {source}, {text_literal(grid.name)}, '{grid.place}', line, "
                f"{text_literal(reader.column.header)}, {reader.cell}, {cause} AS cause, {remedy}, "
                f"{reader.column.field.descriptive}, cells FROM judged WHERE cause IS NOT NULL"
            )
        bad = f"SELECT line FROM problems WHERE source = {source} AND NOT row_loaded"
        database.execute(
            f"DELETE FROM {part.table} WHERE rowid IN (SELECT n FROM odd WHERE line IN ({bad}))"
        )
        database.execute(
            f"UPDATE problems SET row_loaded = false WHERE source = {source} AND line IN ({bad})"
        )
        database.unregister("lines")

    def _record_shapes(self, source: int, grid: Grid) -> None:
        if grid.too_short:
            self.result.warn(
                f"{grid.name}: {counted(len(grid.too_short), 'row')} had too few cells, and the last were taken "
                f"as blank. Check line {listed(grid.too_short, 5)}."
            )
        if grid.too_long:
            remedy = "Quote any cell that holds the delimiter, or give the extra column a header."
            self.database.execute(
                f"INSERT INTO problems SELECT {source}, $1, 'line', unnest($2), NULL, NULL, $3, $4, false, unnest($5)",
                [
                    grid.name,
                    [line for line, _ in grid.too_long],
                    f"has too many cells (the header has {len(grid.headers)})",
                    remedy,
                    [json.dumps(cells, ensure_ascii=False) for _, cells in grid.too_long],
                ],
            )

    def _explain(self, part: Part, readers: list[Reader]) -> None:
        layout, name = part.layout, part.grid.name
        fields = [*layout.columns, *(f"catch of {stock}" for stock in layout.catches)]
        entries = [
            (reader.column.header or f'"{reader.column.constant}"', field, reader.describe())
            for reader, field in zip(readers, fields, strict=True)
        ]
        entries += [(header, "attribute", "text") for header in layout.kept.values()]
        for column, field, read_as in entries:
            entry = {"file": name, "column": column, "field": field, "read_as": read_as}
            if entry not in self.result.columns:
                self.result.columns.append(entry)
        for reader in readers:
            if reader.scale < 0:
                self.result.note(
                    f'{name}: "{reader.column.header}" is all negative, and was read as depths.'
                )


def _names(columns: dict[str, str]) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def _valued(relation: str, readers: list[Reader], stored: dict[str, str]) -> str:
    """Rows with their text, then what it parses as, its value, whether that is faulty, and the columns to store."""
    parsed = [f"{reader.parsed} AS p{reader.number}" for reader in readers]
    values = [f"{reader.value} AS v{reader.number}" for reader in readers]
    faulty = [f"{reader.faulty} AS f{reader.number}" for reader in readers]
    columns = [f'{sql} AS "{name}"' for name, sql in stored.items()]
    columns += [
        f'NULL AS "{name}"' for name in ("sample", "date") if name not in stored
    ]  # for the row rules
    for added in (parsed, values, faulty, columns):
        relation = f"(SELECT *, {', '.join(added)} FROM {relation})"
    return relation
