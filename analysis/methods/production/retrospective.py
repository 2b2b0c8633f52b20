"""Refits without the last year, the last two, and so on: Mohn's rho, and forecasting skill."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.assessment import Assessment
from analysis.methods.production.inputs import FEWEST_VALUES
from analysis.methods.production.likelihood import Evaluation, Problem, evaluate
from analysis.methods.production.search import search


@dataclass(frozen=True)
class Peel:
    """A fit to the data up to one year."""

    last_year: int
    biomass: Array  # in tonnes, from the first year to that one
    bias: float  # (peel − full) ÷ full, of the biomass in that year
    on_bound: bool  # whether a bound sets any of its parameters


@dataclass(frozen=True)
class Hindcast:
    """A peel's prediction of an index, in the first year that the peel lacks."""

    year: int
    predicted: float
    error: float  # |ln observed − ln predicted|
    naive_error: float  # that of the year before's value, or NaN if it has none


@dataclass(frozen=True)
class Retrospective:
    """The peels that converged, and their predictions."""

    peels: list[Peel]
    failed: list[int]  # the last years of the others
    hindcasts: list[list[Hindcast]]  # of each index

    @property
    def mohn_rho(self) -> float:
        """The mean bias of the peels."""
        return float(np.mean([peel.bias for peel in self.peels])) if self.peels else np.nan

    @property
    def mase(self) -> dict[int, float]:
        """The mean absolute scaled error, by the place of each index that has one."""
        found = {}
        for index, hindcasts in enumerate(self.hindcasts):
            comparable = [each for each in hindcasts if np.isfinite(each.error + each.naive_error)]
            naive_error = sum(each.naive_error for each in comparable)
            if naive_error > 0:
                found[index] = sum(each.error for each in comparable) / naive_error
        return found


def retrospective(assessment: Assessment, theta: Array, fit: Evaluation) -> Retrospective | None:
    """Peel an `assessment` whose best parameters and fit are given. None if it is too short."""
    problem = _peeled(assessment.problem, assessment.settings.peels)
    if problem is None:
        return None
    best = search(problem, near=theta).best
    refit = evaluate(problem, best.theta)
    on_bound = problem.on_bound(best.theta)

    found = Retrospective(peels=[], failed=[], hindcasts=[[] for _ in problem.indices])
    for peel, length in enumerate(problem.catches_used[0].astype(int)):
        last_year = int(assessment.years[length - 1])
        if not best.converged[peel]:
            found.failed.append(last_year)
            continue
        biomass = refit.trajectory.biomass[:length, peel]
        bias = biomass[-1] / fit.trajectory.biomass[length - 1, 0] - 1
        found.peels.append(
            Peel(last_year, biomass * assessment.largest_catch, bias, on_bound[peel])
        )

        for hindcasts, own in zip(found.hindcasts, problem.indices, strict=True):
            years = assessment.years[problem.year[own]]
            if last_year + 1 in years and problem.used[own, peel].any():
                observed = problem.log_index[own, 0]
                hindcasts.append(
                    _hindcast(last_year + 1, years, observed, refit.residual[own, peel])
                )
    return found


def _peeled(problem: Problem, peels: int) -> Problem | None:
    """A fit for each peel that leaves more index values than it has parameters."""
    # Taking off later years, which have only a catch, would change nothing.
    years_with_data = min(len(problem.catch), problem.year.max() + 1)
    lengths = years_with_data - np.arange(1, peels + 1)
    used = problem.year[:, None] < lengths
    parameters = np.full(peels, len(problem.free))
    for own in problem.indices:
        long_enough = used[own].sum(axis=0) >= FEWEST_VALUES
        used[own] &= long_enough
        parameters += long_enough  # its q

    possible = used.sum(axis=0) > parameters
    if not possible.any():
        return None
    return replace(
        problem,
        used=used[:, possible].astype(float),
        catches_used=lengths[None, possible].astype(float),
    )


def _hindcast(year: int, years: Array, log_index: Array, residual: Array) -> Hindcast:
    observed = dict(zip(years, log_index, strict=True))
    error = residual[years == year].item()
    change = observed[year] - observed.get(year - 1, np.nan)
    return Hindcast(year, np.exp(observed[year] - error), abs(error), abs(change))
