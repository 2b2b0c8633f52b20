"""Profile likelihoods of each free parameter and of MSY, and the intervals that they give."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.dynamics import LN_DEPLETION, LN_R, LN_SCALE, P, ln_msy_over_rk
from analysis.methods.production.likelihood import Problem, evaluate
from analysis.methods.production.optimise import from_starts, minimise
from analysis.methods.production.setup import K_BOUNDS, P_WITH_MSY, Setup
from analysis.stats.lines import t_95

_STANDARD_ERRORS = np.array([0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.2, 4.5])
_TO_BOUND = np.array([0.15, 0.4, 1.0])
_STOP_GAIN = 1e-7


@dataclass(frozen=True)
class Profile:
    name: str
    values: Array
    rise: Array  # in nll, above the best fit
    lower: float | None  # None where the data allow values right up to the bound
    upper: float | None


def cutoff(setup: Setup) -> float:
    """The rise in nll that bounds a 95% interval.

    From the F distribution, as σ is estimated from few points. It falls to the usual 1.92 as they grow.
    """
    return setup.observations / 2 * np.log1p(t_95(setup.freedom) ** 2 / setup.freedom)


def profiles(setup: Setup, theta: Array, nll: float) -> list[Profile]:
    problem = setup.problem
    found = _profile(
        setup, problem, theta, nll, {row: setup.parameter(row) for row in problem.free}
    )
    if LN_SCALE in problem.free and theta[P, 0] > P_WITH_MSY:
        lower, upper, start = problem.lower.copy(), problem.upper.copy(), theta.copy()
        start[LN_SCALE] += theta[LN_R] + ln_msy_over_rk(theta[P])
        lower[LN_SCALE] = min(np.log(1e-3), start[LN_SCALE, 0])
        upper[LN_SCALE] = max(np.log(K_BOUNDS[1] / 100), start[LN_SCALE, 0])
        lower[P] = np.maximum(lower[P], P_WITH_MSY)
        by_msy = replace(problem, lower=lower, upper=upper, scale_is_msy=True)
        found += _profile(setup, by_msy, start, nll, {LN_SCALE: "msy"})
    return found


def _held_at(problem: Problem, rows: Array, values: Array) -> Problem:
    """One fit for each value, with the parameter in its row held there."""
    lower, upper = (
        np.repeat(bound, len(values), axis=1) for bound in (problem.lower, problem.upper)
    )
    lower[rows, np.arange(len(values))] = upper[rows, np.arange(len(values))] = values
    return replace(problem, lower=lower, upper=upper)


def _profile(
    setup: Setup, problem: Problem, theta: Array, nll: float, names: dict[int, str]
) -> list[Profile]:
    if not names:
        return []
    free, limit = problem.free, cutoff(setup)
    curvature = evaluate(problem, theta, free).curvature[0]
    covariance = np.linalg.inv(curvature + (1e-10 * np.trace(curvature) + 1e-6) * np.eye(len(free)))
    # A ray is the points on one side of one parameter, outwards from the estimate to the bound.
    rays, starts = [], []
    for row in names:
        j = free.index(row)
        ridge = np.zeros((6, 1))
        ridge[free, 0] = covariance[j] / covariance[j, j]
        for bound in (problem.lower[row, 0], problem.upper[row, 0]):
            room = bound - theta[row, 0]
            near = (
                _STANDARD_ERRORS
                * min(np.sqrt(covariance[j, j]), abs(room) / 5, 0.6)
                * np.sign(room)
            )
            offsets = np.concatenate([[0], near, near[-1] + (room - near[-1]) * _TO_BOUND])
            rays.append((row, theta[row, 0] + offsets))
            along, roomy = theta + ridge * offsets, theta + np.eye(6)[:, [LN_SCALE]] + 0 * offsets
            starts.append(np.stack([along, theta + 0 * offsets, roomy], axis=2))
    rows, grid = np.array([row for row, _ in rays]), np.array([values for _, values in rays])
    held = _held_at(problem, np.repeat(rows, grid.shape[1]), grid.ravel())
    best, _ = from_starts(held, np.concatenate(starts, axis=1), _STOP_GAIN)
    rise, optima = (best.nll - nll).reshape(grid.shape), best.theta.reshape(6, *grid.shape)
    rise[:, 0] = 0

    # The interval ends after the outermost point that the data allow.
    last = grid.shape[1] - 1 - (rise < limit)[:, ::-1].argmax(axis=1)
    closed = np.flatnonzero(last < grid.shape[1] - 1)
    ends = np.full(len(rays), np.nan)
    if len(closed):
        sides = [(grid[closed, at], rise[closed, at]) for at in (last[closed], last[closed] + 1)]
        ends[closed] = _crossing(
            problem, rows[closed], optima[:, closed, last[closed]], sides, nll, limit
        )
    found = []
    for n, (row, name) in enumerate(names.items()):
        below, above = 2 * n, 2 * n + 1
        values = np.concatenate([grid[below, :0:-1], grid[above], ends[[below, above]]])
        if row in (LN_R, LN_SCALE, LN_DEPLETION):
            values = np.exp(values) * (setup.tonnes if row == LN_SCALE else 1)
        lower, upper = (None if np.isnan(end) else float(end) for end in values[-2:])
        found.append(
            Profile(
                name, values[:-2], np.concatenate([rise[below, :0:-1], rise[above]]), lower, upper
            )
        )
    return found


def _crossing(
    problem: Problem,
    rows: Array,
    start: Array,
    sides: list[tuple[Array, Array]],
    nll: float,
    limit: float,
) -> Array:
    """Where each profile reaches the limit, by false position on the root of the rise, which is nearly straight."""

    def excess(rise: Array) -> Array:
        return np.sqrt(np.clip(rise, 0, 4 * limit)) - np.sqrt(limit)

    (inside, f_in), (outside, f_out) = ((x, excess(rise)) for x, rise in sides)
    for _ in range(12):
        guess = inside - f_in * (outside - inside) / (f_out - f_in)
        fit = minimise(_held_at(problem, rows, guess), start, _STOP_GAIN)
        f = excess(fit.nll - nll)
        if np.abs(f).max() < 1e-5:
            break
        allowed = f < 0
        start = np.where(allowed, fit.theta, start)
        inside, f_in = np.where(allowed, guess, inside), np.where(allowed, f, f_in)
        outside, f_out = np.where(allowed, outside, guess), np.where(allowed, f_out, f)
    return guess
