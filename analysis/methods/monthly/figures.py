"""Figures and tables of stored monthly fits and projections."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, hline, series, vline
from analysis.methods.monthly.advice import scenario_name
from analysis.methods.monthly.months import MONTH_NAMES, serial
from analysis.stats.profiles import CHI_SQUARED_CUTOFF
from warehouse.store.runs import Run

_SCENARIOS = {"closed": "Closed season", "open": "No closed season", "custom": "Own closure"}
_KG_PER_TONNE = 1000


def _as_in_paper(figure: int | str) -> str:
    return f"As Figure {figure} of Roel et al. (1998)."


def fit_figures(run: Run) -> Iterator[Chart]:
    """The charts of a `monthly-biomass` `run`."""
    unit = run.points("effort")["unit"].iloc[0]
    yield from _effort_charts(run, unit)
    yield from _cpue_charts(run, unit)
    if len(run.points("biomass")):
        yield _biomass_chart(run)
    if len(run.points("g_profile")):
        yield _profile_chart(run)


def _with_gaps(rows: pd.DataFrame, scale: float = 1) -> pd.DataFrame:
    """With a blank row for each absent month, so that no line crosses a gap."""
    months = serial(rows)
    every = np.arange(months.min(), months.max() + 1)
    values = rows[["value", "lower", "upper"]].set_axis(months).reindex(every) * scale
    return values.assign(year=every // 12, month=every % 12 + 1)


def _effort_charts(run: Run, unit: str) -> Iterator[Chart]:
    annual = run.points("annual_effort")
    if len(annual):
        yield Chart(
            title="Annual effort",
            x_label="Year",
            y_label=f"Effort ({unit})",
            layers=[series(annual, mark="bars", observed=True)],
            caption=f"Whole years only. {_as_in_paper(2)}",
            overlay=True,
        )
    months = [name[:3] for name in MONTH_NAMES]
    yield Chart(
        title="Monthly pattern of effort",
        x_label="Month",
        y_label="Share of the peak month",
        layers=[Layer("bars", months, run.points("effort_pattern")["value"], observed=True)],
        caption=_as_in_paper(3),
        overlay=True,
    )


def _cpue_charts(run: Run, unit: str) -> Iterator[Chart]:
    observed = _with_gaps(run.points("cpue"), _KG_PER_TONNE)
    fitted = _with_gaps(run.points("fitted_cpue"), _KG_PER_TONNE)
    residual = _with_gaps(run.points("residual"), _KG_PER_TONNE)
    caution = "Each month is predicted from the one observed before it, which flatters the fit."
    yield Chart(
        title="Fit to CPUE",
        x_label="Year",
        y_label=f"CPUE (kg/{unit})",
        layers=[series(observed, "Observed", "points", observed=True), series(fitted, "Predicted")],
        caption=f"{caution} {_as_in_paper(5)}",
        overlay=True,
    )
    yield Chart(
        title="Residuals",
        x_label="Year",
        y_label=f"Observed − predicted (kg/{unit})",
        layers=[hline(0), series(residual, mark="points")],
        overlay=True,
        from_zero=False,
    )


def _biomass_chart(run: Run) -> Chart:
    caption = _as_in_paper(6)
    if len(run.draws):
        caption = f"The band is the 95% bootstrap interval. {caption}"
    return Chart(
        title="Biomass and catch",
        x_label="Year",
        y_label="Biomass or monthly catch (t)",
        layers=[
            series(_with_gaps(run.points("biomass")), "Biomass"),
            series(run.points("catch"), "Catch", "bars", observed=True),
        ],
        caption=caption,
        overlay=True,
    )


def _profile_chart(run: Run) -> Chart:
    return Chart(
        title="Profile of g",
        x_label="g (1/year)",
        y_label="Rise in nll",
        layers=[hline(CHI_SQUARED_CUTOFF, "95% limit"), series(run.points("g_profile"), x="x")],
        caption="The data allow any g at which the curve is under the limit.",
        overlay=True,
    )


def projection_figures(run: Run) -> Iterator[Chart]:
    """The charts of a `monthly-projection` `run`."""
    unit = str(run.estimates.at["effort", "unit"]).removesuffix("/month")
    effort_label = f"Effort in the peak month ({unit})"
    judged = vline(run.value("effort"), "Effort judged")
    level = run.settings["risk_level"]
    years = run.settings["years"]

    risk_layers = [*_against_effort(run, "risk"), judged]
    if run.settings["risk_target"] is not None:
        risk_layers.append(hline(run.settings["risk_target"]))
    yield Chart(
        title="Risk",
        x_label=effort_label,
        y_label="Probability",
        layers=risk_layers,
        caption=(
            f"The chance that spawning biomass falls under {level:.0%} of pristine in "
            f"{years} years."
        ),
        overlay=True,
    )
    yield Chart(
        title="Final spawning biomass",
        x_label=effort_label,
        y_label="Spawning biomass (t)",
        layers=[*_against_effort(run, "spawning_biomass"), judged],
        caption=f"The median in the last year. {_as_in_paper('7 or 12')}",
        overlay=True,
    )
    yield Chart(
        title="Yield",
        x_label=effort_label,
        y_label="Catch (t/year)",
        layers=[*_against_effort(run, "yield"), judged],
        caption=f"The median of each trajectory's mean annual catch. {_as_in_paper('8 or 13')}",
        overlay=True,
    )
    yield Chart(
        title="Sustainable yield",
        x_label=effort_label,
        y_label="Catch (t/year)",
        layers=[*_against_effort(run, "final_yield"), judged],
        caption="The median catch in the last year. Its peak is the sustainable yield.",
        overlay=True,
    )
    band = "With the closed season. The band holds 95% of the trajectories."
    yield Chart(
        title="Yield and its spread",
        x_label=effort_label,
        y_label="Catch (t/year)",
        layers=[series(run.points("yield", scenario="closed"), x="x"), judged],
        caption=f"{band} {_as_in_paper(11)}",
        overlay=True,
    )
    yield _yield_against_biomass(run)
    yield Chart(
        title="Lowest spawning biomass",
        x_label=effort_label,
        y_label="Share of pristine",
        layers=[*_against_effort(run, "lowest_depletion"), judged, hline(level)],
        caption=f"One trajectory in twenty goes lower. {_as_in_paper(10)}",
        overlay=True,
    )
    yield _immigration_chart(run.settings["threshold"])


def _scenarios(run: Run) -> dict[str, str]:
    """The label of each scenario that the run has."""
    return {
        name: label for name, label in _SCENARIOS.items() if len(run.points("risk", scenario=name))
    }


def _against_effort(run: Run, statistic: str) -> list[Layer]:
    layers = []
    for scenario, label in _scenarios(run).items():
        rows = run.points(statistic, scenario=scenario)
        layers.append(Layer("line", rows["x"], rows["value"], label))
    return layers


def _yield_against_biomass(run: Run) -> Chart:
    layers = []
    for scenario, label in _scenarios(run).items():
        depletion = run.points("depletion", scenario=scenario)["value"]
        catch = run.points("final_yield", scenario=scenario)["value"]
        layers.append(Layer("line", depletion, catch, label))
    return Chart(
        title="Yield against biomass",
        x_label="Spawning biomass (share of pristine)",
        y_label="Catch (t/year)",
        layers=layers,
        caption=f"Medians in the last year, at each effort. {_as_in_paper(9)}",
        overlay=True,
    )


def _immigration_chart(threshold: float) -> Chart:
    without_spawners = 0 if threshold else 1
    return Chart(
        title="Immigration and spawning biomass",
        x_label="Last year's spawning biomass (share of pristine)",
        y_label="Immigration (share of I)",
        layers=[Layer("line", [0, threshold, 1], [without_spawners, 1, 1])],
        caption=f"An assumption. {_as_in_paper(4)}",
        overlay=True,
    )


def projection_tables(run: Run) -> Iterator[Table]:
    """The tables of a `monthly-projection` `run`."""
    yield _scenario_table(run)
    if len(run.settings["effort"]) > 1:
        yield _effort_table(run)


def _scenario_table(run: Run) -> Table:
    rows = []
    for scenario, label in _scenarios(run).items():
        risk = scenario_name("risk", scenario)
        row = {
            "scenario": label,
            "annual effort": run.value(scenario_name("annual_effort", scenario)),
            "risk": run.value(risk),
            "se": run.estimates.at[risk, "se"],
            "depletion": run.value(scenario_name("depletion", scenario)),
            "yield (t)": run.value(scenario_name("yield", scenario)),
        }
        rows.append(row)
    title = f"At a peak-month effort of {run.value('effort'):,.0f}"
    return Table(title, pd.DataFrame(rows), "se is the Monte Carlo error of the risk.")


def _effort_table(run: Run) -> Table:
    def by_effort(statistic: str) -> pd.DataFrame:
        return run.points(statistic, scenario="closed").set_index("x")

    columns = {
        "risk": by_effort("risk")["value"],
        "se": by_effort("risk")["se"],
        "depletion": by_effort("depletion")["value"],
        "yield (t)": by_effort("yield")["value"],
    }
    asked = sorted(set(run.settings["effort"]))
    frame = pd.DataFrame(columns).loc[asked].rename_axis("peak-month effort")
    return Table("Each effort asked for, with the closed season", frame.reset_index())
