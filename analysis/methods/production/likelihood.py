"""The likelihood of the indices, with its gradient and curvature, for many fits at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.equations import catchability, fit_index, within_year
from analysis.methods.production.parameters import CATCHABILITY_DECLINE
from analysis.methods.production.trajectory import Trajectory, trajectory

PENALTY = 3.0  # the weight of ln(1 + shortfall), which counts as a further residual

# The fields whose last axis runs over fits. Where it has length 1, all fits share the values.
_BY_FIT = (
    "log_index",
    "used",
    "catches_used",
    "catchability_years",
    "productivity_years",
    "lower",
    "upper",
)


@dataclass(frozen=True)
class Problem:
    """Fits to one catch series. They may differ in index values, years, declines and bounds."""

    catch: Array  # (years,), over the largest catch
    year: Array  # of each observation, counted from the first catch
    timing: Array  # the fraction of its year that has passed at each observation
    indices: list[slice]  # each index's observations
    known_variance: Array  # ln(1 + CV²) of each observation, or zero
    log_index: Array  # (observations, fits)
    used: Array  # 1, or 0 where a fit leaves an observation out
    catches_used: Array  # (1, fits): how many years of catch a fit knows of
    catchability_years: Array  # (years + 1, fits): how long each decline has run
    productivity_years: Array
    lower: Array  # (parameters, fits); a parameter is fixed where its bounds are equal
    upper: Array
    scale_is_msy: bool

    @property
    def free(self) -> list[int]:
        """The rows of theta that any fit estimates."""
        return np.flatnonzero((self.lower < self.upper).any(axis=1)).tolist()

    @property
    def fits(self) -> int:
        """How many fits there are."""
        return max(getattr(self, name).shape[-1] for name in _BY_FIT)

    def on_bound(self, theta: Array) -> Array:
        """Whether each column of `theta` has a free parameter on one of its bounds."""
        at_an_end = (theta <= self.lower) | (theta >= self.upper)
        return np.any(at_an_end[self.free], axis=0)

    def take(self, fits: Array) -> Problem:
        """The `fits` with these numbers, which may repeat."""
        chosen = {}
        for name in _BY_FIT:
            values = getattr(self, name)
            if values.shape[-1] > 1:
                chosen[name] = values[:, fits]
        return replace(self, **chosen)

    def each_repeated(self, times: int) -> Problem:
        """The first fit so many `times`, then the second, and so on."""
        return self.take(np.repeat(np.arange(self.fits), times))


@dataclass(frozen=True)
class Evaluation:
    """A problem at one set of parameters for each fit."""

    nll: Array  # (fits,): the negative log-likelihood
    gradient: Array  # (fits, free)
    curvature: Array  # (fits, free, free): the Gauss-Newton approximation
    trajectory: Trajectory
    ln_q: Array  # (indices, fits)
    extra_variance: Array  # (indices, fits): σ², beyond what the CVs give
    residual: Array  # (observations, fits): ln(observed ÷ fitted), also of those left out


def evaluate(problem: Problem, theta: Array, free: Sequence[int] = ()) -> Evaluation:
    """Compare the indices with the biomass that `theta` gives, with each q and σ at its best.

    Args:
        problem: The data of each fit.
        theta: The parameters, with a column for each fit.
        free: The rows of theta by which the gradient and curvature are wanted.
    """
    stock = trajectory(theta, problem.catch, problem.productivity_years, problem.scale_is_msy, free)
    ln_seen, slopes = _seen_by_indices(problem, theta, stock, free)
    residual = problem.log_index - ln_seen

    nll = np.zeros(theta.shape[1])
    weight = np.empty_like(residual)
    indices = []
    for own in problem.indices:
        known = problem.known_variance[own, None]
        index = fit_index(residual[own], problem.used[own], known, alone=len(problem.indices) == 1)
        indices.append(index)
        nll += index.ln_sd_total
        weight[own] = index.weight
        residual[own] -= index.ln_q
        slopes[own] -= (index.share[:, None] * slopes[own]).sum(axis=0)  # as q moves too

    standardised = residual * np.sqrt(weight)
    jacobian = -slopes * np.sqrt(weight)[:, None]
    if stock.shortfall.any():
        penalty, penalty_slopes = _penalty(problem, stock)
        standardised = np.concatenate([standardised, penalty])
        jacobian = np.concatenate([jacobian, penalty_slopes])
    nll += 0.5 * (standardised**2).sum(axis=0)

    return Evaluation(
        nll=np.where(np.isfinite(nll), nll, np.inf),
        gradient=np.einsum("nif,nf->if", jacobian, standardised).T.copy(),
        curvature=np.einsum("nif,njf->fij", jacobian, jacobian),
        trajectory=stock,
        ln_q=np.array([index.ln_q for index in indices]),
        extra_variance=np.array([index.extra_variance for index in indices]),
        residual=residual,
    )


def _seen_by_indices(
    problem: Problem, theta: Array, stock: Trajectory, free: Sequence[int]
) -> tuple[Array, Array]:
    """ln(Z·B) at each observation, and its slopes by the free parameters."""
    seen = stock.biomass[problem.year]
    slopes = stock.slopes[problem.year]
    if problem.timing.any():
        next_year = np.minimum(problem.year + 1, len(problem.catch))
        timing = problem.timing[:, None]
        seen = within_year(seen, stock.biomass[next_year], timing)
        slopes = within_year(slopes, stock.slopes[next_year], timing[:, None])
    slopes /= seen[:, None]

    if problem.catchability_years.any():
        declined = problem.catchability_years[problem.year]
        z = catchability(theta[CATCHABILITY_DECLINE], declined)
        seen = seen * z
        if CATCHABILITY_DECLINE in free:
            slopes[:, free.index(CATCHABILITY_DECLINE)] -= declined / z
    return np.log(seen), slopes


def _penalty(problem: Problem, stock: Trajectory) -> tuple[Array, Array]:
    """A residual for each year in which a fit's catches exhaust its stock, and their slopes."""
    years = np.arange(len(stock.shortfall))[:, None]
    weight = np.where(years <= problem.catches_used, PENALTY, 0.0)
    slopes = (weight / (1 + stock.shortfall))[:, None] * stock.shortfall_slopes
    return weight * np.log1p(stock.shortfall), slopes
