"""Brings a file's grid to the shape that parsing reads."""

from dataclasses import replace

import sqlalchemy as sa

from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.fields import Kind
from warehouse.loading.formats.grid import Grid
from warehouse.loading.formats.sources import Source, open_grid, second_files
from warehouse.loading.ledger import Ledger
from warehouse.loading.parsing.matching import recogniser
from warehouse.loading.request import LoadOptions, LoadResult, argument
from warehouse.loading.shapes import tidying
from warehouse.loading.shapes.combining import combine_columns
from warehouse.loading.shapes.context import Shaping, find_column, no_column
from warehouse.loading.shapes.cross_tables import refuse_rows_of_other_measures, uncross
from warehouse.loading.shapes.error_files import join_errors
from warehouse.loading.shapes.second_files import join_areas, join_catches
from warehouse.loading.shapes.selecting import (
    Condition,
    as_list,
    chooses_stocks,
    drop_columns,
    keep_rows,
    places_to_drop,
    read_conditions,
)
from warehouse.loading.shapes.zeros import write_zeros

# The kind of data that each second file goes with.
_KIND_OF_FILE = {
    "catches": "drags",
    "areas": "acoustic-transects",
    "cv_file": "indices",
    "log_se_file": "indices",
}


def reshape(
    scratch: sa.Connection,
    kind: Kind,
    grid: Grid,
    options: LoadOptions,
    ledger: Ledger,
    result: LoadResult,
) -> Grid:
    """The grid with a row for each record, and a column for each field.

    Rows that are left out here are entered in the `ledger` both as read and as left out. Those of
    the grid that is returned are for the caller to enter. Several of them may share a line.
    """
    _refuse_exchange_file(grid)
    if options.species:
        raise UsageError("--species is for `chokka load datras`. Use --stock, or --where.")
    shaping = Shaping(scratch, kind, options, ledger, result)
    option, second = _open_second_file(shaping)
    for header in as_list(options.drop):
        if not any(places_to_drop(each, header) for each in (grid, second) if each):
            raise no_column("--drop", grid, header)

    conditions = read_conditions(options.where)
    if second is None:
        grid, unmet = _reshape_file(shaping, grid, conditions)
    elif option == "catches":
        grid, unmet = _drags_with_catches(shaping, grid, second, conditions)
    else:
        grid, unmet = _reshape_file(shaping, grid, conditions)
        second, _ = _reshape_file(shaping, second, conditions)
        grid = shaping.without_foot(grid)
        second = shaping.without_foot(second)
        if option == "areas":
            grid = join_areas(shaping, grid, second)
        else:
            grid = join_errors(shaping, grid, second, field=option.removesuffix("_file"))
    if unmet:
        raise no_column("--where", grid, unmet[0].header)
    return grid


def _refuse_exchange_file(grid: Grid) -> None:
    """Its tables are stacked, so the rows of one would be read under the header of another."""
    is_datras = grid.headers[0] == "RecordType" and {"StNo", "HaulNo"} <= set(grid.headers)
    is_ragged = any(len(row) != len(grid.headers) for row in grid.tail[-1:])
    if is_datras and (is_ragged or grid.too_long or grid.too_short or "RecordType" in grid.title):
        raise DataError(
            f"{grid.name} is a DATRAS exchange file, with several tables. "
            f"Load it with: chokka load datras {argument(grid.name)}"
        )


def _reshape_file(
    shaping: Shaping, grid: Grid, conditions: list[Condition]
) -> tuple[Grid, list[Condition]]:
    """One file, reshaped, and those `conditions` that name none of its columns."""
    # A vessel may be registered by its name alone. Any other record takes more than one cell.
    grid = replace(grid, has_footnotes=shaping.kind.name != "vessels")
    tidying.refuse_data_as_header(shaping, grid)
    grid = tidying.fill_merged_cells(shaping, grid)
    # A choice of stocks waits for the drags' ids, as a drag that caught none of them is kept.
    of_stocks = [each for each in conditions if chooses_stocks(shaping, grid, each)]
    grid, conditions = _select(shaping, grid, [c for c in conditions if c not in of_stocks])
    if of_stocks:
        grid = keep_rows(shaping, combine_columns(shaping, grid), of_stocks)
    grid = drop_columns(shaping, grid)
    grid = tidying.name_columns_in_order(shaping, grid)
    grid = combine_columns(shaping, grid)
    grid = uncross(shaping, grid)
    grid, conditions = _select(shaping, grid, conditions)  # on what the headers held
    refuse_rows_of_other_measures(shaping, grid)
    grid = write_zeros(shaping, grid)
    tidying.note_columns_without_headers(shaping, grid)
    return grid, conditions


def _select(
    shaping: Shaping, grid: Grid, conditions: list[Condition]
) -> tuple[Grid, list[Condition]]:
    """The rows that meet the conditions on this grid's columns, and the other conditions."""
    own = [each for each in conditions if find_column(grid, each.header) is not None]
    if own:
        grid = replace(keep_rows(shaping, grid, own), origins=())
    return grid, [each for each in conditions if each not in own]


def _drags_with_catches(
    shaping: Shaping, drags: Grid, catches: Grid, conditions: list[Condition]
) -> tuple[Grid, list[Condition]]:
    """Conditions on the drags wait for the join, so that a drag's catches are left out with it."""
    on_drags = [each for each in conditions if find_column(drags, each.header) is not None]
    others = [each for each in conditions if each not in on_drags]
    catches, unmet = _reshape_file(shaping, catches, others)
    uncrossed = replace(shaping, options=replace(shaping.options, across=None))
    drags, _ = _reshape_file(uncrossed, drags, [])
    drags = shaping.without_foot(drags)
    catches = shaping.without_foot(catches)
    joined, dropped = _select(shaping, join_catches(shaping, drags, catches), on_drags)
    return joined, unmet + dropped


def _open_second_file(shaping: Shaping) -> tuple[str, Grid | None]:
    """The name of the option that gives a second file, and that file's grid, if one is given."""
    given: dict[str, Source] = second_files(vars(shaping.options))
    if not given:
        return "", None
    flags = {option: f"--{option.replace('_', '-')}" for option in given}
    for option, flag in flags.items():
        if _KIND_OF_FILE[option] != shaping.kind.name:
            raise UsageError(f"{flag} is for {_KIND_OF_FILE[option]}, not {shaping.kind.name}.")
    if len(given) > 1:
        raise UsageError(f"Give only one of {listed(flags.values())}.")

    [(option, source)] = given.items()
    recognise = recogniser(shaping.kind, shaping.options)
    grid = open_grid(shaping.scratch, source, shaping.options, recognise, in_place=False)
    if grid.too_long:
        raise DataError(
            f"{grid.name}, line {listed((record.line for record in grid.too_long), 5)} has more "
            "cells than the header; nothing was loaded. Quote any cell that holds the delimiter."
        )
    if grid.too_short:
        shaping.result.warn(
            f"{grid.name}: line {listed(grid.too_short, 5)} had too few cells, "
            "and the last were taken as blank."
        )
    return option, grid
