"""`monthly-biomass`: fits the model, then gathers its estimates, series and checks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import as_text
from analysis.methods.monthly import checks, figures
from analysis.methods.monthly.accounts import account_for
from analysis.methods.monthly.equations import Parameters, Seasons
from analysis.methods.monthly.estimation import (
    bootstrap,
    estimate,
    least_real_error,
    observed_steps,
    predict,
    profile_g,
    profile_limits,
    reflected,
)
from analysis.methods.monthly.findings import fit_finding
from analysis.methods.monthly.inputs import MonthlyData, read
from analysis.methods.monthly.months import Calendar
from analysis.methods.monthly.seasons import check_spawning_months
from analysis.methods.monthly.settings import MonthlySettings
from analysis.stats.draws import percentile_interval
from analysis.stats.intervals import Interval
from warehouse.errors import DataError

_LEAST_STEPS = 3  # two parameters and an error


@dataclass(frozen=True)
class _Fit:
    calendar: Calendar
    seasons: Seasons
    effort_unit: str
    best: Parameters  # one value of each
    replicates: Parameters  # none if there was no bootstrap
    estimator: str
    profiled: dict[str, Interval]  # the truncated likelihood's limits by name, if it has any

    @property
    def kept(self) -> Parameters:
        return self.replicates.take(self.replicates.possible)

    def interval(self, name: str) -> Interval:
        """A parameter's limits. Least squares takes the bootstrap's, but for σ, which it biases."""
        percentiles = percentile_interval(getattr(self.kept, name))
        if self.profiled and (self.estimator == "truncated" or name == "sigma"):
            return replace(self.profiled[name], se=percentiles.se)
        return percentiles


def fit_monthly(
    data: MonthlyData, settings: MonthlySettings | None = None, context: Context | None = None
) -> Result:
    """Fit the monthly biomass model with process error to catch and CPUE, and bootstrap it.

    Args:
        data: Catch in tonnes, and effort, by month.
        settings: By default, those of the paper's base case.
        context: The seed of the bootstrap, and where to report progress.

    Returns:
        q per unit of effort, immigration in tonnes a month, sigma in tonnes per unit of effort,
        and the rest that docs/methods/jig.md lists.
    """
    settings = settings or MonthlySettings()
    with np.errstate(all="ignore"):
        fit = _fit(data, settings, context or Context())
        result = _gather(fit, settings)
        account_for(result, data, fit.calendar, settings)
    for name, message in data.warnings.items():
        result.add_check(name, "warn", message)
    return result


def _fit(data: MonthlyData, settings: MonthlySettings, context: Context) -> _Fit:
    calendar = Calendar.of(data.months, settings)
    seasons = Seasons.of(settings.g, settings.immigration_months, settings.spawning_months)
    _require_steps(calendar, seasons, settings, data.effort_unit)
    estimator = settings.estimator
    profiled = {}
    if settings.q is None:
        best = estimate(calendar, seasons, estimator)
        if estimator == "truncated" or settings.bootstrap:
            profiled = profile_limits(calendar, seasons)
    else:
        best = Parameters(
            q=np.array([settings.q], float),
            immigration=np.array([settings.immigration], float),
            sigma=np.array([settings.sigma], float),
        )
    if settings.bootstrap and best.possible.item():
        replicates = bootstrap(calendar, seasons, best, settings.bootstrap, context, estimator)
    else:
        replicates = best.take(slice(0))
    return _Fit(calendar, seasons, data.effort_unit, best, replicates, estimator, profiled)


def _require_steps(
    calendar: Calendar, seasons: Seasons, settings: MonthlySettings, unit: str
) -> None:
    steps = calendar.steps
    if len(steps) < _LEAST_STEPS:
        greatest = np.nan_to_num(calendar.effort).max()
        raise DataError(
            f"The fit needs {_LEAST_STEPS} pairs of adjacent months that each have a CPUE and an "
            f"effort of at least {settings.min_effort:,g} {unit}, and there are {len(steps)}. "
            f"The greatest effort in a month is {greatest:,.0f} {unit}. "
            "Lower --min-effort, or load more months."
        )
    if not seasons.pulse[calendar.month[steps]].any():
        months = as_text(settings.immigration_months)
        raise DataError(
            f"No usable step ends in a month of immigration ({months}), so it cannot be "
            "estimated. Change --immigration-months, or lower --min-effort."
        )


def _gather(fit: _Fit, settings: MonthlySettings) -> Result:
    result = Result()
    calendar = fit.calendar
    _add_parameters(result, fit, fitted=settings.q is None)
    _add_data(result, fit, settings.pattern_years)
    checks.check_signs(result, fit.best)
    checks.check_steps(result, calendar)
    if fit.best.possible.item():
        _add_biomass(result, fit)
        checks.check_catches(result, calendar, fit.best.q.item())
    if len(fit.replicates.q):
        numbers = 1 + np.flatnonzero(fit.replicates.possible)
        result.add_draws(vars(fit.kept), numbers)
        checks.check_bootstrap(result, fit.replicates)
    checks.check_precision(result, fit.interval("q"))

    fitted = predict(calendar, fit.seasons, fit.best, fit.estimator)
    residual = calendar.cpue[calendar.steps] - fitted
    cpue_unit = f"t/{fit.effort_unit}"
    dates = _dates(calendar, calendar.steps)
    result.add_series("fitted_cpue", fitted, cpue_unit, **dates)
    result.add_series("residual", residual, cpue_unit, **dates)
    if settings.q is None:
        checks.check_residuals(result, calendar, residual)
        _add_profile(result, fit)
        _check_errors(result, fit)

    checks.check_months(result, calendar)
    checks.check_effort_scale(result, calendar)
    checks.check_pattern_years(result, calendar, settings.pattern_years)
    check_spawning_months(result, fit.seasons)
    return result


def _check_errors(result: Result, fit: _Fit) -> None:
    steps = observed_steps(fit.calendar, fit.seasons)
    checks.check_outliers(result, fit.calendar, steps)
    if fit.estimator == "truncated":
        checks.check_floor(result, fit.calendar)
    elif fit.best.possible.item() and fit.best.sigma.item() > least_real_error(fit.calendar):
        checks.check_truncation(result, steps, fit.best, fit.interval("q"), fit.profiled.get("q"))


def _dates(calendar: Calendar, which: Array) -> dict[str, Any]:
    return {"year": calendar.year[which], "month": calendar.month[which] + 1}


def _add_parameters(result: Result, fit: _Fit, *, fitted: bool) -> None:
    def add(name: str, unit: str, interval: Interval) -> None:
        result.add_estimate(name, getattr(fit.best, name).item(), unit, interval)

    sigma = fit.interval("sigma")
    if fitted and not fit.profiled:
        sigma = reflected(fit.best.sigma.item(), sigma)
    add("q", f"1/{fit.effort_unit}", fit.interval("q"))
    add("immigration", "t/month", fit.interval("immigration"))
    add("sigma", f"t/{fit.effort_unit}", sigma)
    result.add_estimate("n", len(fit.calendar.steps), "steps")
    result.add_estimate("discarded", len(fit.replicates.q) - len(fit.kept.q), "replicates")


def _add_data(result: Result, fit: _Fit, pattern_years: tuple[int, ...]) -> None:
    calendar = fit.calendar

    def add_observed(name: str, values: Array, unit: str) -> None:
        known = np.isfinite(values)
        result.add_series(name, values[known], unit, **_dates(calendar, known))

    add_observed("catch", calendar.catch, "t")
    add_observed("effort", calendar.effort, fit.effort_unit)
    add_observed("cpue", calendar.cpue, f"t/{fit.effort_unit}")
    pattern = calendar.effort_pattern(pattern_years)
    result.add_series("effort_pattern", pattern, "of the peak month", month=np.arange(1, 13))
    annual = calendar.annual_effort.dropna()
    if len(annual):
        result.add_series("annual_effort", annual, fit.effort_unit, year=annual.index)


def _add_biomass(result: Result, fit: _Fit) -> None:
    per_immigration = fit.seasons.pristine
    pristine = per_immigration * fit.best.immigration.item()
    interval = fit.interval("immigration").scaled(per_immigration)
    result.add_estimate("pristine", pristine, "t", interval)

    # B = u/q, and u is taken as exact, so every month's interval is a multiple of that of 1/q.
    calendar = fit.calendar
    q = fit.best.q.item()
    per_cpue = percentile_interval(1 / fit.kept.q)
    if fit.profiled and fit.estimator == "truncated":
        limits = fit.profiled["q"]
        per_cpue = Interval(1 / limits.upper, 1 / limits.lower, per_cpue.se)
    known = np.isfinite(calendar.cpue)
    u = calendar.cpue[known]
    result.add_series("biomass", u / q, "t", per_cpue.scaled(u), **_dates(calendar, known))

    spawning = calendar.usable & np.isin(calendar.month, fit.seasons.spawning)
    by_year = pd.Series(calendar.cpue[spawning]).groupby(calendar.stock_year[spawning]).mean()
    u = by_year.to_numpy()
    result.add_series("spawning_biomass", u / q, "t", per_cpue.scaled(u), year=by_year.index)


def _add_profile(result: Result, fit: _Fit) -> None:
    refits = profile_g(fit.calendar, fit.seasons, fit.estimator)
    profile = refits.profile
    result.add_estimate("best_g", refits.best_g, "1/year", profile.interval)

    given = float(fit.seasons.g.mean())
    stored = _worth_storing(profile.values, given, refits.best_g, profile.interval)
    g = profile.values[stored]
    fits = refits.fits.take(stored)
    result.add_series("g_profile", profile.rise[stored], "nll", x=g)
    result.add_series("g_profile_q", fits.q, f"1/{fit.effort_unit}", x=g)
    result.add_series("g_profile_immigration", fits.immigration, "t/month", x=g)
    checks.check_g(result, profile, given)


def _worth_storing(g: Array, given: float, best: float, interval: Interval) -> Array:
    """The given g, the best, and every tenth as far as a little past the interval."""
    furthest = np.inf if np.isnan(interval.upper) else max(3, 2 * given, 1.25 * interval.upper)
    tenths = np.isclose(g, g.round(1), rtol=0) & (g <= furthest)
    return tenths | np.isclose(g, given) | (g == best)


MODEL = Model(
    name="monthly-biomass",
    summary="Fit a monthly biomass model with immigration to catch and effort.",
    example="chokka run monthly-biomass --stock chokka-jig --g 1.5 --name jig-g1.5",
    settings=MonthlySettings,
    read=read,
    fit=fit_monthly,
    figures=figures.fit_figures,
    headline=("q", "immigration", "sigma", "pristine"),
    finding=fit_finding,
    labels={
        "q": "catchability q",
        "sigma": "process error σ",
        "pristine": "pristine spawning biomass",
        "n": "monthly steps",
        "discarded": "discarded replicates",
        "best_g": "likeliest g",
        "cpue": "CPUE",
        "fitted_cpue": "fitted CPUE",
    },
    checks=(
        "catchability",
        "immigration",
        "catch_below_biomass",
        "counted_twice",
        "outliers",
        "other_catch",
        "pooled_cpue",
        "effort_scale",
        "discarded",
        "lost",
        "min_effort",
        "fleets",
        "blank_catch",
        "spawning_months",
        "steps",
        "precision",
        "residuals",
        "g",
        "truncation",
        "months",
        "incomplete_days",
        "blank_effort",
    ),
    minor_checks=("pattern_years", "replicates"),
)
