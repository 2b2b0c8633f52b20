"""Refits to other versions of the data: simulated indices, shortened series, and other hypotheses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context
from analysis.methods.production.dynamics import steps
from analysis.methods.production.likelihood import Evaluation, Problem, evaluate
from analysis.methods.production.optimise import (
    Optima,
    from_starts,
    minimise,
    search,
    spread_starts,
)
from analysis.methods.production.setup import FALLS, Setup, largest_fall

_BLOCK = 2000
_BOOTSTRAP_STOP = 1e-10


def simulated_indices(setup: Setup, fit: Evaluation, replicates: int, context: Context) -> Problem:
    """Indices drawn about the fitted ones.

    σ² = SS/n is too small, and is itself uncertain, so each replicate draws its own as SS/χ².
    """
    problem = setup.problem
    noise = context.random(0).standard_normal((replicates, setup.observations)).T
    for index, span in enumerate(problem.spans):
        count = span.stop - span.start
        freedom = max(count - 1 - len(problem.free) * count / setup.observations, 1)
        widen = count / context.random(1, index).chisquare(freedom, replicates)
        noise[span] *= np.sqrt(problem.known_variance[span, None] + fit.variance[index] * widen)
    return replace(problem, log_index=problem.log_index - fit.residual + noise)


def refit(problem: Problem, theta: Array) -> Optima:
    """Fit every replicate from the estimate, and from the spread of starts if that does not converge."""
    found = minimise(problem, np.repeat(theta, problem.fits, axis=1), _BOOTSTRAP_STOP)
    if len(stuck := np.flatnonzero(~found.converged)):
        starts = np.repeat(spread_starts(problem.take(stuck[:1])), len(stuck), axis=1)
        starts = np.concatenate([starts[..., ::2], found.theta[:, stuck, None]], axis=2)
        again, _ = from_starts(problem.take(stuck), starts, _BOOTSTRAP_STOP)
        found.theta[:, stuck], found.nll[stuck], found.converged[stuck] = (
            again.theta,
            again.nll,
            again.converged,
        )
    return found


@dataclass(frozen=True)
class Bootstrap:
    replicate: Array  # the numbers of those that converged
    single: dict[str, Array]
    by_year: dict[str, Array]
    on_bound: int


def bootstrap(setup: Setup, theta: Array, fit: Evaluation, context: Context) -> Bootstrap:
    total, free = setup.settings.bootstrap, setup.problem.free
    problem = simulated_indices(setup, fit, total, context)
    blocks = []
    for first in range(0, total, _BLOCK):
        context.progress("Bootstrapping", first / total)
        blocks.append(refit(problem.take(np.arange(first, min(first + _BLOCK, total))), theta))
    kept = np.flatnonzero(np.concatenate([block.converged for block in blocks]))
    found = np.concatenate([block.theta for block in blocks], axis=1)[:, kept]
    on_bound = ((found <= problem.lower) | (found >= problem.upper))[free].any(axis=0).sum()
    return Bootstrap(kept + 1, *setup.quantities(problem.take(kept), found), int(on_bound))


@dataclass(frozen=True)
class Retrospective:
    last_years: list[int]  # of the peels that converged
    failed: list[int]
    biomass: list[Array]  # of each peel, up to its last year
    rho: float
    hindcast: pd.DataFrame  # index, year, predicted, error, change
    mase: dict[int, float]  # by index


def retrospective(setup: Setup, theta: Array, fit: Evaluation) -> Retrospective | None:
    """Refit without the last year, the last two, and so on. None if no shortened series can be fitted."""
    problem = setup.problem
    kept = len(problem.catch) - np.arange(1, setup.settings.peels + 1)  # years of data in each peel
    used = (problem.year[:, None] < kept).astype(float)
    for span in problem.spans:
        used[span] *= used[span].sum(axis=0) >= 3
    enough = used.sum(axis=0) > len(problem.free) + sum(
        used[span].any(axis=0) for span in problem.spans
    )
    if not enough.any():
        return None
    kept, used = kept[enough], used[:, enough]
    peeled = replace(problem, used=used, catches_used=kept[None].astype(float))
    best, _ = search(peeled, theta)
    peels = evaluate(peeled, best.theta)
    good = np.flatnonzero(best.converged)
    ends = kept[good] - 1
    bias = peels.path.biomass[ends, good] / fit.path.biomass[ends, 0] - 1

    rows = []
    for index, span in enumerate(problem.spans):
        place = {int(problem.year[n]): n for n in range(span.start, span.stop)}
        for peel in (peel for peel in good if kept[peel] in place and used[span, peel].any()):
            now, before = place[kept[peel]], place.get(kept[peel] - 1)
            observed, error = problem.log_index[now, 0], peels.residual[now, peel]
            change = np.nan if before is None else observed - problem.log_index[before, 0]
            rows.append(
                (index, setup.years[kept[peel]], np.exp(observed - error), abs(error), abs(change))
            )
    hindcast = pd.DataFrame(rows, columns=["index", "year", "predicted", "error", "change"])
    sums = hindcast.dropna().groupby("index")[["error", "change"]].sum()
    return Retrospective(
        last_years=[int(year) for year in setup.years[ends]],
        failed=[int(year) for year in setup.years[kept[~best.converged] - 1]],
        biomass=[
            peels.path.biomass[: end + 1, peel] * setup.tonnes
            for end, peel in zip(ends, good, strict=True)
        ],
        rho=float(bias.mean()) if len(good) else np.nan,
        hindcast=hindcast,
        mase={index: row.error / row.change for index, row in sums.iterrows() if row.change > 0},
    )


def aicc(nll: float, parameters: int, observations: int) -> float:
    """With nll as it is stored, so only differences between fits to the same indices have meaning."""
    spare = observations - parameters - 1
    return (
        2 * nll + 2 * parameters + 2 * parameters * (parameters + 1) / spare
        if spare > 0
        else np.nan
    )


def hypotheses(setup: Setup, last: int) -> pd.DataFrame:
    """No decline, and each decline alone from each first year up to `last`, with its size estimated."""
    problem = setup.problem
    lower, upper, none = problem.lower.copy(), problem.upper.copy(), np.zeros((len(setup.years), 1))
    lower[list(FALLS.values())] = upper[list(FALLS.values())] = 0
    steady = replace(
        problem, lower=lower, upper=upper, catchability_steps=none, productivity_steps=none
    )
    plain, _ = search(steady)
    count = len(steady.free) + 2 * len(setup.names)
    frames = [pd.DataFrame({"hypothesis": "none", "nll": plain.nll, "parameters": count})]
    firsts = np.arange(setup.years[1], last + 1)
    for name, row in FALLS.items():
        room = np.repeat(upper, len(firsts), axis=1)
        room[row] = largest_fall(name, last - firsts + 1)
        falling = replace(steady, upper=room, **{f"{name}_steps": steps(setup.years, firsts, last)})  # type: ignore[arg-type]
        best, _ = search(falling, plain.theta)
        found = {
            "first_year": firsts,
            "size": best.theta[row],
            "nll": np.where(best.converged, best.nll, np.nan),
        }
        # The first year is chosen from the data, so it counts as a parameter beside the size.
        frames.append(pd.DataFrame({"hypothesis": name, **found, "parameters": count + 2}))
    table = pd.concat(frames, ignore_index=True).dropna(subset="nll")
    scores = [aicc(row.nll, row.parameters, setup.observations) for row in table.itertuples()]
    return table.assign(aicc=scores)
