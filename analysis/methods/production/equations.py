"""What Butterworth & Glazer (2014) add to surplus production: two declines, and the indices.

    B[y+1] = next_biomass(B[y], C[y], r·U[y], K·U[y], p)     eq. 1, from analysis/population/
    ln I[y] = ln(q·Z[y]·B[y]) + ε,   ε ~ N(0, σ²)            eq. 2

The last axis of every array runs over fits, so that a bootstrap's replicates are computed together.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.contract.model import Array

LEAST_VARIANCE = 1e-12  # keeps the likelihood finite when an index is fitted exactly

# Beside other indices, one with fewer values than this can be fitted almost exactly. Its σ would
# then go to zero and it would outweigh them all, so unless it has CVs its σ is at least the second.
SHORT_INDEX, SHORT_INDEX_SIGMA = 8, 0.1

_TINY = 1e-300  # in place of a total weight of zero, where a fit leaves a whole index out


def years_of_decline(years: Array, first: Array | int, last: int) -> Array:
    """How many years a decline from `first` to `last` has run by each of `years`.

    The result has a row for each year, and a column for each `first`.
    """
    run = np.minimum(years, last)[:, None] - np.atleast_1d(first) + 1
    return np.clip(run, 0, None).astype(float)


def catchability(mu: Any, declined: Any) -> Array:
    """Z, the share of q left after falling by `mu` of it a year for `declined` years."""
    return 1 - mu * declined


def productivity(delta: Any, declined: Any) -> Array:
    """U, the share of r and K left after `declined` years at the rate `delta`."""
    return np.exp(-delta * declined)


def recovered(z: Array, u: Array, remaining: Array) -> tuple[Array, Array]:
    """`z` and `u` when the share `remaining` of each decline is left. Each rises as it fell."""
    return 1 - (1 - z) * remaining, u**remaining


def within_year(at_start: Any, at_end: Any, timing: Any) -> Array:
    """The biomass that an index sees, once the fraction `timing` of its year has passed."""
    return (1 - timing) * at_start + timing * at_end


@dataclass(frozen=True)
class IndexFit:
    """The q and σ that make one index most likely, given the biomass."""

    ln_q: Array  # (fits,)
    extra_variance: Array  # σ², beyond what the CVs give
    weight: Array  # (observations, fits): 1 ÷ variance, or 0 where an observation is left out
    share: Array  # of the total weight, which is each observation's part in ln q
    ln_sd_total: Array  # Σ ln(standard deviation) over the observations


def fit_index(log_ratio: Array, used: Array, known_variance: Array, alone: bool) -> IndexFit:
    """ln q is the weighted mean of ln(I ÷ (Z·B)). Without CVs, σ² is the mean squared residual.

    The index's negative log-likelihood is `ln_sd_total` + ½·Σ weight·residual². Without CVs that is
    n·ln σ + n/2, which is eq. 3.

    Args:
        log_ratio: ln(I ÷ (Z·B)), for each observation and fit.
        used: 1, or 0 where a fit leaves an observation out.
        known_variance: ln(1 + CV²) of each observation, or zeros.
        alone: Whether it is the stock's only index.
    """
    extra = _extra_variance(log_ratio, used, known_variance)
    if not alone and not known_variance.any():
        is_short = used.sum(axis=0) < SHORT_INDEX
        extra = np.where(is_short, np.maximum(extra, SHORT_INDEX_SIGMA**2), extra)
    variance = known_variance + extra
    weight = used / variance
    share = weight / np.maximum(weight.sum(axis=0), _TINY)
    ln_q = (share * log_ratio).sum(axis=0)
    ln_sd_total = 0.5 * (used * np.log(variance)).sum(axis=0)
    return IndexFit(ln_q, extra, weight, share, ln_sd_total)


def _extra_variance(log_ratio: Array, used: Array, known: Array) -> Array:
    """The variance that, added to each observation's own, makes an index most likely."""
    count = np.maximum(used.sum(axis=0), 1)
    centred = log_ratio - (used * log_ratio).sum(axis=0) / count
    if not known.any():
        return np.maximum((used * centred**2).sum(axis=0) / count, LEAST_VARIANCE)

    # There is no closed form, so bisect in σ. No residual exceeds the range of them all.
    low = np.zeros(log_ratio.shape[1])
    high = 2 * np.abs(used * centred).max(axis=0)
    for _ in range(36):
        middle = (low + high) / 2
        weight = used / (known + middle**2 + LEAST_VARIANCE)
        ln_q = (weight * log_ratio).sum(axis=0) / np.maximum(weight.sum(axis=0), _TINY)
        residual = log_ratio - ln_q
        likelihood_rises = (weight * (weight * residual**2 - 1)).sum(axis=0) > 0
        low = np.where(likelihood_rises, middle, low)
        high = np.where(likelihood_rises, high, middle)
    return low**2 + LEAST_VARIANCE


def aicc(nll: float, parameters: int, observations: int) -> float:
    """AIC corrected for few `observations`, or NaN if there are too few for these `parameters`.

    `nll` lacks its constant, so only differences between fits to the same indices have meaning.
    """
    from statsmodels.tools import eval_measures

    if observations <= parameters + 1:
        return np.nan
    return eval_measures.aicc(-nll, observations, parameters)
