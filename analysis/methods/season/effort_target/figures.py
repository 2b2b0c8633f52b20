"""The chart of an `effort-target` run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from analysis.contract.charts import Chart, Layer, series
from warehouse.store.runs import Run


def figures(run: Run) -> Iterator[Chart]:
    """The line of F on effort of a stored `run`, with its targets read off it."""
    line = run.points("line")
    pairs = run.points("f_on_effort")
    layers = []
    if len(pairs):
        layers.append(series(pairs, "Periods", "points", "x", observed=True))
    layers.append(series(line, "Line", x="x"))

    targets = {"Target": run.value("effort")}
    onset = run.settings["onset"]
    if onset is not None:
        targets[f"Opening in period {onset}"] = run.value("adjusted_effort")
    for label, effort in targets.items():
        f = np.interp(effort, line["x"], line["value"])
        layers.append(Layer("line", [0, effort, effort], [f, f, 0], label, dashed=True))

    x_label = f"Effective effort ({run.estimates.at['effort', 'unit']})"
    share = run.settings["exploitation"]
    caption = f"The target catches {share:g} of the stock in {run.value('periods'):g} periods."
    if "other_f" in run.estimates.index:
        caption += f" It includes an F of {run.value('other_f'):.3g} by other fleets, not shown."
    yield Chart("Target F and effort", x_label, "F (1/period)", layers, caption)
