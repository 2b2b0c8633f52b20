"""The von Bertalanffy curve by least squares.

Given K, length is a straight line in exp(−K·age), so the search is over K alone and needs no starting values.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from analysis.contract import Array
from analysis.season.lines import covariance, spread_of
from warehouse.errors import DataError

_SEARCHED = np.geomspace(1e-3, 300, 133)  # K × the span of ages
_MOST_AGES = 400


@dataclass(frozen=True)
class Curve:
    linf: float
    k: float
    t0: float
    covariance: Array
    squares: float
    df: int

    @property
    def se(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    def length_se(self, age: Array) -> Array:
        return spread_of(_gradient(age, self.linf, self.k, self.t0), self.covariance)


@dataclass(frozen=True)
class AgeGroups:
    age: Array
    length: Array
    count: Array


def length_at(age: Array, linf: float, k: float, t0: float) -> Array:
    return -linf * np.expm1(-k * (age - t0))


def _gradient(age: Array, linf: float, k: float, t0: float) -> Array:
    left = np.exp(-k * (age - t0))
    return np.array([1 - left, linf * (age - t0) * left, -linf * k * left]).T


def by_age(age: Array, length: Array, most: int = _MOST_AGES) -> AgeGroups:
    """Mean length at each age or, if there are more than `most` ages, in that many bands."""
    ages = np.unique(age[: 20 * most])
    group = np.minimum(np.searchsorted(ages, age), len(ages) - 1) if len(ages) <= most else None
    if group is not None and not (ages[group] == age).all():
        ages, group = np.unique(age, return_inverse=True)
    if group is None or len(ages) > most:
        group = ((age - age.min()) * ((most - 0.5) / np.ptp(age))).astype(int)
        ages = np.bincount(group, age) / np.maximum(np.bincount(group), 1)
    count = np.bincount(group)
    held = count > 0
    return AgeGroups(ages[held], np.bincount(group, length)[held] / count[held], count[held])


def fit_curve(age: Array, length: Array, groups: AgeGroups) -> Curve:
    if len(age) < 4 or len(groups.age) < 3:
        raise DataError(
            "A growth curve and its errors need 4 lengths or more, at 3 ages or more; "
            f"there are {len(age)}, at {len(groups.age)}. Load more sizes."
        )
    youngest, mean = age.min(), length.mean()
    since, centred = age - youngest, length - mean

    def line(k: float) -> tuple[float, float, Array, Array]:
        """Length = L∞ − to_grow·left."""
        left = np.exp(-k * since)
        about = left - left.mean()
        to_grow = -(about @ centred) / (about @ about)
        return mean + to_grow * left.mean(), to_grow, left, centred + to_grow * about

    def slope(k: float) -> float:
        """Of the sum of squares, against K."""
        _, to_grow, left, residual = line(k)
        return float(-to_grow * (residual @ (since * left)))

    grid = _SEARCHED / since.max()
    place = _best_on_grid(groups, grid)
    # The groups place K to within a step or so; every animal then has its say.
    low, high = max(place - 1, 0), min(place + 1, len(grid) - 1)
    while low >= 0 and slope(grid[low]) >= 0:
        low -= 1
    while high < len(grid) and slope(grid[high]) <= 0:
        high += 1
    if place == len(grid) - 1 or high == len(grid) or line(grid[place])[1] <= 1e-9 * mean:
        raise DataError(
            "Length does not rise steadily with age, so no growth rate can be fitted. Check the age and length "
            "columns, or load younger animals."
        )
    if low < 0:
        raise DataError(
            "The lengths never level off, so L∞ has no finite estimate. Load older animals; "
            "for yield per recruit, load mean weights by period, which need no curve."
        )
    k = brentq(slope, grid[low], grid[high], xtol=1e-11 * grid[low])
    linf, to_grow, _, residual = line(k)
    t0, squares, df = youngest + np.log(to_grow / linf) / k, float(residual @ residual), len(age) - 3
    return Curve(linf, k, t0, covariance(_gradient(age, linf, k, t0), squares / df), squares, df)


def _best_on_grid(groups: AgeGroups, grid: Array) -> int:
    weight = groups.count / groups.count.sum()
    left = np.exp(-np.outer(grid, groups.age - groups.age[0]))
    left -= (left @ weight)[:, None]
    explained = (left @ (weight * groups.length)) ** 2 / (left**2 @ weight)
    return len(grid) - 1 - int(np.argmax(explained[::-1] >= explained.max() * (1 - 1e-13)))
