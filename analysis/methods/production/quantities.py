"""What follows from a fit's parameters: biomass, reference points and the stock's status."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production.assessment import Assessment
from analysis.methods.production.equations import productivity
from analysis.methods.production.likelihood import Problem, evaluate
from analysis.methods.production.parameters import (
    DECLINES,
    LN_DEPLETION,
    LN_R,
    PRODUCTIVITY_DECLINE,
    P,
    ln_k,
)
from analysis.population.reference_points import reference_points

UNITS = {
    "r": "1/year",
    "k": "t",
    "msy": "t/year",
    "bmsy": "t",
    "fmsy": "1/year",
    "current_msy": "t/year",
    "current_bmsy": "t",
    "current_fmsy": "1/year",
    "depletion": "of K",
    "initial_depletion": "of K",
    "final_biomass": "t",
    "biomass": "t",
    "harvest_rate": "1/year",
    "catchability_decline": "1/year",
    "productivity_decline": "1/year",
    "q": "index/t",
}


def unit_of(name: str) -> str:
    """The unit of the quantity with this `name`, or nothing for a ratio."""
    return UNITS.get("q" if name.startswith("q_") else name, "")


@dataclass(frozen=True)
class Quantities:
    """Results by name, in the units above."""

    estimates: dict[str, Array]  # each is (fits,)
    series: dict[str, Array]  # each is (years, fits), from the first year


def quantities(assessment: Assessment, problem: Problem, theta: Array) -> Quantities:
    """The results of each fit of a `problem`: the `assessment`'s own, or its bootstrap's."""
    fit = evaluate(problem, theta)
    tonnes = assessment.largest_catch
    r = np.exp(theta[LN_R])
    k = np.exp(ln_k(theta, problem.scale_is_msy)) * tonnes
    p = theta[P]
    u = productivity(theta[PRODUCTIVITY_DECLINE], problem.productivity_years)
    original = reference_points(r, k, p)
    yearly = reference_points(r * u, k * u, p)

    biomass = fit.trajectory.biomass * tonnes
    harvest_rate = problem.catch[:, None] / fit.trajectory.biomass[:-1]
    series = {
        "biomass": biomass,
        "harvest_rate": harvest_rate,
        "b_bmsy": biomass / yearly.bmsy,
        "f_fmsy": harvest_rate / yearly.fmsy[:-1],
    }

    estimates = {
        "r": r,
        "k": k,
        "msy": original.msy,
        "bmsy": original.bmsy,
        "fmsy": original.fmsy,
        "final_biomass": biomass[-1],
        "depletion": biomass[-1] / k,
        "b_bmsy": series["b_bmsy"][-1],
        "f_fmsy": series["f_fmsy"][-1],
    }
    if "productivity" in assessment.settings.declines:
        estimates["current_msy"] = yearly.msy[-1]
        estimates["current_bmsy"] = yearly.bmsy[-1]
        estimates["current_fmsy"] = yearly.fmsy[-1]
    estimates["initial_depletion"] = np.exp(theta[LN_DEPLETION])
    if assessment.settings.shape == "pella":
        estimates["p"] = p
    for name in assessment.settings.declines:
        estimates[f"{name}_decline"] = theta[DECLINES[name]]
    for index in range(len(assessment.index_names)):
        estimates[assessment.of_index("q", index)] = np.exp(fit.ln_q[index]) / tonnes
        estimates[assessment.of_index("sigma", index)] = np.sqrt(fit.extra_variance[index])
    return Quantities(estimates, series)
