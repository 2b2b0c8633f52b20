"""`production-projection`: a fitted stock carried forward under future efforts or catches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import as_text
from analysis.methods.production import figures, findings
from analysis.methods.production.equations import recovered
from analysis.methods.production.final_state import FinalState, ProductionFit, final_state
from analysis.methods.production.settings import (
    ProductionProjectionSettings,
    ProductionSettings,
    Scenario,
)
from analysis.population.reference_points import reference_points
from analysis.population.surplus_production import next_biomass
from analysis.stats.draws import percentile_interval, probability_se
from warehouse.errors import DataError, listed
from warehouse.store.snapshot import Snapshot

_UNITS = {"biomass": "t", "catch": "t", "depletion": "of K", "effort": "of the last"}
_RISKY = 0.05  # a share of the draws in which the catch cannot be taken


@dataclass(frozen=True)
class _Outlook:
    """The years ahead, with Z and U in each, by year and draw."""

    years: Array
    z: Array
    u: Array


@dataclass(frozen=True)
class _Future:
    """One scenario. Each array has a row for each year, and columns as in `FinalState`."""

    biomass: Array
    catch: Array
    cpue: Array
    depletion: Array
    b_bmsy: Array
    f_fmsy: Array
    effort: Array

    @property
    def exhausted(self) -> Array:
        """Whether the catch has taken the whole stock, in this year or an earlier one."""
        return np.logical_or.accumulate(self.catch >= self.biomass, axis=0)


def read(snapshot: Snapshot, settings: ProductionProjectionSettings) -> ProductionFit:
    """The production run that the `snapshot` builds on."""
    run = snapshot.run("production")
    assert run
    fit_settings = ProductionSettings.parse(run.settings)
    return ProductionFit(fit_settings, run.estimates, run.series, run.draws)


def project_production(
    fitted: ProductionFit,
    settings: ProductionProjectionSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Project the estimate, and any bootstrap draws, without process error.

    Args:
        fitted: A production fit's settings and results.
        settings: The catches in tonnes, or the efforts, to try; by default the last effort.
        context: Not used, as nothing is drawn at random.

    Returns:
        Biomass and catch in tonnes for each scenario and year; with draws, probabilities too.
    """
    settings = settings or ProductionProjectionSettings()
    state = final_state(fitted, settings)
    outlook = _outlook(state, settings)

    result = Result()
    years = [state.year, *outlook.years]
    if "catchability" in fitted.settings.declines:
        result.add_series("catchability", [state.z[0], *outlook.z[:, 0]], year=years)
    if "productivity" in fitted.settings.declines:
        result.add_series("productivity", [state.u[0], *outlook.u[:, 0]], year=years)

    exhausted = []
    for scenario in settings.scenarios:
        future = _project(state, outlook, scenario, settings.cut_years)
        _add_series(result, future, outlook.years, scenario)
        suffix = f"_{as_text(scenario.level)}" if len(settings.scenarios) > 1 else ""
        _add_estimates(result, future, suffix)
        _add_probabilities(result, future, outlook.years, scenario, settings.limit)
        estimate, draws = future.exhausted[:, 0], future.exhausted[-1, 1:]
        if estimate.any():
            exhausted.append(f"{scenario.name} in {outlook.years[estimate.argmax()]}")
        elif len(draws) and draws.mean() > _RISKY:
            exhausted.append(f"{scenario.name} in {draws.mean():.0%} of the draws")

    if exhausted:
        message = f"The catch takes the whole stock: {listed(exhausted)}. Try less."
        result.add_check("stock_lasts", "warn", message)
    else:
        message = "Every catch can be taken from the estimated stock."
        result.add_check("stock_lasts", "pass", message)
    if state.effort_doubt and not settings.catch:
        result.add_check("last_effort", "warn", state.effort_doubt)
    if settings.recover_by is not None and not fitted.settings.declines:
        message = "The fit has no decline to recover from. Drop --recover-by."
        result.add_check("recovery", "warn", message)
    return result


def _outlook(state: FinalState, settings: ProductionProjectionSettings) -> _Outlook:
    years = state.year + 1 + np.arange(settings.years)
    remaining = np.ones(len(years))
    if settings.recover_by is not None:
        if settings.recover_by < years[0]:
            raise DataError(
                f"--recover-by {settings.recover_by} is in the past. Give {years[0]} or later."
            )
        remaining = (settings.recover_by - years) / (settings.recover_by - state.year)
    z, u = recovered(state.z, state.u, np.clip(remaining, 0, 1)[:, None])
    return _Outlook(years, z, u)


@np.errstate(all="ignore")  # an exhausted stock has no logarithm
def _project(state: FinalState, outlook: _Outlook, scenario: Scenario, cut_years: int) -> _Future:
    """The catch is fixed, or is q·Z·B·E. It is never more than the biomass."""
    r = state.r * outlook.u
    k = state.k * outlook.u
    biomass = np.empty_like(r)
    catch = np.empty_like(r)

    now = state.biomass
    for year, z in enumerate(outlook.z):
        if scenario.policy == "catch":
            wanted = np.full_like(now, scenario.level)
        else:
            wanted = state.q_times_effort * z * _effort(scenario, year, cut_years) * now
        biomass[year] = now
        catch[year] = np.minimum(wanted, now)
        following = next_biomass(now, catch[year], r[year], k[year], state.p)
        now = np.where(now > 0, np.maximum(following, 0), 0)

    yearly = reference_points(r, k, state.p)
    harvest_rate = np.where(biomass > 0, catch / biomass, 1)
    return _Future(
        biomass=biomass,
        catch=catch,
        cpue=state.q * outlook.z * biomass,
        depletion=biomass / state.k,
        b_bmsy=biomass / yearly.bmsy,
        f_fmsy=harvest_rate / yearly.fmsy,
        effort=catch / biomass / (state.q_times_effort * outlook.z),
    )


def _effort(scenario: Scenario, years_on: int, cut_years: int) -> float:
    """As a multiple of the last effort."""
    if scenario.policy == "effort":
        return scenario.level
    return max(1 - scenario.level * min(years_on, cut_years), 0)


def _add_series(result: Result, future: _Future, years: Array, scenario: Scenario) -> None:
    for name, values in vars(future).items():
        result.add_series(
            name,
            values[:, 0],
            _UNITS.get(name, ""),
            percentile_interval(values[:, 1:]),
            year=years,
            scenario=scenario.name,
            x=scenario.level,
        )


def _add_estimates(result: Result, future: _Future, suffix: str) -> None:
    for name, values, unit in (
        ("first_catch", future.catch[0], "t"),
        ("mean_catch", future.catch.mean(axis=0), "t"),
        ("final_biomass", future.biomass[-1], "t"),
        ("final_depletion", future.depletion[-1], "of K"),
    ):
        result.add_estimate(name + suffix, values[0], unit, percentile_interval(values[1:]))


def _add_probabilities(
    result: Result, future: _Future, years: Array, scenario: Scenario, limit: float
) -> None:
    """Shares of the draws. One with no MSY, or whose catch could not be taken, meets no target."""
    lasts = ~future.exhausted[:, 1:]
    above = lasts & (future.b_bmsy[:, 1:] > 1)
    below = lasts & (future.f_fmsy[:, 1:] < 1)
    safe = lasts & (future.b_bmsy[:, 1:] >= limit)
    draws = above.shape[1]
    if not draws:
        return
    for name, met in (
        ("p_above_bmsy", above),
        ("p_below_fmsy", below),
        ("p_both", above & below),
        ("p_below_limit", ~safe),
    ):
        probability = met.mean(axis=1)
        result.add_series(
            name,
            probability,
            "probability",
            se=probability_se(probability, draws),
            year=years,
            scenario=scenario.name,
            x=scenario.level,
        )


MODEL = Model(
    name="production-projection",
    summary="Project a production fit under future efforts or catches.",
    example="chokka run production-projection --from sole-fox --catch 400,600,800 --years 10",
    settings=ProductionProjectionSettings,
    read=read,
    fit=project_production,
    figures=figures.projection_figures,
    tables=figures.projection_tables,
    headline=("mean_catch", "first_catch", "final_biomass", "final_depletion"),
    finding=findings.projection_finding,
    labels=findings.LABELS,
    checks=("stock_lasts", "last_effort", "recovery"),
    builds_on=("production",),
    needs_upstream=True,
)
