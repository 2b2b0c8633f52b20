"""Writes 0 for the codes of --zero, in the columns of amounts and in no others."""

from dataclasses import replace

from warehouse.errors import counted, listed
from warehouse.kinds.units import words
from warehouse.loading.formats.grid import Grid, cell_column, is_number
from warehouse.loading.shapes.context import AMOUNTS, ERROR_WORD, Shaping, find_column

_MAY_BE_ZERO = (*AMOUNTS, "density", "sa", "abundance", "cpue", "value")


def write_zeros(shaping: Shaping, grid: Grid) -> Grid:
    """The grid with zeros. The same code in a column of depths, say, keeps its usual meaning."""
    if not shaping.options.zero_codes:
        return grid
    places = _amount_places(shaping, grid)
    cells = [cell_column(place) for place in places]
    counts = [shaping.count(grid.relation, shaping.means_zero(cell)) for cell in cells]
    if not any(counts):
        shaping.result.note(f"{grid.name}: no amount has a code of --zero.")
        return grid
    headers = [f'"{grid.headers[p]}"' for p, count in zip(places, counts, strict=True) if count]
    shaping.result.note(
        f"{grid.name}: --zero gave 0 for {counted(sum(counts), 'cell')} of {listed(headers)}."
    )
    zeroed = ", ".join(f"{shaping.with_zeros(cell)} AS {cell}" for cell in cells)
    return replace(grid, relation=f"(SELECT * REPLACE ({zeroed}) FROM {grid.relation})")


def _amount_places(shaping: Shaping, grid: Grid) -> list[int]:
    fields = {name: shaping.place_of_field(grid, name) for name in shaping.fields}
    places = {fields.get(name) for name in _MAY_BE_ZERO}
    for header in (*shaping.options.catch.values(), *grid.catches.values()):
        places.add(find_column(grid, header))
    if shaping.kind.wide and not shaping.given("map", shaping.kind.wide):
        # Each index may have a column of its own, under any header.
        rows = shaping.first_rows(grid)
        for place, header in enumerate(grid.headers):
            is_error = any(map(ERROR_WORD.fullmatch, words(header)))
            has_numbers = any(is_number(row[place]) for row in rows)
            if header and has_numbers and not is_error and place not in fields.values():
                places.add(place)
    return sorted(place for place in places if place is not None)
