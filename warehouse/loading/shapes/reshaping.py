"""Brings a file's grid to the shape that parsing reads."""

import sqlalchemy as sa

from warehouse.kinds.fields import Kind
from warehouse.loading.formats.grid import Grid
from warehouse.loading.ledger import Ledger
from warehouse.loading.request import LoadOptions, LoadResult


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
    return grid
