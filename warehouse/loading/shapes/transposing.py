"""Turns round a table that has years across and its fields down the side, such as CPUE and CV."""

from dataclasses import replace

from warehouse.engine.quoting import text_literal
from warehouse.kinds.units import words
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing.headers import naming
from warehouse.loading.shapes.context import ERROR_WORD, Shaping
from warehouse.loading.shapes.cross_headers import is_total, split_unit, year_columns, year_labels

_MOST_FIELDS = 100


def fields_down(shaping: Shaping, grid: Grid, value: str) -> int | None:
    """The column beside the years whose cells name the field `value`, or an error of it."""
    years = year_columns(grid)
    rows = shaping.first_rows(grid)
    others = [
        place
        for place in range(len(grid.headers))
        if place not in years and any(row[place] for row in rows)
    ]
    has_owner = any(shaping.place_of_field(grid, name) is not None for name in ("stock", "fleet"))
    has_units = any(split_unit(grid.headers[place])[1] for place in years)
    if has_owner or has_units or len(rows) > _MOST_FIELDS:
        return None
    for place in others:
        labels = [row[place] for row in rows]
        if not all(labels) or len(set(labels)) < len(labels):
            continue
        if shaping.kind.name == "indices":
            if any(ERROR_WORD.fullmatch(word) for label in labels for word in words(label)):
                return place
        # Another column beside a catch may give its unit.
        elif shaping.kind.name == "catches" and others == [place]:
            field = shaping.fields[value]
            if any(naming(field, label) and not is_total(label) for label in labels):
                return place
    return None


def transpose(shaping: Shaping, grid: Grid, names: int) -> Grid:
    """The grid with a row for each year, and a column for each cell of the column at `names`."""
    years = year_labels(grid, list(year_columns(grid)))
    for place, header in enumerate(grid.headers):
        if header and place != names and place not in years:
            shaping.leave_out_column(grid, place, "no field")
    rows = shaping.first_rows(grid)
    lines = grid.lines(len(rows))
    labels = [" ".join(row[names].split()) for row in rows]

    records = []
    for place, year in years.items():
        cells = [year, *(row[place] for row in rows)]
        records.append(f"({lines[0]}, {', '.join(map(text_literal, cells))})")
    columns = ", ".join(map(cell_column, range(len(rows) + 1)))
    table = shaping.table(f"FROM (VALUES {', '.join(records)}) AS turned(line, {columns})")
    origins = [
        f"""
        SELECT rowid AS "row", {text_literal(label)} AS column_name,
               {text_literal(grid.name)} AS file, {line} AS line, {cell_column(0)} AS header
        FROM {table}
        """
        for label, line in zip(labels, lines, strict=True)
    ]
    shaping.result.note(f"{grid.name}: read with a column for each year, and a row for each field.")
    return replace(shaping.regrid(grid, ["year", *labels], table), origins=tuple(origins), tail=[])
