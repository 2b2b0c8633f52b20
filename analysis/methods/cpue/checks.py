"""What would make the index wrong or doubtful, and what to try.

A function that starts with `require` raises an error. One that starts with `add` adds a check.
"""

from __future__ import annotations

from itertools import compress

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.cpue.cells import Cells
from analysis.methods.cpue.design import Design
from analysis.methods.cpue.diagnostics import Shape, fits_exactly
from analysis.methods.cpue.equations import Delta, Fitted
from analysis.methods.cpue.regression import Regression
from analysis.methods.cpue.settings import CpueSettings
from warehouse.errors import DataError, counted, listed

UNBOUNDED_SE = 50  # on the logit scale, only an infinite effect has a larger standard error
_FEW_RECORDS = 10
_WIDE_CV = 0.5
_MOST_SKEWNESS = 1
_MOST_KURTOSIS = 2
_SMALL_CHANGE = 0.1  # in an index whose mean is 1


def require_data(cells: Cells, settings: CpueSettings) -> None:
    """The `cells` need catches in two years, and no zero that the `settings` cannot fit."""
    years = cells.years[cells.year_has_catch]
    if len(years) < 2:
        raise DataError(
            f"An index needs catches in two years or more, but only {years[0]} has any. "
            "Load more years, or relax the filters."
        )
    zeros = int(cells.zeros.sum())
    if zeros and settings.family == "lognormal" and not settings.delta_fraction:
        raise DataError(
            f"With --delta-fraction 0 there is no logarithm for the {counted(zeros, 'record')} "
            "with no catch. Give a fraction above zero, or use --family delta-lognormal."
        )


def require_year_effects(fitted: Fitted) -> None:
    """The factor that was last added to a `fitted` model must leave every year estimable."""
    for part in fitted.parts:
        design = part.design
        if not design.aliased[design.year_columns].any():
            continue
        records = design.level_records[design.year_columns]
        groups = design.linked_years()
        main = max(groups, key=lambda years: (len(years), records[years].sum(), years[-1]))
        cut_off = np.setdiff1d(np.concatenate(groups), main)
        years = fitted.cells.years[cut_off]

        factor = design.other_factors[-1]
        culprit = factor.name
        if isinstance(fitted, Delta) and part is fitted.rate:
            culprit += " among the positive catches"
        elsewhere = factor.totals(design.records * ~np.isin(design.year.code, cut_off))
        confined = list(compress(factor.labels, design.has_records(factor) & (elsewhere == 0)))
        cause = "no level links it to the other years"
        if confined:
            cause += f" ({listed(confined, 6)} is in none of them)"
        raise DataError(
            f"The year effect of {listed(years)} cannot be estimated: it is aliased with "
            f"{culprit}, as {cause}. Give --exclude-years {','.join(map(str, years))}, drop "
            f"{factor.name}, or use wider bands."
        )


def add_aliasing_check(result: Result, fitted: Fitted) -> None:
    """Tell the `result` of any terms that were dropped from the `fitted` model."""
    terms = []
    for part in fitted.parts:
        terms += _labels(part.design, part.design.aliased)
    terms = list(dict.fromkeys(terms))
    if terms:
        message = (
            f"Dropped {counted(len(terms), 'aliased term')}, which other factors already account "
            f"for: {listed(terms, 20)}. Those factors' coefficients and influence include them. "
            "Leave one factor out."
        )
        result.add_check("aliasing", "warn", message)
    else:
        result.add_check("aliasing", "pass", "Every term can be estimated.")


def add_separation_check(result: Result, fitted: Delta) -> None:
    """Tell the `result` of levels at which the `fitted` model takes a catch as sure or hopeless."""
    design = fitted.presence.design
    positives = fitted.rate.design.level_records
    always_caught = positives == design.level_records
    if always_caught.all():
        message = (
            "Every record has a catch, so the index is that of the positive part alone. "
            "Check that zeros were loaded."
        )
        result.add_check("separation", "warn", message)
        return

    findings = []
    if levels := _labels(design, positives == 0):
        findings.append(f"Only zero catches at {listed(levels, 20)}.")
    if levels := _labels(design, always_caught):
        findings.append(f"Only positive catches at {listed(levels, 20)}.")
    if not findings and (levels := _labels(design, _is_unbounded(fitted.presence))):
        findings.append(
            f"Together, {listed(levels, 20)} tell some zero catches from positive ones exactly."
        )
    if findings:
        advice = (
            "The probability of a catch there is taken as 0 or 1 without error, and infinite "
            "coefficients are not listed. Merge such levels with wider bands, or filter them out."
        )
        result.add_check("separation", "warn", " ".join([*findings, advice]))
    else:
        result.add_check("separation", "pass", "Every level has both zero and positive catches.")


def add_index_check(result: Result, cells: Cells, index: Array) -> None:
    """Fail the `result` if a year of the `cells` has no catch, or an `index` of zero or less."""
    if not cells.year_has_catch.all():
        message = (
            f"Every catch in {listed(cells.years[~cells.year_has_catch])} is zero, so the index "
            "there measures no abundance. "
            "Check those catches, or leave them out with --exclude-years."
        )
        result.add_check("index", "fail", message)
    elif (index <= 0).any():
        message = (
            f"The index is zero or less in {listed(cells.years[index <= 0])}, where δ outweighs "
            "the catch rate. Lower --delta-fraction, or use --family delta-lognormal."
        )
        result.add_check("index", "fail", message)
    else:
        result.add_check("index", "pass", "The index is above zero in every year.")


def add_precision_check(result: Result, fitted: Fitted, index: Array, se: Array) -> None:
    """Warn the `result` of years with few records `fitted`, or a large `se` for their `index`."""
    cells = fitted.cells
    few_records = cells.year.totals(fitted.rate.design.records) < _FEW_RECORDS
    imprecise = se > _WIDE_CV * np.abs(index)
    weak = cells.year_has_catch & (few_records | imprecise)
    if weak.any():
        message = (
            f"The index in {listed(cells.years[weak])} rests on under {_FEW_RECORDS} records or "
            f"has a CV over {_WIDE_CV}. Use fewer factors, or --exclude-years."
        )
        result.add_check("precision", "warn", message)
    else:
        message = f"Each year with a catch has {_FEW_RECORDS} records and a CV under {_WIDE_CV}."
        result.add_check("precision", "pass", message)


def add_prediction_check(result: Result, years: Array, predicted: Array, levels: list[str]) -> None:
    """Fail the `result` if CPUE `predicted` at these `levels` is not positive in all `years`."""
    subject = f"predicted_cpue at {listed(levels)}" if levels else "predicted_cpue"
    if (predicted <= 0).any():
        message = (
            f"{subject} is zero or less in {listed(years[predicted <= 0])}, so it has no trend. "
            "Choose other levels with --predict-at, or use the index, which needs none."
        )
        result.add_check("predicted_cpue", "fail", message)
    else:
        result.add_check("predicted_cpue", "pass", f"{subject} is above zero in every year.")


def add_residual_check(result: Result, fitted: Fitted, shapes: list[Shape]) -> None:
    """Warn the `result` of a `fitted` model with no residuals, or whose `shapes` are not normal."""
    if fits_exactly(fitted):
        message = (
            "The model fits every record exactly, so its errors are zero. "
            "Check that the catches are observed."
        )
        result.add_check("residuals", "warn", message)
    if not shapes:
        return
    [own] = [shape for shape in shapes if shape.delta == fitted.delta]
    message = f"Residuals have skewness {own.skewness:.2f} and excess kurtosis {own.kurtosis:.2f}."
    if abs(own.skewness) > _MOST_SKEWNESS or abs(own.kurtosis) > _MOST_KURTOSIS:
        advice = (
            "That is far from normal: try another --delta-fraction or --family, "
            "or --cpue-quantile 0.99."
        )
        result.add_check("residuals", "warn", f"{message} {advice}")
    else:
        result.add_check("residuals", "pass", message)


def add_delta_check(result: Result, shapes: list[Shape], index: Array, se: Array) -> None:
    """Warn the `result` if a δ among the `shapes` moves the `index` by more than twice its `se`."""
    alternatives = [shape.index for shape in shapes if shape.index is not None]
    if not alternatives:
        return
    moved = np.abs(np.array(alternatives) - index).max(axis=0)
    message = (
        f"The other values of δ move the index by up to {moved.max():.2f}, where its mean is 1."
    )
    if (moved > np.maximum(2 * se, _SMALL_CHANGE)).any():
        advice = "Compare with --family delta-gamma, which needs no δ."
        result.add_check("delta", "warn", f"{message} {advice}")
    else:
        result.add_check("delta", "pass", message)


def _labels(design: Design, chosen: Array) -> list[str]:
    """The labels of the chosen columns of a design."""
    labels: list[str] = []
    for factor in design.factors:
        labels += compress(factor.labels, chosen[design.columns(factor)])
    return labels


def _is_unbounded(presence: Regression) -> Array:
    """Whether the effect in each column is infinite."""
    design = presence.design
    unbounded = np.zeros(design.size, bool)
    for factor in design.factors:
        columns = design.columns(factor)
        se = presence.contrast_se(columns, design.reference_column(factor))
        unbounded[columns] = se > UNBOUNDED_SE
    return unbounded
