"""Leaves out the rows that fail --where, and the columns of --drop."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from warehouse.engine.quoting import text_literal
from warehouse.errors import DataError, UsageError, listed
from warehouse.loading.formats.grid import Grid, cell_column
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
    table = shaping.table(f"FROM {shaping.numbered(grid)} WHERE {' AND '.join(needed)}")
    kept = shaping.count(table)
    if not kept:
        refusal = f"No row of {grid.name} meets {' '.join(map(str, tests))}; nothing was loaded."
        raise DataError(" ".join([refusal, *misses]))
    for miss in misses:
        shaping.result.warn(miss)
    shaping.leave_out(read - kept, "--where")
    return shaping.regrid(grid, grid.headers, table)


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
    """The columns that `--drop header` means. One with no header is named by its number."""
    unnamed = [place for place, found in enumerate(grid.headers) if not found]
    return columns_called(grid, header) or [place for place in unnamed if str(place + 1) == header]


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
    return with_columns(grid, [place for place in range(len(grid.headers)) if place not in dropped])
