"""Figures and tables of a stored `acoustic` run."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, series, vline
from warehouse.store.runs import Run

_AXES = {"biomass": "Biomass (t)", "density": "Density (g/m²)", "abundance": "Abundance (animals)"}
_COLUMNS = {
    "transects": "transects",
    "area": "area (km²)",
    "density": "density (g/m²)",
    "biomass": "biomass (t)",
    "abundance": "abundance",
    "cv": "CV",
}
_DETAILED = 4  # the latest surveys that get figures of their own
_WHISKERS = "Whiskers are 95% intervals for sampling error alone."


def figures(run: Run) -> Iterator[Chart]:
    for name, axis in _AXES.items():
        if len(rows := run.points(name, scenario=None)):
            layers = [series(rows, mark="points", x="label")]
            yield Chart(
                f"{name.capitalize()} by survey", "Survey", axis, layers, _WHISKERS, overlay=True
            )
    for survey, lines in list(run.points("transect_density").groupby("label", sort=False))[
        -_DETAILED:
    ]:
        strata = run.points("biomass", label=survey).dropna(subset="scenario")
        if len(strata) > 1:
            layers = [series(strata.assign(label=strata["scenario"]), mark="points", x="label")]
            yield Chart(
                f"Biomass by stratum, survey {survey}",
                "Stratum",
                _AXES["biomass"],
                layers,
                _WHISKERS,
            )
        dots = Layer(
            "points",
            lines["scenario"].fillna("all").to_numpy(),
            lines["value"],
            "Transects",
            observed=True,
        )
        means = run.points("density", label=survey).fillna({"scenario": "all"})
        means = means[means["scenario"].isin(dots.x)]
        layers = [
            dots,
            Layer("points", means["scenario"].to_numpy(), means["value"], "Weighted mean"),
        ]
        yield Chart(f"Transects of survey {survey}", "Stratum", _AXES["density"], layers)
    if len(echoes := run.points("echoes")):
        layers = [
            series(echoes, mark="bars", x="x", observed=True),
            vline(run.value("target_strength"), "Mean"),
        ]
        caption = "The mean is of echo energy. A second, louder peak suggests echoes from several animals at once."
        yield Chart("Target strength", "Target strength (dB)", "Echoes (number)", layers, caption)


def tables(run: Run) -> Iterator[Table]:
    rows = run.series[run.series["name"].isin(list(_COLUMNS))].fillna({"scenario": ""})
    places = pd.MultiIndex.from_frame(
        rows[["label", "scenario"]].drop_duplicates(), names=["survey", "stratum"]
    )
    wide = rows.pivot(index=["label", "scenario"], columns="name", values="value")
    frame = (
        wide.reindex(index=places, columns=list(_COLUMNS))
        .dropna(axis=1, how="all")
        .rename(columns=_COLUMNS)
    )
    frame = frame.rename_axis(columns=None).reset_index()
    whole = frame["stratum"] == ""
    chosen = " ".join(run.checks["message"][run.checks["name"] == "survey"])
    yield Table("Surveys", frame[whole].drop(columns="stratum"), chosen)
    if not whole.all():
        yield Table("Strata", frame[~whole], in_terminal=bool((~whole).sum() <= 40))
