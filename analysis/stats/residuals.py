"""Tests for pattern in residuals that are in order of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array

# On a log or standardised scale, smaller residuals than this are rounding, and have no sign.
_ZERO = 1e-7


def runs_test(residual: Array) -> float:
    """The two-sided p-value of Wald and Wolfowitz's test that the signs of `residual` are random.

    It uses the normal approximation, with no correction for continuity.
    """
    from statsmodels.sandbox.stats.runs import Runs

    positive = residual[np.abs(residual) > _ZERO] > 0
    above, below = int(positive.sum()), int((~positive).sum())
    if 2 * above * below <= above + below:  # the number of runs could be nothing else
        return 1.0
    _, p_value = Runs(positive.astype(int)).runs_test(correction=False)
    return float(p_value)


def furthest_outlier(residual: Array, level: float) -> int | None:
    """The place of the largest `residual`, if it is an outlier at this `level` of significance.

    The test is of its studentised size, with Bonferroni's correction for the number of residuals.
    """
    from statsmodels.regression.linear_model import OLS

    if len(residual) < 5 or np.ptp(residual) <= _ZERO:
        return None
    furthest = int(np.abs(residual - residual.mean()).argmax())
    is_furthest = np.arange(len(residual)) == furthest
    shifted = OLS(residual, np.column_stack([np.ones(len(residual)), is_furthest])).fit()
    return furthest if shifted.pvalues[1] * len(residual) < level else None


@dataclass(frozen=True)
class Autocorrelation:
    """A correlation at a lag of one, and the size that chance exceeds one time in twenty."""

    correlation: float
    limit: float

    @property
    def significant(self) -> bool:
        """Whether the correlation is beyond the limit, in either direction."""
        return abs(self.correlation) > self.limit


def autocorrelation(residual: Array, time: Array) -> Autocorrelation:
    """The correlation between residuals that are one step apart. A gap is not bridged.

    Args:
        residual: In order of time.
        time: The year, month or period of each, as whole numbers.
    """
    centred = residual - residual.mean()
    adjacent = np.diff(np.asarray(time)) == 1
    if not adjacent.any() or np.abs(centred).max() <= _ZERO:
        return Autocorrelation(0.0, 1.0)
    points = int(adjacent.sum()) + 1
    covariance = (centred[1:] * centred[:-1])[adjacent].sum() / points
    variance = (centred**2).mean()
    return Autocorrelation(float(covariance / variance), float(1.96 / np.sqrt(points)))
