"""From an exploitation rate to F, and from F to effort: Hurley & Mohn (1979), Figure 5.

Baranov's equation itself is `mortality.equations.exploitation`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.methods.season.mortality.equations import exploitation
from analysis.stats.intervals import Interval, ratio_interval
from analysis.stats.regression import Line


def f_for_exploitation(u: float, m: float) -> float:
    """The F that catches the share `u`, below 1, over a span whose natural mortality is `m`."""
    from scipy.optimize import brentq

    # u = F/Z × (1 − exp(−Z)), so an F at which each factor is above √u is more than enough.
    root = np.sqrt(u)
    enough = 1 + max(m * root / (1 - root), -np.log1p(-root))
    return brentq(lambda f: exploitation(f, m) - u, 0, 2 * enough, xtol=1e-14)


@dataclass(frozen=True)
class EffortLine:
    """F = intercept + q × effort, for one period."""

    intercept: float
    q: float
    fitted: Line | None = None  # the regression behind it, unless q was stated

    def f_at(self, effort: Any) -> Any:
        """The F (1/period) that this `effort` gives."""
        return self.intercept + self.q * effort

    def effort_for(self, f: float) -> float:
        """The effort in one period that gives this `f` (1/period)."""
        return (f - self.intercept) / self.q

    def effort_interval(self, f: float) -> Interval | None:
        """Fieller's limits for the effort that gives this `f`, or None if q was stated.

        That effort is mean effort + (F − mean F)/q, where mean F and q are uncorrelated.
        """
        line = self.fitted
        if line is None:
            return None
        from_mean = ratio_interval(
            np.float64(f - line.mean_y),
            line.slope,
            top_variance=line.sigma**2 / line.n,
            bottom_variance=line.slope_interval.se**2,
            covariance=0.0,
            df=line.n - 2,
        )
        effort = from_mean.shifted(line.mean_x)
        lower = np.fmax(effort.lower, 0)  # zero too where the data set no limit
        return Interval(float(lower), float(effort.upper), float(effort.se))


def late_opening_exploitation(
    f: float, m: float, closed: int, fished: int, other_f: float = 0.0
) -> float:
    """The share of the starting stock that is caught when the season opens late.

    Args:
        f: Fishing mortality once it opens (1/period).
        m: Natural mortality (1/period).
        closed: How many periods pass before it opens.
        fished: How many are then fished.
        other_f: That of other fleets (1/period), which fish throughout.
    """
    before = exploitation(other_f * closed, m * closed)
    survival = np.exp(-(m + other_f) * closed)
    return before + survival * exploitation((f + other_f) * fished, m * fished)
