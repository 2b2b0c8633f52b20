"""Where a projection starts: a fitted stock after its last catch, and the effort that took it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.production import parameters
from analysis.methods.production.assessment import years_declined
from analysis.methods.production.equations import catchability, productivity, within_year
from analysis.methods.production.settings import ProductionProjectionSettings, ProductionSettings
from analysis.methods.production.trajectory import trajectory
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, listed

MISFIT = 1.25  # a last residual beyond this factor moves the advice enough to warn of


@dataclass(frozen=True)
class ProductionFit:
    """What a projection needs of a production fit.

    Args:
        settings: Those that it was fitted with.
        estimates: The result's or the run's table of this name.
        series: Likewise.
        draws: Likewise; it is empty without a bootstrap.
    """

    settings: ProductionSettings
    estimates: pd.DataFrame
    series: pd.DataFrame
    draws: pd.DataFrame


@dataclass(frozen=True)
class FinalState:
    """The stock after its last catch. Each array has the estimate, then each bootstrap draw."""

    year: int  # of that catch
    biomass: Array  # in tonnes, at the end of that year
    r: Array  # before any decline, as are k and q
    k: Array
    p: Array
    q: Array
    z: Array  # catchability in that year, as a share of its first value
    u: Array  # productivity, likewise
    q_times_effort: Array  # the harvest rate that the last effort would give, were Z still 1
    effort_doubt: str | None  # a warning, if that effort is not what the user may expect


def final_state(fitted: ProductionFit, settings: ProductionProjectionSettings) -> FinalState:
    """Take each of the `fitted` draws through the catches. The `settings` say what effort is."""
    draws = _estimate_and_draws(fitted)
    theta = draws[list(parameters.NAMES)].to_numpy(float, copy=True).T
    for row in parameters.LOGGED:
        theta[row] = np.log(theta[row])

    catches = fitted.series[fitted.series["name"] == "catch"]
    years = catches["year"].to_numpy(int)
    catch = catches["value"].to_numpy()
    catchability_years = years_declined(years, fitted.settings.declines.get("catchability"))
    productivity_years = years_declined(years, fitted.settings.declines.get("productivity"))
    before, after = trajectory(theta, catch, productivity_years).biomass[-2:]
    z = catchability(theta[parameters.CATCHABILITY_DECLINE], catchability_years[-1])
    u = productivity(theta[parameters.PRODUCTIVITY_DECLINE], productivity_years[-1])

    observed = fitted.series[fitted.series["name"] == "observed_index"]
    index, doubt = _fleets_index(observed, settings.index)
    q = draws["q" if "q" in draws else f"q_{index}"].to_numpy(float)
    last_cpue = observed["value"][(observed["label"] == index) & (observed["year"] == years[-1])]

    q_times_effort = catch[-1] / before / z
    if settings.effort_basis == "model":
        doubt = None
    elif len(last_cpue):
        timing = _last_timing(fitted, index)
        misfit = q * z * within_year(before, after, timing) / last_cpue.iloc[0]
        q_times_effort *= misfit
        if not 1 / MISFIT < misfit[0] < MISFIT:
            doubt = (
                f'The fit gives {misfit[0]:.2f} times the observed "{index}" in {years[-1]}. '
                "Effort is measured by the observed value, so that one residual multiplies every "
                "projected harvest rate. Use --effort-basis model to keep the last fitted rate."
            )
    else:
        doubt = (
            f'"{index}" has no value for {years[-1]}, so the last effort is the model\'s own. '
            "Load that value, or confirm this with --effort-basis model."
        )
    if catch[-1] == 0:
        doubt = (
            f"Nothing was caught in {years[-1]}, so every effort is zero. "
            "Project a --catch instead."
        )

    return FinalState(
        year=int(years[-1]),
        biomass=after,
        r=draws["r"].to_numpy(float),
        k=draws["k"].to_numpy(float),
        p=theta[parameters.P],
        q=q,
        z=z,
        u=u,
        q_times_effort=q_times_effort,
        effort_doubt=doubt,
    )


def _last_timing(fitted: ProductionFit, index: str) -> float:
    rows = fitted.series
    timings = rows["value"][(rows["name"] == "index_timing") & (rows["label"] == index)]
    return timings.iloc[-1] if len(timings) else fitted.settings.timing(index)


def _estimate_and_draws(fitted: ProductionFit) -> pd.DataFrame:
    """A row for the estimate and then for each draw, with every parameter, estimated or not."""
    draws = fitted.draws.pivot(index="replicate", columns="name", values="value")
    table = pd.concat([fitted.estimates[["value"]].T, draws])
    unreported = {
        "p": fitted.settings.fixed_p,
        "catchability_decline": 0.0,
        "productivity_decline": 0.0,
    }
    return table.assign(**{name: value for name, value in unreported.items() if name not in table})


def _fleets_index(observed: pd.DataFrame, wanted: str | None) -> tuple[str, str | None]:
    """The name of the index that is the fleet's CPUE, and a warning if it had to be guessed."""
    last_years = observed.groupby("label")["year"].max()
    if wanted:
        for name in last_years.index:
            if fold(name) == fold(wanted):
                return name, None
        raise DataError(f'The fit has no index "{wanted}". {choices(wanted, last_years.index)}')

    first, *others = last_years.index[last_years == last_years.max()]
    if others:
        return (
            first,
            f'Effort was measured by "{first}", not {listed(others)}. Choose with --index.',
        )
    return first, None
