"""`monthly-projection`: the yield and risk of each effort, with and without a closed season."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.methods.monthly import advice, figures
from analysis.methods.monthly.dynamics import SPAWNING_MONTHS, Seasons
from analysis.methods.monthly.estimation import Parameters
from analysis.methods.monthly.months import MONTH_NAMES, is_usable, month_names, serial
from analysis.methods.monthly.scan import Scan, scan_near_the_target, scan_past_the_peak
from analysis.methods.monthly.settings import (
    MonthlyProjectionSettings,
    MonthlySettings,
    closed_shares,
)
from analysis.methods.monthly.trajectories import Futures, Start, draw_noise
from warehouse.errors import DataError, listed
from warehouse.store.snapshot import Snapshot

_NAMES = ("q", "immigration", "sigma")
_WITHOUT_DRAWS = 1000  # trajectories


@dataclass(frozen=True)
class MonthlyFit:
    """What a projection needs of a monthly fit."""

    settings: MonthlySettings
    estimates: pd.DataFrame
    series: pd.DataFrame
    draws: pd.DataFrame

    def points(self, name: str) -> pd.DataFrame:
        return self.series[self.series["name"] == name]


def read(snapshot: Snapshot, settings: MonthlyProjectionSettings) -> MonthlyFit:
    run = snapshot.run("monthly-biomass")
    assert run
    return MonthlyFit(MonthlySettings.parse(run.settings), run.estimates, run.series, run.draws)


def project_monthly(
    fit: MonthlyFit,
    settings: MonthlyProjectionSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Project each bootstrap draw with process error. Every effort and scenario has the same random numbers."""
    settings, context, result = (
        settings or MonthlyProjectionSettings(),
        context or Context(),
        Result(),
    )
    parameters, rows, draws = _trajectories(fit, settings.trajectories)
    patterns, unit = effort_patterns(fit, settings), fit.points("effort")["unit"].iloc[0]
    current = settings.effort[0] if settings.effort else _last_effort(fit, patterns["closed"])
    start, when = _start(fit)
    futures = Futures(
        Seasons.of(fit.settings.g, fit.settings.immigration_months),
        start,
        parameters,
        draw_noise(context, rows, settings.years),
        settings.threshold,
        settings.negative_cpue == "redraw",
    )
    scan = Scan(futures, patterns, draws, settings.risk_level, current, context.progress)
    if settings.grid:
        scan.add(settings.grid)
    else:
        scan_past_the_peak(scan)
    if settings.risk_target is not None:
        scan_near_the_target(scan, settings.risk_target)
    scan.add([current, *settings.effort])

    advice.add_advice(result, scan, settings.risk_target, unit)
    result.add_estimate("trajectories", len(rows))
    _check_start(result, fit, when, settings.years)
    if settings.effort:
        _check_effort(result, fit, current, unit)
    _check_assumptions(result, fit, settings, patterns["closed"], min(draws, len(rows)))
    return result


def _trajectories(fit: MonthlyFit, wanted: int | None) -> tuple[Parameters, Array, int]:
    """Each trajectory's parameters and its row of random numbers, and how many of them are independent."""
    best = fit.estimates.loc[list(_NAMES), "value"]
    for name in (name for name in _NAMES[:2] if not best[name] > 0):
        raise DataError(
            f"The fit has a negative or zero {name} ({best[name]:.3g}), so there is no stock to project. "
            "Refit with another --g or --immigration-months, or with more years."
        )
    if not fit.settings.bootstrap:
        count = wanted or _WITHOUT_DRAWS
        return Parameters(*(np.full(count, best[name]) for name in _NAMES)), np.arange(count), count
    if fit.draws.empty:
        raise DataError(
            "Every bootstrap replicate of the fit was discarded. Refit with a larger --bootstrap."
        )
    draws = fit.draws.pivot(index="replicate", columns="name", values="value").sort_index()
    count = wanted or len(draws)
    # Rows go by replicate, so that discarding one draw leaves the others their own noise.
    rows = np.r_[
        draws.index.to_numpy(int) - 1, fit.settings.bootstrap + np.arange(count - len(draws))
    ][:count]
    parameters = Parameters(*(np.resize(draws[name].to_numpy(), count) for name in _NAMES))
    return parameters, rows, len(draws) if len(draws) > 1 else count


def effort_patterns(fit: MonthlyFit, settings: MonthlyProjectionSettings) -> dict[str, Array]:
    """λ for each scenario: as fished, without the closed season, and with the user's own closure."""
    closed = np.array(
        settings.pattern or fit.points("effort_pattern").sort_values("month")["value"], float
    )
    if unknown := [MONTH_NAMES[month] for month in np.flatnonzero(np.isnan(closed))]:
        raise DataError(
            f"The fit has no effort for {listed(unknown)} in any year of its pattern. Load it (zeros if closed) and "
            "refit, or give twelve relative efforts with --pattern."
        )
    closed /= closed.max()
    patterns = {
        "closed": closed,
        "open": np.where(np.isin(np.arange(1, 13), settings.open_months), 1.0, closed),
    }
    if settings.closure:
        base = patterns[settings.closure_base]
        custom = base * (1 - np.array(closed_shares(settings.closure)))
        if settings.displaced == "moved" and not custom.any():
            raise DataError(
                "--closure leaves no fished month to move the effort to. Open one, or use --displaced lost."
            )
        patterns["custom"] = (
            custom * (base.sum() / custom.sum()) if settings.displaced == "moved" else custom
        )
    return patterns


def _last_effort(fit: MonthlyFit, pattern: Array) -> float:
    """The peak-month effort at which the pattern adds up to the last whole year's effort."""
    annual = fit.points("annual_effort").sort_values("year")["value"]
    if annual.empty:
        raise DataError(
            "The fit has no whole year to take the present effort from. Give it with --effort."
        )
    return float(annual.iloc[-1] / pattern.sum())


def _start(fit: MonthlyFit) -> tuple[Start, int]:
    """The last usable month. A spawning month before it that is not usable is interpolated."""
    cpue, effort = (
        rows["value"].set_axis(serial(rows)).sort_index()
        for rows in map(fit.points, ("cpue", "effort"))
    )
    cpue = cpue[
        is_usable(cpue.to_numpy(), effort.reindex(cpue.index).to_numpy(), fit.settings.min_effort)
    ]
    last = int(cpue.index[-1])
    spawning = last - last % 12 + np.array(SPAWNING_MONTHS)
    this_year, year_before = (
        np.interp(at, cpue.index, cpue) for at in (spawning[spawning <= last], spawning - 12)
    )
    return Start(last % 12, cpue.iloc[-1], this_year.sum(), year_before.mean()), last


def _check_start(result: Result, fit: MonthlyFit, start: int, years: int) -> None:
    said = f"Projected from the CPUE of {month_names([start])}; {start // 12 + 1} to {start // 12 + years} are scored."
    catches = fit.points("catch")
    if len(later := serial(catches)[(serial(catches) > start) & (catches["value"] > 0)]):
        message = (
            f"{said} The CPUE of {month_names(later, 6)} is not usable, so the fishing then is simulated too. "
            "To start later, refit with a lower --min-effort."
        )
        result.add_check("start", "warn", message)
    else:
        result.add_check("start", "pass", said)


def _check_effort(result: Result, fit: MonthlyFit, effort: float, unit: str) -> None:
    """Catches a year's effort given for a month's, and a slip in the units."""
    greatest = fit.points("effort")["value"].max()
    if effort and not greatest / 100 < effort < 4 * greatest:
        message = (
            f"--effort is that of the peak month, and {effort:,.0f} {unit} is far from the greatest month fished "
            f"({greatest:,.0f} {unit}). Check that it is meant."
        )
        result.add_check("effort", "warn", message)


def _check_assumptions(
    result: Result,
    fit: MonthlyFit,
    settings: MonthlyProjectionSettings,
    pattern: Array,
    independent: int,
) -> None:
    if not fit.settings.bootstrap:
        message = "The fit has no bootstrap, so the risks ignore error in q, I and σ. Refit with --bootstrap 1000."
        result.add_check("parameter_error", "warn", message)
    if min(independent, fit.settings.bootstrap or independent) < 200:
        message = "There are too few draws or trajectories for a risk. Use 1000 for --bootstrap and --trajectories."
        result.add_check("trajectories", "warn", message)
    if settings.negative_cpue == "redraw":
        message = "Redrawing adds biomass, most of all to a depleted stock. Compare with --negative-cpue floor."
        result.add_check("negative_cpue", "warn", message)
    if shut := [
        MONTH_NAMES[m] for m in np.flatnonzero(pattern == 0) if m + 1 not in settings.open_months
    ]:
        message = f"The open scenario still has no effort in {listed(shut)}. Name the closed season in --open-months."
        result.add_check("open_months", "warn", message)


MODEL = Model(
    name="monthly-projection",
    summary="Project a monthly fit: the yield and risk of each effort, and of a closed season.",
    example="chokka run monthly-projection --from jig-base --effort 520000 --risk-target 0.3",
    settings=MonthlyProjectionSettings,
    read=read,
    fit=project_monthly,
    figures=figures.projection_figures,
    tables=figures.projection_tables,
    headline=(
        "risk",
        "depletion",
        "max_yield",
        "effort_at_max_yield",
        "annual_effort_at_max_yield",
        "effort_at_risk_target",
    ),
    builds_on=("monthly-biomass",),
    needs_upstream=True,
)
