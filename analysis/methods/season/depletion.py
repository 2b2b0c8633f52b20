"""`depletion`: the stock at the start of a season, from the fall in catch rate as it is fished."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from analysis.contract.charts import Chart, Layer, hline, series, vline
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import Integers, setting
from analysis.methods.season.periods import (
    FleetSettings,
    Season,
    SeasonData,
    add_doubts,
    named,
    one_season,
    read_periods,
)
from analysis.methods.season.removals import (
    DepletionFit,
    Removals,
    delury,
    leslie,
    most_m,
    open_model,
)
from analysis.stats.lines import interval, varies
from analysis.stats.residuals import lag_one
from warehouse.errors import DataError, FitError
from warehouse.store.runs import Run


class DepletionSettings(FleetSettings):
    method: Literal["leslie", "delury", "open"] = setting(
        "leslie", "Only open allows for deaths and recruits."
    )
    m: float | Literal["estimate"] | None = setting(
        None,
        "Natural mortality, for the open method; estimated unless given, which few seasons allow.",
        "1/period",
    )
    pulses: Integers = setting(
        (), "The periods at whose start recruits arrive, for the open method."
    )
    errors: Literal["lognormal", "normal"] = setting(
        "lognormal", "The errors in catch, for the open method."
    )
    periods: Integers = setting(
        (), "The periods whose catch rates are fitted; by default all. Every catch is removed."
    )

    @field_validator("m", mode="before")
    @classmethod
    def _a_rate(cls, value: Any) -> Any:
        try:
            if value is None or value == "estimate" or 0 <= float(value) <= 5:
                return value
        except (TypeError, ValueError):
            pass
        raise ValueError('give a rate for one period, from 0 to 5, or "estimate"')

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.method != "open" and (self.m or self.pulses):
            raise ValueError(
                f"{self.method} assumes no deaths or recruits, so --m and --pulses need --method open"
            )
        return self

    @property
    def estimates_m(self) -> bool:
        return self.method == "open" and not isinstance(self.m, float)

    @property
    def on_logs(self) -> bool:
        return self.method == "delury" or (self.method == "open" and self.errors == "lognormal")


def fit_depletion(
    data: SeasonData, settings: DepletionSettings | None = None, context: Context | None = None
) -> Result:
    """Fit Leslie's, DeLury's or the open depletion model to one season's catch and effort."""
    settings, result = settings or DepletionSettings(), Result()
    with np.errstate(all="ignore"):
        season = one_season(data, settings).to_last_catch()
        removals = _removals(result, season, settings)
        if settings.method == "open":
            fit = open_model(
                removals, settings.m if isinstance(settings.m, float) else None, settings.on_logs
            )
        else:
            fit = (
                leslie(removals)
                if settings.method == "leslie"
                else delury(removals, _all_effort(season, removals))
            )
        if not np.isfinite(fit.covariance).all():
            raise FitError(
                "The model cannot follow these catches. Check that --m is a rate for one period."
            )
        _add_stock(result, season, removals, fit)
        _add_fit(result, season, removals, fit, settings)
        _check_stock(result, fit, settings)
        if settings.estimates_m:
            _add_m(result, removals, fit)
        _check_residuals(result, season.period[removals.used], fit, settings)
    add_doubts(result, season.doubts)
    return result


def _removals(result: Result, season: Season, settings: DepletionSettings) -> Removals:
    if not (season.rate > 0).any():
        raise DataError(
            "No period has both a catch and effort. Load them with: chokka load periods FILE --stock NAME"
        )
    removed, chosen = season.removals(result), season.among(settings.periods, "--periods")
    fitted = chosen & (season.rate > 0 if settings.on_logs else season.rate >= 0)
    if len(unused := season.period[chosen & ~fitted & ((season.catch > 0) | (season.effort > 0))]):
        message = f"The catch rate is zero or unknown in {named(unused)}, so it was not fitted; any catch still counts."
        result.add_check(
            "left_out",
            "warn",
            f"{message} Check those rows. --method open --errors normal fits zeros.",
        )
    used, needed = np.flatnonzero(fitted), 3 + len(settings.pulses) + settings.estimates_m
    if len(used) < needed:
        raise DataError(
            f"There are too few points: this model needs a catch rate in {needed} periods, and has {len(used)}. "
            "Load more periods, widen --periods, or fit fewer --pulses."
        )
    if not varies(np.cumsum(np.append(0, removed))[used]):
        raise DataError(
            "Nothing was caught between the first and last period fitted. Widen --periods."
        )
    arrivals = np.array([season.period[0], *settings.pulses]) - season.period[0]
    for pulse, before, at, after in zip(
        settings.pulses, arrivals, arrivals[1:], [*arrivals[2:], np.inf], strict=False
    ):
        if not (((used >= before) & (used < at)).any() and ((used >= at) & (used < after)).any()):
            raise DataError(
                f"--pulses {pulse}: a pulse needs a catch rate of its own, and one before it; those fitted are in "
                f"{named(season.period[used])}. Move it or drop it."
            )
    return Removals(removed, arrivals, used, season.rate[used], season.effort[used])


def _all_effort(season: Season, removals: Removals) -> Array:
    """The catch of other fleets counts as the effort that the measured ones would have needed for it."""
    effort = np.where(
        removals.removed > season.catch, removals.removed / season.rate, season.effort
    )
    effort = np.where(np.isnan(effort) & (removals.removed == 0), 0.0, effort)
    unknown = ~np.isfinite(effort) | ((effort == 0) & (removals.removed > 0))
    if unknown[: removals.used[-1]].any():
        raise DataError(
            f"DeLury's method adds up effort, which is unknown in {named(season.period[unknown])}. "
            "Load it, or use --method leslie."
        )
    return effort


def _add_stock(result: Result, season: Season, removals: Removals, fit: DepletionFit) -> None:
    """With q ≤ 0 the formulae give a negative stock, which is left blank."""
    blank = 1.0 if fit.q > 0 else np.nan

    def ratio(top: Any, bottom: Any = lambda beta: beta[-2]) -> tuple[Any, dict[str, Any]]:
        value, limits = fit.ratio(top, bottom)
        limits["lower"] = np.where(value > 0, np.maximum(limits["lower"], 0), limits["lower"])
        return value * blank, {name: limit * blank for name, limit in limits.items()}

    def add(
        name: str, value: Array, limits: dict[str, Array], place: Any, unit: str = season.unit
    ) -> None:
        result.add_estimate(
            name,
            float(value[place]),
            unit,
            **{key: float(each[place]) for key, each in limits.items()},
        )

    arrived = ratio(lambda beta: beta[:-2])
    for n in range(len(removals.arrivals)):
        add(f"pulse_{n}" if n else "n0", *arrived, n)
    numbers, limits = ratio(removals.stock)
    result.add_series(
        "abundance",
        numbers,
        season.unit,
        x=np.append(season.period, season.period[-1] + 1),
        **limits,
    )
    add("final_abundance", numbers, limits, -1)
    share, limits = ratio(
        lambda beta: removals.stock(beta)[-1:], lambda beta: np.array([removals.unfished(beta)])
    )
    add(
        "escapement",
        share,
        limits | {"upper": np.where(np.isnan(share), np.nan, np.fmin(limits["upper"], 1))},
        0,
        "fraction",
    )


def _add_fit(
    result: Result,
    season: Season,
    removals: Removals,
    fit: DepletionFit,
    settings: DepletionSettings,
) -> None:
    rate_unit, periods = f"{season.unit}/{season.effort_unit}", season.period[removals.used]
    scale = "log" if settings.on_logs else rate_unit if settings.method == "leslie" else season.unit
    result.add_estimate(
        "q",
        fit.q,
        f"1/{season.effort_unit}",
        **interval(fit.q, np.sqrt(fit.covariance[-2, -2]), fit.df),
    )
    result.add_estimate("sigma", fit.sigma, scale)
    result.add_estimate("total_catch", removals.removed.sum(), season.unit)
    result.add_estimate("n", len(periods), "periods")
    known = np.isfinite(season.rate)
    result.add_series("catch", removals.removed, season.unit, x=season.period)
    result.add_series("catch_rate", season.rate[known], rate_unit, x=season.period[known])
    result.add_series("fitted_catch_rate", fit.fitted, rate_unit, x=periods)
    result.add_series("residual", fit.residual, scale, x=periods)


def _check_stock(result: Result, fit: DepletionFit, settings: DepletionSettings) -> None:
    estimates = result.estimates
    remedy = "If recruits arrived, use --method open with --pulses, or fit only later --periods."
    if settings.method == "open":
        remedy = "Check --m, and add --pulses where recruits arrived."
    if settings.estimates_m:
        remedy = "Give --m, as deaths and catches are hard to tell apart."
    if fit.q <= 0:
        cause = "any faster than M explains" if settings.method == "open" else "as the catch mounts"
        message = f"The catch rate does not fall {cause}, so the stock cannot be estimated."
        result.add_check("depletion", "fail", f"{message} {remedy}")
        return
    escapement, n0 = estimates.loc["escapement"], estimates.loc["n0"]
    if (result.series.query("name == 'abundance'")["value"] <= 0).any():
        message = "The fitted stock is smaller than the catch taken from it, so catchability cannot have been constant."
        result.add_check("depletion", "fail", f"{message} Try another --method or other --periods.")
    elif estimates.at["q", "lower"] <= 0:
        message = "The fall in catch rate could be chance, so the stock has no upper limit."
        result.add_check(
            "depletion",
            "warn",
            f"{message} Rely on its lower limit, and refit when more periods are in.",
        )
    elif escapement["value"] > 0.8 or n0["upper"] > 2 * n0["value"] or fit.df < 3:
        message = f"Fishing took {1 - escapement['value']:.0%} of the stock over {len(fit.residual)} fitted periods"
        result.add_check(
            "depletion",
            "warn",
            f"{message}, too little for a firm estimate. Refit when more are in.",
        )
    else:
        result.add_check(
            "depletion", "pass", f"Fishing took {1 - escapement['value']:.0%} of the stock."
        )
    for n, period in enumerate(settings.pulses, 1):
        pulse = estimates.loc[f"pulse_{n}"]
        if not pulse["lower"] > 0:
            verdict = "is negative" if pulse["value"] < 0 else "could be zero"
            message = f"The pulse in period {period} {verdict}. Move it, or drop it from --pulses."
            result.add_check(f"pulse_{n}", "fail" if pulse["value"] < 0 else "warn", message)


def _add_m(result: Result, removals: Removals, fit: DepletionFit) -> None:
    m = fit.beta[-1]
    limits = interval(m, np.sqrt(fit.covariance[-1, -1]), fit.df)
    result.add_estimate("m", m, "1/period", **limits | {"lower": max(limits["lower"], 0)})
    bounded = not 1e-6 < m / most_m(removals) < 1 - 1e-6
    if (
        bounded
        or fit.q <= 0
        or limits["lower"] < m / 2
        or fit.q < 4 * np.sqrt(fit.covariance[-2, -2])
    ):
        message = "These data cannot tell natural deaths from catches, so M and the stock are not determined."
        result.add_check("m", "warn", f"{message} Give --m, and compare a range of values.")
    else:
        result.add_check("m", "pass", f"M was estimated as {m:.3g} a period.")


def _check_residuals(
    result: Result, periods: Array, fit: DepletionFit, settings: DepletionSettings
) -> None:
    size = 1.0 if settings.on_logs else max(np.abs(fit.fitted).mean(), fit.sigma)
    correlation, by_chance = lag_one(fit.residual / size, periods)
    if correlation > by_chance and fit.sigma > 1e-6 * size:
        jump = periods[np.argmax(np.diff(fit.residual)) + 1]
        message = f"Neighbouring residuals are alike (r = {correlation:.2f}), so the intervals are too narrow."
        remedy = f"Look for a missed pulse or a change of grounds; they rise most in period {jump}."
        result.add_check("residuals", "warn", f"{message} {remedy}")
    else:
        result.add_check("residuals", "pass", "Neighbouring residuals show no pattern.")


def figures(run: Run) -> Iterator[Chart]:
    rates, fitted, catch = (
        run.points(name) for name in ("catch_rate", "fitted_catch_rate", "catch")
    )
    unit, rate_label = catch["unit"].iloc[0], f"Catch rate ({rates['unit'].iloc[0]})"
    pulses = [vline(period, "Pulse") for period in run.settings["pulses"]]
    layers = [
        series(rates, "Observed", "points", "x", observed=True),
        series(fitted, "Fitted", x="x"),
        *pulses,
    ]
    yield Chart("Catch rate", "Period", rate_label, layers, overlay=True)
    before = (catch["value"].cumsum() - catch["value"]).set_axis(catch["x"])
    layers = [
        Layer("points", before[rates["x"]].to_numpy(), rates["value"], "Observed", observed=True),
        Layer("line", before[fitted["x"]].to_numpy(), fitted["value"], "Fitted"),
    ]
    yield Chart("Depletion", f"Catch before the period ({unit})", rate_label, layers, overlay=True)
    if (stock := run.points("abundance"))["value"].notna().any():
        caption = "At the start of each period, and after the last. The band is the 95% interval, if that has limits."
        yield Chart(
            "Abundance", "Period", f"Stock ({unit})", [series(stock, x="x")], caption, overlay=True
        )
    residual = run.points("residual")
    layers = [hline(0), series(residual, mark="points", x="x")]
    yield Chart(
        "Residuals",
        "Period",
        f"Observed − fitted ({residual['unit'].iloc[0]})",
        layers,
        from_zero=False,
    )


MODEL = Model(
    name="depletion",
    summary="Estimate a season's starting stock and escapement from the fall in catch rate.",
    example="chokka run depletion --stock loligo --method open --m 0.011 --pulses 40",
    settings=DepletionSettings,
    read=read_periods,
    fit=fit_depletion,
    figures=figures,
    headline=("n0", "escapement", "final_abundance", "q"),
)
