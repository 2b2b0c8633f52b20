"""The bootstrap's refits against a loop over scipy, and how often intervals hold the true MSY of a simulated stock."""

from collections.abc import Iterator
from math import exp, log

import numpy as np
from scipy.optimize import minimize

import chokka
from analysis.contract import Array
from analysis.production.inputs import checked
from analysis.production.likelihood import evaluate
from analysis.production.optimise import search
from analysis.production.resampling import refit, simulated_indices
from analysis.production.setup import set_up
from benchmarks.tools import Figure, best_times
from tests.production import plain

REPLICATES = 1000
STOCKS = 500


def _nll(ln_r_and_k: Array, catches: list[float], log_index: Array) -> float:
    r, k = map(exp, ln_r_and_k)
    path = [k]
    for catch in catches[:-1]:
        path.append(max(path[-1] + r * path[-1] * (1 - path[-1] / k) - catch, 1e-6 * k))
    return len(path) / 2 * (log((log_index - np.log(path)).var()) + 1)


def _bootstrap() -> Iterator[Figure]:
    data, settings = plain.table(plain.simulated(0)), chokka.ProductionSettings()
    setup = set_up(*checked(chokka.ProductionData(data, data), settings), settings)
    theta = search(setup.problem)[0].theta
    problem = simulated_indices(setup, evaluate(setup.problem, theta), REPLICATES, chokka.Context())
    catches, ours = problem.catch.tolist(), refit(problem, theta)

    for method in ("BFGS", "Nelder-Mead"):
        theirs = np.empty(REPLICATES)

        def loop(method: str = method, found: Array = theirs) -> None:
            found[:] = [minimize(_nll, theta[:2, 0], (catches, each), method).fun for each in problem.log_index.T]

        [slow], [fast] = best_times(loop, repeats=1), best_times(lambda: refit(problem, theta), repeats=5)
        what, times = f"{REPLICATES:,} bootstrap replicates", f"{fast:.3f} s, {slow:.1f} s"
        yield Figure(what, slow / fast, f"× as fast as scipy's {method}", times, at_least=30)
        yield Figure("most that any optimum is worse", float((ours.nll - theirs).max()), "nll", at_most=1e-8)


def _coverage() -> Iterator[Figure]:
    hits = np.zeros(2)
    for seed in range(STOCKS):
        result = plain.fit(plain.table(plain.simulated(seed)), seed, bootstrap=500, peels=0)
        profile = result.series.query("name == 'profile_interval' and label == 'msy'").iloc[0]
        hits += [row["lower"] <= 100 <= row["upper"] for row in (profile, result.estimates.loc["msy"])]
    for interval, count in zip(("profile", "bootstrap"), hits, strict=True):
        yield Figure(f"{interval} intervals that hold the true MSY", 100 * count / STOCKS, "%", f"of {STOCKS}")


def measure() -> Iterator[Figure]:
    yield from _bootstrap()
    yield from _coverage()
