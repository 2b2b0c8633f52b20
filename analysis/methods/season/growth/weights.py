"""The length-weight relation: ln W = ln a + b·ln L, by least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.growth.inputs import Sample
from analysis.stats.covariance import dot
from analysis.stats.intervals import Interval, t_interval
from analysis.stats.regression import varies
from warehouse.errors import DataError


@dataclass(frozen=True)
class WeightFit:
    """The line of ln weight on ln length, through their means."""

    b: float
    mean_log_length: float
    mean_log_weight: float
    spread: float  # Σ(ln length − its mean)², over the animals
    animals: float
    variance: float  # of one animal's ln weight about the line
    df: float
    residual: Array  # of each row

    @property
    def b_interval(self) -> Interval:
        """The interval of the exponent."""
        return t_interval(self.b, np.sqrt(self.variance / self.spread), self.df)

    def leverage(self, length: Array | float) -> Array:
        """The variance of the line at a `length`, as a share of that of one animal."""
        return 1 / self.animals + (np.log(length) - self.mean_log_length) ** 2 / self.spread

    def at(self, length: float) -> tuple[float, Interval]:
        """The weight at a `length`, and its interval. At a length of 1 it is a."""
        log_weight = self.mean_log_weight + self.b * (np.log(length) - self.mean_log_length)
        on_logs = t_interval(log_weight, np.sqrt(self.variance * self.leverage(length)), self.df)
        weight = float(np.exp(log_weight))
        return weight, Interval(np.exp(on_logs.lower), np.exp(on_logs.upper), weight * on_logs.se)


def fit_weights(sample: Sample) -> WeightFit:
    """The line through a `sample` of weights at length, in any units."""
    if sample.observations < 3 or not varies(sample.x):
        raise DataError(
            "The length-weight relation needs 3 weights, at different lengths. Load more."
        )
    count = np.ones(len(sample.x)) if sample.count is None else sample.count
    log_length, log_weight = np.log(sample.x), np.log(sample.y)
    mean_x = float(np.average(log_length, weights=count))
    mean_y = float(np.average(log_weight, weights=count))
    dx, dy = log_length - mean_x, log_weight - mean_y

    spread = dot(count * dx, dx)
    b = dot(count * dx, dy) / spread
    residual = dy - b * dx
    df = sample.observations - 2
    variance = dot(count * residual, residual) / df
    return WeightFit(b, mean_x, mean_y, spread, sample.animals, variance, df, residual)
