"""How messages name periods."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from warehouse.errors import listed


def name_periods(periods: Iterable[int]) -> str:
    """The numbers in `periods` as words, such as "period 4" or "periods 1-3, 7"."""
    numbers = np.array(sorted(periods), dtype=int)
    breaks = np.flatnonzero(np.diff(numbers) > 1) + 1
    spans = []
    for span in np.split(numbers, breaks):
        if len(span) > 1:
            spans.append(f"{span[0]}-{span[-1]}")
        elif len(span) == 1:
            spans.append(str(span[0]))
    noun = "periods" if len(numbers) > 1 else "period"
    return f"{noun} {listed(spans, 8)}"
