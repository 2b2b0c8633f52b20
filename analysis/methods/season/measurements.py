"""Brings lengths or weights that were loaded in several units into one."""

from __future__ import annotations

import pandas as pd

from warehouse.errors import DataError, listed
from warehouse.kinds.units import unit_named


def in_one_unit(rows: pd.DataFrame, column: str) -> tuple[pd.Series, str]:
    """A column in the smallest of its units, and the name of that unit if it has one.

    Args:
        rows: With the column, and another that names each row's unit, such as `length_unit`.
        column: "length" or "weight".
    """
    values = rows[column]
    unit_names = rows[f"{column}_unit"]
    in_use = unit_names[values.notna()]
    units = [unit_named(name) for name in sorted(in_use.dropna().unique())]
    if not units:
        return values, ""

    dimensions = {unit.dimension for unit in units}
    if in_use.isna().any() or len(dimensions) > 1:
        names = listed(unit.name for unit in units)
        raise DataError(
            f"Some {column}s are in {names}, and others have no unit or one that does not convert. "
            f"Load them again with --replace and --unit {column}=UNIT."
        )

    smallest = min(units, key=lambda unit: unit.size)
    # To 12 digits, so that a centimetre is exactly 10 mm.
    factors = {unit.name: float(f"{unit.size / smallest.size:.12g}") for unit in units}
    return values * unit_names.map(factors).astype(float), smallest.name
