"""Reads the many ways in which a sex is written, or said to be unknown."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from warehouse.engine.portable import fold
from warehouse.errors import UsageError, choices

_SPELLINGS = {"female": "f", "females": "f", "male": "m", "males": "m"}
_UNKNOWN = re.compile(
    r"\W*|[uijnx]|n\W?[adk]\W?|nan|null|none|missing|-\d+|99+"
    r"|(un|ind|not\b|juv|imm|both|mixed|combined).*"
)


def known_sexes(sizes: pd.DataFrame) -> pd.Series:
    """The sex of each row of `sizes`: "f" for both "Female" and "F", and blank if it is unknown."""
    codes = _codes(sizes)
    known = {code for code in codes.dropna().unique() if not _UNKNOWN.fullmatch(code)}
    for pair in ({"f", "m"}, {"1", "2"}):
        if pair <= known:
            known = pair  # beside these, any other code is neither sex
    return codes.where(codes.isin(known))


def is_of_sex(sizes: pd.DataFrame, wanted: str) -> pd.Series:
    """True of the rows of `sizes` that have the sex `wanted`."""
    codes = _codes(sizes)
    chosen = codes == _code(wanted)
    if not chosen.any():
        known = choices(wanted, sorted(codes.dropna().unique()))
        raise UsageError(
            f'--sex: no sizes are of sex "{wanted}". {known} Leave it out to pool them.'
        )
    return chosen


def _codes(sizes: pd.DataFrame) -> pd.Series:
    if "sex" not in sizes:
        return pd.Series(np.nan, sizes.index)
    return sizes["sex"].map({name: _code(name) for name in sizes["sex"].dropna().unique()})


def _code(name: object) -> str:
    folded = fold(str(name)).removesuffix(".0")
    return _SPELLINGS.get(folded, folded)
