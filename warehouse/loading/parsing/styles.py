"""Works out how a file writes its numbers and dates, and gives each column its reader."""

from dataclasses import dataclass, replace
from functools import cached_property

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError
from warehouse.kinds.fields import Kind
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing.cells import is_missing, unit_scale
from warehouse.loading.parsing.columns import Column, Layout, Notation
from warehouse.loading.parsing.dates import YMD, DateStyle, Precision, settle_dates, stated_style
from warehouse.loading.parsing.notations import CLOCK_DURATION, possible_notation
from warehouse.loading.parsing.numbers import Evidence, Mark, gather_evidence, settle_mark
from warehouse.loading.parsing.readers import Reader, is_date
from warehouse.loading.request import LoadOptions

SAMPLE_ROWS = 5000
_COLUMNS_CONSULTED = 60  # for the decimal mark of a column whose own values leave it open


@dataclass(frozen=True)
class Sample:
    """A table of a grid's first rows. `is_whole` if it is known to have no others.

    These settle most columns, and the rest are read through. To read them all through would make
    parsing three times as slow.
    """

    table: str
    is_whole: bool


def take_sample(database: Duck, grid: Grid, table: str) -> Sample:
    """Copy a grid's first rows to the `table` of this name in the scratch database."""
    [(rows,)] = database.execute(f"""
        CREATE OR REPLACE TEMP TABLE {table} AS
        FROM {grid.relation} LIMIT {SAMPLE_ROWS}
    """).fetchall()
    return Sample(table, is_whole=rows < SAMPLE_ROWS)


class Styles:
    """How one file writes its numbers and dates, going by its sample wherever that is enough."""

    def __init__(
        self, database: Duck, kind: Kind, grid: Grid, sample: Sample, options: LoadOptions
    ) -> None:
        self.database = database
        self.kind = kind
        self.grid = grid
        self.sample = sample
        self.options = options
        self._gathered: dict[str, Evidence] = {}

    def numeric_places(self) -> set[int]:
        """The places of the columns that hold mostly numbers."""
        places = range(len(self.grid.headers))
        return {place for place in places if self._evidence(cell_column(place)).is_numeric}

    def readers(self, layout: Layout, read_through: bool = False) -> list[Reader]:
        """A reader for each of `layout.every()`.

        With `read_through`, decimal marks are settled from whole columns and not from the sample.
        """
        return [
            self._reader(number, column, layout, read_through)
            for number, column in enumerate(layout.every())
        ]

    def _reader(self, number: int, column: Column, layout: Layout, read_through: bool) -> Reader:
        field = column.field
        codes = self.options.missing_codes
        if is_date(field):
            return Reader(number, column, codes, dates=self._date_style(column))
        # A drag may be known by its year alone, and one that caught nothing names no stock.
        may_be_blank = self.kind.calendar == "any" and field.name in ("month", "day", "stock")
        reader = Reader(
            number,
            column,
            codes,
            scale=self._scale(column, layout) if field.numeric else 1.0,
            mark=self._mark(column, read_through) if field.numeric else "plain",
            may_be_blank=may_be_blank,
            absent=frozenset() if column.place is None else self.grid.absent,
            notation=column.notation,
        )
        if column.unit and column.unit.name == "hh:mm":
            return replace(reader, notation=CLOCK_DURATION)
        return self.with_notation(reader, layout, self.sample.table)

    def with_notation(self, reader: Reader, layout: Layout, rows: str) -> Reader:
        """The `reader`, with a notation if any of these `rows` of the grid's cells needs one."""
        column = reader.column
        if reader.notation or column.is_blank or (column.field.either_sign and reader.scale < 0):
            return reader
        notation = possible_notation(column, layout.columns, reader.missing_codes)
        if notation and self._needs(reader, notation, rows):
            return replace(reader, notation=notation)
        return reader

    def _needs(self, reader: Reader, notation: Notation, rows: str) -> bool:
        has_sign = f"regexp_matches(lower({reader.column.cell}), {text_literal(notation.sign)})"
        query = f"SELECT 1 FROM {rows} WHERE {has_sign}"
        if not self.database.execute(f"{query} LIMIT 1").fetchall():
            return False
        value = replace(reader, notation=notation).parsed_sql()
        differs = f"({value}) IS NOT NULL AND ({value}) IS DISTINCT FROM ({reader.parsed_sql()})"
        return bool(self.database.execute(f"{query} AND {differs} LIMIT 1").fetchall())

    def _where(self, column: Column) -> str:
        return f'{self.grid.name}, column "{column.header}"'

    def _evidence(self, cell: str, whole: bool = False) -> Evidence:
        """What a column says, in the sample or in the `whole` file. Each is gathered only once."""
        rows = self.grid.relation if whole and not self.sample.is_whole else self.sample.table
        texts = f"""
            FROM (SELECT DISTINCT {cell} AS text FROM {rows})
            WHERE NOT {is_missing("text", self.options.missing_codes)}
        """
        if texts not in self._gathered:
            self._gathered[texts] = gather_evidence(self.database, texts)
        return self._gathered[texts]

    def _scale(self, column: Column, layout: Layout) -> float:
        scale = unit_scale(column)
        if column.field.name == "cpue" and column.unit is None:
            scale = unit_scale(layout.columns["catch"]) / unit_scale(layout.columns["effort"])
        if column.field.unit_of:
            unit = layout.columns[column.field.unit_of].unit
            scale = column.unit.size / unit.size if column.unit and unit else 1.0
        if column.field.either_sign and self._is_all_negative(column):
            return -scale
        if column.is_reversed:
            signs = self._evidence(column.cell)
            return scale if signs.below_zero > signs.above_zero else -scale
        return scale

    def _is_all_negative(self, column: Column) -> bool:
        if self._evidence(column.cell).above_zero:
            return False
        signs = self._evidence(column.cell, whole=True)
        return signs.below_zero > 0 and signs.above_zero == 0

    def _mark(self, column: Column, read_through: bool) -> Mark:
        if column.place is None or column.joined:
            return "plain"
        if self.options.decimal in ("point", "."):
            return "point"
        if self.options.decimal:
            return "either" if self.grid.points == "typed" else "comma"
        mark = self._settle_mark(column, whole=read_through or self.sample.is_whole)
        return mark or self._settle_mark(column, whole=True) or "plain"

    def _settle_mark(self, column: Column, whole: bool) -> Mark | None:
        own = self._evidence(column.cell, whole)
        is_in_doubt = own.doubtful_comma or own.doubtful_point or self.grid.points == "unsure"
        file_marks = self._file_marks if is_in_doubt and not own.mark else set()
        return settle_mark(own, file_marks, self.grid.points, self._where(column), whole)

    @cached_property
    def _file_marks(self) -> set[Mark]:
        """The decimal marks of the columns that are nearly all numbers."""
        marks: set[Mark] = set()
        for place in range(min(len(self.grid.headers), _COLUMNS_CONSULTED)):
            evidence = self._evidence(cell_column(place))
            if evidence.mark and evidence.numbers >= 0.9 * evidence.filled:
                marks.add(evidence.mark)
        return marks

    def _date_style(self, column: Column) -> DateStyle:
        precisions = self._precisions_allowed(column)
        if self.options.date_format:
            style = self._stated_or_ymd(column, stated_style(self.options.date_format))
        else:
            style = self._found_style(column, partial=len(precisions) > 1)
        if style.precision not in precisions:
            raise DataError(
                f"{self._where(column)}: a {style.label} alone is not exact enough "
                f"for {self.kind.name}."
            )
        return style

    def _precisions_allowed(self, column: Column) -> set[Precision]:
        if column.field.name == "date" and self.kind.calendar == "any":
            return {"day", "month", "year"}
        if column.field.name == "date" and self.kind.calendar == "month":
            return {"day", "month"}
        return {"day"}

    def _stated_or_ymd(self, column: Column, stated: DateStyle) -> DateStyle:
        """--date-format is for the columns that need it. Another may well be year-month-day."""
        [(read_as_ymd, read_as_stated)] = self.database.execute(f"""
            SELECT count({YMD.sql("text")}), count({stated.sql("text")})
            FROM (SELECT {column.cell} AS text FROM {self.sample.table})
        """).fetchall()
        return YMD if read_as_ymd and not read_as_stated else stated

    def _found_style(self, column: Column, partial: bool) -> DateStyle:
        where = self._where(column)
        first_cells = f"SELECT {column.cell} FROM {self.sample.table}"
        style = settle_dates(self.database, first_cells, where, self.sample.is_whole, partial)
        if style is None:
            all_cells = f"SELECT {column.cell} FROM {self.grid.relation}"
            style = settle_dates(self.database, all_cells, where, is_whole=True, partial=partial)
        return style or YMD
