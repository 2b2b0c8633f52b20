"""Ricker's (1975) yield per recruit, as in Tables 3 and 4 of Hurley & Mohn (1979).

Growth G and the mortalities M and F are instantaneous rates for one period, and constant within it.
An onset is the position of the period in which fishing opens, counted from 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import exp, expm1

import numpy as np

from analysis.contract.model import Array
from analysis.stats.special import exprel  # (eˣ − 1)/x, and 1 at zero


def growth_rates(weight: Array) -> Array:
    """G = ln(w[i+1]/w[i]) from the mean `weight` in each period, and 0 in the last."""
    return np.append(np.diff(np.log(weight)), 0.0)


def season_yield(g: Sequence[float], m: float, f: float, onset: int) -> float:
    """The yield from a unit of biomass in the first period. `yields` is the fast form.

    Args:
        g: Growth in each period.
        m: Natural mortality.
        f: Fishing mortality, once fishing has opened.
        onset: When it opens.
    """
    biomass = 1.0
    caught = 0.0
    for period, growth in enumerate(g):
        fishing = f if period >= onset else 0.0
        x = growth - fishing - m
        mean_biomass = biomass * expm1(x) / x if x else biomass
        caught += fishing * mean_biomass
        biomass *= exp(x)
    return caught


def yields(g: Array, m: float, f: Array) -> Array:
    """`season_yield` at this `g` and `m`, with a row for every onset and a column for each `f`."""
    unfished_change = g - m
    biomass_at_onset = np.exp(np.cumsum(unfished_change) - unfished_change)
    return biomass_at_onset[:, None] * f * biomass_fished(g, m, f)


def biomass_fished(g: Array, m: float, f: Array) -> Array:
    """Mean biomass summed over the periods fished, for a unit of biomass at the onset.

    The arguments and the shape are those of `yields`. Working back from the last period serves
    every onset in one pass.
    """
    x = g[:, None] - f - m
    total = exprel(x)
    left = np.exp(x)
    for period in reversed(range(len(g) - 1)):
        total[period] += left[period] * total[period + 1]
    return total
