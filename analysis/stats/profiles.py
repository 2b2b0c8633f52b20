"""Intervals from profile likelihoods.

A profile's rise is the negative log-likelihood with one parameter held at a value and the others
at their best, less that of the best fit. The interval reaches to the outermost values whose rise is
within the cutoff, so it spans any second optimum that the data allow.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.stats.intervals import Interval, t_95

# Half the 95% point of chi-squared with one degree of freedom.
CHI_SQUARED_CUTOFF = 3.841458820694124 / 2


def f_cutoff(observations: int, df: int) -> float:
    """The rise that bounds a 95% interval when σ rests on few points. With many it is 1.92.

    Args:
        observations: How many were fitted.
        df: That count, less the parameters other than σ.
    """
    return observations / 2 * np.log1p(t_95(df) ** 2 / df)


@dataclass(frozen=True)
class Profile:
    """A parameter's profile at some values, and its interval. An open side's limit is NaN."""

    values: Array
    rise: Array
    interval: Interval


def profile_on_grid(values: Array, rise: Array, cutoff: float = CHI_SQUARED_CUTOFF) -> Profile:
    """A profile whose limits are points of a fine grid. A side that reaches the grid's end is open.

    Args:
        values: Of the parameter, rising.
        rise: At each value.
        cutoff: The greatest rise within the interval.
    """
    allowed = np.flatnonzero(rise <= cutoff)
    last = len(values) - 1
    lower, upper = (float(values[end]) if 0 < end < last else np.nan for end in allowed[[0, -1]])
    return Profile(values, rise, Interval(lower, upper))


def profile_interval(
    rise: Callable[[float], float],
    best: float,
    grid: Array,
    cutoff: float = CHI_SQUARED_CUTOFF,
    *,
    on_grid: Array | None = None,
) -> Interval:
    """The exact limits of a profile that is cheap to compute. A side beyond the grid is open.

    Args:
        rise: At any value of the parameter. A deviance will do, with a cutoff on its scale.
        best: The estimate.
        grid: Rising values, between which the limits are looked for.
        cutoff: The greatest rise within the interval.
        on_grid: `rise` at each point of the grid, if the search for the estimate has found it.
    """
    from scipy.optimize import brentq

    def crossing(inside: float, beyond: Array) -> float:
        if not len(beyond):
            return np.nan
        return brentq(lambda value: rise(value) - cutoff, inside, beyond[0])

    if on_grid is None:
        on_grid = np.array([rise(value) for value in grid])
    allowed = [best, *grid[on_grid <= cutoff]]
    lowest, highest = min(allowed), max(allowed)
    return Interval(
        lower=crossing(lowest, grid[grid < lowest][::-1]),
        upper=crossing(highest, grid[grid > highest]),
    )


def outermost_allowed(rise: Array, cutoff: float) -> Array:
    """The last place under `cutoff` in each row of `rise`, which runs out from an estimate."""
    return rise.shape[1] - 1 - (rise < cutoff)[:, ::-1].argmax(axis=1)


@dataclass(frozen=True)
class ProfilePoints:
    """One value on each of several profiles, and its rise."""

    value: Array
    rise: Array


def crossings(
    rise: Callable[[Array], Array], inside: ProfilePoints, outside: ProfilePoints, cutoff: float
) -> Array:
    """Where each of several costly profiles reaches the cutoff, found together in a few refits.

    The method is false position on the square root of the rise, which is nearly a straight line.

    Args:
        rise: Given a value on each profile, refits them all.
        inside: A point on each that is under the cutoff.
        outside: One that is over it.
        cutoff: The greatest rise within an interval.
    """

    def excess(rises: Array) -> Array:
        return np.sqrt(np.clip(rises, 0, 4 * cutoff)) - np.sqrt(cutoff)

    near, near_excess = inside.value, excess(inside.rise)
    far, far_excess = outside.value, excess(outside.rise)
    for _ in range(12):
        guess = near - near_excess * (far - near) / (far_excess - near_excess)
        guess_excess = excess(rise(guess))
        if np.abs(guess_excess).max() < 1e-5:
            break
        allowed = guess_excess < 0
        near = np.where(allowed, guess, near)
        near_excess = np.where(allowed, guess_excess, near_excess)
        far = np.where(allowed, far, guess)
        far_excess = np.where(allowed, far_excess, guess_excess)
    return guess
