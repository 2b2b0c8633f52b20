"""Profile likelihoods of each free parameter and of MSY. All their points are fitted together."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.assessment import Assessment
from analysis.methods.production.likelihood import Problem, evaluate
from analysis.methods.production.parameters import (
    K_BOUNDS,
    LEAST_P_WITH_MSY,
    LN_R,
    LN_SCALE,
    LOGGED,
    NAMES,
    P,
)
from analysis.methods.production.search import Optima, from_starts, minimise
from analysis.population.reference_points import ln_msy_over_rk
from analysis.stats.intervals import Interval
from analysis.stats.profiles import Profile, ProfilePoints, crossings, f_cutoff, outermost_allowed

# A profile's points lie so many standard errors out, and then these shares of the rest of the way.
_STANDARD_ERRORS = np.array([0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.2, 4.5])
_TOWARDS_BOUND = np.array([0.15, 0.4, 1.0])
_MSY_BOUNDS = (1e-3, K_BOUNDS[1] / 100)
_STOP_GAIN = 1e-7


def cutoff(assessment: Assessment) -> float:
    """The rise in nll that bounds this `assessment`'s 95% intervals."""
    return f_cutoff(assessment.observations, assessment.df)


def profiles(assessment: Assessment, best: Optima) -> dict[str, Profile]:
    """Profiles about the `best` fit, by the name of the estimate and in its unit."""
    problem = assessment.problem
    found = {}
    for row, profile in _profiles(problem, best, problem.free, cutoff(assessment)).items():
        found[NAMES[row]] = _in_own_unit(profile, row, assessment.largest_catch)

    if LN_SCALE in problem.free and best.theta[P, 0] > LEAST_P_WITH_MSY:
        by_msy, best_by_msy = _with_msy_as_scale(problem, best)
        profile = _profiles(by_msy, best_by_msy, [LN_SCALE], cutoff(assessment))[LN_SCALE]
        found["msy"] = _in_own_unit(profile, LN_SCALE, assessment.largest_catch)
    return found


def _with_msy_as_scale(problem: Problem, best: Optima) -> tuple[Problem, Optima]:
    """The same fit, with MSY as a parameter in place of K."""
    theta = best.theta.copy()
    theta[LN_SCALE] += theta[LN_R] + ln_msy_over_rk(theta[P])
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[LN_SCALE] = min(np.log(_MSY_BOUNDS[0]), theta[LN_SCALE, 0])
    upper[LN_SCALE] = max(np.log(_MSY_BOUNDS[1]), theta[LN_SCALE, 0])
    lower[P] = np.maximum(lower[P], LEAST_P_WITH_MSY)
    return replace(problem, lower=lower, upper=upper, scale_is_msy=True), replace(best, theta=theta)


def _in_own_unit(profile: Profile, row: int, largest_catch: float) -> Profile:
    if row not in LOGGED:
        return profile
    unit = largest_catch if row == LN_SCALE else 1
    limits = Interval(np.exp(profile.interval.lower), np.exp(profile.interval.upper))
    return Profile(np.exp(profile.values) * unit, profile.rise, limits.scaled(unit))


@dataclass(frozen=True)
class _Side:
    """The points on one side of one parameter, outwards from its estimate to its bound."""

    row: int
    values: Array
    starts: Array  # (parameters, points, starts)


def _profiles(problem: Problem, best: Optima, rows: list[int], limit: float) -> dict[int, Profile]:
    """The profiles of some rows of theta, on the optimiser's scale."""
    if not rows:
        return {}
    sides = _sides(problem, best.theta, rows)
    side_rows = np.array([side.row for side in sides])
    values = np.array([side.values for side in sides])  # (sides, points)
    starts = np.concatenate([side.starts for side in sides], axis=1)

    held = _held_at(problem, np.repeat(side_rows, values.shape[1]), values.ravel())
    refits = from_starts(held, starts, _STOP_GAIN).best
    rise = (refits.nll - best.nll[0]).reshape(values.shape)
    rise[:, 0] = 0  # the estimate itself

    # A side is closed if the data rule out its last point, which is the bound.
    last_allowed = outermost_allowed(rise, limit)
    closed = np.flatnonzero(last_allowed < values.shape[1] - 1)
    ends = np.full(len(sides), np.nan)
    if len(closed):
        inside = (closed, last_allowed[closed])
        outside = (closed, last_allowed[closed] + 1)
        start = refits.theta.reshape(-1, *values.shape)[:, *inside]
        ends[closed] = crossings(
            _Refitter(problem, side_rows[closed], start, float(best.nll[0]), limit).rise,
            ProfilePoints(values[inside], rise[inside]),
            ProfilePoints(values[outside], rise[outside]),
            limit,
        )

    found = {}
    for row in rows:
        below, above = np.flatnonzero(side_rows == row)
        found[row] = Profile(
            values=np.concatenate([values[below, :0:-1], values[above]]),
            rise=np.concatenate([rise[below, :0:-1], rise[above]]),
            interval=Interval(ends[below], ends[above]),
        )
    return found


def _sides(problem: Problem, theta: Array, rows: list[int]) -> list[_Side]:
    """The lower and then the upper side of each row, spaced by the curvature at the estimate."""
    free = problem.free
    curvature = evaluate(problem, theta, free).curvature[0]
    ridge = 1e-10 * np.trace(curvature) + 1e-6
    covariance = np.linalg.inv(curvature + ridge * np.eye(len(free)))
    larger_stock = theta.copy()
    larger_stock[LN_SCALE] += 1

    sides = []
    for row in rows:
        own = free.index(row)
        se = np.sqrt(covariance[own, own])
        # How the other parameters follow this one, along the likelihood's valley.
        valley = np.zeros_like(theta)
        valley[free, 0] = covariance[own] / covariance[own, own]
        for bound in (problem.lower[row, 0], problem.upper[row, 0]):
            offsets = _offsets(se, to_bound=bound - theta[row, 0])
            starts = np.broadcast_arrays(theta + valley * offsets, theta, larger_stock)
            sides.append(_Side(row, theta[row, 0] + offsets, np.stack(starts, axis=2)))
    return sides


def _offsets(se: float, to_bound: float) -> Array:
    spacing = min(se, abs(to_bound) / 5, 0.6)
    near = _STANDARD_ERRORS * spacing * np.sign(to_bound)
    far = near[-1] + (to_bound - near[-1]) * _TOWARDS_BOUND
    return np.concatenate([[0], near, far])


def _held_at(problem: Problem, rows: Array, values: Array) -> Problem:
    """One fit for each value, with the parameter in its row held there."""
    fits = np.arange(len(values))
    lower = np.repeat(problem.lower, len(values), axis=1)
    upper = np.repeat(problem.upper, len(values), axis=1)
    lower[rows, fits] = values
    upper[rows, fits] = values
    return replace(problem, lower=lower, upper=upper)


@dataclass
class _Refitter:
    """Refits several profiles, each from the last of its fits that the data allowed."""

    problem: Problem
    rows: Array
    start: Array
    best_nll: float
    limit: float

    def rise(self, values: Array) -> Array:
        fit = minimise(_held_at(self.problem, self.rows, values), self.start, _STOP_GAIN)
        rise = fit.nll - self.best_nll
        self.start = np.where(rise < self.limit, fit.theta, self.start)
        return rise
