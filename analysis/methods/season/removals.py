"""Depletion fits. Each estimates β = (q·N₀, q·pulses…, q, M).

Catch rate is linear in all of these but M, so a fit needs no starting values, and a season that shows no depletion
ends at q ≤ 0 rather than running off to an infinite stock. Every abundance is then a ratio with q below it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from analysis.contract.model import Array
from analysis.stats.lines import covariance, fit_line, ratio_interval


@dataclass(frozen=True)
class Removals:
    removed: Array  # in every period
    arrivals: Array  # the positions of the first period and of each pulse
    used: Array  # the positions of the catch rates to fit
    rate: Array  # at those positions
    effort: Array

    def design(self, m: float) -> Array:
        """q·N at the start of each period, and after the last, is this matrix times (q·N₀, q·pulses…, q)."""
        since = np.arange(len(self.removed) + 1)[:, None] - self.arrivals
        gone = np.zeros(len(since))
        for i, catch in enumerate(self.removed):
            gone[i + 1] = gone[i] * np.exp(-m) + catch * np.exp(-m / 2)
        return np.column_stack([(since >= 0) * np.exp(-m * np.maximum(since, 0)), -gone])

    def stock(self, beta: Array) -> Array:
        """q·N."""
        return self.design(beta[-1]) @ beta[:-1]

    def unfished(self, beta: Array) -> Array:
        """q·N at the end, had nothing been caught."""
        return self.design(beta[-1])[-1, :-1] @ beta[:-2]


@dataclass(frozen=True)
class DepletionFit:
    beta: Array
    covariance: Array  # with zeros for an M that was given
    fitted: Array  # catch rates
    residual: Array  # on the scale that was fitted
    df: int

    @property
    def q(self) -> float:
        return float(self.beta[-2])

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.residual @ self.residual / self.df))

    def ratio(
        self, top: Callable[[Array], Any], bottom: Callable[[Array], Any]
    ) -> tuple[Any, dict[str, Any]]:
        """A ratio of two functions of β, and its interval."""
        upper, lower = _gradient(top, self.beta), _gradient(bottom, self.beta)
        tt, tb, bb = (
            ((a @ self.covariance) * b).sum(axis=-1)
            for a, b in ((upper, upper), (upper, lower), (lower, lower))
        )
        above, below = top(self.beta), bottom(self.beta)
        return above / below, ratio_interval(above, below, (tt, tb, bb), self.df)


def _gradient(function: Callable[[Array], Any], beta: Array) -> Array:
    steps = np.append(
        np.where(beta[:-1] == 0, 1.0, 1e-3 * np.abs(beta[:-1])), 1e-6
    )  # linear in all but M
    return np.stack(
        [
            (function(beta + step) - function(beta - step)) / (2 * step.sum())
            for step in np.diag(steps)
        ],
        -1,
    )


def _finished(beta: Array, jacobian: Array, fitted: Array, residual: Array) -> DepletionFit:
    """`jacobian` has a column for each element of β that was estimated."""
    free = jacobian.shape[1]
    df, matrix = len(residual) - free, np.zeros((len(beta), len(beta)))
    matrix[:free, :free] = covariance(jacobian, residual @ residual / df)
    return DepletionFit(beta, matrix, fitted, residual, df)


def leslie(data: Removals) -> DepletionFit:
    """Catch rate = q·N₀ − q·(the catch before the period)."""
    design = data.design(0)[data.used]
    line = fit_line(design[:, 1], data.rate, "ols")
    fitted = line.at(design[:, 1])
    return _finished(np.array([line.intercept, line.slope, 0]), design, fitted, data.rate - fitted)


def delury(data: Removals, effort: Array) -> DepletionFit:
    """ln catch rate = ln(q·N₀) − q·(the effort before the period, plus half its own). `effort` is of every period."""
    spent = (np.cumsum(effort) - effort / 2)[data.used]
    line = fit_line(-spent, np.log(data.rate), "ols")
    first, fitted = np.exp(line.intercept), np.exp(line.at(-spent))
    jacobian = np.column_stack([np.full(len(spent), 1 / first), -spent])
    return _finished(np.array([first, line.slope, 0]), jacobian, fitted, np.log(data.rate / fitted))


def open_model(data: Removals, m: float | None, lognormal: bool) -> DepletionFit:
    """Catch = q·E·N·exp(−M/2), with normal or lognormal errors. An M of None is estimated."""
    estimated = m is None
    m = _best_m(data, lognormal) if m is None else m
    linear, residual = _given_m(data, m, lognormal)
    beta = np.append(linear, m)
    if abs(beta[-2]) * data.removed.sum() < 1e-9 * data.rate.mean():
        beta[-2] = 0  # rounding is not depletion

    def rates(beta: Array) -> Array:
        return data.stock(beta)[data.used] * np.exp(-beta[-1] / 2)

    fitted = rates(beta)
    jacobian = _gradient(rates, beta) * (1 / fitted if lognormal else data.effort)[:, None]
    return _finished(beta, jacobian if estimated else jacobian[:, :-1], fitted, residual)


def _given_m(data: Removals, m: float, lognormal: bool) -> tuple[Array, Array]:
    """The best (q·N₀, q·pulses…, q) at this M, and the residuals."""
    design = data.design(m)[data.used] * np.exp(-m / 2)
    scale = data.rate.mean() / np.maximum(np.abs(design).max(axis=0), 1e-200)
    design = design * scale
    if not lognormal:
        linear = np.linalg.lstsq(design * data.effort[:, None], data.rate * data.effort)[0]
        return linear * scale, (data.rate - design @ linear) * data.effort

    def residual(linear: Array) -> Array:
        return np.log(
            data.rate / (design @ linear)
        )  # NaN past an empty stock, where the solver shortens its step

    relative = np.linalg.lstsq(design / data.rate[:, None], np.ones(len(design)))[0]
    undepleted = np.append(np.ones(design.shape[1] - 1), 0)
    ends = [
        least_squares(
            residual,
            start,
            lambda x: -design / (design @ x)[:, None],
            ftol=1e-14,
            xtol=1e-14,
            gtol=1e-12,
        )
        for start in (relative, undepleted)
        if np.isfinite(residual(start)).all()
    ]
    if not ends:
        return undepleted * scale, np.full(len(design), np.inf)
    best = min(ends, key=lambda end: end.cost)
    return best.x * scale, best.fun


def most_m(data: Removals) -> float:
    """The highest M that is tried, which leaves almost nothing alive after the season."""
    return 10 / len(data.removed)


def _best_m(data: Removals, lognormal: bool) -> float:
    def squares(m: float) -> float:
        return float((_given_m(data, m, lognormal)[1] ** 2).sum())

    grid = most_m(data) * np.linspace(0, 1, 21) ** 2
    values = [squares(m) for m in grid]
    best = int(np.argmin(values))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    refined = minimize_scalar(squares, bounds=bounds, method="bounded", options={"xatol": 1e-10})
    return float(refined.x if refined.fun < values[best] else grid[best])
