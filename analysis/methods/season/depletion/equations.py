"""A stock that is depleted by its catches. M is for one period, and a catch is taken in its middle.

    N[1] = N₀
    N[i+1] = N[i]·exp(−M) − C[i]·exp(−M/2) + pulse[i+1]
    catch rate = q·N[i]·exp(−M/2)

Leslie's method is this with no M and no pulses. DeLury's has the stock fall with effort instead.

The parameters are β = (q·N₀, q·pulses…, q, M). Catch rate is linear in all of these but M, so a fit
needs no starting values, and a season that shows no depletion ends at q ≤ 0 rather than running off
to an infinite stock. Every abundance is then a ratio with q below it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array

# Places in β.
ARRIVALS = slice(0, -2)  # q·N₀ and q·pulses
Q = -2
M = -1
LINEAR = slice(0, -1)  # all but M


def survivors(numbers: float, catch: float, m: float) -> float:
    """What is left of `numbers` after a period with this `catch` and natural mortality `m`."""
    return numbers * np.exp(-m) - catch * np.exp(-m / 2)


def mid_period(numbers: Array, m: float) -> Array:
    """The `numbers` at the start of a period, after half of its natural mortality `m`."""
    return numbers * np.exp(-m / 2)


def effort_to_mid_period(effort: Array) -> Array:
    """The `effort` before each period plus half its own. DeLury's ln catch rate falls by q × it."""
    return np.cumsum(effort) - effort / 2


@dataclass(frozen=True)
class Stock:
    """What is known of a stock's history. Its methods give q·N, which is a catch rate."""

    removed: Array  # the catch of every period
    arrivals: Array  # the positions of the first period and of each pulse, counted from 0

    def design(self, m: float) -> Array:
        """The matrix that takes β's linear part to q·N, at natural mortality `m`.

        It has a row for the start of each period, and one for the end of the last. N is the sum of
        what is left of each arrival (a column each) and of the effect of the catches (the last).
        """
        rows = len(self.removed) + 1
        since = np.arange(rows)[:, None] - self.arrivals
        from_arrivals = np.where(since >= 0, np.exp(-m * np.maximum(since, 0)), 0.0)
        from_catches = np.zeros(rows)
        for i, catch in enumerate(self.removed):
            from_catches[i + 1] = survivors(from_catches[i], catch, m)
        return np.column_stack([from_arrivals, from_catches])

    def fished(self, beta: Array) -> Array:
        """q·N at the start of each period, and after the last, for these parameters `beta`."""
        return self.design(beta[M]) @ beta[LINEAR]

    def final(self, beta: Array) -> Array:
        """q·N after the last period, for these parameters `beta`."""
        return self.fished(beta)[-1]

    def final_unfished(self, beta: Array) -> Array:
        """The same had nothing been caught. Escapement is `final` over this, at the same `beta`."""
        from_arrivals = self.design(beta[M])[-1, :-1]
        return from_arrivals @ beta[ARRIVALS]
