"""The fall in catch rate, with the F of each period allowed for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.mortality.equations import to_mid_period, unfished_decline
from analysis.methods.season.periods.totals import Season
from analysis.stats.regression import Line


@dataclass(frozen=True)
class CatchRates:
    """Those of a season that are fitted."""

    season: Season
    used: Array  # true in their periods

    @property
    def periods(self) -> Array:
        """That of each."""
        return self.season.period[self.used]

    @property
    def log_rate(self) -> Array:
        """The logarithm of each."""
        return np.log(self.season.catch_rate[self.used])

    @property
    def span(self) -> Array:
        """True in every period from the first of them to the last."""
        return (self.season.period >= self.periods[0]) & (self.season.period <= self.periods[-1])

    def while_fished(self, amount: Array) -> Array:
        """An `amount` of F or effort by period, where a blank is zero if there is no catch."""
        idle = (self.season.removed == 0) | self.season.absent
        return np.where(~self.span | (np.isnan(amount) & idle), 0.0, amount)

    def so_far(self, amount: Array) -> Array:
        """An `amount` by period, added up to the middle of each of these; NaN after a blank."""
        return to_mid_period(self.while_fished(amount))[self.used]

    def without_fishing(self, f: Array) -> Line | None:
        """The line of slope −M, given the `f` of each period; None if one of those is unknown."""
        cumulative_f = self.so_far(f)
        if np.isnan(cumulative_f).any():
            return None
        return unfished_decline(self.periods, self.log_rate, cumulative_f)
