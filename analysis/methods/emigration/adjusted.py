"""The joint estimate again, allowing for three errors that its own interval ignores.

1. Surveys of one catch may differ by more than their CVs allow. Every survey then gets the extra
   variance that brings their chi-squared down to its degrees of freedom (Paule & Mandel 1982).
2. Recaptures may scatter more than Poisson counts do. The deviance is then divided by ĉ, which is
   Pearson's chi-squared over its degrees of freedom (McCullagh & Nelder 1989). As ĉ is itself an
   estimate, the limits are those of F and not of chi-squared. They are never inside Poisson ones.
3. Survival of tagging is known only as well as its trials allow. They are independent of the
   recaptures, so on each side of ln β the two errors add as squares.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.emigration.joint import JointFit, Likelihood, maximise
from analysis.methods.emigration.pairs import Pairs
from analysis.methods.emigration.stability import Assumptions
from analysis.methods.emigration.survival import Survival
from analysis.stats.intervals import Interval
from analysis.stats.special import ndtri, stdtrit


@dataclass(frozen=True)
class AdjustedFit:
    """β, per day, with an interval that allows for all three errors.

    Attributes:
        stability: β.
        interval: Its 95% limits. An open side's is NaN.
        without_trials: The limits, were the survival of tagging known.
        c_hat: The variance of the recaptures over that of the model; at least 1.
        extra_survey_variance: Added to that of each survey's ln abundance; at least 0.
    """

    stability: float
    interval: Interval
    without_trials: Interval
    c_hat: float
    extra_survey_variance: float


def adjust(
    pairs: Pairs, surveys: pd.DataFrame, assumed: Assumptions, survivals: dict[str, Survival]
) -> AdjustedFit:
    """Refit β with the scatter that the data show.

    Args:
        pairs: Each batch in each catch.
        surveys: The sample, abundance in animals, and cv of each survey.
        assumed: Survival, and the share of tags that are found.
        survivals: By tag type, with the limits of those that come from trials.
    """
    extra_variance = _extra_survey_variance(pairs, surveys, assumed)
    assumed = replace(assumed, extra_survey_variance=extra_variance)
    likelihood = Likelihood(pairs, surveys, assumed)
    df = len(pairs.table) - 1  # each catch adds both a survey and an unknown, so only β costs one
    c_hat = scale = 1.0
    if df:
        c_hat = _pearson_chi_squared(likelihood, maximise(likelihood)) / df
        f_over_chi_squared = (stdtrit(df, 0.975) / ndtri(0.975)) ** 2
        scale = max(1.0, c_hat * f_over_chi_squared)
    fit = maximise(likelihood, scale)

    of_recaptures = reach(fit.stability, fit.interval)
    of_trials = reach(fit.stability, _at_limits_of_trials(pairs, surveys, assumed, survivals))
    below, above = np.hypot(of_recaptures, of_trials)
    interval = Interval(float(fit.stability / np.exp(below)), float(fit.stability * np.exp(above)))
    return AdjustedFit(fit.stability, interval, fit.interval, max(1.0, c_hat), extra_variance)


def reach(stability: float, limits: Interval) -> Array:
    """How far two `limits` are below and above a `stability`, in ln β."""
    return np.abs(np.log(np.array([limits.lower, limits.upper]) / stability))


def _extra_survey_variance(pairs: Pairs, surveys: pd.DataFrame, assumed: Assumptions) -> float:
    from scipy.optimize import brentq

    def excess_scatter(variance: float) -> float:
        widened = replace(assumed, extra_survey_variance=variance)
        combined = Likelihood(pairs, surveys, widened).surveys
        return combined.scatter - combined.repeats

    if not Likelihood(pairs, surveys, assumed).surveys.repeats or excess_scatter(0) <= 0:
        return 0.0
    more_than_enough = np.ptp(np.log(surveys["abundance"].to_numpy())) ** 2
    return float(brentq(excess_scatter, 0, more_than_enough))


def _pearson_chi_squared(likelihood: Likelihood, fit: JointFit) -> float:
    observed = likelihood.pairs.table["recaptured"].to_numpy()
    expected = fit.expected.recaptures
    shift = np.log(fit.expected.abundance) - likelihood.surveys.log_abundance
    of_tags = ((observed - expected) ** 2 / expected).sum()
    of_surveys = (shift**2 / likelihood.surveys.variance).sum()
    return float(of_tags + of_surveys)


def _at_limits_of_trials(
    pairs: Pairs, surveys: pd.DataFrame, base: Assumptions, survivals: dict[str, Survival]
) -> Interval:
    """β with each survival from trials at its upper limit, and then at its lower one."""
    tried = {name: survival for name, survival in survivals.items() if survival.is_from_trials}
    high = {name: survival.interval.upper for name, survival in tried.items()}
    low = {name: survival.interval.lower for name, survival in tried.items()}
    stabilities = []
    for limits in (high, low):
        if 0 in limits.values():  # the trials set no lower limit, so β has no upper one
            stabilities.append(np.nan)
        else:
            assumed = replace(base, tagging=base.tagging | limits)
            stabilities.append(maximise(Likelihood(pairs, surveys, assumed)).stability)
    return Interval(*stabilities)
