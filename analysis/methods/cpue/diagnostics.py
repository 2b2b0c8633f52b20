"""The residuals: their shape, their spread against the fitted value, and how they depend on δ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.cpue.cells import LogSums
from analysis.methods.cpue.equations import Fitted, Lognormal
from analysis.methods.cpue.regression import Regression, least_squares
from analysis.methods.cpue.settings import CpueSettings
from analysis.stats.special import gammainc, ndtri

_QUANTILES = np.concatenate(
    [[0.001, 0.0025, 0.005, 0.01], np.arange(1, 40) / 40, [0.99, 0.995, 0.9975, 0.999]]
)
_BINS = 12  # across five standard deviations of the fitted values


@dataclass(frozen=True)
class Shape:
    """The residuals' skewness and excess kurtosis at one δ, as in the paper's Table II.

    Attributes:
        delta: δ ÷ mean CPUE.
        skewness: Zero for normal residuals.
        kurtosis: Likewise.
        index: What this δ makes of the index, if there are several δ to compare.
    """

    delta: float
    skewness: float
    kurtosis: float
    index: Array | None


def fits_exactly(fitted: Fitted) -> bool:
    """Whether the residuals of a `fitted` model are mere rounding."""
    return fitted.rate.dispersion < 1e-12


def residual_shapes(fitted: Fitted, settings: CpueSettings) -> list[Shape]:
    """The shape of a `fitted` model's residuals at each δ in the `settings`, largest first.

    There is none for an exact fit, or for gamma errors, which are not meant to be normal.
    """
    if fits_exactly(fitted) or settings.family == "delta-gamma":
        return []
    shapes = []
    for delta in sorted(settings.fractions, reverse=True):
        sums = fitted.cells.log_sums(delta)
        rate = least_squares(fitted.rate.design, sums)
        index = None
        if len(settings.fractions) > 1:
            model = Lognormal(fitted.cells, rate, delta)
            index = model.standardised(with_errors=False).scaled().value
        skewness, kurtosis = _skewness_and_kurtosis(rate, sums)
        shapes.append(Shape(delta, skewness, kurtosis, index))
    return shapes


def _skewness_and_kurtosis(rate: Regression, sums: LogSums) -> tuple[float, float]:
    """Of all the records' residuals, by expanding Σ(y − η)³ and Σ(y − η)⁴ in each cell."""
    n = rate.design.records
    eta = rate.linear_predictor
    cubes = sums.y3 - eta * (3 * sums.y2 - eta * (3 * sums.y - eta * n))
    fourths = sums.y4 - eta * (4 * sums.y3 - eta * (6 * sums.y2 - eta * (4 * sums.y - eta * n)))
    variance = rate.deviance / n.sum()
    skewness = cubes.sum() / n.sum() / variance**1.5
    kurtosis = fourths.sum() / n.sum() / variance**2 - 3
    return skewness, kurtosis


def add_diagnostics(result: Result, fitted: Fitted, shapes: list[Shape], family: str) -> None:
    """Add the series that describe the residuals.

    Args:
        result: What they are added to.
        fitted: The model.
        shapes: Its `residual_shapes`.
        family: Its family's name.
    """
    if fits_exactly(fitted):
        return
    is_gamma = family == "delta-gamma"
    _add_spread(result, fitted, is_gamma)
    _add_quantiles(result, fitted, is_gamma)
    for shape in shapes:
        result.add_series("skewness", shape.skewness, x=shape.delta)
        result.add_series("kurtosis", shape.kurtosis, x=shape.delta)
        if shape.index is not None:
            result.add_series("index_by_delta", shape.index, year=fitted.cells.years, x=shape.delta)
        if shape.delta == fitted.delta:
            result.add_estimate("skewness", shape.skewness)
            result.add_estimate("kurtosis", shape.kurtosis)


def _add_spread(result: Result, fitted: Fitted, is_gamma: bool) -> None:
    """The mean and standard deviation of all the residuals, in bins of the fitted value.

    A residual is y − expected: CPUE/μ − 1 for gamma errors, and otherwise ln(CPUE + δ) − η.
    """
    cells = fitted.cells
    n = fitted.rate.design.records
    eta = fitted.rate.linear_predictor
    if is_gamma:
        mu = np.exp(eta) * cells.mean_cpue
        sum_y = cells.cpue / mu
        sum_y2 = cells.cpue_squared / mu**2
        expected = np.ones(len(n))
    else:
        sums = cells.log_sums(fitted.delta)
        sum_y = sums.y
        sum_y2 = sums.y2
        expected = eta

    bins = _bins(eta, n)
    records = np.bincount(bins, n)
    shown = records > 1

    def mean_by_bin(cell_sums: Array) -> Array:
        return np.bincount(bins, cell_sums)[shown] / records[shown]

    fitted_value = mean_by_bin(n * eta) + np.log(cells.mean_cpue)
    mean = mean_by_bin(sum_y - n * expected)
    mean_square = mean_by_bin(sum_y2 - expected * (2 * sum_y - n * expected))
    sd = np.sqrt(np.maximum(mean_square - mean**2, 0))
    result.add_series("residual_mean", mean, x=fitted_value)
    result.add_series("residual_sd", sd, x=fitted_value)


def _bins(eta: Array, records: Array) -> Array:
    """Each cell's bin. One is centred on the mean, so a value equal to that is not on an edge."""
    mean = np.average(eta, weights=records)
    sd = max(np.sqrt(np.average((eta - mean) ** 2, weights=records)), 1e-6)
    from_middle = np.rint((eta - mean) / sd * _BINS / 5)
    middle = _BINS / 2
    return (np.clip(from_middle, -middle, middle) + middle).astype(np.intp)


def _add_quantiles(result: Result, fitted: Fitted, is_gamma: bool) -> None:
    """Quantiles of the standardised residuals, against those of the normal distribution."""
    cells = fitted.cells
    sampled = cells.sampled_cpue > 0
    if not sampled.any():
        return
    eta = fitted.rate.linear_predictor

    # The sample stands for all the records with a catch. The zeros, if fitted, are all known.
    residual = np.log(cells.sampled_cpue[sampled] / cells.mean_cpue + fitted.delta) - eta[sampled]
    weight = cells.records[sampled] * cells.positives.sum() / cells.records[sampled].sum()
    if fitted.delta:
        has_zeros = cells.zeros > 0
        residual = np.concatenate([residual, np.log(fitted.delta) - eta[has_zeros]])
        weight = np.concatenate([weight, cells.zeros[has_zeros]])

    records_beyond = np.minimum(_QUANTILES, 1 - _QUANTILES) * weight.sum()
    shares = _QUANTILES[records_beyond >= 0.5]
    order = np.argsort(residual)
    ranks = np.searchsorted(np.cumsum(weight[order]), shares * weight.sum() * (1 - 1e-10))
    quantiles = residual[order][ranks]

    dispersion = fitted.rate.dispersion
    if is_gamma:
        probability = gammainc(1 / dispersion, np.exp(quantiles) / dispersion)
        standardised = ndtri(np.clip(probability, 1e-15, 1 - 1e-15))
    else:
        standardised = quantiles / np.sqrt(dispersion)
    result.add_series("residual_quantile", standardised, x=ndtri(shares))
