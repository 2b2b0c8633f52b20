"""Names of levels, surveys and the like: how they are spelled and ordered."""

import re
from collections.abc import Iterable
from math import isfinite, nan

from warehouse.engine.portable import fold


def number_in(text: str) -> float:
    """The number that the text is, or NaN."""
    return (
        float(text) if re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", text) else nan
    )


def spellings(names: Iterable[str]) -> dict[str, str]:
    """By folded name, the spelling that sorts first, so that row order does not choose it."""
    return {fold(name): name for name in sorted(set(names), reverse=True)}


def natural(name: str) -> tuple[int, float, str, str]:
    """A sort key: numbers by size, then other names, with vessel 9 before vessel 10."""
    name = fold(name)
    if isfinite(number := number_in(name)):
        return 0, number, "", name
    return 1, 0, re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
