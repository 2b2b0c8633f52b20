"""`effort-target`: from an exploitation rate to F, to effort, and to effort for a later opening."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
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
from analysis.stats.intervals import Interval
from analysis.stats.regression import fit_line
from warehouse.errors import DataError


@dataclass(frozen=True)
class _Target:
    """The F and effort that catch a share of the stock, before any adjustment for the opening."""

    exploitation: float
    periods: Array
    m: float  # 1/period
    season_f: float
    period_f: float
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

    with np.errstate(all="ignore"):
        line = _effort_line(data, settings)
        interval = line.effort_interval(period_f)
    effort = line.effort_for(period_f)
    if effort <= 0:
        raise DataError(
            f"The line gives F = {line.intercept:.3g} with no effort at all, "
            f"and the target is only {period_f:.3g} a period. "
            "Raise --exploitation, or give --q for a line through zero."
        )
    return _Target(
        exploitation=settings.exploitation,
        periods=periods,
        m=m,
        season_f=season_f,
        period_f=period_f,
        line=line,
        effort=effort,
        interval=interval,
        effort_unit=data.effort_unit,
    )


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
    share = late_opening_exploitation(f, target.m, closed, len(fished))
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
    builds_on=("mortality", "ypr"),
)
