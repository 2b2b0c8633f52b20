"""The charts and table of a `mortality` run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, series
from warehouse.store.runs import Run

_F_LABEL = "F (1/period)"
_COLUMN_TITLES = {
    "effective_effort": "effective effort",
    "catch_rate": "catch rate",
    "f": "F",
    "abundance": "abundance",
}


def figures(run: Run) -> Iterator[Chart]:
    """A chart for each of catch rate, F, effort, and F on effort that a stored `run` has."""
    rates = run.points("catch_rate").query("value > 0")
    if len(rates):
        straight = run.settings.get("decline", "straight") == "straight"
        yield _decline_chart(rates, run.points("fitted_catch_rate"), straight)

    f = run.points("f")
    if len(f):
        layers = [series(f, "", "linepoints", "x")]
        yield Chart("Fishing mortality", "Period", _F_LABEL, layers, overlay=True)

    effort = run.points("effective_effort")
    if effort.empty:
        return
    effort_label = f"Effective effort ({effort['unit'].iloc[0]})"
    layers = [series(effort, "", "linepoints", "x")]
    yield Chart("Effective effort", "Period", effort_label, layers, overlay=True)

    pairs = run.points("f_on_effort")
    if len(pairs):
        ends = np.array([pairs["x"].min(), pairs["x"].max()])
        fitted = run.value("intercept") + run.value("q") * ends
        layers = [
            series(pairs, "Periods", "points", "x", observed=True),
            Layer("line", ends, fitted, "Fitted"),
        ]
        yield Chart("F on effort", effort_label, _F_LABEL, layers, overlay=True)


def _decline_chart(rates: pd.DataFrame, fitted: pd.DataFrame, straight: bool) -> Chart:
    layers = [Layer("points", rates["x"], np.log(rates["value"]), "Observed", observed=True)]
    if len(fitted):
        label = "Slope −Z" if straight else "Falling by M and F"
        layers.append(Layer("line", fitted["x"], np.log(fitted["value"]), label))
    y_label = f"ln catch rate ({rates['unit'].iloc[0]})"
    return Chart("Fall in catch rate", "Period", y_label, layers, overlay=True, from_zero=False)


def tables(run: Run) -> Iterator[Table]:
    """The series of a stored `run`, side by side with a row for each period."""
    columns = {}
    for name, title in _COLUMN_TITLES.items():
        rows = run.points(name)
        if len(rows):
            columns[title] = rows.set_index("x")["value"]
    if columns:
        frame = pd.DataFrame(columns).sort_index().rename(index=int)
        frame = frame.rename_axis("period").reset_index()
        yield Table("By period", frame, in_terminal=len(frame) <= 30)
