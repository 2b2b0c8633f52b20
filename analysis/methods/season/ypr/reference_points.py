"""Fmax, where the slope of yield in F is zero, and F0.1, where it is a tenth of that at F = 0."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.season.ypr.equations import biomass_fished

_SEARCHED = np.geomspace(1e-6, 20, 300)  # F
_HALVINGS = 24  # of a step or two of that grid, which leaves F good to eight digits


@dataclass(frozen=True)
class ReferencePoints:
    """Fishing mortalities (1/period), with one for each onset."""

    fmax: Array  # NaN where yield rises with F without end
    f01: Array


def reference_points(g: Array, m: float, onsets: Array) -> ReferencePoints:
    """Place Fmax and F0.1 on a grid of F, and refine them by bisection.

    Args:
        g: Growth in each period (1/period).
        m: Natural mortality (1/period).
        onsets: The positions of the periods in which fishing opens, counted from 0.
    """
    curves = (_SEARCHED * biomass_fished(g, m, _SEARCHED))[onsets]
    top = np.clip(curves.argmax(axis=1), 1, len(_SEARCHED) - 2)
    at_endless_f = np.maximum(curves[:, -1], 1)  # it catches the unit of biomass, and no more
    has_peak = curves.max(axis=1) > at_endless_f * (1 + 1e-9)

    slope_at_zero = biomass_fished(g, m, np.zeros(1))[onsets, 0]
    tenth = 0.1 * slope_at_zero
    first_under = (_slopes(g, m, _SEARCHED)[onsets] < tenth[:, None]).argmax(axis=1)

    # Both are where the slope falls to a given value, so one search serves: Fmax, then F0.1.
    rows = np.tile(onsets, 2)
    wanted = np.concatenate([np.zeros(len(onsets)), tenth])
    low = _SEARCHED[np.concatenate([top - 1, first_under - 1])]
    high = _SEARCHED[np.concatenate([top + 1, first_under])]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_steep = _slopes(g, m, middle)[rows, np.arange(len(rows))] > wanted
        low = np.where(too_steep, middle, low)
        high = np.where(too_steep, high, middle)
    fmax, f01 = np.split((low + high) / 2, 2)
    return ReferencePoints(
        fmax=np.where(has_peak, fmax, np.nan),
        f01=np.where(first_under > 0, f01, np.nan),
    )


def _slopes(g: Array, m: float, f: Array) -> Array:
    """Those of yield in F, by central differences: a row for every onset, a column for each F."""
    up = f * (1 + 1e-5)
    down = f * (1 - 1e-5)
    above, below = np.hsplit(biomass_fished(g, m, np.concatenate([up, down])), 2)
    return (up * above - down * below) / (up - down)
