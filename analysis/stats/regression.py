"""A straight line through points, by least squares or by Ricker's geometric-mean regression."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from analysis.contract.model import Array
from analysis.stats.covariance import dot
from analysis.stats.intervals import Interval, t_95, t_interval

Regression = Literal["geometric-mean", "ols"]


@dataclass(frozen=True)
class Line:
    """y = intercept + slope·x, through the means of n points."""

    slope: float
    slope_interval: Interval
    correlation: float
    mean_x: float
    mean_y: float
    sigma: float  # of the residuals in y
    n: int

    @property
    def intercept(self) -> float:
        """y where x is zero."""
        return self.mean_y - self.slope * self.mean_x

    @property
    def t(self) -> float:
        """Student's t for the correlation."""
        unexplained = max(1 - self.correlation**2, 1e-16)
        return float(self.correlation * np.sqrt((self.n - 2) / unexplained))

    @property
    def significant(self) -> bool:
        """Whether the correlation differs from zero, at 5%."""
        return bool(abs(self.t) > t_95(self.n - 2))

    def at(self, x: Any) -> Any:
        """The line's y at `x`."""
        return self.mean_y + self.slope * (x - self.mean_x)

    def interval_at(self, x: Any) -> Interval:
        """The interval of the line's y at `x`, which is narrower than that of a new point."""
        from_mean = self.sigma**2 / self.n
        from_slope = (self.slope_interval.se * (x - self.mean_x)) ** 2
        return t_interval(self.at(x), np.sqrt(from_mean + from_slope), self.n - 2)


def fit_line(x: Array, y: Array, regression: Regression = "geometric-mean") -> Line:
    """Fit a line to three points or more.

    Args:
        x: Values that are not all equal.
        y: One for each x.
        regression: "ols" is least squares in y. "geometric-mean" is for an x that has error too:
            the slope is sd(y) ÷ sd(x) (Ricker 1973), with Jolicoeur & Mosimann's (1968) limits.
    """
    x = np.asarray(x, dtype=float)
    y = np.asarray(y, dtype=float)
    n = len(x)
    mean_x, mean_y = float(x.mean()), float(y.mean())
    dx = x - mean_x
    dy = y - mean_y
    if not varies(y):
        dy *= 0.0  # what is left is rounding

    # Plain sums, and not a matrix solver, whose rounding gives uncorrelated points a correlation
    # near 1e-17. The geometric mean would take its sign, and make a full-sized slope of it.
    sxx, syy, sxy = dot(dx, dx), dot(dy, dy), dot(dx, dy)
    correlation = float(np.clip(sxy / np.sqrt(sxx * syy), -1, 1)) if syy else 0.0
    se = float(np.sqrt(syy / sxx * (1 - correlation**2) / (n - 2)))

    if regression == "ols":
        slope = float(sxy / sxx)
        centre = slope
    else:
        slope = float(np.sign(correlation) * np.sqrt(syy / sxx))
        centre = float(np.sign(correlation) * np.hypot(slope, t_95(n - 2) * se))
    residual = dy - slope * dx
    sigma = float(np.sqrt((residual**2).sum() / (n - 2)))
    return Line(slope, t_interval(centre, se, n - 2), correlation, mean_x, mean_y, sigma, n)


def varies(values: Array) -> bool:
    """Whether `values` differ by more than rounding."""
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())
