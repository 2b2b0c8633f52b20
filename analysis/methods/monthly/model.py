"""`monthly-biomass`: fits the model, then gathers its estimates, series and checks."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import as_text
from analysis.methods.monthly import checks, figures
from analysis.methods.monthly.dynamics import SPAWNING_MONTHS, Seasons
from analysis.methods.monthly.estimation import Parameters, bootstrap, estimate, predict, profile_g
from analysis.methods.monthly.inputs import MonthlyData, read
from analysis.methods.monthly.months import Calendar
from analysis.methods.monthly.settings import MonthlySettings
from warehouse.errors import DataError

_LEAST_STEPS = 3  # two parameters and an error


def fit_monthly(
    data: MonthlyData, settings: MonthlySettings | None = None, context: Context | None = None
) -> Result:
    """Fit the monthly biomass model with process error to catch and CPUE, and bootstrap it."""
    settings, context, result = settings or MonthlySettings(), context or Context(), Result()
    calendar, seasons = (
        Calendar.of(data.months, settings),
        Seasons.of(settings.g, settings.immigration_months),
    )
    _require_steps(calendar, seasons, settings, data.effort_unit)
    with np.errstate(all="ignore"):
        given = np.array([[settings.q], [settings.immigration], [settings.sigma]], float)
        best = estimate(calendar, seasons) if settings.q is None else Parameters(*given)
        wanted = settings.bootstrap and best.possible[0]
        draws = bootstrap(calendar, seasons, best, settings.bootstrap, context) if wanted else None
        kept = draws.take(draws.possible) if draws else best.take(slice(0))
        q, immigration = float(best.q[0]), float(best.immigration[0])

        _add_parameters(result, best, kept, data.effort_unit)
        result.add_estimate("n", len(calendar.steps), "steps")
        result.add_estimate(
            "discarded", settings.bootstrap - len(kept.q) if draws else 0, "replicates"
        )
        _add_data(result, calendar, settings, data.effort_unit)
        checks.check_signs(result, q, immigration, len(calendar.steps))
        if best.possible[0]:
            pristine = seasons.pristine
            result.add_estimate(
                "pristine", pristine * immigration, "t", **_spread(pristine * kept.immigration)
            )
            _add_biomass(result, calendar, q, kept.q)
            checks.check_catches(result, calendar, q)
        if draws:
            result.add_draws(vars(kept), 1 + np.flatnonzero(draws.possible))
            checks.check_bootstrap(result, draws)
        fitted = predict(calendar, seasons, q, immigration)
        residual = calendar.cpue[calendar.steps] - fitted
        for name, values in (("fitted_cpue", fitted), ("residual", residual)):
            result.add_series(
                name, values, f"t/{data.effort_unit}", **_place(calendar, calendar.steps)
            )
        if settings.q is None:
            checks.check_residuals(result, calendar, residual)
            _add_profile(result, calendar, seasons, data.effort_unit)
        checks.check_months(result, calendar)
        checks.check_pattern_years(result, calendar, settings.pattern_years)
    for name, message in data.warnings.items():
        result.add_check(name, "warn", message)
    return result


def _require_steps(
    calendar: Calendar, seasons: Seasons, settings: MonthlySettings, unit: str
) -> None:
    if len(calendar.steps) < _LEAST_STEPS:
        raise DataError(
            f"The fit needs {_LEAST_STEPS} pairs of adjacent months that each have a CPUE and an effort of at least "
            f"{settings.min_effort:,g} {unit}, and there are {len(calendar.steps)}. The greatest effort in a month is "
            f"{np.nan_to_num(calendar.effort).max():,.0f} {unit}. Lower --min-effort, or load more months."
        )
    if not seasons.pulse[calendar.month[calendar.steps]].any():
        raise DataError(
            f"No usable step ends in a month of immigration ({as_text(settings.immigration_months)}), so it cannot "
            "be estimated. Change --immigration-months, or lower --min-effort."
        )


def _spread(draws: Array, scale: Array | float = 1.0) -> dict[str, Any]:
    """The standard deviation and central 95% of draws, times a scale that is not negative."""
    if len(draws) < 2:
        return {}
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return {"se": scale * draws.std(ddof=1), "lower": scale * lower, "upper": scale * upper}


def _place(calendar: Calendar, which: Array) -> dict[str, Array]:
    return {"year": calendar.year[which], "month": calendar.month[which] + 1}


def _add_parameters(result: Result, best: Parameters, kept: Parameters, unit: str) -> None:
    for name, its_unit in (("q", f"1/{unit}"), ("immigration", "t/month"), ("sigma", f"t/{unit}")):
        result.add_estimate(name, getattr(best, name)[0], its_unit, **_spread(getattr(kept, name)))


def _add_data(result: Result, calendar: Calendar, settings: MonthlySettings, unit: str) -> None:
    observed = {
        "catch": (calendar.catch, "t"),
        "effort": (calendar.effort, unit),
        "cpue": (calendar.cpue, f"t/{unit}"),
    }
    for name, (values, its_unit) in observed.items():
        known = np.isfinite(values)
        result.add_series(name, values[known], its_unit, **_place(calendar, known))
    pattern, annual = (
        calendar.effort_pattern(settings.pattern_years),
        calendar.annual_effort.dropna(),
    )
    result.add_series("effort_pattern", pattern, "of the peak month", month=np.arange(1, 13))
    if len(annual):
        result.add_series("annual_effort", annual, unit, year=annual.index)


def _add_biomass(result: Result, calendar: Calendar, q: float, q_draws: Array) -> None:
    known = np.isfinite(calendar.cpue)
    u = calendar.cpue[known]
    result.add_series("biomass", u / q, "t", **_place(calendar, known), **_spread(1 / q_draws, u))
    spawning = calendar.usable & np.isin(calendar.month, SPAWNING_MONTHS)
    by_year = pd.Series(calendar.cpue[spawning]).groupby(calendar.year[spawning]).mean()
    u = by_year.to_numpy()
    result.add_series("spawning_biomass", u / q, "t", year=by_year.index, **_spread(1 / q_draws, u))


def _add_profile(result: Result, calendar: Calendar, seasons: Seasons, unit: str) -> None:
    profile, given = profile_g(calendar, seasons), float(seasons.g.mean())
    lower, upper = profile.limits
    result.add_estimate("best_g", profile.best, "1/year", lower=lower, upper=upper)
    tenths = np.isclose(profile.g, profile.g.round(1), rtol=0)
    near = profile.g <= max(3, 2 * given, 1.25 * (upper or np.inf))
    shown = (tenths & near) | np.isclose(profile.g, given) | (profile.g == profile.best)
    g, fits = profile.g[shown], profile.fits.take(shown)
    result.add_series("g_profile", profile.rise[shown], "nll", x=g)
    result.add_series("g_profile_q", fits.q, f"1/{unit}", x=g)
    result.add_series("g_profile_immigration", fits.immigration, "t/month", x=g)
    checks.check_g(result, profile, given)


MODEL = Model(
    name="monthly-biomass",
    summary="Fit a monthly biomass model with immigration to catch and effort.",
    example="chokka run monthly-biomass --stock chokka-jig --g 1.5 --name jig-g1.5",
    settings=MonthlySettings,
    read=read,
    fit=fit_monthly,
    figures=figures.fit_figures,
    headline=("q", "immigration", "sigma", "pristine"),
)
