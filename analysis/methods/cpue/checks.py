"""What would make the index wrong or doubtful, and what to try."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.cpue.cells import Cells
from analysis.methods.cpue.design import Design
from analysis.methods.cpue.diagnostics import EXACT
from analysis.methods.cpue.families import Delta, Fitted, Yearly
from analysis.methods.cpue.settings import CpueSettings
from warehouse.errors import DataError, counted, listed

UNBOUNDED = 50  # a standard error on the logit scale that only an infinite effect has
_FEW_RECORDS = 10
_WIDE_CV = 0.5


def require_data(cells: Cells, settings: CpueSettings) -> None:
    caught = cells.years[cells.factors[0].totals(cells["positives"]) > 0]
    if len(caught) < 2:
        raise DataError(
            f"An index needs catches in two years or more, but only {caught[0]} has any. Load more years, "
            "or relax the filters."
        )
    zeros = int((cells["n"] - cells["positives"]).sum())
    if zeros and settings.family == "lognormal" and not settings.delta_fraction:
        raise DataError(
            f"With --delta-fraction 0 there is no logarithm for the {counted(zeros, 'record')} with no catch. "
            "Give a fraction above zero, or use --family delta-lognormal."
        )


def require_years(fitted: Fitted, before: Fitted | None) -> None:
    """`before` is the same model without its last factor."""
    for part in fitted.parts:
        design = part.design
        if before and (lost := design.aliased[design.years]).any():
            among = " among the positive catches" * (
                isinstance(fitted, Delta) and part is fitted.rate
            )
            name = design.factors[-1].name
            raise DataError(
                f"The year effect of {listed(fitted.cells.years[lost])} cannot be estimated: it is aliased with "
                f"{name}{among}, as no level links it to the other years. Drop {name}, use wider bands, "
                "or fit the years on each side of the change apart."
            )


def _levels(design: Design, chosen: Array) -> list[str]:
    return [
        each.named(int(level))
        for each in design.factors
        for level in np.flatnonzero(chosen[design.slots(each)])
    ]


def check_aliasing(result: Result, fitted: Fitted) -> None:
    if terms := list(
        dict.fromkeys(
            term for part in fitted.parts for term in _levels(part.design, part.design.aliased)
        )
    ):
        message = (
            f"Dropped {counted(len(terms), 'aliased term')}, which other factors already account for: "
            f"{listed(terms, 20)}. Those factors' coefficients and influence include them. Leave one factor out."
        )
        result.add_check("aliasing", "warn", message)
    else:
        result.add_check("aliasing", "pass", "Every term can be estimated.")


def check_separation(result: Result, fitted: Delta) -> None:
    design, positives = fitted.presence.design, fitted.rate.design.counts
    if (positives == design.counts).all():
        message = "Every record has a catch, so the index is that of the positive part alone. Check that zeros were loaded."
        result.add_check("separation", "warn", message)
        return
    pure = {
        "zero": _levels(design, positives == 0),
        "positive": _levels(design, positives == design.counts),
    }
    found = [
        f"Only {kind} catches at {listed(levels, 20)}." for kind, levels in pure.items() if levels
    ]
    unbounded = np.zeros(design.size, bool)
    for factor in design.factors:
        unbounded[design.slots(factor)] = (
            fitted.presence.against(design.slots(factor), design.base[id(factor)])[1] > UNBOUNDED
        )
    if not found and unbounded.any():
        found = [
            f"Together, {listed(_levels(design, unbounded), 20)} tell some zero catches from positive ones exactly."
        ]
    if found:
        advice = (
            "The probability of a catch there is taken as 0 or 1 without error, and infinite coefficients are not "
            "listed. Merge such levels with wider bands, or filter them out."
        )
        result.add_check("separation", "warn", " ".join([*found, advice]))
    else:
        result.add_check("separation", "pass", "Every level has both zero and positive catches.")


def check_index(result: Result, fitted: Fitted, index: Yearly) -> None:
    cells = fitted.cells
    years, caught = cells.years, cells.factors[0].totals(cells["positives"])
    if (caught == 0).any():
        message = f"Every catch in {listed(years[caught == 0])} is zero, so the index there measures no abundance."
        result.add_check(
            "index",
            "fail",
            f"{message} Check those catches, or leave them out with --exclude-years.",
        )
    elif (index.value <= 0).any():
        message = f"The index is zero or less in {listed(years[index.value <= 0])}, where δ outweighs the catch rate."
        result.add_check(
            "index", "fail", f"{message} Lower --delta-fraction, or use --family delta-lognormal."
        )
    else:
        result.add_check("index", "pass", "The index is above zero in every year.")
    records = cells.factors[0].totals(fitted.rate.design.n)
    weak = (caught > 0) & ((records < _FEW_RECORDS) | (index.se > _WIDE_CV * np.abs(index.value)))
    if weak.any():
        message = f"The index in {listed(years[weak])} rests on under {_FEW_RECORDS} records or has a CV over {_WIDE_CV}."
        result.add_check("precision", "warn", f"{message} Use fewer factors, or --exclude-years.")
    else:
        result.add_check(
            "precision",
            "pass",
            f"Each year with a catch has {_FEW_RECORDS} records and a CV under {_WIDE_CV}.",
        )


def check_prediction(result: Result, years: Array, predicted: Array, levels: list[str]) -> None:
    where = f" at {listed(levels)}" * bool(levels)
    if (predicted <= 0).any():
        message = (
            f"predicted_cpue{where} is zero or less in {listed(years[predicted <= 0])}, so it has no trend. "
            "Choose other levels with --predict-at, or use the index, which needs none."
        )
        result.add_check("predicted_cpue", "fail", message)
    else:
        result.add_check(
            "predicted_cpue", "pass", f"predicted_cpue{where} is above zero in every year."
        )


def check_residuals(result: Result, fitted: Fitted, index: Yearly) -> None:
    if fitted.rate.dispersion < EXACT:
        message = "The model fits every record exactly, so its errors are zero. Check that the catches are observed."
        result.add_check("residuals", "warn", message)
        return
    estimates = result.estimates["value"]
    if "skewness" in estimates:
        message = f"Residuals have skewness {estimates['skewness']:.2f} and excess kurtosis {estimates['kurtosis']:.2f}."
        if abs(estimates["skewness"]) > 1 or abs(estimates["kurtosis"]) > 2:
            advice = "That is far from normal: try another --delta-fraction or --family, or --cpue-quantile 0.99."
            result.add_check("residuals", "warn", f"{message} {advice}")
        else:
            result.add_check("residuals", "pass", message)
    series = result.series
    if len(others := series["value"][series["name"] == "index_by_delta"]):
        moved = np.abs(others.to_numpy().reshape(-1, len(index.value)) - index.value).max(axis=0)
        message = (
            f"The other values of δ move the index by up to {moved.max():.2f}, where its mean is 1."
        )
        if (moved > np.maximum(2 * index.se, 0.1)).any():
            result.add_check(
                "delta",
                "warn",
                f"{message} Compare with --family delta-lognormal, which needs no δ.",
            )
        else:
            result.add_check("delta", "pass", message)
