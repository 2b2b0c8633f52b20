"""`production-projection`: a fitted stock carried forward under future efforts or catches."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import Numbers, Settings, as_text, setting
from analysis.methods.production import figures
from analysis.methods.production.dynamics import ln_bmsy_over_k, surplus, trajectory
from analysis.methods.production.model import spread
from analysis.methods.production.settings import ProductionSettings
from analysis.methods.production.setup import FALLS, decline_steps
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, listed
from warehouse.store.snapshot import Snapshot


class ProductionProjectionSettings(Settings):
    years: int = setting(20, "How long to project.", "years", ge=1, le=200)
    effort_cut: Numbers = setting(
        (),
        "Cut effort by this share of its last level a year, from the second year; a list tries each.",
    )
    cut_years: int = setting(3, "How many yearly cuts are made.", "years", ge=1)
    effort: Numbers = setting(
        (), "Hold effort at this multiple of its last level; a list tries each."
    )
    catch: Numbers = setting((), "Take this catch each year; a list tries each.", "t")
    recover_by: int | None = setting(
        None, "The year by which a decline is undone; by default never.", "year"
    )
    effort_basis: Literal["observed", "model"] = setting(
        "observed", "The last effort is the last catch over this value of the index."
    )
    index: str | None = setting(
        None, "The index that is the fleet's CPUE; by default the most recent."
    )

    @model_validator(mode="after")
    def _one_policy(self) -> Self:
        if sum(map(bool, (self.effort_cut, self.effort, self.catch))) > 1:
            raise ValueError("Give only one of --effort-cut, --effort and --catch")
        if min((*self.effort, *self.catch, 0)) < 0 or max((*self.effort_cut, 0)) > 1:
            raise ValueError(
                "--effort and --catch cannot be negative, and --effort-cut is a fraction up to 1"
            )
        return self

    @property
    def policy(self) -> tuple[str, list[float]]:
        policy = "catch" if self.catch else "effort" if self.effort else "cut"
        return policy, list(dict.fromkeys(self.catch or self.effort or self.effort_cut or (0.0,)))


@dataclass(frozen=True)
class ProductionFit:
    """What a projection needs of a production fit."""

    settings: ProductionSettings
    estimates: pd.DataFrame
    series: pd.DataFrame
    draws: pd.DataFrame


def read(snapshot: Snapshot, settings: ProductionProjectionSettings) -> ProductionFit:
    run = snapshot.run("production")
    assert run
    return ProductionFit(
        ProductionSettings.parse(run.settings), run.estimates, run.series, run.draws
    )


@dataclass(frozen=True)
class _Start:
    """The stock after its last catch. Arrays hold the estimate first, then each bootstrap draw."""

    year: int
    biomass: Array
    r: Array
    k: Array
    p: Array
    q: Array
    z: Array  # catchability and productivity in the last year, relative to their first values
    u: Array
    harvest: Array  # the harvest rate that the last effort would give, were Z still 1
    note: str | None


def project_production(
    fitted: ProductionFit,
    settings: ProductionProjectionSettings | None = None,
    context: Context | None = None,
) -> Result:
    """Project the estimate, and any bootstrap draws, without process error."""
    settings, result = settings or ProductionProjectionSettings(), Result()
    start = _start(fitted, settings)
    years = start.year + np.arange(settings.years)
    left = np.ones((len(years), 1))  # the share of each decline that remains
    if settings.recover_by is not None:
        if settings.recover_by < start.year:
            raise DataError(
                f"--recover-by {settings.recover_by} is in the past. Give {start.year} or later."
            )
        left = np.clip(
            (settings.recover_by - years[:, None]) / (settings.recover_by - start.year + 1), 0, 1
        )
    z, u = 1 - (1 - start.z) * left, start.u**left
    for name, factor, last in (("catchability", z, start.z), ("productivity", u, start.u)):
        if name in fitted.settings.declines:
            result.add_series(name, [last[0], *factor[:, 0]], year=[start.year - 1, *years])

    policy, levels = settings.policy
    spent = []
    for level in levels:
        with np.errstate(all="ignore"):
            paths = _forward(start, z, u, policy, level, settings.cut_years)
        scenario = f"{policy} {as_text(level)}"
        _add_scenario(
            result, paths, years, scenario, level, "" if len(levels) == 1 else f"_{as_text(level)}"
        )
        if (gone := paths["catch"][:, 0] >= paths["biomass"][:, 0]).any():
            spent.append(f"{scenario} in {years[gone.argmax()]}")
    if spent:
        result.add_check(
            "stock_lasts", "warn", f"The catch takes the whole stock: {listed(spent)}. Try less."
        )
    else:
        result.add_check(
            "stock_lasts", "pass", "Every catch can be taken from the estimated stock."
        )
    if start.note and policy != "catch":
        result.add_check("last_effort", "warn", start.note)
    if settings.recover_by is not None and not fitted.settings.declines:
        result.add_check(
            "recovery", "warn", "The fit has no decline to recover from. Drop --recover-by."
        )
    return result


def _start(fitted: ProductionFit, settings: ProductionProjectionSettings) -> _Start:
    draws = fitted.draws.pivot(index="replicate", columns="name", values="value")
    values = pd.concat([fitted.estimates[["value"]].T, draws])

    def each(name: str, absent: float = 0.0) -> Array:
        return values[name].to_numpy(float) if name in values else np.full(len(values), absent)

    catches = fitted.series[fitted.series["name"] == "catch"]
    years, catch = catches["year"].to_numpy(int), catches["value"].to_numpy()
    fallen = {name: decline_steps(years, fitted.settings.declines.get(name)) for name in FALLS}
    p, falls = (
        each("p", float(fitted.settings.shape != "fox")),
        [each(f"{name}_decline") for name in FALLS],
    )
    theta = np.array([*np.log([each("r"), each("k"), each("initial_depletion")]), p, *falls])
    before, after = trajectory(theta, catch, fallen["productivity"]).biomass[-2:]
    z, u = 1 - falls[0] * fallen["catchability"][-1], np.exp(-falls[1] * fallen["productivity"][-1])

    observed = fitted.series[fitted.series["name"] == "observed_index"]
    index, note = _choose_index(observed, settings.index)
    q = each("q" if "q" in values else f"q_{index}")
    harvest = catch[-1] / before / z
    last = observed[(observed["label"] == index) & (observed["year"] == years[-1])]["value"]
    if settings.effort_basis == "observed" and len(last):
        harvest *= (
            q * z * (before + fitted.settings.timing(index) * (after - before)) / last.iloc[0]
        )
    elif settings.effort_basis == "observed":
        note = (
            f'"{index}" has no value for {years[-1]}, so the last effort is the model\'s own. '
            "Load that value, or confirm this with --effort-basis model."
        )
    else:
        note = None
    if catch[-1] == 0:
        note = f"Nothing was caught in {years[-1]}, so every effort is zero. Project a --catch instead."
    return _Start(int(years[-1]) + 1, after, each("r"), each("k"), p, q, z, u, harvest, note)


def _choose_index(observed: pd.DataFrame, wanted: str | None) -> tuple[str, str | None]:
    last_years = observed.groupby("label")["year"].max()
    if wanted:
        for name in (name for name in last_years.index if fold(name) == fold(wanted)):
            return name, None
        raise DataError(f'The fit has no index "{wanted}". {choices(wanted, last_years.index)}')
    first, *others = last_years.index[last_years == last_years.max()]
    return (
        first,
        f'Effort was measured by "{first}", not {listed(others)}. Choose with --index.'
        if others
        else None,
    )


def _forward(
    start: _Start, z: Array, u: Array, policy: str, level: float, cut_years: int
) -> dict[str, Array]:
    """Catch is q·Z·B·E, or is fixed, and is never more than the biomass."""
    biomass, catch = np.empty((len(z), len(start.r))), np.empty((len(z), len(start.r)))
    now = start.biomass
    for y in range(len(z)):
        effort = level if policy == "effort" else max(1 - level * min(y, cut_years), 0)
        biomass[y] = now
        catch[y] = np.minimum(
            level if policy == "catch" else start.harvest * z[y] * effort * now, now
        )
        growth = start.r * u[y] * now * surplus(now / (start.k * u[y]), start.p)
        now = np.where(now > 0, np.maximum(now + growth - catch[y], 0), 0)
    bmsy = start.k * u * np.exp(ln_bmsy_over_k(start.p))
    fmsy = start.r * u / np.where(start.p > -1, start.p + 1, np.nan)
    harvest = np.where(biomass > 0, catch / biomass, 1)
    paths = {"biomass": biomass, "catch": catch, "cpue": start.q * z * biomass}
    return paths | {
        "depletion": biomass / start.k,
        "b_bmsy": biomass / bmsy,
        "f_fmsy": harvest / fmsy,
    }


def _add_scenario(
    result: Result, paths: dict[str, Array], years: Array, scenario: str, level: float, suffix: str
) -> None:
    place = {"year": years, "scenario": scenario, "x": level}
    units = {"biomass": "t", "catch": "t", "depletion": "of K"}
    for name, values in paths.items():
        result.add_series(name, values[:, 0], units.get(name, ""), **place, **spread(values[:, 1:]))
    summaries = {
        "first_catch": (paths["catch"][0], "t"),
        "mean_catch": (paths["catch"].mean(axis=0), "t"),
        "final_biomass": (paths["biomass"][-1], "t"),
        "final_depletion": (paths["depletion"][-1], "of K"),
    }
    for name, (values, unit) in summaries.items():
        result.add_estimate(name + suffix, values[0], unit, **spread(values[1:]))
    # A draw without an MSY meets neither condition.
    above, below = paths["b_bmsy"][:, 1:] > 1, paths["f_fmsy"][:, 1:] < 1
    for name, met in (("p_above_bmsy", above), ("p_below_fmsy", below), ("p_both", above & below)):
        if count := met.shape[1]:
            share = met.mean(axis=1)
            result.add_series(
                name, share, "probability", **place, se=np.sqrt(share * (1 - share) / count)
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
    builds_on=("production",),
    needs_upstream=True,
)
