"""The equations of Roel, Cochrane & Butterworth (1998), with their numbers in that paper.

    u  CPUE, in tonnes per unit of effort     q  catchability, per unit of effort
    B  biomass u/q, in tonnes                 I  immigration in a month that has any, in tonnes
    C  a month's catch, in tonnes             g  the net rate of loss, per year
    η  process error in u                     σ  its standard deviation

Months are numbered from 0, for January. docs/methods/jig.md gives the method in words.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.stats.special import log_ndtr, ndtri_exp

FLOOR = 0.05  # the least that a simulated CPUE can be, as a share of the month before
MOST_TAKEN = 0.95  # of the biomass, in one month
SPAWNING_MONTHS = (9, 10, 11)  # October to December, as in the paper


@dataclass(frozen=True)
class Parameters:
    """q, I and σ, with one value for each replicate, trajectory or g that was tried."""

    q: Array
    immigration: Array
    sigma: Array

    @property
    def possible(self) -> Array:
        """Which of them could describe a stock."""
        finite = np.isfinite(self.q + self.immigration + self.sigma)
        return finite & (self.q > 0) & (self.immigration > 0)

    def take(self, which: Array | slice) -> Parameters:
        """Some of them; `which` is a mask or a slice."""
        return Parameters(self.q[which], self.immigration[which], self.sigma[which])


@dataclass(frozen=True)
class Seasons:
    """What is taken as known about each of the twelve months."""

    g: Array
    pulse: Array  # 1 if the month starts with immigration, and otherwise 0
    spawning: tuple[int, ...] = SPAWNING_MONTHS

    @classmethod
    def of(
        cls,
        g: Sequence[float],
        immigration_months: Sequence[int],
        spawning_months: Sequence[int] = (10, 11, 12),
    ) -> Seasons:
        """From one or twelve values of `g`, and months that count January as 1."""
        pulse = np.isin(np.arange(1, 13), immigration_months)
        spawning = tuple(month - 1 for month in spawning_months)
        return cls(np.resize(np.asarray(g, float), 12), pulse.astype(float), spawning)

    @property
    def last_month(self) -> int:
        """That of the stock's year, which ends when spawning does."""
        return last_of_season(self.spawning)

    @property
    def survival(self) -> Array:
        """The share of an unfished biomass that is left when each month ends."""
        return monthly_survival(self.g)

    @property
    def unfished(self) -> Array:
        """The biomass as each month starts, without fishing or noise, in units of I.

        It solves B[m] = B[m−1]·survival[m−1] + pulse[m] for the twelve months together.
        """
        from_month_before = np.roll(np.diag(self.survival), 1, axis=0)
        return np.linalg.solve(np.eye(12) - from_month_before, self.pulse)

    @property
    def pristine(self) -> float:
        """Spawning biomass without fishing or noise, in units of I."""
        return float(self.unfished[list(self.spawning)].mean())


def last_of_season(months: Sequence[int]) -> int:
    """Which of a season's `months` has the longest break after it; the latest, if several do."""

    def break_after(month: int) -> int:
        return min((other - month - 1) % 12 for other in months)

    return max(months, key=lambda month: (break_after(month), month))


def monthly_survival(g: Array) -> Array:
    """The share that is left after a month of loss at the yearly rate `g`."""
    return np.exp(-g / 12)


# The fit


def expected_cpue(
    cpue: Array, catch: Array, survival: Array, pulse: Array, parameters: Parameters
) -> Array:
    """u[t] before process error: u[t−1]·exp(−g/12) + q·I·pulse[t] − q·C[t−1] (eq. 4).

    Args:
        cpue: u in the month before.
        catch: C in the month before.
        survival: exp(−g/12) in the month before.
        pulse: 1 if this month starts with immigration, and otherwise 0.
        parameters: q and I.
    """
    q = parameters.q
    return cpue * survival + q * parameters.immigration * pulse - q * catch


def least_squares(change: Array, pulse: Array, catch: Array) -> Parameters:
    """q, I and σ from eq. 4 written as change = q·I·pulse − q·catch + η (eqs 5 and 6).

    Centring the steps that have a pulse removes q·I, and leaves a line through the origin.

    Args:
        change: u[t] − u[t−1]·exp(−g/12), with a row for each step and a column for each fit.
        pulse: Whether each step ends in a month of immigration.
        catch: C[t−1], with a row for each step, and one column or one for each fit.
    """
    mean_change = change[pulse].mean(axis=0)
    mean_catch = catch[pulse].mean(axis=0)
    y = change - np.outer(pulse, mean_change)
    x = catch - np.outer(pulse, mean_catch)

    q = -(x * y).sum(axis=0) / (x * x).sum(axis=0)
    immigration = mean_change / q + mean_catch
    residual = y + q * x
    sigma = np.sqrt((residual**2).mean(axis=0))
    return Parameters(q, immigration, sigma)


# The bootstrap


def simulate_cpue(
    first: float, month: Array, effort: Array, seasons: Seasons, truth: Parameters, z: Array
) -> Array:
    """u by month and replicate, under known efforts (eqs 7 and 8).

    Args:
        first: u in the first month.
        month: The month of the year at each place in the series.
        effort: The effort at each place.
        seasons: g and the months of immigration.
        truth: One value each of q, I and σ.
        z: Standard normal, with a row for each month after the first and a column per replicate.
    """
    survival = seasons.survival[month]
    pulse = seasons.pulse[month]
    u = np.full((len(month), z.shape[1]), first)
    for t in range(1, len(month)):
        catch = u[t - 1] * effort[t - 1]
        expected = expected_cpue(u[t - 1], catch, survival[t - 1], pulse[t], truth)
        u[t] = redrawn(expected, truth.sigma, FLOOR * u[t - 1], z[t - 1])
    return u


def redrawn(mean: Array, sd: Array | float, least: Array, z: Array) -> Array:
    """`mean` + `sd`·`z`, as if the standard normal z were redrawn until that reached `least`.

    That is z's quantile of the truncated normal, so it needs no loop and no more random numbers.
    """
    with np.errstate(all="ignore"):
        log_chance_allowed = log_ndtr((mean - least) / sd)
        value = mean - sd * ndtri_exp(log_ndtr(-z) + log_chance_allowed)
    value = np.where(np.isfinite(value), value, mean)  # it is not finite when sd is 0
    return np.maximum(value, least)


# The projection (eqs 9 to 11), which follows B rather than u


def harvest_rate(effort: Array, q: Array) -> Array:
    """C/B: the share of the biomass that a month's `effort` takes at catchability `q` (eq. 10)."""
    return np.minimum(effort * q, MOST_TAKEN)


def immigration_share(spawning: Array, pristine: Array, threshold: float) -> Array:
    """The share of I and σ that remains in the year after a spawning season.

    Args:
        spawning: That season's mean biomass, in tonnes.
        pristine: Its equilibrium without fishing, in tonnes.
        threshold: The share of pristine under which immigration falls; 0 if it never does.
    """
    if threshold == 0:
        return np.ones_like(spawning)
    return np.minimum(spawning / (threshold * pristine), 1)


@dataclass(frozen=True)
class Step:
    """What takes each trajectory from the start of one month to the start of the next."""

    carried_over: Array  # exp(−g/12) − C/B, in the month that is left
    immigration: Array  # I·pulse, in the month that is reached
    sd: Array  # σ/q, which is the process error in tonnes
    share: Array  # from `immigration_share`
    z: Array  # standard normal


def next_biomass(biomass: Array, step: Step, *, redraw: bool) -> Array:
    """B a month on, in tonnes: eq. 4 over q, with its process error.

    Args:
        biomass: B now.
        step: The month's losses, immigration and noise.
        redraw: Whether an error that would take B under the floor is redrawn, or B stops there.
    """
    expected = biomass * step.carried_over + step.share * step.immigration
    sd = step.share * step.sd
    least = FLOOR * biomass
    if redraw:
        return redrawn(expected, sd, least, step.z)
    return np.maximum(expected + sd * step.z, least)


def unfloored(biomass: Array, step: Step) -> Array:
    """What `next_biomass` would make of this `biomass` and `step` with no floor, in tonnes."""
    return biomass * step.carried_over + step.share * (step.immigration + step.sd * step.z)


def advance_in_place(biomass: Array, step: Step, scratch: Array) -> None:
    """The fast form of `next_biomass` without redrawing. New arrays would double the time.

    Args:
        biomass: B now, which becomes B a month on.
        step: The month's losses, immigration and noise.
        scratch: Two arrays of the shape of `biomass`, which are overwritten.
    """
    least, added = scratch
    np.multiply(biomass, FLOOR, out=least)
    np.multiply(step.share, step.immigration + step.sd * step.z, out=added)
    biomass *= step.carried_over
    biomass += added
    np.maximum(biomass, least, out=biomass)
