"""Warns of a load that lacks its dates or its catch, though the file seems to have them."""

import re

from warehouse.errors import listed
from warehouse.loading.formats.grid import is_number
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.request import argument

_ROWS_READ = 50
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/. ])(\d\d?|[A-Za-z]{3,9})\3(\d\d|\d{4}))([ T].*)?"
)
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")


def warn_of_omissions(load: Load, plan: Plan) -> None:
    """Look among the columns that a `plan` reads as no field for one that it is without."""
    kind, incoming = load.kind, plan.incoming
    if plan.counts.added == plan.counts.retired:  # a correction need not have every column
        return
    if kind.calendar and "date" in kind.table.c and not _has(load, incoming, "date", "day"):
        _warn_of_no_dates(load, incoming)
    if kind.name == "periods" and not _has(load, incoming, "catch", "catch_number"):
        _warn_of_no_catch(load, incoming)


def _has(load: Load, incoming: Incoming, *fields: str) -> bool:
    """Whether any of the `fields` has a column, or was settled by an option."""
    settled = {*load.options.map, *load.options.set}
    return any(name in settled or incoming.has_column(name) for name in fields)


def _first_cells(load: Load, incoming: Incoming) -> dict[str, list[str]]:
    """By header, the filled cells in the first rows of the columns that are read as no field."""
    columns = incoming.attributes | incoming.extras
    columns = {header: name for header, name in columns.items() if not incoming.is_field(header)}
    if not columns:
        return {}
    query = f"SELECT {', '.join(columns.values())} FROM {incoming.rows} LIMIT {_ROWS_READ}"
    cells = zip(*load.scratch.rows(query), strict=True)
    filled = {header: list(filter(None, each)) for header, each in zip(columns, cells, strict=True)}
    return {header: each for header, each in filled.items() if each}


def _warn_of_no_dates(load: Load, incoming: Incoming) -> None:
    for header, cells in _first_cells(load, incoming).items():
        is_packed = "dat" in header.lower() and all(map(_PACKED_DATE.fullmatch, cells))
        if is_packed or all(map(_DATE.fullmatch, cells)):
            load.result.warn(
                f'The rows were loaded with no date, though "{header}" has dates, such as '
                f"{cells[0][:40]}. If they are the rows' own, {load.undo}, and add "
                f"--map {argument('date', header)}."
            )
            return


def _warn_of_no_catch(load: Load, incoming: Incoming) -> None:
    columns = _first_cells(load, incoming)
    numbers = [f'"{header}"' for header, cells in columns.items() if all(map(is_number, cells))]
    if numbers:
        load.result.warn(
            f"The periods were loaded with no catch. If it is in one of {listed(numbers)}, load "
            "them again with --map catch=COLUMN for a weight, or --map catch_number=COLUMN."
        )
    elif not _has(load, incoming, "directed_percent", "f", "mean_weight"):
        load.result.warn(
            "The periods were loaded with effort but no catch, which can follow in another file."
        )
