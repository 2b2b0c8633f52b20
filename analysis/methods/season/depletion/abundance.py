"""The stock that a fit implies. Each quantity is a ratio, and has Fieller's limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.depletion.equations import ARRIVALS, Q, Stock
from analysis.methods.season.depletion.estimation import DepletionFit, gradient
from analysis.stats.covariance import delta_covariance
from analysis.stats.intervals import Interval, ratio_interval


@dataclass(frozen=True)
class Estimate:
    """A number, or an array of them, with its interval."""

    value: Any
    interval: Interval

    def take(self, place: int) -> Estimate:
        """The number at this `place` in the array."""
        return Estimate(self.value[place], self.interval.take(place))


@dataclass(frozen=True)
class Abundance:
    """In the unit of the catch. With q ≤ 0 the stock would be negative, and all are NaN."""

    arrivals: Estimate  # N₀, and then each pulse
    numbers: Estimate  # at the start of each period, and after the last
    escapement: Estimate  # the final stock, as a fraction of what it would have been unfished


def abundance(fit: DepletionFit, stock: Stock) -> Abundance:
    """The size of the `stock` through the season, according to a `fit`."""
    arrivals = _ratio(fit, lambda beta: beta[ARRIVALS], lambda beta: beta[Q])
    numbers = _ratio(fit, stock.fished, lambda beta: beta[Q])
    escapement = _ratio(fit, stock.final, stock.final_unfished)
    if not np.isnan(escapement.value):
        upper = np.fmin(escapement.interval.upper, 1)  # 1 too where the data set no limit
        escapement = Estimate(escapement.value, replace(escapement.interval, upper=upper))
    return Abundance(arrivals, numbers, escapement)


def _ratio(
    fit: DepletionFit, top: Callable[[Array], Array], bottom: Callable[[Array], Array]
) -> Estimate:
    """The ratio of two functions of β. If it is positive, its lower limit is not below zero."""
    top_gradient = gradient(top, fit.beta)
    bottom_gradient = gradient(bottom, fit.beta)
    value = top(fit.beta) / bottom(fit.beta)
    interval = ratio_interval(
        top(fit.beta),
        bottom(fit.beta),
        top_variance=delta_covariance(top_gradient, top_gradient, fit.covariance),
        bottom_variance=delta_covariance(bottom_gradient, bottom_gradient, fit.covariance),
        covariance=delta_covariance(top_gradient, bottom_gradient, fit.covariance),
        df=fit.df,
    )
    if not fit.q > 0:
        return Estimate(value * np.nan, interval.scaled(np.nan))
    return Estimate(value, interval.clipped(lowest=np.where(value > 0, 0, -np.inf)))
