"""The bootstrap's refits against a loop over scipy."""

from collections.abc import Iterator
from math import exp, log

import numpy as np
from scipy.optimize import minimize

import chokka
from analysis.contract.model import Array
from analysis.methods.production.assessment import prepare
from analysis.methods.production.bootstrap import refit, simulated_indices
from analysis.methods.production.inputs import checked
from analysis.methods.production.likelihood import evaluate
from analysis.methods.production.search import search
from benchmarks.tools import Figure, best_times
from tests.production import plain

REPLICATES = 1000


def _nll(ln_r_and_k: Array, catches: list[float], log_index: Array) -> float:
    r, k = map(exp, ln_r_and_k)
    path = [k]
    for catch in catches[:-1]:
        path.append(max(path[-1] + r * path[-1] * (1 - path[-1] / k) - catch, 1e-6 * k))
    return len(path) / 2 * (log((log_index - np.log(path)).var()) + 1)


def measure() -> Iterator[Figure]:
    data = plain.table(plain.simulated(0))
    settings = chokka.ProductionSettings()
    assessment = prepare(checked(chokka.ProductionData(data, data), settings), settings)
    theta = search(assessment.problem).best.theta
    fit = evaluate(assessment.problem, theta)
    problem = simulated_indices(assessment, fit, REPLICATES, chokka.Context())
    catches = problem.catch.tolist()
    ours = refit(problem, theta)

    for method in ("BFGS", "Nelder-Mead"):
        theirs = np.empty(REPLICATES)

        def loop(method: str = method, found: Array = theirs) -> None:
            for replicate, log_index in enumerate(problem.log_index.T):
                found[replicate] = minimize(_nll, theta[:2, 0], (catches, log_index), method).fun

        [slow] = best_times(loop, repeats=1)
        [fast] = best_times(lambda: refit(problem, theta), repeats=5)
        what = f"{REPLICATES:,} bootstrap replicates"
        times = f"{fast:.3f} s, {slow:.1f} s"
        yield Figure(what, slow / fast, f"× as fast as scipy's {method}", times, at_least=30)
        worst = float((ours.nll - theirs).max())
        yield Figure("most that any optimum is worse", worst, "nll", at_most=1e-8)
