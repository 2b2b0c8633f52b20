"""`cpue`: chooses the factors, fits the model, and gathers its index, coefficients and checks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import flag
from analysis.methods.cpue import checks, figures
from analysis.methods.cpue.cells import Cells, cells_of, read
from analysis.methods.cpue.diagnostics import add_diagnostics
from analysis.methods.cpue.factors import Factor
from analysis.methods.cpue.families import Delta, Fitted, Yearly, fit_family, influence
from analysis.methods.cpue.regression import Regression
from analysis.methods.cpue.settings import CpueSettings
from analysis.stats.intervals import Interval, t_interval
from analysis.stats.regression import varies
from warehouse.errors import DataError, FitError


def fit_cpue(
    records: pd.DataFrame | Cells,
    settings: CpueSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Standardise CPUE. `records` has a column for year, for each factor, and for cpue or for catch and effort."""
    settings, context = settings or CpueSettings(), context or Context()
    cells = records if isinstance(records, Cells) else cells_of(records, settings)
    checks.require_data(cells, settings)
    result = Result()
    with np.errstate(all="ignore"):
        fitted = _stepwise(result, cells, settings, context)
        _add_estimates(result, fitted)
        index = _add_index(result, fitted)
        _add_prediction(result, fitted, settings)
        _add_effects(result, fitted, settings)
        add_diagnostics(result, fitted, settings)
        cells.tally.report(result)
        checks.check_index(result, fitted, index)
        checks.check_aliasing(result, fitted)
        if isinstance(fitted, Delta):
            checks.check_separation(result, fitted)
        checks.check_residuals(result, fitted, index)
    return result


def _stated(settings: CpueSettings, option: str, factors: list[Factor]) -> dict[str, int]:
    given = ((factor, settings.level(option, factor.name)) for factor in factors)
    return {factor.name: factor.find(level, flag(option)) for factor, level in given if level}


def _stepwise(result: Result, cells: Cells, settings: CpueSettings, context: Context) -> Fitted:
    """Add the factors one by one, as in the paper's Table I, noting R² and the index at each step."""
    references = _stated(settings, "reference", cells.factors)
    kept: list[Fitted] = []
    for step, factor in enumerate(cells.factors):
        context.progress(f"Adding {factor.name}", step / len(cells.factors))
        before = kept[-1] if kept else None
        factors = [*(before.rate.design.factors if before else ()), factor]
        trial = fit_family(cells, factors, settings.family, settings.fractions[0], references)
        keep = not (before and settings.select) or _gain(trial, kept[-1]) > settings.min_gain
        for name, part in zip(("r_squared", "presence_r_squared"), trial.parts, strict=False):
            result.add_series(
                name,
                part.r_squared,
                label=factor.name,
                x=step,
                scenario="kept" if keep else "dropped",
            )
        if keep:
            checks.require_years(trial, before)
            index = trial.standardised(errors=False).scaled()
            result.add_series("step", index.value, year=cells.years, label=factor.name, x=step)
            kept = [trial]
    return kept[-1]


def _gain(trial: Fitted, before: Fitted) -> float:
    """A factor earns its place in a delta model by helping either part."""
    return max(
        new.r_squared - old.r_squared for new, old in zip(trial.parts, before.parts, strict=True)
    )


def _unit(cells: Cells) -> str:
    return f"kg/{cells.tally.unit}"


def _add_estimates(result: Result, fitted: Fitted) -> None:
    cells, rate = fitted.cells, fitted.rate
    result.add_estimate("n", cells["n"].sum())
    result.add_estimate("delta", fitted.fraction * cells.mean, _unit(cells))
    result.add_estimate("r_squared", rate.r_squared)
    if isinstance(fitted, Delta):
        result.add_estimate("presence_r_squared", fitted.presence.r_squared)
    result.add_estimate("sigma", np.sqrt(rate.dispersion))
    result.add_estimate("f_statistic", rate.f_statistic)
    result.add_estimate("terms", rate.design.rank)
    result.add_estimate("mean_cpue", cells.mean, _unit(cells))
    result.add_estimate("zero_share", 1 - cells["positives"].sum() / cells["n"].sum(), "fraction")


def _interval(series: Yearly, t: float, shift: float = 0.0) -> dict[str, Any]:
    """Symmetric in the logarithm of value + shift."""
    se, level = series.se, series.value + shift
    factor = np.where(level > 0, np.exp(t * se / level), np.nan)
    return {
        "se": np.where(level == 0, np.nan, se),
        "lower": level / factor - shift,
        "upper": level * factor - shift,
    }


def _add_trend(result: Result, name: str, years: Array, values: Array) -> None:
    """From the slope of ln value on year. Its error is that of the scatter about the line."""
    if not (values > 0).all():
        result.add_estimate(name, np.nan, "1/year")
        return
    x = years - years.mean()
    log = np.log(values)
    y = log - log.mean() if varies(log) else np.zeros(len(log))
    slope = (x @ y) / (x @ x)
    residual = y - slope * x
    freedom = len(years) - 2
    limits = t_interval(slope, np.sqrt((residual @ residual) / freedom / (x @ x)), freedom)
    interval = Interval(np.expm1(limits.lower), np.expm1(limits.upper), np.exp(slope) * limits.se)
    result.add_estimate(name, np.expm1(slope), "1/year", interval)


def _add_index(result: Result, fitted: Fitted) -> Yearly:
    cells, standardised = fitted.cells, fitted.standardised()
    if not 0 < standardised.value.mean() < np.inf:
        raise FitError(
            "The standardised CPUE has no positive mean. Use fewer factors, or a lower --delta-fraction."
        )
    index, year = standardised.scaled(), cells.factors[0]
    result.add_series("index", index.value, year=cells.years, **_interval(index, fitted.rate.t))
    result.add_series(
        "nominal",
        year.totals(cells["cpue"]) / year.totals(cells["n"]),
        _unit(cells),
        year=cells.years,
    )
    _add_trend(result, "trend", cells.years, index.value)
    return index


def _add_prediction(result: Result, fitted: Fitted, settings: CpueSettings) -> None:
    cells, design = fitted.cells, fitted.rate.design
    others = design.factors[1:]
    levels = {
        factor.name: int(
            np.argmax(factor.totals(cells["n"]) * (design.counts[design.slots(factor)] > 0))
        )
        for factor in others
    } | _stated(settings, "predict_at", others)
    predicted = fitted.predicted(levels)
    interval = {
        name: each * cells.mean
        for name, each in _interval(predicted, fitted.rate.t, fitted.fraction).items()
    }
    result.add_series(
        "predicted_cpue", predicted.value * cells.mean, _unit(cells), year=cells.years, **interval
    )
    _add_trend(result, "predicted_trend", cells.years, predicted.value)
    checks.check_prediction(
        result, cells.years, predicted.value, [each.named(levels[each.name]) for each in others]
    )


def _add_effects(result: Result, fitted: Fitted, settings: CpueSettings) -> None:
    cells, design = fitted.cells, fitted.rate.design
    caught = design.counts[design.years] > 0
    base = int(np.argmax(caught))
    if settings.base_year is not None:
        base = cells.factors[0].find(str(settings.base_year), "--base-year")
        if not caught[base]:
            raise DataError(
                f"--base-year {settings.base_year} has no positive catch. Choose another year."
            )
    _add_coefficients(result, "", fitted.rate, base, np.log(cells.mean))
    if isinstance(fitted, Delta):
        _add_coefficients(result, "presence_", fitted.presence, base, 0.0)
    for n, factor in enumerate(design.factors):
        labels = [factor.named(level) for level in range(len(factor.levels))]
        result.add_series(
            "records", factor.totals(cells["n"]), label=labels, x=n, year=None if n else cells.years
        )
        if n:
            values = influence(fitted.rate, factor)
            result.add_series(
                "influence", values[caught], year=cells.years[caught], label=factor.name
            )
    references = [
        factor.named(design.base[id(factor)] - design.slots(factor)[0])
        for factor in design.factors[1:]
    ]
    result.add_series(
        "reference",
        np.zeros(len(references) + 1),
        label=[cells.factors[0].named(base), *references],
    )


def _add_coefficients(
    result: Result, prefix: str, part: Regression, base_year: int, offset: float
) -> None:
    """The paper's Table III. Reference, aliased and infinite terms have no row, but for the base year's effect."""
    design, unit = part.design, "logit" if prefix else "log"

    def add(name: str, value: Array, se: Array, shown: Array, place: Mapping[str, Array]) -> None:
        shown = shown & (se < checks.UNBOUNDED if prefix else True)
        columns = {"se": se, "lower": value - part.t * se, "upper": value + part.t * se, **place}
        result.add_series(
            prefix + name, value[shown], unit, **{key: each[shown] for key, each in columns.items()}
        )

    row = design.rows({})[[base_year]]
    intercept = {"label": np.array(["intercept"])}
    add(
        "coefficient",
        row @ part.effects + offset,
        np.sqrt(part.variance(row)),
        np.array([True]),
        intercept,
    )
    for n, factor in enumerate(design.factors):
        slots = design.slots(factor)
        base = design.base[id(factor)] if n else slots[base_year]
        value, se = part.against(slots, base)
        estimated = (design.counts[slots] > 0) & ~design.aliased[slots]
        place = {"label": np.array([factor.named(level) for level in range(len(slots))])}
        if not n:
            place["year"] = np.array(factor.levels, dtype=int)
            add("year_effect", value, se, estimated, {"year": place["year"]})
        add("coefficient", value, se, estimated & (slots != base), place)


MODEL = Model(
    name="cpue",
    summary="Standardise the CPUE of logbook drags into an index of abundance.",
    example="chokka run cpue --stock hake --factors year,season,depth:50,vessel_length:5 --name hake-index",
    settings=CpueSettings,
    read=read,
    fit=fit_cpue,
    figures=figures.cpue_figures,
    tables=figures.cpue_tables,
    headline=("trend", "predicted_trend", "r_squared", "n"),
)
