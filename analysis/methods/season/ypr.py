"""`ypr`: yield per recruit over grids of F, M and opening period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pydantic import field_validator

from analysis.contract.charts import Chart, Layer, Mark, Table, series
from analysis.contract.model import Array, Context, Model
from analysis.contract.result import Result
from analysis.contract.settings import Integers, Numbers, Span, as_text, setting
from analysis.methods.season.bertalanffy import length_at
from analysis.methods.season.periods import (
    MOST_PERIODS,
    SeasonSettings,
    add_doubts,
    mean_weights,
    named,
    read_periods,
)
from analysis.methods.season.ricker import growth_rates, reference_points, yields
from warehouse.errors import DataError, UsageError
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot

_MOST_CELLS = 1_000_000


class YprSettings(SeasonSettings):
    m: Numbers = setting(
        (),
        "Natural mortalities; by default that of a mortality run. The first gives the estimates.",
        "1/period",
    )
    f: Numbers = setting(
        (), "The grid of F; by default 50 steps up to 16 ÷ the number of periods.", "1/period"
    )
    onset: Integers = setting(
        (), "The periods in which fishing may open, as in 1-10; by default all."
    )
    biomass: float = setting(1000.0, "Biomass at the start of the first period.", "kg", gt=0)
    ages: Span | None = setting(
        None, "With a growth run: age in period 1 and in the last; by default those sampled."
    )
    age_step: float = setting(
        1.0, "With a growth run: the length of a period.", "unit of age", gt=0
    )
    weight_exponent: float | None = setting(
        None, "With a growth run: b in weight = a·length^b; by default the run's own.", gt=0, le=10
    )

    @field_validator("m", "f")
    @classmethod
    def _rates(cls, rates: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 <= rate <= 100 for rate in rates):
            raise ValueError("give rates for one period, from 0 to 100")
        return tuple(dict.fromkeys(rates))


@dataclass(frozen=True)
class YprData:
    """`weights` is mean weight, in any unit, indexed by consecutive periods. `m` serves if the settings have none."""

    weights: pd.Series
    m: float | None = None
    weight_unit: str = "g"
    doubts: dict[str, str] = field(default_factory=dict)


def natural_mortality(run: Run | None) -> float:
    """The M of a mortality run, for a model that was given no --m."""
    if run is None:
        raise UsageError(
            "Natural mortality is unknown. Give --m, as a rate for one period, or --from a mortality run."
        )
    if "m" not in run.estimates.index or not run.value("m") >= 0:
        raise UsageError(
            "The mortality run has no M, or a negative one. Give --m, as a rate for one period."
        )
    return run.value("m")


def read(snapshot: Snapshot, settings: YprSettings) -> YprData:
    m = None if settings.m else natural_mortality(snapshot.run("mortality"))
    if growth := snapshot.run("growth"):
        return _from_curve(growth, settings, m)
    if settings.ages or settings.weight_exponent or settings.age_step != 1:
        raise UsageError(
            "--ages, --age-step and --weight-exponent describe a growth run. Name one with --from."
        )
    if (mortality := snapshot.run("mortality")) and settings.season is None:
        settings = settings.model_copy(update={"season": mortality.settings["season"]})
    weights, doubts = mean_weights(read_periods(snapshot, settings, ["mean_weight_g"]), settings)
    return YprData(weights, m, doubts=doubts)


def _from_curve(growth: Run, settings: YprSettings, m: float | None) -> YprData:
    if settings.weight_exponent is None and "weight_b" not in growth.estimates.index:
        raise UsageError(
            "The growth run has no length-weight relation. Give --weight-exponent, such as 3."
        )
    youngest, oldest = growth.points("age_range")["value"]
    first, last = settings.ages or (youngest, oldest)
    count = int((last - first) / settings.age_step + 1e-9) + 1
    if not 2 <= count <= MOST_PERIODS:
        raise UsageError(
            f"Ages {first:g} to {last:g} in steps of {settings.age_step:g} make {count} periods, where 2 to "
            f"{MOST_PERIODS} are needed. Set --age-step to the length of a period, in the unit of age."
        )
    linf, k, t0 = map(growth.value, ("linf", "k", "t0"))
    if first <= t0:
        raise UsageError(
            f"The curve has no length until age {t0:.3g}. Start after that with --ages."
        )
    length = length_at(first + settings.age_step * np.arange(count), linf, k, t0)
    weights = (length / linf) ** (settings.weight_exponent or growth.value("weight_b"))
    doubts = {}
    if first < youngest or last > oldest:
        doubts["ages"] = (
            f"The curve is used beyond the sampled ages, {youngest:g} to {oldest:g}. Check --ages."
        )
    elif settings.ages is None and first != 1:
        doubts["ages"] = (
            f"Period 1 was taken to begin at age {first:g}, the youngest sampled. State it with --ages."
        )
    return YprData(pd.Series(weights, np.arange(count) + 1), m, "share of the asymptote", doubts)


def scenario(m: float) -> str:
    return f"M={as_text(float(m))}"


def positions(periods: Array, wanted: tuple[int, ...], option: str) -> Array:
    if outside := set(wanted) - set(periods):
        raise DataError(
            f"{option} names {named(outside)}, but growth is known for {named(periods)}. Choose among those."
        )
    return np.searchsorted(periods, wanted)


def fit_ypr(
    data: YprData, settings: YprSettings | None = None, context: Context | None = None
) -> Result:
    """Ricker's yield from a starting biomass, for every M, F and opening period, with Fmax and F0.1."""
    settings, result, weights = settings or YprSettings(), Result(), data.weights.sort_index()
    periods, weight = weights.index.to_numpy(int), weights.to_numpy(float)
    if len(weight) < 2 or not (weight > 0).all() or (np.diff(periods) != 1).any():
        raise DataError(
            "Growth needs a mean weight above zero in two or more consecutive periods. Fill any gaps."
        )
    mortalities = settings.m or (natural_mortality(None) if data.m is None else data.m,)
    f = np.sort(settings.f) if settings.f else (np.arange(1, 51) * 0.32 / len(periods)).round(10)
    onsets = positions(periods, settings.onset or tuple(periods), "--onset")
    if len(mortalities) * len(f) * len(onsets) > _MOST_CELLS:
        raise DataError(
            f"The grid has over {_MOST_CELLS:,} cells. Give fewer values of --m, --f or --onset."
        )
    g, opening = growth_rates(weight), periods[onsets]
    result.add_series("weight", weight, data.weight_unit, x=periods)
    result.add_series("m", mortalities, "1/period", scenario=[scenario(m) for m in mortalities])
    for m in mortalities:
        grid = settings.biomass * yields(g, m, f)[onsets]
        fmax, f01 = reference_points(g, m, onsets)
        place = {
            "x": np.tile(f, len(onsets)),
            "label": np.repeat(opening.astype(str).astype(object), len(f)),
        }
        result.add_series("yield", grid.ravel(), "kg", scenario=scenario(m), **place)
        result.add_series("fmax", fmax, "1/period", x=opening, scenario=scenario(m))
        result.add_series("f01", f01, "1/period", x=opening, scenario=scenario(m))
        row, column = np.unravel_index(grid.argmax(), grid.shape)
        best = (
            ("yield", grid[row, column], "kg"),
            ("f", f[column], "1/period"),
            ("onset", opening[row], "period"),
        )
        for name, value, unit in best:
            result.add_series(f"best_{name}", value, unit, scenario=scenario(m))
            if m == mortalities[0]:
                result.add_estimate(f"best_{name}", value, unit)
        if m == mortalities[0]:
            result.add_estimate("m", m, "1/period")
            _check(
                result, f, f[column], fmax[row], opening[np.isnan(fmax)], bool((g[:-1] > m).any())
            )
    add_doubts(result, data.doubts)
    return result


def _check(result: Result, f: Array, best: float, fmax: float, endless: Array, grows: bool) -> None:
    if not grows:
        message = "M is above the growth rate in every period, so the stock only shrinks and the hardest fishing wins."
        result.add_check(
            "growth", "warn", f"{message} Check that --m is a rate for one period, not for a year."
        )
    if best == f[-1] and not fmax <= best:
        message = f"The best F, {best:g}, is the highest tried. Yield per recruit ignores spawning, so it is no target."
        result.add_check("grid", "warn", f"{message} Use F0.1 or effort-target, or widen --f.")
    elif best == f[0] and fmax < best:
        result.add_check(
            "grid",
            "warn",
            f"The best F, {best:g}, is the lowest tried; Fmax is {fmax:.3g}. Widen --f.",
        )
    else:
        result.add_check("grid", "pass", "The greatest yield lies within the grid of F.")
    if len(endless):
        message = (
            f"For an opening in {named(endless)} yield rises with F without end, so Fmax is blank."
        )
        result.add_check("fmax", "warn", f"{message} Use F0.1 there.")


def _spaced(values: Array, most: int) -> Array:
    return values[np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))]


def _grids(run: Run) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, rows in run.points("yield").groupby("scenario", sort=False):
        yield (
            str(name),
            rows.astype({"label": int}).pivot(index="label", columns="x", values="value"),
        )


def figures(run: Run) -> Iterator[Chart]:
    y_label = f"Yield (kg from {run.settings['biomass']:g} kg)"
    for name, grid in list(_grids(run))[:4]:
        f = grid.columns.to_numpy(float)
        mark: Mark = "linepoints" if len(f) <= 12 else "line"
        layers = [
            Layer(mark, f, grid.loc[n], f"Opens in period {n}")
            for n in _spaced(grid.index.to_numpy(), 6)
        ]
        yield Chart(f"Yield against F, {name}", "F (1/period)", y_label, layers)
        if len(grid) > 1:
            layers = [
                Layer("line", grid.index.to_numpy(), grid[each], f"F = {each:.3g}")
                for each in _spaced(f, 5)
            ]
            yield Chart(f"Yield against opening, {name}", "Opening period", y_label, layers)
    points = run.points("f01")
    if points["x"].nunique() > 1:
        layers = [
            series(rows, str(name), "linepoints", "x")
            for name, rows in points.groupby("scenario", sort=False)
        ]
        yield Chart("F0.1", "Opening period", "F (1/period)", layers[:8])


def tables(run: Run) -> Iterator[Table]:
    for name, grid in _grids(run):
        shown = grid[_spaced(grid.columns.to_numpy(), 6)].rename(columns=lambda f: f"F={f:g}")
        points = {
            title: run.points(each, scenario=name)["value"].to_numpy()
            for each, title in (("fmax", "Fmax"), ("f01", "F0.1"))
        }
        frame = shown.assign(**points).rename_axis(index="onset", columns=None).reset_index()
        yield Table(f"Yield (kg), {name}", frame, in_terminal=len(frame) <= 30)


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
    builds_on=("growth", "mortality"),
)
