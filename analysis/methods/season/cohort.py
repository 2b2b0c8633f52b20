"""Baranov's catch equation, and Pope's cohort analysis."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from analysis.contract.model import Array

_FINAL_F = (1e-7, 10.0)


def exploitation(f: float, m: float) -> float:
    """The share of a stock that is caught: u = F·(1 − exp(−Z))/Z."""
    return float(f * exprel(-(f + m)))


def f_for(u: float, m: float) -> float:
    """The F that catches the share u, which is below 1."""
    # There u is already passed: F/Z and 1 − exp(−Z) are each above √u.
    enough = 1 + max(m * np.sqrt(u) / (1 - np.sqrt(u)), -np.log1p(-np.sqrt(u)))
    return brentq(lambda f: exploitation(f, m) - u, 0, 2 * enough, xtol=1e-14)


def cohort_analysis(catch: Array, m: float, final_f: float) -> tuple[Array, Array]:
    """Numbers at the start of each period, and F in it (Pope 1972). `final_f` is that of the last catch."""
    last = int(np.flatnonzero(catch)[-1])
    n, f = np.zeros(len(catch)), np.zeros(len(catch))
    n[last], f[last] = catch[last] / exploitation(final_f, m), final_f
    n[last + 1 :] = n[last] * np.exp(-final_f - m * np.arange(1, len(catch) - last))
    for i in reversed(range(last)):
        n[i] = n[i + 1] * np.exp(m) + catch[i] * np.exp(m / 2)
        f[i] = np.log1p(catch[i] * np.exp(-m / 2) / n[i + 1])
    return n, f


def final_f_for(catch: Array, m: float, mean_f: float, chosen: Array) -> float | None:
    """The final F at which the chosen periods have this mean F, if there is one."""

    def excess(final_f: float) -> float:
        return float(cohort_analysis(catch, m, final_f)[1][chosen].mean() - mean_f)

    return (
        brentq(excess, *_FINAL_F, xtol=1e-13)
        if excess(_FINAL_F[0]) < 0 < excess(_FINAL_F[1])
        else None
    )
