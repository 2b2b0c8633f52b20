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
_DETAILED_SURVEYS = 4  # the latest get figures of their own
_MOST_IN_TERMINAL = 40  # strata
_WHISKERS = "Whiskers are 95% intervals for sampling error alone."


def figures(run: Run) -> Iterator[Chart]:
    """The charts of an `acoustic` `run`."""
    for name, axis in _AXES.items():
        rows = run.points(name, scenario=None)
        if len(rows):
            yield Chart(
                title=f"{name.capitalize()} by survey",
                x_label="Survey",
                y_label=axis,
                layers=[series(rows, mark="points", x="label")],
                caption=_WHISKERS,
                overlay=True,
            )
    surveys = run.points("transect_density")["label"].unique()
    for survey in surveys[-_DETAILED_SURVEYS:]:
        strata = run.points("biomass", label=survey).dropna(subset="scenario")
        if len(strata) > 1:
            yield _strata_chart(survey, strata)
        yield _transects_chart(run, survey)
    if len(run.points("echoes")):
        yield _echoes_chart(run)


def _strata_chart(survey: str, strata: pd.DataFrame) -> Chart:
    by_stratum = strata.assign(label=strata["scenario"])
    return Chart(
        title=f"Biomass by stratum, survey {survey}",
        x_label="Stratum",
        y_label=_AXES["biomass"],
        layers=[series(by_stratum, mark="points", x="label")],
        caption=_WHISKERS,
    )


def _transects_chart(run: Run, survey: str) -> Chart:
    transects = run.points("transect_density", label=survey).fillna({"scenario": "all"})
    strata = transects["scenario"].to_numpy()
    means = run.points("density", label=survey).fillna({"scenario": "all"})
    means = means[means["scenario"].isin(strata)]
    return Chart(
        title=f"Transects of survey {survey}",
        x_label="Stratum",
        y_label=_AXES["density"],
        layers=[
            Layer("points", strata, transects["value"], "Transects", observed=True),
            Layer("points", means["scenario"].to_numpy(), means["value"], "Weighted mean"),
        ],
    )


def _echoes_chart(run: Run) -> Chart:
    return Chart(
        title="Target strength",
        x_label="Target strength (dB)",
        y_label="Echoes (number)",
        layers=[
            series(run.points("echoes"), mark="bars", x="x", observed=True),
            vline(run.value("target_strength"), "Mean"),
        ],
        caption=(
            "The mean is of echo energy. "
            "A second, louder peak suggests echoes from several animals at once."
        ),
    )


def tables(run: Run) -> Iterator[Table]:
    """The surveys of an `acoustic` `run`, and their strata if they have any."""
    frame = _by_survey_and_stratum(run)
    surveys = frame[frame["stratum"] == ""].drop(columns="stratum")
    strata = frame[frame["stratum"] != ""]
    which_is_latest = " ".join(run.checks["message"][run.checks["name"] == "survey"])
    yield Table("Surveys", surveys, caption=which_is_latest)
    if len(strata):
        yield Table("Strata", strata, in_terminal=len(strata) <= _MOST_IN_TERMINAL)


def _by_survey_and_stratum(run: Run) -> pd.DataFrame:
    """A column for each quantity that the run has. A whole survey's stratum is empty text."""
    rows = run.series[run.series["name"].isin(list(_COLUMNS))].fillna({"scenario": ""})
    places = rows[["label", "scenario"]].drop_duplicates()
    as_stored = pd.MultiIndex.from_frame(places, names=["survey", "stratum"])
    wide = rows.pivot(index=["label", "scenario"], columns="name", values="value")
    wide = wide.reindex(index=as_stored, columns=list(_COLUMNS))
    wide = wide.dropna(axis=1, how="all").rename(columns=_COLUMNS)
    return wide.rename_axis(columns=None).reset_index()
