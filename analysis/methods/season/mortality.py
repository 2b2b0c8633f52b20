"""`mortality`: effective effort, Z, F by period, M, and the line of F on effort."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from analysis.contract.charts import Chart, Layer, Table, series
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import Integers, setting
from analysis.methods.season.cohort import cohort_analysis, final_f_for
from analysis.methods.season.periods import (
    FleetSettings,
    Season,
    SeasonData,
    add_doubts,
    named,
    one_season,
    read_periods,
)
from analysis.stats.lines import Line, Regression, fit_line, varies
from warehouse.errors import DataError
from warehouse.store.runs import Run

RATE = "1/period"


class MortalitySettings(FleetSettings):
    periods: Integers = setting(
        (), "The periods over which Z and the mean F are taken, as in 4-12; by default all."
    )
    line_periods: Integers = setting((), "The periods in the line of F on effort; by default all.")
    regression: Regression = setting(
        "geometric-mean", "How both lines are fitted. ols suits noisy catch rates."
    )
    z: float | None = setting(
        None, "Total mortality, in place of its estimate from catch rates.", RATE, gt=0
    )
    m: float | None = setting(
        None, "Natural mortality; by default Z less the mean of the loaded F.", RATE, ge=0, le=5
    )
    final_f: float | None = setting(
        None,
        "F in the last period fished, to start the cohort analysis; by default it follows from Z.",
        RATE,
        gt=0,
        le=10,
    )

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.final_f is not None and self.m is None:
            raise ValueError("--final-f starts a cohort analysis, which needs --m too")
        if self.z is not None and self.m is not None and self.m >= self.z:
            raise ValueError("--m must be less than --z, of which it is a part")
        return self


def fit_mortality(
    data: SeasonData, settings: MortalitySettings | None = None, context: Context | None = None
) -> Result:
    """Estimate as much of Z, F, M and catchability as the data allow; a check asks for the rest."""
    settings, result = settings or MortalitySettings(), Result()
    with np.errstate(all="ignore"):
        season = one_season(data, settings)
        chosen = season.among(settings.periods, "--periods")
        _add_known(result, "effective_effort", season, season.effort, season.effort_unit)
        _add_known(result, "catch_rate", season, season.rate, f"{season.unit}/{season.effort_unit}")
        z, z_limits, chosen = _total_mortality(result, season, chosen, settings)
        supplied = not np.isnan(season.f).all()
        f = season.f if supplied else _cohort_f(result, season, chosen, z, settings)
        if supplied and settings.final_f is not None:
            result.add_check(
                "cohort", "warn", "F was loaded, so there was no cohort analysis. Drop --final-f."
            )
        _add_known(result, "f", season, f, RATE)
        _add_rates(result, z, z_limits, _mean_f(result, season, f, chosen), settings)
        has_line = _add_line(result, season, f, settings)
    if np.isnan(z) and not has_line and np.isfinite(f).sum() < 3:
        raise DataError(
            "There are too few points: Z needs catch and effort in 3 periods, and the line needs F and effort in 3. "
            "Load more periods, or widen --periods."
        )
    add_doubts(result, season.doubts)
    return result


def _add_known(result: Result, name: str, season: Season, values: Array, unit: str) -> None:
    known = np.isfinite(values)
    result.add_series(name, values[known], unit, x=season.period[known])


def _total_mortality(
    result: Result, season: Season, chosen: Array, settings: MortalitySettings
) -> tuple[float, dict[str, float], Array]:
    """Z, its interval, and the periods that it covers."""
    if settings.z is not None:
        result.add_check("z", "pass", f"Z is stated as {settings.z:g}, not estimated.")
        return settings.z, {}, chosen
    used = chosen & (season.rate > 0)
    if used.sum() < 3:
        if settings.m is None:
            message = f"Z needs a catch rate in 3 periods, and there are {used.sum()}, so Z and M are unknown."
            result.add_check("z", "warn", f"{message} Load catches and effort, or give --z or --m.")
        return np.nan, {}, chosen
    periods, log_rate = season.period[used], np.log(season.rate[used])
    line = fit_line(periods, log_rate, settings.regression)
    result.add_series(
        "fitted_catch_rate",
        np.exp(line.at(periods)),
        f"{season.unit}/{season.effort_unit}",
        x=periods,
    )
    _check_decline(result, line, periods, log_rate, settings.regression)
    if len(unused := season.period[chosen & ~used & (season.effort != 0) & ~season.absent]):
        message = f"The catch rate is zero or unknown in {named(unused)}, which Z leaves out. Check those rows."
        result.add_check("left_out", "warn", message)
    if season.unit != "animals":
        message = "The catch is taken as a weight, so growth hides part of Z and distorts F."
        result.add_check("numbers", "warn", f"{message} Load catch_number or mean_weight.")
    covered = chosen & (season.period >= periods[0]) & (season.period <= periods[-1])
    return (
        -line.slope,
        {"se": line.slope_se, "lower": -line.limits[1], "upper": -line.limits[0]},
        covered,
    )


def _check_decline(
    result: Result, line: Line, periods: Array, log_rate: Array, regression: Regression
) -> None:
    peak, r = int(np.argmax(log_rate)), line.correlation
    after_peak = (
        f"--periods {periods[peak]}-{periods[-1]}" if 0 < peak < len(periods) - 2 else "--periods"
    )
    remedy = f"Choose the periods after recruitment ends with {after_peak}, or give --z."
    if line.slope >= 0:
        result.add_check(
            "z",
            "fail",
            f"The catch rate does not fall over {named(periods)}, so it gives no Z. {remedy}",
        )
    elif not line.significant:
        result.add_check(
            "z", "warn", f"The fall in catch rate could be chance (r = {r:.2f}). {remedy}"
        )
    elif log_rate[peak] - log_rate[0] > np.log(1.5):
        result.add_check(
            "z",
            "warn",
            f"The catch rate rises until period {periods[peak]}, which lowers Z. {remedy}",
        )
    elif line.n < 5:
        result.add_check(
            "z",
            "warn",
            f"Z rests on only {line.n} catch rates. Load more periods, or widen --periods.",
        )
    else:
        result.add_check("z", "pass", f"The catch rate falls over {named(periods)} (r = {r:.2f}).")
    if regression == "geometric-mean" and -0.95 < r < 0:
        message = f"With this much scatter the geometric-mean Z is too high; least squares gives {line.slope * r:.3g}."
        result.add_check("regression", "warn", f"{message} Compare --regression ols.")


def _cohort_f(
    result: Result, season: Season, chosen: Array, z: float, settings: MortalitySettings
) -> Array:
    unknown, m = np.full(len(season.period), np.nan), settings.m
    if m is None or not (season.removed > 0).any():
        remedy = (
            "Load an f column, or load catches and give --m and --final-f for a cohort analysis."
        )
        result.add_check("f", "warn", f"F by period is unknown. {remedy}")
        return unknown
    catch = season.removals(result)
    final_f = settings.final_f or final_f_for(catch, m, z - m, chosen)
    if final_f is None:
        result.add_check(
            "f",
            "warn",
            "The cohort analysis has no start, as no final F gives Z − M. Give --final-f.",
        )
        return unknown
    numbers, f = cohort_analysis(catch, m, final_f)
    result.add_estimate("n0", numbers[0], season.unit)
    result.add_estimate("final_f", final_f, RATE)
    result.add_series("abundance", numbers, season.unit, x=season.period)
    moved = float(cohort_analysis(catch, m, final_f / 2)[0][0] / numbers[0] - 1)
    said = f"Halving the final F of {final_f:.3g} raises the starting stock by {moved:.0%}."
    if settings.final_f is None:
        result.add_check(
            "cohort",
            "warn",
            f"The final F was set so that mean F = Z − M. {said} Compare a --final-f.",
        )
    elif m > 0.3 or f.max() > 1.2:
        result.add_check(
            "cohort",
            "warn",
            "Pope's approximation needs M under 0.3 and F under 1.2. Use shorter periods.",
        )
    else:
        result.add_check(
            "cohort",
            "warn" if moved > 0.25 else "pass",
            said + " Compare other values." * (moved > 0.25),
        )
    if season.unit != "animals" and settings.z is not None:
        result.add_check(
            "numbers",
            "warn",
            "The catch is a weight, so growth distorts F. Load catch_number or mean_weight.",
        )
    return f


def _mean_f(result: Result, season: Season, f: Array, chosen: Array) -> float:
    f = np.where(np.isnan(f) & (season.removed == 0), 0.0, f) if np.isfinite(f).any() else f
    known = chosen & np.isfinite(f)
    if np.isfinite(f).any() and (chosen & ~known).any():
        message = (
            f"F is unknown in {named(season.period[chosen & ~known])}, which the mean F leaves out."
        )
        result.add_check("f", "warn", f"{message} Load it, or choose other --periods.")
    return float(f[known].mean()) if known.any() else np.nan


def _add_rates(
    result: Result, z: float, limits: dict[str, float], mean_f: float, settings: MortalitySettings
) -> None:
    stated = settings.m
    if np.isfinite(total := z if np.isfinite(z) or stated is None else stated + mean_f):
        result.add_estimate("z", total, RATE, **limits)
    if np.isfinite(mean_f):
        result.add_estimate("mean_f", mean_f, RATE)
    if stated is not None:
        result.add_estimate("m", stated, RATE)
        if abs(z - stated - mean_f) > max(0.2 * abs(z), 2 * limits.get("se", 0)):
            message = f"Z is {z:.3g}, but --m and the mean F add up to {stated + mean_f:.3g}."
            result.add_check("m", "warn", f"{message} Check --m, the F values and --periods.")
    elif np.isfinite(m := z - mean_f):  # never from a cohort analysis, which needs --m
        shifted = {name: value - mean_f * (name != "se") for name, value in limits.items()}
        result.add_estimate("m", m, RATE, **shifted)
        said = f"M is Z less the mean F: {z:.3g} − {mean_f:.3g}."
        if m < 0:
            result.add_check(
                "m", "fail", f"{said} It cannot be negative. Choose other --periods, or give --m."
            )
        elif shifted.get("lower", m) <= 0:
            result.add_check(
                "m",
                "warn",
                f"{said} Its interval reaches zero, so try a range of --m in later runs.",
            )
        else:
            result.add_check("m", "pass", said)


def _add_line(result: Result, season: Season, f: Array, settings: MortalitySettings) -> bool:
    # Effort accounts only for the F of the fleets that spent it.
    own_f = f * np.where(season.removed > season.catch, season.catch / season.removed, 1)
    fished = np.isfinite(f) & (season.effort > 0)
    used = season.among(settings.line_periods, "--line-periods") & fished
    if used.sum() < 3 or not varies(season.effort[used]):
        if np.isfinite(f).any():
            message = "The line of F on effort needs both in 3 periods, and effort that varies."
            result.add_check(
                "line", "warn", f"{message} Load more periods, or widen --line-periods."
            )
        return False
    line = fit_line(season.effort[used], own_f[used], settings.regression)
    result.add_estimate("q", line.slope, f"1/{season.effort_unit}", **line.slope_interval)
    result.add_estimate("intercept", line.intercept, RATE, **line.interval_at(0.0))
    result.add_estimate("correlation", line.correlation)
    result.add_estimate("t_statistic", line.t)
    result.add_series(
        "f_on_effort",
        own_f[used],
        RATE,
        x=season.effort[used],
        label=season.period[used].astype(str),
    )
    said = f"F and effort have r = {line.correlation:.2f} over {line.n} periods."
    remedy = "Check the effort and directed_percent, or choose other --line-periods."
    if line.slope <= 0:
        result.add_check("line", "fail", f"{said} F does not rise with effort. {remedy}")
    elif not line.significant or line.n < 5:
        result.add_check("line", "warn", f"{said} That is too little to rely on. {remedy}")
    else:
        result.add_check("line", "pass", said)
    return True


def figures(run: Run) -> Iterator[Chart]:
    if len(rates := run.points("catch_rate").query("value > 0")):
        fitted = run.points("fitted_catch_rate")
        layers = [Layer("points", rates["x"], np.log(rates["value"]), "Observed", observed=True)]
        layers += [Layer("line", fitted["x"], np.log(fitted["value"]), "Slope −Z")] * bool(
            len(fitted)
        )
        y_label = f"ln catch rate ({rates['unit'].iloc[0]})"
        yield Chart("Fall in catch rate", "Period", y_label, layers, overlay=True, from_zero=False)
    if len(f := run.points("f")):
        yield Chart(
            "Fishing mortality",
            "Period",
            "F (1/period)",
            [series(f, "", "linepoints", "x")],
            overlay=True,
        )
    if len(effort := run.points("effective_effort")):
        label = f"Effective effort ({effort['unit'].iloc[0]})"
        yield Chart(
            "Effective effort",
            "Period",
            label,
            [series(effort, "", "linepoints", "x")],
            overlay=True,
        )
        if len(pairs := run.points("f_on_effort")):
            ends = np.array([pairs["x"].min(), pairs["x"].max()])
            line = Layer("line", ends, run.value("intercept") + run.value("q") * ends, "Fitted")
            layers = [series(pairs, "Periods", "points", "x", observed=True), line]
            yield Chart("F on effort", label, "F (1/period)", layers, overlay=True)


def tables(run: Run) -> Iterator[Table]:
    names = {
        "effective_effort": "effective effort",
        "catch_rate": "catch rate",
        "f": "F",
        "abundance": "abundance",
    }
    columns = {
        title: rows.set_index("x")["value"]
        for name, title in names.items()
        if len(rows := run.points(name))
    }
    if columns:
        frame = (
            pd.DataFrame(columns).sort_index().rename(index=int).rename_axis("period").reset_index()
        )
        yield Table("By period", frame, in_terminal=len(frame) <= 30)


MODEL = Model(
    name="mortality",
    summary="Estimate Z, F and M within a season, and the line of F on effective effort.",
    example="chokka run mortality --stock illex-1977 --z 0.32 --periods 4-12 --name illex-mortality",
    settings=MortalitySettings,
    read=read_periods,
    fit=fit_mortality,
    figures=figures,
    tables=tables,
    headline=("z", "mean_f", "m", "q", "intercept", "correlation"),
)
