"""Biomass through time, for many sets of parameters at once.

The last axis of every array runs over the sets. Parameters are the six rows of one array, in the order below.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array

LN_R, LN_SCALE, LN_DEPLETION, P, CATCHABILITY_FALL, PRODUCTIVITY_FALL = range(6)

# Below this share of K, biomass is held just above zero and the fit is penalised.
FLOOR = 1e-3


def surplus(b: Array, p: Array | float) -> Array:
    """Growth over r·B at depletion b: (1 − bᵖ)/p, which is 1 − b for Schaefer and −ln b for Fox."""
    ln_b = np.log(b)
    return np.where(p == 0, -ln_b, -np.expm1(p * ln_b) / np.where(p == 0, 1, p))


def ln_bmsy_over_k(p: Array) -> Array:
    """ln (p + 1)^(−1/p). NaN where p ≤ −1, as production then has no maximum."""
    safe = np.where(p > -1, p, np.nan)
    return np.where(p == 0, -1.0, -np.log1p(safe) / np.where(p == 0, 1, p))


def ln_msy_over_rk(p: Array) -> Array:
    return (p + 1) * ln_bmsy_over_k(p)


def ln_k(theta: Array, scale_is_msy: bool) -> Array:
    return (
        theta[LN_SCALE] - theta[LN_R] - ln_msy_over_rk(theta[P])
        if scale_is_msy
        else theta[LN_SCALE]
    )


def steps(years: Array, first: Array | int, last: int) -> Array:
    """How many yearly falls of a decline have happened by each year; one column for each `first`."""
    return np.clip(np.minimum(years, last)[:, None] - np.atleast_1d(first) + 1, 0, None).astype(
        float
    )


@dataclass(frozen=True)
class Path:
    """Biomass at the start of each year and after the last, with derivatives by the free parameters."""

    biomass: Array  # (years + 1, sets)
    slopes: Array  # (years + 1, free, sets)
    shortfall: Array  # how far below the floor the catches would have taken it, in floors
    shortfall_slopes: Array


def trajectory(
    theta: Array,
    catch: Array,
    productivity_steps: Array,
    scale_is_msy: bool = False,
    free: Sequence[int] = (),
) -> Path:
    """B[y+1] = B[y] + r·U[y]·B[y]·(1 − (B[y]/(K·U[y]))ᵖ)/p − C[y]; Butterworth & Glazer (2014), eq. 1."""
    years, sets, p = len(catch), theta.shape[1], theta[P]
    k, r = np.exp(ln_k(theta, scale_is_msy)), np.exp(theta[LN_R])
    schaefer = P not in free and bool((p == 1).all())
    seed = np.eye(6)[
        :, list(free), None
    ]  # seed[j] is the derivative of parameter j by each free one
    d_ln_k = seed[LN_SCALE]
    if scale_is_msy:
        by_p = (ln_msy_over_rk(p + 1e-6) - ln_msy_over_rk(p - 1e-6)) / 2e-6
        d_ln_k = d_ln_k - seed[LN_R] - by_p * seed[P]

    # The recursion is in b = B/K, so that nothing depends on the scale of the catch.
    b, d_b = np.empty((years + 1, sets)), np.empty((years + 1, len(free), sets))
    short, d_short = np.zeros_like(b), np.zeros_like(d_b)
    b[0] = np.exp(theta[LN_DEPLETION])
    d_b[0] = b[0] * seed[LN_DEPLETION]
    for y in range(years):
        fallen = productivity_steps[y]
        u = np.exp(-theta[PRODUCTIVITY_FALL] * fallen) if fallen.any() else None
        x, rate = (b[y], r) if u is None else (b[y] / u, r * u)
        share = 1 - x if schaefer else surplus(x, p)
        power = x if schaefer else 1 - p * share  # xᵖ
        growth, taken = rate * b[y] * share, catch[y] / k
        b[y + 1] = b[y] + growth - taken
        if free:
            d_b[y + 1] = (
                d_b[y] * (1 + rate * (share - power)) + growth * seed[LN_R] + taken * d_ln_k
            )
            if u is not None and PRODUCTIVITY_FALL in free:
                d_b[y + 1] -= fallen * (growth + rate * b[y] * power) * seed[PRODUCTIVITY_FALL]
            if P in free:
                ln_x, small = np.log(x), np.abs(p) < 1e-6
                by_p = np.where(
                    small, -(ln_x**2) / 2, -(power * ln_x + share) / np.where(small, 1, p)
                )
                d_b[y + 1] += rate * b[y] * by_p * seed[P]
        if (low := b[y + 1] < FLOOR).any():
            short[y + 1] = np.where(low, 1 - b[y + 1] / FLOOR, 0)
            d_short[y + 1] = d_b[y + 1] * (low / -FLOOR)
            d_b[y + 1] /= (1 + short[y + 1]) ** 2
            b[y + 1] = np.where(low, FLOOR / (1 + short[y + 1]), b[y + 1])
    return Path(b * k, (d_b + b[:, None] * d_ln_k) * k, short, d_short)
