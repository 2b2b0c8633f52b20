"""Z from the fall in catch rate, Baranov's catch equation, and Pope's (1972) cohort analysis.

Every rate is instantaneous, and for one period.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.stats.intervals import Interval
from analysis.stats.regression import Line, fit_line
from analysis.stats.special import exprel  # (eˣ − 1)/x, and 1 at zero

_LEAST_FINAL_F = 1e-7
_MOST_FINAL_F = 10.0


def total_mortality(decline: Line) -> tuple[float, Interval]:
    """Z and its interval: minus the slope of the `decline` of ln(catch rate) by period."""
    slope = decline.slope_interval
    return -decline.slope, Interval(lower=-slope.upper, upper=-slope.lower, se=slope.se)


def natural_mortality(z: float, mean_f: float) -> float:
    """M = Z − mean F, where `z` and `mean_f` cover the same periods."""
    return z - mean_f


def to_mid_period(amount: Array) -> Array:
    """The sum of an `amount`, such as F, over the periods before each and half of its own."""
    return np.cumsum(amount) - amount / 2


def unfished_decline(periods: Array, log_rate: Array, cumulative_f: Array) -> Line:
    """The line whose slope is −M: ln(catch rate) + F so far = ln(q·N₀) − M·period.

    Z − mean F is M only if F is steady, as a slope gives most weight to the middle periods, and a
    mean weighs all alike. This holds for any F. It is by least squares, as periods have no error.

    Args:
        periods: Those with a catch rate.
        log_rate: ln(catch rate) in each.
        cumulative_f: F to the middle of each.
    """
    return fit_line(periods, log_rate + cumulative_f, "ols")


def exploitation(f: float, m: float) -> float:
    """The share of a stock that is caught, u = F·(1 − exp(−Z))/Z, where Z = `f` + `m`."""
    return float(f * exprel(-(f + m)))


@dataclass(frozen=True)
class Cohort:
    """A stock through the season."""

    numbers: Array  # at the start of each period, in the unit of the catch
    f: Array


def cohort_analysis(catch: Array, m: float, final_f: float) -> Cohort:
    """Work back from the last catch, by N[i] = N[i+1]·exp(M) + C[i]·exp(M/2).

    Args:
        catch: In each period, in numbers.
        m: Natural mortality.
        final_f: F in the last period that has a catch.
    """
    numbers = np.zeros(len(catch))
    f = np.zeros(len(catch))
    last = int(np.flatnonzero(catch)[-1])
    numbers[last] = catch[last] / exploitation(final_f, m)
    f[last] = final_f

    for i in reversed(range(last)):
        numbers[i] = numbers[i + 1] * np.exp(m) + catch[i] * np.exp(m / 2)
        # F = ln(N[i]/N[i+1]) − M, arranged so that no catch gives exactly zero.
        f[i] = np.log1p(catch[i] * np.exp(-m / 2) / numbers[i + 1])

    periods_after = np.arange(1, len(catch) - last)
    numbers[last + 1 :] = numbers[last] * np.exp(-final_f - m * periods_after)
    return Cohort(numbers, f)


def catches_of(cohort: Cohort, m: float) -> Array:
    """The catches from which `cohort_analysis` made this `cohort`, at natural mortality `m`."""
    catch = cohort.numbers * -np.expm1(-cohort.f) * np.exp(-m / 2)
    last = int(np.flatnonzero(cohort.f)[-1])
    catch[last] = cohort.numbers[last] * exploitation(cohort.f[last], m)
    return catch


def final_f_for(catch: Array, m: float, implied_m: Callable[[Array], float]) -> float | None:
    """The final F at which a cohort analysis agrees with the catch rates, or None if there is none.

    Args:
        catch: In each period, in numbers.
        m: Natural mortality.
        implied_m: What is left of Z, given the F of each period.
    """
    from scipy.optimize import brentq

    def excess(final_f: float) -> float:
        return m - implied_m(cohort_analysis(catch, m, final_f).f)

    if excess(_LEAST_FINAL_F) < 0 < excess(_MOST_FINAL_F):
        return brentq(excess, _LEAST_FINAL_F, _MOST_FINAL_F, xtol=1e-13)
    return None
