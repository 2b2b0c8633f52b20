"""The von Bertalanffy curve by least squares.

Given K, length is a straight line in exp(−K·age), so the search is over K alone and needs no starting values.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from analysis.contract.model import Array
from analysis.stats.lines import covariance, dot, spread_of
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
    exact: bool  # each group is one age, not a band


def length_at(age: Array, linf: float, k: float, t0: float) -> Array:
    return -linf * np.expm1(-k * (age - t0))


def _gradient(age: Array, linf: float, k: float, t0: float) -> Array:
    gradient = np.empty((3, len(age)))
    since = np.subtract(age, t0, out=gradient[1])
    left = np.exp(-k * since, out=gradient[2])
    gradient[0] = 1 - left
    gradient[1] *= linf * left
    gradient[2] *= -linf * k
    return gradient.T


def by_age(age: Array, length: Array, most: int = _MOST_AGES) -> AgeGroups:
    """Mean length at each age or, if there are more than `most` ages, in that many bands."""
    if (
        exact := len(np.unique(age[: 4 * most])) <= most
        and len(ages := np.sort(pd.unique(age))) <= most
    ):
        group = pd.Index(ages).get_indexer(age)
    else:
        group = ((age - age.min()) * ((most - 0.5) / np.ptp(age))).astype(int)
        ages = np.bincount(group, age) / np.maximum(np.bincount(group), 1)
    count = np.bincount(group)
    held = count > 0
    return AgeGroups(ages[held], np.bincount(group, length)[held] / count[held], count[held], exact)


class _Lines:
    """The best line, length = L∞ − to_grow·left, at any K. `count` weights the points, if they are means."""

    def __init__(self, age: Array, length: Array, count: Array | None) -> None:
        self.since, self.count = age - age.min(), count
        self.mean = np.average(length, weights=count)
        self.centred = length - self.mean
        self.left, self.about = np.empty(
            (2, len(age))
        )  # used again at each K, as new arrays cost more than the sums

    def _sum(self, a: Array, b: Array) -> float:
        return dot(a if self.count is None else a * self.count, b)

    def at(self, k: float) -> tuple[float, float]:
        """L∞ and `to_grow`."""
        np.exp(np.multiply(self.since, -k, out=self.left), out=self.left)
        middle = np.average(self.left, weights=self.count)
        np.subtract(self.left, middle, out=self.about)
        to_grow = -self._sum(self.about, self.centred) / self._sum(self.about, self.about)
        return self.mean + to_grow * middle, to_grow

    def slope(self, k: float) -> float:
        """Of the sum of squares, against K."""
        to_grow = self.at(k)[1]
        self.left *= self.since
        return -to_grow * (
            self._sum(self.centred, self.left) + to_grow * self._sum(self.about, self.left)
        )


def fit_curve(age: Array, length: Array, groups: AgeGroups) -> Curve:
    if len(age) < 4 or len(groups.age) < 3:
        raise DataError(
            "A growth curve and its errors need 4 lengths or more, at 3 ages or more; "
            f"there are {len(age)}, at {len(groups.age)}. Load more sizes."
        )
    lines = (
        _Lines(groups.age, groups.length, groups.count)
        if groups.exact
        else _Lines(age, length, None)
    )
    k = _best_k(lines, groups)
    linf, to_grow = lines.at(k)
    t0 = age.min() + np.log(to_grow / linf) / k
    residual, df = length - length_at(age, linf, k, t0), len(age) - 3
    squares = dot(residual, residual)
    if groups.exact:
        jacobian = _gradient(groups.age, linf, k, t0) * np.sqrt(groups.count)[:, None]
    else:
        jacobian = _gradient(age, linf, k, t0)
    return Curve(linf, k, t0, covariance(jacobian, squares / df), squares, df)


def _best_k(lines: _Lines, groups: AgeGroups) -> float:
    grid, slope = _SEARCHED / lines.since.max(), cache(lines.slope)
    place = _best_on_grid(groups, grid)
    # The groups place K to within a step or so; every animal then has its say.
    low, high = max(place - 1, 0), min(place + 1, len(grid) - 1)
    while low >= 0 and slope(grid[low]) >= 0:
        low -= 1
    while high < len(grid) and slope(grid[high]) <= 0:
        high += 1
    if place == len(grid) - 1 or high == len(grid) or lines.at(grid[place])[1] <= 1e-9 * lines.mean:
        raise DataError(
            "Length does not rise steadily with age, so no growth rate can be fitted. Check the age and length "
            "columns, or load younger animals."
        )
    if low < 0:
        raise DataError(
            "The lengths never level off, so L∞ has no finite estimate. Load older animals; "
            "for yield per recruit, load mean weights by period, which need no curve."
        )
    return brentq(slope, grid[low], grid[high], xtol=1e-11 * grid[low])


def _best_on_grid(groups: AgeGroups, grid: Array) -> int:
    weight = groups.count / groups.count.sum()
    left = np.exp(-np.outer(grid, groups.age - groups.age[0]))
    left -= (left @ weight)[:, None]
    explained = (left @ (weight * groups.length)) ** 2 / (left**2 @ weight)
    return len(grid) - 1 - int(np.argmax(explained[::-1] >= explained.max() * (1 - 1e-13)))
