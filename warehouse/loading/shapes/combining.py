"""Makes the columns of `--map FIELD=A+B` and `--map FIELD=A*B`, under those very headers."""

from dataclasses import replace

from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError
from warehouse.kinds.fields import Field
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing.headers import header_unit
from warehouse.loading.parsing.numbers import number_sql
from warehouse.loading.shapes.context import Shaping, find_column, with_columns


def combine_columns(shaping: Shaping, grid: Grid) -> Grid:
    """The grid with a column for each --map that combines columns which it has."""
    spent: set[int | None] = set()
    for name, formula in shaping.options.map.items():
        field = shaping.field_called(name)
        formula = str(formula)
        if field is None or fold(formula) in map(fold, grid.headers):
            continue
        for sign in "*+":
            places = _terms(grid, formula, sign)
            if len(places) < 2:
                continue
            if field.numeric:
                _check_units(shaping, grid, field, places, sign)
                cell = _arithmetic(shaping, grid, places, sign)
                spent.update(places)
            elif sign == "+":
                cell = _joined(shaping, field, places)
            else:
                raise UsageError(f"--map {name}={formula}: {name} is not a number. Join with +.")
            grid = _with_column(grid, formula, cell)
            break

    if not spent or shaping.kind.keeps_columns:
        return grid
    spent -= {shaping.place_of_field(grid, name) for name in shaping.fields}
    return with_columns(grid, [place for place in range(len(grid.headers)) if place not in spent])


def _terms(grid: Grid, formula: str, sign: str) -> list[int]:
    """The places of the columns that `sign` parts in a formula, or none if any is not there."""
    if sign not in formula:
        return []
    terms = [term.strip() for term in formula.split(sign)]
    if any("+" in term or "*" in term for term in terms if term not in grid.headers):
        return []
    places = [find_column(grid, term) for term in terms]
    found = [place for place in places if place is not None]
    return found if len(found) == len(places) else []


def _with_column(grid: Grid, header: str, cell: str) -> Grid:
    return replace(
        grid,
        headers=[*grid.headers, header],
        relation=f"(SELECT *, {cell} AS {cell_column(len(grid.headers))} FROM {grid.relation})",
        tail=[[*row, ""] for row in grid.tail],
        absent=grid.absent - {"+"},
    )


def _joined(shaping: Shaping, field: Field, places: list[int]) -> str:
    """SQL for a code of several cells, or a date and its time. It is unknown if any cell is."""
    separator = "|" if field.type == "text" else " "
    return f" || '{separator}' || ".join(shaping.code(cell_column(place)) for place in places)


def _check_units(shaping: Shaping, grid: Grid, field: Field, places: list[int], sign: str) -> None:
    formula = sign.join(grid.headers[place] for place in places)
    is_stated = shaping.given("unit", field.name) is not None
    if sign == "*":
        if not is_stated and field.name != "count" and (field.unit or field.own_unit):
            shaping.result.warn(
                f"{grid.name}: a product, {formula}, has a unit of its own. Check the one that "
                f"was assumed, or state it with --unit {field.name}=UNIT."
            )
        return
    if is_stated:
        return
    units = {header_unit(field, grid.headers[place], grid.name) for place in places}
    if len(units) > 1:
        raise DataError(
            f"{grid.name}: the columns of {formula} do not state one unit, so they cannot be "
            f"added. If they are all in one, state it with --unit {field.name}=UNIT."
        )


def _arithmetic(shaping: Shaping, grid: Grid, places: list[int], sign: str) -> str:
    """SQL for a sum or product, as text.

    It is unknown if any cell is. If one is negative or is no number, it is the cells' own text,
    which is then refused like any other that is not a number.
    """
    mark = shaping.decimal_mark(grid, places)
    cells = [shaping.with_zeros(cell_column(place)) for place in places]
    numbers = [number_sql(cell, mark) for cell in cells]
    exact = f"printf('%.15g', {f' {sign} '.join(numbers)})"
    # 1.125 could be taken for a thousand and more, where 1.1250 cannot.
    text = rf"regexp_replace({exact}, '(\.\d\d\d)$', '\10')"
    if mark == "comma":
        text = f"replace({text}, '.', ',')"
    return f"""
        CASE WHEN {" OR ".join(map(shaping.is_blank, cells))} THEN NULL
             WHEN {" AND ".join(f"{number} >= 0" for number in numbers)} THEN {text}
             ELSE concat_ws(' {sign} ', {", ".join(cells)})
        END
    """
