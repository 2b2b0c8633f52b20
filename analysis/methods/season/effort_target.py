"""`effort-target`: from an exploitation rate to F, to effort, and to effort for a later opening."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import field_validator, model_validator

from analysis.contract.charts import Chart, Layer, series
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import Integers, Settings, setting
from analysis.methods.season.cohort import exploitation, f_for
from analysis.methods.season.periods import named
from analysis.methods.season.ricker import growth_rates, reference_points, yields
from analysis.methods.season.ypr import natural_mortality, positions
from analysis.stats.lines import Regression, fit_line, ratio_interval
from warehouse.errors import DataError, UsageError
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot


class EffortTargetSettings(Settings):
    exploitation: float = setting(
        0.4, "The share of the starting stock to catch over the season.", "fraction"
    )
    m: float | None = setting(
        None, "Natural mortality; by default that of the mortality run.", "1/period", ge=0, le=5
    )
    periods: Integers = setting(
        (), "The periods fished, as in 2-12; by default the mortality run's season."
    )
    q: float | None = setting(
        None, "Use F = q × effort in place of the mortality run's line.", "1/effort", gt=0
    )
    onset: int | None = setting(None, "The period in which fishing will open. It needs a ypr run.")
    usual_onset: int | None = setting(
        None, "The opening to compare it with; by default the ypr run's first period."
    )

    @field_validator("exploitation")
    @classmethod
    def _reachable(cls, share: float) -> float:
        if not 0 < share <= 1 - 1e-9:
            raise ValueError(
                "no F catches that share of a stock. Give a fraction above 0 and below 1, such as 0.4"
            )
        return share

    @model_validator(mode="after")
    def _together(self) -> Self:
        if self.usual_onset is not None and self.onset is None:
            raise ValueError("--usual-onset goes with --onset")
        return self


@dataclass(frozen=True)
class YieldGrid:
    """What a ypr run was made from: weights indexed by period, and its values of M and F."""

    weights: pd.Series
    m: Array
    f: Array


@dataclass(frozen=True)
class EffortTargetData:
    """`pairs` has effort and f, a row a period. Settings win over `periods` and `m`."""

    pairs: pd.DataFrame | None = None
    periods: tuple[int, ...] = ()
    m: float | None = None
    grid: YieldGrid | None = None
    regression: Regression = "geometric-mean"
    effort_unit: str = "effort units"


def read(snapshot: Snapshot, settings: EffortTargetSettings) -> EffortTargetData:
    mortality, ypr, grid = snapshot.run("mortality"), snapshot.run("ypr"), None
    if ypr:
        weights = ypr.points("weight").astype({"x": int}).set_index("x")["value"]
        grid = YieldGrid(
            weights, ypr.points("m")["value"].to_numpy(), np.unique(ypr.points("yield")["x"])
        )
    data = EffortTargetData(grid=grid)
    if mortality:
        pairs, effort = mortality.points("f_on_effort"), mortality.points("effective_effort")
        fished = effort["x"][effort["value"] > 0].astype(int)
        data = EffortTargetData(
            pairs=pd.DataFrame({"effort": pairs["x"], "f": pairs["value"]}) if len(pairs) else None,
            periods=tuple(range(fished.min(), fished.max() + 1)) if len(fished) else (),
            m=natural_mortality(mortality) if settings.m is None else None,
            grid=grid,
            regression=mortality.settings["regression"],
            effort_unit=effort["unit"].iloc[0] if len(effort) else data.effort_unit,
        )
    _check_complete(data, settings)
    return data


def _check_complete(data: EffortTargetData, settings: EffortTargetSettings) -> None:
    if data.pairs is None and settings.q is None:
        raise UsageError(
            "There is no line of F on effort. Name a mortality run that has one with --from, "
            "or give --q, --m and --periods."
        )
    if settings.m is None and data.m is None:
        natural_mortality(None)
    if not (settings.periods or data.periods):
        raise UsageError(
            "The length of the season is unknown. Give the periods fished, as in --periods 1-11."
        )
    if settings.onset is not None and data.grid is None:
        raise UsageError("--onset needs the yield at each opening. Add --from with a ypr run.")


def fit_effort_target(
    data: EffortTargetData,
    settings: EffortTargetSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Solve Baranov's equation for the season's F, and read the effort for one period off the line of F on effort."""
    settings, result = settings or EffortTargetSettings(), Result()
    _check_complete(data, settings)
    periods, m = (
        np.array(settings.periods or data.periods),
        (data.m or 0.0) if settings.m is None else settings.m,
    )
    periods_open = len(periods)
    if np.ptp(periods) >= periods_open:
        raise DataError(
            f"The season must be unbroken, but --periods gives {named(periods)}. Give one range."
        )
    season_f = f_for(settings.exploitation, m * periods_open)
    period_f, unit = season_f / periods_open, f"{data.effort_unit}/period"
    with np.errstate(all="ignore"):
        intercept, q, limits = _line(data, settings, period_f)
    effort = (period_f - intercept) / q
    if effort <= 0:
        raise DataError(
            f"The line gives F = {intercept:.3g} with no effort at all, and the target is only {period_f:.3g} a "
            "period. Raise --exploitation, or give --q for a line through zero."
        )
    result.add_estimate("season_f", season_f, "1/season")
    result.add_estimate("period_f", period_f, "1/period")
    result.add_estimate("effort", effort, unit, **limits)
    result.add_estimate(
        "season_effort", effort * periods_open, data.effort_unit, **_times(limits, periods_open)
    )
    result.add_estimate("m", m, "1/period")
    result.add_estimate("periods", periods_open)
    ratio = _onset_ratio(result, data.grid, settings, m, effort, unit) if data.grid else 1.0
    result.add_estimate("adjusted_effort", effort * ratio, unit, **_times(limits, ratio))
    if settings.onset is not None:
        _check_adjusted(result, settings, periods, intercept + q * effort * ratio, m)
    reach = effort * max(ratio, 1)
    if data.pairs is not None:
        pairs, reach = data.pairs, max(reach, data.pairs["effort"].max())
        result.add_series(
            "f_on_effort",
            pairs["f"],
            "1/period",
            x=pairs["effort"],
            label=np.arange(len(pairs)).astype(str),
        )
    ends = np.array([max(-intercept / q, 0), reach])
    result.add_series("line", intercept + q * ends, "1/period", x=ends)
    _check_target(result, data.pairs, period_f, effort, limits)
    return result


def _times(limits: dict[str, Any], factor: float) -> dict[str, Any]:
    return {name: value * factor for name, value in limits.items()}


def _line(
    data: EffortTargetData, settings: EffortTargetSettings, f: float
) -> tuple[float, float, dict[str, Any]]:
    """The intercept, the slope, and the interval for the effort that gives this F."""
    if settings.q is not None or data.pairs is None:
        return 0.0, settings.q or np.nan, {}
    line = fit_line(data.pairs["effort"], data.pairs["f"], data.regression)
    if not line.slope > 0:
        raise DataError(
            "F does not rise with effort, so no effort gives the target. Refit mortality, or give --q."
        )
    variances = (line.sigma**2 / line.n, 0.0, line.slope_se**2)
    limits = ratio_interval(np.float64(f - line.mean_y), line.slope, variances, line.n - 2)
    lower, upper = np.fmax(limits["lower"] + line.mean_x, 0), limits["upper"] + line.mean_x
    return (
        line.intercept,
        line.slope,
        {"se": float(limits["se"]), "lower": float(lower), "upper": float(upper)},
    )


def _onset_ratio(
    result: Result,
    grid: YieldGrid,
    settings: EffortTargetSettings,
    m: float,
    effort: float,
    unit: str,
) -> float:
    """The best F at the new opening over that at the usual one, at the grid's M that is nearest the target's."""
    if settings.onset is None:
        result.add_check(
            "onset",
            "warn",
            "A ypr run was named but no opening, so nothing was adjusted. Give --onset.",
        )
        return 1.0
    periods, g = grid.weights.index.to_numpy(int), growth_rates(grid.weights.to_numpy(float))
    usual = int(periods[0]) if settings.usual_onset is None else settings.usual_onset
    onsets = np.append(
        positions(periods, (usual,), "--usual-onset"),
        positions(periods, (settings.onset,), "--onset"),
    )
    nearest = min(grid.m, key=lambda each: (round(abs(each - m), 12), each))
    f = np.asarray(grid.f, dtype=float)
    best, fmax = (
        f[yields(g, nearest, f)[onsets].argmax(axis=1)],
        reference_points(g, nearest, onsets)[0],
    )
    if best[0] == 0:
        raise DataError("The ypr run tried no F above zero. Run it again with a wider --f.")
    ratio, continuous = float(best[1] / best[0]), fmax[1] / fmax[0]
    result.add_estimate("onset_ratio", ratio)
    said = f"At M = {nearest:.3g} the best F on the grid is {best[0]:g} for an opening in period {usual}"
    said += f" and {best[1]:g} for one in {settings.onset}."
    if np.isnan(continuous):
        message = "Yield rises with F without end, so the ratio only reflects the grid. Use the unadjusted effort."
        result.add_check("onset", "fail", f"{said} {message}")
        return ratio
    result.add_estimate("continuous_ratio", continuous)
    result.add_estimate("continuous_effort", effort * continuous, unit)
    said += f" That is × {ratio:.3g}; with F continuous it is × {continuous:.3g}."
    if abs(ratio / continuous - 1) > 0.1:
        result.add_check("onset", "warn", f"{said} Compare a ypr run with a finer and wider --f.")
    elif abs(nearest - m) > 0.5 * m:
        result.add_check(
            "onset", "warn", f"{said} The target assumes M = {m:.3g}; run ypr with that --m."
        )
    else:
        result.add_check("onset", "pass", said)
    return ratio


def _check_adjusted(
    result: Result, settings: EffortTargetSettings, periods: Array, f: float, m: float
) -> None:
    """The paper's adjustment seeks yield, and nothing in it keeps to the exploitation rate."""
    fished = periods[periods >= settings.onset]
    if not len(fished):
        raise DataError(
            f"--onset {settings.onset} is after the season, {named(periods)}. Open earlier, or give --periods."
        )
    share = np.exp(-m * (len(periods) - len(fished))) * exploitation(
        max(f, 0) * len(fished), m * len(fished)
    )
    result.add_estimate("adjusted_exploitation", share, "fraction")
    said = f"The adjusted effort over {named(fished)} catches {share:.2f} of the starting stock."
    if share > settings.exploitation + 0.005:
        result.add_check(
            "adjusted",
            "warn",
            f"{said} To keep to {settings.exploitation:g}, allow less or close earlier.",
        )
    else:
        result.add_check("adjusted", "pass", said)


def _check_target(
    result: Result, pairs: pd.DataFrame | None, f: float, effort: float, limits: dict[str, Any]
) -> None:
    if pairs is not None and not pairs["effort"].min() <= effort <= pairs["effort"].max():
        seen = f"{pairs['effort'].min():.3g} to {pairs['effort'].max():.3g}"
        message = f"An effort of {effort:.3g} lies outside the {seen} that the line was fitted to."
        result.add_check(
            "range",
            "warn",
            f"{message} Check --exploitation and --m, and treat it as an extrapolation.",
        )
    elif f > 1:
        message = f"The target needs F = {f:.3g} in every period, which few fisheries reach."
        result.add_check(
            "range",
            "warn",
            f"{message} Lower --exploitation, and check that --m is for one period.",
        )
    if limits and not (limits["lower"] > 0 and limits["upper"] < 2 * effort):
        message = "The line is too loose to place the effort within a factor of two."
        result.add_check(
            "precision",
            "warn",
            f"{message} Fit it to more periods, and set a cautious limit meanwhile.",
        )


def figures(run: Run) -> Iterator[Chart]:
    line, pairs = run.points("line"), run.points("f_on_effort")
    layers = [series(pairs, "Periods", "points", "x", observed=True)] * bool(len(pairs))
    layers.append(series(line, "Line", x="x"))
    targets = {"Target": run.value("effort")}
    if run.settings["onset"] is not None:
        targets[f"Opening in period {run.settings['onset']}"] = run.value("adjusted_effort")
    for label, effort in targets.items():
        f = np.interp(effort, line["x"], line["value"])
        layers.append(Layer("line", [0, effort, effort], [f, f, 0], label, dashed=True))
    x_label = f"Effective effort ({run.estimates.at['effort', 'unit']})"
    caption = f"The target catches {run.settings['exploitation']:g} of the stock in {run.value('periods'):g} periods."
    yield Chart("Target F and effort", x_label, "F (1/period)", layers, caption)


MODEL = Model(
    name="effort-target",
    summary="Turn an exploitation rate into F and effort, adjusted for the opening date.",
    example="chokka run effort-target --from illex-mortality --from illex-ypr --exploitation 0.4 --m 0.04 --onset 5",
    settings=EffortTargetSettings,
    read=read,
    fit=fit_effort_target,
    figures=figures,
    headline=("effort", "adjusted_effort", "season_f", "period_f"),
    builds_on=("mortality", "ypr"),
)
