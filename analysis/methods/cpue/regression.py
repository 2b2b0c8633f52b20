"""Least squares, logistic and gamma regressions on cells. Each equals the fit to the records."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.cpue.cells import LogSums
from analysis.methods.cpue.design import Design, Inverse
from analysis.stats.intervals import t_95
from analysis.stats.special import expit, xlogy
from warehouse.errors import DataError, FitError, counted

_MOST_STEPS = 200
_MOST_HALVINGS = 60


@dataclass(frozen=True, kw_only=True)
class Regression:
    """A fitted linear or generalised linear model.

    Attributes:
        design: Its design matrix X.
        effects: β, with one for each column of X, on the scale of the link.
        inverse: The covariance of β, divided by the dispersion.
        dispersion: σ² for least squares, the squared CV for gamma, and 1 for logistic.
        deviance: For least squares, the residual sum of squares.
        null_deviance: That of a model with an intercept alone.
        df: The degrees of freedom of the dispersion: infinite where it is known.
    """

    design: Design
    effects: Array
    inverse: Inverse
    dispersion: float
    deviance: float
    null_deviance: float
    df: float

    @property
    def r_squared(self) -> float:
        """The share of the deviance that is explained."""
        if self.null_deviance > 1e-12:
            return 1 - self.deviance / self.null_deviance
        return 0.0

    @property
    def f_statistic(self) -> float:
        """F, for all the factors together."""
        explained = self.null_deviance - self.deviance
        return f_statistic(explained, self.design.rank - 1, self.dispersion)

    @property
    def t(self) -> float:
        """The number of standard errors on each side of a 95% interval."""
        return float(t_95(min(self.df, 1e12)))

    @property
    def linear_predictor(self) -> Array:
        """η = Xβ, for each cell."""
        return self.design.predict(self.effects)

    def variance(self, gradients: Array) -> Array:
        """By the delta method, that of each function of β with a row in `gradients`."""
        return self.dispersion * self.inverse.variance(gradients)

    def contrast(self, columns: Array, base: int) -> Array:
        """The effects in these `columns`, less that in the column `base`."""
        return self.effects[columns] - self.effects[base]

    def contrast_se(self, columns: Array, base: int) -> Array:
        """The standard errors of the `contrast` of these `columns` with `base`."""
        return np.sqrt(self.dispersion * self.inverse.contrast_variance(columns, base))


def f_statistic(explained: float, terms: int, dispersion: float) -> float:
    """The deviance `explained` by each of some `terms`, over the `dispersion`."""
    if not terms or not dispersion:
        return np.nan
    return explained / terms / dispersion


def least_squares(design: Design, sums: LogSums) -> Regression:
    """Regress y on a `design`, given the `sums` of its powers in each cell."""
    n = design.records
    df = _residual_df(design)
    effects = design.inverse.times(design.totals(sums.y))
    fitted = design.predict(effects)
    # Within a cell, Σ(y − fitted)² = Σy² − fitted·(2Σy − n·fitted).
    residual_squares = max(float(sums.y2.sum() - fitted @ (2 * sums.y - n * fitted)), 0.0)
    total_squares = float(sums.y2.sum() - sums.y.sum() ** 2 / n.sum())
    return Regression(
        design=design,
        effects=effects,
        inverse=design.inverse,
        dispersion=residual_squares / df,
        deviance=residual_squares,
        null_deviance=total_squares,
        df=df,
    )


@dataclass(frozen=True)
class _Likelihood:
    """A likelihood at some linear predictor η."""

    half_deviance: float
    score: Array  # for each cell, the derivative of the log-likelihood in η
    curvature: Array  # and minus its second derivative


def logistic(design: Design, positives: Array) -> Regression:
    """Regress presence on a `design`, given the number of `positives` among each cell's records."""
    n = design.records
    zeros = n - positives

    def likelihood(eta: Array) -> _Likelihood:
        p = expit(eta)
        q = expit(-eta)
        log_likelihood = float((xlogy(positives, p) + xlogy(zeros, q)).sum())
        return _Likelihood(-log_likelihood, score=positives * q - zeros * p, curvature=n * p * q)

    # A level with only zeros, or none, has an infinite effect. This penalty holds it where its
    # probability is within about 1e-7 of the limit, and is too slight to move a finite effect.
    ridge = max(1e-9, 1e-13 * n.sum())
    effects, inverse = _newton(design, likelihood, np.zeros(design.size), ridge)
    outcomes = np.array([positives.sum(), zeros.sum()])
    return Regression(
        design=design,
        effects=effects,
        inverse=inverse,
        dispersion=1.0,
        deviance=2 * likelihood(design.predict(effects)).half_deviance,
        null_deviance=-2 * float(xlogy(outcomes, outcomes / n.sum()).sum()),
        df=np.inf,
    )


def gamma(design: Design, *, sum_y: Array, sum_y2: Array, sum_log_y: Array) -> Regression:
    """Regress a positive y on a design, with gamma errors, a log link and Pearson's dispersion.

    Args:
        design: The design matrix.
        sum_y: Σy, for each cell.
        sum_y2: Σy².
        sum_log_y: Σ ln y.
    """
    n = design.records
    df = _residual_df(design)

    def likelihood(eta: Array) -> _Likelihood:
        ratio = sum_y * np.exp(-eta)  # Σy/μ
        half_deviance = float((ratio + n * eta - sum_log_y - n).sum())
        return _Likelihood(half_deviance, score=ratio - n, curvature=ratio)

    cell_means = sum_y / np.maximum(n, 1)
    start = design.inverse.times(design.totals(xlogy(n, cell_means)))
    effects, _ = _newton(design, likelihood, start, ridge=0.0)

    eta = design.predict(effects)
    pearson_squares = sum_y2 * np.exp(-2 * eta) - 2 * sum_y * np.exp(-eta) + n  # Σ(y/μ − 1)²
    null_eta = np.full(len(n), np.log(sum_y.sum() / n.sum()))
    return Regression(
        design=design,
        effects=effects,
        inverse=design.inverse,  # the expected information of this model is X'X
        dispersion=max(float(pearson_squares.sum()), 0.0) / df,
        deviance=2 * likelihood(eta).half_deviance,
        null_deviance=2 * likelihood(null_eta).half_deviance,
        df=df,
    )


def _residual_df(design: Design) -> int:
    records = int(design.records.sum())
    if records <= design.rank:
        raise DataError(
            f"The model has {counted(design.rank, 'term')} for {counted(records, 'record')}, "
            "which leaves nothing to measure its error by. "
            "Use fewer factors or wider bands, as in depth:50."
        )
    return records - design.rank


def _newton(
    design: Design, likelihood: Callable[[Array], _Likelihood], effects: Array, ridge: float
) -> tuple[Array, Inverse]:
    """The effects that minimise deviance + ridge·Σβ², and the inverse of the curvature there.

    This is Newton's method from the effects given, halving any step that does not help.
    """
    rounding = 1e-12 * design.records.sum()
    current = likelihood(design.predict(effects))
    converged = False
    for _ in range(_MOST_STEPS):
        try:
            inverse = design.weighted_inverse(current.curvature, ridge)
        except np.linalg.LinAlgError:
            break
        if converged:
            return effects, inverse

        gradient = design.totals(current.score) - ridge * effects
        step = inverse.times(gradient)
        converged = bool(gradient @ step < 1e-10)
        to_beat = current.half_deviance + ridge * (effects @ effects) / 2 + rounding
        for halvings in range(_MOST_HALVINGS):
            trial = effects + step / 2**halvings
            current = likelihood(design.predict(trial))
            if current.half_deviance + ridge * (trial @ trial) / 2 <= to_beat:
                break
        effects = trial
    raise FitError(
        "The delta model did not converge. Use fewer factors or wider bands, or --family lognormal."
    )
