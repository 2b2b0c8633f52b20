"""The lognormal likelihood of the indices, with each q and σ at its best, for many fits at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.contract.model import Array
from analysis.methods.production.dynamics import CATCHABILITY_FALL, Path, trajectory

MIN_VARIANCE = 1e-12  # keeps the likelihood finite when an index is fitted exactly
PENALTY = 3.0  # the weight of ln(1 + shortfall), as a residual

# Fields whose last axis runs over fits. Where it has length 1, all fits share the values.
_BY_FIT = (
    "log_index",
    "used",
    "catches_used",
    "catchability_steps",
    "productivity_steps",
    "lower",
    "upper",
)


@dataclass(frozen=True)
class Problem:
    """Fits to one catch series. They may differ in their index values, years, declines and bounds."""

    catch: Array  # over the largest catch
    year: NDArray[np.int_]  # of each observation, counted from the first catch
    timing: Array
    spans: list[slice]  # each index's observations
    known_variance: Array  # ln(1 + CV²), or zero
    log_index: Array  # (observations, fits)
    used: Array  # 1, or 0 where a fit leaves an observation out
    catches_used: Array  # (1, fits): how many years of catch a fit knows of
    catchability_steps: Array  # (years + 1, fits)
    productivity_steps: Array
    lower: Array  # (6, fits); a parameter is fixed where its bounds are equal
    upper: Array
    scale_is_msy: bool

    @property
    def free(self) -> list[int]:
        return np.flatnonzero((self.lower < self.upper).any(axis=1)).tolist()

    @property
    def fits(self) -> int:
        return max(getattr(self, name).shape[-1] for name in _BY_FIT)

    def take(self, fits: Any) -> Problem:
        varied = {name: getattr(self, name) for name in _BY_FIT}
        return replace(self, **{name: v[:, fits] for name, v in varied.items() if v.shape[-1] > 1})


@dataclass(frozen=True)
class Evaluation:
    nll: Array  # (fits,)
    gradient: Array  # (free, fits)
    curvature: Array  # (fits, free, free): the Gauss-Newton approximation
    path: Path
    ln_q: Array  # (indices, fits)
    variance: Array  # (indices, fits), beyond what the CVs give
    residual: Array  # (observations, fits), also of those left out


def evaluate(problem: Problem, theta: Array, free: Sequence[int] = ()) -> Evaluation:
    """Without CVs, nll is the sum over indices of n·ln σ + n/2; Butterworth & Glazer (2014), eq. 3."""
    path = trajectory(theta, problem.catch, problem.productivity_steps, problem.scale_is_msy, free)
    seen, slopes = path.biomass[problem.year], path.slopes[problem.year]
    if problem.timing.any():
        following, t = np.minimum(problem.year + 1, len(problem.catch)), problem.timing[:, None]
        seen = (1 - t) * seen + t * path.biomass[following]
        slopes = (1 - t[:, None]) * slopes + t[:, None] * path.slopes[following]
    slopes /= seen[:, None]
    if problem.catchability_steps.any():
        fallen = problem.catchability_steps[problem.year]
        z = 1 - theta[CATCHABILITY_FALL] * fallen
        seen = seen * z
        if CATCHABILITY_FALL in free:
            slopes[:, free.index(CATCHABILITY_FALL)] -= fallen / z
    residual = problem.log_index - np.log(seen)

    nll = np.zeros(theta.shape[1])
    weight, ln_q, variance = np.empty_like(residual), [], []
    for span in problem.spans:
        used, known = problem.used[span], problem.known_variance[span, None]
        extra = _extra_variance(residual[span], used, known)
        weight[span] = used / (known + extra)
        share = weight[span] / np.maximum(weight[span].sum(axis=0), 1e-300)
        ln_q.append((share * residual[span]).sum(axis=0))
        variance.append(extra)
        residual[span] -= ln_q[-1]
        slopes[span] -= (share[:, None] * slopes[span]).sum(axis=0)
        nll += 0.5 * (used * np.log(known + extra)).sum(axis=0)

    misfit, jacobian = residual * np.sqrt(weight), -slopes * np.sqrt(weight)[:, None]
    if path.shortfall.any():
        counts = PENALTY * (np.arange(len(path.shortfall))[:, None] <= problem.catches_used)
        misfit = np.concatenate([misfit, counts * np.log1p(path.shortfall)])
        jacobian = np.concatenate(
            [jacobian, (counts / (1 + path.shortfall))[:, None] * path.shortfall_slopes]
        )
    nll += 0.5 * (misfit**2).sum(axis=0)
    return Evaluation(
        np.where(np.isfinite(nll), nll, np.inf),
        np.einsum("nif,nf->if", jacobian, misfit),
        np.einsum("nif,njf->fij", jacobian, jacobian),
        path,
        np.array(ln_q),
        np.array(variance),
        residual,
    )


def _extra_variance(residual: Array, used: Array, known: Array) -> Array:
    """The variance that, added to each point's own, makes an index most likely."""
    count = np.maximum(used.sum(axis=0), 1)
    centred = residual - (used * residual).sum(axis=0) / count
    if not known.any():
        return np.maximum((used * centred**2).sum(axis=0) / count, MIN_VARIANCE)
    # Bisect, in σ, on the sign of the likelihood's slope. No residual exceeds the range of them all.
    low, high = np.zeros(residual.shape[1]), 2 * np.abs(used * centred).max(axis=0)
    for _ in range(36):
        middle = (low + high) / 2
        weight = used / (known + middle**2 + MIN_VARIANCE)
        error = residual - (weight * residual).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-300)
        too_small = (weight * (weight * error**2 - 1)).sum(axis=0) > 0
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return low**2 + MIN_VARIANCE
