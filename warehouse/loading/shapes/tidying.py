"""What a person leaves in a sheet: no header, cells merged down rows, and notes at the side."""

import re
from bisect import bisect
from dataclasses import replace
from uuid import uuid4

from warehouse.errors import DataError, listed
from warehouse.loading.formats.grid import Grid, cell_column, is_number
from warehouse.loading.shapes.context import AMOUNTS, Shaping, find_column
from warehouse.loading.shapes.cross_headers import is_year, year_columns

_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}([ T][\d:.]+)?")


def refuse_data_as_header(shaping: Shaping, grid: Grid) -> None:
    """Refuse a grid whose header is its first record, which any --map would lose."""
    if shaping.options.no_header or grid.line_noun == "row" or not _header_is_data(shaping, grid):
        return
    required = _main_fields(shaping)
    if _fields_in_order(shaping, grid):
        maps = " ".join(f"--map {name}={number}" for number, name in enumerate(required, 1))
        remedy = f"If its columns are {' and '.join(required)}, add: --no-header {maps}"
    else:
        maps = " ".join(f"--map {name}=NUMBER" for name in required)
        remedy = f"Add --no-header, which calls the columns 1, 2 and so on, and {maps or '--map'}."
    raise DataError(
        f"{grid.name} seems to have no header: its first row, {listed(grid.headers, 6)}, "
        f"is data. Nothing was loaded. {remedy}"
    )


def _is_value(cell: str) -> bool:
    return is_number(cell) or _DATE.fullmatch(cell) is not None


def _header_is_data(shaping: Shaping, grid: Grid) -> bool:
    headers = grid.headers
    values = [place for place, header in enumerate(headers) if _is_value(header)]
    if not values or any(
        shaping.place_by_header(grid, name) is not None for name in shaping.fields
    ):
        return False
    for first in (0, 1):  # programs number the columns that have no names
        if len(headers) > 1 and headers == [str(first + n) for n in range(len(headers))]:
            return False

    rows = shaping.first_rows(grid)
    for place, header in enumerate(headers):
        if header and place not in values and any(_is_value(row[place]) for row in rows):
            return False  # a word over numbers is a header
    if all(is_year(headers[place]) for place in values):
        below = [row[values[0]] for row in rows]
        year = headers[values[0]]
        return bool(below) and all(map(is_year, below)) and abs(int(below[0]) - int(year)) <= 1
    return not shaping.options.across


def _fields_in_order(shaping: Shaping, grid: Grid) -> list[str]:
    """The two fields that the kind needs, if the grid has just two columns. Otherwise none."""
    names = _main_fields(shaping)
    return names if len(names) == len(grid.headers) == 2 else []


def _main_fields(shaping: Shaping) -> list[str]:
    if shaping.kind.name == "length-frequencies":
        return ["length", "count"]
    return [field.name for field in shaping.kind.fields if field.required]


def name_columns_in_order(shaping: Shaping, grid: Grid) -> Grid:
    """With --no-header and no --map, take two columns as the two fields that the kind needs."""
    options = shaping.options
    names = _fields_in_order(shaping, grid)
    is_open = not (options.map or options.catch or options.across)
    if not (options.no_header and is_open and names and all(map(str.isdecimal, grid.headers))):
        return grid
    shaping.result.note(
        f"{grid.name}: the columns were taken as {' and '.join(names)}. --map says otherwise."
    )
    return replace(grid, headers=names)


def fill_merged_cells(shaping: Shaping, grid: Grid) -> Grid:
    """Give a cell that is merged down rows to each of them, unless it is an amount."""
    if not grid.merges:
        return grid
    import pandas as pd

    lines = grid.lines(shaping.count(grid.relation))
    amounts = _amount_places(shaping, grid)
    fills = {}
    for merge in grid.merges:
        if not lines or merge.first_line < lines[0] or merge.place >= len(grid.headers):
            continue
        if merge.place in amounts and is_number(merge.text):
            shaping.result.warn(
                f'{grid.name}, column "{grid.headers[merge.place]}": a number that is merged down '
                "rows was given to the first of them alone, so that it counts once. "
                "If it is true of each, unmerge it and fill it in."
            )
            continue
        for line in lines[bisect(lines, merge.first_line) : bisect(lines, merge.last_line)]:
            fills[line, merge.place] = merge.text
    if not fills:
        return grid

    merged = f"merged_{uuid4().hex}"
    cells = [(line, place, text) for (line, place), text in fills.items()]
    shaping.database.register(merged, pd.DataFrame(cells, columns=["line", "place", "text"]))
    table = shaping.table(f"FROM {shaping.numbered(grid)}")
    for place in {place for _, place in fills}:
        shaping.database.execute(f"""
            UPDATE {table} SET {cell_column(place)} = merged.text
            FROM {merged} AS merged
            WHERE merged.line = {table}.line AND merged.place = {place}
        """)
    return shaping.regrid(grid, grid.headers, table)


def _amount_places(shaping: Shaping, grid: Grid) -> set[int | None]:
    places = {name: shaping.place_of_field(grid, name) for name in shaping.fields}
    amounts = {places.get(name) for name in AMOUNTS}
    amounts |= {find_column(grid, header) for header in shaping.options.catch.values()}
    amounts |= set(year_columns(grid))
    if shaping.options.across:
        amounts |= set(range(len(grid.headers))) - set(places.values())
    if places.get("drag_id") is not None or shaping.given("map", "drag_id"):
        # The rows of one drag repeat these, and it is stored once.
        amounts -= {places.get("effort"), places.get("total_catch")}
    return amounts


def note_columns_without_headers(shaping: Shaping, grid: Grid) -> None:
    """Say which columns hold something but have no header, and so are not loaded."""
    for place, header in enumerate(grid.headers):
        if header:
            continue
        cell = cell_column(place)
        rows = f"(FROM {grid.relation} LIMIT 100000)" if grid.in_place else grid.relation
        query = f"SELECT trim({cell}) FROM {rows} WHERE trim({cell}) <> '' LIMIT 20"
        texts = [text for (text,) in shaping.database.execute(query).fetchall()]
        if not texts:
            continue
        if place == 0 and all(map(str.isdecimal, texts)):
            shaping.leave_out_column(grid, place, "row numbers")
            continue
        shaping.leave_out_column(grid, place, "no header")
        shaping.result.note(
            f"{grid.name}: column {place + 1} has no header, and was left out. It starts with "
            f'"{texts[0][:40]}".'
        )
