"""One value as text that is safe to show and pleasant to read."""

import math
import re
from datetime import datetime, time
from decimal import Decimal
from typing import Any

# Control characters, and those that reorder text.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def visible(text: object) -> str:
    """The `text` with each escape sequence spelled out, so that it cannot act on the terminal."""
    return _UNSAFE.sub(_escaped, str(text))


def _escaped(character: re.Match[str]) -> str:
    return character[0].encode("unicode_escape").decode()


def is_missing(value: Any) -> bool:
    """Whether the `value` is None, NaN, or pandas's NA or NaT, told without importing pandas."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return value != value


def shown(value: Any, digits: int = 5) -> str:
    """A `value` as a table shows it, to so many significant `digits`.

    Integers are left alone, as they may be years or ids.
    """
    if is_missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | Decimal) and math.isfinite(value):
        if digits < 13 and 10 ** (digits - 1) <= abs(float(value)) < 1e13:
            return f"{value:.0f}"  # 123456 rather than 1.2346e+05
        return f"{value:.{digits}g}"
    if isinstance(value, datetime):
        if value.time() == time():
            return f"{value:%Y-%m-%d}"
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return visible(value)
