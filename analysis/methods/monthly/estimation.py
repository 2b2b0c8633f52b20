"""Applies the equations to a calendar of months: the fit, its bootstrap and its profile over g."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array, Context
from analysis.methods.monthly.equations import (
    Parameters,
    Seasons,
    expected_cpue,
    least_squares,
    monthly_survival,
    simulate_cpue,
)
from analysis.methods.monthly.months import Calendar
from analysis.methods.monthly.streams import BOOTSTRAP_STREAM
from analysis.stats.profiles import Profile, profile_on_grid
from warehouse.errors import DataError

_ROUNDING = 1e-9  # a relative difference that is too small to be real
_BATCH = 5000  # replicates at a time
_G_STEPS = 1200  # in the profile


def estimate(calendar: Calendar, seasons: Seasons) -> Parameters:
    """q, I and σ, fitted to the `calendar`'s steps, given the g and pulses of `seasons`."""
    catch = calendar.catch[calendar.steps - 1]
    pulse = seasons.pulse[calendar.month[calendar.steps]] > 0
    contrast = np.abs(catch - pulse * catch[pulse].mean()).max()
    if contrast <= _ROUNDING * catch.max():
        raise DataError(
            "The catches do not vary, so catchability cannot be told from immigration. Load more "
            "months, or give --q, --immigration and --sigma."
        )
    return _fit_steps(calendar, seasons, calendar.cpue[:, None], calendar.catch[:, None])


def _fit_steps(
    calendar: Calendar, seasons: Seasons, cpue: Array, catch: Array, g_scale: Array | float = 1
) -> Parameters:
    """A fit for each column of `cpue` and `catch`, or for each multiple of g in `g_scale`."""
    after = calendar.steps
    before = after - 1
    g = seasons.g[calendar.month[before], None] * g_scale
    change = cpue[after] - cpue[before] * monthly_survival(g)
    pulse = seasons.pulse[calendar.month[after]] > 0
    return least_squares(change, pulse, catch[before])


def predict(calendar: Calendar, seasons: Seasons, best: Parameters) -> Array:
    """The CPUE that `best` expects at each of the `calendar`'s steps, from the month before."""
    after = calendar.steps
    before = after - 1
    return expected_cpue(
        cpue=calendar.cpue[before],
        catch=calendar.catch[before],
        survival=seasons.survival[calendar.month[before]],
        pulse=seasons.pulse[calendar.month[after]],
        parameters=best,
    )


def least_real_error(calendar: Calendar) -> float:
    """The σ, in the unit of the `calendar`'s CPUE, under which residuals are only rounding."""
    return _ROUNDING * calendar.cpue[calendar.usable].mean()


def bootstrap(
    calendar: Calendar, seasons: Seasons, best: Parameters, replicates: int, context: Context
) -> Parameters:
    """Refit to series that are simulated under the observed efforts. None is discarded here.

    Args:
        calendar: Gives the efforts, the first usable CPUE, and the steps to fit.
        seasons: g and the months of immigration.
        best: The q, I and σ to simulate from.
        replicates: How many series.
        context: Gives the random numbers, and is told of progress.
    """
    first = int(calendar.usable.argmax())
    effort = np.nan_to_num(calendar.fishing_effort)
    months = len(effort)
    random = context.random(BOOTSTRAP_STREAM)
    fits = []
    for done in range(0, replicates, _BATCH):
        context.progress("Bootstrapping", done / replicates)
        size = min(_BATCH, replicates - done)
        z = random.standard_normal((size, months - first - 1)).T
        cpue = np.full((months, size), np.nan)
        cpue[first:] = simulate_cpue(
            calendar.cpue[first], calendar.month[first:], effort[first:], seasons, best, z
        )
        fits.append(_fit_steps(calendar, seasons, cpue, catch=cpue * effort[:, None]))
    return Parameters(
        q=np.concatenate([fit.q for fit in fits]),
        immigration=np.concatenate([fit.immigration for fit in fits]),
        sigma=np.concatenate([fit.sigma for fit in fits]),
    )


@dataclass(frozen=True)
class FitsOverG:
    """The likelihood profile of g's yearly mean, and the fit at each of its values."""

    profile: Profile
    fits: Parameters

    @property
    def best_g(self) -> float:
        """The likeliest of the values tried, per year."""
        return float(self.profile.values[self.profile.rise.argmin()])


def profile_g(calendar: Calendar, seasons: Seasons) -> FitsOverG:
    """Refit the `calendar` from g = 0 to at least 12, and at least twice the g in `seasons`.

    Monthly values of g keep their proportions.
    """
    given = seasons.g.mean()
    hundredths_a_step = np.ceil(given / 6)
    g = np.union1d(np.arange(_G_STEPS + 1) * hundredths_a_step / 100, [given.round(12)])
    fits = _fit_steps(
        calendar, seasons, calendar.cpue[:, None], calendar.catch[:, None], g_scale=g / given
    )
    # With σ at its best, the negative log-likelihood is n·ln σ and a constant.
    sigma = np.maximum(fits.sigma, least_real_error(calendar))
    rise = len(calendar.steps) * np.log(sigma / sigma.min())
    return FitsOverG(profile_on_grid(g, rise), fits)
