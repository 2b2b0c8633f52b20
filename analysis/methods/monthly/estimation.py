"""The process-error estimator, its parametric bootstrap and its profile over g."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array, Context
from analysis.methods.monthly.dynamics import BOOTSTRAP_STREAM, Seasons, simulate_cpue
from analysis.methods.monthly.months import Calendar
from warehouse.errors import DataError

PROFILE_CUTOFF = 1.920729  # half the 95% point of chi-squared with one degree of freedom
ROUNDING = 1e-9  # of the mean CPUE: residuals smaller than this are not error
_BATCH = 5000  # replicates at a time


@dataclass(frozen=True)
class Parameters:
    """One value for each replicate, or for each g that was tried."""

    q: Array
    immigration: Array
    sigma: Array

    @property
    def possible(self) -> Array:
        return (
            (self.q > 0)
            & (self.immigration > 0)
            & np.isfinite(self.q + self.immigration + self.sigma)
        )

    def take(self, which: Array | slice) -> Parameters:
        return Parameters(self.q[which], self.immigration[which], self.sigma[which])


def least_squares(change: Array, pulse: Array, catch: Array) -> Parameters:
    """Solve change = q·I·pulse − q·catch for each column (eqs 5 and 6), where change is u[t] − u[t−1]·exp(−g/12).

    `pulse` is true or false for each step. Centring the steps that have one removes q·I, and leaves a line
    through the origin.
    """
    mean_change, mean_catch = change[pulse].mean(axis=0), catch[pulse].mean(axis=0)
    y, x = change - np.outer(pulse, mean_change), catch - np.outer(pulse, mean_catch)
    q = -(x * y).sum(axis=0) / (x * x).sum(axis=0)
    return Parameters(q, mean_change / q + mean_catch, np.sqrt(((y + q * x) ** 2).mean(axis=0)))


def _fit(
    calendar: Calendar, seasons: Seasons, u: Array, catch: Array, g_scale: Array | float = 1
) -> Parameters:
    t, month = calendar.steps, calendar.month
    survival = np.exp(-seasons.g[month[t - 1], None] * g_scale / 12)
    return least_squares(u[t] - u[t - 1] * survival, seasons.pulse[month[t]] > 0, catch[t - 1])


def estimate(calendar: Calendar, seasons: Seasons) -> Parameters:
    catch, pulse = (
        calendar.catch[calendar.steps - 1],
        seasons.pulse[calendar.month[calendar.steps]] > 0,
    )
    if np.abs(catch - pulse * catch[pulse].mean()).max() <= ROUNDING * catch.max():
        raise DataError(
            "The catches do not vary, so catchability cannot be told from immigration. Load more months, or give "
            "--q, --immigration and --sigma."
        )
    return _fit(calendar, seasons, calendar.cpue[:, None], calendar.catch[:, None])


def predict(calendar: Calendar, seasons: Seasons, q: float, immigration: float) -> Array:
    """The CPUE of each step, from the observed CPUE and catch of the month before (eq. 4)."""
    t, month = calendar.steps, calendar.month
    left = calendar.cpue[t - 1] * seasons.survival[month[t - 1]]
    return left + q * immigration * seasons.pulse[month[t]] - q * calendar.catch[t - 1]


def bootstrap(
    calendar: Calendar, seasons: Seasons, best: Parameters, replicates: int, context: Context
) -> Parameters:
    """Refit to series simulated under the observed efforts, on the same steps. Impossible draws are still in."""
    first, effort = int(calendar.usable.argmax()), np.nan_to_num(calendar.fishing_effort)
    random, batches = context.random(BOOTSTRAP_STREAM), []
    truth = best.q[0], best.immigration[0], best.sigma[0]
    for done in range(0, replicates, _BATCH):
        context.progress("Bootstrapping", done / replicates)
        z = random.standard_normal((min(_BATCH, replicates - done), len(effort) - first - 1)).T
        u = np.full((len(effort), z.shape[1]), np.nan)
        u[first:] = simulate_cpue(
            calendar.cpue[first], calendar.month[first:], effort[first:], seasons, *truth, z
        )
        fit = _fit(calendar, seasons, u, u * effort[:, None])
        batches.append([fit.q, fit.immigration, fit.sigma])
    return Parameters(*np.concatenate(batches, axis=1))


@dataclass(frozen=True)
class Profile:
    """The fit at each yearly mean of g. Monthly values of g keep their proportions."""

    g: Array
    fits: Parameters
    rise: Array  # in negative log-likelihood, from the best of them

    @property
    def best(self) -> float:
        return float(self.g[self.rise.argmin()])

    @property
    def limits(self) -> tuple[float | None, float | None]:
        """The 95% interval. A side is None if it reaches the end of the values tried."""
        inside = np.flatnonzero(self.rise <= PROFILE_CUTOFF)
        low, high = (
            float(self.g[end]) if 0 < end < len(self.g) - 1 else None for end in inside[[0, -1]]
        )
        return low, high


def profile_g(calendar: Calendar, seasons: Seasons) -> Profile:
    given = seasons.g.mean()
    g = np.union1d(np.arange(1201) * np.ceil(given / 6) / 100, [given.round(12)])
    fits = _fit(calendar, seasons, calendar.cpue[:, None], calendar.catch[:, None], g / given)
    sigma = np.maximum(fits.sigma, ROUNDING * calendar.cpue[calendar.usable].mean())
    return Profile(g, fits, len(calendar.steps) * np.log(sigma / sigma.min()))
