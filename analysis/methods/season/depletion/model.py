"""`depletion`: the stock at the start of a season, from the fall in catch rate as it is fished."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.wording import stated
from analysis.methods.season.depletion import checks
from analysis.methods.season.depletion.abundance import Abundance, abundance
from analysis.methods.season.depletion.estimation import (
    DepletionFit,
    fit_delury,
    fit_leslie,
    fit_open,
    highest_m,
)
from analysis.methods.season.depletion.figures import figures
from analysis.methods.season.depletion.inputs import (
    Observations,
    effort_of_all_fleets,
    observations,
)
from analysis.methods.season.depletion.settings import DepletionSettings
from analysis.methods.season.doubts import MINOR_SEASON_CHECKS, SEASON_CHECKS, add_doubts
from analysis.methods.season.periods.accounts import add_season_accounts
from analysis.methods.season.periods.inputs import SeasonData, read_periods
from analysis.methods.season.periods.totals import Season, season_totals
from analysis.methods.season.periods.weights import ignored_growth
from analysis.stats.influence import Fitted, add_influence_check
from warehouse.errors import DataError, FitError
from warehouse.store.runs import Run


def fit_depletion(
    data: SeasonData, settings: DepletionSettings | None = None, context: Context | None = None
) -> Result:
    """Fit Leslie's, DeLury's or the open depletion model to one season's catch and effort.

    Args:
        data: Catch and effort by period.
        settings: The method, and what it assumes of deaths and recruits.
        context: Not used, as nothing here is random.

    Returns:
        n0, each pulse and final_abundance (in animals if possible, else kg), escapement
        (a fraction) and q (1/effort).
    """
    settings = settings or DepletionSettings()
    result = Result()
    with np.errstate(all="ignore"):
        season = season_totals(data, settings).to_last_catch()
        observed = observations(season, settings)
        fit = _fit(season, observed, settings)
        if not np.isfinite(fit.covariance).all():
            raise FitError(
                "The model cannot follow these catches. Check that --m is a rate for one period."
            )
        stock_size = abundance(fit, observed.stock)

        _add_abundance(result, season, stock_size)
        _add_fit(result, season, observed, fit, _residual_unit(season, settings))
        add_doubts(result, observed.doubts)
        checks.add_stock_checks(result, fit, stock_size, settings)
        if settings.estimates_m:
            result.add_estimate("m", fit.m, "1/period", fit.m_interval.clipped(lowest=0))
            checks.add_m_check(result, fit, highest_m(observed.stock))
        checks.add_residuals_check(result, fit, season.period[observed.used], settings.on_logs)
        _screen(result, season, observed, fit, settings)
    add_doubts(result, season.doubts)
    if season.catch_unit == "kg":
        add_doubts(result, ignored_growth(data, season.period))
    add_season_accounts(result, season, uses_f=False)
    return result


def _fit(season: Season, observed: Observations, settings: DepletionSettings) -> DepletionFit:
    if settings.method == "leslie":
        return fit_leslie(observed)
    if settings.method == "delury":
        return fit_delury(observed, effort_of_all_fleets(season, observed))
    stated_m = settings.m if isinstance(settings.m, float) else None
    return fit_open(observed, stated_m, lognormal=settings.on_logs)


def _screen(
    result: Result,
    season: Season,
    observed: Observations,
    fit: DepletionFit,
    settings: DepletionSettings,
) -> None:
    """Look for catch rates that decide the stock, and for a pulse that the model lacks."""
    periods = season.period[observed.used]

    # Leslie's line weighs every rate alike, but high ones scatter more, and are no odder for it.
    scatter = np.ones(len(periods))
    if settings.method == "leslie":
        scatter = np.maximum(fit.fitted, 0.2 * fit.fitted.max())

    def summary(fit: DepletionFit, places: Array) -> Fitted:
        n0 = abundance(fit, observed.stock).arrivals.take(0)
        answers = {"N₀": (float(n0.value), n0.interval), "q": (fit.q, fit.q_interval)}
        return Fitted(answers, fit.residual, fit.jacobian).relative_to(scatter[places])

    def refit(places: Array) -> Fitted:
        without = _fit(season, observed.take(places), settings)
        if without.q <= 0 < fit.q or not np.isfinite(without.covariance).all():
            raise DataError("The other catch rates do not fall.")
        return summary(without, places)

    size = 1.0 if settings.on_logs else np.abs(fit.fitted).mean()
    if fit.sigma <= 1e-6 * size:
        return  # the residuals are only rounding
    whole = summary(fit, np.arange(len(periods)))
    checks.add_recruits_check(result, whole, periods)
    add_influence_check(
        result,
        "influence",
        whole,
        refit,
        describe=lambda place: f"the catch rate of period {periods[place]}",
        remedy="Check the catch and effort there, or name the other periods in --periods.",
        most=1 if settings.estimates_m else 3,
    )


def _residual_unit(season: Season, settings: DepletionSettings) -> str:
    if settings.on_logs:
        return "log"
    if settings.method == "leslie":
        return season.rate_unit
    return season.catch_unit


def _add_abundance(result: Result, season: Season, stock_size: Abundance) -> None:
    unit = season.catch_unit
    for number in range(len(stock_size.arrivals.value)):
        name = f"pulse_{number}" if number else "n0"
        arrival = stock_size.arrivals.take(number)
        result.add_estimate(name, arrival.value, unit, arrival.interval)

    numbers = stock_size.numbers
    periods = np.append(season.period, season.period[-1] + 1)
    result.add_series("abundance", numbers.value, unit, numbers.interval, x=periods)
    final = numbers.take(-1)
    result.add_estimate("final_abundance", final.value, unit, final.interval)
    escapement = stock_size.escapement
    result.add_estimate("escapement", escapement.value, "fraction", escapement.interval)


def _add_fit(
    result: Result, season: Season, observed: Observations, fit: DepletionFit, residual_unit: str
) -> None:
    removed = observed.stock.removed
    fitted_periods = season.period[observed.used]
    result.add_estimate("q", fit.q, f"1/{season.effort_unit}", fit.q_interval)
    result.add_estimate("sigma", fit.sigma, residual_unit)
    result.add_estimate("total_catch", removed.sum(), season.catch_unit)
    result.add_estimate("n", len(fitted_periods), "periods")

    rate = season.catch_rate
    known = np.isfinite(rate)
    result.add_series("catch", removed, season.catch_unit, x=season.period)
    result.add_series("catch_rate", rate[known], season.rate_unit, x=season.period[known])
    result.add_series("fitted_catch_rate", fit.fitted, season.rate_unit, x=fitted_periods)
    result.add_series("residual", fit.residual, residual_unit, x=fitted_periods)


def _finding(run: Run) -> str:
    if np.isnan(run.value("n0")):
        return "The catch rate does not fall as the stock is fished, so its size is unknown."
    assumed = "no natural deaths or recruits, and " if run.settings["method"] != "open" else ""
    text = (
        f"The stock began the season at {stated(run, 'n0')}. Fishing left "
        f"{stated(run, 'escapement', percent=True)} of what there would have been without it. "
        f"The intervals assume {assumed}that catch rate is in proportion to the stock."
    )
    if run.estimates.at["n0", "unit"] == "kg":
        text += (
            " A fit in kg also assumes that the animals do not grow. If they do, the stock is "
            "overestimated: load mean weights to fit numbers."
        )
    return text


MODEL = Model(
    name="depletion",
    summary="Estimate a season's starting stock and escapement from the fall in catch rate.",
    example="chokka run depletion --stock loligo --method open --m 0.011 --pulses 40",
    settings=DepletionSettings,
    read=read_periods,
    fit=fit_depletion,
    figures=figures,
    headline=("n0", "escapement", "final_abundance", "q"),
    finding=_finding,
    labels={"n0": "starting stock", "final_abundance": "final stock", "m": "M", "sigma": "σ"},
    checks=(
        "counted_twice",
        "depletion",
        "growth",
        "influence",
        "recruits",
        "m",
        "pulse",
        *SEASON_CHECKS,
        "residuals",
    ),
    minor_checks=MINOR_SEASON_CHECKS,
)
