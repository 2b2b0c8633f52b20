"""Levenberg-Marquardt within bounds, stepping many fits together as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from analysis.contract.model import Array
from analysis.methods.production.dynamics import (
    CATCHABILITY_FALL,
    LN_DEPLETION,
    LN_R,
    LN_SCALE,
    PRODUCTIVITY_FALL,
    P,
)
from analysis.methods.production.likelihood import Problem, evaluate

MAX_STEPS = 200
# A fit stops when a full Newton step promises less than the first gain in nll, and has converged if, when
# it can go no further, that step promises less than the second.
STOP_GAIN, CONVERGED_GAIN = 1e-13, 1e-5
STARTS_IN_R = 8


@dataclass(frozen=True)
class Optima:
    theta: Array  # (6, fits)
    nll: Array
    converged: NDArray[np.bool_]

    def take(self, fits: Array) -> Optima:
        return Optima(self.theta[:, fits], self.nll[fits], self.converged[fits])


def minimise(problem: Problem, start: Array, stop_gain: float = STOP_GAIN) -> Optima:
    free = problem.free
    theta = np.clip(start, problem.lower, problem.upper)
    now = evaluate(problem, theta, free)
    nll, gradient, curvature = now.nll, now.gradient.T.copy(), now.curvature
    if not free:
        return Optima(theta, nll, np.isfinite(nll))
    lower, upper = (
        np.broadcast_to(bound, theta.shape)[free].T for bound in (problem.lower, problem.upper)
    )
    damping, promise = np.full(len(nll), 1e-4), np.full(len(nll), np.inf)
    going = np.flatnonzero(np.isfinite(nll) & np.isfinite(curvature).all(axis=(1, 2)))
    for _ in range(MAX_STEPS):
        at, slope = theta[free][:, going].T, gradient[going]
        pinned = ((at <= lower[going]) & (slope >= 0)) | ((at >= upper[going]) & (slope <= 0))
        slope = np.where(pinned, 0, slope)
        bowl = curvature[going] * ~(pinned[:, None] | pinned[:, :, None])
        promise[going] = -0.5 * (_step(bowl, slope, np.full(len(going), 1e-12)) * slope).sum(axis=1)
        on = (promise[going] > stop_gain) & (damping[going] < 1e8)
        going, at, slope, bowl = going[on], at[on], slope[on], bowl[on]
        if not len(going):
            break
        step = _step(bowl, slope, damping[going])
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        trial = theta[:, going]
        trial[free] = np.clip(at + step, lower[going], upper[going]).T
        tried = evaluate(problem.take(going), trial, free)
        better = (tried.nll < nll[going]) & np.isfinite(tried.curvature).all(axis=(1, 2))
        expected = -(step * slope).sum(axis=1) - 0.5 * np.einsum("fi,fij,fj->f", step, bowl, step)
        quality = (nll[going] - tried.nll) / expected
        damping[going] *= np.where(
            better, np.maximum(0.2, 1 - (2 * np.minimum(quality, 1) - 1) ** 3), 8
        )
        damping[going] = np.maximum(damping[going], 1e-12)
        moved = going[better]
        theta[:, moved], nll[moved] = trial[:, better], tried.nll[better]
        gradient[moved], curvature[moved] = tried.gradient.T[better], tried.curvature[better]
    return Optima(theta, nll, promise < CONVERGED_GAIN)


def _step(curvature: Array, gradient: Array, damping: Array) -> Array:
    size = np.trace(curvature, axis1=1, axis2=2) + 1e-12
    damped = curvature + (damping * size)[:, None, None] * np.eye(gradient.shape[1])
    return -np.linalg.solve(damped, gradient[..., None])[..., 0]


def spread_starts(problem: Problem) -> Array:
    """Starts across r and the other free parameters, each at the scale of stock that suits it best.

    The result is (6, fits, starts). No random numbers are used, so the fit does not depend on the seed.
    """
    others = {
        LN_DEPLETION: np.log([0.3, 0.9]),
        P: [-0.4, 1, 3],
        CATCHABILITY_FALL: [0.02],
        PRODUCTIVITY_FALL: [0.02, 0.3],
    }
    low, high = problem.lower[LN_R].min(), problem.upper[LN_R].max()
    axes = {LN_R: low + (high - low) * np.linspace(0.2, 0.97, STARTS_IN_R), **others}
    axes[LN_SCALE] = np.log(
        np.geomspace(0.02, 3, 25) if problem.scale_is_msy else np.geomspace(1.5, 500, 25)
    )
    order = [LN_R, *others, LN_SCALE]
    values = [axes[j] if j in problem.free else [0] for j in order]
    grid = np.array(list(product(*values)), dtype=float).T[np.argsort(order)]
    each = problem.take(np.repeat(np.arange(problem.fits), grid.shape[1]))
    grid = np.clip(np.tile(grid, problem.fits), each.lower, each.upper)
    shape = (problem.fits, -1, len(values[-1]))
    best = evaluate(each, grid).nll.reshape(shape).argmin(axis=2)
    return np.take_along_axis(grid.reshape(6, *shape), best[None, ..., None], axis=3)[..., 0]


def from_starts(
    problem: Problem, starts: Array, stop_gain: float = STOP_GAIN
) -> tuple[Optima, Optima]:
    """Each fit's best optimum, and the optima from all its starts. `starts` is (6, fits, starts)."""
    _, fits, count = starts.shape
    every = minimise(
        problem.take(np.repeat(np.arange(fits), count)), starts.reshape(6, -1), stop_gain
    )
    # Of optima that are equally good, prefer one that has converged.
    merit = (every.nll - 1e-7 * every.converged).reshape(fits, count)
    return every.take(np.arange(fits) * count + merit.argmin(axis=1)), every


def search(problem: Problem, near: Array | None = None) -> tuple[Optima, Optima]:
    """Fit from the spread of starts, and from `near` if given."""
    starts = spread_starts(problem)
    if near is not None:
        extra = np.broadcast_to(near[..., None], (6, problem.fits, 1))
        starts = np.concatenate([starts, extra], axis=2)
    return from_starts(problem, starts)
