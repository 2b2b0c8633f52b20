"""The one query that reads a file's rows: from text to values, and then to staged columns."""

from dataclasses import dataclass

from warehouse.kinds.fields import Kind
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing.cells import text_sql
from warehouse.loading.parsing.columns import Layout
from warehouse.loading.parsing.dates import zone_hours_sql
from warehouse.loading.parsing.faults import RowFault, faulty_sql, row_faults
from warehouse.loading.parsing.readers import Reader, is_date

# A kind's row rules may name these columns, whether or not the file has them.
_ALWAYS_NAMED = ("sample", "date")


@dataclass(frozen=True)
class RowQuery:
    """SQL for the rows of one layout.

    Attributes:
        readers: One for each of the layout's columns.
        row_faults: What can be wrong with a row whose cells are each sound.
        columns: SQL for each staged column, by its name, in terms of the readers' columns.
    """

    readers: list[Reader]
    row_faults: list[RowFault]
    columns: dict[str, str]

    def over(self, relation: str) -> str:
        """A relation of text cells, with each reader's three columns and the staged ones added."""
        parsed = {reader.parsed: reader.parsed_sql() for reader in self.readers}
        values = {reader.value: reader.value_sql() for reader in self.readers}
        faulty = {reader.faulty: faulty_sql(reader) for reader in self.readers}
        staged = dict.fromkeys(_ALWAYS_NAMED, "NULL") | self.columns
        for step in (parsed, values, faulty, staged):
            added = ", ".join(f'{sql} AS "{name}"' for name, sql in step.items())
            relation = f"(SELECT *, {added} FROM {relation})"
        return relation

    def is_suspect(self) -> str:
        """SQL that is true of a row that needs a second look: it has a fault, or no values."""
        tests = [reader.faulty for reader in self.readers]
        tests += [each.fault.test for each in self.row_faults]
        from_file = [reader for reader in self.readers if reader.column.place is not None]
        has_no_values = " AND ".join(f"{reader.value} IS NULL" for reader in from_file) or "true"
        return " OR ".join([*tests, f"({has_no_values})"])


def row_query(
    kind: Kind, grid: Grid, layout: Layout, readers: list[Reader], missing_codes: list[str]
) -> RowQuery:
    """The query for one reading of a file.

    Args:
        kind: Of the data.
        grid: The file's cells.
        layout: Which column is which field.
        readers: One for each of `layout.every()`, in that order.
        missing_codes: As given with --missing.
    """
    names = [column.field.stored_as for column in layout.columns.values()]
    names += [f"catch_{number}" for number in range(len(layout.catches))]
    names += [f"number_{list(layout.catches).index(stock)}" for stock in layout.numbers]
    columns = {name: _staged_value(reader) for name, reader in zip(names, readers, strict=True)}
    if "end_time" in columns and layout.columns["effort"].is_blank:
        by_name = {reader.field.name: reader for reader in readers}
        columns["effort"] = _hours_from_start_to_end(by_name)
        for name in {"time", "end_time"} & columns.keys():
            columns[name] = f"({columns[name]})::TIME"
    if kind.calendar:
        columns = _with_calendar(kind, columns, readers)

    for field in kind.fields:
        name = field.stored_as
        if name in columns and field.type == "date":
            columns[name] = f"({columns[name]})::DATE"
        if name not in columns and field.default is not None:
            columns[name] = repr(field.default)
    if kind.field("cpue"):
        stated = columns.get("cpue", "NULL")
        ratio = f"{columns['catch_t']} / nullif({columns['effort']}, 0)"
        columns["cpue"] = f"coalesce({stated}, {ratio})"
    if "se" in columns:
        columns["cv"] = f"{columns.pop('se')} / nullif({columns['value']}, 0)"
    if "log_se" in columns:
        columns["cv"] = f"sqrt(exp({columns.pop('log_se')} ** 2) - 1)"

    for place in layout.kept:
        cell = cell_column(place)
        columns[f"kept_{place}"] = text_sql(cell, missing_codes, grid.absent, is_code=False)
    return RowQuery(readers, row_faults(kind, readers), columns)


def _staged_value(reader: Reader) -> str:
    value = reader.value
    if reader.field.descriptive:
        value = f"CASE WHEN NOT {reader.faulty} THEN {value} END"
    if reader.field.type in ("integer", "month"):
        value = f"try_cast({value} AS INTEGER)"
    return value


def _hours_from_start_to_end(readers: dict[str, Reader]) -> str:
    """SQL for a drag's duration. An end with no date is the next time that the clock shows it."""
    end = readers["end_time"]
    start = readers.get("time") or readers["date"]
    seconds = f"epoch({end.value}::TIME) - epoch({start.value}::TIME)"
    # The clocks may have changed during the drag.
    change = f"{zone_hours_sql(end.column.cell)} - {zone_hours_sql(start.column.cell)}"
    seconds += f" - coalesce({change}, 0) * 3600"
    last_day = end if is_date(end.field) else readers.get("end_date")
    if last_day:
        first_day = start if is_date(start.field) else readers["date"]
        seconds += f" + ({last_day.value}::DATE - {first_day.value}::DATE) * 86400"
    else:
        seconds = f"({seconds} + 86400) % 86400"
    # A date with no time reads as midnight.
    clocks = [f"contains({each.column.cell}, ':')" for each in (start, end) if is_date(each.field)]
    return f"CASE WHEN {' AND '.join(clocks) or 'true'} THEN ({seconds}) / 3600 END"


def _with_calendar(kind: Kind, columns: dict[str, str], readers: list[Reader]) -> dict[str, str]:
    """The table's date, time, year and month, in place of whichever of them the file has."""
    columns = dict(columns)
    moment = columns.pop("date", None)
    year = columns.pop("year", None)
    month = columns.pop("month", None)
    day = columns.pop("day", None)
    date = time = None

    if moment:
        [precision] = [reader.dates.precision for reader in readers if reader.field.name == "date"]
        year = year or f"year({moment})::INTEGER"
        if precision != "year":
            month = month or f"month({moment})::INTEGER"
        if precision == "day":
            date = moment
            # A date with no time reads as midnight, so midnight is taken as unknown.
            time = columns.get("time", f"nullif(({moment})::TIME, TIME '00:00')")
    elif year and month and day:
        date = f"try(make_date({year}, {month}, {day}))::TIMESTAMP"

    for name, sql in {"year": year, "month": month, "date": date, "time": time}.items():
        if sql and name in kind.table.c:
            columns[name] = sql
    return columns
