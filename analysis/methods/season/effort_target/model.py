"""`effort-target`: from an exploitation rate to F, to effort, and to effort for a later opening."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.contract.accounts import Account, add_accounts
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.wording import rounded, stated
from analysis.methods.season.effort_target import checks
from analysis.methods.season.effort_target.equations import (
    EffortLine,
    f_for_exploitation,
    late_opening_exploitation,
)
from analysis.methods.season.effort_target.figures import figures
from analysis.methods.season.effort_target.inputs import EffortTargetData, read, require_complete
from analysis.methods.season.effort_target.opening import Adjustment, compare_openings
from analysis.methods.season.effort_target.settings import EffortTargetSettings
from analysis.methods.season.periods.wording import name_periods
from analysis.stats.influence import Fitted, add_influence_check, fitted_line
from analysis.stats.intervals import Interval
from analysis.stats.regression import fit_line
from warehouse.errors import DataError
from warehouse.store.runs import Run


@dataclass(frozen=True)
class _Target:
    """The F and effort that catch a share of the stock, before any adjustment for the opening."""

    exploitation: float
    periods: Array
    m: float  # 1/period
    season_f: float
    period_f: float
    other_f: float  # the part of it that other fleets take
    line: EffortLine
    effort: float  # in one period
    interval: Interval | None
    effort_unit: str

    @property
    def period_unit(self) -> str:
        return f"{self.effort_unit}/period"


def fit_effort_target(
    data: EffortTargetData,
    settings: EffortTargetSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Solve Baranov's equation for the season's F, and read one period's effort off the line.

    Args:
        data: Past F and effort, and perhaps the yields at each opening.
        settings: The share of the stock to catch, and when fishing opens.
        context: Not used, as nothing here is random.

    Returns:
        season_f and period_f; and effort and adjusted_effort, both for one period.
    """
    settings = settings or EffortTargetSettings()
    require_complete(data, settings)
    target = _find_target(data, settings)

    result = Result()
    result.add_estimate("season_f", target.season_f, "1/season")
    result.add_estimate("period_f", target.period_f, "1/period")
    _add_effort(result, "effort", target, 1.0, target.period_unit)
    _add_effort(result, "season_effort", target, len(target.periods), target.effort_unit)
    result.add_estimate("m", target.m, "1/period")
    result.add_estimate("periods", len(target.periods))

    ratio = 1.0
    if data.grid is not None and settings.onset is not None:
        adjustment = compare_openings(data.grid, target.m, settings.onset, settings.usual_onset)
        ratio = adjustment.ratio
        _add_adjustment(result, target, adjustment)
    elif data.grid is not None:
        message = "A ypr run was named but no opening, so nothing was adjusted. Give --onset."
        result.add_check("onset", "warn", message)
    _add_effort(result, "adjusted_effort", target, ratio, target.period_unit)
    if settings.onset is not None:
        _add_adjusted_exploitation(result, target, settings.onset, ratio)

    _add_line(result, target.line, data.pairs, highest_effort=target.effort * max(ratio, 1))
    checks.add_range_check(result, data.pairs, target.period_f, target.effort)
    if target.interval is not None:
        checks.add_precision_check(result, target.effort, target.interval)
    if target.other_f:
        result.add_estimate("other_f", target.other_f, "1/period")
    if data.other_f is not None and settings.other_f is None:
        checks.add_other_fleets_check(result, data.other_f, target.periods, target.other_f)
    if data.pairs is not None:
        pairs = len(data.pairs)
        if settings.q is None:
            add_accounts(result, Account("periods", pairs, pairs))
            _screen_line(result, data, data.pairs, target)
            _add_final_f_range(result, data, data.pairs, settings, target)
        else:
            add_accounts(result, Account("periods", pairs, 0, {"replaced by --q": pairs}))
    return result


def _find_target(data: EffortTargetData, settings: EffortTargetSettings) -> _Target:
    m = data.m if settings.m is None else settings.m
    assert m is not None
    periods = np.array(settings.periods or data.periods)
    if np.ptp(periods) >= len(periods):
        raise DataError(
            f"The season must be unbroken, but --periods gives {name_periods(periods)}. "
            "Give one range."
        )
    season_f = f_for_exploitation(settings.exploitation, m * len(periods))
    period_f = season_f / len(periods)
    other_f = _other_f(data, settings, periods)
    if other_f >= period_f:
        raise DataError(
            f"Other fleets take F = {other_f:.3g} a period, and the target is only "
            f"{period_f:.3g}, so no effort is left. If they will fish less, give --other-f."
        )
    own_f = period_f - other_f

    with np.errstate(all="ignore"):
        line = _effort_line(data, settings)
        interval = line.effort_interval(own_f)
    effort = line.effort_for(own_f)
    if effort <= 0:
        raise DataError(
            f"The line gives F = {line.intercept:.3g} with no effort at all, "
            f"and the target is only {own_f:.3g} a period. "
            "Raise --exploitation, or give --q for a line through zero."
        )
    return _Target(
        exploitation=settings.exploitation,
        periods=periods,
        m=m,
        season_f=season_f,
        period_f=period_f,
        other_f=other_f,
        line=line,
        effort=effort,
        interval=interval,
        effort_unit=data.effort_unit,
    )


def _other_f(data: EffortTargetData, settings: EffortTargetSettings, periods: Array) -> float:
    """As stated, or the other fleets' mean in those of the target's periods that are known."""
    if settings.other_f is not None:
        return settings.other_f
    if data.other_f is None:
        return 0.0
    within = data.other_f[data.other_f.index.isin(periods)]
    return float(within.mean() if len(within) else data.other_f.mean())


def _screen_line(
    result: Result, data: EffortTargetData, pairs: pd.DataFrame, target: _Target
) -> None:
    effort, f = pairs["effort"].to_numpy(float), pairs["f"].to_numpy(float)
    own_f = target.period_f - target.other_f

    def refit(places: Array) -> Fitted:
        fitted = fit_line(effort[places], f[places], data.regression)
        if not fitted.slope > 0:
            raise DataError("F does not rise with effort.")
        line = EffortLine(fitted.intercept, fitted.slope, fitted)
        answer = (line.effort_for(own_f), line.effort_interval(own_f) or Interval())
        return fitted_line(fitted, effort[places], f[places], {"the effort": answer})

    def describe(place: int) -> str:
        if "period" in pairs:
            return f"the F and effort of period {pairs['period'].iloc[place]}"
        return f"the F of {f[place]:g} at an effort of {effort[place]:g}"

    remedy = "Check them, or run mortality with the other periods in --line-periods."
    with np.errstate(all="ignore"):
        whole = refit(np.arange(len(pairs)))
        add_influence_check(result, "influence", whole, refit, describe=describe, remedy=remedy)


def _add_final_f_range(
    result: Result,
    data: EffortTargetData,
    pairs: pd.DataFrame,
    settings: EffortTargetSettings,
    target: _Target,
) -> None:
    """The effort had the cohort analysis begun from half its final F, and from double."""
    efforts = {}
    for name, factor in data.f_factors.items():
        f = pairs["f"] * pairs["period"].map(factor)
        other_f = None if data.other_f is None else (data.other_f * factor).dropna()
        changed = replace(data, pairs=pairs.assign(f=f), other_f=other_f)
        line = fit_line(pairs["effort"], f, data.regression)
        own_f = target.period_f - _other_f(changed, settings, target.periods)
        efforts[name] = np.nan
        if line.slope > 0:
            efforts[name] = max(EffortLine(line.intercept, line.slope).effort_for(own_f), 0)
        result.add_estimate(f"effort_at_{name}_final_f", efforts[name], target.period_unit)
    if efforts:
        checks.add_final_f_check(result, target.effort, efforts["half"], efforts["double"])


def _effort_line(data: EffortTargetData, settings: EffortTargetSettings) -> EffortLine:
    if settings.q is not None:
        return EffortLine(intercept=0.0, q=settings.q)
    assert data.pairs is not None
    line = fit_line(data.pairs["effort"], data.pairs["f"], data.regression)
    if not line.slope > 0:
        raise DataError(
            "F does not rise with effort, so no effort gives the target. "
            "Refit mortality, or give --q."
        )
    return EffortLine(line.intercept, line.slope, fitted=line)


def _add_effort(result: Result, name: str, target: _Target, factor: float, unit: str) -> None:
    """Add a multiple of the target effort, with its interval."""
    interval = target.interval.scaled(factor) if target.interval else None
    result.add_estimate(name, target.effort * factor, unit, interval)


def _add_adjustment(result: Result, target: _Target, adjustment: Adjustment) -> None:
    result.add_estimate("onset_ratio", adjustment.ratio)
    continuous = adjustment.continuous_ratio
    if not np.isnan(continuous):
        result.add_estimate("continuous_ratio", continuous)
        result.add_estimate("continuous_effort", target.effort * continuous, target.period_unit)
    checks.add_onset_check(result, adjustment, target.m)


def _add_adjusted_exploitation(result: Result, target: _Target, onset: int, ratio: float) -> None:
    fished = target.periods[target.periods >= onset]
    if not len(fished):
        raise DataError(
            f"--onset {onset} is after the season, {name_periods(target.periods)}. "
            "Open earlier, or give --periods."
        )
    line = target.line
    f = max(line.intercept + line.q * target.effort * ratio, 0)
    closed = len(target.periods) - len(fished)
    share = late_opening_exploitation(f, target.m, closed, len(fished), target.other_f)
    result.add_estimate("adjusted_exploitation", share, "fraction")
    checks.add_adjusted_check(result, fished, share, target.exploitation)


def _add_line(
    result: Result, line: EffortLine, pairs: pd.DataFrame | None, highest_effort: float
) -> None:
    """The points, and the ends of a line that reaches both them and the targets."""
    if pairs is not None:
        highest_effort = max(highest_effort, pairs["effort"].max())
        labels = np.arange(len(pairs)).astype(str)
        result.add_series("f_on_effort", pairs["f"], "1/period", x=pairs["effort"], label=labels)
    ends = np.array([max(-line.intercept / line.q, 0), highest_effort])
    result.add_series("line", line.f_at(ends), "1/period", x=ends)


def _finding(run: Run) -> str:
    share = rounded(100 * run.settings["exploitation"])
    others = ", beside other fleets," if "other_f" in run.estimates.index else ""
    text = (
        f"To catch {share}% of the stock in {run.value('periods'):g} periods{others} takes an "
        f"effort of {stated(run, 'effort')}."
    )
    if "effort_at_half_final_f" in run.estimates.index:
        half = rounded(run.value("effort_at_half_final_f"))
        double = rounded(run.value("effort_at_double_final_f"))
        text += f" With half the assumed final F it is {half}, and with double {double}."
    if run.settings["onset"] is not None:
        adjusted = stated(run, "adjusted_effort")
        text += f" For an opening in period {run.settings['onset']} it is {adjusted}."
    return text


MODEL = Model(
    name="effort-target",
    summary="Turn an exploitation rate into F and effort, adjusted for the opening date.",
    example=(
        "chokka run effort-target --from illex-mortality --from illex-ypr "
        "--exploitation 0.4 --m 0.04 --onset 5"
    ),
    settings=EffortTargetSettings,
    read=read,
    fit=fit_effort_target,
    figures=figures,
    headline=("effort", "adjusted_effort", "season_f", "period_f"),
    finding=_finding,
    labels={
        "season_f": "F over the season",
        "period_f": "F in a period",
        "other_f": "F of other fleets",
        "final_f": "final F",
        "effort_at_half_final_f": "effort at half the final F",
        "effort_at_double_final_f": "effort at double the final F",
        "m": "M",
    },
    checks=("influence", "final_f", "precision", "other_fleets", "adjusted", "onset", "range"),
    builds_on=("mortality", "ypr"),
)
