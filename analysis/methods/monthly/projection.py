"""`monthly-projection`: the yield and risk of each effort, with and without a closed season."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.accounts import Account, add_accounts
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.methods.monthly import advice, figures
from analysis.methods.monthly.equations import Parameters, Seasons
from analysis.methods.monthly.findings import projection_finding
from analysis.methods.monthly.months import MONTH_NAMES, is_usable, month_names, serial
from analysis.methods.monthly.scan import Scan, scan_near_the_target, scan_past_the_peak
from analysis.methods.monthly.seasons import check_open_months, check_spawning_months
from analysis.methods.monthly.settings import (
    MonthlyProjectionSettings,
    MonthlySettings,
    closed_shares,
)
from analysis.methods.monthly.trajectories import OperatingModel, Start, draw_noise
from warehouse.errors import DataError, listed
from warehouse.store.snapshot import Snapshot

_TRAJECTORIES_WITHOUT_BOOTSTRAP = 1000
_FEW_TRAJECTORIES = 200


@dataclass(frozen=True)
class MonthlyFit:
    """What `project_monthly` needs of a monthly fit.

    Args:
        settings: Those that `fit_monthly` was given.
        estimates: The table of that name in its result, or in a stored run.
        series: Likewise.
        draws: Likewise; it is empty if there was no bootstrap.
    """

    settings: MonthlySettings
    estimates: pd.DataFrame
    series: pd.DataFrame
    draws: pd.DataFrame

    def points(self, name: str) -> pd.DataFrame:
        """The rows of one series.

        Args:
            name: Such as "cpue".
        """
        return self.series[self.series["name"] == name]


def read(snapshot: Snapshot, settings: MonthlyProjectionSettings) -> MonthlyFit:
    """The fit that the `snapshot` builds on. The `settings` play no part in this."""
    run = snapshot.run("monthly-biomass")
    assert run
    return MonthlyFit(MonthlySettings.parse(run.settings), run.estimates, run.series, run.draws)


def project_monthly(
    fit: MonthlyFit,
    settings: MonthlyProjectionSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Project each bootstrap draw with process error, at many efforts and in each scenario.

    Every effort and scenario has the same random numbers.

    Args:
        fit: The fit to carry forward.
        settings: By default, ten years at efforts from zero to past the maximum yield.
        context: The seed of the process error, and where to report progress.

    Returns:
        Risk as a probability, yield in tonnes a year, and the rest that docs/methods/jig.md lists.
        Efforts are in the unit of the fit.
    """
    settings = settings or MonthlyProjectionSettings()
    context = context or Context()
    stock = _operating_model(fit, settings, context)
    patterns = effort_patterns(fit, settings)
    judged = settings.effort[0] if settings.effort else _last_effort(fit, patterns["closed"])

    scan = Scan(stock, patterns, settings.risk_level, judged, context.progress)
    if settings.grid:
        scan.add(settings.grid)
    else:
        scan_past_the_peak(scan)
    if settings.risk_target is not None:
        scan_near_the_target(scan, settings.risk_target)
    scan.add([judged, *settings.effort])

    result = Result()
    unit = fit.points("effort")["unit"].iloc[0]
    advice.add_advice(result, scan, settings.risk_target, unit)
    result.add_estimate("trajectories", stock.trajectories)
    advice.add_sustainable_yield(result, scan, unit, refine=not settings.grid)
    _check_start(result, fit, stock, settings.years)
    if settings.effort:
        _check_effort(result, fit, judged, unit)
    _check_draws(result, stock, fit)
    _check_redrawing(result, settings)
    check_spawning_months(result, stock.seasons)
    check_open_months(result, stock.seasons, settings.open_months, patterns["closed"])
    return result


def _operating_model(
    fit: MonthlyFit, settings: MonthlyProjectionSettings, context: Context
) -> OperatingModel:
    _require_stock(fit)
    if fit.settings.bootstrap:
        draws = fit.draws.pivot(index="replicate", columns="name", values="value").sort_index()
        count = settings.trajectories or len(draws)
        # Noise goes by replicate, so that discarding one draw leaves the others their own.
        own_rows = draws.index.to_numpy(int) - 1
        further_rows = fit.settings.bootstrap + np.arange(count - len(draws))
        noise_rows = np.concatenate([own_rows, further_rows])[:count]
    else:
        draws = fit.estimates[["value"]].T
        count = settings.trajectories or _TRAJECTORIES_WITHOUT_BOOTSTRAP
        noise_rows = np.arange(count)

    parameters = Parameters(
        q=np.resize(draws["q"].to_numpy(), count),
        immigration=np.resize(draws["immigration"].to_numpy(), count),
        sigma=np.resize(draws["sigma"].to_numpy(), count),
    )
    spawning_months = settings.spawning_months or fit.settings.spawning_months
    seasons = Seasons.of(fit.settings.g, fit.settings.immigration_months, spawning_months)
    return OperatingModel(
        seasons=seasons,
        start=_start(fit, seasons),
        parameters=parameters,
        # Trajectories that all have the same parameters differ by noise alone, independently.
        parameter_draws=len(draws) if len(draws) > 1 else count,
        noise=draw_noise(context, noise_rows, settings.years),
        threshold=settings.threshold,
        redraw=settings.negative_cpue == "redraw",
    )


def _require_stock(fit: MonthlyFit) -> None:
    for name in ("q", "immigration"):
        value = fit.estimates.at[name, "value"]
        if not value > 0:
            raise DataError(
                f"The fit has a negative or zero {name} ({value:.3g}), so there is no stock to "
                "project. Refit with another --g or --immigration-months, or with more years."
            )
    if fit.settings.bootstrap and fit.draws.empty:
        raise DataError(
            "Every bootstrap replicate of the fit was discarded. Refit with a larger --bootstrap."
        )


def _start(fit: MonthlyFit, seasons: Seasons) -> Start:
    """The last usable month. A spawning month before it that is not usable is interpolated."""
    cpue = _by_month(fit.points("cpue"))
    effort = _by_month(fit.points("effort")).reindex(cpue.index)
    usable = cpue[is_usable(cpue.to_numpy(), effort.to_numpy(), fit.settings.min_effort)]
    last = int(usable.index[-1])
    year_end = _year_end(last, seasons)
    spawning = np.sort(year_end - (year_end - np.array(seasons.spawning)) % 12)
    this_year = np.interp(spawning[spawning <= last], usable.index, usable)
    year_before = np.interp(spawning - 12, usable.index, usable)
    return Start(
        serial=last,
        cpue=usable.iloc[-1],
        spawning_so_far=this_year.sum(),
        last_spawning=year_before.mean(),
    )


def _year_end(month: int, seasons: Seasons) -> int:
    """The serial month that ends the stock's year, for any serial `month` within it."""
    return month + (seasons.last_month - month) % 12


def _by_month(points: pd.DataFrame) -> pd.Series:
    return points["value"].set_axis(serial(points)).sort_index()


def effort_patterns(fit: MonthlyFit, settings: MonthlyProjectionSettings) -> dict[str, Array]:
    """λ from January to December, for each scenario in `settings`.

    "closed" is as fished in the `fit`, "open" lacks the closed season, and "custom" has the user's
    own closure, if there is one.
    """
    fitted = fit.points("effort_pattern").sort_values("month")["value"]
    closed = np.array(settings.pattern or fitted, float)
    unknown = [MONTH_NAMES[month] for month in np.flatnonzero(np.isnan(closed))]
    if unknown:
        raise DataError(
            f"The fit has no effort for {listed(unknown)} in any year of its pattern. Load it "
            "(zeros if closed) and refit, or give twelve relative efforts with --pattern."
        )
    closed /= closed.max()
    reopened = np.isin(np.arange(1, 13), settings.open_months)
    patterns = {"closed": closed, "open": np.where(reopened, 1.0, closed)}
    if settings.closure:
        patterns["custom"] = _with_closure(patterns[settings.closure_base], settings)
    return patterns


def _with_closure(base: Array, settings: MonthlyProjectionSettings) -> Array:
    remaining = base * (1 - np.array(closed_shares(settings.closure)))
    if settings.displaced == "lost":
        return remaining
    if not remaining.any():
        raise DataError(
            "--closure leaves no fished month to move the effort to. "
            "Open one, or use --displaced lost."
        )
    return remaining * (base.sum() / remaining.sum())


def _last_effort(fit: MonthlyFit, pattern: Array) -> float:
    """The peak-month effort at which the pattern adds up to the last whole year's effort."""
    annual = fit.points("annual_effort").sort_values("year")["value"]
    if annual.empty:
        raise DataError(
            "The fit has no whole year to take the present effort from. Give it with --effort."
        )
    return float(annual.iloc[-1] / pattern.sum())


def _check_start(result: Result, fit: MonthlyFit, stock: OperatingModel, years: int) -> None:
    start = stock.start
    year, month = divmod(_year_end(start.serial, stock.seasons), 12)
    scored = f"{year + 1} to {year + years}"
    if month != 11:
        scored = f"the years that end in {MONTH_NAMES[month]} of {scored}"
    span = f"Projected from the CPUE of {month_names([start.serial])}; {scored} are scored."
    catch = _by_month(fit.points("catch"))
    effort = _by_month(fit.points("effort"))
    fished = np.union1d(catch.index[catch > 0], effort.index[effort > 0])
    later = fished[fished > start.serial]
    if len(later):
        message = (
            f"{span} The CPUE of {month_names(later, 6)} is not usable, so the fishing then is "
            "simulated too. To start later, refit with a lower --min-effort."
        )
        result.add_check("start", "warn", message)
    else:
        result.add_check("start", "pass", span)


def _check_effort(result: Result, fit: MonthlyFit, effort: float, unit: str) -> None:
    """Catches a year's effort given for a month's, and a slip in the units."""
    greatest = fit.points("effort")["value"].max()
    plausible = effort == 0 or greatest / 100 < effort < 4 * greatest
    if not plausible:
        message = (
            f"--effort is that of the peak month, and {effort:,.0f} {unit} is far from the "
            f"greatest month fished ({greatest:,.0f} {unit}). Check that it is meant."
        )
        result.add_check("effort", "warn", message)


def _check_draws(result: Result, stock: OperatingModel, fit: MonthlyFit) -> None:
    independent = stock.trajectories
    if fit.settings.bootstrap:
        kept = fit.draws["replicate"].nunique()
        independent = min(independent, kept)
        spare = {"more than --trajectories": max(kept - stock.trajectories, 0)}
        add_accounts(result, Account("draws", kept, independent, spare))
    else:
        message = (
            "The fit has no bootstrap, so the risks ignore error in q, I and σ. "
            "Refit with --bootstrap 1000."
        )
        result.add_check("parameter_error", "warn", message)
    if independent < _FEW_TRAJECTORIES:
        message = (
            "There are too few draws or trajectories for a risk. "
            "Use 1000 for --bootstrap and --trajectories."
        )
        result.add_check("trajectories", "warn", message)


def _check_redrawing(result: Result, settings: MonthlyProjectionSettings) -> None:
    if settings.negative_cpue == "redraw":
        message = (
            "Redrawing adds biomass, most of all to a depleted stock. "
            "Compare with --negative-cpue floor."
        )
        result.add_check("negative_cpue", "warn", message)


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
        "sustainable_yield",
        "effort_at_sustainable_yield",
        "annual_effort_at_sustainable_yield",
        "risk",
        "depletion",
        "effort_at_risk_target",
        "max_yield",
        "effort_at_max_yield",
        "annual_effort_at_max_yield",
    ),
    finding=projection_finding,
    labels={
        "effort": "peak-month effort",
        "effort_pattern": "pattern of effort",
        "effort_at_sustainable_yield": "peak-month effort at sustainable yield",
        "effort_at_max_yield": "peak-month effort at greatest mean yield",
        "effort_at_risk_target": "peak-month effort at the risk target",
        "annual_effort_at_max_yield": "annual effort at greatest mean yield",
        "max_yield": "greatest mean yield",
        "final_yield": "last year's catch",
        "floor_share": "biomass added by the floor on CPUE",
        "p_below_max_yield": "chance that more effort gives more yield",
    },
    checks=(
        "spawning_months",
        "effort",
        "negative_cpue",
        "floor",
        "parameter_error",
        "yield_peak",
        "sustainable_peak",
        "risk_target",
        "trajectories",
        "open_months",
        "start",
    ),
    builds_on=("monthly-biomass",),
    needs_upstream=True,
)
