"""Applies the equations to a calendar of months: the fit, its bootstrap and its profile over g."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array, Context
from analysis.methods.monthly import truncated
from analysis.methods.monthly.equations import (
    FLOOR,
    Parameters,
    Seasons,
    expected_cpue,
    monthly_survival,
    simulate_cpue,
)
from analysis.methods.monthly.months import Calendar
from analysis.methods.monthly.streams import BOOTSTRAP_STREAM
from analysis.stats.intervals import Interval
from analysis.stats.profiles import Profile, profile_on_grid
from warehouse.errors import DataError, FitError

_ROUNDING = 1e-9  # a relative difference that is too small to be real
_BATCH = 5000  # replicates at a time
_G_STEPS = 1200  # in the profile


def estimate(calendar: Calendar, seasons: Seasons, estimator: str = "least-squares") -> Parameters:
    """q, I and σ, fitted to the `calendar`'s steps by an `estimator`, given the `seasons`."""
    catch = calendar.catch[calendar.steps - 1]
    pulse = seasons.pulse[calendar.month[calendar.steps]] > 0
    contrast = np.abs(catch - pulse * catch[pulse].mean()).max()
    if contrast <= _ROUNDING * catch.max():
        raise DataError(
            "The catches do not vary, so catchability cannot be told from immigration. Load more "
            "months, or give --q, --immigration and --sigma."
        )
    best, _ = _fit(calendar, observed_steps(calendar, seasons), estimator)
    if np.isnan(best.sigma).any():
        raise FitError(
            "The truncated likelihood has no maximum for these months, as when most CPUEs are "
            "near zero and a few are large. Check those few, or use --estimator least-squares."
        )
    return best


def observed_steps(
    calendar: Calendar, seasons: Seasons, g_scale: Array | float = 1
) -> truncated.Steps:
    """The `calendar`'s own steps, with a column for each multiple `g_scale` of the `seasons`' g."""
    return _steps(calendar, seasons, calendar.cpue[:, None], calendar.catch[:, None], g_scale)


def _steps(
    calendar: Calendar, seasons: Seasons, cpue: Array, catch: Array, g_scale: Array | float = 1
) -> truncated.Steps:
    """A column for each of `cpue` and `catch`, or for each multiple of g in `g_scale`."""
    after = calendar.steps
    before = after - 1
    g = seasons.g[calendar.month[before], None] * g_scale
    left = cpue[before] * monthly_survival(g)
    # A CPUE that was seen under the floor would have no likelihood, so the floor gives way to it.
    floor = np.minimum(FLOOR * cpue[before], cpue[after])
    pulse = seasons.pulse[calendar.month[after]] > 0
    return truncated.Steps(cpue[after] - left, floor - left, catch[before], pulse)


def _fit(calendar: Calendar, steps: truncated.Steps, estimator: str) -> tuple[Parameters, Array]:
    """Each column's estimates and negative log-likelihood. An exact fit has nothing to truncate."""
    fits = steps.least_squares()
    rounding = least_real_error(calendar)
    if estimator == "truncated" and not (fits.sigma <= rounding).any():
        found = truncated.likeliest(steps)
        return found.parameters, found.nll
    # With σ at its best, the negative log-likelihood is n·ln σ and a constant.
    sigma = np.maximum(fits.sigma, rounding)
    return fits, len(steps.pulse) * np.log(sigma / sigma.min())


def profile_limits(calendar: Calendar, seasons: Seasons) -> dict[str, Interval]:
    """Limits of each parameter by name, from the truncated likelihood of the `calendar`.

    There are none if it has no maximum at a positive q and I, given the `seasons`.
    """
    steps = observed_steps(calendar, seasons)
    best, _ = _fit(calendar, steps, "truncated")
    if not best.possible.item():
        return {}
    if best.sigma.item() <= least_real_error(calendar):
        return {name: Interval(value.item(), value.item()) for name, value in vars(best).items()}
    return truncated.profile_limits(steps, best)


def reflected(sigma: float, replicates: Interval) -> Interval:
    """Limits of a least-squares `sigma` that has no profile, from those of its `replicates`.

    It is too small, and they are too small again by the same factor. So the truth is to the
    estimate as the estimate is to its replicates, and the limits are σ²/upper and σ²/lower.
    """
    return Interval(sigma**2 / replicates.upper, sigma**2 / replicates.lower, replicates.se)


def predict(
    calendar: Calendar, seasons: Seasons, best: Parameters, estimator: str = "least-squares"
) -> Array:
    """The CPUE that `best` expects at each of the `calendar`'s steps, from the month before.

    To the truncated `estimator`, the error has a mean above zero, which is included.
    """
    after = calendar.steps
    before = after - 1
    expected = expected_cpue(
        cpue=calendar.cpue[before],
        catch=calendar.catch[before],
        survival=seasons.survival[calendar.month[before]],
        pulse=seasons.pulse[calendar.month[after]],
        parameters=best,
    )
    if estimator == "truncated" and best.sigma.item() > least_real_error(calendar):
        alpha = (expected - FLOOR * calendar.cpue[before]) / best.sigma
        return expected + best.sigma * truncated.mean_error(alpha)
    return expected


def least_real_error(calendar: Calendar) -> float:
    """The σ, in the unit of the `calendar`'s CPUE, under which residuals are only rounding."""
    return _ROUNDING * calendar.cpue[calendar.usable].mean()


def bootstrap(
    calendar: Calendar,
    seasons: Seasons,
    best: Parameters,
    replicates: int,
    context: Context,
    estimator: str = "least-squares",
) -> Parameters:
    """Refit to series that are simulated under the observed efforts. None is discarded here.

    Args:
        calendar: Gives the efforts, the first usable CPUE, and the steps to fit.
        seasons: g and the months of immigration.
        best: The q, I and σ to simulate from.
        replicates: How many series.
        context: Gives the random numbers, and is told of progress.
        estimator: How each is refitted.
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
        steps = _steps(calendar, seasons, cpue, catch=cpue * effort[:, None])
        refits, _ = _fit(calendar, steps, estimator)
        fits.append(refits)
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


def profile_g(calendar: Calendar, seasons: Seasons, estimator: str = "least-squares") -> FitsOverG:
    """Refit the `calendar` from g = 0 to at least 12, and at least twice the g in `seasons`.

    Monthly values of g keep their proportions. The `estimator` gives the likelihood.
    """
    given = seasons.g.mean()
    hundredths_a_step = np.ceil(given / 6)
    g = np.union1d(np.arange(_G_STEPS + 1) * hundredths_a_step / 100, [given.round(12)])
    fits, nll = _fit(calendar, observed_steps(calendar, seasons, g / given), estimator)
    return FitsOverG(profile_on_grid(g, nll - nll.min()), fits)
