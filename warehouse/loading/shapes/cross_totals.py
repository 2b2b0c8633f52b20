"""The totals of a cross-table, which are left out, and checked against their parts."""

from __future__ import annotations

from typing import TYPE_CHECKING

from warehouse.errors import DataError, counted
from warehouse.kinds.units import words
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing.headers import naming
from warehouse.loading.parsing.numbers import number_sql
from warehouse.loading.request import argument
from warehouse.loading.shapes.context import Shaping
from warehouse.loading.shapes.cross_headers import total_of

if TYPE_CHECKING:
    from numpy import ndarray

_ROWS_COMPARED = 2000
_MOST_COLUMNS_COMPARED = 100
_ROWS_BEYOND_CHANCE = 4  # in which a column equals a sum of others
_SHARE_OF_ROWS = 0.9  # a printed total is wrong now and then


def _numbers(shaping: Shaping, grid: Grid, places: list[int]) -> tuple[ndarray, ndarray]:
    """The numbers at these `places` in the first rows, and how far each may have been rounded."""
    import numpy as np

    mark = shaping.decimal_mark(grid, places)
    decimals = r"\.(\d+)\s*$" if mark == "point" else r"[.,](\d+)\s*$"
    rows = shaping.database.execute(f"""
        SELECT {number_sql("cell", mark)},
               0.5 * pow(0.1, length(regexp_extract(cell, '{decimals}', 1)))
        FROM (
            SELECT unnest([{", ".join(map(cell_column, places))}]) AS cell
            FROM (FROM {grid.relation} LIMIT {_ROWS_COMPARED})
        )
    """).fetchall()
    cells = np.array(rows, dtype=float).reshape(-1, len(places), 2)
    cells[~np.isfinite(cells)] = np.nan
    return cells[:, :, 0], np.nan_to_num(cells[:, :, 1])


def leave_out_total(shaping: Shaping, grid: Grid, place: int, crossed: list[int]) -> None:
    """Leave out the total at a `place`, and warn if it is not the sum of the `crossed` columns."""
    import numpy as np

    header = grid.headers[place]
    shaping.leave_out_column(grid, place, "total column")
    shaping.result.note(f'{grid.name}: the column "{header}" is a total, and was left out.')

    # "Canada total" is the sum of the columns that start with "Canada". A subtotal with no such
    # name is the sum of those just before it.
    group = total_of(header)
    named = [p for p in crossed if group and words(grid.headers[p])[: len(group)] == group]
    before = [
        p for p in crossed if all(other in crossed for other in range(p, place)) and p < place
    ]
    numbers, rounding = _numbers(shaping, grid, [*crossed, place])
    misses = []
    for parts in filter(None, [named or crossed, before]):
        columns = [crossed.index(part) for part in parts]
        added = np.nansum(numbers[:, columns], axis=1)
        allowed = rounding[:, [*columns, -1]].sum(axis=1) + 1e-9 * added
        misses.append((np.flatnonzero(abs(numbers[:, -1] - added) > allowed), added))
    wrong, added = min(misses, key=lambda miss: len(miss[0]))
    if len(wrong):
        row = wrong[0]
        line = grid.lines(shaping.count(grid.relation))[row]
        shaping.result.warn(
            f'{grid.name}: "{header}" is not the sum of its parts in {counted(len(wrong), "row")}. '
            f"On {grid.line_noun} {line} it is {numbers[row, -1]:,.10g}, and they add up to "
            f"{added[row]:,.10g}. The parts were loaded. "
            "Check for one that is missing, or that needs --drop."
        )


def unnamed_totals(shaping: Shaping, grid: Grid, places: list[int], value: str) -> list[int]:
    """Those of the columns at `places` that add up their neighbours, and are headed as `value` is.

    Such is "Landings" after the fleets. Under any other header, a sum is refused or, if the rows
    are so few that it may be chance, gets a warning.
    """
    if not 3 <= len(places) <= _MOST_COLUMNS_COMPARED:
        return []
    numbers, rounding = _numbers(shaping, grid, places)
    totals: list[int] = []
    for column, place in enumerate(places):
        earlier = [other for other in range(column) if places[other] not in totals]
        later = list(range(column + 1, len(places)))
        runs = [earlier[start:] for start in range(len(earlier) - 1)]
        runs += [later[:end] for end in range(2, len(later) + 1)]
        rows = max((_rows_adding_up(numbers, rounding, column, run) for run in runs), default=0)
        header = grid.headers[place]
        drop = f"--drop {argument(header)}"
        if rows and naming(shaping.fields[value], header):
            totals.append(place)
        elif rows >= _ROWS_BEYOND_CHANCE:
            raise DataError(
                f'{grid.name}: "{header}" is the sum of the columns beside it, which would count '
                f"twice; nothing was loaded. Add {drop}"
            )
        elif rows > 1:
            shaping.result.warn(
                f'{grid.name}: "{header}" equals the sum of the columns beside it. '
                f"If it is their total, revert this load and add {drop}"
            )
    return totals


def _rows_adding_up(numbers: ndarray, rounding: ndarray, total: int, parts: list[int]) -> int:
    """How many rows show the column `total` to be the sum of `parts`; 0 if others deny it."""
    import numpy as np

    added = np.nansum(numbers[:, parts], axis=1)
    allowed = np.minimum(rounding[:, [*parts, total]].sum(axis=1), 0.002 * added)
    agrees = abs(numbers[:, total] - added) <= allowed
    is_tested = (numbers[:, total] > 0) | (numbers[:, total] == 0) & (added > 0)
    if agrees[is_tested].sum() < _SHARE_OF_ROWS * is_tested.sum():
        return 0
    # The largest part alone must not explain it.
    is_telling = added - np.nan_to_num(numbers[:, parts]).max(axis=1) > allowed
    return int((agrees & is_telling).sum())


def check_total_row(shaping: Shaping, grid: Grid, foot: list[list[str]], places: list[int]) -> None:
    """Warn if the one total in the `foot` that a `grid` had is not the sum of the columns above."""
    totals = [row for row in foot if any(cell.strip() for cell in row[places[0] :][1:])]
    if len(totals) != 1 or shaping.options.where:
        return
    [total] = totals
    mark = shaping.decimal_mark(grid, places)
    stated = [total[place] if place < len(total) else "" for place in places]
    wrong = shaping.database.execute(
        f"""
        WITH cells AS (
            SELECT unnest([{", ".join(map(cell_column, places))}]) AS cell,
                   unnest({places}) AS place
            FROM {grid.relation}
        ), sums AS (
            SELECT place, sum({number_sql("cell", mark)}) AS added, count(cell) AS parts
            FROM cells
            GROUP BY place
        ), totals AS (
            SELECT place, {number_sql("cell", mark)} AS total
            FROM (SELECT unnest(?::VARCHAR[]) AS cell, unnest({places}) AS place)
        )
        SELECT place, total, added
        FROM sums JOIN totals USING (place)
        WHERE abs(total - added) > least(0.5 * (parts + 1), 0.02 * total)
          AND abs(total - added / 2) > 0.5 * parts  -- as where subtotals stand among the rows
        ORDER BY place
        """,
        [stated],
    ).fetchall()
    if wrong:
        place, stated_total, added = wrong[0]
        shaping.result.warn(
            f"{grid.name}: the total at the foot is not the sum of its parts in "
            f'{counted(len(wrong), "column")}. Under "{grid.headers[place]}" it is '
            f"{stated_total:,.10g}, and they add up to {added:,.10g}. The parts were loaded."
        )
