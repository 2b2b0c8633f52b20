"""The charts and table of a `modes` run."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from analysis.contract.charts import Chart, Layer, Table, series
from warehouse.store.runs import Run


def figures(run: Run) -> Iterator[Chart]:
    """The fit of a stored `run`, and its comparison of component counts."""
    yield _modes_chart(run)
    yield _counts_chart(run)


def tables(run: Run) -> Iterator[Table]:
    """The deviance, AIC and BIC of each count of components in a stored `run`."""
    caption = "AIC and BIC are on the scale of the deviance. Lower is better."
    yield Table("Component counts", _comparison(run), caption)


def _modes_chart(run: Run) -> Chart:
    layers = [
        series(run.points("observed"), "Observed", "bars", "x", observed=True),
        series(run.points("fitted"), "Fitted", x="x"),
    ]
    components = run.points("component").groupby("label", sort=False)
    if components.ngroups > 1:
        for number, rows in components:
            label = f"Mode {number}" if components.ngroups < 7 else "Modes"
            layers.append(series(rows, label, x="x", dashed=True))
    unit = run.estimates["unit"].fillna("as loaded")["mean_1"]
    caption = "Both end classes are open."
    return Chart("Length modes", f"Length ({unit})", "Animals in class", layers, caption)


def _counts_chart(run: Run) -> Chart:
    comparison = _comparison(run)
    layers = []
    for name in ("AIC", "BIC"):
        above_lowest = comparison[name] - comparison[name].min()
        layers.append(Layer("linepoints", comparison["components"], above_lowest, name))
    caption = "Lower is better."
    return Chart("How many components", "Components", "Above the lowest", layers, caption)


def _comparison(run: Run) -> pd.DataFrame:
    columns = {
        "components": run.points("aic")["x"].to_numpy(int),
        "deviance": run.points("deviance")["value"].to_numpy(),
        "AIC": run.points("aic")["value"].to_numpy(),
        "BIC": run.points("bic")["value"].to_numpy(),
    }
    return pd.DataFrame(columns)
