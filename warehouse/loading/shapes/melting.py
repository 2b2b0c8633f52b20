"""Makes a row of each cell of a cross-table, and remembers where it came from."""

from dataclasses import dataclass, replace

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError, listed
from warehouse.kinds.units import find_unit
from warehouse.loading.formats.grid import Grid, cell_column, is_number
from warehouse.loading.request import LoadResult
from warehouse.loading.shapes.context import Shaping, cell_list


@dataclass(frozen=True)
class Crossing:
    """How a cross-table is read.

    Attributes:
        across: The header of the new column of labels, such as "year".
        value: The field that the cells hold.
        labels: What each crossed column's header says, by its place.
        units: The unit that each of those headers states, or "".
        totals: The places of the columns that add up others.
    """

    across: str
    value: str
    labels: dict[int, str]
    units: dict[int, str]
    totals: list[int]


def melt(shaping: Shaping, grid: Grid, crossing: Crossing) -> Grid:
    """The grid with a row for each crossed cell: the row's other cells, its label and its value."""
    gone = {*crossing.labels, *crossing.totals}
    kept = [place for place in range(len(grid.headers)) if place not in gone]
    headers = [grid.headers[place] for place in kept]
    if headers and not headers[0] and not all(is_number(r[kept[0]]) for r in grid.tail):
        headers[0] = f"column {kept[0] + 1}"  # so that --map can name the rows' labels
    value_header = _value_header(shaping, grid, crossing)
    headers += [crossing.across, value_header]

    labels = ", ".join(map(text_literal, crossing.labels.values()))
    origins = ", ".join(text_literal(grid.headers[place]) for place in crossing.labels)
    value_cell = cell_column(len(kept) + 1)
    cells = f"""
        SELECT {f"{cell_list(kept)}," if kept else ""}
               unnest([{labels}]) AS {cell_column(len(kept))},
               unnest([{", ".join(map(cell_column, crossing.labels))}]) AS {value_cell},
               unnest([{origins}]) AS header,
               unnest(range({len(crossing.labels)})) AS turn,
               line
        FROM {shaping.numbered(grid)}
    """
    # Columns of single fish differ in length, and a blank under the shorter is no fish.
    is_cell = f"NOT {shaping.is_blank(value_cell)}" if crossing.value == "length" else "true"
    table = shaping.table(f"FROM ({cells}) WHERE {is_cell} ORDER BY line, turn")

    what = "one fish a cell" if crossing.value == "length" else crossing.value
    shaping.result.note(
        f"{grid.name}: read as {what}, with a column for each {crossing.across}: "
        f"{listed(crossing.labels.values())}."
    )
    origin = f"""
        SELECT rowid AS "row", {text_literal(value_header)} AS column_name,
               {text_literal(grid.name)} AS file, line, header
        FROM {table}
    """
    melted = shaping.regrid(grid, headers, table)
    wholes = [shaping.place_of_field(melted, name) for name in ("year", "sample")]
    summed_in = next((place for place in wholes if place is not None), len(kept))
    return replace(melted, origins=(origin,), tail=[], summed_in=summed_in)


def warn_of_incomplete(database: Duck, grid: Grid, bad_rows: str, result: LoadResult) -> None:
    """Name the years or samples of a cross-table that lack the cells in the query `bad_rows`."""
    if grid.summed_in is None:
        return
    rows = database.execute(f"""
        SELECT DISTINCT whole
        FROM (
            SELECT row_number() OVER () - 1 AS "row", {cell_column(grid.summed_in)} AS whole
            FROM {grid.relation}
        )
        WHERE "row" IN ({bad_rows}) AND trim(whole) <> ''
        ORDER BY whole
    """).fetchall()
    if rows:
        verb = "is" if len(rows) == 1 else "are"
        result.warn(
            f"{grid.name}: {listed(whole for (whole,) in rows)} {verb} incomplete, as bad cells "
            "were left out. Correct them, and load the file again."
        )


def _value_header(shaping: Shaping, grid: Grid, crossing: Crossing) -> str:
    """The header of the column of values, with the unit that the crossed headers state."""
    units = set(crossing.units.values())
    if len({find_unit(unit, "mass") or unit for unit in units}) == 1:
        unit = min(units)
        return f"{crossing.value} ({unit})" if unit else crossing.value
    if "" in units and len(units) == 2 and shaping.given("unit", crossing.value):
        return crossing.value
    examples = {unit: f'"{grid.headers[place]}"' for place, unit in crossing.units.items()}
    raise DataError(
        f"{grid.name}: the columns do not state one unit: {listed(examples.values())}. "
        "Load those of each unit in turn, leaving out the others with --drop."
    )
