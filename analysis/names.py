"""The order in which people expect names."""

import re

from warehouse.portable import fold


def natural(name: str) -> tuple[int, float, str, str]:
    """A sort key: numbers by size, then other names, with vessel 9 before vessel 10."""
    name = fold(name)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", name):
        return 0, float(name), "", name
    return 1, 0, re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
