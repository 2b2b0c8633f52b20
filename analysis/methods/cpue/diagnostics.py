"""The residuals: their shape, their spread against the fitted value, and how both depend on δ."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainc, ndtri

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.cpue.families import Fitted, Lognormal
from analysis.methods.cpue.regression import Regression, least_squares
from analysis.methods.cpue.settings import CpueSettings

_QUANTILES = np.array(
    [0.001, 0.0025, 0.005, 0.01, *np.arange(1, 40) / 40, 0.99, 0.995, 0.9975, 0.999]
)
_BINS = 12
EXACT = 1e-12  # a residual variance below this is rounding


def add_diagnostics(result: Result, fitted: Fitted, settings: CpueSettings) -> None:
    if fitted.rate.dispersion < EXACT:
        return
    is_gamma = settings.family == "delta-gamma"
    eta = fitted.rate.design.predict(fitted.rate.effects)
    _add_spread(result, fitted, eta, is_gamma)
    _add_quantiles(result, fitted, eta, is_gamma)
    if not is_gamma:
        _add_shapes(result, fitted, settings.fractions)


def shape(rate: Regression, powers: list[Array]) -> tuple[float, float]:
    """Skewness and excess kurtosis of all the residuals, by expanding Σ(y − fitted)ᵏ in each cell."""
    (y1, y2, y3, y4), n, f = powers, rate.design.n, rate.design.predict(rate.effects)
    third = (y3 - f * (3 * y2 - f * (3 * y1 - f * n))).sum() / n.sum()
    fourth = (y4 - f * (4 * y3 - f * (6 * y2 - f * (4 * y1 - f * n)))).sum() / n.sum()
    variance = rate.deviance / n.sum()
    return third / variance**1.5, fourth / variance**2 - 3


def _add_shapes(result: Result, fitted: Fitted, fractions: list[float]) -> None:
    """The paper's Table II, with the index that each δ gives."""
    cells = fitted.cells
    for fraction in sorted(fractions, reverse=True):
        powers, own = cells.powers(fraction), fraction == fitted.fraction
        rate = fitted.rate if own else least_squares(fitted.rate.design, *powers[:2])
        for name, value in zip(("skewness", "kurtosis"), shape(rate, powers), strict=True):
            result.add_series(name, value, x=fraction)
            if own:
                result.add_estimate(name, value)
        if len(fractions) > 1:
            index = Lognormal(cells, rate, fraction).standardised(errors=False).scaled()
            result.add_series("index_by_delta", index.value, year=cells.years, x=fraction)


def _add_spread(result: Result, fitted: Fitted, eta: Array, is_gamma: bool) -> None:
    """The mean and standard deviation of all the residuals, in bins of the fitted value."""
    cells, n = fitted.cells, fitted.rate.design.n
    if is_gamma:
        mu = np.exp(eta) * cells.mean
        y1, y2, centre = cells["cpue"] / mu, cells.squares / mu**2, np.ones(len(n))
    else:
        y1, y2, centre = *cells.powers(fitted.fraction)[:2], eta
    mean = np.average(eta, weights=n)
    spread = max(np.sqrt(np.average((eta - mean) ** 2, weights=n)), 1e-6)
    # Bins are centred on the mean, so that a fitted value equal to it does not sit on an edge.
    bins = (
        np.clip(np.rint((eta - mean) / spread * _BINS / 5), -_BINS / 2, _BINS / 2) + _BINS / 2
    ).astype(np.intp)
    count = np.bincount(bins, n)
    sums = (n * eta, y1 - n * centre, y2 - centre * (2 * y1 - n * centre))
    x, first, second = (np.bincount(bins, each)[count > 1] / count[count > 1] for each in sums)
    result.add_series("residual_mean", first, x=x + np.log(cells.mean))
    result.add_series(
        "residual_sd", np.sqrt(np.maximum(second - first**2, 0)), x=x + np.log(cells.mean)
    )


def _add_quantiles(result: Result, fitted: Fitted, eta: Array, is_gamma: bool) -> None:
    """Quantiles of the standardised residuals against the normal's. The sample stands for all positive records."""
    cells, dispersion = fitted.cells, fitted.rate.dispersion
    sampled = cells["value"] > 0
    if not sampled.any():
        return
    raw = np.log(cells["value"][sampled] / cells.mean + fitted.fraction) - eta[sampled]
    weight = cells["n"][sampled] * cells["positives"].sum() / cells["n"][sampled].sum()
    if fitted.fraction:
        zeros = cells["n"] - cells["positives"]
        raw = np.concatenate([raw, np.log(fitted.fraction) - eta[zeros > 0]])
        weight = np.concatenate([weight, zeros[zeros > 0]])
    order = np.argsort(raw)
    shares = _QUANTILES[np.minimum(_QUANTILES, 1 - _QUANTILES) * weight.sum() >= 0.5]
    found = raw[order][
        np.searchsorted(np.cumsum(weight[order]), shares * weight.sum() * (1 - 1e-10))
    ]
    if is_gamma:
        standard = ndtri(
            np.clip(gammainc(1 / dispersion, np.exp(found) / dispersion), 1e-15, 1 - 1e-15)
        )
    else:
        standard = found / np.sqrt(dispersion)
    result.add_series("residual_quantile", standard, x=ndtri(shares))
