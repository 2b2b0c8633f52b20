"""Leaves out the rows that fail --where, and the columns of --drop."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from warehouse.engine.quoting import text_literal
from warehouse.errors import DataError, UsageError, listed
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.parsing import total_labels
from warehouse.loading.shapes.context import Shaping, columns_called, find_column, with_columns

_CONDITION = re.compile(r"(?P<header>.+?)(?P<sign>!=|==?)(?P<value>.*)", re.DOTALL)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,11})(\.\d+)?")


@dataclass(frozen=True)
class Condition:
    """One --where: the column with a `header` has a `value` or, unless `is_wanted`, has not."""

    header: str
    value: str
    is_wanted: bool

    def __str__(self) -> str:
        return f"--where {self.header}{'=' if self.is_wanted else '!='}{self.value}"


def as_list(option: Sequence[object] | str | int) -> list[str]:
    """The values of a repeatable `option`, whether it was given one or several."""
    values = [option] if isinstance(option, str | int) else option
    return [str(value) for value in values]


def read_conditions(where: Sequence[str]) -> list[Condition]:
    """The conditions that were given with --where."""
    conditions = []
    for text in as_list(where):
        parts = _CONDITION.fullmatch(text)
        if parts is None or parts["header"].endswith(("<", ">")):
            raise UsageError(f'--where takes COLUMN=VALUE or COLUMN!=VALUE, not "{text}".')
        is_wanted = parts["sign"] != "!="
        conditions.append(Condition(parts["header"].strip(), parts["value"].strip(), is_wanted))
    return conditions


def keep_rows(shaping: Shaping, grid: Grid, conditions: list[Condition]) -> Grid:
    """The rows that meet the `conditions`, each of which names one of the grid's columns.

    Several wanted values of one column are alternatives. All else must hold together.
    """
    if not conditions:
        return grid
    cells = {each: cell_column(find_column(grid, each.header) or 0) for each in conditions}
    tests = {each: _has_value(shaping, cell, each.value) for each, cell in cells.items()}
    alternatives: dict[str, list[str]] = {}
    for condition, test in tests.items():
        if condition.is_wanted:
            alternatives.setdefault(cells[condition], []).append(test)
    needed = [f"({' OR '.join(either)})" for either in alternatives.values()]
    needed += [f"NOT {test}" for condition, test in tests.items() if not condition.is_wanted]

    counts = ", ".join(f"count(*) FILTER ({test})" for test in tests.values())
    query = f"SELECT count(*), {counts} FROM {grid.relation}"
    [(read, *matches)] = shaping.database.execute(query).fetchall()
    misses = [
        _no_such_value(shaping, grid, condition, cells[condition])
        for condition, rows in zip(tests, matches, strict=True)
        if not rows
    ]
    is_met = " AND ".join(needed)
    if not shaping.count(grid.relation, is_met):
        refusal = f"No row of {grid.name} meets {' '.join(map(str, tests))}; nothing was loaded."
        raise DataError(" ".join([refusal, *misses]))
    for miss in misses:
        shaping.result.warn(miss)
    rows = f"FROM {shaping.numbered(grid)} WHERE {is_met}"
    if all(chooses_stocks(shaping, grid, condition) for condition in conditions):
        rows = _with_empty_drags(shaping, grid, is_met) or rows
    table = shaping.table(rows)
    shaping.leave_out(read - shaping.count(table), "--where")
    return shaping.regrid(grid, grid.headers, table)


def chooses_stocks(shaping: Shaping, grid: Grid, condition: Condition) -> bool:
    """Whether a `condition` is on the stock column of a logbook that has its drags' efforts."""
    if shaping.kind.name != "drags" or shaping.options.catches is not None:
        return False
    stock = shaping.place_of_field(grid, "stock")
    return stock is not None and stock == find_column(grid, condition.header)


def _with_empty_drags(shaping: Shaping, grid: Grid, is_met: str) -> str | None:
    """SQL for the rows where `is_met`, and a row of zeros for each drag that has none of those.

    Without those drags, CPUE would be that of the successful ones. None if drags have no ids.
    """
    drag = shaping.place_of_field(grid, "drag_id")
    amounts = {shaping.place_of_field(grid, name) for name in ("catch", "catch_number")}
    blanked = {cell_column(place): "'0'" for place in amounts if place is not None}
    if drag is None or not blanked:
        shaping.result.warn(
            f"{grid.name}: --where also left out the drags that caught only other stocks, so CPUE "
            "will be too high. To keep them as zeros, name the catch and the drag, as in "
            "--map drag_id=COLUMN, joining several columns with +."
        )
        return None
    blanked[cell_column(shaping.place_of_field(grid, "stock") or 0)] = "NULL"
    cells = [f"if({is_met}, {cell}, {blank}) AS {cell}" for cell, blank in blanked.items()]
    return f"""
        SELECT * REPLACE ({", ".join(cells)})
        FROM (
            FROM {shaping.numbered(grid)}
            WINDOW drag AS (PARTITION BY {shaping.code(cell_column(drag))})
            QUALIFY ({is_met})
                 OR (NOT bool_or({is_met}) OVER drag AND "row" = min("row") OVER drag)
        )
        ORDER BY "row"
    """


def _has_value(shaping: Shaping, cell: str, value: str) -> str:
    """SQL, never NULL, for whether a cell is a value, whatever its case. 7.0 is 7; 007 is not."""
    if not value:
        return shaping.is_blank(cell)
    test = f"lower(trim({cell}, ' \t\u00a0')) = lower({text_literal(value)})"
    if _PLAIN_NUMBER.fullmatch(value):
        test += f" OR (contains({cell}, '.') AND try_cast({cell} AS DOUBLE) = {value})"
        test += f" OR trim({cell}) = {text_literal(value.removesuffix('.0'))}"
    return f"coalesce({test}, false)"


def _no_such_value(shaping: Shaping, grid: Grid, condition: Condition, cell: str) -> str:
    query = f"SELECT DISTINCT trim({cell}) FROM {grid.relation} WHERE {cell} <> '' ORDER BY 1"
    values = [value[:40] for (value,) in shaping.database.execute(f"{query} LIMIT 500").fetchall()]
    return (
        f'{condition}: no row of {grid.name} has "{condition.value}" there. '
        f"The column has: {listed(values) or 'nothing'}."
    )


def places_to_drop(grid: Grid, header: str) -> list[int]:
    """The columns that `--drop header` means: those of that header, or else that of that number."""
    numbered = [place for place in range(len(grid.headers)) if str(place + 1) == header]
    return columns_called(grid, header) or numbered


def drop_columns(shaping: Shaping, grid: Grid) -> Grid:
    """The grid without those columns of --drop that it has."""
    dropped = set()
    for header in as_list(shaping.options.drop):
        dropped.update(places_to_drop(grid, header))
    if not dropped:
        return grid
    if len(dropped) == len(grid.headers):
        raise UsageError(f"--drop leaves {grid.name} with no columns. Drop fewer.")
    for place in sorted(dropped):
        shaping.leave_out_column(grid, place, "--drop")
        if shaping.options.sum:
            _refuse_to_hide_totals(shaping, grid, place)
    return with_columns(grid, [place for place in range(len(grid.headers)) if place not in dropped])


def _refuse_to_hide_totals(shaping: Shaping, grid: Grid, place: int) -> None:
    """Without the column that labels them, --sum would add totals to their parts."""
    is_total = total_labels.matches(cell_column(place), total_labels.SURE)
    body = f"(FROM {grid.relation} LIMIT {shaping.count(grid.relation) - len(grid.foot())})"
    if shaping.count(body, is_total) and shaping.count(body, f"NOT {is_total}"):
        header = grid.headers[place] or str(place + 1)
        raise DataError(
            f'{grid.name}: the column "{header}" labels rows as totals, which --sum would add to '
            "their parts without it; nothing was loaded. Leave out that --drop."
        )
