"""`growth`: von Bertalanffy's curve, pooled and by sex, and the length-weight relation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.accounts import Account, add_accounts
from analysis.contract.model import Context, Model
from analysis.contract.result import Result
from analysis.contract.wording import stated
from analysis.methods.season.growth.checks import add_counts_check, add_curve_checks
from analysis.methods.season.growth.estimation import (
    CurveFit,
    fit_curve,
    group_means,
    one_curve_p_value,
)
from analysis.methods.season.growth.figures import figures
from analysis.methods.season.growth.inputs import (
    GrowthData,
    Sample,
    animals,
    counts,
    numbers,
    of_sex,
    read,
    rows_are_means,
)
from analysis.methods.season.growth.mixed_units import MixedUnits, mixed_lengths, mixed_weights
from analysis.methods.season.growth.outliers import (
    row_that_prevents_a_curve,
    screen_curve,
    screen_weights,
)
from analysis.methods.season.growth.settings import GrowthSettings
from analysis.methods.season.growth.sexes import known_sexes
from analysis.methods.season.growth.weights import fit_weights
from warehouse.errors import DataError, listed
from warehouse.store.runs import Run


def fit_growth(
    data: GrowthData, settings: GrowthSettings | None = None, context: Context | None = None
) -> Result:
    """Fit von Bertalanffy's curve by least squares, and weight = a·length^b on logarithms.

    Args:
        data: Ages and lengths, and perhaps weights, sexes and counts.
        settings: Which sex to fit.
        context: Not used, as nothing here is random.

    Returns:
        linf (in the unit of length), k (1/age) and t0 (age); the same for each sex, as in linf_f;
        and weight_a and weight_b.
    """
    settings = settings or GrowthSettings()
    sizes, of_other_sexes = of_sex(data.sizes, settings.sex)
    age, length, count = numbers(sizes["age"]), numbers(sizes["length"]), counts(sizes)
    are_means = rows_are_means(sizes, count)
    has_animals = True if count is None else count > 0
    used = np.isfinite(age) & np.isfinite(length) & has_animals
    if not used.any():
        raise DataError("No animal has both an age and a length. Load sizes that do.")
    sample = Sample(age, length, count, are_means)
    if not used.all():
        sample = sample.take(used)

    result = Result()
    with np.errstate(all="ignore"):
        mixed = mixed_lengths(sample)
        _add_curve(result, sample, data.length_unit, mixed)
        if "weight" in sizes:
            weights = Sample(length, numbers(sizes["weight"]), count, are_means)
            weighed = (weights.x > 0) & (weights.y > 0) & has_animals
            weights = weights.take(weighed)
            mixed = mixed or mixed_weights(weights)  # mixed lengths part the weights too
            _add_weights(result, weights, data.weight_unit, mixed)
        if mixed:
            mixed.add_to(result)
        if "sex" in sizes:
            _add_sexes(result, sample, known_sexes(sizes)[used], data.length_unit)
    _add_account(result, data, sizes, sample, of_other_sexes)
    return result


def _add_curve(result: Result, sample: Sample, unit: str, mixed: MixedUnits | None) -> None:
    try:
        fit = fit_curve(sample)
    except DataError as problem:
        cause = mixed.message if mixed else row_that_prevents_a_curve(sample)
        raise DataError(cause or str(problem)) from None
    _add_parameters(result, fit, unit)
    result.add_estimate("sigma", np.sqrt(fit.sum_of_squares / fit.df), unit)
    result.add_estimate("n", sample.animals)
    _add_lengths(result, fit, unit)
    ages = [sample.x.min(), sample.x.max()]
    result.add_series("age_range", ages, "age", label=["youngest", "oldest"])
    add_curve_checks(result, fit)
    screen_curve(result, sample, fit)
    if sample.count is not None:
        add_counts_check(result, sample)


def _add_account(
    result: Result,
    data: GrowthData,
    sizes: pd.DataFrame,
    sample: Sample,
    of_other_sexes: dict[str, float],
) -> None:
    """What became of the animals in `data`, of which `sizes` are those of the chosen sex."""
    count = counts(sizes)
    aged, measured = np.isfinite(numbers(sizes["age"])), np.isfinite(numbers(sizes["length"]))
    incomplete = {"no age": animals(count, ~aged), "no length": animals(count, aged & ~measured)}
    if any(incomplete.values()):
        message = (
            "Rows without an age or a length were left out of the curve: "
            f"{(~(aged & measured)).sum():,}. Load them if known."
        )
        result.add_check("incomplete", "warn", message)

    left_out = dict(data.left_out)
    for reason, amount in (of_other_sexes | incomplete).items():
        left_out[reason] = left_out.get(reason, 0) + amount
    given = animals(counts(data.sizes), np.full(len(data.sizes), True))
    read = given + sum(data.left_out.values())
    add_accounts(result, Account("animals", read, sample.animals, left_out))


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


def _add_weights(result: Result, sample: Sample, unit: str, mixed: MixedUnits | None) -> None:
    if not len(sample.x):
        return
    try:
        fit = fit_weights(sample)
    except DataError as problem:
        result.add_check("length_weight", "warn", str(problem))
        return
    (a, a_interval), b = fit.at(1.0), fit.b
    result.add_estimate("weight_a", a, unit, a_interval)
    result.add_estimate("weight_b", b, interval=fit.b_interval)
    by_length = group_means(sample, most=100)
    result.add_series("observed_weight", by_length.mean, unit, x=by_length.x)
    if mixed:
        return  # that is the cause of whatever else is odd
    screen_weights(result, sample, fit)
    if not 2 <= b <= 4:
        message = (
            f"Weight goes as length to the power {b:.2f}, where 2 to 4 is usual. "
            "Check the lengths and the weights, and their units."
        )
        result.add_check("length_weight", "warn", message)


def _add_sexes(result: Result, sample: Sample, sexes: pd.Series, unit: str) -> None:
    """A curve for each known sex, and the test of one curve against several."""
    if sexes.nunique() < 2:
        return
    fits: dict[str, CurveFit] = {}
    for sex in sorted(sexes.dropna().unique()):
        own = (sexes == sex).to_numpy()
        try:
            fits[sex] = fit_curve(sample.take(own))
        except DataError as problem:
            message = f'Sex "{sex}" is pooled, but has no curve of its own. {problem}'
            result.add_check(f"sex_{sex}", "warn", message)
        else:
            _add_parameters(result, fits[sex], unit, suffix=f"_{sex}")
    if len(fits) < 2:
        return

    compared = sexes.isin(list(fits)).to_numpy()
    try:
        pooled = fit_curve(sample.take(compared))
    except DataError:
        return
    p = one_curve_p_value(pooled, list(fits.values()))
    if p < 0.05:
        message = f"Growth differs between {listed(fits)} (p = {p:.2g}). Fit each with --sex."
        result.add_check("sexes", "warn", message)
    else:
        result.add_check("sexes", "pass", f"One curve serves {listed(fits)} (p = {p:.2g}).")


def _finding(run: Run) -> str:
    text = (
        f"From {run.value('n'):,.0f} lengths, L∞ is {stated(run, 'linf')} and K is "
        f"{stated(run, 'k')}."
    )
    if "weight_b" in run.estimates.index:
        text += f" Weight goes as length to the power {stated(run, 'weight_b')}."
    return text


MODEL = Model(
    name="growth",
    summary="Fit von Bertalanffy growth to lengths at age, and weight to length.",
    example="chokka run growth --stock hake --sex F --name hake-females",
    settings=GrowthSettings,
    read=read,
    fit=fit_growth,
    figures=figures,
    headline=("linf", "k", "t0", "sigma"),
    finding=_finding,
    labels={
        "linf": "L∞",
        "k": "K",
        "t0": "t₀",
        "sigma": "σ",
        "n": "animals",
        "weight_a": "a of W = a·L^b",
        "weight_b": "b of W = a·L^b",
    },
    checks=(
        "mixed_units",
        "influence",
        "asymptote",
        "precision",
        "length_weight",
        "sexes",
        "residuals",
        "counts",
    ),
    minor_checks=("sex", "incomplete"),
)
