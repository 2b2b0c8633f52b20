"""Compares no decline with a decline in catchability or in productivity, from each first year."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.production.assessment import Assessment, years_declined
from analysis.methods.production.equations import aicc, years_of_decline
from analysis.methods.production.likelihood import Problem
from analysis.methods.production.parameters import DECLINES, largest_decline
from analysis.methods.production.search import search


def hypotheses(assessment: Assessment, last_year: int) -> pd.DataFrame:
    """Refit an `assessment` with no decline, and with each one alone, lasting to `last_year`.

    Returns:
        A row for each fit: hypothesis, first_year, size (per year), nll, parameters and aicc.
    """
    steady = _without_declines(assessment)
    plain = search(steady).best
    parameters = len(steady.free) + 2 * len(assessment.index_names)  # each has a q and a σ
    tables = [pd.DataFrame({"hypothesis": "none", "nll": plain.nll, "parameters": parameters})]

    first_years = np.arange(assessment.years[1], last_year + 1)
    for name, row in DECLINES.items():
        declining = _with_decline(steady, name, assessment.years, first_years, last_year)
        best = search(declining, near=plain.theta).best
        columns = {
            "hypothesis": name,
            "first_year": first_years,
            "size": best.theta[row],
            "nll": np.where(best.converged, best.nll, np.nan),
            "parameters": parameters + 2,  # the size, and the first year, which the data choose
        }
        tables.append(pd.DataFrame(columns))

    table = pd.concat(tables, ignore_index=True).dropna(subset="nll")
    scores = [aicc(fit.nll, fit.parameters, assessment.observations) for fit in table.itertuples()]
    return table.assign(aicc=scores)


def _without_declines(assessment: Assessment) -> Problem:
    problem = assessment.problem
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for row in DECLINES.values():
        lower[row] = upper[row] = 0
    never = years_declined(assessment.years, None)
    return replace(
        problem, lower=lower, upper=upper, catchability_years=never, productivity_years=never
    )


def _with_decline(
    steady: Problem, name: str, years: Array, first_years: Array, last_year: int
) -> Problem:
    """A fit for each first year."""
    upper = np.repeat(steady.upper, len(first_years), axis=1)
    upper[DECLINES[name]] = largest_decline(name, last_year - first_years + 1)
    declined = years_of_decline(years, first_years, last_year)
    if name == "catchability":
        return replace(steady, upper=upper, catchability_years=declined)
    return replace(steady, upper=upper, productivity_years=declined)
