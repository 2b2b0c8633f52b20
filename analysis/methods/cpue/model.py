"""`cpue`: chooses the factors, fits the model, and gathers its index, coefficients and checks."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import flag
from analysis.methods.cpue import checks, mixing, seasons
from analysis.methods.cpue.cells import Cells, read
from analysis.methods.cpue.coefficients import add_coefficients
from analysis.methods.cpue.dataframe import cells_from_dataframe
from analysis.methods.cpue.diagnostics import add_diagnostics, residual_shapes
from analysis.methods.cpue.equations import Delta, Fitted, Lognormal, Yearly, fit_family, trend
from analysis.methods.cpue.factors import Factor
from analysis.methods.cpue.figures import cpue_figures
from analysis.methods.cpue.findings import LABELS, cpue_finding
from analysis.methods.cpue.settings import CpueSettings
from analysis.methods.cpue.tables import cpue_tables
from analysis.methods.cpue.tally import add_tally
from analysis.methods.cpue.zeros import add_zeros_check
from analysis.stats.intervals import Interval
from warehouse.engine.portable import fold
from warehouse.errors import FitError


def fit_cpue(
    records: pd.DataFrame | Cells,
    settings: CpueSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Standardise CPUE into an index of abundance, after Roel, Cochrane & Field (2000).

    Args:
        records: A row for each drag or vessel-day. It has a column for `year`, one for each factor,
            and either `cpue` (kg for each unit of effort) or `effort` with `catch` (kg) or
            `catch_number`. A row that lacks one of them is left out and counted.
        settings: The factors, the family and δ. Filters and cleaning rules need a warehouse, and
            are refused for a DataFrame.
        context: Where progress is reported. The fit draws no random numbers.

    Returns:
        The series `index`, whose mean is 1, and the others in docs/methods/trawl.md.
    """
    settings = settings or CpueSettings()
    context = context or Context()
    cells = records if isinstance(records, Cells) else cells_from_dataframe(records, settings)
    checks.require_data(cells, settings)

    result = Result()
    with np.errstate(all="ignore"):
        fitted = _fit_stepwise(result, cells, settings, context)
        index = _index(fitted)
        interval = index.interval(fitted.rate.t)
        shapes = residual_shapes(fitted, settings)

        _add_estimates(result, fitted)
        _add_index(result, cells, index.value, interval)
        _add_prediction(result, fitted, settings)
        add_coefficients(result, fitted, settings.base_year)
        add_diagnostics(result, fitted, shapes, settings.family)
        add_tally(result, cells.tally)

        checks.add_index_check(result, cells, index.value)
        checks.add_precision_check(result, fitted, index.value, interval.se)
        checks.add_aliasing_check(result, fitted)
        if isinstance(fitted, Delta):
            checks.add_separation_check(result, fitted)
        checks.add_residual_check(result, fitted, shapes)
        checks.add_delta_check(result, shapes, index.value, interval.se)
        if isinstance(fitted, Lognormal):
            add_zeros_check(result, fitted, index.value)
        _check_seasons(result, fitted, settings)
        mixing.add_fleets_check(result, fitted)
        mixing.add_depth_check(result, fitted)
    return result


def _check_seasons(result: Result, fitted: Fitted, settings: CpueSettings) -> None:
    tally = fitted.cells.tally
    seasons.add_year_start_check(result, tally, settings)
    tried = {fold(term.name) for term in settings.terms}
    if not tried & {"month", "season"}:
        remedy = "Add month to --factors, or use --exclude-years."
        seasons.add_part_year_check(result, tally, remedy)


def _fit_stepwise(result: Result, cells: Cells, settings: CpueSettings, context: Context) -> Fitted:
    """Add the factors one by one, as in the paper's Table I, noting R² and the index each time."""
    references = _stated_levels(settings, "reference", cells.factors)
    context.progress("Adding year", 0.0)
    fitted = fit_family(cells, [cells.year], settings, references)
    _add_step(result, fitted, step=0, kept=True)

    for step, factor in enumerate(cells.factors[1:], 1):
        context.progress(f"Adding {factor.name}", step / len(cells.factors))
        trial = fit_family(cells, [*fitted.rate.design.factors, factor], settings, references)
        kept = not settings.select or _gain(trial, fitted) > settings.min_gain
        if kept:
            checks.require_year_effects(trial)
            fitted = trial
        _add_step(result, trial, step=step, kept=kept)
    return fitted


def _gain(trial: Fitted, before: Fitted) -> float:
    """The rise in R². A factor earns its place in a delta model by helping either part."""
    pairs = zip(trial.parts, before.parts, strict=True)
    return max(new.r_squared - old.r_squared for new, old in pairs)


def _add_step(result: Result, trial: Fitted, *, step: int, kept: bool) -> None:
    name = trial.rate.design.factors[-1].name
    outcome = "kept" if kept else "dropped"
    result.add_series("r_squared", trial.rate.r_squared, label=name, x=step, scenario=outcome)
    if isinstance(trial, Delta):
        r_squared = trial.presence.r_squared
        result.add_series("presence_r_squared", r_squared, label=name, x=step, scenario=outcome)
    if kept:
        index = trial.standardised(with_errors=False).scaled()
        result.add_series("step", index.value, year=trial.cells.years, label=name, x=step)


def _stated_levels(settings: CpueSettings, option: str, factors: list[Factor]) -> dict[str, int]:
    """By a factor's name, the number of the level that an option gives for it."""
    levels = {}
    for factor in factors:
        if wanted := settings.level(option, factor.name):
            levels[factor.name] = factor.find(wanted, flag(option))
    return levels


def _index(fitted: Fitted) -> Yearly:
    standardised = fitted.standardised()
    if not 0 < standardised.value.mean() < np.inf:
        raise FitError(
            "The standardised CPUE has no positive mean. "
            "Use fewer factors, or a lower --delta-fraction."
        )
    return standardised.scaled()


def _add_estimates(result: Result, fitted: Fitted) -> None:
    cells = fitted.cells
    rate = fitted.rate
    records = cells.records.sum()
    result.add_estimate("n", records)
    result.add_estimate("delta", fitted.delta * cells.mean_cpue, cells.tally.cpue_unit)
    result.add_estimate("r_squared", rate.r_squared)
    if isinstance(fitted, Delta):
        result.add_estimate("presence_r_squared", fitted.presence.r_squared)
    result.add_estimate("sigma", np.sqrt(rate.dispersion))
    result.add_estimate("f_statistic", rate.f_statistic)
    result.add_estimate("terms", rate.design.rank)
    result.add_estimate("mean_cpue", cells.mean_cpue, cells.tally.cpue_unit)
    result.add_estimate("zero_share", 1 - cells.positives.sum() / records, "fraction")


def _add_index(result: Result, cells: Cells, index: Array, interval: Interval) -> None:
    nominal = cells.year.totals(cells.cpue) / cells.year.totals(cells.records)
    result.add_series("index", index, interval=interval, year=cells.years)
    result.add_series("nominal", nominal, cells.tally.cpue_unit, year=cells.years)
    _add_trend(result, "trend", cells.years, index)


def _add_prediction(result: Result, fitted: Fitted, settings: CpueSettings) -> None:
    """The paper's series, at the stated levels or else the most frequent that the fit has."""
    cells = fitted.cells
    design = fitted.rate.design
    levels = {}
    for factor in design.other_factors:
        records = np.where(design.has_records(factor), factor.totals(cells.records), 0)
        levels[factor.name] = int(np.argmax(records))
    levels |= _stated_levels(settings, "predict_at", design.other_factors)

    predicted = fitted.predicted(levels)
    interval = predicted.interval(fitted.rate.t, fitted.delta)
    result.add_series(
        "predicted_cpue",
        predicted.value * cells.mean_cpue,
        cells.tally.cpue_unit,
        interval.scaled(cells.mean_cpue),
        year=cells.years,
    )
    _add_trend(result, "predicted_trend", cells.years, predicted.value)
    labels = [factor.labels[levels[factor.name]] for factor in design.other_factors]
    checks.add_prediction_check(result, cells.years, predicted.value, labels)


def _add_trend(result: Result, name: str, years: Array, values: Array) -> None:
    if (values > 0).all():
        change, interval = trend(years, values)
        result.add_estimate(name, change, "1/year", interval)
    else:
        result.add_estimate(name, np.nan, "1/year")


MODEL = Model(
    name="cpue",
    summary="Standardise the CPUE of logbook drags into an index of abundance.",
    example=(
        "chokka run cpue --stock hake --factors year,season,depth:50,vessel_length:5 "
        "--name hake-index"
    ),
    settings=CpueSettings,
    read=read,
    fit=fit_cpue,
    figures=cpue_figures,
    tables=cpue_tables,
    headline=("trend", "predicted_trend", "r_squared", "n"),
    finding=cpue_finding,
    labels=LABELS,
    checks=(
        "index",
        "zeros",
        "pooled_fleets",
        "unrecorded_zeros",
        "year_start",
        "lost_year",
        "lost_fleet",
        "measure",
        "records",
        "units",
        "mixed_units",
        "outliers",
        "part_year",
        "depth_drift",
        "delta",
        "precision",
        "predicted_cpue",
    ),
    minor_checks=("separation", "residuals", "aliasing"),
)
