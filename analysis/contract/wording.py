"""A run's results in words, for the sentences of its summary."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from warehouse.store.runs import Run

LIMITS = "limits"  # the setting in which an import keeps what its lower and upper limits are
USUAL_LIMITS = "95%"
UNDEFINED_LIMITS = "undefined"


def limits_of(run: Run) -> str:
    """What a `run`'s lower and upper limits are: "95%", unless its source had others."""
    if run.origin == "imported":
        return str(run.settings.get(LIMITS, USUAL_LIMITS))
    return USUAL_LIMITS


def rounded(value: float, digits: int = 3) -> str:
    """A `value` to so many significant `digits`, as it is written in a sentence: 12,300 or 0.45."""
    if not math.isfinite(value):
        return "unknown"
    short = float(f"{value:.{digits}g}")
    if 10 ** (digits - 1) <= abs(short) < 1e13:
        return f"{short:,.0f}"
    return f"{short:g}"


def stated(run: Run, estimate: str, *, percent: bool = False) -> str:
    """An estimate with its unit and any limits: "812 t/year (95% interval 640 to 1,010)".

    Args:
        run: Has the estimate.
        estimate: Its name.
        percent: Give a fraction as a percentage, without its unit.
    """
    value = run.value(estimate)
    if not math.isfinite(value):
        return "unknown"
    row = run.estimates.loc[estimate]

    def number(amount: float) -> str:
        return f"{rounded(100 * amount)}%" if percent else rounded(amount)

    text = number(value)
    if isinstance(row["unit"], str) and not percent:
        text += f" {row['unit']}"
    has_lower, has_upper = math.isfinite(row["lower"]), math.isfinite(row["upper"])
    if has_lower and has_upper:
        interval = f"{number(row['lower'])} to {number(row['upper'])}"
        if limits_of(run) == UNDEFINED_LIMITS:
            return f"{text} ({interval}, at a level that is not stated)"
        return f"{text} ({limits_of(run)} interval {interval})"
    if has_lower:
        return f"{text} (at least {number(row['lower'])}, with no upper limit)"
    if has_upper:
        return f"{text} (at most {number(row['upper'])}, with no lower limit)"
    return text
