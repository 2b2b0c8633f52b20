"""Reads ages, lengths and weights, and sorts them by sex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.methods.season.growth.settings import GrowthSettings
from analysis.methods.season.measurements import in_one_unit
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices
from warehouse.store.snapshot import Snapshot

_SEX_CODES = {"female": "f", "females": "f", "male": "m", "males": "m"}


@dataclass(frozen=True)
class GrowthData:
    """What `fit_growth` reads.

    Args:
        sizes: A row for each animal, with age (in any unit) and length. It may have weight and sex.
        length_unit: Such as "mm". It only labels the results.
        weight_unit: Such as "g". Likewise.
    """

    sizes: pd.DataFrame
    length_unit: str = ""
    weight_unit: str = ""


def read(snapshot: Snapshot, settings: GrowthSettings) -> GrowthData:
    """The sizes in `snapshot` of the sex that `settings` name, with one unit for each measure."""
    table = snapshot.table("sizes")
    columns = table.c["age", "length", "weight", "sex", "length_unit", "weight_unit"]
    rows = snapshot.frame(sa.select(*columns))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no sizes. "
            f"Load them with: chokka load sizes FILE --stock {snapshot.stock}"
        )
    rows = of_sex(rows, settings.sex)
    length, length_unit = in_one_unit(rows, "length")
    weight, weight_unit = in_one_unit(rows, "weight")
    sizes = rows[["age", "sex"]].assign(length=length, weight=weight)
    sizes = sizes.sort_values(["age", "length", "weight"], ignore_index=True)
    return GrowthData(sizes, length_unit, weight_unit)


def sex_codes(sizes: pd.DataFrame) -> pd.Series:
    """The sex of each row of `sizes`, spelled one way: "Female" and "F" are both "f"."""
    if "sex" not in sizes:
        return pd.Series(np.nan, sizes.index)
    codes = {name: _sex_code(name) for name in sizes["sex"].dropna().unique()}
    return sizes["sex"].map(codes)


def of_sex(sizes: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    """The `sizes` of the sex `wanted`, or all if that is None."""
    if wanted is None:
        return sizes
    sexes = sex_codes(sizes)
    chosen = sexes == _sex_code(wanted)
    if not chosen.any():
        known = choices(wanted, sorted(sexes.dropna().unique()))
        raise UsageError(
            f'--sex: no sizes are of sex "{wanted}". {known} Leave it out to pool them.'
        )
    return sizes[chosen]


def _sex_code(name: object) -> str:
    folded = fold(str(name))
    return _SEX_CODES.get(folded, folded)
