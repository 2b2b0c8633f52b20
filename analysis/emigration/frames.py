"""Puts tables, from the warehouse or from a notebook, into one shape and order."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from warehouse.errors import DataError, listed
from warehouse.portable import fold

_NAMES = ("survey", "stratum", "transect", "direction", "experiment", "batch", "sample", "tag_type")


def tidy(frame: pd.DataFrame | None, what: str, required: str, optional: str = "") -> pd.DataFrame:
    """These columns alone, sorted, so that row order changes no sum. A missing name is empty text."""
    needed, columns = required.split(), f"{required} {optional}".split()
    rows = pd.DataFrame(columns=columns) if frame is None or frame.empty else frame
    if absent := [name for name in needed if name not in rows or rows[name].isna().any()]:
        raise DataError(f"The {what} need a value of {listed(absent)} in every row. Add what is missing.")
    rows = rows.reindex(columns=columns)
    for name in columns:
        try:
            rows[name] = _typed(rows[name], name)
        except (TypeError, ValueError) as error:
            raise DataError(f"The {what} have a {name} that cannot be used: {error}. Correct it.") from None
    return rows.sort_values(columns, ignore_index=True)


def _typed(values: pd.Series, name: str) -> pd.Series:
    if name in _NAMES:
        texts = values.astype(object).where(values.notna(), "").astype(str)
        return texts.groupby(keys(texts)).transform("min")
    if name == "date":
        return pd.to_datetime(values).astype("datetime64[us]")
    numbers = values.astype(float)
    if np.isinf(numbers).any() or (name != "ts_db" and (numbers < 0).any()):
        raise ValueError("it is negative or infinite")
    return numbers


def keys(names: pd.Series) -> pd.Series:
    return names.map(fold).astype(str)


def respelled(names: pd.Series, known: pd.Series) -> pd.Series:
    """Names as another table spells them, where it has them."""
    spellings: Mapping[str, str] = dict(zip(keys(known), known, strict=True))
    return keys(names).map(spellings).fillna(names).astype(str)


def natural(name: str) -> list[str]:
    """A sort key that puts 2 before 10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", fold(name))]
