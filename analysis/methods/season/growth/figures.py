"""The charts of a `growth` run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.contract.charts import Chart, Layer, hline, series
from analysis.methods.season.growth.equations import Bertalanffy, weight_at
from warehouse.store.runs import Run

_AGE_LABEL = "Age (as loaded)"
_MOST_CURVES = 7


def stored_curve(run: Run, suffix: str = "") -> Bertalanffy:
    """The pooled curve of a growth `run`, or with a `suffix` such as "_f" that of one sex."""
    return Bertalanffy(
        linf=run.value(f"linf{suffix}"),
        k=run.value(f"k{suffix}"),
        t0=run.value(f"t0{suffix}"),
    )


def figures(run: Run) -> Iterator[Chart]:
    """The curves of a stored `run`, their residuals, and weight at length if there were weights."""
    lengths = run.points("observed_length")
    length_unit = _unit(lengths)
    yield _growth_chart(run, lengths, length_unit)

    layers = [hline(0), series(run.points("residual"), mark="points", x="x")]
    y_label = f"Mean − fitted length ({length_unit})"
    yield Chart("Growth residuals", _AGE_LABEL, y_label, layers, from_zero=False)

    weights = run.points("observed_weight")
    if len(weights):
        yield _weight_chart(run, weights, length_unit)


def _unit(points: pd.DataFrame) -> str:
    return points["unit"].fillna("as loaded").iloc[0]


def _growth_chart(run: Run, observed: pd.DataFrame, unit: str) -> Chart:
    ages = np.linspace(observed["x"].min(), observed["x"].max(), 100)
    layers = [series(observed, "Mean at age", "points", "x", observed=True)]
    asymptotes = [name for name in run.estimates.index if name.startswith("linf")]
    for name in asymptotes[:_MOST_CURVES]:
        suffix = name.removeprefix("linf")
        lengths = stored_curve(run, suffix).length(ages)
        if suffix:
            layers.append(Layer("line", ages, lengths, f"Sex {suffix[1:]}", dashed=True))
        else:
            layers.append(Layer("line", ages, lengths, "Fitted"))
    return Chart("Growth", _AGE_LABEL, f"Length ({unit})", layers, overlay=True)


def _weight_chart(run: Run, observed: pd.DataFrame, length_unit: str) -> Chart:
    lengths = np.linspace(observed["x"].min(), observed["x"].max(), 100)
    fitted = weight_at(lengths, run.value("weight_a"), run.value("weight_b"))
    layers = [
        series(observed, "Mean at length", "points", "x", observed=True),
        Layer("line", lengths, fitted, "Fitted"),
    ]
    x_label = f"Length ({length_unit})"
    y_label = f"Weight ({_unit(observed)})"
    return Chart("Length and weight", x_label, y_label, layers, overlay=True)
