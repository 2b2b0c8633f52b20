"""Refits that question what a fit assumed: its start at K, and that its indices agree."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from analysis.contract.result import Result
from analysis.methods.production.assessment import Assessment
from analysis.methods.production.parameters import DEPLETION_BOUNDS, LN_DEPLETION
from analysis.methods.production.profiles import cutoff
from analysis.methods.production.quantities import quantities
from analysis.methods.production.search import Optima, search
from analysis.stats.special import chdtrc
from warehouse.errors import listed

ADVICE = ("msy", "fmsy", "depletion")
MATERIAL = 0.25  # a change in one of those, as a share of it, that would change the advice
CONFLICT_LEVEL = 0.01


def check_initial_depletion(result: Result, assessment: Assessment, best: Optima) -> None:
    """Whether the data reject a start at K, and another would move the `best` fit's advice."""
    if assessment.settings.initial_depletion != 1 or assessment.df < 2:
        return
    problem = assessment.problem
    lower = problem.lower.copy()
    lower[LN_DEPLETION] = np.log(DEPLETION_BOUNDS[0])
    freed = replace(problem, lower=lower)
    refit = search(freed, near=best.theta).best
    found = quantities(assessment, freed, refit.theta).estimates

    rejected = best.nll[0] - refit.nll[0] > cutoff(assessment)
    changes = [abs(found[name][0] / result.value(name) - 1) for name in ADVICE]
    if rejected and np.nanmax(changes) > MATERIAL:
        start, msy, fmsy, depletion = (found[name][0] for name in ("initial_depletion", *ADVICE))
        preferred = (
            f"{start:.2f} of it. That gives an MSY of {msy:.4g} t, an Fmsy of {fmsy:.2g} and a "
            f"depletion of {depletion:.2f}"
        )
        if freed.on_bound(refit.theta)[0]:
            preferred = "a lower start, though they cannot say how low"
        message = (
            f"The stock is assumed to start at K, but the data prefer {preferred}. Load any "
            "earlier catches, or give --initial-depletion a fraction or estimate."
        )
        result.add_check("initial_depletion", "warn", message)
    else:
        message = "No lower start both fits clearly better and changes the advice."
        result.add_check("initial_depletion", "pass", message)


def check_index_conflict(result: Result, assessment: Assessment, best: Optima) -> None:
    """Whether the indices fit much better each alone than they do in the `best` fit to them all."""
    problem = assessment.problem
    if len(problem.indices) < 2 or not problem.free:
        return
    used = np.zeros((assessment.observations, len(problem.indices)))
    for index, own in enumerate(problem.indices):
        used[own, index] = 1
    alone = replace(problem, used=used)
    refits = search(alone, near=best.theta).best

    likelihood_ratio = 2 * max(best.nll[0] - refits.nll.sum(), 0)
    p_value = chdtrc(len(problem.free) * (len(problem.indices) - 1), likelihood_ratio)
    if p_value >= CONFLICT_LEVEL:
        message = f"One stock fits all the indices (p = {p_value:.2f})."
        result.add_check("index_conflict", "pass", message)
        return
    found = quantities(assessment, alone, refits.theta).estimates
    stories = []
    for index, name in enumerate(assessment.index_names):
        msy, depletion = found["msy"][index], found["depletion"][index]
        stories.append(f'"{name}" gives MSY {msy:.4g} t and depletion {depletion:.2f}')
    message = (
        f"The indices disagree (p = {p_value:.2g}). Alone, {listed(stories, 6)}. "
        "Fit each with --index, and report both, as their average may describe neither."
    )
    result.add_check("index_conflict", "warn", message)
