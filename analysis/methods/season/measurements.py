"""Brings lengths or weights that were loaded in several units into one."""

from __future__ import annotations

import pandas as pd

from warehouse.errors import DataError, listed
from warehouse.kinds.units import unit_named


def in_one_unit(rows: pd.DataFrame, column: str) -> tuple[pd.Series, str]:
    """A column in the smallest of its units, and the name of that unit if it has one."""
    names = rows[f"{column}_unit"][rows[column].notna()]
    units = [unit_named(name) for name in sorted(names.dropna().unique())]
    if not units:
        return rows[column], ""
    if names.isna().any() or len({unit.dimension for unit in units}) > 1:
        raise DataError(
            f"Some {column}s are in {listed(unit.name for unit in units)}, and others have no unit or one that does "
            f"not convert. Load them again with --replace and --unit {column}=UNIT."
        )
    smallest = min(units, key=lambda unit: unit.size)
    factors = {unit.name: float(f"{unit.size / smallest.size:.12g}") for unit in units}
    return rows[column] * rows[f"{column}_unit"].map(factors).astype(float), smallest.name
