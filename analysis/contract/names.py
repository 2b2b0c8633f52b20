"""Names of levels, surveys and the like: how they are spelled and ordered."""

import re
from collections.abc import Iterable
from math import isfinite, nan

from warehouse.engine.portable import fold

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


def number_in(text: str) -> float:
    """The number that the whole `text` is, or NaN."""
    return float(text) if _NUMBER.fullmatch(text) else nan


def spellings(names: Iterable[str]) -> dict[str, str]:
    """One spelling for each of the `names`, by its folded form: "West" for "west" and "West".

    It is the spelling that sorts first, so that the order of the rows does not choose it.
    """
    last_first = sorted(set(names), reverse=True)
    return {fold(name): name for name in last_first}


def natural(name: str) -> tuple[int, float, str, str]:
    """A key to sort a `name` by: numbers by size, then the rest, with "V9" before "V10"."""
    name = fold(name)
    number = number_in(name)
    if isfinite(number):
        return 0, number, "", name
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
    return 1, 0, padded, name
