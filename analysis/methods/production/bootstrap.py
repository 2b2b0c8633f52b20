"""The parametric bootstrap: refits to indices that are simulated from the fit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.contract.model import Array, Context
from analysis.methods.production.assessment import Assessment
from analysis.methods.production.likelihood import Evaluation, Problem
from analysis.methods.production.quantities import Quantities, quantities
from analysis.methods.production.search import Optima, from_starts, minimise, spread_starts

_BATCH = 2000  # replicates at a time
_STOP_GAIN = 1e-10
_NOISE_STREAM, _SIGMA_STREAM = 0, 1


@dataclass(frozen=True)
class Bootstrap:
    """The replicates that converged."""

    replicates: Array  # their numbers, from 1
    quantities: Quantities
    on_bound: int  # how many have a parameter on a bound


def bootstrap(assessment: Assessment, theta: Array, fit: Evaluation, context: Context) -> Bootstrap:
    """Refit as many replicates as the `assessment` asks for, about its best `theta` and `fit`."""
    total = assessment.settings.bootstrap
    problem = simulated_indices(assessment, fit, total, context)
    batches = []
    for first in range(0, total, _BATCH):
        context.progress("Bootstrapping", first / total)
        batch = np.arange(first, min(first + _BATCH, total))
        batches.append(refit(problem.take(batch), theta))

    kept = np.flatnonzero(np.concatenate([batch.converged for batch in batches]))
    refitted = np.concatenate([batch.theta for batch in batches], axis=1)[:, kept]
    return Bootstrap(
        replicates=kept + 1,
        quantities=quantities(assessment, problem.take(kept), refitted),
        on_bound=int(problem.on_bound(refitted).sum()),
    )


def simulated_indices(
    assessment: Assessment, fit: Evaluation, replicates: int, context: Context
) -> Problem:
    """So many `replicates` of the indices, drawn about those of the `fit`.

    σ² = SS/n is too small, and is itself uncertain, so each replicate draws its own as SS/χ².
    """
    problem = assessment.problem
    observations = assessment.observations
    noise = context.random(_NOISE_STREAM).standard_normal((replicates, observations)).T
    for index, own in enumerate(problem.indices):
        count = own.stop - own.start
        # An index pays for its q, and for its share of the other parameters.
        df = max(count - 1 - len(problem.free) * count / observations, 1)
        chi_squared = context.random(_SIGMA_STREAM, index).chisquare(df, replicates)
        extra_variance = fit.extra_variance[index] * (count / chi_squared)
        noise[own] *= np.sqrt(problem.known_variance[own, None] + extra_variance)
    fitted = problem.log_index - fit.residual
    return replace(problem, log_index=fitted + noise)


def refit(problem: Problem, theta: Array) -> Optima:
    """Fit each replicate of a `problem` from the estimate `theta`, or else from more starts."""
    found = minimise(problem, np.repeat(theta, problem.fits, axis=1), _STOP_GAIN)
    stuck = np.flatnonzero(~found.converged)
    if not len(stuck):
        return found

    # The replicates are alike, so every second start of the first of them serves them all.
    shared = spread_starts(problem.take(stuck[:1]))[..., ::2]
    where_stuck = found.theta[:, stuck, None]
    starts = np.concatenate([np.repeat(shared, len(stuck), axis=1), where_stuck], axis=2)
    again = from_starts(problem.take(stuck), starts, _STOP_GAIN).best
    found.theta[:, stuck] = again.theta
    found.nll[stuck] = again.nll
    found.converged[stuck] = again.converged
    return found
