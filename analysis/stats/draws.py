"""Summaries of bootstrap replicates and simulated trajectories, which run along the last axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.contract.model import Array
from analysis.stats.intervals import Interval


def percentile_interval(draws: Array) -> Interval:
    """The central 95% of `draws`, and their standard deviation.

    A replicate with any value that is not finite is left out. Fewer than two give no interval.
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


@dataclass(frozen=True)
class Summary:
    """A statistic of each row of some draws, with its interval if it has one."""

    value: Array
    interval: Interval = field(default_factory=Interval)

    def take(self, rows: Any) -> Summary:
        """The summary of some `rows`, given as an index, a slice or a mask."""
        return Summary(self.value[rows], self.interval.take(rows))


def join_summaries(summaries: Sequence[Summary]) -> Summary:
    """The rows of several `summaries` of one statistic, one after another."""
    columns = [
        np.broadcast_arrays(each.value, each.interval.lower, each.interval.upper, each.interval.se)
        for each in summaries
    ]
    value, lower, upper, se = np.concatenate(columns, axis=1)
    return Summary(value, Interval(lower, upper, se))


def quantiles(draws: Array, levels: Sequence[float]) -> list[Array]:
    """np.quantile of `draws` at `levels` from 0 to 1, but several times quicker, by one sort."""
    ordered = np.sort(draws)
    last = draws.shape[-1] - 1
    found = []
    for level in levels:
        place, fraction = divmod(level * last, 1)
        below = ordered[..., int(place)]
        above = ordered[..., min(int(place) + 1, last)]
        found.append(below + fraction * (above - below))
    return found


def median_with_range(draws: Array) -> Summary:
    """The median of each row of `draws`, with limits that hold the central 95% of the row."""
    median, lower, upper = quantiles(draws, [0.5, 0.025, 0.975])
    return Summary(median, Interval(lower, upper))


def monte_carlo_se(values: Array, parameter_draws: int) -> Array:
    """The standard error of the mean of trajectories that use some parameter draws in turn.

    Those that share a draw are not independent, so each draw's are taken as one cluster. With one
    trajectory to a draw, this is `probability_se` for a share.

    Args:
        values: A row for each case, and a column for each trajectory.
        parameter_draws: After this many trajectories, the draws start again.
    """
    cases, trajectories = values.shape
    centred = values - values.mean(axis=-1, keepdims=True)
    unused_in_last_round = -trajectories % parameter_draws
    padded = np.pad(centred, [(0, 0), (0, unused_in_last_round)])
    by_draw = padded.reshape(cases, -1, parameter_draws).sum(axis=1)
    return np.sqrt((by_draw**2).sum(axis=-1)) / trajectories


def share_with_error(happened: Array, parameter_draws: int) -> Summary:
    """The share of trajectories in which something happened, with its Monte Carlo error.

    The limits are Wilson's (1927), for the number of independent trajectories that would give the
    same error. They stay apart at shares of 0 and 1, where the error is zero.

    Args:
        happened: True or false, with a row for each case and a column for each trajectory.
        parameter_draws: After this many trajectories, the draws start again.
    """
    z = 1.959964
    p = happened.mean(axis=-1)
    se = monte_carlo_se(happened, parameter_draws)
    n = np.full_like(p, min(parameter_draws, happened.shape[-1]))
    np.divide(p * (1 - p), se**2, out=n, where=se > 1e-12)

    centre = p + z**2 / (2 * n)
    margin = z * np.sqrt(p * (1 - p) / n + (z / (2 * n)) ** 2)
    lower = (centre - margin) / (1 + z**2 / n)
    upper = (centre + margin) / (1 + z**2 / n)
    return Summary(p, Interval(np.clip(lower, 0, p), np.clip(upper, p, 1), se))
