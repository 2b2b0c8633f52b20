"""Whether a survey has enough transects for animals as patchy as it found.

If a few schools hold most of a stock, most surveys miss them, and then both the estimate and its CV
are too low. The spread of ln density shows such patchiness even when no large school was crossed.
"""

from __future__ import annotations

from math import nan, sqrt

import numpy as np
import pandas as pd

from analysis.contract.result import Result
from analysis.methods.emigration.summaries import WorkedSurvey
from warehouse.errors import listed

_TRACE = 0.01  # of the stratum's median; such readings widen the spread, but hide no school
_LEAST_DF = 5
_MOST_SKEWNESS = 2  # of the survey's mean, which is then as lopsided as an exponential variable


def skewness_of_mean(transects: pd.DataFrame) -> float:
    """That of the mean density of one survey's `transects`, were their positive ones lognormal."""
    positive = transects[transects["density_g_m2"] > 0]
    median = positive.groupby("stratum")["density_g_m2"].transform("median")
    positive = positive[positive["density_g_m2"] >= _TRACE * median]
    df = len(positive) - positive["stratum"].nunique()
    if df < _LEAST_DF:
        return nan

    log_density = pd.Series(np.log(positive["density_g_m2"]))
    residuals = log_density - log_density.groupby(positive["stratum"]).transform("mean")
    w = np.exp((residuals**2).sum() / df)
    return float((w + 2) * sqrt(w - 1) / sqrt(len(positive)))


def check_patchiness(result: Result, surveys: list[WorkedSurvey]) -> None:
    """Warn the `result` of `surveys` whose intervals cannot be trusted on the high side."""
    patchy = [
        survey.whole.survey
        for survey in surveys
        if survey.transects is not None and skewness_of_mean(survey.transects) > _MOST_SKEWNESS
    ]
    if patchy:
        message = (
            f"Densities in survey {listed(patchy)} are too patchy for so few transects. The total "
            "turns on whether a large school was crossed, and the truth may be well above its "
            "interval. Check the largest and smallest readings, and plan more transects."
        )
        result.add_check("patchiness", "warn", message)
