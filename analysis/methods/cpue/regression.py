"""Least squares, logistic and gamma regressions on cells. Each equals the fit to the ungrouped records."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, xlogy

from analysis.contract.model import Array
from analysis.methods.cpue.design import Design, Inverse
from analysis.stats.intervals import t_95
from warehouse.errors import DataError, FitError, counted

# The negative log-likelihood, and for each cell its score and curvature, at a linear predictor.
Likelihood = Callable[[Array], tuple[float, Array, Array]]


@dataclass(frozen=True)
class Regression:
    design: Design
    effects: Array
    inverse: Inverse
    dispersion: float
    deviance: float
    null_deviance: float
    freedom: float  # of the dispersion: infinite where it is known

    @property
    def r_squared(self) -> float:
        """The share of the deviance that is explained."""
        return 1 - self.deviance / self.null_deviance if self.null_deviance > 1e-12 else 0.0

    @property
    def f_statistic(self) -> float:
        return f_statistic(
            self.null_deviance - self.deviance, self.design.rank - 1, self.dispersion
        )

    @property
    def t(self) -> float:
        return float(t_95(min(self.freedom, 1e12)))

    def variance(self, gradients: Array) -> Array:
        return self.dispersion * self.inverse.variance(gradients)

    def against(self, slots: Array, base: int) -> tuple[Array, Array]:
        """Effects less that of the slot `base`, and their standard errors."""
        return self.effects[slots] - self.effects[base], np.sqrt(
            self.dispersion * self.inverse.against(slots, base)
        )


def f_statistic(explained: float, terms: int, dispersion: float) -> float:
    return explained / terms / dispersion if terms and dispersion else np.nan


def _freedom(design: Design) -> float:
    records = int(design.n.sum())
    if records <= design.rank:
        raise DataError(
            f"The model has {counted(design.rank, 'term')} for {counted(records, 'record')}, which leaves nothing to "
            "measure its error by. Use fewer factors or wider bands, as in depth:50."
        )
    return records - design.rank


def least_squares(design: Design, y: Array, y2: Array) -> Regression:
    """From each cell's Σy and Σy²."""
    n, freedom = design.n, _freedom(design)
    effects = design.inverse.times(design.totals(y))
    fitted = design.predict(effects)
    residual = max(float(y2.sum() - fitted @ (2 * y - n * fitted)), 0.0)
    about_mean = float(y2.sum() - y.sum() ** 2 / n.sum())
    return Regression(
        design, effects, design.inverse, residual / freedom, residual, about_mean, freedom
    )


def logistic(design: Design, positives: Array) -> Regression:
    n, zeros = design.n, design.n - positives

    def likelihood(eta: Array) -> tuple[float, Array, Array]:
        p, q = expit(eta), expit(-eta)
        return (
            -float((xlogy(positives, p) + xlogy(zeros, q)).sum()),
            positives * q - zeros * p,
            n * p * q,
        )

    # A level with only zeros, or none, has an infinite effect. This holds it where its probability is within about
    # 1e-7 of the limit, and is too slight to move a finite effect.
    ridge = max(1e-9, 1e-13 * n.sum())
    effects, inverse = _newton(design, likelihood, np.zeros(design.size), ridge)
    counts = np.array([positives.sum(), zeros.sum()])
    null = -2 * float(xlogy(counts, counts / n.sum()).sum())
    return Regression(
        design, effects, inverse, 1.0, 2 * likelihood(design.predict(effects))[0], null, np.inf
    )


def gamma(design: Design, y: Array, y2: Array, log_y: Array) -> Regression:
    """With a log link, from each cell's Σy, Σy² and Σ ln y. The dispersion is Pearson's."""
    n, freedom = design.n, _freedom(design)

    def likelihood(eta: Array) -> tuple[float, Array, Array]:
        ratio = y * np.exp(-eta)
        return float((ratio + n * eta - log_y - n).sum()), ratio - n, ratio

    start = design.inverse.times(design.totals(xlogy(n, y / np.maximum(n, 1))))
    effects, _ = _newton(design, likelihood, start, 0.0)
    eta = design.predict(effects)
    pearson = max(float((y2 * np.exp(-2 * eta) - 2 * y * np.exp(-eta) + n).sum()), 0.0)
    null = 2 * likelihood(np.full(len(n), np.log(y.sum() / n.sum())))[0]
    # The expected information of this model is X'X.
    return Regression(
        design, effects, design.inverse, pearson / freedom, 2 * likelihood(eta)[0], null, freedom
    )


def _newton(
    design: Design, likelihood: Likelihood, effects: Array, ridge: float
) -> tuple[Array, Inverse]:
    """Newton's method, halving any step that does not help."""
    loss, score, curvature = likelihood(design.predict(effects))
    settled = False
    for _ in range(200):
        try:
            inverse = design.weighted(curvature, ridge)
        except np.linalg.LinAlgError:
            break
        if settled:
            return effects, inverse
        gradient = design.totals(score) - ridge * effects
        step = inverse.times(gradient)
        settled = bool(gradient @ step < 1e-10)
        highest = loss + ridge * (effects @ effects) / 2 + 1e-12 * design.n.sum()
        for halvings in range(60):
            trial = effects + step / 2**halvings
            loss, score, curvature = likelihood(design.predict(trial))
            if loss + ridge * (trial @ trial) / 2 <= highest:
                break
        effects = trial
    raise FitError(
        "The delta model did not converge. Use fewer factors or wider bands, or --family lognormal."
    )
