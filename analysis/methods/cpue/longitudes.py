"""Longitude wraps: 190°E is -170°E, and a range or a row of areas may cross 180°."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator

from analysis.contract.settings import split

_RANGE = re.compile(r"\s*(-?[\d.]+)\s*[-:/]\s*(-?[\d.]+)\s*")


def eastwards(longitudes: Sequence[float]) -> tuple[float, ...]:
    """The `longitudes`, in °E, with a turn added where they cross the end of their scale.

    So 170, -170 become 170, 190. A step back that would mean going over half way round the world
    is more likely a slip, and is left as it is.
    """
    unwrapped = list(longitudes[:1])
    for longitude in longitudes[1:]:
        crosses = 0 < longitude + 360 - unwrapped[-1] <= 180
        unwrapped.append(longitude + 360 if crosses else longitude)
    return tuple(unwrapped)


def _west_and_east(value: Any) -> Any:
    if isinstance(value, str) and (found := _RANGE.fullmatch(value)):
        value = found.groups()
    ends = split(value)
    if len(ends) != 2:
        raise ValueError("give the western and the eastern limit, as in 18,27 or 170,-170")
    west, east = eastwards([float(end) for end in ends])
    if west > east:
        raise ValueError(
            f"give the western limit first; to go the long way round, write {west:g},{east + 360:g}"
        )
    return ends


Longitudes = Annotated[tuple[float, float], BeforeValidator(_west_and_east)]  # 18,27 or 170,-170
