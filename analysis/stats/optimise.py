"""Minimisers: Levenberg-Marquardt for many fits at once, and a search along one parameter.

A bootstrap or a spread of starts is a thousand small fits, and a loop over scipy's minimisers
spends its time in Python. Here they step together as arrays, with a row for each fit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from analysis.contract.model import Array


@dataclass(frozen=True)
class Quadratic:
    """An objective near each fit's present parameters."""

    value: Array  # (fits,)
    gradient: Array  # (fits, parameters)
    curvature: Array  # (fits, parameters, parameters), with no negative eigenvalue

    @property
    def finite(self) -> Array:
        """Which fits a step can be taken from."""
        return np.isfinite(self.value) & np.isfinite(self.curvature).all(axis=(1, 2))

    def take(self, fits: Array) -> Quadratic:
        """A copy for some `fits`, given by their numbers or as a mask."""
        return Quadratic(self.value[fits], self.gradient[fits], self.curvature[fits])

    def minimum(self, ridge: Array) -> Array:
        """The step to the lowest point, once `ridge` is added to the curvature's diagonal."""
        damped = self.curvature + ridge[:, None, :] * np.eye(self.gradient.shape[1])
        return -np.linalg.solve(damped, self.gradient[..., None])[..., 0]

    def predicted_gain(self, step: Array) -> Array:
        """How far the objective would fall over `step`, if it were quadratic."""
        linear = (step * self.gradient).sum(axis=1)
        return -linear - 0.5 * np.einsum("fi,fij,fj->f", step, self.curvature, step)


# Given parameters (fits, parameters), and the numbers of the fits that they belong to.
Objective = Callable[[Array, Array], Quadratic]


class Damping(Protocol):
    """How steps are shortened. More damping gives a shorter step, nearer the steepest way down."""

    @property
    def first(self) -> float:
        """The damping of the first step."""

    @property
    def most(self) -> float:
        """The damping at which a fit can go no further."""

    def restrict(self, here: Quadratic, on_lower: Array, on_upper: Array) -> Quadratic:
        """The objective to step on, given masks of the parameters that are on each bound."""

    def remaining_gain(self, here: Quadratic, last_gain: Array) -> Array:
        """How much further each fit's objective is likely to fall, after its last step's gain."""

    def step(self, here: Quadratic, damping: Array) -> Array:
        """The change in each fit's parameters to try at this `damping`."""

    def adapt(self, damping: Array, accepted: Array, gain: Array, predicted: Array) -> Array:
        """The next damping, from whether a step was accepted, and its real and predicted gains."""


class Levenberg:
    """The same damping for every parameter, adapted as in Nielsen (1999). It suits logarithms."""

    first = 1e-4
    most = 1e8
    least = 1e-12

    def restrict(self, here: Quadratic, on_lower: Array, on_upper: Array) -> Quadratic:
        """Hold still each parameter that presses against its bound."""
        held = (on_lower & (here.gradient >= 0)) | (on_upper & (here.gradient <= 0))
        either_held = held[:, None] | held[:, :, None]
        gradient = np.where(held, 0, here.gradient)
        return Quadratic(here.value, gradient, np.where(either_held, 0, here.curvature))

    def remaining_gain(self, here: Quadratic, last_gain: Array) -> Array:
        """What a full Newton step would gain."""
        newton = self._damped(here, np.full(len(here.value), self.least))
        return -0.5 * (newton * here.gradient).sum(axis=1)

    def step(self, here: Quadratic, damping: Array) -> Array:
        """The damped step, shortened so that no parameter changes by more than 1."""
        step = self._damped(here, damping)
        return step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)

    def adapt(self, damping: Array, accepted: Array, gain: Array, predicted: Array) -> Array:
        """Damp less as the gain nears the predicted one, and eight times more after a failure."""
        agreement = np.minimum(gain / predicted, 1)
        after_success = np.maximum(0.2, 1 - (2 * agreement - 1) ** 3)
        return np.maximum(damping * np.where(accepted, after_success, 8), self.least)

    def _damped(self, here: Quadratic, damping: Array) -> Array:
        size = np.trace(here.curvature, axis1=1, axis2=2) + 1e-12
        return here.minimum((damping * size)[:, None])


@dataclass(frozen=True)
class Marquardt:
    """Damping in proportion to each parameter's curvature. It suits parameters in unlike units."""

    least_curvature: Array  # for each parameter, so that one with no effect is still damped
    first = 0.1
    most = 1e9
    least = 1e-9

    def restrict(self, here: Quadratic, on_lower: Array, on_upper: Array) -> Quadratic:
        """Hold nothing: a step is just cut off at the bounds."""
        return here

    def remaining_gain(self, here: Quadratic, last_gain: Array) -> Array:
        """The size of the last step's effect."""
        return np.where(np.isnan(last_gain), np.inf, np.abs(last_gain))

    def step(self, here: Quadratic, damping: Array) -> Array:
        """The damped step."""
        diagonal = np.einsum("fii->fi", here.curvature)
        return here.minimum(damping[:, None] * (diagonal + self.least_curvature))

    def adapt(self, damping: Array, accepted: Array, gain: Array, predicted: Array) -> Array:
        """Damp less after a success, and five times more after a failure."""
        return np.maximum(damping * np.where(accepted, 0.3, 5), self.least)


@dataclass(frozen=True)
class Minima:
    """Where each fit ended."""

    parameters: Array  # (fits, parameters)
    value: Array
    remaining_gain: Array  # how much lower it might yet go; infinite if it could not start


def levenberg_marquardt(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    *,
    rule: Damping,
    stop_gain: float,
    most_steps: int,
) -> Minima:
    """Minimise many objectives within bounds. No fit's path depends on another's.

    Args:
        objective: The value, gradient and curvature of the fits that are still going.
        start: The first parameters, (fits, parameters).
        lower: Their lower bounds, for all fits or for each.
        upper: Their upper bounds.
        rule: How to damp the steps.
        stop_gain: A fit stops when no more than this is left to gain, in the objective's unit.
        most_steps: Or after this many steps.
    """
    lower = np.broadcast_to(lower, start.shape)
    upper = np.broadcast_to(upper, start.shape)
    parameters = np.clip(start, lower, upper)
    fits = len(start)
    best = objective(parameters, np.arange(fits))
    damping = np.full(fits, rule.first)
    last_gain = np.full(fits, np.inf)
    remaining = np.full(fits, np.inf)

    going = np.flatnonzero(best.finite)
    for _ in range(most_steps):
        on_lower = parameters[going] <= lower[going]
        on_upper = parameters[going] >= upper[going]
        here = rule.restrict(best.take(going), on_lower, on_upper)
        remaining[going] = rule.remaining_gain(here, last_gain[going])
        unfinished = (remaining[going] > stop_gain) & (damping[going] < rule.most)
        going, here = going[unfinished], here.take(unfinished)
        if not len(going):
            break

        step = rule.step(here, damping[going])
        trial = np.clip(parameters[going] + step, lower[going], upper[going])
        tried = objective(trial, going)
        gain = here.value - tried.value
        accepted = (gain > 0) & tried.finite
        last_gain[going] = gain
        damping[going] = rule.adapt(damping[going], accepted, gain, here.predicted_gain(step))

        moved = going[accepted]
        parameters[moved] = trial[accepted]
        best.value[moved] = tried.value[accepted]
        best.gradient[moved] = tried.gradient[accepted]
        best.curvature[moved] = tried.curvature[accepted]
    return Minima(parameters, best.value, remaining)


@dataclass(frozen=True)
class GridMinimum:
    """The lowest point of a function of one parameter, and the grid from which it was found."""

    x: float
    value: float
    grid: Array
    on_grid: Array  # the function at each point of the grid


def minimise_from_grid(
    function: Callable[[float], float], grid: Array, tolerance: float
) -> GridMinimum:
    """Find the lowest point of a grid, and search between its neighbours by Brent's method.

    Args:
        function: Of one number. It may have several minima, if the grid can tell them apart.
        grid: Rising values, which also bound the search. The result is never quite on a bound.
        tolerance: How closely to find x, in its own unit.
    """
    from scipy.optimize import minimize_scalar

    on_grid = np.array([function(x) for x in grid])
    lowest = int(on_grid.argmin())
    neighbours = grid[max(lowest - 1, 0)], grid[min(lowest + 1, len(grid) - 1)]
    found = minimize_scalar(
        function, bounds=neighbours, method="bounded", options={"xatol": tolerance}
    )
    return GridMinimum(float(found.x), float(found.fun), grid, on_grid)
