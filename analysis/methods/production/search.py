"""Finds the most likely parameters, from starts spread over their bounds."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.likelihood import Problem, evaluate
from analysis.methods.production.parameters import (
    CATCHABILITY_DECLINE,
    LN_DEPLETION,
    LN_R,
    LN_SCALE,
    PRODUCTIVITY_DECLINE,
    P,
)
from analysis.stats.optimise import Levenberg, Quadratic, levenberg_marquardt

MOST_STEPS = 200
STOP_GAIN = 1e-13  # a fit stops when a full Newton step would gain less than this in nll
CONVERGED_GAIN = 1e-5  # one that can go no further has converged if that step would gain less

_R_PLACES = np.linspace(0.2, 0.97, 8)  # between the bounds of ln r
_SCALES = {"k": np.geomspace(1.5, 500, 25), "msy": np.geomspace(0.02, 3, 25)}


@dataclass(frozen=True)
class Optima:
    """Where each fit ended."""

    theta: Array  # (parameters, fits)
    nll: Array
    converged: Array

    def take(self, fits: Array) -> Optima:
        """The `fits` with these numbers."""
        return Optima(self.theta[:, fits], self.nll[fits], self.converged[fits])


@dataclass(frozen=True)
class Search:
    """Each fit's best optimum, and the optima from all of its starts."""

    best: Optima
    every: Optima


def search(problem: Problem, near: Array | None = None) -> Search:
    """Fit a `problem` from the spread of starts, and from the parameters `near`, if any."""
    starts = spread_starts(problem)
    if near is not None:
        further = np.broadcast_to(near[..., None], (len(near), problem.fits, 1))
        starts = np.concatenate([starts, further], axis=2)
    return from_starts(problem, starts)


def from_starts(problem: Problem, starts: Array, stop_gain: float = STOP_GAIN) -> Search:
    """Fit a `problem` from several `starts`, which are (parameters, fits, starts)."""
    parameters, fits, count = starts.shape
    every = minimise(problem.each_repeated(count), starts.reshape(parameters, -1), stop_gain)
    # Of optima that are equally good, prefer one that has converged.
    ranking = np.where(every.converged, every.nll - 1e-7, every.nll)
    best_start = ranking.reshape(fits, count).argmin(axis=1)
    return Search(every.take(np.arange(fits) * count + best_start), every)


def minimise(problem: Problem, start: Array, stop_gain: float = STOP_GAIN) -> Optima:
    """Fit a `problem` from one `start` each, until less than `stop_gain` in nll is left to gain."""
    free = problem.free
    theta = np.clip(start, problem.lower, problem.upper)
    if not free:
        nll = evaluate(problem, theta).nll
        return Optima(theta, nll, converged=np.isfinite(nll))

    def objective(values: Array, fits: Array) -> Quadratic:
        trial = theta[:, fits]
        trial[free] = values.T
        found = evaluate(problem.take(fits), trial, free)
        return Quadratic(found.nll, found.gradient, found.curvature)

    minima = levenberg_marquardt(
        objective,
        start=theta[free].T,
        lower=problem.lower[free].T,
        upper=problem.upper[free].T,
        rule=Levenberg(),
        stop_gain=stop_gain,
        most_steps=MOST_STEPS,
    )
    theta[free] = minima.parameters.T
    return Optima(theta, minima.value, converged=minima.remaining_gain < CONVERGED_GAIN)


def spread_starts(problem: Problem) -> Array:
    """Starts across the free parameters of a `problem`, each at its best size of stock.

    The result is (parameters, fits, starts). It uses no random numbers, so no seed changes a fit.
    """
    least_r = problem.lower[LN_R].min()
    most_r = problem.upper[LN_R].max()
    tried: dict[int, Any] = {
        LN_R: least_r + (most_r - least_r) * _R_PLACES,
        LN_DEPLETION: np.log([0.3, 0.9]),
        P: [-0.4, 1, 3],
        CATCHABILITY_DECLINE: [0.02],
        PRODUCTIVITY_DECLINE: [0.02, 0.3],
        LN_SCALE: np.log(
            _SCALES["msy" if problem.scale_is_msy else "k"]
        ),  # last, so varies fastest
    }
    for row in tried.keys() - problem.free:
        tried[row] = [0]  # its bounds will set it
    combinations = np.array(list(product(*tried.values())), dtype=float).T
    grid = np.empty_like(combinations)
    grid[list(tried)] = combinations

    repeated = problem.each_repeated(grid.shape[1])
    grid = np.clip(np.tile(grid, problem.fits), repeated.lower, repeated.upper)
    by_scale = (problem.fits, -1, len(tried[LN_SCALE]))
    best_scale = evaluate(repeated, grid).nll.reshape(by_scale).argmin(axis=2)
    grid = grid.reshape(len(grid), *by_scale)
    return np.take_along_axis(grid, best_scale[None, ..., None], axis=3)[..., 0]
