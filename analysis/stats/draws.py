"""Summaries of bootstrap replicates and simulated trajectories, which run along the last axis."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.stats.intervals import Interval


def percentile_interval(draws: Array) -> Interval:
    """The central 95% of `draws`, and their standard deviation.

    A replicate with any value that is not finite is left out whole. Fewer than two give no interval.
    """
    other_axes = tuple(range(draws.ndim - 1))
    finite = draws[..., np.isfinite(draws).all(axis=other_axes)]
    if finite.shape[-1] < 2:
        return Interval()
    lower, upper = np.quantile(finite, [0.025, 0.975], axis=-1)
    return Interval(lower, upper, se=finite.std(axis=-1, ddof=1))


def probability_se(probability: Array, draws: int) -> Array:
    """The Monte Carlo standard error of a `probability` that is a share of this many `draws`."""
    return np.sqrt(probability * (1 - probability) / draws)
