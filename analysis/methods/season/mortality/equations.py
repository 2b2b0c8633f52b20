"""Z from the fall in catch rate, Baranov's catch equation, and Pope's (1972) cohort analysis.

Every rate is instantaneous, and for one period.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.stats.intervals import Interval
from analysis.stats.regression import Line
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


def final_f_for(catch: Array, m: float, mean_f: float, chosen: Array) -> float | None:
    """The final F at which a cohort analysis has a given mean F, or None if there is none.

    Args:
        catch: In each period, in numbers.
        m: Natural mortality.
        mean_f: The mean F that is wanted.
        chosen: True in the periods that the mean covers.
    """
    from scipy.optimize import brentq

    def excess(final_f: float) -> float:
        f = cohort_analysis(catch, m, final_f).f
        return float(f[chosen].mean() - mean_f)

    if excess(_LEAST_FINAL_F) < 0 < excess(_MOST_FINAL_F):
        return brentq(excess, _LEAST_FINAL_F, _MOST_FINAL_F, xtol=1e-13)
    return None
