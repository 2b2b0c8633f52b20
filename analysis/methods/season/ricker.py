"""Ricker's (1975) yield per recruit: growth and mortality are constant within each period.

An onset is here a position in the season, counted from 0.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import exprel

from analysis.contract.model import Array

_SEARCHED = np.geomspace(1e-6, 20, 300)  # F


def growth_rates(weight: Array) -> Array:
    """G = ln(w[i+1]/w[i]), and 0 in the last period."""
    return np.append(np.diff(np.log(weight)), 0.0)


def _biomass_fished(g: Array, m: float, f: Array) -> Array:
    """Mean biomass summed over the periods fished, for a unit at the onset: a row an onset, a column an F.

    Working back from the end serves every onset in one pass.
    """
    x = g[:, None] - f - m
    total, left = exprel(x), np.exp(x)  # exprel is (eˣ − 1)/x, and 1 at zero
    for i in reversed(range(len(g) - 1)):
        total[i] += left[i] * total[i + 1]
    return total


def yields(g: Array, m: float, f: Array) -> Array:
    """Yield from a unit of biomass in the first period: a row an onset, a column an F."""
    at_onset = np.exp(np.cumsum(g - m) - (g - m))
    return at_onset[:, None] * f * _biomass_fished(g, m, f)


def reference_points(g: Array, m: float, onsets: Array) -> tuple[Array, Array]:
    """Fmax and F0.1 for each onset. Fmax is NaN where yield rises with F without end."""

    def slopes(f: Array) -> Array:
        up, down = f * (1 + 1e-5), f * (1 - 1e-5)
        above, below = np.hsplit(_biomass_fished(g, m, np.concatenate([up, down])), 2)
        return (up * above - down * below) / (up - down)

    curves = (_SEARCHED * _biomass_fished(g, m, _SEARCHED))[onsets]
    top = np.clip(curves.argmax(axis=1), 1, len(_SEARCHED) - 2)
    peaks = curves.max(axis=1) > np.maximum(curves[:, -1], 1) * (
        1 + 1e-9
    )  # an endless F catches the unit, no more
    tenth = 0.1 * _biomass_fished(g, m, np.zeros(1))[onsets, 0]
    under = (slopes(_SEARCHED)[onsets] < tenth[:, None]).argmax(axis=1)

    # Both are where the slope falls to a given value, so one search serves.
    rows, wanted = np.tile(onsets, 2), np.concatenate([np.zeros(len(onsets)), tenth])
    low, high = (
        _SEARCHED[np.concatenate([top - 1, under - 1])],
        _SEARCHED[np.concatenate([top + 1, under])],
    )
    fmax, f01 = np.split(
        _bisect(lambda f: slopes(f)[rows, np.arange(len(rows))] - wanted, low, high), 2
    )
    return np.where(peaks, fmax, np.nan), np.where(under > 0, f01, np.nan)


def _bisect(falling: Callable[[Array], Array], low: Array, high: Array) -> Array:
    for _ in range(24):
        middle = (low + high) / 2
        positive = falling(middle) > 0
        low, high = np.where(positive, middle, low), np.where(positive, high, middle)
    return (low + high) / 2
