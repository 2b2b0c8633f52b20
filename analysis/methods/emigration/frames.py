"""Puts tables, from the warehouse or from a notebook, into one shape and order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.contract.names import spellings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, listed

_TEXT = ("survey", "stratum", "transect", "direction", "experiment", "batch", "sample", "tag_type")
_MAY_BE_NEGATIVE = ("ts_db",)


def tidy(
    frame: pd.DataFrame | None, what: str, required: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns alone, typed and sorted, so that row order changes no sum.

    Args:
        frame: None is taken as a table with no rows.
        what: What messages call the rows, such as "releases".
        required: The columns that need a value in every row. Rows are sorted by them in turn.
        optional: Those that may be absent or blank. A blank name becomes empty text.
    """
    if frame is None:
        frame = pd.DataFrame()
    given = {}
    for name in [*required, *optional]:
        given[name] = frame[name].to_numpy() if name in frame else np.full(len(frame), None)
    incomplete = [name for name in required if pd.isna(given[name]).any()]
    if incomplete:
        raise DataError(
            f"The {what} need a value of {listed(incomplete)} in every row. Add what is missing."
        )

    typed = {}
    for name, values in given.items():
        try:
            typed[name] = _typed(values, name)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"The {what} have a {name} that cannot be used: {error}. Correct it."
            ) from None
    order = np.lexsort(list(reversed(typed.values())))
    return pd.DataFrame({name: values[order] for name, values in typed.items()})


def _typed(values: Array, name: str) -> Array:
    if name in _TEXT:
        filled = np.where(pd.isna(values), "", values.astype(object))
        texts = [str(value) for value in filled]
        spelling = spellings(texts)
        return np.array([spelling[fold(text)] for text in texts], dtype=str)
    if name == "date":
        dates = pd.to_datetime(values, format="ISO8601").tz_localize(None)
        return dates.to_numpy().astype("datetime64[us]")
    numbers = np.where(pd.isna(values), np.nan, values).astype(float)
    wrong_sign = name not in _MAY_BE_NEGATIVE and (numbers < 0).any()
    if wrong_sign or np.isinf(numbers).any():
        raise ValueError("it is negative or infinite")
    return numbers


def folded(names: pd.Series) -> pd.Series:
    """The `names` as they are compared, so that "Night" is "night"."""
    return pd.Series([fold(name) for name in names.tolist()], names.index, dtype=str)


def respelled(names: pd.Series, known: pd.Series) -> pd.Series:
    """The `names` as the `known` ones of another table spell them, where it has them."""
    spelling = {fold(name): name for name in known.tolist()}
    spelled = [spelling.get(fold(name), name) for name in names.tolist()]
    return pd.Series(spelled, names.index, dtype=str)
