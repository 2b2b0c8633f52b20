"""The three depletion fits. Each estimates the β of `equations` by least squares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.depletion.equations import (
    LINEAR,
    M,
    Q,
    Stock,
    effort_to_mid_period,
    mid_period,
)
from analysis.methods.season.depletion.inputs import Observations
from analysis.stats.covariance import covariance
from analysis.stats.intervals import Interval, t_interval
from analysis.stats.optimise import minimise_from_grid
from analysis.stats.regression import fit_line


@dataclass(frozen=True)
class DepletionFit:
    """The estimate of β, and how well it fits."""

    beta: Array
    covariance: Array  # with zeros for an M that was not estimated
    fitted: Array  # catch rates
    residual: Array  # on the scale that was fitted
    jacobian: Array  # on that scale, with a column for each parameter that was estimated
    df: int

    @property
    def q(self) -> float:
        """Catchability: the share of the stock that a unit of effort takes."""
        return float(self.beta[Q])

    @property
    def m(self) -> float:
        """Natural mortality (1/period)."""
        return float(self.beta[M])

    @property
    def q_interval(self) -> Interval:
        """The interval of q."""
        return t_interval(self.q, np.sqrt(self.covariance[Q, Q]), self.df)

    @property
    def m_interval(self) -> Interval:
        """The interval of M, which may reach below zero."""
        return t_interval(self.m, np.sqrt(self.covariance[M, M]), self.df)

    @property
    def sigma(self) -> float:
        """The standard deviation of the residuals."""
        return float(np.sqrt(self.residual @ self.residual / self.df))


def fit_leslie(observed: Observations) -> DepletionFit:
    """The `observed` catch rate = q·N₀ − q·(the catch before the period)."""
    design = observed.stock.design(m=0)[observed.used]
    minus_catch_before = design[:, -1]
    line = fit_line(minus_catch_before, observed.catch_rate, "ols")
    fitted = line.at(minus_catch_before)
    beta = np.array([line.intercept, line.slope, 0])
    return _with_covariance(beta, design, fitted, observed.catch_rate - fitted)


def fit_delury(observed: Observations, effort: Array) -> DepletionFit:
    """ln `observed` catch rate = ln(q·N₀) − q·(effort so far), given every period's `effort`."""
    spent = effort_to_mid_period(effort)[observed.used]
    line = fit_line(-spent, np.log(observed.catch_rate), "ols")
    q_n0 = np.exp(line.intercept)
    fitted = np.exp(line.at(-spent))
    beta = np.array([q_n0, line.slope, 0])
    jacobian = np.column_stack([np.full(len(spent), 1 / q_n0), -spent])
    return _with_covariance(beta, jacobian, fitted, np.log(observed.catch_rate / fitted))


def fit_open(observed: Observations, stated_m: float | None, lognormal: bool) -> DepletionFit:
    """Catch = q·E·N·exp(−M/2).

    Args:
        observed: The catches, catch rates and effort.
        stated_m: Natural mortality (1/period), or None to estimate it.
        lognormal: Whether the errors in catch are lognormal, rather than normal.
    """
    m = _best_m(observed, lognormal) if stated_m is None else stated_m
    best = _fit_at_m(observed, m, lognormal)
    beta = np.append(best.linear, m)
    fall_in_catch_rate = abs(beta[Q]) * observed.stock.removed.sum()
    if fall_in_catch_rate < 1e-9 * observed.catch_rate.mean():
        beta[Q] = 0  # rounding is not depletion

    def catch_rates(beta: Array) -> Array:
        return mid_period(observed.stock.fished(beta)[observed.used], beta[M])

    fitted = catch_rates(beta)
    to_fitted_scale = 1 / fitted if lognormal else observed.effort
    jacobian = gradient(catch_rates, beta) * to_fitted_scale[:, None]
    if stated_m is not None:
        jacobian = jacobian[:, LINEAR]
    return _with_covariance(beta, jacobian, fitted, best.residual)


def highest_m(stock: Stock) -> float:
    """The highest M (1/period) that is tried, which leaves almost none of the `stock` alive."""
    return 10 / len(stock.removed)


def gradient(function: Callable[[Array], Array], beta: Array) -> Array:
    """The slopes of a `function` at `beta`, along the last axis, by central differences."""
    steps = np.where(beta == 0, 1.0, 1e-3 * np.abs(beta))  # any step is exact where it is linear
    steps[M] = 1e-6
    slopes = []
    for size, step in zip(steps, np.diag(steps), strict=True):
        slopes.append((function(beta + step) - function(beta - step)) / (2 * size))
    return np.stack(slopes, axis=-1)


def _with_covariance(beta: Array, jacobian: Array, fitted: Array, residual: Array) -> DepletionFit:
    """`jacobian` has a column for each element of β that was estimated."""
    estimated = jacobian.shape[1]
    df = len(residual) - estimated
    matrix = np.zeros((len(beta), len(beta)))
    matrix[:estimated, :estimated] = covariance(jacobian, residual @ residual / df)
    return DepletionFit(beta, matrix, fitted, residual, jacobian, df)


@dataclass(frozen=True)
class _FitAtM:
    linear: Array  # (q·N₀, q·pulses…, q)
    residual: Array


def _best_m(observed: Observations, lognormal: bool) -> float:
    def sum_of_squares(m: float) -> float:
        residual = _fit_at_m(observed, m, lognormal).residual
        return float((residual**2).sum())

    grid = highest_m(observed.stock) * np.linspace(0, 1, 21) ** 2
    found = minimise_from_grid(sum_of_squares, grid, tolerance=1e-10)
    # The search never quite reaches a bound, such as M = 0, but the grid does.
    lowest = found.on_grid.argmin()
    return found.x if found.value < found.on_grid[lowest] else float(grid[lowest])


def _fit_at_m(observed: Observations, m: float, lognormal: bool) -> _FitAtM:
    design = mid_period(observed.stock.design(m)[observed.used], m)
    # q·N₀ and q differ by many powers of ten, so they are solved for in units that make them alike.
    column_size = np.maximum(np.abs(design).max(axis=0), 1e-200)
    units = observed.catch_rate.mean() / column_size
    if lognormal:
        fit = _fit_log_catches(design * units, observed.catch_rate)
    else:
        fit = _fit_catches(design * units, observed.catch_rate, observed.effort)
    return _FitAtM(fit.linear * units, fit.residual)


def _fit_catches(design: Array, catch_rate: Array, effort: Array) -> _FitAtM:
    linear, *_ = np.linalg.lstsq(design * effort[:, None], catch_rate * effort)
    return _FitAtM(linear, (catch_rate - design @ linear) * effort)


def _fit_log_catches(design: Array, catch_rate: Array) -> _FitAtM:
    """The better of two searches: from the fit with relative errors, and from no depletion."""
    from scipy.optimize import least_squares

    def residual(linear: Array) -> Array:
        # It is NaN past an empty stock, where the solver shortens its step.
        return np.log(catch_rate / (design @ linear))

    def jacobian(linear: Array) -> Array:
        return -design / (design @ linear)[:, None]

    points, parameters = design.shape
    relative, *_ = np.linalg.lstsq(design / catch_rate[:, None], np.ones(points))
    undepleted = np.append(np.ones(parameters - 1), 0)
    searches = []
    for start in (relative, undepleted):
        if np.isfinite(residual(start)).all():
            search = least_squares(residual, start, jacobian, ftol=1e-14, xtol=1e-14, gtol=1e-12)
            searches.append(search)
    if not searches:
        return _FitAtM(undepleted, np.full(points, np.inf))
    best = min(searches, key=lambda search: search.cost)
    return _FitAtM(best.x, best.fun)
