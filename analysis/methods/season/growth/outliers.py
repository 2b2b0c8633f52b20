"""Names the rows that decide a growth curve or a length-weight relation, or that prevent one."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.season.growth.estimation import CurveFit, fit_curve
from analysis.methods.season.growth.inputs import Sample
from analysis.methods.season.growth.weights import WeightFit, fit_weights
from analysis.stats.covariance import delta_se
from analysis.stats.influence import Fitted, add_influence_check, could_matter
from analysis.stats.intervals import Interval
from warehouse.errors import DataError, listed

_REMEDY = "Check the values and their units, and load the sizes again with --replace."


def screen_curve(result: Result, sample: Sample, fit: CurveFit) -> None:
    """Warn in `result` if the `fit` to a `sample` of lengths at age rests on a few rows."""
    stray = _stray_ages(sample, fit.by_age.x)
    if stray:
        result.add_check("influence", "warn", stray)
        return
    sigma = np.sqrt(fit.sum_of_squares / fit.df)
    if sigma <= 1e-6 * fit.curve.linf:
        return  # the residuals are only rounding
    leverage = (delta_se(fit.curve.gradient(fit.by_age.x), fit.covariance) / sigma) ** 2
    if not _could_matter(sample, fit.residual, sigma, leverage):
        return

    def refit(places: Array) -> Fitted:
        part = sample.take(places)
        own = fit_curve(part)
        curve, intervals = own.curve, own.intervals
        answers = {"K": (curve.k, intervals["k"]), "L∞": (curve.linf, intervals["linf"])}
        return _fitted(part, answers, own.residual, curve.gradient(part.x))

    whole = refit(np.arange(len(sample.x)))
    describe = partial(_describe, sample, "age", "length")
    add_influence_check(result, "influence", whole, refit, describe=describe, remedy=_REMEDY)


def screen_weights(result: Result, sample: Sample, fit: WeightFit) -> None:
    """Warn in `result` if the `fit` to a `sample` of weights at length rests on a few rows."""
    sigma = np.sqrt(fit.variance)
    if sigma <= 1e-6 or not _could_matter(sample, fit.residual, sigma, fit.leverage(sample.x)):
        return
    usual = float(f"{np.median(sample.x):.3g}")

    def refit(places: Array) -> Fitted:
        part = sample.take(places)
        own = fit_weights(part)
        answers = {"b": (own.b, own.b_interval), f"the weight at length {usual:g}": own.at(usual)}
        design = np.column_stack([np.ones(len(places)), np.log(part.x / usual)])
        return _fitted(part, answers, own.residual, design)

    whole = refit(np.arange(len(sample.x)))
    describe = partial(_describe, sample, "length", "weight")
    add_influence_check(result, "influence_weight", whole, refit, describe=describe, remedy=_REMEDY)


def row_that_prevents_a_curve(sample: Sample) -> str | None:
    """What is wrong, if a `sample` that gives no curve does give one without one wild row."""
    stray = _stray_ages(sample, np.unique(sample.x))
    if stray or len(sample.x) < 8:
        return stray
    every = np.arange(len(sample.x))
    for place in (sample.y.argmax(), sample.y.argmin(), sample.x.argmax()):
        with suppress(DataError):
            fit = fit_curve(sample.take(every != place))
            scatter = np.sqrt(np.mean(fit.residual**2))
            miss = abs(sample.y[place] - fit.curve.length(sample.x[place]))
            if miss > max(6 * scatter, 0.25 * fit.by_age.mean.max()):
                row = _describe(sample, "age", "length", int(place))
                return f"No curve fits, because of {row}. Without it {_parameters(fit)}. {_REMEDY}"
    return None


def _stray_ages(sample: Sample, ages: Array) -> str | None:
    """What is wrong, if some of the distinct `ages` lie far beyond the rest, as a code would.

    Such rows fix L∞ by themselves, and so have no residual that would give them away.
    """
    leaps = np.flatnonzero(ages[3:] > 3 * ages[2:-1] + 1)
    if not len(leaps):
        return None
    last_usual, first_stray = ages[leaps[-1] + 2 :][:2]
    strays = sample.x > (last_usual + first_stray) / 2
    if strays.mean() > 0.5 or len(np.unique(sample.x[strays])) > 3:
        return None
    try:
        without = fit_curve(sample.take(~strays))
    except DataError:
        return None
    rows = listed([_describe(sample, "age", "length", int(at)) for at in np.flatnonzero(strays)], 3)
    them = "it" if strays.sum() == 1 else "them"
    return (
        f"No age is over {last_usual:.3g} but in {rows}. Without {them} {_parameters(without)}. "
        "If that is a code for an unknown age, load the sizes again with --replace and --missing "
        f"{sample.x[strays].min():g}."
    )


def _parameters(fit: CurveFit) -> str:
    return f"K is {rounded(fit.curve.k)}, and L∞ is {rounded(fit.curve.linf)}"


def _could_matter(sample: Sample, residual: Array, sigma: float, leverage: Array) -> bool:
    most = 1.0 if sample.count is None else sample.count.max()
    largest = max(residual.max(), -residual.min())
    return could_matter(largest * np.sqrt(most) / sigma, leverage.max() * most)


def _fitted(
    sample: Sample, answers: Mapping[str, tuple[float, Interval]], residual: Array, jacobian: Array
) -> Fitted:
    if sample.count is not None and sample.are_means:
        precision = np.sqrt(sample.count)
        return Fitted(answers, residual * precision, jacobian * precision[:, None])
    return Fitted(answers, residual, jacobian, sample.count)


def _describe(sample: Sample, x_name: str, y_name: str, place: int) -> str:
    return f"the row with {x_name} {sample.x[place]:g} and {y_name} {sample.y[place]:g}"
