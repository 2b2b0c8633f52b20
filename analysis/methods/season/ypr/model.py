"""`ypr`: yield per recruit over grids of F, M and opening period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.accounts import Account, add_accounts
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import as_text
from analysis.contract.wording import rounded, stated
from analysis.methods.season.doubts import MINOR_SEASON_CHECKS, SEASON_CHECKS, add_doubts
from analysis.methods.season.periods.wording import name_periods
from analysis.methods.season.ypr.cohort import add_cohort_check, whole_life
from analysis.methods.season.ypr.equations import growth_rates, yields
from analysis.methods.season.ypr.figures import figures, tables
from analysis.methods.season.ypr.inputs import M_IS_UNKNOWN, YprData, positions, read
from analysis.methods.season.ypr.reference_points import ReferencePoints, reference_points
from analysis.methods.season.ypr.settings import YprSettings
from warehouse.errors import DataError, UsageError
from warehouse.store.runs import Run

_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class _BestCell:
    yield_kg: float
    f: float
    opening: int
    fmax: float  # for that opening


@dataclass(frozen=True)
class _Scenario:
    """The yields at one M."""

    m: float
    f: Array
    openings: Array  # periods
    yield_kg: Array  # (openings, F)
    reference: ReferencePoints

    @property
    def name(self) -> str:
        return f"M={as_text(float(self.m))}"

    @property
    def best(self) -> _BestCell:
        row, column = np.unravel_index(self.yield_kg.argmax(), self.yield_kg.shape)
        return _BestCell(
            yield_kg=self.yield_kg[row, column],
            f=self.f[column],
            opening=self.openings[row],
            fmax=self.reference.fmax[row],
        )


def fit_ypr(
    data: YprData, settings: YprSettings | None = None, context: Context | None = None
) -> Result:
    """Ricker's yield from a starting biomass, for every M, F and opening, with Fmax and F0.1.

    Args:
        data: Mean weight by period.
        settings: The values of M and F, and the openings.
        context: Not used, as nothing here is random.

    Returns:
        best_yield (kg), best_f (1/period) and best_onset at the first M; and the series yield, fmax
        and f01, with a scenario for each M.
    """
    settings = settings or YprSettings()
    weights = data.weights.sort_index()
    periods = weights.index.to_numpy(int)
    weight = weights.to_numpy(float)
    if len(weight) < 2 or not (weight > 0).all() or (np.diff(periods) != 1).any():
        raise DataError(
            "Growth needs a mean weight above zero in two or more consecutive periods. "
            "Fill any gaps."
        )
    mortalities = _natural_mortalities(data, settings)
    f = _grid_of_f(settings, len(periods))
    onsets = positions(periods, settings.onset or tuple(periods), "--onset")
    if len(mortalities) * len(f) * len(onsets) > _MOST_CELLS:
        raise DataError(
            f"The grid has over {_MOST_CELLS:,} cells. Give fewer values of --m, --f or --onset."
        )

    life = whole_life(weight, data.later_weights, min(mortalities))
    lives_on = settings.cohort == "lives-on" if settings.cohort else data.ending == "unlikely"
    if lives_on:
        weight = life.weight

    g = growth_rates(weight)
    scenarios = []
    for m in mortalities:
        yield_kg = settings.biomass * yields(g, m, f)[onsets]
        scenarios.append(_Scenario(m, f, periods[onsets], yield_kg, reference_points(g, m, onsets)))

    result = Result()
    result.add_series("weight", weight, data.weight_unit, x=periods[0] + np.arange(len(weight)))
    result.add_series("m", mortalities, "1/period", scenario=[each.name for each in scenarios])
    for scenario in scenarios:
        _add_series(result, scenario)
    _add_estimates(result, scenarios[0])
    _add_checks(result, scenarios[0], g)
    if lives_on or (settings.cohort is None and data.ending == "assumed"):
        asked = settings.cohort is not None
        best_and_first = (scenarios[0].best.opening, periods[onsets[0]])
        openings = {period: period - periods[0] for period in best_and_first}
        add_cohort_check(result, life, mortalities[0], openings, followed=lives_on, stated=asked)
    add_doubts(result, data.doubts)
    add_accounts(result, data.account or Account("weights", len(data.weights), life.given))
    return result


def _natural_mortalities(data: YprData, settings: YprSettings) -> tuple[float, ...]:
    if settings.m:
        return settings.m
    if data.m is None:
        raise UsageError(M_IS_UNKNOWN)
    return (data.m,)


def _grid_of_f(settings: YprSettings, periods: int) -> Array:
    if settings.f:
        return np.sort(settings.f)
    over_the_season = np.arange(1, 51) * 0.32  # 50 steps up to 16
    return (over_the_season / periods).round(10)


def _add_series(result: Result, scenario: _Scenario) -> None:
    name, f, openings = scenario.name, scenario.f, scenario.openings
    result.add_series(
        "yield",
        scenario.yield_kg.ravel(),
        "kg",
        scenario=name,
        x=np.tile(f, len(openings)),
        label=np.repeat(openings.astype(str).astype(object), len(f)),
    )
    result.add_series("fmax", scenario.reference.fmax, "1/period", x=openings, scenario=name)
    result.add_series("f01", scenario.reference.f01, "1/period", x=openings, scenario=name)
    best = scenario.best
    result.add_series("best_yield", best.yield_kg, "kg", scenario=name)
    result.add_series("best_f", best.f, "1/period", scenario=name)
    result.add_series("best_onset", best.opening, "period", scenario=name)


def _add_estimates(result: Result, scenario: _Scenario) -> None:
    best = scenario.best
    result.add_estimate("best_yield", best.yield_kg, "kg")
    result.add_estimate("best_f", best.f, "1/period")
    result.add_estimate("best_onset", best.opening, "period")
    result.add_estimate("m", scenario.m, "1/period")


def _add_checks(result: Result, scenario: _Scenario, g: Array) -> None:
    if not (g[:-1] > scenario.m).any():
        message = (
            "M is above the growth rate in every period, so the stock only shrinks and the hardest "
            "fishing wins. Check that --m is a rate for one period, not for a year."
        )
        result.add_check("growth", "warn", message)

    best = scenario.best
    peak_is_higher = np.isnan(best.fmax) or best.fmax > best.f
    if best.f == scenario.f[-1] and peak_is_higher:
        message = (
            f"The best F, {best.f:g}, is the highest tried. Yield per recruit ignores spawning, "
            "so it is no target. Use F0.1 or effort-target, or widen --f."
        )
        result.add_check("grid", "warn", message)
    elif best.f == scenario.f[0] and best.fmax < best.f:
        message = (
            f"The best F, {best.f:g}, is the lowest tried; Fmax is {best.fmax:.3g}. Widen --f."
        )
        result.add_check("grid", "warn", message)
    else:
        result.add_check("grid", "pass", "The greatest yield lies within the grid of F.")

    without_peak = scenario.openings[np.isnan(scenario.reference.fmax)]
    if len(without_peak):
        message = (
            f"For an opening in {name_periods(without_peak)} yield rises with F without end, "
            "so Fmax is blank. Use F0.1 there."
        )
        result.add_check("fmax", "warn", message)


def _finding(run: Run) -> str:
    opening = run.value("best_onset")
    f01 = run.points("f01")
    at_best_opening = f01["value"][f01["x"] == opening].iloc[0]
    return (
        f"At an M of {rounded(run.value('m'))}, the greatest yield tried is "
        f"{stated(run, 'best_yield')} from {rounded(run.settings['biomass'])} kg, with an F of "
        f"{rounded(run.value('best_f'))} from period {opening:g}. For that opening F0.1 is "
        f"{rounded(at_best_opening)}. These take M and growth as exact, and ignore spawning."
    )


MODEL = Model(
    name="ypr",
    summary="Compute yield per recruit over F, M and the opening period, with Fmax and F0.1.",
    example="chokka run ypr --stock illex-1977 --m 0.03,0.05 --f 0.1,0.2,0.3,0.4 --onset 1-10",
    settings=YprSettings,
    read=read,
    fit=fit_ypr,
    figures=figures,
    tables=tables,
    headline=("best_yield", "best_f", "best_onset"),
    finding=_finding,
    labels={
        "best_f": "best F",
        "best_onset": "best opening",
        "fmax": "Fmax",
        "f01": "F0.1",
        "m": "M",
    },
    checks=("cohort_end", "growth", *SEASON_CHECKS, "grid", "ages"),
    minor_checks=("fmax", *MINOR_SEASON_CHECKS),
    builds_on=("growth", "mortality"),
)
