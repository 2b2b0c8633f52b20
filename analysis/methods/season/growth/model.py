"""`growth`: von Bertalanffy's curve, pooled and by sex, and the length-weight relation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.methods.season.growth.checks import add_curve_checks
from analysis.methods.season.growth.estimation import (
    CurveFit,
    fit_curve,
    group_means,
    one_curve_p_value,
)
from analysis.methods.season.growth.figures import figures
from analysis.methods.season.growth.inputs import GrowthData, of_sex, read, sex_codes
from analysis.methods.season.growth.settings import GrowthSettings
from analysis.stats.intervals import Interval
from analysis.stats.regression import fit_line, varies
from warehouse.errors import DataError, listed


def fit_growth(
    data: GrowthData, settings: GrowthSettings | None = None, context: Context | None = None
) -> Result:
    """Fit von Bertalanffy's curve by least squares, and weight = a·length^b on logarithms.

    Args:
        data: Ages and lengths, and perhaps weights and sexes.
        settings: Which sex to fit.
        context: Not used, as nothing here is random.

    Returns:
        linf (in the unit of length), k (1/age) and t0 (age); the same for each sex, as in linf_f;
        and weight_a and weight_b.
    """
    settings = settings or GrowthSettings()
    sizes = of_sex(data.sizes, settings.sex)
    age = _numbers(sizes["age"])
    every_length = _numbers(sizes["length"])
    complete = np.isfinite(age) & np.isfinite(every_length)
    if not complete.any():
        raise DataError("No row has both an age and a length. Load sizes that do.")
    length = every_length
    if not complete.all():
        age, length = age[complete], length[complete]

    result = Result()
    unit = data.length_unit
    with np.errstate(all="ignore"):
        fit = fit_curve(age, length)
        _add_parameters(result, fit, unit)
        result.add_estimate("sigma", np.sqrt(fit.sum_of_squares / fit.df), unit)
        result.add_estimate("n", len(age))
        _add_lengths(result, fit, unit)
        result.add_series("age_range", [age.min(), age.max()], "age", label=["youngest", "oldest"])
        add_curve_checks(result, fit)
        if "weight" in sizes:
            _add_weights(result, every_length, _numbers(sizes["weight"]), data.weight_unit)
        if "sex" in sizes:
            _add_sexes(result, age, length, sex_codes(sizes)[complete], unit)
    if not complete.all():
        message = (
            "Rows without an age or a length were left out of the curve: "
            f"{(~complete).sum():,}. Load them if known."
        )
        result.add_check("incomplete", "warn", message)
    return result


def _numbers(column: pd.Series) -> Array:
    return column.to_numpy(float, na_value=np.nan)


def _add_parameters(result: Result, fit: CurveFit, unit: str, suffix: str = "") -> None:
    curve, intervals = fit.curve, fit.intervals
    result.add_estimate(f"linf{suffix}", curve.linf, unit, intervals["linf"])
    result.add_estimate(f"k{suffix}", curve.k, "1/age", intervals["k"])
    result.add_estimate(f"t0{suffix}", curve.t0, "age", intervals["t0"])


def _add_lengths(result: Result, fit: CurveFit, unit: str) -> None:
    """Fitted at the sampled ages, and at whole ages between them that were not sampled."""
    sampled, observed = fit.by_age.x, fit.by_age.mean
    youngest, oldest = sampled[0], sampled[-1]
    ages = sampled
    if oldest - youngest <= 100:
        ages = np.union1d(sampled, np.arange(np.ceil(youngest), oldest))
    result.add_series("length", fit.curve.length(ages), unit, fit.length_interval(ages), x=ages)
    result.add_series("observed_length", observed, unit, x=sampled)
    result.add_series("residual", observed - fit.curve.length(sampled), unit, x=sampled)


def _add_weights(result: Result, length: Array, weight: Array, unit: str) -> None:
    """ln W = ln a + b·ln L, by least squares."""
    measured = (length > 0) & (weight > 0)
    if not measured.any():
        return
    length, weight = length[measured], weight[measured]
    if len(length) < 3 or not varies(length):
        message = "The length-weight relation needs 3 weights, at different lengths. Load more."
        result.add_check("length_weight", "warn", message)
        return

    line = fit_line(np.log(length), np.log(weight), "ols")
    a, b = np.exp(line.intercept), line.slope
    log_a = line.interval_at(0.0)
    a_interval = Interval(np.exp(log_a.lower), np.exp(log_a.upper), se=a * log_a.se)
    result.add_estimate("weight_a", a, unit, a_interval)
    result.add_estimate("weight_b", b, interval=line.slope_interval)
    by_length = group_means(length, weight, most=100)
    result.add_series("observed_weight", by_length.mean, unit, x=by_length.x)
    if not 2 <= b <= 4:
        message = (
            f"Weight goes as length to the power {b:.2f}, where 2 to 4 is usual. Check the weights."
        )
        result.add_check("length_weight", "warn", message)


def _add_sexes(result: Result, age: Array, length: Array, sexes: pd.Series, unit: str) -> None:
    """A curve for each sex, and the test of one curve against several."""
    if sexes.nunique() < 2:
        return
    fits: dict[str, CurveFit] = {}
    for sex in sorted(sexes.dropna().unique()):
        own = (sexes == sex).to_numpy()
        try:
            fits[sex] = fit_curve(age[own], length[own])
        except DataError as problem:
            message = f'Sex "{sex}" is pooled, but has no curve of its own. {problem}'
            result.add_check(f"sex_{sex}", "warn", message)
        else:
            _add_parameters(result, fits[sex], unit, suffix=f"_{sex}")
    if len(fits) < 2:
        return

    compared = sexes.isin(list(fits)).to_numpy()
    try:
        pooled = fit_curve(age[compared], length[compared])
    except DataError:
        return
    p = one_curve_p_value(pooled, list(fits.values()))
    if p < 0.05:
        message = f"Growth differs between {listed(fits)} (p = {p:.2g}). Fit each with --sex."
        result.add_check("sexes", "warn", message)
    else:
        result.add_check("sexes", "pass", f"One curve serves {listed(fits)} (p = {p:.2g}).")


MODEL = Model(
    name="growth",
    summary="Fit von Bertalanffy growth to lengths at age, and weight to length.",
    example="chokka run growth --stock hake --sex F --name hake-females",
    settings=GrowthSettings,
    read=read,
    fit=fit_growth,
    figures=figures,
    headline=("linf", "k", "t0", "sigma"),
)
