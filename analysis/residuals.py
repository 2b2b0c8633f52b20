"""Tests for pattern in residuals that are in order of time."""

from math import erfc, sqrt

import numpy as np

from analysis.contract import Array

_ZERO = 1e-7  # of residuals on a log or standardised scale: smaller ones are rounding, and have no sign


def runs_test(residual: Array) -> float:
    """The two-sided p-value of Wald and Wolfowitz's test on the signs, by its normal approximation."""
    signs = residual[np.abs(residual) > _ZERO] > 0
    n, above = len(signs), int(signs.sum())
    pairs = 2 * above * (n - above)
    if pairs <= n:
        return 1.0
    runs = 1 + int((signs[1:] != signs[:-1]).sum())
    variance = pairs * (pairs - n) / (n**2 * (n - 1))
    return erfc(abs(runs - 1 - pairs / n) / sqrt(2 * variance))


def lag_one(residual: Array, time: object) -> tuple[float, float]:
    """Autocorrelation between residuals one step of `time` apart, and the size that chance exceeds 1 in 20."""
    centred, adjacent = residual - residual.mean(), np.diff(np.asarray(time)) == 1
    if not adjacent.any() or np.abs(centred).max() <= _ZERO:
        return 0.0, 1.0
    pairs = int(adjacent.sum()) + 1
    covariance = (centred[1:] * centred[:-1])[adjacent].sum() / pairs
    return float(covariance / (centred**2).mean()), 1.96 / sqrt(pairs)
