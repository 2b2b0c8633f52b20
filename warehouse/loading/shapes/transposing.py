"""Turns round a table that has years across and its fields down the side, such as CPUE and CV."""

import re
from dataclasses import replace

from warehouse.engine.quoting import text_literal
from warehouse.kinds.units import words
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing.headers import naming
from warehouse.loading.shapes.context import ERROR_WORD, Shaping
from warehouse.loading.shapes.cross_headers import is_total, year_columns, year_labels

_MOST_FIELDS = 100


def has_fields_down(shaping: Shaping, grid: Grid, value: str) -> bool:
    """Whether the one column beside the years names the field `value`, or an error of it."""
    years = year_columns(grid)
    others = [place for place, header in enumerate(grid.headers) if header and place not in years]
    if 0 in years or others not in ([], [0]) or shaping.kind.name not in ("catches", "indices"):
        return False
    if any(shaping.place_of_field(grid, name) == 0 for name in ("stock", "fleet")):
        return False
    labels = [row[0] for row in shaping.first_rows(grid)]
    if len(labels) > _MOST_FIELDS or not all(labels):
        return False
    if shaping.kind.wide:
        return any(ERROR_WORD.fullmatch(word) for label in labels for word in words(label))
    return any(naming(shaping.fields[value], label) and not is_total(label) for label in labels)


def transpose(shaping: Shaping, grid: Grid) -> Grid:
    """The grid with a row for each year, and a column for each row that it had."""
    years = year_labels(grid, list(year_columns(grid)))
    rows = shaping.first_rows(grid)
    lines = grid.lines(len(rows))
    labels = [re.sub(r"\s+", " ", row[0]) for row in rows]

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
