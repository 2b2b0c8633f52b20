"""Figures and tables of production fits and projections, each made from a stored `run`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, hline, series
from analysis.contract.kobe import kobe_chart, kobe_path
from analysis.methods.production.parameters import DECLINES
from analysis.methods.production.quantities import UNITS
from analysis.methods.production.settings import ProductionSettings
from analysis.population.surplus_production import production
from warehouse.store.runs import Run

_SYMBOLS = {"k": "K", "msy": "MSY"}
_MOST_PEELS = 8  # as there are eight colours
_MOST_YEARS = 10  # columns of a table of probabilities


def fit_figures(run: Run) -> Iterator[Chart]:
    """The fit, the stock's status, and the diagnostics."""
    bands = "Bands are 95% bootstrap intervals." if len(run.draws) else ""
    biomass = [series(run.points("biomass"))]
    yield Chart("Biomass", "Year", "Biomass at start of year (t)", biomass, bands, overlay=True)
    yield from _fit_to_indices(run)
    catches = [series(run.points("catch"), mark="bars", observed=True)]
    yield Chart("Catch", "Year", "Catch (t)", catches, overlay=True)
    if np.isfinite(run.value("msy")):
        yield from _status(run, bands)
    yield _production_curve(run)
    yield from _profiles(run)
    if len(run.points("retrospective")):
        yield _peels(run)
    if len(run.points("first_year_nll")):
        yield _first_years(run)


def _fit_to_indices(run: Run) -> Iterator[Chart]:
    for name, rows in run.points("observed_index").groupby("label"):
        layers = [
            series(rows, "Observed", "points", observed=True),
            series(run.points("fitted_index", label=name), "Fitted"),
        ]
        yield Chart(f"Fit to {name}", "Year", "Index (its own unit)", layers, overlay=True)

        layers = [hline(0), series(run.points("residual", label=name), mark="linepoints")]
        title = f"Residuals of {name}"
        yield Chart(title, "Year", "ln(observed ÷ fitted)", layers, overlay=True, from_zero=False)


def _status(run: Run, bands: str) -> Iterator[Chart]:
    stock = run.points("b_bmsy")
    fishing = run.points("f_fmsy")
    layers = [hline(1), series(stock)]
    yield Chart("Biomass against Bmsy", "Year", "B/Bmsy", layers, bands, overlay=True)
    layers = [hline(1), series(fishing)]
    yield Chart("Harvest rate against Fmsy", "Year", "F/Fmsy", layers, bands, overlay=True)

    if path := kobe_path(run):
        yield kobe_chart(path)


def _production_curve(run: Run) -> Chart:
    settings = ProductionSettings.parse(run.settings)
    r, k = run.value("r"), run.value("k")
    p = run.value("p") if settings.fixed_p is None else settings.fixed_p
    biomass = k * np.linspace(0.005, 1, 120)
    fished = run.points("biomass")["value"].iloc[:-1]
    layers = [
        Layer("line", biomass, production(biomass, r, k, p), "Surplus production"),
        Layer("points", fished, run.points("catch")["value"], "Catch", observed=True),
    ]
    caption = ""
    if settings.productivity_decline:
        caption = "The curve is that before any decline in productivity."
    y_label = "Production or catch (t/year)"
    return Chart("Production curve", "Biomass (t)", y_label, layers, caption, overlay=True)


def _profiles(run: Run) -> Iterator[Chart]:
    cutoff = run.points("profile_cutoff")["value"].iloc[0]
    for name, rows in run.points("profile").groupby("label", sort=False):
        symbol = _SYMBOLS.get(name, name.replace("_", " "))
        x_label = f"{symbol} ({UNITS[name]})" if name in UNITS else symbol
        near = rows[rows["value"] < 3 * cutoff]
        layers = [hline(cutoff, "95% limit"), series(near, x="x")]
        least, most = near["x"].min(), near["x"].max()
        wide = bool(least > 0 and most > 30 * least)
        title = f"Profile of {symbol}"
        yield Chart(title, x_label, "Rise in nll", layers, overlay=True, log_x=wide)


def _peels(run: Run) -> Chart:
    without_band = run.points("biomass").assign(lower=np.nan)
    layers = [series(without_band, "All years", observed=True)]
    peels = list(run.points("retrospective").groupby("scenario", sort=False))
    for name, rows in peels[:_MOST_PEELS]:
        layers.append(series(rows, f"Data {name}"))
    caption = f"Mohn's rho is {run.value('mohn_rho'):.2f}."
    return Chart("Retrospective peels", "Year", "Biomass (t)", layers, caption)


def _first_years(run: Run) -> Chart:
    layers = []
    for name, rows in run.points("first_year_nll").groupby("label"):
        layers.append(series(rows, str(name).capitalize(), "linepoints"))
    caption = "Each decline alone, with its size estimated. Lower is better."
    return Chart("When a decline began", "First year", "nll", layers, caption, from_zero=False)


def fit_tables(run: Run) -> Iterator[Table]:
    """The profile intervals, if the estimates have the bootstrap's, and any hypotheses compared."""
    intervals = run.points("profile_interval")
    if len(run.draws) and len(intervals):
        frame = intervals[["label", "value", "lower", "upper", "unit"]]
        caption = "A blank limit means that the data allow values up to the bound."
        yield Table("Profile intervals", frame.rename(columns={"label": "name"}), caption)
    if len(run.points("hypothesis_aicc")):
        yield _hypotheses(run)


def _hypotheses(run: Run) -> Table:
    sizes = run.points("first_year_size")[["label", "year", "value"]]
    sizes = sizes.rename(columns={"value": "size"})
    rows = run.points("hypothesis_aicc").merge(sizes, how="left").sort_values("value")
    difference = rows["value"] - rows["value"].min()
    support = np.exp(-difference / 2)
    columns = {
        "decline": rows["label"],
        "first year": rows["year"],
        "size": rows["size"],
        "AICc": rows["value"],
        "difference": difference,
        "weight": support / support.sum(),
    }
    caption = (
        "Each decline is at its best first year, which counts as a parameter. Lower AICc is better."
    )
    return Table("Hypotheses", pd.DataFrame(columns), caption)


def projection_figures(run: Run) -> Iterator[Chart]:
    """Any decline's course, and each scenario's biomass, catch and chance of meeting targets."""
    for name in DECLINES:
        if len(rows := run.points(name)):
            y_label = "Share of its first value"
            yield Chart(name.capitalize(), "Year", y_label, [series(rows)], overlay=True)

    for name, title, y_label in (
        ("biomass", "Projected biomass", "Biomass (t)"),
        ("catch", "Projected catch", "Catch (t)"),
        ("effort", "Projected effort", "Effort (share of the last)"),
        ("cpue", "Projected CPUE", "CPUE (unit of the index)"),
        ("p_both", "Chance of B > Bmsy and F < Fmsy", "Probability"),
        ("p_below_limit", "Chance of B below the limit", "Probability"),
    ):
        scenarios = run.points(name).groupby("scenario", sort=False)
        if len(scenarios) == 1:
            yield Chart(title, "Year", y_label, [series(run.points(name))], overlay=True)
        elif len(scenarios) > 1:
            layers = [series(rows, str(scenario).capitalize()) for scenario, rows in scenarios]
            yield Chart(title, "Year", y_label, layers)


def projection_tables(run: Run) -> Iterator[Table]:
    """The probability of meeting each target, by scenario and year."""
    for name, target in (
        ("p_above_bmsy", "B > Bmsy"),
        ("p_below_fmsy", "F < Fmsy"),
        ("p_both", "B > Bmsy and F < Fmsy"),
        ("p_below_limit", f"B < {run.settings.get('limit', 0):g} of Bmsy"),
    ):
        rows = run.points(name)
        if rows.empty:
            continue
        years = sorted(set(rows["year"]))
        if len(years) > _MOST_YEARS:
            years = [years[round(place)] for place in np.linspace(0, len(years) - 1, _MOST_YEARS)]
        table = rows.pivot_table("value", "scenario", "year", sort=False)[years].round(2)
        frame = table.rename(columns=str).rename_axis(columns=None).reset_index()
        caption = "The share of bootstrap draws, by year."
        yield Table(f"Probability that {target}", frame, caption, in_terminal=name == "p_both")
