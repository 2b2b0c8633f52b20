"""`mortality`: effective effort, Z, F by period, M, and the line of F on effort."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.wording import stated
from analysis.methods.season.doubts import MINOR_SEASON_CHECKS, SEASON_CHECKS, add_doubts
from analysis.methods.season.mortality import checks
from analysis.methods.season.mortality.decline import CatchRates
from analysis.methods.season.mortality.equations import (
    cohort_analysis,
    final_f_for,
    natural_mortality,
    total_mortality,
)
from analysis.methods.season.mortality.figures import figures, tables
from analysis.methods.season.mortality.settings import RATE, MortalitySettings
from analysis.methods.season.periods.accounts import add_season_accounts
from analysis.methods.season.periods.inputs import SeasonData, read_periods
from analysis.methods.season.periods.totals import Season, season_totals
from analysis.methods.season.periods.wording import name_periods
from analysis.stats.intervals import Interval
from analysis.stats.regression import Line, fit_line, varies
from warehouse.errors import DataError
from warehouse.store.runs import Run


@dataclass(frozen=True)
class _TotalMortality:
    value: float  # NaN if it is unknown
    covers: Array  # true in the periods that it holds for, over which F is then averaged
    interval: Interval | None = None  # if it was estimated
    rates: CatchRates | None = None  # likewise

    def implied_m(self, f: Array, settings: MortalitySettings) -> float:
        """What is left of it beside the `f` of each period."""
        if self.rates and settings.decline == "cumulative-f":
            unfished = self.rates.without_fishing(f)
            return -unfished.slope if unfished else np.nan
        return natural_mortality(self.value, float(f[self.covers].mean()))


def fit_mortality(
    data: SeasonData, settings: MortalitySettings | None = None, context: Context | None = None
) -> Result:
    """Estimate as much of Z, F, M and catchability as the data allow; a check asks for the rest.

    Args:
        data: Catch, effort and perhaps F, by period.
        settings: The periods to use, and any rates that are known.
        context: Not used, as nothing here is random.

    Returns:
        z, mean_f and m (1/period), and the line F = intercept + q × effective effort.
        With loaded F and catch rates, m_cumulative_f is the M of --decline cumulative-f.
    """
    settings = settings or MortalitySettings()
    result = Result()
    with np.errstate(all="ignore"):
        season = season_totals(data, settings)
        _add_by_period(result, "effective_effort", season, season.effort, season.effort_unit)
        _add_by_period(result, "catch_rate", season, season.catch_rate, season.rate_unit)
        z = _estimate_z(result, season, settings)
        f = _estimate_f(result, season, z, settings)
        _add_by_period(result, "f", season, f, RATE)
        if z.rates and settings.decline == "cumulative-f":
            z, mean_f = _allow_for_f(result, z, z.rates, f)
        else:
            mean_f = _estimate_mean_f(result, season, f, z.covers)
        _add_z_and_mean_f(result, z, mean_f, settings.m)
        _add_m(result, z, mean_f, settings.m)
        if z.rates:
            _add_m_by_cumulative_f(result, z.rates, f, z.value - mean_f, settings)
        _add_other_f(result, season, f)
        line = _estimate_line(result, season, f, settings)
    if np.isnan(z.value) and line is None and np.isfinite(f).sum() < 3:
        if (season.catch_rate == 0).any() and not (season.catch_rate > 0).any():
            raise DataError(
                "The catch is zero in every period with effort, so there is no fall in catch rate "
                "to measure. Check the catch column and --fleet."
            )
        raise DataError(
            "There are too few points: Z needs catch and effort in 3 periods, and the line needs "
            "F and effort in 3. Load more periods, or widen --periods."
        )
    add_doubts(result, season.doubts)
    add_season_accounts(result, season, uses_f=True)
    return result


def _add_by_period(result: Result, name: str, season: Season, values: Array, unit: str) -> None:
    known = np.isfinite(values)
    result.add_series(name, values[known], unit, x=season.period[known])


def _estimate_z(result: Result, season: Season, settings: MortalitySettings) -> _TotalMortality:
    """Z as it is stated, or from the fall in catch rate."""
    chosen = season.among(settings.periods, "--periods")
    if settings.z is not None:
        result.add_check("z", "pass", f"Z is stated as {settings.z:g}, not estimated.")
        return _TotalMortality(settings.z, chosen)

    used = chosen & (season.catch_rate > 0)
    if used.sum() < 3:
        if settings.m is None:
            message = (
                f"Z needs a catch rate in 3 periods, and there are {used.sum()}, so Z and M are "
                "unknown. Load catches and effort, or give --z or --m."
            )
            result.add_check("z", "warn", message)
        return _TotalMortality(np.nan, chosen)

    rates = CatchRates(season, used)
    periods, log_rate = rates.periods, rates.log_rate
    decline = fit_line(periods, log_rate, settings.regression)
    checks.add_decline_check(result, decline, periods, log_rate)
    checks.add_recruits_check(result, rates, season.f)
    if settings.decline == "straight":
        fitted = np.exp(decline.at(periods))
        result.add_series("fitted_catch_rate", fitted, season.rate_unit, x=periods)
        checks.screen_decline(result, periods, log_rate, settings.regression)
        if settings.regression == "geometric-mean":
            checks.add_scatter_check(result, decline)
    left_out = chosen & ~used & (season.effort != 0) & ~season.absent
    if left_out.any():
        message = (
            f"The catch rate is zero or unknown in {name_periods(season.period[left_out])}, "
            "which Z leaves out. Check those rows."
        )
        result.add_check("left_out", "warn", message)
    if season.catch_unit != "animals":
        message = (
            "The catch is taken as a weight, so growth hides part of Z and distorts F. "
            "Load catch_number or mean_weight."
        )
        result.add_check("numbers", "warn", message)

    z, interval = total_mortality(decline)
    return _TotalMortality(z, chosen & rates.span, interval, rates)


def _allow_for_f(
    result: Result, z: _TotalMortality, rates: CatchRates, f: Array
) -> tuple[_TotalMortality, float]:
    """Z as M + mean F, with M from the fall in catch rate that F leaves; and that mean F."""
    season, periods = rates.season, rates.periods
    unfished = rates.without_fishing(f)
    if unfished is None:
        unknown = name_periods(season.period[np.isnan(rates.while_fished(f))])
        raise DataError(
            f"--decline cumulative-f needs the F of every period, and it is unknown in {unknown}. "
            "Load it, or choose other --periods. If no F is loaded, give --m and --final-f."
        )
    cumulative_f = rates.so_far(f)
    fitted = np.exp(unfished.at(periods) - cumulative_f)
    result.add_series("fitted_catch_rate", fitted, season.rate_unit, x=periods)
    checks.screen_decline(result, periods, rates.log_rate + cumulative_f, "ols", rate="M")
    if not np.isnan(season.f).all():  # a cohort analysis has already said so
        add_doubts(result, season.gaps())

    m, interval = total_mortality(unfished)
    mean_f = float(rates.while_fished(f)[z.covers].mean())
    return _TotalMortality(m + mean_f, z.covers, interval.shifted(mean_f), rates), mean_f


def _add_m_by_cumulative_f(
    result: Result, rates: CatchRates, f: Array, z_less_f: float, settings: MortalitySettings
) -> None:
    """The M that allows for each period's F, and a warning if the run rests on another."""
    unfished = rates.without_fishing(f)
    if unfished is None:
        return
    f_is_loaded = not np.isnan(rates.season.f).all()
    if f_is_loaded:
        m, interval = total_mortality(unfished)
        result.add_estimate("m_cumulative_f", m, RATE, interval)
    rests_on_z = settings.m is None if f_is_loaded else settings.final_f is None
    if rests_on_z:
        checks.add_steady_f_check(result, rates, unfished, z_less_f)


def _estimate_f(
    result: Result, season: Season, z: _TotalMortality, settings: MortalitySettings
) -> Array:
    """F in each period: as it was loaded, or else by cohort analysis, or else NaN."""
    if not np.isnan(season.f).all():
        if settings.final_f is not None:
            message = "F was loaded, so there was no cohort analysis. Drop --final-f."
            result.add_check("cohort", "warn", message)
        return season.f

    unknown = np.full(len(season.period), np.nan)
    m = settings.m
    if m is None or not (season.removed > 0).any():
        message = (
            "F by period is unknown. "
            "Load an f column, or load catches and give --m and --final-f for a cohort analysis."
        )
        result.add_check("f", "warn", message)
        return unknown

    catch, doubts = season.every_catch()
    add_doubts(result, doubts)
    final_f = settings.final_f
    if final_f is None:
        final_f = final_f_for(catch, m, lambda f: z.implied_m(f, settings))
    if final_f is None:
        message = "The cohort analysis has no start, as no final F gives Z − M. Give --final-f."
        result.add_check("f", "warn", message)
        return unknown

    cohort = cohort_analysis(catch, m, final_f)
    result.add_estimate("n0", cohort.numbers[0], season.catch_unit)
    result.add_estimate("final_f", final_f, RATE)
    result.add_series("abundance", cohort.numbers, season.catch_unit, x=season.period)
    stated = settings.final_f is not None
    checks.add_cohort_check(result, cohort, catch, m=m, final_f=final_f, stated=stated)
    if season.catch_unit != "animals" and settings.z is not None:
        message = "The catch is a weight, so growth distorts F. Load catch_number or mean_weight."
        result.add_check("numbers", "warn", message)
    return cohort.f


def _estimate_mean_f(result: Result, season: Season, f: Array, chosen: Array) -> float:
    """The mean over the chosen periods. A blank F is zero if nothing was caught."""
    if not np.isfinite(f).any():
        return np.nan
    f = np.where(np.isnan(f) & (season.removed == 0), 0.0, f)
    known = chosen & np.isfinite(f)
    left_out = chosen & ~known
    if left_out.any():
        message = (
            f"F is unknown in {name_periods(season.period[left_out])}, which the mean F leaves "
            "out. Load it, or choose other --periods."
        )
        result.add_check("f", "warn", message)
    return float(f[known].mean()) if known.any() else np.nan


def _add_z_and_mean_f(
    result: Result, z: _TotalMortality, mean_f: float, stated_m: float | None
) -> None:
    if np.isfinite(z.value):
        result.add_estimate("z", z.value, RATE, z.interval)
    elif stated_m is not None and np.isfinite(mean_f):
        result.add_estimate("z", stated_m + mean_f, RATE)
    if np.isfinite(mean_f):
        result.add_estimate("mean_f", mean_f, RATE)


def _add_m(result: Result, z: _TotalMortality, mean_f: float, stated_m: float | None) -> None:
    """M as it is stated, or from loaded F. It never comes from a cohort analysis, which needs M."""
    if stated_m is not None:
        result.add_estimate("m", stated_m, RATE)
        z_se = z.interval.se if z.interval else 0.0
        checks.add_stated_m_check(result, m=stated_m, mean_f=mean_f, z=z.value, z_se=z_se)
        return

    m = natural_mortality(z.value, mean_f)
    if not np.isfinite(m):
        return
    interval = z.interval.shifted(-mean_f) if z.interval else None
    result.add_estimate("m", m, RATE, interval)
    lower = interval.lower if interval else m
    checks.add_estimated_m_check(result, m=m, lower=lower, z=z.value, mean_f=mean_f)


def _own_share(season: Season) -> Array:
    """The share of each period's F that is due to the fleets whose effort is used."""
    own_catch = np.where(np.isnan(season.catch), 0.0, season.catch)  # they have no row
    return np.where(season.removed > own_catch, own_catch / season.removed, 1)


def _add_other_f(result: Result, season: Season, f: Array) -> None:
    """The F of the other fleets, for which a limit on this effort must leave room."""
    other_f = f * (1 - _own_share(season))
    if np.isfinite(season.effort).any() and (other_f > 0).any():
        _add_by_period(result, "other_f", season, other_f, RATE)


def _estimate_line(
    result: Result, season: Season, f: Array, settings: MortalitySettings
) -> Line | None:
    """F = intercept + q × effective effort, if there are enough points."""
    chosen = season.among(settings.line_periods, "--line-periods")
    used = chosen & np.isfinite(f) & (season.effort > 0)
    effort = season.effort[used]
    if len(effort) < 3 or not varies(effort):
        if np.isfinite(f).any():
            message = (
                "The line of F on effort needs both in 3 periods, and effort that varies. "
                "Load more periods, or widen --line-periods."
            )
            result.add_check("line", "warn", message)
        return None

    own_f = (f * _own_share(season))[used]
    line = fit_line(effort, own_f, settings.regression)
    result.add_estimate("q", line.slope, f"1/{season.effort_unit}", line.slope_interval)
    result.add_estimate("intercept", line.intercept, RATE, line.interval_at(0.0))
    result.add_estimate("correlation", line.correlation)
    result.add_estimate("t_statistic", line.t)
    result.add_series("f_on_effort", own_f, RATE, x=effort, label=season.period[used].astype(str))
    checks.add_line_check(result, line)
    checks.screen_line(result, season.period[used], effort, own_f, settings.regression)
    return line


def _finding(run: Run) -> str:
    rates = []
    for name, label in (("z", "Z"), ("mean_f", "the mean F"), ("m", "M")):
        if name in run.estimates.index:
            given = " as given" if run.settings.get(name) is not None else ""
            rates.append(f"{label} is {stated(run, name)}{given}")
    sentences = [f"Within the season, {'; '.join(rates)}."] if rates else []
    if "decline" in set(run.checks["name"]) and "m_cumulative_f" in run.estimates.index:
        sentences.append(f"Allowing for each period's F, M is {stated(run, 'm_cumulative_f')}.")
    if "q" in run.estimates.index:
        sentences.append(f"Catchability, the F from a unit of effort, is {stated(run, 'q')}.")
    return " ".join(sentences)


MODEL = Model(
    name="mortality",
    summary="Estimate Z, F and M within a season, and the line of F on effective effort.",
    example=(
        "chokka run mortality --stock illex-1977 --z 0.32 --periods 4-12 --name illex-mortality"
    ),
    settings=MortalitySettings,
    read=read_periods,
    fit=fit_mortality,
    figures=figures,
    tables=tables,
    headline=("z", "mean_f", "m", "q", "intercept", "correlation"),
    finding=_finding,
    labels={
        "z": "Z",
        "f": "F",
        "m": "M",
        "m_cumulative_f": "M from cumulative F",
        "f_on_effort": "F on effort",
        "mean_f": "mean F",
        "final_f": "final F",
        "other_f": "F of other fleets",
        "n0": "starting stock",
    },
    checks=(
        "counted_twice",
        "z",
        "influence",
        "recruits",
        "decline",
        "line",
        "cohort",
        "m",
        "regression",
        "numbers",
        "f",
        *SEASON_CHECKS,
    ),
    minor_checks=MINOR_SEASON_CHECKS,
)
