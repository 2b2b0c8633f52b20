"""Chooses the catch rates to fit, and makes sure that they can determine the model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.depletion.equations import Stock
from analysis.methods.season.depletion.settings import DepletionSettings
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.periods.totals import Season
from analysis.methods.season.periods.wording import name_periods
from analysis.stats.regression import varies
from warehouse.errors import DataError


@dataclass(frozen=True)
class Observations:
    """A stock's catches, and the catch rates that measure it."""

    stock: Stock
    used: Array  # the positions of the periods that are fitted, counted from 0
    catch_rate: Array  # at those positions
    effort: Array  # likewise
    doubts: Doubts

    def take(self, places: Array) -> Observations:
        """Only the catch rates at these `places` among those fitted. Every catch still counts."""
        rates, effort = self.catch_rate[places], self.effort[places]
        return replace(self, used=self.used[places], catch_rate=rates, effort=effort)


def observations(season: Season, settings: DepletionSettings) -> Observations:
    """Every catch of the `season`, and the catch rates that the `settings` choose and can fit."""
    rate = season.catch_rate
    if (rate == 0).any() and not (rate > 0).any():
        raise DataError(
            "The catch is zero in every period with effort, so there is no fall in catch rate to "
            "measure. Check the catch column and --fleet, or refit once something is caught."
        )
    if not (rate > 0).any():
        raise DataError(
            "No period has both a catch and effort. "
            "Load them with: chokka load periods FILE --stock NAME"
        )
    removed, doubts = season.every_catch()
    chosen = season.among(settings.periods, "--periods")
    usable = rate > 0 if settings.on_logs else rate >= 0
    fished = (season.catch > 0) | (season.effort > 0)
    left_out = chosen & fished & ~usable
    if left_out.any():
        doubts["left_out"] = (
            f"The catch rate is zero or unknown in {name_periods(season.period[left_out])}, "
            "so it was not fitted; any catch still counts. "
            "Check those rows. --method open --errors normal fits zeros."
        )

    used = np.flatnonzero(chosen & usable)
    _require_enough_points(len(used), settings)
    caught_before = np.cumsum(np.append(0, removed))
    if not varies(caught_before[used]):
        raise DataError(
            "Nothing was caught between the first and last period fitted. Widen --periods."
        )
    first = season.period[0]
    _require_rates_about_pulses(season.period[used], first, settings.pulses)
    arrivals = np.array([first, *settings.pulses]) - first
    return Observations(Stock(removed, arrivals), used, rate[used], season.effort[used], doubts)


def _require_enough_points(points: int, settings: DepletionSettings) -> None:
    parameters = 2 + len(settings.pulses)
    if settings.estimates_m:
        parameters += 1
    if points <= parameters:
        raise DataError(
            f"There are too few points: this model needs a catch rate in {parameters + 1} periods, "
            f"and has {points}. Load more periods, widen --periods, or fit fewer --pulses."
        )


def _require_rates_about_pulses(fitted: Array, first: int, pulses: tuple[int, ...]) -> None:
    """Each pulse needs a fitted period since the arrival before it, and one before the next."""
    arrivals = [first, *pulses, np.inf]
    for number, pulse in enumerate(pulses, 1):
        before = (fitted >= arrivals[number - 1]) & (fitted < pulse)
        after = (fitted >= pulse) & (fitted < arrivals[number + 1])
        if not (before.any() and after.any()):
            raise DataError(
                f"--pulses {pulse}: a pulse needs a catch rate of its own, and one before it; "
                f"those fitted are in {name_periods(fitted)}. Move it or drop it."
            )


def effort_of_all_fleets(season: Season, observed: Observations) -> Array:
    """The effort behind the `observed` catches in every period of the `season`, for DeLury.

    The catch of other fleets counts as the effort that the measured ones would have needed for it.
    """
    removed = observed.stock.removed
    others_fished = removed > season.catch
    effort = np.where(others_fished, removed / season.catch_rate, season.effort)
    effort = np.where(np.isnan(effort) & (removed == 0), 0.0, effort)
    unknown = ~np.isfinite(effort) | ((effort == 0) & (removed > 0))
    last_fitted = observed.used[-1]
    if unknown[:last_fitted].any():
        raise DataError(
            "DeLury's method adds up effort, which is unknown in "
            f"{name_periods(season.period[unknown])}. Load it, or use --method leslie."
        )
    return effort
