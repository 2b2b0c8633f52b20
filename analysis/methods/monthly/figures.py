"""Figures and tables of monthly fits and projections. Figure numbers are those of Roel et al. (1998)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, hline, series, vline
from analysis.methods.monthly.advice import named
from analysis.methods.monthly.estimation import PROFILE_CUTOFF
from analysis.methods.monthly.months import MONTH_NAMES, serial
from warehouse.store.runs import Run

_SCENARIOS = {"closed": "Closed season", "open": "No closed season", "custom": "Own closure"}
_MONTHS = [name[:3] for name in MONTH_NAMES]


def _monthly(rows: pd.DataFrame, scale: float = 1) -> pd.DataFrame:
    """With a blank row for each absent month, so that no line crosses a gap."""
    when = serial(rows)
    every = np.arange(when.min(), when.max() + 1)
    values = rows[["value", "lower", "upper"]].set_axis(when).reindex(every) * scale
    return values.assign(year=every // 12, month=every % 12 + 1)


def _like(number: int | str) -> str:
    return f"As Figure {number} of Roel et al. (1998)."


def fit_figures(run: Run) -> Iterator[Chart]:
    unit = run.points("effort")["unit"].iloc[0]
    if len(annual := run.points("annual_effort")):
        layers = [series(annual, mark="bars", observed=True)]
        yield Chart(
            "Annual effort",
            "Year",
            f"Effort ({unit})",
            layers,
            f"Whole years only. {_like(2)}",
            overlay=True,
        )
    layers = [Layer("bars", _MONTHS, run.points("effort_pattern")["value"], observed=True)]
    yield Chart(
        "Monthly pattern of effort",
        "Month",
        "Share of the peak month",
        layers,
        _like(3),
        overlay=True,
    )
    observed, fitted, residual = (
        _monthly(run.points(name), 1000) for name in ("cpue", "fitted_cpue", "residual")
    )
    layers = [series(observed, "Observed", "points", observed=True), series(fitted, "Predicted")]
    caption = f"Each month is predicted from the one observed before it, which flatters the fit. {_like(5)}"
    yield Chart("Fit to CPUE", "Year", f"CPUE (kg/{unit})", layers, caption, overlay=True)
    layers = [hline(0), series(residual, mark="points")]
    yield Chart(
        "Residuals",
        "Year",
        f"Observed − predicted (kg/{unit})",
        layers,
        overlay=True,
        from_zero=False,
    )
    if len(biomass := run.points("biomass")):
        layers = [
            series(_monthly(biomass), "Biomass"),
            series(run.points("catch"), "Catch", "bars", observed=True),
        ]
        caption = "The band is the 95% bootstrap interval. " * bool(len(run.draws)) + _like(6)
        yield Chart(
            "Biomass and catch",
            "Year",
            "Biomass or monthly catch (t)",
            layers,
            caption,
            overlay=True,
        )
    if len(profile := run.points("g_profile")):
        layers = [hline(PROFILE_CUTOFF, "95% limit"), series(profile, x="x")]
        caption = "The data allow any g at which the curve is under the limit."
        yield Chart("Profile of g", "g (1/year)", "Rise in nll", layers, caption, overlay=True)


def _scenarios(run: Run) -> dict[str, str]:
    return {
        name: label for name, label in _SCENARIOS.items() if len(run.points("risk", scenario=name))
    }


def projection_figures(run: Run) -> Iterator[Chart]:
    level, target = run.settings["risk_level"], run.settings["risk_target"]
    x_label = f"Effort in the peak month ({str(run.estimates.at['effort', 'unit']).removesuffix('/month')})"
    judged = vline(run.value("effort"), "Effort judged")

    def against_effort(title: str, name: str, y_label: str, caption: str, *more: Layer) -> Chart:
        curves = {
            label: run.points(name, scenario=scenario)
            for scenario, label in _scenarios(run).items()
        }
        layers = [Layer("line", rows["x"], rows["value"], label) for label, rows in curves.items()]
        return Chart(title, x_label, y_label, [*layers, judged, *more], caption, overlay=True)

    caption = f"The chance that spawning biomass falls under {level:.0%} of pristine in {run.settings['years']} years."
    yield against_effort(
        "Risk", "risk", "Probability", caption, *([] if target is None else [hline(target)])
    )
    caption = "The median in the last year. " + _like("7 or 12")
    yield against_effort(
        "Final spawning biomass", "spawning_biomass", "Spawning biomass (t)", caption
    )
    caption = "The median of each trajectory's mean annual catch. " + _like("8 or 13")
    yield against_effort("Yield", "yield", "Catch (t/year)", caption)
    layers = [series(run.points("yield", scenario="closed"), x="x"), judged]
    caption = f"With the closed season. The band holds 95% of the trajectories. {_like(11)}"
    yield Chart("Yield and its spread", x_label, "Catch (t/year)", layers, caption, overlay=True)
    layers = []
    for scenario, label in _scenarios(run).items():
        depletion, catch = (
            run.points(name, scenario=scenario)["value"] for name in ("depletion", "final_yield")
        )
        layers.append(Layer("line", depletion, catch, label))
    caption = f"Medians in the last year, at each effort. {_like(9)}"
    yield Chart(
        "Yield against biomass",
        "Spawning biomass (share of pristine)",
        "Catch (t/year)",
        layers,
        caption,
        True,
    )
    caption = f"One trajectory in twenty goes lower. {_like(10)}"
    yield against_effort(
        "Lowest spawning biomass", "lowest_depletion", "Share of pristine", caption, hline(level)
    )
    threshold = run.settings["threshold"]
    layers = [Layer("line", [0, threshold, 1], [0 if threshold else 1, 1, 1])]
    axes = "Last year's spawning biomass (share of pristine)", "Immigration (share of I)"
    yield Chart(
        "Immigration and spawning biomass",
        *axes,
        layers,
        f"An assumption. {_like(4)}",
        overlay=True,
    )


def projection_tables(run: Run) -> Iterator[Table]:
    rows = [
        {
            "scenario": label,
            "annual effort": run.value(named("annual_effort", scenario)),
            "risk": run.value(named("risk", scenario)),
            "se": run.estimates.at[named("risk", scenario), "se"],
            "depletion": run.value(named("depletion", scenario)),
            "yield (t)": run.value(named("yield", scenario)),
        }
        for scenario, label in _scenarios(run).items()
    ]
    title = f"At a peak-month effort of {run.value('effort'):,.0f}"
    yield Table(title, pd.DataFrame(rows), "se is the Monte Carlo error of the risk.")
    closed = {
        name: run.points(name, scenario="closed").set_index("x")
        for name in ("risk", "depletion", "yield")
    }
    frame = pd.DataFrame({name: rows["value"] for name, rows in closed.items()})
    frame.insert(1, "se", closed["risk"]["se"])
    asked = run.settings["effort"]
    if len(asked) > 1:
        frame = (
            frame.loc[sorted(set(asked))]
            .rename(columns={"yield": "yield (t)"})
            .rename_axis("peak-month effort")
        )
        yield Table("Each effort asked for, with the closed season", frame.reset_index())
