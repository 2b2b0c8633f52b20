"""Straight lines, and intervals for estimates and their ratios."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import stdtrit

from analysis.contract.model import Array

Regression = Literal["geometric-mean", "ols"]


def dot(a: Array, b: Array) -> float:
    """On one thread: BLAS shares out a long product, which on a busy machine takes many times longer."""
    return np.einsum("i,i", a, b)


def t_95(df: Any) -> Any:
    """Standard errors on each side of a 95% interval."""
    return stdtrit(df, 0.975)


def interval(value: Any, se: Any, df: float = np.inf) -> dict[str, Any]:
    reach = t_95(min(df, 1e9)) * se
    return {"se": se, "lower": value - reach, "upper": value + reach}


def ratio_interval(
    top: Any, bottom: Any, variances: tuple[Any, Any, Any], df: int
) -> dict[str, Any]:
    """Fieller's (1954) limits for top ÷ bottom, given the variance of top, their covariance and that of bottom.

    Where a positive bottom might be zero, the ratio has no limit on at least one side, and that limit is NaN.
    """
    v_top, v_both, v_bottom = variances
    ratio, t2 = top / bottom, t_95(df) ** 2
    se = np.sqrt(np.maximum(v_top - 2 * ratio * v_both + ratio**2 * v_bottom, 0)) / np.abs(bottom)
    a, b = bottom**2 - t2 * v_bottom, top * bottom - t2 * v_both
    # b² − ac, arranged so that an exact fit loses no digits
    square = t2 * (se * bottom**2) ** 2 - t2**2 * (v_top * v_bottom - v_both**2)
    root = np.sqrt(np.where(a > 0, np.maximum(square, 0), square))
    lower, upper = (b - root) / a, (b + root) / a
    return {
        "se": se,
        "lower": np.where(lower <= ratio + 1e-9 * np.abs(ratio), lower, np.nan),
        "upper": np.where(upper >= ratio - 1e-9 * np.abs(ratio), upper, np.nan),
    }


@dataclass(frozen=True)
class Line:
    """y = intercept + slope·x, through the means. `limits` are the slope's 95% interval."""

    slope: float
    slope_se: float
    limits: tuple[float, float]
    correlation: float
    mean_x: float
    mean_y: float
    sigma: float
    n: int

    @property
    def intercept(self) -> float:
        return self.mean_y - self.slope * self.mean_x

    @property
    def t(self) -> float:
        """Student's t for the correlation."""
        return float(self.correlation * np.sqrt((self.n - 2) / max(1 - self.correlation**2, 1e-16)))

    @property
    def significant(self) -> bool:
        return bool(abs(self.t) > t_95(self.n - 2))

    @property
    def slope_interval(self) -> dict[str, Any]:
        return {"se": self.slope_se, "lower": self.limits[0], "upper": self.limits[1]}

    def at(self, x: Any) -> Any:
        return self.mean_y + self.slope * (x - self.mean_x)

    def interval_at(self, x: Any) -> dict[str, Any]:
        se = np.sqrt(self.sigma**2 / self.n + (self.slope_se * (x - self.mean_x)) ** 2)
        return interval(self.at(x), se, self.n - 2)


def fit_line(x: Array, y: Array, regression: Regression = "geometric-mean") -> Line:
    """Ricker's (1973) geometric-mean line, or the least-squares one. It needs three points, and x must vary.

    The geometric-mean slope has the limits of Jolicoeur & Mosimann (1968).
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    n, dx, dy = len(x), x - x.mean(), (y - y.mean()) * varies(y)
    sxx, syy, sxy = dot(dx, dx), dot(dy, dy), dot(dx, dy)
    r = float(np.clip(sxy / np.sqrt(sxx * syy), -1, 1)) if syy else 0.0
    se = float(np.sqrt(syy / sxx * (1 - r**2) / (n - 2)))
    reach = t_95(n - 2) * se
    slope = centre = float(sxy / sxx)
    if regression == "geometric-mean":
        slope = float(np.sign(r) * np.sqrt(syy / sxx))
        centre = float(np.sign(r) * np.hypot(slope, reach))
    sigma = float(np.sqrt(((dy - slope * dx) ** 2).sum() / (n - 2)))
    return Line(
        slope, se, (centre - reach, centre + reach), r, float(x.mean()), float(y.mean()), sigma, n
    )


def varies(values: Array) -> bool:
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def covariance(jacobian: Array, variance: float = 1.0) -> Array:
    """variance × (J'J)⁻¹. A direction that the data do not determine gets a huge variance, not an error."""
    information = np.einsum("ni,nj->ij", jacobian, jacobian)
    scale = np.sqrt(np.maximum(np.diag(information), 1e-100))
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh(information / scales)
    return variance * (vectors / np.maximum(values, 1e-15)) @ vectors.T / scales


def spread_of(gradient: Array, matrix: Array) -> Array:
    """Standard errors by the delta method, for one gradient or a row each."""
    return np.sqrt(np.maximum(((gradient @ matrix) * gradient).sum(axis=-1), 0))
