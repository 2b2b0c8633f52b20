"""Puts tables, from the warehouse or from a notebook, into one shape and order."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.contract.names import spellings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, listed

_NAMES = ("survey", "stratum", "transect", "direction", "experiment", "batch", "sample", "tag_type")


def tidy(frame: pd.DataFrame | None, what: str, required: str, optional: str = "") -> pd.DataFrame:
    """These columns alone, sorted, so that row order changes no sum. A missing name is empty text."""
    needed, columns = required.split(), f"{required} {optional}".split()
    given = (
        {} if frame is None else {name: frame[name].to_numpy() for name in columns if name in frame}
    )
    blank = np.full(0 if frame is None else len(frame), None)
    if absent := [name for name in needed if pd.isna(given.get(name, blank)).any()]:
        raise DataError(
            f"The {what} need a value of {listed(absent)} in every row. Add what is missing."
        )
    typed = {}
    for name in columns:
        try:
            typed[name] = _typed(given.get(name, blank), name)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"The {what} have a {name} that cannot be used: {error}. Correct it."
            ) from None
    order = np.lexsort([typed[name] for name in reversed(columns)])
    return pd.DataFrame({name: values[order] for name, values in typed.items()})


def _typed(values: Array, name: str) -> Array:
    if name in _NAMES:
        texts = [str(value) for value in np.where(pd.isna(values), "", values.astype(object))]
        spelling = spellings(texts)
        return np.array([spelling[fold(text)] for text in texts], dtype=str)
    if name == "date":
        return (
            pd.to_datetime(values, format="ISO8601")
            .tz_localize(None)
            .to_numpy()
            .astype("datetime64[us]")
        )
    numbers = np.where(pd.isna(values), np.nan, values).astype(float)
    if np.isinf(numbers).any() or (name != "ts_db" and (numbers < 0).any()):
        raise ValueError("it is negative or infinite")
    return numbers


def keys(names: pd.Series) -> pd.Series:
    return pd.Series([fold(name) for name in names.tolist()], names.index, dtype=str)


def respelled(names: pd.Series, known: pd.Series) -> pd.Series:
    """Names as another table spells them, where it has them."""
    spelling = {fold(name): name for name in known.tolist()}
    return pd.Series(
        [spelling.get(fold(name), name) for name in names.tolist()], names.index, dtype=str
    )
