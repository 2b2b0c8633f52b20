"""Figures and tables of production fits and projections."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, Zone, hline, series
from analysis.methods.production.dynamics import surplus
from analysis.methods.production.setup import FALLS, UNITS
from warehouse.store.runs import Run

_NAMES = {"k": "K", "msy": "MSY"}
_KOBE = (
    Zone((1, None), (None, 1), "good"),
    Zone((None, 1), (1, None), "bad"),
    Zone((None, 1), (None, 1), "doubtful"),
    Zone((1, None), (1, None), "doubtful"),
)


def fit_figures(run: Run) -> Iterator[Chart]:
    bands = "Bands are 95% bootstrap intervals." if len(run.draws) else ""
    yield Chart(
        "Biomass",
        "Year",
        "Biomass at start of year (t)",
        [series(run.points("biomass"))],
        bands,
        True,
    )
    for name, observed in run.points("observed_index").groupby("label"):
        fitted = series(run.points("fitted_index", label=name), "Fitted")
        layers = [series(observed, "Observed", "points", observed=True), fitted]
        yield Chart(f"Fit to {name}", "Year", "Index (its own unit)", layers, overlay=True)
        layers = [hline(0), series(run.points("residual", label=name), mark="linepoints")]
        yield Chart(
            f"Residuals of {name}",
            "Year",
            "ln(observed ÷ fitted)",
            layers,
            overlay=True,
            from_zero=False,
        )
    yield Chart(
        "Catch",
        "Year",
        "Catch (t)",
        [series(run.points("catch"), mark="bars", observed=True)],
        overlay=True,
    )
    if np.isfinite(run.value("msy")):
        yield from _status(run, bands)
    yield _production_curve(run)
    yield from _profiles(run)
    if len(peels := run.points("retrospective")):
        layers = [series(run.points("biomass").assign(lower=np.nan), "All years", observed=True)]
        layers += [
            series(rows, f"Data {name}") for name, rows in peels.groupby("scenario", sort=False)
        ][:8]
        caption = f"Mohn's rho is {run.value('mohn_rho'):.2f}."
        yield Chart("Retrospective peels", "Year", "Biomass (t)", layers, caption)
    if len(firsts := run.points("first_year_nll")):
        layers = [
            series(rows, str(name).capitalize(), "linepoints")
            for name, rows in firsts.groupby("label")
        ]
        caption = "Each decline alone, with its size estimated. Lower is better."
        yield Chart("When a decline began", "First year", "nll", layers, caption, from_zero=False)


def _status(run: Run, bands: str) -> Iterator[Chart]:
    stock, fishing = run.points("b_bmsy"), run.points("f_fmsy")
    yield Chart(
        "Biomass against Bmsy", "Year", "B/Bmsy", [hline(1), series(stock)], bands, overlay=True
    )
    yield Chart(
        "Harvest rate against Fmsy",
        "Year",
        "F/Fmsy",
        [hline(1), series(fishing)],
        bands,
        overlay=True,
    )
    x, y, years = (
        stock["value"].to_numpy()[:-1],
        fishing["value"].to_numpy(),
        fishing["year"].to_numpy(),
    )
    layers = [
        Layer("linepoints", x, y),
        Layer("points", x[-1:], y[-1:], str(years[-1]), observed=True),
    ]
    caption = f"From {years[0]} to {years[-1]}. The lower right is above Bmsy and below Fmsy."
    yield Chart("Kobe plot", "B/Bmsy", "F/Fmsy", layers, caption, overlay=True, zones=_KOBE)


def _production_curve(run: Run) -> Chart:
    r, k = run.value("r"), run.value("k")
    p = (
        run.value("p")
        if run.settings["shape"] == "pella"
        else float(run.settings["shape"] == "schaefer")
    )
    depletion = np.linspace(0.005, 1, 120)
    layers = [
        Layer(
            "line", k * depletion, r * k * depletion * surplus(depletion, p), "Surplus production"
        ),
        Layer(
            "points",
            run.points("biomass")["value"].iloc[:-1],
            run.points("catch")["value"],
            "Catch",
            observed=True,
        ),
    ]
    caption = "The curve is that before any decline in productivity." * bool(
        run.settings["productivity_decline"]
    )
    return Chart(
        "Production curve",
        "Biomass (t)",
        "Production or catch (t/year)",
        layers,
        caption,
        overlay=True,
    )


def _profiles(run: Run) -> Iterator[Chart]:
    limit = run.points("profile_cutoff")["value"].iloc[0]
    for name, rows in run.points("profile").groupby("label", sort=False):
        shown = _NAMES.get(name, name.replace("_", " "))
        near = rows[rows["value"] < 3 * limit]
        layers = [hline(limit, "95% limit"), series(near, x="x")]
        unit = f" ({UNITS[name]})" if name in UNITS else ""
        wide = near["x"].min() > 0 and near["x"].max() > 30 * near["x"].min()
        yield Chart(
            f"Profile of {shown}",
            shown + unit,
            "Rise in nll",
            layers,
            overlay=True,
            log_x=bool(wide),
        )


def fit_tables(run: Run) -> Iterator[Table]:
    if len(run.draws) and len(rows := run.points("profile_interval")):
        frame = rows[["label", "value", "lower", "upper", "unit"]].rename(columns={"label": "name"})
        yield Table(
            "Profile intervals",
            frame,
            "A blank limit means that the data allow values up to the bound.",
        )
    if len(rows := run.points("hypothesis_aicc")):
        sizes = run.points("first_year_size")[["label", "year", "value"]].rename(
            columns={"value": "size"}
        )
        rows = rows.merge(sizes, how="left").sort_values("value")
        behind = rows["value"] - rows["value"].min()
        frame = pd.DataFrame(
            {"decline": rows["label"], "first year": rows["year"], "size": rows["size"]}
        )
        yield Table(
            "Hypotheses",
            frame.assign(
                AICc=rows["value"],
                difference=behind,
                weight=np.exp(-behind / 2) / np.exp(-behind / 2).sum(),
            ),
            "Each decline is at its best first year, which counts as a parameter. Lower AICc is better.",
        )


def projection_figures(run: Run) -> Iterator[Chart]:
    for name in FALLS:
        if len(rows := run.points(name)):
            yield Chart(
                name.capitalize(), "Year", "Share of its first value", [series(rows)], overlay=True
            )
    axes = {
        "biomass": ("Projected biomass", "Biomass (t)"),
        "catch": ("Projected catch", "Catch (t)"),
        "cpue": ("Projected CPUE", "CPUE (unit of the index)"),
        "p_both": ("Chance of B > Bmsy and F < Fmsy", "Probability"),
    }
    for name, (title, y_label) in axes.items():
        scenarios = list(run.points(name).groupby("scenario", sort=False))
        several = len(scenarios) > 1
        layers = [
            series(rows, str(scenario).capitalize() * several) for scenario, rows in scenarios
        ]
        if layers:
            yield Chart(title, "Year", y_label, layers, overlay=not several)


def projection_tables(run: Run) -> Iterator[Table]:
    titles = {
        "p_above_bmsy": "B > Bmsy",
        "p_below_fmsy": "F < Fmsy",
        "p_both": "B > Bmsy and F < Fmsy",
    }
    for name, title in titles.items():
        if len(rows := run.points(name)):
            years = sorted(set(rows["year"]))
            shown = (
                years
                if len(years) <= 10
                else [years[round(n)] for n in np.linspace(0, len(years) - 1, 10)]
            )
            table = rows.pivot_table("value", "scenario", "year", sort=False)[shown].round(2)
            frame = table.rename(columns=str).rename_axis(columns=None).reset_index()
            yield Table(
                f"Probability that {title}",
                frame,
                "The share of bootstrap draws, by year.",
                name == "p_both",
            )
