"""A straight line through points, by least squares or by Ricker's geometric-mean regression."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from analysis.contract.model import Array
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
    from statsmodels.regression.linear_model import OLS

    x = np.asarray(x, dtype=float)
    y = np.asarray(y, dtype=float)
    n = len(x)
    mean_x, mean_y = float(x.mean()), float(y.mean())
    if not varies(y):
        return Line(0.0, Interval(0.0, 0.0, 0.0), 0.0, mean_x, mean_y, sigma=0.0, n=n)

    # In standard units, the least-squares slope is the correlation, whatever the sizes of x and y.
    standard_x = (x - mean_x) / x.std()
    standard_y = (y - mean_y) / y.std()
    fitted = OLS(standard_y, np.column_stack([np.ones(n), standard_x]), hasconst=True).fit()
    correlation = float(np.clip(fitted.params[1], -1, 1))
    sd_ratio = float(y.std() / x.std())
    se = float(fitted.bse[1]) * sd_ratio

    if regression == "ols":
        slope = correlation * sd_ratio
        centre = slope
    else:
        slope = float(np.sign(correlation)) * sd_ratio
        centre = float(np.sign(correlation) * np.hypot(slope, t_95(n - 2) * se))
    residual = (y - mean_y) - slope * (x - mean_x)
    sigma = float(np.sqrt((residual**2).sum() / (n - 2)))
    return Line(slope, t_interval(centre, se, n - 2), correlation, mean_x, mean_y, sigma, n)


def varies(values: Array) -> bool:
    """Whether `values` differ by more than rounding."""
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())
