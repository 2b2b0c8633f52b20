"""Labels and figures for a run that has only its stored results to go by."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from analysis.contract.charts import Chart, series

if TYPE_CHECKING:
    from warehouse.store.runs import Run

FORECAST = "forecast"  # the scenario of years that were projected, and not assessed

LABELS = {
    "ssb": "SSB",
    "biomass": "biomass",
    "b_ratio": "relative biomass",
    "b_bmsy": "B/Bmsy",
    "f": "F",
    "f_fmsy": "F/Fmsy",
    "recruitment": "recruitment",
    "catch": "catch",
    "index": "index",
    "msy": "MSY",
}


def figures(run: Run) -> Iterator[Chart]:
    """A chart for each of a `run`'s series by year, and each of its units."""
    by_year = run.series.dropna(subset="year").fillna({"unit": "", "scenario": "", "label": ""})
    for (name, unit), rows in by_year.groupby(["name", "unit"], sort=False):
        layers = []
        for (scenario, label), points in rows.groupby(["scenario", "label"], sort=False):
            layers.append(
                series(points, f"{label} {scenario}".strip(), dashed=scenario == FORECAST)
            )
        title = LABELS.get(name, name)
        yield Chart(title, "Year", f"{title} ({unit})" if unit else title, layers, overlay=True)
