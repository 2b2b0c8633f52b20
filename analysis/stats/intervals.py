"""95% intervals: the one type that holds them, and those that follow from a standard error."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.stats.special import stdtrit


@dataclass(frozen=True)
class Interval:
    """The 95% limits and the standard error of a value, in its unit.

    Each is a number, or an array with one for each point of a series. NaN means that there is none:
    the data set no limit on that side, or the method gives no standard error.
    """

    lower: Any = np.nan
    upper: Any = np.nan
    se: Any = np.nan

    def scaled(self, factor: Any) -> Interval:
        """The interval of the value times `factor`, a positive constant such as a unit."""
        return Interval(self.lower * factor, self.upper * factor, self.se * factor)

    def shifted(self, offset: Any) -> Interval:
        """The interval of the value plus `offset`, a constant in the same unit."""
        return Interval(self.lower + offset, self.upper + offset, self.se)

    def clipped(self, lowest: Any = -np.inf, highest: Any = np.inf) -> Interval:
        """Limits that go no further than the `lowest` and `highest` that the value can be."""
        return Interval(np.maximum(self.lower, lowest), np.minimum(self.upper, highest), self.se)

    def take(self, points: Any) -> Interval:
        """The interval of some `points` of a series, given as an index, a slice or a mask."""
        lower, upper, se = np.broadcast_arrays(self.lower, self.upper, self.se)
        return Interval(lower[points], upper[points], se[points])


def t_95(df: Any) -> Any:
    """Standard errors on each side of a 95% interval, by Student's t on `df` degrees of freedom."""
    return stdtrit(df, 0.975)


def t_interval(value: Any, se: Any, df: float = np.inf) -> Interval:
    """value ± t·se.

    Args:
        value: An estimate, or an array of them.
        se: Its standard error, in the same unit.
        df: The degrees of freedom of `se`. By default the limits are the normal ones.
    """
    margin = t_95(min(df, 1e9)) * se
    return Interval(value - margin, value + margin, se)


def ratio_interval(
    top: Any, bottom: Any, *, top_variance: Any, bottom_variance: Any, covariance: Any, df: int
) -> Interval:
    """Fieller's (1954) limits for top ÷ bottom, with the delta method's standard error.

    The limits are the ratios ρ at which top − ρ·bottom is t standard errors from zero. They are the
    roots of a·ρ² − 2b·ρ + c. If the bottom might be zero, the ratio lacks at least one limit.

    Args:
        top: An estimate, or an array of them.
        bottom: A positive estimate, or an array of them.
        top_variance: The variance of `top`.
        bottom_variance: The variance of `bottom`.
        covariance: Their covariance.
        df: The degrees of freedom of the variances.
    """
    ratio = top / bottom
    t_squared = t_95(df) ** 2
    variance_of_difference = top_variance - 2 * ratio * covariance + ratio**2 * bottom_variance
    se = np.sqrt(np.maximum(variance_of_difference, 0)) / np.abs(bottom)

    a = bottom**2 - t_squared * bottom_variance
    b = top * bottom - t_squared * covariance
    # b² − ac, arranged so that an exact fit loses no digits.
    determinant = top_variance * bottom_variance - covariance**2
    discriminant = t_squared * (se * bottom**2) ** 2 - t_squared**2 * determinant
    root = np.sqrt(np.where(a > 0, np.maximum(discriminant, 0), discriminant))
    lower = (b - root) / a
    upper = (b + root) / a

    rounding = 1e-9 * np.abs(ratio)
    return Interval(
        lower=np.where(lower <= ratio + rounding, lower, np.nan),
        upper=np.where(upper >= ratio - rounding, upper, np.nan),
        se=se,
    )
