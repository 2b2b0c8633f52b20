"""The von Bertalanffy curve by least squares.

Given K, length is a straight line in exp(−K·age). So the search is over K alone, and it needs no
starting values.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.season.growth.equations import Bertalanffy
from analysis.methods.season.growth.inputs import Sample
from analysis.stats.covariance import covariance, delta_se, dot
from analysis.stats.intervals import Interval, t_interval
from analysis.stats.special import fdtrc
from warehouse.errors import DataError

_SEARCHED = np.geomspace(1e-3, 300, 133)  # K × the span of ages
_MOST_AGES = 400


@dataclass(frozen=True)
class GroupMeans:
    """The mean of y, such as length, in groups of x, such as age."""

    x: Array
    mean: Array
    count: Array
    exact: bool  # each group is one value of x, not a band


@dataclass(frozen=True)
class CurveFit:
    """A fitted curve, and the mean lengths at age that it runs through."""

    curve: Bertalanffy
    by_age: GroupMeans
    covariance: Array  # of L∞, K and t₀
    sum_of_squares: float
    df: float
    residual: Array  # of each row

    @property
    def intervals(self) -> dict[str, Interval]:
        """The intervals of "linf", "k" and "t0"."""
        linf_se, k_se, t0_se = np.sqrt(np.diag(self.covariance))
        return {
            "linf": t_interval(self.curve.linf, linf_se, self.df),
            "k": t_interval(self.curve.k, k_se, self.df),
            "t0": t_interval(self.curve.t0, t0_se, self.df),
        }

    def length_interval(self, age: Array) -> Interval:
        """The interval of the curve's length at each `age`, by the delta method."""
        se = delta_se(self.curve.gradient(age), self.covariance)
        return t_interval(self.curve.length(age), se, self.df)


def group_means(sample: Sample, most: int) -> GroupMeans:
    """The mean y of a `sample` at each x or, if that has over `most` values, in as many bands."""
    x, y = sample.x, sample.y
    values = _few_values(x, most)
    exact = values is not None
    if values is not None:
        group = pd.Index(values).get_indexer(x)
    else:
        bands_per_unit = (most - 0.5) / np.ptp(x)
        group = ((x - x.min()) * bands_per_unit).astype(int)
        values = np.bincount(group, x) / np.maximum(np.bincount(group), 1)
    count = np.bincount(group, sample.count)
    occupied = count > 0
    mean = np.bincount(group, _counted(y, sample.count))[occupied] / count[occupied]
    return GroupMeans(values[occupied], mean, count[occupied], exact)


def _counted(values: Array, count: Array | None) -> Array:
    return values if count is None else values * count


def _few_values(x: Array, most: int) -> Array | None:
    """The distinct values in order, or None if there are too many."""
    if len(np.unique(x[: 4 * most])) > most:  # the first few usually settle it
        return None
    values = pd.unique(x)
    return np.sort(values) if len(values) <= most else None


def fit_curve(sample: Sample) -> CurveFit:
    """The least-squares curve through a `sample` of lengths at age, in any units."""
    age, length, count = sample.x, sample.y, sample.count
    by_age = group_means(sample, _MOST_AGES)
    if sample.observations < 4 or len(by_age.x) < 3:
        raise DataError(
            "A growth curve and its errors need 4 lengths or more, at 3 ages or more; "
            f"there are {sample.observations:g}, at {len(by_age.x)}. Load more sizes."
        )
    # Means weighted by their counts give the same curve as the animals themselves, and sooner.
    if by_age.exact:
        profile = _ProfileOfK(by_age.x, by_age.mean, by_age.count)
    else:
        profile = _ProfileOfK(age, length, count)
    k = _best_k(profile, by_age)
    line = profile.line(k)
    t0 = age.min() + np.log(line.to_grow / line.linf) / k
    curve = Bertalanffy(line.linf, k, t0)

    residual = length - curve.length(age)
    sum_of_squares = dot(_counted(residual, count), residual)
    df = sample.observations - 3
    if by_age.exact:
        jacobian = curve.gradient(by_age.x) * np.sqrt(by_age.count)[:, None]
    elif count is None:
        jacobian = curve.gradient(age)
    else:
        jacobian = curve.gradient(age) * np.sqrt(count)[:, None]
    matrix = covariance(jacobian, sum_of_squares / df)
    return CurveFit(curve, by_age, matrix, sum_of_squares, df, residual)


def lacks_the_young(by_age: GroupMeans) -> bool:
    """Whether even the youngest of the mean lengths `by_age` have done most of the growing seen."""
    line = np.polynomial.Polynomial.fit(by_age.x, by_age.mean, 1, w=np.sqrt(by_age.count))
    return bool(line(by_age.x[0]) > 0.7 * line(by_age.x[-1]))


def one_curve_p_value(pooled: CurveFit, separate: list[CurveFit]) -> float:
    """The F test of one `pooled` curve against `separate` ones for groups of the same animals."""
    sum_of_squares = sum(fit.sum_of_squares for fit in separate)
    df = sum(fit.df for fit in separate)
    extra_parameters = pooled.df - df
    gain = max(pooled.sum_of_squares - sum_of_squares, 0) / extra_parameters
    rounding = (1e-9 * pooled.curve.linf) ** 2
    variance = max(sum_of_squares / df, rounding)
    return fdtrc(extra_parameters, df, gain / variance)


@dataclass(frozen=True)
class _LineAtK:
    """length = linf − to_grow·exp(−K·(age − the youngest age))."""

    linf: float
    to_grow: float


class _ProfileOfK:
    """The least-squares fit at any K. `count` weights the points, if they are means."""

    def __init__(self, age: Array, length: Array, count: Array | None) -> None:
        self.since_youngest = age - age.min()
        self.mean_length = np.average(length, weights=count)
        self._count = count
        self._centred_length = length - self.mean_length
        # Scratch space for every K, as with many animals new arrays cost more than the sums.
        self._decay, self._centred_decay = np.empty((2, len(age)))

    def line(self, k: float) -> _LineAtK:
        """The regression of length on the decay, exp(−K·age), at this `k`."""
        decay = np.multiply(self.since_youngest, -k, out=self._decay)
        np.exp(decay, out=decay)
        mean_decay = np.average(decay, weights=self._count)
        centred = np.subtract(decay, mean_decay, out=self._centred_decay)
        to_grow = -self._sum(centred, self._centred_length) / self._sum(centred, centred)
        return _LineAtK(self.mean_length + to_grow * mean_decay, to_grow)

    def slope(self, k: float) -> float:
        """Half the slope of the sum of squares at `k`: −to_grow·Σ residual·age·decay."""
        to_grow = self.line(k).to_grow  # which leaves this K's decay in the scratch space
        age_decay = np.multiply(self._decay, self.since_youngest, out=self._decay)
        from_length = self._sum(self._centred_length, age_decay)
        from_line = to_grow * self._sum(self._centred_decay, age_decay)
        return -to_grow * (from_length + from_line)

    def _sum(self, a: Array, b: Array) -> float:
        if self._count is None:
            return dot(a, b)
        return dot(a * self._count, b)


def _best_k(profile: _ProfileOfK, by_age: GroupMeans) -> float:
    """The means place K to within a step or so of a grid; the search then uses every animal."""
    from scipy.optimize import brentq

    grid = _SEARCHED / profile.since_youngest.max()
    last = len(grid) - 1
    slope = cache(profile.slope)
    best = _best_on_grid(by_age, grid)

    # Widen the bracket until the sum of squares falls at one end and rises at the other.
    low = max(best - 1, 0)
    while low >= 0 and slope(grid[low]) >= 0:
        low -= 1
    high = min(best + 1, last)
    while high <= last and slope(grid[high]) <= 0:
        high += 1

    k_has_no_limit = best == last or high > last
    if k_has_no_limit or profile.line(grid[best]).to_grow <= 1e-9 * profile.mean_length:
        raise DataError(
            "Length does not rise steadily with age, so no growth rate can be fitted. "
            "Check the age and length columns, or load younger animals."
        )
    if low < 0 and lacks_the_young(by_age):
        raise DataError(
            f"From age {by_age.x[0]:g} to {by_age.x[-1]:g} the lengths change too little to show a "
            "curve. Load younger animals, to widen the range of ages."
        )
    if low < 0:
        raise DataError(
            "The lengths never level off, so L∞ has no finite estimate. Load older animals; "
            "for yield per recruit, load mean weights by period, which need no curve."
        )
    return brentq(slope, grid[low], grid[high], xtol=1e-11 * grid[low])


def _best_on_grid(by_age: GroupMeans, grid: Array) -> int:
    """The place of the K that explains most of the mean lengths. Of ties, it is the highest."""
    weight = by_age.count / by_age.count.sum()
    decay = np.exp(-np.outer(grid, by_age.x - by_age.x[0]))
    decay -= (decay @ weight)[:, None]
    explained = (decay @ (weight * by_age.mean)) ** 2 / (decay**2 @ weight)
    tied = explained >= explained.max() * (1 - 1e-13)
    return len(grid) - 1 - int(np.argmax(tied[::-1]))
